"""The least solution of x = f(x) for polynomials f with positive coefficients."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from proged_widgets.grammar.checks import components
from proged_widgets.grammar.measures.linear import Matrix, solve

MAX_NEWTON_STEPS = 100
_FEW_UNKNOWNS, _FEW_TERMS = 20, 200  # up to which no array pays for itself
_Linear = tuple[np.ndarray, Matrix]  # f(x) and its Jacobian


class Term(NamedTuple):
    """One term of the equation for x[row]: the coefficient times the product of x[factors]."""

    row: int
    coefficient: float
    factors: Sequence[int]


def least_fixed_point(terms: Sequence[Term], size: int) -> np.ndarray:
    """The least x, by Newton's method from 0, which rises to it even where iteration crawls."""
    if size <= _FEW_UNKNOWNS:
        return _newton(terms, size)
    rows: list[list[Term]] = [[] for _ in range(size)]
    for term in terms:
        rows[term.row].append(term)
    x = [0.0] * size
    needs = {row: {f for term in own for f in term.factors} for row, own in enumerate(rows)}
    for group in components(needs):
        places = {row: place for place, row in enumerate(group)}
        inner = [_within(term, places, x) for row in group for term in rows[row]]
        for row, value in zip(group, _newton(inner, len(group)).tolist(), strict=True):
            x[row] = value
    return np.array(x)


def _within(term: Term, places: dict[int, int], x: list[float]) -> Term:
    """The term in the unknowns that have places, with the others at their values."""
    known = math.prod([x[factor] for factor in term.factors if factor not in places])
    unknown = [places[factor] for factor in term.factors if factor in places]
    return Term(places[term.row], term.coefficient * known, unknown)


def _newton(terms: Sequence[Term], size: int) -> np.ndarray:
    if not any(term.factors for term in terms):
        return _linearise(terms, [0.0] * size)[0]
    x = np.zeros(size)
    is_few = len(terms) <= _FEW_TERMS
    linearise = (lambda x: _linearise(terms, x.tolist())) if is_few else _lineariser(terms, size)
    rounding = 4e-16 if is_few else 4e-16 * math.sqrt(len(terms))
    for _ in range(MAX_NEWTON_STEPS + size):
        value, jacobian = linearise(x)
        if np.all(value - x <= rounding * value):
            break
        try:
            x = x + solve(jacobian, value - x)
        except np.linalg.LinAlgError:  # singular only at a critical solution, already reached
            break
    return x


def _linearise(terms: Sequence[Term], x: list[float]) -> _Linear:
    value = [0.0] * len(x)
    rows = list[int]()
    columns = list[int]()
    slopes = list[float]()
    for row, coefficient, factors in terms:
        values = [x[factor] for factor in factors]
        value[row] += coefficient * math.prod(values)
        for place, factor in enumerate(factors):
            rows.append(row)
            columns.append(factor)
            slopes.append(coefficient * math.prod(values[:place] + values[place + 1 :]))
    jacobian = Matrix(len(x), np.array(rows, int), np.array(columns, int), np.array(slopes))
    return np.array(value), jacobian


def _lineariser(terms: Sequence[Term], size: int) -> Callable[[np.ndarray], _Linear]:
    """`_linearise` for many terms, on arrays."""
    row = np.array([t.row for t in terms])
    coefficient = np.array([t.coefficient for t in terms])
    factor = np.array([factor for term in terms for factor in term.factors], int)
    owner = np.repeat(np.arange(len(terms)), [len(term.factors) for term in terms])

    def linearise(x: np.ndarray) -> _Linear:
        is_zero = x[factor] == 0
        nonzero = np.where(is_zero, 1, x[factor])
        product = coefficient.astype(float)
        np.multiply.at(product, owner, nonzero)
        zeros = np.bincount(owner, is_zero, len(terms))
        slopes = np.where(zeros[owner] == is_zero, product[owner] / nonzero, 0)
        value = np.bincount(row, product * (zeros == 0), size)
        return value, Matrix(size, row[owner], factor, slopes)

    return linearise
