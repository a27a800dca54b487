"""Of constants that fit equally, those that people write: few minus signs, and small phases."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from proged_widgets.fitting.formula.descent import PERFECT, TIE, polish, project, squares_at
from proged_widgets.fitting.formula.model import Model

TURN = 2 * np.pi


def plainest(model: Model, constants: np.ndarray, linear: list[int]) -> np.ndarray:
    """The plainest constants with the same fit, such as a positive width where it is squared."""
    limit = squares_at(model, constants) * (1 + TIE) + PERFECT
    units = np.eye(len(constants))

    def ties(trial: np.ndarray) -> bool:
        return squares_at(model, trial) <= limit

    # Between the rows, since on whole-numbered ones a frequency too can gain a turn unseen.
    between = {name: x + 0.37 * np.ptp(x) / len(x) for name, x in model.columns.items()}
    curves = model._replace(columns=between).linearise(
        np.vstack([constants, constants + TURN * units])
    )[0]
    is_periodic = np.isclose(curves[1:], curves[0], atol=1e-6, equal_nan=True).all(axis=1)
    is_phase = is_periodic & [not ties(constants + u) for u in units]
    inner = [at for at in range(len(constants)) if at not in linear]
    while limit < np.inf:
        minuses = np.sum((constants < 0) & ~is_phase)
        trials = (
            project(model, mirrored[None], linear).sets[0]
            for mirrored in _mirrors(constants, inner, is_phase)
        )
        plainer = (t for t in trials if np.sum((t < 0) & ~is_phase) < minuses and ties(t))
        if not minuses or (found := next(plainer, None)) is None:
            break
        constants = found
    return polish(model, np.where(is_phase, (constants + np.pi) % TURN - np.pi, constants))


def _mirrors(constants: np.ndarray, inner: list[int], is_phase: np.ndarray) -> Iterator[np.ndarray]:
    """The constants with a phase moved by half a turn, one or two signs changed, or both."""
    places = np.arange(len(constants))
    turns = [np.pi * (places == at) for at in np.flatnonzero(is_phase)]
    yield from (constants + turn for turn in turns)
    for pair in combinations_with_replacement(inner, 2):
        if constants[list(pair)].min() < 0:
            mirrored = np.where(np.isin(places, pair), -constants, constants)
            yield from (mirrored + turn for turn in (0, *turns))
