"""Stepwise regression over products of powers, for the laws that are a sum of several terms.

A chain keeps a new term only if it pays at once. This takes terms on trust, exchanges them for
better ones, and only then drops those that do not earn their place. Terms that pay only together,
as in (x - y)², come from pruning a full polynomial.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

MOST_TERMS = 12
ON_TRUST = 4  # terms taken beyond the best model so far
DICTIONARY = 700  # products that are always on offer, beside the neighbours of those in use
POLYNOMIAL = 64  # terms of the full polynomial, which is pruned as a rival
FLOOR = 1e-24  # of the sum of squares
TERM_CHARGE = 4.0  # nats


class Regression(NamedTuple):
    """Fit weight · target by weighted products of powers of the atoms, each a row of values."""

    atoms: np.ndarray
    costs: np.ndarray  # nats for one use of each atom
    target: np.ndarray
    weight: np.ndarray
    root_cost: float  # infinite where exponents must be whole


def stepwise(problem: Regression) -> np.ndarray:
    """The exponents of the best model's terms, a row for each."""
    with np.errstate(all="ignore"):
        products = _products(len(problem.atoms), dividing=False)[: len(problem.target) // 2]
        polynomial = _offer(problem, products[:POLYNOMIAL]).exponents
        models = [_pruned(problem, polynomial)] if len(polynomial) else []
        if not models or _project(problem, models[0][1]).squares > FLOOR:
            models += _grown(problem)
    return min(models, key=lambda model: model[0], default=(0, products[:0]))[1]


def _grown(problem: Regression) -> list[tuple[float, np.ndarray]]:
    """The energy and the terms of what is left after pruning, each time that a term is added."""
    dictionary = _offer(problem, _products(len(problem.atoms), dividing=True))
    terms, models, most = dictionary.exponents[:0], [], ON_TRUST
    while len(terms) < min(most, MOST_TERMS, len(problem.target) // 3):
        more = _improved(problem, terms, dictionary, grow=True)
        if more is None:
            break
        for _ in range(6):
            terms, more = more, _improved(problem, more, dictionary, grow=False)
            if more is None:
                break
        models.append(_pruned(problem, terms))
        exact = _project(problem, terms).squares <= FLOOR
        most = 0 if exact else len(min(models, key=lambda model: model[0])[1]) + ON_TRUST
    return models


@cache
def _products(n: int, dividing: bool) -> np.ndarray:
    """The simplest products of n atoms first. A division counts for more than a multiplication."""
    found, steps = np.zeros((1, n)), np.vstack([np.eye(n), -np.eye(n)][: 1 + dividing])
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


def _offer(problem: Regression, exponents: np.ndarray) -> _Offer:
    """Those of these terms that are defined on every row."""
    atoms, halves = problem.atoms, exponents % 1 != 0
    logs = np.log(np.maximum(np.abs(atoms), 1e-300))
    columns = np.exp(exponents @ (logs - np.median(logs, axis=1, keepdims=True))) * problem.weight
    if (negative := (atoms < 0).any(axis=1)).any():
        columns[(exponents[:, negative] @ (atoms[negative] < 0)) % 2 == 1] *= -1
    columns /= np.sqrt(np.einsum("ij,ij->i", columns, columns))[:, None]
    uses = np.where(exponents == 0, 0, 1 + 0.5 * np.maximum(np.abs(exponents) - 1, 0))
    costs = TERM_CHARGE + uses @ problem.costs + np.where(halves.any(axis=1), problem.root_cost, 0)
    undefined = halves[:, negative].any(axis=1) | (exponents[:, (atoms == 0).any(axis=1)] < 0).any(
        1
    )
    kept = np.isfinite(columns.sum(axis=1) + costs) & columns.any(axis=1) & ~undefined
    return _Offer(exponents[kept], columns[kept], costs[kept])


def _neighbours(terms: np.ndarray) -> np.ndarray:
    """The terms with one exponent changed, or one atom exchanged, and their squares and means."""
    n = terms.shape[1]
    steps = np.vstack([size * np.eye(n) for size in (1, -1, 2, -2, 0.5, -0.5)])
    near = [(terms[:, None] + steps).reshape(-1, n), 2 * terms]
    near += [terms[i] + terms[:i] for i in range(len(terms))]
    near += [np.rint(terms[i] + terms[:i]) / 2 for i in range(len(terms))]
    for term in terms:
        for atom in np.flatnonzero(term):
            near.append(term + term[atom] * (np.eye(n) - np.eye(n)[atom]))
    return np.vstack(near)


class _Projection(NamedTuple):
    """A fitted model. Row i of `own` is the direction, in `basis`, that only term i spans."""

    basis: np.ndarray
    own: np.ndarray
    along: np.ndarray  # the target's length along each of `own`
    residual: np.ndarray
    squares: float
    costs: np.ndarray


def _project(problem: Regression, terms: np.ndarray) -> _Projection:
    """The least-squares fit of these terms."""
    offer, y = _offer(problem, terms), problem.weight * problem.target
    basis, triangle = np.linalg.qr(offer.columns.T)
    own = np.linalg.pinv(triangle, rcond=1e-14)
    own /= np.linalg.norm(own, axis=1, keepdims=True)
    residual = y - basis @ (y @ basis)
    squares = max(float(residual @ residual), FLOOR)
    return _Projection(basis, own, own @ (y @ basis), residual, squares, offer.costs)


def _improved(
    problem: Regression, terms: np.ndarray, dictionary: _Offer, grow: bool
) -> np.ndarray | None:
    """The terms with the best one added or, if that gains, with one exchanged."""
    model, best, least = _project(problem, terms), None, math.inf if grow else -1.0
    for offer in (dictionary, _offer(problem, _neighbours(terms))):
        inside = offer.columns @ model.basis
        left = 1 - np.einsum("ij,ij->i", inside, inside)[:, None]
        reach, before = (offer.columns @ model.residual)[:, None], np.array([model.squares])
        change = offer.costs[:, None]
        if not grow:
            freed = inside @ model.own.T
            left, reach = left + freed**2, reach + freed * model.along
            before, change = before + model.along**2, change - model.costs
        after = np.maximum(before - reach**2 / left, np.maximum(1e-9 * before, FLOOR))
        change = change + 0.5 * len(problem.target) * np.log(after / model.squares)
        change = np.where((left > 1e-11) & np.isfinite(change), change, math.inf)
        if change.size and change.min() < least:
            least, (new, old) = change.min(), np.unravel_index(change.argmin(), change.shape)
            best = np.vstack([terms if grow else np.delete(terms, old, 0), offer.exponents[new]])
    return best


def _pruned(problem: Regression, terms: np.ndarray) -> tuple[float, np.ndarray]:
    """The energy of the terms that earn their place, and those terms."""
    model, half = _project(problem, terms), 0.5 * len(problem.target)
    loss = half * np.log1p(model.along**2 / model.squares) - model.costs
    if len(terms) > 1 and (loss.min() < 0 or len(terms) > MOST_TERMS):
        worst = np.argsort(loss)[: max(1, (len(terms) - MOST_TERMS) // 3)]
        return _pruned(problem, np.delete(terms, worst, 0))
    return half * math.log(model.squares) + model.costs.sum(), terms
