"""What a run expects of a strategy."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from proged_widgets.algebra.postfix import Code, decode
from proged_widgets.grammar.spelling import log_formula_probability
from proged_widgets.search.examiner import Examiner
from proged_widgets.search.parallel import Workers
from proged_widgets.search.record import Record
from proged_widgets.search.tidying.tidy import Tidier


class Strategy(ABC):
    """Proposes candidates, and enters them in the run's record."""

    def __init__(self, record: Record, workers: Workers, memory: dict[str, Any]) -> None:
        self.record, self.workers = record, workers

    @abstractmethod
    def rounds(self, until: int) -> Iterator[None]:
        """Work until the record has this many samples, yielding after each short round."""

    @abstractmethod
    def memory(self) -> dict[str, Any]:
        """The JSON values from which the constructor goes on where this left off."""


class Deriving(Strategy):
    """A strategy whose candidates are derivations of the grammar."""

    def __init__(self, record: Record, workers: Workers, memory: dict[str, Any]) -> None:
        super().__init__(record, workers, memory)
        self.examiner = Examiner(record, memory)

    def memory(self) -> dict[str, Any]:
        return self.examiner.memory()

    def batches(self, until: int, size: int) -> Iterator[tuple[int, int]]:
        """The first sample and the size of each batch that is left."""
        size = size if self.record.question.fitter == "fast" else 2
        return ((at, min(size, until - at)) for at in range(self.record.samples, until, size))


class Learning(Deriving):
    """A strategy that learns from errors: it is after one good answer, so it tidies its best."""

    def __init__(self, record: Record, workers: Workers, memory: dict[str, Any]) -> None:
        super().__init__(record, workers, memory)
        self._tidy = Tidier(record.evidence, self._log_prior)
        self._tidied: int | None = memory.get("tidied")

    def memory(self) -> dict[str, Any]:
        return super().memory() | {"tidied": self._tidied}

    def tidy_best(self) -> None:
        """Enter the tidy form of the best equation, if that is new."""
        record = self.record
        best = max(record.pool.members.values(), key=lambda one: one.log_posterior, default=None)
        if best is None or best.number < 0 or best.fit.key == self._tidied:
            return
        self._tidied, fit = best.fit.key, self._tidy(best.fit)
        if fit.key != best.fit.key:
            record.admit(fit, self._log_prior(fit.code), record.samples)

    def _log_prior(self, code: Code) -> float:
        """A program's log probability under the user's grammar."""
        formula = decode(code, self.record.evidence.columns)
        return log_formula_probability(self.record.question.grammar, formula)
