"""The part of a search panel that runs in the background, and the pauses of a slow search.

Importing this file does not load numba: only its functions do.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import cache, cached_property, partial
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple

from proged_widgets.data.dataset import Dataset
from proged_widgets.errors import InputError
from proged_widgets.host import has_threads
from proged_widgets.kernels.compiling.background import compiling, is_compiling, is_uncompiled
from proged_widgets.loading import collector_paused, importing
from proged_widgets.search.settings import Settings, checked
from proged_widgets.search.strategies.catalogue import MONTE_CARLO
from proged_widgets.widgets.runner import is_stopping, rest

if TYPE_CHECKING:
    import numpy as np

    from proged_widgets.fitting.equation import Equation
    from proged_widgets.results.fates import Fate
    from proged_widgets.results.result import Result
    from proged_widgets.search.run import Run

ORDERS = ("posterior", "error")
_ROWS = 10  # of the leaderboard
_DOTS = 400  # a browser that moves more than these makes the sliders wait
_YOUNG = 0.5  # seconds. Until then a search prepares less, so its first rows come sooner. A choice
_loaded = threading.Event()

# A search can be slowed down to be watched. These numbers are choices, not tuned.
FULL, RISING = "full", "rising"  # the speeds that are no number
_FRAME = 1 / 3  # seconds for which a draw is shown, at least
_TICK = 0.05  # seconds between looks at the speed, during a pause
_TOP_OF_THE_RISE = 30_000  # samples, after which a rising speed is full speed


def compiler_news(remark: str = "") -> Generator[str]:
    """Yield a line of HTML with the compiler's progress and the remark, until it has finished."""
    for share in compiling():
        bar = f'<progress value="{share}" aria-label="Compiled"></progress>'
        if remark and not is_compiling():
            remark = "Monte-Carlo has its full speed already."
        yield f"{bar} Compiling the search, once only: {share:.0%}. {remark}"


def get_ready() -> Generator[str]:
    """Load what a search needs, and meanwhile yield lines of HTML that tell the user so."""
    yield "" if _loaded.is_set() else "Loading the search…"
    _load()
    yield from compiler_news("Start works now, but slowly.")
    yield ""


def _load() -> None:
    """Run a tiny search, so that the modules and the first kernels are loaded. It does so once."""
    with importing, collector_paused():
        if not _loaded.is_set():
            from proged_widgets.results.result import Run  # This file imports the whole engine.

            settings = checked(Dataset.example(), strategy=MONTE_CARLO.name)
            list(Run(settings).snapshots(1))
            _loaded.set()


def checked_speed(speed: object) -> float | str:
    """The speed, provided that it is a number of samples a second, "rising" or "full"."""
    if isinstance(speed, str) and speed in (FULL, RISING):
        return speed
    if isinstance(speed, Real) and 0.01 <= (rate := float(speed)) <= 1e9:
        return int(rate) if rate.is_integer() else rate
    raise InputError(f'speed is {speed!r:.40}. Give samples a second, "rising" or "full".')


def _rate(speed: float | str, samples: int) -> float:
    """The samples a second that a speed stands for, after so many samples; infinite for full."""
    if speed == RISING and samples < _TOP_OF_THE_RISE:
        return max(1, samples - 2)
    return math.inf if isinstance(speed, str) else speed


def _stride(rate: float) -> int:
    """The number of draws for each one that is shown at this rate; 0 if none is shown."""
    return max(1, round(rate * _FRAME)) if rate < math.inf else 0


def _pause(seconds: float, speed_now: Callable[[], float | str]) -> Iterator[None]:
    """Rest for these seconds, or until the speed changes.

    A long pause yields None between its naps, so that the `Runner` shows the draw and can stop.
    """
    speed = speed_now()
    end = time.monotonic() + seconds
    if seconds <= _TICK:
        rest(seconds)
        return
    yield None
    while speed_now() == speed and (left := end - time.monotonic()) > 0:
        rest(min(left, _TICK))
        yield None


class Budget(NamedTuple):
    """Samples and seconds, of which the first to run out ends a run."""

    samples: float = math.inf
    seconds: float = math.inf

    @classmethod
    def of(cls, samples: float | None, seconds: float | None) -> Budget:
        """The budget with these limits, where None means that there is no limit."""
        return cls(samples or math.inf, seconds or math.inf)

    def limits(self) -> tuple:
        """The samples and the seconds, with None where there is no limit."""
        return tuple(limit if limit < math.inf else None for limit in self)

    def after(self, spent: Budget) -> Budget:
        """The total samples and seconds at which this budget ends, if it begins after `spent`."""
        return Budget(spent.samples + self.samples, spent.seconds + self.seconds)

    def share(self, result: Result, spent: Budget) -> float:
        """The share of this budget, from 0 to 1, that a result has used beyond those `spent`
        before.
        """
        of_samples = (result.samples - spent.samples) / self.samples
        of_seconds = (result.seconds - spent.seconds) / self.seconds
        return min(max(0, of_samples, of_seconds), 1)


