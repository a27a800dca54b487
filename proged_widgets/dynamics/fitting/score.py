"""The posterior of a system: the grammar's prior for each rate, and the marginal likelihood of the
simulation. It is the score of `fitting/score.py`, with the states' noises side by side."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain, islice, permutations
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.arrange import add, terms
from proged_widgets.algebra.postfix import CONST, NUM, Code, decode, encode
from proged_widgets.data.dataset import Dataset
from proged_widgets.dynamics.fitting.record import Record
from proged_widgets.dynamics.fitting.shooting import Guess, Shooter, Shot
from proged_widgets.dynamics.fitting.slopes import slope_tables
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.programs import constants_in, form_of, values_of
from proged_widgets.fitting.rermse import rms
from proged_widgets.fitting.score import NATURAL
from proged_widgets.grammar.grammar import Grammar

DRAWN = 3.0  # nats for each state and twice more, against a simulation that does not run free
# A drawn simulation gets no credit for a misfit below this share of the error that it has running
# free, or of the error at which it counts as straying.
CREDIT, STRAYING = 1 / 300, 0.3
BLOWN_UP = 20.0  # nats against one that then blows up. It is never shown, but may lead to others
ORDERS = 6  # of a rate's terms, that are tried on a grammar
NEGLIGIBLE = 1e-5  # of a rate: a smaller part fits only the errors of whatever made the data


class SystemFit(NamedTuple):
    """A fitted system. `levels` has each state's noise, as a share of its spread, and `error` is
    that of its simulation running free."""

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

    def sigma(self, record: Record) -> np.ndarray:
        """About the noise of each measurement."""
        return np.broadcast_to(self.levels * record.spread, record.y.shape)


class SystemScorer:
    """Scores the simulations of a record under a grammar. Each rate is judged as a formula of its
    table, which by default has its smoothed slopes."""

    def __init__(self, shooter: Shooter, grammar: Grammar, tables: Sequence[Dataset] = ()) -> None:
        self.record = shooter.record
        self.grammar = grammar
        self.shooter = shooter
        self.slopes = [Likelihood(table, 0) for table in tables or slope_tables(self.record)]
        self.drawn: dict[tuple[int, int], float] = {}  # the log priors of derivations, by form
        self._priors: dict[tuple[int, bytes], float] = {}

    def log_prior(self, state: int, code: Code) -> float:
        """That of one rate: as it is spelled, or else in any order of its terms, or as drawn."""
        values = np.where(code["op"] == CONST, np.sign(code["value"]), code["value"])
        if (key := (state, code["op"].tobytes() + values.tobytes())) not in self._priors:
            slopes = self.slopes[state]
            orders = islice(permutations(terms(decode(code, slopes.columns))), ORDERS)
            spellings = chain([code], (encode(add(one), slopes.columns) for one in orders))
            priors = (slopes.log_prior(self.grammar, one) for one in spellings)
            self._priors[key] = next((log_p for log_p in priors if log_p > -math.inf), -math.inf)
        if self._priors[key] > -math.inf:
            return self._priors[key]
        return self.drawn.get((state, form_of(code)[1]), -math.inf)

    def prior_of(self, rates: Sequence[Code]) -> float:
        """The log prior of a system."""
        return sum(self.log_prior(state, code) for state, code in enumerate(rates))

    def cost(self, rates: Sequence[Code], prices: np.ndarray) -> float:
        """The nats that it takes to state a system, if each state's constants have these prices."""
        return (
            prices @ [*map(constants_in, rates)]
            + self._charge(rates, prices)
            - self.prior_of(rates)
        )

    def __call__(self, shot: Shot) -> SystemFit:
        """A simulation with its posterior."""
        rates = shot.guess.codes
        shooter = self.shooter
        levels = shot.scatter.levels
        error = free_error(shot, shooter)
        if shot.gain and (floor := CREDIT * min(error, STRAYING)) > levels.min():
            fitted = shooter.fitted_to_each(shot.guess)
            shot = shot._replace(scatter=shooter.noise(shot.path, shot.residuals, fitted, floor))
        charge = self._charge(rates, shooter.noise.signals(shot.scatter))
        score = log_evidence(shot, shooter) - charge - BLOWN_UP * (error == math.inf)
        return SystemFit(shot.guess, shot.gain, levels, error, score, self.prior_of(rates))

    def _charge(self, rates: Sequence[Code], prices: np.ndarray) -> float:
        """The nats for the rates' fixed numbers, and for what they take for granted."""
        scorers = [one.scorer for one in self.slopes]
        parts = list(zip(scorers, rates, np.resize(prices, len(rates)), strict=True))
        # In arbitrary units a missing factor is a constant that happens to be 1, and costs as much.
        granted = sum(scorer.granted(code) * price for scorer, code, price in parts)
        units = min(granted, NATURAL * (1 + sum(map(constants_in, rates))))
        return units + sum(scorer.numbers(code, price) for scorer, code, price in parts)

    def without_idle(self, shot: Shot) -> tuple[Code, ...] | None:
        """The rates with 0 for each constant that does next to nothing, if any does."""
        if shot.scatter.levels.min() > 100 * NEGLIGIBLE:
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


def free_error(shot: Shot, shooter: Shooter) -> float:
    """The ReRMSE over all states of a system running free, outliers aside."""
    free = shooter.simulate(shot.guess, 0.0, shot.scatter.sigma) if shot.gain else shot
    return rms((free.residuals / shooter.record.spread)[shot.scatter.used]) if free else math.inf


@np.errstate(all="ignore")
def log_evidence(shot: Shot, shooter: Shooter) -> float:
    """The log marginal likelihood. A constant that is pinned to many digits pays for them."""
    prices = shooter.noise.signals(shot.scatter)
    fitted = shooter.fitted_to_each(shot.guess)
    if (fitted >= shooter.noise.counts).any():
        return -math.inf
    widths = np.log(math.sqrt(2 * math.pi) * shot.scatter.levels)
    constants = shot.guess.constants
    digits = np.log(np.abs(constants) / standard_errors(shot)[: len(constants)])
    charge = fitted @ (prices + widths) + np.nansum(np.maximum(digits - prices.max(), 0))
    return float(shot.scatter.log_likelihood - charge - DRAWN * (2 + len(prices)) * (shot.gain > 0))


@np.errstate(all="ignore")
def standard_errors(shot: Shot) -> np.ndarray:
    """Of the constants and then the starts; infinite for one that the data do not determine."""
    slopes = shot.linearised()[1]
    scale = np.linalg.norm(slopes, axis=0) + 1e-300
    unit = np.nan_to_num(slopes / scale)
    strengths, directions = np.linalg.eigh(unit.T @ unit)
    spread = directions**2 @ (1 / (np.abs(strengths) + 1e-13))
    return np.where(spread < 1e11, np.sqrt(spread) / scale, np.inf)
