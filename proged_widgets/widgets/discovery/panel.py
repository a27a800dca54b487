"""DiscoveryPanel: press Start on a table, and watch the leaderboard fill."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import ipywidgets as w

from proged_widgets.widgets.discovery.options import StrategyChoice
from proged_widgets.widgets.discovery.pages import Pages
from proged_widgets.widgets.discovery.state import DiscoveryState
from proged_widgets.widgets.parts import button, columns, dropdown, heading, note, row, show, styled
from proged_widgets.widgets.record.picture import picture
from proged_widgets.widgets.searching.board import COLUMNS, Leaderboard, board_record, equation_text
from proged_widgets.widgets.searching.controls import bind, budget_menu
from proged_widgets.widgets.searching.data import DataPage
from proged_widgets.widgets.searching.engine import ORDERS, Snapshot
from proged_widgets.widgets.sliders import PriorSliders

if TYPE_CHECKING:
    from proged_widgets.results.result import Result


class DiscoveryPanel(DiscoveryState):
    """A live search for the law behind some data, under the prior of the sliders."""

    def __init__(self, data: Any = None, **settings: Any) -> None:
        super().__init__(data, **settings)
        if self.formula and "view" not in settings:
            self.view = "Your formula"
        message = self._message
        sliders = PriorSliders(self.prior)
        self._data_page = DataPage(self, message, lambda: self._open("Data"))
        self._strategies = StrategyChoice(self, message)
        budget = budget_menu(self, "strategy", "_data_changes")
        self._board = Leaderboard([*COLUMNS], self._select)
        self._pages = Pages(self, self._data_page)
        self._order = bind(self, "order", dropdown("in order of", ORDERS), message)
        self._board.children += (self._order,)
        self._guide = button("Try guided search", message.guard(self._try_guided))
        advice = note("Guided search learns from the errors that it sees, and may do better.")
        self._advice = styled(row(advice, self._guide), "pw-advice", "pw-backstage")
        prior = w.VBox([heading("Prior"), sliders])
        data = w.VBox([self._data_page.menu, self._data_page.wanted])
        side = [data, self._strategies, budget, prior]
        main = [*self._notices(), self._board, self._advice, self._pages]
        parts = {"data": data, "strategy": self._strategies, "budget": budget}
        for part in (*parts.values(), self._order):
            styled(part, "pw-backstage")
        parts |= {
            "speed": self._speeds,
            "order": self._order,
            **sliders.parts,
            "sliders": prior,
            **self._pages.pages,
        }
        self._compose([styled(columns(side, main), "pw-search")], parts)
        self._wire()

    def wait(self) -> Result | None:
        """Block until the search ends or pauses; its result. An interrupt stops and keeps it."""
        self._runner.wait()
        for runner in self._pages.runners():
            runner.wait()
        return self.result

    def _wire(self) -> None:
        self._watch(self.prior, self._strategies.update, ["kind", "functions"])
        self._watch(self.prior, self._pages.refit, "grammar")
        self.observe(self._strategies.update, ["strategy", "_data_changes"])
        self.observe(self._pages.refit, ["formula", "starts", "dataset", "strategy", "extend"])
        self.observe(self._refresh, ["order", "view", "selected", "status", "strategy", "hide"])
        self.observe(self._refresh, ["projector", "dataset", "ode_order"])
        self._begin("strategy", "extend", "fitter", "ode_order")
        self._pages.refit()

    def _keep(self, snapshot: Snapshot, is_new: bool) -> None:
        result = snapshot.lanes[0].result
        self.set_trait("result", result)
        if is_new:
            self.set_trait("selected", None)
            has_drift = result.strategy == "adaptive"
            if self.view in ("Data", "Options") or (self.view == "Rules" and not has_drift):
                self._open("Search" if self._suited("Watch") in self.hide else "Watch")

    def _redraw(self) -> None:
        order = "posterior" if self.projector else self.order
        self._board.update(self._summary, order, self.selected)
        show(self._advice, self._needs_guidance())
        self._pages.update()
        show(self._board.verdict, not (self.projector and self._fate))  # its room goes to the tree

    def _needs_guidance(self) -> bool:
        """Whether a blind search has ended without finding the law."""
        summary = self._summary
        if summary is None or self.status not in ("finished", "stopped") or "strategy" in self.hide:
            return False
        return summary.result.strategy != "guided" and not summary.succeeded

    def _exhibits(self) -> list[str]:
        summary = self._summary
        tried = self.tried
        view = self._suited("Watch")
        plot = self._pages[view].plot if summary else self._data_page.preview.plot
        if summary and not (self._in_front and self._pages.bar.value == view):
            plot.update(summary.result.data, self._leader, *[None] * (view == "Watch"))
        shown = super()._exhibits()
        if summary:
            shown.append(board_record(summary, self.order, [*COLUMNS]))
        if tried:
            shown.append(f"<p>Your formula: {equation_text(tried)}, error {tried.error:.2g}</p>")
        return [*shown, picture(plot)] if summary or self.dataset else shown

    def _try_guided(self) -> None:
        self.strategy = "guided"
        self.fitter = "fast"
        self.samples = None
        self.seconds = None
        self.start()

    def _stop_work(self) -> None:
        super()._stop_work()
        if self.children:  # a panel whose settings were refused has no pages
            for runner in self._pages.runners():
                runner.stop()
