"""`mc_gbed` made fast: the same loop, compiled and in batches. Read that file first."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from proged_widgets.kernels.compiling.background import compile_kernels
from proged_widgets.kernels.derive import Derivations, draw_samples
from proged_widgets.kernels.screen import Known, Screening
from proged_widgets.kernels.tables import part
from proged_widgets.search.screening import Source, derived, screen
from proged_widgets.search.strategies.base import Deriving

BATCH, REMOTE_BATCH = 4096, 32768


class MonteCarlo(Deriving):
    """Each sample depends on the seed and its number alone, so batching changes nothing."""

    def sources(self, batches: Iterator[tuple[int, int]]) -> Iterator[tuple[Source, int]]:
        """For each batch (its first sample and its size), the function that writes its derivations,
        and their number.
        """
        screening = self.screener.screening
        return (
            (partial(draw_samples, screening.tables, screening.seed, at), n) for at, n in batches
        )

    def rounds(self, until: int) -> Iterator[None]:
        """Draw, screen and enter batches until the run has this many samples. Yields often."""
        seen = self.state.seen
        remote = self.workers.client is not None
        calls = (
            (self.screener.screening, source, n, None if remote else Known(seen.forms, seen.trees))
            for source, n in self.sources(self.batches(until, REMOTE_BATCH if remote else BATCH))
        )
        for samples, screened in self.workers.map(_derive_and_screen, calls):
            at = 0
            while at < len(screened):  # in one piece, unless someone watches
                end = at + (self.state.stride or len(screened))
                self.screener.take(part(samples, at, end), screened[at:end])
                at = end
                yield


def _derive_and_screen(
    screening: Screening, source: Source, n: int, known: Known | None
) -> tuple[Derivations, np.ndarray]:
    """A batch of samples, each made canonical, fitted to a few rows and measured there."""
    if known is None:  # on another machine, with a batch too large to do uncompiled
        compile_kernels()
    rules, bounds = samples = derived(source, n)
    return Derivations(rules[: bounds[-1]], bounds), screen(screening, samples, known)
