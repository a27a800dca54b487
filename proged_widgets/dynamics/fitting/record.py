"""The rows that systems are ranked on, and what shows in them before any law is known."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from functools import cached_property, lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from proged_widgets.data.series.trajectories import MIN_TIMES, Trajectories, is_held
from proged_widgets.dynamics.fitting.smoothing import Series, lone_outliers, smoothed
from proged_widgets.fitting.rermse import deviation
from proged_widgets.kernels.integrate import Course

RANKED_ROWS, RANKED_RUNS = 500, 20
RESOLVED = 0.35  # of its spread, by which a column may change between the rows that are ranked


def input_cubics(data: Trajectories, rows: np.ndarray) -> np.ndarray:
    """Each input from each of these rows on: by row, input and power."""
    cubics = np.zeros((len(rows), len(data.inputs), 4))
    runs = data.internal.runs.codes[rows]
    for at, values in enumerate(data.U.T):
        for own in (runs == run for run in np.unique(runs)):
            cubics[own, at] = cubics_of(data.t[rows[own]], values[rows[own]], is_held(values))
    return cubics


def cubics_of(t: np.ndarray, values: np.ndarray, is_level: bool) -> np.ndarray:
    """From each time on, a level or the piece of a spline: its coefficients, the highest first."""
    cubics = np.outer(values, [0, 0, 0, 1])
    if not is_level:
        cubics[:-1] = CubicSpline(t, values).c.T
    return cubics


def _ranked_rows(data: Trajectories) -> np.ndarray:
    """All rows, or evenly thinned ones of some runs, cut short if they would hide the changes."""
    if len(data) <= RANKED_ROWS and len(data.internal.spans) <= RANKED_RUNS:
        return np.arange(len(data))
    spans = data.internal.spans[:: math.ceil(len(data.internal.spans) / RANKED_RUNS)]
    kept = []
    for span in spans:
        rows = np.arange(len(data))[span]
        share = RANKED_ROWS // len(spans)
        stride = math.ceil(len(rows) / share)
        while stride > 1 and not all(_resolves(stride, x) for x in data.X[span].T):
            stride = stride * 2 // 3
        rows = rows[: stride * share]
        kept.append(rows[::stride])
        for known in np.isfinite(data.X).T:  # a state that is seldom measured keeps its own rows
            if known[rows[::stride]].sum() < max(MIN_TIMES, known[rows].sum() / stride / 3):
                kept.append(
                    (np.flatnonzero(known[span]) + span.start)[: max(share // 4, MIN_TIMES)]
                )
        steps = (rows[1:][np.diff(values[rows]) != 0] for values in data.U.T if is_held(values))
        kept += [switches[:share] for switches in steps]
    return np.unique(np.concatenate(kept))


def _resolves(stride: int, x: np.ndarray) -> bool:
    """Whether a column changes little over so many rows, its noise aside."""
    x = x / np.nanmax(np.abs(x), initial=1e-300)
    far, near = (np.nan_to_num(x[lag:] - x[:-lag]).var() for lag in (stride, 1))
    return bool(far - near <= RESOLVED**2 * np.nanvar(x))


@lru_cache(maxsize=2)
def record_of(data: Trajectories, order: int) -> Record:
    """The record of some data, which a run, its result and a typed system share."""
    return Record(data, order)


class Record:
    """The variables `names` begin with the measured states, which are the columns of `y`."""

    @np.errstate(all="ignore")
    def __init__(self, data: Trajectories, order: int) -> None:
        self.data = data
        self.rows = _ranked_rows(data)
        self.t = data.t[self.rows]
        self.y = data.X[self.rows]
        self.runs = np.unique(data.internal.runs.codes[self.rows], return_inverse=True)[1]
        self.firsts = np.flatnonzero(np.diff(self.runs, prepend=-1))
        self.steps = np.diff(self.t, prepend=0.0)  # the time since the row before, in one run
        self.steps[self.firsts] = 0
        places = np.arange(len(self.t)) - self.firsts[self.runs]
        self._progress = places / np.bincount(self.runs)[self.runs]
        self.known = np.isfinite(self.y)
        self.inputs = input_cubics(data, self.rows)
        self.bars = np.nan * self.y if data.sigma is None else data.sigma[self.rows]
        self.spread = np.array([deviation(x[np.isfinite(x)]) for x in data.X.T])
        self.suspects = np.zeros_like(self.known)
        for state, known in enumerate(self.known.T):
            self.suspects[np.flatnonzero(known)[lone_outliers(self._series(state))], state] = True
        self.sound = self.known & ~self.suspects
        sound = map(np.extract, self.sound.T, self.y.T)  # an outlier is no part of the spread
        self.spread = np.array(
            [deviation(x) if np.ptp(x) else s for x, s in zip(sound, self.spread, strict=True)]
        )
        self._curves = [smoothed(self._series(state)) for state in range(len(data.states))]
        self.order = order
        self.columns = data.internal.columns(order)
        self.names = self.columns[: order * len(data.states)]
        self.given = len(data.states) * (order - 1)  # the first rates, which are velocities
        self.smooth = self.path(self.t, self.runs)
        self._gains = dict[float, np.ndarray]()
        self.smooth_rates = self.path(self.t, self.runs, 1)
        self.sizes = np.abs(self.smooth).max(axis=0)

    def with_hidden(self, hidden: Sequence[str]) -> Record:
        """These rows, for a system that also has states which were not measured."""
        record = copy(self)
        record.names = (*self.names, *hidden)
        record._gains = {}
        record.columns = (*record.names, *self.data.inputs)
        return record

    def columns_along(self, path: np.ndarray) -> np.ndarray:
        """What rates read at some rows of a path, with a row for each column."""
        values = np.hstack([path, self.inputs[:, :, 3]])
        return np.ascontiguousarray(values[:: 1 + len(path) // 64].T)

    def _series(self, state: int) -> Series:
        """A state's sound measurements, in units of its spread."""
        y, bars = (one[:, state] / self.spread[state] for one in (self.y, self.bars))
        whole = Series(self.t, self.runs, y, bars**2 if np.isfinite(bars).any() else None)
        return whole.only(self.known[:, state] & ~self.suspects[:, state])

    def path(self, t: np.ndarray, runs: np.ndarray, derivative: int = 0) -> np.ndarray:
        """The smoothed states and any velocities, a column for each; or their rates."""
        orders = range(derivative, derivative + self.order)
        return np.hstack([self._derivatives(t, runs, n) for n in orders])

    def _derivatives(self, t: np.ndarray, runs: np.ndarray, n: int) -> np.ndarray:
        return np.column_stack([curve.at(t, runs, n) for curve in self._curves]) * self.spread

    @cached_property
    def scatter(self) -> np.ndarray:
        """The standard deviation of each measurement about the smooth curve."""
        rows = np.arange(len(self.t))
        variances = (
            np.interp(rows, rows[sound], np.asarray(curve.series.variance))
            for curve, sound in zip(self._curves, self.sound.T, strict=True)
        )
        return np.sqrt([*variances]).T * self.spread

    @cached_property
    def slope_errors(self) -> np.ndarray:
        """How far off the slopes, or for the second order the curvatures, may be. That shows in
        how curves through every other row differ from the curve through all."""
        whole = self.smooth_rates[:, self.given :] / self.spread
        errors = []
        for state, slopes in enumerate(whole.T):
            halves = (smoothed(self._series(state).only(slice(at, None, 2))) for at in (0, 1))
            gaps = [(half.at(self.t, self.runs, self.order) - slopes) ** 2 for half in halves]
            error = np.sqrt(gaussian_filter1d(np.mean(gaps, axis=0), 3.0))
            least = 0.3 * np.median(error) + 1e-9 * np.abs(slopes).max() + 1e-100
            errors.append(error + least)
        return np.transpose(errors) * self.spread

    def gains(self, gain: float) -> np.ndarray:
        """By row and variable: the share of a residual by which a simulation is drawn toward the
        measurement. It is larger after a gap. Velocities follow as in an alpha-beta filter."""
        if gain not in self._gains:
            gains = np.zeros((len(self.t), len(self.names)))
            count = len(self.spread)
            for state, sound in enumerate(self.sound.T):
                rows = np.flatnonzero(sound)
                within = np.diff(self.runs[rows]) == 0
                rows, waits = rows[1:][within], np.diff(self.t[rows])[within]
                alpha = 1 - (1 - gain) ** (waits / np.median(waits))
                gains[rows, state] = alpha
                if self.order == 2:
                    gains[rows, count + state] = alpha**2 / (2 - alpha) / waits
            self._gains[gain] = gains
        return self._gains[gain]

    def course(self, gain: float, free: float, tolerance: np.ndarray) -> Course:
        """The rows as the kernel takes them. The first share of each run is `free` of the gain."""
        follows = np.arange(len(self.names)) % len(self.spread)
        y = np.where(self.known, self.y, 0)
        gains = self.gains(gain) * (self._progress >= free)[:, None]
        return Course(self.t, self.runs, self.inputs, y, gains, follows, tolerance)
