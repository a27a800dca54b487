"""When a search takes which detour, between the rounds of its own chains."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.tree import Expr
from proged_widgets.search.strategies.guided.detours.inner import Outer, Steps
from proged_widgets.search.strategies.guided.detours.parts import by_parts
from proged_widgets.search.strategies.guided.detours.pieces import by_pieces
from proged_widgets.search.strategies.guided.detours.ratios import by_ratios
from proged_widgets.search.strategies.guided.detours.slices import by_slices
from proged_widgets.search.strategies.guided.detours.symmetries import by_symmetries

REST = 20_000  # proposals, at first; it grows with those made so far
HEAD_START = 250_000  # proposals, for which a detour takes several steps to a round


class Detour(NamedTuple):
    """It begins after `first` proposals, and takes so many `steps` to each round of the chains."""

    steps_of: Callable[[Outer], Steps[None]]
    first: int
    steps: int


DETOURS = {
    "ratios": Detour(by_ratios, first=5_000, steps=2),
    "symmetries": Detour(by_symmetries, first=15_000, steps=4),  # and slices, if there are none
    "slices": Detour(by_slices, first=15_000, steps=4),
    "parts": Detour(by_parts, first=30_000, steps=2),
    "pieces": Detour(by_pieces, first=20_000, steps=2),
}
USUAL = ("ratios", "symmetries", "parts", "pieces")


class Itinerary:
    """The detours of one search. They need one curve, and constants that may carry units."""

    def __init__(self, outer: Outer, detours: Collection[str]) -> None:
        self._outer, self._began, rows = outer, outer.state.samples, outer.likelihood
        usable = () if rows.scorer.is_pure or rows.measurements.group_count > 1 else detours
        self._steps = {one: one.steps_of(outer) for one in map(DETOURS.__getitem__, usable)}
        self._due = {one: one.first for one in self._steps}
        self._queue: deque[Detour] = deque()

    @np.errstate(all="ignore")
    def step(self, is_solved: bool) -> Iterable[Expr] | None:
        """The equations from the next step; None if it is the turn of the chains."""
        made = self._outer.state.samples - self._began
        while self._queue and not is_solved and self._outer.drafts.top:
            if self._due.get(detour := self._queue.popleft(), np.inf) > made:
                continue
            try:
                found = next(self._steps[detour])
            except StopIteration:
                del self._due[detour]
                continue
            if found is not None:
                return found
            self._due[detour] = made + REST + made // 4
        is_early = made < HEAD_START
        self._queue = deque(one for one in self._due for _ in range(one.steps if is_early else 1))
        return None
