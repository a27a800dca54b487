"""Lab: every panel as a tab, on one shared prior."""

from __future__ import annotations

from functools import partial
from importlib import import_module
from threading import Thread
from typing import Any, NamedTuple

import traitlets as t

from proged_widgets.errors import InputError
from proged_widgets.kernels.compiling.background import is_compiling
from proged_widgets.widgets.panel import Panel
from proged_widgets.widgets.parts import note
from proged_widgets.widgets.record.keeper import as_text
from proged_widgets.widgets.searching.pace import FULL, checked_speed
from proged_widgets.widgets.tabs import Page, Tabs


class _Tab(NamedTuple):
    module: str
    panel: str
    takes_data: bool = False


# A panel is imported when its tab is first opened, so the Lab appears without loading numba.
_TABS = {
    "Derive": _Tab("stepper", "DerivationStepper"),
    "Prior": _Tab("explorer", "PriorExplorer"),
    "Grammar": _Tab("editor", "GrammarEditor"),
    "Discover": _Tab("discovery", "DiscoveryPanel", takes_data=True),
    "Theory": _Tab("theory", "TheoryPanel"),
    "Experiment": _Tab("experiment", "ExperimentPanel"),
    "Race": _Tab("race", "RacePanel", takes_data=True),
}


class Lab(Panel):
    """All the panels on one prior. `lab["Discover"]` is that tab's panel; `hide` names tabs."""

    tab = t.Unicode("Derive", help="The name of the open tab.").tag(setting=True)
    _code_label = "Show the whole Lab as code"

    def __init__(self, data: Any = None, *, speed: float | str = FULL, **settings: Any) -> None:
        self._data, self._speed = data, checked_speed(speed)
        super().__init__(**settings)
        if data is not None and "tab" not in settings:
            self.tab = "Discover"
        self._pages = {name: Page(partial(self._make, name), note("Loading…")) for name in _TABS}
        self._bar = Tabs(self._pages, self._choose)
        self._compose([self._bar, self._message, *self._pages.values()], {**self._pages})
        self.add_class("pw-lab")
        self._show_tabs()
        self.observe(self._show_tabs, ["tab", "hide"])
        Thread(target=is_compiling, daemon=True).start()  # sets the compiler going, if need be

    def __getitem__(self, name: str) -> Panel:
        """The panel of a tab, built on first use."""
        return self._pages[_known(name)].content

    def _make(self, name: str) -> Panel:
        tab = _TABS[name]
        kind = getattr(import_module(f"{__package__}.{tab.module}.panel"), tab.panel)
        searching = {"data": self._data, "speed": self._speed} if tab.takes_data else {}
        panel = kind(prior=self.prior, **searching)
        t.dlink((self, "projector"), (panel, "projector"))
        panel._report_changes(lambda _: self._note_change())  # each lets go of its own handler
        panel._in_front = name == self.tab
        return panel

    def _show_tabs(self, _: object = None) -> None:
        """Offer the tabs that are not hidden, and bring the chosen one to the front."""
        names = tuple(name for name in _TABS if name not in self.hide)
        if names and self.tab not in names:
            self.tab = names[0]
        self._bar.arrange(names, self.tab if names else None)
        for name, page in self._pages.items():
            if page.made:
                page.made._in_front = name == self.tab
        if names:
            self[self.tab]._in_front = True

    def _note_change(self) -> None:
        if self._keeper:
            self._keeper.note_change()

    def _exhibits(self) -> list[str]:
        """The records of the open tab, and of those behind it that have searched."""
        made = ((name, page.made) for name, page in self._pages.items() if page.made)
        kept = (one for name, one in made if name == self.tab or getattr(one, "_snapshot", None))
        return [part for one in kept for part in (as_text(one._call(), "pre"), *one._exhibits())]

    def _arguments(self) -> dict[str, str]:
        """Data that is not text stands as a name, for the user to fill in."""
        speed = {} if self._speed == FULL else {"speed": repr(self._speed)}
        if self._data is None:
            return speed | super()._arguments()
        data = repr(self._data) if isinstance(self._data, str) else "data"
        return {"data": data, "tab": repr(self.tab)} | speed | super()._arguments()

    def _choose(self, tab: str) -> None:
        with self._message.catching():
            self.tab = tab

    @t.validate("tab")
    def _validate_tab(self, proposal: Any) -> str:
        return _known(proposal.value)


def _known(name: str) -> str:
    if name not in _TABS:
        raise InputError(f"The Lab has no tab {name!r}. Choose from: {', '.join(_TABS)}.")
    return name
