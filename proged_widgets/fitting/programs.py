"""Programs on rows: the Python side of the compiled evaluator and fitter."""

from __future__ import annotations

import math

import numpy as np

from proged_widgets.algebra.postfix import CONST, DIV, NUM, POWI, VAR, Code, arity
from proged_widgets.fitting import solver
from proged_widgets.kernels.evaluate import predict
from proged_widgets.kernels.least_squares import Effort
from proged_widgets.kernels.screen import fit_form, write_form
from proged_widgets.kernels.workspace import Rows, last_form, workspace

THOROUGH = Effort(12, 1e-6, math.inf)


def has_variable(code: Code) -> bool:
    """Whether a program depends on an input."""
    return VAR in code["op"].tolist()


def constants_in(code: Code) -> int:
    """The number of a program's free constants."""
    return code["op"].tolist().count(CONST)


def values_of(code: Code, x: np.ndarray, slopes: bool = False) -> np.ndarray:
    """A program's values on the inputs x [input, row], as the first row of an array. With `slopes`,
    a row of derivatives follows for each constant.
    """
    out = np.empty((1 + constants_in(code) if slopes else 1, x.shape[1]))
    predict(code, x, workspace().scratch.blocks, out)
    return out


def has_pole(code: Code, x: np.ndarray) -> bool:
    """Whether a program divides by something that changes its sign among these rows."""
    ops = code["op"].tolist()
    starts = list[int]()
    rows = np.ascontiguousarray(x)
    for at, op in enumerate(ops):
        if op == DIV or (op == POWI and code["value"][at] < 0):
            below = values_of(code[starts[-1] : at].copy(), rows)[0]
            if below.min() < 0 < below.max():
                return True
        starts = [*starts, at] if op <= NUM else starts[:-1] if arity(op) == 2 else starts
    return False


def form_of(code: Code) -> tuple[Code, int]:
    """A program in canonical form, and the key that all programs of that form share. The form is
    empty if the program is undefined, as x/(x - x) is.
    """
    key = write_form(code, workspace())
    return last_form(), key


def fitted_form(
    code: Code, rows: Rows, starts: int = 0, effort: Effort = THOROUGH
) -> tuple[Code, int, float]:
    """Bring a program to canonical form and fit it to these rows by the compiled fitter, from its
    own constants and from so many further `starts`.

    Returns the fitted form, its key, and its weighted sum of squares.
    """
    key, squares = fit_form(code, rows, workspace(), starts, effort)
    return last_form(), key, squares


def with_constants(code: Code, constants: np.ndarray | float) -> Code:
    """A copy of a program, with these values for its free constants."""
    code = code.copy()
    code["value"][code["op"] == CONST] = constants
    return code


def linearise(code: Code, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """A program's weighted residuals and their slopes [constant, row], on the rows with weight."""
    table = values_of(code, rows.x, slopes=True)
    with np.errstate(all="ignore"):
        table[0] -= rows.y
        table = (table * rows.weight)[:, rows.weight > 0]
    return table[0], np.nan_to_num(table[1:])


def polish(code: Code, rows: Rows) -> Code:
    """The program at the least-squares optimum next to its constants, to the last digits."""
    start = code["value"][code["op"] == CONST]
    return with_constants(
        code, solver.optimum(lambda at: linearise(with_constants(code, at), rows), start)
    )


def standard_errors(code: Code, rows: Rows) -> np.ndarray:
    """The standard error of each constant of a fitted program, with its residuals as the noise."""
    residuals, slopes = linearise(code, rows)
    if (freedom := len(residuals) - len(slopes)) < 1:
        return np.full(len(slopes), np.inf)
    level = math.sqrt(solver.sum_of_squares(residuals) / freedom)
    return max(level, solver.TINY) * solver.standard_errors(slopes)
