"""The paper's Algorithm 2: independent draws from the grammar."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from proged_widgets.search.examiner import draw, screen
from proged_widgets.search.kernels.derive import Derivations
from proged_widgets.search.kernels.examine import Exam
from proged_widgets.search.kernels.keys import KeySet
from proged_widgets.search.strategies.base import Deriving

BATCH, REMOTE_BATCH = 4096, 32768


class MonteCarlo(Deriving):
    """Each sample depends on the seed and its number alone, so batching changes nothing."""

    def rounds(self, until: int) -> Iterator[None]:
        exam, remote = self.examiner.exam, self.workers.client is not None
        calls = (
            (exam, first, n, None if remote else self.record.ledger.forms)
            for first, n in self.batches(until, REMOTE_BATCH if remote else BATCH)
        )
        for samples, findings in self.workers.map(_draw_and_screen, calls):
            self.examiner.take(samples, findings)
            yield


def _draw_and_screen(
    exam: Exam, first: int, n: int, known: KeySet | None
) -> tuple[Derivations, Any]:
    """A batch of samples and their findings."""
    rules, bounds = samples = draw(exam.tables, exam.seed, first, n)
    return Derivations(rules[: bounds[-1]], bounds), screen(exam, samples, known)
