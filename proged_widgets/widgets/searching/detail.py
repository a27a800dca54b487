"""One equation up close: its fit and its residuals."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from html import escape
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.families import NO_GROUP, own_constants
from proged_widgets.algebra.tree import Expr
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.data.table import Table
from proged_widgets.fitting.rermse import EXACT
from proged_widgets.widgets.parts import power_of_ten
from proged_widgets.widgets.plots import Axis, Plot
from proged_widgets.widgets.searching.board import number
from proged_widgets.widgets.searching.plots import HEIGHT
from proged_widgets.widgets.style import BLUE, GREY, GROUP_COLOURS, ORANGE, RED

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation

_DOTS, _CURVE_POINTS, _LONGEST_LABEL = 300, 300, 20


def fit_axis(axis: Axis, label: str, *series: np.ndarray) -> float:
    """Name the axis and span the values; the power of ten that they are to be divided by."""
    values = np.concatenate(series, axis=None)
    values = values[np.isfinite(values)]
    largest = np.abs(values).max(initial=0)
    power = math.floor(math.log10(largest)) if largest > 1e-300 else 0
    spread = np.ptp(values) if len(values) else 0
    if axis.side != "left":
        axis.most_steps = 3 if 1e4 * spread < largest else 4  # timestamps have wide labels
    power = 0 if -2 <= power <= 3 else power
    values = values / 10.0**power
    low, high = (values.min(), values.max()) if len(values) else (0, 1)
    margin = 0.05 * (high - low) or 1
    axis.span(low - margin, high + margin)
    axis.label = shortened(label) + f" (×{power_of_ten(power)})" * bool(power)
    return 10.0**power


def shortened(label: str) -> str:
    """A label that fits an axis or a legend."""
    return label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 1]}…"


def axis_name(data: Dataset | Trajectories, name: str) -> str:
    """A column's name, with its unit if it counts time."""
    return f"{name} ({data.internal.clocks[name].unit})" if name in data.internal.clocks else name


def group_colour(group: int) -> str:
    """The colour of the group of this number."""
    return GROUP_COLOURS[group % len(GROUP_COLOURS)]


def some_rows(data: Dataset | Trajectories, outliers: Sequence[int] = ()) -> np.ndarray:
    """Evenly spread rows, few enough to plot, and the outliers."""
    rows = np.linspace(0, len(data) - 1, min(len(data), _DOTS)).astype(int)
    return np.union1d(rows, np.array(outliers[:_DOTS], int))


