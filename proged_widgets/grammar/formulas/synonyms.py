"""Other trees for the same expression: `x * const`, `const * x`, `( x ) / const`...

There are usually infinitely many. This finds probable ones, for any arithmetic grammar, among a
sample of its small trees and by rearranging the trees already found.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import combinations

from proged_widgets.algebra.canonical import canonical_form
from proged_widgets.algebra.formula import parse_sentence
from proged_widgets.algebra.tree import Expr
from proged_widgets.errors import InputError
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.generating.sampling import draw
from proged_widgets.grammar.graphs import grouped
from proged_widgets.grammar.rules import RuleSet, Steps, rule_table
from proged_widgets.grammar.vocabulary import vocabulary

# How hard to look. These numbers are choices, not tuned.
_EFFORT = 3_000  # the total size, in rules, of the trees that are brought to canonical form
_SAMPLE = 1_000  # trees drawn to find small ones
_SMALL = 30  # rules in such a tree, at most
_FROM_SAMPLE = 100  # small trees with the right variables that are tried
_WRAPPERS = 6  # for each nonterminal


def canonical_expression(derivation: Derivation) -> tuple[int, Expr]:
    """The key and the canonical form of a tree's sentence; InputError where it has none."""
    return canonical_form(parse_sentence(derivation.tokens))


def synonyms(derivation: Derivation) -> list[Derivation]:
    """Trees with this tree's canonical form, itself among them, the most probable first."""
    grammar = derivation.grammar
    key = canonical_expression(derivation)[0]
    own = _variable_rules(grammar, derivation.steps)
    sampled = [steps for steps in _small_trees(grammar) if _variable_rules(grammar, steps) == own]
    seen = {derivation.steps}
    found = [derivation]
    effort = 0
    queue: list[tuple[float, Steps]] = []

    def offer(candidates: Iterable[Steps]) -> None:
        """Queue the trees that have not been seen yet, so that the most probable is tried first."""
        for steps in set(candidates) - seen:
            seen.add(steps)
            heapq.heappush(queue, (-Derivation(grammar, steps).log_probability, steps))

    offer([*sampled[:_FROM_SAMPLE], *_rearranged(grammar, derivation.steps)])
    while queue and effort < _EFFORT:
        _, steps = heapq.heappop(queue)
        effort += len(steps)
        with suppress(InputError):  # it is not a formula
            if canonical_expression(candidate := Derivation(grammar, steps))[0] == key:
                found.append(candidate)
                effort += len(steps) ** 2 // 10  # what rearranging it costs
                offer(_rearranged(grammar, steps))
    return sorted(found, key=lambda tree: -tree.log_probability)


def _variable_rules(grammar: RuleSet, steps: Steps) -> set[int]:
    """The indices of the rules, among these steps of a derivation, that write a variable."""
    return set(filter(vocabulary(grammar).has_variable.__getitem__, steps))


def _rearranged(grammar: RuleSet, steps: Steps) -> Iterator[Steps]:
    """The trees that one change makes of this tree.

    A change puts a wrapper, such as brackets or `* const`, around a subtree; or removes one; or
    swaps two subtrees of the same nonterminal.
    """
    spans = _subtrees(grammar, steps)
    wrappers = _wrappers(grammar)
    for name, start, end in spans:
        for before, after in wrappers.get(name, ()):
            yield steps[:start] + before + steps[start:end] + after + steps[end:]
    for (name, a, b), (other, c, d) in combinations(spans, 2):
        if name == other and b <= c:
            yield steps[:a] + steps[c:d] + steps[b:c] + steps[a:b] + steps[d:]
        elif name == other and not _variable_rules(grammar, steps[a:c] + steps[d:b]):
            yield steps[:a] + steps[c:d] + steps[b:]


@lru_cache(maxsize=4)
def _wrappers(grammar: RuleSet) -> dict[str, list[tuple[Steps, Steps]]]:
    """For each nonterminal, the first few wrappers that occur in the grammar's small trees.

    A wrapper is the steps before and after a subtree that enclose it without adding a variable:
    brackets, for example, or `* const`.
    """
    found = {}
    for steps in _small_trees(grammar):
        for (name, a, b), (other, c, d) in combinations(_subtrees(grammar, steps), 2):
            if name == other and d <= b and not _variable_rules(grammar, steps[a:c] + steps[d:b]):
                found[name, (steps[a:c], steps[d:b])] = True
    return {name: wrappers[:_WRAPPERS] for name, wrappers in grouped(found).items()}


def _subtrees(grammar: RuleSet, steps: Steps) -> list[tuple[str, int, int]]:
    """Each subtree's nonterminal, with where its steps start and end, from left to right."""
    children = rule_table(grammar).children
    ends = [0] * len(steps)
    for start in reversed(range(len(steps))):
        ends[start] = start + 1
        for _ in children[steps[start]]:
            ends[start] = ends[ends[start]]
    return [(grammar.rules[step].lhs, start, ends[start]) for start, step in enumerate(steps)]


@lru_cache(maxsize=4)
def _small_trees(grammar: RuleSet) -> list[Steps]:
    """The distinct small trees of a sample, the most probable first."""
    trees = dict.fromkeys(tree for tree in draw(grammar, range(_SAMPLE), max_size=_SMALL) if tree)
    return [tree.steps for tree in sorted(trees, key=lambda tree: -tree.log_probability)]
