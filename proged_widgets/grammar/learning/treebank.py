"""Trees as people give them, and the rules that they use."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any

from proged_widgets.errors import InputError
from proged_widgets.grammar.checks import totals
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.limits import MAX_RULES, MAX_TREES
from proged_widgets.grammar.rules import Rule, Symbol

if TYPE_CHECKING:
    from nltk import Tree

Shape = tuple[str, tuple[Symbol, ...]]  # a rule without its probability
ROOT = "ROOT"
_EXAMPLE = "(S (NP she) (VP sleeps))"


def counted_rules(trees: Iterable[list[Shape]]) -> list[Rule]:
    """The rules that the `derivations` use, each with its share of its nonterminal's uses."""
    counts = Counter(shape for tree in trees for shape in tree)
    if len(counts) > MAX_RULES:
        raise InputError(
            f"The trees use {len(counts):,} different rules, and a grammar has {MAX_RULES:,} at "
            "most. Give fewer trees, or do without parents."
        )
    uses = totals((lhs, count) for (lhs, _), count in counts.items())
    place = {name: at for at, name in enumerate(uses)}
    ordered = sorted(counts, key=lambda shape: (place[shape[0]], -counts[shape]))
    return [Rule(lhs, rhs, counts[lhs, rhs] / uses[lhs]) for lhs, rhs in ordered]


def derivations(trees: Any, parents: bool = False) -> list[list[Shape]]:
    """Each tree's rules, in leftmost order. Trees whose roots differ get a common one above them.

    With `parents`, a nonterminal is marked with the one above it: NP^S.
    """
    found = [list(_shapes(tree, parents)) for tree in islice(_trees(trees), MAX_TREES + 1)]
    if not 0 < len(found) <= MAX_TREES:
        raise InputError(f"Give from 1 to {MAX_TREES:,} trees, such as {_EXAMPLE}.")
    if len(roots := {tree[0][0] for tree in found}) == 1:
        return found
    root = ROOT
    inner = {lhs for tree in found for lhs, _ in tree[1:]}
    while root in inner and root not in roots:
        root += "0"
    return [[(root, (Symbol(t[0][0], False),))] * (t[0][0] != root) + t for t in found]


def bracketed(tree: Tree) -> str:
    """A tree on one line. Brackets among its words are spelled as in the Penn Treebank."""
    words = []
    stack = list[Any]([tree])
    while stack:
        if (node := stack.pop()) is None or isinstance(node, str):
            words.append(")" if node is None else f" {_spelled(node)}")
        else:
            words.append(f" ({_spelled(node.label())}")
            stack += [None, *reversed(node)]
    return "".join(words).strip()


def _spelled(word: str) -> str:
    return "_".join(word.split()).replace("(", "-LRB-").replace(")", "-RRB-")


def _trees(given: Any) -> Iterator[Tree]:
    """The trees of a text, a tree or a list of either."""
    from nltk import Tree

    is_one = isinstance(given, str | Tree | Derivation) or not isinstance(given, Iterable)
    items = [given] if is_one else list(islice(given, 50 * MAX_TREES))
    if all(isinstance(item, str) for item in items):  # A file's lines may each be part of a tree.
        items = ["\n".join(item.rstrip("\n") for item in items)]
    for item in items:
        if isinstance(item, str):
            yield from _read(item)
        elif isinstance(item, Tree | Derivation):
            yield item if isinstance(item, Tree) else item.tree
        else:
            raise InputError(f"{item!r:.60} is no tree. Give NLTK's, or text such as {_EXAMPLE}.")


def _read(text: str) -> Iterator[Tree]:
    """The bracketed trees of a text, which may take any number of lines each."""
    from nltk import Tree

    path = list[Any]()
    began = 0
    for number, line in enumerate(text.lstrip("\ufeff").splitlines(), 1):
        is_remark = not path and line.lstrip().startswith(("#", "*x*"))
        for piece in () if is_remark else re.findall(r"\(\s*[^\s()]*|\)|[^\s()]+", line):
            if piece[0] == "(":
                began = began if path else number
                path.append(Tree(piece[1:].strip(), []))
            elif not path:
                raise InputError(
                    f"Line {number}: “{piece[:30]}” is outside any tree. Write {_EXAMPLE}."
                )
            elif piece != ")":
                path[-1].append(piece)
            elif len(path) > 1:
                closed = path.pop()
                path[-1].append(closed)
            else:
                yield path.pop()
    if path:
        raise InputError(f"The tree that begins on line {began} lacks {len(path)} of its “)”.")


def _shapes(tree: Tree, parents: bool) -> Iterator[Shape]:
    stack = [(tree, str(tree.label()) or ROOT)]
    while stack:
        node, name = stack.pop()
        below = [(child, _symbol(child, str(node.label()) * parents)) for child in node]
        yield name, tuple(symbol for _, symbol in below)
        stack += [(child, symbol.name) for child, symbol in below[::-1] if not symbol.terminal]


def _symbol(node: Any, parent: str) -> Symbol:
    if isinstance(node, str):
        return Symbol(node, True)
    if not hasattr(node, "label"):
        raise InputError(f"A tree has the leaf {node!r:.40}. Give each leaf as text.")
    if not (label := str(node.label())):
        raise InputError(
            f"A bracket has no label, or the one before it is not closed: {bracketed(node):.60}."
        )
    return Symbol(f"{label}^{parent}" if parent else label, False)
