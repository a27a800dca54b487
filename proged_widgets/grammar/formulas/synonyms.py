"""Other trees for the same expression: `x * const`, `const * x`, `( x ) / const`...

There are usually infinitely many. This finds probable ones, for any arithmetic grammar, among a
sample of its small trees and by rearranging the trees already found.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from proged_widgets.algebra.canonical import canonical_form
from proged_widgets.algebra.sentence import parse_sentence
from proged_widgets.algebra.tree import Expr
from proged_widgets.errors import InputError
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.generating.sampling import draw
from proged_widgets.grammar.rules import RuleSet
from proged_widgets.grammar.table import rule_table
from proged_widgets.grammar.vocabulary import vocabulary

Steps = tuple[int, ...]

_EFFORT = 3_000  # the total size, in rules, of the trees that are brought to canonical form
_SAMPLE, _SMALL, _WRAPPERS = 1_000, 30, 6


class _Wrapper(NamedTuple):
    """Steps to put around a subtree, which add no variable: brackets, or `* const`."""

    before: Steps
    after: Steps


def canonical_expression(derivation: Derivation) -> tuple[int, Expr]:
    """The key and the canonical form of a tree's sentence; InputError where it has none."""
    return canonical_form(parse_sentence(derivation.tokens))


def synonyms(derivation: Derivation) -> list[Derivation]:
    """Trees with this tree's canonical form, itself among them, the most probable first."""
    grammar = derivation.grammar
    key = canonical_expression(derivation)[0]
    mentions = set(_mentions(grammar, derivation.steps))
    sampled = [s for s in _small_trees(grammar) if set(_mentions(grammar, s)) == mentions]
    seen = {derivation.steps}
    found = [derivation]
    effort = 0
    queue: list[tuple[float, Steps]] = []

    def offer(candidates: list[Steps] | Iterator[Steps]) -> None:
        for steps in set(candidates) - seen:
            seen.add(steps)
            heapq.heappush(queue, (-Derivation(grammar, steps).log_probability, steps))

    offer([*sampled[:100], *_rearranged(grammar, derivation.steps)])
    while queue and effort < _EFFORT:
        candidate = Derivation(grammar, heapq.heappop(queue)[1])
        effort += len(candidate.steps)
        if _key(candidate) == key:
            found.append(candidate)
            effort += len(candidate.steps) ** 2 // 10  # what rearranging it costs
            offer(_rearranged(grammar, candidate.steps))
    return sorted(found, key=lambda tree: -tree.log_probability)


def _key(derivation: Derivation) -> int | None:
    try:
        return canonical_expression(derivation)[0]
    except InputError:
        return None


def _mentions(grammar: RuleSet, steps: Steps) -> list[int]:
    """The steps that write a variable."""
    has_variable = vocabulary(grammar).has_variable
    return [step for step in steps if has_variable[step]]


def _rearranged(grammar: RuleSet, steps: Steps) -> Iterator[Steps]:
    """The trees one move away: wrap a subtree, unwrap one, or swap two of the same kind."""
    spans = _subtrees(grammar, steps)
    wrappers = _wrappers(grammar)
    for name, start, end in spans:
        for before, after in wrappers.get(name, ()):
            yield steps[:start] + before + steps[start:end] + after + steps[end:]
    for (name, a, b), (other, c, d) in combinations(spans, 2):
        if name == other and b <= c:
            yield steps[:a] + steps[c:d] + steps[b:c] + steps[a:b] + steps[d:]
        elif name == other and not _mentions(grammar, steps[a:c] + steps[d:b]):
            yield steps[:a] + steps[c:d] + steps[b:]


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


@lru_cache(maxsize=4)
def _wrappers(grammar: RuleSet) -> dict[str, list[_Wrapper]]:
    """For each nonterminal, the first few wrappers that occur in the small trees."""
    found: dict[str, dict[_Wrapper, None]] = {}
    for steps in _small_trees(grammar):
        for (name, a, b), (other, c, d) in combinations(_subtrees(grammar, steps), 2):
            if name == other and d <= b and not _mentions(grammar, steps[a:c] + steps[d:b]):
                found.setdefault(name, {})[_Wrapper(steps[a:c], steps[d:b])] = None
    return {name: list(wrappers)[:_WRAPPERS] for name, wrappers in found.items()}
