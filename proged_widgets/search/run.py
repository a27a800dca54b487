"""A run: one generator of snapshots, which `discover`, the command line and the panels consume."""

from __future__ import annotations

import math
import sys
import time
import warnings
from collections.abc import Iterator
from numbers import Real
from typing import Any

from proged_widgets.errors import InputError
from proged_widgets.search.parallel import Workers
from proged_widgets.search.settings import Settings
from proged_widgets.search.state import UNSTARTED, Progress, RunState
from proged_widgets.search.strategies.adaptive import Adaptive
from proged_widgets.search.strategies.base import Strategy
from proged_widgets.search.strategies.enumeration import Enumeration
from proged_widgets.search.strategies.guided.strategy import guided
from proged_widgets.search.strategies.monte_carlo import MonteCarlo

_STRATEGIES: dict[str, Any] = {
    "guided": guided,
    "monte-carlo": MonteCarlo,
    "enumerate": Enumeration,
    "adaptive": Adaptive,
}
DEFAULT_SAMPLES, DEFAULT_SECONDS = 100_000, 10.0
SNAPSHOT_SECONDS = 0.1


class Run:
    """A search that can be advanced, left and advanced again."""

    def __init__(
        self,
        settings: Settings,
        progress: Progress = UNSTARTED,
        workers: int = 1,
        client: Any = None,
    ) -> None:
        if client is not None and (name := settings.strategy) != "monte-carlo":
            raise InputError(f'A Dask client serves "monte-carlo". Use workers= for {name!r}.')
        self._state, self._seconds = RunState(settings, progress), progress.seconds
        begin = _STRATEGIES[settings.strategy]
        self._strategy: Strategy = begin(
            self._state, Workers(workers, client), progress.memory or {}
        )

    def progress(self) -> Progress:
        """What has been found so far."""
        state = self._state
        found = state.seen.counts(), tuple(state.archive.members.values()), tuple(state.history)
        return Progress(state.samples, self._seconds, *found, self._strategy.memory())

    def snapshots(
        self, samples: int | None = None, seconds: float | None = None
    ) -> Iterator[Progress]:
        """Spend a further budget, yielding a snapshot about ten times a second and at the end."""
        until, allowed = self._budget(samples, seconds)
        deadline, shown, clock = self._seconds + allowed, self._seconds, time.perf_counter()
        for _ in self._strategy.rounds(until):
            self._seconds += time.perf_counter() - clock
            if self._seconds >= deadline:
                break
            clock = time.perf_counter()
            if self._seconds - shown >= SNAPSHOT_SECONDS:
                yield self.progress()
                shown, clock = self._seconds, time.perf_counter()
        yield self.progress()

    def finish(self, samples: int | None = None, seconds: float | None = None) -> Progress:
        """The snapshot once a further budget is spent, or what was found before an interrupt."""
        latest = self.progress()
        try:
            for snapshot in self.snapshots(samples, seconds):
                latest = snapshot
        except KeyboardInterrupt:
            warnings.warn(f"Interrupted after {latest.samples:,} samples.", stacklevel=3)
        return latest

    def _budget(self, samples: int | None, seconds: float | None) -> tuple[int, float]:
        """The count of samples at which to stop, and the seconds allowed."""
        if samples is not None and not (
            isinstance(samples, Real) and samples >= 1 and samples % 1 == 0
        ):
            raise InputError(f"samples is {samples!r}. Give a whole number, 1 or more.")
        if seconds is not None and not (isinstance(seconds, Real) and seconds > 0):
            raise InputError(f"seconds is {seconds!r}. Give a number above 0.")
        if samples is None and seconds is None:
            guided = self._state.settings.strategy == "guided"
            samples, seconds = (None, DEFAULT_SECONDS) if guided else (DEFAULT_SAMPLES, None)
        until = min(self._state.samples + int(samples or sys.maxsize), sys.maxsize)
        return until, min(seconds or math.inf, sys.float_info.max)
