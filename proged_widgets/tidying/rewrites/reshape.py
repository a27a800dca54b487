"""Rewrites that keep the function, once its constants are fitted again.

Some guess a sign or a side. A wrong guess does no harm, because it fails that fit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, permutations

from proged_widgets.algebra.arrange import ONE, Factors, add, factors, multiply, product, terms
from proged_widgets.algebra.functions import EXTREMA, WAVES
from proged_widgets.algebra.tree import Expr, apply, constant, number, transform, variables, walk
from proged_widgets.tidying.rewrites.parts import (
    PRODUCTS,
    SUMS,
    constant_part,
    scaled,
    split,
    without,
)
from proged_widgets.tidying.rewrites.sums import (
    are_alike,
    bracketings,
    completed_squares,
    factored,
    joined_terms,
    perfect_squares,
    tied,
)

POWERS = ("sqrt", "**")
QUARTER_TURN = math.pi / 2
LARGEST_SHIFT = 700  # the exponential of a little more overflows


def reshapings(expr: Expr) -> Iterator[Expr]:
    """Other ways to write one node, from all the rewrites of this file and of `sums.py`."""
    if expr.op in SUMS:
        parts = tied([factors(term) for term in terms(expr)])
        for rewrite in (perfect_squares, factored, completed_squares, joined_terms):
            yield from rewrite(parts)
    elif expr.op in PRODUCTS:
        yield from _gathered_powers(expr)
        yield from expansions(expr)
        yield from _joined_factors(factors(expr))
    elif expr.op in ("exp", *WAVES):
        yield from _without_shift(expr)
    elif expr.op in POWERS:
        yield from _gathered_powers(expr)
    yield from _variable_powers(expr)
    yield from _with_corners(expr)
    if expr.op == "log" and expr.argument.op == "/":
        yield apply("neg", apply("log", apply("/", *reversed(expr.argument.args))))
    if expr.op in (*POWERS, "log") and expr.argument.op in SUMS + PRODUCTS:
        yield from _pulled_out(expr)


def expansions(expr: Expr) -> Iterator[Expr]:
    """A product with one other factor, or all of them, multiplied into one of its brackets."""
    powers = factors(expr)
    for index, (bracket, n) in enumerate(powers):
        inside, root = (bracket.argument, 2) if bracket.op == "sqrt" else (bracket, 1)
        others = without(powers, index)
        if inside.op not in SUMS or abs(n) != 1:
            continue
        for moved in [others, *([other] for other in others if len(others) > 1)]:
            scale = [(base, m * n * root) for base, m in moved]
            spread = add(product(*scale, term) for term in terms(inside))
            kept = [other for other in others if other not in moved]
            yield product(*kept, (apply("sqrt", spread) if root == 2 else spread, n))


def _real_powers(expr: Expr, exponent: float, is_free: bool) -> Iterator[tuple[Expr, float, bool]]:
    """Each base in expr^exponent, looking inside roots and constant powers too. With it come its
    exponent, and whether a free constant is part of that exponent (`is_free` says so far)."""
    for base, n in factors(expr):
        power = exponent * n
        if base.op == "sqrt":
            yield from _real_powers(base.argument, power / 2, is_free)
        elif base.op == "**" and base.right.op in ("const", "number", "pi"):
            own = base.right
            yield from _real_powers(base.left, power * own.value, is_free or own.op == "const")
        else:
            yield base, power, is_free


def _gathered_powers(expr: Expr) -> Iterator[Expr]:
    """A product of roots and powers with each base written once, as a divisor if its exponent is
    negative. It is yielded as it is, and then with a free coefficient."""
    if not any(base.op in POWERS for base, _ in factors(expr)):
        return
    exponents: dict[Expr, float] = {}
    free = set()
    for base, exponent, is_free in _real_powers(expr, 1.0, False):
        exponents[base] = exponents.get(base, 0.0) + exponent
        if is_free and variables(base):
            free.add(base)
    gathered = []
    for base, exponent in exponents.items():
        if math.isfinite(size := abs(exponent)):
            leaf = (
                constant(size) if base in free else number(Fraction(size).limit_denominator(1000))
            )
            gathered.append((apply("**", base, leaf), 1 if exponent > 0 else -1))
    yield multiply(gathered)
    yield product(constant(1.0), *gathered)


def _joined_factors(powers: Factors) -> Iterator[Expr]:
    """The product with a whole exponent moved into an exponential or a power, or with two
    exponentials, two roots, two like powers or two brackets made one."""
    for index, (base, n) in enumerate(powers):
        if base.op in ("exp", "**") and n != 1:
            *first, exponent = base.args
            joined = apply(base.op, *first, apply("*", number(n), exponent))
            yield product(*without(powers, index), joined)
    for (i, (u, m)), (j, (v, n)) in combinations(enumerate(powers), 2):
        others = without(powers, i, j)
        if u.op == v.op == "exp":
            total = add(apply("*", number(k), w.argument) for w, k in ((u, m), (v, n)))
            yield product(*others, apply("exp", total))
        elif u.op == v.op == "sqrt":
            yield product(*others, apply("sqrt", product((u.argument, m), (v.argument, n))))
        elif u.op == v.op == "**" and not variables(u.right) + variables(v.right):
            side = 1 if u.right.value * m * v.right.value * n > 0 else -1
            yield product(*others, (apply("**", product(u.left, (v.left, side)), u.right), m))
        elif u.op in SUMS and v.op in SUMS and m == n:
            yield product(*others, (add(apply("*", s, t) for s in terms(u) for t in terms(v)), m))


def _without_shift(expr: Expr) -> Iterator[Expr]:
    """exp(u + c) as a multiple of exp(u); a wave with whole quarter turns taken off its phase."""
    parts = terms(expr.argument)
    if len(parts) == 1:
        parts = terms(next(expansions(expr.argument), expr.argument))
    shift, varying = constant_part(parts)
    if not (0 < len(varying) < len(parts) and abs(shift) < LARGEST_SHIFT):
        return
    bare = add(varying)
    if expr.op == "exp":
        yield scaled(apply("exp", bare), math.exp(shift))
        return
    phase = shift + QUARTER_TURN if expr.op == "cos" else shift
    turns = round(phase / QUARTER_TURN)
    for argument in (bare, apply("+", bare, constant(phase - turns * QUARTER_TURN))):
        wave = apply("cos" if turns % 2 else "sin", argument)
        yield apply("neg", wave) if turns % 4 > 1 else wave


def _pulled_out(expr: Expr) -> Iterator[Expr]:
    """A root, power or logarithm with one factor of its argument taken out."""
    inside = expr.argument
    if inside.op in SUMS:
        splits = list(bracketings([factors(term) for term in terms(inside)]))
    else:
        powers = factors(inside)
        splits = [([power], multiply(without(powers, i))) for i, power in enumerate(powers)]
    for outside, rest in splits:
        kept, taken = (apply(expr.op, new, *expr.args[1:]) for new in (rest, multiply(outside)))
        if expr.op == "sqrt":
            even = [(base, n // 2) for base, n in outside if n % 2 == 0]
            odd = multiply([(base, n) for base, n in outside if n % 2])
            yield product(*even, kept, ONE if odd == ONE else apply("sqrt", odd))
        else:
            yield apply("+" if expr.op == "log" else "*", kept, taken)


def _variable_powers(expr: Expr) -> Iterator[Expr]:
    """Other ways to write a power whose exponent has a variable: x**y for exp(y*log(x)), say."""
    if expr.op == "exp":
        yield from _logarithms_as_powers([factors(term) for term in terms(expr.argument)])
    elif expr.op == "**" and expr.left.op == "exp":
        yield apply("exp", apply("*", expr.left.argument, expr.right))
    elif expr.op == "**" and expr.left.op == "const" and expr.left.value > 0:
        yield apply("exp", scaled(expr.right, math.log(expr.left.value)))
    elif expr.op in PRODUCTS + POWERS:
        powers = [_one_power(base, number(n)) for base, n in factors(expr)]
        for at, power in enumerate(powers):
            if variables(power.right):
                yield from _joined_powers(power, without(powers, at))


def _logarithms_as_powers(parts: list[Factors]) -> Iterator[Expr]:
    """exp(a·log(x) + b) as x**a · exp(b), for each logarithm among the factors of these terms."""
    for log in dict.fromkeys((u, n) for term in parts for u, n in term if u.op == "log" and n == 1):
        exponent = add(multiply(without(term, term.index(log))) for term in parts if log in term)
        rest = [multiply(term) for term in parts if log not in term]
        power = _one_power(log[0].argument, exponent)
        yield apply("*", power, apply("exp", add(rest)) if rest else ONE)


def _one_power(base: Expr, exponent: Expr) -> Expr:
    """base**exponent, with the base's own roots and powers moved into the exponent."""
    while base.op in POWERS:
        exponent = apply("*", base.right if base.op == "**" else number(0.5), exponent)
        base = base.left
    return apply("**", base, exponent)


