"""Trees by height: how many there are, and how much probability they cover."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice, repeat

import numpy as np

from proged_widgets.errors import InputError
from proged_widgets.grammar.checks import components
from proged_widgets.grammar.limits import MANY_RULES, MAX_COUNT_DIGITS, MAX_HEIGHT, whole_number
from proged_widgets.grammar.rules import RuleSet
from proged_widgets.grammar.table import RuleTable, rule_table

_LOG_OF_NONE = -1e305  # stands for log 0, and stays finite in a sum
_LOG_CEILING = 1e300
_MOST_WORK = 4e6  # products of small numbers, for an exact count in a large grammar


def coverage_by_height(grammar: RuleSet, height: int) -> np.ndarray:
    """For h = 0..height, the probability of all trees up to height h."""
    table = rule_table(grammar)
    height = whole_number("The height", height, 0, MAX_HEIGHT)
    covered = np.zeros(len(grammar.nonterminals))
    curve = np.zeros(height + 1)
    for h in range(1, height + 1):
        lower = covered
        weights = table.probability * table.products(covered)
        covered = np.minimum(np.bincount(table.lhs, weights), 1)
        curve[h:] = covered[0]
        if (covered == lower).all():
            break
    return curve


def height_distribution(grammar: RuleSet, height: int) -> np.ndarray:
    """For h = 0..height, the probability that a tree has exactly height h."""
    return np.diff(coverage_by_height(grammar, height), prepend=0)


def cumulative_counts(grammar: RuleSet) -> Iterator[list[int]]:
    """For h = 0, 1, 2..., the exact number of trees up to height h from each nonterminal."""
    table = rule_table(grammar)
    counts = [0] * len(grammar.nonterminals)
    lhs = table.lhs.tolist()
    while True:
        yield counts
        lower = counts
        counts = [0] * len(counts)
        for rule in table.live:
            counts[lhs[rule]] += math.prod([lower[child] for child in table.children[rule]])


def count_trees(grammar: RuleSet, height: int) -> int:
    """The exact number of trees of exactly this height."""
    height = whole_number("The height", height, 0, MAX_HEIGHT)
    table = rule_table(grammar)
    work = 0.0
    if height > _tallest(table):
        return 0
    for h, logs in enumerate(islice(_cumulative_logs(grammar), height + 1)):
        if logs.max() > MAX_COUNT_DIGITS * math.log(10):
            raise _uncountable(h, f"has over {MAX_COUNT_DIGITS:,} digits")
        if work > _MOST_WORK:
            raise _uncountable(h, "takes too long to count in a grammar this large")
        work += _work(table, logs) if len(table.lhs) > MANY_RULES else 0
    ends = [row[0] for row in islice(cumulative_counts(grammar), max(height - 1, 0), height + 1)]
    return ends[-1] - ends[0]


def _tallest(table: RuleTable) -> float:
    """The height of the highest tree: inf if a nonterminal can lead back to itself."""
    below: dict[int, set[int]] = defaultdict(set)
    for rule in table.live:
        below[int(table.lhs[rule])].update(table.children[rule])
    heights: dict[int, float] = {}
    for symbol in chain.from_iterable(components(below)):
        heights[symbol] = 1 + max((heights.get(c, math.inf) for c in below[symbol]), default=0)
    return heights.get(0, 0)


def _work(table: RuleTable, logs: np.ndarray) -> float:
    """The cost of counting one height more, in products of small numbers."""
    digits = table.sums(np.maximum(logs, 0)) / math.log(10)
    return float(np.sum(1 + (digits / 200) ** 1.6))


def _uncountable(height: int, cause: str) -> InputError:
    return InputError(
        f"From height {height} the number of trees {cause}. "
        "Ask for a lower height, or for its logarithm with log10_count_trees."
    )


def log10_trees_up_to(grammar: RuleSet, height: int) -> np.ndarray:
    """For h = 0..height, log10 of the number of trees up to height h: -inf where there is none."""
    height = whole_number("The height", height, 0, MAX_HEIGHT)
    logs = np.array([row[0] for row in islice(_cumulative_logs(grammar), height + 1)])
    return np.select([logs < 0, logs >= _LOG_CEILING], [-np.inf, np.inf], logs / math.log(10))


def log10_trees_of(grammar: RuleSet, height: int) -> np.ndarray:
    """For h = 0..height, log10 of the number of trees of exactly height h."""
    up_to = log10_trees_up_to(grammar, height)
    with np.errstate(divide="ignore", invalid="ignore"):
        new_share = -np.expm1(-np.diff(up_to, prepend=-np.inf) * math.log(10))
        return np.where(np.isfinite(up_to), up_to + np.log10(new_share), up_to)


def _cumulative_logs(grammar: RuleSet) -> Iterator[np.ndarray]:
    """The natural logarithms of `cumulative_counts`, which stay affordable at any height."""
    table = rule_table(grammar)
    live = np.array(table.live, dtype=int)
    lhs = table.lhs[live]
    logs = np.full(len(grammar.nonterminals), _LOG_OF_NONE)
    while True:
        yield logs
        lower = logs
        logs = np.full(len(logs), _LOG_OF_NONE)
        np.logaddexp.at(logs, lhs, table.sums(lower)[live])
        logs = np.where(logs < 0, _LOG_OF_NONE, np.minimum(logs, _LOG_CEILING))
        if (logs == lower).all():
            yield from repeat(lower)
