"""A power with a variable exponent, written as one: x**y rather than exp(2*y*log(sqrt(x)))."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

from proged_widgets.algebra.arrange import ONE, add, factors, multiply, terms
from proged_widgets.algebra.tree import Expr, apply, constant, number, variables
from proged_widgets.tidying.rewrites.parts import PRODUCTS, without


def variable_powers(expr: Expr) -> Iterator[Expr]:
    """An exponential of a logarithm as a power, a power of a power as one, and so for products."""
    if expr.op == "exp":
        yield from _from_logarithms(terms(expr.args[0]))
    elif expr.op == "**" and expr.args[0].op == "exp":
        yield apply("exp", apply("*", expr.args[0].args[0], expr.args[1]))
    elif expr.op == "**" and expr.args[0].op == "const" and expr.args[0].value > 0:
        yield apply("exp", apply("*", constant(math.log(expr.args[0].value)), expr.args[1]))
    elif expr.op in (*PRODUCTS, "sqrt", "**"):
        powers = [_as_power(base, number(n)) for base, n in factors(expr)]
        for at, (base, exponent) in enumerate(powers):
            if variables(exponent):
                yield from _merged(base, exponent, without(powers, at))


def _from_logarithms(parts: list[Expr]) -> Iterator[Expr]:
    """exp of the sum of these parts, with all that multiplies one logarithm as its exponent."""
    powers = [factors(part) for part in parts]
    for log in dict.fromkeys(f for part in powers for f in part if f[0].op == "log" and f[1] == 1):
        exponent = add(multiply(without(p, p.index(log))) for p in powers if log in p)
        rest = [multiply(part) for part in powers if log not in part]
        power = apply("**", *_as_power(log[0].args[0], exponent))
        yield apply("*", power, apply("exp", add(rest)) if rest else ONE)


def _as_power(base: Expr, exponent: Expr) -> tuple[Expr, Expr]:
    """base**exponent with the base's own roots and powers moved into the exponent."""
    while base.op in ("sqrt", "**"):
        own = base.args[1] if base.op == "**" else number(Fraction(1, 2))
        base = base.args[0]
        exponent = apply("*", own, exponent)
    return base, exponent


def _merged(base: Expr, exponent: Expr, others: list[tuple[Expr, Expr]]) -> Iterator[Expr]:
    """A power times others: as it is, and joined to one of the same base or a like exponent."""

    def product(*powers: tuple[Expr, Expr]) -> Expr:
        return multiply([(apply("**", *power), 1) for power in powers])

    yield product((base, exponent), *others)
    for at, (other, own) in enumerate(others):
        if other == base:
            yield product((base, apply("+", exponent, own)), *without(others, at))
        elif variables(own) == variables(exponent):
            yield from (
                product((apply(op, base, other), exponent), *without(others, at)) for op in PRODUCTS
            )
