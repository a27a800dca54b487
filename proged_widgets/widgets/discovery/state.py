"""The settings and results of a discovery panel, which its pages observe and change."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import traitlets as t

from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.dynamics.settings import SystemSettings
from proged_widgets.errors import InputError
from proged_widgets.grammar.presets import EXTENDED_FUNCTIONS, PAPER_FUNCTIONS, THRESHOLD_FUNCTIONS
from proged_widgets.search.settings import FITTERS, Settings
from proged_widgets.widgets.searching.controls import STRATEGIES
from proged_widgets.widgets.searching.engine import ORDERS, Budget, Summary
from proged_widgets.widgets.state import Prior
from proged_widgets.widgets.systems.source import SeriesPanel

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation
    from proged_widgets.results.fates import Fate
    from proged_widgets.results.ranking import Ranking

VIEWS = (
    "Data", "Units", "Watch", "Trajectories", "Search", "Equation", "Constants", "Rivals", "Rules",
    "Your formula", "Options", "Save",
)  # fmt: skip
FOR_SYSTEMS = {"Watch": "Trajectories", "Equation": "Constants"}  # the views that stand in


class DiscoveryState(SeriesPanel):
    """A discovery panel without its views."""

    strategy = t.Enum(list(STRATEGIES), "monte-carlo").tag(setting=True)
    extend = t.Bool(True, help="Whether guided search gets more functions.").tag(setting=True)
    fitter = t.Enum(FITTERS, "fast", help='"de" is the paper\'s.').tag(setting=True)
    order = t.Enum(ORDERS, "posterior", help="The leaderboard's order.").tag(setting=True)
    view = t.Enum(VIEWS, "Data", help="The open tab under the leaderboard.").tag(setting=True)
    formula = t.Unicode("", help="A formula of your own to fit.").tag(setting=True)
    starts = t.Unicode("", help='Its starting values, as "c = 1, k = 2".').tag(setting=True)
    result: Any = t.Any(None, read_only=True, help="The Result so far.")
    selected: Any = t.Any(None, read_only=True, help="The Equation that was clicked.")
    tried: Any = t.Any(None, read_only=True, help="The Equation fitted from `formula`.")
    _always_recorded = ("data", "strategy", "seed")

    def load(self, run: Ranking | str | os.PathLike[str]) -> None:
        """Show a Result, or the one saved in a file, ready for `resume`. The prior stays."""
        from proged_widgets.results.ranking import Ranking
        from proged_widgets.results.result import Result

        if not isinstance(run, Ranking | str | os.PathLike):
            raise InputError(f"Cannot load a {type(run).__name__}. Give a Result or its file.")
        result: Any = run if isinstance(run, Ranking) else Result.load(run)
        self.data = result.data
        self.seed = result.seed
        settings = result.internal.settings
        if isinstance(settings, SystemSettings):
            self.ode_order = settings.order
        else:
            self.strategy, settings = result.strategy, settings._replace(fitter=self.fitter)
        self._adopt(settings, result)
        self.set_trait("result", result)

    def _run_settings(self) -> tuple[Any, ...]:
        data = self._usable_dataset()
        prior = self.prior
        order = self._ode_order
        if self.extend and self._is_extensible():
            functions = (*dict.fromkeys((*EXTENDED_FUNCTIONS, *prior.functions)),)
            prior = Prior(**prior.settings() | {"functions": functions})
        if order:
            return (
                SystemSettings(
                    data, prior.grammar_for(data.internal.columns(order)), order, self.seed
                ),
            )
        grammar = prior.grammar_for(data.inputs, data.units)
        return (Settings(data, grammar, self.strategy, self.seed, self.fitter),)

    @property
    def _is_guided(self) -> bool:
        return self.strategy == "guided" or self._ode_order > 0

    @property
    def _shows_systems(self) -> bool:
        """Whether the search on show, or before one the data, are for differential equations."""
        summary = self._summary
        return isinstance(summary.result.data, Trajectories) if summary else self._ode_order > 0

    def _suited(self, view: str) -> str:
        """A view, or its counterpart for what is on show."""
        pairs = FOR_SYSTEMS.items()
        return (FOR_SYSTEMS if self._shows_systems else {b: a for a, b in pairs}).get(view, view)

    def _is_extensible(self) -> bool:
        """Whether guided search would be held to the paper's functions without anyone's choice."""
        papers = {*self.prior.functions} - {*THRESHOLD_FUNCTIONS} == {*PAPER_FUNCTIONS}
        return papers and self.prior.kind in ("universal", "dimensional") and self._is_guided

    def _usual_budget(self) -> Budget:
        return Budget(seconds=10) if self._is_guided else super()._usual_budget()

    @property
    def _summary(self) -> Summary | None:
        return self._snapshot.lanes[0] if self._snapshot else None

    @property
    def _leader(self) -> Equation | None:
        return next(iter(self._summary.boards["posterior"]), None) if self._summary else None

    @property
    def _fate(self) -> Fate | None:
        return self._snapshot.fate if self._snapshot and self.status != "finished" else None

    def _select(self, equation: Equation) -> None:
        self.set_trait("selected", equation)
        if self.view != "Save" and self._suited(self.view) != "Trajectories":
            self._open("Equation")

    def _shown_equation(self) -> Equation | None:
        """The equation that was clicked, or else the leaderboard's first."""
        board = self._summary.boards[self.order] if self._summary else []
        return self.selected or next(iter(board), None)

    def _open(self, view: str) -> None:
        if (view := self._suited(view)) not in self.hide:
            self.view = view
