"""A derivation as a branching process: whether it ends, and what it holds on average."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from proged_widgets.grammar.caching import cached
from proged_widgets.grammar.checks import components
from proged_widgets.grammar.measures.fixed_point import Term, least_fixed_point
from proged_widgets.grammar.measures.linear import Matrix, solve
from proged_widgets.grammar.rules import RuleSet
from proged_widgets.grammar.table import RuleTable, rule_table

_CRITICAL = 1e-12  # a growth rate within this of 1 is 1
_FEW = 50  # nonterminals, up to which eigenvalues are quick


@cached
def termination_probabilities(grammar: RuleSet) -> np.ndarray:
    """For each nonterminal in use, the probability that a derivation from it ends."""
    table = rule_table(grammar)
    size = len(grammar.nonterminals)
    live = _live_probabilities(table)
    kept = np.bincount(table.lhs, live, size)
    if np.all((kept == 0) | (kept > 1 - 1e-9)) and _dies_out(_offspring(table, live)):
        return (kept > 0).astype(float)
    lhs = table.lhs.tolist()
    weights = live.tolist()
    terms = [Term(lhs[i], weights[i], table.children[i]) for i in table.live]
    return np.clip(least_fixed_point(terms, size), 0, 1)


def expected_rule_counts(grammar: RuleSet) -> np.ndarray:
    """How often a derivation that ends uses each rule, on average: inf at the critical point."""
    counts = _damped_counts(grammar, 1e-9)
    further = _damped_counts(grammar, 1e-10)
    if np.any(endless := further / 2 > counts):
        return np.where(endless, np.inf, further)
    return _damped_counts(grammar, 0.0)


def token_shares(grammar: RuleSet) -> dict[str, float]:
    """Each terminal's expected share of all the tokens in derivations that end."""
    counts: dict[str, float] = defaultdict(float)
    uses = np.minimum(_damped_counts(grammar, 1e-9), 1e300)
    for rule, count in zip(grammar.rules, uses.tolist(), strict=True):
        for symbol in rule.rhs:
            if symbol.terminal:
                counts[symbol.name] += count
    total = sum(counts.values()) or 1.0
    return {token: count / total for token, count in counts.items()}


def _damped_counts(grammar: RuleSet, damping: float) -> np.ndarray:
    """Expected rule counts, each generation weighing 1 - damping of the last to stay finite."""
    table = rule_table(grammar)
    ends = termination_probabilities(grammar)
    weights = _live_probabilities(table) * table.products(ends)
    sums = np.bincount(table.lhs, weights, len(ends))[table.lhs]
    given_end = np.divide(weights, sums, out=np.zeros_like(weights), where=sums > 0)
    size, parent, child, mean = _offspring(table, (1 - damping) * given_end)
    visits = solve(Matrix(size, child, parent, mean), np.eye(1, size)[0])
    visits = np.where(np.isnan(visits), np.inf, np.maximum(visits, 0))  # NaN follows an overflow
    return np.where(given_end > 0, visits[table.lhs], 0) * given_end


def _live_probabilities(table: RuleTable) -> np.ndarray:
    """The rules' probabilities, with 0 for those that no finished tree uses."""
    return table.probability * np.isin(np.arange(len(table.lhs)), table.live)


def _offspring(table: RuleTable, probabilities: np.ndarray) -> Matrix:
    """The mean number of children of each kind (columns) of each nonterminal (rows)."""
    size = int(table.lhs.max()) + 1
    return Matrix(size, table.lhs[table.parent], table.child, probabilities[table.parent])


def _dies_out(offspring: Matrix) -> bool:
    """Whether the number of nonterminals fails to grow from one generation to the next, in the
    long run. A large matrix is asked if generations that count ever less have a finite sum."""
    if offspring.size <= _FEW:
        return bool(np.abs(np.linalg.eigvals(offspring.dense())).max() <= 1 + _CRITICAL)
    recurring = _on_cycles(offspring) * offspring.value / (1 + _CRITICAL)
    try:
        return bool(np.all(solve(offspring._replace(value=recurring), np.ones(offspring.size)) > 0))
    except np.linalg.LinAlgError:
        return False


def _on_cycles(offspring: Matrix) -> np.ndarray:
    """For each entry, whether the child can lead back to its parent."""
    size, parent, child, mean = offspring
    below: dict[int, list[int]] = {symbol: [] for symbol in range(size)}
    for above, symbol in zip(parent[mean > 0].tolist(), child[mean > 0].tolist(), strict=True):
        below[above].append(symbol)
    label = np.zeros(size, int)
    for group in components(below):
        label[group] = group[0]
    return label[parent] == label[child]
