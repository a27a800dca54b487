"""One sentence's chart, cell by cell: its numbers, the arithmetic behind them, and its trees."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from proged_widgets.grammar.checks import on_cycles
from proged_widgets.grammar.parsing.binary import Weights, binary_form
from proged_widgets.grammar.parsing.cky import START, Charts
from proged_widgets.grammar.parsing.earley import NO_RULE
from proged_widgets.grammar.parsing.forest import Choice, ranked
from proged_widgets.grammar.rules import RuleSet
from proged_widgets.grammar.table import rule_table


class Item(NamedTuple):
    """A symbol of the binary form, on the tokens from `start` up to `end`."""

    symbol: int
    start: int
    end: int


class Way(NamedTuple):
    """A way to build an item, and the log of what that is worth. A token is no child."""

    log_value: float
    rule: int
    children: tuple[Item, ...]


@lru_cache(maxsize=8)
def _weights(grammar: RuleSet, add: np.ufunc) -> Weights:
    return Weights(binary_form(grammar), rule_table(grammar).probability, add)


class Chart:
    """Inside probabilities or, if `best`, those of the best subtrees. All are given as logs."""

    def __init__(self, grammar: RuleSet, tokens: Sequence[str], best: bool = False) -> None:
        self.grammar = grammar
        self.tokens = tokens
        self.form = binary_form(grammar)
        self._weights = _weights(grammar, np.maximum if best else np.add)
        self._charts = Charts(self._weights, [tokens])
        self._units = np.append(0, np.cumsum(self._charts.log_unit[0]))
        self.whole = Item(START, 0, len(tokens))
        self.log_probability = float(self._charts.log_probability[0])

    @np.errstate(divide="ignore")
    def inside(self, start: int, end: int) -> np.ndarray:
        """Every symbol's value on a span."""
        spans = self._charts.inside
        return np.log(spans.pool[spans.row[end - start], 0, start]) + self._unit(start, end)

    @np.errstate(divide="ignore")
    def outside(self, start: int, end: int) -> np.ndarray:
        """For every symbol, the probability of the other tokens with that symbol on this span."""
        spans = self._charts.outside
        unit = self._units[-1] - self._unit(start, end)
        return np.log(spans.pool[spans.row[end - start], 0, start]) + unit

    def value(self, item: Item, outside: bool = False) -> float:
        """One entry of `inside`, or of `outside`."""
        spans = self._charts.outside if outside else self._charts.inside
        number = spans.pool[spans.row[item.end - item.start, item.symbol], 0, item.start]
        unit = self._unit(item.start, item.end)
        unit = self._units[-1] - unit if outside else unit
        return math.log(number) + unit if number > 0 else -math.inf

    def returns(self, symbol: int) -> float:
        """How many times over a tree counts a symbol that can derive itself on one span, or 1."""
        is_it = (self._weights.chained == symbol).astype(float)
        return float(is_it @ self._weights.close(is_it)) if is_it.any() else 1.0

    def count(self) -> float | None:
        """The number of the sentence's trees, unless cycles or empty rules may make it endless."""
        below = defaultdict[int, list[int]](list)
        for parent, child, _ in self.form.units.tolist():
            below[parent].append(child)
        if len(self.form.empties) or on_cycles(below):
            return None
        ones = Weights(self.form, (self._weights.of_rule[:-1] > 0).astype(float))
        return math.exp(Charts(ones, [self.tokens]).log_probability[0])

    def table(self, outside: bool = False) -> dict[tuple[str, int, int], float]:
        """The probabilities above 0, by the grammar's own nonterminals and by span."""
        names = self.grammar.nonterminals
        n = len(self.tokens)
        table = dict[tuple[str, int, int], float]()
        logs = self.outside if outside else self.inside
        for start, end in ((at, at + size) for size in range(n + 1) for at in range(n - size + 1)):
            if start < end or len(self.form.empties):
                values = np.exp(logs(start, end)[: len(names)])
                table |= {(names[at], start, end): float(values[at]) for at in values.nonzero()[0]}
        return table

    @np.errstate(divide="ignore")
    def ways(self, item: Item, most: int) -> tuple[list[Way], int]:
        """The best few ways to build an item, best first, and how many there are."""
        (symbol, start, end) = item
        form = self.form
        of_rule = self._weights.of_rule
        pool = self._charts.inside.pool[:, 0]
        row = self._charts.inside.row
        length = end - start
        pairs, units = (_of(symbol, rows) for rows in (form.pairs, form.units))
        leaves = form.lexicon.get(self.tokens[start], form.empties[:0]) if length else form.empties
        leaves = leaves[(leaves[:, 0] == symbol) & (length < 2)]
        split = np.arange(length + 1)[:, None]
        firsts = pool[row[split, pairs[:, 1]], start] * of_rule[pairs[:, 3]]
        products = firsts * pool[row[length - split, pairs[:, 2]], start + split]
        chained = of_rule[units[:, 2]] * pool[row[length, units[:, 1]], start]
        logs = np.log(np.append(products, chained)) + self._unit(start, end)
        logs = np.append(logs, np.log(of_rule[leaves[:, 1]]))

        def way(at: int) -> Way:
            if at < products.size:
                middle = start + at // len(pairs)
                _, left, right, rule = pairs[at % len(pairs)].tolist()
                return Way(logs[at], rule, (Item(left, start, middle), Item(right, middle, end)))
            _, *child, rule = [*units, *leaves][at - products.size].tolist()
            return Way(logs[at], rule, tuple(Item(one, start, end) for one in child))

        possible = np.flatnonzero(logs > -math.inf)
        order = possible[np.argsort(-logs[possible], kind="stable")[:most]]
        return [way(at) for at in order.tolist()], len(possible)

    @np.errstate(divide="ignore")
    def ways_around(self, item: Item, most: int) -> tuple[list[Way], int]:
        """The like for an item's outside. Here the children are its parent, and any sibling."""
        symbol, start, end = item
        form = self.form
        logs = np.log(self._weights.of_rule)
        found = list[Way]()
        rights = [(1, (start, at), (end, at)) for at in range(end, len(self.tokens) + 1)]
        lefts = [(2, (at, end), (at, start)) for at in range(start + 1)]
        for side, whole, rest in rights + lefts:
            rows = form.pairs[form.pairs[:, side] == symbol][:, [0, 3 - side, 3]]
            values = self.outside(*whole)[rows[:, 0]] + self.inside(*rest)[rows[:, 1]]
            values += logs[rows[:, 2]]
            for at in np.flatnonzero(values > -math.inf):
                parent, other, rule = rows[at].tolist()
                found.append(Way(values[at], rule, (Item(parent, *whole), Item(other, *rest))))
        above = self.outside(start, end)
        for parent, _, rule in form.units[form.units[:, 1] == symbol].tolist():
            found.append(Way(above[parent] + logs[rule], rule, (Item(parent, start, end),)))
        found += [Way(0.0, NO_RULE, ())] * (item == self.whole)
        found = sorted((way for way in found if way[0] > -math.inf), key=lambda way: -way[0])
        return found[:most], len(found)

    def derivations(self, item: Item, most: int) -> Iterator[tuple[int, ...]]:
        """The rules of an item's most probable trees, in a chart of the `best`."""

        @cache
        def choices(item: Item) -> list[Choice]:
            ways = self.ways(item, most)[0]
            return [(ways[0].log_value - one.log_value, (one.rule, one.children)) for one in ways]

        return islice(ranked(item, choices), most if choices(item) else 0)

    def _unit(self, start: int, end: int) -> float:
        return float(self._units[end] - self._units[start])


def _of(symbol: int, rows: np.ndarray) -> np.ndarray:
    """The rows whose left side is this symbol."""
    return rows[slice(*np.searchsorted(rows[:, 0], [symbol, symbol + 1]))]
