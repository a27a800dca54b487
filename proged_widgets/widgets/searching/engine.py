"""The part of a search panel that runs in the background. Only its functions import numba."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from importlib import import_module
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from proged_widgets.data.dataset import Dataset
from proged_widgets.errors import InputError
from proged_widgets.kernels.compiling.background import compiling, is_compiling
from proged_widgets.search.settings import Settings, checked

if TYPE_CHECKING:
    import pandas as pd

    from proged_widgets.fitting.equation import Equation
    from proged_widgets.results.fates import Fate
    from proged_widgets.results.result import Result
    from proged_widgets.search.run import Run

ORDERS = ("posterior", "error")
_ROWS = 10  # of the leaderboard
_DOTS = 400  # a browser that moves more than these makes the sliders wait
_loading = threading.Lock()
_loaded = threading.Event()

# A search can be slowed down to be watched. These numbers are choices, not tuned.
FULL, RISING = "full", "rising"  # the speeds that are no number
_FRAME = 1 / 3  # seconds for which a draw is shown, at least
_TICK = 0.05  # seconds between looks at the speed, during a pause
_TOP_OF_THE_RISE = 30_000  # samples, after which a rising speed is full speed


def compiler_news(remark: str = "") -> Generator[str, None, None]:
    """A line of HTML on how far the compiler has come, again and again for as long as it works."""
    for share in compiling():
        bar = f'<progress value="{share}" aria-label="Compiled"></progress>'
        yield f"{bar} Compiling the search, once only: {share:.0%}. {remark}"


def get_ready() -> Generator[str, None, None]:
    """Load the search, with news in HTML; then what the first parse tree would wait for."""
    yield "" if _loaded.is_set() else "Loading the search…"
    _load()
    yield from compiler_news("Start works already, slowly.")
    yield ""
    import_module("nltk")


def _load() -> None:
    """Import and load all that a search needs, in one thread at a time."""
    with _loading:
        if not _loaded.is_set():
            from proged_widgets.results.result import Result
            from proged_widgets.search.run import Run

            settings = checked(Dataset.example(), strategy="monte-carlo")
            *_, progress = Run(settings).snapshots(1 if is_compiling() else 30)
            summarise(Result(settings, progress))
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
    """Sleep for these seconds, or until the speed changes.

    A long pause yields None between its naps, so that the `Runner` shows the draw and can stop.
    """
    speed = speed_now()
    end = time.monotonic() + seconds
    is_long = seconds > _TICK
    if is_long:
        yield None
        time.sleep(_TICK)
    while speed_now() == speed and (left := end - time.monotonic()) > 0:
        time.sleep(min(left, _TICK))
        if is_long:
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
        """The totals at which this budget runs out, if it begins at `spent`."""
        return Budget(spent.samples + self.samples, spent.seconds + self.seconds)

    def share(self, result: Result, spent: Budget) -> float:
        """How much of this budget a run has used, if it began at `spent`."""
        used = (result.samples - spent.samples, result.seconds - spent.seconds)
        return min(max(0.0, used[0] / self.samples, used[1] / self.seconds), 1.0)


class Summary(NamedTuple):
    """A result with the slow work done that showing it takes."""

    result: Result
    boards: dict[str, list[Equation]]
    pareto: list[Equation]
    scatter: tuple[np.ndarray, np.ndarray]
    drift: pd.DataFrame | None
    verdict: str
    solved: bool
    succeeded: bool

    def first(self, order: str) -> Equation | None:
        """The equation in the first row of the leaderboard in this order, if there is one."""
        return next(iter(self.boards[order]), None)


def summarise(result: Result) -> Summary:
    """Everything that the views show of a result."""
    boards = {order: result.leaderboard(_ROWS, order) for order in ORDERS}
    for leader in boards["posterior"][:1]:
        getattr(leader and leader.internal, "curves", None)  # a system's, which are kept
    plotted = result.pareto(), result.internal.board.scatter(_DOTS), result.drift
    return Summary(
        result, boards, *plotted, result.verdict, result.solved, result.internal.succeeded
    )


class Snapshot(NamedTuple):
    """A search at one moment. It has one result for each of its runs."""

    results: tuple[Result, ...]
    share: float = 1.0  # of the budget that is used
    seconds_left: float | None = None
    fate: Fate | None = None  # of the latest draw, while the search is slow enough to watch
    summaries: tuple[Summary, ...] = ()

    def summarised(self) -> Snapshot:
        """The snapshot with its `summaries`. They take time, so only shown snapshots get them."""
        return self._replace(summaries=tuple(map(summarise, self.results)))


class _Clock:
    """Estimates the time left from the progress since the speed last changed."""

    def __init__(self, share: float, speed: float | str) -> None:
        self._restart(share, speed)

    def _restart(self, share: float, speed: float | str) -> None:
        self._began = time.monotonic()
        self._first_share = share
        self._speed = speed

    def seconds_left(self, share: float, speed: float | str, most: float) -> float | None:
        """The seconds needed after this share of the budget: at most `most`; None if unknown."""
        if is_compiling() or speed != self._speed:
            self._restart(share, speed)
        if share <= self._first_share or speed == RISING:
            return most if most < math.inf else None
        return min(
            (time.monotonic() - self._began) * (1 - share) / (share - self._first_share), most
        )


class Search:
    """One or more runs that spend the same budget side by side, and can be left and taken up."""

    def __init__(
        self,
        settings: Sequence[Settings],
        budget: Budget,
        results: Sequence[Result] = (),
    ) -> None:
        self.settings = tuple(settings)
        self._results = list(results)
        self._budget = budget
        self._spent = Budget(0, 0)
        self._runs: list[Run] = []
        self._workers = 1
        self._fate: Fate | None = None

    def snapshots(
        self,
        workers: int,
        speed_now: Callable[[], float | str],
        more: Budget | None = None,
        step: int = 0,
    ) -> Generator[Snapshot | None, None, None]:
        """Spend what is left of the budget, a `more` budget instead, or `step` samples at once."""
        _load()
        self._build_runs(workers)
        now = Budget(*(max(getattr(r, field) for r in self._results) for field in Budget._fields))
        if more is not None:
            self._budget = more
            self._spent = now
        goal = Budget(step).after(now) if step else self._budget.after(self._spent)
        try:
            yield from self._advance(goal, speed_now, step)
        except Exception:
            self._runs = []  # caught in mid-round: the next ones begin from the last results
            raise

    def as_it_stands(self) -> Generator[Snapshot, None, None]:
        """The one snapshot of the results that the search was given."""
        _load()
        yield Snapshot(tuple(self._results))

    def _build_runs(self, workers: int) -> None:
        if not self._results:
            self._runs, self._results = map(
                list, zip(*(_begun(one, workers) for one in self.settings), strict=True)
            )
        elif not self._runs or workers != self._workers:
            self._runs = [one.internal.run(workers) for one in self._results]
        self._workers = workers

    def _advance(
        self, goal: Budget, speed_now: Callable[[], float | str], step: int
    ) -> Generator[Snapshot | None, None, None]:
        """Bring every run to the goal, always giving the turn to the one that is behind."""
        from proged_widgets.results.fates import fates

        share = min(map(self._share, range(len(self._runs))))
        clock = _Clock(share, speed_now())
        yield Snapshot(tuple(self._results), share, fate=self._fate)
        with ExitStack() as stack:
            lanes = {
                lane: stack.enter_context(closing(_until(goal, self._runs[lane], result)))
                for lane, result in enumerate(self._results)
            }
            while lanes:
                lane = min(lanes, key=self._share)
                before = self._results[lane]
                speed = speed_now()
                rate = _rate(speed, before.samples)
                has_draws = isinstance(self.settings[lane], Settings)
                stride = (step or _stride(rate)) if has_draws else 0
                self._runs[lane].watch(stride)
                if (latest := next(lanes[lane], None)) is None:
                    del lanes[lane]
                    continue
                self._results[lane] = latest
                share = min(map(self._share, lanes))
                left = clock.seconds_left(share, speed, goal.seconds - latest.seconds)
                snapshot = Snapshot(tuple(self._results), share, left)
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

    def _share(self, lane: int) -> float:
        return self._budget.share(self._results[lane], self._spent)


def _begun(settings: Settings, workers: int) -> tuple[Any, Any]:
    """A new run, and its result so far."""
    from proged_widgets.results.result import Result
    from proged_widgets.search.run import Run

    run = Run(settings.checked(), workers=workers)
    return run, Result(settings, run.progress())


def _until(goal: Budget, run: Run, result: Result) -> Generator[Result, None, None]:
    """The run's snapshots on the way from this result to the goal's totals."""
    left = Budget(goal.samples - result.samples, goal.seconds - result.seconds)
    if min(left) > 0:
        yield from map(result.internal.at, run.snapshots(*left.limits()))
