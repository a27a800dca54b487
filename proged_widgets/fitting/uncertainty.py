"""How far a fitted formula can be trusted: its constants, its values, and its printed digits."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.families import without_group
from proged_widgets.algebra.tree import Expr, evaluate, walk
from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.formula.model import (
    filled,
    fixed_constants,
    stacked,
    values_of_constants,
)
from proged_widgets.fitting.noise.correlation import coloured
from proged_widgets.fitting.noise.kinds import BARS, NOISES
from proged_widgets.fitting.noise.model import Measurements, Noise
from proged_widgets.fitting.rermse import EXACT, deviation, rms
from proged_widgets.fitting.solver import lengths, sensitivities

# These numbers are choices about how constants are printed.
USUAL_DIGITS, ALL_DIGITS = 6, 17
ROUNDING = 0.25  # of its misfit, by which a printed formula may leave the fitted one
CHECKED_ROWS = 2000  # on which the digits of each constant are found
# A constant may be undetermined if its error exceeds its size. These choices say when it is.
CANCELLING = 10.0  # times the size of the curve: a change in it that the other constants can undo
BENT = 2.0  # the factor by which a change of one error may miss the effect that its slope promises


class Uncertainty(NamedTuple):
    """The noise that a formula was fitted under, and what that leaves open of its constants."""

    noise: Noise  # its outliers are positions in the dataset
    level: float  # the noise's size, in the units of its kind
    freedom: float  # the degrees of freedom of that estimate
    root: np.ndarray  # the constants' covariance is root @ root.T
    determined: np.ndarray
    independent_rows: float | None = None  # what the rows count as, if they share their errors
    as_stated: bool = False  # whether error bars were taken as right, and errors as independent

    @property
    def standard_errors(self) -> np.ndarray:
        """For each constant; infinite where the data cannot tell it from the others."""
        return np.where(self.determined, lengths(self.root), np.inf)


def with_slopes(formula: Expr, columns: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """A formula's values, and their derivatives with a column for each constant."""
    constants = {name: np.float64(value) for name, value in values_of_constants(formula).items()}
    values = evaluate(formula, columns)
    slopes = stacked(formula, {**columns, **constants}, [*constants], values.shape)[1].T
    return values, np.where(np.isfinite(slopes), slopes, 0.0)


@np.errstate(all="ignore")
def uncertainty(
    formula: Expr,
    columns: Mapping[str, np.ndarray],
    rows: Measurements,
    noise: Noise,
    as_stated: bool = False,
) -> Uncertainty:
    """The size of the noise and the covariance of the constants, for a least-squares fit.

    `columns` has the formula's variables on the rows. With `as_stated`, errors count as independent
    and error bars as right. Otherwise the residuals may overrule both.
    """
    model, slopes = with_slopes(formula, columns)
    is_fixed = np.isin([*values_of_constants(formula)], fixed_constants(formula))
    kept = rows.inliers(noise)
    z = rows.residuals(noise.kind, model)
    unit = rows.noises[noise.kind].unit_at(model)
    follows, determined = sensitivities(np.nan_to_num(slopes.T * (kept / unit)), is_fixed)
    freedom: float = kept.sum() - (~is_fixed).sum()
    level = rms(z[kept]) * math.sqrt(kept.sum() / max(freedom, 1))
    if noise.kind == BARS and (as_stated or level < rows.bar_level or freedom < 1):
        level = rows.bar_level
        freedom = math.inf
    root = follows.T * level
    independent = None
    if not as_stated and (spectrum := rows.correlation(noise, z).spectrum) is not None:
        root = coloured(follows.T[rows.record], spectrum)
        independent = rows.n * spectrum.mean() / spectrum[0]
        freedom = max(independent - len(follows), 3)
    scale = lengths(root.T) + 1e-300
    root = np.transpose(np.linalg.qr(np.nan_to_num(root / scale), mode="r")) * scale[:, None]
    determined = is_fixed | (determined & (freedom > 0))
    return Uncertainty(noise, level, freedom, root, determined, independent, as_stated)


