"""A law with thresholds, piece by piece.

A smooth corner of the table has a formula of its own. The rows that fall below that formula and
those that lie above it are searched in turn, and the pieces are joined by min and max.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from proged_widgets.algebra.arrange import ONE
from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.postfix import ABS, MAX, MIN
from proged_widgets.algebra.tree import Expr, apply, constant, substitute, variable, variables
from proged_widgets.fitting.noise.smooth import polynomials
from proged_widgets.fitting.rermse import EXACT, rms
from proged_widgets.search.strategies.guided.detours.inner import Columns, Inner, Outer, Steps

FEWEST_ROWS, CORNER, DIRECTIONS = 40, 0.2, 16  # of a corner, its share, and how many are compared
PATIENCE = 20_000  # proposals without a new leader, at the first attempt
MOST_LEVELS, TOLERANCE = 3, 100 * EXACT


def by_pieces(outer: Outer) -> Steps[None]:
    """Try from one corner after another, with ever more patience."""
    columns, y = outer.table()
    if outer.primitives.cost[[ABS, MIN, MAX]].min() == np.inf or len(y) < 3 * FEWEST_ROWS:
        return
    for attempt in range(1, 9):
        joiner = _Joiner(outer, attempt * PATIENCE)
        whole = yield from joiner.cover(columns, y, 0)
        yield [whole] if whole else []
        yield None


class _Joiner:
    def __init__(self, outer: Outer, patience: int) -> None:
        self.outer = outer
        self.patience = patience

    def cover(self, columns: Columns, y: np.ndarray, level: int) -> Steps[Expr | None]:
        """A formula that is exact on all these rows, if one is found."""
        rows = self._corner(columns, y, may_be_all=level > 0)
        piece = yield from self._solved(*_on(rows, columns, y))
        if piece is None or level > MOST_LEVELS:
            return None
        above = y - evaluate(piece, columns)
        tolerance = TOLERANCE * rms(y)
        yield [*_clamped(piece, *self.outer.table())]
        for op, side in (("min", above < -tolerance), ("max", above > tolerance)):
            if side.any():
                if not (other := (yield from self.cover(*_on(side, columns, y), level + 1))):
                    return None
                piece = apply(op, piece, other)
        return piece

    def _solved(self, columns: Columns, y: np.ndarray) -> Steps[Expr | None]:
        """The formula of one piece, if an exact one is found."""
        inner = Inner(self.outer, columns, y, ("ratios", "curves", "symmetries"))
        while not inner.is_done(self.patience):
            inner.step()
            yield ()
        return inner.best if inner.is_satisfied else None

    def _corner(self, columns: Columns, y: np.ndarray, may_be_all: bool) -> np.ndarray:
        """The rows that are furthest out in one of some directions, where y is the smoothest."""
        from scipy.stats import rankdata

        values, counts = np.unique(y, return_counts=True)
        if counts.max() > max(len(y) // 50, 2):  # a plateau
            return y == values[counts.argmax()]
        x = np.array([*columns.values()])
        n = max(int(CORNER * len(y)), FEWEST_ROWS)
        if len(y) < 2 * n or (may_be_all and self.outer.random.random() < 0.7):
            return np.ones(len(y), bool)
        reach = self.outer.random.standard_normal((DIRECTIONS, len(x))) @ rankdata(x, axis=1)
        corners = rankdata(reach, "ordinal", axis=1) <= n
        return min(corners, key=lambda rows: _roughness(x[:, rows], y[rows]))


def _clamped(piece: Expr, columns: Columns, y: np.ndarray) -> Iterator[Expr]:
    """The piece with a variable held at a limit beyond which it is wrong, if there is one: a
    constant, or a multiple of another variable or of its reciprocal."""
    is_right = np.abs(y - evaluate(piece, columns)) <= TOLERANCE * rms(y)
    names = [*map(variable, variables(piece))] if 0 < is_right.sum() < len(y) else []
    limits = [ONE, *names, *(apply("/", ONE, one) for one in names)]
    for one, limit in product(names, limits):
        ratio = columns[one.name] / evaluate(limit, columns)
        right = ratio[is_right]
        wrong = ratio[~is_right]
        for op, edge in (("min", right.max()), ("max", right.min())):
            if (wrong > edge).all() if op == "min" else (wrong < edge).all():
                held = apply(op, one, apply("*", constant(float(edge)), limit))
                yield substitute(piece, {one.name: held})


def _on(rows: np.ndarray, columns: Columns, y: np.ndarray) -> tuple[Columns, np.ndarray]:
    return {name: x[rows] for name, x in columns.items()}, y[rows]


def _roughness(x: np.ndarray, y: np.ndarray) -> float:
    """What a ratio of polynomials leaves of y, which is little unless there is a kink."""
    basis = polynomials(x, x, min(len(y) // 5, 12 * len(x)))
    y = (y - y.mean()) / (y.std() or 1)
    both = np.hstack([basis, y[:, None] * basis[:, 1 : 1 + 3 * len(x)]])
    return rms(y - both @ np.linalg.lstsq(both, y, rcond=None)[0])
