"""Sums and products as lists, and the order in which a textbook writes them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce

from proged_widgets.algebra.functions import EXTREMA, FUNCTIONS, OPERATIONS
from proged_widgets.algebra.tree import Expr, apply, number, variable, variables, walk

Factors = list[tuple[Expr, int]]  # bases and their whole exponents
Signed = list[tuple[bool, Expr]]  # terms, each after whether it is subtracted
ONE = number(1)
LARGEST_DENOMINATOR = 1000  # a choice: a coefficient with a larger one is printed as a decimal


def terms(expr: Expr) -> list[Expr]:
    """The terms that add up to an expression. A subtracted term gets the factor -1."""
    if expr.op not in ("+", "-"):
        return [expr]
    left, right = map(terms, expr.args)
    return left + (right if expr.op == "+" else [apply("*", number(-1), term) for term in right])


def factors(expr: Expr, exponent: int = 1) -> Factors:
    """The bases and whole exponents whose product is expr^exponent."""
    if expr.op in ("*", "/"):
        right = factors(expr.right, exponent if expr.op == "*" else -exponent)
        return factors(expr.left, exponent) + right
    if expr.op == "neg":
        return [(number(-1), exponent), *factors(expr.argument, exponent)]
    if expr.op == "**" and expr.right.op == "number" and expr.right.value % 1 == 0:
        return factors(expr.argument, exponent * int(expr.right.value))
    return [(expr, exponent)]


def add(parts: Iterable[Expr]) -> Expr:
    """The sum of one or more parts."""
    return reduce(partial(apply, "+"), parts)


def signed_terms(expr: Expr) -> Signed:
    """The terms of a sum as it is written, each after whether it is subtracted. A sum in brackets
    stays one term.
    """
    parts = []
    while expr.op in ("+", "-"):
        parts.append((expr.op == "-", expr.right))
        expr = expr.left
    parts.append((True, expr.argument) if expr.op == "neg" else (False, expr))
    return parts[::-1]


def signed_sum(parts: Signed) -> Expr:
    """The sum of one or more pairs (is subtracted, term), in the order given."""
    negative, total = parts[0]
    total = apply("neg", total) if negative else total
    for negative, term in parts[1:]:
        total = apply("-" if negative else "+", total, term)
    return total


def multiply(parts: Factors) -> Expr:
    """The product of these bases to their exponents, as one numerator over one denominator."""

    def side(sign: int) -> Expr:
        powers = [
            base if n * sign == 1 else apply("**", base, number(n * sign))
            for base, n in parts
            if n * sign > 0 and base != ONE
        ]
        return reduce(partial(apply, "*"), powers) if powers else ONE

    above = side(1)
    below = side(-1)
    return above if below == ONE else apply("/", above, below)


def product(*parts: Expr | tuple[Expr, int]) -> Expr:
    """Like `multiply`, but each part is an expression or a pair of a base and its exponent."""
    return multiply([(part, 1) if isinstance(part, Expr) else part for part in parts])


def power_product(powers: Iterable[tuple[Expr, Fraction | float]]) -> Expr:
    """The product of these bases to any exponents. All the half powers go under one square root."""
    parts = []
    halves = []
    for base, n in powers:
        side = 1 if n > 0 else -1
        if 2 * n % 1:
            parts.append((apply("**", base, number(abs(n))), side))
        else:
            parts.append((base, int(n)))
            if n % 1:
                halves.append((base, side))
    return product(*parts, apply("sqrt", multiply(halves)) if halves else ONE)


def monomial(powers: Mapping[str, Fraction]) -> Expr:
    """The product of the named variables, each raised to its exponent."""
    return power_product((variable(name), n) for name, n in powers.items())


def arrange(expr: Expr, columns: Sequence[str]) -> Expr:
    """The same function in textbook order: numbers, variables, brackets, then functions."""
    return _sum((_arrange_term(term, columns) for term in terms(expr)), columns)


def _sum(parts: Iterable[tuple[bool, Expr]], columns: Sequence[str]) -> Expr:
    """The sum of arranged terms in textbook order. Each comes after whether it is subtracted, and
    those that are go last.
    """
    signed = list(parts)
    if len(signed) > 1:
        signed.sort(key=lambda pair: (pair[0], _term_order(pair[1], columns)))
    return signed_sum(signed)


def _term_order(term: Expr, columns: Sequence[str]) -> tuple[int, int, list[int]]:
    """The sort key of a term in a sum: a lone 1 comes first and other lone numbers last. Between
    them, terms go by size and then by column.
    """
    used = sorted(columns.index(name) for name in variables(term))
    place = 0 if term == ONE else 1 if used else 2
    return place, sum(node.op not in ("const", "number", "*") for node in walk(term)), used


def _arrange_term(term: Expr, columns: Sequence[str]) -> tuple[bool, Expr]:
    """Whether a term is negative, and the term without its sign and with its factors in textbook
    order.
    """
    ratio = Fraction(1)
    parts = []
    for base, n in factors(term):
        if base.op == "number" and base.value:
            ratio *= Fraction(base.value) ** n
        else:
            negative, base = _arrange_factor(base, columns)
            if negative and n % 2:
                ratio = -ratio
            parts.append((base, n))
    for at, (base, n) in enumerate(parts):  # -(x - 1) is 1 - x
        if ratio < 0 and base.op == "-" and n % 2:
            ratio = -ratio
            parts[at] = (_negated(base, columns), n)
    parts = sorted(_join_roots(parts), key=lambda part: _factor_order(part[0], columns))
    if not parts or ratio.denominator > LARGEST_DENOMINATOR:
        return ratio < 0, product(number(abs(ratio)), *parts)
    return ratio < 0, product(number(abs(ratio.numerator)), (number(ratio.denominator), -1), *parts)


def _arrange_factor(base: Expr, columns: Sequence[str]) -> tuple[bool, Expr]:
    """Whether a minus sign comes out of a factor, as it does from sin(-x), and the factor without
    that sign and in textbook order.
    """
    if base.op == "const" and base.value < 0:
        return True, base._replace(value=-base.value)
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
    """Whether every term of an arranged sum is subtracted. It is enough to look at the first, since
    subtracted terms go last.
    """
    return terms(arranged)[0].op == "neg"


def _negated(arranged: Expr, columns: Sequence[str]) -> Expr:
    """An arranged sum with the sign of every term changed, and put in textbook order again."""
    return _sum(((not negative, term) for negative, term in signed_terms(arranged)), columns)


def _join_roots(parts: Factors) -> Factors:
    """The factors, with x·√x written as x^(3/2)."""
    for root, n in parts:
        if root.op != "sqrt" or root.argument.op != "var":
            continue
        power = Fraction(n, 2) + sum(m for base, m in parts if base == root.argument)
        if power.denominator == 2 and abs(power) > 1:
            rest = [part for part in parts if part[0] not in (root, root.argument)]
            joined = apply("**", root.argument, number(abs(power)))
            return [(joined, 1 if power > 0 else -1), *_join_roots(rest)]
    return parts


def _factor_order(base: Expr, columns: Sequence[str]) -> tuple[int, list[int]]:
    """The sort key of a factor in a product: numbers, variables, brackets, roots, exponentials,
    then other functions.
    """
    used = [columns.index(name) for name in variables(base)]
    if base.op == "**":
        base = base.left
    return {"var": 1, "+": 2, "-": 2, "sqrt": 3, "exp": 4}.get(base.op, 5) if used else 0, used
