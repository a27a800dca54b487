"""Whatever NLTK makes becomes a grammar, which reads back from its text and its file."""

import nltk
import pytest
from pytest import approx

from proged_widgets import Grammar

TREES = [
    "(S (NP (PRP$ our) (NN lark)) (VP (VBD sang) (NP (-NONE- *T*-1))) (. .))",
    "(S (`` ``) (NP (# #) (CD 1\\/2)) (, ,) (VP (VBD sang)) ('' '') (. !))",
    '(S (NP (-LRB- -LRB-) (NN NN) (-RRB- -RRB-)) (VP (VBD "\'tis")) (: ;) ($ $))',
]


def induced(sources, start="S", normal_form=False):
    trees = [nltk.Tree.fromstring(source) for source in sources]
    for tree in trees * normal_form:
        tree.collapse_unary(collapsePOS=True)
        tree.chomsky_normal_form(horzMarkov=2, vertMarkov=1)
    productions = [production for tree in trees for production in tree.productions()]
    return nltk.induce_pcfg(nltk.Nonterminal(start), productions), trees


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("normal_form", [False, True])
def test_a_treebanks_grammar_means_the_same_and_comes_back(normal_form, tmp_path):
    pcfg, trees = induced(TREES, normal_form=normal_form)
    grammar = Grammar.from_nltk(pcfg)
    for tree in trees:
        parses = list(nltk.InsideChartParser(pcfg).parse(tree.leaves()))
        assert grammar.sentence_probability(tree.leaves()) == approx(sum(t.prob() for t in parses))
        assert tree in [parse.tree for parse in grammar.parse(tree.leaves())]
    grammar.save(tmp_path / "prior.json")
    assert Grammar.from_text(grammar.to_text()) == Grammar.load(tmp_path / "prior.json") == grammar
    assert set(grammar.to_nltk().productions()) == set(pcfg.productions())


def test_what_nltk_prints_reads_too():
    pcfg, trees = induced(TREES[:1], normal_form=True)
    with pytest.warns(UserWarning, match="start symbol, S"):
        assert Grammar.from_text(str(pcfg)).sentence_probability(trees[0].leaves()) == 1


@pytest.mark.parametrize(
    ("pcfg", "note", "text"),
    [
        (induced(["(S a)", "(FRAG b)"])[0], "the rules of FRAG", "S -> 'a' [1.0]"),
        (induced(["( (S a))"], "")[0], "renamed ROOT", "ROOT -> S [1.0]\nS -> 'a' [1.0]"),
        (nltk.PCFG.fromstring("S -> 'a' [0.5] | 'a' [0.5]"), "merged", "S -> 'a' [1.0]"),
        (nltk.CFG.fromstring("S -> 'a' | 'a'"), "merged", "S -> 'a' [1.0]"),
        (nltk.PCFG.fromstring("S -> 'a' [0.995]"), "scaled", "S -> 'a' [1.0]"),
    ],
)
def test_what_has_to_change_is_said(pcfg, note, text):
    with pytest.warns(UserWarning, match=note):
        assert Grammar.from_nltk(pcfg).to_text() == text


def test_dollars_start_no_mathematics_in_a_notebook():
    grammar = Grammar.from_text("""@"$a$" -> '$b$'""")
    assert "$a$" not in grammar._repr_html_()
    assert "mathjax_ignore" in grammar.sample(1)[0]._repr_html_()
