"""Rewrites that change the function a little: a part less, a limit taken, a number set free."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from proged_widgets.algebra.arrange import ONE, add, factors, multiply, terms
from proged_widgets.algebra.functions import EXTREMA
from proged_widgets.algebra.tree import Expr, apply, constant, number, variables
from proged_widgets.tidying.rewrites.parts import PRODUCTS, SUMS, split, without


def prunings(expr: Expr) -> Iterator[Expr]:
    """The node without one of its terms, factors or powers, or without its function."""
    if expr.op in SUMS:
        parts = terms(expr)
        yield from (add(without(parts, index)) for index in range(len(parts)))
    elif expr.op in PRODUCTS:
        powers = factors(expr)
        for index, (base, n) in enumerate(powers):
            yield multiply([*without(powers, index), (base, n - 1 if n > 0 else n + 1)])
            if abs(n) > 1:
                yield multiply(without(powers, index))
    elif expr.op == "**" and expr.args[1].op == "const":
        exponent = float(expr.args[1].value)
        for step in {Fraction(round(exponent)), Fraction(round(2 * exponent), 2)}:
            yield apply("**", expr.args[0], number(step))
    elif expr.op in EXTREMA:
        yield from expr.args
        yield from (apply(expr.op, side, number(0)) for side in expr.args if variables(side))
    else:
        yield from expr.args[:1]


def limits(expr: Expr) -> Iterator[Expr]:
    """What an extreme power imitates: a logarithm, or an exponential."""
    if expr.op != "**" or expr.args[1].args:
        return
    base = expr.args[0]
    exponent = float(expr.args[1].value)
    if 0 < abs(exponent) < 0.1:
        yield apply("+", ONE, apply("*", constant(exponent), apply("log", base)))
    if abs(exponent) > 8 and base.op == "cos":
        square = apply("**", base.args[0], number(2))
        yield apply("exp", apply("*", constant(-exponent / 2), square))
    if abs(exponent) > 8 and base.op in SUMS:
        offset = sum(split(factors(term))[0] for term in terms(base) if not variables(term))
        if offset and (varying := [term for term in terms(base) if variables(term)]):
            inside = apply("*", constant(exponent / offset), add(varying))
            yield apply("*", constant(1.0), apply("exp", inside))


def freeings(expr: Expr) -> Iterator[Expr]:
    """A fixed number as a constant to be fitted."""
    if expr.op == "number" and abs(expr.value) != 1:
        yield constant(float(expr.value))
