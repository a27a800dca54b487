"""Other ways to write an expression, and shorter ones that may fit as well.

None of them has to be an identity: each is refitted, and kept only if the posterior rises.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import combinations

from proged_widgets.algebra.arrange import ONE, Factors, add, factors, multiply, terms
from proged_widgets.algebra.tree import Expr, apply, constant, number, variables

Rewrite = Callable[[Expr], Iterator[Expr]]
SUMS, PRODUCTS = ("+", "-"), ("*", "/")


def everywhere(rewrite: Rewrite, expr: Expr, parent: str = "") -> Iterator[Expr]:
    """The expression with one node rewritten, for every node that heads a whole sum or product."""
    if not any(expr.op in kind and parent in kind for kind in (SUMS, PRODUCTS)):
        yield from rewrite(expr)
    for index, argument in enumerate(expr.args):
        for new in everywhere(rewrite, argument, expr.op if index == 0 else ""):
            yield expr._replace(args=(*expr.args[:index], new, *expr.args[index + 1 :]))


def prunings(expr: Expr) -> Iterator[Expr]:
    """The node without one of its terms, factors or powers, or without its function."""
    if expr.op in SUMS:
        parts = terms(expr)
        yield from (add(_without(parts, index)) for index in range(len(parts)))
    elif expr.op in PRODUCTS:
        powers = factors(expr)
        for index, (base, n) in enumerate(powers):
            yield multiply([*_without(powers, index), (base, n - 1 if n > 0 else n + 1)])
            if abs(n) > 1:
                yield multiply(_without(powers, index))
    elif expr.op == "**" and expr.args[1].op == "const":
        exponent = float(expr.args[1].value)
        for step in {round(exponent), Fraction(round(2 * exponent), 2)}:
            yield apply("**", expr.args[0], number(step))
    elif expr.args:
        yield expr.args[0]


def limits(expr: Expr) -> Iterator[Expr]:
    """What an extreme power imitates: a logarithm, or an exponential."""
    if expr.op != "**" or expr.args[1].args:
        return
    base, exponent = expr.args[0], float(expr.args[1].value)
    if 0 < abs(exponent) < 0.1:
        yield apply("+", ONE, apply("*", constant(exponent), apply("log", base)))
    if abs(exponent) > 8 and base.op in SUMS:
        offset = sum(_split(factors(term))[0] for term in terms(base) if not variables(term))
        if offset and (varying := [term for term in terms(base) if variables(term)]):
            inside = apply("*", constant(exponent / offset), add(varying))
            yield apply("*", constant(1.0), apply("exp", inside))


def reshapings(expr: Expr) -> Iterator[Expr]:
    """The node written another way."""
    if expr.op in SUMS:
        parts = _tied([factors(term) for term in terms(expr)])
        yield from _factored(parts)
        yield from _completed_squares(parts)
        yield from _joined_terms(parts)
    elif expr.op in PRODUCTS:
        yield from _gathered_powers(expr)
        yield from expansions(expr)
        yield from _joined_factors(factors(expr))
    elif expr.op in ("exp", "sin", "cos"):
        yield from _shifted(expr)
    elif expr.op in ("sqrt", "**"):
        yield from _gathered_powers(expr)
    if expr.op in ("sqrt", "**", "log") and expr.args[0].op in SUMS + PRODUCTS:
        yield from _pulled_out(expr)


def expansions(expr: Expr) -> Iterator[Expr]:
    """A product with all else, or one other factor, multiplied into one of its brackets."""
    powers = factors(expr)
    for index, (bracket, n) in enumerate(powers):
        inside, root = (bracket.args[0], 2) if bracket.op == "sqrt" else (bracket, 1)
        others = _without(powers, index)
        if inside.op not in SUMS or abs(n) != 1:
            continue
        for moved in [others, *([other] for other in others if len(others) > 1)]:
            scale = [(base, m * n * root) for base, m in moved]
            spread = add(multiply([*scale, (term, 1)]) for term in terms(inside))
            kept = [other for other in others if other not in moved]
            yield multiply([*kept, (apply("sqrt", spread) if root == 2 else spread, n)])


def _without(items: list, *indices: int) -> list:
    """A list less some of its items."""
    return [item for index, item in enumerate(items) if index not in indices]


def _tied(parts: list[Factors]) -> list[Factors]:
    """The terms, with factors that differ only slightly in their constants made the same."""
    bases = [base for term in parts for base, _ in term if base.args]
    same = {base: next(other for other in bases if _are_alike(base, other)) for base in bases}
    return [[(same.get(base, base), n) for base, n in term] for term in parts]


def _are_alike(a: Expr, b: Expr) -> bool:
    """Whether two expressions differ only by a few percent in their constants."""
    close = a is b or (a.op, a.name) == (b.op, b.name) and math.isclose(a.value, b.value, rel_tol=0.05)
    return close and all(map(_are_alike, a.args, b.args))


def _split(term: Factors) -> tuple[float, Factors]:
    """A term's coefficient, and its other factors."""
    scalars = [(base, n) for base, n in term if base.op in ("const", "number", "pi")]
    coefficient = math.prod(float(base.value) ** n for base, n in scalars if base.value or n > 0)
    return coefficient, [factor for factor in term if factor not in scalars]


