"""Other ways to write a formula that has min, max or abs. Those that are wrong fail their fit."""

from __future__ import annotations

from collections.abc import Iterator

from proged_widgets.algebra.arrange import add, factors, multiply, terms
from proged_widgets.algebra.functions import EXTREMA, WAVES
from proged_widgets.algebra.tree import Expr, apply, constant, number, variables, walk
from proged_widgets.tidying.rewrites.parts import split
from proged_widgets.tidying.rewrites.sums import are_alike


def extrema(expr: Expr) -> Iterator[Expr]:
    """An extremum with what its sides share taken out, or with what is around it taken in."""
    if expr.op in EXTREMA:
        for side in expr.args:
            yield apply("*", number(1 if expr.op == "max" else -1), apply("abs", side))
        yield from _shared_terms(expr)
        yield from _shared_factors(expr)
    elif expr.op == "sqrt":
        powers = factors(expr.args[0])
        if all(n % 2 == 0 or not variables(base) for base, n in powers):
            root = multiply([(base, n // 2) for base, n in powers if variables(base)])
            yield apply("*", constant(abs(split(powers)[0]) ** 0.5), apply("abs", root))
        for wave in [node for node in walk(expr) if node.op == "cos"][:1]:  # √(1 ± cos u)
            half = apply("/", wave.args[0], number(2))
            yield from (apply("*", constant(1.0), apply("abs", apply(f, half))) for f in WAVES)
    kinks = [node for node in walk(expr) if node.op in (*EXTREMA, "abs") and node is not expr]
    if kinks and expr.op not in EXTREMA:
        kink = kinks[-1]  # no other is around it
        inner = (kink.args[0], apply("neg", kink.args[0])) if kink.op == "abs" else kink.args
        a, b = (_replaced(expr, kink, side) for side in inner)
        for sides in ((a, b), (a, number(0)), (b, number(0))):
            yield from (apply(op, *sides) for op in EXTREMA)


def _replaced(expr: Expr, old: Expr, new: Expr) -> Expr:
    args = tuple(_replaced(arg, old, new) for arg in expr.args)
    return new if expr == old else expr._replace(args=args)


def _shared_terms(expr: Expr) -> Iterator[Expr]:
    """min(a + c, b + c) as min(a, b) + c, and min(a, b) as a + min(0, b - a)."""
    a, b = map(terms, expr.args)
    shared = [term for term in a if any(are_alike(term, other) for other in b)]
    rests = ([t for t in side if not any(are_alike(t, s) for s in shared)] for side in (a, b))
    if shared:
        yield add([*shared, apply(expr.op, *(add([number(0), *rest]) for rest in rests))])
    for one, other in (expr.args, expr.args[::-1]):
        yield apply("+", one, apply(expr.op, apply("-", other, one), number(0)))


def _shared_factors(expr: Expr) -> Iterator[Expr]:
    """min(a·c, b·c) as c·min(a, b), or as c·max(a, b) where c is negative."""
    for one in expr.args:
        scale, powers = split(factors(terms(one)[0]))
        for factor in [*(multiply([power]) for power in powers), *[constant(scale)] * bool(scale)]:
            sides = [add(apply("/", term, factor) for term in terms(side)) for side in expr.args]
            yield from (apply("*", factor, apply(op, *sides)) for op in EXTREMA)
