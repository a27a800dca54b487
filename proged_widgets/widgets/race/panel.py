"""RacePanel: two priors or two strategies on the same data and budget."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import ipywidgets as w
import traitlets as t

from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.presets import PRESETS
from proged_widgets.search.settings import Settings
from proged_widgets.widgets.parts import (
    abreast,
    button,
    columns,
    field,
    heading,
    note,
    row,
    show,
    styled,
)
from proged_widgets.widgets.race.lane import COLUMNS, NAMES, SLIDERS, UNITS, Lane, standing
from proged_widgets.widgets.record.code import as_code
from proged_widgets.widgets.record.picture import picture
from proged_widgets.widgets.searching.base import SearchPanel
from proged_widgets.widgets.searching.board import board_record
from proged_widgets.widgets.searching.controls import STRATEGIES, bind, budget_menu
from proged_widgets.widgets.searching.data import DataPage
from proged_widgets.widgets.searching.engine import Snapshot
from proged_widgets.widgets.searching.plots import BestError
from proged_widgets.widgets.sliders import PriorSliders
from proged_widgets.widgets.state import Prior

if TYPE_CHECKING:
    from proged_widgets.results.result import Result


class RacePanel(SearchPanel):
    """Two searches side by side. A prior is "sliders", "units", a preset's name, or a Grammar."""

    data: Any = t.Any("I.39.22", help="As for DiscoveryPanel.").tag(setting=True)
    priors: Any = t.Any((SLIDERS, "biased"), help="The prior of A and of B.").tag(setting=True)
    strategies: Any = t.Any(("monte-carlo",) * 2, help="Their strategies.").tag(setting=True)
    results: Any = t.Any(None, read_only=True, help="The Results of A and B so far.")
    _always_recorded = ("data", "priors", "strategies", "seed")

    def __init__(self, data: Any = None, **settings: Any) -> None:
        super().__init__(data, **settings)
        message = self._message
        sliders = PriorSliders(self.prior)
        self._data_page = DataPage(self, message, lambda: show(self._data_page, True))
        show(self._data_page, False)
        budget = budget_menu(self)
        seed = bind(self, "seed", field(w.IntText, "Seed", "110px"), message)
        seeds = row(seed, button("Rematch", self._rematch, "Race again with the next seed"))
        self._lanes = [Lane(self, place) for place in range(2)]
        self._history = BestError(NAMES)
        self._standing = styled(note(), "pw-standing")
        summary = abreast(self._history, w.VBox([heading("Who leads"), self._standing]))
        prior = w.VBox([heading("The sliders"), sliders])
        side = [self._data_page.menu, budget, seeds, prior]
        lanes = styled(abreast(*self._lanes), "pw-lanes")
        main = [*self._notices(), self._data_page, lanes, summary]
        parts = {"data": self._data_page.menu, "budget": budget, "seed": seeds, "plot": summary}
        for part in (self._data_page.menu, budget):
            styled(part, "pw-backstage")
        parts |= {"speed": self._speeds, **sliders.parts, "sliders": prior}
        self._compose([styled(columns(side, main), "pw-search", "pw-race")], parts)
        self._begin("priors", "strategies")

    def wait(self) -> tuple[Result, Result] | None:
        """Block until the race ends or pauses; its results. An interrupt stops and keeps them."""
        self._runner.wait()
        return self.results

    def _run_settings(self) -> tuple[Settings, ...]:
        data = self._usable_dataset()
        return tuple(
            Settings(
                data,
                self._prior_named(prior).grammar_for(data.inputs, data.units),
                strategy,
                self.seed,
            )
            for prior, strategy in zip(self.priors, self.strategies, strict=True)
        )

    def _prior_named(self, prior: str | Grammar) -> Prior:
        """The prior of a lane. A preset has the same functions as the sliders."""
        if isinstance(prior, Grammar):
            return Prior(custom=prior)
        if prior in (SLIDERS, UNITS):
            return (
                self.prior
                if prior == SLIDERS
                else Prior(**self.prior.settings() | {"kind": "dimensional"})
            )
        return Prior(preset=prior, functions=self.prior.functions)

    def _needs_units(self) -> bool:
        return any(self._prior_named(prior).kind == "dimensional" for prior in self.priors)

    def _keep(self, snapshot: Snapshot, is_new: bool) -> None:
        self.set_trait("results", tuple(summary.result for summary in snapshot.lanes))
        if is_new:
            show(self._data_page, False)

    def _redraw(self) -> None:
        summaries = self._snapshot.lanes if self._snapshot else ()
        for lane, summary in zip(self._lanes, summaries or (None, None), strict=True):
            lane.update(summary, is_slowed=bool(self._snapshot and self._snapshot.fate))
        self._history.update(*summaries)
        self._standing.value = standing(summaries, over=self.status == "finished")

    def _exhibits(self) -> list[str]:
        self._redraw()
        lanes = zip(NAMES, self._snapshot.lanes if self._snapshot else (), strict=False)
        boards = [
            f"<p><b>{name}</b></p>{board_record(one, 'posterior', COLUMNS)}" for name, one in lanes
        ]
        outcome = [f"<p>{self._standing.value}</p>", picture(self._history)]
        return [*super()._exhibits(), *outcome, *boards]

    def _rematch(self) -> None:
        with self._message.catching():
            self.seed += 1
            self.start()

    def _arguments(self) -> dict[str, str]:
        arguments = super()._arguments()
        if "priors" in arguments:
            arguments["priors"] = f"({', '.join(map(as_code, self.priors))})"
        return arguments

    @t.validate("priors")
    def _validate_priors(self, proposal: Any) -> tuple[Any, ...]:
        return _pair("priors", proposal.value, [SLIDERS, UNITS, *PRESETS], Grammar)

    @t.validate("strategies")
    def _validate_strategies(self, proposal: Any) -> tuple[Any, ...]:
        return _pair("strategies", proposal.value, [*STRATEGIES])


def _pair(setting: str, values: Any, names: Sequence[str], *kinds: type) -> tuple[Any, ...]:
    """The values, provided that they are two, each one of these names or of these kinds."""
    if isinstance(values, list | tuple) and len(values) == 2:
        known = (isinstance(v, kinds) or isinstance(v, str) and v in names for v in values)
        if all(known):
            return tuple(values)
    choices = ", ".join([*map(repr, names), *(f"a {kind.__name__}" for kind in kinds)])
    raise InputError(f"A race needs two {setting}, for A and B. Choose each from: {choices}.")
