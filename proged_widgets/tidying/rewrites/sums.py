"""Rewrites of a sum. Each takes `parts`, which has the list of factors of each term."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import combinations, permutations

from proged_widgets.algebra.arrange import Factors, add, factors, multiply, product, terms
from proged_widgets.algebra.tree import Expr, apply, constant, number
from proged_widgets.tidying.rewrites.parts import SUMS, split, without

# Relative tolerances. They are choices, and only decide what is tried.
ALIKE = 0.05  # between two constants that may be the same one
NEARLY_ONE = 0.02  # between 1 and a coefficient of a perfect square
NEARLY_SQUARE = 0.1  # between b² and 4ac


def tied(parts: list[Factors]) -> list[Factors]:
    """The terms, with factors that differ only slightly in their constants made the same."""
    bases = [base for term in parts for base, _ in term if base.args]
    same = {base: next(other for other in bases if are_alike(base, other)) for base in bases}
    return [[(same.get(base, base), n) for base, n in term] for term in parts]


def are_alike(a: Expr, b: Expr) -> bool:
    """Whether two expressions differ only by a few percent in their constants."""
    close = a is b or (
        a.op == b.op and a.name == b.name and math.isclose(a.value, b.value, rel_tol=ALIKE)
    )
    return close and all(map(are_alike, a.args, b.args))


def _replacing(parts: list[Factors], indices: Iterable[int], *new: Expr) -> Expr:
    """The sum of the new terms and of all the parts except those at these positions."""
    return add([*new, *map(multiply, without(parts, *indices))])


def _has_constant(term: Factors) -> bool:
    """Whether one of the factors is a free constant."""
    return any(base.op == "const" for base, _ in term)


def _quotient(above: Factors, below: Factors) -> Factors:
    """The factors of above / below, where those that stand in both lists cancel."""
    kept = [factor for factor in above if factor not in below]
    return kept + [(base, -n) for base, n in below if (base, n) not in above]


def _taken_out(
    parts: list[Factors], leader: Factors, common: Factors
) -> Iterator[tuple[Factors, Expr]]:
    """The sum as a product of factors and a bracket, which are yielded as a pair.

    The factors are the coefficient of the term `leader`, and `common`. Nothing is yielded if that
    coefficient is zero or not finite. In the bracket, a coefficient close to ±1 becomes fixed.
    """
    scale = split(leader)[0]
    if not scale or not math.isfinite(scale):
        return
    is_free = _has_constant(leader)
    quotients = []
    for term in parts:
        coefficient, rest = split(term)
        ratio = coefficient / scale
        if abs(abs(ratio) - 1) < (ALIKE if is_free else 1e-12):
            lead = number(round(ratio))
        else:
            lead = constant(ratio) if is_free or _has_constant(term) else number(ratio)
        quotients.append(product(lead, *_quotient(rest, common)))
    yield [(constant(scale) if is_free else number(scale), 1), *common], add(quotients)


def bracketings(parts: list[Factors]) -> Iterator[tuple[Factors, Expr]]:
    """Ways to take one term's coefficient, or the whole term, out of a sum. Each is a pair: the
    factors that come out, and the bracket that is left."""
    for term in parts:
        yield from _taken_out(parts, term, [])
        if rest := split(term)[1]:
            yield from _taken_out(parts, term, rest)


def factored(parts: list[Factors]) -> Iterator[Expr]:
    """The sum with a term's coefficient, a whole term, or what some terms share taken out."""
    for outside, inside in bracketings(parts):
        yield product(*outside, inside)
    bases = dict.fromkeys(base for term in parts for base, _ in split(term)[1])
    subsets = {tuple(i for i, term in enumerate(parts) if base in dict(term)) for base in bases}
    for subset in sorted(subsets.union(combinations(range(len(parts)), 2))):
        chosen = [parts[i] for i in subset]
        powers = {base: [dict(term).get(base, 0) for term in chosen] for base in bases}
        common = [(base, min(ns, key=abs)) for base, ns in powers.items() if min(ns) * max(ns) > 0]
        if len(subset) > 1:
            for outside, inside in _taken_out(chosen, chosen[0], common):
                yield _replacing(parts, subset, product(*outside, inside))


