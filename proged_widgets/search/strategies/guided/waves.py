"""Fast waves that no sine of one product follows: those in two variables, and those whose phase
has a law of its own."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from proged_widgets.algebra.tree import Expr, apply, constant, variable
from proged_widgets.fitting.rermse import rms
from proged_widgets.search.strategies.guided.context import (
    FEWEST_ROWS,
    Columns,
    Context,
    Inner,
    Steps,
)

BINS = 96  # along each side of a periodogram in two variables
PADDING = 3
MOST_PAIRS = 28  # of variables
STRONG = 0.1  # the share of the variance that a peak must have
GRID = 2048  # points, to which a curve in one variable is interpolated
FEWEST_CYCLES = 4  # of such a curve
UNEVEN = 0.25  # how much its height may vary
ENDS = 0.06  # the share of the range, at each end, on which a phase is unsure
PATIENCE = 30_000  # proposals without a new leader


def by_waves(context: Context) -> Steps[None]:
    """Look for both kinds in the target itself."""
    columns, y = context.table()
    if len(y) < FEWEST_ROWS or not context.functions(["sin"]):
        return
    level = constant(float(y.mean()))
    y = y - y.mean()
    for pair in islice(combinations(columns, 2), MOST_PAIRS):
        if found := list(_plane_waves({name: columns[name] for name in pair}, y)):
            yield [apply("+", wave, level) for wave in found]
    yield ()
    for name, x in columns.items():
        yield from _demodulated(context, name, x, y, level)


def _plane_waves(pair: Columns, y: np.ndarray) -> Iterator[Expr]:
    """The strongest wave across two variables; and the standing wave, if one runs against it."""
    x = np.array([*pair.values()])
    size = PADDING * BINS
    low = x.min(axis=1)
    step = np.ptp(x, axis=1) / (BINS - 1)
    grid = np.zeros((size, size))
    np.add.at(grid, tuple(np.rint((x.T - low) / step).astype(int).T), y / rms(y) / len(y))
    spectrum = np.fft.rfft2(grid)
    cycles = np.fft.fftfreq(size)
    i, j = np.unravel_index(abs(spectrum).argmax(), spectrum.shape)
    if 2 * abs(spectrum[i, j]) ** 2 < STRONG or min(abs(cycles[[i, j]])) * BINS < 1:
        return
    rates = math.tau * cycles[[i, j]] / step
    one, other = np.angle(spectrum[[i, -i], j]) - np.array([[1, 1], [-1, 1]]) * rates @ low
    a, b = (apply("*", constant(k), variable(n)) for k, n in zip(rates, pair, strict=True))
    height = 2 * abs(spectrum[i, j]) * rms(y)
    yield apply("*", constant(height), _cosine(apply("+", a, b), one))
    if abs(spectrum[-i, j]) > abs(spectrum[i, j]) / 2:
        standing = apply("*", _cosine(a, (one - other) / 2), _cosine(b, (one + other) / 2))
        yield apply("*", constant(2 * height), standing)


def _cosine(argument: Expr, phase: float) -> Expr:
    return apply(
        "sin", apply("+", argument, constant(math.remainder(phase + math.pi / 2, math.tau)))
    )


def _demodulated(
    context: Context, name: str, x: np.ndarray, y: np.ndarray, level: Expr
) -> Steps[None]:
    """If y swings evenly along this variable, search the phase of its analytic signal."""
    from scipy.interpolate import CubicSpline
    from scipy.signal import hilbert

    places, first = np.unique(x, return_index=True)
    if len(places) < FEWEST_ROWS or rms(np.diff(y[first])) > rms(y) / 2:
        return
    grid = np.linspace(places[0], places[-1], GRID)
    signal = hilbert(CubicSpline(places, y[first])(grid), 2 * GRID)[:GRID]
    inside = slice(int(ENDS * GRID), -int(ENDS * GRID), 8)
    phase = np.unwrap(np.angle(signal))[inside]
    height = abs(signal[inside])
    unevenness = height.std() / height.mean()
    if np.ptp(phase) < FEWEST_CYCLES * math.tau or unevenness > UNEVEN:
        return
    errors = np.full(len(phase), unevenness)
    inner = Inner(context, {name: grid[inside]}, phase + math.pi / 2, ("curves",), errors)
    while not inner.is_done(PATIENCE):
        waves = (apply("sin", found) for found in inner.step())
        yield [apply("+", apply("*", constant(height.mean()), wave), level) for wave in waves]
