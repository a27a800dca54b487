"""A proposed system on its way into the archive: it is checked, fitted, simplified and scored."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from proged_widgets.algebra.postfix import CONST, NUM
from proged_widgets.dynamics.fitting.record import record_of
from proged_widgets.dynamics.fitting.score import SystemFit, SystemScorer, key_of, standard_errors
from proged_widgets.dynamics.fitting.shooting import Guess, Rates, Shooter, Shot
from proged_widgets.dynamics.proposing.response import SmoothResponse
from proged_widgets.fitting.programs import constants_in, form_of, has_pole
from proged_widgets.search.archive import Candidate
from proged_widgets.search.state import RunState
from proged_widgets.tidying.snap import near_numbers

# The tuned numbers are choices made while the search was developed on 32 systems of ODEBench.
MOST_CONSTANTS = 30  # of a system
LONGEST = 90  # instructions of a rate
REACH = 6.0  # a system within so many nats of the best is its rival
HOPELESS = 25.0  # one that is so many behind is fitted at no further gain
LAGS_BADLY = 0.5  # unless its neighbouring residuals have this correlation
RETRIES = 2  # further fits, from other constants, of a form that promises much

Near = Shot | SmoothResponse
"""What a fit begins from: the simulation of a similar system, or else the smoothed measurements."""


class SystemFitter:
    """Fits the systems that are proposed in a run, and enters them in the run's archive."""

    def __init__(self, state: RunState) -> None:
        self.state = state
        settings = state.settings
        self.record = record_of(settings.data, settings.order)
        self.shooter = Shooter(self.record)
        self.scorer = SystemScorer(self.shooter, settings.grammar)
        self.tried = Counter(state.archive.members.keys())  # the number of fits of each form
        self.best = next(iter(self.ranked()), None)

    def ranked(self) -> list[SystemFit]:
        """The systems in the archive, the most probable first."""
        return [one.fit for one in self.state.archive.ranked()]

    @property
    def bar(self) -> float:
        """The log posterior to beat: that of the best system so far."""
        return self.best.log_posterior if self.best else -math.inf

    def is_due(self, rates: Rates, is_promising: bool = False) -> bool:
        """Whether to fit a system: its form is new, or it is promising and has retries left."""
        return self.tried[key_of(rates)] <= (RETRIES if is_promising else 0)

    def offer(self, rates: Rates, near: Near, is_promising: bool = False) -> Iterator[int]:
        """Fit a system at one gain after another, and enter it in the archive. If it comes close to
        the best, also try it with simple numbers. This yields often, so that the run can pause."""
        record = self.record
        rates = tuple(form_of(code)[0] for code in rates)
        is_valid = all(0 < len(code) <= LONGEST for code in rates)
        if not (is_valid and self.is_due(rates, is_promising)):
            return
        key = key_of(rates)
        if key not in self.tried:
            self.state.seen.unique += 1
        self.tried[key] += 1
        if (
            sum(map(constants_in, rates)) > MOST_CONSTANTS
            or self.scorer.prior_of(rates) == -math.inf
        ):
            return
        guess = Guess(rates, near.starts)
        best = None
        highest = -math.inf
        for shot in self.shooter.across_gains(guess, near.gain, near.sigma):
            if not isinstance(shot, Shot):
                yield 0
                continue
            if shorter := self.scorer.without_idle(shot):
                yield from self.offer(shorter, shot, is_promising=True)
                return
            if any(has_pole(code, record.with_inputs(shot.path)) for code in shot.guess.codes):
                return
            fit = self.scorer(shot)
            if fit.log_posterior > highest:
                best = shot
                highest = fit.log_posterior
                self._admit(fit)
            yield 0
            # A gain pulls noise into the simulation, at this cost, which a lower gain would save.
            slack = record.known.sum() * math.log(2 / (2 - shot.gain))
            if (
                shot.gain
                and shot.persistence < LAGS_BADLY
                and highest + slack < self.bar - HOPELESS
            ):
                break
        if best and highest > self.bar - REACH:
            yield from self.offer(_with_simple_numbers(best), best)

    def _admit(self, fit: SystemFit) -> None:
        """Enter a fitted system in the run's archive and history."""
        self.state.archive.offer(Candidate(fit, fit.log_prior))
        self.state.note_error(fit.error, self.state.samples)
        if fit.log_posterior > self.bar:
            self.best = fit


def _with_simple_numbers(shot: Shot) -> Rates:
    """The rates of a fit, with a simple number in place of each constant that is close to one."""
    rates = tuple(code.copy() for code in shot.guess.codes)
    errors = np.split(standard_errors(shot), np.cumsum([*map(constants_in, rates)]))
    for code, own in zip(rates, errors, strict=False):
        for _, at, number in sorted(near_numbers(code, own)):
            if code["op"][at] == CONST:
                code["op"][at] = NUM
                code["value"][at] = number
    return rates
