"""A formula with a textbook's abbreviations undone, for grammars that cannot write them."""

from proged_widgets.algebra.arrange import Signed, factors, multiply, signed_sum, signed_terms
from proged_widgets.algebra.tree import EXTREMA, FUNCTIONS, Expr, apply, fold
from proged_widgets.grammar.formulas.terminals import is_fixed

MOST_REPEATS = 100


def longhand(expr: Expr) -> Expr:
    """The same function, with 2*x as x + x, c*(x + y) as c*x + c*y, and numbers added last."""

    def within(node: Expr, args: list[Expr]) -> Expr:
        is_call = node.op in FUNCTIONS + EXTREMA
        return node._replace(args=tuple(_sum(arg) if is_call else _bracket(arg) for arg in args))

    return _sum(fold(expr, within))


def _bracket(expr: Expr) -> Expr:
    """An operand, in longhand if it is a sum."""
    return _sum(expr) if expr.op in ("+", "-") else expr


def _sum(expr: Expr) -> Expr:
    """A sum with its own terms in longhand."""
    parts = [
        (negative ^ inner, part)
        for negative, term in signed_terms(expr)
        for inner, part in _parts(term)
    ]
    return signed_sum(sorted(parts, key=lambda pair: is_fixed(pair[1])))


def _parts(term: Expr) -> Signed:
    """The terms for which one term stands."""
    (lead, power), *rest = factors(term)
    if rest and power == 1 and lead.op == "number" and lead.value in range(2, MOST_REPEATS + 1):
        return [(False, multiply(rest))] * int(lead.value)
    if term.op == "*" and term.args[0].op == "const":
        return [(sign, apply("*", lead, part)) for sign, part in signed_terms(term.args[1])]
    return [(False, term)]
