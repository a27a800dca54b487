"""`generate_sample` for the sliders: many trees at once and one generation at a time.

Each node owns its random number: a hash of the seed, the draw and the symbols on the path to it.
So a small change in the probabilities changes few choices, and the rest of each tree stays.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from proged_widgets.errors import InputError
from proged_widgets.grammar.derivation import Derivation, cells_html
from proged_widgets.grammar.display.notebook import MOST_ROWS, table_html
from proged_widgets.grammar.limits import MAX_SAMPLES, MAX_TREE_SIZE, whole_number
from proged_widgets.grammar.rules import RuleSet, Steps, cached, rule_table
from proged_widgets.grammar.vocabulary import vocabulary

# These numbers are choices, not tuned.
SIZE_CAP = 1_000  # rules applied in one tree
_BATCH_NODES = 2_000_000  # in the trees of a sample that are drawn together, at most
_BATCH_TREES = 4_000  # that are drawn together to estimate coverage
_HOPELESS = 1e-3  # the share of finished draws below which sampling gives up
_NEGLIGIBLE = 1e-4  # a tree that is expected less often than this adds nothing to coverage


class Sample(list[Derivation]):
    """A list of derivations. `cut_off` is the share of the draws that passed the size cap."""

    def __init__(self, derivations: Iterable[Derivation] = (), cut_off: float = 0.0) -> None:
        super().__init__(derivations)
        self.cut_off = cut_off

    def _repr_html_(self) -> str:
        """A table of the first sentences, as a notebook shows it."""
        rows = [("<b>sentence</b>", "<b>probability</b>", "<b>height</b>")]
        rows += map(cells_html, self[:MOST_ROWS])
        notes = []
        if len(self) > MOST_ROWS:
            notes.append(f"... and {len(self) - MOST_ROWS:,} more.")
        if self.cut_off > 0:
            notes.append(f"{100 * self.cut_off:.3g}% of the draws were cut off at the size limit.")
        return table_html(rows) + (f"<p>{' '.join(notes)}</p>" if notes else "")


class Draws(NamedTuple):
    """Trees drawn together. The first three arrays have an entry for each draw."""

    finished: np.ndarray
    height: np.ndarray
    log_probability: np.ndarray
    owner: np.ndarray  # for each node, in breadth-first order, its draw
    rule: np.ndarray  # the rule that expands it
    first_child: np.ndarray  # the index of its first nonterminal child


class _Choices:
    """A grammar's rules, laid out so that one binary search chooses a rule for many nodes.

    A node's roll is an integer: its nonterminal's number, followed by `bits` random bits. `edges`
    has the roll at which each rule's range ends, and `rule` has the index of that rule.
    """

    def __init__(self, grammar: RuleSet) -> None:
        table = rule_table(grammar)
        self.bits = bits = min(53, 63 - len(grammar.nonterminals).bit_length())
        self.rule = np.argsort(table.lhs, kind="stable")
        ends = np.bincount(table.lhs).cumsum()[:-1]
        sums = map(np.cumsum, np.split(table.probability[self.rule], ends))
        rolls = np.concatenate([own / own[-1] for own in sums]) * 2**bits
        self.edges = (table.lhs[self.rule].astype(np.int64) << bits) + rolls.astype(np.int64)
        self.log_probability = np.log(np.where(table.probability > 0, table.probability, 1))
        self.offset = np.cumsum(table.width) - table.width  # of each rule's first `table.child`
        # A salt makes a child's random number differ from those of its siblings.
        salts = [(c << 8) + row[:i].count(c) for row in table.children for i, c in enumerate(row)]
        self.salt = _mix(np.array(salts, dtype=np.uint64))


_choices = cached(_Choices)


def sample(grammar: RuleSet, n: int, seed: int = 0, max_size: int = SIZE_CAP) -> Sample:
    """The first n random trees that finish within `max_size` rules."""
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
                if derivation:
                    kept.append(derivation)
    return Sample(kept, 1 - n / drawn if drawn else 0.0)


def draw(
    grammar: RuleSet, numbers: Sequence[int], seed: int = 0, max_size: int = SIZE_CAP
) -> list[Derivation | None]:
    """A random tree for each number, or None where it would pass `max_size` rules.

    The same seed and number always give the same tree.
    """
    draws = grow(grammar, numbers, seed, max_size)
    children = rule_table(grammar).children
    rules = draws.rule.tolist()
    first_child = draws.first_child.tolist()

    def leftmost(root: int) -> Steps:
        """The rules of the tree below this node, in leftmost order."""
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
    """A random tree for each number, as arrays. All trees grow together, one level at a time.

    A tree that passes the bound on its size, its height or its probability is left unfinished.
    """
    table = rule_table(grammar)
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
        width = table.width[rule]
        nodes += len(owner)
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
        symbol = table.child[slot].astype(np.int64)
        key = _mix(key[parent] + choices.salt[slot])
    by_node = [np.concatenate(part) for part in zip(*generations, strict=True)]
    return Draws(finished, height, log_probability, *by_node)


def sampled_heights(grammar: RuleSet, height: int, n: int = 500, seed: int = 0) -> np.ndarray:
    """For h = 0..height, the share of n draws that ended with height h."""
    draws = grow(grammar, range(n), seed, SIZE_CAP // 2, max_height=height)
    return np.bincount(draws.height[draws.finished], minlength=height + 1)[: height + 1] / n


def coverage_by_samples(
    grammar: RuleSet, sizes: ArrayLike, trees: int = 4_000, seed: int = 0
) -> np.ndarray:
    """For each sample size, the expected summed probability of the distinct trees in a sample.

    If the grammar has variables, trees without one are left out. The result is estimated from
    `trees` draws, with a standard error of at most 0.5 / sqrt(trees).
    """
    samples = np.asarray(sizes, dtype=float)
    negligible = math.log(_NEGLIGIBLE / samples.max(initial=1))
    has_variable = vocabulary(grammar).has_variable
    kept = []
    for first in range(0, trees, _BATCH_TREES):
        numbers = range(first, trees)[:_BATCH_TREES]
        draws = grow(grammar, numbers, seed, min_log_probability=negligible)
        counted = np.bincount(draws.owner, has_variable[draws.rule]) > 0
        kept.append(draws.log_probability[draws.finished & (counted | ~has_variable.any())])
    logs, repeats = np.unique(np.concatenate(kept), return_counts=True)
    log_missed = np.log1p(-np.minimum(np.exp(logs), 1 - 1e-16))
    return -np.expm1(np.outer(samples, log_missed)) @ repeats / trees


def _mix(keys: np.ndarray) -> np.ndarray:
    """A hash of each key whose bits look independent: one step of the SplitMix64 generator."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> 27)) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> 31)
