"""A smooth curve through one state's measurements, before any law is known.

This is Whittaker's smoother. The noise, and how rough the curve may be at each time, are those
under which the measurements' differences are most probable.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded
from scipy.ndimage import gaussian_filter1d

from proged_widgets.fitting.noise.model import log_gaussian

ORDER = 3  # of the differences
ROUGHNESS = 10.0 ** np.arange(-9, 7)  # of the curve, beside the noise
FLOORS = (0.1, 0.01)  # of relative noise, as a share of the largest value
CLOSE, PATTERN = 0.05, 0.12  # a share of the spread, and a correlation between neighbours
OUTLYING, ALONE = 0.005, 3.0  # the chance of an outlier, and how far beyond its neighbours it lies
SHORT = 40  # rows


class Series(NamedTuple):
    """One state's measurements in all runs, and the variance of each up to a factor, if known."""

    t: np.ndarray
    runs: np.ndarray
    y: np.ndarray
    variance: np.ndarray | None = None

    def only(self, rows: np.ndarray | slice) -> Series:
        """Some of the measurements."""
        variance = None if self.variance is None else self.variance[rows]
        return Series(self.t[rows], self.runs[rows], self.y[rows], variance)


class Curve(NamedTuple):
    """A smoothed series. Its `variance` is that of the noise that was taken out."""

    series: Series
    log_likelihood: float = -math.inf
    factor: np.ndarray | None = None  # Cholesky's, of the differences' covariance

    def at(self, t: np.ndarray, runs: np.ndarray, derivative: int = 0) -> np.ndarray:
        """Its values or derivatives at some times, which go on straight beyond its ends."""
        out = np.zeros(len(t))
        for run in np.unique(self.series.runs):
            own = self.series.only(self.series.runs == run)
            wanted = runs == run
            degree = min(7 if len(own.t) > 40 else 5 if len(own.t) > 15 else 3, len(own.t) - 1)
            spline = make_interp_spline(own.t, own.y, degree)
            inside = t[wanted].clip(*own.t[[0, -1]])
            beyond = (t[wanted] - inside) * spline(inside, 1) * (derivative == 0)
            out[wanted] = spline(inside, derivative) + beyond
        return out


def smoothed(series: Series) -> Curve:
    """The most probable curve, unless what it takes out runs on from row to row: those are changes
    too quick for the rows, and the curve then stays close to the measurements."""
    curve = _most_probable(series, 2)
    z = series.y - curve.series.y
    if z.std() > 2 * CLOSE * series.y.std() and z[1:] @ z[:-1] > PATTERN * (z @ z):
        return _most_probable(series, 2, CLOSE * series.y.std())
    return curve


def _most_probable(series: Series, adapting: int, reach: float = math.inf) -> Curve:
    """Among the curves within reach of the measurements. It is found again so many times, rougher
    where it has bent most."""
    weights = _differences(series)
    even = series._replace(variance=np.full(len(series.t), 1e-4))
    curve = Curve(even)
    rough = np.ones(len(weights))
    for _ in range((1 + adapting) * bool(weights.any())):
        trials = _trials(series, weights, curve.series.y, rough)
        near = (one for one in trials if (one.series.y - series.y).std() <= reach)
        curve = max([curve, *near], key=lambda trial: trial.log_likelihood)
        bends = gaussian_filter1d(_applied(weights, curve.series.y) ** 2, 4.0)
        rough = (bends / (bends.mean() + 1e-300)) ** 0.8 + 1e-4
    return curve


def lone_outliers(series: Series) -> list[int]:
    """The few measurements that stand far out from a curve through the others."""
    found = list[int]()
    rows = np.arange(len(series.t))
    while len(found) <= len(series.t) // 40:
        kept = np.delete(rows, found)
        if (row := _outstanding(series.only(kept))) is None:
            break
        if not np.ptp(np.delete(series.y[kept], row)):  # it is all that ever happens
            break
        found.append(int(kept[row]))
    return found


