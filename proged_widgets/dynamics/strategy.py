"""The search for a system: rates are proposed cheaply, and judged by simulating them.

Guided search looks for each state's rate in its smoothed slopes. The terms that it finds join a
dictionary of simple ones. Regression along the path of a good system then proposes better rates,
and the systems that these make are fitted and ranked.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import cycle, islice
from operator import itemgetter

import numpy as np

from proged_widgets.algebra.postfix import Code
from proged_widgets.dynamics.archive import MOST_CONSTANTS, REACH, Rates, SystemArchive, key_of
from proged_widgets.dynamics.fitting.scatter import DRAWN_FLOOR
from proged_widgets.dynamics.fitting.score import SystemFit, SystemScorer
from proged_widgets.dynamics.fitting.shooting import BRIEF, GAINS, Guess, Shot, Steps
from proged_widgets.dynamics.proposing.rates import Proposals, RateProposer
from proged_widgets.dynamics.proposing.response import Response, SimulatedResponse, SmoothResponse
from proged_widgets.fitting.programs import form_of
from proged_widgets.search.parallel import Workers

MOVE, TRIAL = 250, 1000  # what a move and a regression cost, in instructions of a simulation
TRIED = 4  # rates for each state, from one regression
AFRESH = 7  # one regression in so many goes back to the smoothed measurements
MOST_GRACE = 200_000


class SystemSearch:
    """A sample is a move of guided search, a sum or a rewrite that is tried, or a system's fit."""

    def __init__(
        self,
        scorer: SystemScorer,
        seed: int,
        workers: Workers,
        samples: int,
        fits: Iterable[SystemFit],
        without: frozenset[str] = frozenset(),
    ) -> None:
        self.without = without
        self.scorer = scorer
        self.record = scorer.record
        self.shooter = scorer.shooter
        self.samples = samples
        self.random = np.random.default_rng([seed, samples])
        self.archive = SystemArchive(scorer, fits)
        self._is_done = False
        self._stop_at = samples + min(map(_grace, self.archive.ranked()[:1]), default=math.inf)
        self._proposers: list[RateProposer] = []
        self._visits = Counter[tuple[int, ...]]()
        self._steps = self._proposals(workers)
        self._credit = 1.0

    def rounds(self, until: int) -> Iterator[None]:
        """Work until the run has this many samples, yielding after each short round. Guided search
        and the simulations take turns by the work done, which no clock affects."""
        while self.samples < until and not self._is_done:
            bar = self.archive.bar
            if self._credit > 0 or self.samples >= self._stop_at or not self._guide(until):
                work = self.shooter.work
                trials = self._trials()
                with np.errstate(all="ignore"):
                    next(self._steps)
                trials = self._trials() - trials + 1
                self._credit -= self.shooter.work - work + TRIAL * trials
                self.samples = min(self.samples + trials, until)
            if self.archive.bar > bar + 0.1:
                self._stop_at = self.samples + _grace(self.archive.ranked()[0])
            yield

    def _trials(self) -> int:
        return sum(one.trials for one in self._proposers)

    def _guide(self, until: int) -> bool:
        """Give a round to guided search on some state's slopes, unless it has ended on all."""
        if len(self._proposers) < len(self.scorer.slopes) or "slopes" in self.without:
            return False
        best = next(iter(self.archive.ranked()), None)
        inexact = [one for one in self._proposers if best and best.levels[one.state] > DRAWN_FLOOR]
        for proposer in sorted(inexact or self._proposers, key=lambda one: one.run.samples):
            if moves := proposer.guide(until - self.samples):
                self.samples, self._credit = self.samples + moves, self._credit + MOVE * moves
                return True
        return False

    def _proposals(self, workers: Workers) -> Iterator[None]:
        """Regress along one path after another, and simulate what that proposes."""
        for state in range(len(self.scorer.slopes)):
            seed = int(self.random.integers(2**32))
            self._proposers.append(RateProposer(self.scorer, state, seed, workers, self.without))
            yield
        smooth = [SmoothResponse(self.record, gain) for gain in reversed(GAINS[1:])]
        for turn, response in enumerate(cycle(smooth)):
            if (
                turn < len(smooth)
                or not self.archive.fits
                or (turn % AFRESH == 0 and "afresh" not in self.without)
            ):
                yield from self._from_nothing(response)
            elif shot := (yield from self._reference()):
                yield from self._rewrite(shot)
                found = yield from self._improve(shot)
                if turn % 2 and (loose := (yield from self._loosened(shot, found))):
                    yield from self._improve(loose)
                is_visited = self._visits[key_of(self.archive.ranked()[0].guess.codes)] > 0
                self._is_done = is_visited and self.samples >= self._stop_at
            yield

    def _reference(self) -> Steps[Shot | None]:
        """A good system to look for better ones near. One that has served before gets any gain."""

        def appeal(one: SystemFit) -> float:
            behind = math.log1p((self.archive.bar - one.log_posterior) / 3)
            return -behind - 1.2 * self._visits[key_of(one.guess.codes)]

        fit = max(self.archive.ranked()[:8], key=appeal)
        self._visits[key := key_of(fit.guess.codes)] += 1
        gain = fit.gain if self._visits[key] == 1 else float(self.random.choice(GAINS))
        return self.shooter.descent(fit.guess, gain, fit.sigma(self.record), BRIEF)

    def _loosened(self, shot: Shot, found: list[Proposals]) -> Steps[Shot | None]:
        """A system with a whole polynomial for one rate. It is never an answer, but its path does
        not lean toward the rate that it replaces."""
        state = int(self.random.integers(len(found)))
        if shot.scatter.is_exact or not (full := found[state].full) or "loosened" in self.without:
            return None
        rate = form_of(full[self.random.integers(len(full))])[0]
        guess = Guess(_with(shot.guess.codes, state, rate), shot.guess.starts)
        if not len(rate) or len(guess.constants) > MOST_CONSTANTS:
            return None
        gain = float(self.random.choice(GAINS))
        return (yield from self.shooter.descent(guess, gain, shot.scatter.sigma))

    def _regress(self, response: Response, rates: list[Rates]) -> Steps[list[Proposals]]:
        """Each state's proposals. Gains count from the last of the `rates`."""
        found = []
        rivals = [one.guess.codes for one in reversed(self.archive.ranked()[:4])]
        for state, proposer in enumerate(self._proposers):
            known = [codes[state] for codes in rivals + rates]
            found.append(proposer.regress(response, known))
            yield
        return found

    def _from_nothing(self, response: SmoothResponse) -> Iterator[None]:
        """Try the rates that suit the smoothed measurements best, and some of their rivals."""
        found = yield from self._regress(response, [])
        drafts = [one.drafts()[:3] for one in self._proposers]
        choices = [
            [code for _, code in one.best] or own for one, own in zip(found, drafts, strict=True)
        ]
        if all(drafts) and "drafts" not in self.without:
            yield from self.archive.offer(tuple(own[0] for own in drafts), response.gain, None)
        if all(choices):
            best = tuple(rates[0] for rates in choices)
            yield from self._polynomial(found, response.gain, None)
            yield from self.archive.offer(best, response.gain, None)
            for state, rates in enumerate(choices):
                yield from self._one_at_a_time(best, state, rates, 2, response.gain, None)

    def _polynomial(self, found: list[Proposals], gain: float, near: Shot | None) -> Iterator[None]:
        if all(one.polynomial for one in found) and "polynomials" not in self.without:
            yield from self.archive.offer(tuple(one.polynomial[0] for one in found), gain, near)

    def _improve(self, shot: Shot) -> Steps[list[Proposals]]:
        """Try the rates that regression along a simulation finds: all at once, then singly."""
        own = shot.guess.codes
        archive = self.archive
        found = yield from self._regress(SimulatedResponse(self.shooter, shot), [own])
        firsts = (
            max([(0.0, code), *one.best[:1]], key=itemgetter(0))
            for code, one in zip(own, found, strict=True)
        )
        gains, together = zip(*firsts, strict=True)
        if "together" not in self.without:
            yield from archive.offer(together, shot.gain, shot, sum(gains) > REACH)
        yield from self._polynomial(found, shot.gain, shot)
        is_comparable = shot.gain == archive.ranked()[0].gain
        standing = self.scorer(shot).log_posterior if is_comparable else archive.bar
        singles = [
            (gain, state, code) for state, one in enumerate(found) for gain, code in one.best
        ]
        left = [TRIED] * len(own)
        for gain, state, code in sorted(singles, key=itemgetter(0), reverse=True):
            rates = _with(own, state, code)
            is_first = gain > 0 and left[state] == TRIED
            is_in_reach = is_first or standing + gain > archive.bar - REACH
            if (
                left[state]
                and is_in_reach
                and archive.is_due(rates, gain > REACH)
                and "singles" not in self.without
            ):
                left[state] -= 1
                yield from archive.offer(rates, shot.gain, shot, gain > REACH)
        for state, (proposer, one) in enumerate(zip(self._proposers, found, strict=True)):
            for name, others, most in (
                ("drafts", proposer.drafts()[:3], 1),
                ("polynomials", one.polynomial, 1),
                ("curved", one.curved, 2),
            ):
                if others and name not in self.without:
                    yield from self._one_at_a_time(own, state, others, most, shot.gain, shot)
        return found

    def _rewrite(self, shot: Shot) -> Iterator[None]:
        """Try the ways to write each rate that cost less, or little more."""
        if "rewrites" in self.without:
            return
        x = self.record.columns_along(shot.path)
        own = shot.guess.codes
        prices = self.shooter.noise.signals(shot.scatter)
        for state, proposer in enumerate(self._proposers):
            cost = partial(self._cost, own, state, prices)
            forms = proposer.rewrites(own[state], x, 2 * shot.scatter.levels[state])
            cheap = [form for form in sorted(forms, key=cost) if cost(form) < cost(own[state]) + 3]
            yield
            yield from self._one_at_a_time(own, state, cheap, 3, shot.gain, shot)

    def _cost(self, own: Rates, state: int, prices: np.ndarray, rate: Code) -> float:
        return self.scorer.cost(_with(own, state, rate), prices)

    def _one_at_a_time(
        self, own: Rates, state: int, rates: list[Code], most: int, gain: float, near: Shot | None
    ) -> Iterator[None]:
        """Try a system with the first few new ones of these rates in place of one state's."""
        systems = (_with(own, state, rate) for rate in rates)
        for system in islice(filter(self.archive.is_due, systems), most):
            yield from self.archive.offer(system, gain, near)


def _with(rates: Rates, state: int, rate: Code) -> Rates:
    return (*rates[:state], rate, *rates[state + 1 :])


def _grace(best: SystemFit) -> float:
    """How many more samples to spend: after an exact fit, only some on finding a shorter one."""
    if (best.levels > DRAWN_FLOOR).any():
        return math.inf
    sizes = [len(code) for code in best.guess.codes]
    return min(sum(4 * size**3 for size in sizes), MOST_GRACE) * (10 if best.gain else 1) + 2000
