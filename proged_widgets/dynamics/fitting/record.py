"""The *record*: the rows on which systems are fitted, and what shows in them before any law.

A *state* is a measured column that changes with time. The *variables* of a system are its states,
their velocities if it is of the second order, and any *hidden* states that were not measured. Its
rates read the variables and the inputs, which together are the *columns*. A *path* has the value of
each variable at each row.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
import pandas as pd

from proged_widgets.data.dataset import Dataset
from proged_widgets.data.labelling import Units
from proged_widgets.data.table import free_name
from proged_widgets.data.trajectories import MIN_TIMES, Trajectories
from proged_widgets.dynamics.fitting.smoothing import Series, lone_outliers, smoothed
from proged_widgets.fitting.rermse import deviation
from proged_widgets.kernels.integrate import Course
from proged_widgets.loading import library
from proged_widgets.units.unit import Unit

# The tuned numbers are choices made while the search was developed on 32 systems of ODEBench.
RANKED_ROWS = 500
RANKED_RUNS = 20
MOST_ROWS = 32_000  # Only least squares, which has no outliers, fits more.
PIECE = 400  # rows, among which outliers are looked for at once
RESOLVED = 0.35  # the share of its spread by which a state may change between two ranked rows
SPARSE = 3  # a state that thinning leaves so many times fewer values than is fair keeps more rows
SPARSE_SHARE = 4  # which are up to one in so many of the rows of a run
SAMPLED_ROWS = 64  # of a path, at most, on which rates are compared
ERROR_ROWS = 3.0  # the error of a slope is averaged over about so many rows
LEAST_ERROR = 0.3  # this share of the median error is added to the error of every slope
# A table of slopes has few rows if they are noisy, since neighbours then say the same.
NOISY_ROWS = 40
PRECISE_ROWS = 96
PRECISE = 0.01  # the error of precise slopes, as a share of their size


def input_cubics(t: np.ndarray, values: np.ndarray, is_level: bool) -> np.ndarray:
    """For each time, the cubic that an input follows until the next: four coefficients, the highest
    power's first. The input keeps its value if `is_level`, and else follows a spline, which
    passes through the mean where a time repeats."""
    cubics = np.outer(values, [0, 0, 0, 1])
    times, places = np.unique(t, return_inverse=True)
    if not is_level and len(times) > 1:
        means = np.bincount(places, values) / np.bincount(places)
        goes_on = t < times[-1]
        cubics[goes_on] = (
            library("scipy.interpolate").CubicSpline(times, means).c.T[places[goes_on]]
        )
    return cubics


def _ranked_rows(data: Trajectories, scale: int) -> np.ndarray:
    """Choose the rows on which systems are fitted and ranked, or `scale` times as many.

    Large data are thinned evenly, as far as their changes still show, and then cut short. Rows are
    added where an input switches, and for a state that is seldom measured.
    """
    spans = data.internal.spans
    everything = np.arange(len(data))
    most_rows = scale * RANKED_ROWS
    most_runs = scale * RANKED_RUNS
    if len(data) <= most_rows and len(spans) <= most_runs:
        return everything
    spans = spans[:: math.ceil(len(spans) / most_runs)]
    share = most_rows // len(spans)
    kept = []
    for span in spans:
        whole = everything[span]
        stride = math.ceil(len(whole) / share)
        while stride > 1 and not all(_changes_little(x, stride) for x in data.X[span].T):
            stride = stride * 2 // 3
        rows = whole[: stride * share]
        kept.append(rows[::stride])
        for known in np.isfinite(data.X).T:
            if known[rows[::stride]].sum() < max(MIN_TIMES, known[rows].sum() / stride / SPARSE):
                kept.append(whole[known[span]][: max(share // SPARSE_SHARE, MIN_TIMES)])
        kept += [
            rows[1:][np.diff(u[rows]) != 0][:share] for u in data.U.T if data.internal.holds(u)
        ]
    return np.unique(np.concatenate(kept))


def _changes_little(x: np.ndarray, stride: int) -> bool:
    """Whether a state's values x change little within `stride` rows, apart from their noise."""
    x = x / np.nanmax(np.abs(x), initial=1e-300)
    far, near = (np.nan_to_num(x[lag:] - x[:-lag]).var() for lag in (stride, 1))
    return bool(far - near <= RESOLVED**2 * np.nanvar(x))


@lru_cache(maxsize=6)
def record_of(data: Trajectories, order: int, scale: int = 1) -> Record:
    """The Record of some data. It is cached, so a run, its result and typed systems share it."""
    return Record(data, order, scale)


