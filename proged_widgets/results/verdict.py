"""Whether the most probable equation deserves to be called the winner, and in what words."""

from __future__ import annotations

import math

import numpy as np

from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.fitting.equation import Equation
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.rermse import EXACT

LEAD = 1.0  # nats by which a winner's posterior must exceed the score of y = constant
WORTHLESS = 0.95  # an error at which an equation explains under a tenth of the variance
SURE = 4.0  # standard deviations from chance
TESTABLE = 30  # rows


def wins(equation: Equation, likelihood: Likelihood) -> bool:
    """Whether an equation explains more than chance and a few outliers would."""
    if equation.error < EXACT and len(equation.constants) < likelihood.n - 1:
        return True
    if equation.error > WORTHLESS or equation.log_posterior < likelihood.null_score() - LEAD:
        return False
    model = evaluate(equation._formula, likelihood.by_name)
    ranks = (np.argsort(np.argsort(values, kind="stable")) for values in (model, likelihood.y))
    return likelihood.n < TESTABLE or equation.error < 0.3 or _sureness(*ranks) > SURE - 1


def verdict(best: Equation | None, likelihood: Likelihood) -> str:
    """One or two sentences on what a run has found."""
    if best is None:
        return (
            "No equation found so far fits clearly better than a constant, so there is no winner. "
            "The target may be unrelated to these inputs, or its law may be out of reach."
        )
    if best.error < likelihood.floor:
        return "The best equation fits the data exactly."
    miss = f"The best equation misses by {100 * best.error:.2g}% of the target's spread"
    if likelihood.n < TESTABLE:
        return f"{miss}. With only {likelihood.n} rows, other laws may fit as well."
    if _is_patterned(evaluate(best._formula, likelihood.by_name) - likelihood.y, likelihood.x):
        return f"{miss}, and its residuals follow a pattern: it is an approximation, not the law."
    return f"{miss}, and no pattern shows in its residuals."


def _is_patterned(residuals: np.ndarray, x: np.ndarray) -> bool:
    """Whether rows with similar inputs have residuals of the same sign."""
    from scipy.spatial import KDTree

    points = np.argsort(np.argsort(x, axis=1), axis=1).T
    nearest = KDTree(points).query(points, k=2)[1][:, 1]
    signs = np.sign(residuals)
    return (
        abs(signs.mean()) * math.sqrt(len(signs)) > 2 * SURE
        or _sureness(signs, signs[nearest]) > 1.3 * SURE
    )


def _sureness(a: np.ndarray, b: np.ndarray) -> float:
    """How many standard deviations the correlation of two series lies above zero."""
    return float(np.corrcoef(a, b)[0, 1]) * math.sqrt(len(a)) if np.ptp(a) and np.ptp(b) else 0.0