def _joined_powers(power: Expr, others: list[Expr]) -> Iterator[Expr]:
    """The product of one "**" node and others: as it is, with the first as a divisor if its
    exponent is negative, and with the first joined to another that has the same base, or the same
    variables in its exponent."""
    base, exponent = power.args
    yield product(power, *others)
    if split(factors(exponent))[0] < 0:
        yield product((apply("**", base, apply("neg", exponent)), -1), *others)
    for at, other in enumerate(others):
        rest = without(others, at)
        if other.left == base:
            yield product(apply("**", base, apply("+", exponent, other.right)), *rest)
        elif variables(other.right) == variables(exponent):
            for op in PRODUCTS:
                yield product(apply("**", apply(op, base, other.left), exponent), *rest)


def _with_corners(expr: Expr) -> Iterator[Expr]:
    """Other ways to write a node that is, or holds, a function with a corner: min, max or abs.

    What the sides of min or max share is taken out, or what stands around a corner is taken in.
    A root of a square becomes abs.
    """
    if expr.op in EXTREMA:
        for side in expr.args:
            yield apply("*", number(1 if expr.op == "max" else -1), apply("abs", side))
        yield from _shared_terms(expr)
        yield from _shared_factors(expr)
        return
    if expr.op == "sqrt":
        powers = factors(expr.argument)
        if all(n % 2 == 0 or not variables(base) for base, n in powers):
            root = multiply([(base, n // 2) for base, n in powers if variables(base)])
            yield scaled(apply("abs", root), abs(split(powers)[0]) ** 0.5)
        if cosines := [node for node in walk(expr) if node.op == "cos"]:  # as in √(1 ± cos u)
            half = apply("/", cosines[0].argument, number(2))
            for wave in WAVES:
                yield scaled(apply("abs", apply(wave, half)))
    if corners := [n for n in walk(expr) if n.op in (*EXTREMA, "abs") and n is not expr]:
        corner = corners[-1]  # no other is around it
        inner = (corner.left, apply("neg", corner.left)) if corner.op == "abs" else corner.args
        a, b = (_replaced(expr, corner, side) for side in inner)
        for sides in ((a, b), (a, number(0)), (b, number(0))):
            for op in EXTREMA:
                yield apply(op, *sides)


def _replaced(expr: Expr, old: Expr, new: Expr) -> Expr:
    """The expression with `new` wherever it has the subtree `old`."""
    return transform(expr, lambda node: new if node == old else node)


def _shared_terms(expr: Expr) -> Iterator[Expr]:
    """min(a + c, b + c) as c + min(a, b), and min(a, b) as a + min(b - a, 0). Likewise for max."""
    a, b = map(terms, expr.args)
    if shared := [term for term in a if any(are_alike(term, other) for other in b)]:
        rests = ([t for t in side if not any(are_alike(t, s) for s in shared)] for side in (a, b))
        yield add([*shared, apply(expr.op, *(add([number(0), *rest]) for rest in rests))])
    for one, other in permutations(expr.args):
        yield apply("+", one, apply(expr.op, apply("-", other, one), number(0)))


def _shared_factors(expr: Expr) -> Iterator[Expr]:
    """min(a·c, b·c) as c·min(a, b), and as c·max(a, b) in case c is negative. Likewise for max."""
    for one in expr.args:
        scale, powers = split(factors(terms(one)[0]))
        shared = list(map(product, powers))
        if scale:
            shared.append(constant(scale))
        for factor in shared:
            sides = [add(apply("/", term, factor) for term in terms(side)) for side in expr.args]
            for op in EXTREMA:
                yield apply("*", factor, apply(op, *sides))