class Record:
    """The ranked rows of some trajectories, for systems of the first or the second `order`.

    Arrays are by row, and then by state, variable or input. `scale` multiplies the limits on how
    many rows and runs the record may hold.
    """

    @np.errstate(all="ignore")
    def __init__(self, data: Trajectories, order: int, scale: int = 1) -> None:
        self.data = data
        self.order = order
        self.measured = len(data.states)  # the number of states
        self.given = self.measured * (order - 1)  # so many of the first rates are just velocities
        self.columns = data.internal.columns(order)
        self.names = self.columns[: self.given + self.measured]  # of the variables
        self.hidden: Sequence[str] = ()  # see `with_hidden`
        self.rows = rows = _ranked_rows(data, scale)
        self.t = data.t[rows]
        self.y = data.X[rows]
        self.bars = np.nan * self.y if data.sigma is None else data.sigma[rows]
        # Each run's number in the data, its first row, and the place of each row's run among these
        self.run_codes, self.firsts, self.runs = np.unique(
            data.internal.runs.codes[rows], return_index=True, return_inverse=True
        )
        self.steps = np.diff(self.t, prepend=0.0)  # the time since the row before, in one run
        self.steps[self.firsts] = 0
        places = np.arange(len(rows)) - self.firsts[self.runs]
        self._progress = places / np.bincount(self.runs)[self.runs]
        self.inputs = np.zeros((len(rows), len(data.inputs), 4))  # see `input_cubics`
        for (at, u), run in product(enumerate(data.U.T), range(len(self.firsts))):
            own = self.runs == run
            self.inputs[own, at] = input_cubics(self.t[own], u[rows[own]], data.internal.holds(u))
        self.known = np.isfinite(self.y)  # the cells that are not blank
        self.sound = self.known.copy()  # those of them that are not suspected to be outliers
        self.spread = np.array([deviation(x[np.isfinite(x)]) for x in data.X.T])
        for state, sound in enumerate(self.sound.T):
            if len(rows) <= MOST_ROWS:
                piece = len(rows) if scale == 1 else PIECE
                sound[np.flatnonzero(sound)[lone_outliers(self._series(state), piece)]] = False
            if np.ptp(values := self.y[sound, state]):  # an outlier is no part of the spread
                self.spread[state] = deviation(values)
        # The mean of the sound replicates at each row's time, toward which a simulation is pulled
        by_time = pd.DataFrame(np.where(self.sound, self.y, np.nan)).groupby([self.runs, self.t])
        self.means = by_time.transform("mean").fillna(0).to_numpy()
        self._curves = [smoothed(self._series(state)) for state in range(self.measured)]
        self.smooth = self.smooth_path(self.t, self.runs)
        self.smooth_rates = self.smooth_path(self.t, self.runs, 1)
        self.slopes = self.smooth_rates[:, self.given :]  # the values of the rates to be found
        self.sizes = np.abs(self.smooth).max(axis=0)
        self._gains: dict[float, np.ndarray] = {}

    def with_hidden(self, hidden: Sequence[str]) -> Record:
        """A copy of the record, for a system that also has these states that were not measured."""
        record = copy(self)
        record.hidden = hidden
        record.names = (*self.names, *hidden)
        record.columns = (*record.names, *self.data.inputs)
        record._gains = {}
        return record

    def with_inputs(self, path: np.ndarray) -> np.ndarray:
        """A path and the inputs together, as programs read them: by column, and then by row."""
        return np.hstack([path, self.inputs[:, :, -1]]).T

    def columns_along(self, path: np.ndarray) -> np.ndarray:
        """The variables and the inputs at some evenly spaced rows of a path, by column and row."""
        return np.ascontiguousarray(self.with_inputs(path)[:, :: 1 + len(path) // SAMPLED_ROWS])

    def _series(self, state: int) -> Series:
        """The measurements of one state, without suspected outliers, divided by its spread."""
        y, bars = (one[:, state] / self.spread[state] for one in (self.y, self.bars))
        whole = Series(self.t, self.runs, y, bars**2 if np.isfinite(bars).any() else None)
        return whole.only(self.sound[:, state])

    def smooth_path(self, t: np.ndarray, runs: np.ndarray, derivative: int = 0) -> np.ndarray:
        """The smoothed states and any velocities at times `t` of the runs `runs`, by time and
        variable. With `derivative=1`, their rates of change."""
        pairs = product(range(self.order), self._curves)
        values = [curve.at(t, runs, derivative + n) for n, curve in pairs]
        return np.column_stack(values) * np.tile(self.spread, self.order)

    @cached_property
    def scatter(self) -> np.ndarray:
        """The standard deviation of each measurement about the smooth curve."""
        rows = np.arange(len(self.t))
        variances = []
        for state, curve in enumerate(self._curves):
            firsts = rows[self.sound[:, state]][self._series(state).is_new]
            variances.append(np.interp(rows, firsts, np.asarray(curve.series.variance)))
        return np.sqrt(variances).T * self.spread

    @cached_property
    def slope_errors(self) -> np.ndarray:
        """The standard error of each of the `slopes`. It is estimated from how far curves through
        every second row differ from the curve through all rows."""
        errors = []
        for state, slopes in enumerate((self.slopes / self.spread).T):
            halves = (smoothed(self._series(state).only(slice(at, None, 2))) for at in (0, 1))
            gaps = [(half.at(self.t, self.runs, self.order) - slopes) ** 2 for half in halves]
            blur = library("scipy.ndimage").gaussian_filter1d
            error = np.sqrt(blur(np.mean(gaps, axis=0), ERROR_ROWS))
            least = LEAST_ERROR * np.median(error) + 1e-9 * np.abs(slopes).max() + 1e-100
            errors.append(error + least)
        return np.transpose(errors) * self.spread

    def gains(self, gain: float) -> np.ndarray:
        """By row and variable, the share of a residual by which a simulation is pulled toward the
        measurement. It is `gain` after a usual time step, and larger after a longer one. Velocities
        are corrected as in an alpha-beta filter. Among the replicates at one time, only the last
        has a gain, so that all of them are compared with the same prediction."""
        if gain not in self._gains:
            gains = np.zeros((len(self.t), len(self.names)))
            for state, sound in enumerate(self.sound.T):
                rows = np.flatnonzero(sound)[np.roll(self._series(state).is_new, -1)]
                within = np.diff(self.runs[rows]) == 0
                waits = np.diff(self.t[rows])[within]
                rows = rows[1:][within]
                alpha = 1 - (1 - gain) ** (waits / np.median(waits))
                gains[rows, state] = alpha
                if self.order == 2:
                    gains[rows, self.measured + state] = alpha**2 / (2 - alpha) / waits
            self._gains[gain] = gains
        return self._gains[gain]

    def course(self, gain: float, free: float, tolerance: np.ndarray) -> Course:
        """The rows as the compiled integrator takes them. In the first share `free` of each run,
        the simulation is not pulled toward the measurements, whatever the gain."""
        follows = np.arange(len(self.names)) % self.measured
        gains = np.where(self._progress[:, None] < free, 0, self.gains(gain))
        return Course(self.t, self.runs, self.inputs, self.means, gains, follows, tolerance)


def units_of(record: Record) -> dict[str, Unit]:
    """The known units of a record's columns, and of the derivatives x' and x'' of each state x."""
    data = record.data
    units = data.internal.known_units
    for state in units.keys() & data.states if data.time in units else ():
        units = {state + "'" * n: units[state] / units[data.time] ** n for n in (1, 2)} | units
    return units


def rate_tables(
    record: Record, path: np.ndarray, rates: np.ndarray, errors: np.ndarray
) -> Iterator[Dataset]:
    """An ordinary table for each rate of a system, so that it can be searched and scored as a
    formula. Its inputs are the columns along a path. Its target and error bars are the rate's
    column of `rates` and of `errors`."""
    units = units_of(record)
    for name, y, sigma in zip(record.names[record.given :], rates.T, errors.T, strict=True):
        is_noisy = np.median(sigma) > PRECISE * np.abs(y).mean()
        count = min(len(y), NOISY_ROWS if is_noisy else PRECISE_ROWS)
        rows = np.linspace(0, len(y) - 1, count).round().astype(int)
        columns = dict(zip(record.columns, record.with_inputs(path)[:, rows], strict=True))
        target = free_name(f"{name}'", columns)
        ripple = 1e-6 * (np.arange(count) % 2)  # a table's target must not be constant
        columns[target] = y[rows] + ripple * sigma[rows]
        table = Dataset(
            columns, target, record.columns, sigma=sigma[rows], units=False, keep_copies=True
        )
        named = zip(columns, [*record.columns, f"{name}'"], strict=True)
        # Given afterwards, units convert no column: a rate must hold in the units of the data.
        table.units = Units(
            {one: units[own].plain for one, own in named if own in units}, [*columns]
        )
        yield table
