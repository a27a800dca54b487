"""Heights of sampled trees, piling up over the exact distribution."""

from __future__ import annotations

import ipywidgets as w
import numpy as np

from proged_widgets.grammar.generating.sampling import grow
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.measures.counting import height_distribution
from proged_widgets.widgets.parts import button, row
from proged_widgets.widgets.plots import Plot
from proged_widgets.widgets.style import BLUE, ORANGE

BATCH = 100
_LEAST_RANGE, _MOST_RANGE, _SHOWN = 8, 30, 0.95


class HeightHistogram(w.VBox):
    """Each press of its button draws another batch of trees."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.plot = Plot("Heights of many trees", "Tree height", "Share of trees", height=150)
        self.plot.y.tick_format = ".0%"
        self.bars = self.plot.bars("sampled", ORANGE)
        self.curve = self.plot.line("exact", BLUE, marker="circle", marker_size=16)
        sample = button(f"Sample {BATCH}", self._sample, f"Play {BATCH} more derivations")
        clear = button("Clear", lambda: self.reset(self._grammar), "Forget the sampled trees")
        super().__init__([row(sample, clear), self.plot])

    def reset(self, grammar: Grammar) -> None:
        """Show a grammar's exact distribution, and no sample yet."""
        exact = height_distribution(grammar, _MOST_RANGE)
        enough = int(np.searchsorted(exact.cumsum(), _SHOWN * exact.sum()))
        self._grammar = grammar
        self._exact = exact[: max(enough, _LEAST_RANGE) + 1]
        self._counts = np.zeros(len(self._exact), dtype=int)
        self.drawn = 0
        self._draw()

    def _sample(self) -> None:
        numbers = range(self.drawn, self.drawn + BATCH)
        top = len(self._exact) - 1
        draws = grow(self._grammar, numbers, self.seed, max_height=top)
        self._counts += np.bincount(draws.height[draws.finished], minlength=top + 1)
        self.drawn += BATCH
        self._draw()

    def _draw(self) -> None:
        plot = self.plot
        heights = np.arange(1, len(self._exact))
        shares = self._counts[1:] / max(self.drawn, 1)
        plot.x.span(0.4, heights[-1] + 0.6, whole=True)
        plot.y.span(0, 1.15 * max(shares.max(), self._exact.max(), 0.01))
        plot.draw(self.curve, heights, self._exact[1:])
        plot.draw(self.bars, *([heights, shares] if self.drawn else []))
        plot.say(self._sentence())

    def _sentence(self) -> str:
        mode = int(self._exact.argmax())
        top = len(self._exact) - 1
        if not self._exact.any():
            return f"Every tree of this grammar is higher than {top}."
        if not self.drawn:
            return f"The likeliest height is <b>{mode}</b>, with {self._exact[mode]:.0%} of trees."
        beyond = self.drawn - self._counts.sum()
        return (
            f"<b>{self._counts[mode]:,}</b> of {self.drawn:,} trees had height {mode}, against "
            f"{self.drawn * self._exact[mode]:,.0f} expected; {beyond:,} grew past height {top}."
        )
