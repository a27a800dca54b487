"""Subset regression: which few of many columns add up to a target best, for their cost.

A `Projection` fits one subset, and tells cheaply how well every subset next to it would fit. Guided
search's stepwise regression walks from one projection to the next. `SubsetSearch` keeps a beam of
them, because the search for differential equations needs several rivals to choose from.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

# These three follow from the 16 digits of a float.
RIDGE = 1e-14  # keeps a fit finite where some columns repeat others
LEAST_NEW = 1e-11  # of a column's square: with less outside the subset, it adds nothing
MOST_GAIN = 1e-9  # an estimate cannot tell a smaller share of the sum of squares from rounding
# The beam search. Chosen while it was developed on the systems of ODEBench.
MOST_TERMS = 7
WIDTH = 5  # the sums of each length that are explored
ADDED = 5  # the terms that are tried on each of them
ON_TRUST = 2  # terms that a sum may have beyond those of the best so far
Subset = tuple[int, ...]


class Projection:
    """The least-squares fit of a target by some columns. Each is a row of `columns`, of length 1.

    `squares` is the sum of squared residuals, but at least `floor`. Without column i, it would rise
    by `own_effects[i]` squared.
    """

    def __init__(self, columns: np.ndarray, target: np.ndarray, floor: float) -> None:
        self._basis, triangle = np.linalg.qr(columns.T)
        inverse = np.linalg.inv(triangle + np.diag(np.copysign(RIDGE, triangle.diagonal())))
        inside = target @ self._basis
        # Row i is the direction, in the basis, that only column i spans.
        self._own = inverse / np.linalg.norm(inverse, axis=1, keepdims=True)
        self._residual = target - self._basis @ inside
        self.own_effects = self._own @ inside
        self.coefficients = inverse @ inside
        self.squares = max(self._residual @ self._residual, floor)

    def squares_with(self, others: np.ndarray, exchanged: bool = False) -> np.ndarray:
        """The sum of squares if each of the `others` were added; infinite if it adds nothing new.

        If it is `exchanged` for a column instead, the result is indexed by [column, other].
        """
        inside = self._basis.T @ others.T
        new = 1 - np.einsum("ij,ij->j", inside, inside)
        reach = others @ self._residual
        before = self.squares
        if exchanged:
            freed = self._own @ inside
            effects = self.own_effects[:, None]
            new = new + freed**2
            reach = reach + freed * effects
            before = before + effects**2
        after = np.maximum(before - reach**2 / new, MOST_GAIN * before)
        return np.where(new > LEAST_NEW, after, np.inf)


class Sum(NamedTuple):
    """Some terms with their coefficients. The energy is minus the log posterior, as estimated."""

    energy: float
    terms: Subset
    coefficients: np.ndarray


class SubsetSearch:
    """A beam search for the columns that fit a target best, where each column costs some nats.

    To fit closer than a sum of squares of `floor` gains nothing. `found` has every sum solved.
    """

    def __init__(
        self, columns: np.ndarray, target: np.ndarray, costs: np.ndarray, floor: float
    ) -> None:
        self.scale = np.linalg.norm(columns, axis=0) + 1e-300
        usable = np.isfinite(self.scale) & (self.scale > 1e-250)
        self.columns = np.where(usable, columns / self.scale, 0).T
        self.target = target
        self.costs = np.where(usable, costs, np.inf)
        self.floor = floor
        self.found: dict[Subset, Sum] = {}
        self._estimates: dict[int, dict[Subset, float]] = defaultdict(dict)  # energies, by length

    def best(self, starts: Iterable[Subset]) -> list[Sum]:
        """Search from the empty sum and from these `starts`; all the sums solved, best first."""
        for start in [(), *starts]:
            self.solve(start)
        longest = min(MOST_TERMS, len(self.target) // 3)
        for _ in range(4 * MOST_TERMS):
            most = min(longest, len(min(self.found.values()).terms) + ON_TRUST)
            beams = (  # a start that is too long is shortened along one path
                sorted(sums, key=sums.__getitem__)[: WIDTH if size <= most else 1]
                for size, sums in self._estimates.items()
                if size <= most or longest < size < max(self._estimates)
            )
            waiting = [terms for beam in beams for terms in beam if terms not in self.found]
            if not waiting:
                break
            for terms in waiting:
                self.solve(terms)
        return sorted(one for one in self.found.values() if 0 < len(one.terms) <= longest)

    @np.errstate(all="ignore")
    def solve(self, terms: Subset) -> Sum:
        """The fitted sum of these columns. On the way it notes estimates for the sums with one term
        more or one less, from which `best` chooses what to fit next.
        """
        if terms in self.found:
            return self.found[terms]
        chosen = list(terms)
        size = len(terms)
        fit = Projection(self.columns[chosen], self.target, self.floor)
        cost = self.costs[chosen].sum()
        energy = np.fmin(self._energy(fit.squares, size) + cost, math.inf)
        self._estimates[size][terms] = energy
        longer = self._energy(fit.squares_with(self.columns), size + 1) + cost + self.costs
        for new in np.argsort(longer)[:ADDED].tolist():
            self._note((*terms, new), longer[new])
        shorter = self._energy(fit.squares + fit.own_effects**2, size - 1) + cost
        for at, value in enumerate(shorter - self.costs[chosen]):
            self._note(terms[:at] + terms[at + 1 :], value)
        self.found[terms] = Sum(energy, terms, fit.coefficients / self.scale[chosen])
        return self.found[terms]

    def _energy(self, squares: np.ndarray | float, size: int) -> np.ndarray:
        """Minus the log likelihood of a sum of `size` terms that leaves this sum of squares."""
        n = len(self.target)
        return (n - size - 1) / 2 * np.log(np.maximum(squares, self.floor) / n)

    def _note(self, terms: Subset, energy: float) -> None:
        """Keep the first finite estimate of the energy of a sum."""
        if energy < math.inf:
            self._estimates[len(terms)].setdefault(tuple(sorted(terms)), energy)
