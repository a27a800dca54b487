"""Error bars on the inputs, turned into error bars on the target.

An error in x moves y by the slope of the law times that error. So each row gets one *combined* bar,
from the bar of y and those moves. A search needs these before it knows the law, and takes the
slopes from a rough curve. A fit that is shown uses its own slopes, at the points of its curve that
are nearest to the measurements. Repeated until it settles, that is orthogonal distance regression
(Britt and Luecke, 1973).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from proged_widgets.algebra.tree import Expr, variables
from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.formula.model import stacked, values_of_constants
from proged_widgets.fitting.noise.surrogate import FITTED_ROWS, Surrogate
from proged_widgets.fitting.rermse import EXACT, deviation, rms
from proged_widgets.loading import library

# These numbers are choices.
STEPS = 12  # toward the nearest point of a curve
ARRIVED = 1e-5  # of an error bar: a shorter step is not taken
LEAST_SCATTER = 0.1  # the least bar of a target without bars, as a share of the usual move


@np.errstate(all="ignore")
def with_rough_bars(data: Dataset) -> Dataset:
    """The data with combined error bars on the target, from the slopes of a rough curve."""
    if not data.input_sigma:
        return data
    places = np.array([*data.internal.leaves.values()], float)
    some = np.random.default_rng(0).permutation(len(data))[:FITTED_ROWS]
    curve = Surrogate(places[:, some], data.y[some], spared=0)
    slopes = np.nan_to_num(curve.slopes(len(some)))
    scaled = places.T / (places.std(axis=1) + 1e-300)
    nearest = library("scipy.spatial").KDTree(scaled[some]).query(scaled)[1]
    own = [slopes[data.inputs.index(name), nearest] * x for name, x in data.input_sigma.items()]
    moves = np.hypot.reduce(np.abs(own))
    bars = data.sigma
    if bars is None:
        bars = _scatter(curve.residuals, moves[some], len(data.inputs) + 1, data)
    return data.internal.changed(sigma=np.hypot(bars, moves), input_sigma={})


@np.errstate(all="ignore")
def at_nearest_points(data: Dataset, formula: Expr, outliers: Sequence[int] = ()) -> Dataset:
    """The data with each row moved along a formula's tangent, to the nearest point of its curve.

    The rows then have exact inputs, and combined error bars. A row's residual over its bar is its
    distance from the curve, measured in the error bars of all its columns.
    """
    if not data.input_sigma:
        return data
    names = [name for name in data.input_sigma if name in variables(formula)]
    columns = [*map(data.inputs.index, names)]
    constants = {name: np.float64(value) for name, value in values_of_constants(formula).items()}
    x = data.X[:, columns].T
    x_bars = np.reshape([data.input_sigma[name] for name in names], x.shape)

    def curve(shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals with each input moved by `shifts` bars, and the slopes times the bars."""
        moved = dict(zip(names, x + shifts * x_bars, strict=True))
        leaves = data.internal.leaves | moved | constants
        values, slopes = stacked(formula, leaves, names, data.y.shape)
        return data.y - values, np.where(np.isfinite(slopes), slopes, 0) * x_bars

    shifts = np.zeros(x.shape)
    residuals, moves = curve(shifts)
    bars = data.sigma
    if bars is None:
        kept = np.delete(np.arange(len(data)), list(outliers))
        bars = _scatter(residuals[kept], np.linalg.norm(moves, axis=0)[kept], len(constants), data)
    stride = np.ones(len(data))  # the share of a full step that each row takes
    for _ in range(STEPS):
        along_tangent = residuals + (moves * shifts).sum(axis=0)
        aim = moves / bars * (along_tangent / bars) / (1 + ((moves / bars) ** 2).sum(axis=0))
        trial = shifts + stride * (aim - shifts)
        if not (np.abs(trial - shifts) > ARRIVED).any():
            break
        new_residuals, new_moves = curve(trial)
        gain = (residuals / bars) ** 2 - (new_residuals / bars) ** 2
        is_nearer = gain >= (trial**2 - shifts**2).sum(axis=0)
        stride = np.where(is_nearer, stride, stride / 2)
        shifts = np.where(is_nearer, trial, shifts)
        residuals = np.where(is_nearer, new_residuals, residuals)
        moves = np.where(is_nearer, new_moves, moves)
    nearest = data.X.copy()
    nearest[:, columns] = (x + shifts * x_bars).T
    return data.internal.changed(
        X=nearest,
        y=data.y + (moves * shifts).sum(axis=0),
        sigma=bars * np.sqrt(1 + ((moves / bars) ** 2).sum(axis=0)),
        input_sigma={},
    )


def _scatter(residuals: np.ndarray, moves: np.ndarray, fitted: int, data: Dataset) -> np.ndarray:
    """For a target without error bars: the one bar that it needs beside the inputs' `moves`, so
    that χ² equals the degrees of freedom (Paule and Mandel, 1982).

    `fitted` is the number of constants behind the residuals.
    """
    freedom = max(len(residuals) - fitted, 1)
    low = max(LEAST_SCATTER * rms(moves), EXACT * deviation(data.y))
    high = max(low, rms(residuals) * len(residuals))
    for _ in range(50):
        middle = low * np.sqrt(high / low)
        if np.sum((residuals / np.hypot(middle, moves)) ** 2) > freedom:
            low = middle
        else:
            high = middle
    return np.full(len(data), low)
