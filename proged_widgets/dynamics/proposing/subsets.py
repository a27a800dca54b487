"""The sums of a few terms that fit best for their cost, by a beam search that adds and drops.

Guided search's `stepwise.py` gives one sum of powers. A simulation needs several rivals to choose
from, and terms of any kind.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

MOST_TERMS = 7
WIDTH, ADDED = 5, 5  # the sums of each length that are explored, and the terms tried on each
ON_TRUST = 2  # terms beyond the best sum so far
Subset = tuple[int, ...]


class Sum(NamedTuple):
    """Some terms with their coefficients. The energy is minus the log posterior, as estimated."""

    energy: float
    terms: Subset
    coefficients: np.ndarray


class SubsetSearch:
    """Regression of a target on a few of the columns, each of which costs some nats. To fit closer
    than a sum of squares of `floor` gains nothing."""

    def __init__(
        self, columns: np.ndarray, target: np.ndarray, costs: np.ndarray, floor: float
    ) -> None:
        self.scale = np.linalg.norm(columns, axis=0) + 1e-300
        usable = np.isfinite(self.scale) & (self.scale > 1e-250)
        self.columns = np.where(usable, columns / self.scale, 0)
        self.target = target
        self.costs = np.where(usable, costs, np.inf)
        self.floor = floor
        self.found: dict[Subset, Sum] = {}
        self._estimates: dict[int, dict[Subset, float]] = defaultdict(dict)

    def best(self, seeds: Iterable[Subset]) -> list[Sum]:
        """All the sums that were solved on the way from nothing and from the seeds, best first."""
        for seed in [(), *seeds]:
            self.solve(seed)
        longest = min(MOST_TERMS, len(self.target) // 3)
        for _ in range(4 * MOST_TERMS):
            most = min(longest, len(min(self.found.values())[1]) + ON_TRUST)
            beams = (
                sorted(sums, key=sums.__getitem__)[: WIDTH if size <= most else size > longest]
                for size, sums in list(self._estimates.items())
                if size <= most or size < max(self._estimates)
            )
            if not (
                waiting := [terms for beam in beams for terms in beam if terms not in self.found]
            ):
                break
            for terms in waiting:
                self.solve(terms)
        return sorted(one for one in self.found.values() if 0 < len(one.terms) <= longest)

    @np.errstate(all="ignore")
    def solve(self, terms: Subset) -> Sum:
        """Fit a sum, and estimate the energy of those that have one term more or less."""
        if terms in self.found:
            return self.found[terms]
        basis, triangle = np.linalg.qr(self.columns[:, terms])
        inverse = np.linalg.inv(triangle + np.diag(np.copysign(1e-14, triangle.diagonal())))
        along = basis.T @ self.target
        cost = self.costs[list(terms)].sum()
        residual = self.target - basis @ along
        solved = inverse @ along
        squares = residual @ residual
        energy = float(self._energy(squares, len(terms)) + cost)
        energy = energy if energy < math.inf else math.inf
        self._estimates[len(terms)][terms] = energy
        inside = basis.T @ self.columns
        left = 1 - np.einsum("ij,ij->j", inside, inside)
        after = np.maximum(squares - (residual @ self.columns) ** 2 / left, 1e-9 * squares)
        longer = np.where(
            left > 1e-12, self._energy(after, len(terms) + 1) + cost + self.costs, np.inf
        )
        for new in np.argsort(longer)[:ADDED].tolist():
            self._note((*terms, new), longer[new])
        lost = solved**2 / np.einsum("ij,ij->i", inverse, inverse)
        shorter = self._energy(squares + lost, len(terms) - 1) + cost - self.costs[list(terms)]
        for at, value in enumerate(shorter.tolist()):
            self._note(terms[:at] + terms[at + 1 :], value)
        self.found[terms] = Sum(energy, terms, solved / self.scale[list(terms)])
        return self.found[terms]

    def _energy(self, squares: np.ndarray | float, size: int) -> np.ndarray:
        return (
            (len(self.target) - size - 1)
            / 2
            * np.log(np.maximum(squares, self.floor) / len(self.target))
        )

    def _note(self, terms: Subset, energy: float) -> None:
        if energy < math.inf:
            self._estimates[len(terms)].setdefault(tuple(sorted(terms)), energy)
