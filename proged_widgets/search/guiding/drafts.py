"""What the chains have found: the equations that new chains build on, and those worth tidying."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from proged_widgets.search.evidence import EXACT, Evidence, constants_in
from proged_widgets.search.guiding.chains import log_uniform
from proged_widgets.search.pool import Finalist, Pool, front

CONSTANT_CHARGE = 3.0  # nats


def cost(draft: Finalist) -> float:
    """The nats that it takes to state an equation."""
    return CONSTANT_CHARGE * constants_in(draft.fit.code) - draft.log_prior


class Drafts(Pool):
    """A pool whose members may not have been tidied yet."""

    def __init__(self, evidence: Evidence, tidy: Iterable[Finalist]) -> None:
        super().__init__(tidy)
        self.evidence, self.tidied = evidence, set(self.members)
        self.review()

    def review(self) -> None:
        """Take stock of the drafts offered since the last review."""
        self.top = self.ranked()[:8]
        self.seeds = front(self.members.values(), cost) + self.top[:3]
        self._costs = np.array([cost(one) for one in self.seeds])
        self._misfits = np.array(
            [self.evidence.log_noise(one.fit.misfit, one.fit.relative) for one in self.seeds]
        )

    def seed(self, random: np.random.Generator) -> Finalist:
        """An equation to build on: the best one if the data counted as only a few rows.

        On clean data all the rows would favour long imitations, which lead nowhere.
        """
        rows = log_uniform(random, 3, max(self.evidence.n, 30))
        energy = rows * self._misfits + self._costs
        return self.seeds[np.argmin(energy - 3 * random.gumbel(size=len(energy)))]

    def next_to_tidy(self) -> tuple[Finalist | None, bool]:
        """The most promising draft that has not been tidied, and whether it is urgent."""
        waiting = [one for one in self.top + self.seeds if one.fit.key not in self.tidied]
        if not waiting:
            return None, False
        if (leader := waiting[0]) is self.top[0]:
            return leader, leader.fit.error < EXACT or not self.tidied
        return min(waiting, key=cost), False
