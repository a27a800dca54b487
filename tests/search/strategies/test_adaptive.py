"""Adaptive search: what it learns, and what it must keep."""

import json
import math

import numpy as np
import pytest

import proged_widgets as pw
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.kernels.tables import rule_tables
from proged_widgets.search.run import Run
from proged_widgets.search.screening import draw
from proged_widgets.search.settings import checked
from proged_widgets.search.strategies import adaptive, contexts
from proged_widgets.search.strategies.contexts import FLOOR, Contexts

PRODUCT = pw.Dataset.feynman("I.12.2", rows=100)
HARD = pw.Dataset.feynman("I.29.16", rows=60)


def uniform(data):
    return pw.Grammar.preset("uniform", data.inputs)


def contexts_of(grammar):
    return Contexts(grammar, rule_tables(grammar, grammar.variables))


def course(result):
    """All that a run has found and learned."""
    board = [(str(e), e.log_prior) for e in result.leaderboard(3)]
    return result.samples, result.unique, result.coverage, board, result.drift.to_dict()


@pytest.fixture(scope="module")
def solved():
    return pw.discover(PRODUCT, uniform(PRODUCT), "adaptive", samples=100_000)


@pytest.fixture(scope="module")
def unsolved():
    return pw.discover(HARD, uniform(HARD), "adaptive", samples=6_000)


def test_it_stops_at_a_law_that_as_many_independent_samples_miss(solved):
    assert solved.solved and solved.samples < 100_000
    assert not pw.discover(PRODUCT, uniform(PRODUCT), "monte-carlo", samples=solved.samples).solved


def test_the_drift_leads_from_the_prior_to_the_learned_grammar(solved):
    prior, learned, drift = solved.grammar, solved.learned_grammar, solved.drift
    assert list(drift.columns) == [str(rule) for rule in learned.rules]
    assert (drift.index[0], drift.index[-1]) == (0, solved.samples)
    assert drift.iloc[0].tolist() == [rule.probability for rule in prior.rules]
    assert drift.iloc[-1].tolist() == [rule.probability for rule in learned.rules]
    assert drift["E -> F"].iloc[-1] > drift["E -> F"].iloc[0]  # the law has no sum
    law = "0.08*q1*q2/epsilon/r/r"
    assert learned.formula_probability(law) > 10 * prior.formula_probability(law)


def test_other_strategies_learn_nothing():
    result = pw.discover(PRODUCT, strategy="monte-carlo", samples=10)
    assert result.drift is None and result.learned_grammar is None


def test_every_rule_keeps_its_floor(solved):
    assert (solved.drift >= FLOOR * solved.drift.iloc[0] - 1e-12).all(axis=None)


def test_reported_priors_are_the_users():
    grammar = pw.Grammar.linear(["x", "y"], p=0.5)
    x, y = np.random.default_rng(0).uniform(1, 2, (2, 30))
    data = pw.Dataset({"x": x, "y": y, "z": 3.3 * x}, target="z")
    result = pw.discover(data, grammar, "adaptive", samples=5_000)
    assert result.drift["V -> 'x'"].iloc[-1] > 0.55
    # 2x + y has three trees, each of three terms at 1/2 for its rule and 1/2 for its variable.
    priors = {str(e.expr): math.exp(e.log_prior) for e in result.leaderboard(20)}
    assert priors["2*x + y"] == pytest.approx(3 / 4**3)
    assert priors["x + y"] == pytest.approx(2 / 4**2)


def test_workers_change_nothing(unsolved):
    two = pw.discover(HARD, uniform(HARD), "adaptive", samples=6_000, workers=2)
    assert course(two) == course(unsolved)


def test_a_run_saved_in_mid_round_goes_on_as_if_unbroken(unsolved, tmp_path):
    pw.discover(HARD, uniform(HARD), "adaptive", samples=4_321).save(tmp_path / "run.json")
    assert course(pw.Result.load(tmp_path / "run.json").resume(1_679)) == course(unsolved)


