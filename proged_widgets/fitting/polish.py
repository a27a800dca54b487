# SHIM
import numpy as np

from proged_widgets.algebra.postfix import Code
from proged_widgets.fitting import programs, solver
from proged_widgets.fitting.programs import polish as polish  # SHIM
from proged_widgets.fitting.solver import lengths as lengths  # SHIM
from proged_widgets.kernels.workspace import Rows


def linearise(code: Code, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    residuals, slopes = programs.linearise(code, rows)
    return residuals, slopes.T


def standard_errors(residuals: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
    n, k = jacobian.shape
    if not 0 < k < n:
        return np.full(k, np.inf)
    return max(np.sqrt(residuals @ residuals / (n - k)), 1e-300) * solver.standard_errors(
        jacobian.T
    )
