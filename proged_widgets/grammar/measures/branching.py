"""A derivation as a branching process: whether it ends, and what it holds on average."""

from __future__ import annotations

from collections import defaultdict
from functools import lru_cache

import numpy as np

from proged_widgets.grammar.measures.fixed_point import Term, least_fixed_point
from proged_widgets.grammar.rules import RuleSet
from proged_widgets.grammar.table import RuleTable, rule_table

_CRITICAL = 1e-12  # a growth rate within this of 1 is 1


@lru_cache(maxsize=32)
def termination_probabilities(grammar: RuleSet) -> np.ndarray:
    """For each nonterminal in use, the probability that a derivation from it ends."""
    table, size = rule_table(grammar), len(grammar.nonterminals)
    live = _live_probabilities(table)
    kept = np.bincount(table.lhs, live, size)
    if np.all((kept == 0) | (kept > 1 - 1e-9)) and _growth(table, live) <= 1 + _CRITICAL:
        return (kept > 0).astype(float)
    terms = [Term(table.lhs[i], live[i], table.children[i]) for i in table.live]
    return np.clip(least_fixed_point(terms, size), 0, 1)


def expected_rule_counts(grammar: RuleSet) -> np.ndarray:
    """How often a derivation that ends uses each rule, on average: inf at the critical point."""
    counts, further = _damped_counts(grammar, 1e-9), _damped_counts(grammar, 1e-10)
    if np.any(endless := further > 2 * counts):
        return np.where(endless, np.inf, further)
    return _damped_counts(grammar, 0.0)


def token_shares(grammar: RuleSet) -> dict[str, float]:
    """Each terminal's expected share of all the tokens in derivations that end."""
    counts: dict[str, float] = defaultdict(float)
    for rule, count in zip(grammar.rules, _damped_counts(grammar, 1e-9).tolist(), strict=True):
        for symbol in rule.rhs:
            if symbol.terminal:
                counts[symbol.name] += count
    total = sum(counts.values()) or 1.0
    return {token: count / total for token, count in counts.items()}


def _damped_counts(grammar: RuleSet, damping: float) -> np.ndarray:
    """Expected rule counts, each generation weighing 1 - damping of the last to stay finite."""
    table, ends = rule_table(grammar), termination_probabilities(grammar)
    weights = _live_probabilities(table)
    np.multiply.at(weights, table.parent, ends[table.child])
    sums = np.bincount(table.lhs, weights, len(ends))[table.lhs]
    given_end = np.divide(weights, sums, out=np.zeros_like(weights), where=sums > 0)
    identity = np.eye(len(ends))
    visits = np.linalg.solve(identity - (1 - damping) * _offspring(table, given_end).T, identity[0])
    return np.maximum(visits, 0)[table.lhs] * given_end


def _live_probabilities(table: RuleTable) -> np.ndarray:
    """The rules' probabilities, with 0 for those that no finished tree uses."""
    return table.probability * np.isin(np.arange(len(table.lhs)), table.live)


def _offspring(table: RuleTable, probabilities: np.ndarray) -> np.ndarray:
    """The mean number of children of each kind (columns) of each nonterminal (rows)."""
    means = np.zeros((table.lhs.max() + 1,) * 2)
    np.add.at(means, (table.lhs[table.parent], table.child), probabilities[table.parent])
    return means


def _growth(table: RuleTable, probabilities: np.ndarray) -> float:
    """The factor by which the number of nonterminals grows in a generation, in the long run."""
    return float(np.abs(np.linalg.eigvals(_offspring(table, probabilities))).max())
