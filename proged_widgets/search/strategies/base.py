"""What a run expects of a strategy."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from proged_widgets.grammar.naming import has_names
from proged_widgets.kernels.compiling.background import is_uncompiled
from proged_widgets.search.parallel import Workers
from proged_widgets.search.screening import Screener
from proged_widgets.search.state import Memory, RunState
from proged_widgets.tidying.tidy import Tidier

# With these two sizes, a round takes only a few hundredths of a second.
TINY_BATCH = 2  # samples, under the paper's fitter, and where most forms get a full fit
PLAIN_BATCH = 32  # samples, with uncompiled kernels


Check = Callable[[Any], bool]
"""Says whether a JSON value from a saved run is one that a strategy could have written."""


def is_number(
    value: object, low: float = -sys.float_info.max, high: float = sys.float_info.max
) -> bool:
    """Whether a JSON value is a finite number within these bounds."""
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high


def is_whole(value: object, low: int = 0, high: int = 2**63) -> bool:
    """Whether a JSON value is an integer that is at least `low`, and less than `high`."""
    return type(value) is int and low <= value < high


def is_list(values: object, check: Check, length: int | None = None) -> bool:
    """Whether a JSON value is a list whose entries pass a check, with this length if given."""
    return isinstance(values, list) and length in (None, len(values)) and all(map(check, values))


class Strategy(ABC):
    """Proposes candidates, and enters them in the run's state."""

    def __init__(self, state: RunState, workers: Workers, memory: Memory) -> None:
        self.state = state
        self.workers = workers

    @abstractmethod
    def rounds(self, until: int) -> Iterator[None]:
        """Work until the run has this many samples, yielding after each short round."""

    def memory(self) -> Memory:
        """The JSON values from which the constructor goes on where this strategy left off."""
        return {}

    def memory_checks(self) -> dict[str, Check]:
        """A check for each entry of `memory`. A saved run that fails one is refused as damaged."""
        return {}


class Deriving(Strategy):
    """A strategy whose candidates are derivations of the grammar."""

    def __init__(self, state: RunState, workers: Workers, memory: Memory) -> None:
        super().__init__(state, workers, memory)
        self.screener = Screener(state, memory)

    def memory(self) -> Memory:
        """The marks that a form must beat to get a full fit, as JSON values for a saved run."""
        return self.screener.memory()

    def memory_checks(self) -> dict[str, Check]:
        """For each entry of `memory`, a check that it is a list of the right shape."""

        def is_shortlist(marks: list[float]) -> bool:
            return is_list(marks, is_number) and bool(marks) and marks == sorted(marks)

        return {
            "shortlists": partial(is_list, check=is_shortlist, length=2),
            "least": partial(is_list, check=is_number, length=len(self.memory()["least"])),
        }

    def batches(self, until: int, size: int) -> Iterator[tuple[int, int]]:
        """The number of the first sample, and the size, of each batch that takes the run to `until`
        samples. Slow fitters get tiny batches, so that Stop is answered.
        """
        at = self.state.samples
        while at < until:
            n = min(size, self.largest_batch(at))
            yield at, min(n, until - at)
            at += n

    def largest_batch(self, at: int) -> int:
        """The most samples that a batch may have if it begins at this sample."""
        settings = self.state.settings
        if settings.fitter != "fast":
            return TINY_BATCH
        if is_uncompiled():
            return min(TINY_BATCH + at // 32, PLAIN_BATCH)
        # At first nearly every form gets a full fit, which is slow with groups or named constants.
        if self.state.likelihood.measurements.group_count > 1:
            return TINY_BATCH + at // 16
        return TINY_BATCH + at // 4 if has_names(settings.grammar) else sys.maxsize


class Learning(Deriving):
    """A strategy that learns from errors: it is after one good answer, so it tidies its best."""

    def __init__(self, state: RunState, workers: Workers, memory: Memory) -> None:
        super().__init__(state, workers, memory)
        self._tidy = Tidier(state.likelihood, state.log_prior)
        self._tidied: int | None = memory.get("tidied")

    def memory(self) -> Memory:
        """The screener's marks and the key of the last simplified form, for a saved run."""
        return super().memory() | {"tidied": self._tidied}

    def memory_checks(self) -> dict[str, Check]:
        """For each entry of `memory`, a check of its type and shape."""
        return super().memory_checks() | {
            "tidied": lambda key: key is None or is_whole(key, -(2**63))
        }

    def tidy_best(self) -> None:
        """Simplify the most probable equation, once, and enter the result as a candidate if it is
        another form.
        """
        state = self.state
        best = next(iter(state.archive.ranked()), None)
        if best is None or best.number < 0 or best.fit.written or best.fit.key == self._tidied:
            return
        self._tidied = best.fit.key
        fit = self._tidy(best.fit)
        if fit.key != best.fit.key and state.is_consistent(fit.code):
            state.admit(fit, state.log_prior(fit.code), state.samples)