class Summary:
    """A result with all that the views show of it. Each part is worked out when it is first needed.

    That is slow for a new snapshot, so a job runs `preparing`. Under another prior it is quick.
    """

    def __init__(self, result: Result) -> None:
        self.result = result
        self.drift = result.drift
        self.board = cache(partial(result.leaderboard, _ROWS))  # the rows, given their order

    @cached_property
    def pareto(self) -> list[Equation]:
        """The result's Pareto front."""
        return self.result.pareto()

    @cached_property
    def scatter(self) -> tuple[np.ndarray, np.ndarray]:
        """The dots for the plot of prior probability against error."""
        return self.result.internal.board.scatter(_DOTS)

    def preparing(self) -> Iterator[None]:
        """Work out every part in short steps, including the curves of a leading system.

        After Stop, and in a search's first moments, the parts that few views need are skipped. They
        are worked out when a view asks for them.
        """
        yield from self._polishing("posterior")
        leader = self.first("posterior")
        _ = self.result.verdict, self.result.solved
        _ = leader and getattr(leader.internal, "curves", None)
        if not is_stopping():
            if self.result.seconds > _YOUNG:
                yield from self._polishing("error")
                self.board("error")
            _ = self.pareto, self.scatter

    def _polishing(self, order: str) -> Iterator[None]:
        """Polish the equations of the leaderboard in this order, and yield after every few.

        In a browser, polishing them all at once would block clicks for seconds. With threads it
        blocks nothing, so this then does no work.
        """
        if has_threads():
            return
        board = self.result.internal.board
        for candidate in board.ranked(order)[:_ROWS]:
            board.law_of(candidate, order)
            yield None
        for rows in range(1, _ROWS + 1):  # Repeats and close rivals need more polishing.
            board.top(rows, order)
            yield None

    def first(self, order: str) -> Equation | None:
        """The equation in the first row of the leaderboard in this order, if there is one."""
        return next(iter(self.board(order)), None)


class Snapshot(NamedTuple):
    """A search at one moment. It has one result for each of its runs."""

    results: tuple[Result, ...]
    share: float = 1.0  # of the budget that is used
    seconds_left: float | None = None
    fate: Fate | None = None  # of the latest draw, while the search is slow enough to watch
    summaries: tuple[Summary, ...] = ()

    def summarising(self) -> Iterator[Snapshot | None]:
        """Yield None while the `summaries` are worked out, and then the snapshot with them. They
        take time, so only shown snapshots get them.
        """
        summaries = tuple(map(Summary, self.results))
        for summary in summaries:
            yield from summary.preparing()
        yield self._replace(summaries=summaries)


class _Clock:
    """Estimates the time left from the progress since the speed last changed."""

    _speed: float | str | None = None

    def seconds_left(self, share: float, speed: float | str, most: float) -> float | None:
        """The seconds needed after this share of the budget: at most `most`; None if unknown."""
        if is_compiling(everything=True) or speed != self._speed:
            self._began = time.monotonic()
            self._first_share = share
            self._speed = speed
        if share <= self._first_share or speed == RISING:
            return most if most < math.inf else None
        elapsed = time.monotonic() - self._began
        return min(elapsed * (1 - share) / (share - self._first_share), most)


