"""The paper's fitter: differential evolution, as SciPy implements it."""

from __future__ import annotations

import math

import numpy as np

from proged_widgets.algebra.postfix import CONST, Code, decode, encode
from proged_widgets.algebra.tree import Expr
from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.likelihood import rows_of
from proged_widgets.fitting.noise.model import Measurements
from proged_widgets.fitting.programs import polish, values_of
from proged_widgets.kernels.workspace import Rows
from proged_widgets.loading import library

# A constant is sinh(u) for u within this bound: linear near zero, and up to about 11,000.
BOUND = 10.0
GENERATIONS, POPULATION = 60, 10  # the population is for each constant. Both are choices
UNDEFINED = 1e3  # the logarithm of a sum of squares that is worse than any real one


def evolve(code: Code, rows: Rows, seed: int) -> tuple[Code, float]:
    """Fit a program's constants by differential evolution, and polish them.

    Returns the fitted program and its weighted sum of squares, which is infinite if it is
    undefined.
    """
    code = code.copy()
    free = code["op"] == CONST

    def squares(program: Code) -> float:
        with np.errstate(all="ignore"):
            total = float(np.sum((rows.weight * (rows.y - values_of(program, rows.x)[0])) ** 2))
        return total if total < math.inf else math.inf

    def loss(u: np.ndarray) -> float:
        code["value"][free] = np.sinh(u)
        return min(math.log1p(squares(code)), UNDEFINED)

    if not len(code):
        return code, math.inf
    if free.any():
        bounds = [(-BOUND, BOUND)] * int(free.sum())
        best = library("scipy.optimize").differential_evolution(
            loss, bounds, maxiter=GENERATIONS, popsize=POPULATION, polish=False, seed=seed
        )
        code["value"][free] = np.sinh(best.x)
        code = polish(code, rows)
    return code, squares(code)


def fit_parameters(form: Expr, data: Dataset, seed: int) -> Expr:
    """The form with its constants fitted to every row, as the paper fits them."""
    code, _ = evolve(
        encode(form, data.inputs), rows_of(Measurements(data, np.arange(len(data)))), seed
    )
    return decode(code, data.inputs)
