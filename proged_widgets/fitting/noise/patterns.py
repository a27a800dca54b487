"""Whether residuals are noise, or a function of the inputs that the equation has missed."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from proged_widgets.fitting.rermse import rms
from proged_widgets.loading import library

# These thresholds are choices, made so that pure noise hardly ever counts as a pattern.
SURE = 4.0  # standard deviations from chance
TESTABLE = 30  # rows
ALIKE = 0.7  # the correlation between neighbours' residuals, at which little of them is noise
LEANING = 8.0  # standard deviations by which the mean residual must differ from 0
NEIGHBOURLY = 5.2  # standard deviations by which the signs of neighbours must agree
BENT = 0.25  # of the step between neighbours: smooth residuals leave a straight line by less
UNEXPLAINED = 0.4  # of residuals: a surrogate that leaves less has predicted them
SURROGATE_ROWS = 150, 400  # the fewest, and the most that are used


def is_patterned(residuals: np.ndarray, x: np.ndarray, groups: np.ndarray) -> bool:
    """Whether residuals show a pattern that the equation has missed: they lean to one side, or rows
    with similar inputs have residuals of the same sign.
    """
    signs, neighbours = _signs(residuals, x, groups)
    return (
        abs(signs.mean()) * math.sqrt(len(signs)) > LEANING
        or sureness(signs, neighbours) > NEIGHBOURLY
        or (not groups.any() and _is_predictable(residuals, x))
    )


def is_smooth(residuals: np.ndarray, x: np.ndarray) -> bool:
    """Whether the residuals are nearly all pattern, as they are on data without noise."""
    if len(residuals) < TESTABLE:
        return False
    if len(x) == 1:  # noise that drifts is alike in neighbours too, but rough between them
        places, first = np.unique(x[0], return_index=True)
        steps = np.diff(residuals[first])
        shares = np.diff(places)[:-1] / (places[2:] - places[:-2])
        off = steps[:-1] - shares * (steps[:-1] + steps[1:])
        return len(places) >= TESTABLE and np.median(abs(off)) < BENT * np.median(abs(steps))
    return has_alike_neighbours(residuals, x, ALIKE) or _is_predictable(residuals, x)


def has_alike_neighbours(residuals: np.ndarray, x: np.ndarray, correlation: float = 0.0) -> bool:
    """Whether the residuals of neighbouring rows go together: surely, and at least so closely."""
    sure = sureness(*_signs(residuals, x, np.zeros(len(residuals))))
    return sure > max(correlation * math.sqrt(len(residuals)), SURE)


def sureness(a: np.ndarray, b: np.ndarray) -> float:
    """How many standard deviations the correlation of two series lies above zero."""
    return float(np.corrcoef(a, b)[0, 1]) * math.sqrt(len(a)) if np.ptp(a) and np.ptp(b) else 0.0


def _signs(residuals: np.ndarray, x: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, ...]:
    """The softened sign of each row's residual, and of its nearest neighbour's."""
    points = np.argsort(np.argsort(x, axis=1), axis=1).T + 2 * len(groups) * groups[:, None]
    signs = np.clip(residuals / (rms(residuals) / 2 + 1e-300), -1, 1)
    return signs, signs[library("scipy.spatial").KDTree(points).query(points, k=2)[1][:, 1]]


def _is_predictable(residuals: np.ndarray, x: np.ndarray) -> bool:
    """Whether a Gaussian process in the inputs predicts most of the residuals. This replaces the
    test of neighbours where there are many inputs, since no rows are then near each other.
    """
    fewest, most = SURROGATE_ROWS
    table = np.vstack([x, residuals])[:, :most]
    if len(x) < 3 or len(residuals) < fewest or not np.isfinite(table).all():
        return False
    return _is_foretold(table.tobytes(), len(table))


@lru_cache(maxsize=8)  # each snapshot asks again about its leader
def _is_foretold(table: bytes, columns: int) -> bool:
    """The work of `_is_predictable`, cached by the bytes of a table of the inputs and the
    residuals.
    """
    from proged_widgets.fitting.noise.surrogate import Surrogate

    *x, residuals = np.frombuffer(table).reshape(columns, -1)
    misses = Surrogate(np.array(x), residuals).misses
    return bool(np.median(abs(misses)) < UNEXPLAINED * np.median(abs(residuals[-len(misses) :])))
