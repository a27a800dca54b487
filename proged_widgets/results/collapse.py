"""The dimensionless groups that bring a table closest to one curve.

A dimensionless group is a product of powers of columns in which all units cancel. A scale is a
product of inputs that has the unit of the target.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.arrange import monomial
from proged_widgets.algebra.tree import Expr, evaluate
from proged_widgets.data.dataset import Dataset
from proged_widgets.units.buckingham import check_reachable, frames, product, simple_products

# These numbers are choices, with no measurement on record.
_TRIED = 6  # of the plainest scales, and of the plainest groups
_CLEARLY = 0.7  # the ratio of scatters at which a longer group is preferred


class Collapse(NamedTuple):
    """Some rows of a table as points: `y` is the value of `target`, and `x` that of `along`.

    If the inputs form no dimensionless group, `along` is None and `x` is the first input.
    """

    groups: list[Expr]  # enough to make all the others
    target: Expr  # the target over its scale
    along: Expr | None
    x: np.ndarray
    y: np.ndarray
    scatter: float  # around one curve, against that of the target itself


@np.errstate(all="ignore")
def collapse(data: Dataset, rows: np.ndarray) -> Collapse:
    """The scale for the target and the dimensionless group that put these rows closest to one
    curve. Simpler ones are preferred. The target must have a known unit.
    """
    known = data.internal.dimensions
    coherent = data.internal.for_search(with_units=True)
    dimension = known.pop(data.target)
    check_reachable(known, data.target, data.internal.known_units[data.target])
    columns = {name: x[rows] for name, x in coherent.internal.all_columns().items()}
    found = frames(known, dimension)
    groups = simple_products(known)
    scales = [product({data.target: Fraction(1)}, frame.scale, -1) for frame in found[:_TRIED]]
    scales += [product(scales[0], group, n) for group in groups[:_TRIED] for n in (1, -1)]
    targets = [(target, evaluate(target, columns)) for target in map(monomial, scales)]
    basis = [*map(monomial, found[0].products)]
    raw = _levelled(columns[data.target]).std()
    best = Collapse(basis, targets[0][0], None, data.X[rows, 0], targets[0][1], np.inf)
    for along in map(monomial, groups) if groups else [None]:
        x = evaluate(along, columns) if along else best.x
        for target, y in targets:
            scatter = _scatter(x if along else None, _levelled(y)) / raw
            if scatter < _CLEARLY * best.scatter - 1e-9:
                best = Collapse(basis, target, along, x, y, scatter)
    return best


def _levelled(y: np.ndarray) -> np.ndarray:
    """The values on a scale where differences do not depend on the unit: logarithms if all have one
    sign, and otherwise multiples of their mean size.
    """
    return np.log(np.abs(y)) if y.min() > 0 or y.max() < 0 else y / np.abs(y).mean()


def _scatter(x: np.ndarray | None, y: np.ndarray) -> float:
    """How far points usually lie from the line through their two neighbours in x. Without x, or
    with too few points, it is the standard deviation of y.
    """
    if x is None or len(y) < 4:
        return float(y.std())
    x = x[order := np.argsort(x)]
    y = y[order]
    share = np.nan_to_num((x[1:-1] - x[:-2]) / (x[2:] - x[:-2]), nan=0.5)
    return float(np.quantile(np.abs(y[1:-1] - y[:-2] - share * (y[2:] - y[:-2])), 0.75))
