"""Whether an answer is the true law, and not merely close to it on the data."""

from __future__ import annotations

import numpy as np

from proged_widgets.algebra.display.symbolic import to_sympy
from proged_widgets.algebra.postfix import CONST, Code, decode, encode
from proged_widgets.algebra.tree import Expr, apply, constant, evaluate
from proged_widgets.data.collections.problems import Problem
from proged_widgets.data.dataset import simulated
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.noise.kinds import RELATIVE
from proged_widgets.fitting.noise.model import Noise
from proged_widgets.fitting.programs import linearise, polish
from proged_widgets.fitting.rermse import EXACT, rermse
from proged_widgets.kernels.workspace import Rows

FRESH_SEED = 987_654  # no search is run on rows of this seed
ROWS = 1000
AGREEMENT = 1e-6
RECOVERED = "recovered"


def fresh_error(answer: Expr, problem: Problem) -> float:
    """The answer's ReRMSE on new rows without noise."""
    data = simulated(problem, ROWS, 0.0, FRESH_SEED)
    return rermse(evaluate(answer, data.internal.columns), data.y)


def verdict_on(answer: Expr | None, problem: Problem, refit: bool) -> str:
    """RECOVERED if the answer is the problem's law, or else the reason why it does not count."""
    return "no answer" if answer is None else why_not_recovered(answer, problem, refit) or RECOVERED


def why_not_recovered(answer: Expr, problem: Problem, refit: bool = False) -> str:
    """The first test of recovery that an answer fails, or "" if it is the problem's law.

    With `refit`, its constants are first fitted to clean rows, as an answer from noisy data needs.
    """
    import sympy

    if refit:
        answer, vanished = _refitted(answer, problem)
        if vanished and fresh_error(answer, problem) < EXACT:
            return "a constant vanishes"
    if not fresh_error(answer, problem) < EXACT:
        return "inexact"
    if not _agrees_further_out(answer, problem):
        return "differs outside the data"
    operations, true = (sympy.count_ops(to_sympy(expr)) for expr in (answer, problem.expr))
    return "too long" if operations > 1.5 * true + 3 else ""


def _refitted(answer: Expr, problem: Problem) -> tuple[Expr, bool]:
    """The answer with its constants fitted to clean rows, and whether one of them does nothing."""
    likelihood = Likelihood(simulated(problem, ROWS, 0.0, FRESH_SEED + 1), 0)
    code = polish(encode(answer, likelihood.columns), likelihood.rows())
    if RELATIVE in likelihood.measurements.kinds:
        code = polish(code, likelihood.rows(Noise(RELATIVE)))
    effects = np.linalg.norm(effects_of(code, likelihood.rows()), axis=1)
    return decode(code, likelihood.columns), any(effects < 1e-8)


def effects_of(code: Code, rows: Rows) -> np.ndarray:
    """How much each constant of a program adds to each weighted row, as [constant, row]."""
    return abs(linearise(code, rows)[1] * code["value"][code["op"] == CONST, None])


def _agrees_further_out(answer: Expr, problem: Problem) -> bool:
    """Whether the answer matches the law, row by row, on ranges stretched threefold."""
    random = np.random.default_rng(FRESH_SEED)
    columns = {
        name: random.uniform(min(low / 3, 3 * low), max(high / 3, 3 * high), ROWS)
        for name, (low, high) in problem.ranges.items()
    }
    true = evaluate(problem.expr, columns)
    model = evaluate(answer, columns)
    real = np.isfinite(true)
    allowed = AGREEMENT * (abs(true[real]) + np.median(abs(true[real])))
    return bool((abs(model[real] - true[real]) <= allowed).all())


def freed(expr: Expr) -> Expr:
    """A formula with a free constant for each of its fixed numbers, except exponents and ±1."""
    if expr.op == "number" and abs(expr.value) != 1:
        return constant(float(expr.value))
    if expr.op == "**":
        return apply("**", freed(expr.left), expr.right)
    return expr._replace(args=tuple(map(freed, expr.args)))
