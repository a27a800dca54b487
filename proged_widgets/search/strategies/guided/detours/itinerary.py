"""When a search takes which detour, between the rounds of its own chains."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.tree import Expr
from proged_widgets.fitting.likelihood import Fit
from proged_widgets.fitting.noise.patterns import has_alike_neighbours
from proged_widgets.search.strategies.guided.detours.curves import by_curves
from proged_widgets.search.strategies.guided.detours.inner import FEWEST_ROWS, Outer, Steps
from proged_widgets.search.strategies.guided.detours.pieces import by_pieces
from proged_widgets.search.strategies.guided.detours.ratios import by_ratios
from proged_widgets.search.strategies.guided.detours.slices import by_slices
from proged_widgets.search.strategies.guided.detours.symmetries import by_symmetries
from proged_widgets.search.strategies.guided.detours.waves import by_waves

REST = 20_000  # proposals, at first; it grows with those made so far
SOONER = 10  # by which a search that is itself a detour divides the wait for its own
HEAD_START = 600_000  # proposals
LEISURELY = 0.25  # every detour's share after that, and while the best draft is within the noise
CLEAN = 3e-3  # an error that few measurements reach
LEAST_WORK = 1200  # proposals that a step counts as


class Detour(NamedTuple):
    """It begins after `first` proposals, and does `share` times as much work as the chains."""

    steps_of: Callable[[Outer], Steps[None]]
    first: int
    share: float


DETOURS = {
    "ratios": Detour(by_ratios, first=5_000, share=1),
    "waves": Detour(by_waves, first=10_000, share=2),
    "curves": Detour(by_curves, first=7_000, share=3),
    "symmetries": Detour(by_symmetries, first=12_000, share=4),  # and slices, if there are none
    "slices": Detour(by_slices, first=20_000, share=2.5),
    "pieces": Detour(by_pieces, first=20_000, share=2),
}
USUAL = ("ratios", "waves", "curves", "symmetries", "pieces")


def _unless_off(name: str, outer: Outer) -> Steps[None]:
    """The steps of the named detour. It ends at its first step if it is switched off."""
    for found in DETOURS[name].steps_of(outer):
        if found is not None and name in outer.state.settings.without:
            return
        yield found


class Itinerary:
    """The detours of one search. They need one curve, and constants that may carry units."""

    def __init__(self, outer: Outer, inner: Collection[str] | None) -> None:
        """`inner` names the detours of a search that is itself a detour; it takes them sooner."""
        names = USUAL if inner is None else inner
        sooner = 1 if inner is None else SOONER
        self._outer = outer
        self._began = outer.state.samples
        rows = outer.likelihood
        usable = () if rows.scorer.is_pure or rows.measurements.group_count > 1 else names
        self._steps = {DETOURS[name]: _unless_off(name, outer) for name in usable}
        self._due = {one: one.first // sooner for one in self._steps}
        self._patterned: dict[int, bool] = {}
        self._credit = dict.fromkeys(self._steps, 0.0)
        self._counted = self._began

    @np.errstate(all="ignore")
    def step(self) -> Iterable[Expr] | None:
        """The equations from the next step; None if it is the turn of the chains."""
        state = self._outer.state
        found = None
        made = state.samples - self._began
        by_chains = state.samples - self._counted
        ready = [one for one, due in self._due.items() if due <= made]
        if ready and by_chains and self._outer.drafts.top:
            is_pressing = made < HEAD_START and self._leaves_a_pattern(
                self._outer.drafts.top[0].fit
            )
            for one in ready:
                self._credit[one] += by_chains * (one.share if is_pressing else LEISURELY)
        detour = max(ready, key=self._credit.__getitem__, default=None)
        if detour and self._credit[detour] > 0:
            try:
                found = next(self._steps[detour])
            except (StopIteration, np.linalg.LinAlgError):  # or the table is too degenerate for it
                del self._due[detour]
            if found is None and detour in self._due:
                self._due[detour] = made + REST + made // 4
                self._credit[detour] = 0
            self._credit[detour] -= max(state.samples - self._began - made, LEAST_WORK)
        self._counted = state.samples
        return found

    def _leaves_a_pattern(self, fit: Fit) -> bool:
        """Whether a draft may have more than noise left to explain."""
        if fit.key not in self._patterned:
            rows = self._outer.likelihood.measurements
            model = self._outer.likelihood.fitted_values(fit)
            residuals = rows.residuals(fit.noise.kind, model)
            kept = rows.inliers(fit.noise)
            is_clear = fit.error < CLEAN or kept.sum() < FEWEST_ROWS
            self._patterned = {
                fit.key: is_clear or has_alike_neighbours(residuals[kept], rows.x[:, kept])
            }
        return self._patterned[fit.key]
