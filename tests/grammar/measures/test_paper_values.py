"""The paper's numbers, and closed forms."""

import json
import math

import numpy as np
import pytest
from pytest import approx

from proged_widgets import Grammar
from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.grammar.measures import counting
from proged_widgets.grammar.measures.branching import token_shares

APPENDIX = {"uniform-appendix": "p_uniform", "biased-appendix": "p_biased"}


def probabilities(grammar):
    return {str(rule).replace("'", ""): rule.probability for rule in grammar.rules}


@pytest.fixture(scope="module")
def appendix(shared):
    return json.loads((shared / "data" / "paper_results.json").read_text())


def test_the_default_is_the_grammar_as_displayed():
    shares = [0.2, 0.2, 0.6, 0.2, 0.2, 0.6, 0.2, 0.4, 0.4, 0.6, 0.1, 0.1, 0.1, 0.1, 0.5, 0.5]
    assert list(probabilities(Grammar.universal()).values()) == shares
    assert Grammar.preset("default") == Grammar.universal()


def test_each_slider_sets_its_ratio():
    p = probabilities(Grammar.universal(p=0.3, r_sum=2, r_mul=3, r_const=4, r_funct=5))
    assert (p["E -> F"], p["F -> T"], p["T -> R"]) == (0.7, 0.7, 0.2)
    assert p["E -> E + F"] / p["E -> E - F"] == approx(2)
    assert p["F -> F * T"] / p["F -> F / T"] == approx(3)
    assert p["T -> const"] / p["T -> V"] == approx(4)
    assert 4 * p["R -> sin ( E )"] / p["R -> ( E )"] == approx(5)


@pytest.mark.parametrize(("p", "n"), [(0.1, 1), (0.5, 2), (0.9, 3)])
def test_the_linear_grammar_has_closed_forms(p, n):
    grammar = Grammar.linear(list("xyz"[:n]), p)
    for h in (2, 3, 7, 40):
        assert grammar.coverage(h) == approx(1 - p ** (h - 1))
        assert grammar.count_trees(h) == n ** (h - 1)
    assert (grammar.coverage(1), grammar.count_trees(1), grammar.count_trees(0)) == (0, 0, 0)
    assert list(grammar.expected_rule_counts().values())[:2] == approx([p / (1 - p), 1])
    assert token_shares(grammar)["+"] == approx(p / (1 + p))


@pytest.mark.parametrize(
    ("r_const", "covered"),
    [(1, [0.144, 0.366152, 0.491302, 0.744106]), (0.25, [0.0576, 0.318199, 0.467954, 0.734890])],
)
def test_coverage_by_height(r_const, covered):
    grammar = Grammar.universal(r_const=r_const)
    assert [grammar.coverage(h) for h in (3, 4, 5, 10)] == approx(covered, abs=1e-6)


@pytest.mark.parametrize("ratio", ["r_sum", "r_mul", "r_funct"])
def test_three_ratios_move_coverage_by_samples_but_not_by_height(ratio):
    moved, default = Grammar.universal(**{ratio: 0.02}), Grammar.universal()
    assert moved.coverage(9) == approx(default.coverage(9))
    assert moved.sample_coverage(1e5) > default.sample_coverage(1e5) + 0.01


def test_tree_counts():
    grammar = Grammar.universal()
    assert [grammar.count_trees(h) for h in range(3, 8)] == [1, 26, 3108, 2160360, 23917442753]
    assert len(str(grammar.count_trees(12))) == 124
    assert grammar.log10_count_trees(15) == approx(math.log10(grammar.count_trees(15)))
    assert counting.height_distribution(grammar, 10).sum() == approx(grammar.coverage(10))


def test_a_lone_constant_has_height_3_and_a_lone_variable_4():
    assert [Grammar.universal().parse([token])[0].height for token in ("const", "x")] == [3, 4]


@pytest.mark.parametrize(("p", "ends"), [(0.55, 1), (0.6, 0.761905), (0.7, 0.395604), (1, 0)])
def test_termination(p, ends):
    grammar = Grammar.universal(p=p)
    assert grammar.termination_probability() == approx(ends, abs=1e-6)
    assert grammar.coverage(5000) == approx(ends, abs=1e-5)


def test_the_critical_point():
    critical = 1 - math.sqrt(0.2)
    assert Grammar.universal(p=critical - 1e-6).termination_probability() == 1
    assert Grammar.universal(p=critical + 1e-4).termination_probability() < 1
    balanced = Grammar.from_text("E -> E E [0.5] | 'x' [0.5]")
    assert balanced.termination_probability() == 1
    assert np.isinf(list(balanced.expected_rule_counts().values())).all()


@pytest.mark.parametrize(
    ("preset", "covered"),
    [("uniform-appendix", [0.39, 0.37, 0.36]), ("biased-appendix", [0.54, 0.51, 0.50])],
)
def test_coverage_by_samples(preset, covered):
    found = [Grammar.preset(preset, list("wxyz"[:n])).sample_coverage(1e5) for n in (2, 3, 4)]
    assert found == approx(covered, rel=1e-9, abs=0.01)


@pytest.mark.parametrize("preset", APPENDIX)
def test_the_55_sentences(appendix, preset):
    rows = [row for row in appendix if "sentence" in row]
    assert len(rows) == 55
    for row in rows:
        grammar = Grammar.preset(preset, FEYNMAN[row["id"]].ranges)
        found = grammar.sentence_probability(row["sentence"].split())
        assert float(f"{found:.1e}") == row[APPENDIX[preset]], row["id"]


def test_four_feynman_formulas_need_the_extended_grammar():
    def underivable(make):
        return [
            id for id, p in FEYNMAN.items() if not make(p.ranges).formula_probability(p.formula)
        ]

    assert underivable(Grammar.universal) == ["I.26.2", "I.30.5", "I.44.4", "II.35.21"]
    assert underivable(Grammar.extended) == []
