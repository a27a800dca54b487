"""CKY, and inside-outside: what each symbol is worth on each span, from short spans to long.

    inside(A, i, j)  = Σ P(A -> B C) · inside(B, i, k) · inside(C, k, j)
    outside(B, i, k) = Σ P(A -> B C) · outside(A, i, j) · inside(C, k, j), and likewise for C

With max for Σ, the first is Viterbi's. All spans of a length are done at once, in many sentences.
To avoid underflow, each token has a scale, called its unit. A span's numbers are stored divided by
the product of its tokens' units.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from proged_widgets.errors import InputError
from proged_widgets.grammar.limits import MAX_CHART, MAX_CHART_TOKENS
from proged_widgets.grammar.parsing.binary import START, Weights
from proged_widgets.grammar.parsing.earley import NO_RULE

Index = np.ndarray | int  # one number for each symbol, or the same for all

# These two numbers are choices, not tuned.
_AT_ONCE = 400_000  # products that are computed in one call of NumPy
_FAR = 1e30  # numbers are rescaled when the largest is this many times above or below 1


class Spans:
    """A number for each symbol on each span of some sentences of the same length.

    Most symbols cover spans of only a few lengths. So each (length, symbol) that occurs gets one
    row of the `pool`, an array [sentence, start]. `row[length, symbol]` is the index of that row,
    or 0, where a row of zeros stands.
    """

    def __init__(self, symbols: int, sentences: int, tokens: int) -> None:
        self.row: np.ndarray = np.zeros((tokens + 1, symbols), np.int32)
        self.pool: np.ndarray = np.zeros((16, sentences, tokens + 1))
        self._used = 1

    def get(self, lengths: Index, symbols: np.ndarray, shifts: Index, within: int) -> np.ndarray:
        """The numbers of some symbols, as an array [symbol, sentence, start].

        The starts are those of all spans of `within` tokens. Each symbol is read on the part of
        such a span that has its length, and begins after its shift.
        """
        windows = self._windows(len(self.row) - within)
        return windows[self.row[lengths, symbols], shifts]

    def add(
        self,
        lengths: Index,
        symbols: np.ndarray,
        shifts: Index,
        values: np.ndarray,
        add: np.ufunc = np.add,
    ) -> None:
        """Combine `values`, an array [symbol, sentence, start], with the stored numbers, by `add`.

        Each symbol's values are for spans of its length, whose starts begin at its shift. No pair
        of a length and a symbol may come twice.
        """
        rows = self.row[lengths, symbols]
        new = (rows == 0) & values.any(axis=(1, 2))
        rows[new] = self._more_rows(new.sum())
        self.row[lengths, symbols] = rows
        windows = self._windows(values.shape[2])
        windows[rows, shifts] = add(windows[rows, shifts], values)

    def _windows(self, count: int) -> np.ndarray:
        """The pool as [row, shift, sentence, start], with `count` starts from each shift."""
        return sliding_window_view(self.pool, count, axis=2, writeable=True).swapaxes(1, 2)

    def rescale(self, factors: np.ndarray) -> None:
        """Multiply each sentence's numbers by its factor, once for each token of a span."""
        for length, rows in enumerate(self.row):
            if rows.any():
                self.pool[rows[rows > 0]] *= factors[:, None] ** length

    def _more_rows(self, count: int) -> np.ndarray:
        """The indices of `count` unused rows of the pool, which grows if it has too few."""
        self._used += count
        row_size = self.pool[0].size
        if self._used * row_size > MAX_CHART:
            raise InputError("The sentence is too long for so large a grammar. Shorten it.")
        if self._used > len(self.pool):
            larger = np.zeros((min(2 * self._used, MAX_CHART // row_size), *self.pool.shape[1:]))
            larger[: len(self.pool)] = self.pool
            self.pool = larger
        return np.arange(self._used - count, self._used)


class Charts:
    """The CKY charts of some sentences that all have `n` tokens.

    `inside` has each symbol's value on each span, divided by the units of the span's tokens.
    `log_unit[sentence, place]` is the log of one token's unit. `log_probability` has the log, for
    each sentence, of the probability of all its trees, or of its best one.
    """

    @np.errstate(divide="ignore")
    def __init__(self, weights: Weights, sentences: Sequence[Sequence[str]]) -> None:
        self.weights = weights
        self.n = len(sentences[0])
        if self.n > MAX_CHART_TOKENS:
            raise InputError(
                f"The sentence is too long for a chart, which takes {MAX_CHART_TOKENS} tokens. "
                "Shorten it."
            )
        form = weights.form
        self._lhs, self._left, self._right, self._rule = form.pairs.T
        self._count = len(sentences)
        self._blank = partial(Spans, len(form.symbols), self._count, self.n)
        self._words = np.array(  # the sentence, place, symbol and rule of each reading of a token
            [
                (number, place, *row)
                for number, sentence in enumerate(sentences)
                for place, token in enumerate(sentence)
                for row in form.words(token).tolist()
            ],
            int,
        ).reshape(-1, 4)
        self.inside = self._blank()
        self._fill_words()
        for length in range(1, self.n + 1):
            self._fill(length)
        self._whole = self.inside.pool[self.inside.row[self.n, START], :, 0]
        self.log_probability = np.log(self._whole) + self.log_unit.sum(axis=1)

    @cached_property
    def outside(self) -> Spans:
        """The outside probability of every symbol on every span, in the other tokens' units."""
        return self._outside(np.ones(self._count), everywhere=True)

    def rule_counts(self, times: np.ndarray) -> np.ndarray:
        """The expected uses of each rule in all the sentences, if each comes so many `times`."""
        outside = self._outside(
            times / np.where(self._whole, self._whole, np.inf), everywhere=False
        )
        counts = np.zeros(len(self.weights.of_rule))
        for length in range(self.n + 1):
            for pairs, splits in self._terms(length, range(length + 1), outside):
                above = outside.get(length, self._lhs[pairs], 0, length)
                below = self._firsts(pairs, splits, length) * self._seconds(pairs, splits, length)
                np.add.at(counts, self._rule[pairs], np.einsum("tsi,tsi->t", above, below))
        sentence, start, lhs, rule = self._words.T
        above = outside.pool[outside.row[min(1, self.n), lhs], sentence, start]
        np.add.at(counts, rule, above * np.exp(-self.log_unit[sentence, start]))
        return (counts * self.weights.of_rule)[:NO_RULE]

    def _fill_words(self) -> None:
        """Enter the symbols that can be empty, and those that can be each token. Set the units."""
        nullable = np.flatnonzero(empty := self.weights.empty)
        self.inside.add(0, nullable, 0, empty[nullable, None, None].repeat(self.n + 1, axis=2))
        sentence, start, lhs, rule = self._words.T
        symbols, place = np.unique(lhs, return_inverse=True)
        values = np.zeros((len(symbols), self._count, self.n))
        values[place, sentence, start] = self.weights.of_rule[rule]
        unit = np.where(values.any(axis=0), values.max(axis=0, initial=1e-200), 1)
        self.log_unit = np.log(unit)
        if self.n:
            self.inside.add(1, symbols, 0, values / unit)

    def _fill(self, length: int) -> None:
        """Enter the inside values of all spans of this length, and rescale if they are extreme."""
        weights = self.weights
        inside = self.inside
        for pairs, splits in self._terms(length, range(1, length)):
            values = self._firsts(pairs, splits, length) * self._seconds(pairs, splits, length)
            values *= weights.of_pair[pairs, None, None]
            firsts, values = _combined(lhs := self._lhs[pairs], values, weights.add)
            inside.add(length, lhs[firsts], 0, values, weights.add)
        self._close(inside, length, downward=False)
        top = inside.pool[np.unique(inside.row[length])].max(axis=(0, 2))
        top[top == 0] = 1
        if (abs(np.log(top)) > math.log(_FAR)).any():
            factors = top ** (-1 / length)
            inside.rescale(factors)
            self.log_unit -= np.log(factors)[:, None]

    def _outside(self, at_the_top: np.ndarray, everywhere: bool) -> Spans:
        """The outside values of all spans. `at_the_top` has the start symbol's, for each sentence.

        Unless `everywhere`, a symbol gets them only for the lengths at which it has inside values.
        """
        outside = self._blank()
        outside.add(self.n, np.array([START]), 0, at_the_top[None, :, None])
        for length in range(self.n, -1, -1):
            self._close(outside, length, downward=True)
            for is_first in (True, False):
                self._pass_down(outside, length, is_first, everywhere)
        return outside

    def _pass_down(self, outside: Spans, length: int, is_first: bool, everywhere: bool) -> None:
        """Pass outside values from spans of this length to shorter first, or second, children."""
        splits = range(length) if is_first else range(1, length + 1)
        needs = (not is_first, is_first) if everywhere else (True, True)
        for pairs, split in self._terms(length, splits, outside, needs):
            child, own = (self._left, split) if is_first else (self._right, length - split)
            keys = child[pairs] * (length + 1) + own
            keys, pairs, split, own = np.stack([keys, pairs, split, own])[:, np.argsort(keys)]
            values = (self._seconds if is_first else self._firsts)(pairs, split, length)
            values *= outside.get(length, self._lhs[pairs], 0, length)
            values *= self.weights.of_pair[pairs, None, None]
            at, values = _combined(keys, values, np.add)
            outside.add(own[at], child[pairs[at]], 0 if is_first else split[at], values)

    def _close(self, spans: Spans, length: int, downward: bool) -> None:
        """Pass values between the parents and children that cover the same span of this length."""
        chained = self.weights.chained
        if spans.row[length, chained].any():
            values = spans.get(length, chained, 0, length)
            spans.add(length, chained, 0, self.weights.close(values, downward), np.maximum)

    def _terms(
        self,
        length: int,
        splits: range,
        outside: Spans | None = None,
        needs: tuple[bool, bool] = (True, True),
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The terms of the sums for spans of this length that may not be 0, in batches.

        A term is a row of the form's `pairs` and a split: the length of its first child. `needs`
        says which of the two children must have inside values at their lengths. If `outside` is
        given, the parent must have values in it.
        """
        covers = (self.inside.row > 0).T
        split = np.array(splits, int)
        is_used = self.weights.of_pair > 0
        if outside:
            is_used &= outside.row[length, self._lhs] > 0
        pairs = np.flatnonzero(is_used)
        possible = np.ones((len(pairs), len(split)), bool)
        if needs[0]:
            possible &= covers[:, split][self._left[pairs]]
        if needs[1]:
            possible &= covers[:, length - split][self._right[pairs]]
        which, where = np.nonzero(possible)
        step = max(_AT_ONCE // (self._count * (self.n - length + 1)), 1)
        for at in range(0, len(which), step):
            yield pairs[which[at : at + step]], split[where[at : at + step]]

    def _firsts(self, pairs: np.ndarray, splits: np.ndarray, length: int) -> np.ndarray:
        """The inside values of each term's first child, as [term, sentence, start of the span]."""
        return self.inside.get(splits, self._left[pairs], 0, length)

    def _seconds(self, pairs: np.ndarray, splits: np.ndarray, length: int) -> np.ndarray:
        """The inside values of each term's second child, as [term, sentence, start of the span]."""
        return self.inside.get(length - splits, self._right[pairs], splits, length)


def _combined(keys: np.ndarray, values: np.ndarray, add: np.ufunc) -> tuple[np.ndarray, np.ndarray]:
    """For each run of equal keys: the place where it begins, and its values combined by `add`."""
    firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    return firsts, add.reduceat(values, firsts)
