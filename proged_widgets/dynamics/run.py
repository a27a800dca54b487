"""A search for differential equations as a run, which can be advanced, left and advanced again."""

from __future__ import annotations

import math
import time
from collections.abc import Generator, Iterator
from typing import Any

from proged_widgets.dynamics.fitting.record import record_of
from proged_widgets.dynamics.fitting.score import SystemScorer
from proged_widgets.dynamics.fitting.shooting import Shooter
from proged_widgets.dynamics.settings import SystemSettings
from proged_widgets.dynamics.strategy import SystemSearch
from proged_widgets.kernels.compiling.background import is_compiling
from proged_widgets.search.parallel import Workers
from proged_widgets.search.run import DEFAULT_SECONDS, SNAPSHOT_SECONDS, BaseRun
from proged_widgets.search.seen_forms import EMPTY
from proged_widgets.search.state import UNSTARTED, Progress


class SystemRun(BaseRun):
    """The `candidates` of its snapshots are SystemFits."""

    _has_preview = False

    def __init__(
        self, settings: SystemSettings, progress: Progress = UNSTARTED, workers: int = 1
    ) -> None:
        self._settings = settings
        self._history = list(progress.history)
        super().__init__(progress, Workers(workers))

    def progress(self) -> Progress:
        archive = self._search.archive
        origin = self._origin
        tried = origin.seen.unique + len(archive.tried) - len(origin.candidates)
        fits: Any = tuple(archive.ranked())
        seen = EMPTY._replace(unique=tried)
        return Progress(self._samples, self._seconds, seen, fits, tuple(self._history))

    @property
    def _samples(self) -> int:
        return self._search.samples

    def _begin(self) -> None:
        began = time.perf_counter()
        data, grammar, order, seed, without = self._settings
        scorer = SystemScorer(Shooter(record_of(data, order)), grammar)
        origin = self._origin
        fits: Any = origin.candidates
        self._search = SystemSearch(scorer, seed, self._workers, origin.samples, fits, without)
        self._unpaid = time.perf_counter() - began  # smoothing is part of the first budget

    def _rounds(self, until: int) -> Iterator[None]:
        self._seconds = self._seconds + self._unpaid
        self._unpaid = 0.0
        for _ in self._search.rounds(until):
            least = min((one.error for one in self._search.archive.fits.values()), default=math.inf)
            if least < (self._history[-1][1] if self._history else math.inf):
                self._history.append((self._samples, least))
            yield

    def _usual_budget(self) -> tuple[int | None, float | None]:
        return None, DEFAULT_SECONDS

    def _preview(self, until: int) -> Generator[Progress, None, bool]:
        """Uncompiled simulations are too slow to be of use, so this waits for the compiler."""
        while is_compiling():
            yield self.progress()
            time.sleep(SNAPSHOT_SECONDS)
        return False
