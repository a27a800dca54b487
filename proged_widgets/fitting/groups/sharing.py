"""Which of a law's constants the groups share.

Every constant begins as each group's own. They are then shared one by one, the most alike first,
and the most probable stage is kept. An own constant's values scatter about their mean by an unknown
amount, so they cost what it takes to state that scatter.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from proged_widgets.fitting.noise.inference import Trial, tried
from proged_widgets.fitting.noise.model import GROWING, Measurements, Noise, log_gaussian

# From the constants [group, constant]: the values [row] and their derivatives [row, constant].
Curves = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

SCATTER = 3.0  # nats for a constant's differing at all
HOPELESS = 25.0  # nats behind the best stage, beyond which no more is shared
STEPS, GAIN = 12, 1e-6  # of a descent: at most so many, each lowering the squares by this share
RIDGE = 1e-12


class Stage(NamedTuple):
    """Constants [group, constant], with their values and weighted residuals and slopes."""

    constants: np.ndarray
    own: np.ndarray  # whether each constant is each group's own
    values: np.ndarray
    residuals: np.ndarray
    slopes: np.ndarray
    squares: float

    @property
    def extra(self) -> int:
        """How many more constants it has than one curve."""
        return (len(self.constants) - 1) * int(self.own.sum())


class JointFit:
    """Least squares on all groups at once, under some noise. `near` is a model to weigh rows by."""

    def __init__(
        self, curves: Curves, rows: Measurements, noise: Noise, near: np.ndarray | None = None
    ) -> None:
        self.curves = curves
        self.rows = rows
        self.noise = noise
        self.y, self.weight = rows.weighted(noise, near)
        self._sum = csr_array(
            (np.ones(rows.n), (rows.groups, np.arange(rows.n))), (rows.group_count, rows.n)
        )

    def at(self, constants: np.ndarray, own: np.ndarray) -> Stage:
        """The stage with these constants."""
        values, slopes = self.curves(constants)
        residuals = (self.y - values) * self.weight
        slopes = slopes * self.weight[:, None]
        slopes[~(np.abs(slopes) < 1e140)] = 0.0
        squares = float(residuals @ residuals)
        return Stage(constants, own, values, residuals, slopes, squares if squares >= 0 else np.inf)

    def descend(self, stage: Stage, steps: int = STEPS, gain: float = GAIN) -> Stage:
        """The optimum next to a stage, by Levenberg and Marquardt."""
        damping, blocks = 0.0, None
        for _ in range(steps if stage.squares < math.inf and stage.own.size else 0):
            blocks = blocks or self._blocks(stage)
            constants, predicted = _solved(stage, blocks, stage.own, damping)
            if not stage.squares - predicted > gain * stage.squares + 1e-31:
                break
            if (new := self.at(constants, stage.own)).squares < stage.squares:
                stage = new
                damping = damping / 10
                blocks = None
            else:
                damping = 10 * damping + 1e-3
        return stage

    def stages(self, start: np.ndarray) -> Iterator[tuple[float, float, Stage]]:
        """From no constant shared to all: the log evidence, the cost of scatter, and the stage."""
        stage = self.descend(self.at(start, np.ones(start.shape[1], bool)))
        while stage.squares < math.inf:
            blocks = self._blocks(stage)
            order, losses = _scatter(stage, blocks[0])
            yield *self._evidence(stage, losses), stage
            if not len(order):
                return
            own = stage.own & (np.arange(len(stage.own)) != order[0])
            guess = _solved(stage, blocks, own)[0]
            middle = np.where(own, stage.constants, np.median(stage.constants, axis=0))
            starts = (self.at(constants, own) for constants in (guess, middle))
            stage = self.descend(min(starts, key=attrgetter("squares")))

    def _evidence(self, stage: Stage, losses: np.ndarray) -> tuple[float, float]:
        """Its log, up to a term that all stages share, and the part that pays for scatter.

        `losses` has the squares that sharing the own constants in turn would add. Over the noise,
        and for each group beyond the first, that is Fisher's F.
        """
        others = len(stage.constants) - 1
        n = self.rows.n - len(self.noise.outliers)
        if (freedom := n - len(stage.own) - stage.extra) < 1 and stage.extra:
            return -math.inf, math.inf
        squares = max(stage.squares, self.rows.floor**2)
        variance = squares / max(freedom, 1)
        f = np.maximum(np.nan_to_num(losses / max(others, 1) / variance, nan=1e300), 1)
        cost = float(np.sum(others * (1 + np.log(f)) / 2 + SCATTER))
        log = log_gaussian(squares, freedom) - stage.extra * math.log(math.tau * variance) / 2
        return float(log) - cost, cost

    def _blocks(self, stage: Stage) -> tuple[np.ndarray, np.ndarray]:
        """The normal equations of each group."""
        slopes = stage.slopes
        grams = [self._sum @ (slopes * column[:, None]) for column in slopes.T]
        pulls = self._sum @ (slopes * stage.residuals[:, None])
        return np.stack(grams, axis=1) if grams else pulls[:, None], pulls


def _scatter(stage: Stage, grams: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The own constants, the most alike first, and the squares that sharing each in turn adds."""
    own = np.flatnonzero(stage.own)
    scale = np.sqrt(np.einsum("gii->gi", grams)[:, own]) + 1e-150
    unit = grams[:, own][:, :, own] / scale[:, :, None] / scale[:, None]
    unit = np.nan_to_num(unit) + 1e3 * RIDGE * np.eye(len(own))

    def losses(order: np.ndarray, precisions: np.ndarray) -> np.ndarray:
        values = stage.constants[:, own[order]]
        weights = precisions * scale[:, order] ** 2
        mean = (values * (weights / weights.sum(axis=0))).sum(axis=0)
        return (weights * (values - mean) ** 2).sum(axis=0)

    alone = 1 / np.einsum("gii->gi", np.linalg.inv(unit))
    back = np.argsort(-losses(np.arange(len(own)), alone))
    in_turn = np.einsum("gii->gi", np.linalg.cholesky(unit[:, back][:, :, back])) ** 2
    return own[back[::-1]], losses(back, in_turn)


