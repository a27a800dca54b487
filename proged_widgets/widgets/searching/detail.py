"""One equation up close: its fit, its residuals and its parse tree."""

from __future__ import annotations

import math
from html import escape
from typing import TYPE_CHECKING

import ipywidgets as w
import numpy as np

from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.rermse import EXACT
from proged_widgets.grammar.display.trees import tree_svg
from proged_widgets.widgets.parts import (
    abreast,
    heading,
    note,
    power_of_ten,
    probability,
    show,
    styled,
)
from proged_widgets.widgets.plots import Axis, Plot
from proged_widgets.widgets.searching.board import equation_html, number
from proged_widgets.widgets.searching.plots import HEIGHT
from proged_widgets.widgets.style import BLUE, GREY, ORANGE

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation

_DOTS, _CURVE_POINTS, _LONGEST_LABEL = 300, 400, 18
_TREE_HEIGHT = 250  # pixels; a taller tree scrolls


def _fit_axis(axis: Axis, label: str, *series: np.ndarray) -> float:
    """Name the axis and span the values; the power of ten that they are to be divided by."""
    values = np.concatenate(series)
    values = values[np.isfinite(values)]
    largest = np.abs(values).max(initial=0)
    power = math.floor(math.log10(largest)) if largest > 1e-300 else 0
    power = 0 if -2 <= power <= 3 else power
    values = values / 10.0**power
    low, high = (values.min(), values.max()) if len(values) else (0, 1)
    margin = 0.05 * (high - low) or 1
    axis.span(low - margin, high + margin)
    label = label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 1]}…"
    axis.label = f"{label} (×{power_of_ten(power)})" if power else label
    return 10.0**power


def _some_rows(data: Dataset) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The inputs and the target on evenly spread rows, few enough to plot."""
    rows = np.linspace(0, len(data) - 1, min(len(data), _DOTS)).astype(int)
    return dict(zip(data.inputs, data.X[rows].T, strict=True)), data.y[rows]


class FitPlot(Plot):
    """The data under an equation's curve, or with several inputs, measured against predicted."""

    def __init__(self, title: str = "Fit") -> None:
        super().__init__(title, "", "", height=HEIGHT)
        self.x.most_steps = 4
        self.points, self.curve = self.dots("data", BLUE), self.line("equation", ORANGE)

    def update(self, data: Dataset, equation: Equation | None = None) -> None:
        """Show the equation on the data; without one, the target against the first input."""
        columns, y = _some_rows(data)
        label, curve_x, curve_y = data.inputs[0], np.empty(0), np.empty(0)
        x = columns[label]
        text = f"{escape(data.target)} against {escape(label)}."
        if equation is not None and len(columns) == 1:
            curve_x = np.linspace(x.min(), x.max(), _CURVE_POINTS)
            curve_y = equation.predict({label: curve_x})
            curve_y = np.where(abs(curve_y / 2 - y.mean() / 2) <= np.ptp(y), curve_y, np.nan)
        elif equation is not None:
            label, x = "predicted", equation.predict(columns)
            curve_x = curve_y = np.array([y.min(), y.max()])
        if equation is not None:
            error = number(equation.error)
            text = f"The gaps from dots to line give an error of <b>{error}</b>."
        x_unit = _fit_axis(self.x, label, x, curve_x)
        y_unit = _fit_axis(self.y, data.target, y, curve_y)
        self.draw(self.points, x / x_unit, y / y_unit)
        self.draw(self.curve, curve_x / x_unit, curve_y / y_unit)
        self.say(text + (f" {len(y)} of {len(data):,} rows shown." * (len(y) < len(data))))


class ResidualPlot(Plot):
    """What the equation leaves unexplained."""

    def __init__(self) -> None:
        super().__init__("Residuals", "", "", height=HEIGHT)
        self.x.most_steps = 4
        self.zero = self.line("", GREY, stroke_width=1)
        self.points = self.dots("data − equation", BLUE)

    def update(self, data: Dataset, equation: Equation) -> None:
        """Show the residuals against the only input, or else against the prediction."""
        columns, y = _some_rows(data)
        model = equation.predict(columns)
        label, x = next(iter(columns.items())) if len(columns) == 1 else ("predicted", model)
        residuals = y - model
        x_unit = _fit_axis(self.x, label, x)
        y_unit = _fit_axis(self.y, "residual", residuals, -residuals)
        self.draw(self.points, x / x_unit, residuals / y_unit)
        self.draw(self.zero, [self.x.scale.min, self.x.scale.max], [0, 0])
        self.say(
            "These are only rounding errors: the fit is exact."
            if equation.error < EXACT
            else "Look for a pattern: it means that something is missing. Mere noise has none."
        )


class EquationView(w.VBox):
    """The chosen equation's fit, residuals and parse tree."""

    def __init__(self) -> None:
        self._shown: Equation | None = None
        self.fit, self.residuals = FitPlot(), ResidualPlot()
        self.formula = styled(w.HTMLMath(), "pw-equation")
        self.tree, self._about = w.HTML(), note()
        plots = w.VBox([abreast(self.fit, self.residuals), self.formula])
        tree = styled(w.VBox([heading("Parse tree"), self.tree, self._about]), "pw-plot")
        self._views = styled(abreast(plots, tree), "pw-up-close")
        self._empty = note("Press Start, then click a row of the leaderboard to see it here.")
        super().__init__([self._empty, self._views])

    def update(self, equation: Equation | None, data: Dataset | None) -> None:
        """Show an equation with the data that it was fitted to."""
        show(self._empty, equation is None)
        show(self._views, equation is not None)
        if equation is None or data is None or equation is self._shown:
            return
        self._shown, self.formula.value = equation, equation_html(equation)
        self.fit.update(data, equation)
        self.residuals.update(data, equation)
        self.tree.value = tree_svg(equation.tree, _TREE_HEIGHT) if equation.tree else ""
        self._about.value = (
            f"Its prior is <b>{probability(equation.log_prior)}</b>."
            if equation.tree
            else "The grammar has no tree for the equation as it is written here."
        )
