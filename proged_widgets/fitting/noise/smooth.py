"""Polynomials, which stand in for a law that is not known."""

from __future__ import annotations

from itertools import combinations_with_replacement, count, islice

import numpy as np

from proged_widgets.fitting.noise.model import Measurements, Noise
from proged_widgets.fitting.noise.outliers import MOST

# These numbers are choices. They only decide where a search starts.
MOST_CELLS = 200_000  # rows times groups
STAND_OUT = 2.5  # how many times further off than any other row a plain outlier is
FAR_OUT = 8  # and how many times further off than the median row
MOST_TERMS, ROWS_PER_TERM = 20, 4  # of the rough curve
MOST_TERMS_OF_ALL = 200  # of the curves of all groups together
REWEIGHTINGS = 8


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
    """The positions of the rows that stand far out from a rough polynomial curve. A search starts
    without them, before it knows any law.
    """
    if rows.n * (rows.group_count - 1) > MOST_CELLS:
        return ()
    terms = min(max(rows.n // ROWS_PER_TERM, 2), 3 + 3 * len(rows.x), MOST_TERMS)
    y, weight = rows.weighted(Noise(rows.kinds[0]))
    basis = polynomials(rows.x, rows.x, terms) * (weight / weight.max())[:, None]
    y = (y - np.median(y)) * weight
    if rows.group_count > 1:  # a curve for each
        own = rows.groups[:, None] == np.arange(rows.group_count)
        terms = max(
            min(
                terms,
                rows.n // rows.group_count // ROWS_PER_TERM,
                MOST_TERMS_OF_ALL // rows.group_count,
            ),
            2,
        )
        basis = (basis[:, :terms, None] * own[:, None]).reshape(rows.n, -1)
    misses = np.abs(y)
    for _ in range(REWEIGHTINGS):  # toward least absolute residuals, which outliers hardly move
        pull = basis.T / np.maximum(misses, np.median(misses) / 3 + 1e-12)
        misses = np.abs(y - basis @ np.linalg.lstsq(pull @ basis, pull @ y, rcond=None)[0])
    most = min(int(MOST * rows.n), rows.n - rows.trusted.sum())
    order = np.argsort(np.where(rows.trusted, 0, -misses))[: most + 1]
    worst = misses[order]
    apart = (worst[:-1] > STAND_OUT * worst[1:]) & (worst[:-1] > FAR_OUT * np.median(misses) + 1e-9)
    return tuple(sorted(order[: np.flatnonzero(apart).max(initial=-1) + 1].tolist()))
