"""Fast waves that are no sine of one product of variables: waves in two variables, and waves whose
phase follows a law of its own.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from proged_widgets.algebra.tree import Expr, apply, constant, variable
from proged_widgets.fitting.rermse import rms
from proged_widgets.loading import library
from proged_widgets.search.strategies.guided.context import (
    FEWEST_ROWS,
    Columns,
    Context,
    Inner,
    Steps,
)
from proged_widgets.tidying.rewrites.parts import scaled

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
    """Propose plane waves in each pair of variables, and then waves in one variable whose phase is
    searched for.
    """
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
    """The strongest wave of y across two variables, if it is strong. If a like wave runs against
    it, their standing wave follows.
    """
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
    a, b = map(scaled, map(variable, pair), rates)
    height = 2 * abs(spectrum[i, j]) * rms(y)
    yield scaled(_cosine(apply("+", a, b), one), height)
    if abs(spectrum[-i, j]) > abs(spectrum[i, j]) / 2:
        standing = apply("*", _cosine(a, (one - other) / 2), _cosine(b, (one + other) / 2))
        yield scaled(standing, 2 * height)


def _cosine(argument: Expr, phase: float) -> Expr:
    """The formula of cos(argument + phase), written as a sine."""
    return apply(
        "sin", apply("+", argument, constant(math.remainder(phase + math.pi / 2, math.tau)))
    )


def _demodulated(
    context: Context, name: str, x: np.ndarray, y: np.ndarray, level: Expr
) -> Steps[None]:
    """If y swings with an even height along x, search a law for its phase, and propose the waves
    with that phase.

    The phase is that of the analytic signal. `y` has had its mean `level` subtracted.
    """
    places, first = np.unique(x, return_index=True)
    if len(places) < FEWEST_ROWS or rms(np.diff(y[first])) > rms(y) / 2:
        return
    grid = np.linspace(places[0], places[-1], GRID)
    curve = library("scipy.interpolate").CubicSpline(places, y[first])
    signal = library("scipy.signal").hilbert(curve(grid), 2 * GRID)[:GRID]
    inside = slice(int(ENDS * GRID), -int(ENDS * GRID), 8)
    phase = np.unwrap(np.angle(signal))[inside]
    height = abs(signal[inside])
    unevenness = height.std() / height.mean()
    if np.ptp(phase) < FEWEST_CYCLES * math.tau or unevenness > UNEVEN:
        return
    errors = np.full(len(phase), unevenness)
    inner = Inner(context, {name: grid[inside]}, phase + math.pi / 2, ("curves",), errors)
    while not inner.is_done(PATIENCE):
        yield [apply("+", scaled(apply("sin", one), height.mean()), level) for one in inner.step()]
