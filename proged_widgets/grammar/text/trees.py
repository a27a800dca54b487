"""Trees as text: the notations of treebanks and courses.

The notations are round brackets, (S (NP she) (VP sleeps)); square ones, [S [NP she] [VP sleeps]];
and nested lists, ["S", ["NP", "she"], ["VP", "sleeps"]], as JSON or Python writes them.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from proged_widgets.errors import InputError
from proged_widgets.grammar.text.reader import listed
from proged_widgets.loading import library

if TYPE_CHECKING:
    from nltk import Tree

EXAMPLE = "(S (NP she) (VP sleeps))"
# A comment, the fence of a block of code, a line of a treebank's header (*x*), or a blank line.
_COMMENT = re.compile(r"\s*(?:#|//|```|\*x\*|$)")
# The pieces of a line in each notation: its brackets, and its labels and words.
_ROUND = re.compile(r"[()]|[^\s()]+")
_ESCAPING = re.compile(r"[()]|(?>\\[()]|[^\s()])++")  # as in NLTK, \( and \) are parts of words
_SQUARE = re.compile(r"[][]|[^][\s]+")
_LISTS = re.compile(r"""[][]|"(?>[^"\\]|\\.)*+"?|'[^']*'?|[^][\s,]+""")


def without_comments(text: str) -> Iterator[str]:
    """The lines of a text that are neither blank nor comments."""
    return (line for line in text.lstrip("\ufeff").splitlines() if not _COMMENT.match(line))


def read_trees(text: str) -> tuple[list[Tree], list[str]]:
    """The trees of a text, which may take any number of lines each, and notes on assumptions."""
    text = text.lstrip("\ufeff")
    beginning = "".join(without_comments(text)).lstrip()
    if re.match(r"""\[[\s\[]*["']""", beginning):
        trees = _parsed(text, _LISTS, "[", "]")
        is_one_list = len(trees) == 1 and not trees[0].label()  # that holds all the trees
        return list(trees[0]) if is_one_list else trees, []
    if beginning.startswith("["):
        trees = _parsed(text, _SQUARE, "[", "]")
    else:
        try:
            trees = _parsed(text, _ESCAPING, "(", ")")
        except InputError:  # a backslash may also be a word, as in (SYM \)
            trees = _parsed(text, _ROUND, "(", ")")
    return trees, _unwrap_words(trees)


def _parsed(text: str, pieces: re.Pattern[str], opening: str, closing: str) -> list[Tree]:
    """The trees of a text in one notation. The first word after an opening bracket is its label."""
    new_tree = library("nltk").Tree
    trees: list[Tree] = []
    path: list[Tree] = []  # the brackets that are open
    began = 0
    for number, line in enumerate(text.splitlines(), 1):
        if not path and _COMMENT.match(line):
            continue
        for piece in pieces.findall(line):
            if piece == opening:
                began = began if path else number
                path.append(new_tree("", []))
            elif not path:
                raise InputError(
                    f"Line {number}: “{piece[:30]}” is outside any tree. Write {EXAMPLE}."
                )
            elif piece == closing:
                closed = path.pop()
                (path[-1] if path else trees).append(closed)
            else:
                word = _unquoted(piece, number) if pieces is _LISTS else piece
                if path[-1] or path[-1].label():
                    path[-1].append(word)
                else:
                    path[-1].set_label(word)
    if path:
        raise InputError(
            f"The tree that begins on line {began} lacks {len(path)} of its “{closing}”."
        )
    return trees


def _unquoted(piece: str, line: int) -> str:
    """The label or word that stands in quotes in a nested list."""
    if re.fullmatch(r"'[^'\\]+'", piece):
        return piece[1:-1]
    with suppress(ValueError):
        if piece[0] == '"' and (word := json.loads(piece)):
            return word
    raise InputError(
        f"Line {line}: {piece[:30]} is not a label or a word in quotes. "
        'Write a tree like ["S", ["NP", "she"], ["VP", "sleeps"]].'
    )


def nodes(trees: Iterable[Tree]) -> list[Tree]:
    """The trees and all their subtrees, each before its children. They may have any depth."""
    found = list(trees)
    for node in found:
        found += [child for child in node if hasattr(child, "label")]
    return found


def _unwrap_words(trees: list[Tree]) -> list[str]:
    """Decide what the brackets that hold only a label mean, change the trees, and return notes.

    Some treebanks put all words in brackets, as in (NN (cats)) and (NN (goat milk)). In others,
    (,) is a punctuation mark that is its own label, and (NP) is an empty rule.
    """
    everything = nodes(trees)
    if all(everything):
        return []
    labels = {node.label() for node in everything if node}
    innermost = [
        (parent, child)
        for parent in everything
        for child in parent
        if not isinstance(child, str) and all(isinstance(word, str) for word in child)
    ]
    words = sum(not child and child.label() not in labels for _, child in innermost)
    if 0 < len(innermost) <= 2 * words and all(len(up) == 1 for up, child in innermost if child):
        for parent, child in innermost:
            if child.label():
                at = parent.index(child)
                parent[at : at + 1] = [child.label(), *child]
        return ["The innermost brackets were read as words, as in (NN (cats))."]
    for node in everything:
        if not node and re.fullmatch(r"\W+", node.label()):
            node.append(node.label())
    empty = listed(f"({node.label()})" for node in everything if not node)
    return [f"These brackets hold no word, and were read as empty rules: {empty}"] if empty else []
