"""Whether residuals are noise, or a function of the inputs that the equation has missed."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from proged_widgets.fitting.rermse import rms

SURE = 4.0  # standard deviations from chance
TESTABLE = 30  # rows
ALIKE = 0.7  # the correlation between neighbours' residuals, at which little of them is noise
SURROGATE_ROWS = 150, 400  # the fewest, and the most that are used


def is_patterned(residuals: np.ndarray, x: np.ndarray, groups: np.ndarray) -> bool:
    """Whether rows with similar inputs have residuals of the same sign, tiny ones aside."""
    signs, neighbours = _signs(residuals, x, groups)
    return (
        abs(signs.mean()) * math.sqrt(len(signs)) > 2 * SURE
        or sureness(signs, neighbours) > 1.3 * SURE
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
        return len(places) >= TESTABLE and np.median(abs(off)) < 0.25 * np.median(abs(steps))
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
    from scipy.spatial import KDTree

    points = np.argsort(np.argsort(x, axis=1), axis=1).T + 2 * len(groups) * groups[:, None]
    signs = np.clip(residuals / (rms(residuals) / 2 + 1e-300), -1, 1)
    return signs, signs[KDTree(points).query(points, k=2)[1][:, 1]]


def _is_predictable(residuals: np.ndarray, x: np.ndarray) -> bool:
    """Whether a surrogate foretells most of them. With many inputs, neighbours are too far."""
    fewest, most = SURROGATE_ROWS
    table = np.vstack([x, residuals])[:, :most]
    if len(x) < 3 or len(residuals) < fewest or not np.isfinite(table).all():
        return False
    return _is_foretold(table.tobytes(), len(table))


@lru_cache(maxsize=8)  # each snapshot asks again about its leader
def _is_foretold(table: bytes, columns: int) -> bool:
    from proged_widgets.fitting.noise.surrogate import Surrogate

    *x, residuals = np.frombuffer(table).reshape(columns, -1)
    misses = Surrogate(np.array(x), residuals).misses
    return bool(np.median(abs(misses)) < 0.4 * np.median(abs(residuals[-len(misses) :])))
