"""The least solution of x = f(x) for polynomials f with positive coefficients."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

MAX_NEWTON_STEPS = 100


class Term(NamedTuple):
    """One term of the equation for x[row]: the coefficient times the product of x[factors]."""

    row: int
    coefficient: float
    factors: Sequence[int]


def least_fixed_point(terms: Sequence[Term], size: int) -> np.ndarray:
    """The least x, by Newton's method from 0, which rises to it even where iteration crawls."""
    x = np.zeros(size)
    for _ in range(MAX_NEWTON_STEPS):
        value, jacobian = _linearise(terms, x.tolist())
        if np.all(value - x <= 4e-16 * value):
            break
        try:
            x = x + np.linalg.solve(np.eye(size) - jacobian, value - x)
        except np.linalg.LinAlgError:  # singular only at a critical solution, already reached
            break
    return x


def _linearise(terms: Sequence[Term], x: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """f(x) and its Jacobian."""
    value, jacobian = np.zeros(len(x)), np.zeros((len(x), len(x)))
    for row, coefficient, factors in terms:
        values = [x[factor] for factor in factors]
        value[row] += coefficient * math.prod(values)
        for place, factor in enumerate(factors):
            jacobian[row, factor] += coefficient * math.prod(values[:place] + values[place + 1 :])
    return value, jacobian
