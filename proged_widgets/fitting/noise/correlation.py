"""Errors that neighbouring rows of a long record share, as those of a drifting sensor do.

They are white noise plus a rough or a smooth stationary process. The cosine transform makes such
errors independent, with a variance for each frequency, so their likelihood is a sum (Whittle's).

Such a *drift* can pass for any slow curve, a row of peaks included. So if a record as a whole is a
smooth curve with white noise on it, its drift must stay small.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from proged_widgets.loading import library

# These numbers are choices.
LONG = 100  # rows, from which a table can be a record
MOVING = 0.1  # the share of its steps in which the input of a record must change
CLEAR = 2  # nats by which correlated noise must beat white noise, to widen the standard errors
SIZES = np.geomspace(1, 1e6, 13)  # of the variance of the drift, beside that of the white noise
CORNERS = 7  # speeds of the drift that are tried
FEWEST_STRETCHES = 8  # of a record; a slower change belongs to the law
# These were chosen on simulated peaks, random walks and drifting laws of 120 to 1,200 rows.
FAR_ABOVE = 30  # times the power of the white noise, at which a frequency belongs to a curve
STEEPER = 1.0  # nats by which a steep fall of the power must beat that of a random walk
SLIGHT = 0.05  # of a smooth curve's spread: the drift that it may have, or as much as white noise
NEIGHBOURS = 5  # frequencies over which the power is averaged, to find the strong ones
BEFORE_FALL = 0.7  # of the last strong frequency: the one from which the fall is looked at
MOST_FREQUENCIES = 4000  # on which the fall is judged
MEDIAN_POWER = 0.455  # of white noise with a variance of 1. This one is the median of χ²


class Correlation(NamedTuple):
    """How far the residuals of neighbouring rows go together."""

    log_gain: float  # the nats by which they become likelier if they may be correlated
    spectrum: np.ndarray | None = None  # their variance at each frequency, if they clearly are
    is_curve: bool = False  # whether their slow pattern is too large to be a drift


NONE = Correlation(0.0)


def record_order(x: np.ndarray, rows: np.ndarray, groups: np.ndarray) -> np.ndarray | None:
    """The order of these rows along a record, or None if they form none. A record is a long table
    in which some input only rises, or only falls, within each group.
    """
    if len(rows) < LONG:
        return None
    order = np.lexsort((rows, groups))
    if 2 * len(steps := np.diff(x[rows[order]], axis=0)[np.diff(groups[order]) == 0]) < LONG:
        return None
    rises = (steps > 0).mean(axis=0)
    falls = (steps < 0).mean(axis=0)
    return order if ((rises * falls == 0) & (rises + falls > MOVING)).any() else None


def is_smooth_curve(series: np.ndarray) -> bool:
    """Whether a record is a smooth curve that stands far above the scatter between its rows.

    The power of a random walk or a rough drift falls with the square of the frequency. That of a
    smooth curve falls much more steeply, until it meets the white noise.
    """
    n = len(series)
    power = _cosine_transform(series) ** 2
    averaged = library("scipy.ndimage").uniform_filter1d(power[1:], NEIGHBOURS)
    strong = np.flatnonzero(averaged > FAR_ABOVE * _white_variance(power))
    if not len(strong):
        return False
    first = max(int(BEFORE_FALL * strong[-1]), 4)
    places = np.arange(first, min(30 * first + 200, n))  # far enough to reach the white noise
    places = places[:: 1 + len(places) // MOST_FREQUENCIES]
    frequencies = np.sin(np.pi / 2 * places / n) / math.sin(math.pi / 2 * first / n)

    def log_likelihood(steepness: int) -> float:
        spectra = 1 + np.geomspace(1, 1e6, 25)[:, None] * frequencies**-steepness
        levels = (power[places] / spectra).mean(axis=1) + 1e-300
        return -np.min(np.log(spectra).sum(axis=1) + len(places) * np.log(levels)) / 2

    return max(log_likelihood(4), log_likelihood(8)) > log_likelihood(2) + STEEPER


def _cosine_transform(values: np.ndarray) -> np.ndarray:
    """The amplitude at each frequency of a series, or of each column of a matrix."""
    return library("scipy.fft").dct(values, axis=0, norm="ortho")


def _white_variance(power: np.ndarray) -> float:
    """The variance of the white noise in a record, from its power at the higher frequencies."""
    return float(np.median(power[len(power) // 2 :])) / MEDIAN_POWER


def inferred(series: np.ndarray, kept: np.ndarray, floor: float, most: float) -> Correlation:
    """The correlation of residuals in order. Half of the prior goes to white noise.

    Rows that are not `kept` are interpolated, and do not count. A drift raises the likelihood only
    until its size reaches `most` or that of the white noise, whichever is larger.
    """
    n = len(series)
    used = series[kept]
    if len(used) < n:
        series = np.interp(np.arange(n), np.flatnonzero(kept), used)
    power = _cosine_transform(series) ** 2
    precisions, log_volumes = _spectra(n)
    levels = np.maximum(precisions @ power / len(used), floor**2)
    variance = max(np.mean(used**2), floor**2)
    least = variance - max(most**2, _white_variance(power)) if most < math.inf else 0
    gains = -len(used) * (log_volumes / n + np.log(levels / variance) / 2)
    credited = gains - len(used) * np.log(np.maximum(least / levels, 1)) / 2
    gain, credit = np.logaddexp.reduce([gains, credited], axis=1) - math.log(len(gains))
    best = np.argmax(gains)
    spectrum = levels[best] / precisions[best] if gain > CLEAR else None
    return Correlation(np.logaddexp(credit, 0), spectrum, bool(gain > max(credit, 0) + CLEAR))


@lru_cache(maxsize=4)
def _spectra(n: int) -> tuple[np.ndarray, np.ndarray]:
    """For the spectra that are tried on n rows: one over the variance at each frequency [spectrum,
    frequency], and half the sum of the log variances.
    """
    frequencies = 2 * n / np.pi * np.sin(np.pi / 2 * np.arange(n) / n)
    shapes = [
        (1 + (frequencies / corner) ** 2) ** -smoothness
        for corner in np.geomspace(FEWEST_STRETCHES, n / 2, CORNERS)
        for smoothness in (1, 2)
    ]
    spectra = np.array([1 + size * shape for shape in shapes for size in SIZES])
    return 1 / spectra, np.log(spectra).sum(axis=1) / 2


def coloured(columns: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """A matrix M for which `M.T @ M` is the covariance of `columns.T @ noise`."""
    return _cosine_transform(columns) * np.sqrt(spectrum)[:, None]
