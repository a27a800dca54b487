"""The rows that a search sees, and how well they speak for an equation."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.postfix import CONST, NUM, Code, encode
from proged_widgets.algebra.tree import Expr, constant
from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.charges import doubtful_numbers, number_charges
from proged_widgets.fitting.programs import THOROUGH, constants_in, fitted_form, values_of
from proged_widgets.fitting.rermse import EXACT, deviation, rms, same_function
from proged_widgets.kernels.least_squares import Effort
from proged_widgets.kernels.workspace import Rows

RANKED_ROWS = 1250  # a larger table is ranked on a sample; reported errors use every row
ROUNDING_ULPS = 4  # what a few operations leave in the last place of y
HOLD_OUT_FROM = 50  # rows


class Fit(NamedTuple):
    """A canonical program with fitted constants.

    `score` is its log-likelihood less the charges for constants and numbers. `relative` says that
    the noise is taken as a share of y, and `misfit` is the size of that noise.
    """

    key: int
    code: Code
    error: float
    score: float
    misfit: float
    relative: bool


def all_rows(data: Dataset) -> Rows:
    """The whole of a table, weighted so that the sum of squares is ReRMSE squared."""
    weight = np.full(len(data), 1 / deviation(data.y) / math.sqrt(len(data)))
    return Rows(np.array(data.X.T, order="C"), np.array(data.y), weight, 0, len(data))


def _ranked_rows(data: Dataset, seed: int) -> np.ndarray:
    """The rows in random order, or a sample of them that shows where a formula is undefined."""
    order = np.random.default_rng(seed).permutation(len(data))[:RANKED_ROWS]
    missed = sorted({row for x in data.X.T for row in _rare_signs(x, order)})
    order[RANKED_ROWS // 2 :][: len(missed)] = missed  # searched, but not among the screened
    if np.ptp(data.y[order]) == 0:  # a sample that missed a rare value has no scale
        order[0] = np.argmax(data.y != data.y[order[0]])
    return order


def _rare_signs(x: np.ndarray, sample: np.ndarray) -> list[int]:
    """A row for each sign, zero included, that a column has and its sample lacks."""
    signs = np.sign(x)
    lacking = (signs == sign for sign in (-1, 0, 1) if sign not in signs[sample])
    return [int(np.argmax(rows)) for rows in lacking if rows.any()]


class Likelihood:
    """A dataset's rows in random order. Strategies search the first `n_searched` of the `n`."""

    def __init__(self, data: Dataset, seed: int) -> None:
        order = _ranked_rows(data, seed)
        self.data, self.columns, self.n = data, data.inputs, len(order)
        self.x, self.y = np.array(data.X[order].T, order="C"), np.array(data.y[order])
        self.by_name = dict(zip(self.columns, self.x, strict=True))
        self.n_searched = self.n - self.n // 5 if self.n >= HOLD_OUT_FROM else self.n
        self.sigma = deviation(data.y)
        size = np.abs(self.y)
        # On a large offset y has fewer digits that vary, and to fit their rounding is no merit.
        self.floor = max(EXACT, ROUNDING_ULPS * math.ulp(size.max()) / self.sigma)
        self.one_signed = bool(self.y.min() > 0 or self.y.max() < 0)
        self.allows_relative = self.one_signed and size.max() > 3 * size.min()
        self._weights = {False: np.full(self.n, 1 / self.sigma / math.sqrt(self.n))}
        if self.allows_relative:
            self._weights[True] = 1 / np.maximum(size, 1e-300) / math.sqrt(self.n)
            self._log_size, self._log_spread = np.log(size).mean(), np.log(size).std()

    def rows(self, relative: bool = False, n: int | None = None) -> Rows:
        """The first n rows, weighted for absolute or relative noise."""
        return Rows(self.x, self.y, self._weights[relative], 0, n or self.n)

    def screening(self, n: int) -> Rows:
        """A few rows on their own, weighted so that their sum of squares is ReRMSE squared."""
        n = min(n, self.n_searched)
        sigma = deviation(self.y[:n]) if np.ptp(self.y[:n]) else self.sigma
        weight = np.full(n, 1 / sigma / math.sqrt(n))
        return Rows(self.x[:, :n].copy(), self.y[:n].copy(), weight, 0, n)

    def values(self, expr: Expr, x: np.ndarray | None = None) -> np.ndarray:
        """An expression's values on these inputs, by default the ranked rows'."""
        return values_of(encode(expr, self.columns), self.x if x is None else x)[0]

    def fit(
        self, code: Code, relative: bool, starts: int = 0, effort: Effort = THOROUGH
    ) -> Fit | None:
        """A program fitted to the ranked rows under one kind of noise; None if undefined."""
        form, key, squares = fitted_form(code, self.rows(relative), starts, effort)
        return self.measure(key, form, relative) if squares < 2 * effort.goal else None

    def best_fit(self, code: Code, starts: int = 0) -> Fit | None:
        """A program fitted under the kind of noise that suits it, with its least error."""
        plain = self.fit(code, False, starts)
        if plain is None or not self.allows_relative:
            return plain
        own = code if starts == 0 and plain.error > 1e-3 else plain.code
        relative = self.fit(own, True)
        if relative is None or relative.score <= plain.score:
            return plain
        return relative._replace(error=min(plain.error, relative.error))

    def measure(self, key: int, code: Code, relative: bool) -> Fit | None:
        """A program scored with the constants that it has."""
        model = values_of(code, self.x)[0]
        with np.errstate(all="ignore"):
            error = rms((model - self.y) / self.sigma)
            misfit = rms(np.log(model / self.y)) if relative else error
        if error == math.inf or misfit == math.inf:
            return None
        score = self.score(code, constants_in(code), misfit, relative)
        return Fit(key, code, error, score, misfit, relative)

    def score(self, code: Code, k: int, misfit: float, relative: bool) -> float:
        """The log-likelihood at the best noise level, less the charges for k constants and numbers.

        A constant is charged BIC, and the digits that so close a fit needs. On few rows the
        small-sample term of AICc is added.
        """
        log_digits = math.log(max(misfit, self.floor) / (self._log_spread if relative else 1))
        charge = 0.5 * math.log(self.n) - min(log_digits, 0.0)
        charges = k * charge + k * (k + 1) / max(self.n - k - 1, 1) + relative
        charges += number_charges(code, charge, self._firmness(code, misfit, relative))
        return -self.n * self.log_noise(misfit, relative) - charges

    def _firmness(self, code: Code, misfit: float, relative: bool) -> list[float]:
        """For each doubtful number, the log of its size over its standard error."""
        places = doubtful_numbers(code)
        if not places or misfit < EXACT:
            return [math.inf] * len(places)
        freed, n = code.copy(), min(self.n, 128)
        freed["op"][code["op"] == CONST], freed["op"][places] = NUM, CONST
        slopes = values_of(freed, np.ascontiguousarray(self.x[:, :n]), slopes=True)[1:]
        with np.errstate(all="ignore"):
            effects = slopes * code["value"][places, None] * self._weights[relative][:n]
            sizes = np.linalg.norm(np.nan_to_num(effects), axis=1) * self.n / math.sqrt(n)
            return np.log(sizes / misfit).tolist()

    def log_noise(self, misfit: float, relative: bool) -> float:
        """The log of the noise in units of y's spread, on which the two kinds compare."""
        scale = self._log_size - math.log(self.sigma) if relative else 0.0
        return math.log(max(misfit, self.floor)) + scale

    def null_score(self) -> float:
        """The score of y = constant."""
        fit = self.best_fit(encode(constant(1.0), ()))
        return fit.score if fit else 0.0

    def same_function(self, a: Fit, b: Fit) -> bool:
        """Whether two fits are one function. Most pairs are told apart by their errors alone."""
        return math.isclose(a.error, b.error, rel_tol=1e-2, abs_tol=EXACT) and same_function(
            values_of(a.code, self.x)[0], values_of(b.code, self.x)[0], self.y
        )

    def is_exact(self, fit: Fit) -> bool:
        """Whether nothing is left to explain, in the smallest values of y either."""
        if fit.error >= EXACT or not self.allows_relative:
            return fit.error < EXACT
        return fit.relative and fit.misfit < 1e-7 or fit.error < 1e-14
