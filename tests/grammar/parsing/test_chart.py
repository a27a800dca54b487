import itertools
import math

import nltk
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from proged_widgets import Grammar, InputError
from proged_widgets.grammar.learning.corpus import Corpus
from proged_widgets.grammar.parsing import forest
from proged_widgets.grammar.parsing.chart import Chart
from proged_widgets.grammar.parsing.earley import parse_forest, parser_for
from proged_widgets.grammar.parsing.sentences import log_sentence_probability
from proged_widgets.grammar.rules import Rule, Symbol, reweighted
from proged_widgets.grammar.templates import template

ENGLISH = Grammar.from_text(template("english"))
SAW = str.split("the astronomer saw a comet with a telescope near the comet")
SENTENCES = [list(s) for n in range(5) for s in itertools.product("ab", repeat=n)]


@st.composite
def grammars(draw):
    """Any three nonterminals, with unit cycles, empty and long rules, and rules that are off."""
    symbols = st.sampled_from(
        [*(Symbol(n, False) for n in "SAB"), *(Symbol(t, True) for t in "ab")]
    )
    sides, rules = st.lists(symbols, max_size=3).map(tuple), []
    for name, below in zip("SAB", "ABS", strict=True):
        own = [*draw(st.lists(sides, max_size=3)), (Symbol(below, False),), (draw(symbols),)]
        own = list(dict.fromkeys([*own, (Symbol("a", True),)]))
        weights = [draw(st.sampled_from([0, 1, 2, 7])) for _ in own]
        weights[0] += not any(weights)
        rules += [Rule(name, side, w / sum(weights)) for side, w in zip(own, weights, strict=True)]
    return Grammar(rules)


def log_weights(grammar):
    return [math.log(rule.probability or 1e-300) for rule in grammar.rules] + [0.0]


@given(grammars(), st.sampled_from(SENTENCES))
def test_the_chart_agrees_with_earleys_forest(grammar, tokens):
    found, best = grammar.parse(tokens, 4), Chart(grammar, tokens, best=True)
    whole = grammar.inside(tokens).get(("S", 0, len(tokens)), 0)
    assert whole == pytest.approx(grammar.sentence_probability(tokens), rel=1e-5, abs=1e-12)
    trees = [
        type(one)(grammar, steps) for one in found[:1] for steps in best.derivations(best.whole, 4)
    ]
    assert [one.tokens for one in trees] == [tokens] * len(found)
    assert [one.probability for one in trees] == pytest.approx([one.probability for one in found])
    assert len({one.steps for one in trees}) == len(trees)
    assert math.exp(best.log_probability) == pytest.approx(found[0].probability if found else 0)


@given(grammars(), st.sampled_from(SENTENCES))
def test_inside_times_outside_counts_a_symbols_uses(grammar, tokens):
    if not (trees := parse_forest(parser_for(grammar), tuple(tokens))):
        return
    expected = forest.rule_counts(trees, log_weights(grammar))
    if expected.max() > 1e3:  # at the critical point, endlessly many empty nodes
        return
    probabilities = np.array([rule.probability for rule in grammar.rules])
    assert Corpus(grammar, [tokens]).expect(probabilities).counts == pytest.approx(
        expected, abs=1e-6
    )
    inside, outside = grammar.inside(tokens), grammar.outside(tokens)
    for name in grammar.nonterminals:
        uses = sum(p * outside.get(key, 0) for key, p in inside.items() if key[0] == name)
        own = sum(n for rule, n in zip(grammar.rules, expected, strict=True) if rule.lhs == name)
        assert uses / inside["S", 0, len(tokens)] == pytest.approx(own, abs=1e-6)


@settings(max_examples=150)
@given(grammars())
def test_chomskys_normal_form_keeps_every_probability(grammar):
    normal = grammar.chomsky_normal_form()
    for rule in normal.rules:
        kinds = [symbol.terminal for symbol in rule.rhs]
        assert kinds in ([True], [False, False]) or (not kinds and rule.lhs == normal.start == "S0")
    assert Grammar.from_text(normal.to_text()) == normal
    for tokens in SENTENCES[:15]:
        expected = grammar.sentence_probability(tokens)
        assert normal.sentence_probability(tokens) == pytest.approx(expected, rel=1e-5, abs=1e-7)


