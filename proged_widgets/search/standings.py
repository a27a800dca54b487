"""A run's finalists as a leaderboard counts them: each function once, with its posterior share."""

from __future__ import annotations

import math

import numpy as np

from proged_widgets.search.pool import ORDERS, Finalist, are_twins
from proged_widgets.search.record import Progress
from proged_widgets.search.verdict import WORTHLESS


class Standings:
    """Of the finalists that are one function in several spellings, the most probable one stands."""

    def __init__(self, progress: Progress) -> None:
        found = [_summed(one, progress) for one in progress.finalists]
        if any(one.fit.error < WORTHLESS for one in found):
            found = [one for one in found if one.number >= 0 or one.fit.error < WORTHLESS]
        groups: list[list[Finalist]] = []
        for one in sorted(found, key=ORDERS["error"]):
            if not (groups and are_twins(groups[-1][0], one)):
                groups.append([])
            groups[-1].append(one)
        self.finalists = [_merged(group) for group in groups]
        self._total = _mass(found)

    def ranked(self, by: str) -> list[Finalist]:
        """The finalists, best first."""
        return sorted(self.finalists, key=ORDERS[by])

    def share(self, log_posterior: float) -> float:
        """The share of the function that has this posterior."""
        return math.exp(min(log_posterior - self._total, 0.0))


def _merged(twins: list[Finalist]) -> Finalist:
    """The most probable of these, with the posterior of them all."""
    best = min(twins, key=ORDERS["posterior"])
    return best._replace(spellings=_mass(twins) - best.log_posterior) if len(twins) > 1 else best


def _summed(finalist: Finalist, progress: Progress) -> Finalist:
    """A finalist whose prior, if it was sampled, is the sum over its trees."""
    summed = progress.tally.probability[finalist.number] if finalist.number >= 0 else 0
    return finalist._replace(log_prior=math.log(summed)) if summed > 0 else finalist


def _mass(finalists: list[Finalist]) -> float:
    """The log of their summed posterior."""
    return float(np.logaddexp.reduce([one.log_posterior for one in finalists]))
