"""The deterministic grammar's systematic search, from low trees to high."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from proged_widgets.grammar.enumeration import derivations
from proged_widgets.search.strategies.base import Deriving
from proged_widgets.search.tables import pack

BATCH = 1024


class Enumeration(Deriving):
    """Visits every tree once, whatever its probability, and ends if the grammar runs out."""

    def rounds(self, until: int) -> Iterator[None]:
        trees = derivations(self.record.question.grammar, self.record.samples)
        for _, n in self.batches(until, BATCH):
            if not (batch := list(islice(trees, n))):
                return
            self.examiner.examine(pack(batch), self.workers)
            yield
