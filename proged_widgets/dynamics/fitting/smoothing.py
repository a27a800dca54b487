"""A smooth curve through one state's measurements, before any law is known.

This is Whittaker's smoother. It takes the third differences of the true curve for random numbers,
whose variance is the curve's *roughness*. The size of the noise, and the roughness at each time,
are those under which the differences of the measurements are most probable. Replicates, which are
measurements at the same time of a run, are smoothed as their mean, which has less noise.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from proged_widgets.data.trajectories import is_new_time
from proged_widgets.fitting.noise.kinds import log_gaussian
from proged_widgets.loading import library

ORDER = 3  # of the differences
# The tuned numbers are choices made while the search was developed on 32 systems of ODEBench.
ROUGHNESS = 10.0 ** np.arange(-9, 7)  # the levels that are tried, as multiples of the noise
FLOORS = (0.1, 0.01)  # relative noise stops falling below this share of the largest value
FALLBACK_VARIANCE = 1e-4  # of the noise, if a series is too short to be smoothed
# A curve is fitted this many times. After the first, the roughness follows the last curve's squared
# differences, averaged over about so many rows and raised to this power, plus the least roughness.
PASSES, BEND_ROWS, BEND_POWER, LEAST_ROUGHNESS = 3, 4.0, 0.8, 1e-4
CLOSE = 0.05  # of the spread: how near a curve must stay to changes that are too quick to smooth
PATTERN = 0.12  # a correlation between neighbouring residuals above which they are not noise
OUTLIER_CHANCE = 0.005  # for each measurement, before the data are seen
ROWS_PER_OUTLIER = 40  # a series may have one outlier, and one more for each so many rows
ALONE, NEIGHBOURS = 3.0, 3  # an outlier is so many times further out than so many rows each side
SHORT, VERY_SHORT = 40, 15  # rows. A spline through more than these has degree 7, or 5, and else 3


class Series(NamedTuple):
    """One state's measurements in all runs, and the variance of each up to a factor, if known."""

    t: np.ndarray
    runs: np.ndarray
    y: np.ndarray
    variance: np.ndarray | None = None
    counts: np.ndarray | float = 1.0  # how many replicates each value is the mean of

    def only(self, rows: np.ndarray | slice) -> Series:
        """The series with only these rows."""
        variance = None if self.variance is None else self.variance[rows]
        return Series(self.t[rows], self.runs[rows], self.y[rows], variance)

    @property
    def is_new(self) -> np.ndarray:
        """For each row, False if it is a replicate: it has the run and time of the row before."""
        return is_new_time(self.t, self.runs)

    def means(self) -> Series:
        """The series with one row for each run and time, which has the mean of the replicates."""
        firsts = np.flatnonzero(self.is_new)
        if len(firsts) == len(self.t):
            return self
        weights = np.ones(len(self.t)) if self.variance is None else 1 / self.variance
        sums, totals = np.add.reduceat([weights * self.y, weights], firsts, axis=1)
        counts = np.diff(firsts, append=len(self.t))
        variance = None if self.variance is None else counts / totals
        return Series(self.t[firsts], self.runs[firsts], sums / totals, variance, counts)


class Curve(NamedTuple):
    """A smoothed series, with one row for each run and time. The `variance` of its series is that
    of the noise in a single measurement, and not in a mean of replicates."""

    series: Series
    log_likelihood: float = -math.inf
    factor: np.ndarray | None = None  # the banded Cholesky factor of the differences' covariance

    def at(self, t: np.ndarray, runs: np.ndarray, derivative: int = 0) -> np.ndarray:
        """The curve's values, or a derivative, at times `t` of the runs `runs`. Before the first
        and after the last measurement of a run, the curve goes on as a straight line."""
        out = np.zeros(len(t))
        for run in np.unique(self.series.runs):
            own = self.series.only(self.series.runs == run)
            times, y = own.t, own.y
            wanted = runs == run
            if len(y) == 1:
                out[wanted] = 0 if derivative else y[0]
                continue
            degree = 7 if len(y) > SHORT else 5 if len(y) > VERY_SHORT else 3
            splines = library("scipy.interpolate")
            spline = splines.make_interp_spline(times, y, min(degree, len(y) - 1))
            inside = t[wanted].clip(times[0], times[-1])
            out[wanted] = spline(inside, derivative)
            if derivative == 0:
                out[wanted] += (t[wanted] - inside) * spline(inside, 1)
        return out


