"""Other ways to say a formula, for grammars that cannot write it as it stands.

Longhand undoes a textbook's abbreviations. Stand-ins replace a +, a * or the constants, where a
slider at 0 has removed their rule.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import pairwise

from proged_widgets.algebra.arrange import Signed, factors, multiply, signed_sum, signed_terms
from proged_widgets.algebra.formula import CONSTANT, variable_token
from proged_widgets.algebra.functions import FUNCTION_NAMES
from proged_widgets.algebra.tree import Expr, apply, transform, variables, walk
from proged_widgets.grammar.formulas.styles import Speller, Style, Terminals, Tokens, is_fixed

# These numbers are choices, not tuned.
_MOST_REPEATS = 100  # the largest n for which n*x is written as x + x + ...
_LARGEST = 12  # the largest numerator or denominator that is written as a sum of variables
_BARE_BASE = 1000.0  # a power's base without brackets is as bad as this many more tokens

_NUMBER = "\0"  # begins the token of a number until it is written out


def longhand(expr: Expr) -> Expr:
    """The same function, with 2*x as x + x, c*(x + y) as c*x + c*y, and numbers added last."""

    def within(node: Expr) -> Expr:
        """The node, with the sums and the function arguments directly below it in longhand."""
        is_call = node.op in FUNCTION_NAMES
        sums = (_sum(arg) if is_call or arg.op in ("+", "-") else arg for arg in node.args)
        return node._replace(args=tuple(sums))

    return _sum(transform(expr, within))


def _sum(expr: Expr) -> Expr:
    """The sum with each term written out, as x + x for 2*x, and with its numbers last."""
    parts = [
        (negative ^ inner, part)
        for negative, term in signed_terms(expr)
        for inner, part in _parts(term)
    ]
    return signed_sum(sorted(parts, key=lambda pair: is_fixed(pair[1])))


def _parts(term: Expr) -> Signed:
    """The terms that one term abbreviates: x and x for 2*x, or c*x and c*y for c*(x + y)."""
    (lead, power), *rest = factors(term)
    if rest and power == 1 and lead.op == "number" and lead.value in range(2, _MOST_REPEATS + 1):
        return [(False, multiply(rest))] * int(lead.value)
    if term.op == "*" and term.left.op == "const":
        return [(sign, apply("*", lead, part)) for sign, part in signed_terms(term.right)]
    return [(False, term)]


def with_stand_ins(expr: Expr, terminals: Terminals, score: Callable[[Tokens], float]) -> Tokens:
    """The formula's tokens, written without the +, the * or the constants that a grammar lacks.

    a + b becomes a - const*b, a*b becomes a/(const/b), and 1/2 becomes x/(x + x). `score` gives a
    sentence's log probability in the grammar. The result is empty if the grammar lacks none of the
    three, or also lacks -, / or brackets.
    """
    x = next(map(variable_token, variables(expr)), "")
    probes = (x, "-", x, "/", "(", x, ")"), (x, "+", x), (x, "*", x), (CONSTANT,)
    is_open, has_plus, has_times, has_constants = (score(one) > -math.inf for one in probes)
    if not is_open or (has_plus and has_times and has_constants):
        return ()
    words = Terminals(terminals.tokens | {"+", "*"})
    preference = partial(_preference, words.power)
    if has_constants:
        words.numbers = {}
        tokens = Speller(words, Style(), preference).sum(expr)
        one: Tokens = (CONSTANT,)
        minus_one = one
    else:
        values = [1, *(node.value for node in walk(expr) if node.op == "number")]
        words.numbers = {n: f"{_NUMBER}{Fraction(n)}" for value in values for n in (value, -value)}
        literal = Speller(words, Style(numbers="literal"), preference).sum(expr)
        tokens = tuple(_without_numbers(literal, x))
        one = (x, "/", x)
        minus_one = ("(", *one, "-", *one, "-", *one, ")")
    if not has_plus:
        tokens = tuple(_without_plus(tokens, minus_one))
    return tokens if has_times else _without_times(tokens, one)


def _preference(power: str, tokens: Tokens) -> float:
    """A score by which to choose between spellings that the grammar cannot parse yet.

    Fewer tokens score higher. A `power` sign that does not follow a closing bracket scores very
    low.
    """
    bare = sum(before != ")" and token == power for before, token in pairwise(tokens))
    return -len(tokens) - _BARE_BASE * bare


def _without_numbers(tokens: Tokens, x: str) -> Iterator[str]:
    """The tokens, with each number built from the variable `x`.

    A small fraction becomes a ratio of sums, any other number a power of 2, and a leading minus
    becomes x - x -.
    """

    def times(n: int) -> Tokens:
        """The tokens of n*x."""
        if n < 1:
            return ("(", x, "-", *times(1 - n), ")")
        return (x,) if n == 1 else ("(", x, *("+", x) * (n - 1), ")")

    for before, token in pairwise(("(", *tokens)):
        if token == "-" and before in ("(", ","):
            yield from (x, "-", x)
        n = Fraction(token[1:]) if token.startswith(_NUMBER) else None
        if n is None and token != CONSTANT:
            yield token
        elif before == "**":
            yield CONSTANT
        elif n is None or max(abs(n.numerator), n.denominator) > _LARGEST:
            yield from ("(", *times(2), "/", x, ")", "**", CONSTANT)
        else:
            yield from ("(", *times(n.numerator), "/", *times(n.denominator), ")")


def _without_plus(tokens: Tokens, minus_one: Tokens) -> Iterator[str]:
    """The tokens without a plus sign: a + b becomes a - `minus_one` * b, and a + const becomes a -
    const.
    """
    for token, following in pairwise((*tokens, "")):
        yield "-" if token == "+" else token
        if token == "+" and following != CONSTANT:
            yield from (*minus_one, "*")


def _without_times(tokens: Tokens, one: Tokens) -> Tokens:
    """The tokens, with each product a * b written as a / ( one / b )."""
    while "*" in tokens:
        at = tokens.index("*")
        end = at + 1
        depth = 0
        while end < len(tokens) and (depth or tokens[end] not in set("+-*/,)")):
            depth += {"(": 1, ")": -1}.get(tokens[end], 0)
            end += 1
        factor = tokens[at + 1 : end]
        inverse = factor if factor == (CONSTANT,) else ("(", *one, "/", *factor, ")")
        tokens = (*tokens[:at], "/", *inverse, *tokens[end:])
    return tokens