class DataPlot(Plot):
    """A plot with measurements: solid dots with their error bars, and hollow ones for outliers."""

    def __init__(self, title: str, height: int = HEIGHT) -> None:
        super().__init__(title, "", "", height=height)

    def add_data(self, label: str) -> None:
        """Add the marks for the measurements, over those that are there."""
        self.error_bars = self.line("", BLUE, stroke_width=1, opacities=[0.6])
        self.points = self.dots(label, BLUE, size=28)
        self.hollow = self.dots("set aside", RED, size=45, fill=False)

    def colour_groups(self, data: Dataset, rows: np.ndarray) -> None:
        """Colour the solid dots, which are these rows, by their groups."""
        groups = data.internal.groups
        colours = [group_colour(group) for group in groups.codes[rows]] if groups else []
        names = groups.names[: len(GROUP_COLOURS)] if groups else ()
        named = {shortened(name): group_colour(group) for group, name in enumerate(names)}
        self.recolour(self.points, colours or [BLUE], named)

    def curves_of(
        self, mark: Any, formula: Expr, data: Dataset, x: np.ndarray, colour: str
    ) -> tuple[np.ndarray, np.ndarray]:
        """A formula's curve over the range of x; or a row for each group, in the group's colour."""
        (name,) = data.inputs
        groups = data.internal.groups
        if groups is None or not own_constants(formula):
            self.recolour(mark, [colour], {})
            x = np.linspace(np.nanmin(x), np.nanmax(x), _CURVE_POINTS)
            return x, evaluate(formula, {name: x})
        ends = pd.Series(data.X[:, 0]).groupby(groups.codes).agg(["min", "max"])
        x = np.linspace(ends["min"], ends["max"], max(_CURVE_POINTS // len(ends), 60), axis=1)
        self.recolour(mark, [*map(group_colour, ends.index)], {self._keys[mark].label: GREY})
        return x, evaluate(formula, {name: x, str(data.group): ends.index.to_numpy()[:, None]})

    def draw_data(self, x: np.ndarray, y: np.ndarray, aside: np.ndarray, bars: Any = None) -> None:
        """Show measurements. One that is set aside and off the scale stays at its edge."""
        low = self.y.scale.min
        high = self.y.scale.max
        inset = 0.04 * (high - low)
        self.draw(self.points, x[~aside], y[~aside])
        within = y[aside].clip(low + inset, high - inset)
        beyond = (y[aside] < low) | (y[aside] > high)
        self.rename(self.hollow, "set aside (off the scale)" if beyond.any() else "set aside")
        self.draw(self.hollow, x[aside], np.where(beyond, within, y[aside]))
        if bars is None:
            self.draw(self.error_bars)
        else:  # one line, broken between the bars
            ends = y[~aside, None] + bars[~aside, None] * [-1, 1, np.nan]
            self.draw(self.error_bars, np.repeat(x[~aside], 3), ends.ravel())


class FitPlot(DataPlot):
    """The data under an equation's curve, or with several inputs, measured against predicted.

    A click on a point calls `toggle` with its row in the table, and whether it is an outlier.
    """

    def __init__(
        self, title: str = "Fit", toggle: Callable[[int, bool], object] | None = None
    ) -> None:
        super().__init__(title)
        self.curve = self.line("equation", ORANGE)
        self.add_data("data")
        self._toggle = toggle
        self._rows = dict[Any, list[tuple[int, bool]]]()
        for mark in (self.points, self.hollow) if toggle else ():
            mark.on_element_click(self._click)

    def update(
        self, data: Dataset, equation: Equation | None = None, table: Table | None = None
    ) -> None:
        """Show the equation on the data; without one, the target against the first input.

        With the `table` that the data were chosen from, points answer a click.
        """
        data = equation.internal.data if equation else data  # a typed formula may use more columns
        outliers = equation.outliers if equation else []
        rows = some_rows(data, outliers)
        columns = {name: x[rows] for name, x in data.internal.leaves.items()}
        y = data.y[rows]
        is_outlier = np.isin(rows, outliers)
        places = data.rows[rows]
        bars = None if data.sigma is None else data.sigma[rows]
        if table is not None and len(data.internal.left_out):
            places = np.append(places, data.internal.left_out)
            more = (0, len(data.internal.left_out))
            columns = {
                name: np.pad(x, more, constant_values=NO_GROUP) for name, x in columns.items()
            }
            columns |= {name: table.columns[name][places] for name in data.inputs}
            y = table.columns[data.target][places]
            is_outlier = np.pad(is_outlier, more)
            bars = None if bars is None else np.pad(bars, more)
        aside = is_outlier | (np.arange(len(y)) >= len(rows))
        self.colour_groups(data, rows[~aside[: len(rows)]])
        self._draw(data, columns, y, aside, bars, equation)
        entries = list(zip(places.tolist(), is_outlier.tolist(), strict=True))
        marks = {self.points: ~aside, self.hollow: aside} if table and self._toggle else {}
        self._rows = {mark: list(compress(entries, shown)) for mark, shown in marks.items()}
        text = f"{escape(data.target)} against {escape(data.inputs[0])}."
        if equation is not None:
            error = number(equation.internal.kept_error)
            solid = "solid " * bool(aside.any())
            text = f"The gaps from {solid}dots to line give an error of <b>{error}</b>."
        text += f" {len(rows)} of {len(data):,} rows shown." * (len(rows) < len(data))
        self.say(text + " Click a dot to leave it out or bring it back." * bool(self._rows))

    def _draw(
        self,
        data: Dataset,
        columns: dict[str, np.ndarray],
        y: np.ndarray,
        aside: np.ndarray,
        bars: Any,
        equation: Equation | None,
    ) -> None:
        (label, x) = next(iter(columns.items()))
        curve_x = np.empty(0)
        curve_y = np.empty(0)
        used = y[~aside]
        label = axis_name(data, label)
        if equation is not None and len(data.inputs) == 1:
            curve_x, curve_y = self.curves_of(
                self.curve, equation.internal.formula, data, x, ORANGE
            )
            curve_y = np.where(abs(curve_y / 2 - used.mean() / 2) <= np.ptp(used), curve_y, np.nan)
        elif equation is not None:
            label = "predicted"
            x = evaluate(equation.internal.formula, columns)
            self.recolour(self.curve, [ORANGE], {})
            curve_x = curve_y = np.array([used.min(), used.max()])
        near = y[np.abs(y / 2 - used.mean() / 2) <= np.ptp(used)]
        x_unit = fit_axis(self.x, label, x, curve_x)
        y_unit = fit_axis(self.y, axis_name(data, data.target), near, curve_y)
        self.draw(self.curve, curve_x / x_unit, curve_y / y_unit)
        self.draw_data(x / x_unit, y / y_unit, aside, None if bars is None else bars / y_unit)

    def _click(self, mark: Any, event: dict[str, Any]) -> None:
        shown = self._rows.get(mark, [])
        index = event["data"]["index"]
        if self._toggle and index < len(shown):
            self._toggle(*shown[index])


class ResidualPlot(DataPlot):
    """What the equation leaves unexplained."""

    def __init__(self) -> None:
        super().__init__("Residuals")
        self.zero = self.line("", GREY, stroke_width=1)
        self.add_data("data − equation")

    def update(self, equation: Equation) -> None:
        """Show the residuals against the only input, or else against the prediction."""
        rows = some_rows(data := equation.internal.data, equation.outliers)
        columns = {name: x[rows] for name, x in data.internal.leaves.items()}
        model = evaluate(equation.internal.formula, columns)
        aside = np.isin(rows, equation.outliers)
        label = axis_name(data, data.inputs[0])
        x = data.X[rows, 0]
        label, x = (label, x) if len(data.inputs) == 1 else ("predicted", model)
        self.colour_groups(data, rows[~aside])
        residuals = data.y[rows] - model
        name = "residual"
        if equation.internal.uncertainty.noise.kind == "relative":
            residuals = 100 * residuals / np.abs(data.y[rows])
            name = "residual (%)"
        elif data.sigma is not None:
            residuals = residuals / data.sigma[rows]
            name = "residual / error bar"
        x_unit = fit_axis(self.x, label, x)
        y_unit = fit_axis(self.y, name, residuals[~aside], -residuals[~aside])
        self.draw_data(x / x_unit, residuals / y_unit, aside)
        self.draw(self.zero, [self.x.scale.min, self.x.scale.max], [0, 0])
        self.say(
            "These are only rounding errors: the fit is exact."
            if equation.internal.kept_error < EXACT
            else "Look for a pattern: it means that something is missing. Mere noise has none."
        )
