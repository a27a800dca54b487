"""A grammar's trees in order of probability."""

from __future__ import annotations

import heapq
from collections.abc import Iterator

from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.graphs import grouped
from proged_widgets.grammar.rules import RuleSet, Steps, rule_table

MOST_WAITING = 100_000  # unfinished trees, at which the list ends. A choice that bounds memory


def likeliest_trees(grammar: RuleSet) -> Iterator[Derivation]:
    """Yield the finished trees, the most probable first.

    A rule can only lower a tree's probability. So it is enough to expand, again and again, the
    leftmost nonterminal of the most probable unfinished tree.
    """
    table = rule_table(grammar)
    choices = grouped((int(table.lhs[rule]), rule) for rule in table.live)
    # Minus a tree's probability, its steps, and the numbers of the nonterminals left to expand.
    waiting: list[tuple[float, Steps, tuple[int, ...]]] = [(-1.0, (), (0,))]
    while 0 < len(waiting) < MOST_WAITING:
        key, steps, symbols = heapq.heappop(waiting)
        if not symbols:
            yield Derivation(grammar, steps)
            continue
        for rule in choices[symbols[0]]:
            rest = (*table.children[rule], *symbols[1:])
            heapq.heappush(waiting, (key * grammar.rules[rule].probability, (*steps, rule), rest))
