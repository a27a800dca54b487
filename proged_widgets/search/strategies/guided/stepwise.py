"""Stepwise regression over products of powers, for the laws that are a sum of several terms.

A chain keeps a new term only if it pays at once. This takes terms on trust, exchanges them for
better ones, and only then drops those that gain less than they cost. Terms that pay only together,
as in (x - y)², come from pruning a full polynomial.

An *atom* is a variable or a function. A term is a row of exponents, one for each atom.
"""

from __future__ import annotations

import math
from functools import cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from proged_widgets.fitting.subsets import Projection

MOST_TERMS = 12
ON_TRUST = 4  # terms that are taken beyond those of the best model so far
EXCHANGES = 6  # at most, after each new term
LEAST_GAIN = 1.0  # nats that an exchange must gain
DICTIONARY = 700  # products that are always on offer, beside the neighbours of those in use
DIVISION = 0.6  # what a division adds to the degree of a product, in the dictionary's order
POLYNOMIAL = 64  # terms of the full polynomial, which is pruned as a rival
FLOOR = 1e-24  # of the sum of squares: less is rounding
TERM_CHARGE = 4.0  # nats


class Terms(NamedTuple):
    """Some terms, their weighted values scaled to length 1, and their costs in nats."""

    exponents: np.ndarray
    columns: np.ndarray
    costs: np.ndarray

    def some(self, chosen: np.ndarray | slice) -> Terms:
        """The terms at the chosen places."""
        return Terms(*(part[chosen] for part in self))

    def joined(self, other: Terms) -> Terms:
        """These terms, and then the others."""
        return Terms(*map(np.concatenate, zip(self, other, strict=True)))


class Model(Projection):
    """The fit of some terms. Its `energy` is minus its log posterior."""

    def __init__(self, terms: Terms, target: np.ndarray) -> None:
        super().__init__(terms.columns, target, FLOOR)
        self.terms = terms
        self.size = len(terms.costs)
        self.energy = len(target) / 2 * np.log(self.squares) + terms.costs.sum()


