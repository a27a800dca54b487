# SHIM
from collections.abc import Iterator
from typing import Any

from proged_widgets.dynamics.fitting.record import record_of
from proged_widgets.dynamics.fitting.score import SystemScorer
from proged_widgets.dynamics.fitting.shooting import Shooter
from proged_widgets.dynamics.strategy import SystemSearch
from proged_widgets.search.run import Run
from proged_widgets.search.seen_forms import EMPTY
from proged_widgets.search.settings import Settings
from proged_widgets.search.state import UNSTARTED, Progress


class SystemRun(Run):
    def __init__(self, settings: Any, progress: Progress = UNSTARTED, workers: int = 1) -> None:
        data, grammar, order, seed, without = settings
        self._history = list(progress.history)
        super().__init__(
            Settings(data, grammar, "guided", seed, "fast", without, order), progress, workers
        )

    def progress(self) -> Progress:
        archive = self._search.archive
        tried = self._origin.seen.unique + len(archive.tried) - len(self._origin.candidates)
        fits: Any = tuple(archive.ranked())
        seen = EMPTY._replace(unique=tried)
        return Progress(self.samples, self._seconds, seen, fits, tuple(self._history))

    @property
    def samples(self) -> int:
        return self._search.samples

    def _start_over(self) -> None:
        self._seconds = self._origin.seconds
        self._previewed = False
        one = self.settings
        scorer = SystemScorer(Shooter(record_of(one.data, one.order)), one.grammar)
        fits: Any = self._origin.candidates
        self._search = SystemSearch(
            scorer, one.seed, self._workers, self._origin.samples, fits, one.without
        )
        this: Any = self
        self.state = self.strategy = this

    def rounds(self, until: int) -> Iterator[None]:
        for _ in self._search.rounds(until):
            least = min((one.error for one in self._search.archive.fits.values()), default=1e999)
            if least < (self._history[-1][1] if self._history else 1e999):
                self._history.append((self.samples, least))
            yield