def _outstanding(series: Series) -> int | None:
    """The measurement that is more probable as an outlier, if any is. In a short series one would
    mislead the choice of a curve, so there it is sought under every curve."""
    weights = _differences(series)
    n = len(series.t)
    if (count := weights.any(axis=1).sum()) < 4:
        return None
    curves = _trials(series, weights, series.y, 1.0) if n <= SHORT else [_most_probable(series, 0)]
    matrix = _applied(weights[:, :, None], np.eye(n))
    y = series.y - series.y.mean()
    plain = -math.inf
    best = -math.inf
    found = None
    for factor in (curve.factor for curve in curves if curve.factor is not None):
        precision = matrix.T @ cho_solve_banded((factor, True), matrix)
        width = np.log(factor[0]).sum()
        pull = precision @ y
        own = precision.diagonal() + 1e-300
        sizes = pull**2 / own
        squares = max(y @ pull, 1e-24)
        plain = max(plain, log_gaussian(squares, count) - width)
        logs = (
            log_gaussian(np.maximum(squares - sizes, 1e-9 * squares), count - 1) - np.log(own) / 2
        )
        logs += math.log(OUTLYING / math.pi) - np.log1p((pull / own) ** 2) - width
        if logs.max() > best:
            best = logs.max()
            row = int(logs.argmax())
            share = precision[row] / own[row]
            others = (pull - share * pull[row]) ** 2 / np.maximum(
                own - share * precision[row], 1e-6 * own
            )
            found = row if sizes[row] > ALONE**2 * others[max(row - 3, 0) : row + 4].max() else None
    return found if best > plain else None


def _trials(series: Series, weights: np.ndarray, level: np.ndarray, rough: Any) -> Iterator[Curve]:
    """A curve for each shape of the noise about a level, and each multiple of a roughness."""
    for variance, times in product(_variances(series, level), ROUGHNESS):
        yield _trial(series._replace(variance=variance), weights, times * rough)


def _variances(series: Series, level: np.ndarray) -> list[np.ndarray]:
    """The shapes that the noise may have: as given, or else even or relative."""
    if series.variance is not None:
        return [series.variance / series.variance.mean()]
    relative = (level / (np.abs(level).max() + 1e-100)) ** 2
    return [np.ones(len(level)), *(relative + floor**2 for floor in FLOORS)]


def _differences(series: Series) -> np.ndarray:
    """The weights of each divided difference, a row for each. One across two runs has none."""
    if len(series.t) <= ORDER:
        return np.zeros((0, ORDER + 1))
    times = np.lib.stride_tricks.sliding_window_view(series.t, ORDER + 1)
    within = series.runs[ORDER:] == series.runs[:-ORDER]
    times = np.where(within[:, None], times - times[:, :1], np.arange(ORDER + 1))
    times[within] *= ORDER / np.median(times[within, -1]) if within.any() else 1
    gaps = times[:, :, None] - times[:, None, :] + np.eye(ORDER + 1)
    return (within * np.sqrt(times[:, -1]))[:, None] / gaps.prod(axis=2)


def _applied(weights: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.sum([weights[:, j] * y[j : len(weights) + j] for j in range(ORDER + 1)], axis=0)


def _trial(series: Series, weights: np.ndarray, rough: np.ndarray) -> Curve:
    """The curve whose differences have these variances."""
    assert series.variance is not None
    m = len(weights)
    used = weights.any(axis=1)
    band = np.zeros((ORDER + 1, len(weights)))
    for lag in range(min(ORDER + 1, m)):
        for j in range(lag, ORDER + 1):
            shared = series.variance[j : m + j - lag]
            band[lag, : m - lag] += weights[: m - lag, j] * weights[lag:, j - lag] * shared
    band[0] += np.where(used, rough, 1)
    try:
        factor = cholesky_banded(band, lower=True, check_finite=False)
    except LinAlgError:
        return Curve(series)
    differences = _applied(weights, series.y)
    solved = cho_solve_banded((factor, True), differences, check_finite=False)
    scale = max(differences @ solved / used.sum(), 1e-26)
    pull = np.zeros(len(series.t))
    for j in range(ORDER + 1):
        pull[j : m + j] += weights[:, j] * solved
    smooth = Series(
        series.t, series.runs, series.y - series.variance * pull, scale * series.variance
    )
    return Curve(smooth, -np.log(factor[0]).sum() - used.sum() / 2 * math.log(scale), factor)
