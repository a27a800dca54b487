"""A formula in years or timestamps, fitted from an origin near the data where zero will not do."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from proged_widgets.algebra.tree import Expr
from proged_widgets.fitting.formula.aliases import slower_waves
from proged_widgets.fitting.formula.descent import PERFECT, squares_at
from proged_widgets.fitting.formula.global_search import best_constants
from proged_widgets.fitting.formula.model import Model, differentiate
from proged_widgets.fitting.scales import shifted

CLEARLY = 1e-4  # the share of the sum of squares that an origin must save


def from_best_origin(model: Model, given: Mapping[str, float], origins: dict[str, float]) -> Expr:
    """The fitted formula: as typed, unless an origin alone lets its constants be found.

    That is so for a*exp(b*year), whose `a` is too small for a float. An origin is never put into a
    formula whose meaning it would change, such as a*year.
    """
    constants = best_constants(model, given)
    origins = {name: origin for name, origin in origins.items() if name in model.columns}
    while origins and model.names:
        moved = model._replace(formula=shifted(model.formula, origins))
        found = best_constants(moved, given)
        absorbed = {name: at for name, at in origins.items() if _absorbs_shift(moved, found, name)}
        if absorbed == origins:
            ratio = (squares_at(moved, found) + PERFECT) / (squares_at(model, constants) + PERFECT)
            slower = any(slower_waves(model, constants)) and not any(slower_waves(moved, found))
            gains = ratio < 1 + CLEARLY if slower and not given else ratio < 1 - CLEARLY
            return moved.at(found) if gains else model.at(constants)
        origins = absorbed
    return model.at(constants)


def _absorbs_shift(model: Model, constants: np.ndarray, name: str) -> bool:
    """Whether the constants can undo a shift of this variable."""
    leaves = {**model.columns, **dict(zip(model.names, constants, strict=True))}
    slope = np.nan_to_num(differentiate(model.formula, leaves, [name])[1][name] * model.weight)
    jacobian = model.linearise(constants[None], range(len(constants)))[1][0].T
    jacobian /= np.abs(jacobian).max(axis=0, initial=1e-300)
    left = slope - jacobian @ np.linalg.lstsq(jacobian, slope, rcond=None)[0]
    return len(slope) > len(constants) and bool(np.linalg.norm(left) < 1e-7 * np.linalg.norm(slope))
