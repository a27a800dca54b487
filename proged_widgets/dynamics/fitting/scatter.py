"""The noise of each state about a simulation, and the marginal likelihood under it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from proged_widgets.dynamics.fitting.record import Record
from proged_widgets.fitting.noise.model import WRONG_BARS, log_gaussian
from proged_widgets.fitting.rermse import last_place

# Shares of a state's spread. A misfit below the first is the solvers' own, and counts as exact. A
# simulation that is drawn along is easily that close, so it gets no credit beyond the second.
FLOOR, DRAWN_FLOOR = 3e-7, 1.5e-6
# Noise is even, that of counts, or in proportion to the value down to some share of the largest.
EVEN, COUNTS, SHARES = 0, 1, np.array([0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4])
ROUNDING = 0.25  # of the last place of rounded values: uneven noise is nowhere less
UNEVEN = 2.0  # nats against any noise that is not even
GROSS, GROSS_SHARE = 4.0, 0.02  # the standard deviations beyond which a suspect is an outlier


class Scatter(NamedTuple):
    """The noise that suits some residuals. `sigma` and `used` are by row and state."""

    log_likelihood: float
    sigma: np.ndarray
    used: np.ndarray  # the measurements, outliers aside
    levels: np.ndarray  # each state's typical sigma, as a share of its spread
    shapes: np.ndarray  # each state's: EVEN, COUNTS, or a later one of the SHARES

    @property
    def is_exact(self) -> bool:
        """Whether nothing is left to explain."""
        return bool((self.levels <= DRAWN_FLOOR).all())


class NoiseModel:
    """Gaussian errors of unknown size for each state. Only a record's suspects can be outliers."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.counts = record.sound.sum(axis=0)
        self._places = np.array([last_place(y[np.isfinite(y)]) for y in record.y.T])
        self.has_bars = np.isfinite(record.bars).any(axis=0)
        size = np.abs(record.y)
        smooth = np.abs(record.smooth[:, : len(self.counts)])
        size = np.where(record.sound & (size > 0), smooth.clip(size / 1.5, size * 1.5), smooth)
        self._units, typical = self._shapes(size)
        self.bar_levels = typical[0, 0]

    def _shapes(self, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By shape, row and state: the noise at a level of 1, about values of this size. Also what
        each was divided by for that."""
        record = self.record
        counts = np.where(self._places >= 1, np.sqrt(size + 0.15), 1)
        relative = np.hypot(size / (size.max(axis=0) + 1e-300) / SHARES[:, None, None], 1)
        units = np.concatenate([[np.ones_like(size), counts], relative])
        units = np.where(np.isfinite(record.bars), record.bars / record.spread, units)
        typical = np.exp((np.log(units) * record.sound).sum(axis=1, keepdims=True) / self.counts)
        return units / typical * record.spread, typical

    def __call__(
        self, path: np.ndarray, residuals: np.ndarray, fitted: np.ndarray, floor: float
    ) -> Scatter:
        """The most probable noise about a path, with so many constants `fitted` to each state."""
        record = self.record
        states = np.arange(len(self.counts))
        units = self._units
        if (are_counts := self._places >= 1).any():  # a low count by chance is no more precise
            units = np.where(are_counts, self._shapes(np.abs(path[:, states]))[0], units)
        freedom = np.maximum(self.counts - fitted, 1)
        is_uneven = np.arange(len(units))[:, None] > EVEN
        squares = (
            ((residuals * record.sound / units) ** 2).sum(axis=1).clip(freedom * floor**2, 1e200)
        )
        logs = log_gaussian(squares, freedom) - UNEVEN * is_uneven
        least = np.sqrt(squares / freedom) * units.min(axis=1)
        logs[is_uneven & (least < ROUNDING * self._places)] = -np.inf  # zeros are no precision
        shapes = logs.argmax(axis=0)
        logs = logs[shapes, states]
        squares = squares[shapes, states]
        levels = np.sqrt(squares / freedom) * (1 - 1e-9)
        if self.has_bars.any():
            bar = self.bar_levels
            as_given = -freedom * np.log(bar * math.sqrt(2 * math.pi)) - squares / bar**2 / 2
            either = np.logaddexp(as_given, logs + math.log(WRONG_BARS))
            logs = np.where(self.has_bars, either, logs)
            levels = np.where(self.has_bars, np.maximum(levels, bar), levels)
        sigma = units[shapes, :, states].T * levels
        used, of_suspects = self._suspects(residuals, sigma)
        return Scatter(float(logs.sum()) + of_suspects, sigma, used, levels, shapes)

    def _suspects(self, residuals: np.ndarray, sigma: np.ndarray) -> tuple[np.ndarray, float]:
        """The measurements that are no outliers, and the log likelihood of the suspects."""
        record = self.record
        if not record.suspects.any():
            return record.sound, 0.0
        z = residuals / sigma
        gaps = residuals / record.spread
        usual = -(z**2) / 2 - np.log(math.sqrt(2 * math.pi) * sigma / record.spread)
        gross = math.log(GROSS_SHARE / math.pi) - np.log1p(gaps**2)
        used = record.sound | (record.suspects & (np.abs(z) < GROSS))
        return used, float(np.logaddexp(usual, gross)[record.suspects].sum())

    def signals(self, scatter: Scatter) -> np.ndarray:
        """For each state, the log of how far a constant could move it, in units of the noise."""
        weight = scatter.used / scatter.sigma
        y = np.where(scatter.used, self.record.y, 0)
        share = (weight / weight.max(axis=0)) ** 2
        mean = (y * share).sum(axis=0) / share.sum(axis=0)
        return np.log(np.maximum(np.linalg.norm((y - mean) * weight, axis=0), self.counts**0.5))
