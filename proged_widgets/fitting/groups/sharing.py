"""Which of a law's constants the groups share.

Every constant begins as each group's own. They are then shared one by one, the most alike first,
and the most probable stage is kept. An own constant's values scatter about their mean by an unknown
amount, so they cost what it takes to state that scatter.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from proged_widgets.fitting import solver
from proged_widgets.fitting.noise.inference import C, Trial, tried
from proged_widgets.fitting.noise.kinds import log_gaussian
from proged_widgets.fitting.noise.model import Measurements, Noise
from proged_widgets.loading import library

# From the constants [group, constant]: the values [row] and their derivatives [constant, row].
Curves = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

SCATTER = 3.0  # nats for a constant's differing at all. A choice, stated in docs/search.md
HOPELESS = 25.0  # nats behind the best stage, beyond which no more is shared. It only saves work
BRIEFLY = solver.Effort(steps=12, gain=1e-6)  # as the compiled fitter fits one curve
RIDGE = 1e-9  # keeps a matrix invertible where constants repeat each other
MANY = 40  # free constants, beyond which exact steps take too long
NEARLY_EXACTLY = solver.Effort(steps=20, gain=1e-12)  # replaces exact steps beyond MANY

# With many groups, one round of a search can take many seconds. So a run says here whether it must
# end. Every further fit then fails at once, and the round ends with what it has found.
IS_OVERDUE = ContextVar[Callable[[], bool]]("IS_OVERDUE", default=lambda: False)


class Stage(NamedTuple):
    """The constants of all groups, and how well they fit.

    `blocks` sums up each group's rows in a few: it has the triangular factor of the QR
    decomposition of the weighted slopes, with the weighted residuals as the last column.
    """

    constants: np.ndarray  # [group, constant]
    own: np.ndarray  # whether each constant is each group's own
    values: np.ndarray
    blocks: np.ndarray
    squares: float

    @property
    def extra(self) -> int:
        """How many more constants the stage has than a single curve for all groups."""
        return (len(self.constants) - 1) * int(self.own.sum())


def _factored(matrix: np.ndarray, groups: int) -> np.ndarray:
    """An array whose upper triangle is the R in the QR decomposition of one group's matrix.

    SciPy's call is quicker, which matters only if there are several groups.
    """
    if groups > 1:
        return library("scipy.linalg.lapack").dgeqrf(matrix)[0]
    return np.linalg.qr(matrix, "raw")[0].T


class JointFit:
    """Least squares on all groups at once, under some noise. `near` is a model to weigh rows by."""

    def __init__(
        self,
        curves: Curves,
        rows: Measurements,
        noise: Noise,
        near: np.ndarray | None = None,
        bounds: solver.Bounds | None = None,
    ) -> None:
        self.bounds = bounds
        self.curves = curves
        self.rows = rows
        self.noise = noise
        self.y, self.weight = rows.weighted(noise, near)

    @np.errstate(all="ignore")
    def at(self, constants: np.ndarray, own: np.ndarray) -> Stage:
        """The stage with these constants."""
        if self.bounds:
            constants = constants.clip(*self.bounds)
        values, slopes = self.curves(constants)
        table = np.vstack([slopes, values - self.y]) * self.weight
        squares = float(solver.sum_of_squares(table[-1]))
        table[~(np.abs(table) < 1e140)] = 0.0
        blocks = np.zeros((len(constants), len(table), len(table)))
        for block, places in zip(blocks, self.rows.rows_of_groups, strict=True):
            if len(places):
                block[: len(places)] = _factored(table[:, places].T, len(blocks))[: len(table)]
        return Stage(constants, own, values, np.triu(blocks), squares)

    def descend(self, start: Stage, effort: solver.Effort = BRIEFLY) -> Stage:
        """The least-squares optimum next to a stage, with the same constants shared."""
        slots = _slots(start.constants, start.own)
        best = start

        def linearise(free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            nonlocal best
            is_start = np.array_equal(free[slots], start.constants)
            stage = start if is_start else self.at(free[slots], start.own)
            best = min(best, stage, key=attrgetter("squares"))
            residuals = stage.blocks[:, :, -1].ravel()
            if stage.squares == math.inf:
                residuals = np.full(len(residuals), np.nan)
            return residuals, _slopes_by_slot(stage, slots)

        firsts = np.unique(slots, return_index=True)[1]
        if effort.is_exact and len(firsts) > MANY:
            effort = NEARLY_EXACTLY
        columns = firsts % max(len(start.own), 1)  # which of the law's constants each slot holds
        bounds = self.bounds and (self.bounds[0][columns], self.bounds[1][columns])
        solver.optimum(linearise, start.constants.flat[firsts], effort, bounds)
        return best

    def stages(self, start: np.ndarray) -> Iterator[tuple[float, float, Stage]]:
        """Yield one stage after another, from no constant shared to all of them shared. Each comes
        as its log evidence, its cost of scatter in nats, and the Stage.
        """
        stage = self.descend(self.at(start, np.ones(start.shape[1], bool)))
        while stage.squares < math.inf:
            order, losses = _scatter(stage)
            yield *self._evidence(stage, losses), stage
            if not len(order):
                return
            own = stage.own & (np.arange(len(stage.own)) != order[0])
            middle = np.where(own, stage.constants, np.median(stage.constants, axis=0))
            starts = (self.at(constants, own) for constants in (_shared(stage, own), middle))
            stage = self.descend(min(starts, key=attrgetter("squares")))

    def _evidence(self, stage: Stage, losses: np.ndarray) -> tuple[float, float]:
        """A stage's log evidence, up to a term that all share, and its cost of scatter.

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


