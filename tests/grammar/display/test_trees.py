from itertools import combinations
from xml.etree import ElementTree

from nltk import Tree

from proged_widgets import Grammar
from proged_widgets.grammar.display.notebook import tree_svg


def boxes(html):
    """The left, right, top and text of each node, parents first."""
    root = ElementTree.fromstring(html)
    return [
        (float(r.get("x")), float(r.get("x")) + float(r.get("width")), int(r.get("y")), text.text)
        for r, text in zip(root.findall("{*}rect"), root.findall("{*}text"), strict=True)
    ]


def test_nodes_never_overlap_and_leaves_read_as_the_sentence():
    grammar = Grammar.universal(("x", "a long column name"))
    for derivation in grammar.sample(20, max_size=60):
        drawn = boxes(tree_svg(derivation.tree))
        assert len(drawn) == len(derivation.tree.treepositions())
        assert all(a[1] < b[0] for a, b in combinations(drawn, 2) if a[2] == b[2])
        words = [text for *_, text in sorted(drawn) if text not in grammar.nonterminals]
        assert words == derivation.tokens


def test_labels_stay_text_and_an_empty_rule_shows():
    drawn = boxes(tree_svg(Tree("<S>", ['<img src="x">', Tree("A", [])])))
    assert [text for *_, text in drawn] == ["<S>", '<img src="x">', "A", "ε"]


def test_a_waiting_nonterminal_has_nothing_below_it():
    drawn = boxes(tree_svg(Tree("S", [Tree("A", [])]), unexpanded={(0,): True}))
    assert [text for *_, text in drawn] == ["S", "A"]