def test_a_stalled_attempt_starts_again_from_the_prior_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(adaptive, "ROUND", 50)
    monkeypatch.setattr(adaptive, "MOST_ROWS", 12)
    strategy = Run(checked(HARD, pw.Grammar.linear(HARD.inputs), "adaptive")).strategy
    at_prior = [
        np.allclose(strategy.probabilities, strategy.contexts.prior) for _ in strategy.rounds(3_000)
    ]
    assert 2 <= sum(at_prior) <= len(at_prior) // adaptive.PATIENCE
    memory = json.loads(json.dumps(strategy.memory(), allow_nan=False))
    samples = [row[0] for row in memory["drift"]]
    assert (len(samples), samples[0], samples[-1]) == (12, 0, 3_000)
    assert len(memory["elite"]) <= adaptive.ELITE


@pytest.mark.parametrize(
    "text",
    [
        "E -> E '*' E [0.7] | 'x' [0.2] | 'const' [0.1]",  # most derivations never end
        "E -> 'x' R [1]\nR -> '*' 'x' R [0.5] | ε [0.5]",
        "E -> E '*' 'x' [0.5] | 'x' [0.5] | 'sin' '(' F ')' [0]\nF -> 'x' [1]",
        "E -> F [0.5] | G [0.5]\nF -> 'x' '*' G [1]\nG -> 'x' '*' 'x' [1]",  # finite
    ],
)
def test_any_grammar_finds_its_law_and_stays_proper(text):
    x, grammar = np.linspace(1, 3, 30), pw.Grammar.from_text(text)
    result = pw.discover(pw.Dataset({"x": x, "y": x**3}, target="y"), grammar, "adaptive")
    assert result.solved
    assert result.learned_grammar.termination_probability() == pytest.approx(1)
    pairs = zip(grammar.rules, result.learned_grammar.rules, strict=True)
    assert all((old.probability > 0) == (new.probability > 0) for old, new in pairs)


def test_a_grammar_that_fits_nothing_keeps_its_prior():
    grammar = pw.Grammar.from_text("E -> 'sqrt' '(' 'x' ')' [0.3] | 'log' '(' 'x' ')' [0.7]")
    data = pw.Dataset({"x": -np.arange(1.0, 9), "y": np.arange(8.0)}, target="y")
    result = pw.discover(data, grammar, "adaptive", samples=3_000)
    assert result.samples == 3_000 and result.learned_grammar == grammar


@pytest.mark.parametrize("most_states", [0, contexts.MOST_STATES])
def test_untaught_contexts_draw_from_the_users_grammar(monkeypatch, most_states):
    monkeypatch.setattr(contexts, "MOST_STATES", most_states)
    grammar = pw.Grammar.preset("biased")
    model, n = contexts_of(grammar), 20_000
    assert (len(model.origin) == len(grammar.rules)) == (most_states == 0)
    assert model.plain(model.prior) == pytest.approx([r.probability for r in grammar.rules])
    rules, bounds = draw(model.tables(model.prior), 0, 0, n)
    trees = [tuple(tree.tolist()) for tree in np.split(model.origin[rules[: bounds[-1]]], bounds)]
    for tree in sorted(set(trees[1:200]), key=len)[:6]:
        expected = n * Derivation(grammar, tree).probability
        assert abs(trees.count(tree) - expected) < 4 * math.sqrt(expected)


def test_a_variable_is_learned_apart_for_factors_and_for_divisors():
    grammar = pw.Grammar.from_text(
        "E -> T '/' T [1]\nT -> V [1]\nV -> 'x' [0.5] | 'y' [0.5]",
    )
    x, y = np.random.default_rng(0).uniform(1, 2, (2, 30))
    data = pw.Dataset({"x": x, "y": y, "z": x / y + 0.01}, target="z")
    strategy = Run(checked(data, grammar, "adaptive")).strategy
    list(strategy.rounds(2 * adaptive.ROUND))
    above, below = strategy.probabilities[strategy.contexts.origin == 2]  # of V -> 'x'
    assert above > 0.5 > below
