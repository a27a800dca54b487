"""The noise of each state about a simulation, and the marginal likelihood under it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from proged_widgets.dynamics.fitting.record import Record
from proged_widgets.fitting.noise.model import WRONG_BARS, log_gaussian

# Shares of a state's spread. A misfit below the first is the solvers' own, and counts as exact. A
# simulation that is drawn along is easily that close, so it gets no credit beyond the second.
FLOOR, DRAWN_FLOOR = 3e-7, 1.5e-6
# Noise is even, or in proportion to the value down to some share of the largest.
SHAPES = (math.inf, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4)
UNEVEN = 2.0  # nats against any noise that is not even
GROSS, GROSS_SHARE = 4.0, 0.02  # the standard deviations beyond which a suspect is an outlier


class Scatter(NamedTuple):
    """The noise that suits some residuals. `sigma` and `used` are by row and state."""

    log_likelihood: float
    sigma: np.ndarray
    used: np.ndarray  # the measurements, outliers aside
    levels: np.ndarray  # each state's typical sigma, as a share of its spread
    shapes: np.ndarray  # each state's place in SHAPES

    @property
    def is_exact(self) -> bool:
        """Whether nothing is left to explain."""
        return bool((self.levels <= DRAWN_FLOOR).all())


class NoiseModel:
    """Gaussian errors of unknown size for each state. Only a record's suspects can be outliers."""

    def __init__(self, record: Record) -> None:
        self.record, self.counts = record, record.sound.sum(axis=0)
        size, smooth = np.abs(record.y), np.abs(record.smooth[:, : len(self.counts)])
        size = np.where(record.sound, smooth.clip(size / 1.5, size * 1.5), smooth)
        size /= size.max(axis=0)
        units = np.array([np.hypot(size / floor, 1) for floor in SHAPES])
        self.has_bars = np.isfinite(record.bars).any(axis=0)
        units = np.where(np.isfinite(record.bars), record.bars / record.spread, units)
        typical = np.exp((np.log(units) * record.sound).sum(axis=1, keepdims=True) / self.counts)
        self._units, self.bar_levels = units / typical * record.spread, typical[0, 0]
        self._weights = record.sound / self._units
        self._prices = UNEVEN * (np.arange(len(SHAPES)) > 0)[:, None]

    def __call__(self, residuals: np.ndarray, fitted: np.ndarray, floor: float) -> Scatter:
        """The most probable noise, if so many constants were `fitted` to each state."""
        record, states = self.record, np.arange(len(self.counts))
        freedom = np.maximum(self.counts - fitted, 1)
        squares = ((residuals * self._weights) ** 2).sum(axis=1).clip(freedom * floor**2, 1e200)
        logs = log_gaussian(squares, freedom) - self._prices
        shapes = logs.argmax(axis=0)
        logs, squares = logs[shapes, states], squares[shapes, states]
        levels = np.sqrt(squares / freedom) * (1 - 1e-9)
        if self.has_bars.any():
            bar = self.bar_levels
            as_given = -freedom * np.log(bar * math.sqrt(2 * math.pi)) - squares / bar**2 / 2
            logs = np.where(
                self.has_bars, np.logaddexp(as_given, logs + math.log(WRONG_BARS)), logs
            )
            levels = np.where(self.has_bars, np.maximum(levels, bar), levels)
        sigma, used = self._units[shapes, :, states].T * levels, record.sound
        if record.suspects.any():
            z, gaps = residuals / sigma, residuals / record.spread
            used = used | (record.suspects & (np.abs(z) < GROSS))
            usual = -(z**2) / 2 - np.log(math.sqrt(2 * math.pi) * sigma / record.spread)
            gross = math.log(GROSS_SHARE / math.pi) - np.log1p(gaps**2)
            logs = logs + (np.logaddexp(usual, gross) * record.suspects).sum(axis=0)
        return Scatter(float(logs.sum()), sigma, used, levels, shapes)

    def signals(self, scatter: Scatter) -> np.ndarray:
        """For each state, the log of how far a constant could move it, in units of the noise."""
        weight, y = scatter.used / scatter.sigma, np.where(scatter.used, self.record.y, 0)
        share = (weight / weight.max(axis=0)) ** 2
        mean = (y * share).sum(axis=0) / share.sum(axis=0)
        return np.log(np.maximum(np.linalg.norm((y - mean) * weight, axis=0), self.counts**0.5))
