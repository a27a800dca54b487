"""Grammars as people write them: what is read, what is refused, and what is written back."""

import pickle

import nltk
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from proged_widgets import Grammar, InputError
from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.presets import PRESETS
from proged_widgets.grammar.rules import Rule, Symbol
from proged_widgets.grammar.templates import TEMPLATES, template
from proged_widgets.grammar.text.notation import normalize_text, read, with_probability

CLEAN = "E -> E '-' V [0.25] | V [0.75]\nV -> 'x' [0.5] | 'y' [0.5]"
BUILT_IN = [*map(Grammar.preset, PRESETS), Grammar.linear(q=0.3), Grammar.extended(list("abc"))]


def weights(text, **options):
    return [rule.probability for rule in Grammar.from_text(text, **options).rules]


@pytest.mark.parametrize(
    "text",
    [
        "E -> E '-' V [1/4] | V [75e-2]\nV -> 'x' | 'y'",
        "E -> E '-' V [25%] | V\nV -> \"x\" [0,5] | 'y' [ .5 ]",
        "# sums\n\nE -> E '-' V [0.25] # longer\nE -> V [0.75]\nV -> 'x' | 'y' # 'names",
        "E → E ‘–’ V [0.25] | V [0.75]\nV ⟶ “x” | ’y’",
        "E ::= E '-' V [0.25]\n  | V\nV --> 'x' |\n 'y'",
        "\ufeffE\u00a0->\tE '-' V [0.25] \\\r\n | V\rV->'x'|'y'\r\n\x1a",
        f"```text\n{CLEAN}\n```",
        "%start E\nV -> 'x' | 'y'\nE -> E '-' V [0.25] | V",
    ],
)
def test_ways_to_write_the_same_grammar(text):
    assert Grammar.from_text(text).to_text() == CLEAN


def test_weights():
    assert weights("S -> 'a' [1e-5] | 'b'") == [1e-5, 0.99999]
    assert weights("S -> 'a' [1/3] | 'b' [1/3] | '#' [1/3]") == [1 / 3] * 3
    assert weights("S -> 'a' [0.5] | 'b' | 'c'") == [0.5, 0.25, 0.25]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "no rules"),
        ("S -> A\n\nA 'x'", 3, "arrow -> is missing"),
        ("S -> A\r\nA -> 'x", 2, "quote ' has no partner"),
        ("S -> 'x' + 'y'", 1, "put it in quotes"),
        ("S -> 'x' [0.5] 'y' [0.5]", 1, "Put | before"),
        ("S -> 'x' '*' 0.4 | 'y'", 1, "Write [0.4] for a weight"),
        ("S -> 'x' [-1]", 1, "not a weight"),
        ("S -> 'x' [1/0]", 1, "not a weight"),
        ("S -> 'x' [nan]", 1, "not a weight"),
        ("S -> 'x' A -> 'y'", 1, "second arrow"),
        ("S -> A\nA -> 'x' [0.5] | 'y' [0.499]", 2, "A sum to 0.999, not 1"),
        ("S -> 'x' [0]", 1, "all 0"),
        ("S -> 'x' [1] |", 1, "leave nothing"),
        ("S -> A 'y'\nA -> x", 2, "x is undefined"),
        ("S -> 'x'\n# spare\nB -> 'y'", 3, "B is unreachable"),
        ("S -> 'x' | A\nA -> A 'y'", 2, "A never finishes"),
        ("S -> 'x'\nS -> 'x'", 2, "given twice"),
        ("S -> 'x'\n%start T", 2, "T has no rule"),
    ],
)
def test_a_fault_is_named_with_its_line(text, line, cause):
    [problem] = read(text).problems
    assert (problem.line, cause in problem.message) == (line, True)
    with pytest.raises(InputError, match=f"^Line {line}: "):
        Grammar.from_text(text)


def test_a_bad_sum_can_be_normalised():
    text = "S -> 'a' [0.25] | 'b' [0.5]  # odds"
    assert read(text).problems[0].normalizable
    assert weights(text, normalize=True) == [1 / 3, 2 / 3]
    assert normalize_text(text) == "S -> 'a' [1/3] | 'b' [2/3]  # odds"


def test_setting_one_probability_scales_its_rivals():
    text = with_probability("S -> 'a' | 'b' [0.1] | 'c' [0.3] # kept", 0, 0.2)
    assert text == "S -> 'a' [0.2] | 'b' [0.2] | 'c' [0.6] # kept"


def test_a_grammar_that_may_not_end_says_so():
    grammar = Grammar.from_text("E -> E '+' E [0.9] | 'x' [0.1]")
    assert grammar.termination_probability() == approx(1 / 9)
    assert "ends with probability 0.111111" in grammar._repr_html_()


