"""What there is to learn from: a typed or generated corpus, and the rules to fit to it.

A hidden grammar is one that has generated the corpus, and whose probabilities learning should find
again.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.errors import InputError
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.generating.sampling import sample
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.learning import training
from proged_widgets.grammar.learning.corpus import Corpus, Example, listed
from proged_widgets.grammar.learning.treebank import (
    Annotated,
    all_rules,
    bracketed,
    counted_rules,
    derivations,
)
from proged_widgets.grammar.limits import MANY_RULES
from proged_widgets.grammar.parsing.sentences import sentence
from proged_widgets.grammar.rules import RuleSet, Shape, Symbol, reweighted, rule_table, shapes_of

# Choices, not tuned.
_LARGEST_TREE = 150  # rules in a generated tree
_BRACKETS = {Symbol("-LRB-", True): Symbol("(", True), Symbol("-RRB-", True): Symbol(")", True)}


class Source(NamedTuple):
    """A corpus, split into examples to train on and examples held out, and the grammar whose rules
    it uses.

    An example is a Derivation if its tree is known, and otherwise text.
    """

    grammar: Grammar
    training: Sequence[Example]
    held_out: Sequence[Example]
    is_generated: bool = False
    cut_off: float = 0  # the share of draws that were too long
    has_own_rules: bool = False  # which were read off all its trees

    @property
    def has_trees(self) -> bool:
        """Whether the examples come with their trees."""
        return isinstance(self.training[0], Derivation)


def examples_text(examples: object) -> str:
    """Write examples as text, one on each line. They may be strings, lists of tokens, derivations
    or NLTK trees.
    """
    if isinstance(examples, str | Derivation) or hasattr(examples, "label"):
        examples = [examples]
    if not isinstance(examples, Iterable):
        raise InputError("The examples are no list. Give sentences, or bracketed trees.")
    trees = (one.tree if isinstance(one, Derivation) else one for one in examples)
    lines = (bracketed(one) if hasattr(one, "label") else one for one in trees)
    return "\n".join(
        one.rstrip("\n") if isinstance(one, str) else " ".join(sentence(one)) for one in lines
    )


def generated(hidden: Grammar, size: int, seed: int) -> Source:
    """Sample a corpus of `size` trees from a hidden grammar. The trees held out are the same for
    every size.
    """
    held = 200 if len(hidden.rules) <= MANY_RULES else 20
    trees = sample(hidden, held + size, seed, _LARGEST_TREE)
    return Source(hidden, trees[held:], trees[:held], True, trees.cut_off)


def typed(grammar: Grammar, text: str, hold_out: bool) -> Source:
    """Read a corpus of bracketed trees or of sentences. With `hold_out`, every fifth example is
    held out.

    If the trees use a rule that the grammar lacks, the rules are read off the trees instead.
    """
    examples: Sequence[Example]
    given = grammar
    is_square = re.match(r"\s*\[\w+\s*\[", text) and "(" not in text
    text = text.translate(str.maketrans("[]", "()")) if is_square else text
    if _is_treebank(grammar, text):
        shapes = derivations(text)
        fitting = _within(grammar, shapes) or _within(grammar, map(_with_brackets, shapes))
        examples = fitting or _within(grammar := Grammar(counted_rules(shapes)), shapes)
    elif not (examples := listed(text)):
        raise InputError("There are only comments. Give sentences, or bracketed trees.")
    kept = [one for at, one in enumerate(examples) if at % 5 < 4 or not hold_out]
    return Source(
        grammar, kept, examples[4::5] if hold_out else [], has_own_rules=grammar is not given
    )


def needs_other_rules(grammar: Grammar, text: str) -> bool:
    """Whether the text is sentences of ordinary words, of which this grammar derives none."""
    is_prose = re.search(r"[^\W\d]{2} [^\W\d]{2}", text) and not re.match(r"\s*[(\[]", text)
    return (
        bool(is_prose)
        and not _is_treebank(grammar, text)
        and not Corpus(grammar, text.splitlines()[:50], True).used
    )


def _is_treebank(grammar: Grammar, text: str) -> bool:
    """Whether the text is bracketed trees, and not formulas that happen to begin with a bracket."""
    lines = [line for line in text.splitlines() if not re.match(r"\ufeff?\s*(#|\*x\*|$)", line)]
    if not lines or not (opening := re.match(r"\ufeff?\s*\(\s*([^\s()]*)", lines[0])):
        return False
    return opening[1] == grammar.start or not Corpus(grammar, lines[:20], any_names=True).used


def _with_brackets(tree: list[Shape]) -> list[Shape]:
    """A tree's rules with the treebank's words -LRB- and -RRB- turned back into brackets."""
    return [(lhs, tuple(_BRACKETS.get(one, one) for one in rhs)) for lhs, rhs in tree]


def _within(grammar: Grammar, trees: Iterable[list[Shape]]) -> list[Derivation]:
    """Turn trees, each a list of rules without probabilities, into this grammar's derivations. The
    list is empty if any tree does not fit.
    """
    index = {shape: at for at, shape in enumerate(shapes_of(grammar))}
    found = []
    for tree in trees:
        if tree[0][0] != grammar.start or not all(shape in index for shape in tree):
            return []
        found.append(Derivation(grammar, tuple(index[shape] for shape in tree)))
    return found


class Material:
    """A corpus made ready for one way of learning: by counting trees, or by EM on sentences.

    `symbols`, if not 0, replaces the grammar by all rules on so many nonterminals. `parents` marks
    each nonterminal with the one above it.

    For a generated corpus, `best` is the held-out cross-entropy under the hidden grammar, and
    `hidden` has its probabilities unless the rules were replaced.
    """

    def __init__(self, source: Source, counts_trees: bool, symbols: int, parents: bool) -> None:
        self.source = source
        self.counts_trees = counts_trees
        self.symbols = symbols = 0 if counts_trees else symbols
        plain: RuleSet = source.grammar
        halves: list[Sequence[Any]] = [source.training, source.held_out]
        hidden = rule_table(plain).probability
        self.best = math.nan
        if source.is_generated:
            self.best = training.cross_entropy(self._ready(plain, source.held_out), hidden)[0]
        if symbols:
            halves = [[_words(one) for one in half] for half in halves]
            plain = all_rules(symbols, (word for half in halves for one in half for word in one))
        elif source.has_trees:  # whose probabilities are not to be known
            plain = RuleSet(tuple(reweighted(plain, training.equal_shares(plain))))
        annotated = Annotated(plain) if parents and not symbols else None
        self.grammar = annotated.grammar if annotated else plain
        hidden = hidden[annotated.origin] if annotated else hidden
        self.hidden = hidden if source.is_generated and not symbols else None
        self.training, self.held_out = (self._ready(self.grammar, one, annotated) for one in halves)
        self.skipped = [] if counts_trees else self.training.skipped + self.held_out.skipped

    def begin(self, smoothing: float, seed: int, restart: int) -> training.Training:
        """Begin a run of learning. EM starts from the rules' own probabilities if `restart` is 0,
        and otherwise from random ones.
        """
        if self.counts_trees:
            return training.Counting(self.grammar, self.training, self.held_out, smoothing)
        if not self.training.used:
            raise InputError(
                "This grammar derives none of the examples. Choose another under Example, or all "
                "rules on a few symbols under Rules, or give bracketed trees."
            )
        start: np.ndarray = rule_table(self.grammar).probability
        if restart or self.symbols:  # from equal shares, the symbols would stay alike for ever
            start = training.random_shares(self.grammar, [seed, restart])
        return training.Maximising(self.training, self.held_out, start, smoothing)

    def _ready(self, grammar: RuleSet, examples: Any, annotated: Annotated | None = None) -> Any:
        """Prepare examples for learning: as the rules of their trees if those are counted, and
        otherwise as parsed sentences.
        """
        if not self.counts_trees:
            return Corpus(grammar, examples, any_names=not self.symbols)
        steps = [[*annotated.steps(one.steps)] if annotated else one.steps for one in examples]
        return training.Trees(grammar, steps)


def _words(example: str | Derivation) -> tuple[str, ...]:
    """The tokens of an example, which is a sentence or a derivation."""
    return sentence(example.tokens if isinstance(example, Derivation) else example)
