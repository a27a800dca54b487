"""The tabs under the leaderboard. Each is made when opened, and kept up to date while open."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import ipywidgets as w

from proged_widgets.data.dataset import Dataset
from proged_widgets.widgets.discovery.drift import DriftView
from proged_widgets.widgets.discovery.equation import EquationView
from proged_widgets.widgets.discovery.files import FilePage
from proged_widgets.widgets.discovery.formula import FormulaPage
from proged_widgets.widgets.discovery.options import OptionsPage
from proged_widgets.widgets.discovery.rivals import RivalsView
from proged_widgets.widgets.discovery.state import VIEWS, DiscoveryState
from proged_widgets.widgets.discovery.units import UnitsView
from proged_widgets.widgets.discovery.watch import WatchView
from proged_widgets.widgets.parts import Message, abreast, styled
from proged_widgets.widgets.runner import Runner
from proged_widgets.widgets.searching.plots import BestError, ErrorScatter, ParetoFront
from proged_widgets.widgets.systems.views import ConstantsView, TrajectoriesView
from proged_widgets.widgets.tabs import Page, Tabs


class Pages(w.VBox):
    """A bar of the `VIEWS` that are of use, over the one that the panel's `view` names."""

    def __init__(self, panel: DiscoveryState, data_page: w.Widget) -> None:
        self._panel = panel
        self._news = Message()
        makers: dict[str, Callable[[], w.Widget]] = {
            "Units": UnitsView,
            "Watch": WatchView,
            "Trajectories": TrajectoriesView,
            "Constants": ConstantsView,
            "Search": lambda: abreast(ErrorScatter(), BestError(), ParetoFront(panel._select)),
            "Equation": lambda: EquationView(panel._message.guard(self._toggle_row)),
            "Rivals": RivalsView,
            "Rules": lambda: DriftView(self._news.guard(self._adopt_rules), self._news),
            "Your formula": lambda: FormulaPage(panel),
            "Options": lambda: OptionsPage(panel, panel._message),
            "Save": lambda: FilePage(panel),
        }
        self.pages: dict[str, Any] = {"Data": data_page} | {
            name: Page(make) for name, make in makers.items()
        }
        self.bar = Tabs(self.pages, self._choose)
        styled(self.bar, "pw-backstage")
        super().__init__([self.bar, *self.pages.values()])
        styled(self, "pw-pages")

    def __getitem__(self, view: Any) -> Any:
        """A view's widgets, made on first use."""
        return self.pages[view].content

    def update(self) -> None:
        """Draw the open page."""
        panel = self._panel
        summary = self._panel._summary
        view = self._arrange()
        page: Any = None if view in (None, "Data") else self[view]
        if view == "Watch":
            page.update(
                summary.result.data if summary else panel.dataset, panel._leader, panel._fate
            )
        elif view == "Trajectories":
            page.update(summary.result.data if summary else panel.dataset, panel._shown_equation())
        elif view == "Constants":
            page.update(panel._shown_equation())
        elif view == "Units":
            page.update(panel.dataset)
        elif view == "Search":
            scatter, history, pareto = page.children
            scatter.update(summary)
            history.update(*filter(None, [summary]))
            pareto.update(summary)
        elif view == "Equation":
            data = summary.result.data if summary else None
            table = panel._table if data is panel.dataset else None
            page.update(panel._shown_equation(), data, table)
        elif view == "Rivals":
            page.update(summary.result if summary else None)
        elif view == "Rules":
            page.update(summary)
        elif view == "Save" or view == "Your formula" and panel.status != "running":
            page.update()
        if panel.status == "running":
            self._news.clear()

    def refit(self, change: Any = None) -> None:
        """Fit the user's formula again. A mere drag of a slider waits until its page is seen."""
        panel = self._panel
        dragged = change is not None and change.owner is panel.prior
        is_wanted = panel.formula or self.pages["Your formula"].made
        if is_wanted and (not dragged or (panel.view == "Your formula" and panel._in_front)):
            self["Your formula"].update()

    def runners(self) -> list[Runner]:
        """Those of the pages' own background work."""
        return [page.runner for view in ("Your formula", "Save") if (page := self.pages[view].made)]

    def _arrange(self) -> str | None:
        """Offer the views that are of use; the name of the open one."""
        panel = self._panel
        summary = self._panel._summary
        learning = panel.strategy == "adaptive" or (summary and summary.drift is not None)
        in_doubt = panel.view == "Rivals" or (
            summary and summary.boards["posterior"] and not summary.solved
        )
        data = panel.dataset
        has_units = isinstance(data, Dataset) and data.target in data.units
        of_use = (
            {"Rules": learning, "Rivals": in_doubt}
            if not panel._shows_systems
            else {"Rules": False, "Rivals": False}
        )
        of_use["Units"] = has_units
        offered = (v for v in VIEWS if v not in panel.hide and panel._suited(v) == v)
        names = tuple(v for v in offered if of_use.get(v, True))
        live = panel._suited("Watch")
        names = (live,) if panel.projector and live in names else names
        view = view if (view := panel._suited(panel.view)) in names else next(iter(names), None)
        self.bar.arrange(names, view)
        return view

    def _choose(self, view: str) -> None:
        try:  # not `catching`, which would wipe a refusal that still stands
            self._panel.view = view
        except Exception as error:
            self._panel._message.report(error)

    def _toggle_row(self, row: int, is_outlier: bool) -> None:
        """Leave a row out or bring it back, and search again."""
        if (summary := self._panel._summary) and summary.result.data is self._panel.dataset:
            self._panel._toggle_row(row, is_outlier)
            self._panel.start()

    def _adopt_rules(self) -> None:
        self._panel.prior.update(custom=self._panel.result.learned_grammar)
        self._news.say("These rules are now the prior. Choose “universal” to get the sliders back.")
