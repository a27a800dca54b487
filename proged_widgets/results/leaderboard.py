"""A snapshot's candidates as a leaderboard: each function once, with its posterior share.

Candidates that compute the same function are its *spellings*. The most probable one is shown, with
the posterior of them all. All that differs between formulas and systems is in a `Laws` object.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator
from copy import copy
from functools import cached_property
from itertools import islice
from numbers import Integral
from operator import attrgetter
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from proged_widgets.dynamics.systems.system import System
from proged_widgets.errors import InputError
from proged_widgets.fitting.equation import Equation, Law
from proged_widgets.fitting.rermse import EXACT
from proged_widgets.kernels.compiling.background import is_compiling
from proged_widgets.results.verdict import LEAD, Assessment, hindrance
from proged_widgets.search.archive import ORDERS, Candidate, first_met, front
from proged_widgets.search.settings import Settings
from proged_widgets.search.state import Progress

L = TypeVar("L", bound=Equation | System)

# These numbers are choices, with no measurement on record.
COMPARED = 10  # laws that are polished, at least, to put them in order or to compare with them
REMEMBERED = 300  # polished laws
PER_NODE = 1.6  # the factor by which each further node of an approximation must divide its error
AMPLE = 1e-3  # an error below which an approximation gains nothing more


class Brevity(NamedTuple):
    """The rule that lets a short approximation lead, where data without noise have no exact fit.

    There every further term raises the posterior, so the most probable equation would be a very
    long imitation. Under this rule an equation's *merit* weighs its error against its size.
    """

    free: int  # the number of nodes that cost no merit
    least_error: float  # that of the long equation which would lead without the rule
    merit: float = 0.0  # with `log_posterior`, that of the equation which leads under the rule
    log_posterior: float = math.inf

    def merit_of(self, size: int, error: float) -> float:
        """The merit of an equation, in nodes. A short one that explains nothing has 0."""
        return -math.log(max(error, AMPLE), PER_NODE) - max(size - self.free, 0)

    def ceiling(self, size: int, error: float) -> float:
        """The highest log posterior that the rule allows an equation of this size and error."""
        if error < EXACT:
            return math.inf
        return self.log_posterior + self.merit_of(size, error) - self.merit

    def applied(self, one: Candidate) -> Candidate:
        """The candidate, with its log posterior lowered to its `ceiling` if it is above that."""
        excess = one.log_posterior - self.ceiling(one.fit.size, one.fit.error)
        return one._replace(spellings=one.spellings - max(excess, 0))


class Laws(ABC, Generic[L]):
    """How the candidates of one run become laws, and how those are compared and judged.

    One such object serves all the snapshots of a run, so that no law is polished twice.
    """

    noun: str  # what a law is called in messages

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._made: dict[Hashable, tuple[L | None, float]] = {}

    @property
    @abstractmethod
    def null_score(self) -> float:
        """The score of having no law: of a constant target, or of states that do not change."""

    @abstractmethod
    def spellings(self, candidates: list[Candidate]) -> list[list[Candidate]]:
        """The candidates that are worth showing, in one list for each function."""

    @abstractmethod
    def _polish(self, candidate: Candidate, least_error: bool) -> tuple[L | None, float]:
        """A candidate's law, and a floor for its log posterior. See `law_of`."""

    @abstractmethod
    def log_posterior_of(self, law: L) -> float:
        """The log posterior that this run would give a law, whatever grammar it was fitted with."""

    @abstractmethod
    def twin(self, law: L, board: Leaderboard[L], by: str) -> L | None:
        """The law on a leaderboard that is the same function as this one, if there is any."""

    @abstractmethod
    def share(self, law: L, board: Leaderboard[L]) -> float:
        """A law's share of the posterior, beside the laws of a leaderboard."""

    @abstractmethod
    def assess(self, law: L) -> Assessment:
        """How well a law does on the run's data."""

    @abstractmethod
    def why_no_winner(self, progress: Progress, hindered: str) -> str:
        """The verdict on a run that has no winner. `hindered` is its `hindrance`, or empty."""

    def law_of(self, candidate: Candidate, by: str = "posterior") -> L | None:
        """A candidate's law, for a leaderboard in this order. None if it cannot be computed.

        It is polished only once, but it always has the candidate's present posterior, which grows
        as more spellings are found.
        """
        fit = candidate.fit
        least_error = by == "error" and self._can_lower_error(candidate)
        key = fit.key, fit.score, least_error, is_compiling()  # Uncompiled, rounding differs.
        law, floor = self._made.get(key) or self._polish(candidate, least_error)
        if len(self._made) > REMEMBERED:
            self._made = {}
        log_posterior = max(candidate.log_posterior, floor)
        if law and law.log_posterior != log_posterior:
            law = copy(law)
            law.log_prior = max(law.log_prior, candidate.log_prior)
            law.log_posterior = log_posterior
        self._made[key] = law, floor
        return law

    def accepts(self, law: object) -> bool:
        """Whether something is a law for data with the run's columns, rows and error bars."""
        data = self.settings.data
        if not isinstance(law, Law) or type(other := law.internal.given_data) is not type(data):
            return False
        bars = (pd.DataFrame(one.sigma) for one in (data, other))
        return data is other or (
            pd.DataFrame.equals(*bars) and data.to_frame().equals(other.to_frame())
        )

    def is_solved(self, best: L, board: Leaderboard[L]) -> bool:
        """Whether a leaderboard, which has this winner, holds an exact fit."""
        return self.assess(best).is_exact

    def is_among(self, law: L, others: Iterable[L]) -> bool:
        """Whether a polished law is the same function as one of the others."""
        return law in others

    def brevity(self, candidates: list[Candidate]) -> Brevity | None:
        """The rule for approximations, if these candidates need one."""
        return None

    def shorter_rival(self, candidate: Candidate) -> float:
        """The log posterior of the best other function that pruning a sampled candidate gives."""
        return -math.inf

    def _can_lower_error(self, candidate: Candidate) -> bool:
        """Whether a candidate should get other constants on a leaderboard in order of error."""
        return False