def _divided(parts: list[Factors], scale: float, common: Factors, free: bool) -> Expr:
    """The sum of terms divided by scale · common. A coefficient that becomes ±1 is then fixed."""
    quotients = []
    for term in parts:
        coefficient, rest = _split(term)
        ratio, was_free = coefficient / scale, any(base.op == "const" for base, _ in term)
        if abs(abs(ratio) - 1) < (0.05 if free else 1e-12):
            lead = number(round(ratio))
        else:
            lead = constant(ratio) if free or was_free else number(Fraction(ratio))
        left = [factor for factor in rest if factor not in common]
        quotients.append(
            multiply([(lead, 1), *left, *((b, -n) for b, n in common if (b, n) not in rest)])
        )
    return add(quotients)


def _gauges(parts: list[Factors]) -> Iterator[tuple[Factors, Expr]]:
    """Ways to write a sum as a factor times a bracket: what is outside, and what is inside."""
    for term in parts:
        scale, rest = _split(term)
        free = any(base.op == "const" for base, _ in term)
        if scale and math.isfinite(scale):
            lead = constant(scale) if free else number(Fraction(scale))
            for common in ([], rest) if rest else ([],):
                yield [(lead, 1), *common], _divided(parts, scale, common, free)


def _factored(parts: list[Factors]) -> Iterator[Expr]:
    """A sum with a term's coefficient, a whole term, or what some terms share taken out."""
    for outside, inside in _gauges(parts):
        yield multiply([*outside, (inside, 1)])
    shared = dict.fromkeys(base for term in parts for base, _ in _split(term)[1])
    groups = {tuple(i for i, term in enumerate(parts) if base in dict(term)) for base in shared}
    for group in sorted(groups | set(combinations(range(len(parts)), 2))):
        chosen, others = [parts[i] for i in group], map(multiply, _without(parts, *group))
        powers = {base: [dict(term).get(base, 0) for term in chosen] for base in shared}
        common = [(b, min(ns, key=abs)) for b, ns in powers.items() if min(ns) * max(ns) > 0]
        scale, free = _split(chosen[0])[0], any(base.op == "const" for base, _ in chosen[0])
        if len(group) > 1 and scale and math.isfinite(scale):
            lead = constant(scale) if free else number(Fraction(scale))
            yield add(
                [
                    multiply([(lead, 1), *common, (_divided(chosen, scale, common, free), 1)]),
                    *others,
                ]
            )


def _completed_squares(parts: list[Factors]) -> Iterator[Expr]:
    """A sum with a·u² + b·u·v written as a·(u + b/2a·v)², less what that adds."""
    for i, j in ((i, j) for i in range(len(parts)) for j in range(len(parts)) if i != j):
        (a, square), (b, cross) = _split(parts[i]), _split(parts[j])
        for base in (base for base, n in square if n == 2 and a and (base, 1) in cross):
            scale = [factor for factor in square if factor != (base, 2)]
            v = [f for f in cross if f != (base, 1) and f not in scale]
            v += [(other, -n) for other, n in scale if (other, n) not in cross]
            shifted = apply("+", base, multiply([(constant(b / (2 * a)), 1), *v]))
            added = multiply([(constant(-b * b / (4 * a)), 1), *scale, *((u, 2 * n) for u, n in v)])
            whole = multiply([(constant(a), 1), *scale, (shifted, 2)])
            yield add([whole, added, *map(multiply, _without(parts, i, j))])


def _joined_terms(parts: list[Factors]) -> Iterator[Expr]:
    """A sum with two logarithms made one, or a sine and a cosine made one wave."""
    for i, j in combinations(range(len(parts)), 2):
        (a, first), (b, second) = _split(parts[i]), _split(parts[j])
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
            yield add([multiply(joined + rest), *map(multiply, _without(parts, i, j))])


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
                [*_without(powers, index), (apply("exp", apply("*", number(n), base.args[0])), 1)]
            )
        if base.op == "**" and n != 1:
            yield multiply(
                [
                    *_without(powers, index),
                    (apply("**", base.args[0], apply("*", number(n), base.args[1])), 1),
                ]
            )
    for i, j in combinations(range(len(powers)), 2):
        (u, m), (v, n), others = powers[i], powers[j], _without(powers, i, j)
        if u.op == v.op == "exp":
            total = add(apply("*", number(k), w.args[0]) for w, k in ((u, m), (v, n)))
            yield multiply([*others, (apply("exp", total), 1)])
        elif u.op == v.op == "sqrt":
            yield multiply(
                [*others, (apply("sqrt", multiply([(u.args[0], m), (v.args[0], n)])), 1)]
            )
        elif u.op == v.op == "**":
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
    shift = sum(_split(factors(term))[0] for term in parts if not variables(term))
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
        splits = list(_gauges([factors(term) for term in terms(inside)]))
    else:
        powers = factors(inside)
        splits = [([power], multiply(_without(powers, i))) for i, power in enumerate(powers)]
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
