"""The last digits of a candidate's constants, and their standard errors."""

from __future__ import annotations

import numpy as np

from proged_widgets.algebra.postfix import CONST, Code
from proged_widgets.fitting.programs import values_of
from proged_widgets.fitting.rermse import rms
from proged_widgets.kernels.workspace import Rows


def linearise(code: Code, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The weighted residuals, and their derivatives with a column for each constant."""
    values = values_of(code, rows.x, slopes=True)[:, : rows.n]
    with np.errstate(all="ignore"):
        weight = rows.weight[: rows.n]
        return weight * (values[0] - rows.y[: rows.n]), np.nan_to_num(weight * values[1:]).T


def polish(code: Code, rows: Rows) -> Code:
    """The program at the least-squares optimum next to its constants, by SciPy's MINPACK."""
    from scipy.optimize import leastsq

    free, trial = code["op"] == CONST, code.copy()

    def at(constants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        trial["value"][free] = constants
        residuals, jacobian = linearise(trial, rows)
        return np.where(np.isfinite(residuals), residuals, 1e100), jacobian

    before = rms(linearise(code, rows)[0])
    if not 0 < free.sum() <= rows.n or before == np.inf:
        return code
    tolerances = {"ftol": 1e-13, "xtol": 1e-15, "maxfev": 60, "full_output": True}
    with np.errstate(all="ignore"):
        found = leastsq(
            lambda c: at(c)[0], code["value"][free], Dfun=lambda c: at(c)[1], **tolerances
        )
    return trial if rms(at(found[0])[0]) < before else code


def standard_errors(residuals: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
    """Each constant's standard error: infinite where the data cannot tell it from the others."""
    n, k = jacobian.shape
    with np.errstate(all="ignore"):
        scale = np.abs(jacobian).max(axis=0, initial=1e-300)
        if not 0 < k < n:
            return np.full(k, np.inf)
        _, strengths, directions = np.linalg.svd(jacobian / scale, full_matrices=False)
        spread = np.linalg.norm(directions.T / np.maximum(strengths, 1e-100), axis=1)
        errors = rms(residuals) * np.sqrt(n / (n - k)) * spread / scale
    return np.where(spread < 1e13, errors, np.inf)
