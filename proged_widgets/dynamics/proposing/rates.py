"""What is proposed for one state's rate: by guided search, and by regression.

A *draft* is a rate that guided search has found in the smoothed slopes. A *sum* is one that
regression has made from the terms of a dictionary. Its *advantage* is the nats by which it should
raise the log posterior of the system.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.postfix import Code
from proged_widgets.dynamics.fitting.scatter import FLOOR, PULLED_FLOOR
from proged_widgets.dynamics.fitting.score import NEGLIGIBLE, SystemScorer
from proged_widgets.dynamics.fitting.shooting import Steps
from proged_widgets.dynamics.proposing.response import Response, values_of_each
from proged_widgets.dynamics.proposing.terms import Dictionary
from proged_widgets.fitting.subsets import SubsetSearch, Sum
from proged_widgets.search.archive import front
from proged_widgets.search.parallel import Workers
from proged_widgets.search.settings import Settings
from proged_widgets.search.state import UNSTARTED, RunState
from proged_widgets.search.strategies.guided.primitives import primitives_of, quick_log_prior
from proged_widgets.search.strategies.guided.team import guided

# The tuned numbers are choices made while the search was developed on 32 systems of ODEBench.
OFFERED = 12  # the best sums that one regression proposes
DRAFTS = 3  # the most probable drafts are proposed as they are
LENT_DRAFTS = 8  # they lend their terms to the dictionary, as do so many of their Pareto front
POLYNOMIALS = 3  # the best sums of products of variables that one regression proposes
DEGREES = (1, 2, 3)  # of the whole polynomials from which terms are dropped
POLYNOMIAL_TERMS = 22  # a whole polynomial has fewer terms than this


class Proposals(NamedTuple):
    """The rates that are proposed for one state. Each list has the most promising first.

    Polynomials are the best bet along a poor path, so they have a list of their own.
    """

    drafts: list[Code]
    best: list[tuple[float, Code]]  # sums, each after its advantage
    polynomial: list[Code]


class RateProposer:
    """Proposes rates for one state, which is given by its position."""

    def __init__(
        self, scorer: SystemScorer, state: int, seed: int, workers: Workers, without: frozenset[str]
    ) -> None:
        self.state = state
        self.record = scorer.record
        slopes = scorer.slopes[state]
        self.run = RunState(
            Settings(slopes.data, scorer.grammar, "guided", seed, without=without), UNSTARTED
        )
        self._guided = guided(self.run, workers, {})
        # Hundreds of terms need a prior, so the quick estimate serves where the grammar has one.
        log_prior: Callable[[Code], float] = partial(scorer.log_prior, state)
        if (primitives := primitives_of(scorer.grammar, slopes.columns)) is not None:
            plain = slopes.scorer.without_origins
            log_prior = lambda code: quick_log_prior(plain(code), primitives)  # noqa: E731
        self._dictionary = Dictionary(slopes, log_prior)

    def guide(self, most: int) -> int:
        """Give guided search a round of at most so many moves on the smoothed slopes. Return the
        number that it made, which is 0 if it has ended."""
        before = self.run.samples
        next(self._guided.rounds(before + most), None)
        return self.run.samples - before

    def _drafts(self) -> list[Code]:
        """The most probable rates that guided search has found, and then the best of each size."""
        found = self.run.archive.ranked()
        return [
            one.fit.code
            for one in found[:DRAFTS] + front(found, attrgetter("fit.size"))[:LENT_DRAFTS]
        ]

    def regress(self, response: Response, known: Sequence[Code]) -> Steps[Proposals]:
        """Propose rates by regression along a path. The `known` rates add their terms to the
        dictionary, and advantages are counted from the last of them."""
        drafts = self._drafts()
        keys = [self._dictionary.learn(code) for code in (*drafts, *known)]
        seeds = [*map(self._dictionary.places, keys)]
        terms = self._dictionary.terms
        values = values_of_each([term.code for term in terms], response.x)
        values[~np.isfinite(values).all(axis=1)] = 0
        columns, target = response.regression(self.state, values)
        if not (terms and np.isfinite(target).all()):
            return Proposals(drafts[:DRAFTS], [], [])
        level = PULLED_FLOOR if response.gain else FLOOR  # of an exact fit
        floor = len(target) * (level / response.levels[self.state]) ** 2
        costs = np.array(
            [term.nats + response.prices[self.state] * term.constants for term in terms]
        )
        # First the polynomials alone, by dropping terms from whole ones. They seed the full search.
        degrees = np.array([term.degree for term in terms])
        full = [tuple(np.flatnonzero(degrees <= n).tolist()) for n in DEGREES]
        full = [one for one in full if len(one) < min(len(target) / 2, POLYNOMIAL_TERMS)]
        count = np.isfinite(degrees).sum()  # the products of variables, which come first
        plain = SubsetSearch(columns[:, :count], target, costs[:count], floor)
        polynomials = plain.best(full)[:POLYNOMIALS]
        search = SubsetSearch(columns, target, costs, floor)
        sums = search.best([*seeds, *(one.terms for one in polynomials)])
        yield len(search.found) + len(plain.found) // 2
        # A sum with a negligible term fits only the errors of whatever made the data.
        sizes = np.linalg.norm(values, axis=1)
        least = NEGLIGIBLE * np.linalg.norm(response.rates[self.record.given + self.state])
        sums = [one for one in sums if (abs(one.coefficients) * sizes[[*one.terms]] > least).all()]
        present = search.solve(seeds[-1]).energy if known else 0.0

        def rate(one: Sum) -> Code:
            return self._dictionary.rate([terms[at] for at in one.terms], one.coefficients)

        best = [(present - one.energy, rate(one)) for one in sums[:OFFERED]]
        return Proposals(drafts[:DRAFTS], best, [*map(rate, polynomials)])
