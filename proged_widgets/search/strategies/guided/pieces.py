"""A law with thresholds, piece by piece.

A smooth corner of the table has a formula of its own. The rows that fall below that formula and
those that lie above it are searched in turn, and the pieces are joined by min and max.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from proged_widgets.algebra.arrange import ONE
from proged_widgets.algebra.functions import EXTREMA
from proged_widgets.algebra.tree import Expr, apply, evaluate, substitute, variable, variables
from proged_widgets.fitting.noise.smooth import polynomials
from proged_widgets.fitting.rermse import EXACT, rms
from proged_widgets.loading import library
from proged_widgets.search.strategies.guided.context import Columns, Context, Inner, Steps
from proged_widgets.tidying.rewrites.parts import scaled

FEWEST_ROWS = 40  # of a corner
CORNER = 0.2  # its share of the rows
DIRECTIONS = 16  # in which corners are compared
WHOLE_SHARE = 0.7  # how often all the rows on one side of a piece are tried as the next piece
ATTEMPTS = 8
PATIENCE = 20_000  # proposals without a new leader, at the first attempt
MOST_LEVELS = 3  # of min and max inside each other
TOLERANCE = 100 * EXACT


def by_pieces(context: Context) -> Steps[None]:
    """Propose laws made of pieces, from one corner after another and with ever more patience."""
    columns, y = context.table()
    if context.functions(("abs", *EXTREMA)) and len(y) >= 3 * FEWEST_ROWS:
        for attempt in range(1, ATTEMPTS + 1):
            whole = yield from _cover(context, columns, y, attempt * PATIENCE)
            yield [whole] if whole else []
            yield context.long_rest


def _cover(
    context: Context, columns: Columns, y: np.ndarray, patience: int, level: int = 0
) -> Steps[Expr | None]:
    """Search for pieces that are exact on all these rows, and return them joined by min and max.

    It returns None if the search of some piece has no new leader for `patience` proposals.
    """
    rows = _corner(columns, y, context.random, may_be_all=level > 0)
    inner = Inner(context, *_on(rows, columns, y), ("ratios", "curves", "symmetries"))
    while not inner.is_done(patience):
        inner.step()
        yield ()
    if not inner.is_satisfied or level > MOST_LEVELS:
        return None
    piece = inner.best
    above = y - evaluate(piece, columns)
    tolerance = TOLERANCE * rms(y)
    yield _clamped(piece, *context.table())
    for op, side in (("min", above < -tolerance), ("max", above > tolerance)):
        if side.any():
            other = yield from _cover(context, *_on(side, columns, y), patience, level + 1)
            if not other:
                return None
            piece = apply(op, piece, other)
    return piece


def _corner(
    columns: Columns, y: np.ndarray, random: np.random.Generator, may_be_all: bool
) -> np.ndarray:
    """A mask of rows that are likely to follow one formula.

    These are a plateau of y, or the rows furthest out in the direction where y is the smoothest.
    """
    values, counts = np.unique(y, return_counts=True)
    if counts.max() > max(len(y) // 50, 2):
        return y == values[counts.argmax()]
    x = np.array([*columns.values()])
    n = max(int(CORNER * len(y)), FEWEST_ROWS)
    if len(y) < 2 * n or (may_be_all and random.random() < WHOLE_SHARE):
        return np.ones(len(y), bool)
    rankdata = library("scipy.stats").rankdata
    reach = random.standard_normal((DIRECTIONS, len(x))) @ rankdata(x, axis=1)
    corners = rankdata(reach, "ordinal", axis=1) <= n
    return min(corners, key=lambda rows: _roughness(x[:, rows], y[rows]))


def _clamped(piece: Expr, columns: Columns, y: np.ndarray) -> Iterator[Expr]:
    """Versions of a piece in which one variable is held at a limit by min or max.

    The limit must separate the rows where the piece is right from those where it is wrong. It is a
    constant, or a multiple of a variable or of its reciprocal.
    """
    is_right = abs(y - evaluate(piece, columns)) <= TOLERANCE * rms(y)
    names = [*map(variable, variables(piece))] if 0 < is_right.sum() < len(y) else []
    limits = [ONE, *names, *(apply("/", ONE, one) for one in names)]
    for one, limit in product(names, limits):
        ratio = columns[one.name] / evaluate(limit, columns)
        for op, sign in (("min", 1), ("max", -1)):
            if (edge := max(sign * ratio[is_right])) < min(sign * ratio[~is_right]):
                held = apply(op, one, scaled(limit, sign * edge))
                yield substitute(piece, {one.name: held})


def _on(rows: np.ndarray, columns: Columns, y: np.ndarray) -> tuple[Columns, np.ndarray]:
    """The columns and the target, on the rows that a mask chooses."""
    return {name: x[rows] for name, x in columns.items()}, y[rows]


def _roughness(x: np.ndarray, y: np.ndarray) -> float:
    """The share of y that no ratio of polynomials in x fits. It is small unless y has a kink."""
    basis = polynomials(x, x, min(len(y) // 5, 12 * len(x)))
    y = (y - y.mean()) / (y.std() or 1)
    both = np.hstack([basis, y[:, None] * basis[:, 1 : 1 + 3 * len(x)]])
    return rms(y - both @ np.linalg.lstsq(both, y, rcond=None)[0])