def completed_squares(parts: list[Factors]) -> Iterator[Expr]:
    """The sum with a·u² + b·u·v written as a·(u + b/2a·v)² - b²/4a·v²."""
    for pair in permutations(range(len(parts)), 2):
        (a, square), (b, cross) = (split(parts[at]) for at in pair)
        for u, exponent in square:
            if exponent == 2 and a and (u, 1) in cross:
                shared = [factor for factor in square if factor != (u, 2)]
                v = [factor for factor in _quotient(cross, shared) if factor != (u, 1)]
                shifted = apply("+", u, product(constant(b / (2 * a)), *v))
                v_squared = ((base, 2 * n) for base, n in v)
                excess = product(constant(-b * b / (4 * a)), *shared, *v_squared)
                yield _replacing(parts, pair, product(constant(a), *shared, (shifted, 2)), excess)


def perfect_squares(parts: list[Factors]) -> Iterator[Expr]:
    """The sum multiplied out, with each a·u² + 2ab·u·v + ab²·v² in it written as a·(u + b·v)²."""
    left: dict[frozenset, float] = {}  # the coefficient of each product that is in no square yet
    pieces = [split(piece) for term in parts for piece in _multiplied_out(term)]
    for coefficient, rest in pieces:
        key = frozenset((base, sum(n for b, n in rest if b == base)) for base, _ in rest)
        left[key] = left.get(key, 0.0) + coefficient
    squares = []
    for u, v in combinations(dict.fromkeys(base for _, rest in pieces for base, _ in rest), 2):
        keys = [frozenset(key) for key in ([(u, 2)], [(u, 1), (v, 1)], [(v, 2)])]
        a, b, c = (left.get(key, 0.0) for key in keys)
        if a and b and math.isclose(b / a * b, 4 * c, rel_tol=NEARLY_SQUARE):
            shifted = apply("+", u, apply("*", _coefficient(b / (2 * a)), v))
            squares.append(product(_coefficient(a), (shifted, 2)))
            for key in keys:
                left.pop(key, None)
    if squares:
        others = [product(_coefficient(c), *sorted(key, key=repr)) for key, c in left.items()]
        yield add(squares + others)


def _multiplied_out(term: Factors) -> list[Factors]:
    """The terms that result when a term's first bracket, if it has one, is multiplied out."""
    for at, (base, n) in enumerate(term):
        if base.op in SUMS and n == 1:
            return [without(term, at) + factors(inner) for inner in terms(base)]
    return [term]


def _coefficient(value: float) -> Expr:
    """The fixed number ±1 if the value is close to that, and otherwise a free constant."""
    return number(round(value)) if abs(abs(value) - 1) < NEARLY_ONE else constant(value)


def joined_terms(parts: list[Factors]) -> Iterator[Expr]:
    """The sum with two logarithms made one, or with a sine and a cosine made one wave."""
    for pair in combinations(range(len(parts)), 2):
        (a, first), (b, second) = (split(parts[at]) for at in pair)
        for u, v in ((u, v) for u, m in first for v, n in second if m == n == 1):
            if u.op == v.op == "log":
                size = a
                argument = apply("*" if a * b > 0 else "/", u.argument, v.argument)
            elif {u.op, v.op} == {"sin", "cos"}:
                size = math.hypot(a, b)
                phase = math.atan2(b if u.op == "sin" else -b, a)
                argument = apply("+", u.argument, constant(phase))
            else:
                continue
            rest = [factor for factor in first if factor[0] != u]
            yield _replacing(parts, pair, product(constant(size), apply(u.op, argument), *rest))
