"""DiscoveryPanel: press Start on a table, and watch the leaderboard fill."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import ipywidgets as w
import traitlets as t

from proged_widgets.errors import InputError
from proged_widgets.grammar.presets import EXTENDED_FUNCTIONS, PAPER_FUNCTIONS
from proged_widgets.widgets.discovery.base import SearchPanel
from proged_widgets.widgets.discovery.board import COLUMNS, Leaderboard
from proged_widgets.widgets.discovery.controls import STRATEGIES, bind, budget_menu
from proged_widgets.widgets.discovery.data import DataPage
from proged_widgets.widgets.discovery.engine import ORDERS, Budget, Digest, Entrant, Snapshot
from proged_widgets.widgets.discovery.options import StrategyChoice
from proged_widgets.widgets.discovery.pages import VIEWS, Pages
from proged_widgets.widgets.parts import (
    button,
    columns,
    dropdown,
    heading,
    note,
    row,
    show,
    styled,
)
from proged_widgets.widgets.sliders import PriorSliders
from proged_widgets.widgets.state import Prior

if TYPE_CHECKING:
    from proged_widgets.search.equation import Equation
    from proged_widgets.search.result import Result

_CLOSE, _FEW_ROWS = 1e-3, 30  # such an error on so few rows leaves nothing more to find


class DiscoveryPanel(SearchPanel):
    """A live search for the equation behind some data, under the prior of the sliders."""

    strategy = t.Enum(list(STRATEGIES), "monte-carlo").tag(setting=True)
    extend = t.Bool(True, help="Whether guided search gets more functions.").tag(setting=True)
    fitter = t.Enum(["fast", "de"], "fast", help='"de" is the paper\'s.').tag(setting=True)
    order = t.Enum(ORDERS, "posterior", help="The leaderboard's order.").tag(setting=True)
    view = t.Enum(VIEWS, "Data", help="The open tab under the leaderboard.").tag(setting=True)
    formula = t.Unicode("", help="A formula of your own to fit.").tag(setting=True)
    starts = t.Unicode("", help='Its starting values, as "c = 1, k = 2".').tag(setting=True)
    result: Any = t.Any(None, read_only=True, help="The Result so far.")
    selected: Any = t.Any(None, read_only=True, help="The Equation that was clicked.")
    tried: Any = t.Any(None, read_only=True, help="The Equation fitted from `formula`.")

    def __init__(self, data: Any = None, **settings: Any) -> None:
        super().__init__(data, **settings)
        if self.formula and "view" not in settings:
            self.view = "Your formula"
        message, sliders = self._message, PriorSliders(self.prior)
        self._data_page = DataPage(self, message, lambda: self._open("Data"))
        self._strategies, budget = StrategyChoice(self, message), budget_menu(self, "strategy")
        self._board, self._pages = Leaderboard([*COLUMNS], self._select), Pages(self)
        self._order = bind(self, "order", dropdown("in order of", ORDERS), message)
        self._board.children += (self._order,)
        self._guide = button("Try guided search", message.guard(self._try_guided))
        advice = note("No exact law was found. Guided search learns from the errors that it sees.")
        self._advice = styled(row(advice, self._guide), "pw-advice")
        prior = w.VBox([heading("Prior"), sliders])
        side = [self._data_page.menu, self._strategies, budget, prior]
        main = [*self._notices(), self._board, self._advice, self._pages]
        parts = {"data": self._data_page.menu, "strategy": self._strategies, "budget": budget}
        parts |= {"order": self._order, **sliders.parts, "sliders": prior, **self._pages.pages}
        self._compose([styled(columns(side, main), "pw-search")], parts)
        self._wire()

    def wait(self) -> Result | None:
        """Block until the search ends or pauses; its result. An interrupt stops and keeps it."""
        self._runner.wait()
        self._pages.wait()
        return self.result

    def load(self, run: Result | str | os.PathLike[str]) -> None:
        """Show a Result, or the one saved in a file, ready for `resume`. The prior stays."""
        from proged_widgets.search.result import Result

        if not isinstance(run, Result | str | os.PathLike):
            raise InputError(f"Cannot load a {type(run).__name__}. Give a Result or its file.")
        result = run if isinstance(run, Result) else Result.load(run)
        self.data, self.strategy, self.seed = result.data, result.strategy, result.seed
        entrant = Entrant(result.data, result.grammar, result.strategy, result.seed, self.fitter)
        self._adopt(entrant, result)
        self.set_trait("result", result)

    def _wire(self) -> None:
        self._watch(self.prior, self._strategies.update, ["kind", "functions"])
        self._watch(self.prior, self._pages.options.vocabulary.show_prior, ["kind", "functions"])
        self._watch(self.prior, self._pages.refit, "grammar")
        self.observe(self._strategies.update, "strategy")
        self.observe(self._pages.refit, ["formula", "starts", "dataset", "strategy", "extend"])
        self.observe(self._refresh, ["order", "view", "selected", "status", "strategy", "hide"])
        self._begin("strategy", "extend", "fitter")
        self._pages.refit()

    def _entrants(self) -> tuple[Entrant, ...]:
        data, prior = self._usable_dataset(), self.prior
        if self.extend and self._is_extensible():
            prior = Prior(**prior.settings() | {"functions": EXTENDED_FUNCTIONS})
        grammar = prior.grammar_for(data.inputs)
        return (Entrant(data, grammar, self.strategy, self.seed, self.fitter),)

    def _is_extensible(self) -> bool:
        """Whether guided search would be held to the paper's functions without anyone's choice."""
        papers = self.prior.kind == "universal" and {*self.prior.functions} == {*PAPER_FUNCTIONS}
        return papers and self.strategy == "guided"

    def _usual_budget(self) -> Budget:
        return Budget(seconds=10) if self.strategy == "guided" else super()._usual_budget()

    @property
    def _digest(self) -> Digest | None:
        return self._snapshot.lanes[0] if self._snapshot else None

    def _keep(self, snapshot: Snapshot, is_new: bool) -> None:
        result = snapshot.lanes[0].result
        self.set_trait("result", result)
        if is_new:
            self.set_trait("selected", None)
            if self.view in ("Data", "Search", "Rules", "Options"):
                self._open("Rules" if result.strategy == "adaptive" else "Search")

    def _redraw(self) -> None:
        self._board.update(self._digest, self.order, self.selected)
        show(self._advice, self._needs_guidance())
        self._pages.update()

    def _needs_guidance(self) -> bool:
        """Whether a blind search has ended without finding the law."""
        digest = self._digest
        if digest is None or self.status not in ("finished", "stopped") or "strategy" in self.hide:
            return False
        best = digest.result.best
        close = best is not None and best.error < _CLOSE and len(digest.result.data) < _FEW_ROWS
        return digest.result.strategy != "guided" and not (digest.solved or close)

    def _try_guided(self) -> None:
        self.strategy, self.fitter, self.samples, self.seconds = "guided", "fast", None, None
        self.start()

    def _select(self, equation: Equation) -> None:
        self.set_trait("selected", equation)
        if self.view != "Save":
            self._open("Equation")

    def _shown_equation(self) -> Equation | None:
        """The equation that was clicked, or else the leaderboard's first."""
        board = self._digest.boards[self.order] if self._digest else []
        return self.selected or next(iter(board), None)

    def _open(self, view: str) -> None:
        if view not in self.hide:
            self.view = view

    def _stop_work(self) -> None:
        super()._stop_work()
        if self.children:  # a panel whose settings were refused has no pages
            self._pages.stop()
