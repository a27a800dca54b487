"""The posterior of a system: the grammar's prior for each rate, and the marginal likelihood of the
simulation. It is the score of `fitting/score.py`, with the states' noises side by side."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.postfix import CONST, NUM, Code
from proged_widgets.data.dataset import Dataset
from proged_widgets.dynamics.fitting.record import Record, rate_tables
from proged_widgets.dynamics.fitting.shooting import Guess, Rates, Shooter, Shot
from proged_widgets.fitting import solver
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.programs import constants_in, form_of, values_of
from proged_widgets.fitting.rermse import rms
from proged_widgets.fitting.score import NATURAL
from proged_widgets.grammar.functions.probability import Function
from proged_widgets.grammar.grammar import Grammar

# The tuned numbers are choices made while the search was developed on 32 systems of ODEBench.
GAIN_COST = 3.0  # nats against a simulation with a gain: for each state, and twice more
# A simulation with a gain gets no credit for noise below the share CREDIT of the error that it has
# when it runs free. That error counts only up to STRAYING, where it has lost the data.
CREDIT = 1 / 300
STRAYING = 0.3
BLOWN_UP = 20.0  # nats against one that blows up when free. It is never shown, but leads to others
# The slopes of a simulation have about 7 digits. So a constant is undetermined if the others make
# it this many times less certain.
UNDETERMINED = 3e5
CHAOTIC = 100.0  # the factor by which a change of the start grows in a chaotic system
NEGLIGIBLE = 1e-5  # a smaller share of a rate fits only the errors of whatever made the data
NEARLY_EXACT = 1e-3  # the level of noise below which such terms are looked for


def key_of(rates: Rates) -> tuple[int, ...]:
    """A key that all systems of one canonical form share, whatever their constants."""
    return tuple(form_of(code)[1] for code in rates)


class SystemFit(NamedTuple):
    """A fitted system with its posterior. `levels` has each state's noise, as a share of its
    spread. `error` is the ReRMSE of its simulation when that runs free, with a gain of 0.
    """

    guess: Guess
    gain: float
    levels: np.ndarray
    error: float
    score: float
    log_prior: float

    @property
    def log_posterior(self) -> float:
        """The log posterior, up to a term that all systems share."""
        return self.log_prior + self.score

    @property
    def shown_error(self) -> float:
        """The error that a leaderboard shows. That of a system always leaves out its outliers."""
        return self.error

    @property
    def key(self) -> tuple[int, ...]:
        """What all fits of this system's canonical form share."""
        return key_of(self.guess.codes)

    @property
    def size(self) -> int:
        """The number of instructions in all rates."""
        return sum(map(len, self.guess.codes))

    def sigma(self, record: Record) -> np.ndarray:
        """A rough standard deviation for each measurement of a record, by row and state."""
        return np.broadcast_to(self.levels * record.spread, record.y.shape)


class SystemScorer:
    """Gives simulations of a record their posterior under a grammar. Each rate is judged as a
    formula for one of the `tables`, which by default hold the smoothed slopes.
    """

    def __init__(self, shooter: Shooter, grammar: Grammar, tables: Iterable[Dataset] = ()) -> None:
        self.record = record = shooter.record
        self.grammar = grammar
        self.shooter = shooter
        tables = tables or rate_tables(record, record.smooth, record.slopes, record.slope_errors)
        self.slopes = [Likelihood(table, 0) for table in tables]
        self._priors: dict[tuple[int, bytes], float] = {}

    def log_prior(self, state: int, code: Code) -> float:
        """The log probability of one spelling of a state's rate, by which the search steers."""
        values = np.where(code["op"] == CONST, np.sign(code["value"]), code["value"])
        if (key := (state, code["op"].tobytes() + values.tobytes())) not in self._priors:
            self._priors[key] = self.slopes[state].log_prior(self.grammar, code)
        return self._priors[key]

    def functions(self, rates: Rates) -> list[Function]:
        """The function of each rate, as the prior sees it."""
        return [self.slopes[state].function(code) for state, code in enumerate(rates)]

    def prior_of(self, rates: Rates) -> float:
        """The sum of `log_prior` over the rates of a system."""
        return sum(self.log_prior(state, code) for state, code in enumerate(rates))

    def __call__(self, shot: Shot) -> SystemFit:
        """Score a simulation: the fitted system, with its prior and its marginal likelihood."""
        rates = shot.guess.codes
        shooter = self.shooter
        levels = shot.scatter.levels
        error = free_error(shot, shooter)
        if shot.gain and (floor := CREDIT * min(error, STRAYING)) > levels.min():
            fitted = shooter.fitted_to_each(shot.guess)
            shot = shot._replace(scatter=shooter.noise(shot.path, shot.residuals, fitted, floor))
        charge = self._charge(rates, shooter.noise.signals(shot.scatter))
        if error == math.inf:
            charge += BLOWN_UP
        score = log_evidence(shot, shooter) - charge
        return SystemFit(shot.guess, shot.gain, levels, error, score, self.prior_of(rates))

    def _charge(self, rates: Rates, prices: np.ndarray) -> float:
        """The nats that a system pays for its fixed numbers, and for the constants that it would
        need in other units but lacks. `prices` has the nats for one constant in each state's rate.
        """
        scorers = [one.scorer for one in self.slopes]
        parts = list(zip(scorers, rates, np.resize(prices, len(rates)), strict=True))
        # In arbitrary units a missing factor is a constant that happens to be 1, and costs as much.
        missing = sum(scorer.missing_constants(code) * price for scorer, code, price in parts)
        units = min(missing, NATURAL * (1 + sum(map(constants_in, rates))))
        return units + sum(scorer.numbers(code, price) for scorer, code, price in parts)

    def without_idle(self, shot: Shot) -> Rates | None:
        """The rates of a nearly exact fit, with 0 in place of each constant that has next to no
        effect. It is None if there is no such constant, or if the data are noisy.
        """
        if shot.scatter.levels.min() > NEARLY_EXACT:
            return None
        x = self.record.columns_along(shot.path)
        rates = [code.copy() for code in shot.guess.codes]
        for code in rates:
            rate, *slopes = np.linalg.norm(values_of(code, x, slopes=True), axis=1)
            free = np.flatnonzero(code["op"] == CONST)
            idle = free[np.abs(code["value"][free]) * slopes < NEGLIGIBLE * rate]
            code["op"][idle] = NUM
            code["value"][idle] = 0
        return tuple(rates) if sum(map(constants_in, rates)) < len(shot.guess.constants) else None


