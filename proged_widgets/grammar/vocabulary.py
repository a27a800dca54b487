"""Which tokens can stand where in a grammar's sentences, and so which are variables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from proged_widgets.algebra.sentence import BRACKETS, FUNCTION_NAMES, token_variable, variable_token
from proged_widgets.grammar.rules import RuleSet, Symbol

END = ""  # among a symbol's first tokens: it can be empty. Among its next: the sentence can end.
POWERS = ("**", "^")
Shapes = tuple[tuple[str, tuple[Symbol, ...]], ...]


class Vocabulary(NamedTuple):
    """What a grammar's terminals mean, and which can begin and follow each nonterminal."""

    variables: tuple[str, ...]
    functions: tuple[str, ...]
    has_variable: tuple[bool, ...]  # for each rule
    first: Mapping[str, set[str]]
    follow: Mapping[str, set[str]]


@lru_cache(maxsize=32)
def vocabulary(grammar: RuleSet) -> Vocabulary:
    """The vocabulary of a grammar, which its probabilities do not change."""
    return vocabulary_of(shapes_of(grammar))


def shapes_of(grammar: RuleSet) -> Shapes:
    """The rules without their probabilities."""
    return tuple((rule.lhs, rule.rhs) for rule in grammar.rules)


def is_name(token: str) -> bool:
    """Whether a token can stand for a column: no operator, bracket, number or constant."""
    return token_variable(token) != token or variable_token(token) == token


def _first_tokens(symbols: Iterable[Symbol], first: Mapping[str, set[str]]) -> set[str]:
    """The tokens with which a string of symbols can begin, and END if it can be empty."""
    tokens: set[str] = set()
    for symbol in symbols:
        own = {symbol.name} if symbol.terminal else first[symbol.name]
        tokens |= own - {END}
        if END not in own:
            return tokens
    return tokens | {END}


@lru_cache(maxsize=32)
def vocabulary_of(shapes: Shapes) -> Vocabulary:
    """The vocabulary of any grammar with these rules."""
    first = _first_sets(shapes)
    follow = _follow_sets(shapes, first)
    variables, functions, has_variable = list[str](), list[str](), list[bool]()
    for lhs, rhs in shapes:
        known = len(variables)
        for place, (token, terminal) in enumerate(rhs):
            if not terminal:
                continue
            after = next_tokens(rhs[place + 1 :], first, follow[lhs])
            brackets = after.intersection(BRACKETS) if token in FUNCTION_NAMES else set()
            if brackets or token in POWERS:
                functions.append(FUNCTION_NAMES.get(token, "pow"))
            if is_name(token) and after != brackets:
                variables.append(token_variable(token))
        has_variable.append(len(variables) > known)
    names = tuple(dict.fromkeys(variables)), tuple(dict.fromkeys(functions))
    return Vocabulary(*names, tuple(has_variable), first, follow)


def _first_sets(shapes: Shapes) -> dict[str, set[str]]:
    first: dict[str, set[str]] = {lhs: set() for lhs, _ in shapes}
    known = -1
    while known < (known := sum(map(len, first.values()))):
        for lhs, rhs in reversed(shapes):
            first[lhs] |= _first_tokens(rhs, first)
    return first


def _follow_sets(shapes: Shapes, first: Mapping[str, set[str]]) -> dict[str, set[str]]:
    follow: dict[str, set[str]] = {lhs: set() for lhs in first} | {shapes[0][0]: {END}}
    known = -1
    while known < (known := sum(map(len, follow.values()))):
        for lhs, rhs in shapes:
            for place, symbol in enumerate(rhs):
                if not symbol.terminal:
                    follow[symbol.name] |= next_tokens(rhs[place + 1 :], first, follow[lhs])
    return follow


def next_tokens(
    rest: Iterable[Symbol], first: Mapping[str, set[str]], beyond: set[str]
) -> set[str]:
    """The tokens that can come next, given the rest of the rule and what can follow the rule."""
    tokens = _first_tokens(rest, first)
    return tokens - {END} | beyond if END in tokens else tokens
