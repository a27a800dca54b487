"""Ratios of polynomials, by one linear solve: link(y) = P/Q means that P - link(y)·Q = 0.

P and Q are polynomials in some *atoms*: the variables, or functions of them. Their terms are listed
from simple to complex, each alone and times link(y). If one is a sum of those before it to the last
digit, that sum gives P and Q. This needs data without noise.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations_with_replacement, compress, count, islice

import numpy as np

from proged_widgets.algebra.arrange import ONE, add, product
from proged_widgets.algebra.functions import WAVES
from proged_widgets.algebra.tree import Expr, apply, constant, evaluate, number, variable
from proged_widgets.search.strategies.guided.context import Columns, Context, Steps
from proged_widgets.search.strategies.guided.stepwise import Regression
from proged_widgets.search.strategies.guided.views import (
    INVERSE_ROOT,
    PRODUCT,
    RECIPROCAL,
    SUM,
    Link,
    unlink,
    usable_links,
)
from proged_widgets.tidying.rewrites.parts import scaled

ROWS = 320
MOST_PRODUCTS = 126  # in each of P and Q
MOST_DEGREE = 9
ANGLES = 0.1, 13  # the least and the widest range of a variable that may be an angle
DROP = 1e-4  # a product is made up of the others if what is left of it drops by this factor
LOST = 1e-11  # less than this left of a product is rounding
FEW = 4  # variables, up to which each is tried as an angle, and under a logarithm


def by_ratios(context: Context) -> Steps[None]:
    """Propose laws link(y) = P/Q, where P and Q are polynomials in the variables, in their squares,
    or in their sines and logarithms.
    """
    columns, y = context.table()
    columns = {name: x[:ROWS] for name, x in columns.items()}
    y = y[:ROWS]
    links = usable_links(y, context.primitives)
    links = [link for link in links if link not in (PRODUCT, RECIPROCAL, INVERSE_ROOT)]
    for atoms in _atom_sets(context, columns):
        yield [*_ratios(atoms, links, columns, y)]


def _atom_sets(context: Context, columns: Columns) -> Iterator[list[Expr]]:
    """The lists of atoms to make polynomials of: the variables, or some functions of them."""
    plain = [*map(variable, columns)]
    yield plain
    yield [apply("**", one, number(2)) for one in plain]
    few = plain if len(plain) <= FEW else []
    if len(context.functions(WAVES)) == len(WAVES):
        angles = tuple(one for one in plain if ANGLES[0] < np.ptp(columns[one.name]) < ANGLES[1])
        alone = [(one,) for one in few if one in angles]
        for some in filter(None, dict.fromkeys([*alone, angles])):
            others = [one for one in plain if one not in some]
            waves = [apply(name, one) for one in some for name in WAVES]
            yield others + waves
            if len(some) == 1:
                yield [*others, apply("/", *waves)]
    for one in few if context.functions(["log"]) else ():
        if (x := columns[one.name]).min() > 0:
            rest = [apply("log", apply("-", ONE, one))] if x.max() < 1 else []
            yield [*plain, apply("log", one), *rest]


def _ratios(
    atoms: list[Expr], links: list[Link], columns: Columns, y: np.ndarray
) -> Iterator[Expr]:
    """Yield the equation for y from the first link that is a ratio of polynomials in these atoms,
    if any link is.
    """
    values = np.array([evaluate(atom, columns) for atom in atoms])
    exponents = _exponents(len(atoms), min(MOST_PRODUCTS, len(y) // 3))
    sizes = abs(values).max(axis=1, keepdims=True)
    products = np.prod((values / sizes) ** exponents[:, :, None], axis=1)
    if len(exponents) < 2 or not np.isfinite(products).all():
        return
    own = _left(products) > LOST  # as sin² + cos² is not
    exponents = exponents[own]
    products = products[own]
    powers = np.column_stack([exponents.repeat(2, axis=0), np.tile((0, 1), len(exponents))])
    for link in links:
        t = link.forward(y)
        weight = 1 / np.hypot(1, t / np.median(abs(t)))
        both = np.stack([products, products * t], axis=1).reshape(-1, len(y))
        if not np.isfinite(both * weight).all():
            continue
        left = _left(both * weight)
        least = np.minimum.accumulate(left)[:-1]
        drops = (left[1:] < DROP * least) & (least > LOST)
        if drops.any():
            last = np.flatnonzero(drops)[-1] + 1  # an earlier one may lack a small correction
            target = both[last] / np.linalg.norm(both[last] * weight)
            table = np.vstack([values, t])
            regression = Regression(table, np.zeros(len(table)), target, weight, 0.0)
            kept = regression.pruned(regression.terms(powers[:last])).terms.exponents
            for ratio in _ratio(atoms, np.vstack([kept, powers[last]]), table, weight):
                halves = _half_rooted(ratio, atoms, columns, y) if link.undo == "sqrt" else iter(())
                yield next(halves, unlink(link, ratio, y))
                return


def _half_rooted(ratio: Expr, atoms: list[Expr], columns: Columns, y: np.ndarray) -> Iterator[Expr]:
    """Shorter ways to write y = sqrt(P/Q), if P or Q is a perfect square and needs no root."""
    for side, n in zip(ratio.args, (1, -1), strict=True):
        root = apply("sqrt", scaled(side, np.sign(evaluate(side, columns)[0])))
        for rest in _ratios(atoms, [SUM], columns, y / evaluate(root, columns) ** n):
            yield product(rest, (root, n))


def _exponents(atoms: int, most: int) -> np.ndarray:
    """The exponents [product, atom] of at most so many products of the atoms, by rising degree."""
    products = (c for d in count() for c in combinations_with_replacement(range(atoms), d))
    some = (c for c in islice(products, most) if len(c) <= MOST_DEGREE)
    return np.array([np.bincount(np.array(c, int), minlength=atoms) for c in some], ndmin=2)


def _left(rows: np.ndarray) -> np.ndarray:
    """For each row of a matrix, the share of its length that no sum of earlier rows can make."""
    unit = rows / (abs(rows).max(axis=1, keepdims=True) + 1e-300)
    unit /= np.linalg.norm(unit, axis=1, keepdims=True) + 1e-300
    return abs(np.diag(np.linalg.qr(unit.T, "r")))


def _ratio(
    atoms: list[Expr], powers: np.ndarray, table: np.ndarray, weight: np.ndarray
) -> Iterator[Expr]:
    """Yield P/Q, if some weighted sum of these terms is zero and has terms with and without
    link(y).

    `table` has the values of the atoms and, last, of link(y). `powers` has each term's exponents
    for them.
    """
    products = np.prod(table ** powers[:, :, None], axis=1) * weight
    sizes = abs(products).max(axis=1)
    below = powers[:, -1] == 1
    if below.all() or not below.any() or not np.isfinite(products / sizes[:, None]).all():
        return
    shares = np.linalg.svd(products.T / sizes, full_matrices=False)[2][-1] / sizes
    shares = np.where(below, shares, -shares) / shares[below][0]
    terms = [
        product(constant(share), *zip(atoms, own, strict=False))
        for share, own in zip(shares, powers.astype(int).tolist(), strict=True)
    ]
    yield apply("/", add(compress(terms, ~below)), add(compress(terms, below)))
