"""A run: one generator of snapshots, which `discover`, the command line and the panels consume."""

from __future__ import annotations

import math
import sys
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from numbers import Real
from typing import Any

from proged_widgets.errors import InputError
from proged_widgets.kernels.compiling.background import (
    compile_kernels,
    is_compiling,
    with_progress_bar,
)
from proged_widgets.search.parallel import Workers, usable_cores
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
# On a core that the compiler needs too, a preview soon rests so many times as long as it works.
HEAD_START, REST = 3.0, 5
PATIENCE = 4 * DEFAULT_SECONDS  # how long a call that names no budget waits for the compiler
_HURRIED = (
    "The search is still being compiled, so it drew only {:,} samples and may have missed the "
    "law. Run it again in a minute."
)


class BaseRun(ABC):
    """A search that can be advanced, left and advanced again."""

    _has_preview = True  # whether it finds anything before the kernels are compiled

    def __init__(self, progress: Progress, workers: Workers) -> None:
        self._origin = progress
        self._workers = workers
        self._stride = 0
        self._start_over()

    def watch(self, stride: int) -> None:
        """Yield every round, if the `stride` is not 0. The result is the same."""
        self._stride = stride

    @abstractmethod
    def progress(self) -> Progress:
        """What has been found so far."""

    @property
    @abstractmethod
    def _samples(self) -> int: ...

    @abstractmethod
    def _begin(self) -> None:
        """Make a search that stands at `_origin`."""

    @abstractmethod
    def _rounds(self, until: int) -> Iterator[None]:
        """Work until the run has this many samples, yielding after each short round."""

    @abstractmethod
    def _usual_budget(self) -> tuple[int | None, float | None]:
        """The samples and the seconds of a call that names neither."""

    def snapshots(
        self, samples: int | None = None, seconds: float | None = None
    ) -> Generator[Progress, None, None]:
        """Spend a further budget, yielding a snapshot about ten times a second and at the end.

        Until the kernels are compiled, these are a preview, which costs none of the seconds. The
        run then starts over, so that it ends as it would have without one.
        """
        until, allowed = self._budget(samples, seconds)
        deadline = self._seconds + allowed
        if self._workers.client is not None:
            compile_kernels()
        elif is_compiling() and (yield from self._preview(until)):
            return
        if self._previewed:
            self._start_over()
        shown = self._seconds
        clock = time.perf_counter()
        for _ in self._rounds(until):
            self._seconds += time.perf_counter() - clock
            if self._seconds >= deadline:
                break
            clock = time.perf_counter()
            if self._stride or self._seconds - shown >= SNAPSHOT_SECONDS:
                yield self.progress()
                shown = self._seconds
                clock = time.perf_counter()
        yield self.progress()

    def finish(self, samples: int | None = None, seconds: float | None = None) -> Progress:
        """The snapshot once a further budget is spent, or what was found before an interrupt."""
        latest = self.progress()
        began = time.perf_counter()
        patience = (
            PATIENCE if samples is None and seconds is None and self._has_preview else math.inf
        )
        try:
            for latest in with_progress_bar(self.snapshots(samples, seconds)):
                if (waited := time.perf_counter() - began) > patience and is_compiling():
                    warnings.warn(_HURRIED.format(latest.samples), stacklevel=3)
                    return latest._replace(seconds=latest.seconds + waited)
        except KeyboardInterrupt:
            warnings.warn(f"Interrupted after {latest.samples:,} samples.", stacklevel=3)
        return latest

    def _start_over(self) -> None:
        """Stand where the run was given to us."""
        self._seconds = self._origin.seconds
        self._previewed = False
        self._begin()

    def _preview(self, until: int) -> Generator[Progress, None, bool]:
        """Snapshots of the uncompiled search; whether it ended before the compiler did."""
        self._previewed = True
        began = time.perf_counter()
        shares_a_core = usable_cores() == 1
        clock = began
        for _ in self._rounds(until):
            now = time.perf_counter()
            rest = REST * (now - clock) if shares_a_core and now - began > HEAD_START else 0
            yield self.progress()
            while time.perf_counter() < now + rest and is_compiling():
                time.sleep(SNAPSHOT_SECONDS)
                yield self.progress()
            if not is_compiling():
                return False
            clock = time.perf_counter()
        self._seconds += time.perf_counter() - began
        yield self.progress()
        return True

    def _budget(self, samples: int | None, seconds: float | None) -> tuple[int, float]:
        """The count of samples at which to stop, and the seconds allowed."""
        if samples is not None and not (
            isinstance(samples, Real) and samples >= 1 and samples % 1 == 0
        ):
            raise InputError(f"samples is {samples!r}. Give a whole number, 1 or more.")
        if seconds is not None and not (isinstance(seconds, Real) and seconds > 0):
            raise InputError(f"seconds is {seconds!r}. Give a number above 0.")
        if samples is None and seconds is None:
            samples, seconds = self._usual_budget()
        until = min(self._samples + int(samples or sys.maxsize), sys.maxsize)
        return until, min(seconds or math.inf, sys.float_info.max)


class Run(BaseRun):
    """A search for a formula, by one of the strategies."""

    def __init__(
        self,
        settings: Settings,
        progress: Progress = UNSTARTED,
        workers: int = 1,
        client: Any = None,
    ) -> None:
        if client is not None and (name := settings.strategy) != "monte-carlo":
            raise InputError(f'A Dask client serves "monte-carlo". Use workers= for {name!r}.')
        self._settings = settings
        super().__init__(progress, Workers(workers, client))

    def watch(self, stride: int) -> None:
        """Yield every round, with one draw in `stride`; with 0, stop that. The result is the same.

        A round is then `stride` samples, except in guided search, whose course depends on them.
        """
        self._stride = self._state.stride = stride

    def progress(self) -> Progress:
        state = self._state
        found = state.seen.counts(), tuple(state.archive.members.values()), tuple(state.history)
        draws = tuple(state.draws)
        state.draws = []
        return Progress(state.samples, self._seconds, *found, self._strategy.memory(), draws)

    @property
    def _samples(self) -> int:
        return self._state.samples

    def _begin(self) -> None:
        self._state = RunState(self._settings, self._origin)
        self._state.stride, begin = self._stride, _STRATEGIES[self._settings.strategy]
        self._strategy: Strategy = begin(self._state, self._workers, self._origin.memory or {})

    def _rounds(self, until: int) -> Iterator[None]:
        return self._strategy.rounds(until)

    def _usual_budget(self) -> tuple[int | None, float | None]:
        is_guided = self._settings.strategy == "guided"
        return (None, DEFAULT_SECONDS) if is_guided else (DEFAULT_SAMPLES, None)
