"""Sums and products as lists, and the order in which a textbook writes them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import reduce

from proged_widgets.algebra.functions import EXTREMA, FUNCTIONS, OPERATIONS
from proged_widgets.algebra.tree import Expr, apply, number, variable, variables, walk

Factors = list[tuple[Expr, int]]  # bases and their whole exponents
Signed = list[tuple[bool, Expr]]  # terms, each after whether it is subtracted
ONE = number(1)


def terms(expr: Expr) -> list[Expr]:
    """The terms that add up to an expression."""
    if expr.op not in ("+", "-"):
        return [expr]
    left, right = map(terms, expr.args)
    return left + (right if expr.op == "+" else [apply("*", number(-1), term) for term in right])


def factors(expr: Expr, exponent: int = 1) -> Factors:
    """The factors that multiply to expr^exponent."""
    if expr.op in ("*", "/"):
        left, right = expr.args
        return factors(left, exponent) + factors(right, exponent if expr.op == "*" else -exponent)
    if expr.op == "neg":
        return [(number(-1), exponent), *factors(expr.args[0], exponent)]
    if expr.op == "**" and expr.args[1].op == "number" and expr.args[1].value % 1 == 0:
        return factors(expr.args[0], exponent * int(expr.args[1].value))
    return [(expr, exponent)]


def add(parts: Iterable[Expr]) -> Expr:
    """The sum of one or more parts."""
    return reduce(lambda left, right: apply("+", left, right), parts)


def signed_terms(expr: Expr) -> Signed:
    """The terms of a sum as it is written: a bracket stays one term."""
    parts = []
    while expr.op in ("+", "-"):
        parts.append((expr.op == "-", expr.args[1]))
        expr = expr.args[0]
    parts.append((True, expr.args[0]) if expr.op == "neg" else (False, expr))
    return parts[::-1]


def signed_sum(parts: Signed) -> Expr:
    """The sum of one or more terms, in the order given."""
    negative, total = parts[0]
    total = apply("neg", total) if negative else total
    for negative, term in parts[1:]:
        total = apply("-" if negative else "+", total, term)
    return total


def multiply(parts: Factors) -> Expr:
    """The product of factors, as one numerator over one denominator."""

    def side(sign: int) -> Expr:
        powers = [
            base if n * sign == 1 else apply("**", base, number(n * sign))
            for base, n in parts
            if n * sign > 0 and base != ONE
        ]
        return reduce(lambda left, right: apply("*", left, right), powers) if powers else ONE

    above = side(1)
    below = side(-1)
    return above if below == ONE else apply("/", above, below)


def power_product(powers: Iterable[tuple[Expr, Fraction | float]]) -> Expr:
    """The product of the bases' powers, with the half powers under one root."""
    parts = list[tuple[Expr, int]]()
    halves = list[tuple[Expr, int]]()
    for base, n in powers:
        if 2 * n % 1:
            parts.append((apply("**", base, number(abs(Fraction(n)))), 1 if n > 0 else -1))
        else:
            parts.append((base, int(n)))
            halves += [(base, 1 if n > 0 else -1)] * bool(n % 1)
    return multiply([*parts, (apply("sqrt", multiply(halves)) if halves else ONE, 1)])


def monomial(powers: Mapping[str, Fraction]) -> Expr:
    """The product of these powers of variables."""
    return power_product((variable(name), n) for name, n in powers.items())


def arrange(expr: Expr, columns: Sequence[str]) -> Expr:
    """The same function in textbook order: numbers, variables, brackets, then functions."""
    return _sum((_arrange_term(term, columns) for term in terms(expr)), columns)


def _sum(parts: Iterable[tuple[bool, Expr]], columns: Sequence[str]) -> Expr:
    """The sum of arranged terms, each with whether it is negative. Negative ones go last."""
    signed = list(parts)
    if len(signed) > 1:
        signed.sort(key=lambda pair: (pair[0], _term_order(pair[1], columns)))
    return signed_sum(signed)


def _term_order(term: Expr, columns: Sequence[str]) -> tuple[int, int, list[int]]:
    """A leading 1 first and other lone numbers last; between them, by size and by column."""
    used = sorted(columns.index(name) for name in variables(term))
    place = 0 if term == ONE else 1 if used else 2
    return place, sum(node.op not in ("const", "number", "*") for node in walk(term)), used


def _arrange_term(term: Expr, columns: Sequence[str]) -> tuple[bool, Expr]:
    """Whether a term is negative, and the rest of it in order."""
    ratio = Fraction(1)
    parts = []
    for base, n in factors(term):
        if base.op == "number" and base.value:
            ratio *= Fraction(base.value) ** n
        elif base.op == "const" and base.value < 0:
            ratio *= (-1) ** abs(n)
            parts.append((base._replace(value=-base.value), n))
        else:
            negative, base = _arrange_factor(base, columns)
            ratio *= (-1) ** abs(n * negative)
            parts.append((base, n))
    for at, (base, n) in enumerate(parts):  # -(x - 1) is 1 - x
        if ratio < 0 and base.op == "-" and n % 2:
            ratio = -ratio
            parts[at] = (_negated(base, columns), n)
    parts = sorted(_join_roots(parts), key=lambda part: _factor_order(part[0], columns))
    if ratio.denominator > 1000:  # a decimal, which is printed as one
        return ratio < 0, multiply([(number(abs(ratio)), 1), *parts])
    whole = [(number(abs(ratio.numerator)), 1), (number(ratio.denominator), -1)]
    return ratio < 0, multiply(whole + parts) if parts else number(abs(ratio))


def _arrange_factor(base: Expr, columns: Sequence[str]) -> tuple[bool, Expr]:
    """Whether a minus sign comes out of a bracket or a function, and what is left, in order."""
    if not base.args:
        return False, base
    if base.op in ("+", "-"):
        base = arrange(base, columns)
        return (True, _negated(base, columns)) if _is_negative(base) else (False, base)
    args = tuple(arrange(argument, columns) for argument in base.args)
    if base.op in EXTREMA:  # a limit goes last
        args = tuple(sorted(args, key=lambda arg: (not variables(arg), _term_order(arg, columns))))
    parity = OPERATIONS[base.op].parity if base.op in FUNCTIONS else 0
    if parity and _is_negative(args[0]):
        return parity < 0, apply(base.op, _negated(args[0], columns))
    return False, base._replace(args=args)


def _is_negative(arranged: Expr) -> bool:
    """Whether every term has a minus sign."""
    return terms(arranged)[0].op == "neg"


def _negated(arranged: Expr, columns: Sequence[str]) -> Expr:
    """Minus an arranged sum, in order again."""
    return _sum(((not negative, term) for negative, term in signed_terms(arranged)), columns)


def _join_roots(parts: Factors) -> Factors:
    """The factors, with x·√x written as x^(3/2)."""
    for root, n in parts:
        if root.op != "sqrt" or root.args[0].op != "var":
            continue
        power = Fraction(n, 2) + sum(m for base, m in parts if base == root.args[0])
        if power.denominator == 2 and abs(power) > 1:
            rest = [part for part in parts if part[0] not in (root, root.args[0])]
            joined = apply("**", root.args[0], number(abs(power)))
            return [(joined, 1 if power > 0 else -1), *_join_roots(rest)]
    return parts


def _factor_order(base: Expr, columns: Sequence[str]) -> tuple[int, list[int]]:
    """Where a factor stands in its product."""
    used = [columns.index(name) for name in variables(base)]
    if base.op == "**":
        base = base.args[0]
    return {"var": 1, "+": 2, "-": 2, "sqrt": 3, "exp": 4}.get(base.op, 5) if used else 0, used
