"""A derivation as a branching process: whether it ends, and what it holds on average."""

from __future__ import annotations

import math

import numpy as np

from proged_widgets.grammar.checks import SUM_TOLERANCE, totals
from proged_widgets.grammar.graphs import components, grouped
from proged_widgets.grammar.measures.fixed_point import Matrix, Term, least_fixed_point
from proged_widgets.grammar.rules import RuleSet, RuleTable, cached, rule_table, shares

_CRITICAL = 1e-12  # a growth rate within this of 1 counts as 1
_DAMPING = 1e-9  # keeps expected counts finite at the critical point. A choice, not tuned


@cached
def termination_probabilities(grammar: RuleSet) -> np.ndarray:
    """For each nonterminal, the probability that a derivation from it ends.

    It is given as 0 for a nonterminal that no finished tree of the start symbol uses.
    """
    table = rule_table(grammar)
    live = _live_probabilities(table)
    kept = np.bincount(table.lhs, live)
    if np.all((kept == 0) | (kept > 1 - SUM_TOLERANCE)) and _dies_out(_offspring(table, live)):
        return (kept > 0).astype(float)
    terms = [Term(table.lhs[rule], live[rule], table.children[rule]) for rule in table.live]
    return np.clip(least_fixed_point(terms, table.size), 0, 1)


def expected_rule_counts(grammar: RuleSet) -> np.ndarray:
    """How often a derivation that ends uses each rule, on average.

    At the critical point, where trees only just end, some counts are infinite. They are recognised
    by growing when the damping is lowered.
    """
    counts = _damped_counts(grammar, _DAMPING)
    less_damped = _damped_counts(grammar, _DAMPING / 10)
    if np.any(endless := less_damped / 2 > counts):
        return np.where(endless, np.inf, less_damped)
    return _damped_counts(grammar, 0.0)


def entropy(grammar: RuleSet) -> float:
    """The entropy of the trees that end, in bits. It is NaN if none ends."""
    pairs = zip(grammar.rules, expected_rule_counts(grammar).tolist(), strict=True)
    nats = -sum(n * math.log(r.probability) for r, n in pairs if 0 < r.probability < 1)
    ends = termination_probabilities(grammar)[0]
    return max(nats + math.log(ends), 0.0) / math.log(2) if ends else math.nan


def token_shares(grammar: RuleSet) -> dict[str, float]:
    """Each terminal's expected share of all the tokens in derivations that end."""
    uses = np.minimum(_damped_counts(grammar, _DAMPING), 1e300)
    pairs = zip(grammar.rules, uses.tolist(), strict=True)
    counts = totals((name, n) for rule, n in pairs for name, terminal in rule.rhs if terminal)
    total = sum(counts.values()) or 1.0
    return {token: count / total for token, count in counts.items()}


def _damped_counts(grammar: RuleSet, damping: float) -> np.ndarray:
    """Each rule's expected uses in a tree that ends, if one at depth d counts (1 - damping)**d."""
    table = rule_table(grammar)
    ends = termination_probabilities(grammar)
    given_end = shares(table.lhs, _live_probabilities(table) * table.products(ends))
    visits = _offspring(table, (1 - damping) * given_end).solve(np.eye(1, len(ends))[0])
    visits = np.where(np.isnan(visits), np.inf, np.maximum(visits, 0))  # NaN follows an overflow
    return np.where(given_end > 0, visits[table.lhs], 0) * given_end


def _live_probabilities(table: RuleTable) -> np.ndarray:
    """The rules' probabilities, with 0 for those that no finished tree uses."""
    return np.where(np.isin(np.arange(len(table.lhs)), table.live), table.probability, 0)


def _offspring(table: RuleTable, probabilities: np.ndarray) -> Matrix:
    """The mean number of children of each kind (rows) that each nonterminal (columns) has."""
    return Matrix(table.size, table.child, table.lhs[table.parent], probabilities[table.parent])


def _dies_out(offspring: Matrix) -> bool:
    """Whether, in the long run, the number of nonterminals does not grow with each generation.

    That is so if the sum over all generations, each weighted a little less than the last, is
    finite. Only children that can lead back to their parent are counted: the rest could overflow.
    """
    size, child, parent, mean = offspring
    label = np.arange(size)  # the same for nonterminals that lead to each other
    links = np.transpose([parent, child])[mean > 0]
    for group in components(grouped(links.tolist())):
        label[group] = group[0]
    recurring = np.where(label[parent] == label[child], mean / (1 + _CRITICAL), 0)
    try:
        return bool(np.all(Matrix(size, child, parent, recurring).solve(np.ones(size)) > 0))
    except np.linalg.LinAlgError:
        return False
