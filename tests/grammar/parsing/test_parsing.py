"""Probabilities of sentences and of formulas."""

import math
from contextlib import suppress
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nltk import InsideChartParser
from pytest import approx

from proged_widgets import Grammar, InputError
from proged_widgets.algebra.formula import parse_formula, parse_sentence
from proged_widgets.algebra.functions import FUNCTION_NAMES
from proged_widgets.algebra.tree import evaluate
from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.formulas.spelling import log_formula_probability, spell, why_underivable
from proged_widgets.grammar.parsing.earley import parse_forest, parser_for
from proged_widgets.grammar.parsing.sentences import log_sentence_probability, lowest_height
from proged_widgets.grammar.parsing.shift_reduce import Stuck, automaton_for
from proged_widgets.grammar.templates import template

AMBIGUOUS = Grammar.from_text("E -> E '+' E [0.3] | 'x' [0.7]")


def test_an_ambiguous_sentence_sums_its_catalan_many_trees():
    for n in (1, 3, 6, 30):
        trees = math.comb(2 * n - 2, n - 1) // n
        expected = trees * 0.3 ** (n - 1) * 0.7**n
        assert AMBIGUOUS.sentence_probability(" + ".join("x" * n).split()) == approx(expected)
    assert len(set(AMBIGUOUS.parse("x + x + x + x"))) == 5
    assert lowest_height(AMBIGUOUS, "x + x + x + x") == 3


@pytest.mark.parametrize(
    ("text", "sentence", "probability"),
    [
        ("S -> S [0.5] | 'x' [0.3] | 'y' [0.2]", "x", 0.6),
        ("S -> A [0.5] | 'x' [0.5]\nA -> S [0.4] | 'y' [0.6]", "y", 0.3 / 0.8),
        ("S -> 'x' S [0.25] | [0.75]", "", 0.75),
        ("S -> 'x' S [0.25] | [0.75]", "x x", 0.25**2 * 0.75),
        ("S -> A A 'x'\nA -> 'a' [0.3] | [0.7]", "a x", 2 * 0.3 * 0.7),
        ("S -> S S [0.3] | [0.2] | 'x' [0.5]", "", (1 - math.sqrt(0.76)) / 0.6),
        ("S -> S S [0.3] | [0.2] | 'x' [0.5]", "x", 0.5 / math.sqrt(0.76)),
        ("S -> A S 'b' [0.4] | 'x' [0.6]\nA -> ", "x b b", 0.4**2 * 0.6),
        ("S -> 'x' [1] | 'y' [0]", "y", 0),
        ("S -> 'x' 'y'", "x", 0),
        ("S -> 'x' 'y'", "x z", 0),
    ],
)
def test_unit_rules_and_empty_rules(text, sentence, probability):
    assert Grammar.from_text(text).sentence_probability(sentence.split()) == approx(probability)


def test_english_agrees_with_nltk():
    grammar = Grammar.from_text(template("english"))
    sentence = "the astronomer saw a comet with the telescope near a comet"
    words = sentence.split()
    expected = [tree.prob() for tree in InsideChartParser(grammar.to_nltk()).parse(words)]
    assert len(expected) == 5
    assert [tree.probability for tree in grammar.parse(words)] == approx(expected, rel=1e-9, abs=0)
    assert grammar.sentence_probability(words) == approx(sum(expected), rel=1e-9, abs=0)


def test_a_long_sentence_does_not_underflow():
    found = log_sentence_probability(Grammar.linear(), " + ".join("x" * 2000))
    assert found == approx(2000 * math.log(0.25))


def test_shift_and_reduce_agrees_with_the_chart_on_random_grammars():
    random, verdicts = np.random.default_rng(0), set()
    sentences = [tokens for n in range(5) for tokens in product("ab", repeat=n)]
    symbols = ["S", "A", "'a'", "'b'", "'a'", "'b'"]
    for _ in range(300):
        sides = [" ".join(random.choice(symbols, random.integers(4))) or "ε" for _ in range(5)]
        with suppress(InputError):
            grammar = Grammar.from_text("S -> {} | {} | {}\nA -> {} | {}".format(*sides))
            for tokens in sentences:
                used = automaton_for(parser_for(grammar)).rules_used(tokens)
                verdicts.add(used if isinstance(used, Stuck) else "parsed")
                if used is Stuck.NO_TREE:
                    assert parse_forest(parser_for(grammar), tokens) is None
                elif used is not Stuck.UNDECIDED:
                    assert [sorted(tree.steps) for tree in grammar.parse(tokens)] == [sorted(used)]
    assert verdicts == {*Stuck, "parsed"}


