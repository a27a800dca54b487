"""The finalists of a run: the few equations from which leaderboards are drawn."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from proged_widgets.search.evidence import EXACT, Fit

KEPT = 60  # by each of the two orders


class Finalist(NamedTuple):
    """A fitted form and its log prior. `number` is its place in the ledger, or -1."""

    fit: Fit
    log_prior: float
    number: int = -1
    spellings: float = 0.0  # the nats that other spellings of its function add

    @property
    def log_posterior(self) -> float:
        """The log posterior, up to a term that all equations share."""
        return self.log_prior + self.fit.score + self.spellings


ORDERS: dict[str, Callable[[Finalist], tuple[float, ...]]] = {
    "posterior": lambda one: (-one.log_posterior, one.fit.error),
    "error": lambda one: (one.fit.error, -one.log_posterior),
}


def are_twins(a: Finalist, b: Finalist) -> bool:
    """Whether two finalists have the very same error, as two spellings of one function do."""
    return math.isclose(max(a.fit.error, EXACT), max(b.fit.error, EXACT), rel_tol=1e-6)


def front(finalists: Iterable[Finalist], size: Callable[[Finalist], float]) -> list[Finalist]:
    """From small to large, those whose error is clearly less than that of any smaller one."""
    kept: list[Finalist] = []
    for one in sorted(finalists, key=lambda one: (size(one), one.fit.error)):
        if not kept or max(one.fit.error, EXACT) < 0.999 * kept[-1].fit.error:
            kept.append(one)
    return kept


class Pool:
    """The most probable, the most accurate, and the Pareto front. Their best are never lost."""

    def __init__(self, finalists: Iterable[Finalist] = ()) -> None:
        self.members = {one.fit.key: one for one in finalists}

    def offer(self, finalist: Finalist) -> None:
        """Admit a finalist, unless its form is here already with a better fit."""
        rival = self.members.get(finalist.fit.key)
        if rival is None or finalist.log_posterior > rival.log_posterior + 1e-6:
            self.members[finalist.fit.key] = finalist
        if len(self.members) > 5 * KEPT:
            kept = [one for by in ORDERS for one in self.ranked(by)[:KEPT]]
            kept += front(self.members.values(), lambda one: len(one.fit.code))
            self.members = {one.fit.key: one for one in kept}

    def offer_distinct(self, finalist: Finalist) -> None:
        """Admit a finalist, and keep only the most probable of those with its very error."""
        self.offer(finalist)
        twins = [one for one in self.ranked() if are_twins(one, finalist)]
        for twin in twins[1:]:
            del self.members[twin.fit.key]

    def ranked(self, by: str = "posterior") -> list[Finalist]:
        """The members, best first."""
        return sorted(self.members.values(), key=ORDERS[by])