class Leaderboard(Generic[L]):
    """The laws of one snapshot in order, with their shares and the verdict on the best."""

    def __init__(self, progress: Progress, laws: Laws[L]) -> None:
        self._progress = progress
        self._laws = laws
        self._kept = [*map(self._with_summed_prior, progress.candidates)]
        self.spellings = laws.spellings(self._kept)
        self.shown: dict[L, Candidate] = {}  # the laws handed out so far, and their candidates
        self._candidates = [*map(merged, self.spellings)]
        self._is_sampled = any(one.number >= 0 for one in self._kept)
        self._brevity = None if self._is_sampled else laws.brevity(self._candidates)
        if self._brevity:
            self._candidates = [*map(self._brevity.applied, self._candidates)]

    def ranked(self, by: str = "posterior") -> list[Candidate]:
        """One candidate for each function, best first by "posterior" or by "error"."""
        return sorted(self._candidates, key=ORDERS[by])

    def laws_of(self, candidates: Iterable[Candidate], by: str = "posterior") -> Iterator[L]:
        """The laws of these candidates, without any that polishing has made a repeat of another."""
        made: list[L] = []
        for one in candidates:
            if (law := self._laws.law_of(one, by)) and not self._laws.is_among(law, made):
                made.append(law)
                self.shown[law] = one
                yield law

    def top(self, n: int, by: str = "posterior") -> list[L]:
        """Up to n laws, best first. Raises InputError if a user's arguments are bad.

        Polishing, and tidying a sampled form, can reorder rivals. Then more are made than shown.
        """
        if not isinstance(n, Integral) or n < 0:
            raise InputError(f"n is {n!r}. Ask for a whole number of equations.")
        if not isinstance(by, str) or by not in ORDERS:
            raise InputError(f'by is {by!r}. Order the leaderboard by "posterior" or "error".')
        n = min(n, len(self._candidates))
        laws = self.laws_of(self.ranked(by), by)
        if by == "posterior" and not self._is_sampled:
            return list(islice(laws, n))
        return sorted(islice(laws, max(n, COMPARED)), key=lambda law: _cost(law, by))[:n]

    def pareto(self) -> list[L]:
        """From small to large, the laws that no smaller one matches in error."""
        near = self.laws_of(front(self._candidates, attrgetter("fit.size")), "error")
        return front([*near, *self.top(1)], attrgetter("size"), attrgetter("error"))

    def share(self, law: L) -> float:
        """A law's share of the posterior, in which laws not found and no law at all take part."""
        return self._laws.share(law, self)

    def twin(self, law: L, by: str = "posterior") -> L | None:
        """The law on this leaderboard that is the same function as the given one, if any is."""
        return self._laws.twin(law, self, by)

    def rank(self, law: L, by: str) -> int:
        """The place, from 1, that a law has, or would take under the run's grammar."""
        shown = self.top(COMPARED, by)
        if twin := self.twin(law, by):
            shown = shown if twin in shown else self.top(len(self._candidates), by)
            return 1 + [one.internal.formula for one in shown].index(twin.internal.formula)
        cost = law.error if by == "error" else -self.capped(law, self._laws.log_posterior_of(law))
        ahead = sum(_cost(one, by) <= cost for one in shown)
        if ahead == COMPARED:
            ahead = max(ahead, sum(ORDERS[by](one)[0] <= cost for one in self._candidates))
        return 1 + int(ahead)

    def capped(self, law: L, log_posterior: float) -> float:
        """A typed law's log posterior, under the rule for approximations if it beats the leader."""
        if self._brevity and log_posterior > self._brevity.log_posterior + 1e-6:
            return min(log_posterior, self._brevity.ceiling(law.size, law.error))
        return log_posterior

    def law_with_key(self, key: int) -> L | None:
        """The law that a canonical form has, or would have, here. None if it was not kept."""
        kept = (one for one in (*self._candidates, *self._kept) if one.fit.key == key)
        return next(map(self._laws.law_of, kept), None)

    def first_sample(self, law: L) -> float:
        """The sample at which the run first met this function; infinite if it is no leader."""
        leaders = self.ranked()[:COMPARED]
        same = (one for one in leaders if self._laws.is_among(law, self.laws_of([one])))
        return min((one.sample for one in same), default=math.inf)

    def scatter(self, limit: int) -> tuple[np.ndarray, np.ndarray]:
        """Up to `limit` dots for a plot: log10 of the prior, and the error.

        They are the most accurate candidates, and an even sample of all the forms seen.
        """
        seen = self._progress.seen
        best = self.ranked("error")[: limit // 10]
        stride = 1 << (len(seen.error) // max(limit - len(best), 1)).bit_length()
        probability = seen.probability[::stride]
        error = seen.error[::stride].astype(float)
        shown = (probability > 0) & np.isfinite(error)
        log_p = [np.log10(probability[shown]), [one.log_prior / math.log(10) for one in best]]
        return np.concatenate(log_p), np.append(error[shown], [one.fit.error for one in best])

    @cached_property
    def leader(self) -> L | None:
        """The most probable law, whether or not it deserves to win."""
        return next(iter(self.top(1)), None)

    @cached_property
    def best(self) -> L | None:
        """The most probable law, if it does clearly better than no law at all."""
        return self.leader if self.leader and self._laws.assess(self.leader).wins else None

    @cached_property
    def verdict(self) -> str:
        """A few sentences on how far the best law can be trusted."""
        best = self.best
        has_rival = best is not None and self._undrawn_rival > -math.inf
        hindered = hindrance(self._laws.settings, self._progress, has_rival)
        if best is None:
            return self._laws.why_no_winner(self._progress, hindered)
        said = [*self._laws.assess(best).sentences(self.share(best), hindered)]
        said += best.internal.remarks
        if self._brevity and self._brevity.least_error < best.error / 2:
            said.append("Longer ones come closer: see the Pareto front.")
        return " ".join(said)

    @cached_property
    def log_total(self) -> float:
        """The log of the whole posterior: of the laws found, those not found, and no law at all."""
        parts = [self._laws.null_score - LEAD, self._undrawn_rival]
        if leader := self.leader:
            found = [one.log_posterior for one in self._candidates]
            for law in self.top(COMPARED) if self._is_sampled else ():
                if law.log_posterior not in found:  # Tidying has raised it.
                    found.append(law.log_posterior)
            # A candidate above the leader is one that cannot be computed on every row.
            parts += [part for part in found if part <= leader.log_posterior]
            if leader.log_prior > -math.inf:
                parts.append(leader.log_posterior + self._laws.assess(leader).log_odds_of_not_found)
        return float(np.logaddexp.reduce(parts))

    @cached_property
    def _undrawn_rival(self) -> float:
        """The log posterior of a shortened form of a sampled leader, if that would take the lead
        once it is drawn. Otherwise minus infinity."""
        leader = self.leader
        if leader is None or not self._is_sampled or leader.error < EXACT:
            return -math.inf
        rival = self._laws.shorter_rival(self.shown[leader])
        return rival if rival > leader.log_posterior else -math.inf

    def _with_summed_prior(self, candidate: Candidate) -> Candidate:
        """A candidate whose prior, if it was sampled, is the sum over all its trees drawn."""
        summed = self._progress.seen.probability[candidate.number] if candidate.number >= 0 else 0
        return candidate._replace(log_prior=math.log(summed)) if summed > 0 else candidate


def merged(spellings: list[Candidate]) -> Candidate:
    """The most probable of some spellings of one function, with the posterior of them all."""
    best = first_met(min(spellings, key=ORDERS["posterior"]), spellings)
    total = float(np.logaddexp.reduce([one.log_posterior for one in spellings]))
    return best._replace(spellings=total - best.log_posterior) if spellings[1:] else best


def grouped(
    candidates: Iterable[Candidate], is_same: Callable[[Candidate, Candidate], bool], reach: int
) -> list[list[Candidate]]:
    """The candidates in lists of spellings. Each in turn joins one of the last `reach` lists if
    `is_same` holds for that list's first member and itself, and otherwise begins a new list."""
    groups: list[list[Candidate]] = []
    for one in candidates:
        if not (group := next((g for g in groups[-reach:] if is_same(g[0], one)), [])):
            groups.append(group)
        group.append(one)
    return groups


def _cost(law: Law, by: str) -> float:
    """The number by which laws are sorted in this order, lowest first."""
    return law.error if by == "error" else -law.log_posterior
