# SHIM
from typing import Any

from proged_widgets.search.archive import Candidate
from proged_widgets.search.run import Run
from proged_widgets.search.settings import Settings
from proged_widgets.search.state import UNSTARTED, Progress


class SystemRun(Run):
    def __init__(self, settings: Any, progress: Progress = UNSTARTED, workers: int = 1) -> None:
        data, grammar, order, seed, without = settings
        fits: Any = progress.candidates
        progress = progress._replace(candidates=tuple(Candidate(f, f.log_prior) for f in fits))
        super().__init__(
            Settings(data, grammar, "guided", seed, "fast", without, order), progress, workers
        )

    def progress(self) -> Progress:
        fits: Any = tuple(one.fit for one in self.state.archive.ranked())
        return super().progress()._replace(candidates=fits, memory=None)
