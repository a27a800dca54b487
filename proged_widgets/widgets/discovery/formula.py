"""Try a formula: a user's own guess, fitted to the data and ranked against the search."""

from __future__ import annotations

import math
from collections.abc import Generator
from html import escape
from itertools import count
from typing import TYPE_CHECKING, Any

import ipywidgets as w

from proged_widgets.algebra.display.text import to_text
from proged_widgets.algebra.tree import variable
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.widgets.discovery.state import DiscoveryState
from proged_widgets.widgets.parts import (
    Message,
    abreast,
    button,
    note,
    probability,
    row,
    show,
    styled,
    text_box,
)
from proged_widgets.widgets.runner import Runner
from proged_widgets.widgets.searching.board import constants_table, equation_html, number
from proged_widgets.widgets.searching.controls import bind
from proged_widgets.widgets.searching.detail import FitPlot, ResidualPlot
from proged_widgets.widgets.searching.engine import ORDERS
from proged_widgets.widgets.systems.views import TrajectoriesView

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation
    from proged_widgets.results.result import Result


def _attempt(
    formula: str, starts: str, data: Dataset, grammar: Grammar, result: Result | None
) -> Generator[tuple[Equation, str], None, None]:
    """The fitted formula, and what is said of it."""
    from proged_widgets.results.typed import fitted

    equation = fitted(formula, data, starts, grammar)
    yield equation, _summary(equation, result)


class FormulaPage(w.VBox):
    """The boxes for a formula and its starts, and what comes of fitting it in the background."""

    def __init__(self, panel: DiscoveryState) -> None:
        self._panel = panel
        self.message = Message()
        self._asked = tuple[object, ...]()
        self.runner = Runner(self._show, self._ended)
        self.text = text_box("Try a formula", "300px")
        self.starts = text_box("First guesses", "260px")
        self.starts.placeholder = "optional: c1=1, c2=2"
        bind(panel, "formula", self.text, self.message)
        bind(panel, "starts", self.starts, self.message)
        self.formula = styled(w.HTMLMath(), "pw-equation")
        self.constants = styled(w.HTML(), "pw-table")
        self.summary = note()
        self._hint = note()
        self.fit = FitPlot()
        self.residuals = ResidualPlot()
        self._figures = w.VBox([self.formula, self.constants, self.summary])
        self._series: TrajectoriesView | None = None
        self._views = abreast(self._figures, self.fit, self.residuals)
        boxes = row(self.text, self.starts, button("Fit", self.update, "Fit this formula"))
        super().__init__([boxes, self.message, self._hint, self._views])
        show(self._views, False)

    def update(self, _: object = None) -> None:
        """Fit the formula, unless that has been done for these data, this prior and this run."""
        panel = self._panel
        data = self._panel.dataset
        if data is not None:
            self._invite(data)
        if data is None or not panel.formula.strip():
            self.runner.stop()
            self._asked = ()
            self._clear()
            return
        result = panel.result if panel.result and panel.result.data is data else None
        with self.message.catching():
            grammar = result.grammar if result else panel._run_settings()[0].grammar
            asked = panel.formula, panel.starts, data, grammar, result
            if asked != self._asked:
                self._asked = asked
                self.message.say("Fitting…" if panel.tried is None else "")
                self.runner.start(_attempt(*asked))

    def _invite(self, data: Dataset | Trajectories) -> None:
        is_series = isinstance(data, Trajectories)
        self.text.description = "Try a system" if is_series else "Try a formula"
        self.text.layout.width, self.starts.layout.width = (
            ("400px", "215px") if is_series else ("300px", "260px")
        )
        if isinstance(data, Trajectories):
            primes = "'" * self._panel._ode_order
            names = [to_text(variable(n)) for n in data.states]
            self.text.placeholder = "; ".join(
                f"{n}{primes} = -k{at}*{n}" for at, n in enumerate(names, 1)
            )
            self._hint.value = escape(
                f"Write an equation for each of {', '.join(data.states)}, with semicolons between "
                "them, and press Enter. You may add one for a state that was not measured. Any "
                "other name is a constant to fit."
            )
            return
        free = (f"c{n}" for n in count(1) if f"c{n}" not in (*data.inputs, data.target))
        scale = next(free)
        power = next(free)
        self.text.placeholder = f"{scale} * {data.inputs[0]}^{power}"
        self._hint.value = escape(
            f"Write {data.target} in terms of {', '.join(data.inputs)}, and press Enter. "
            "Any other name is a constant to fit. Use ^ or ** for a power."
        )

    def _show(self, attempt: tuple[Any, str]) -> None:
        if not self._asked or (data := self._panel.dataset) is None:
            return
        equation, self.summary.value = attempt
        self._panel.set_trait("tried", equation)
        self.formula.value = equation_html(equation)
        self.constants.value = constants_table(equation)
        if isinstance(data, Trajectories):
            self._series = self._series or TrajectoriesView(150)
            self._series.update(data, equation)
            self._views.children = [self._figures, *self._series.children]
        else:
            self.fit.update(data, equation)
            self.residuals.update(equation)
            self._views.children = [self._figures, self.fit, self.residuals]
        show(self._views, True)
        show(self._hint, False)

    def _ended(self, error: BaseException | None) -> None:
        self.message.clear()
        if error is not None:
            self._asked = ()
            self._clear()
            self.message.report(error)

    def _clear(self) -> None:
        self._panel.set_trait("tried", None)
        self.message.clear()
        show(self._views, False)
        show(self._hint, True)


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
            drawn = result.strategy != "guided"
            said += [f"The prior there {'sums its trees' if drawn else 'is of another spelling'}."]
        if (
            isinstance(result.data, Dataset)
            and twin.internal.uncertainty.noise != equation.internal.uncertainty.noise
        ):
            said += ["The constants there allow for the noise; these are plain least squares."]
    return " ".join(said)
