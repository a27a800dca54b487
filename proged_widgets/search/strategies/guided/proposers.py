"""The list of guided search's devices, and the schedule on which its proposers work.

To add a proposer, write a generator that takes the search's `Context` and yields `Steps`, and give
it a line in PROPOSERS. Whatever it proposes is fitted and ranked like any other draft.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.tree import Expr
from proged_widgets.fitting.noise.patterns import has_alike_neighbours
from proged_widgets.kernels.compiling.background import is_uncompiled
from proged_widgets.search.strategies.guided.context import FEWEST_ROWS, Context, Steps
from proged_widgets.search.strategies.guided.curves import by_curves
from proged_widgets.search.strategies.guided.pieces import by_pieces
from proged_widgets.search.strategies.guided.ratios import by_ratios
from proged_widgets.search.strategies.guided.regressions import by_binomials, by_lines, by_sums
from proged_widgets.search.strategies.guided.slices import by_slices
from proged_widgets.search.strategies.guided.symmetries import by_symmetries
from proged_widgets.search.strategies.guided.waves import by_waves

SOONER = 10  # an inner search divides the wait for its own detours by this
HEAD_START = 600_000  # proposals, during which a detour may have its full share
LEISURELY = 0.25  # every detour's share after that, and while the best draft is within the noise
CLEAN = 3e-3  # an error that few measurements reach
LEAST_WORK = 1200  # proposals that a detour's step counts as, at least
PLAIN_LEAST_WORK = 80  # the same with uncompiled kernels, which slow the chains but not NumPy


class Proposer(NamedTuple):
    """A source of equations beside the chains. It begins after `first` proposals.

    A detour does `share` times as much work as the chains. A proposer without a share is quick,
    and works whenever its rest is over.
    """

    propose: Callable[[Context], Steps[None]]
    first: int
    share: float = 0


PROPOSERS = {
    "sums": Proposer(by_sums, first=3_000),
    "lines": Proposer(by_lines, first=3_000),
    "binomials": Proposer(by_binomials, first=3_000),
    "ratios": Proposer(by_ratios, first=5_000, share=1),
    "waves": Proposer(by_waves, first=10_000, share=2),
    "curves": Proposer(by_curves, first=7_000, share=3),
    "symmetries": Proposer(by_symmetries, first=12_000, share=4),
    "slices": Proposer(by_slices, first=20_000, share=2.5),
    "pieces": Proposer(by_pieces, first=20_000, share=2),
}
QUICK = [name for name, proposer in PROPOSERS.items() if not proposer.share]
# An outer search reaches the slices through "symmetries", if it finds no symmetry.
OUTER_DETOURS = [name for name in PROPOSERS if name not in (*QUICK, "slices")]
# All that `Settings.without` can switch off. The first six shape the chains.
DEVICES = ("products", "links", "dimensionless", "motifs", "periodogram", "peaks", *PROPOSERS)


class Schedule:
    """Decides which proposer of a search works when. No clock affects it.

    An inner search names its detours in `inner`, and takes them sooner. Detours need a table that
    is one curve, and constants that may carry units.
    """

    def __init__(self, context: Context, inner: Collection[str] | None) -> None:
        self._context = context
        detours, sooner = (OUTER_DETOURS, 1) if inner is None else (inner, SOONER)
        if context.likelihood.scorer.is_pure or context.likelihood.measurements.group_count > 1:
            detours = ()
        self._due = {name: PROPOSERS[name].first for name in QUICK}
        self._due |= {name: PROPOSERS[name].first // sooner for name in detours}
        self._steps = {name: PROPOSERS[name].propose(context) for name in self._due}
        self._credit = dict.fromkeys(detours, 0.0)  # the work that each is owed, in proposals
        self._counted = 0
        self._patterned: dict[int, bool] = {}

    def quick_steps(self) -> Iterator[Expr]:
        """The equations from the quick proposers that are due."""
        for name in QUICK:
            while self._due[name] <= self._context.proposals:
                yield from self._step(name) or ()

    @np.errstate(all="ignore")
    def detour_step(self) -> Iterable[Expr] | None:
        """The equations from a step of the detour that is owed most; None if it is the chains'
        turn. A detour is owed its share of the proposals that the chains have made."""
        context = self._context
        before = context.proposals
        ready = [name for name in self._credit if self._due[name] <= before]
        if ready and before > self._counted and context.leaders:
            is_pressing = before < HEAD_START and self._leaves_a_pattern()
            for name in ready:
                share = PROPOSERS[name].share if is_pressing else LEISURELY
                self._credit[name] += share * (before - self._counted)
        found = None
        detour = max(ready, key=self._credit.__getitem__, default=None)
        if detour and self._credit[detour] > 0:
            if (found := self._step(detour)) is None:
                self._credit[detour] = 0
            least = PLAIN_LEAST_WORK if is_uncompiled() else LEAST_WORK
            self._credit[detour] -= max(context.proposals - before, least)
        self._counted = context.proposals
        return found

    def _step(self, name: str) -> Iterable[Expr] | None:
        """Let the named proposer take a step, and return its equations; None if it rests."""
        rest = sys.maxsize  # if it has ended, is switched off, or the table is too degenerate
        with suppress(StopIteration, np.linalg.LinAlgError):
            if isinstance(found := next(self._steps[name]), int):
                rest = found
            elif self._context.uses(name):
                return found
        self._due[name] = self._context.proposals + rest
        return None

    def _leaves_a_pattern(self) -> bool:
        """Whether the residuals of the best draft may hold more than noise."""
        fit = self._context.best
        if fit.key not in self._patterned:
            likelihood = self._context.likelihood
            rows = likelihood.measurements
            residuals = rows.residuals(fit.noise.kind, likelihood.fitted_values(fit))
            kept = rows.inliers(fit.noise)
            is_clear = fit.error < CLEAN or kept.sum() < FEWEST_ROWS
            self._patterned = {
                fit.key: is_clear or has_alike_neighbours(residuals[kept], rows.x[:, kept])
            }
        return self._patterned[fit.key]
