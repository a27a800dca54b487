"""The answers and tests of the lessons on parsing and learning."""

from __future__ import annotations

import math
from collections import Counter

from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.learning.treebank import derivations
from proged_widgets.grammar.limits import MAX_PARSES
from proged_widgets.grammar.rules import Rule
from proged_widgets.grammar.templates import TELESCOPE

TREEBANK = """
(S (NP she) (VP (V saw) (NP (Det the) (N owl))))
(S (NP (Det the) (N owl)) (VP (V slept)))
(S (NP (Det the) (N man)) (VP (V saw) (NP her)))
"""
_AGREEING = [f"{start} {end}" for start in ("she sees", "they see") for end in ("her", "them")]


def inside(words: str, name: str) -> float:
    """The probability that a nonterminal of the lesson's English writes these words."""
    return Grammar.from_text(TELESCOPE).inside(words)[name, 0, len(words.split())]


def posterior(words: str, entry: tuple[str, int, int]) -> float:
    """The share of a sentence's trees that have this entry."""
    english = Grammar.from_text(TELESCOPE)
    joint = english.inside(words)[entry] * english.outside(words)[entry]
    return joint / english.sentence_probability(words)


def after_one_step(words: str, rule: str) -> float:
    """A rule's probability after one step of EM on one sentence."""
    trees = Grammar.from_text(TELESCOPE).parse(words)
    uses = [(tree.grammar.rules[at], tree.probability) for tree in trees for at in tree.steps]
    rivals = sum(weight for used, weight in uses if used.lhs == rule.split()[0])
    return sum(weight for used, weight in uses if str(used) == rule) / rivals


def smoothed(rule: str) -> float:
    """A rule's probability in the lesson's treebank, with one imagined use of every rule."""
    uses = Counter(shape for tree in derivations(TREEBANK) for shape in tree)
    counts = {
        str(Rule(lhs, rhs, 1)): n + 1 for (lhs, rhs), n in uses.items() if lhs == rule.split()[0]
    }
    return counts[rule] / sum(counts.values())


def readings(grammar: Grammar) -> tuple[float, float]:
    """The shares of the trees of x - x - x that group its first difference, and its second."""
    shares = {(0, 3): 0.0, (2, 5): 0.0}
    total = grammar.sentence_probability("x - x - x")
    for found in grammar.parse("x - x - x", MAX_PARSES):
        tree = found.tree
        for place, at in enumerate(tree.treepositions("leaves")):
            tree[at] = place
        spans = {(places[0], places[-1] + 1) for one in tree.subtrees() if (places := one.leaves())}
        for span in spans & shares.keys():
            shares[span] += found.probability / total
    return shares[0, 3], shares[2, 5]


def agrees(grammar: Grammar) -> bool:
    """Whether the four agreeing sentences are possible, and have all the probability."""
    chances = [grammar.sentence_probability(words) for words in _AGREEING]
    return all(chances) and math.isclose(sum(chances), 1, rel_tol=1e-9)
