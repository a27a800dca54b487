"""Polynomials, which stand in for a law that is not known."""

from __future__ import annotations

from itertools import combinations_with_replacement, count, islice

import numpy as np

from proged_widgets.fitting.noise.model import Measurements, Noise

MOST_CELLS = 200_000  # rows times groups
STAND_OUT = 2.5  # how many times further off than any other row a plain outlier is


def polynomials(x: np.ndarray, like: np.ndarray, n: int, fading: float = 1.0) -> np.ndarray:
    """The first n products of Chebyshev polynomials at x, a column each, on the range of `like`.

    Each degree multiplies a column by `fading`.
    """
    low = like.min(axis=1, keepdims=True)
    span = np.ptp(like, axis=1, keepdims=True)
    u = np.where(span > 0, 2 * (x - low) / np.where(span > 0, span, 1) - 1, 0.0)
    inputs = np.flatnonzero(span).tolist() or [0]
    products = islice((c for d in count() for c in combinations_with_replacement(inputs, d)), n)
    degrees = np.array([np.bincount(np.array(c, int), minlength=len(x)) for c in products])
    values = np.polynomial.chebyshev.chebvander(u, degrees.max())
    columns = np.prod([values[at][:, degrees[:, at]] for at in inputs], axis=0)
    return columns * fading ** degrees.sum(axis=1)


def plain_outliers(rows: Measurements) -> tuple[int, ...]:
    """The rows that stand far out from a rough curve. A search starts without them."""
    if rows.n * (rows.group_count - 1) > MOST_CELLS:
        return ()
    terms = min(max(rows.n // 4, 2), 3 + 3 * len(rows.x), 20)
    y, weight = rows.weighted(Noise(rows.kinds[0]))
    basis = polynomials(rows.x, rows.x, terms) * (weight / weight.max())[:, None]
    y = (y - np.median(y)) * weight
    if rows.group_count > 1:  # a curve for each
        own = rows.groups[:, None] == np.arange(rows.group_count)
        terms = max(min(terms, rows.n // rows.group_count // 4, 200 // rows.group_count), 2)
        basis = (basis[:, :terms, None] * own[:, None]).reshape(rows.n, -1)
    misses = np.abs(y)
    for _ in range(8):  # toward the least absolute residuals, which outliers hardly move
        pull = basis.T / np.maximum(misses, np.median(misses) / 3 + 1e-12)
        misses = np.abs(y - basis @ np.linalg.lstsq(pull @ basis, pull @ y, rcond=None)[0])
    order = np.argsort(-misses * ~rows.trusted)[: min(rows.n // 5, rows.n - rows.trusted.sum()) + 1]
    worst = misses[order]
    apart = (worst[:-1] > STAND_OUT * worst[1:]) & (worst[:-1] > 8 * np.median(misses) + 1e-9)
    return tuple(sorted(order[: np.flatnonzero(apart).max(initial=-1) + 1].tolist()))
