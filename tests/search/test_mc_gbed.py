"""The paper's two algorithms in their plain form, and the fast versions held to them."""

import inspect
from collections import Counter
from random import Random

import numpy as np
import pytest
from scipy.stats import chi2_contingency

import proged_widgets as pw
from proged_widgets.algebra.tree import evaluate
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.generating.generate_sample import generate_sample
from proged_widgets.grammar.rules import RuleSet
from proged_widgets.kernels.tables import rule_tables
from proged_widgets.lessons import algorithm
from proged_widgets.search.mc_gbed import mc_gbed
from proged_widgets.search.screening import draw

DRAWS = 20_000
SMALL = """
E -> T '+' T [0.5] | T [0.5]
T -> 'const' '*' F [0.7] | 'const' [0.3]
F -> 'x' [0.4] | 'z' [0.3] | 'x' '*' 'z' [0.15] | 'sqrt' '(' 'x' ')' [0.15]
"""


def plain(grammar):
    random, rules = Random(0), RuleSet(grammar.rules)
    return [generate_sample(rules, rules.start, random)[0] for _ in range(DRAWS)]


def in_numpy(grammar):
    return [tree.tokens for tree in grammar.sample(DRAWS)]


def compiled(grammar):
    rules, bounds = draw(rule_tables(grammar, "xy"), 0, 0, DRAWS)
    trees = (tuple(rules[a:b].tolist()) for a, b in zip(bounds, bounds[1:], strict=False))
    return [Derivation(grammar, steps).tokens for steps in trees if steps]


def p_value(first, second):
    """Of two samples having one distribution. Rare sentences are grouped by their length."""
    common = Counter(map(tuple, first + second))
    counts = [
        Counter(tuple(s) if common[tuple(s)] >= 100 else min(len(s), 30) for s in sample)
        for sample in (first, second)
    ]
    return chi2_contingency([[one[key] for key in counts[0] | counts[1]] for one in counts]).pvalue


@pytest.mark.parametrize("fast", [in_numpy, compiled])
def test_a_fast_sampler_draws_as_algorithm_1_does_and_a_slightly_different_prior_shows(fast):
    grammar, control = pw.Grammar.universal(p=0.3), pw.Grammar.universal(p=0.3, r_const=1.3)
    reference = plain(grammar)
    assert p_value(reference, fast(grammar)) > 0.001
    assert p_value(reference, fast(control)) < 1e-6


def test_algorithm_1_gives_the_probability_of_its_tree():
    grammar, random = pw.Grammar.universal(p=0.3), Random(1)
    for sentence, p in (generate_sample(grammar, "E", random) for _ in range(50)):
        assert p == pytest.approx(grammar.sentence_probability(sentence), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "law", [lambda x, z: 1.7 * x * z - 0.6 * z, lambda x, z: 3.1 * np.sqrt(x) + 2.3]
)
def test_monte_carlo_has_the_winner_and_the_forms_of_algorithm_2(law):
    x, z, noise = np.random.default_rng(0).uniform(1, 4, (3, 40))
    data = pw.Dataset({"x": x, "z": z, "y": law(x, z) + 0.02 * (noise - 2.5)})
    grammar = pw.Grammar.from_text(SMALL)
    equations, fast = (
        mc_gbed(grammar, 3000, data, 0),
        pw.discover(data, grammar, "monte-carlo", 3000),
    )
    (winner, _, error), closest = equations[0], fast.leaderboard(1, by="error")[0]
    assert closest.predict(data) == pytest.approx(evaluate(winner, {"x": x, "z": z}))
    assert closest.error == pytest.approx(error) and error < 0.03
    assert fast.unique == len(equations) == 15


def test_algorithm_2_passes_over_derivations_that_never_end():
    grammar = pw.Grammar.from_text("E -> E '+' E [0.9] | 'x' [0.1]")
    data = pw.Dataset({"x": [1, 2, 3], "y": [1, 2, 3]})
    assert mc_gbed(grammar, 100, data, 0)[0][1:] == (0.1, 0)


@pytest.mark.parametrize(("number", "function"), [(1, generate_sample), (2, mc_gbed)])
def test_the_lessons_show_the_source_that_runs_and_it_is_short(number, function):
    assert algorithm(number).data == inspect.getsource(function)
    assert len(algorithm(number).data.splitlines()) <= 20