def _scatter(stage: Stage) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the constants that are still each group's own, the most alike first, and how
    much the sum of squares would rise as each in turn is shared.
    """
    own = np.flatnonzero(stage.own)
    slopes = stage.blocks[:, :, own].swapaxes(1, 2)
    scale = solver.lengths(slopes) + 1e-150
    slopes = slopes / scale[:, :, None]
    unit = slopes @ slopes.swapaxes(1, 2) + RIDGE * np.eye(len(own))

    def losses(order: np.ndarray, precisions: np.ndarray) -> np.ndarray:
        values = stage.constants[:, own[order]]
        weights = precisions * scale[:, order] ** 2
        mean = (values * (weights / weights.sum(axis=0))).sum(axis=0)
        return (weights * (values - mean) ** 2).sum(axis=0)

    alone = 1 / np.einsum("gii->gi", np.linalg.inv(unit))
    back = np.argsort(-losses(np.arange(len(own)), alone))
    in_turn = np.einsum("gii->gi", np.linalg.cholesky(unit[:, back][:, :, back])) ** 2
    return own[back[::-1]], losses(back, in_turn)


def _slots(constants: np.ndarray, own: np.ndarray) -> np.ndarray:
    """For each of the constants [group, constant], its position among those that are free to
    move. A shared constant has one position for all groups."""
    slots = np.where(own, np.arange(constants.size).reshape(constants.shape), np.arange(len(own)))
    return np.unique(slots, return_inverse=True)[1].reshape(constants.shape)


def _slopes_by_slot(stage: Stage, slots: np.ndarray) -> np.ndarray:
    """The slopes [free constant, row] of the rows of a stage's blocks."""
    groups, rows, _ = stage.blocks.shape
    slopes = np.zeros((slots.max(initial=-1) + 1, groups, rows))
    slopes[slots, np.arange(groups)[:, None]] = stage.blocks[:, :, :-1].swapaxes(1, 2)
    return slopes.reshape(-1, groups * rows)


def _shared(stage: Stage, own: np.ndarray) -> np.ndarray:
    """The best constants if only these are each group's own, in a stage's linear approximation."""
    old = stage.constants
    slopes = stage.blocks[:, :, :-1]
    weights = (slopes**2).sum(axis=1) + solver.TINY
    mean = old[0] + np.einsum("gi,gi->i", weights / weights.sum(axis=0), old - old[0])
    start = np.where(own, old, mean)
    residuals = stage.blocks[:, :, -1] + np.einsum("gri,gi->gr", slopes, start - old)
    slots = _slots(old, own)
    step = solver.linear_step(residuals.reshape(1, -1), _slopes_by_slot(stage, slots)[None])
    return start + step.change[0, slots]


@np.errstate(all="ignore")
def most_probable_sharing(
    curves: Curves,
    start: np.ndarray,
    rows: Measurements,
    noise: Noise,
    written: Callable[[Stage], C],
    bounds: solver.Bounds | None = None,
) -> Trial[C] | None:
    """Fit a law to all groups, and decide which constants they share.

    `start` has constants [group, constant], and `written` makes the Curve of the best stage. The
    result is None if no stage is defined on all rows, or if the run is overdue.
    """
    if IS_OVERDUE.get()():
        return None
    near = curves(start)[0] if rows.noises[noise.kind].grows else None
    fit = JointFit(curves, rows, noise, near, bounds)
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
