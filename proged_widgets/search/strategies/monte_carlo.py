"""`mc_gbed` made fast: the same loop, compiled and in batches. Read that file first."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from proged_widgets.kernels.compiling.background import compile_kernels
from proged_widgets.kernels.derive import Derivations
from proged_widgets.kernels.keys import KeySet
from proged_widgets.kernels.screen import Screening
from proged_widgets.kernels.tables import part
from proged_widgets.search.screening import draw, screen
from proged_widgets.search.strategies.base import Deriving

BATCH, REMOTE_BATCH = 4096, 32768


class MonteCarlo(Deriving):
    """Each sample depends on the seed and its number alone, so batching changes nothing."""

    def rounds(self, until: int) -> Iterator[None]:
        screening, remote = self.screener.screening, self.workers.client is not None
        calls = (
            (screening, first, n, None if remote else self.state.seen.forms)
            for first, n in self.batches(until, REMOTE_BATCH if remote else BATCH)
        )
        for samples, screened in self.workers.map(_draw_and_screen, calls):
            at = 0
            while at < len(screened):  # in one piece, unless someone watches
                end = at + (self.state.stride or len(screened))
                self.screener.take(part(samples, at, end), screened[at:end])
                at = end
                yield


def _draw_and_screen(
    screening: Screening, first: int, n: int, known: KeySet | None
) -> tuple[Derivations, Any]:
    """A batch of samples, each made canonical, fitted to a few rows and measured there."""
    if known is None:  # on another machine, with a batch too large to do uncompiled
        compile_kernels()
    rules, bounds = samples = draw(screening.tables, screening.seed, first, n)
    return Derivations(rules[: bounds[-1]], bounds), screen(screening, samples, known)
