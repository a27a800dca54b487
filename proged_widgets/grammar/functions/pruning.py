"""Quick checks that a rule or a phrase cannot be some function. They only save work."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

from proged_widgets.algebra.functions import FUNCTIONS
from proged_widgets.algebra.tree import Expr, fold, variables, walk
from proged_widgets.grammar.functions.phrases import Phrase, Production
from proged_widgets.grammar.functions.terms import REMEMBERED, Powers, Term, expanded, factor_of
from proged_widgets.grammar.graphs import reachable

_CALLS = frozenset(FUNCTIONS) - {"sqrt"}  # A root may also be written as a power.


class Outline(NamedTuple):
    """What a rule that is one whole formula asks of a term, as far as that is quick to check."""

    calls: frozenset[str]  # the functions that it applies to variables
    most_terms: int
    most_brackets: float  # sums and calls among the factors of a term, counted with their exponents

    def admits(self, term: Term) -> bool:
        """False if the rule cannot match this term."""
        brackets = sum(abs(n) for factor, n in term.powers if factor.args)
        return (
            brackets <= self.most_brackets
            and self.calls == names_in(term.powers) & _CALLS
            and len(expanded(term)) <= self.most_terms
        )


def outline_of(production: Production) -> Outline | None:
    """The outline of a rule that is one whole formula; None for any other rule."""
    if production.children or len(production.templates) != 1:
        return None
    nodes = [*walk(production.templates[0])]
    calls = frozenset(node.op for node in nodes if variables(node)) & _CALLS
    terms = 1 + sum(node.op == "+" for node in nodes)
    return Outline(calls, terms, fold(production.templates[0], _most_brackets))


def _most_brackets(node: Expr, inside: list[float]) -> float:
    """A bound on the brackets that a formula gives, from the bounds of its arguments."""
    if node.op == "**" and inside[0]:
        is_fixed = node.right.op == "number"
        return 1 + inside[0] * math.ceil(abs(float(node.right.value))) if is_fixed else math.inf
    is_bracket = node.op not in ("*", "neg", "reciprocal") and node.args and variables(node)
    return sum(inside) + 1 if is_bracket else sum(inside)


def lacking_variables(productions: dict[Phrase, list[Production]]) -> dict[Phrase, set[str]]:
    """For each phrase, the grammar's variables that it never writes, as factors."""
    own = {
        phrase: {name for one in rules for part in one.templates for name in variables(part)}
        for phrase, rules in productions.items()
    }
    below = {
        phrase: [child for one in rules for child in one.children]
        for phrase, rules in productions.items()
    }
    every = set[str]().union(*own.values())
    lacking: dict[Phrase, set[str]] = {}
    for phrase in productions:
        written = (own[other] for other in reachable(below, [phrase]))
        lacking[phrase] = {factor_of("var", name=name) for name in every.difference(*written)}
    return lacking


@lru_cache(REMEMBERED)
def names_in(powers: Powers) -> frozenset[str]:
    """The operations that occur in some factors, and those factors inside that are variables."""
    inner = (names_in(arg.powers) for factor, _ in powers for arg in factor.args)
    return frozenset(factor.op if factor.args else factor for factor, _ in powers).union(*inner)
