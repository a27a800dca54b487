"""Rewrites that change the function a little, so that the data must judge them.

They remove a part, take a limit, free a number, put a line for a curve, or add scale constants.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from proged_widgets.algebra.arrange import ONE, add, factors, multiply, product, terms
from proged_widgets.algebra.functions import EXTREMA, FUNCTIONS, OPERATIONS
from proged_widgets.algebra.tree import (
    Expr,
    apply,
    constant,
    number,
    transform,
    variable,
    variables,
    walk,
)
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.scales import shifted
from proged_widgets.tidying.rewrites.parts import (
    PRODUCTS,
    SUMS,
    constant_part,
    everywhere,
    scaled,
    without,
)

# These numbers are choices. They only decide what is tried.
TINY_EXPONENT = 0.1  # below this, a power resembles a logarithm
HUGE_EXPONENT = 8  # above this, a power resembles an exponential
CURVE_ROWS = 32  # rows on which a part is compared with a polynomial
CURVE_MISS = 0.05  # by how much the polynomial may miss, as a share of the part's spread
CURVE_NODES = 4  # a part with fewer nodes is as short as a line


def prunings(expr: Expr) -> Iterator[Expr]:
    """The node without one of its terms, factors or powers, or without its function."""
    if expr.op in SUMS:
        parts = terms(expr)
        for index in range(len(parts)):
            yield add(without(parts, index))
    elif expr.op in PRODUCTS:
        powers = factors(expr)
        for index, (base, n) in enumerate(powers):
            others = without(powers, index)
            yield product(*others, (base, n - 1 if n > 0 else n + 1))
            if abs(n) > 1:
                yield multiply(others)
    elif expr.op == "**" and expr.right.op == "const":
        exponent = expr.right.value
        for rounded in {Fraction(round(exponent)), Fraction(round(2 * exponent), 2)}:
            yield apply("**", expr.left, number(rounded))
    elif expr.op in EXTREMA:
        yield from expr.args
        for side in filter(variables, expr.args):
            yield apply(expr.op, side, number(0))
    else:
        yield from expr.args[:1]


def limits(expr: Expr) -> Iterator[Expr]:
    """The logarithm that a tiny power resembles, or the exponential that a huge one resembles."""
    if expr.op != "**" or expr.right.args:
        return
    base = expr.left
    exponent = float(expr.right.value)
    if 0 < abs(exponent) < TINY_EXPONENT:
        yield apply("+", ONE, scaled(apply("log", base), exponent))
    elif abs(exponent) > HUGE_EXPONENT:
        if base.op == "cos":
            yield apply("exp", scaled(product((base.argument, 2)), -exponent / 2))
        offset, varying = constant_part(terms(base))
        if offset and varying:
            yield scaled(apply("exp", scaled(add(varying), exponent / offset)))


def freeings(expr: Expr) -> Iterator[Expr]:
    """A free constant in place of a fixed number other than ±1."""
    if expr.op == "number" and abs(expr.value) != 1:
        yield constant(float(expr.value))


def polynomials(likelihood: Likelihood, expr: Expr) -> Iterator[Expr]:
    """A line and a parabola in place of a curved function of one variable, if they are close to it
    on the likelihood's rows."""
    nodes = list(walk(expr))
    is_curved = any(
        node.op in FUNCTIONS or (node.op == "**" and node.right.op == "const") for node in nodes
    )
    if len(nodes) < CURVE_NODES or not is_curved or len(names := variables(expr)) != 1:
        return
    rows = np.ascontiguousarray(likelihood.x[:, :CURVE_ROWS])
    x = rows[likelihood.columns.index(names[0])]
    y = likelihood.values(expr, rows)
    leaf = variable(names[0])
    match _close_polynomial(x, y, 1):
        case [middle, slope, level]:
            yield apply("+", scaled(leaf, slope), constant(level - slope * middle))
    match _close_polynomial(x, y, 2):
        case [middle, a, b, c] if a:
            distance = apply("-", leaf, constant(middle - b / (2 * a)))
            yield apply("+", scaled(product((distance, 2)), a), constant(c - b * b / (4 * a)))


def _close_polynomial(x: np.ndarray, y: np.ndarray, degree: int) -> list[float]:
    """The mean of x, then the coefficients of a polynomial in (x - mean) that is close to y,
    highest power first. The list is empty if no polynomial of this degree is close."""
    with np.errstate(all="ignore"):
        middle = float(x.mean())
        span = np.ptp(x)
        spread = y.std()
        if 0 < span < np.inf and 0 < spread < np.inf:
            powers = np.vander((x - middle) / span, degree + 1)
            found = np.linalg.lstsq(powers, y, rcond=None)[0]
            if (powers @ found - y).std() < CURVE_MISS * spread:
                return [middle, *(found / span ** np.arange(degree, -1, -1)).tolist()]
    return []


def rescalings(expr: Expr) -> Iterator[Expr]:
    """The formula with free constants where other units would need them: first in all such places,
    then in one at a time."""

    def scale_arguments(node: Expr) -> Expr:
        if node.op in SUMS or (node.op in FUNCTIONS and not OPERATIONS[node.op].unit_power):
            return apply(node.op, *(a if a.op in SUMS else _rescaled(a) for a in node.args))
        return node

    yield _rescaled(transform(expr, scale_arguments))
    yield _rescaled(expr)
    yield from everywhere(_one_rescaled, expr)


def _rescaled(expr: Expr) -> Expr:
    """The expression times a free constant, unless it has no variable."""
    return scaled(expr) if variables(expr) else expr


def _one_rescaled(expr: Expr) -> Iterator[Expr]:
    """The node with a free constant before one of its terms, or before its function's argument."""
    if expr.op in SUMS:
        parts = terms(expr)
        for at, part in enumerate(parts):
            yield add([*parts[:at], _rescaled(part), *parts[at + 1 :]])
    elif expr.op in FUNCTIONS:
        yield apply(expr.op, _rescaled(expr.argument))


def from_origins(expr: Expr, origins: dict[str, float]) -> Iterator[Expr]:
    """The formula with variables counted from their origins, as in c*exp(c*(year - 2015)).

    `origins` has a round number near the data for each variable whose values are far from zero.
    """

    def has_origin(node: Expr) -> bool:
        return not origins.keys().isdisjoint(variables(node))

    def drop_offset(node: Expr) -> Expr:
        """The node without a constant that is added to such a variable. An exponential gets a
        free factor, which makes up for that."""
        if node.op in SUMS and not all(map(variables, node.args)):
            term = node.left if variables(node.left) else node.right
            if term.op == "var" and has_origin(term):
                return apply("neg", term) if node.op == "-" and term is node.right else term
        return scaled(node) if node.op == "exp" and has_origin(node) else node

    if has_origin(expr):
        moved = shifted(transform(expr, drop_offset), origins)
        yield moved
        yield apply("+", moved, constant(0.0))
