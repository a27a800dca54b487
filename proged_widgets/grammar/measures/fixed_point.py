"""Solving x = f(x), where f is linear or polynomial and has no negative coefficients.

Such systems give the probability that a derivation ends or is empty, the expected uses of each
rule, and sums over the endlessly many trees of a cycle.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from proged_widgets.grammar.graphs import components, grouped
from proged_widgets.loading import library

if TYPE_CHECKING:
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import SuperLU

# These limits are choices, not tuned.
_DENSE = 300  # unknowns, up to which a linear system is solved as a full matrix
_REFINEMENTS = 4  # runs of GMRES, before elimination takes over
_KRYLOV_STEPS = 80  # in one such run
_FEW_UNKNOWNS = 20  # up to which Newton's method takes a system whole, and not in parts
_NEWTON_STEPS = 100  # at most, and one more for each unknown
_ROUNDING = 1e-14  # the relative residual that counts as 0 in a linear system
_TERM_ROUNDING = 4e-16  # the same for one term of a polynomial
LEAK = 1e-14  # added to the diagonal, to keep a cycle solvable even if its probability is 1


class Matrix(NamedTuple):
    """A square matrix A, as a list of its entries. Entries in the same place add up."""

    size: int
    row: np.ndarray
    column: np.ndarray
    value: np.ndarray

    def solve(self, b: np.ndarray) -> np.ndarray:
        """The x that equals Ax + b. Raises a LinAlgError if there is not exactly one.

        A large system is first iterated, which is quick where the unknowns are widely linked.
        Elimination is quick where they are not.
        """
        size = self.size
        if size <= _DENSE:
            dense = np.bincount(self.row * size + self.column, self.value, size**2)
            return np.linalg.solve(np.eye(size) - dense.reshape(size, size), b)
        gmres = library("scipy.sparse.linalg").gmres
        a, system = self._sparse(0)
        x = np.zeros(size)
        residual = b
        for _ in range(_REFINEMENTS):
            x = x + gmres(system, residual, rtol=1e-10, restart=_KRYLOV_STEPS, maxiter=1)[0]
            x = a @ x + b  # makes exact what depends on no unknown
            residual = b - system @ x
            if np.all(abs(residual) <= _ROUNDING * (a @ abs(x) + abs(b))):
                return x
        try:
            return self.factorised(0).solve(b)
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None

    def factorised(self, leak: float) -> SuperLU:
        """The LU factors of (1 + leak) I - A, whose `solve(b)` gives the x that equals Ax + b.

        There is no pivoting, so nothing cancels, and a zero stays exactly zero.
        """
        splu = library("scipy.sparse.linalg").splu
        system = self._sparse(leak)[1]
        return splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def _sparse(self, leak: float) -> tuple[csc_array, csc_array]:
        """A and (1 + leak) I - A, as SciPy's sparse arrays."""
        sparse = library("scipy.sparse")
        a = sparse.csc_array((self.value, (self.row, self.column)), (self.size, self.size))
        return a, sparse.eye_array(self.size, format="csc") * (1 + leak) - a


class Term(NamedTuple):
    """One term of the equation for x[row]: the coefficient times the product of x[factors]."""

    row: int
    coefficient: float
    factors: Sequence[int]


def least_fixed_point(terms: Sequence[Term], size: int) -> np.ndarray:
    """The least x, of `size` numbers from 0 up, in which each x[row] is the sum of its terms.

    A large system is solved in parts: each group of unknowns that depend on each other is solved
    after those that it needs.
    """
    if size <= _FEW_UNKNOWNS:
        return _newton(terms, size)
    rows = grouped((term.row, term) for term in terms)
    needs = {row: {f for term in own for f in term.factors} for row, own in rows.items()}
    x = np.zeros(size)
    for group in components(needs):
        places = {row: place for place, row in enumerate(group)}
        inner = []
        for row, coefficient, factors in chain(*map(rows.__getitem__, group)):
            known = math.prod([x[factor] for factor in factors if factor not in places])
            unknown = [places[factor] for factor in factors if factor in places]
            inner.append(Term(places[row], coefficient * known, unknown))
        x[group] = _newton(inner, len(group))
    return x


def _newton(terms: Sequence[Term], size: int) -> np.ndarray:
    """The least fixed point by Newton's method from 0, which is quick where iteration crawls."""
    row = np.array([term.row for term in terms], int)
    coefficient = np.array([term.coefficient for term in terms], float)
    factor = np.array([factor for term in terms for factor in term.factors], int)
    if not len(factor):
        return np.bincount(row, coefficient, size)
    owner = np.repeat(np.arange(len(terms)), [len(term.factors) for term in terms])
    rounding = _TERM_ROUNDING * math.sqrt(len(terms))
    x = np.zeros(size)
    for _ in range(_NEWTON_STEPS + size):
        # A term's slope by one factor is the product of its other factors. Zeros are counted and
        # left out of the products, so that nothing is divided by them.
        is_zero = x[factor] == 0
        nonzero = np.where(is_zero, 1, x[factor])
        product = coefficient.copy()
        np.multiply.at(product, owner, nonzero)
        zeros = np.bincount(owner, is_zero, len(terms))
        value = np.bincount(row, np.where(zeros, 0, product), size)
        if np.all(value - x <= rounding * value):
            break
        slopes = np.where(zeros[owner] == is_zero, product[owner] / nonzero, 0)
        try:
            x = x + Matrix(size, row[owner], factor, slopes).solve(value - x)
        except np.linalg.LinAlgError:  # singular only at a critical solution, already reached
            break
    return x
