"""CKY, and inside-outside: what each symbol is worth on each span, from short spans to long.

    inside(A, i, j)  = Σ P(A -> B C) · inside(B, i, k) · inside(C, k, j)
    outside(B, i, k) = Σ P(A -> B C) · outside(A, i, j) · inside(C, k, j), and likewise for C

With max for Σ, the first is Viterbi's. All spans of a length are done at once, in many sentences.
Against underflow each token has a unit, and a span's numbers are in the product of its tokens'.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from proged_widgets.errors import InputError
from proged_widgets.grammar.limits import MAX_CHART_TOKENS
from proged_widgets.grammar.parsing.binary import Weights, combined
from proged_widgets.grammar.parsing.spans import Spans

START = 0  # the number of the start symbol
_AT_ONCE = 400_000  # products
_FAR = 1e30  # from 1, at which numbers are rescaled


class Charts:
    """The charts of some sentences of one length."""

    def __init__(self, weights: Weights, sentences: Sequence[Sequence[str]]) -> None:
        self.weights = weights
        self.sentences = sentences
        self.n = len(sentences[0])
        if self.n > MAX_CHART_TOKENS:
            raise InputError(
                f"The sentence is too long for a chart, which takes {MAX_CHART_TOKENS} tokens. "
                "Shorten it."
            )
        self._lhs, self._left, self._right, self._rule = weights.form.pairs.T
        self.log_unit = np.zeros((len(sentences), self.n))
        self.inside = self._blank()
        self._fill_words()
        for length in range(1, self.n + 1):
            self._fill(length)

    @property
    def log_probability(self) -> np.ndarray:
        """For each sentence, that of all its trees or of its best."""
        with np.errstate(divide="ignore"):
            return np.log(self._whole) + self.log_unit.sum(axis=1)

    @cached_property
    def outside(self) -> Spans:
        """The outside probability of every symbol on every span, in the other tokens' units."""
        return self._outside(np.ones(len(self.sentences)), everywhere=True)

    def rule_counts(self, times: np.ndarray) -> np.ndarray:
        """How often the trees use each rule on average, if each sentence comes so many times."""
        weights = self.weights
        inside = self.inside
        whole = self._whole
        outside = self._outside(times / np.where(whole > 0, whole, np.inf), everywhere=False)
        counts = np.zeros(len(weights.of_rule))
        (parent, child, unit_rule) = weights.form.units.T
        for length in range(self.n + 1):
            count = self.n - length + 1
            for pairs, splits in self._terms(length, range(length + 1), outside):
                above = outside.get(length, self._lhs[pairs], 0, count)
                below = self._firsts(pairs, splits, length) * self._seconds(pairs, splits, length)
                np.add.at(counts, self._rule[pairs], np.einsum("tsi,tsi->t", above, below))
            above = outside.get(length, parent, 0, count)
            below = inside.get(length, child, 0, count)
            counts[unit_rule] += np.einsum("tsi,tsi->t", above, below)
        lhs, empty_rule = weights.form.empties.T
        counts[empty_rule] += outside.get(0, lhs, 0, self.n + 1).sum(axis=(1, 2))
        sentence, start, lhs, rule = self._words
        above = outside.pool[outside.row[min(1, self.n), lhs], sentence, start]
        np.add.at(counts, rule, above * np.exp(-self.log_unit[sentence, start]))
        return (counts * weights.of_rule)[:-1]

    def _fill_words(self) -> None:
        """Enter the symbols that can be empty, and those that can be each token."""
        nullable = np.flatnonzero(empty := self.weights.empty)
        shape = len(self.sentences), self.n
        self.inside.add(
            0, nullable, 0, empty[nullable, None, None] * np.ones((shape[0], self.n + 1))
        )
        sentence, start, lhs, rule = self._words
        symbols, place = np.unique(lhs, return_inverse=True)
        values = np.zeros((len(symbols), *shape))
        values[place, sentence, start] = self.weights.of_rule[rule]
        if len(symbols):
            unit = np.where(values.any(axis=0), values.max(axis=0), 1).clip(1e-200)
            self.inside.add(1, symbols, 0, values / unit)
            self.log_unit += np.log(unit)

    def _fill(self, length: int) -> None:
        """Enter every symbol that covers a span of this length."""
        weights = self.weights
        inside = self.inside
        for pairs, splits in self._terms(length, range(1, length)):
            values = self._firsts(pairs, splits, length) * self._seconds(pairs, splits, length)
            values *= weights.of_pair[pairs, None, None]
            firsts, values = combined(lhs := self._lhs[pairs], values, weights.add)
            inside.add(length, lhs[firsts], 0, values, weights.add)
        self._close(inside, length, downward=False)
        top = inside.pool[inside.row[length][inside.row[length] > 0]].max(axis=(0, 2), initial=0)
        if ((top > _FAR) | ((top > 0) & (top < 1 / _FAR))).any():
            factors = np.where(top > 0, top, 1) ** (-1 / length)
            inside.rescale(factors)
            self.log_unit -= np.log(factors)[:, None]

    def _outside(self, at_the_top: np.ndarray, everywhere: bool) -> Spans:
        """Outside probabilities; unless `everywhere`, only of lengths that a symbol covers."""
        outside = self._blank()
        outside.add(self.n, np.array([START]), 0, at_the_top[None, :, None])
        for length in range(self.n, -1, -1):
            self._close(outside, length, downward=True)
            for is_first in (True, False):
                self._pass_down(outside, length, is_first, everywhere)
        return outside

    def _pass_down(self, outside: Spans, length: int, is_first: bool, everywhere: bool) -> None:
        """Give each pair's first or second child its part, unless it has the whole span."""
        splits = range(length) if is_first else range(1, length + 1)
        needs = (not everywhere or not is_first, not everywhere or is_first)
        for pairs, split in self._terms(length, splits, outside, needs):
            child, own = (self._left, split) if is_first else (self._right, length - split)
            order = np.argsort(keys := child[pairs] * (length + 1) + own)
            pairs = pairs[order]
            split = split[order]
            own = own[order]
            values = (self._seconds if is_first else self._firsts)(pairs, split, length)
            values *= outside.get(length, self._lhs[pairs], 0, self.n - length + 1)
            values *= self.weights.of_pair[pairs, None, None]
            at, values = combined(keys[order], values, np.add)
            outside.add(own[at], child[pairs[at]], 0 if is_first else split[at], values)

    def _close(self, spans: Spans, length: int, downward: bool) -> None:
        chained = self.weights.chained
        if spans.row[length, chained].any():
            values = spans.get(length, chained, 0, self.n - length + 1)
            spans.add(length, chained, 0, self.weights.close(values, downward), np.maximum)

    def _terms(
        self,
        length: int,
        splits: range,
        outside: Spans | None = None,
        needs: tuple[bool, bool] = (True, True),
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Batches of pairs, in order, and the lengths of their first children: those whose needed
        children cover such lengths somewhere, and whose parent has an `outside`, if given."""
        covers = (self.inside.row > 0).T
        split = np.array(splits, int)
        pairs = self.weights.of_pair > 0
        pairs = np.flatnonzero(pairs & (outside.row[length, self._lhs] > 0) if outside else pairs)
        possible = np.ones((len(pairs), len(split)), bool)
        for is_needed, child, own in zip(
            needs, (self._left, self._right), (split, length - split), strict=True
        ):
            possible &= covers[:, own][child[pairs]] if is_needed else True
        which, where = np.nonzero(possible)
        step = max(_AT_ONCE // (len(self.sentences) * (self.n - length + 1)), 1)
        for at in range(0, len(which), step):
            yield pairs[which[at : at + step]], split[where[at : at + step]]

    def _firsts(self, pairs: np.ndarray, splits: np.ndarray, length: int) -> np.ndarray:
        return self.inside.get(splits, self._left[pairs], 0, self.n - length + 1)

    def _seconds(self, pairs: np.ndarray, splits: np.ndarray, length: int) -> np.ndarray:
        return self.inside.get(length - splits, self._right[pairs], splits, self.n - length + 1)

    @cached_property
    def _words(self) -> np.ndarray:
        """The sentence, the place, the symbol and the rule of each way to read a token."""
        lexicon = self.weights.form.lexicon
        none = np.zeros((0, 2), int)
        found = [lexicon.get(token, none) for sentence in self.sentences for token in sentence]
        places = np.repeat(np.arange(len(found)), [len(entries) for entries in found])
        return np.vstack([*np.divmod(places, max(self.n, 1)), np.vstack([none, *found]).T])

    @property
    def _whole(self) -> np.ndarray:
        return self.inside.pool[self.inside.row[self.n, START], :, 0]

    def _blank(self) -> Spans:
        return Spans(len(self.weights.form.symbols), len(self.sentences), self.n)
