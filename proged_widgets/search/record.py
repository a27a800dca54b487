"""What a run was asked, and what it has found so far."""

from __future__ import annotations

from typing import Any, NamedTuple

from proged_widgets.data.dataset import Dataset
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.search.evidence import Evidence, Fit
from proged_widgets.search.ledger import EMPTY, Ledger, Tally
from proged_widgets.search.pool import Finalist, Pool


class Question(NamedTuple):
    """Everything that decides a run's course."""

    data: Dataset
    grammar: Grammar
    strategy: str
    seed: int
    fitter: str


class Progress(NamedTuple):
    """Everything that a run has learned. `memory` is its strategy's own, as JSON values."""

    samples: int = 0
    seconds: float = 0.0
    tally: Tally = EMPTY
    finalists: tuple[Finalist, ...] = ()
    history: tuple[tuple[int, float], ...] = ()
    memory: dict[str, Any] | None = None


class Record:
    """The findings of a run in progress, which its strategy adds to."""

    def __init__(self, question: Question, progress: Progress) -> None:
        self.question, self.evidence = question, Evidence(question.data, question.seed)
        self.samples, self.history = progress.samples, list(progress.history)
        self.ledger, self.pool = Ledger(progress.tally), Pool(progress.finalists)
        self.exact = any(self.evidence.is_exact(one.fit) for one in progress.finalists)

    def admit(
        self, fit: Fit, log_prior: float, sample: int, number: int = -1, distinct: bool = False
    ) -> None:
        """Enter an equation met at this sample. A `distinct` one competes with its equivalents."""
        finalist = Finalist(fit, log_prior, number)
        self.pool.offer_distinct(finalist) if distinct else self.pool.offer(finalist)
        self.exact |= self.evidence.is_exact(fit)
        if not self.history or fit.error < self.history[-1][1]:
            self.history.append((sample, fit.error))
