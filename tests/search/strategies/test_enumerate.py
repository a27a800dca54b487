"""The deterministic baseline, as a strategy."""

from itertools import islice

import numpy as np
import pytest
from unranking import derivations

import proged_widgets as pw
from proged_widgets.search.run import Run
from proged_widgets.search.screening import derived
from proged_widgets.search.settings import checked

X, Y = np.random.default_rng(0).uniform(1, 2, (2, 30))
DATA = pw.Dataset({"x": X, "y": Y, "z": 2 * X + Y}, target="z")


def enumerate_(grammar, samples):
    return pw.discover(DATA, grammar, "enumerate", samples=samples)


def test_low_trees_come_first_and_each_comes_once():
    grammar = pw.Grammar.linear(["x", "y"], p=0.3)
    assert not enumerate_(grammar, 2 + 4).solved
    result = enumerate_(grammar, 2 + 4 + 8)
    assert result.solved and result.unique == 2 + 3 + 4
    assert np.isclose(result.coverage, 1 - 0.3**3)


def test_probabilities_do_not_change_the_order():
    first, second = (enumerate_(pw.Grammar.preset(name), 3_000) for name in ("uniform", "biased"))
    assert first.unique == second.unique and first.coverage != second.coverage


def test_it_uses_its_whole_budget_in_one_go_or_in_two():
    grammar = pw.Grammar.preset("uniform")
    whole, halves = enumerate_(grammar, 3_000), enumerate_(grammar, 1_234).resume(1_766, workers=2)
    assert (halves.samples, halves.unique, halves.coverage) == (3_000, whole.unique, whole.coverage)


def test_it_ends_when_the_grammar_runs_out():
    result = enumerate_(pw.Grammar.from_text("E -> 'x' [0.5] | 'y' [0.5]"), 1_000)
    assert (result.samples, result.coverage) == (2, 1)


@pytest.mark.parametrize("first", [0, 10**6, 10**17])
@pytest.mark.parametrize(
    "grammar",
    [
        pw.Grammar.preset("uniform"),
        pw.Grammar.linear(["x", "y"]),
        pw.Grammar.from_text("E -> E '+' E '*' F | 'x'\nF -> '(' E ')' | 'y' | F '/' F"),
    ],
)
def test_the_kernel_ranks_trees_as_plain_python_does(grammar, first):
    ((source, n),) = Run(checked(DATA, grammar, "enumerate")).strategy.sources([(first, 700)])
    rules, bounds = derived(source, n)
    compiled = [tuple(tree) for tree in np.split(rules, bounds[1:])[:-1]]
    assert compiled == list(islice(derivations(grammar, first), 700))
