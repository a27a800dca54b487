"""A normal form in which the spellings of one function are equal: `a*(x + b)` and `c + x*d`.

Every function is one `Term`: a coefficient times powers of factors. A sum is a factor too, with all
that its terms have in common taken out, so that x/y + 1 is (x + y)/y. Unlike the search's canonical
form (`algebra/canonical.py`), this looks through brackets, and is not made for speed.

A part is *open* if it holds a free constant. Open parts never cancel or merge, because each has
constants of its own. A factor is *plain* if it is neither open nor a sum.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

from proged_widgets.algebra import arrange
from proged_widgets.algebra.canonical import MAX_EXPONENT
from proged_widgets.algebra.functions import EXTREMA, OPERATIONS
from proged_widgets.algebra.tree import Expr, variables

# A coefficient is a number, or one of these two. FIXED stands for any number that is not free.
FREE, FIXED = "free", "fixed"
Coefficient = float | str
REMEMBERED = 4096  # answers of each cached function. A choice: enough for a leaderboard


class Factor(str):
    """A variable, a sum of terms, or a function of terms.

    It is a string that describes it in full, so it is quick to compare, to sort and to look up.
    """

    op: str  # "var", "+", "**" or the name of a function
    args: tuple[Term, ...]
    is_open: bool
    is_plain: bool

    def __repr__(self) -> str:
        return str(self)


Powers = tuple[tuple[Factor, float], ...]  # factors with whole or half exponents, in order


class Term(NamedTuple):
    """A function in normal form."""

    coefficient: Coefficient
    powers: Powers = ()

    @property
    def is_open(self) -> bool:
        """Whether one of its factors holds a free constant. The coefficient does not count."""
        return any(factor.is_open for factor, _ in self.powers)


CONSTANT = Term(FREE)


def factor_of(op: str, args: Iterable[Term] = (), name: str = "") -> Factor:
    """The factor that applies an operation to some terms, or the variable of this name."""
    args = tuple(args)
    factor = Factor(f"{op}{name!r}{[*map(tuple, args)]}")
    factor.op = op
    factor.args = args
    factor.is_open = any(arg.coefficient == FREE or arg.is_open for arg in args)
    factor.is_plain = op != "+" and not factor.is_open
    return factor


def alone(factor: Factor) -> Term:
    """The term that is just this factor."""
    return Term(1.0, ((factor, 1.0),))


def scaled(term: Term, by: Coefficient) -> Term:
    """The term with its coefficient multiplied by another."""
    return Term(_combined(term.coefficient, by, float.__mul__), term.powers)


def _combined(a: Coefficient, b: Coefficient, operation: Callable) -> Coefficient:
    """The sum or the product of two coefficients. A free one absorbs any other."""
    if FREE in (a, b):
        return FREE
    if FIXED in (a, b):
        return FIXED
    number = operation(a, b)
    whole = round(number, 0)
    return whole if math.isclose(number, whole) else number  # 7 * (5/7) must be 5 again


def product(coefficient: Coefficient, powers: Iterable[tuple[Factor, float]]) -> Term:
    """The normal form of a coefficient times these powers, which may be in any order."""
    exponents = Counter[tuple[Factor, bool]]()
    for factor, n in powers:
        if factor.op in ("exp", "**") and factor.args[-1].coefficient == FREE:
            n = abs(n)  # 1/exp(c*x) is exp(c*x), with another c
        if coefficient == FREE and n % 1 == 0 and len(fixed_terms(factor)) == 1:
            factor = _sum_factor(Term(FREE, one.powers) for one in factor.args)  # c*(x + c)
        exponents[factor, factor.is_open and n < 0] += n  # type: ignore[assignment]
    return Term(coefficient, tuple(sorted((key[0], n) for key, n in exponents.items() if n)))


def fixed_terms(factor: Factor) -> list[Term]:
    """The terms of a sum whose coefficients are not free. Any other factor has none."""
    return [one for one in factor.args if one.coefficient != FREE] if factor.op == "+" else []


def is_all_free(factor: Factor) -> bool:
    """Whether a factor is a sum in which every term has a free coefficient."""
    return factor.op == "+" and not fixed_terms(factor)


@lru_cache(REMEMBERED)
def raised(term: Term, n: float) -> Term:
    """The term to the power n. Raises ZeroDivisionError for a negative power of 0."""
    coefficient = term.coefficient
    if not isinstance(coefficient, str):
        coefficient **= n
    return product(coefficient, ((factor, m * n) for factor, m in term.powers))


def expanded(term: Term) -> tuple[Term, ...]:
    """The terms that add up to this one, which is multiplied out if it is a sum times plain
    factors.

    c*(x + y) stays whole, since c*x + c*y would have two constants.
    """
    match [power for power in term.powers if not power[0].is_plain]:
        case [(bracket, 1)] if bracket.op == "+":
            if term.coefficient != FREE or is_all_free(bracket):
                rest = [power for power in term.powers if power[0].is_plain]
                parts = (scaled(one, term.coefficient) for one in bracket.args)
                return tuple(product(one.coefficient, (*one.powers, *rest)) for one in parts)
    return (term,) if term.coefficient else ()


@lru_cache(REMEMBERED)
def summed(parts: tuple[Term, ...]) -> Term:
    """The normal form of the sum of some terms, each of which is `expanded` already."""
    like = dict[Powers, Coefficient]()
    terms = []
    for one in parts:
        if one.is_open:
            terms.append(one)
        else:
            like[one.powers] = _combined(like.get(one.powers, 0.0), one.coefficient, float.__add__)
    terms += [Term(coefficient, powers) for powers, coefficient in like.items() if coefficient]
    if len(terms) < 2:
        return terms[0] if terms else Term(0.0)
    exponents = [dict(one.powers) for one in terms]
    plain = {factor for own in exponents for factor in own if factor.is_plain}
    common = [(factor, min(own.get(factor, 0.0) for own in exponents)) for factor in plain]
    divisor = [(factor, -n) for factor, n in common]
    terms = _in_order(product(one.coefficient, (*one.powers, *divisor)) for one in terms)
    # The first number comes out too. Without a number, FIXED or FREE does.
    coefficients = [one.coefficient for one in terms]
    scale: Coefficient = FIXED if FIXED in coefficients else FREE
    if numbers := [one for one in coefficients if not isinstance(one, str)]:
        scale = numbers[0]
        terms = [scaled(one, 1 / numbers[0]) for one in terms]
    return product(scale, [(_sum_factor(terms), 1.0), *common])


def _in_order(terms: Iterable[Term]) -> list[Term]:
    """The terms of a sum, sorted by their factors."""
    return sorted(terms, key=lambda one: (one.powers, str(one.coefficient)))


def _sum_factor(terms: Iterable[Term]) -> Factor:
    """The factor that is the sum of these terms."""
    return factor_of("+", _in_order(terms))


def called(op: str, args: list[Term]) -> Term:
    """The normal form of a function of some terms, or of a power with any exponent."""
    first = args[0]
    if op == "sqrt" and first.coefficient == 1 and is_monomial(first, remainder=0):
        return raised(first, 0.5)
    parity = OPERATIONS[op].parity
    if parity and isinstance(first.coefficient, float) and first.coefficient < 0:
        return scaled(called(op, [scaled(first, -1.0)]), float(parity))
    return alone(factor_of(op, _in_order(args) if op in EXTREMA else args))


def is_monomial(term: Term, remainder: float) -> bool:
    """Whether a term has only plain factors, and their exponents are all whole (if `remainder` is
    0) or all halves (if it is 0.5).
    """
    return all(factor.is_plain and n % 1 == remainder for factor, n in term.powers)


Keeps = Callable[[float], bool]
"""Says whether a number is to stay as it is. The number -1 stands for a leading minus sign."""


def normal_form(expr: Expr, keeps: Keeps) -> Term:
    """The function that a formula computes, with a free constant for each number that is not kept.

    A factor of 1, the sign between two terms, and whole and half exponents always stay. Raises
    ArithmeticError for a formula such as x/0.
    """
    parts = [_signed_term(term, keeps) for term in arrange.terms(expr)]
    total = summed(tuple(one for _, term in parts for one in expanded(term)))
    if all(is_negative for is_negative, _ in parts) and not keeps(-1):
        return product(FREE, total.powers)
    return total


def _signed_term(expr: Expr, keeps: Keeps) -> tuple[bool, Term]:
    """Whether a product needs a minus sign before it, and its normal form."""
    bases = arrange.factors(expr)
    number = 1.0
    others = []
    for base, n in bases:
        if base.op in ("number", "pi"):
            number *= float(base.value) ** n
        elif abs(n) > MAX_EXPONENT and variables(base):
            others.append(called("**", [_base(base, keeps), CONSTANT]))
        else:
            others.append(raised(_base(base, keeps), n))
    has_numerator = any(n > 0 and variables(base) for base, n in bases)
    is_kept = (abs(number) == 1 and has_numerator) or keeps(abs(number))
    term = Term(number if is_kept else FREE)
    for other in others:
        term = Term(scaled(term, other.coefficient).coefficient, term.powers + other.powers)
    has_difference = any(base.op == "-" and n % 2 for base, n in bases)  # -(x - y) is y - x
    is_negative = number < 0 and term.coefficient != FREE and not has_difference
    return is_negative, product(term.coefficient, term.powers)


def _base(expr: Expr, keeps: Keeps) -> Term:
    """The normal form of one factor of a product, other than a plain number."""
    if not variables(expr):
        return CONSTANT
    if expr.op == "var":
        return alone(factor_of("var", name=expr.name))
    if expr.op in ("+", "-"):
        return normal_form(expr, keeps)
    args = [normal_form(arg, keeps) for arg in expr.args]
    if expr.op == "**" and not variables(expr.right):
        n = normal_form(expr.right, lambda _: True).coefficient
        if isinstance(n, float) and n % 0.5 == 0 and abs(n) <= MAX_EXPONENT:
            return raised(called("sqrt", args[:1]), 2 * n) if n % 1 else raised(args[0], n)
    return called(expr.op, args)
