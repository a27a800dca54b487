"""One sentence's chart, cell by cell: its numbers, the arithmetic behind them, and its trees."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from proged_widgets.grammar.graphs import grouped, on_cycles
from proged_widgets.grammar.parsing.binary import START, Weights, binary_form, weights_of
from proged_widgets.grammar.parsing.cky import Charts, Index
from proged_widgets.grammar.parsing.earley import NO_RULE
from proged_widgets.grammar.parsing.forest import Choice, ranked
from proged_widgets.grammar.rules import RuleSet, Steps, rule_table


class Item(NamedTuple):
    """A symbol of the binary form, on the tokens from `start` up to `end`."""

    symbol: int
    start: int
    end: int


class Way(NamedTuple):
    """One term of an item's value: its log, its rule, and the items that it multiplies."""

    log_value: float
    rule: int
    children: tuple[Item, ...]


class Chart:
    """A sentence's inside probabilities or, if `best`, those of its best subtrees, all as logs."""

    def __init__(self, grammar: RuleSet, tokens: Sequence[str], best: bool = False) -> None:
        self.grammar = grammar
        self.tokens = tokens
        self.form = binary_form(grammar)
        self._weights = weights_of(grammar, np.maximum if best else np.add)
        self._charts = Charts(self._weights, [tokens])
        self._units = np.append(0, np.cumsum(self._charts.log_unit))  # of all tokens before a place
        self.whole = Item(START, 0, len(tokens))
        self.log_probability = float(self._charts.log_probability[0])

    def inside(self, start: int, end: int) -> np.ndarray:
        """For every symbol, the log probability that it derives the tokens of this span."""
        return self._logs(slice(None), start, end)

    def outside(self, start: int, end: int) -> np.ndarray:
        """For every symbol, the log probability of the other tokens with it on this span."""
        return self._logs(slice(None), start, end, outside=True)

    def value(self, item: Item, outside: bool = False) -> float:
        """The log of an item's inside probability, or of its outside probability."""
        return float(self._logs(*item, outside))

    def returns(self, symbol: int) -> float:
        """How often, on average, a symbol covers one span, given that it does so at least once.

        That is more than 1 only if it can derive itself, as with A -> B and B -> A.
        """
        return self._weights.visits(symbol)[symbol]

    def count(self) -> float | None:
        """The number of the sentence's trees; None if cycles or empty rules may make it endless."""
        form = self.form
        unit_rules = form.pairs[form.pairs[:, 2] == form.nothing, :2]
        if form.has_empty_rules or on_cycles(grouped(unit_rules.tolist())):
            return None
        ones = Weights(form, np.sign(rule_table(self.grammar).probability))
        return math.exp(Charts(ones, [self.tokens]).log_probability[0])

    def table(self, outside: bool = False) -> dict[tuple[str, int, int], float]:
        """The inside or outside probabilities above 0, by (nonterminal, start, end)."""
        names = self.grammar.nonterminals
        n = len(self.tokens)
        table = {}
        for size in range(0 if self.form.has_empty_rules else 1, n + 1):
            for start in range(n - size + 1):
                values = np.exp(self._logs(slice(len(names)), start, start + size, outside))
                for at in np.flatnonzero(values):
                    table[names[at], start, start + size] = float(values[at])
        return table

    def ways(self, item: Item, most: int) -> tuple[list[Way], int]:
        """The `most` likeliest ways to build an item, best first, and the number of all ways."""
        symbol, start, end = item
        pairs = self.form.pairs
        _, left, right, rule = pairs[slice(*np.searchsorted(pairs[:, 0], [symbol, symbol + 1]))].T
        middle = np.arange(start, end + 1)[:, None]
        terms: list[Sequence[Index]] = [(rule, left, start, middle, right, middle, end)]
        if end == start + 1:
            lhs, rule = self.form.words(self.tokens[start]).T
            nothing = self.form.nothing, start, start
            terms.append((rule[lhs == symbol], *nothing, *nothing))
        return self._likeliest(terms, most, outside=False)

    def ways_around(self, item: Item, most: int) -> tuple[list[Way], int]:
        """The `most` largest terms of an item's outside probability, and the number of all terms.

        A term's `children` are the item's parent, and then its sibling if it has one.
        """
        symbol, start, end = item
        pairs = self.form.pairs
        later = np.arange(end, len(self.tokens) + 1)[:, None]
        parent, _, sibling, rule = pairs[pairs[:, 1] == symbol].T
        as_first = rule, parent, start, later, sibling, end, later
        earlier = np.arange(start + 1)[:, None]
        parent, sibling, _, rule = pairs[pairs[:, 2] == symbol].T
        as_second = rule, parent, earlier, end, sibling, earlier, start
        ways, count = self._likeliest([as_first, as_second], most, outside=True)
        if item != self.whole:
            return ways, count
        ways = sorted([*ways, Way(0.0, NO_RULE, ())], key=lambda way: -way.log_value)
        return ways[:most], count + 1

    def derivations(self, item: Item, most: int) -> Iterator[Steps]:
        """The rules of an item's `most` likeliest trees. The chart must be one of the `best`."""

        @cache
        def choices(item: Item) -> list[Choice[Item]]:
            """An item's likeliest ways, each with the nats that it loses to the best one."""
            ways = self.ways(item, most)[0]
            return [(ways[0].log_value - one.log_value, (one.rule, one.children)) for one in ways]

        return islice(ranked(item, choices), most if choices(item) else 0)

    @np.errstate(divide="ignore")
    def _logs(
        self, symbol: Index | slice, start: Index, end: Index, outside: bool = False
    ) -> np.ndarray:
        """The logs of the inside or outside probabilities of some symbols on some spans."""
        spans = self._charts.outside if outside else self._charts.inside
        unit = self._units[end] - self._units[start]
        rows = spans.row[np.subtract(end, start), symbol]
        logs = np.log(spans.pool[rows, 0, np.asarray(start)])
        return logs + (self._units[-1] - unit if outside else unit)

    @np.errstate(divide="ignore")
    def _likeliest(
        self, terms: Sequence[Sequence[Index]], most: int, outside: bool
    ) -> tuple[list[Way], int]:
        """The `most` largest of some terms, as ways, and the number of the terms that are not 0.

        Each of `terms` has seven arrays that broadcast together: rules, and the symbols, starts and
        ends of two items. A term is the rule's probability, times the first item's inside or
        `outside` probability, times the second item's inside probability.
        """
        table = np.hstack([np.reshape(np.broadcast_arrays(*some), (7, -1)) for some in terms])
        logs = np.log(self._weights.of_rule[table[0]]) + self._logs(*table[4:])
        logs += self._logs(table[1], table[2], table[3], outside)
        possible = np.flatnonzero(logs > -math.inf)
        ways = []
        for at in possible[np.argsort(-logs[possible], kind="stable")[:most]]:
            rule, *places = table[:, at].tolist()
            items = Item(*places[:3]), Item(*places[3:])
            children = tuple(item for item in items if item.symbol != self.form.nothing)
            ways.append(Way(logs[at], rule, children))
        return ways, len(possible)
