import io

import nltk
import pytest
from hypothesis import given
from hypothesis import strategies as st

from proged_widgets import Grammar, InputError
from proged_widgets.grammar.learning.treebank import bracketed
from proged_widgets.grammar.templates import template

SAMPLE = Grammar.from_text(template("english")).sample(60)
TREES = [one.tree for one in SAMPLE]


def table(grammar):
    return {str(rule): rule.probability for rule in grammar.rules}


@pytest.mark.parametrize(
    "given",
    [
        TREES,
        iter(TREES),
        SAMPLE,
        [bracketed(tree) for tree in TREES],
        "# sixty trees\n" + "\n\n".join(tree.pformat(margin=30) for tree in TREES),
        io.StringIO("\n".join(tree.pformat(margin=30) for tree in TREES)),
    ],
    ids=lambda given: type(given).__name__,
)
def test_relative_frequencies_are_nltks(given):
    theirs = nltk.induce_pcfg(nltk.Nonterminal("S"), [p for t in TREES for p in t.productions()])
    assert table(Grammar.from_trees(given)) == pytest.approx(table(Grammar.from_nltk(theirs)))


def test_a_treebanks_nameless_root_and_odd_labels():
    grammar = Grammar.from_trees("( (S (NP (PRP$ its) (-NONE- *)) (. .)) )\n( (FRAG (. !)) )")
    assert grammar.start == "ROOT" and Grammar.from_text(grammar.to_text()) == grammar
    assert grammar.sentence_probability("its * .") == pytest.approx(0.25)


def test_different_roots_get_one_above_them_and_empty_nodes_are_empty_rules():
    found = table(Grammar.from_trees(["(S (A a) (B))", "(A b)", "(A a)"]))
    assert found["ROOT -> A"] == pytest.approx(2 / 3) and found["B -> ε"] == 1


def test_parents_tell_a_subject_from_an_object():
    trees = "(S (NP she) (VP saw (NP him))) (S (NP he) (VP saw (NP her)))"
    plain, marked = Grammar.from_trees(trees), Grammar.from_trees(trees, parents=True)
    assert plain.sentence_probability("him saw she") == plain.sentence_probability("she saw him")
    assert marked.sentence_probability("him saw she") == 0
    assert table(marked)["NP^S -> 'she'"] == 0.5


@pytest.mark.parametrize(
    ("trees", "message"),
    [
        ("(S a)\n(S (A a)\n(S b)", "begins on line 2 lacks 1"),
        ("(S a)\n(S b))", "Line 2: “.” is outside"),
        ("she sleeps", "outside any tree"),
        ("(S ((A a)))", "no label"),
        ([], "Give from 1"),
        (7, "no tree"),
        (nltk.Tree("S", [("she", "PRP")]), "leaf"),
    ],
)
def test_refusals_name_the_cause(trees, message):
    with pytest.raises(InputError, match=message):
        Grammar.from_trees(trees)


def test_a_deep_tree():
    assert len(Grammar.from_trees("(S a " * 5000 + ")" * 5000).rules) == 2


@given(st.lists(st.sampled_from([*"()()  \n#'", "(S ", "(A ", "a", "ROOT"])).map("".join))
def test_any_text_gives_a_grammar_or_an_input_error(text):
    try:
        grammar = Grammar.from_trees(text)
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert grammar.termination_probability() == pytest.approx(1)
