"""A Gaussian process through the rows: it stands in for a law that is smooth but not known."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from proged_widgets.fitting.noise.smooth import polynomials
from proged_widgets.loading import library

# These numbers are choices. The numbers of rows keep a fit within a fraction of a second.
TUNED_ROWS, FITTED_ROWS = 160, 800
SPARED = 0.15  # the share of the rows on which it is tested
WIDE = 4.0  # the ratio of a column's ends, from which its logarithm may be used
SHARPNESS, NUGGET = (-6.0, 3.0), (-25.0, 0.0)  # bounds of their logarithms
TUNING = {"maxfun": 25, "ftol": 1e-3}  # how hard SciPy looks for both
MOST_TERMS = 64  # of the polynomial by which scales are compared

# Each with its inverse and its derivative.
_SCALES: dict[str, tuple[Callable[[np.ndarray], np.ndarray], ...]] = {
    "even": (np.positive, np.positive, np.ones_like),
    "sinh": (np.arcsinh, np.sinh, lambda x: 1 / np.hypot(x, 1)),
    "square": (np.square, lambda u: np.sqrt(np.abs(u)), lambda x: 2 * x),
    "inverse": (np.reciprocal, np.reciprocal, lambda x: -(x**-2)),
    "log": (np.log, np.exp, np.reciprocal),
}


class _Axis(NamedTuple):
    """A scale for a column: one of _SCALES, in units of `knee`, with mean 0 and spread 1."""

    kind: str
    knee: float
    middle: float = 0.0
    spread: float = 1.0

    @classmethod
    def all_of(cls, x: np.ndarray) -> list[_Axis]:
        """The scales on which a column can be put, given its signs."""
        knee = float(np.median(np.abs(x)) or np.abs(x).max() or 1)
        axes = [cls("even", knee), cls("sinh", knee)]
        if x.min() > 0 or x.max() < 0:
            axes += [cls(kind, math.copysign(knee, x[0])) for kind in ("square", "inverse", "log")]
        return [one._replace(middle=one(x).mean(), spread=one(x).std() or 1.0) for one in axes]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return (_SCALES[self.kind][0](x / self.knee) - self.middle) / self.spread

    def back(self, u: np.ndarray) -> np.ndarray:
        """The values at these places on the scale."""
        return self.knee * _SCALES[self.kind][1](u * self.spread + self.middle)

    def unit(self, x: np.ndarray) -> np.ndarray:
        """The change in each value that counts as 1 on the scale."""
        return self.spread * self.knee / _SCALES[self.kind][2](x / self.knee)


class Surrogate:
    """Fitted to the first rows of x (a row for each input) and y, which come in random order.

    The share `spared` of the rows, at their end, is not fitted. `residuals` has its errors on all
    rows, and `misses` those on the spared ones. `sharpness` is the log of one over each input's
    length scale, and may be given as a start.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        x: np.ndarray,
        y: np.ndarray,
        sharpness: np.ndarray | None = None,
        spared: float = SPARED,
    ) -> None:
        self._axes, self._target = _smoothest_axes(x, y)
        self._u = u = np.array([axis(row) for axis, row in zip(self._axes, x, strict=True)])
        self._du = 1 / np.array([axis.unit(row) for axis, row in zip(self._axes, x, strict=True)])
        t = self._target(y)
        self.unit = self._target.unit(y)
        n = min(FITTED_ROWS, int((1 - spared) * len(y)))
        self.sharpness, nugget = _tuned(u[:, :TUNED_ROWS], t[:TUNED_ROWS], sharpness)
        self._kernel = _kernel(u * np.exp(self.sharpness)[:, None], n)
        self._weights = _solved(self._kernel[:n], t[:n], nugget)
        self.residuals = (self._kernel @ self._weights - t) * self.unit
        self.misses = self.residuals[n:]

    @cached_property
    def error(self) -> float:
        """About twice the median of the `misses`, on a scale on which y has spread 1."""
        relative = self.misses / self.unit[len(self._weights) :]
        return max(2 * float(np.median(np.abs(relative))), 1e-8)

    def slopes(self, n: int) -> np.ndarray:
        """The derivative of y by each input, on the first n rows."""
        centres = self._u[:, : len(self._weights)] * self._weights
        kernel = self._kernel[:n]
        pull = centres @ kernel.T - self._u[:, :n] * (kernel @ self._weights)
        return pull * np.exp(2 * self.sharpness)[:, None] * self._du[:, :n] * self.unit[:n]

    def along(self, at: int, x: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Curves in one input: the predicted y [row, point] on these rows, with the input at
        position `at` set to each value in `x`. Their usual errors come second.
        """
        n = len(self._weights)
        scaled = self._u * np.exp(self.sharpness)[:, None]
        others = np.delete(scaled, at, axis=0)
        gaps = self._axes[at](x)[:, None] * np.exp(self.sharpness[at]) - scaled[at, :n]
        near = _kernel(np.hstack([others[:, :n], others[:, rows]]), n)[n:]
        y = self._target.back((near * self._weights) @ np.exp(-0.5 * gaps**2).T)
        return y, np.abs(self.error * self._target.unit(y))


def _smoothest_axes(x: np.ndarray, y: np.ndarray) -> tuple[list[_Axis], _Axis]:
    """The scales of the inputs and of y on which a polynomial does best, chosen one by one."""
    table = np.vstack([x, y])[:, : 2 * TUNED_ROWS]
    options = [*map(_Axis.all_of, [*x, y])]
    is_wide = [
        len(own) > 2 and WIDE * abs(row).min() < abs(row).max()
        for own, row in zip(options, x, strict=False)
    ]
    axes = [own[-1 if wide else 0] for own, wide in zip(options, [*is_wide, False], strict=True)]

    def roughness(axes: list[_Axis]) -> float:
        *u, t = (axis(row) for axis, row in zip(axes, table, strict=True))
        basis = polynomials(
            np.array(u), np.array(u), min(4 + 14 * len(u), max(len(t) // 4, 2), MOST_TERMS)
        )
        shares = np.linalg.solve(basis.T @ basis + 1e-9 * np.eye(basis.shape[1]), t @ basis)
        return float(np.median(np.abs((t - basis @ shares) * axes[-1].unit(table[-1]))))

    for at in (len(x), *np.flatnonzero(is_wide), len(x)):
        axes = min(
            (
                [*axes[:at], one, *axes[at + 1 :]]
                for one in options[at]
                if at == len(x) or one.kind not in ("square", "inverse")
            ),
            key=roughness,
        )
    return axes[:-1], axes[-1]


def _kernel(u: np.ndarray, n: int) -> np.ndarray:
    """The covariance of every row with each of the first n."""
    half = 0.5 * (u * u).sum(axis=0)
    exponent = u.T @ u[:, :n]
    exponent -= half[:, None]
    exponent -= half[:n]
    return np.exp(exponent, out=exponent)


def _solved(kernel: np.ndarray, t: np.ndarray, nugget: float) -> np.ndarray:
    """The weight of each row in a Gaussian process through the targets t. The nugget, a variance
    added to the diagonal, is raised if rounding makes the kernel singular.
    """
    linalg = library("scipy.linalg")
    try:
        root = linalg.cho_factor(kernel + nugget * np.eye(len(t)), overwrite_a=True)
        return linalg.cho_solve(root, t)
    except linalg.LinAlgError:
        return _solved(kernel, t, 100 * nugget)


def _tuned(u: np.ndarray, t: np.ndarray, start: np.ndarray | None) -> tuple[np.ndarray, float]:
    """The sharpness of each input and the nugget under which the scaled inputs u and targets t are
    likeliest. `start` is a first guess at the sharpness.
    """
    linalg = library("scipy.linalg")
    n = len(t)
    gaps = ((u[:, :, None] - u[:, None]) ** 2).reshape(len(u), -1)

    def loss(logs: np.ndarray) -> tuple[float, np.ndarray]:
        rates = np.exp(2 * logs[:-1])
        nugget = math.exp(4 * logs[-1])
        kernel = np.exp(-0.5 * rates @ gaps).reshape(n, n)
        root = linalg.cho_factor(kernel + nugget * np.eye(n), lower=True, check_finite=False)
        weights = linalg.cho_solve(root, t, check_finite=False)
        squares = t @ weights + 1e-300
        inverse = np.tril(linalg.lapack.dpotri(root[0], lower=True)[0])
        pull = np.outer(weights, weights / squares) - 2 * inverse / n  # the diagonal has no gaps
        by_nugget = 2 * nugget * (np.trace(inverse) / n - weights @ weights / squares)
        slopes = np.append(0.5 * rates * (gaps @ (pull * kernel).ravel()), by_nugget)
        return 0.5 * math.log(squares) + np.log(np.diag(root[0])).mean(), slopes

    first = np.full(len(u), -0.5 * math.log(2 * len(u))) if start is None else start
    bounds = [*[SHARPNESS] * len(u), np.divide(NUGGET, 4)]
    minimize = library("scipy.optimize").minimize
    logs = minimize(loss, [*first, -2.5], jac=True, bounds=bounds, options=TUNING).x
    return logs[:-1], math.exp(4 * logs[-1])