class Search:
    """One run, or several that spend the same budget side by side. It can be paused and resumed.

    Give `results` to go on from runs that were made elsewhere. If a single run's `settings` get
    another grammar, it goes on under that prior from all that it has found.
    """

    def __init__(
        self,
        settings: Sequence[Settings],
        budget: Budget,
        results: Sequence[Result] = (),
    ) -> None:
        self.settings = settings
        self.results = list(results)
        self.budget = budget
        self.spent = Budget(0, 0)  # before that budget began
        self.status = "stopped"  # as its panel last showed it
        self._runs: list[Run] = []
        self._workers = 1
        self._fate: Fate | None = None

    @classmethod
    def of(cls, result: Result, budget: Budget) -> Search:
        """The search that goes on from a result, under the prior by which that is ranked."""
        if result.grammar is not result.internal.settings.grammar:
            result = result.internal.ready_to_resume()
        return cls([result.internal.settings], budget, [result])

    def rest(self) -> None:
        """Free the memory of the runs. They are made again from the results if it goes on."""
        self._runs = []

    def snapshots(
        self,
        workers: int,
        speed_now: Callable[[], float | str],
        more: Budget | None = None,
        step: int = 0,
    ) -> Generator[Snapshot | None]:
        """Run the search, and yield a snapshot after each batch, or None during a pause.

        It spends what is left of its budget, or else the new budget `more`. With `step`, it draws
        only that many samples. `speed_now()` gives the speed, which the user may change at any
        time.
        """
        _load()
        self._build_runs(workers)
        for run in self._runs:
            run.is_stopping = is_stopping
        now = Budget(*(max(getattr(r, field) for r in self.results) for field in Budget._fields))
        if more is not None:
            self.budget = more
            self.spent = now
        goal = Budget(step).after(now) if step else self.budget.after(self.spent)
        try:
            yield from self._advance(goal, speed_now, step)
        except (Exception, KeyboardInterrupt):
            self._runs = []  # caught in mid-round: the next ones begin from the last results
            raise

    def as_it_stands(self) -> Generator[Snapshot]:
        """Yield one snapshot of the results so far, without searching."""
        _load()
        yield Snapshot(tuple(self.results), min(map(self._share, range(len(self.results)))))

    def _build_runs(self, workers: int) -> None:
        """Make the runs: new ones at first, and later again from the results if that is needed."""
        from proged_widgets.results.result import Result
        from proged_widgets.search.run import Run

        if not self.results:
            self._runs = [Run(one.checked(), workers=workers) for one in self.settings]
            self.results = [*map(Result, self.settings, (run.progress() for run in self._runs))]
            self._workers = workers
        elif (grammar := self.settings[0].grammar) != self.results[0].internal.settings.grammar:
            self.results = [self.results[0].under(grammar).internal.ready_to_resume()]
            self._runs = []
        if not self._runs or workers != self._workers:
            self._runs = [one.internal.run(workers) for one in self.results]
        self._workers = workers

    def _advance(
        self, goal: Budget, speed_now: Callable[[], float | str], step: int
    ) -> Generator[Snapshot | None]:
        """Yield snapshots until every run has reached the goal's totals of samples or seconds.

        The run that has used the least of its budget always gets the next turn. A *lane* is a run's
        number. At a slow speed, each draw that is shown gets a snapshot and a pause.
        """
        from proged_widgets.results.fates import fates

        share = min(map(self._share, range(len(self._runs))))
        clock = _Clock()
        told = list(self.results)  # each run's result when a draw of it was last shown
        yield Snapshot(tuple(self.results), share, fate=self._fate)
        with ExitStack() as stack:
            lanes = {
                lane: stack.enter_context(closing(_until(goal, self._runs[lane], result)))
                for lane, result in enumerate(self.results)
            }
            while lanes:
                lane = min(lanes, key=self._share)
                before = told[lane]
                speed = speed_now()
                rate = _rate(speed, before.samples)
                stride = step or _stride(rate)
                if self.settings[lane].order:  # a search for systems has no single draws to show
                    stride = 0
                self._runs[lane].watch(stride)
                if (latest := next(lanes[lane], None)) is None:
                    del lanes[lane]
                    continue
                self.results[lane] = latest
                share = min(map(self._share, lanes))
                left = clock.seconds_left(share, speed, goal.seconds - latest.seconds)
                snapshot = Snapshot(tuple(self.results), share, left)
                if is_uncompiled() and latest.samples < min(before.samples + stride, goal.samples):
                    yield snapshot._replace(fate=self._fate)  # A round is shorter than the stride.
                    continue
                told[lane] = latest
                if not stride:
                    self._fate = None
                for fate in fates(before, latest) if stride else ():
                    self._fate = fate
                    yield snapshot._replace(fate=fate)
                    if step or speed_now() != speed:
                        break
                    drawn = min(stride, latest.samples - before.samples)
                    yield from _pause(drawn / rate / len(lanes), speed_now)
                    if stride > 1 and fate.kind == "leader":
                        break
                yield snapshot._replace(fate=self._fate)
                if latest.internal.progress.candidates and not before.internal.progress.candidates:
                    yield None  # so that the first rows are shown at once

    def _share(self, lane: int) -> float:
        """The share of the budget that the run of this number has used."""
        return self.budget.share(self.results[lane], self.spent)


def _until(goal: Budget, run: Run, result: Result) -> Generator[Result]:
    """Continue a run from this result, and yield its results until it reaches the goal's totals."""
    left = Budget(goal.samples - result.samples, goal.seconds - result.seconds)
    if min(left) > 0:
        yield from map(result.internal.at, run.snapshots(*left.limits()))
