"""A run: one generator of snapshots, which `discover`, the command line and the panels consume."""

from __future__ import annotations

import math
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from contextvars import copy_context
from numbers import Real
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from proged_widgets.errors import InputError
from proged_widgets.fitting.groups.sharing import IS_OVERDUE
from proged_widgets.kernels.compiling.background import (
    compile_kernels,
    is_compiling,
    with_progress_bar,
)
from proged_widgets.search.named import enter_guesses
from proged_widgets.search.parallel import Workers, usable_cores
from proged_widgets.search.settings import Settings
from proged_widgets.search.state import UNSTARTED, Progress, RunState
from proged_widgets.search.strategies.base import Strategy

if TYPE_CHECKING:
    from distributed import Client

SNAPSHOT_SECONDS = 0.1
GRACE = 0.4  # seconds for which a round may go on undisturbed, although the run must end. A choice
# On a core that the compiler needs too, a preview works for HEAD_START seconds, and then rests
# REST times as long as it works. Both are choices.
HEAD_START, REST = 3.0, 5
PATIENCE = 40.0  # seconds for which a call that names no budget waits for the compiler
_ENDED = object()
_HURRIED = (
    "The search is still being compiled, so it drew only {:,} samples and may have missed the "
    "law. Run it again in a minute."
)


class Run:
    """A search for a formula or for a system, which can be advanced, left and advanced again."""

    def __init__(
        self,
        settings: Settings,
        progress: Progress = UNSTARTED,
        workers: int = 1,
        client: Client | None = None,
    ) -> None:
        if client is not None and not settings.kind.takes_client:
            name = settings.strategy
            raise InputError(
                f'A Dask client works only with "monte-carlo". Use workers= for {name!r}.'
            )
        self.settings = settings
        self._origin = progress
        self._workers = Workers(workers, client)
        self._stride = 0
        self.is_stopping: Callable[[], bool] = lambda: False  # A panel's Stop button sets this.
        self._start_over()

    def watch(self, stride: int) -> None:
        """Yield a snapshot after every round, and note one draw in `stride`; with 0, stop that.

        The result is the same. A round is then `stride` samples, except in guided search, whose
        course depends on its rounds.
        """
        self._stride = self.state.stride = stride

    def progress(self) -> Progress:
        """A snapshot of what has been found so far."""
        return self.state.snapshot(self._seconds, self.strategy.memory())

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
        elif self._is_waiting() and (yield from self._preview(until)):
            return
        if self._previewed:
            self._start_over()
        shown = self._seconds
        clock = time.perf_counter()

        def is_overdue() -> bool:
            spent = time.perf_counter() - clock
            return spent > GRACE and (self._seconds + spent > deadline or self.is_stopping())

        context = copy_context()  # Only the rounds are hurried, not whoever takes the snapshots.
        context.run(IS_OVERDUE.set, is_overdue)
        rounds = self.strategy.rounds(until)
        while context.run(next, rounds, _ENDED) is not _ENDED:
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
        """Spend a further budget, and return the last snapshot. After a keyboard interrupt, return
        what was found until then.
        """
        latest = self.progress()
        began = time.perf_counter()
        has_no_budget = samples is None and seconds is None
        patience = PATIENCE if has_no_budget and self.settings.kind.has_preview else math.inf
        snapshots = self.snapshots(samples, seconds)
        try:
            for latest in with_progress_bar(snapshots, self.settings.kind.needs_all_kernels):
                if (waited := time.perf_counter() - began) > patience and self._is_waiting():
                    warnings.warn(_HURRIED.format(latest.samples), stacklevel=3)
                    return latest._replace(seconds=latest.seconds + waited)
        except KeyboardInterrupt:
            if not latest.candidates:  # The first round was cut short, but may have found some.
                latest = self.progress()
            warnings.warn(f"Interrupted after {latest.samples:,} samples.", stacklevel=3)
        return latest

    def _is_waiting(self) -> bool:
        """Whether some kernel that the strategy needs is still being compiled."""
        return is_compiling(self.settings.kind.needs_all_kernels)

    def _start_over(self) -> None:
        """Go back to the progress that the run was made with, and forget any preview."""
        self._seconds = self._origin.seconds
        self._previewed = False
        self.state = RunState(self.settings, self._origin)
        self.state.stride = self._stride
        if not self._origin.samples:
            enter_guesses(self.state)
        begin = resolve_name(self.settings.kind.home)
        self.strategy: Strategy = begin(self.state, self._workers, self._origin.memory or {})

    def _preview(self, until: int) -> Generator[Progress, None, bool]:
        """Yield snapshots of the search as plain Python, for as long as the kernels compile.

        Returns whether the search reached `until` samples in that time. A strategy that is too
        slow without the kernels only waits.
        """
        if not self.settings.kind.has_preview:
            yield from self._wait_for_compiler(math.inf)
            return False
        self._previewed = True
        began = time.perf_counter()
        shares_a_core = usable_cores() == 1
        clock = began
        for _ in self.strategy.rounds(until):
            now = time.perf_counter()
            rest = REST * (now - clock) if shares_a_core and now - began > HEAD_START else 0
            yield self.progress()
            yield from self._wait_for_compiler(now + rest)
            if not self._is_waiting():
                return False
            clock = time.perf_counter()
        self._seconds += time.perf_counter() - began
        yield self.progress()
        return True

    def _wait_for_compiler(self, deadline: float) -> Iterator[Progress]:
        """Rest until the kernels are compiled or the clock is at the deadline, with snapshots."""
        while time.perf_counter() < deadline and self._is_waiting():
            time.sleep(SNAPSHOT_SECONDS)
            yield self.progress()

    def _budget(self, samples: int | None, seconds: float | None) -> tuple[int, float]:
        """Check a further budget, and return the run's count of samples at which it is spent, and
        the seconds that it allows.
        """
        if samples is not None and not (
            isinstance(samples, Real) and samples >= 1 and samples % 1 == 0
        ):
            raise InputError(f"samples is {samples!r}. Give a whole number, 1 or more.")
        if seconds is not None and not (isinstance(seconds, Real) and seconds > 0):
            raise InputError(f"seconds is {seconds!r}. Give a number above 0.")
        if samples is None and seconds is None:
            samples = self.settings.kind.samples
            seconds = self.settings.kind.seconds
        until = min(self.state.samples + int(samples or sys.maxsize), sys.maxsize)
        return until, min(seconds or math.inf, sys.float_info.max)
