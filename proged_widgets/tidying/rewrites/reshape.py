"""Rewrites that keep the function, as long as its constants are fitted again."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations

from proged_widgets.algebra.arrange import ONE, Factors, add, factors, multiply, terms
from proged_widgets.algebra.tree import Expr, apply, constant, number, variables
from proged_widgets.tidying.rewrites.extrema import extrema
from proged_widgets.tidying.rewrites.parts import PRODUCTS, SUMS, split, without
from proged_widgets.tidying.rewrites.powers import variable_powers
from proged_widgets.tidying.rewrites.sums import (
    completed_squares,
    factored,
    gauges,
    joined_terms,
    perfect_squares,
    tied,
)


def reshapings(expr: Expr) -> Iterator[Expr]:
    """The node written another way."""
    if expr.op in SUMS:
        parts = tied([factors(term) for term in terms(expr)])
        yield from perfect_squares(parts)
        yield from factored(parts)
        yield from completed_squares(parts)
        yield from joined_terms(parts)
    elif expr.op in PRODUCTS:
        yield from _gathered_powers(expr)
        yield from expansions(expr)
        yield from _joined_factors(factors(expr))
    elif expr.op in ("exp", "sin", "cos"):
        yield from _shifted(expr)
    elif expr.op in ("sqrt", "**"):
        yield from _gathered_powers(expr)
    yield from variable_powers(expr)
    yield from extrema(expr)
    if expr.op == "log" and expr.args[0].op == "/":
        yield apply("neg", apply("log", apply("/", *expr.args[0].args[::-1])))
    if expr.op in ("sqrt", "**", "log") and expr.args[0].op in SUMS + PRODUCTS:
        yield from _pulled_out(expr)


def expansions(expr: Expr) -> Iterator[Expr]:
    """A product with all else, or one other factor, multiplied into one of its brackets."""
    powers = factors(expr)
    for index, (bracket, n) in enumerate(powers):
        inside, root = (bracket.args[0], 2) if bracket.op == "sqrt" else (bracket, 1)
        others = without(powers, index)
        if inside.op not in SUMS or abs(n) != 1:
            continue
        for moved in [others, *([other] for other in others if len(others) > 1)]:
            scale = [(base, m * n * root) for base, m in moved]
            spread = add(multiply([*scale, (term, 1)]) for term in terms(inside))
            kept = [other for other in others if other not in moved]
            yield multiply([*kept, (apply("sqrt", spread) if root == 2 else spread, n)])


def _real_powers(expr: Expr, exponent: float, free: bool) -> Iterator[tuple[Expr, float, bool]]:
    """The bases of a product under its roots and powers, their exponents, and which are free."""
    for base, n in factors(expr):
        if base.op == "sqrt":
            yield from _real_powers(base.args[0], exponent * n / 2, free)
        elif base.op == "**" and not base.args[1].args and base.args[1].op != "var":
            power = base.args[1]
            times = exponent * n * float(power.value)
            yield from _real_powers(base.args[0], times, free or power.op == "const")
        else:
            yield base, exponent * n, free


def _gathered_powers(expr: Expr) -> Iterator[Expr]:
    """A product with each base named once, below the bar if its exponent is negative."""
    exponents: dict[Expr, float] = {}
    powers = list(_real_powers(expr, 1.0, False))
    for base, exponent, _ in powers:
        exponents[base] = exponents.get(base, 0.0) + exponent
    gathered: Factors = []
    for base, exponent in exponents.items():
        free = any(is_free for other, _, is_free in powers if other == base)
        if math.isfinite(exponent):
            size = abs(exponent)
            fixed = number(Fraction(size).limit_denominator(1000))
            is_scalar = not variables(base)
            power = apply("**", base, constant(size) if free and not is_scalar else fixed)
            gathered.append((power, 1 if exponent > 0 else -1))
    if any(base.op in ("sqrt", "**") for base, _ in factors(expr)):
        yield multiply(gathered)
        yield multiply([(constant(1.0), 1), *gathered])


def _joined_factors(powers: Factors) -> Iterator[Expr]:
    """A product with two exponentials, two roots, or two like powers made one."""
    for index, (base, n) in enumerate(powers):
        if base.op == "exp" and n != 1:
            yield multiply(
                [*without(powers, index), (apply("exp", apply("*", number(n), base.args[0])), 1)]
            )
        if base.op == "**" and n != 1:
            yield multiply(
                [
                    *without(powers, index),
                    (apply("**", base.args[0], apply("*", number(n), base.args[1])), 1),
                ]
            )
    for i, j in combinations(range(len(powers)), 2):
        (u, m) = powers[i]
        (v, n) = powers[j]
        others = without(powers, i, j)
        if u.op == v.op == "exp":
            total = add(apply("*", number(k), w.args[0]) for w, k in ((u, m), (v, n)))
            yield multiply([*others, (apply("exp", total), 1)])
        elif u.op == v.op == "sqrt":
            yield multiply(
                [*others, (apply("sqrt", multiply([(u.args[0], m), (v.args[0], n)])), 1)]
            )
        elif u.op == v.op == "**" and not variables(u.args[1]) + variables(v.args[1]):
            same = 1 if u.args[1].value * m * v.args[1].value * n > 0 else -1
            yield multiply(
                [
                    *others,
                    (apply("**", multiply([(u.args[0], 1), (v.args[0], same)]), u.args[1]), m),
                ]
            )
        elif u.op in SUMS and v.op in SUMS and m == n:
            yield multiply(
                [*others, (add(apply("*", s, t) for s in terms(u) for t in terms(v)), m)]
            )


def _shifted(expr: Expr) -> Iterator[Expr]:
    """exp(u + c) as a multiple of exp(u); a wave with its phase less whole quarter turns."""
    parts = terms(expr.args[0])
    if len(parts) == 1:
        parts = terms(next(expansions(parts[0]), parts[0]))
    varying = [term for term in parts if variables(term)]
    shift = sum(split(factors(term))[0] for term in parts if not variables(term))
    if not varying or len(varying) == len(parts) or not abs(shift) < 700:
        return
    if expr.op == "exp":
        yield apply("*", constant(math.exp(shift)), apply("exp", add(varying)))
        return
    phase = shift + (math.pi / 2 if expr.op == "cos" else 0)
    turns = round(phase / (math.pi / 2))
    for argument in (add(varying), add([*varying, constant(phase - turns * math.pi / 2)])):
        wave = apply("cos" if turns % 2 else "sin", argument)
        yield apply("neg", wave) if turns % 4 > 1 else wave


def _pulled_out(expr: Expr) -> Iterator[Expr]:
    """A root, power or logarithm with one factor of its argument taken out."""
    inside = expr.args[0]
    if inside.op in SUMS:
        splits = list(gauges([factors(term) for term in terms(inside)]))
    else:
        powers = factors(inside)
        splits = [([power], multiply(without(powers, i))) for i, power in enumerate(powers)]
    for outside, rest in splits:
        kept = expr._replace(args=(rest, *expr.args[1:]))
        if expr.op == "log":
            yield apply("+", kept, apply("log", multiply(outside)))
        elif expr.op == "**":
            yield apply("*", kept, apply("**", multiply(outside), expr.args[1]))
        else:
            even = [(base, n // 2) for base, n in outside if n % 2 == 0]
            odd = multiply([(base, n) for base, n in outside if n % 2])
            yield multiply([*even, (kept, 1), (ONE if odd == ONE else apply("sqrt", odd), 1)])
