"""Lab: every panel as a tab, on one shared prior."""

from __future__ import annotations

from collections import Counter
from functools import partial
from importlib import import_module
from threading import Thread
from typing import Any, NamedTuple

import ipywidgets as w
import traitlets as t

from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.kernels.compiling.background import is_compiling
from proged_widgets.widgets.panel import Panel
from proged_widgets.widgets.parts import note, styled
from proged_widgets.widgets.record.keeper import as_text
from proged_widgets.widgets.searching.pace import FULL, checked_speed
from proged_widgets.widgets.tabs import Page, Tabs


class _Tab(NamedTuple):
    group: str
    module: str
    panel: str
    takes_data: bool = False
    example: str = ""  # opens on this, since the usual prior has one tree for each sentence


# A panel is imported when its tab is first opened, so the Lab appears without loading numba.
_TABS = {
    "Derive": _Tab("Meet a grammar", "stepper", "DerivationStepper"),
    "Prior": _Tab("Meet a grammar", "explorer", "PriorExplorer"),
    "Grammar": _Tab("Meet a grammar", "editor", "GrammarEditor"),
    "Discover": _Tab("Find a law", "discovery", "DiscoveryPanel", takes_data=True),
    "Theory": _Tab("Compare priors", "theory", "TheoryPanel"),
    "Experiment": _Tab("Compare priors", "experiment", "ExperimentPanel"),
    "Race": _Tab("Compare priors", "race", "RacePanel", takes_data=True),
    "Parse": _Tab("Work from sentences", "chart", "ChartPanel", example="telescope"),
    "Learn": _Tab("Work from sentences", "learning", "LearningPanel", example="telescope"),
}
_TAB_WIDTH = 104  # pixels, as in the style sheet


class Lab(Panel):
    """All the panels on one prior. `lab["Discover"]` is that tab's panel; `hide` names tabs."""

    tab = t.Unicode("Derive", help="The name of the open tab.").tag(setting=True)
    _code_label = "Show the whole Lab as code"

    def __init__(self, data: Any = None, *, speed: float | str = FULL, **settings: Any) -> None:
        if isinstance(data, Grammar):
            data, settings = None, {"prior": data} | settings
        self._data = data
        self._speed = checked_speed(speed)
        super().__init__(**settings)
        if data is not None and "tab" not in settings:
            self.tab = "Discover"
        self._pages = {name: Page(partial(self._make, name), note("Loading…")) for name in _TABS}
        self._bar = Tabs(self._pages, self._choose)
        self._groups = styled(w.HTML(), "pw-groups")
        top = [self._groups, self._bar, self._message]
        self._compose([*top, *self._pages.values()], {**self._pages})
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
        settings = {"data": self._data, "speed": self._speed} if tab.takes_data else {}
        settings |= {"example": tab.example} if tab.example and self.prior.kind != "custom" else {}
        panel = kind(prior=self.prior, **settings)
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
        groups = Counter(_TABS[name].group for name in names)
        own = _TABS[self.tab].group
        self._groups.value = "".join(
            f'<span class="{"pw-here" * (group == own)}" style="flex:0 1 {tabs * _TAB_WIDTH}px">'
            f"<b>{number}</b> {group}</span>"
            for number, (group, tabs) in enumerate(groups.items(), 1)
        )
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