def smoothed(series: Series) -> Curve:
    """The most probable smooth curve through a series.

    If the residuals are large and neighbours resemble each other, they are no noise, but changes
    that are about as quick as the rows. The curve is then held close to the measurements.
    """
    series = series.means()
    curve = _most_probable(series, PASSES)
    z = series.y - curve.series.y
    close = CLOSE * series.y.std()
    if z.std() > 2 * close and z[1:] @ z[:-1] > PATTERN * (z @ z):
        return _most_probable(series, PASSES, close)
    return curve


def _most_probable(series: Series, passes: int, reach: float = math.inf) -> Curve:
    """The most probable curve whose residuals have a standard deviation of at most `reach`. Each
    pass after the first allows more roughness where the best curve so far bends most."""
    weights = _difference_weights(series)
    curve = Curve(series._replace(variance=np.full(len(series.t), FALLBACK_VARIANCE)))
    rough = 1.0
    for _ in range(passes if weights.any() else 0):
        trials = _trial_curves(series, weights, curve.series.y, rough)
        near = (one for one in trials if (one.series.y - series.y).std() <= reach)
        curve = max([curve, *near], key=lambda trial: trial.log_likelihood)
        squares = _differences(weights, curve.series.y) ** 2
        bends = library("scipy.ndimage").gaussian_filter1d(squares, BEND_ROWS)
        rough = (bends / (bends.mean() + 1e-300)) ** BEND_POWER + LEAST_ROUGHNESS
    return curve