def set_free(shot: Shot, shooter: Shooter) -> Shot | None:
    """The simulation with the same constants and starts, and a gain of 0. None if it fails."""
    return shooter.simulate(shot.guess, 0.0, shot.scatter.sigma) if shot.gain else shot


def free_error(shot: Shot, shooter: Shooter) -> float:
    """The ReRMSE over all states of a fitted system when it is simulated with a gain of 0. Outliers
    are left out, and the error is infinite if the simulation fails.
    """
    free = set_free(shot, shooter)
    return rms((free.residuals / shooter.record.spread)[shot.scatter.used]) if free else math.inf


@np.errstate(all="ignore")
def log_evidence(shot: Shot, shooter: Shooter) -> float:
    """The log marginal likelihood of a simulation: its likelihood, less a price for each constant
    and start. A constant that must be right to many digits pays more, and a gain above 0 has a
    price too.
    """
    prices = shooter.noise.signals(shot.scatter)
    fitted = shooter.fitted_to_each(shot.guess)
    if (fitted >= shooter.noise.counts).any():
        return -math.inf
    widths = np.log(math.sqrt(2 * math.pi) * shot.scatter.levels)
    constants = shot.guess.constants
    digits = np.log(np.abs(constants) / standard_errors(shot)[: len(constants)])
    charge = fitted @ (prices + widths) + np.nansum(np.maximum(digits - prices.max(), 0))
    if shot.gain:
        charge += GAIN_COST * (2 + len(prices))
    return float(shot.scatter.log_likelihood - charge)


def standard_errors(shot: Shot, is_fixed: np.ndarray | None = None) -> np.ndarray:
    """The standard errors of a simulation's constants and then of its starts. One that the data do
    not determine has an infinite error.
    """
    follows, is_determined = sensitivities(shot, is_fixed)
    return np.where(is_determined, solver.lengths(follows), np.inf)


@np.errstate(all="ignore")
def sensitivities(shot: Shot, is_fixed: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """`solver.sensitivities` for a simulation's constants and starts."""
    slopes = shot.linearised()[1].T
    follows, is_determined = solver.sensitivities(slopes, is_fixed)
    inflation = solver.lengths(follows) * solver.lengths(slopes)
    return follows, is_determined & (inflation < UNDETERMINED)


def is_chaotic(shot: Shot, shooter: Shooter) -> bool:
    """Whether a change of the start moves a system's free simulation far more late than early."""
    record = shooter.record
    # Chaos needs three variables, or two that an input drives.
    if len(record.names) < (2 if record.data.inputs else 3):
        return False
    if (free := set_free(shot, shooter)) is None:
        return False
    moves = free.slopes[:, :, len(free.guess.constants) :] / record.spread[:, None]
    moves = moves * np.tile(free.path.std(axis=0), len(free.guess.starts))
    sizes = np.linalg.norm(moves, axis=(1, 2))[record.runs == 0]
    early, *_, late = map(np.median, np.array_split(sizes, min(5, len(sizes))))
    return bool(late > CHAOTIC * early)
