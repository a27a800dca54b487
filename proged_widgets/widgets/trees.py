"""Parse trees with named constants, whose rules have too many terminals for a box each."""

from __future__ import annotations

from html import escape

from proged_widgets.algebra.formula import named_constant
from proged_widgets.grammar.display.formulas import words_html
from proged_widgets.grammar.display.notebook import Tree


def compact(tree: Tree) -> Tree:
    """The tree with one leaf, such as A*exp(-x/tau), for each named rule of terminals only."""
    if all(isinstance(one, str) for one in tree) and has_named_leaf(tree):
        return Tree(tree.label(), ["".join(map(_word, tree))])
    return Tree(tree.label(), [one if isinstance(one, str) else compact(one) for one in tree])


def outline(tree: Tree) -> str:
    """A parse tree as an HTML list item. It suits a narrow column.

    Nonterminals that each give just the next one share a line. A subtree without named constants
    is given by its words alone.
    """
    labels = [tree.label()]
    while len(tree) == 1 and not isinstance(tree[0], str):
        tree = tree[0]
        labels.append(tree.label())
    branches = [one for one in tree if not isinstance(one, str)] if has_named_leaf(tree) else []
    symbols = tree if branches else tree.leaves()
    words = " ".join(map(_word, symbols))
    *path, last = (escape(label.replace("_", " ")) for label in labels)
    line = " → ".join([*path, f"<b>{last}</b>", words_html(words)])
    return f"<li>{line}<ul>{''.join(map(outline, branches))}</ul></li>"


def has_named_leaf(tree: Tree) -> bool:
    """Whether a parse tree has a named constant."""
    return any(map(named_constant, tree.leaves()))


def _word(symbol: Tree | str) -> str:
    """A nonterminal's label, a named constant's name, or any other token as it is."""
    if not isinstance(symbol, str):
        return symbol.label()
    return named.name if (named := named_constant(symbol)) else symbol
