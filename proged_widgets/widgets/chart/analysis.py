"""What the chart panel needs to know about one sentence: each cell's entries, and the best trees.

A span is a range of the sentence's tokens, and has one cell in the chart. An item is a symbol that
derives a span.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from proged_widgets.errors import InputError
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.display.notebook import Tree
from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.formulas.spelling import (
    read_formula,
    read_with_constants,
    spell,
    why_underivable,
)
from proged_widgets.grammar.generating.sampling import draw
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.learning.training import equal_shares
from proged_widgets.grammar.naming import has_names
from proged_widgets.grammar.parsing.binary import binary_form
from proged_widgets.grammar.parsing.chart import Chart, Item
from proged_widgets.grammar.parsing.sentences import log_sentence_probability
from proged_widgets.grammar.rules import reweighted

Span = tuple[int, int]
# Choices, not tuned.
MOST_TOKENS = 40  # beyond which a cell is too small to click
MOST_TREES = 6  # that are shown
_MOST_ENTRIES = 200  # of a cell, that are offered
_TREES_COMPARED = 50  # to find the rules that tell trees apart
_SAMPLE_LENGTH = 6  # the tokens wanted in a sampled sentence
_RULE_IS_OFF = (
    "The sentence needs a rule whose probability is now 0. Raise it, or lower the others."
)
_PUNCTUATION = ".,;:!?\"'“”‘’"


def tokens_of(grammar: Grammar, text: str) -> tuple[str, ...]:
    """The tokens to parse for a typed text: its words, or the grammar's spelling of it as a
    formula.

    For an empty text, a short sentence is sampled from the grammar.
    """
    lexicon = binary_form(grammar).lexicon
    phrases = sorted((token for token in lexicon if " " in token.strip()), key=len, reverse=True)
    words: Sequence[str] = re.findall(
        "".join(rf"{re.escape(one)}(?!\S)|" for one in phrases) + r"\S+", text
    )
    if not words:
        drawn = [tree.tokens for tree in draw(grammar, range(50), 0, 100) if tree and tree.tokens]
        words = min(drawn, key=lambda tokens: abs(len(tokens) - _SAMPLE_LENGTH), default=[])
    elif len(words) <= MOST_TOKENS and not why_not_arithmetic(grammar):
        try:
            words = tokens_as_derived(grammar, text, words)
        except InputError:
            if not lexicon.keys() >= set(words):  # known words keep a chart, which shows the gap
                raise
    if not 0 < len(words) <= MOST_TOKENS:
        raise InputError(
            f"The chart shows from 1 to {MOST_TOKENS} tokens, not {len(words):,}. "
            "Type a sentence of that length."
        )
    return tuple(words)


def tokens_as_derived(grammar: Grammar, text: str, words: Sequence[str]) -> Sequence[str]:
    """The text's `words` if the grammar derives them, or else its spelling of the text's formula.

    If the grammar derives neither, the InputError says why.
    """
    if log_sentence_probability(grammar, words) > -math.inf:
        return words
    reason = "no parse tree has exactly these words"
    if not why_not_arithmetic(grammar):
        formula = (read_with_constants if has_names(grammar) else read_formula)(grammar, text)
        if tokens := spell(grammar, formula):
            return tokens
        reason = why_underivable(grammar, formula)
    advice = advice_on(grammar, words) or "Try another."
    raise InputError(f"This grammar cannot derive “{text[:80]}”: {reason}. {advice}")


def advice_on(grammar: Grammar, words: Sequence[str]) -> str:
    """Advice for words that have no tree because of a rule of probability 0, punctuation or a
    capital letter. For any other cause it is empty.
    """
    if not all(rule.probability for rule in grammar.rules):
        every_rule = Grammar(reweighted(grammar, equal_shares(grammar)))
        if log_sentence_probability(every_rule, words) > -math.inf:
            return _RULE_IS_OFF
    known = binary_form(grammar).lexicon
    for word in (word for word in words if word not in known):
        bare = word.strip(_PUNCTUATION)
        if plain := next((one for one in (bare, bare.lower()) if one in known), None):
            return f"Punctuation and capitals are part of a word here: write “{word}” as “{plain}”."
    return ""


class Analysis:
    """A sentence's two charts: `sums` adds up the subtrees of each item, and `best` keeps the
    likeliest.

    `spans` lists the cells from the shortest to the longest, as CKY fills them, and `top_down` from
    the longest to the shortest.
    """

    def __init__(self, grammar: Grammar, tokens: tuple[str, ...]) -> None:
        self.grammar = grammar
        self.tokens = tokens
        self.form = binary_form(grammar)
        n = len(tokens)
        self.sums = Chart(grammar, tokens)
        self.best = Chart(grammar, tokens, best=True)
        self.spans = [(at, at + size) for size in range(1, n + 1) for at in range(n - size + 1)]
        self.top_down = sorted(self.spans, key=lambda span: span[0] - span[1])
        self._entries: dict[Span, np.ndarray] = {}

    def entries(self, span: Span, most: int = _MOST_ENTRIES) -> list[Item]:
        """A cell's first items, by their posterior. In a tie the grammar's own symbols lead."""
        if span not in self._entries:
            inside = self.sums.inside(*span)
            found = np.flatnonzero(inside > -math.inf)
            joint = (inside + self.sums.outside(*span))[found]
            is_new = found >= len(self.grammar.nonterminals)
            order = np.lexsort([-inside[found].round(9), is_new, -joint.round(9)])
            self._entries[span] = found[order]
        return [Item(symbol, *span) for symbol in self._entries[span][:most].tolist()]

    def name(self, item: Item) -> str:
        """The name of an item's symbol."""
        return self.form.name(item.symbol)

    def posterior(self, item: Item) -> float:
        """The share of the sentence's probability that belongs to the trees which contain this
        item.
        """
        joint = self.sums.value(item) + self.sums.value(item, outside=True)
        if joint == -math.inf:
            return 0.0
        return math.exp(joint - self.sums.log_probability) / self.sums.returns(item.symbol)

    @cached_property
    def trees(self) -> list[Derivation]:
        """The sentence's likeliest trees, best first. It has one more than are shown, if so many
        exist.
        """
        found = self.best.derivations(self.best.whole, MOST_TREES + 1)
        return [Derivation(self.grammar, steps, self.tokens) for steps in found]

    def subtree(self, item: Item) -> Tree:
        """The likeliest subtree of an item, in the grammar's own rules, not its normal form."""
        steps = next(self.best.derivations(item, 1))
        words = self.tokens[item.start : item.end]
        tree = Derivation(self.grammar, steps, words).subtrees(self.form.symbols[item.symbol])
        is_own = item.symbol < len(self.grammar.nonterminals)
        return tree[0] if is_own else Tree(self.name(item), tree)

    def cells_under(self, item: Item) -> set[Span]:
        """The spans of all the items that an item's likeliest subtree is built from, its own
        included.
        """
        items = [item]
        for one in items:
            items += [
                child for child in self.best.ways(one, 1)[0][0].children if child not in items
            ]
        return {(one.start, one.end) for one in items}

    def telling_rules(self) -> list[int]:
        """The indices of the rules that are worth a slider.

        The sentence's trees use them, and their symbols have other rules too. Those that the trees
        use in different numbers come first, since they decide which tree wins.
        """
        uses = [*map(Counter, self.best.derivations(self.best.whole, _TREES_COMPARED))]
        rules = self.grammar.rules
        rivals = Counter(rule.lhs for rule in rules)
        used = {rule for tree in uses for rule in tree if rivals[rules[rule].lhs] > 1}
        return sorted(used, key=lambda rule: (len({tree[rule] for tree in uses}) == 1, rule))
