"""What the chains have found: the equations that new chains build on, and those worth tidying."""

from __future__ import annotations

import math
from collections.abc import Iterable
from operator import is_

import numpy as np

from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.noise.model import Noise
from proged_widgets.fitting.programs import constants_in
from proged_widgets.fitting.rermse import EXACT
from proged_widgets.search.archive import Archive, Candidate, front
from proged_widgets.search.strategies.guided.chains import log_uniform

CONSTANT_CHARGE = 3.0  # nats


def cost(draft: Candidate) -> float:
    """The nats that it takes to state an equation."""
    return CONSTANT_CHARGE * constants_in(draft.fit.code) - draft.log_prior


def grace(length: int) -> int:
    """The proposals that it is worth to look for something shorter than a program this long."""
    return int(min(4 * length**2.8, 100_000))


class Drafts(Archive):
    """An archive whose members may not have been tidied yet."""

    def __init__(self, likelihood: Likelihood, tidy: Iterable[Candidate]) -> None:
        super().__init__(tidy)
        self.likelihood = likelihood
        self.tidied = set(self.members)
        self._reviewed: list[Candidate] | None = None
        self.review()

    def review(self) -> None:
        """Take stock of the drafts offered since the last review."""
        members = list(self.members.values())
        old = self._reviewed
        if old is not None and len(old) == len(members) and all(map(is_, old, members)):
            return
        self._reviewed = members
        self.top = self.ranked()[:8]
        self.seeds = front(self.members.values(), cost, self._misfit) + self.top[:3]
        self._costs = np.array([cost(one) for one in self.seeds])
        self._misfits = np.array([self.likelihood.log_noise(one.fit) for one in self.seeds])

    def _misfit(self, draft: Candidate) -> float:
        return math.exp(self.likelihood.log_noise(draft.fit))

    def noise(self, random: np.random.Generator) -> Noise:
        """The noise for a new chain to work under: mostly that of the best draft."""
        if not self.top:
            return self.likelihood.first_guess
        noise = (self.top[0] if random.random() < 0.7 else self.seed(random)).fit.noise
        return noise._replace(outliers=()) if random.random() < 0.15 else noise

    def seed(self, random: np.random.Generator) -> Candidate:
        """An equation to build on: the best one if the data counted as only a few rows.

        On clean data all the rows would favour long imitations, which lead nowhere.
        """
        rows = log_uniform(random, 3, max(self.likelihood.n, 30))
        energy = rows * self._misfits + self._costs
        return self.seeds[np.argmin(energy - 3 * random.gumbel(size=len(energy)))]

    def next_to_tidy(self) -> tuple[Candidate | None, bool]:
        """The most promising draft that has not been tidied, and whether it is urgent."""
        waiting = [one for one in self.top + self.seeds if one.fit.key not in self.tidied]
        if not waiting:
            return None, False
        if (leader := waiting[0]) is self.top[0]:
            return leader, leader.fit.error < EXACT or not self.tidied
        return min(waiting, key=cost), False
