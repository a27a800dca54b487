"""The last digits of a candidate's constants, and their standard errors."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from proged_widgets.algebra.postfix import CONST, Code
from proged_widgets.fitting.programs import values_of
from proged_widgets.fitting.rermse import rms
from proged_widgets.kernels.workspace import Rows

Curve = Callable[[np.ndarray], np.ndarray]
NUDGE = 1e-4
UNDEFINED = 1e100  # a residual that is worse than any real one


def linearise(code: Code, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The weighted residuals, and their derivatives with a column for each constant."""
    values = values_of(code, rows.x, slopes=True)
    used = rows.weight > 0
    with np.errstate(all="ignore"):
        slopes = np.nan_to_num(rows.weight * values[1:]).T
        return (rows.weight * (values[0] - rows.y))[used], slopes[used]


def polish(code: Code, rows: Rows) -> Code:
    """The program at the least-squares optimum next to its constants. One that ends at the edge of
    a function's domain would hold the others back, so they are then polished without it."""
    places = np.flatnonzero(code["op"] == CONST)
    code = code.copy()

    def settle(free: np.ndarray) -> None:
        def at(constants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            code["value"][places[free]] = constants
            residuals, slopes = linearise(code, rows)
            return residuals, slopes[:, free]

        start = code["value"][places[free]]
        code["value"][places[free]] = optimum(lambda c: at(c)[0], lambda c: at(c)[1], start, 60)

    settle(np.ones(len(places), bool))
    has_room = [_has_room(code, at, rows) for at in places.tolist()]
    if not all(has_room):
        settle(np.array(has_room))
    return code


def _has_room(code: Code, at: int, rows: Rows) -> bool:
    """Whether a program stays defined if a constant moves a little to either side."""
    moved = code.copy()
    for factor in (1 - NUDGE, 1 + NUDGE):
        moved["value"][at] = factor * code["value"][at]
        if np.isnan(values_of(moved, rows.x)).any():
            return False
    return True


def optimum(residuals: Curve, jacobian: Curve, start: np.ndarray, evaluations: int) -> np.ndarray:
    """The constants of least squares next to these, by SciPy's MINPACK; these if it fails."""
    from scipy.optimize import leastsq

    # Where columns nearly repeat, newer SciPy's result varies from call to call, as if it read
    # past the last one. It does not when a constant that does nothing comes last.
    def bounded(padded: np.ndarray) -> np.ndarray:
        values = np.append(residuals(padded[:-1]), 0.0)
        return np.where(np.abs(values) < UNDEFINED, values, UNDEFINED)

    def slopes(padded: np.ndarray) -> np.ndarray:
        return np.pad(jacobian(padded[:-1]), (0, 1))

    with np.errstate(all="ignore"):
        if not 0 < len(start) <= len(before := residuals(start)) or rms(before) == np.inf:
            return start
        limits = {"ftol": 1e-13, "xtol": 1e-15, "maxfev": evaluations, "full_output": True}
        found = leastsq(bounded, np.append(start, 0.0), Dfun=slopes, **limits)[0][:-1]
        return found if np.isfinite(found).all() and rms(residuals(found)) < rms(before) else start


def sensitivities(jacobian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How each constant (rows) follows each weighted residual, and which the data determine."""
    with np.errstate(all="ignore"):
        scale = np.abs(jacobian).max(axis=0, initial=1e-300)
        rows, strengths, directions = np.linalg.svd(jacobian / scale, full_matrices=False)
        spread = np.linalg.norm(directions.T / np.maximum(strengths, 1e-100), axis=1)
        inverse = np.where(strengths > 1e-14 * strengths.max(initial=0), 1 / strengths, 0)
        return (directions.T * inverse / scale[:, None]) @ rows.T, spread < 1e13


def standard_errors(residuals: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
    """Each constant's standard error: infinite where the data cannot tell it from the others."""
    n, k = jacobian.shape
    if not 0 < k < n:
        return np.full(k, np.inf)
    follows, determined = sensitivities(jacobian)
    return np.where(determined, rms(residuals) * np.sqrt(n / (n - k)) * lengths(follows), np.inf)


def lengths(matrix: np.ndarray) -> np.ndarray:
    """The length of each row, at any magnitude."""
    with np.errstate(all="ignore"):
        largest = np.abs(matrix).max(axis=1, initial=1e-300)
        return largest * np.linalg.norm(matrix / largest[:, None], axis=1)
