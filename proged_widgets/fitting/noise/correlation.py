"""Errors that neighbouring rows of a long record share, as those of a drifting sensor do.

They are white noise plus a rough or a smooth stationary process. The cosine transform makes such
errors independent, with a variance for each frequency, so their likelihood is a sum (Whittle's).
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.fft import dct

# These numbers are choices.
LONG = 100  # rows, from which a table can be a record
MOVING = 0.1  # the share of its steps in which the input of a record must change
CLEAR = 2  # nats by which correlated noise must beat white noise, to widen the standard errors
SIZES = np.geomspace(1, 1e6, 13)  # of the variance of the drift, beside that of the white noise
CORNERS = 7  # speeds of the drift that are tried
FEWEST_STRETCHES = 8  # of a record; a slower change belongs to the law


class Correlation(NamedTuple):
    """How much likelier (in nats) residuals become if they may be correlated, and their variance at
    each frequency if they clearly are.
    """

    log_gain: float
    spectrum: np.ndarray | None = None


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


def inferred(series: np.ndarray, kept: np.ndarray, floor: float) -> Correlation:
    """The correlation of residuals in order. White noise is as probable as all others together.

    Rows that are not `kept` are bridged, and gain nothing.
    """
    n = len(series)
    used = series[kept]
    if len(used) < n:
        series = np.interp(np.arange(n), np.flatnonzero(kept), used)
    power = dct(series, norm="ortho") ** 2
    precisions, log_volumes = _spectra(n)
    levels = np.maximum(precisions @ power / len(used), floor**2)
    gains = -len(used) * (log_volumes / n + np.log(levels / max(np.mean(used**2), floor**2)) / 2)
    gain = float(np.logaddexp.reduce(gains)) - math.log(len(gains))
    best = np.argmax(gains)
    return Correlation(
        np.logaddexp(gain, 0), levels[best] / precisions[best] if gain > CLEAR else None
    )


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
    """A matrix whose Gram matrix is the covariance of the noise's products with these columns."""
    return dct(columns, axis=0, norm="ortho") * np.sqrt(spectrum)[:, None]
