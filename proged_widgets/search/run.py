"""A run: one generator of snapshots, which `discover`, the command line and the panels consume."""

from __future__ import annotations

import math
import sys
import time
import warnings
from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any

from proged_widgets.data.dataset import Dataset
from proged_widgets.errors import InputError
from proged_widgets.grammar.arithmetic import why_not_arithmetic
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.search.arguments import check_types
from proged_widgets.search.finish import Finisher
from proged_widgets.search.parallel import Workers
from proged_widgets.search.record import Progress, Question, Record
from proged_widgets.search.result import Result
from proged_widgets.search.strategies.adaptive import Adaptive
from proged_widgets.search.strategies.base import Strategy
from proged_widgets.search.strategies.enumeration import Enumeration
from proged_widgets.search.strategies.guided import guided
from proged_widgets.search.strategies.monte_carlo import MonteCarlo

STRATEGIES: dict[str, Any] = {
    "guided": guided,
    "monte-carlo": MonteCarlo,
    "enumerate": Enumeration,
    "adaptive": Adaptive,
}
PAPER_STRATEGIES = ("monte-carlo", "enumerate")  # they use the paper's prior and whole budget
FITTERS = ("fast", "de")
DEFAULT_SAMPLES, DEFAULT_SECONDS = 100_000, 10.0
SNAPSHOT_SECONDS = 0.1


def discover(
    data: Dataset,
    grammar: Grammar | None = None,
    strategy: str = "guided",
    samples: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    workers: int = 1,
    *,
    fitter: str = "fast",
    client: Any = None,
) -> Result:
    """Search for the equation behind a dataset, until either budget is spent.

    `strategy` is "guided", "monte-carlo", "enumerate" or "adaptive". Without a budget, guided
    search gets 10 seconds and the others 100,000 samples. `workers=-1` uses every core allowed.
    `fitter="de"` is the paper's differential evolution. `client` is a Dask client, for Monte-Carlo.
    """
    return Run(data, grammar, strategy, seed, workers, fitter, client).finish(samples, seconds)


class Run:
    """A search that can be advanced, left and advanced again."""

    def __init__(
        self,
        data: Dataset,
        grammar: Grammar | None = None,
        strategy: str = "guided",
        seed: int = 0,
        workers: int = 1,
        fitter: str = "fast",
        client: Any = None,
        progress: Progress | None = None,
    ) -> None:
        question = _question(data, grammar, strategy, seed, fitter)
        progress = progress or Progress()
        self._record, self._seconds = Record(question, progress), progress.seconds
        self._finish = Finisher(self._record.evidence, question.grammar)
        if client is not None and strategy != "monte-carlo":
            raise InputError(f'A Dask client serves "monte-carlo". Use workers= for {strategy!r}.')
        crew = Workers(workers, client)
        self._strategy: Strategy = STRATEGIES[strategy](self._record, crew, progress.memory or {})

    @classmethod
    def resume(cls, result: Result, workers: int = 1) -> Run:
        """The run that goes on from a result."""
        return cls(workers=workers, progress=result._progress, **result._question._asdict())

    def result(self) -> Result:
        """What has been found so far."""
        record = self._record
        found = record.ledger.tally(), tuple(record.pool.members.values()), tuple(record.history)
        progress = Progress(record.samples, self._seconds, *found, self._strategy.memory())
        return Result(record.question, progress, self._finish)

    def snapshots(
        self, samples: int | None = None, seconds: float | None = None
    ) -> Iterator[Result]:
        """Spend a further budget, yielding a result about ten times a second and at the end."""
        until, allowed = self._budget(samples, seconds)
        deadline, shown, clock = self._seconds + allowed, self._seconds, time.perf_counter()
        for _ in self._strategy.rounds(until):
            self._seconds += time.perf_counter() - clock
            if self._seconds >= deadline:
                break
            clock = time.perf_counter()
            if self._seconds - shown >= SNAPSHOT_SECONDS:
                yield self.result()
                shown, clock = self._seconds, time.perf_counter()
        yield self.result()

    def finish(self, samples: int | None = None, seconds: float | None = None) -> Result:
        """The result once a further budget is spent, or what was found before an interrupt."""
        latest = self.result()
        try:
            for snapshot in self.snapshots(samples, seconds):
                latest = snapshot
        except KeyboardInterrupt:
            warnings.warn(f"Interrupted after {latest.samples:,} samples.", stacklevel=3)
        return latest

    def _budget(self, samples: int | None, seconds: float | None) -> tuple[int, float]:
        """The count of samples at which to stop, and the seconds allowed."""
        if samples is not None and not (
            isinstance(samples, Real) and samples >= 1 and samples % 1 == 0
        ):
            raise InputError(f"samples is {samples!r}. Give a whole number, 1 or more.")
        if seconds is not None and not (isinstance(seconds, Real) and seconds > 0):
            raise InputError(f"seconds is {seconds!r}. Give a number above 0.")
        if samples is None and seconds is None:
            guided = self._record.question.strategy == "guided"
            samples, seconds = (None, DEFAULT_SECONDS) if guided else (DEFAULT_SAMPLES, None)
        until = min(self._record.samples + int(samples or sys.maxsize), sys.maxsize)
        return until, min(seconds or math.inf, sys.float_info.max)


def _question(
    data: Dataset, grammar: Grammar | None, strategy: str, seed: int, fitter: str
) -> Question:
    """The checked settings of a run."""
    check_types(data, grammar)
    if not isinstance(strategy, str) or strategy not in STRATEGIES:
        raise InputError(f"strategy is {strategy!r}. Choose one of {', '.join(STRATEGIES)}.")
    if not isinstance(fitter, str) or fitter not in FITTERS:
        raise InputError(f'fitter is {fitter!r}. Choose "fast" or "de" (differential evolution).')
    if fitter == "de" and strategy not in PAPER_STRATEGIES:
        raise InputError(
            'The fitter "de" serves "monte-carlo" and "enumerate". Choose one of them.'
        )
    if not (isinstance(seed, Integral) and 0 <= seed < 2**32):
        raise InputError(f"seed is {seed!r}. Give a whole number from 0 to 2**32 - 1.")
    if grammar is None:
        paper = strategy in PAPER_STRATEGIES
        grammar = Grammar.preset("biased", data.inputs) if paper else Grammar.extended(data.inputs)
    _check_grammar(grammar, data)
    return Question(data, grammar, strategy, int(seed), fitter)


def _check_grammar(grammar: Grammar, data: Dataset) -> None:
    """Refuse a grammar whose sentences are not equations in the data's inputs."""
    if reason := why_not_arithmetic(grammar):
        raise InputError(reason)
    if missing := [name for name in grammar.variables if name not in data.inputs]:
        raise InputError(
            f"The grammar uses “{missing[0]}”, which is not among the inputs "
            f"({', '.join(data.inputs)}). Rename it, or build the grammar from data.inputs."
        )
