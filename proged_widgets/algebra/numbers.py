"""The numbers that textbooks print, such as 3/2, 1/(4π) and √(2π), and how simple each one is."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

from proged_widgets.algebra.tree import PI, Expr, apply, number

_LARGEST = 64  # numerator or denominator of a tabulated number
_PI_COST = {0: 0.0, 1: 1.5, -1: 1.5, 2: 3.5, -2: 3.5, 3: 5.0, -3: 5.0}
_ROOT_COST = 3.5
_MAX_COST = 13.0


class Simple(NamedTuple):
    """The positive number ratio · π^pi, or its square root. `cost` is its length in nats."""

    value: float
    cost: float
    ratio: Fraction
    pi: int = 0
    root: bool = False


def _ratio_cost(top: int, bottom: int) -> float:
    """Nats to state a fraction: small numbers are cheap, and so are products of small primes."""

    def whole(n: int) -> float:
        return math.log(n) * (1.0 if 1_728_000 % n == 0 else 1.6)

    return whole(top) + whole(bottom) + (1.0 if top > 1 and bottom > 1 else 0.0)


@cache
def _table() -> tuple[list[float], list[Simple]]:
    """Every tabulated number in increasing order, and their values for bisection."""
    found = []
    for top in range(1, _LARGEST + 1):
        for bottom in range(1, _LARGEST + 1):
            if math.gcd(top, bottom) > 1 or min(top, bottom) > 9:
                continue
            ratio = Fraction(top, bottom)
            cost = _ratio_cost(top, bottom)
            square = math.isqrt(top * bottom) ** 2 == top * bottom
            for pi, extra in _PI_COST.items():
                value = top / bottom * math.pi**pi
                found.append(Simple(value, cost + extra, ratio, pi))
                if abs(pi) == 1 or (pi == 0 and not square):
                    found.append(Simple(value**0.5, cost + extra + _ROOT_COST, ratio, pi, True))
    table = sorted(simple for simple in found if simple.cost <= _MAX_COST)
    return [simple.value for simple in table], table


@cache
def log_total_weight() -> float:
    """What makes minus a number's cost its log probability among all the tabulated ones."""
    return math.log(sum(math.exp(-simple.cost) for simple in _table()[1]))


def simple_numbers(value: float, tolerance: float) -> list[Simple]:
    """The simple numbers within `tolerance` of |value|, simplest first."""
    values, table = _table()
    size = abs(value)
    near = table[bisect_left(values, size - tolerance) : bisect_right(values, size + tolerance)]
    whole = round(size) if size < 1e6 else 0
    if whole > _LARGEST and abs(whole - size) <= tolerance:
        near.append(Simple(float(whole), 1.6 * math.log(whole), Fraction(whole)))
    return sorted(near, key=lambda simple: simple.cost)


@lru_cache(maxsize=4096)
def recognise(value: float) -> Simple | None:
    """The simple number that |value| is, up to rounding, if any."""
    return next(iter(simple_numbers(value, 1e-13 * abs(value))), None)


@lru_cache(maxsize=4096)
def exact(value: float) -> Expr:
    """An expression without free constants that has this value."""
    simple = recognise(value)
    if simple is None:
        return number(Fraction(f"{value:.15g}"))
    expr = number(simple.ratio)
    if simple.pi:
        power = PI if abs(simple.pi) == 1 else apply("**", PI, number(abs(simple.pi)))
        expr = apply("*" if simple.pi > 0 else "/", expr, power)
    if simple.root and simple.value < 1 and simple.ratio.numerator == 1:
        expr = apply("/", number(1), exact(1 / simple.value))
    elif simple.root:
        expr = apply("sqrt", expr)
    if value > 0:
        return expr
    return number(-simple.ratio) if expr.op == "number" else apply("*", number(-1), expr)
