"""Try a formula: a user's own guess, fitted to the data and ranked against the search."""

from __future__ import annotations

import math
from collections.abc import Generator
from html import escape
from itertools import count
from typing import TYPE_CHECKING

import ipywidgets as w

from proged_widgets.data.dataset import Dataset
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
from proged_widgets.widgets.searching.board import equation_html, number
from proged_widgets.widgets.searching.controls import bind
from proged_widgets.widgets.searching.detail import FitPlot, ResidualPlot
from proged_widgets.widgets.searching.engine import ORDERS

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation
    from proged_widgets.results.result import Result


def _attempt(
    formula: str, starts: str, data: Dataset, grammar: Grammar, result: Result | None
) -> Generator[tuple[Equation, str], None, None]:
    """The fitted formula, and what is said of it."""
    from proged_widgets.fitting.fit import fitted_equation

    equation = fitted_equation(formula, data, starts, grammar)
    yield equation, _summary(equation, result)


class FormulaPage(w.VBox):
    """The boxes for a formula and its starts, and what comes of fitting it in the background."""

    def __init__(self, panel: DiscoveryState) -> None:
        self._panel, self.message, self._asked = panel, Message(), tuple[object, ...]()
        self.runner = Runner(self._show, self._ended)
        self.text = text_box("Try a formula", "300px")
        self.starts = text_box("First guesses", "260px")
        self.starts.placeholder = "optional: c1=1, c2=2"
        bind(panel, "formula", self.text, self.message)
        bind(panel, "starts", self.starts, self.message)
        self.formula = styled(w.HTMLMath(), "pw-equation")
        self.constants, self.summary, self._hint = styled(w.HTML(), "pw-table"), note(), note()
        self.fit, self.residuals = FitPlot(), ResidualPlot()
        figures = w.VBox([self.formula, self.constants, self.summary])
        self._views = abreast(figures, self.fit, self.residuals)
        boxes = row(self.text, self.starts, button("Fit", self.update, "Fit this formula"))
        super().__init__([boxes, self.message, self._hint, self._views])
        show(self._views, False)

    def update(self, _: object = None) -> None:
        """Fit the formula, unless that has been done for these data, this prior and this run."""
        panel, data = self._panel, self._panel.dataset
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

    def _invite(self, data: Dataset) -> None:
        free = (f"c{n}" for n in count(1) if f"c{n}" not in (*data.inputs, data.target))
        scale, power = next(free), next(free)
        self.text.placeholder = f"{scale} * {data.inputs[0]}^{power}"
        self._hint.value = escape(
            f"Write {data.target} in terms of {', '.join(data.inputs)}, and press Enter. "
            "Any other name is a constant to fit. Use ^ or ** for a power."
        )

    def _show(self, attempt: tuple[Equation, str]) -> None:
        if not self._asked or (data := self._panel.dataset) is None:
            return
        equation, self.summary.value = attempt
        self._panel.set_trait("tried", equation)
        self.formula.value, self.constants.value = equation_html(equation), _constants(equation)
        self.fit.update(data, equation)
        self.residuals.update(equation)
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


def _constants(equation: Equation) -> str:
    """A table of the constants with their standard errors."""
    errors = {
        name: f"± {error:.2g}" if math.isfinite(error) else "not determined"
        for name, error in equation.standard_errors.items()
    }
    digits = {name: max(7, n) for name, n in equation._digits_by_name.items()}
    rows = "".join(
        f"<tr><td>{escape(name)}</td><td>{value:.{digits[name]}g}</td><td>{errors[name]}</td>"
        f"<td>{escape(str(equation._unit_of(name) or ''))}</td></tr>"
        for name, value in equation.constants.items()
    )
    header = "<tr><th></th><th>unrounded</th><th>std. error</th></tr>"
    return f'<table class="pw-constants">{header}{rows}</table>' if rows else ""


def _summary(equation: Equation, result: Result | None) -> str:
    """The error, the prior and the rank, in words."""
    prior = (
        f"Prior <b>{probability(equation.log_prior)}</b> for this spelling."
        if equation.log_prior > -math.inf
        else "Prior <b>0</b>: the grammar cannot derive it, so the search cannot find it."
    )
    rank = _rank(equation, result) if result else "Press Start to rank it."
    remarks = escape(" ".join(equation._remarks))
    return f"Error <b>{number(equation.error)}</b>. {remarks} {prior} {rank}"


def _rank(equation: Equation, result: Result) -> str:
    """Its places, and why its own row on the leaderboard has other figures, if it has."""
    places = " and ".join(f"<b>{result.rank(equation, by)}</b> by {by}" for by in ORDERS)
    said = [f"Its rank on the leaderboard is {places}."]
    if twin := result._leaderboard.twin(equation):
        if probability(twin.log_prior) != probability(equation.log_prior):
            drawn = result.strategy != "guided"
            said += [f"The prior there {'sums its trees' if drawn else 'is of another spelling'}."]
        if twin._known.noise != equation._known.noise:
            said += ["The constants there allow for the noise; these are plain least squares."]
    return " ".join(said)
