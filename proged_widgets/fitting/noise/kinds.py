"""The kinds of noise, and the list of them.

Errors are Gaussian and of unknown size. A kind says how that size changes from row to row: it gives
each row a *unit*, the error that counts as a residual of 1. `Absolute` has every method, and
another kind overrides those in which it differs. Saved runs hold the names, so those must stay.
"""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from proged_widgets.algebra.tree import choose
from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.rermse import deviation, rms

ABSOLUTE, RELATIVE, COUNTS, BARS, BY_GROUP = "absolute", "relative", "counts", "bars", "by group"

# These are choices.
WIDE = 3  # sizes must span more than this factor, or uneven noise cannot be told from even noise
COUNTED = 10, 1e9  # whole numbers may be counts if the largest lies between these
LEAST_SPREAD = 0.1  # of a group, as a share of its mean
NEAR = 3  # a model is near a row if the residual is less than this
WRONG_SIGN = 30.0  # stands for the log ratio of two numbers of opposite signs
WRONG_BARS = 0.1  # the prior density of the log of the factor by which error bars are off

_LOG_GAMMA = np.frompyfunc(math.lgamma, 1, 1)  # for arrays too, and without SciPy


class Absolute:
    """Errors of one size in every row. An instance serves some rows of one dataset."""

    name = ABSOLUTE
    grows = False  # whether the errors grow with the value, so that weights depend on the fit

    def __init__(self, data: Dataset, rows: np.ndarray) -> None:
        self.y = data.y[rows]
        self.spread = deviation(data.y)
        self.unit = self.units_of_rows(data, rows)

    @staticmethod
    def is_possible(data: Dataset, y: np.ndarray) -> bool:
        """Whether the data can have this kind of noise. `y` is the target on the rows in use."""
        return True

    def units_of_rows(self, data: Dataset, rows: np.ndarray) -> np.ndarray:
        """The unit of each row, as far as it is known before any fit."""
        return np.full(len(rows), self.spread)

    def unit_at(self, model: np.ndarray) -> np.ndarray:
        """The unit of each row, if the model's values are the true ones."""
        return self.unit

    def size_of_law(self, model: np.ndarray, groups: np.ndarray | int) -> np.ndarray:
        """How large the law counts as on new rows, with these values and in these groups."""
        return np.full(len(model), self.spread)

    def residuals(self, model: np.ndarray) -> np.ndarray:
        """The target minus the model's values, on the scale on which this noise is even."""
        return (self.y - model) / self.unit

    def signal(self, kept: np.ndarray | slice) -> float:
        """How much there is to explain on the `kept` rows: the misfit of the best constant."""
        y = self.y[kept]
        unit = self.unit[kept]
        weight = (unit.min() / unit) ** 2
        return rms((y - y @ (weight / weight.sum())) / unit)

    def near(self, model: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The target and the units with which least squares steps from a model to a better one."""
        return self.y, np.where(
            np.abs(self.residuals(model)) < NEAR, self.unit_at(model), self.unit
        )

    def log_density(self, of_any_size: float, squares: float, freedom: int) -> float:
        """The log density of residuals, given the one that noise of an unknown size has."""
        return of_any_size

    def describe(self, level: float) -> str:
        """This noise in plain words, if its size is `level` units."""
        return f"absolute, about ±{two_digits(level * self.spread)}"


class Bars(Absolute):
    """Errors as large as the user's error bars, or else all off by one unknown factor."""

    name = BARS

    def __init__(self, data: Dataset, rows: np.ndarray) -> None:
        super().__init__(data, rows)
        self.unit *= max(self.signal(slice(None)), 1e-100)
        self.stated_level = float(np.asarray(data.sigma)[rows[0]] / self.unit[0])

    @staticmethod
    def is_possible(data: Dataset, y: np.ndarray) -> bool:
        """Whether the data have error bars."""
        return data.sigma is not None

    def units_of_rows(self, data: Dataset, rows: np.ndarray) -> np.ndarray:
        """Each row's error bar, scaled so that the least is the target's spread."""
        bars = np.asarray(data.sigma)[rows]
        return bars / bars.min() * self.spread

    def log_density(self, of_any_size: float, squares: float, freedom: int) -> float:
        """The log density of residuals, if the bars may be right or all off by one factor."""
        return float(log_with_bars(of_any_size, squares, freedom, self.stated_level))

    def describe(self, level: float) -> str:
        return "given by the error bars"


class Relative(Absolute):
    """Errors that are a share of each value, and so have one size on a scale of logarithms."""

    name = RELATIVE
    grows = True

    @staticmethod
    def is_possible(data: Dataset, y: np.ndarray) -> bool:
        """Whether the target has no error bars, one sign, and a wide range of sizes."""
        has_one_sign = y.min() > 0 or y.max() < 0
        return data.sigma is None and has_one_sign and _is_wide(np.abs(y))

    def units_of_rows(self, data: Dataset, rows: np.ndarray) -> np.ndarray:
        """The size of each measured value."""
        return np.abs(self.y)

    def unit_at(self, model: np.ndarray) -> np.ndarray:
        """The size of each of the model's values."""
        return np.abs(model)

    def size_of_law(self, model: np.ndarray, groups: np.ndarray | int) -> np.ndarray:
        """The size of each of the model's values, whatever its group."""
        return np.abs(model)

    def residuals(self, model: np.ndarray) -> np.ndarray:
        """The log of the target over the model. Values of opposite signs count as far apart."""
        return np.fmin(np.fmax(np.log(self.y / model), -WRONG_SIGN), WRONG_SIGN)

    def signal(self, kept: np.ndarray | slice) -> float:
        """The standard deviation of the target's logarithm, on the `kept` rows."""
        return float(np.log(self.unit[kept]).std())

    def near(self, model: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The target and the units with which least squares improves the fit to log y. Rows far
        from the model keep their own.
        """
        z = self.residuals(model)
        is_near = np.abs(z) < NEAR
        return np.where(is_near, model * (1 + z), self.y), np.abs(np.where(is_near, model, self.y))

    def describe(self, level: float) -> str:
        return f"relative, about {two_digits(100 * level)}% of each value"


class Counts(Absolute):
    """Poisson's errors, which have one size on a scale of square roots.

    Its steps still aim at the counts themselves, because a fit to their roots comes out too low.
    """

    name = COUNTS
    grows = True

    @staticmethod
    def is_possible(data: Dataset, y: np.ndarray) -> bool:
        """Whether the target has no error bars, and is widely ranging whole numbers from 0 up."""
        are_counts = y.min() >= 0 and COUNTED[0] < y.max() < COUNTED[1] and not (y % 1).any()
        return data.sigma is None and are_counts and _is_wide(y)

    def units_of_rows(self, data: Dataset, rows: np.ndarray) -> np.ndarray:
        """Poisson's error at each measured count, up to a common factor."""
        self._spread_of_roots = float(_root(self.y).std())
        return self.unit_at(self.y)

    def unit_at(self, model: np.ndarray) -> np.ndarray:
        """Poisson's error at each of the model's values, up to a common factor."""
        return 2 * _root(model) * self._spread_of_roots

    def residuals(self, model: np.ndarray) -> np.ndarray:
        """The root of the count minus that of the model. A model below 0 misses by more."""
        below_zero = np.minimum(model, 0) / self.unit_at(np.zeros(1))
        return (_root(self.y) - _root(model)) / self._spread_of_roots - below_zero

    def signal(self, kept: np.ndarray | slice) -> float:
        """The standard deviation of the counts' roots on the `kept` rows, beside that on all."""
        return float(_root(self.y[kept]).std()) / self._spread_of_roots

    def describe(self, level: float) -> str:
        return "typical of counts: it grows as their square root"


class ByGroup(Absolute):
    """Errors in proportion to the spread of each row's group."""

    name = BY_GROUP

    @staticmethod
    def is_possible(data: Dataset, y: np.ndarray) -> bool:
        """Whether the data have no error bars, and groups whose spreads differ widely."""
        if data.sigma is not None or not data.internal.groups:
            return False
        spreads = _spreads_of_groups(data)
        return spreads.min() > 0 and _is_wide(spreads)

    def units_of_rows(self, data: Dataset, rows: np.ndarray) -> np.ndarray:
        """The spread of the target in each row's group."""
        self._of_groups = _spreads_of_groups(data) * self.spread
        return self._of_groups[data.internal.leaves[str(data.group)][rows]]

    def size_of_law(self, model: np.ndarray, groups: np.ndarray | int) -> np.ndarray:
        """The spread of the target in each of these groups."""
        return choose(np.asarray(groups), *self._of_groups)

    def describe(self, level: float) -> str:
        return f"about {two_digits(100 * level)}% of each group's own spread"


NOISES = {kind.name: kind for kind in (Absolute, Bars, Relative, Counts, ByGroup)}


def _is_wide(sizes: np.ndarray) -> bool:
    """Whether these sizes differ enough to show noise that goes with them."""
    return sizes.max() > WIDE * sizes.min()


def _spreads_of_groups(data: Dataset) -> np.ndarray:
    """The standard deviation of the target in each group, as a share of that in all rows."""
    own = pd.Series(data.y / deviation(data.y)).groupby(data.internal.leaves[str(data.group)])
    return np.asarray(np.maximum(own.std(ddof=0), LEAST_SPREAD * own.mean().abs()))


def _root(counts: np.ndarray) -> np.ndarray:
    """Anscombe's transform, after which Poisson counts scatter evenly."""
    return np.sqrt(np.maximum(counts, 0) + 3 / 8)


def log_gaussian(squares: np.ndarray | float, freedom: np.ndarray | int) -> np.ndarray:
    """The log density of Gaussian residuals of unknown size, from their sum of squares and their
    degrees of freedom. Beforehand, every logarithm of the size is equally probable."""
    log_gamma = np.asarray(_LOG_GAMMA(np.maximum(freedom, 1) / 2), float)
    return log_gamma - np.maximum(freedom, 0) / 2 * np.log(np.pi * squares)


def log_with_bars(
    of_any_size: np.ndarray | float,
    squares: np.ndarray | float,
    freedom: np.ndarray | int,
    stated: np.ndarray | float,
) -> np.ndarray:
    """The log density of residuals that have error bars: either their size is as `stated`, or the
    bars are off by some factor, and the residuals then have the log density `of_any_size`."""
    chi = np.minimum(np.sqrt(squares) / stated, 1e100)
    as_stated = -freedom * np.log(stated * math.sqrt(math.tau)) - chi**2 / 2
    return np.logaddexp(as_stated, of_any_size + math.log(WRONG_BARS))


def two_digits(value: float) -> str:
    """A number rounded to two significant digits, as text."""
    return f"{float(f'{value:.2g}'):g}"
