"""A grammar's rules as numbered arrays, the form in which the algorithms read them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from proged_widgets.grammar.caching import cached
from proged_widgets.grammar.checks import finishing, reachable, structural_faults
from proged_widgets.grammar.rules import RuleSet, nonterminals_of


class RuleTable(NamedTuple):
    """Nonterminals are numbered as `grammar.nonterminals`, and rules as `grammar.rules`."""

    lhs: np.ndarray
    probability: np.ndarray
    children: tuple[tuple[int, ...], ...]  # the nonterminals on the right of each rule
    child: np.ndarray  # those children, laid end to end
    parent: np.ndarray  # for each of them, its rule
    live: tuple[int, ...]  # the rules that occur in some finished tree of positive probability

    def products(self, values: np.ndarray) -> np.ndarray:
        """For each rule, the product of its children's values."""
        products = np.ones(len(self.lhs))
        np.multiply.at(products, self.parent, values[self.child])
        return products

    def sums(self, values: np.ndarray) -> np.ndarray:
        """For each rule, the sum of its children's values."""
        return np.bincount(self.parent, values[self.child], len(self.lhs))


@cached
def rule_table(grammar: RuleSet) -> RuleTable:
    """The numbered form of a grammar."""
    number = {name: index for index, name in enumerate(grammar.nonterminals)}
    children = tuple(tuple([number[n] for n in nonterminals_of(rule)]) for rule in grammar.rules)
    return RuleTable(
        lhs=np.array([number[rule.lhs] for rule in grammar.rules]),
        probability=np.array([rule.probability for rule in grammar.rules]),
        children=children,
        child=np.array([child for row in children for child in row], dtype=np.int64),
        parent=np.repeat(np.arange(len(children)), list(map(len, children))),
        live=_live_rules(grammar),
    )


def _live_rules(grammar: RuleSet) -> tuple[int, ...]:
    positive = {index: rule for index, rule in enumerate(grammar.rules) if rule.probability > 0}
    if len(positive) == len(grammar.rules) and not structural_faults(grammar.rules):
        return tuple(positive)
    finishes = finishing(positive.values())
    usable = {i: rule for i, rule in positive.items() if finishes.issuperset(nonterminals_of(rule))}
    reached = reachable(usable.values(), grammar.start)
    return tuple(index for index, rule in usable.items() if rule.lhs in reached)
