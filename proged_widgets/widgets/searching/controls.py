"""The controls of a search: its buttons and progress, its budget, and links to a panel's traits."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

import ipywidgets as w
import traitlets as t

from proged_widgets.widgets.parts import Message, button, dropdown, note, styled
from proged_widgets.widgets.searching.engine import Budget, Snapshot
from proged_widgets.widgets.searching.pace import SPEEDS

if TYPE_CHECKING:
    from proged_widgets.results.result import Result

STRATEGIES = {
    "monte-carlo": "Monte-Carlo",
    "guided": "Guided",
    "adaptive": "Adaptive",
    "enumerate": "Enumerate",
}
_BEFORE_SAMPLES = {
    "ready": "press Start to sample equations and fit them",
    "waiting": "there are no usable data to search",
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


def counts(result: Result, is_slowed: bool = False) -> str:
    """The figures of the paper's Table 2, and the rate of a search at full speed."""
    if not result.samples:
        return "no samples yet"
    figures = [f"{result.samples:,} sample{'s' * (result.samples > 1)}"]
    if result.strategy == "guided":  # it counts what its chains report, not every move
        figures += [f"{result.unique:,} {'systems' if hasattr(result, 'order') else 'drafts'}"]
    else:
        figures += [f"{result.unique:,} unique"]
        figures += [f"coverage {result.coverage:.3f}"] * (result.coverage > 0)
    if result.seconds and not is_slowed:  # which a preview does not spend
        rate = result.samples / result.seconds
        figures += [f"{float(f'{rate:.2g}'):,.{int(rate < 10)}f}/s"]
    return " · ".join(figures)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.0f} h"


class RunButtons(w.HBox):
    """Start, Pause or Resume, Step, Stop and the speed, with a bar and a line for the progress."""

    def __init__(self, panel: Player, message: Message, speeds: w.Widget) -> None:
        def toggle() -> None:
            panel.pause() if self.pause.description == "Pause" else panel.resume()

        self.start = button("Start", message.guard(panel.start), "Begin a new search")
        self.start.button_style = "primary"
        styled(self.start, "pw-start")
        self.pause = button("Pause", message.guard(toggle), "Hold the search, or go on with it")
        self.step = button("Step", message.guard(panel.step), "Draw a few samples and pause")
        self.stop = button("Stop", message.guard(panel.stop), "End it and keep what was found")
        self.bar = w.FloatProgress(max=1)
        self.text = styled(note(), "pw-status")
        buttons = [self.start, self.pause, self.step, self.stop, speeds]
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
        return _BEFORE_SAMPLES.get(status, "no samples yet")
    lanes = snapshot.lanes
    left = snapshot.seconds_left
    text = counts(lanes[0].result, is_slowed=snapshot.fate is not None)
    text = text if len(lanes) == 1 else f"{snapshot.share:.0%} of the budget used"
    if status == "finished" and snapshot.share < 1 and len(lanes) == 1:
        return f"{text} · ended early"
    return text + (f" · {_duration(left)} left" if status == "running" and left else "")


def _menu(
    label: str, choices: dict[str, Any], present: Callable[[], tuple[str, Any]], choose: Callable
) -> tuple[w.Dropdown, Callable]:
    """A menu that takes in any `present` label and value, and the handler that updates it."""
    menu = dropdown(label, choices)

    def follow(_: object = None) -> None:
        text, value = present()
        menu.unobserve(lead, "value")
        if value not in (known for _, known in menu.options):
            menu.options = [*choices.items(), (text, value)]
        menu.value = value
        menu.observe(lead, "value")

    def lead(change: Any) -> None:
        choose(change.new)

    menu.observe(lead, "value")
    follow()
    return menu, follow


def budget_menu(panel: Any, *settings: str) -> w.Dropdown:
    """A menu of budgets, in step with a search panel's, which the named settings also affect."""

    def choose(budget: Budget) -> None:
        with panel.hold_trait_notifications():
            panel.samples, panel.seconds = (n if n < math.inf else None for n in budget)

    choices = {_label(one): one for one in _BUDGETS}
    menu, follow = _menu("Budget", choices, lambda: (_label(b := panel._budget()), b), choose)
    panel.observe(follow, ["samples", "seconds", *settings])
    return menu


def speed_menu(panel: Any) -> w.Dropdown:
    """A menu of speeds, in step with a search panel's."""
    choose = partial(setattr, panel, "speed")
    menu, follow = _menu("Speed", SPEEDS, lambda: (f"{panel.speed} a second", panel.speed), choose)
    panel.observe(follow, "speed")
    return styled(menu, "pw-speed")


def _label(budget: Budget) -> str:
    amounts = zip(budget, ("{:,.0f} samples", "{:g} seconds"), strict=True)
    return " or ".join(words.format(amount) for amount, words in amounts if amount < math.inf)
