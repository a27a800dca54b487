"""What a run expects of a strategy."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from proged_widgets.kernels.compiling.background import is_compiling
from proged_widgets.search.parallel import Workers
from proged_widgets.search.screening import Screener
from proged_widgets.search.state import RunState
from proged_widgets.tidying.tidy import Tidier

TINY_BATCH = 2  # samples, under the paper's fitter or uncompiled kernels


class Strategy(ABC):
    """Proposes candidates, and enters them in the run's state."""

    def __init__(self, state: RunState, workers: Workers, memory: dict[str, Any]) -> None:
        self.state = state
        self.workers = workers

    @abstractmethod
    def rounds(self, until: int) -> Iterator[None]:
        """Work until the run has this many samples, yielding after each short round."""

    @abstractmethod
    def memory(self) -> dict[str, Any]:
        """The JSON values from which the constructor goes on where this left off."""


class Deriving(Strategy):
    """A strategy whose candidates are derivations of the grammar."""

    def __init__(self, state: RunState, workers: Workers, memory: dict[str, Any]) -> None:
        super().__init__(state, workers, memory)
        self.screener = Screener(state, memory)

    def memory(self) -> dict[str, Any]:
        return self.screener.memory()

    def batches(self, until: int, size: int) -> Iterator[tuple[int, int]]:
        """The first sample and the size of each batch that is left."""
        is_fast = self.state.settings.fitter == "fast" and not is_compiling()
        size = size if is_fast else min(size, TINY_BATCH)
        return ((at, min(size, until - at)) for at in range(self.state.samples, until, size))


class Learning(Deriving):
    """A strategy that learns from errors: it is after one good answer, so it tidies its best."""

    def __init__(self, state: RunState, workers: Workers, memory: dict[str, Any]) -> None:
        super().__init__(state, workers, memory)
        self._tidy = Tidier(state.likelihood, state.log_prior)
        self._tidied: int | None = memory.get("tidied")

    def memory(self) -> dict[str, Any]:
        return super().memory() | {"tidied": self._tidied}

    def tidy_best(self) -> None:
        """Enter the tidy form of the best equation, if that is new."""
        state = self.state
        best = next(iter(state.archive.ranked()), None)
        if best is None or best.number < 0 or best.fit.key == self._tidied:
            return
        self._tidied, fit = best.fit.key, self._tidy(best.fit)
        if fit.key != best.fit.key and state.is_consistent(fit.code):
            state.admit(fit, state.log_prior(fit.code), state.samples)
