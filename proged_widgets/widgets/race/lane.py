"""One side of a race, and the sentence on who leads."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import ipywidgets as w

from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.presets import PRESETS
from proged_widgets.widgets.parts import dropdown, note, row, styled
from proged_widgets.widgets.searching.base import SearchPanel
from proged_widgets.widgets.searching.board import Leaderboard, equation_text
from proged_widgets.widgets.searching.controls import STRATEGIES, counts
from proged_widgets.widgets.searching.engine import Summary
from proged_widgets.widgets.style import BLUE, ORANGE

NAMES, SLIDERS, UNITS = ("A", "B"), "sliders", "units"
COLUMNS = ("error", "prior")


class Lane(w.VBox):
    """The choice of a prior and a strategy, over their live leaderboard."""

    def __init__(self, panel: SearchPanel, place: int) -> None:
        self._panel = panel
        self._place = place
        self._showing = False
        strategies = [(label, name) for name, label in STRATEGIES.items()]
        self.menus = {
            "priors": dropdown("Prior", (), "175px"),
            "strategies": dropdown("Strategy", strategies, "190px"),
        }
        styled(self.menus["strategies"], "pw-backstage")
        colour = (BLUE, ORANGE)[place]
        name = w.HTML(f'<b class="pw-lane" style="border-color:{colour}">{NAMES[place]}</b>')
        self.counts = styled(note(), "pw-counts")
        self.board = Leaderboard(COLUMNS)
        super().__init__([row(name, *self.menus.values()), self.counts, self.board])
        self._show_choices()
        panel.observe(self._show_choices, [*self.menus])
        for setting, menu in self.menus.items():
            menu.observe(partial(self._choose, setting), "value")

    def update(self, summary: Summary | None, is_slowed: bool) -> None:
        """Show this side's result."""
        self.counts.value = counts(summary.result, is_slowed) if summary else ""
        self.board.update(summary, "posterior")

    def _show_choices(self, _: object = None) -> None:
        given = [one for one in dict.fromkeys(self._panel.priors) if isinstance(one, Grammar)]
        priors = (
            ("the sliders", SLIDERS),
            ("sliders and units", UNITS),
            *((name, name) for name in PRESETS),
            *((f"your grammar {count}", grammar) for count, grammar in enumerate(given, 1)),
        )
        self._showing = True
        if any(prior not in self.menus["priors"].options for prior in priors):
            self.menus["priors"].options = priors
        for setting, menu in self.menus.items():
            menu.value = getattr(self._panel, setting)[self._place]
        self._showing = False

    def _choose(self, setting: str, change: Any) -> None:
        if not self._showing:
            pair = list(getattr(self._panel, setting))
            pair[self._place] = change.new
            setattr(self._panel, setting, pair)


def standing(summaries: Sequence[Summary], over: bool) -> str:
    """Who first reached the winning law, which is the more probable of the two leaders."""
    results = [summary.result for summary in summaries]
    if not any(result.samples for result in results):
        return "Give A and B different priors or strategies, guess the winner, and press Start."
    if not (leaders := [result.best for result in results if result.best]):
        return "Neither has found an equation that fits clearly better than a constant."
    law = max(leaders, key=lambda one: one.log_posterior)
    reached = [result.internal.board.first_sample(law) for result in results]
    (first, leader), (second, other) = sorted(zip(reached, NAMES, strict=True))
    if first == second:
        return f"They are <b>level</b>: both reached {equation_text(law)} at sample {first:,}."
    is_shared = all(str(law) in map(str, one.boards["posterior"]) for one in summaries)
    curve = "" if is_shared else " for the same curve"
    rest = f"needed {second:,} samples{curve}" if second < math.inf else "has not"
    is_sure = any(one.succeeded for one in summaries if one.result.best is law)
    return (
        f"<b>{leader} {'wins' if over else 'leads'}</b>: it reached {equation_text(law)} at sample "
        f"{first:,}, and {other} {rest}."
        + " That is the likeliest that either has found, and may not be the law." * (not is_sure)
        + " One race is partly luck: try a rematch." * over
    )
