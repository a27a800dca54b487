"""The kinds of noise, and the marginal likelihood of measurements under each.

Errors are Gaussian, of unknown size: the same in every row, a share of the value, as its square
root for counts, or in proportion to the user's bars or to the spread of a group. A few rows may be
outliers, whose errors are as large as the target's spread.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaln

from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.noise import correlation, outliers
from proged_widgets.fitting.rermse import EXACT, deviation, rms

ABSOLUTE, RELATIVE, COUNTS, BARS = "absolute", "relative", "counts", "bars"
BY_GROUP = "by group"  # in proportion to the spread of the row's group
GROWING = (RELATIVE, COUNTS)  # with the value, so they are even on a scale of logs or of roots
ALL = -1  # groups
ROUNDING_ULPS = 4  # what a few operations leave in the last place of y
WRONG_SIGN = 30.0  # stands for the log ratio of two numbers of opposite signs
WRONG_BARS = 0.1  # prior density of the log of the factor by which bars are off, if they are


class Noise(NamedTuple):
    """A kind of noise, and the rows whose errors are gross. A chain may look at one group alone."""

    kind: str = ABSOLUTE
    outliers: tuple[int, ...] = ()
    group: int = ALL


class Marginal(NamedTuple):
    """How well a curve with some fitted constants accounts for the measurements."""

    log_likelihood: float  # with the constants and the noise's size integrated out
    misfit: float  # the root mean square of the residuals, outliers aside
    per_constant: float  # the nats that one more constant would cost


class Measurements:
    """Some rows of a dataset, as the noise models see them."""

    def __init__(self, data: Dataset, rows: np.ndarray) -> None:
        self.n = len(rows)
        self.spread = deviation(data.y)
        self.x = np.array(data.X[rows].T, order="C")
        self.y = np.array(data.y[rows])
        self.trusted = np.isin(rows, data.internal.kept)
        self.groups = (
            data.internal.groups.codes[rows] if data.internal.groups else np.zeros(self.n, int)
        )
        self.group_count = len(data.internal.groups.names) if data.internal.groups else 1
        self.record = correlation.record_order(data.X, rows, self.groups)
        size = np.abs(self.y)
        # On a large offset y has fewer digits that vary, and to fit their rounding is no merit.
        self.floor = max(EXACT, ROUNDING_ULPS * math.ulp(size.max()) / self.spread)
        self.bars = None if data.sigma is None else data.sigma[rows]
        # The error of each row that counts as a residual of 1, for each kind that is possible.
        self.units = {ABSOLUTE: np.full(self.n, self.spread)}
        if self.bars is not None:
            self.units[BARS] = self.bars / self.bars.min() * self.spread
            self.units[BARS] *= max(self.signal(Noise(BARS)), 1e-100)
            self.bar_level = float(self.bars[0] / self.units[BARS][0])  # the misfit that they state
        elif size.max() > 3 * size.min():
            if self.y.min() > 0 or self.y.max() < 0:
                self.units[RELATIVE] = size
            if self.y.min() >= 0 and 10 < size.max() < 1e9 and not (self.y % 1).any():
                self._roots = float(_root(self.y).std())
                self.units[COUNTS] = self.unit_at(COUNTS, self.y)
        if self.bars is None and self.group_count > 1:
            self._allow_for_groups(data)
        self.kinds = [BARS] if BARS in self.units else list(self.units)
        self._log_unit = {k: float(np.log(u / self.spread).mean()) for k, u in self.units.items()}
        self._whole_signal = {kind: self.signal(Noise(kind)) for kind in self.units}

    def _allow_for_groups(self, data: Dataset) -> None:
        """Let each group's noise go with its spread, if their spreads are far apart."""
        own = pd.Series(data.y / self.spread).groupby(data.internal.leaves[str(data.group)])
        spreads = np.asarray(np.maximum(own.std(ddof=0), 0.1 * own.mean().abs()))
        if 0 < 3 * spreads.min() < spreads.max():
            self.units[BY_GROUP] = spreads[self.groups] * self.spread

    @property
    def places(self) -> np.ndarray:
        """The inputs, with each row's group as one more if there are several."""
        return np.vstack([self.x, self.groups]) if self.group_count > 1 else self.x

    def inliers(self, noise: Noise) -> np.ndarray:
        """Which rows are no outliers, nor of another group than the one looked at."""
        kept = np.ones(self.n, bool) if noise.group == ALL else self.groups == noise.group
        kept[list(noise.outliers)] = False
        return kept

    def unit_at(self, kind: str, model: np.ndarray) -> np.ndarray:
        """The error that counts as a residual of 1 on each row, if these are the true values."""
        if kind == COUNTS:
            return 2 * _root(model) * self._roots
        return np.abs(model) if kind == RELATIVE else self.units[kind]

    def residuals(self, kind: str, model: np.ndarray) -> np.ndarray:
        """The target less the model, in the units of a kind of noise and on its scale."""
        with np.errstate(all="ignore"):
            if kind == COUNTS:
                below = np.minimum(model, 0) / self.unit_at(COUNTS, np.zeros(1))
                return (_root(self.y) - _root(model)) / self._roots - below
            if kind != RELATIVE:
                return (self.y - model) / self.units[kind]
            return np.fmin(np.fmax(np.log(self.y / model), -WRONG_SIGN), WRONG_SIGN)

    def signal(self, noise: Noise) -> float:
        """The misfit of the best constant: how much there is to explain."""
        y, unit = (values[self.inliers(noise)] for values in (self.y, self.units[noise.kind]))
        if noise.kind in GROWING:
            return float((np.log(unit) if noise.kind == RELATIVE else _root(y) / self._roots).std())
        weight = (unit.min() / unit) ** 2
        return rms((y - y @ (weight / weight.sum())) / unit)

    def weighted(self, noise: Noise, model: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
        """The target and the weights for least squares, at which a useless fit has squares near 1.

        Given a `model` near the optimum, they step toward the best fit on the noise's own scale.
        """
        y = self.y
        unit = self.units[noise.kind]
        kept = self.inliers(noise)
        if noise.kind in GROWING and model is not None:
            z = self.residuals(noise.kind, model)
            own = self.unit_at(noise.kind, model)
            unit = np.where(near := np.abs(z) < 3, own, unit)
            if noise.kind == RELATIVE:  # counts stay, since a fit to their roots comes out low
                y = np.where(near, model * (1 + z), y)
        elif noise.kind != RELATIVE and noise.outliers:
            unit = unit * max(self.signal(noise), self.floor)
        return y, kept / np.maximum(unit, 1e-300) / math.sqrt(self.n)

    def marginal(self, noise: Noise, model: np.ndarray, k: int) -> Marginal:
        """The Laplace approximation, for a model with k fitted constants.

        Each constant's prior lets it move the curve by about the target's spread (Zellner's
        g-prior), so the result depends neither on units nor on how the formula is spelled.
        """
        z = self.residuals(noise.kind, model)
        n = self.n - len(noise.outliers)
        gross = 0.0
        misfit = rms(z[self.inliers(noise)] if noise.outliers else z)
        if misfit == math.inf:
            return Marginal(-math.inf, misfit, math.inf)
        level = max(misfit, self.floor)
        signal = max(
            self.signal(noise) if noise.outliers else self._whole_signal[noise.kind], level
        )
        if noise.outliers:
            gross = outliers.log_probabilities(z, np.array(noise.outliers), signal, self.x)[-1]
        log = log_gaussian(n * level**2, n - k)
        if self.record is not None:
            log += self.correlation(noise, z).log_gain
        if noise.kind == BARS:
            bar = self.bar_level
            as_given = (
                -(n - k) * math.log(bar * math.sqrt(2 * math.pi))
                - n * min(level / bar, 1e100) ** 2 / 2
            )
            log = np.logaddexp(as_given, log + math.log(WRONG_BARS))
        log -= k / 2 * math.log(2 * math.pi * n * signal**2) + self.n * self._log_unit[noise.kind]
        return Marginal(float(log + gross), misfit, math.log(math.sqrt(n) * signal / level))

    def correlation(self, noise: Noise, z: np.ndarray) -> correlation.Correlation:
        """How far neighbouring rows share these residuals. Outside a long record they do not."""
        if self.record is None:
            return correlation.NONE
        return correlation.inferred(z[self.record], self.inliers(noise)[self.record], self.floor)

    def likeliest_outliers(
        self, kind: str, model: np.ndarray, k: int, slack: float
    ) -> tuple[Noise, float]:
        """The outliers that suit a model best, with `slack` nats off each, and what they gain."""
        z = self.residuals(kind, model)
        if not self.floor < rms(z) < 1e100:
            return Noise(kind), 0.0
        suspects, squares, allowed = outliers.suspects(z, self.trusted, k)
        if not (most := np.flatnonzero(allowed)[-1]):
            return Noise(kind), 0.0
        suspects = suspects[:most]
        squares = squares[: most + 1]
        counts = np.arange(most + 1)
        squares = np.maximum(squares, self.n * self.floor**2)
        logs = log_gaussian(squares, self.n - k - counts) + slack * counts
        logs[1:] += outliers.log_probabilities(z, suspects, self._whole_signal[kind], self.x)
        count = np.argmax(np.where(allowed[counts], logs, -np.inf))
        return Noise(kind, tuple(sorted(suspects[:count].tolist()))), logs[count] - logs[0]

    def log_noise(self, noise: Noise, misfit: float) -> float:
        """The log of a misfit in units of y's spread, on which all kinds of noise compare."""
        aside = outliers.USUAL_COST * len(noise.outliers) / self.n
        return math.log(max(misfit, self.floor)) + self._log_unit[noise.kind] + aside

    def same_function(self, noise: Noise, a: np.ndarray, b: np.ndarray) -> bool:
        """Whether two curves are one function's: their gap is nothing beside the noise."""
        first, second = (self.residuals(noise.kind, one)[self.inliers(noise)] for one in (a, b))
        with np.errstate(all="ignore"):
            return rms(first - second) <= max(0.01 * rms(first), 2 * self.floor) < math.inf


def _root(counts: np.ndarray) -> np.ndarray:
    """Anscombe's transform, after which Poisson counts scatter evenly."""
    return np.sqrt(np.maximum(counts, 0) + 3 / 8)


def log_gaussian(squares: np.ndarray | float, freedom: np.ndarray | int) -> np.ndarray:
    """The log density of Gaussian residuals, averaged over every size of noise alike in logs."""
    return gammaln(np.maximum(freedom, 1) / 2) - np.maximum(freedom, 0) / 2 * np.log(
        np.pi * squares
    )