class Regression:
    """The problem of fitting a weighted target by products of powers of the `atoms` [atom, row].

    `costs` has the nats for one use of each atom. `root_cost` is infinite if exponents are whole.
    """

    def __init__(
        self,
        atoms: np.ndarray,
        costs: np.ndarray,
        target: np.ndarray,
        weight: np.ndarray,
        root_cost: float,
    ) -> None:
        self.costs = costs
        self.weight = weight
        self.root_cost = root_cost
        self.y = weight * target
        logs = np.log(np.maximum(abs(atoms), 1e-300))
        self.logs = logs - np.median(logs, axis=1, keepdims=True)
        self.negative = np.flatnonzero((atoms < 0).any(axis=1))
        self.below_zero = (atoms[self.negative] < 0).astype(float)
        self.vanishing = (atoms == 0).any(axis=1)

    def best(self) -> np.ndarray:
        """The terms of the best model that pruning a polynomial, or growing a sum, can find."""
        products = _products(len(self.costs), (1,))[: min(len(self.y) // 2, POLYNOMIAL)]
        polynomial = self.pruned(self.terms(products))
        grown = self._grown() if polynomial.squares > FLOOR else []
        return min([polynomial, *grown], key=attrgetter("energy")).terms.exponents

    def pruned(self, terms: Terms) -> Model:
        """The model of those of these terms that gain more than they cost."""
        model = Model(terms, self.y)
        worth = len(self.y) / 2 * np.log1p(model.own_effects**2 / model.squares) - terms.costs
        if model.size > 1 and (worth.min() < 0 or model.size > MOST_TERMS):
            dropped = max(1, (model.size - MOST_TERMS) // 3)
            return self.pruned(terms.some(np.sort(np.argsort(worth)[dropped:])))
        return model

    def terms(self, exponents: np.ndarray) -> Terms:
        """Evaluate the terms with these exponents, and keep those that are defined on every row."""
        halves = exponents != np.rint(exponents)
        columns = exponents @ self.logs
        np.exp(columns, out=columns)
        columns *= self.weight
        if len(self.negative):
            columns *= 1 - 2 * ((exponents[:, self.negative] @ self.below_zero).astype(int) & 1)
        scales = np.einsum("ij,ij->i", columns, columns) ** -0.5
        columns *= scales[:, None]
        uses = np.where(exponents == 0, 0, 0.5 + 0.5 * np.maximum(abs(exponents), 1))
        costs = TERM_CHARGE + uses @ self.costs + np.where(halves.any(axis=1), self.root_cost, 0)
        undefined = halves[:, self.negative].any(1) | (exponents[:, self.vanishing] < 0).any(1)
        kept = np.isfinite(np.log(scales) + costs) & ~undefined
        terms = Terms(exponents, columns, costs)
        return terms if kept.all() else terms.some(kept)

    def _grown(self) -> list[Model]:
        """Add terms one by one, with exchanges after each; the pruned model at every length."""
        offer = dictionary = self.terms(_products(len(self.costs), (1, -1)))
        model = Model(dictionary.some(slice(0)), self.y)
        models = []
        most = ON_TRUST
        while model.size < min(most, MOST_TERMS, len(self.y) // 3):
            if not (better := self._improved(model, offer, exchange=False)):
                break
            for _ in range(EXCHANGES):
                model = better
                offer = dictionary.joined(self.terms(_neighbours(model.terms.exponents)))
                if not (better := self._improved(model, offer, exchange=True)):
                    break
            models.append(self.pruned(model.terms))
            if model.squares <= FLOOR:
                break
            most = min(models, key=attrgetter("energy")).size + ON_TRUST
        return models

    def _improved(self, model: Model, offer: Terms, exchange: bool) -> Model | None:
        """The model with the best term on offer added, or exchanged for one of its own terms.

        It is None if no term is new, or if the exchange would gain too little.
        """
        after = np.maximum(model.squares_with(offer.columns, exchange), FLOOR)
        change = offer.costs + len(self.y) / 2 * np.log(after / model.squares)
        if exchange:
            change -= model.terms.costs[:, None]
        if not change.min(initial=math.inf) < (-LEAST_GAIN if exchange else math.inf):
            return None
        old, new = np.divmod(change.argmin(), len(offer.costs))
        kept = model.terms.some(np.arange(model.size) != old) if exchange else model.terms
        return Model(kept.joined(offer.some(slice(new, new + 1))), self.y)


@cache
def _products(n: int, signs: tuple[int, ...]) -> np.ndarray:
    """The terms of n atoms up to degree 4, the simplest first. Exponents have the given signs."""
    found = np.zeros((1, n))
    steps = np.multiply.outer(signs, np.eye(n)).reshape(-1, n)
    for _ in range(4):
        found = np.unique(np.vstack([found, *(found[:, None] + steps)]), axis=0)
        degree = abs(found).sum(axis=1) + DIVISION * (found < 0).sum(axis=1)
        found = found[np.lexsort((found.max(axis=1), degree))[:DICTIONARY]]
    return found


def _neighbours(terms: np.ndarray) -> np.ndarray:
    """The terms next to these: with one exponent changed, or with one atom exchanged for another.

    Their squares, and the products and geometric means of their pairs, are included.
    """
    n = terms.shape[1]
    eye = np.eye(n)
    steps = np.multiply.outer((1, -1, 2, -2, 0.5, -0.5), eye).reshape(-1, n)
    pairs = (terms[:, None] + terms)[np.tri(len(terms), k=-1, dtype=bool)]
    rows, atoms = np.nonzero(terms)
    exchanged = terms[rows, None] + terms[rows, atoms, None, None] * (eye - eye[atoms, None])
    return np.vstack([*(terms[:, None] + steps), 2 * terms, pairs, np.rint(pairs) / 2, *exchanged])
