"""Some rows of a dataset, and how probable they are if a curve is the law.

`kinds.py` says how large each row's error is beside the others. This file adds what all kinds
share: a few rows may be outliers, and neighbours in a long record may share their errors.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.noise import correlation, outliers
from proged_widgets.fitting.noise.kinds import (
    ABSOLUTE,
    BARS,
    NOISES,
    RELATIVE,
    WRONG_SIGN,
    Bars,
    log_gaussian,
)
from proged_widgets.fitting.rermse import EXACT, deviation, rms

ALL = -1  # in place of one group
ROUNDING_ULPS = 4  # what a few operations leave in the last place of y
ALIKE = 0.01  # of their misfit: two curves that differ by less are one function. A choice


class Noise(NamedTuple):
    """A kind of noise by its name, and the positions of the rows that are outliers. If a `group` is
    named, the rows of other groups are left out too.
    """

    kind: str = ABSOLUTE
    outliers: tuple[int, ...] = ()
    group: int = ALL


class Marginal(NamedTuple):
    """How well a curve with some fitted constants accounts for the measurements."""

    log_likelihood: float  # with the constants and the noise's size integrated out
    misfit: float  # the root mean square of the residuals, outliers aside
    per_constant: float  # the nats that one more constant would cost


class Measurements:
    """Some rows of a dataset, with the kinds of noise that they can have.

    No misfit counts as less than the `floor`. `record` orders the rows if they form a long record,
    whose neighbours may share their errors.
    """

    def __init__(self, data: Dataset, rows: np.ndarray) -> None:
        self._data = data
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
        # On a large offset y has fewer digits that vary, and to fit their rounding is no merit.
        self.floor = max(EXACT, ROUNDING_ULPS * math.ulp(np.abs(self.y).max()) / self.spread)
        self.bars = None if data.sigma is None else data.sigma[rows]
        self.noises = {
            one.name: one(data, rows) for one in NOISES.values() if one.is_possible(data, self.y)
        }
        bars = self.noises.get(BARS)
        self.bar_level = bars.stated_level if isinstance(bars, Bars) else 0.0
        self.kinds = [BARS] if bars else list(self.noises)  # those among which a fit chooses
        self._log_unit = {
            name: float(np.log(one.unit / self.spread).mean()) for name, one in self.noises.items()
        }
        self._whole_signal = {kind: self.signal(Noise(kind)) for kind in self.noises}

    @property
    def places(self) -> np.ndarray:
        """The inputs, with each row's group as one more if there are several."""
        return np.vstack([self.x, self.groups]) if self.group_count > 1 else self.x

    @cached_property
    def rows_of_groups(self) -> list[np.ndarray]:
        """For each group, the positions of its rows. Without groups, all rows are one group."""
        return [np.flatnonzero(self.groups == group) for group in range(self.group_count)]

    def inliers(self, noise: Noise) -> np.ndarray:
        """A mask of the rows that count under a noise: no outliers, and none of another group if it
        names one.
        """
        kept = np.ones(self.n, bool) if noise.group == ALL else self.groups == noise.group
        kept[list(noise.outliers)] = False
        return kept

    @np.errstate(all="ignore")
    def residuals(self, kind: str, model: np.ndarray) -> np.ndarray:
        """The target minus the model's values, in the units of a kind of noise."""
        return self.noises[kind].residuals(model)

    def signal(self, noise: Noise) -> float:
        """How much there is to explain, outliers aside: the misfit of the best constant."""
        return self.noises[noise.kind].signal(self.inliers(noise))

    @np.errstate(all="ignore")
    def weighted(self, noise: Noise, model: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
        """The target and the weights for least squares, at which a useless fit has squares near 1.

        Given a `model` near the optimum, they step toward the best fit on the noise's own scale.
        """
        kind = self.noises[noise.kind]
        y, unit = kind.near(model) if kind.grows and model is not None else (self.y, kind.unit)
        if noise.outliers and not kind.grows:
            unit = unit * max(self.signal(noise), self.floor)
        return y, self.inliers(noise) / np.maximum(unit, 1e-300) / math.sqrt(self.n)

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
            gross = outliers.log_probabilities(
                z, np.array(noise.outliers), signal, self.x, self.mistyped
            )[-1]
        log = float(log_gaussian(n * level**2, n - k))
        if self.record is not None:
            log += self.correlation(noise, z).log_gain
        log = self.noises[noise.kind].log_density(log, n * level**2, n - k)
        log -= k / 2 * math.log(2 * math.pi * n * signal**2) + self.n * self._log_unit[noise.kind]
        return Marginal(float(log + gross), misfit, math.log(math.sqrt(n) * signal / level))

    def correlation(self, noise: Noise, z: np.ndarray) -> correlation.Correlation:
        """How far neighbouring rows share the residuals z. Only those of a long record can."""
        if self.record is None:
            return correlation.NONE
        kept = self.inliers(noise)
        # Rows of the wrong sign all get one residual, which would pass for a perfect correlation.
        if noise.kind == RELATIVE and (np.abs(z[kept]) >= WRONG_SIGN).any():
            return correlation.NONE
        most = correlation.SLIGHT * self._whole_signal[noise.kind] if self.is_curve else math.inf
        return correlation.inferred(z[self.record], kept[self.record], self.floor, most)

    @cached_property
    def is_curve(self) -> bool:
        """Whether the table is a long record of a smooth curve, far above its white noise."""
        if self.record is None:
            return False
        y = self._data.y / self.spread
        if groups := self._data.internal.groups:
            y = y[np.argsort(groups.codes, kind="stable")]
        return correlation.is_smooth_curve(y - y.mean())

    @cached_property
    def mistyped(self) -> np.ndarray:
        """A mask of the rows in which an input seems mistyped, as 90 for 9.0."""
        return outliers.far_inputs(self.x, self.y) & ~self.trusted

    def likeliest_outliers(
        self, kind: str, model: np.ndarray, k: int, slack: float
    ) -> tuple[Noise, float]:
        """The noise with the outliers that suit a model's values best, and the nats that they gain
        over none. The model has k constants, and each outlier's cost is lowered by `slack` nats.
        """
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
        logs[1:] += outliers.log_probabilities(
            z, suspects, self._whole_signal[kind], self.x, self.mistyped
        )
        count = np.argmax(np.where(allowed[counts], logs, -np.inf))
        return Noise(kind, tuple(sorted(suspects[:count].tolist()))), logs[count] - logs[0]

    def log_noise(self, noise: Noise, misfit: float) -> float:
        """The logarithm of a misfit as a share of the target's spread, with a charge for outliers.
        Unlike misfits, these can be compared between kinds of noise.
        """
        aside = outliers.USUAL_COST * len(noise.outliers) / self.n
        return math.log(max(misfit, self.floor)) + self._log_unit[noise.kind] + aside

    def same_function(self, noise: Noise, a: np.ndarray, b: np.ndarray) -> bool:
        """Whether two curves are one function's: their gap is nothing beside the noise."""
        first, second = (self.residuals(noise.kind, one)[self.inliers(noise)] for one in (a, b))
        with np.errstate(all="ignore"):
            return rms(first - second) <= max(ALIKE * rms(first), 2 * self.floor) < math.inf
