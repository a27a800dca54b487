"""A search as it thinks: the leader's curve over the data, and the latest draw with its fate."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

import ipywidgets as w
import numpy as np

from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.tree import Expr
from proged_widgets.data.dataset import Dataset
from proged_widgets.grammar.display.formulas import formula_html, words_html
from proged_widgets.grammar.display.trees import tree_svg
from proged_widgets.widgets.parts import note, styled
from proged_widgets.widgets.searching.detail import DataPlot, axis_name, fit_axis, some_rows
from proged_widgets.widgets.style import BLUE, ORANGE, PURPLE

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation
    from proged_widgets.results.fates import Fate

_GLIDE, _TREE_HEIGHT = 120, 215  # milliseconds; pixels
_FATES = {"repeat": "A repeat", "rejected": "Rejected", "leader": "New leader"}


class LeaderPlot(DataPlot):
    """Two formulas against the data, on axes that the data alone decide, so that only they move."""

    def __init__(self) -> None:
        super().__init__("The leader and the data", 175)
        self.diagonal = self.line("a perfect fit", BLUE, stroke_width=1)
        self.curves = [
            self.line("this draw", PURPLE, "dashed"),
            self.line("leader", ORANGE, stroke_width=3),
        ]
        self.clouds = [self.dots("this draw", PURPLE, size=12), self.dots("leader", ORANGE)]
        self.add_data("data")

    def update(self, data: Dataset, leader: Equation | None, draw: Expr | None) -> None:
        """Draw curves over one input or, with several, predictions against measurements."""
        outliers = leader.outliers if leader else []
        rows = some_rows(data, outliers)
        y = data.y[rows]
        aside = np.isin(rows, outliers)
        columns = {name: x[rows][~aside] for name, x in data.internal.leaves.items()}
        if is_curve := len(data.inputs) == 1:
            name = axis_name(data, data.inputs[0])
            x = data.X[rows, 0]
            self.colour_groups(data, rows[~aside])
            x_unit = fit_axis(self.x, name, x)
            y_unit = fit_axis(self.y, data.target, y[~aside])
            bars = None if data.sigma is None else data.sigma[rows] / y_unit
            self.draw_data(x / x_unit, y / y_unit, aside, bars)
            self.draw(self.diagonal)
        else:
            x = y[~aside]
            x_unit = fit_axis(self.x, f"measured {data.target}", x)
            y_unit = fit_axis(self.y, "predicted", x)
            self.draw_data(x[:0], x[:0], aside[:0])
            self.draw(self.diagonal, *[[x.min() / x_unit, x.max() / x_unit]] * 2)
        self.figure.animation_duration = _GLIDE * is_curve
        low = self.y.scale.min
        high = self.y.scale.max
        formulas = draw, leader.internal.formula if leader else None
        for formula, curve, cloud in zip(formulas, self.curves, self.clouds, strict=True):
            self.draw(cloud if is_curve else curve)
            if formula is None:
                at = values = x[:0]
            elif is_curve:
                at, values = self.curves_of(curve, formula, data, x, cloud.colors[0])
            else:
                values = evaluate(formula, columns)
                at = x[np.isfinite(values)]
                values = values[np.isfinite(values)]
            values = (values / y_unit).clip(2 * low - high, 2 * high - low)
            self.draw(curve if is_curve else cloud, at / x_unit, values)


class WatchView(w.GridBox):
    """The plot, beside the latest draw or, at full speed, the leader."""

    def __init__(self) -> None:
        self.plot = LeaderPlot()
        self.tree = styled(w.HTML(), "pw-drawn")
        self.fate = styled(w.HTML(), "pw-fate")
        self.reason = note()
        self.formula = styled(w.HTMLMath(), "pw-equation")
        words = styled(w.VBox([self.fate, self.formula, self.reason]), "pw-told")
        super().__init__([self.plot, self.tree, words])
        self._shown: object = ()

    def update(self, data: Dataset | None, leader: Equation | None, fate: Fate | None) -> None:
        """Show a draw's fate, if there is one, and the leader that it met."""
        self._dom_classes = ("pw-watch", *["pw-slowed"] * (fate is not None))
        if data is not None:
            self.plot.update(data, leader, fate.formula if fate and fate.kind != "leader" else None)
        shown = fate or (leader and leader.internal.formula)
        if shown is self._shown:
            return
        self._shown = shown
        target = data.target if data else None
        if fate is not None:
            number = f"Draw {fate.sample:,}: " * bool(fate.sample)
            self.fate.value = f'{number}<b class="pw-{fate.kind}">{_FATES[fate.kind]}</b>'
            formula = fate.formula
            digits = fate.digits
            tree = fate.tree
        elif leader is not None:
            self.fate.value = "<b>The leader</b>"
            formula = leader.internal.formula
            digits = leader.internal.digits
            tree = leader.tree
        else:
            self.fate.value = ""
            formula = None
            digits = None
            tree = None
        words = words_html(" ".join(tree.leaves())) if tree else ""
        self.formula.value = formula_html(formula, digits, target) if formula else words
        self.tree.value = tree_svg(tree, _TREE_HEIGHT) if tree else ""
        self.reason.value = escape(fate.reason) if fate else "A slow search shows each draw here."
