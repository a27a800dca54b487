"""Frequencies that evenly spaced rows cannot tell apart."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.tree import Expr, variables, walk
from proged_widgets.fitting.formula.model import Model, constants_of, filled
from proged_widgets.fitting.formula.starts import WAVES


def slower_waves(model: Model, constants: np.ndarray) -> Iterator[dict[str, float]]:
    """Values for one constant at which a wave is slower, and may pass through the same points.

    From one row to the next, a wave cannot tell its advance from that less whole turns, nor from
    the reverse. Its square cannot tell half turns either.
    """
    values = dict(zip(model.names, constants.tolist(), strict=True))
    for angle in (n.args[0] for n in walk(model.formula) if n.op in WAVES and variables(n)):
        advance = _advance(angle, model, values)
        aliases = {abs(math.remainder(advance, turn)) for turn in (math.pi, 2 * math.pi)}
        for alias in sorted(one for one in aliases if 0 < one < 0.999 * advance):
            for name in constants_of(angle):
                for value in (values[name] * alias / advance, values[name] * advance / alias):
                    if math.isclose(
                        _advance(angle, model, values | {name: value}), alias, rel_tol=1e-3
                    ):
                        yield {name: value}


def _advance(angle: Expr, model: Model, values: dict[str, float]) -> float:
    """The least change of an angle between rows."""
    steps = np.diff(np.unique(evaluate(filled(angle, values), model.columns)))
    return float(steps.min()) if len(steps) and np.isfinite(steps).all() else 0.0
