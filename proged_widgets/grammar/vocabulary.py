"""Which tokens can stand where in a grammar's sentences, and so which are variables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from operator import or_
from typing import NamedTuple

from proged_widgets.algebra.sentence import BRACKETS, FUNCTION_NAMES, token_variable, variable_token
from proged_widgets.grammar.caching import cached
from proged_widgets.grammar.checks import Shapes, components, finishing
from proged_widgets.grammar.rules import Rule, RuleSet, Symbol

END = ""  # among a symbol's first tokens: it can be empty. Among its next: the sentence can end.
POWERS = ("**", "^")
_END = 1  # its bit


class FirstTokens:
    """The tokens with which symbols can begin. A set of tokens is a number with a bit for each,
    since a treebank's grammar has thousands of sets with thousands of words in them."""

    def __init__(self, shapes: Shapes) -> None:
        self._tokens = sorted({END, *(name for _, rhs in shapes for name, kind in rhs if kind)})
        self._place = {token: place for place, token in enumerate(self._tokens)}
        own = defaultdict[str, int](int)
        leads = _no_links(shapes)
        empty = _nullable(shapes)
        for lhs, rhs in shapes:
            for name, terminal in rhs:
                if terminal:
                    own[lhs] |= 1 << self._place[name]
                    break
                leads[lhs].add(name)
                if name not in empty:
                    break
        self._first = {name: bits | (name in empty) for name, bits in _closure(own, leads).items()}

    def of(self, symbols: Iterable[Symbol], beyond: int = _END) -> int:
        """The tokens with which a string can begin, and those `beyond` it if it can be empty."""
        bits = 0
        for name, terminal in symbols:
            bits |= 1 << self._place[name] if terminal else self._first[name]
            if not bits & _END:
                return bits
            bits ^= _END
        return bits | beyond

    def bits(self, tokens: Iterable[str]) -> int:
        """The set of those tokens that the grammar has."""
        return sum(1 << self._place[token] for token in set(tokens) if token in self._place)

    def tokens(self, bits: int) -> Iterator[str]:
        """The tokens of a set, in sorted order."""
        digits = f"{bits:b}"[::-1]
        place = -1
        while (place := digits.find("1", place + 1)) >= 0:
            yield self._tokens[place]


class Vocabulary(NamedTuple):
    """What a grammar's terminals mean, and which can begin and follow each nonterminal."""

    variables: tuple[str, ...]
    functions: tuple[str, ...]
    has_variable: tuple[bool, ...]  # for each rule
    first: FirstTokens
    follow: Mapping[str, int]


@cached
def vocabulary(grammar: RuleSet) -> Vocabulary:
    """The vocabulary of a grammar, which its probabilities do not change."""
    return vocabulary_of(shapes_of(grammar))


def shapes_of(grammar: RuleSet) -> Shapes:
    """The rules without their probabilities."""
    return tuple((rule.lhs, rule.rhs) for rule in grammar.rules)


def is_name(token: str) -> bool:
    """Whether a token can stand for a column: no operator, bracket, number or constant."""
    return token_variable(token) != token or variable_token(token) == token


def next_tokens(rest: Iterable[Symbol], first: FirstTokens, beyond: int) -> set[str]:
    """The tokens that can come next, given the rest of the rule and what can follow the rule."""
    return set(first.tokens(first.of(rest, beyond)))


@cached
def vocabulary_of(shapes: Shapes) -> Vocabulary:
    """The vocabulary of any grammar with these rules."""
    first = FirstTokens(shapes)
    follow = _follow_sets(shapes, first)
    brackets = first.bits(BRACKETS)
    variables = list[str]()
    functions = list[str]()
    has_variable = list[bool]()
    for lhs, rhs in shapes:
        known = len(variables)
        for place, (token, terminal) in enumerate(rhs):
            if not terminal:
                continue
            after = first.of(rhs[place + 1 :], follow[lhs]) if token in FUNCTION_NAMES else _END
            if after & brackets or token in POWERS:
                functions.append(FUNCTION_NAMES.get(token, "pow"))
            if after & ~brackets and is_name(token):
                variables.append(token_variable(token))
        has_variable.append(len(variables) > known)
    names = tuple(dict.fromkeys(variables)), tuple(dict.fromkeys(functions))
    return Vocabulary(*names, tuple(has_variable), first, follow)


def _nullable(shapes: Shapes) -> set[str]:
    """The nonterminals that can derive the empty string."""
    if all(rhs for _, rhs in shapes):
        return set()
    return finishing(Rule(lhs, rhs, 1) for lhs, rhs in shapes if not any(s.terminal for s in rhs))


def _follow_sets(shapes: Shapes, first: FirstTokens) -> dict[str, int]:
    own = defaultdict(int, {shapes[0][0]: _END})
    closes = _no_links(shapes)
    for lhs, rhs in shapes:
        for place, (name, terminal) in enumerate(rhs):
            if not terminal:
                if (after := first.of(rhs[place + 1 :])) & _END:
                    closes[name].add(lhs)
                    after ^= _END
                own[name] |= after
    return _closure(own, closes)


def _no_links(shapes: Shapes) -> dict[str, set[str]]:
    return {lhs: set() for lhs, _ in shapes}


def _closure(own: Mapping[str, int], links: Mapping[str, set[str]]) -> dict[str, int]:
    """For each nonterminal, its own tokens and those of all to which its links lead."""
    found: dict[str, int] = {}
    for group in components(links):
        linked = [found.get(other, 0) for name in group for other in links[name]]
        found |= dict.fromkeys(group, reduce(or_, [*linked, *(own.get(n, 0) for n in group)]))
    return found
