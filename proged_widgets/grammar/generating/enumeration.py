"""The deterministic grammar's systematic search: every tree once, from low trees to high.

The trees of each nonterminal are ranked, and a rank is turned into its tree by arithmetic on the
tree counts, so the search can begin anywhere.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from proged_widgets.grammar.measures.counting import cumulative_counts
from proged_widgets.grammar.rules import RuleSet
from proged_widgets.grammar.table import rule_table

_REMEMBERED_HEIGHT = 12  # subtrees up to this height recur, and are safe to build recursively


class _Block(NamedTuple):
    """Consecutive ranks whose trees share a height, a top rule and their first tallest child."""

    first: int
    height: int
    rule: int
    children: list[tuple[int, int, int]]  # nonterminal, its lowest rank, its number of ranks


def derivations(grammar: RuleSet, start: int = 0) -> Iterator[tuple[int, ...]]:
    """Leftmost derivations as indices into `grammar.rules`, beginning with the start-th."""
    ranking = Ranking(grammar)
    for rank in count(start):
        if not ranking.reach(rank):
            return
        yield ranking.steps(rank)


class Ranking:
    """The trees of every nonterminal in order of height, as far as they have been needed."""

    def __init__(self, grammar: RuleSet) -> None:
        self.table = rule_table(grammar)
        self.levels = cumulative_counts(grammar)
        self.height = 0
        self.lower = self.counts = next(self.levels)
        self.blocks: list[list[_Block]] = [[] for _ in self.counts]
        self.firsts: list[list[int]] = [[] for _ in self.counts]
        self.low_steps = lru_cache(maxsize=20_000)(self._low_steps)

    def reach(self, rank: int) -> bool:
        """Whether the start symbol has a tree of this rank, adding heights until it does."""
        while rank >= self.counts[0]:
            higher = next(self.levels)
            if higher == self.counts:
                return False
            self._add_height()
            self.lower = self.counts
            self.counts = higher
        return True

    def steps(self, rank: int) -> tuple[int, ...]:
        """The derivation of the start symbol's tree of this rank."""
        steps: list[int] = []
        stack = [(0, rank)]
        while stack:
            block, children = self._split(*stack.pop())
            steps.append(block.rule)
            if block.height > _REMEMBERED_HEIGHT:
                stack += reversed(children)
            else:
                for child in children:
                    steps += self.low_steps(*child)
        return tuple(steps)

    def _low_steps(self, symbol: int, rank: int) -> tuple[int, ...]:
        block, children = self._split(symbol, rank)
        return sum((self.low_steps(*child) for child in children), (block.rule,))

    def _split(self, symbol: int, rank: int) -> tuple[_Block, list[tuple[int, int]]]:
        """The block of a tree, and the nonterminal and rank of each of its children."""
        block = self.blocks[symbol][bisect_right(self.firsts[symbol], rank) - 1]
        rest = rank - block.first
        children = []
        for child, lowest, number in block.children:
            rest, offset = divmod(rest, number)
            children.append((child, lowest + offset))
        return block, children

    def _add_height(self) -> None:
        self.height += 1
        firsts = list(self.counts)
        for rule in self.table.live:
            lhs = self.table.lhs[rule]
            for ranges in self._child_ranges(self.table.children[rule]):
                if trees := math.prod(number for _, _, number in ranges):
                    self.blocks[lhs].append(_Block(firsts[lhs], self.height, rule, ranges))
                    self.firsts[lhs].append(firsts[lhs])
                    firsts[lhs] += trees

    def _child_ranges(self, children: tuple[int, ...]) -> Iterator[list[tuple[int, int, int]]]:
        """The children's ranks, for each choice of the first child that has the full height."""
        if not children and self.height == 1:
            yield []
        for place, tall in enumerate(children):
            yield [
                *((child, 0, self.lower[child]) for child in children[:place]),
                (tall, self.lower[tall], self.counts[tall] - self.lower[tall]),
                *((child, 0, self.counts[child]) for child in children[place + 1 :]),
            ]
