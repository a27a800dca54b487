"""The controls of a search: its buttons, its progress, and the menus of speeds and budgets."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from html import escape
from typing import TYPE_CHECKING

import ipywidgets as w

from proged_widgets.data.table import counted
from proged_widgets.host import binder_address, slowness
from proged_widgets.widgets.parts import (
    Message,
    button,
    dropdown,
    hbox,
    html_box,
    on_edit,
    put,
    show,
    styled,
    vbox,
)
from proged_widgets.widgets.runner import Errand
from proged_widgets.widgets.searching.engine import FULL, RISING, Budget, Snapshot, get_ready
from proged_widgets.widgets.searching.state import SearchState

if TYPE_CHECKING:
    from proged_widgets.results.result import Result

# What the menus offer: choices, not tuned.
_SPEEDS = (1, 3, 10, 100, 1000, 10_000, RISING, FULL)
_BUDGETS = (
    *(Budget(samples=10**power) for power in range(3, 8)),
    *(Budget(seconds=seconds) for seconds in (10, 60, 600)),
)


def set_menu(menu: w.Dropdown, value: object, labels: Mapping) -> None:
    """Make a menu show `value`, among the choices that `labels` maps to their texts."""
    put(menu, options=tuple((text, one) for one, text in labels.items()), value=value)


def counts(result: Result, is_slowed: bool) -> str:
    """A line with the figures of the paper's Table 2, and the rate unless the search is slowed."""
    if not result.samples:
        return "no samples yet"
    settings = result.internal.settings
    figures = [counted(result.samples, "sample")]
    if settings.kind.counts_forms:
        figures.append(f"{result.unique:,} unique")
        if result.coverage > 0:
            figures.append(f"coverage {result.coverage:.3f}")
    else:  # it counts what its chains report, not every move
        figures.append(f"{result.unique:,} {'systems' if settings.order else 'drafts'}")
    if result.seconds and not is_slowed:
        rate = float(f"{result.samples / result.seconds:.2g}")
        figures.append(f"{rate:,.12g}/s")
    return " · ".join(figures)


class RunButtons(w.HBox):
    """Start, Pause or Resume, Step, Stop and the speed, with a bar and a line for the progress.

    It also keeps the menu of `budgets`, which a panel puts beside the sliders.
    """

    def __init__(self, state: SearchState) -> None:
        self._state = state
        guard = state.message.guard
        start = button("Start", guard(state.start), "Begin a new search", button_style="primary")
        self.pause = button("Pause", guard(self._toggle), "Pause the search, or continue it")
        self.step = button("Step", guard(state.step), "Draw a few samples and pause")
        self.stop = button("Stop", guard(state.stop), "End the search and keep its results")
        self.speeds = styled(dropdown("Speed", ()), "pw-speed")
        on_edit(self.speeds, partial(state.set_trait, "speed"))
        self.budgets = styled(on_edit(dropdown("Budget", ()), state.set_budget), "pw-backstage")
        self.bar = w.FloatProgress(max=1)
        self.text = html_box("pw-note pw-status")
        self.extras = hbox()  # for a panel's own buttons
        buttons = [styled(start, "pw-start"), self.pause, self.step, self.stop, self.extras]
        super().__init__([*buttons, self.speeds, vbox(self.text, self.bar, css="pw-progress")])
        styled(self, "pw-row", "pw-run-buttons")

    def update(self) -> None:
        """Offer the buttons that make sense now, and say how far the search has come."""
        state = self._state
        status = state.status
        snapshot = state.snapshot if state.shown is state.active else None
        if snapshot:
            progress = _progress(status, snapshot)
        elif status != "ready":
            progress = "no samples yet"
        elif state.source.dataset:
            progress = "press Start to sample equations and fit them"
        else:
            status = "waiting"
            progress = "there are no usable data to search"
        self.text.value = f"<b>{status.capitalize()}</b>: {progress}"
        self.bar.value = 1 if status == "finished" else snapshot.share if snapshot else 0
        self.pause.description = "Resume" if state.active and status != "running" else "Pause"
        self.pause.disabled = not state.active
        self.stop.disabled = not state.is_under_way
        speeds = (*_SPEEDS, state.speed)
        labels = {one: one if isinstance(one, str) else f"{one:,} a second" for one in speeds}
        set_menu(self.speeds, state.speed, labels)
        budget = state.budget()
        set_menu(self.budgets, budget, {one: _budget_label(one) for one in (*_BUDGETS, budget)})
        for control in (self.step, self.speeds):  # a search for systems has no single draws
            show(control, not state.source.order)

    def _toggle(self) -> None:
        """Pause a running search, and resume any other."""
        if self._state.status == "running":
            self._state.pause()
        else:
            self._state.resume()


def _progress(status: str, snapshot: Snapshot) -> str:
    """Words on how far a search has come, with the time that it still needs."""
    if len(snapshot.results) > 1:
        text = f"{snapshot.share:.0%} of the budget used"
    else:
        text = counts(snapshot.results[0], is_slowed=snapshot.fate is not None)
        if status == "finished" and snapshot.share < 1:
            text += " · ended early"
    if status == "running" and snapshot.seconds_left:
        text += f" · {_duration(snapshot.seconds_left)} left"
    return text


def _duration(seconds: float) -> str:
    """A time in whole seconds, minutes or hours, whichever is short to read."""
    if seconds < 100:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.0f} h"


def _budget_label(budget: Budget) -> str:
    """A budget in words, such as "1,000 samples or 10 seconds"."""
    amounts = zip(budget, ("{:,.0f} samples", "{:g} seconds"), strict=True)
    return " or ".join(words.format(amount) for amount, words in amounts if amount < math.inf)


class CompilerNews(w.HTML):
    """Loads the search in the background, and meanwhile says how far the compiler has come."""

    def __init__(self, message: Message) -> None:
        super().__init__(_dom_classes=["pw-note", "pw-warming"])
        self._say(None)
        self.runner = Errand(self._say, message)
        self.runner.do(get_ready)

    def _say(self, html: str | None) -> None:
        self.value = html or ""
        show(self, html)


class SlowNote(w.HTML):
    """Says that a search is too slow on this host, and points to Binder. Usually it is hidden."""

    def __init__(self) -> None:
        super().__init__(_dom_classes=["pw-note"])

    def update(self, samples: float, is_system: bool = False) -> None:
        """Show the note if a search with this budget needs it. See `slowness`."""
        address = escape(binder_address())
        link = address and f'<a href="{address}" target="_blank" rel="noopener">Binder</a>'
        self.value = slowness(samples, is_system, link)
        show(self, self.value)
