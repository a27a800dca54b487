"""The noise of each state about a simulation, and the marginal likelihood under it.

Noise has a *shape*, which says how it varies from row to row, and a *level*, which is its typical
size as a share of the state's spread. Each state has its own shape and level.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from proged_widgets.dynamics.fitting.record import Record
from proged_widgets.fitting.noise.kinds import log_gaussian, log_with_bars
from proged_widgets.fitting.rermse import last_place

# The tuned numbers are choices made while the search was developed on 32 systems of ODEBench.
FLOOR = 3e-7  # a lower level of noise is the integrator's own error, and counts as an exact fit
PULLED_FLOOR = 1.5e-6  # the same for a simulation with a gain, which comes that close more easily
# The shapes: even noise, that of counts, and then noise in proportion to the value, which stops
# falling below each of these shares of the largest value.
EVEN, COUNTS = 0, 1
SHARES = np.array([0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4])
UNEVEN = 2.0  # nats against any noise that is not even
ROUNDING = 0.25  # uneven noise is nowhere less than this share of the last place of rounded values
EMPTY_COUNT = 0.15  # is added to the variance of a count, so that a count of 0 has some
NEAR_VALUE = 1.5  # the size that noise goes with is smoothed, but within this factor of the value
GROSS = 4.0  # the standard deviations beyond which a suspected measurement is an outlier
GROSS_SHARE = 0.02  # the chance that it is one, before its residual is seen


class Scatter(NamedTuple):
    """The noise that suits some residuals. `sigma` and `used` are by row and state."""

    log_likelihood: float
    sigma: np.ndarray
    used: np.ndarray  # the measurements, outliers aside
    levels: np.ndarray  # each state's typical sigma, as a share of its spread
    shapes: np.ndarray  # each state's: EVEN, COUNTS, or a later one of the SHARES

    @property
    def weights(self) -> np.ndarray:
        """1 over the noise of each measurement, and 0 for a blank or an outlier."""
        return self.used / self.sigma

    @property
    def is_exact(self) -> bool:
        """Whether the noise of every state is as small as the integrator's own error."""
        return bool((self.levels <= PULLED_FLOOR).all())


class NoiseModel:
    """Infers the noise of a record's states from the residuals of a simulation. It is Gaussian.
    Only measurements that stood out from the smoothed curve, the suspects, can be outliers."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.counts = record.sound.sum(axis=0)
        self._suspects = record.known & ~record.sound
        self._places = np.array([last_place(y[np.isfinite(y)]) for y in record.y.T])
        self.has_bars = np.isfinite(record.bars).any(axis=0)
        size = np.abs(record.y)
        smooth = np.abs(record.smooth[:, : record.measured])
        size = np.where(
            record.sound & (size > 0), smooth.clip(size / NEAR_VALUE, size * NEAR_VALUE), smooth
        )
        self._units, typical = self._shapes(size)
        self.bar_levels = typical[0, 0]

    def _shapes(self, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The standard deviation of noise at a level of 1, by shape, row and state, if the true
        values have this size. Error bars take the place of every shape. The second result is the
        geometric mean by which each shape was divided to bring it to that level."""
        record = self.record
        counts = np.where(self._places >= 1, np.sqrt(size + EMPTY_COUNT), 1)
        relative = np.hypot(size / (size.max(axis=0) + 1e-300) / SHARES[:, None, None], 1)
        units = np.concatenate([[np.ones_like(size), counts], relative])
        units = np.where(np.isfinite(record.bars), record.bars / record.spread, units)
        typical = np.exp((np.log(units) * record.sound).sum(axis=1, keepdims=True) / self.counts)
        return units / typical * record.spread, typical

    def __call__(
        self, path: np.ndarray, residuals: np.ndarray, fitted: np.ndarray, floor: float
    ) -> Scatter:
        """The most probable noise, given a simulated path and its residuals. `fitted` counts the
        constants and starts fitted to each state. A level below `floor` counts as `floor`."""
        record = self.record
        states = np.arange(record.measured)
        units = self._units
        if (are_counts := self._places >= 1).any():  # a low count by chance is no more precise
            units = np.where(are_counts, self._shapes(np.abs(path[:, states]))[0], units)
        freedom = np.maximum(self.counts - fitted, 1)
        squares = ((residuals * record.sound / units) ** 2).sum(axis=1)
        squares = squares.clip(freedom * floor**2, 1e200)
        logs = log_gaussian(squares, freedom)
        least = np.sqrt(squares / freedom) * units.min(axis=1)
        # A run of values that were rounded to 0 is no sign of precision.
        logs[COUNTS:] -= np.where(least[COUNTS:] < ROUNDING * self._places, np.inf, UNEVEN)
        shapes = logs.argmax(axis=0)
        logs = logs[shapes, states]
        squares = squares[shapes, states]
        levels = np.sqrt(squares / freedom) * (1 - 1e-9)  # at the floor, never just above it
        if self.has_bars.any():
            with_bars = log_with_bars(logs, squares, freedom, self.bar_levels)
            logs = np.where(self.has_bars, with_bars, logs)
            levels = np.where(self.has_bars, np.maximum(levels, self.bar_levels), levels)
        sigma = units[shapes, :, states].T * levels
        used, of_suspects = self._judge_suspects(residuals, sigma)
        return Scatter(float(logs.sum()) + of_suspects, sigma, used, levels, shapes)

    def _judge_suspects(self, residuals: np.ndarray, sigma: np.ndarray) -> tuple[np.ndarray, float]:
        """Decide which suspected measurements are outliers. Return a mask of all measurements that
        are none, and the log likelihood of the suspected ones."""
        record = self.record
        if not self._suspects.any():
            return record.sound, 0.0
        z = residuals / sigma
        usual = -(z**2) / 2 - np.log(math.sqrt(2 * math.pi) * sigma / record.spread)
        gross = math.log(GROSS_SHARE / math.pi) - np.log1p((residuals / record.spread) ** 2)
        used = record.sound | (self._suspects & (np.abs(z) < GROSS))
        return used, float(np.logaddexp(usual, gross)[self._suspects].sum())

    def signals(self, scatter: Scatter) -> np.ndarray:
        """The price in nats of one constant in each state's rate. It is the log of how far the
        state's measurements vary, in units of their noise, since a constant could do as much."""
        weight = scatter.weights
        y = np.where(scatter.used, self.record.y, 0)
        mean = np.average(y, axis=0, weights=(weight / weight.max(axis=0)) ** 2)
        return np.log(np.maximum(np.linalg.norm((y - mean) * weight, axis=0), self.counts**0.5))


class PlainNoise(NoiseModel):
    """The noise of least squares: each state's error bars, or else its spread, times one factor.

    No measurement is an outlier. If only some states have bars, the others share a second factor.
    """

    def __call__(
        self, path: np.ndarray, residuals: np.ndarray, fitted: np.ndarray, floor: float
    ) -> Scatter:
        record = self.record
        units = np.where(np.isfinite(record.bars), record.bars, np.nanstd(record.y, axis=0))
        typical = np.median(units, axis=0) / record.spread
        counts = record.known.sum(axis=0)
        squares = ((residuals / units) ** 2).sum(axis=0)
        squares = squares.clip(counts * (floor / typical) ** 2, 1e200)
        is_pooled = self.has_bars == self.has_bars[:, None]  # by state and state
        factors = np.sqrt(is_pooled @ squares / (is_pooled @ counts))
        log_likelihood = -float(counts @ np.log(factors))
        shapes = np.full(record.measured, EVEN)
        return Scatter(log_likelihood, units * factors, record.known, typical * factors, shapes)