def lone_outliers(series: Series, piece: int = 1000) -> list[int]:
    """The positions of the few measurements that stand far out from a curve through the others.

    The work grows as the square of the rows, so it is done on at most `piece` rows at a time.
    If times repeat, the first measurements at all times are tested as one run, the second ones as
    another run, and so on.
    """
    rows = np.arange(len(series.t))
    turns = rows - np.maximum.accumulate(np.where(series.is_new, rows, 0))
    series = series._replace(runs=series.runs * len(rows) + turns)
    found = []
    for kept in np.array_split(
        series.runs.argsort(kind="stable"), math.ceil(len(series.t) / piece)
    ):
        for _ in range(1 + len(kept) // ROWS_PER_OUTLIER):
            row = _likeliest_outlier(series.only(kept))
            if row is None or not np.ptp(np.delete(series.y[kept], row)):  # or nothing else happens
                break
            found.append(int(kept[row]))
            kept = np.delete(kept, row)
    return found


def _likeliest_outlier(series: Series) -> int | None:
    """The position of the measurement that is most probably an outlier. It is None if the series is
    more probable without one, or if the neighbours of that measurement stand out too.

    In a short series an outlier would mislead the choice of a curve, so there all are tried.
    """
    weights = _difference_weights(series)
    n = len(series.t)
    count = weights.any(axis=1).sum()
    if count <= ORDER:
        return None
    curves = (
        _trial_curves(series, weights, series.y, 1.0) if n <= SHORT else [_most_probable(series, 1)]
    )
    matrix = _differences(weights[:, :, None], np.eye(n))
    y = series.y - series.y.mean()
    without_outlier = with_outlier = -math.inf  # the highest log likelihoods so far
    found = None
    for factor in (curve.factor for curve in curves if curve.factor is not None):
        precision = matrix.T @ library("scipy.linalg").cho_solve_banded((factor, True), matrix)
        log_width = np.log(factor[0]).sum()
        pull = precision @ y
        own = precision.diagonal() + 1e-300
        saved = pull**2 / own  # how far the squares fall if each measurement is left out
        squares = max(y @ pull, 1e-24)
        without_outlier = max(without_outlier, log_gaussian(squares, count) - log_width)
        rest = np.maximum(squares - saved, 1e-9 * squares)
        logs = log_gaussian(rest, count - 1) - np.log(own) / 2 - log_width
        logs += math.log(OUTLIER_CHANCE / math.pi) - np.log1p((pull / own) ** 2)  # Cauchy's density
        row = int(logs.argmax())
        if logs[row] > with_outlier:
            with_outlier = logs[row]
            # What leaving out each other measurement would save, once this one is left out.
            share = precision[row] / own[row]
            left = np.maximum(own - share * precision[row], 1e-6 * own)
            others = (pull - share * pull[row]) ** 2 / left
            beside = others[max(row - NEIGHBOURS, 0) : row + NEIGHBOURS + 1]
            found = row if saved[row] > ALONE**2 * beside.max() else None
    return found if with_outlier > without_outlier else None


def _trial_curves(
    series: Series, weights: np.ndarray, level: np.ndarray, rough: np.ndarray | float
) -> Iterator[Curve]:
    """Smooth a series with each multiple of the roughness `rough`, under each possible noise. That
    is as the error bars say. Without them it is even, or in proportion to the values `level`."""
    if series.variance is None:
        relative = (level / (np.abs(level).max() + 1e-100)) ** 2
        variances = [np.ones(len(level)), *(relative + floor**2 for floor in FLOORS)]
    else:
        variances = [series.variance / series.variance.mean()]
    for variance, factor in product(variances, ROUGHNESS):
        yield _curve(series, variance, weights, factor * rough)


def _difference_weights(series: Series) -> np.ndarray:
    """The weights by which neighbouring measurements add up to each divided difference, with a row
    for each difference. They are 0 for a difference that would reach across two runs."""
    if len(series.t) <= ORDER:
        return np.zeros((0, ORDER + 1))
    times = np.lib.stride_tricks.sliding_window_view(series.t, ORDER + 1)
    within = series.runs[ORDER:] == series.runs[:-ORDER]
    times = np.where(within[:, None], times - times[:, :1], np.arange(ORDER + 1))
    times[within] *= ORDER / np.median(times[within, -1]) if within.any() else 1
    gaps = times[:, :, None] - times[:, None, :] + np.eye(ORDER + 1)
    return (within * np.sqrt(times[:, -1]))[:, None] / gaps.prod(axis=2)


def _differences(weights: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The divided differences of the values y, given the `_difference_weights` of their times."""
    return np.sum([weights[:, j] * y[j : len(weights) + j] for j in range(ORDER + 1)], axis=0)


def _curve(series: Series, variance: np.ndarray, weights: np.ndarray, rough: np.ndarray) -> Curve:
    """Smooth a series whose noise has these variances, and whose true differences have the
    variances `rough`. Both hold up to one common factor, which is fitted."""
    m = len(weights)
    variance = variance / series.counts
    used = weights.any(axis=1)
    band = np.zeros((ORDER + 1, m))  # the diagonals of the measured differences' covariance
    for lag in range(min(ORDER + 1, m)):
        for j in range(lag, ORDER + 1):
            shared = variance[j : m + j - lag]
            band[lag, : m - lag] += weights[: m - lag, j] * weights[lag:, j - lag] * shared
    band[0] += np.where(used, rough, 1)
    try:
        factor = library("scipy.linalg").cholesky_banded(band, lower=True, check_finite=False)
    except np.linalg.LinAlgError:
        return Curve(series)
    differences = _differences(weights, series.y)
    solved = library("scipy.linalg").cho_solve_banded(
        (factor, True), differences, check_finite=False
    )
    scale = max(differences @ solved / used.sum(), 1e-26)
    pull = np.zeros(len(series.t))
    for j in range(ORDER + 1):
        pull[j : m + j] += weights[:, j] * solved
    smooth = series._replace(
        y=series.y - variance * pull, variance=scale * variance * series.counts
    )
    return Curve(smooth, -np.log(factor[0]).sum() - used.sum() / 2 * math.log(scale), factor)
