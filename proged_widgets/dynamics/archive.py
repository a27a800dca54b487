"""The systems of a run: each new one is fitted, and the most probable are kept."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from proged_widgets.algebra.postfix import CONST, NUM, Code
from proged_widgets.dynamics.fitting.score import SystemFit, SystemScorer, standard_errors
from proged_widgets.dynamics.fitting.shooting import Guess, Shot
from proged_widgets.fitting.programs import constants_in, form_of, has_pole
from proged_widgets.tidying.snap import near_numbers

KEPT = 120
REACH, HOPELESS = 6.0, 25.0  # nats behind the best: within which a system is a rival, or may be
MOST_CONSTANTS, LONGEST = 30, 90  # of a system, and of a rate's program
RETRIES = 2  # of a form that promises much, from other constants
Rates = tuple[Code, ...]


def key_of(rates: Rates) -> tuple[int, ...]:
    """What systems of one canonical form share."""
    return tuple(form_of(code)[1] for code in rates)


class SystemArchive:
    """`fits` has the best fit of each form that is kept, and `tried` counts every form's fits."""

    def __init__(self, scorer: SystemScorer, fits: Iterable[SystemFit]) -> None:
        self.scorer = scorer
        self.fits = {key_of(one.guess.codes): one for one in fits}
        self.tried = Counter(self.fits.keys())

    def ranked(self) -> list[SystemFit]:
        """The systems, most probable first."""
        return sorted(self.fits.values(), key=lambda one: -one.log_posterior)

    @property
    def bar(self) -> float:
        """The log posterior to beat."""
        return max((one.log_posterior for one in self.fits.values()), default=-math.inf)

    def is_due(self, rates: Rates, is_promising: bool = False) -> bool:
        """Whether a system is new, or deserves another fit."""
        return self.tried[key_of(rates)] <= RETRIES * is_promising

    def offer(
        self, rates: Rates, gain: float, near: Shot | None, is_promising: bool = False
    ) -> Iterator[None]:
        """Fit a system from the starts of one `near` it, yielding after each gain."""
        scorer = self.scorer
        record = self.scorer.record
        rates = tuple(form_of(code)[0] for code in rates)
        if not all(0 < len(code) <= LONGEST for code in rates) or not self.is_due(
            rates, is_promising
        ):
            return
        self.tried[key := key_of(rates)] += 1
        if sum(map(constants_in, rates)) > MOST_CONSTANTS or scorer.prior_of(rates) == -math.inf:
            return
        guess = Guess(rates, near.guess.starts if near else record.smooth[record.firsts])
        sigma = near.scatter.sigma if near else record.scatter
        best = None
        highest = -math.inf
        for shot in scorer.shooter.across_gains(guess, gain, sigma):
            if shot is None:
                yield
                continue
            if shorter := scorer.without_idle(shot):
                yield from self.offer(shorter, shot.gain, shot, True)
                return
            x = np.hstack([shot.path, record.inputs[:, :, 3]]).T
            if any(has_pole(code, x) for code in shot.guess.codes):
                return
            self._admit(key, fit := scorer(shot))
            if fit.log_posterior > highest:
                best = shot
                highest = fit.log_posterior
            yield
            # To be drawn toward noisy measurements costs this much, which a lower gain would save.
            slack = record.known.sum() * math.log(2 / (2 - shot.gain))
            if shot.gain and shot.persistence < 0.5 and highest + slack < self.bar - HOPELESS:
                break
        if best is not None and highest > self.bar - REACH:
            yield from self.offer(_snapped(best), best.gain, best)

    def _admit(self, key: tuple[int, ...], fit: SystemFit) -> None:
        old = self.fits.get(key)
        if fit.log_posterior > (old.log_posterior if old else -math.inf):
            self.fits[key] = fit
        if len(self.fits) > KEPT:
            del self.fits[min(self.fits, key=lambda key: self.fits[key].log_posterior)]


def _snapped(shot: Shot) -> Rates:
    """The rates with the simple numbers that some of their constants are near."""
    rates = tuple(code.copy() for code in shot.guess.codes)
    errors = np.split(standard_errors(shot), np.cumsum([*map(constants_in, rates)]))
    for code, own in zip(rates, errors, strict=False):
        for _, at, number in sorted(near_numbers(code, own)):
            if code["op"][at] == CONST:
                code["op"][at] = NUM
                code["value"][at] = number
    return rates
