"""The controls of a search: its buttons and progress, its budget, and links to a panel's traits."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Protocol

import ipywidgets as w
import traitlets as t

from proged_widgets.widgets.parts import Message, button, dropdown, note, styled
from proged_widgets.widgets.searching.engine import Budget, Snapshot

if TYPE_CHECKING:
    from proged_widgets.results.result import Result

STRATEGIES = {
    "monte-carlo": "Monte-Carlo",
    "guided": "Guided",
    "adaptive": "Adaptive",
    "enumerate": "Enumerate",
}
_BUDGETS = (
    *(Budget(samples=10**power) for power in range(3, 8)),
    *(Budget(seconds=seconds) for seconds in (10, 60, 600)),
)


class Player(Protocol):
    """What the buttons act on."""

    def start(self) -> None: ...
    def pause(self) -> None: ...
    def resume(self) -> None: ...
    def step(self) -> None: ...
    def stop(self) -> None: ...


def bind(owner: t.HasTraits, name: str, control: Any, message: Message, scale: int = 0) -> Any:
    """The control, in step with a trait, or with `scale` times it. Refusals go to the message."""

    def shown() -> Any:
        value = getattr(owner, name)
        return round(value * scale, 10) if scale else value

    def follow(_: object = None) -> None:
        control.value = shown()

    def lead(_: object) -> None:
        if control.value != shown():
            with message.catching():
                setattr(owner, name, control.value / scale if scale else control.value)
            follow()

    follow()
    owner.observe(follow, name)
    control.observe(lead, "value")
    return control


def counts(result: Result) -> str:
    """The figures of the paper's Table 2, and the rate."""
    if not result.samples:
        return "no samples yet"
    figures = [f"{result.samples:,} samples"]
    if result.strategy == "guided":  # it counts what its chains report, not every move
        figures += [f"{result.unique:,} drafts"]
    else:
        figures += [f"{result.unique:,} unique"]
        figures += [f"coverage {result.coverage:.3f}"] * (result.coverage > 0)
    if result.seconds:  # which a preview does not spend
        rate = result.samples / result.seconds
        figures += [f"{float(f'{rate:.2g}'):,.{int(rate < 10)}f}/s"]
    return " · ".join(figures)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.0f} h"


class RunButtons(w.HBox):
    """Start, Pause or Resume, Step and Stop, with a bar and a line for the progress."""

    def __init__(self, panel: Player, message: Message) -> None:
        def toggle() -> None:
            panel.pause() if self.pause.description == "Pause" else panel.resume()

        self.start = button("Start", message.guard(panel.start), "Begin a new search")
        self.start.button_style = "primary"
        self.pause = button("Pause", message.guard(toggle), "Hold the search, or go on with it")
        self.step = button("Step", message.guard(panel.step), "Draw a few samples and pause")
        self.stop = button("Stop", message.guard(panel.stop), "End it and keep what was found")
        self.bar, self.text = w.FloatProgress(max=1), styled(note(), "pw-status")
        buttons = [self.start, self.pause, self.step, self.stop]
        super().__init__([*buttons, styled(w.VBox([self.text, self.bar]), "pw-progress")])
        styled(self, "pw-row", "pw-run-buttons")

    def update(self, status: str, snapshot: Snapshot | None, resumable: bool) -> None:
        """Offer the buttons that make sense now, and say how far the search has come."""
        self.text.value = f"<b>{status.capitalize()}</b>: {_progress(status, snapshot)}"
        self.pause.description = "Resume" if resumable and status != "running" else "Pause"
        self.pause.disabled = not resumable
        self.stop.disabled = status not in ("running", "paused")
        self.bar.value = 1 if status == "finished" else snapshot.share if snapshot else 0


def _progress(status: str, snapshot: Snapshot | None) -> str:
    if snapshot is None:
        return (
            "press Start to sample equations and fit them"
            if status == "ready"
            else "no samples yet"
        )
    lanes, left = snapshot.lanes, snapshot.seconds_left
    text = (
        counts(lanes[0].result) if len(lanes) == 1 else f"{snapshot.share:.0%} of the budget used"
    )
    if status == "finished" and snapshot.share < 1 and len(lanes) == 1:
        return f"{text} · ended early"
    return text + (f" · {_duration(left)} left" if status == "running" and left else "")


def budget_menu(panel: Any, *settings: str) -> w.Dropdown:
    """A menu of budgets, in step with a search panel's, which the named settings also affect."""
    menu = dropdown("Budget", [(_label(one), one) for one in _BUDGETS])

    def follow(_: object = None) -> None:
        budget = panel._budget()
        menu.unobserve(lead, "value")
        if budget not in (value for _, value in menu.options):
            menu.options = [(_label(one), one) for one in (*_BUDGETS, budget)]
        menu.value = budget
        menu.observe(lead, "value")

    def lead(change: Any) -> None:
        with panel.hold_trait_notifications():
            panel.samples, panel.seconds = (n if n < math.inf else None for n in change.new)

    menu.observe(lead, "value")
    panel.observe(follow, ["samples", "seconds", *settings])
    follow()
    return menu


def _label(budget: Budget) -> str:
    amounts = zip(budget, ("{:,.0f} samples", "{:g} seconds"), strict=True)
    return " or ".join(words.format(amount) for amount, words in amounts if amount < math.inf)
