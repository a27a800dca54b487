"""The search for a system: rates are proposed cheaply, and judged by simulating them.

Guided search looks for each state's rate in its smoothed slopes. The terms that it finds join a
dictionary of simple ones. Regression along the path of a good system then proposes better rates,
and the systems that these make are fitted and ranked.

A name that is tested against `without` is that of a proposer, which a benchmark can switch off.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import cycle, islice
from operator import itemgetter

import numpy as np

from proged_widgets.algebra.postfix import Code
from proged_widgets.dynamics.fitter import REACH, Near, SystemFitter
from proged_widgets.dynamics.fitting.scatter import PULLED_FLOOR
from proged_widgets.dynamics.fitting.score import SystemFit
from proged_widgets.dynamics.fitting.shooting import BRIEF, GAINS, Rates, Shot, Steps
from proged_widgets.dynamics.proposing.rates import Proposals, RateProposer
from proged_widgets.dynamics.proposing.response import Response, SimulatedResponse, SmoothResponse
from proged_widgets.search.parallel import Workers
from proged_widgets.search.state import Memory, RunState
from proged_widgets.search.strategies.base import Strategy

# The tuned numbers are choices made while the search was developed on 32 systems of ODEBench.
# What a move of guided search and a trial of regression cost, in instructions of a simulation.
MOVE = 250
TRIAL = 1000
# The reference is one of the best few systems. Its appeal falls with the log of how many times
# BEHIND nats it trails the best, and by STALE each time that it serves.
REFERENCES = 8
BEHIND = 3.0
STALE = 1.2
LENDERS = 4  # so many of the best systems lend their terms to each regression
# How many new sums are simulated for one state, after a first regression and after a later one.
FIRST_SUMS, SUMS = 2, 4
# After an exact fit, the search looks for a shorter one for LEAST_GRACE samples, and GRACE times
# the cube of each rate's length, up to MOST_GRACE. If the fit needs a gain, the second part is
# GRACE_WITH_GAIN times as long. A system that is better by IMPROVEMENT nats starts the count anew.
LEAST_GRACE, GRACE, MOST_GRACE, GRACE_WITH_GAIN = 2000, 4, 200_000, 10
IMPROVEMENT = 0.1


class SystemSearch(Strategy):
    """The strategy for trajectories. It counts as a sample each move of guided search, each sum or
    rewritten rate that is tried, and each step in the fitting of systems."""

    def __init__(self, state: RunState, workers: Workers, memory: Memory) -> None:
        super().__init__(state, workers, memory)
        self.without = state.settings.without
        self.random = np.random.default_rng([state.settings.seed, state.samples])
        self._is_done = False
        self._stop_at = math.inf  # the sample at which the search may end, once a fit is exact
        self._proposers: list[RateProposer] = []
        self._visits: Counter[tuple[int, ...]] = Counter()  # how often each was the reference
        self._steps = self._proposals()
        self._credit = 1.0  # the work that regression and simulations may do before guided search

    @cached_property
    def fitter(self) -> SystemFitter:
        """What fits the systems. It is made in the first round, so smoothing is in the budget."""
        return SystemFitter(self.state)

    def rounds(self, until: int) -> Iterator[None]:
        """Work until the run has this many samples, yielding after each short round. Guided search
        and the simulations take turns by the work done, which no clock affects."""
        state = self.state
        fitter = self.fitter
        while state.samples < until and not self._is_done:
            bar = fitter.bar if self._proposers else -math.inf  # a resumed run has a best already
            if self._credit > 0 or state.samples >= self._stop_at or not self._guide(until):
                work = fitter.shooter.work
                with np.errstate(all="ignore"):
                    trials = 1 + next(self._steps)
                self._credit -= fitter.shooter.work - work + TRIAL * trials
                state.samples = min(state.samples + trials, until)
            if fitter.best and fitter.bar > bar + IMPROVEMENT:
                self._stop_at = state.samples + _grace(fitter.best)
            yield

    def _guide(self, until: int) -> bool:
        """Give guided search a round on the slopes of one state, and return whether it made a move.
        The turn goes to the state that has had least, among those that are not yet exact."""
        if len(self._proposers) < self.fitter.record.measured or "slopes" in self.without:
            return False
        best = self.fitter.best
        inexact = [one for one in self._proposers if best and best.levels[one.state] > PULLED_FLOOR]
        for proposer in sorted(inexact or self._proposers, key=lambda one: one.run.samples):
            if moves := proposer.guide(until - self.state.samples):
                self.state.samples += moves
                self._credit += MOVE * moves
                return True
        return False

    def _proposals(self) -> Iterator[int]:
        """Regress along one path after another without end, and simulate what that proposes."""
        fitter = self.fitter
        for state in range(fitter.record.measured):
            seed = int(self.random.integers(2**32))
            self._proposers.append(
                RateProposer(fitter.scorer, state, seed, self.workers, self.without)
            )
            yield 0
        smooth = [SmoothResponse(fitter.record, gain) for gain in reversed(GAINS[1:])]
        for turn, response in enumerate(cycle(smooth)):
            if turn < len(smooth) or not fitter.best:
                yield from self._from_nothing(response)
            elif shot := (yield from self._reference()):
                yield from self._improve(shot)
                self._is_done = (
                    fitter.best.key in self._visits and self.state.samples >= self._stop_at
                )
            yield 0

    def _reference(self) -> Steps[Shot | None]:
        """Choose a good system near which to look for better ones, and simulate it. If it has been
        the reference before, it gets a random gain, and so gives another path."""
        fitter = self.fitter

        def drawback(one: SystemFit) -> float:
            return (
                math.log1p((fitter.bar - one.log_posterior) / BEHIND)
                + STALE * self._visits[one.key]
            )

        fit = min(fitter.ranked()[:REFERENCES], key=drawback)
        gain = float(self.random.choice(GAINS)) if fit.key in self._visits else fit.gain
        self._visits[fit.key] += 1
        return fitter.shooter.descent(fit.guess, gain, fit.sigma(fitter.record), BRIEF)

    def _regress(self, response: Response, *present: Rates) -> Steps[list[Proposals]]:
        """Find proposals for each state's rate by regression along a path. Their advantages are
        counted from the `present` system, if the path has one."""
        found = []
        lenders = [one.guess.codes for one in reversed(self.fitter.ranked()[:LENDERS])]
        for state, proposer in enumerate(self._proposers):
            known = [codes[state] for codes in (*lenders, *present)]
            found.append((yield from proposer.regress(response, known)))
        return found

    def _from_nothing(self, response: SmoothResponse) -> Iterator[int]:
        """Try the rates that suit the smoothed measurements best, and some of their rivals."""
        found = yield from self._regress(response)
        choices = [[code for _, code in one.best] or one.drafts for one in found]
        yield from self._all_at_once("drafts", [one.drafts for one in found], response)
        if all(choices):
            best = tuple(rates[0] for rates in choices)
            yield from self._all_at_once("polynomials", [one.polynomial for one in found], response)
            yield from self.fitter.offer(best, response)
            for state, rates in enumerate(choices):
                yield from self._one_at_a_time(best, state, rates, FIRST_SUMS, response)

    def _improve(self, shot: Shot) -> Iterator[int]:
        """Try the rates that regression along a simulation proposes: polynomials for all states at
        once, and then each kind of rate for one state at a time."""
        own = shot.guess.codes
        found = yield from self._regress(SimulatedResponse(self.fitter.shooter, shot), own)
        yield from self._all_at_once("polynomials", [one.polynomial for one in found], shot)
        yield from self._best_sums(shot, found)
        for state, one in enumerate(found):
            for name, others in (("drafts", one.drafts), ("polynomials", one.polynomial)):
                if others and name not in self.without:
                    yield from self._one_at_a_time(own, state, others, 1, shot)

    def _best_sums(self, shot: Shot, found: list[Proposals]) -> Iterator[int]:
        """Try a system with one rate replaced by a proposed sum, the most promising sums first.
        Each state's first is tried if it promises anything, and later ones if they could win."""
        fitter = self.fitter
        is_comparable = fitter.best and shot.gain == fitter.best.gain
        standing = fitter.scorer(shot).log_posterior if is_comparable else fitter.bar
        sums = [(nats, state, code) for state, one in enumerate(found) for nats, code in one.best]
        tried = [0] * len(found)
        for advantage, state, code in sorted(sums, key=itemgetter(0), reverse=True):
            rates = _with(shot.guess.codes, state, code)
            is_first = advantage > 0 and not tried[state]
            if (
                tried[state] < SUMS
                and (is_first or standing + advantage > fitter.bar - REACH)
                and fitter.is_due(rates, advantage > REACH)
                and "singles" not in self.without
            ):
                tried[state] += 1
                yield from fitter.offer(rates, shot, advantage > REACH)

    def _all_at_once(self, name: str, choices: list[list[Code]], near: Near) -> Iterator[int]:
        """Try the system of each state's first choice, unless `name` is switched off."""
        if all(choices) and name not in self.without:
            yield from self.fitter.offer(tuple(rates[0] for rates in choices), near)

    def _one_at_a_time(
        self, own: Rates, state: int, rates: list[Code], most: int, near: Near
    ) -> Iterator[int]:
        """Try the system `own` with each of these rates in place of one state's, until `most`
        systems of a new form have been tried."""
        systems = (_with(own, state, rate) for rate in rates)
        for system in islice(filter(self.fitter.is_due, systems), most):
            yield from self.fitter.offer(system, near)


def _with(rates: Rates, state: int, rate: Code) -> Rates:
    """A system with another rate for one state."""
    return (*rates[:state], rate, *rates[state + 1 :])


def _grace(best: SystemFit) -> float:
    """How many more samples to spend after finding this system: without end unless it is exact."""
    if (best.levels > PULLED_FLOOR).any():
        return math.inf
    grace = min(sum(GRACE * len(code) ** 3 for code in best.guess.codes), MOST_GRACE)
    return LEAST_GRACE + (GRACE_WITH_GAIN * grace if best.gain else grace)
