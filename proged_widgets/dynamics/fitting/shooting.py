"""A system's constants and starting states, fitted so that its simulation meets the measurements.

A simulation that is far off, or chaotic, gives a fit nothing to follow. So at each measurement it
can be drawn toward it, by a `gain` times the residual: with 0 it runs free, and with 1 each row is
predicted from the one before. Fits go from gain to gain, and the evidence chooses among them.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from proged_widgets.algebra.postfix import CONST, INSTRUCTION, VAR, Code
from proged_widgets.dynamics.fitting.record import Record
from proged_widgets.dynamics.fitting.scatter import DRAWN_FLOOR, FLOOR, NoiseModel, Scatter
from proged_widgets.fitting.programs import constants_in
from proged_widgets.kernels.integrate import solve

GAINS = (0.0, 0.1, 0.35, 1.0)
HORIZONS = 16  # stages in which a chaotic simulation is set free
LAGGING = 0.12  # a correlation between neighbouring residuals
NUDGE = 1e-7  # of a constant, to take a derivative
ACCURACY, LOOSEST = 0.02, 1e-4  # a step's error: beside the noise, and beside a state's spread
STEPS_PER_ROW, SPARE_STEPS = 12, 2000  # of one simulation, beyond which a system counts as stiff
GIVING_UP = 15.0  # nats
PAUSE = 100_000  # instructions, after which a fit lets its run answer: some hundredths of a second
Rates = tuple[Code, ...]  # a system: the program of each state's rate
T = TypeVar("T")
Steps: TypeAlias = Generator[int, None, T]
"""Work that pauses often, and ends with a value. Each pause yields the number of candidate rates
that were tried since the last."""


class Effort(NamedTuple):
    """A fit ends after so many rounds, or when one changes it by fewer nats."""

    rounds: int
    settled: float


BRIEF, USUAL, THOROUGH = Effort(4, 0.5), Effort(12, 0.05), Effort(30, 1e-3)


class Guess(NamedTuple):
    """The searched rates with their constants, and each run's start. Constants that are one have
    the same number in `ties`."""

    codes: Rates
    starts: np.ndarray
    ties: tuple[int, ...] = ()

    @property
    def constants(self) -> np.ndarray:
        """Each once, in the order in which they come."""
        values = np.concatenate([code["value"][code["op"] == CONST] for code in self.codes])
        return values[np.unique(self.ties, return_index=True)[1]] if self.ties else values

    def moved(self, step: np.ndarray) -> Guess:
        """The guess after a step in its constants and then its starts."""
        k = len(step) - self.starts.size
        codes = tuple(code.copy() for code in self.codes)
        steps = iter(step[list(self.ties)] if self.ties else step[:k])
        for code in codes:
            code["value"][code["op"] == CONST] += np.fromiter(steps, float, constants_in(code))
        return Guess(codes, self.starts + step[k:].reshape(self.starts.shape), self.ties)


class Shot(NamedTuple):
    """A simulation. `slopes` are of the measured states: by row, state, and constant or start."""

    guess: Guess
    gain: float
    path: np.ndarray  # by row and variable, before any drawing toward the measurement
    slopes: np.ndarray
    residuals: np.ndarray
    scatter: Scatter

    @property
    def starts(self) -> np.ndarray:
        """The first value of each variable, by run."""
        return self.guess.starts

    @property
    def sigma(self) -> np.ndarray:
        """The standard deviation of each measurement about the simulation, by row and state."""
        return self.scatter.sigma

    def linearised(self) -> tuple[np.ndarray, np.ndarray]:
        """The residuals in units of the noise, and their slopes."""
        used = self.scatter.used
        sigma = self.scatter.sigma[self.scatter.used]
        return self.residuals[used] / sigma, self.slopes[used] / sigma[:, None]

    @property
    def persistence(self) -> float:
        """The correlation of each residual with the next: above 0 if the simulation lags."""
        z = (self.residuals / self.scatter.sigma * self.scatter.used).clip(-3, 3)
        return float((z[1:] * z[:-1]).sum() / ((z * z).sum() + 1e-300))


class Shooter:
    """Simulates and fits systems on a record. `work` counts the instructions run."""

    def __init__(self, record: Record, patience: float = 1.0) -> None:
        self.record = record
        self.noise = NoiseModel(record)
        self.work = 0
        self.most_steps = int(patience * (STEPS_PER_ROW * len(record.t) + SPARE_STEPS))
        speeds = (record.measured + at for at in range(record.given))
        self.given = tuple(np.array([(VAR, 0, 0, at)], INSTRUCTION) for at in speeds)
        self.steps = self._paused = 0

    def fitted_to_each(self, guess: Guess) -> np.ndarray:
        """How many of the constants and starts each measured state pays for."""
        count = self.record.measured
        k = len(guess.constants)
        own = np.array([*map(constants_in, guess.codes[:count])], float)
        own *= min(1, k / max(own.sum(), 1))
        return own + (k - own.sum() + guess.starts.size) / count

    @np.errstate(all="ignore")
    def simulate(
        self, guess: Guess, gain: float, sigma: np.ndarray, free: float = 0.0
    ) -> Shot | None:
        """A system simulated as finely as this noise calls for; None if it blows up or is stiff.
        The first share of each run is `free`, whatever the gain."""
        record = self.record
        constants = guess.constants
        runs = len(guess.starts)
        k = len(constants)
        measured = record.measured
        sizes = np.append(record.sizes, np.abs(guess.starts).max(axis=0)[len(record.sizes) :])
        sizes = np.where(sizes > 0, sizes, 1)
        nudges = NUDGE * np.append(np.abs(constants) + (constants == 0), sizes)
        lanes = np.diag(np.append(0, nudges))[1:]
        values = constants[:, None] + lanes[:k]
        shares = (ACCURACY * sigma / record.spread).clip(FLOOR * ACCURACY / 100, LOOSEST)
        others = shares.min(axis=1, keepdims=True) * sizes[measured:]
        course = record.course(gain, free, np.hstack([shares * record.spread, others]))
        codes = self.given + guess.codes
        starts = guess.starts[:, :, None] + lanes[k:]
        values = values[list(guess.ties)] if guess.ties else values
        out, steps = solve(codes, values, starts, course, self.most_steps)
        self.steps += abs(steps)
        self.work += (abs(steps) + 100) * sum(map(len, codes))
        changes = (out[:, :measured, 1:] - out[:, :measured, :1]) / nudges
        if steps < 0 or not np.abs(changes * nudges / record.spread[:, None]).max() < 1e50:
            return None
        own_run = (record.runs[:, None] == np.arange(runs))[:, None, :, None]
        by_start = (changes[:, :, None, k:] * own_run).reshape(len(out), measured, -1)
        residuals = np.where(record.known, record.y - out[:, :measured, 0], 0)
        scatter = self.noise(
            out[:, :, 0], residuals, self.fitted_to_each(guess), DRAWN_FLOOR if gain else FLOOR
        )
        slopes = np.concatenate([changes[:, :, :k], by_start], axis=2)
        return Shot(guess, gain, out[:, :, 0].copy(), slopes, residuals, scatter)

    @np.errstate(all="ignore")
    def fit(
        self, guess: Guess, gain: float, sigma: np.ndarray, effort: Effort = USUAL
    ) -> Shot | None:
        """What `descent` ends with."""
        steps = self.descent(guess, gain, sigma, effort)
        while True:
            try:
                next(steps)
            except StopIteration as end:
                return end.value

    def descent(
        self,
        guess: Guess,
        gain: float,
        sigma: np.ndarray,
        effort: Effort = USUAL,
        free: float = 0.0,
    ) -> Steps[Shot | None]:
        """The optimum next to a guess, by Levenberg and Marquardt, in bounded work."""
        damping = 1e-9
        limit = self.steps + effort.rounds * self.most_steps / 3
        best = self.simulate(guess, gain, sigma, free)
        for _ in range(effort.rounds):
            if self.work > self._paused + PAUSE:
                self._paused = self.work
                yield 0
            if best is None or self.steps > limit or (move := _move(best, damping)) is None:
                break
            if move.gain < effort.settled:
                break
            trial = self.simulate(best.guess.moved(move.step), gain, move.sigma, free)
            gained = log_likelihood(trial) - log_likelihood(best)
            best, damping = (trial, damping / 10) if gained > 0 else (best, max(30 * damping, 1e-4))
            if abs(gained) < effort.settled:
                break
        return best

    def across_gains(
        self, guess: Guess, gain: float, sigma: np.ndarray, effort: Effort = USUAL
    ) -> Iterator[Shot | int | None]:
        """Fits at one gain after another, each from the last: a larger one while the simulation
        lags or fails, and else a smaller. A None is a pause in the work."""
        at = GAINS.index(gain)
        came = set[tuple[int, int]]()
        best = None
        while 0 <= at < len(GAINS):
            if shot := (yield from self.descent(guess, GAINS[at], sigma, effort)):
                yield shot
                guess = shot.guess
                sigma = shot.sigma
                best = max(shot, best, key=log_likelihood)
            lags = shot is None or shot.persistence > LAGGING and not shot.scatter.is_exact
            if (step := (at, 1 if lags else -1)) in came or lags and (at + 1, -1) in came:
                break
            came.add(step)
            at = sum(step)
        if best and best.gain and best.persistence < 3 * LAGGING:
            yield (yield from self._set_free(best))

    def _set_free(self, shot: Shot) -> Steps[Shot | None]:
        """A drawn fit let run free for ever longer, which is how chaos can be followed."""
        least = log_likelihood(shot) - GIVING_UP
        gain = shot.gain
        for share in np.arange(1, HORIZONS) / HORIZONS:
            eased = yield from self.descent(shot.guess, gain, shot.sigma, BRIEF, share)
            if eased is None or log_likelihood(eased) < least:
                return None
            shot = eased
            least = max(least, log_likelihood(eased) - GIVING_UP)
        return (yield from self.descent(shot.guess, 0.0, shot.sigma))


class _Move(NamedTuple):
    """A step, the nats that it should gain, and the noise that it should leave."""

    step: np.ndarray
    gain: float
    sigma: np.ndarray


def _move(shot: Shot, damping: float) -> _Move | None:
    z, slopes = shot.linearised()
    scale = np.linalg.norm(slopes, axis=0) + 1e-300
    gram = (unit := slopes / scale).T @ unit
    pull = unit.T @ z
    if not np.isfinite(gram).all():
        return None
    strengths, directions = np.linalg.eigh(gram)
    step = directions @ (pull @ directions / (np.abs(strengths) + damping + 1e-14))
    share = min(step @ (2 * pull - gram @ step) / (z @ z + 1e-300), 1 - 1e-6)
    sigma = shot.sigma * math.sqrt(1 - share)
    return _Move(step / scale, share * min(len(z), z @ z) / 2, sigma)


def log_likelihood(shot: Shot | None) -> float:
    """The log likelihood of a simulation, or minus infinity for None, which is one that failed."""
    return shot.scatter.log_likelihood if shot else -math.inf