def test_the_normal_form_of_arithmetic_and_of_names_that_clash():
    universal, tokens = Grammar.universal(), str.split("sin ( x - y ) * const + x")
    normal = universal.chomsky_normal_form()
    assert normal.sentence_probability(tokens) == pytest.approx(
        universal.sentence_probability(tokens)
    )
    clash = Grammar.from_text("S -> 'a' A A | T_a | A_A\nA -> 'b'\nT_a -> 'c' A\nA_A -> 'd' A")
    for words in ("a b b", "c b", "d b", "a d b"):
        expected = clash.sentence_probability(words)
        assert clash.chomsky_normal_form().sentence_probability(words) == pytest.approx(expected)


def test_against_nltks_parsers():
    theirs = sorted(nltk.InsideChartParser(ENGLISH.to_nltk()).parse(SAW), key=lambda t: -t.prob())
    best, (viterbi,) = (
        Chart(ENGLISH, SAW, best=True),
        nltk.ViterbiParser(ENGLISH.to_nltk()).parse(SAW),
    )
    assert math.exp(best.log_probability) == pytest.approx(viterbi.prob())
    inside, outside, shares = ENGLISH.inside(SAW), ENGLISH.outside(SAW), {}
    for tree in theirs:
        for at in tree.treepositions():
            if isinstance(node := tree[at], nltk.Tree):
                start = sum(leaf < at for leaf in tree.treepositions("leaves"))
                key = node.label(), start, start + len(node.leaves())
                shares[key] = shares.get(key, 0) + tree.prob()
    ours = {key: p * outside[key] for key, p in inside.items() if key in outside}
    assert len(theirs) == 5 and ours == pytest.approx(shares)


def test_a_span_outside_every_parse_has_its_probabilities():
    assert ENGLISH.inside(SAW)["S", 0, 5] == pytest.approx(ENGLISH.sentence_probability(SAW[:5]))
    subject = ENGLISH.inside(SAW)["VP", 2, 11]
    assert ENGLISH.outside(["saw", "saw", *SAW[2:]])["NP", 0, 2] == pytest.approx(subject)
    assert ENGLISH.inside(["the", "moon"]) == {("Det", 0, 1): 0.5}


def test_long_and_improbable_sentences_do_not_underflow():
    grammar = Grammar.from_text("S -> S S [1e-9] | 'a' [1e-6] | 'b'")
    log_catalan = math.lgamma(2 * 149 + 1) - math.lgamma(150) - math.lgamma(151)
    expected = log_catalan + 149 * math.log(1e-9) + 150 * math.log(1e-6)
    assert log_sentence_probability(grammar, ["a"] * 150) == pytest.approx(expected)
    counts = Corpus(grammar, [["a"] * 150]).expect(np.array([1e-9, 1e-6, 1])).counts
    assert counts == pytest.approx([149, 150, 0])
    with pytest.raises(InputError, match="too long for a chart"):
        grammar.inside(["a"] * 201)


def test_a_large_grammar_is_parsed_and_learned_by_the_chart():
    nouns = " | ".join(f"'n{n}'" for n in range(600))
    large = Grammar.from_text(template("english").replace("N -> ", f"N -> {nouns} | "))
    ours, theirs = large.parse(SAW), ENGLISH.parse(SAW)
    assert [one.probability * 201**4 for one in ours] == pytest.approx(
        [t.probability for t in theirs]
    )
    assert {str(one.tree) for one in ours} == {str(one.tree) for one in theirs}
    with pytest.warns(UserWarning, match="has no moon.*this order"):
        learned = large.learn([SAW, "the moon", "saw the"], strength=0)
    small = ENGLISH.learn([SAW], strength=0)
    assert learned.sentence_probability(SAW) == pytest.approx(small.sentence_probability(SAW))


@pytest.mark.parametrize(
    ("text", "bits"),
    [
        ("S -> 'a' | 'b' | 'c' | 'd'", 2),
        ("S -> 'a' S [0.5] | 'a' [0.5]", 2),
        ("S -> 'a' [1] | 'b' [0]", 0),
        ("S -> S S [0.5] | 'a' [0.5]", math.inf),
    ],
)
def test_entropy(text, bits):
    assert Grammar.from_text(text).entropy() == pytest.approx(bits)


def test_a_runaway_grammar_has_the_entropy_of_its_trees_that_end():
    runaway = Grammar.from_text("S -> S S [0.9] | 'a' [0.1]")
    assert runaway.entropy() == pytest.approx(Grammar(reweighted(runaway, [0.1, 0.9])).entropy())