@np.errstate(all="ignore")
def undetermined(formula: Expr, data: Dataset, errors: Mapping[str, float]) -> list[str]:
    """The constants whose size the data leave open, given their standard errors."""
    constants = values_of_constants(formula)
    positive = {node.name for node in walk(formula) if node.is_positive}
    columns = {name: x[:: 1 + len(x) // CHECKED_ROWS] for name, x in data.internal.leaves.items()}
    curve, slopes = with_slopes(formula, columns)
    found = []
    for (name, value), slope in zip(constants.items(), slopes.T, strict=True):
        if errors[name] <= abs(value):
            continue
        further = filled(formula, constants | {name: value + math.copysign(errors[name], value)})
        changes = errors[name] * slope, evaluate(further, columns) - curve
        is_near_zero = is_only_near_zero(*(rms(one) / rms(data.y) for one in changes))
        if without_group(name) in positive or not is_near_zero:
            found.append(name)
    return found


def is_only_near_zero(promised: float, real: float) -> bool:
    """Whether a constant whose error exceeds its value is simply near 0, as an intercept may be.

    Otherwise it is on its way to infinity, or other constants can undo any change in it. `real` is
    how far the curve moves if the constant grows by its error, and `promised` is what its slope
    predicts. Both are shares of the size of the data.
    """
    is_straight = promised / BENT <= real <= promised * BENT
    return promised < EXACT or (is_straight and promised <= CANCELLING)


def printed_digits(formula: Expr, data: Dataset, known: Uncertainty) -> dict[str, int]:
    """The significant digits of each constant: down to its first uncertain one, and as many more
    as it takes for the printed formula to fit as the fitted one does."""
    constants = values_of_constants(formula)
    errors = dict(zip(constants, known.standard_errors, strict=True))
    digits = {name: justified_digits(constants[name], errors[name]) for name in constants}
    for name in fixed_constants(formula):
        digits[name] = typed_digits(constants[name])
    whole = _Rounding(formula, data, known.noise, slice(None))
    if whole.is_harmless(digits):
        return digits
    some = _Rounding(formula, data, known.noise, slice(None, None, 1 + len(data) // CHECKED_ROWS))
    # The values that one constant has in different groups get their further digits together.
    stems = {name: without_group(name) for name in digits}
    for stem in (distinct := dict.fromkeys(stems.values())):
        own = {name: digits[name] for name in digits if stems[name] == stem}
        while min(own.values()) < ALL_DIGITS and not some.is_harmless(own, len(distinct)):
            own = {name: n + 1 for name, n in own.items()}
        digits |= own
    while min(digits.values()) < ALL_DIGITS and not whole.is_harmless(digits):
        digits = {name: n + 1 for name, n in digits.items()}
    return digits


def justified_digits(value: float, error: float) -> int:
    """How many digits of a value its standard error justifies."""
    if not value or not error < math.inf:
        return 3
    if not error:
        return USUAL_DIGITS
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1
    return min(max(digits, 2), USUAL_DIGITS)


def typed_digits(value: float) -> int:
    """How many significant digits it takes to write a value exactly."""
    return next(n for n in range(1, ALL_DIGITS + 1) if float(f"{value:.{n}g}") == value)


class _Rounding:
    """Tests whether rounded constants change a formula's values on some rows by too much, measured
    both plainly and in units of the noise.
    """

    def __init__(self, formula: Expr, data: Dataset, noise: Noise, rows: slice) -> None:
        self.formula = formula
        self.constants = values_of_constants(formula)
        self.columns = {name: x[rows] for name, x in data.internal.leaves.items()}
        self.model = evaluate(formula, self.columns)
        y = data.y[rows]
        kept = np.isin(np.arange(len(data)), noise.outliers, invert=True)[rows]
        self.weights = [1 / deviation(data.y), kept / deviation(data.y)]
        kind = NOISES[noise.kind]
        self.weights.append(kept / kind(data, np.arange(len(data))[rows]).unit)
        with np.errstate(all="ignore"):
            self.allowed = [
                max(ROUNDING * rms(w * (self.model - y)), EXACT / 10) for w in self.weights
            ]

    def is_harmless(self, digits: dict[str, int], shared_by: int = 1) -> bool:
        """Whether the formula hardly changes if these constants are rounded to so many digits. The
        change may use up one part in `shared_by` of what is allowed.
        """
        rounded = {name: float(f"{self.constants[name]:.{n - 1}e}") for name, n in digits.items()}
        with np.errstate(all="ignore"):
            gap = (
                evaluate(filled(self.formula, self.constants | rounded), self.columns) - self.model
            )
            moves = (shared_by * rms(weight * gap) for weight in self.weights)
            return all(move <= allowed for move, allowed in zip(moves, self.allowed, strict=True))
