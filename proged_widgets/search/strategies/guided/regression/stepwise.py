"""Stepwise regression over products of powers, for the laws that are a sum of several terms.

A chain keeps a new term only if it pays at once. This takes terms on trust, exchanges them for
better ones, and only then drops those that do not earn their place. Terms that pay only together,
as in (x - y)², come from pruning a full polynomial.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

MOST_TERMS = 12
ON_TRUST = 4  # terms taken beyond the best model so far
DICTIONARY = 700  # products that are always on offer, beside the neighbours of those in use
POLYNOMIAL = 64  # terms of the full polynomial, which is pruned as a rival
FLOOR = 1e-24  # of the sum of squares
TERM_CHARGE = 4.0  # nats


class Regression:
    """Fit weight · target by weighted products of powers of the atoms, each a row of values.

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
        logs = np.log(np.maximum(np.abs(atoms), 1e-300))
        self.logs = logs - np.median(logs, axis=1, keepdims=True)
        self.negative = np.flatnonzero((atoms < 0).any(axis=1))
        self.below_zero = (atoms[self.negative] < 0).astype(float)
        self.vanishing = np.flatnonzero((atoms == 0).any(axis=1))


def stepwise(problem: Regression) -> np.ndarray:
    """The exponents of the best model's terms, a row for each."""
    with np.errstate(all="ignore"):
        products = _products(len(problem.costs), dividing=False)[: len(problem.y) // 2]
        polynomial = _offer(problem, products[:POLYNOMIAL])
        models = [_pruned(problem, _project(problem, polynomial))] if len(polynomial.costs) else []
        if not models or models[0].squares > FLOOR:
            models += _grown(problem)
    return min(models, key=_energy).terms.exponents if models else products[:0]


def pruned(problem: Regression, exponents: np.ndarray) -> np.ndarray:
    """The exponents of those of these terms that earn their place."""
    return _pruned(problem, _project(problem, _offer(problem, exponents))).terms.exponents


def _grown(problem: Regression) -> list[_Projection]:
    """What is left after pruning, each time that a term is added."""
    dictionary = _offer(problem, _products(len(problem.costs), dividing=True))
    model = _project(problem, dictionary.some(slice(0)))
    models = []
    most = ON_TRUST
    offer = dictionary
    while len(model.along) < min(most, MOST_TERMS, len(problem.y) // 3):
        more = _improved(problem, model, offer, grow=True)
        if more is None:
            break
        for _ in range(6):
            model = more
            offer = dictionary.joined(_offer(problem, _neighbours(model.terms.exponents)))
            if (more := _improved(problem, model, offer, grow=False)) is None:
                break
        models.append(_pruned(problem, model))
        most = 0 if model.squares <= FLOOR else len(min(models, key=_energy).along) + ON_TRUST
    return models


@cache
def _products(n: int, dividing: bool) -> np.ndarray:
    """The simplest products of n atoms first. A division counts for more than a multiplication."""
    found = np.zeros((1, n))
    steps = np.vstack([np.eye(n), -np.eye(n)][: 1 + dividing])
    for _ in range(4):
        found = np.unique(np.vstack([found, (found[:, None] + steps).reshape(-1, n)]), axis=0)
        degree = np.abs(found).sum(axis=1) + 0.6 * (found < 0).sum(axis=1)
        found = found[np.lexsort((found.max(axis=1), degree))[:DICTIONARY]]
    return found


class _Offer(NamedTuple):
    """Terms, their weighted values scaled to length 1, and their costs."""

    exponents: np.ndarray
    columns: np.ndarray
    costs: np.ndarray

    def some(self, chosen: Any) -> _Offer:
        """Those at these places."""
        return _Offer(*(part[chosen] for part in self))

    def joined(self, other: _Offer) -> _Offer:
        """These, and then the others."""
        return _Offer(*map(np.concatenate, zip(self, other, strict=True)))


def _offer(problem: Regression, exponents: np.ndarray) -> _Offer:
    """Those of these terms that are defined on every row."""
    halves = exponents != np.rint(exponents)
    columns = exponents @ problem.logs
    np.exp(columns, out=columns)
    columns *= problem.weight
    if len(problem.negative):
        columns *= 1 - 2 * ((exponents[:, problem.negative] @ problem.below_zero).astype(int) & 1)
    scales = np.einsum("ij,ij->i", columns, columns) ** -0.5
    columns *= scales[:, None]
    uses = np.where(exponents == 0, 0, 0.5 + 0.5 * np.maximum(np.abs(exponents), 1))
    costs = TERM_CHARGE + uses @ problem.costs + np.where(halves.any(axis=1), problem.root_cost, 0)
    undefined = halves[:, problem.negative].any(1) | (exponents[:, problem.vanishing] < 0).any(1)
    kept = np.isfinite(np.log(scales) + costs) & ~undefined
    offer = _Offer(exponents, columns, costs)
    return offer if kept.all() else offer.some(kept)


def _neighbours(terms: np.ndarray) -> np.ndarray:
    """The terms with one exponent changed, or one atom exchanged, and their squares and means."""
    n = terms.shape[1]
    eye = np.eye(terms.shape[1])
    steps = np.multiply.outer((1, -1, 2, -2, 0.5, -0.5), eye).reshape(-1, n)
    pairs = (terms[:, None] + terms)[np.tri(len(terms), k=-1, dtype=bool)]
    rows, atoms = np.nonzero(terms)
    exchanged = terms[rows, None] + terms[rows, atoms, None, None] * (eye - eye[atoms, None])
    near = (terms[:, None] + steps, 2 * terms, pairs, np.rint(pairs) / 2, exchanged)
    return np.concatenate([some.reshape(-1, n) for some in near])


class _Projection(NamedTuple):
    """A fitted model. Row i of `own` is the direction, in `basis`, that only term i spans."""

    terms: _Offer
    basis: np.ndarray
    own: np.ndarray
    along: np.ndarray  # the target's length along each of `own`
    residual: np.ndarray
    squares: float


def _energy(model: _Projection) -> float:
    return 0.5 * len(model.residual) * math.log(model.squares) + model.terms.costs.sum()


def _project(problem: Regression, terms: _Offer) -> _Projection:
    """The least-squares fit of these terms."""
    basis, triangle = np.linalg.qr(terms.columns.T)
    is_regular = np.abs(triangle.diagonal()).min(initial=1) > 1e-12
    own = np.linalg.inv(triangle) if is_regular else np.linalg.pinv(triangle, rcond=1e-14)
    own /= np.sqrt(np.einsum("ij,ij->i", own, own))[:, None]
    residual = problem.y - basis @ (inside := problem.y @ basis)
    squares = max(float(residual @ residual), FLOOR)
    return _Projection(terms, basis, own, own @ inside, residual, squares)


def _improved(
    problem: Regression, model: _Projection, offer: _Offer, grow: bool
) -> _Projection | None:
    """The model with the best term on offer added or, if that gains, exchanged for one of its."""
    inside = model.basis.T @ offer.columns.T
    left = 1 - np.einsum("ij,ij->j", inside, inside)[None]
    reach = offer.columns @ model.residual
    before = np.array([[model.squares]])
    change = offer.costs
    if not grow:
        freed = model.own @ inside
        along = model.along[:, None]
        left = left + freed**2
        reach = reach + freed * along
        before = before + along**2
        change = change - model.terms.costs[:, None]
    after = np.maximum(before - reach**2 / left, np.maximum(1e-9 * before, FLOOR))
    change = change + 0.5 * len(problem.y) * np.log(after / model.squares)
    change = np.where((left > 1e-11) & np.isfinite(change), change, math.inf)
    if not (change.size and change.min() < (math.inf if grow else -1.0)):
        return None
    old, new = np.unravel_index(change.argmin(), change.shape)
    kept = model.terms if grow else model.terms.some(np.arange(len(model.along)) != old)
    return _project(problem, kept.joined(offer.some([new])))


def _pruned(problem: Regression, model: _Projection) -> _Projection:
    """The model of the terms that earn their place."""
    loss = 0.5 * len(problem.y) * np.log1p(model.along**2 / model.squares) - model.terms.costs
    if len(loss) > 1 and (loss.min() < 0 or len(loss) > MOST_TERMS):
        kept = np.sort(np.argsort(loss)[max(1, (len(loss) - MOST_TERMS) // 3) :])
        return _pruned(problem, _project(problem, model.terms.some(kept)))
    return model
