"""One side of a race, and the sentence on who leads."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import ipywidgets as w

from proged_widgets.fitting.rermse import EXACT
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.presets import PRESETS
from proged_widgets.widgets.parts import dropdown, note, row, styled
from proged_widgets.widgets.searching.base import SearchPanel
from proged_widgets.widgets.searching.board import Leaderboard, number
from proged_widgets.widgets.searching.controls import STRATEGIES, counts
from proged_widgets.widgets.searching.engine import Summary
from proged_widgets.widgets.style import BLUE, ORANGE

NAMES, SLIDERS = ("A", "B"), "sliders"
_TIE = 1.01  # errors closer than this ratio are level


class Lane(w.VBox):
    """The choice of a prior and a strategy, over their live leaderboard."""

    def __init__(self, panel: SearchPanel, place: int) -> None:
        self._panel, self._place, self._showing = panel, place, False
        strategies = [(label, name) for name, label in STRATEGIES.items()]
        self.menus = {
            "priors": dropdown("Prior", (), "175px"),
            "strategies": dropdown("Strategy", strategies, "190px"),
        }
        colour = (BLUE, ORANGE)[place]
        name = w.HTML(f'<b class="pw-lane" style="border-color:{colour}">{NAMES[place]}</b>')
        self.counts, self.board = styled(note(), "pw-counts"), Leaderboard(["error", "prior"])
        super().__init__([row(name, *self.menus.values()), self.counts, self.board])
        self._show_choices()
        panel.observe(self._show_choices, [*self.menus])
        for setting, menu in self.menus.items():
            menu.observe(partial(self._choose, setting), "value")

    def update(self, summary: Summary | None) -> None:
        """Show this side's result."""
        self.counts.value = counts(summary.result) if summary else ""
        self.board.update(summary, "posterior")

    def _show_choices(self, _: object = None) -> None:
        given = [one for one in dict.fromkeys(self._panel.priors) if isinstance(one, Grammar)]
        priors = (
            ("the sliders", SLIDERS),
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
    """Who reached an exact fit in fewer samples, or else who has the lower error."""
    if not any(summary.result.samples for summary in summaries):
        return "Give A and B different priors or strategies, guess the winner, and press Start."
    luck = " One race is partly luck: try a rematch." * over
    solved_at = [_solved_at(summary) for summary in summaries]
    if min(solved_at) < math.inf:
        return _by_samples(solved_at) + luck
    if not any(summary.result.best for summary in summaries):
        return "Neither has found an equation that fits clearly better than a constant."
    errors = [min((e.error for e in d.boards["error"]), default=math.inf) for d in summaries]
    (low, leader), (high, _) = sorted(zip(errors, NAMES, strict=True))
    if high <= _TIE * low:
        return f"Neither fits exactly. They are <b>level</b>, with an error of {number(low)}."
    return (
        f"Neither fits exactly. <b>{leader} {'wins' if over else 'leads'}</b> on error, with "
        f"{number(low)} against {number(high)}.{luck}"
    )


def _solved_at(summary: Summary) -> float:
    """The sample that first fitted exactly, which for a polished fit is the last improvement."""
    history = summary.result.history
    if not summary.solved:
        return math.inf
    return next((sample for sample, error in history if error < EXACT), history[-1][0])


def _by_samples(solved_at: Sequence[float]) -> str:
    (first, leader), (second, other) = sorted(zip(solved_at, NAMES, strict=True))
    if first == second:
        return f"They are <b>level</b>: both found an exact fit at sample {first:,}."
    rest = f"needed {second:,} samples" if second < math.inf else "has found none"
    return f"<b>{leader} wins</b>: it found an exact fit at sample {first:,}, and {other} {rest}."
