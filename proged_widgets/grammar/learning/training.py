"""Learning a step at a time: by counting trees, or from sentences by inside-outside.

Smoothing adds that many imagined uses to every rule. EM then raises the likelihood of the corpus
together with those uses, so that is the one reported.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from proged_widgets.grammar.learning.corpus import Corpus, shares
from proged_widgets.grammar.rules import RuleSet
from proged_widgets.grammar.table import rule_table

MOST_STEPS = 500
_SETTLED = 1e-7  # the gain in bits a token at which EM has arrived
_GROWTH = 1.15  # of the number of trees in one step, once that is more than one tree


class Score(NamedTuple):
    """How some probabilities do. Cross-entropies are in bits a token, and NaN without tokens."""

    place: int  # the EM steps taken, or the trees counted
    log_likelihood: float  # in bits
    training: float
    held_out: float
    impossible: int  # held-out examples of probability 0


class Trees:
    """Trees as the rules that they use."""

    def __init__(self, grammar: RuleSet, trees: Sequence[Sequence[int]]) -> None:
        self.rules = np.fromiter(chain(*trees), int)
        self.used = len(trees)
        self.owner = np.repeat(np.arange(len(trees)), [len(tree) for tree in trees])
        self.lengths = np.array([sum(s.terminal for s in rule.rhs) for rule in grammar.rules])

    @np.errstate(divide="ignore")
    def cross_entropy(self, probabilities: np.ndarray) -> tuple[float, int]:
        """Bits a token, and the number of trees that have probability 0."""
        logs = np.log(probabilities)[self.rules]
        impossible = len(np.unique(self.owner[logs == -math.inf]))
        return _bits(logs.sum(), self.lengths[self.rules].sum()), impossible


def cross_entropy(examples: Trees | Corpus, probabilities: np.ndarray) -> tuple[float, int]:
    """Bits a token, and the number of examples that have probability 0."""
    if isinstance(examples, Trees):
        return examples.cross_entropy(probabilities)
    _, log_likelihood, impossible = examples.expect(probabilities, counting=False)
    return _bits(log_likelihood, examples.tokens), impossible


class Training:
    """The present `probabilities`, the `counts` that gave them, and the `scores` of every step."""

    def __init__(
        self, grammar: RuleSet, held_out: Trees | Corpus, start: np.ndarray, smoothing: float
    ) -> None:
        self.grammar = grammar
        self._held_out = held_out
        self.smoothing = smoothing
        self.probabilities = self.earlier = start
        self.counts = np.zeros(len(start))
        self.scores = list[Score]()
        self.is_finished = False

    def step(self) -> None:
        """Count, and give each rule its share."""
        raise NotImplementedError

    def _share_out(self, counts: np.ndarray) -> None:
        self.counts, self.earlier = counts, self.probabilities
        self.probabilities = shares(self.grammar, counts + self.smoothing, self.earlier)

    @np.errstate(divide="ignore")
    def _score(self, place: int, log_likelihood: float, tokens: int) -> None:
        imagined = self.smoothing * np.log(self.probabilities).sum() if self.smoothing else 0
        held_out = cross_entropy(self._held_out, self.probabilities)
        bits = (log_likelihood + imagined) / math.log(2)
        self.scores.append(Score(place, bits, _bits(log_likelihood, tokens), *held_out))


class Counting(Training):
    """Each step counts the rules of one more tree, and later of several."""

    def __init__(self, grammar: RuleSet, trees: Trees, held_out: Trees, smoothing: float) -> None:
        super().__init__(grammar, held_out, equal_shares(grammar), smoothing)
        self._trees = trees
        self._score(0, 0, 0)

    def step(self) -> None:
        trees = self._trees
        done = self.scores[-1].place
        done = min(max(done + 1, int(done * _GROWTH)), trees.used)
        rules = trees.rules[: np.searchsorted(trees.owner, done)]
        self._share_out(np.bincount(rules, minlength=len(self.counts)).astype(float))
        self._score(done, np.log(self.probabilities[rules]).sum(), trees.lengths[rules].sum())
        self.is_finished = done == trees.used


class Maximising(Training):
    """Each step is one of expectation-maximisation."""

    def __init__(
        self, corpus: Corpus, held_out: Corpus, start: np.ndarray, smoothing: float
    ) -> None:
        super().__init__(corpus.grammar, held_out, start, smoothing)
        self._corpus = corpus
        self.is_settled = False
        self._expect()

    def step(self) -> None:
        self._share_out(self._expected)
        self._expect()
        gain = self.scores[-1].log_likelihood - self.scores[-2].log_likelihood
        self.is_settled = gain <= _SETTLED * self._corpus.tokens
        self.is_finished = self.is_settled or len(self.scores) > MOST_STEPS

    def _expect(self) -> None:
        self._expected, log_likelihood, _ = self._corpus.expect(self.probabilities)
        self._score(len(self.scores), log_likelihood, self._corpus.tokens)


def equal_shares(grammar: RuleSet) -> np.ndarray:
    """Probabilities that favour no rule."""
    lhs = rule_table(grammar).lhs
    return 1 / np.bincount(lhs)[lhs]


def random_shares(grammar: RuleSet, seed: Sequence[int]) -> np.ndarray:
    """Probabilities drawn uniformly from all that are possible."""
    weights = np.random.default_rng(seed).exponential(size=len(grammar.rules))
    return shares(grammar, weights, weights)


def _bits(log_likelihood: float, tokens: int) -> float:
    return float(-log_likelihood / math.log(2) / tokens) if tokens else math.nan
