"""The sampler and the enumeration, against trees listed by brute force."""

import math
from collections import Counter
from itertools import islice, product

import pytest
from pytest import approx
from scipy.stats import chisquare
from unranking import derivations

from proged_widgets import Grammar, InputError
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.generating.sampling import draw, sampled_heights
from proged_widgets.grammar.rules import nonterminals_of

SMALL = {
    "linear": Grammar.linear(p=0.6, q=0.3),
    "universal": Grammar.universal(["x"], functions=["sin"]),
    "ambiguous": Grammar.from_text("E -> E '+' E [0.35] | 'x' [0.4] | 'y' [0.25]"),
    "siblings": Grammar.from_text("S -> A A A\nA -> 'a' [0.7] | 'b' [0.3]"),
    "empty and unit": Grammar.from_text("S -> A S [0.3] | A [0.5] | [0.2]\nA -> S [0.2] | 'a'"),
}
every_grammar = pytest.mark.parametrize("grammar", SMALL.values(), ids=SMALL)


def trees(grammar, height, symbol=None):
    """Every leftmost derivation up to this height, with its probability."""
    found = {}
    for index, rule in enumerate(grammar.rules):
        if height and rule.lhs == (symbol or grammar.start):
            below = [trees(grammar, height - 1, name).items() for name in nonterminals_of(rule)]
            for parts in product(*below):
                steps = sum((part for part, _ in parts), (index,))
                found[steps] = rule.probability * math.prod(p for _, p in parts)
    return found


def agreement(sampled, exact, n=10_000):
    """The p-value of n draws from one grammar, under the tree probabilities of another."""
    common = {steps: p for steps, p in trees(exact, 4).items() if p * n >= 10}
    seen = Counter(d.steps if d.steps in common else None for d in sampled.sample(n, seed=1))
    rest = 1 - sum(common.values())
    cells = common | ({None: rest} if rest > 1e-9 else {})
    return chisquare([seen[steps] for steps in cells], [n * p for p in cells.values()]).pvalue


@every_grammar
def test_trees_are_drawn_with_their_probabilities(grammar):
    assert agreement(grammar, grammar) > 1e-3


def test_a_slightly_different_grammar_fails_that_test():
    assert agreement(Grammar.linear(p=0.6, q=0.34), SMALL["linear"]) < 1e-6


@every_grammar
def test_counts_coverage_and_enumeration_agree_with_brute_force(grammar):
    exact = trees(grammar, 4)
    assert grammar.coverage(4) == approx(sum(exact.values()))
    assert grammar.count_trees(4) == len(exact) - len(trees(grammar, 3))
    listed = [Derivation(grammar, steps) for steps in islice(derivations(grammar), len(exact))]
    assert {tree.steps: tree.probability for tree in listed} == approx(exact)
    heights = [tree.height for tree in listed]
    assert heights == sorted(heights)


def test_enumeration_starts_anywhere_and_ends_with_a_finite_language():
    grammar = Grammar.universal()
    assert next(derivations(grammar, 3000)) == next(islice(derivations(grammar), 3000, None))
    assert Derivation(grammar, next(derivations(grammar, 10**100))).height == 12
    assert len(list(derivations(SMALL["siblings"]))) == 8


def test_a_derivation_agrees_with_its_nltk_tree():
    grammar = Grammar.extended()
    for tree in grammar.sample(100):
        assert tree.tree.leaves() == tree.tokens
        assert tree.tree.height() - 1 == tree.height
        assert grammar.parse(tree.tokens) == [tree]
        assert grammar.sentence_probability(tree.tokens) == approx(
            tree.probability, rel=1e-9, abs=0
        )


def test_a_seed_fixes_the_draws_and_a_small_change_alters_few():
    grammar = Grammar.universal()
    assert grammar.sample(50, seed=3) == grammar.sample(80, seed=3)[:50] != grammar.sample(50, 4)
    before, after = (draw(Grammar.universal(p=p), range(300)) for p in (0.4, 0.41))
    assert 240 < sum(str(a) == str(b) for a, b in zip(before, after, strict=True)) < 300


def test_the_share_cut_off_is_reported():
    sample = Grammar.from_text("E -> E '+' E [0.9] | 'x' [0.1]").sample(400, max_size=100)
    assert len(sample) == 400
    assert sample.cut_off == approx(8 / 9, rel=1e-9, abs=0.02)
    assert "cut off" in sample._repr_html_()
    with pytest.raises(InputError, match="draws ended"):
        Grammar.universal(p=1).sample(1, max_size=50)


def test_sampled_heights_and_expected_counts_follow_the_exact_ones():
    grammar = SMALL["ambiguous"]
    assert sampled_heights(grammar, 6, 10_000).sum() == approx(
        grammar.coverage(6), rel=1e-9, abs=0.01
    )
    assert list(grammar.expected_rule_counts().values()) == approx([7 / 6, 4 / 3, 5 / 6])


def test_coverage_by_samples_is_its_definition():
    exact = sum(p * (1 - (1 - p) ** 5) for p in trees(SMALL["siblings"], 2).values())
    assert SMALL["siblings"].sample_coverage(5) == approx(exact, rel=1e-9, abs=0.005)
    assert Grammar.from_text("E -> 'x' [0.3] | 'const'").sample_coverage(99) == approx(
        0.3, rel=1e-9, abs=0.01
    )
