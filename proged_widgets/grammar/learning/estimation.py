"""Priors fitted to examples: every rule's probability, or just the sliders.

The current prior counts as `strength` earlier uses of each nonterminal, so each probability is the
mean of a Dirichlet posterior. With strength 0 it is the maximum-likelihood estimate.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.errors import InputError
from proged_widgets.grammar.learning.corpus import Corpus, Example, Skipped, shares
from proged_widgets.grammar.limits import amount
from proged_widgets.grammar.presets import (
    PAPER_FUNCTIONS,
    PRESETS,
    linear_rules,
    universal_rules,
    variable_rules,
)
from proged_widgets.grammar.rules import Rule, RuleSet, reweighted
from proged_widgets.grammar.table import rule_table
from proged_widgets.grammar.vocabulary import vocabulary

PROBABILITY_RANGE, RATIO_RANGE = (0.01, 0.99), (0.01, 100.0)  # how far the sliders go
_SETTLED = 1e-7  # the change in a probability at which expectation-maximisation stops
_MOST_ROUNDS, _FEWEST_ROUNDS, _MOST_EDGES = 500, 20, 2_000_000


class LearnedRules(NamedTuple):
    """The fitted rules, the examples that they cannot derive, and how many others there were."""

    rules: tuple[Rule, ...]
    skipped: list[Skipped]
    used: int


class LearnedSliders(NamedTuple):
    """The best value of each slider by name, with the examples skipped and the number used."""

    values: dict[str, float]
    skipped: list[Skipped]
    used: int


def learn_rules(
    grammar: RuleSet, formulas: Iterable[Example], strength: float = 1, any_names: bool = False
) -> LearnedRules:
    """The rule probabilities that fit the examples, by expectation-maximisation if ambiguous."""
    table = rule_table(grammar)
    imagined = _imagined_counts(grammar, strength)
    corpus = Corpus(grammar, formulas, any_names)
    fitted = table.probability
    for _ in range(_rounds(corpus)):
        earlier = fitted
        counts = corpus.expect(fitted).counts + imagined
        fitted = shares(grammar, counts, table.probability)
        if np.abs(fitted - earlier).max() < _SETTLED:
            break
    learned = tuple(reweighted(grammar, (float(f"{p:.14g}") for p in fitted)))
    return LearnedRules(learned if corpus.used else grammar.rules, corpus.skipped, corpus.used)


def learn_sliders(
    settings: Mapping[str, Any], formulas: Iterable[Example], strength: float = 1
) -> LearnedSliders:
    """The sliders that fit the examples best, whatever those call their variables.

    `settings` has the current sliders, and may have a `kind`, `variables` and `functions`.
    """
    kind = settings.get("kind", "universal")
    names = settings.get("variables", ("x", "y"))
    if kind == "linear":
        given = {"p": settings.get("p", 0.5), "q": settings.get("q")}
        now = _within_range(
            given | ({"q": 1 / len(variable_rules(names))} if given["q"] is None else {})
        )
        rules = linear_rules(names, **now)
        odds = _linear_odds
    elif kind == "universal":
        now = _within_range({name: settings.get(name, x) for name, x in PRESETS["default"].items()})
        functions = settings.get("functions", PAPER_FUNCTIONS)
        rules = universal_rules(names, functions, **now)
        odds = _universal_odds
    else:
        raise InputError("Only the linear and universal grammars have sliders. Learn its rules.")
    grammar = RuleSet(tuple(rules))
    imagined = _imagined_counts(grammar, strength)
    corpus = Corpus(grammar, formulas, True)
    counts = corpus.expect(rule_table(grammar).probability).counts + imagined
    best = {name: _value(name, *pair) for name, pair in odds(grammar, counts).items() if any(pair)}
    return LearnedSliders(now | _within_range(best), corpus.skipped, corpus.used)


def _imagined_counts(grammar: RuleSet, strength: float) -> np.ndarray:
    return amount("The strength", strength) * rule_table(grammar).probability


def _rounds(corpus: Corpus) -> int:
    """How many rounds to allow: fewer where each is long, and one where nothing is ambiguous."""
    edges = corpus.ambiguous_size
    return min(max(_MOST_EDGES // edges, _FEWEST_ROUNDS), _MOST_ROUNDS) if edges else 1


def _linear_odds(grammar: RuleSet, counts: np.ndarray) -> dict[str, tuple[float, float]]:
    """For each slider, the counts for it and against it."""
    longer, last, first, *others = counts.tolist()
    return {"p": (longer, last), "q": (first, sum(others)) if others else (0, 0)}


def _universal_odds(grammar: RuleSet, counts: np.ndarray) -> dict[str, tuple[float, float]]:
    plus, minus, term, times, over, factor, _, name, constant, bracket, *rest = counts.tolist()
    calls = rest[: len(vocabulary(grammar).functions)]
    return {
        "p": (plus + minus + times + over, term + factor),
        "r_sum": (plus, minus),
        "r_mul": (times, over),
        "r_const": (constant, name),
        "r_funct": (sum(calls), bracket) if calls else (0, 0),
    }


def _value(name: str, favour: float, against: float) -> float:
    """The likeliest value of a ratio, or of a probability."""
    if name.startswith("r_"):
        return favour / against if against else RATIO_RANGE[1]
    return favour / (favour + against)


def _within_range(values: Mapping[str, Any]) -> dict[str, Any]:
    """The nearest values that the sliders can show. The likelihood falls steadily beyond them."""

    def nearest(value: Any, low: float, high: float) -> Any:
        return min(max(float(value), low), high) if isinstance(value, Real) else value

    return {
        name: nearest(value, *(RATIO_RANGE if name.startswith("r_") else PROBABILITY_RANGE))
        for name, value in values.items()
    }
