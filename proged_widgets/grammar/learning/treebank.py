"""Which rules to learn: those that some trees use, a copy for each parent, or all possible ones.

Trees come as people give them: as text, as NLTK's type, as nested lists or as derivations.
"""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, product
from typing import TYPE_CHECKING, NamedTuple

from proged_widgets.errors import InputError
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.graphs import grouped
from proged_widgets.grammar.limits import MAX_RULES, MAX_TREES, whole_number
from proged_widgets.grammar.rules import (
    UNKNOWN,
    Rule,
    RuleSet,
    Shape,
    Steps,
    Symbol,
    nonterminals_of,
    reweighted,
    rule_table,
    shares,
    unused_name,
)
from proged_widgets.grammar.text.trees import EXAMPLE, nodes, read_trees
from proged_widgets.loading import library

if TYPE_CHECKING:
    from nltk import Tree

ROOT = "ROOT"
NAMES = "SABCDEFG"  # of the nonterminals of `all_rules`
_LINES_PER_TREE = 50  # that are read from a file, on average, at most. A choice, not tuned
_MOST_COPIES = 30_000  # rules with parents, beyond which only those in use are made. A choice too
_TRACE_LABEL = "-NONE-"
_TRACE = re.compile(r"\*[A-Za-z?]+\*(?:-\d+)?|\*-\d+")  # a word such as *T*-1, *pro* or *-2
# The tags of NP-SBJ-1 or NP=2. Group 1 is what NLTK's normal form adds to a label, which has none.
_FUNCTION_TAG = re.compile(r"(<.*)|(?<=[\w$])[-=][A-Z0-9]+\b")
STRIP_OFFERED = (
    "The trees have traces, such as (-NONE- *-1), or function tags, such as the -SBJ of NP-SBJ. "
    "They were kept, so a sentence parses only if it has its traces too. "
    "You can strip them (strip=True)."
)


class Treebank(NamedTuple):
    """Each tree's rules in leftmost order, and notes on how the trees were read."""

    trees: list[list[Shape]]
    notes: list[str]


def counted_rules(trees: Iterable[list[Shape]]) -> list[Rule]:
    """The rules that these trees use, each with its share of the uses of its left side."""
    counts = Counter(chain.from_iterable(trees))
    if len(counts) > MAX_RULES:
        raise InputError(
            f"The trees use {len(counts):,} different rules, and a grammar has {MAX_RULES:,} at "
            "most. Give fewer trees, or do not mark the parents."
        )
    rules = []
    for lhs, uses in grouped((lhs, (rhs, n)) for (lhs, rhs), n in counts.items()).items():
        own = Counter(dict(uses))
        total = own.total()
        rules += [Rule(lhs, rhs, n / total) for rhs, n in own.most_common()]
    return rules


def read_treebank(given: object, parents: bool = False, strip: bool | None = None) -> Treebank:
    """The rules of some trees. Trees whose roots differ get a common one above them.

    With `parents`, a nonterminal is marked with the one above it: NP^S. `strip` says whether to
    remove traces and function tags. If it is None they are kept, and a note offers to remove them.
    """
    trees, notes = _trees(given)
    if strip:
        trees = list(filter(None, map(_stripped, trees)))
    elif strip is None and _has_traces_or_tags(trees):
        notes.append(STRIP_OFFERED)
    if not 0 < len(trees) <= MAX_TREES:
        raise InputError(
            f"{len(trees):,} trees were found. Give from 1 to {MAX_TREES:,}, such as {EXAMPLE}."
        )
    return Treebank(_under_one_root([list(_shapes(tree, parents)) for tree in trees]), notes)


def derivations(trees: object) -> list[list[Shape]]:
    """Each tree's rules, in leftmost order, with all labels and words as they are written."""
    return read_treebank(trees, strip=False).trees


def with_unknown(
    trees: list[list[Shape]], rare: int, counted: Iterable[list[Shape]]
) -> list[list[Shape]]:
    """The trees with UNKNOWN for each word that the `counted` trees have at most `rare` times.

    If `rare` is 0, nothing changes.
    """
    if not whole_number("rare", rare, 0, MAX_TREES):
        return trees
    uses = Counter(symbol for tree in counted for _, rhs in tree for symbol in rhs)
    unknown = Symbol(UNKNOWN, True)
    return [
        [
            (lhs, tuple(unknown if one.terminal and uses[one] <= rare else one for one in rhs))
            for lhs, rhs in tree
        ]
        for tree in trees
    ]


def _under_one_root(found: list[list[Shape]]) -> list[list[Shape]]:
    """The trees, with a rule from a common root added to each, if their own roots differ."""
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


def _trees(given: object) -> tuple[list[Tree], list[str]]:
    """The NLTK trees in one item or in a list of items, and notes on how text was read.

    An item is a text, a tree, a derivation or a nested list.
    """
    tree_type = library("nltk").Tree
    items: list[Tree] = [given]
    if isinstance(given, Iterable) and not isinstance(given, str | tree_type):
        items = lists_as_text(list(islice(given, _LINES_PER_TREE * MAX_TREES)))
    if all(isinstance(item, str) for item in items):  # A file's lines may each be part of a tree.
        items = ["\n".join(item.rstrip("\n") for item in items)]
    trees = []
    notes = []
    for item in items:
        if isinstance(item, tree_type | Derivation):
            trees.append(item.tree if isinstance(item, Derivation) else item)
        elif isinstance(item, str):
            found, said = read_trees(item)
            trees += found
            notes += said
        else:
            raise InputError(
                f"{item!r:.60} is not a tree. Give NLTK's trees, or text such as {EXAMPLE}."
            )
    return trees, list(dict.fromkeys(notes))


