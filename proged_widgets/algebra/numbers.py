"""The numbers that textbooks print, such as 3/2, 1/(4π) and √(2π), and how simple each one is."""

from __future__ import annotations

import math
from bisect import bisect
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

from proged_widgets.algebra.tree import PI, Expr, apply, number

# A number's cost, in nats, says how unusual it is in a law. All of these are choices.
_LARGEST = 64  # numerator or denominator of a tabulated number
_LARGEST_LESSER = 9  # the smaller of the two
_PI_COST = {0: 0.0, 1: 1.5, -1: 1.5, 2: 3.5, -2: 3.5, 3: 5.0, -3: 5.0}  # by the power of π
_ROOT_COST = 3.5
_FRACTION_COST = 1.0
_ROUND = 2**9 * 3**3 * 5**3  # its divisors are the round numbers
_UNROUND_COST = 1.6  # times the logarithm of another whole number; a round one costs its logarithm
_MAX_COST = 13.0


class Simple(NamedTuple):
    """The positive number ratio · π^pi, or its square root. `cost` is its length in nats."""

    value: float
    cost: float
    ratio: Fraction
    pi: int = 0
    root: bool = False


def _ratio_cost(top: int, bottom: int) -> float:
    """The cost in nats of the fraction top/bottom. Small numbers are cheap, and so are products of
    small primes.
    """

    def whole(n: int) -> float:
        return math.log(n) * (_UNROUND_COST if _ROUND % n else 1.0)

    return whole(top) + whole(bottom) + (_FRACTION_COST if top > 1 and bottom > 1 else 0.0)


@cache
def _table() -> list[Simple]:
    """Every simple number up to the largest cost, in increasing order."""
    found = []
    for top in range(1, _LARGEST + 1):
        for bottom in range(1, _LARGEST + 1):
            if math.gcd(top, bottom) > 1 or min(top, bottom) > _LARGEST_LESSER:
                continue
            ratio = Fraction(top, bottom)
            cost = _ratio_cost(top, bottom)
            square = math.isqrt(top * bottom) ** 2 == top * bottom
            for pi, extra in _PI_COST.items():
                value = top / bottom * math.pi**pi
                found.append(Simple(value, cost + extra, ratio, pi))
                if abs(pi) == 1 or (pi == 0 and not square):
                    found.append(Simple(value**0.5, cost + extra + _ROOT_COST, ratio, pi, True))
    return sorted(simple for simple in found if simple.cost <= _MAX_COST)


@cache
def log_total_weight() -> float:
    """The logarithm of the sum of exp(-cost) over all simple numbers. Subtract it from -cost to get
    a number's log probability.
    """
    return math.log(sum(math.exp(-simple.cost) for simple in _table()))


def simple_numbers(value: float, tolerance: float) -> list[Simple]:
    """The simple numbers within `tolerance` of |value|, simplest first."""
    table = _table()
    size = abs(value)
    near = table[bisect(table, (size - tolerance,)) : bisect(table, (size + tolerance, math.inf))]
    whole = round(size) if size < 1e6 else 0
    if whole > _LARGEST and abs(whole - size) <= tolerance:
        near.append(Simple(float(whole), _UNROUND_COST * math.log(whole), Fraction(whole)))
    return sorted(near, key=lambda simple: simple.cost)


@lru_cache(maxsize=4096)
def recognise(value: float) -> Simple | None:
    """The simple number that |value| is, up to rounding, if any."""
    return next(iter(simple_numbers(value, 1e-13 * abs(value))), None)


@lru_cache(maxsize=4096)
def exact(value: float) -> Expr:
    """The value as an expression without free constants: in terms of π and roots if it is a simple
    number, and otherwise as a decimal.
    """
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
