"""The rule probabilities of an adaptive run, drifting from the prior toward the data."""

from __future__ import annotations

from collections.abc import Callable

import ipywidgets as w
import numpy as np

from proged_widgets.widgets.explorer.lists import rule_html
from proged_widgets.widgets.parts import Message, abreast, button, heading, note, row, show, styled
from proged_widgets.widgets.plots import Plot
from proged_widgets.widgets.searching.engine import Summary
from proged_widgets.widgets.searching.plots import HEIGHT
from proged_widgets.widgets.style import GREY, PALETTE

_MOST_RULES = 40
_HEADER = "<tr><th>rule</th><th>prior</th><th>now</th></tr>"


class DriftView(w.VBox):
    """A line for each rule, coloured and named for those that have moved most."""

    def __init__(self, adopt: Callable[[], object], message: Message) -> None:
        self.plot = Plot(
            "Rule probabilities", "samples (thousands)", "probability", height=HEIGHT + 15
        )
        self.others = self.plot.line("", GREY, stroke_width=0.6)
        self.movers = [self.plot.line("", colour) for colour in PALETTE]
        self.plot.y.span(0, 1)
        self.plot.say("The rules that the best equations use gain probability from their rivals.")
        self.key = styled(w.HTML(), "pw-table")
        self.adopt = button("Use as my prior", adopt, "Make these probabilities the shared prior")
        legend = w.VBox([heading("The rules that moved most"), self.key, row(self.adopt), message])
        self._views = abreast(self.plot, legend)
        self._empty = note("An adaptive run learns its rule probabilities. Press Start to watch.")
        super().__init__([self._empty, self._views])

    def update(self, summary: Summary | None) -> None:
        """Show the drift of a run, if it is adaptive."""
        drift = summary.drift if summary else None
        show(self._empty, drift is None)
        show(self._views, drift is not None)
        if summary is None or drift is None:
            return
        x = np.append(drift.index, summary.result.samples) / 1000
        paths = np.vstack([drift, drift.iloc[-1:]]).T
        moved = np.argsort(-abs(paths[:, -1] - paths[:, 0]), kind="stable")
        named = sorted(moved[: len(PALETTE)])
        rest = moved[len(PALETTE) : _MOST_RULES]
        self.plot.x.span(0, max(x[-1], 0.1))
        self.plot.draw(self.others, *((x, paths[rest]) if len(rest) else ()))
        for place, mark in enumerate(self.movers):
            self.plot.draw(mark, *((x, paths[named[place]]) if place < len(named) else ()))
        rules = summary.result.grammar.rules
        rows = "".join(
            f'<tr><td><b style="color:{colour}">━</b> {rule_html(rules[rule])}</td>'
            f"<td>{paths[rule, 0]:.2f}</td><td>{paths[rule, -1]:.2f}</td></tr>"
            for rule, colour in zip(named, PALETTE, strict=False)
        )
        self.key.value = f'<table class="pw-named">{_HEADER}{rows}</table>'
