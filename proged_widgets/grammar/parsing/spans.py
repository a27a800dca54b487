"""The numbers of a chart: one for each symbol and span of some sentences of the same length."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided

from proged_widgets.errors import InputError
from proged_widgets.grammar.limits import MAX_CHART


class Spans:
    """Most symbols cover few lengths, so only those that do get a row: [sentence, start].

    `row[length, symbol]` is its place in the `pool`, or 0, where a row of zeros stands.
    """

    def __init__(self, symbols: int, sentences: int, tokens: int) -> None:
        self.row = np.zeros((tokens + 1, symbols), np.int32)
        self.pool = np.zeros((16, sentences, tokens + 1))
        self._used = 1

    def get(
        self, lengths: np.ndarray | int, symbols: np.ndarray, shifts: np.ndarray | int, count: int
    ) -> np.ndarray:
        """[symbol, sentence, start], for `count` starts from each symbol's shift on."""
        return self._windows(count)[self.row[lengths, symbols], shifts]

    def add(
        self,
        lengths: np.ndarray | int,
        symbols: np.ndarray,
        shifts: np.ndarray | int,
        values: np.ndarray,
        add: np.ufunc = np.add,
    ) -> None:
        """Combine values into the places that `get` would read. No row may come twice."""
        rows = self.row[lengths, symbols]
        count = values.shape[2]
        new = (rows == 0) & values.any(axis=(1, 2))
        rows[new] = self._more_rows(int(new.sum()))
        self.row[lengths, symbols] = rows
        windows = self._windows(count)
        windows[rows, shifts] = add(windows[rows, shifts], values)

    def rescale(self, factors: np.ndarray) -> None:
        """Multiply each sentence's numbers by its factor, once for each token of a span."""
        for length, rows in enumerate(self.row):
            if rows.any():
                self.pool[rows[rows > 0]] *= factors[:, None] ** length

    def _windows(self, count: int) -> np.ndarray:
        """A view [row, shift, sentence, start]."""
        (rows, sentences, places) = self.pool.shape
        (down, across, along) = self.pool.strides
        shape = rows, places - count + 1, sentences, count
        return as_strided(self.pool, shape, (down, along, across, along))

    def _more_rows(self, count: int) -> np.ndarray:
        first, self._used, each = self._used, self._used + count, self.pool[0].size
        if self._used * each > MAX_CHART:
            raise InputError("The sentence is too long for so large a grammar. Shorten it.")
        if self._used > len(self.pool):
            larger = np.zeros((min(2 * self._used, MAX_CHART // each), *self.pool.shape[1:]))
            larger[: len(self.pool)], self.pool = self.pool, larger
        return np.arange(first, self._used)