def _solved(
    stage: Stage, blocks: tuple[np.ndarray, np.ndarray], own: np.ndarray, damping: float = 0.0
) -> tuple[np.ndarray, float]:
    """The best constants of a stage made linear, if only these are own, and their squares."""
    (grams, pulls) = blocks
    old = stage.constants
    weights = np.einsum("gii->gi", grams) + 1e-300
    mean = old[0] + np.einsum("gi,gi->i", weights / weights.sum(axis=0), old - old[0])
    start = np.where(own, old, mean)
    slots = np.where(own, np.arange(old.size).reshape(old.shape), np.arange(len(own)))
    slots = np.unique(slots, return_inverse=True)[1].reshape(old.shape)
    size = slots.max() + 1
    left = pulls - np.einsum("gij,gj->gi", grams, start - old)
    cells = slots[:, :, None] * size + slots[:, None, :]
    gram: np.ndarray = np.bincount(cells.ravel(), grams.ravel(), size**2).reshape(size, size)
    scale = np.sqrt(gram.diagonal()) + 1e-150
    gram = gram / scale / scale[:, None] + (damping + RIDGE) * np.eye(size)
    pull = np.bincount(slots.ravel(), left.ravel()) / scale
    if not (np.isfinite(gram).all() and np.isfinite(pull).all()):
        return start, math.inf
    new = start + (np.linalg.solve(gram, pull) / scale)[slots]
    change = np.einsum("gi,gi", new - old, np.einsum("gij,gj->gi", grams, new - old) - 2 * pulls)
    return new, stage.squares + change if np.isfinite(change) else math.inf


@np.errstate(all="ignore")
def most_probable_sharing(
    curves: Curves,
    start: np.ndarray,
    rows: Measurements,
    noise: Noise,
    written: Callable[[Stage], Any],
) -> Trial | None:
    """The trial of the most probable stage, whose formula is `written(stage)`."""
    fit = JointFit(curves, rows, noise, curves(start)[0] if noise.kind in GROWING else None)
    best: tuple[float, float, Stage] | None = None
    for found in fit.stages(start):
        if best is None or found[0] >= best[0]:
            best = found
        elif found[0] < best[0] - HOPELESS:
            break
    if best is None or best[0] == -math.inf:
        return None
    _, cost, stage = best
    k = len(stage.own) + stage.extra
    n = rows.n - len(noise.outliers)
    if (trial := tried(rows, written(stage), noise, stage.values, k)) is None or not stage.extra:
        return trial
    # The marginal likelihood has charged in full for each value. The cost of scatter replaces that.
    refund = stage.extra * (trial.marginal.per_constant + math.log(1 - k / n) / 2) - cost
    log = trial.log_likelihood + refund
    return trial._replace(marginal=trial.marginal._replace(log_likelihood=log))
