"""`discover_ode`, and the result that it gives."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.dynamics.run import SystemRun
from proged_widgets.dynamics.settings import SystemSettings, checked_system
from proged_widgets.dynamics.systems.system import System
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.results.ranking import Ranking, is_same
from proged_widgets.results.saved.systems import system_run_to_json
from proged_widgets.results.systems.leaderboard import SystemBoard, SystemCache
from proged_widgets.results.systems.verdict import is_exact, noise_in_words, verdict
from proged_widgets.results.verdict import CONFIDENT
from proged_widgets.search.state import Progress


def discover_ode(
    data: Trajectories,
    grammar: Grammar | None = None,
    order: int = 1,
    samples: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    workers: int = 1,
) -> SystemResult:
    """Search for the differential equations behind trajectories, until either budget is spent.

    `grammar` is the prior of each rate. With `order=2` the rates are accelerations, and may depend
    on the velocities x'. Without a budget the search gets 10 seconds, and it stops at an exact fit.
    """
    settings = checked_system(data, grammar, order, seed)
    return SystemResult(settings, SystemRun(settings, workers=workers).finish(samples, seconds))


class SystemResult(Ranking[System]):
    """The systems found, and all that it takes to resume."""

    strategy, drift = "guided", None

    def __init__(
        self, settings: SystemSettings, progress: Progress, systems: SystemCache | None = None
    ) -> None:
        super().__init__(settings, progress)
        self.order = settings.order
        self._systems = systems or SystemCache(settings)

    @cached_property
    def best(self) -> System | None:
        """The system of highest posterior; None unless it beats states that do not change."""
        top = self.leaderboard(1)
        return top[0] if top and self.board.wins(top[0]) else None

    @cached_property
    def verdict(self) -> str:
        """In plain words, how far the best system can be trusted."""
        return verdict(self.best, self._best_share, self.order, self.samples, self.unique)

    @cached_property
    def noise(self) -> str:
        """In plain words, the noise that was inferred for the most probable system."""
        top = self.leaderboard(1)
        return noise_in_words(top[0]) if top else "unknown, since no system has been found"

    @property
    def solved(self) -> bool:
        """Whether there is a winner that leaves nothing to explain."""
        return self.best is not None and is_exact(self.best)

    def resume(
        self, samples: int | None = None, seconds: float | None = None, workers: int = 1
    ) -> SystemResult:
        """The result of going on from here with a further budget."""
        return self.at(self.run(workers).finish(samples, seconds))

    def run(self, workers: int) -> SystemRun:
        return SystemRun(self.settings, self.progress, workers)

    def at(self, progress: Progress) -> SystemResult:
        """The result at a later snapshot of the same run. No system is polished twice."""
        return SystemResult(self.settings, progress, self._systems)

    @property
    def _best_share(self) -> float:
        return self.share(self.best) if self.best else 0.0

    @property
    def succeeded(self) -> bool:
        return self._best_share >= CONFIDENT

    @cached_property
    def board(self) -> SystemBoard:
        fits: Any = self.progress.candidates
        return SystemBoard(fits, self._systems)

    def to_json(self) -> str:
        return system_run_to_json(self.settings, self.progress)

    def _is_of_the_data(self, law: Any) -> bool:
        return isinstance(law, System) and is_same(law.internal.data.internal.as_given, self.data)
