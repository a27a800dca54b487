"""The deterministic grammar's systematic search, from low trees to high."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from proged_widgets.grammar.generating.enumeration import derivations
from proged_widgets.kernels.tables import pack
from proged_widgets.search.strategies.base import Deriving

BATCH = 1024


class Enumeration(Deriving):
    """Visits every tree once, whatever its probability, and ends if the grammar runs out."""

    def rounds(self, until: int) -> Iterator[None]:
        trees = derivations(self.state.settings.grammar, self.state.samples)
        while self.state.samples < until:
            _, n = next(self.batches(until, min(self.state.stride or BATCH, BATCH)))
            if not (batch := list(islice(trees, n))):
                return
            self.screener.screen_and_take(pack(batch), self.workers)
            yield
