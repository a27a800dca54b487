"""The page "Your formula": a user's own guess, fitted to the data and ranked against the search."""

from __future__ import annotations

import math
from collections.abc import Generator
from html import escape
from itertools import count
from typing import TYPE_CHECKING

import ipywidgets as w

from proged_widgets.algebra.display.text import to_text
from proged_widgets.algebra.tree import variable
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.search.strategies.catalogue import STRATEGIES
from proged_widgets.widgets.discovery.state import DiscoveryState, Holder, Page
from proged_widgets.widgets.discovery.systems import SimulationView
from proged_widgets.widgets.parts import (
    Message,
    abreast,
    button,
    html_box,
    note,
    probability,
    row,
    text_box,
    vbox,
)
from proged_widgets.widgets.runner import Runner
from proged_widgets.widgets.searching.board import (
    constants_table,
    equation_box,
    equation_html,
    number,
)
from proged_widgets.widgets.searching.controls import bind
from proged_widgets.widgets.searching.data_plots import FitPlot, ResidualPlot
from proged_widgets.widgets.searching.engine import ORDERS
from proged_widgets.widgets.searching.plots import HEIGHT

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation
    from proged_widgets.results.result import Result


def _attempt(
    formula: str, starts: str, data: Dataset, grammar: Grammar, result: Result | None
) -> Generator[tuple[Equation, str], None, None]:
    """Fit a typed formula, as a job for a `Runner`. Yields the Equation and a summary of it."""
    from proged_widgets.results.typed import fitted

    equation = fitted(formula, data, starts, grammar)
    yield equation, _summary(equation, result)


class FormulaPage(Page):
    """The boxes for a formula and its starts, and what comes of fitting it in the background."""

    title = "Your formula"

    def build(self, state: DiscoveryState) -> w.Widget:
        self._state = state
        self.message = Message()
        self._asked: object = None  # the arguments of the latest fit
        self.runner = Runner(self._show, self._ended)
        state.side_runners.append(self.runner)
        self.text = bind(state, "formula", text_box("Try a formula"), self.message)
        starts = text_box("First guesses", placeholder="optional: c1=1, c2=2")
        self.starts = bind(state, "starts", starts, self.message)
        self.formula = equation_box()
        self.constants = html_box("pw-table")
        self.summary = note()
        self.fit = FitPlot()
        self.residuals = ResidualPlot()
        self._figures = vbox(self.formula, self.constants, self.summary)
        self._series: SimulationView | None = None
        self._views = abreast(self._figures, self.fit, self.residuals)
        self._holder = Holder(self._views)
        state.observe(self._refit, ["formula", "starts", "strategy", "extend"])
        state.source.observe(self._refit, "dataset")
        state.observe(self._take_new_prior, "prior_changes")
        boxes = row(self.text, self.starts, button("Fit", self._refit, "Fit this formula"))
        self._refit()
        return vbox(boxes, self.message, self._holder)

    def is_needed(self, state: DiscoveryState) -> bool:
        return bool(state.formula)

    def update(self, state: DiscoveryState) -> None:
        if state.status != "running":
            self._refit()

    def _take_new_prior(self, _: object) -> None:
        """Fit the formula under a new prior, but only while the user can see this page."""
        if self._state.view == self.title and self._state.in_front:
            self._refit()

    def _refit(self, _: object = None) -> None:
        """Fit the formula, unless that has been done for these data, this prior and this run."""
        state = self._state
        if data := state.source.dataset:
            self._invite(data)
        if not (data and state.formula.strip()):
            self.runner.stop()
            self._clear()
            return
        result = state.result if state.result and state.result.data is data else None
        with self.message.catching():
            grammar = result.grammar if result else state.run_settings()[0].grammar
            asked = state.formula, state.starts, data, grammar, result
            if asked != self._asked:
                self._asked = asked
                self.message.say("" if state.tried else "Fitting…")
                self.runner.start(_attempt(*asked))

    def _invite(self, data: Dataset | Trajectories) -> None:
        """Label the boxes, and give an example and a hint that use the names in these data."""
        if isinstance(data, Trajectories):
            self.text.description = "Try a system"
            widths = "400px", "215px"
            primes = "'" * self._state.source.order
            names = (to_text(variable(name)) for name in data.states)
            example = "; ".join(f"{n}{primes} = -k{at}*{n}" for at, n in enumerate(names, 1))
            hint = (
                f"Write an equation for each of {', '.join(data.states)}, with semicolons between "
                "them, and press Enter. You may add one for a state that was not measured. Any "
                "other name is a constant to fit."
            )
        else:
            self.text.description = "Try a formula"
            widths = "300px", "260px"
            free = (f"c{n}" for n in count(1) if f"c{n}" not in (*data.inputs, data.target))
            example = f"{next(free)} * {data.inputs[0]}^{next(free)}"
            hint = (
                f"Write {data.target} in terms of {', '.join(data.inputs)}, and press Enter. "
                "Any other name is a constant to fit. Use ^ or ** for a power."
            )
        self.text.layout.width, self.starts.layout.width = widths
        self.text.placeholder = example
        self._holder.text.value = escape(hint)

    def _show(self, attempt: tuple) -> None:
        """Show a fit that has come from the background, unless it is no longer wanted."""
        if not (self._asked and (data := self._state.source.dataset)):
            return
        equation, self.summary.value = attempt
        self._state.set_trait("tried", equation)
        self.formula.value = equation_html(equation)
        self.constants.value = constants_table(equation)
        if isinstance(data, Trajectories):
            self._series = self._series or SimulationView(HEIGHT)
            self._series.update(data, equation)
            self._views.children = [self._figures, *self._series.children]
        else:
            self.fit.update(data, equation)
            self.residuals.update(equation)
            self._views.children = [self._figures, self.fit, self.residuals]
        self._holder.if_new(equation)

    def _ended(self, error: BaseException | None) -> None:
        self.message.clear()
        if error:
            self._clear()
            self.message.report(error)

    def _clear(self) -> None:
        """Forget the fitted formula, and show the hint in its place."""
        self._asked = None
        self._state.set_trait("tried", None)
        self.message.clear()
        self._holder.if_new(None)


def _summary(equation: Equation, result: Result | None) -> str:
    """The error, the prior and the rank, in words."""
    prior = (
        f"Prior <b>{probability(equation.log_prior)}</b> for this spelling."
        if equation.log_prior > -math.inf
        else "Prior <b>0</b>: the grammar cannot derive it, so the search cannot find it."
    )
    rank = _rank(equation, result) if result else "Press Start to rank it."
    remarks = escape(" ".join(equation.internal.remarks))
    return f"Error <b>{number(equation.error)}</b>. {remarks} {prior} {rank}"


def _rank(equation: Equation, result: Result) -> str:
    """Its places, and why its own row on the leaderboard has other figures, if it has."""
    places = " and ".join(f"<b>{result.rank(equation, by)}</b> by {by}" for by in ORDERS)
    said = [f"Its rank on the leaderboard is {places}."]
    if twin := result.internal.board.twin(equation):
        if probability(twin.log_prior) != probability(equation.log_prior):
            drawn = STRATEGIES[result.strategy].counts_forms
            said += [f"The prior there {'sums its trees' if drawn else 'is of another spelling'}."]
        if (
            isinstance(result.data, Dataset)
            and twin.internal.uncertainty.noise != equation.internal.uncertainty.noise
        ):
            said += ["The constants there allow for the noise; these are plain least squares."]
    return " ".join(said)
