"""A sentence for a grammar whose slider stands at 0, so that it has no +, no * or no constants."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import accumulate, pairwise

from proged_widgets.algebra.sentence import CONSTANT, variable_token
from proged_widgets.algebra.tree import Expr, variables, walk
from proged_widgets.grammar.formulas.styles import Speller, Style, Tokens
from proged_widgets.grammar.formulas.terminals import Terminals

LARGEST = 12  # numerator or denominator that is written as a sum of variables
_NUMBER = "\0"  # begins the token of a number until it is written out


def by_detours(expr: Expr, terminals: Terminals, score: Callable[[Tokens], float]) -> Tokens:
    """The formula with a + b as a - const*b, a*b as a/(const/b), and 1/2 as x/(x + x), where the
    grammar needs that. `score` is a sentence's log probability. Empty if no detour can help."""
    x = next(map(variable_token, variables(expr)), "")
    probes = (x, "-", x, "/", "(", x, ")"), (x, "+", x), (x, "*", x), (CONSTANT,)
    is_open, has_plus, has_times, has_constants = (score(one) > -1e300 for one in probes)
    if not is_open or (has_plus and has_times and has_constants):
        return ()
    words = Terminals(terminals.tokens | {"+", "*"})
    numbers = (s * Fraction(n.value) for n in walk(expr) if n.op == "number" for s in (1, -1))
    words.numbers = {} if has_constants else {n: f"{_NUMBER}{n}" for n in (*numbers, Fraction(1))}
    style = Style(numbers="folded" if has_constants else "literal")
    tokens = Speller(words, style, lambda tokens: _preference(tokens, words.power)).sum(expr)
    one = (CONSTANT,) if has_constants else (x, "/", x)
    tokens = tokens if has_constants else tuple(_without_numbers(tokens, x))
    minus_one = one if has_constants else ("(", *one, "-", *one, "-", *one, ")")
    tokens = tokens if has_plus else tuple(_without_plus(tokens, minus_one))
    return tokens if has_times else _without_times(tokens, one)


def _preference(tokens: Tokens, power: str) -> float:
    """A stand-in for a score: the shorter the better, and a power's base in brackets."""
    bare = sum(pair[0] != ")" and pair[1] == power for pair in pairwise(tokens))
    return -len(tokens) - 1000.0 * bare


def _without_numbers(tokens: Tokens, x: str) -> Iterator[str]:
    """Small fractions as ratios of sums, any other number as a power of 2, and a leading minus as
    x - x -."""

    def times(n: int) -> Tokens:
        return (x,) if n == 1 else ("(", x, *(("+", x) * (n - 1) if n else ("-", x)), ")")

    for before, token in zip(("(", *tokens), tokens, strict=False):
        if token == "-" and before in ("(", ","):
            yield from (x, "-", x)
        n = Fraction(token[1:]) if token.startswith(_NUMBER) else None
        if n is None and token != CONSTANT:
            yield token
        elif before == "**":
            yield CONSTANT
        elif n is None or max(abs(n.numerator), n.denominator) > LARGEST:
            yield from ("(", *times(2), "/", x, ")", "**", CONSTANT)
        else:
            above = times(n.numerator) if n >= 0 else ("(", x, "-", *times(1 - n.numerator), ")")
            yield from ("(", *above, "/", *times(n.denominator), ")")


def _without_plus(tokens: Tokens, minus_one: Tokens) -> Iterator[str]:
    """Each added term subtracted, with its sign in a constant."""
    for token, following in zip(tokens, (*tokens[1:], ""), strict=True):
        yield "-" if token == "+" else token
        yield from (*minus_one, "*") if token == "+" and following != CONSTANT else ()


def _without_times(tokens: Tokens, one: Tokens) -> Tokens:
    """Each product as a quotient by a reciprocal."""
    while "*" in tokens:
        at = tokens.index("*")
        end = at + 1 + _operand_length(tokens[at + 1 :])
        factor = tokens[at + 1 : end]
        inverse = factor if factor == (CONSTANT,) else ("(", *one, "/", *factor, ")")
        tokens = (*tokens[:at], "/", *inverse, *tokens[end:])
    return tokens


def _operand_length(tokens: Tokens) -> int:
    """How many of these tokens come before the next sign that ends a factor."""
    depths = accumulate(((token == "(") - (token == ")") for token in tokens), initial=0)
    ends = (
        not depth and token in {*"+-*/,)"} for depth, token in zip(depths, tokens, strict=False)
    )
    return next((at for at, is_end in enumerate(ends) if is_end), len(tokens))
