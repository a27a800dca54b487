"""The part of a search panel that runs in the background. Only its functions import numba."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from proged_widgets.data.dataset import Dataset
from proged_widgets.dynamics.settings import SystemSettings, checked_system
from proged_widgets.kernels.compiling.background import compiling, is_compiling
from proged_widgets.search.settings import Settings, checked
from proged_widgets.widgets.searching.pace import RISING, Pace

if TYPE_CHECKING:
    import pandas as pd

    from proged_widgets.fitting.equation import Equation
    from proged_widgets.results.fates import Fate
    from proged_widgets.results.result import Result
    from proged_widgets.search.run import Run

ORDERS = ("posterior", "error")
ROWS = 10
_DOTS = 400  # a browser that moves more than these makes the sliders wait
_loading, _loaded = threading.Lock(), threading.Event()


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


class Budget(NamedTuple):
    """Samples and seconds, of which the first to run out ends a run."""

    samples: float = math.inf
    seconds: float = math.inf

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


def summarise(result: Result) -> Summary:
    """Everything that the views show of a result."""
    boards = {order: result.leaderboard(ROWS, order) for order in ORDERS}
    for leader in boards["posterior"][:1]:
        getattr(leader and leader.internal, "curves", None)  # a system's, which are kept
    plotted = result.pareto(), result.internal.board.scatter(_DOTS), result.drift
    return Summary(
        result, boards, *plotted, result.verdict, result.solved, result.internal.succeeded
    )


class Snapshot(NamedTuple):
    """Each run's Result or Summary, the share of the budget used, and the seconds still needed."""

    lanes: tuple[Any, ...]
    share: float = 1.0
    seconds_left: float | None = None
    fate: Fate | None = None  # of the latest draw, while the search is slow enough to watch

    def summarised(self) -> Snapshot:
        """The snapshot with summaries for its results."""
        return self._replace(lanes=tuple(map(summarise, self.lanes)))


class _Clock:
    """Estimates the time left from the progress since the speed last changed."""

    def __init__(self, share: float, speed: float | str) -> None:
        self._began = time.monotonic()
        self.first = share
        self._speed = speed

    def left(self, share: float, speed: float | str, most: float) -> float | None:
        """The seconds still needed. Those of a budget in time, `most`, count searching alone."""
        now = time.monotonic()
        if is_compiling() or speed != self._speed:
            self._began = now
            self.first = share
            self._speed = speed
        if share <= self.first or speed == RISING:
            return most if most < math.inf else None
        return min((now - self._began) * (1 - share) / (share - self.first), most)


class Search:
    """One or more runs that spend the same budget side by side, and can be left and taken up."""

    def __init__(
        self,
        settings: Sequence[Settings | SystemSettings],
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
        self, workers: int, pace: Pace, more: Budget | None = None, step: int | None = None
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
            yield from self._advance(goal, Pace() if step else pace, step or 0)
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
        self, goal: Budget, pace: Pace, step: int
    ) -> Generator[Snapshot | None, None, None]:
        """Bring every run to the goal, always giving the turn to the one that is behind."""
        from proged_widgets.results.fates import fates

        clock = _Clock(min(map(self._share, range(len(self._runs)))), pace.speed())
        yield Snapshot(tuple(self._results), clock.first, fate=self._fate)
        with ExitStack() as stack:
            lanes = {
                lane: stack.enter_context(closing(_until(goal, self._runs[lane], result)))
                for lane, result in enumerate(self._results)
            }
            while lanes:
                lane = min(lanes, key=self._share)
                before = self._results[lane]
                has_draws = isinstance(self.settings[lane], Settings)
                self._runs[lane].watch(stride := has_draws * (step or pace.stride(before.samples)))
                if (latest := next(lanes[lane], None)) is None:
                    del lanes[lane]
                    continue
                self._results[lane], self._fate = latest, self._fate if stride else None
                share = min(map(self._share, lanes))
                speed = pace.speed()
                left = clock.left(share, speed, goal.seconds - latest.seconds)
                snapshot = Snapshot(tuple(self._results), share, left)
                for fate in fates(before, latest) if stride else ():
                    self._fate = fate
                    yield snapshot._replace(fate=fate)
                    part = min(1, (latest.samples - before.samples) / stride) / len(lanes)
                    yield from () if step else pace.idle(before.samples, part)
                    if step or pace.speed() != speed or (stride > 1 and fate.kind == "leader"):
                        break
                yield snapshot._replace(fate=self._fate)

    def _share(self, lane: int) -> float:
        return self._budget.share(self._results[lane], self._spent)


def _begun(settings: Settings | SystemSettings, workers: int) -> tuple[Any, Any]:
    """A new run, and its result so far."""
    from proged_widgets.dynamics.run import SystemRun
    from proged_widgets.results.result import Result
    from proged_widgets.results.systems.result import SystemResult
    from proged_widgets.search.run import Run

    if isinstance(settings, SystemSettings):
        systems = SystemRun(checked_system(*settings[:-1]), workers=workers)
        return systems, SystemResult(settings, systems.progress())
    formulas = Run(checked(*settings[:-1]), workers=workers)
    return formulas, Result(settings, formulas.progress())


def _until(goal: Budget, run: Run, result: Result) -> Generator[Result, None, None]:
    """The run's snapshots on the way from this result to the goal's totals."""
    samples = goal.samples - result.samples
    seconds = goal.seconds - result.seconds
    if samples > 0 and seconds > 0:
        budget = (
            int(samples) if samples < math.inf else None,
            seconds if seconds < math.inf else None,
        )
        yield from map(result.internal.at, run.snapshots(*budget))