@pytest.mark.parametrize(
    ("grammar", "formula", "sentence"),
    [
        (Grammar.universal(), "x**2/2", "x * x / const"),
        (Grammar.universal(), "-x + 2*y*pi", "const * x + const * y"),
        (Grammar.universal(), "x^-1.5", "const / x / sqrt ( x )"),
        (Grammar.universal(), "x/(y*x)", "x / ( y * x )"),
        (Grammar.universal(["const", "sin"]), "sin(sin)*`const`", "sin ( sin ) * `const`"),
        (Grammar.extended(), "x^2", "x * x"),
        (Grammar.extended(), "x^64", "( x ) ** const"),
        (Grammar.extended(), "(x + y)^0.3", "( x + y ) ** const"),
        (Grammar.extended(), "x^y", "exp ( y * log ( x ) )"),
        (Grammar.from_text(template("polynomial")), "x^2 - y", "const * x * x + const * y"),
        (Grammar.from_text(template("rational")), "x/(1+x)", "( x ) / ( const + x )"),
        (Grammar.from_text(template("trigonometric")), "sin(2*x)", "const * sin ( const * x )"),
        (Grammar.from_text("E -> '(' E '+' E ')' [0.2] | 'x'"), "x+x+x", "( ( x + x ) + x )"),
        (Grammar.from_text("E -> '(' E '*' E ')' [0.2] | 'x'"), "x^3", "( ( x * x ) * x )"),
        (Grammar.from_text("E -> 'ln' '[' 'x' '^' '2' ']'"), "log(x**2)", "ln [ x ^ 2 ]"),
    ],
)
def test_spelling(grammar, formula, sentence):
    assert " ".join(spell(grammar, parse_formula(formula, grammar.variables))) == sentence
    assert grammar.formula_probability(formula) == grammar.sentence_probability(sentence) > 0


@pytest.mark.parametrize(
    ("grammar", "formula", "reason"),
    [
        (Grammar.universal(), "tanh(z)", "has no z, tanh"),
        (Grammar.universal(), "x^0.3", "has no powers other than whole and half"),
        (Grammar.linear(), "x*y", "cannot build its shape"),
        (Grammar.universal(), "((x + y)^64)^64", "too long"),
    ],
)
def test_an_underivable_formula_has_a_reason(grammar, formula, reason):
    assert log_formula_probability(grammar, parse_formula(formula)) == -math.inf
    assert reason in why_underivable(grammar, parse_formula(formula))


def larger(parts):
    pairs = st.tuples(parts, st.sampled_from("+-*/"), parts).map(lambda p: "({}{}{})".format(*p))
    shapes = st.sampled_from(["sin({})", "({})^2", "({})^3", "exp({})^1.5"])
    return pairs | st.builds(str.format, shapes, parts)


@settings(max_examples=60)
@given(st.recursive(st.sampled_from("xy"), larger, max_leaves=6))
def test_a_spelling_means_what_the_formula_does(formula):
    expr, at = parse_formula(formula), {"x": np.array([0.7]), "y": np.array([0.4])}
    tokens = spell(Grammar.universal(), expr)
    value, spelled = evaluate(expr, at), evaluate(parse_sentence(tokens), at)
    assert not np.isfinite([value, spelled]).all() or spelled == approx(value)
    assert "const" not in tokens


@pytest.mark.parametrize("name", ["j0", "erf", *FUNCTION_NAMES])
def test_a_variable_may_have_the_name_of_a_function(name):
    grammar = Grammar.universal([name, "x"], functions=["tanh"])
    assert (grammar.variables, grammar.functions) == ((name, "x"), ("tanh",))
    assert why_not_arithmetic(grammar) is None
    expected = grammar.sentence_probability(f"tanh ( {name} ) * x")
    assert grammar.formula_probability(f"tanh({name})*x") == expected > 0


def test_a_sentence_too_long_for_a_chart_is_learned_from_its_forest():
    grammar = Grammar.from_text("S -> S A | A\nA -> 'a' [0.5] | B [0.3] | A [0.2]\nB -> 'a'")
    learned = grammar.learn([["a"] * 201], strength=0)
    expected = [200 / 201, 1 / 201, 0.5, 0.3, 0.2, 1]
    assert [rule.probability for rule in learned.rules] == approx(expected)
