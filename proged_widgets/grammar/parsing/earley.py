"""Earley's algorithm: every parse of a sentence, packed into one forest.

A forest depends on which rules are on, not on their probabilities, so it outlives a slider's drag.
"""

from __future__ import annotations

from collections import defaultdict
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from proged_widgets.errors import InputError
from proged_widgets.grammar.limits import MAX_PARSE_STEPS
from proged_widgets.grammar.rules import RuleSet, Shapes, Steps, Symbol, rule_table, shapes_of
from proged_widgets.grammar.vocabulary import END, vocabulary_of

NO_RULE = -1  # on an edge that only joins the parts of a rule's right side
Edge = tuple[int, tuple[int, ...]]  # a rule, and the nodes below from left to right
_Key = tuple[int | str, int, int]  # a dotted rule or a nonterminal, and the span that it covers
_Waiting = tuple[int, int, tuple[_Key, ...]]  # the next dot, its origin, and the keys before it
_Chart = dict[_Key, list[tuple[int, tuple[_Key, ...]]]]


class TooAmbiguous(InputError):
    """The sentence has taken more steps than a forest may."""


class Forest(NamedTuple):
    """The parses of a sentence. Nodes are numbered children first, so the root is the last."""

    edges: list[list[Edge]]  # for each node, the ways to build it
    cycles: list[list[int]]  # if unit or empty rules form a cycle: the nodes by span, short first


class _Dot(NamedTuple):
    """A place in the right side of a rule. The rule's next place comes next in `Parser.dots`."""

    rule: int
    lhs: str
    place: int  # the number of symbols before the dot
    symbol: Symbol | None  # the one after the dot
    allowed: set[str]  # the tokens that can come next


class Parser:
    """A grammar's live rules, with the tokens that can come next at each place in them."""

    def __init__(self, shapes: Shapes, live: Steps) -> None:
        *_, first, follow = vocabulary_of(shapes)
        self.start = shapes[0][0]
        self.terminals = {name for rule in live for name, terminal in shapes[rule][1] if terminal}
        self.dots: list[_Dot] = []
        # For a nonterminal and the next token, the first dots of the rules that can begin there.
        self.openings: dict[tuple[str, str], list[int]] = defaultdict(list)
        for rule in live:
            lhs, rhs = shapes[rule]
            opening = len(self.dots)
            for place, symbol in enumerate((*rhs, None)):
                allowed = set(first.tokens(first.of(rhs[place:], follow[lhs])))
                self.dots.append(_Dot(rule, lhs, place, symbol, allowed))
            for token in self.dots[opening].allowed:
                self.openings[lhs, token].append(opening)


@lru_cache(maxsize=64)
def parser_for(grammar: RuleSet) -> Parser:
    """The grammar's parser. All grammars with the same live rules share one."""
    return _parser(shapes_of(grammar), rule_table(grammar).live)


_parser = lru_cache(maxsize=64)(Parser)


@lru_cache(maxsize=256)  # a forest can take a megabyte
def parse_forest(parser: Parser, tokens: tuple[str, ...]) -> Forest | None:
    """The forest of a sentence, or None if the grammar cannot derive it."""
    if not parser.terminals.issuperset(tokens):
        return None
    chart = _Earley(parser, tokens).chart
    root = (parser.start, 0, len(tokens))
    return _forest_below(root, chart) if root in chart else None


class _Earley:
    """The chart of one sentence, filled from left to right with one token of lookahead."""

    def __init__(self, parser: Parser, tokens: tuple[str, ...]) -> None:
        self.parser = parser
        self.tokens = (*tokens, END)
        self.steps = 0
        self.chart: _Chart = {}
        self.agenda: list[_Key] = []
        self.waiting: dict[tuple[str, int], list[_Waiting]] = {}
        self.empty: set[_Key] = set()  # the finished nonterminals that cover no token
        self._predict(parser.start, 0)
        for position in range(len(self.tokens)):
            scanned = self._close(position)
            for dot, origin, before in scanned:
                self._advance(dot, origin, position + 1, before)
            if not scanned:
                break

    def _close(self, position: int) -> list[_Waiting]:
        """Do all that is on the agenda at this position. Return the items that read its token."""
        scanned: list[_Waiting] = []
        while self.agenda:
            what, origin, _ = key = self.agenda.pop()
            if isinstance(what, str):
                self._complete(what, origin, position)
                continue
            name, terminal = self.parser.dots[what].symbol  # type: ignore[misc]
            item = (what + 1, origin, (key,) if key in self.chart else ())
            if terminal:
                scanned.append(item)
                continue
            if (name, position) not in self.waiting:
                self._predict(name, position)
            self.waiting[name, position].append(item)
            if (nothing := (name, position, position)) in self.empty:
                self._advance(what + 1, origin, position, (*item[2], nothing))
        return scanned

    def _predict(self, name: str, position: int) -> None:
        """Begin, at this position, the rules of a nonterminal that the next token allows."""
        self.waiting[name, position] = []
        for dot in self.parser.openings.get((name, self.tokens[position]), ()):
            if self.parser.dots[dot].symbol is None:
                self._advance(dot, position, position, ())
            else:
                self.agenda.append((dot, position, position))

    def _complete(self, name: str, origin: int, position: int) -> None:
        """Advance the rules that wait for a nonterminal, which has been found on this span."""
        key = name, origin, position
        if origin == position:
            self.empty.add(key)
        waiting = self.waiting[name, origin]
        self.steps += len(waiting)
        if self.steps > MAX_PARSE_STEPS:
            raise TooAmbiguous("The sentence is too long for so ambiguous a grammar. Shorten it.")
        for dot, start, before in waiting:
            self._advance(dot, start, position, (*before, key))

    def _advance(self, dot: int, origin: int, position: int, below: tuple[_Key, ...]) -> None:
        """Record one way to reach a dot, from the keys `below` it, if the next token allows it."""
        rule, lhs, _, symbol, allowed = self.parser.dots[dot]
        if self.tokens[position] in allowed:
            key = (dot if symbol else lhs, origin, position)
            if key not in self.chart:
                self.chart[key] = []
                self.agenda.append(key)
            self.chart[key].append((NO_RULE if symbol else rule, below))


def _forest_below(root: _Key, chart: _Chart) -> Forest:
    """The part of the chart that some whole parse uses, with children numbered before parents."""
    number: dict[_Key, int] = {}
    opened = set()
    stack = [(root, False)]
    cyclic = False
    while stack:
        key, leaving = stack.pop()
        if leaving:
            number[key] = len(number)
        elif key in opened:
            cyclic = cyclic or key not in number
        else:
            opened.add(key)
            stack.append((key, True))
            stack += [(child, False) for _, below in chart[key] for child in below]
    index = number.__getitem__
    edges = [[(rule, tuple(map(index, below))) for rule, below in chart[key]] for key in number]
    if not cyclic:
        return Forest(edges, [])
    by_span = sorted(number, key=lambda key: (key[2] - key[1], key[1]))
    return Forest(edges, [list(map(index, keys)) for _, keys in groupby(by_span, lambda k: k[1:])])