@pytest.mark.parametrize("grammar", BUILT_IN, ids=[*PRESETS, "linear", "extended"])
def test_round_trips_through_text_nltk_and_pickle(grammar):
    assert Grammar.from_text(grammar.to_text()) == grammar
    assert Grammar.from_nltk(grammar.to_nltk()) == grammar
    assert Grammar.from_nltk(nltk.PCFG.fromstring(grammar.to_text())) == grammar
    assert pickle.loads(pickle.dumps(grammar)) == grammar


@settings(max_examples=150)
@given(st.lists(st.text(min_size=1), min_size=2, max_size=2, unique=True), st.floats(0, 1))
def test_any_tokens_and_probabilities_round_trip(tokens, p):
    a, b = (Symbol(token, True) for token in tokens)
    grammar = Grammar([Rule("E'", (a, Symbol("E'", False), b), p), Rule("E'", (), 1 - p)])
    assert Grammar.from_text(grammar.to_text()) == grammar


def test_nltk_grammars_are_held_to_the_same_checks():
    plain = nltk.CFG.fromstring("%start S\nA -> 'a' | 'b'\nS -> A A")
    assert Grammar.from_nltk(plain).sentence_probability(["a", "b"]) == approx(0.25)
    loose = nltk.PCFG.fromstring("S -> 'a' [0.5] | 'b' [0.495]")
    assert Grammar.from_nltk(loose, normalize=True).rules[0].probability == approx(0.5 / 0.995)
    features = nltk.grammar.FeatureGrammar.fromstring("S[N=?n] -> 'a'")
    for faulty in (features, nltk.PCFG.fromstring("S -> A [1.0]"), "S -> 'a'"):
        with pytest.raises(InputError):
            Grammar.from_nltk(faulty)


@pytest.mark.parametrize("name", TEMPLATES)
def test_templates_end_and_all_but_english_are_arithmetic(name):
    grammar = Grammar.from_text(template(name, ["x'", "const", "speed (m/s)"]))
    assert grammar.termination_probability() == 1
    if name == "english":
        assert "not arithmetic" in why_not_arithmetic(grammar)
    else:
        assert why_not_arithmetic(grammar) is None
        assert grammar.variables == ("x'", "const", "speed (m/s)")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("E -> 'x' 'y'", "no operator"),
        ("E -> 'x' '+'", "no value"),
        ("E -> '(' 'x'", "pair up"),
        ("E -> 'f' '(' 'x' ')'", "before a bracket"),
        ("E -> 'x' | ε", "can be empty"),
        ("E -> 'x' '×' 'x'", "Write '×' as '*'."),
        ("E -> 'x' ' ** ' '2'", "Write ' ** ' as '**'."),
        ("E -> 'sin(' 'x' ')'", "Write 'sin(' as 'sin' '('."),
    ],
)
def test_why_a_grammar_is_not_arithmetic(text, cause):
    assert cause in why_not_arithmetic(Grammar.from_text(text))


def test_a_drawn_tree_reads_as_its_sentence():
    assert "Parse tree of y + x + x" in Grammar.linear().parse("y + x + x")[0]._repr_html_()


def test_tokens_stay_text_in_a_notebook():
    grammar = Grammar.linear(["<img src=x>"])
    for shown in (grammar, grammar.sample(1), grammar.sample(1)[0]):
        assert "<img" not in shown._repr_html_()
        assert "&lt;img" in shown._repr_html_()


PIECES = ["S", "A", "->", "→", "|", "'x'", "'+'", "'", '"', "‘", "[", "]", "[0.5]", "[1/3]", "[0]"]
PIECES += ["[1e999]", "[1e-320]", "\n", "\\", "#", "%start", "ε", "$", " ", "S -> ", "\nA -> "]
SIDES = st.lists(st.sampled_from(["S", "A", "'x'", "'+'", "|", "[0] |", "[9] |"]), max_size=7)


@settings(max_examples=250)
@given(
    st.text()
    | st.lists(st.sampled_from(PIECES)).map("".join)
    | st.builds("S -> {} A | 'x'\nA -> {}".format, SIDES.map(" ".join), SIDES.map(" ".join)),
    st.booleans(),
)
def test_any_text_gives_a_working_grammar_or_a_refusal(text, normalize):
    try:
        grammar = Grammar.from_text(text, normalize)
    except InputError:
        assert read(text, normalize).problems
        return
    assert not read(text, normalize).problems
    assert Grammar.from_text(grammar.to_text()) == grammar
    ends = grammar.termination_probability()
    assert 0 <= grammar.coverage(8) <= ends + 1e-6 <= 1 + 1e-6
    assert 0 <= grammar.sentence_probability(["x"]) <= ends + 1e-6
    assert 0 <= grammar.formula_probability("x + x") <= ends + 1e-6
    assert min(grammar.expected_rule_counts().values()) >= 0
