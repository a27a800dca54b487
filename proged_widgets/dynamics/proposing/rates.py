"""What is proposed for one state's rate: by guided search, by regression, and by rewriting."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, zip_longest
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.postfix import Code, decode, encode
from proged_widgets.dynamics.fitting.scatter import DRAWN_FLOOR, FLOOR
from proged_widgets.dynamics.fitting.score import NEGLIGIBLE, SystemScorer
from proged_widgets.dynamics.proposing.response import Response
from proged_widgets.dynamics.proposing.subsets import SubsetSearch, Sum
from proged_widgets.dynamics.proposing.terms import Dictionary, Term
from proged_widgets.fitting.programs import constants_in, fitted_form, values_of
from proged_widgets.kernels.workspace import Rows
from proged_widgets.search.archive import front
from proged_widgets.search.parallel import Workers
from proged_widgets.search.settings import Settings
from proged_widgets.search.state import UNSTARTED, RunState
from proged_widgets.search.strategies.guided.primitives import primitives_of, quick_log_prior
from proged_widgets.search.strategies.guided.strategy import guided
from proged_widgets.tidying.rewrites.parts import everywhere
from proged_widgets.tidying.rewrites.prune import freeings, limits, prunings
from proged_widgets.tidying.rewrites.reshape import reshapings

OFFERED, REWRITES = 12, 60
POLYNOMIAL = 22  # terms, at most, of a full polynomial that is pruned


class Proposals(NamedTuple):
    """The best sums, each after the nats that it should gain. Regression can misjudge two kinds,
    so those are listed too: polynomials, which a poor path serves best, and sums with constants
    inside their terms, which it cannot move."""

    best: list[tuple[float, Code]]
    polynomial: list[Code]
    curved: list[Code]
    full: list[Code]  # whole polynomials, of each degree that the rows allow


class RateProposer:
    """Proposes rates for one state. `trials` counts the sums and rewrites that it has fitted."""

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
        self.trials = 0
        self._drawn = scorer.drawn
        log_prior: Callable[[Code], float] = partial(scorer.log_prior, state)
        if (primitives := primitives_of(scorer.grammar, slopes.columns)) is not None:
            plain = slopes.scorer.without_origins
            log_prior = lambda code: quick_log_prior(plain(code), primitives)  # noqa: E731
        self._dictionary = Dictionary(slopes, log_prior)

    def guide(self, most: int) -> int:
        """Give guided search a round on the smoothed slopes; its moves, or 0 if it has ended."""
        before = self.run.samples
        next(self._guided.rounds(before + most), None)
        return self.run.samples - before

    def drafts(self) -> list[Code]:
        """The most probable rates that it has found, and then the best of each size."""
        found = self.run.archive.ranked()
        self._drawn |= {(self.state, one.fit.key): one.log_prior for one in found}
        return [one.fit.code for one in found[:3] + front(found, lambda c: len(c.fit.code))[:8]]

    def regress(self, response: Response, known: Sequence[Code]) -> Proposals:
        """Sums of terms along a path. The `known` rates lend their terms, and gains are counted
        from the last of them."""
        keys = [self._dictionary.learn(code) for code in (*self.drafts(), *known)]
        terms = self._dictionary.terms
        seeds = [*map(self._dictionary.places, keys)]
        values = np.array([values_of(term.code, response.x)[0] for term in terms])
        values = values.reshape(len(terms), response.x.shape[1])
        values[~np.isfinite(values).all(axis=1)] = 0
        columns, target = response.regression(self.state, values)
        if not (terms and np.isfinite(target).all()):
            return Proposals([], [], [], [])
        floor = (
            len(target)
            * ((DRAWN_FLOOR if response.gain else FLOOR) / response.levels[self.state]) ** 2
        )
        costs = np.array(
            [term.nats + response.prices[self.state] * term.constants for term in terms]
        )
        degrees = np.array([term.degree for term in terms])
        full = [tuple(np.flatnonzero(degrees <= n).tolist()) for n in (1, 2, 3)]
        full = [one for one in full if len(one) < min(len(target) / 2, POLYNOMIAL)]
        count = np.isfinite(degrees).sum()  # they come first
        plain = SubsetSearch(columns[:, :count], target, costs[:count], floor)
        polynomials = plain.best(full)[:3]
        search = SubsetSearch(columns, target, costs, floor)
        sums = search.best([*seeds, *(one.terms for one in polynomials)])
        self.trials += len(search.found) + len(plain.found) // 2
        sizes = np.linalg.norm(values, axis=1)
        least = NEGLIGIBLE * np.linalg.norm(response.rates[self.record.given + self.state])
        sums = [one for one in sums if (abs(one.coefficients) * sizes[[*one.terms]] > least).all()]
        present = search.solve(seeds[-1]).energy if known else 0.0

        def rate(one: Sum) -> Code:
            return self._dictionary.rate([terms[at] for at in one.terms], one.coefficients)

        best = [(present - one.energy, rate(one)) for one in sums[:OFFERED]]
        curved = islice(_curved(sums, terms), OFFERED)
        whole = (plain.found[one] for one in full if one)
        return Proposals(best, *([*map(rate, some)] for some in (polynomials, curved, whole)))

    def rewrites(self, code: Code, x: np.ndarray, level: float) -> list[Code]:
        """Other ways to write a rate, or to shorten it, that miss it by under a `level`."""
        y = values_of(code, x)[0]
        columns = self.record.columns
        rows = Rows(x, y, np.full(len(y), 1 / (np.linalg.norm(y) + 1e-300)), 0, len(y))
        kinds = (prunings, limits, reshapings, freeings)
        expr = decode(code, columns)
        variants = islice(chain(*(everywhere(kind, expr) for kind in kinds)), REWRITES)
        fits = [fitted_form(encode(variant, columns), rows) for variant in variants]
        self.trials += len(fits)
        return [*{key: form for form, key, squares in fits if squares < level**2}.values()]


def _curved(sums: list[Sum], terms: list[Term]) -> Iterator[Sum]:
    """Those with a constant inside a term: the best of each length, then the next best..."""
    by_length: dict[int, list[Sum]] = {}
    for one in sums:
        if len(one.terms) <= len(sums[0].terms) + 1 and one.energy < math.inf:
            has_inner = any(constants_in(terms[at].code) for at in one.terms)
            by_length.setdefault(len(one.terms), []).extend([one] * has_inner)
    return filter(None, chain(*zip_longest(*(by_length[n] for n in sorted(by_length)))))
