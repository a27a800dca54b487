"""Which rules to learn: those that some trees use, a copy for each parent, or all possible ones.

Trees come as people give them: as bracketed text, as NLTK's type, or as derivations.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice, product
from typing import TYPE_CHECKING

from proged_widgets.errors import InputError
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.graphs import grouped
from proged_widgets.grammar.limits import MAX_RULES, MAX_TREES
from proged_widgets.grammar.rules import Rule, RuleSet, Shape, Symbol, nonterminals_of, unused_name

if TYPE_CHECKING:
    from nltk import Tree

ROOT = "ROOT"
NAMES = "SABCDEFG"  # of the nonterminals of `all_rules`
_LINES_PER_TREE = 50  # that are read from a file, on average, at most. A choice, not tuned
_EXAMPLE = "(S (NP she) (VP sleeps))"


def counted_rules(trees: Iterable[list[Shape]]) -> list[Rule]:
    """The rules that these trees use, each with its share of the uses of its left side."""
    counts = Counter(chain.from_iterable(trees))
    if len(counts) > MAX_RULES:
        raise InputError(
            f"The trees use {len(counts):,} different rules, and a grammar has {MAX_RULES:,} at "
            "most. Give fewer trees, or do without parents."
        )
    rules = []
    for lhs, uses in grouped((lhs, (rhs, n)) for (lhs, rhs), n in counts.items()).items():
        own = Counter(dict(uses))
        total = own.total()
        rules += [Rule(lhs, rhs, n / total) for rhs, n in own.most_common()]
    return rules


def derivations(trees: object, parents: bool = False) -> list[list[Shape]]:
    """Each tree's rules, in leftmost order. Trees whose roots differ get a common one above them.

    With `parents`, a nonterminal is marked with the one above it: NP^S.
    """
    found = [list(_shapes(tree, parents)) for tree in islice(_trees(trees), MAX_TREES + 1)]
    if not 0 < len(found) <= MAX_TREES:
        raise InputError(f"Give from 1 to {MAX_TREES:,} trees, such as {_EXAMPLE}.")
    if len(roots := {tree[0][0] for tree in found}) == 1:
        return found
    root = unused_name(ROOT, {lhs for tree in found for lhs, _ in tree} - roots, "0")
    for tree in found:
        if (top := tree[0][0]) != root:
            tree.insert(0, (root, (Symbol(top, False),)))
    return found


def bracketed(tree: Tree) -> str:
    """A tree on one line. Brackets among its words are spelled as in the Penn Treebank."""
    words = []
    stack = [tree]
    while stack:
        if (node := stack.pop()) is None or isinstance(node, str):
            words.append(")" if node is None else f" {_spelled(node)}")
        else:
            words.append(f" ({_spelled(node.label())}")
            stack += [None, *reversed(node)]
    return "".join(words).strip()


def _spelled(word: str) -> str:
    """A word as in the Penn Treebank: without spaces, and with -LRB- and -RRB- for brackets."""
    return "_".join(word.split()).replace("(", "-LRB-").replace(")", "-RRB-")


def _trees(given: object) -> Iterator[Tree]:
    """The NLTK trees in a text, a tree or a derivation, or in a list of those."""
    from nltk import Tree

    items: list[Tree] = [given]
    if isinstance(given, Iterable) and not isinstance(given, str | Tree):
        items = list(islice(given, _LINES_PER_TREE * MAX_TREES))
    if all(isinstance(item, str) for item in items):  # A file's lines may each be part of a tree.
        items = ["\n".join(item.rstrip("\n") for item in items)]
    for item in items:
        match item:
            case str():
                yield from _read(item)
            case Tree():
                yield item
            case Derivation():
                yield item.tree
            case _:
                raise InputError(
                    f"{item!r:.60} is no tree. Give NLTK's, or text such as {_EXAMPLE}."
                )


def _read(text: str) -> Iterator[Tree]:
    """The bracketed trees of a text, which may take any number of lines each."""
    from nltk import Tree

    path: list[Tree] = []  # the brackets that are open
    began = 0
    for number, line in enumerate(text.lstrip("\ufeff").splitlines(), 1):
        if not path and line.lstrip().startswith(("#", "*x*")):
            continue
        for piece in re.findall(r"\(\s*[^\s()]*|\)|[^\s()]+", line):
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
    """The rules that a tree uses, in leftmost order. With `parents`, names are marked as NP^S."""
    stack = [(tree, str(tree.label()) or ROOT)]
    while stack:
        node, name = stack.pop()
        parent = str(node.label()) if parents else ""
        below = [(child, _symbol(child, parent)) for child in node]
        yield name, tuple(symbol for _, symbol in below)
        stack += [(child, symbol.name) for child, symbol in below[::-1] if not symbol.terminal]


def _symbol(node: Tree | str, parent: str) -> Symbol:
    """The symbol at a node of a tree. A nonterminal is marked with `parent`, if that is given."""
    if isinstance(node, str):
        return Symbol(node, True)
    if not hasattr(node, "label"):
        raise InputError(f"A tree has the leaf {node!r:.40}. Give each leaf as text.")
    if not (label := str(node.label())):
        raise InputError(
            f"A bracket has no label, or the one before it is not closed: {bracketed(node):.60}."
        )
    return Symbol(_marked(label, parent), False)


def all_rules(symbols: int, words: Iterable[str]) -> RuleSet:
    """Every rule in Chomsky normal form on so many nonterminals, with equal shares."""
    names = NAMES[:symbols]
    words = sorted(set(words))
    _check_size(symbols * (symbols**2 + len(words)), "Take fewer symbols or fewer words.")
    pairs = product([Symbol(name, False) for name in names], repeat=2)
    sides = [*pairs, *((Symbol(word, True),) for word in words)]
    return RuleSet(tuple(Rule(name, rhs, 1 / len(sides)) for name in names for rhs in sides))


class Annotated:
    """A `grammar` with a copy of each nonterminal for each of its possible parents, as NP^S.

    `origin` has each rule's index in the plain grammar, whose probability it keeps.
    """

    def __init__(self, plain: RuleSet) -> None:
        self._plain = plain
        own = grouped((rule.lhs, index) for index, rule in enumerate(plain.rules))
        pairs = ((name, rule.lhs) for rule in plain.rules for name in nonterminals_of(rule))
        places = dict.fromkeys([(plain.start, ""), *pairs])
        size = sum(len(own[name]) for name, _ in places)
        _check_size(size, "Grammar.from_trees(trees, parents=True) keeps only those that are used.")
        self._copy = {}  # the new index of each plain rule, under each parent
        rules: list[Rule] = []
        for name, parent in places:
            for index in own[name]:
                rule = plain.rules[index]
                rhs = (s if s.terminal else Symbol(_marked(s.name, name), False) for s in rule.rhs)
                self._copy[index, parent] = len(rules)
                rules.append(Rule(_marked(name, parent), tuple(rhs), rule.probability))
        self.origin = [index for index, _ in self._copy]
        self.grammar = RuleSet(tuple(rules))

    def steps(self, plain_steps: Iterable[int]) -> Iterator[int]:
        """A leftmost derivation of the plain grammar, as rules of the annotated one."""
        parents = [""]
        for index in plain_steps:
            yield self._copy[index, parents.pop()]
            rule = self._plain.rules[index]
            parents += [rule.lhs] * len(nonterminals_of(rule))


def _marked(name: str, parent: str) -> str:
    """A nonterminal's name marked with its parent's, as NP^S. Without a parent it is unchanged."""
    return f"{name}^{parent}" if parent else name


def _check_size(rules: int, remedy: str) -> None:
    """Raise an InputError, ending with this remedy, if that many rules are too many."""
    if rules > MAX_RULES:
        raise InputError(f"That makes {rules:,} rules, and the limit is {MAX_RULES:,}. {remedy}")
