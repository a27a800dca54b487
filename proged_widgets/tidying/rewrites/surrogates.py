"""Lines and parabolas in place of a part that only imitates one over the range of the data."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from proged_widgets.algebra.functions import FUNCTIONS
from proged_widgets.algebra.tree import Expr, apply, constant, number, variable, variables, walk
from proged_widgets.fitting.likelihood import Likelihood

ROWS = 32
CLOSE = 0.05  # of the part's spread


def surrogates(likelihood: Likelihood, expr: Expr) -> Iterator[Expr]:
    """The line and the parabola that are close to a function of one variable."""
    nodes = list(walk(expr))
    curved = any(
        node.op in FUNCTIONS or node.op == "**" and node.args[1].op == "const" for node in nodes
    )
    if len(nodes) < 4 or not curved or len(names := variables(expr)) != 1:
        return
    rows = np.ascontiguousarray(likelihood.x[:, :ROWS])
    x = rows[likelihood.columns.index(names[0])]
    y = likelihood.values(expr, rows)
    if line := _polynomial(x, y, 1):
        middle, (slope, level) = line
        scaled = apply("*", constant(slope), variable(names[0]))
        yield apply("+", scaled, constant(level - slope * middle))
    if (parabola := _polynomial(x, y, 2)) and parabola[1][0]:
        middle, (a, b, c) = parabola
        distance = apply("-", variable(names[0]), constant(middle - b / (2 * a)))
        square = apply("*", constant(a), apply("**", distance, number(2)))
        yield apply("+", square, constant(c - b * b / (4 * a)))


def _polynomial(x: np.ndarray, y: np.ndarray, degree: int) -> tuple[float, list[float]] | None:
    """The middle of x, and the coefficients in (x - middle) of a polynomial that is close to y."""
    with np.errstate(all="ignore"):
        middle = x.mean()
        span = np.ptp(x)
        spread = y.std()
        if not (0 < span < np.inf and 0 < spread < np.inf):
            return None
        powers = np.vander((x - middle) / span, degree + 1)
        found = np.linalg.lstsq(powers, y, rcond=None)[0]
        close = (powers @ found - y).std() < CLOSE * spread
        return (
            (float(middle), (found / span ** np.arange(degree, -1, -1)).tolist()) if close else None
        )
