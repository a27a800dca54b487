"""Rewrites of a sum, given as the factors of each of its terms."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations

from proged_widgets.algebra.arrange import Factors, add, factors, multiply, terms
from proged_widgets.algebra.tree import Expr, apply, constant, number
from proged_widgets.tidying.rewrites.parts import SUMS, split, without


def tied(parts: list[Factors]) -> list[Factors]:
    """The terms, with factors that differ only slightly in their constants made the same."""
    bases = [base for term in parts for base, _ in term if base.args]
    same = {base: next(other for other in bases if are_alike(base, other)) for base in bases}
    return [[(same.get(base, base), n) for base, n in term] for term in parts]


def are_alike(a: Expr, b: Expr) -> bool:
    """Whether two expressions differ only by a few percent in their constants."""
    close = (
        a is b or (a.op, a.name) == (b.op, b.name) and math.isclose(a.value, b.value, rel_tol=0.05)
    )
    return close and all(map(are_alike, a.args, b.args))


def _divided(parts: list[Factors], scale: float, common: Factors, free: bool) -> Expr:
    """The sum of terms divided by scale · common. A coefficient that becomes ±1 is then fixed."""
    quotients = []
    for term in parts:
        coefficient, rest = split(term)
        ratio = coefficient / scale
        was_free = any(base.op == "const" for base, _ in term)
        if abs(abs(ratio) - 1) < (0.05 if free else 1e-12):
            lead = number(round(ratio))
        else:
            lead = constant(ratio) if free or was_free else number(Fraction(ratio))
        left = [factor for factor in rest if factor not in common]
        quotients.append(
            multiply([(lead, 1), *left, *((b, -n) for b, n in common if (b, n) not in rest)])
        )
    return add(quotients)


def gauges(parts: list[Factors]) -> Iterator[tuple[Factors, Expr]]:
    """Ways to write a sum as a factor times a bracket: what is outside, and what is inside."""
    for term in parts:
        scale, rest = split(term)
        free = any(base.op == "const" for base, _ in term)
        if scale and math.isfinite(scale):
            lead = constant(scale) if free else number(Fraction(scale))
            for common in ([], rest) if rest else ([],):
                yield [(lead, 1), *common], _divided(parts, scale, common, free)


def factored(parts: list[Factors]) -> Iterator[Expr]:
    """A sum with a term's coefficient, a whole term, or what some terms share taken out."""
    for outside, inside in gauges(parts):
        yield multiply([*outside, (inside, 1)])
    shared = dict.fromkeys(base for term in parts for base, _ in split(term)[1])
    groups = {tuple(i for i, term in enumerate(parts) if base in dict(term)) for base in shared}
    for group in sorted(groups | set(combinations(range(len(parts)), 2))):
        chosen = [parts[i] for i in group]
        others = map(multiply, without(parts, *group))
        powers = {base: [dict(term).get(base, 0) for term in chosen] for base in shared}
        common = [(b, min(ns, key=abs)) for b, ns in powers.items() if min(ns) * max(ns) > 0]
        scale = split(chosen[0])[0]
        free = any(base.op == "const" for base, _ in chosen[0])
        if len(group) > 1 and scale and math.isfinite(scale):
            lead = constant(scale) if free else number(Fraction(scale))
            yield add(
                [
                    multiply([(lead, 1), *common, (_divided(chosen, scale, common, free), 1)]),
                    *others,
                ]
            )


def completed_squares(parts: list[Factors]) -> Iterator[Expr]:
    """A sum with a·u² + b·u·v written as a·(u + b/2a·v)², less what that adds."""
    for i, j in ((i, j) for i in range(len(parts)) for j in range(len(parts)) if i != j):
        (a, square) = split(parts[i])
        (b, cross) = split(parts[j])
        for base in (base for base, n in square if n == 2 and a and (base, 1) in cross):
            scale = [factor for factor in square if factor != (base, 2)]
            v = [f for f in cross if f != (base, 1) and f not in scale]
            v += [(other, -n) for other, n in scale if (other, n) not in cross]
            shifted = apply("+", base, multiply([(constant(b / (2 * a)), 1), *v]))
            added = multiply([(constant(-b * b / (4 * a)), 1), *scale, *((u, 2 * n) for u, n in v)])
            whole = multiply([(constant(a), 1), *scale, (shifted, 2)])
            yield add([whole, added, *map(multiply, without(parts, i, j))])


def perfect_squares(parts: list[Factors]) -> Iterator[Expr]:
    """A sum multiplied out, with every a·u² + 2ab·u·v + ab²·v² in it written as a·(u + b·v)²."""
    left: dict[frozenset[tuple[Expr, int]], float] = {}
    pieces = [split(piece) for term in parts for piece in _multiplied_out(term)]
    for coefficient, rest in pieces:
        key = frozenset((base, sum(n for b, n in rest if b == base)) for base, _ in rest)
        left[key] = left.get(key, 0.0) + coefficient
    squares = []
    for u, v in combinations(dict.fromkeys(base for _, rest in pieces for base, _ in rest), 2):
        keys = [frozenset(key) for key in ([(u, 2)], [(u, 1), (v, 1)], [(v, 2)])]
        a, b, c = (left.get(key, 0.0) for key in keys)
        if a and b and math.isclose(b / a * b, 4 * c, rel_tol=0.1):
            shifted = apply("+", u, apply("*", _coefficient(b / (2 * a)), v))
            squares.append(multiply([(_coefficient(a), 1), (shifted, 2)]))
            left = {key: value for key, value in left.items() if key not in keys}
    if squares:
        others = [[(_coefficient(value), 1), *sorted(key, key=repr)] for key, value in left.items()]
        yield add([*squares, *map(multiply, others)])


def _multiplied_out(term: Factors) -> list[Factors]:
    """A term with its first bracket, if it has one, multiplied out."""
    for at, (base, n) in enumerate(term):
        if base.op in SUMS and n == 1:
            return [without(term, at) + factors(inner) for inner in terms(base)]
    return [term]


def _coefficient(value: float) -> Expr:
    """±1 as a number, and any other value as a constant."""
    return number(round(value)) if abs(abs(value) - 1) < 0.02 else constant(value)


def joined_terms(parts: list[Factors]) -> Iterator[Expr]:
    """A sum with two logarithms made one, or a sine and a cosine made one wave."""
    for i, j in combinations(range(len(parts)), 2):
        (a, first) = split(parts[i])
        (b, second) = split(parts[j])
        for u, v in ((u, v) for u, m in first for v, n in second if m == n == 1):
            rest = [factor for factor in first if factor[0] != u]
            if u.op == v.op == "log":
                joined = [
                    (constant(a), 1),
                    (apply("log", apply("*" if a * b > 0 else "/", u.args[0], v.args[0])), 1),
                ]
            elif {u.op, v.op} == {"sin", "cos"}:
                phase = math.atan2(b if u.op == "sin" else -b, a)
                joined = [
                    (constant(math.hypot(a, b)), 1),
                    (apply(u.op, apply("+", u.args[0], constant(phase))), 1),
                ]
            else:
                continue
            yield add([multiply(joined + rest), *map(multiply, without(parts, i, j))])
