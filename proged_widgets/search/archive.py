"""The candidates of a run: the few equations from which leaderboards are drawn."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from operator import attrgetter, itemgetter
from typing import Generic, NamedTuple, Protocol, TypeVar

from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.rermse import EXACT

T = TypeVar("T")
KEPT = 60  # by each of the two orders. A choice: more than any leaderboard shows
CLEARLY = 0.999  # of the error of all smaller equations: one on the Pareto front has less


class Fitted(Protocol):
    """What the archive needs of a fitted formula (a Fit) or a fitted system (a SystemFit)."""

    @property
    def key(self) -> Hashable:
        """What all fits of one canonical form share."""

    @property
    def size(self) -> int:
        """The number of instructions."""

    @property
    def error(self) -> float:
        """The root mean squared error over the target's standard deviation (ReRMSE)."""

    @property
    def score(self) -> float:
        """The log marginal likelihood."""


F = TypeVar("F", bound=Fitted, covariant=True)


class Candidate(NamedTuple, Generic[F]):
    """A fitted form and the log prior by which the search steers, which is that of one spelling.

    `number` is its place among the forms seen, or -1.
    """

    fit: F
    log_prior: float
    number: int = -1
    sample: int = 0  # at which its function was first met, if that is known

    @property
    def log_posterior(self) -> float:
        """The log posterior, up to a term that all equations share."""
        return self.log_prior + self.fit.score


ORDERS: dict[str, Callable[[Candidate], tuple[float, ...]]] = {
    "posterior": lambda one: (-one.log_posterior, one.fit.error),
    "error": lambda one: (one.fit.error, -one.log_posterior),
}


def first_met(candidate: Candidate, spellings: Iterable[Candidate]) -> Candidate:
    """The candidate, with the earliest sample at which it or any of these spellings was met."""
    return candidate._replace(sample=min(one.sample for one in (candidate, *spellings)))


def front(
    candidates: Iterable[T],
    size: Callable[[T], float],
    error: Callable[[T], float] = attrgetter("fit.error"),
) -> list[T]:
    """The Pareto front: from small to large, the candidates that fit better than all smaller."""
    kept: list[T] = []
    least = math.inf
    marked = ((size(one), error(one), one) for one in candidates)
    for _, own, one in sorted(marked, key=itemgetter(0, 1)):
        if not kept or max(own, EXACT) < CLEARLY * least:
            kept.append(one)
            least = own
    return kept


class Archive:
    """The candidates that a run keeps, whether formulas or systems.

    When it grows too large it keeps the most probable, the most accurate and the Pareto front.
    """

    def __init__(self, candidates: Iterable[Candidate] = ()) -> None:
        self.members = {one.fit.key: one for one in candidates}

    def offer(self, candidate: Candidate) -> None:
        """Admit a candidate, unless its form is here already with a better fit."""
        rival = self.members.get(candidate.fit.key)
        if rival is None or candidate.log_posterior > rival.log_posterior + 1e-6:
            self.members[candidate.fit.key] = first_met(candidate, [rival or candidate])
        if len(self.members) > 5 * KEPT:
            kept = [one for by in ORDERS for one in self.ranked(by)[:KEPT]]
            kept += front(self.members.values(), attrgetter("fit.size"))
            self.members = {one.fit.key: one for one in kept}

    def offer_distinct(self, candidate: Candidate, likelihood: Likelihood) -> None:
        """Admit a candidate, and of all members that are the same function as it, keep only the
        most probable.
        """
        self.offer(candidate)
        same = [one for one in self.ranked() if likelihood.same_function(one.fit, candidate.fit)]
        for one in same[1:]:
            del self.members[one.fit.key]
        for one in same[:1]:
            self.members[one.fit.key] = first_met(one, same)

    def ranked(self, by: str = "posterior") -> list[Candidate]:
        """The candidates, best first by "posterior" or by "error"."""
        return sorted(self.members.values(), key=ORDERS[by])
