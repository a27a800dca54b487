"""Lab: every panel as a tab, on one shared prior."""

from __future__ import annotations

from collections import Counter
from functools import partial
from pkgutil import resolve_name
from threading import Thread
from typing import Any, NamedTuple

import traitlets as t

from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.host import has_threads
from proged_widgets.kernels.compiling.background import start_compiling
from proged_widgets.widgets.panel import Panel
from proged_widgets.widgets.parts import html_box, note
from proged_widgets.widgets.searching.engine import FULL, checked_speed
from proged_widgets.widgets.tabs import Page, Tabs


class _Tab(NamedTuple):
    """What the Lab needs to know to make the panel of one tab."""

    group: str  # the heading above the tab
    panel: str  # the public name of its panel's class
    takes_data: bool = False
    example: str = ""  # opens on this, since the usual prior has one tree for each sentence


# A panel is imported when its tab is first opened, so the Lab appears without loading numba.
_TABS = {
    "Derive": _Tab("Meet a grammar", "DerivationStepper"),
    "Prior": _Tab("Meet a grammar", "PriorExplorer"),
    "Grammar": _Tab("Meet a grammar", "GrammarEditor"),
    "Discover": _Tab("Find a law", "DiscoveryPanel", takes_data=True),
    "Theory": _Tab("Compare priors", "TheoryPanel"),
    "Experiment": _Tab("Compare priors", "ExperimentPanel"),
    "Race": _Tab("Compare priors", "RacePanel", takes_data=True),
    "Parse": _Tab("Work from sentences", "ChartPanel", example="telescope"),
    "Learn": _Tab("Work from sentences", "LearningPanel", example="telescope"),
}
_TAB_WIDTH = 104  # pixels, as in the style sheet


class Lab(Panel):
    """All the panels on one prior. `lab["Discover"]` is that tab's panel; `hide` names tabs."""

    tab = t.Unicode("Derive", help="The name of the open tab.")
    _code_label = "Show the whole Lab as code"

    def __init__(self, data: object = None, *, speed: float | str = FULL, **settings: Any) -> None:
        if isinstance(data, Grammar):
            settings.setdefault("prior", data)
            data = None
        self._data = data
        self._speed = checked_speed(speed)
        super().__init__(**settings)
        if data is not None and "tab" not in settings:
            self.tab = "Discover"
        self._pages = {name: Page(partial(self._make, name), note("Loading…")) for name in _TABS}
        self._bar = Tabs(self._pages, self._message.guard(partial(setattr, self, "tab")))
        self._groups = html_box("pw-groups")
        self._compose([self._groups, self._bar, self._message, *self._pages.values()], self._pages)
        self.add_class("pw-lab")
        self._show_tabs()
        self.observe(self._show_tabs, ["tab", "hide"])
        if has_threads():
            Thread(target=start_compiling, daemon=True).start()

    def __getitem__(self, name: str) -> Panel:
        """The panel of a tab, built on first use."""
        return self._pages[_known(name)].content

    def _has_link(self) -> bool:
        """Only the Lab's tabs have links, since its own arguments lack their settings."""
        return False

    def _make(self, name: str) -> Panel:
        """Make the panel of the named tab, on the Lab's prior."""
        tab = _TABS[name]
        kind = resolve_name(f"proged_widgets:{tab.panel}")
        settings = {"data": self._data, "speed": self._speed} if tab.takes_data else {}
        if name == "Discover" and isinstance(self._data, str | None) and not _is_own(self._data):
            settings["view"] = "Prior"  # Built-in data need no look first.
        if tab.example and self.prior.kind != "custom":
            settings["example"] = tab.example
        panel = kind(prior=self.prior, **settings)
        t.dlink((self, "projector"), (panel, "projector"))
        t.dlink((self, "tab"), (panel, "_in_front"), lambda _: self.tab == name)
        panel._keeper.outer = self._keeper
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
            f'<span class="{"pw-here" if group == own else ""}" '
            f'style="flex:0 1 {tabs * _TAB_WIDTH}px"><b>{number}</b> {group}</span>'
            for number, (group, tabs) in enumerate(groups.items(), 1)
        )
        if names:
            self[self.tab]  # makes the panel

    def _exhibits(self) -> list[str]:
        """The records of the open tab, and of the other tabs that have run a search."""
        return [
            page.made._keeper.html()
            for name, page in self._pages.items()
            if page.made and (name == self.tab or getattr(page.made, "_has_searched", False))
        ]

    def _arguments(self) -> dict[str, str]:
        """The code of the arguments. Data that is not text appears as the name `data`, for the user
        to fill in.
        """
        own = {}
        if self._data is not None:
            data = repr(self._data) if isinstance(self._data, str) else "data"
            own = {"data": data, "tab": repr(self.tab)}
        if self._speed != FULL:
            own["speed"] = repr(self._speed)
        return own | super()._arguments()

    @t.validate("tab")
    def _validate_tab(self, proposal: t.Bunch) -> str:
        return _known(proposal.value)


def _is_own(data: str | None) -> bool:
    """Whether this text names data of the user's own. The import would delay a Lab without data."""
    from proged_widgets.widgets.searching.source import is_own

    return data is not None and is_own(data)


def _known(name: str) -> str:
    """Return the name if the Lab has such a tab, and refuse it otherwise."""
    if name not in _TABS:
        raise InputError(f"The Lab has no tab {name!r}. Choose from: {', '.join(_TABS)}.")
    return name
