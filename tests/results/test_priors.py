"""One prior for each function, on every leaderboard and in `fit`; and ranking under another."""

import math
from functools import cache

import numpy as np
import pytest

import proged_widgets as pw

ENZYME = pw.Dataset.example("enzyme")
T = np.linspace(1, 6, 6)
BALL = pw.Dataset({"t": T, "s": 1.5 * T + 2 * T**2 + np.random.default_rng(1).normal(0, 1, 6)}, "s")


def sliders(**settings):
    return pw.Grammar.universal(["t"], **settings)


@cache
def searched():
    return pw.discover(BALL, sliders(), "monte-carlo", 8000)


def rows(result, n=10):
    return [
        (str(one), round(one.log_prior, 6), round(result.share(one), 6))
        for one in result.leaderboard(n)
    ]


@pytest.mark.parametrize(
    ("strategy", "seed", "r_mul"),
    [("monte-carlo", 0, 1), ("monte-carlo", 1, 32), ("guided", 2, 1), ("adaptive", 3, 32)],
)
def test_a_law_has_one_prior_however_it_is_found(strategy, seed, r_mul):
    grammar = pw.Grammar.extended(["S"], r_mul=r_mul)
    result = pw.discover(ENZYME, grammar, strategy, 40_000, seed=seed)
    typed = pw.fit("V*S/(K + S)", ENZYME, grammar=grammar)
    prior = grammar.function_probability("V*S/(K + S)", log=True)
    assert [result.best.log_prior, typed.log_prior] == pytest.approx([prior, prior])
    assert result.to_frame(1)["log_prior"][0] == pytest.approx(prior)
    assert result.rank(typed) == 1 and result.share(typed) == result.share(result.best)


def test_every_row_has_the_probability_of_the_function_that_it_shows():
    result = searched().under(grammar := sliders(r_const=5))
    for one in result.leaderboard(15):
        assert one.log_prior == pytest.approx(grammar.function_probability(str(one), log=True))


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_typed_law_has_its_twin_s_share_on_a_long_table(seed):
    """Seeds 1 and 2 also draw a formula of the wrong sign, whose noise must not look correlated."""
    x = np.linspace(1, 9, 5000)
    data = pw.Dataset({"x": x, "y": 2.7 * x + np.random.default_rng(0).normal(0, 1, 5000)}, "y")
    result = pw.discover(data, strategy="monte-carlo", samples=500, seed=seed)
    assert result.share(pw.fit("c*x", data)) == result.share(result.best) > 0.5


def test_another_prior_moves_the_priors_and_leaves_the_fits():
    result = searched()
    other = result.under(sliders(r_const=0.01))
    assert (str(result.best), str(other.best)) == ("s = 2*t + 1.9*t**2", "s = 2.3*t**2")
    fits = [
        {str(e): e.log_posterior - e.log_prior for e in r.leaderboard(30)} for r in (result, other)
    ]
    shared = fits[0].keys() & fits[1].keys()
    assert len(shared) > 10 and all(
        fits[0][text] == pytest.approx(fits[1][text]) for text in shared
    )
    assert other.samples == result.samples and other.grammar == sliders(r_const=0.01)
    assert rows(other.under(result.grammar)) == rows(result)
    assert other.rank(result.best) > 1 and other.share(result.best) < result.share(result.best)


@pytest.mark.parametrize("settings", [{}, {"r_const": 100}, {"p": 0.05}])
def test_the_evidence_and_the_leaders_are_those_of_all_the_finds(settings):
    """Most rows are not polished unless they are asked for, so this tests their estimates."""
    result = searched().under(sliders(**settings))
    leaders = result.leaderboard(5)
    every = result.leaderboard(1000)
    assert leaders == every[:5] and leaders == result.leaderboard(5, by="share")
    total = np.logaddexp.reduce([one.log_posterior for one in every])
    assert result.log_evidence == pytest.approx(total, abs=0.05)
    assert sum(map(result.share, every)) < 1


def test_a_prior_that_rules_a_find_out_gives_it_no_share():
    only = pw.Grammar.from_text("E -> 'const' '*' 't' '*' 't' | 'const' '*' 't'")
    result = searched().under(only)
    assert str(result.best) == "s = 2.3*t**2" and result.best.log_prior == math.log(0.5)
    assert result.share(searched().best) == 0


def test_a_reranked_result_is_saved_and_resumed_under_its_prior(tmp_path):
    result = searched().under(grammar := sliders(r_const=100))
    result.save(tmp_path / "run.json")
    loaded = pw.Result.load(tmp_path / "run.json")
    assert loaded.grammar == grammar and rows(loaded) == rows(result)
    later = loaded.resume(samples=500)
    assert later.samples == 8500 and later.grammar == grammar
    assert {*map(str, result.leaderboard(3))} <= {*map(str, later.leaderboard(10))}
    later.save(tmp_path / "run.json")
    assert rows(pw.Result.load(tmp_path / "run.json")) == rows(later)


def test_finds_can_be_ranked_with_and_without_units():
    data = pw.Dataset.feynman("I.14.3", rows=40, noise=0.02, units=True)
    result = pw.discover(data, pw.Grammar.universal(data.inputs), "monte-carlo", 5000)
    other = result.under(grammar := pw.Grammar.dimensional(data.units))
    assert str(other.best) == str(result.best)
    assert other.best.log_prior == pytest.approx(grammar.function_probability("m*g*z", log=True))
    assert other.log_evidence > result.log_evidence + 3


def test_systems_are_ranked_by_the_functions_of_their_rates():
    t = np.linspace(0, 5, 40)
    data = pw.Trajectories({"t": t, "x": 1 + 3 * np.exp(-0.7 * t)}, time="t")
    result = pw.discover_ode(data, samples=3000).under(
        grammar := pw.Grammar.universal(["x"], p=0.2)
    )
    prior = grammar.function_probability("a*x + b", log=True)
    assert result.best.log_prior == pytest.approx(prior)
    assert pw.fit("x' = a - b*x", data, grammar=grammar).log_prior == pytest.approx(prior)
    assert result.resume(samples=100).best.log_prior == pytest.approx(prior)


@pytest.mark.parametrize(
    ("grammar", "cause"), [("biased", "not str"), (pw.Grammar.universal(["q"]), "“q”")]
)
def test_a_prior_that_does_not_suit_is_refused(grammar, cause):
    with pytest.raises(pw.InputError, match=cause):
        searched().under(grammar)
