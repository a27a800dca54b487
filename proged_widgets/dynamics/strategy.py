"""The search for a system: rates are proposed cheaply, and judged by simulating them.

Guided search looks for each state's rate in its smoothed slopes. The terms that it finds join a
dictionary of simple ones. Regression along the path of a good system then proposes better rates,
and the systems that these make are fitted and ranked.
"""

from __future__ import annotations

import math
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import cycle, islice

import numpy as np

from proged_widgets.algebra.postfix import Code
from proged_widgets.dynamics.archive import REACH, Rates, SystemArchive, key_of
from proged_widgets.dynamics.fitting.scatter import DRAWN_FLOOR
from proged_widgets.dynamics.fitting.score import SystemFit, SystemScorer
from proged_widgets.dynamics.fitting.shooting import GAINS, Shot
from proged_widgets.dynamics.proposing.rates import Proposals, RateProposer
from proged_widgets.dynamics.proposing.response import Response, SimulatedResponse, SmoothResponse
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
    ) -> None:
        self.scorer, self.record, self.shooter = scorer, scorer.record, scorer.shooter
        self.samples, self.random = samples, np.random.default_rng([seed, samples])
        self.archive, self.stop_at = SystemArchive(scorer, fits), sys.maxsize
        self._proposers: list[RateProposer] = []
        self._visits = Counter[tuple[int, ...]]()
        self._steps, self._credit = self._proposals(workers), 1.0

    def rounds(self, until: int) -> Iterator[None]:
        """Work until the run has this many samples, yielding after each short round. Guided search
        and the simulations take turns by the work done, which no clock affects."""
        while self.samples < min(until, self.stop_at):
            bar = self.archive.bar
            if self._credit > 0 or not self._guide(until):
                work, trials = self.shooter.work, self._trials()
                with np.errstate(all="ignore"):
                    next(self._steps)
                trials = self._trials() - trials + 1
                self._credit -= self.shooter.work - work + TRIAL * trials
                self.samples = min(self.samples + trials, until)
            if self.archive.bar > bar + 0.1:
                self.stop_at = min(self.samples + _grace(self.archive.ranked()[0]), sys.maxsize)
            yield

    def _trials(self) -> int:
        return sum(one.trials for one in self._proposers)

    def _guide(self, until: int) -> bool:
        """Give a round to guided search on some state's slopes, unless it has ended on all."""
        if len(self._proposers) < len(self.scorer.slopes):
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
            self._proposers.append(RateProposer(self.scorer, state, seed, workers))
            yield
        smooth = [SmoothResponse(self.record, gain) for gain in reversed(GAINS[1:])]
        for turn, response in enumerate(cycle(smooth)):
            if turn < len(smooth) or turn % AFRESH == 0 or not self.archive.fits:
                yield from self._from_nothing(response)
            elif shot := self._reference():
                yield from self._rewrite(shot)
                yield from self._improve(shot)
            yield

    def _reference(self) -> Shot | None:
        """A good system to look for better ones near. One that has served before gets any gain."""

        def appeal(one: SystemFit) -> float:
            behind = math.log1p((self.archive.bar - one.log_posterior) / 3)
            return -behind - 1.2 * self._visits[key_of(one.guess.codes)]

        fit = max(self.archive.ranked()[:8], key=appeal)
        self._visits[key := key_of(fit.guess.codes)] += 1
        gain = fit.gain if self._visits[key] == 1 else float(self.random.choice(GAINS))
        return self.shooter.fit(fit.guess, gain, fit.sigma(self.record), rounds=4)

    def _regress(
        self, response: Response, rates: list[Rates], found: list[Proposals]
    ) -> Iterator[None]:
        """Add each state's proposals to those `found`. Gains count from the last of the `rates`."""
        rivals = [one.guess.codes for one in reversed(self.archive.ranked()[:4])]
        for state, proposer in enumerate(self._proposers):
            known = [codes[state] for codes in rivals + rates]
            found.append(proposer.regress(response, known))
            yield

    def _from_nothing(self, response: SmoothResponse) -> Iterator[None]:
        """Try the rates that suit the smoothed measurements best, and some of their rivals."""
        found: list[Proposals] = []
        yield from self._regress(response, [], found)
        drafts = [one.drafts()[:3] for one in self._proposers]
        choices = [
            [code for _, code in one.best] or own for one, own in zip(found, drafts, strict=True)
        ]
        if all(choices):
            best = tuple(rates[0] for rates in choices)
            yield from self.archive.offer(best, response.gain, None)
            for state, rates in enumerate(choices):
                yield from self._one_at_a_time(best, state, rates, 2, response.gain, None)

    def _improve(self, shot: Shot) -> Iterator[None]:
        """Try the rates that regression along a simulation finds: all at once, then singly."""
        found, own, archive = list[Proposals](), shot.guess.codes, self.archive
        yield from self._regress(SimulatedResponse(self.shooter, shot), [own], found)
        better = {
            s: one.best[0][1] for s, one in enumerate(found) if one.best and one.best[0][0] > 0
        }
        yield from archive.offer(
            tuple(better.get(s, code) for s, code in enumerate(own)), shot.gain, shot
        )
        is_comparable = shot.gain == archive.ranked()[0].gain
        standing = self.scorer(shot).log_posterior if is_comparable else archive.bar
        singles = [
            (gain, state, code) for state, one in enumerate(found) for gain, code in one.best
        ]
        left = [TRIED] * len(own)
        for gain, state, code in sorted(singles, key=lambda single: -single[0]):
            rates = _with(own, state, code)
            is_in_reach = standing + gain > archive.bar - REACH or (
                gain > 0 and left[state] == TRIED
            )
            if left[state] and is_in_reach and archive.is_due(rates, gain > REACH):
                left[state] -= 1
                yield from archive.offer(rates, shot.gain, shot, gain > REACH)
        for state, proposer in enumerate(self._proposers):
            for rates_, most in ((proposer.drafts()[:3], 1), (found[state].curved, 2)):
                yield from self._one_at_a_time(own, state, rates_, most, shot.gain, shot)

    def _rewrite(self, shot: Shot) -> Iterator[None]:
        """Try the ways to write each rate that cost less, or little more."""
        x = self.record.columns_along(shot.path)
        own, prices = shot.guess.codes, self.shooter.noise.signals(shot.scatter)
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
        for system in islice(
            filter(self.archive.is_due, (_with(own, state, r) for r in rates)), most
        ):
            yield from self.archive.offer(system, gain, near)


def _with(rates: Rates, state: int, rate: Code) -> Rates:
    return (*rates[:state], rate, *rates[state + 1 :])


def _grace(best: SystemFit) -> int:
    """How many more samples to spend: after an exact fit, only some on finding a shorter one."""
    if (best.levels > DRAWN_FLOOR).any():
        return sys.maxsize
    sizes = [len(code) for code in best.guess.codes]
    return min(sum(4 * size**3 for size in sizes), MOST_GRACE) * (10 if best.gain else 1) + 2000