def lists_as_text(items: list[Tree]) -> list[Tree]:
    """Trees that are nested lists as lines of JSON. Any other items are returned as they are.

    The items may also be the label and the children of one such tree.
    """
    trees = [items] if _is_nested(items) else items
    if not any(map(_is_nested, trees)):
        return items
    try:
        return [json.dumps(one, ensure_ascii=False) for one in trees]
    except (TypeError, ValueError, RecursionError):
        raise InputError("A tree is not made of lists and text, or is too deep.") from None


def _is_nested(given: object) -> bool:
    """Whether this is a tree as a list of a label and children, such as ["S", ["NP", "she"]]."""
    match given:
        case [str(label), *children] if re.fullmatch(r"[^\s(\[]+", label):
            return any(type(child) is list for child in children)
    return False


def _untagged(label: object) -> str:
    """A label without its function tags and indices: NP for NP-SBJ-1. -LRB- and N-bar have none."""
    return _FUNCTION_TAG.sub(r"\1", str(label))


def _is_trace(node: Tree | str) -> bool:
    """Whether a node of a tree marks the place of a phrase that is not spoken."""
    if hasattr(node, "label"):
        return node.label() == _TRACE_LABEL
    return bool(_TRACE.fullmatch(str(node)))


def _has_traces_or_tags(trees: list[Tree]) -> bool:
    """Whether some of the trees have a trace or a function tag."""
    return any(
        _untagged(node.label()) != str(node.label()) or any(map(_is_trace, node))
        for node in nodes(trees)
    )


def _stripped(tree: Tree) -> Tree:
    """A copy of a tree without function tags, traces, and phrases that then have no words."""
    new_tree = library("nltk").Tree
    copies: dict[int, Tree] = {}  # by the id of the node, since a tree cannot be a key
    for node in reversed(nodes([tree])):
        children = (copies.get(id(child), child) for child in node if not _is_trace(child))
        copies[id(node)] = new_tree(_untagged(node.label()), list(filter(None, children)))
    return copies[id(tree)]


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

    `origin` has each rule's index in the plain grammar, whose probability it keeps. If there would
    be very many copies, only those are made that the `trees` use, where any are given.
    """

    def __init__(self, plain: RuleSet, trees: Sequence[Steps] = ()) -> None:
        self._plain = plain
        own = grouped((rule.lhs, index) for index, rule in enumerate(plain.rules))
        pairs = ((name, rule.lhs) for rule in plain.rules for name in nonterminals_of(rule))
        places = dict.fromkeys([(plain.start, ""), *pairs])
        size = sum(len(own[name]) for name, _ in places)
        copies = ((index, parent) for name, parent in places for index in own[name])
        if is_partial := size > _MOST_COPIES and bool(trees):
            copies = (copy for steps in trees for copy in self._with_parents(steps))
        else:
            _check_size(size, "Give trees, so that only the rules that they use are needed.")
        # The new index of each plain rule, under each parent.
        self._copy = {copy: at for at, copy in enumerate(dict.fromkeys(copies))}
        rules = []
        for index, parent in self._copy:
            rule = plain.rules[index]
            rhs = (s if s.terminal else Symbol(_marked(s.name, rule.lhs), False) for s in rule.rhs)
            rules.append(Rule(_marked(rule.lhs, parent), tuple(rhs), rule.probability))
        self.origin = [index for index, _ in self._copy]
        self.grammar = RuleSet(tuple(rules))
        if is_partial:
            table = rule_table(self.grammar)
            scaled = shares(table.lhs, table.probability)
            self.grammar = RuleSet(tuple(reweighted(self.grammar, scaled)))

    def steps(self, plain_steps: Iterable[int]) -> Iterator[int]:
        """A leftmost derivation of the plain grammar, as rules of the annotated one."""
        return map(self._copy.__getitem__, self._with_parents(plain_steps))

    def _with_parents(self, plain_steps: Iterable[int]) -> Iterator[tuple[int, str]]:
        """Each rule of a leftmost derivation, with the nonterminal above its left side."""
        parents = [""]
        for index in plain_steps:
            yield index, parents.pop()
            rule = self._plain.rules[index]
            parents += [rule.lhs] * len(nonterminals_of(rule))


def _marked(name: str, parent: str) -> str:
    """A nonterminal's name marked with its parent's, as NP^S. Without a parent it is unchanged."""
    return f"{name}^{parent}" if parent else name


def _check_size(rules: int, remedy: str) -> None:
    """Raise an InputError, ending with this remedy, if that many rules are too many."""
    if rules > MAX_RULES:
        raise InputError(f"That makes {rules:,} rules, and the limit is {MAX_RULES:,}. {remedy}")
