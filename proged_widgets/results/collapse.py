"""The dimensionless groups that bring a table closest to one curve."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.arrange import monomial
from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.tree import Expr
from proged_widgets.data.dataset import Dataset
from proged_widgets.units.groups import Powers, check_reachable, frames, product, simple_groups

_TRIED = 6  # of the plainest scales and groups
_CLEARLY = 0.7  # the ratio of scatters at which a longer group is preferred


class Collapse(NamedTuple):
    """`y` against `x` on some rows. Without a group, `along` is None and `x` is the first input."""

    groups: list[Expr]  # enough to make all the others
    target: Expr  # the target over its scale
    along: Expr | None
    x: np.ndarray
    y: np.ndarray
    scatter: float  # around one curve, against that of the target itself


@np.errstate(all="ignore")
def collapse(data: Dataset, rows: np.ndarray) -> Collapse:
    """The best of the plainer groups, for data whose target has a known unit."""
    known = data.internal.dimensions
    coherent = data.internal.for_search(with_units=True)
    dimension = known.pop(data.target)
    check_reachable(known, data.target, data.internal.known_units[data.target])
    columns = {
        name: x[rows] for name, x in (coherent.internal.columns | {data.target: coherent.y}).items()
    }
    found = frames(known, dimension)
    groups = simple_groups(known)
    scales = [product({data.target: Fraction(1)}, frame.scale, -1) for frame in found[:_TRIED]]
    scales += [product(scales[0], group, n) for group in groups[:_TRIED] for n in (1, -1)]
    values = [evaluate(monomial(one), columns) for one in (*scales, *groups)]
    best = (np.inf, 0, -1)
    raw = _levelled(columns[data.target]).std()
    for place in range(len(scales), len(values)) if groups else [-1]:
        for at, y in enumerate(values[: len(scales)]):
            scatter = _scatter(values[place] if groups else None, _levelled(y)) / raw
            best = (scatter, at, place) if scatter < _CLEARLY * best[0] - 1e-9 else best
    own: list[Powers] = [{name: Fraction(1)} | rest for name, rest in found[0].groups.items()]
    scatter, at, place = best
    along = monomial(groups[place - len(scales)]) if place >= 0 else None
    x = values[place] if place >= 0 else data.X[rows, 0]
    return Collapse([*map(monomial, own)], monomial(scales[at]), along, x, values[at], scatter)


def _levelled(y: np.ndarray) -> np.ndarray:
    """Values whose differences mean the same at any scale."""
    return np.log(np.abs(y)) if y.min() > 0 or y.max() < 0 else y / np.abs(y).mean()


def _scatter(x: np.ndarray | None, y: np.ndarray) -> float:
    """A point's usual distance from the line through its neighbours; without x, from a level."""
    if x is None or len(y) < 4:
        return float(y.std())
    x = x[order := np.argsort(x)]
    y = y[order]
    share = np.nan_to_num((x[1:-1] - x[:-2]) / (x[2:] - x[:-2]), nan=0.5)
    return float(np.quantile(np.abs(y[1:-1] - y[:-2] - share * (y[2:] - y[:-2])), 0.75))
