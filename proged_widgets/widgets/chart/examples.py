"""Grammars for the chart and for learning, each made to show one thing."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.learning.treebank import bracketed
from proged_widgets.grammar.templates import TELESCOPE

MINUS = """\
E -> Left [0.6] | Right [0.4]
Left -> Left '-' 'x' [0.5] | 'x' [0.5]
Right -> 'x' '-' Right [0.5] | 'x' [0.5]
"""
PRONOUNS = """\
S -> NP^S VP
VP -> V NP^VP
NP^S -> 'she' [0.4] | 'they' [0.3] | Det N [0.3]
NP^VP -> 'her' [0.15] | 'them' [0.15] | Det N [0.7]
Det -> 'the' [0.7] | 'a' [0.3]
N -> 'comet' [0.6] | 'man' [0.3] | 'owl' [0.1]
V -> 'saw' [0.7] | 'followed' [0.3]
"""


class Example(NamedTuple):
    """A grammar, and the text to work on: a sentence or a corpus."""

    label: str
    grammar: Callable[[], Grammar]
    text: Callable[[], str] = str


def pronoun_treebank() -> str:
    """100 trees whose subjects differ from their objects, though both are labelled NP."""
    trees = Grammar.from_text(PRONOUNS).sample(100)
    return re.sub(r"\^\w+", "", "\n".join(bracketed(one.tree) for one in trees))


SENTENCES = {
    "telescope": Example(
        "the telescope",
        lambda: Grammar.from_text(TELESCOPE),
        lambda: "I saw the man with the telescope",
    ),
    "minus": Example("x - x - x", lambda: Grammar.from_text(MINUS), lambda: "x - x - x"),
}
CORPORA = {
    "telescope": Example("the telescope", lambda: Grammar.from_text(TELESCOPE.replace("I", "Ada"))),
    "pronouns": Example(
        "she and her", lambda: Grammar.from_trees(pronoun_treebank()), pronoun_treebank
    ),
    "feynman": Example(
        "Feynman's formulas",
        Grammar.universal,
        lambda: "\n".join(problem.formula for problem in FEYNMAN.values()),
    ),
}
