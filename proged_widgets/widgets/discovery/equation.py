"""The equation that was clicked: its fit, its residuals and its parse tree."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import ipywidgets as w

from proged_widgets.data.dataset import Dataset
from proged_widgets.data.table import Table
from proged_widgets.grammar.display.trees import tree_svg
from proged_widgets.widgets.parts import abreast, heading, note, probability, show, styled
from proged_widgets.widgets.searching.board import equation_html
from proged_widgets.widgets.searching.detail import FitPlot, ResidualPlot

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation

_TREE_HEIGHT = 200  # pixels


class EquationView(w.VBox):
    """The chosen equation's fit, residuals and parse tree."""

    def __init__(self, toggle: Callable[[int, bool], object]) -> None:
        self._shown: Equation | None = None
        self.fit, self.residuals = FitPlot(toggle=toggle), ResidualPlot()
        self.formula = styled(w.HTMLMath(), "pw-equation")
        self.tree, self._about = w.HTML(), note()
        plots = w.VBox([abreast(self.fit, self.residuals), self.formula])
        tree = styled(w.VBox([heading("Parse tree"), self.tree, self._about]), "pw-plot")
        self._views = styled(abreast(plots, tree), "pw-up-close")
        self._empty = note("Press Start, then click a row of the leaderboard to see it here.")
        super().__init__([self._empty, self._views])

    def update(self, equation: Equation | None, data: Dataset | None, table: Table | None) -> None:
        """Show an equation with its data, and their table if that is at hand."""
        show(self._empty, equation is None)
        show(self._views, equation is not None)
        if equation is None or data is None or equation is self._shown:
            return
        self._shown, self.formula.value = equation, equation_html(equation)
        self.fit.update(data, equation, table)
        self.residuals.update(data, equation)
        self.tree.value = tree_svg(equation.tree, _TREE_HEIGHT) if equation.tree else ""
        self._about.value = (
            f"Its prior is <b>{probability(equation.log_prior)}</b>."
            if equation.tree
            else "The grammar has no tree for the equation as it is written here."
        )
