"""Trees by height: how many there are, and how much probability they cover."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from proged_widgets.errors import InputError
from proged_widgets.grammar.limits import MAX_COUNT_DIGITS, MAX_HEIGHT, whole_number
from proged_widgets.grammar.rules import RuleSet
from proged_widgets.grammar.table import rule_table

_LOG_OF_NONE = -1e305  # stands for log 0, so that 0 uses times it is 0 and not NaN
_LOG_CEILING = 1e300


def coverage_by_height(grammar: RuleSet, height: int) -> np.ndarray:
    """For h = 0..height, the probability of all trees up to height h."""
    table, height = rule_table(grammar), whole_number("The height", height, 0, MAX_HEIGHT)
    size = len(grammar.nonterminals)
    widest = max(map(len, table.children))
    children = np.array([row + (size,) * (widest - len(row)) for row in table.children], dtype=int)
    covered, curve = np.append(np.zeros(size), 1.0), np.zeros(height + 1)
    for h in range(1, height + 1):
        weights = table.probability * covered[children].prod(axis=1)
        covered[:size] = np.minimum(np.bincount(table.lhs, weights, size), 1)
        curve[h] = covered[0]
    return curve


def height_distribution(grammar: RuleSet, height: int) -> np.ndarray:
    """For h = 0..height, the probability that a tree has exactly height h."""
    return np.diff(coverage_by_height(grammar, height), prepend=0)


def cumulative_counts(grammar: RuleSet) -> Iterator[list[int]]:
    """For h = 0, 1, 2..., the exact number of trees up to height h from each nonterminal."""
    table = rule_table(grammar)
    counts = [0] * len(grammar.nonterminals)
    while True:
        yield counts
        lower, counts = counts, [0] * len(counts)
        for rule in table.live:
            counts[table.lhs[rule]] += math.prod(lower[child] for child in table.children[rule])


def count_trees(grammar: RuleSet, height: int) -> int:
    """The exact number of trees of exactly this height."""
    height = whole_number("The height", height, 0, MAX_HEIGHT)
    for h, logs in enumerate(islice(_cumulative_logs(grammar), height + 1)):
        if logs.max() > MAX_COUNT_DIGITS * math.log(10):
            raise InputError(
                f"From height {h} the number of trees has over {MAX_COUNT_DIGITS:,} digits. "
                "Ask for a lower height, or for its logarithm with log10_count_trees."
            )
    ends = [row[0] for row in islice(cumulative_counts(grammar), max(height - 1, 0), height + 1)]
    return ends[-1] - ends[0]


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
    logs = np.full(len(grammar.nonterminals), _LOG_OF_NONE)
    while True:
        yield logs
        lower, logs = logs, np.full(len(logs), _LOG_OF_NONE)
        by_rule = np.bincount(table.parent, lower[table.child], len(table.lhs))
        np.logaddexp.at(logs, table.lhs[live], by_rule[live])
        logs = np.where(logs < 0, _LOG_OF_NONE, np.minimum(logs, _LOG_CEILING))
