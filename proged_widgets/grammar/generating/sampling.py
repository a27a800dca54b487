"""`generate_sample` for the sliders: many trees at once and one generation at a time.

Each node owns its random number: a hash of the seed, the draw and the symbols on the path to it.
So a small change in the probabilities changes few choices, and the rest of each tree stays.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from proged_widgets.errors import InputError
from proged_widgets.grammar.caching import cached
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.display.tables import MOST_ROWS, sample_html
from proged_widgets.grammar.limits import MAX_SAMPLES, MAX_TREE_SIZE, whole_number
from proged_widgets.grammar.rules import RuleSet
from proged_widgets.grammar.table import rule_table
from proged_widgets.grammar.vocabulary import vocabulary

SIZE_CAP = 1_000  # rules applied in one tree
_BATCH_NODES, _BATCH_TREES = 2_000_000, 4_000
_HOPELESS = 1e-3  # the share of finished draws below which sampling gives up


class Sample(list[Derivation]):
    """A list of derivations, with the share of the draws that the size cap `cut_off`."""

    def __init__(self, derivations: Iterable[Derivation] = (), cut_off: float = 0.0) -> None:
        super().__init__(derivations)
        self.cut_off = cut_off

    def _repr_html_(self) -> str:
        return sample_html([one._caption() for one in self[:MOST_ROWS]], len(self), self.cut_off)


class Draws(NamedTuple):
    """Trees drawn together. The first three arrays have an entry for each draw."""

    finished: np.ndarray
    height: np.ndarray
    log_probability: np.ndarray
    owner: np.ndarray  # for each node, in breadth-first order, its draw
    rule: np.ndarray  # the rule that expands it
    first_child: np.ndarray  # the index of its first nonterminal child


class _Choices(NamedTuple):
    """The rules in order of nonterminal, laid out so that one search picks for every node."""

    bits: int  # of a random number: 53, unless the nonterminal's number needs some of the 63
    edges: np.ndarray  # the nonterminal's number, shifted, plus the cumulative probability
    rule: np.ndarray
    log_probability: np.ndarray  # this and the next two go by the rule's own index
    width: np.ndarray
    offset: np.ndarray
    child: np.ndarray
    salt: np.ndarray  # for each child, what makes its random number differ from its siblings'


def sample(grammar: RuleSet, n: int, seed: int = 0, max_size: int = SIZE_CAP) -> Sample:
    """The first n draws that finish within the size cap."""
    n = whole_number("The number of samples", n, 0, MAX_SAMPLES)
    max_size = whole_number("max_size", max_size, 1, MAX_TREE_SIZE)
    kept: list[Derivation] = []
    drawn = 0
    while len(kept) < n:
        if len(kept) + 1 < _HOPELESS * drawn:
            raise InputError(
                f"Only {len(kept):,} of {drawn:,} draws ended within {max_size:,} rules. "
                "Lower the probabilities of the recursive rules, or raise max_size."
            )
        batch = min(max(n - len(kept), drawn), _BATCH_NODES // max_size)
        for derivation in draw(grammar, range(drawn, drawn + batch), seed, max_size):
            if len(kept) < n:
                drawn += 1
                kept += [derivation] if derivation else []
    return Sample(kept, 1 - n / drawn if drawn else 0.0)


def draw(
    grammar: RuleSet, numbers: Sequence[int], seed: int = 0, max_size: int = SIZE_CAP
) -> list[Derivation | None]:
    """The draws with these numbers, each None if the size cap cut it off."""
    draws = grow(grammar, numbers, seed, max_size)
    children = rule_table(grammar).children
    rules = draws.rule.tolist()
    first_child = draws.first_child.tolist()

    def leftmost(root: int) -> tuple[int, ...]:
        steps = []
        stack = [root]
        while stack:
            node = stack.pop()
            steps.append(rules[node])
            first = first_child[node]
            stack.extend(range(first + len(children[steps[-1]]) - 1, first - 1, -1))
        return tuple(steps)

    ends = enumerate(draws.finished.tolist())
    return [Derivation(grammar, leftmost(root)) if finished else None for root, finished in ends]


def grow(
    grammar: RuleSet,
    numbers: Sequence[int],
    seed: int = 0,
    max_size: int = SIZE_CAP,
    max_height: float = math.inf,
    min_log_probability: float = -math.inf,
) -> Draws:
    """The draws with these numbers as arrays. A tree that passes any bound is left unfinished."""
    choices = _choices(grammar)
    n = len(numbers)
    seeds = np.full(n, whole_number("The seed", seed, 0, 2**64 - 1), dtype=np.uint64)
    key = _mix(_mix(seeds) + np.asarray(numbers, dtype=np.uint64))
    owner = np.arange(n)
    symbol = np.zeros(n, dtype=np.int64)
    size = np.ones(n)
    height = np.zeros(n, dtype=int)
    log_probability = np.zeros(n)
    finished = np.ones(n, dtype=bool)
    nodes = 0
    generations: list[tuple[np.ndarray, ...]] = []
    while len(owner) or not generations:
        roll = (symbol << choices.bits) + (key >> 64 - choices.bits).astype(np.int64)
        rule = choices.rule[np.searchsorted(choices.edges, roll, side="right")]
        width = choices.width[rule]
        nodes = nodes + len(owner)
        height[owner] = len(generations) + 1
        np.add.at(log_probability, owner, choices.log_probability[rule])
        np.add.at(size, owner, width.astype(float))
        stop = (size[owner] > max_size) | (log_probability[owner] < min_log_probability)
        if len(generations) + 1 >= max_height:
            stop |= width > 0
        finished[owner[stop]] = False
        width[stop] = 0
        first = np.cumsum(width) - width
        generations.append((owner, rule, nodes + first))
        parent = np.repeat(np.arange(len(owner)), width)
        slot = (choices.offset[rule] - first)[parent] + np.arange(len(parent))
        owner = owner[parent]
        symbol = choices.child[slot]
        key = _mix(key[parent] + choices.salt[slot])
    by_node = [np.concatenate(part) for part in zip(*generations, strict=True)]
    return Draws(finished, height, log_probability, *by_node)


def sampled_heights(grammar: RuleSet, height: int, n: int = 500, seed: int = 0) -> np.ndarray:
    """For h = 0..height, the share of n draws that ended with height h."""
    draws = grow(grammar, range(n), seed, SIZE_CAP // 2, max_height=height)
    return np.bincount(draws.height[draws.finished], minlength=height + 1)[: height + 1] / n


def coverage_by_samples(
    grammar: RuleSet, sizes: Sequence[float] | np.ndarray, trees: int = 4_000, seed: int = 0
) -> np.ndarray:
    """For each sample size, the expected summed probability of the distinct trees drawn.

    Trees with no variable count for nothing. The standard error is at most 0.5 / sqrt(trees).
    """
    samples = np.asarray(sizes, dtype=float)
    negligible = math.log(1e-4 / samples.max(initial=1))
    batches = (
        range(trees)[first : first + _BATCH_TREES] for first in range(0, trees, _BATCH_TREES)
    )
    kept = [_log_probabilities(grammar, numbers, seed, negligible) for numbers in batches]
    logs, repeats = np.unique(np.concatenate(kept), return_counts=True)
    log_missed = np.log1p(-np.minimum(np.exp(logs), 1 - 1e-16))
    return -np.expm1(np.outer(samples, log_missed)) @ repeats / trees


def _log_probabilities(grammar: RuleSet, numbers: range, seed: int, least: float) -> np.ndarray:
    """Those of the draws that end and have a variable, if the grammar has any."""
    draws = grow(grammar, numbers, seed, min_log_probability=least)
    has_variable = np.array(vocabulary(grammar).has_variable)
    counted = np.bincount(draws.owner[has_variable[draws.rule]], minlength=len(numbers)) > 0
    return draws.log_probability[draws.finished & (counted | ~has_variable.any())]


@cached
def _choices(grammar: RuleSet) -> _Choices:
    table = rule_table(grammar)
    edges = []
    bits = min(53, 63 - len(grammar.nonterminals).bit_length())
    order = np.argsort(table.lhs, kind="stable")
    ends = np.bincount(table.lhs).cumsum().tolist()
    for symbol, (begin, end) in enumerate(pairwise([0, *ends])):
        cumulative = np.cumsum(table.probability[order[begin:end]])
        edges.append((symbol << bits) + (cumulative / cumulative[-1] * 2**bits).astype(np.int64))
    width = np.array([len(row) for row in table.children])
    salts = [(c << 8) + row[:i].count(c) for row in table.children for i, c in enumerate(row)]
    return _Choices(
        bits=bits,
        edges=np.concatenate(edges),
        rule=order,
        log_probability=np.log(np.where(table.probability > 0, table.probability, 1)),
        width=width,
        offset=np.cumsum(width) - width,
        child=table.child,
        salt=_mix(np.array(salts, dtype=np.uint64)),
    )


def _mix(keys: np.ndarray) -> np.ndarray:
    """A hash of each key whose bits pass for independent: the SplitMix64 step."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> 27)) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> 31)
