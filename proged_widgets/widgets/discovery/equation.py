"""The equation that was clicked: its fit, its residuals and its parse tree."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from typing import TYPE_CHECKING

import ipywidgets as w

from proged_widgets.algebra.display.text import to_text
from proged_widgets.algebra.families import own_constants
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.table import Table
from proged_widgets.grammar.display.trees import tree_svg
from proged_widgets.widgets.parts import abreast, heading, note, probability, show, styled
from proged_widgets.widgets.searching.board import equation_html
from proged_widgets.widgets.searching.detail import FitPlot, ResidualPlot, group_colour

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation

_TREE_HEIGHT = 200  # pixels


class EquationView(w.VBox):
    """The chosen equation's fit, residuals and parse tree."""

    def __init__(self, toggle: Callable[[int, bool], object]) -> None:
        self._shown: Equation | None = None
        self.fit = FitPlot(toggle=toggle)
        self.residuals = ResidualPlot()
        self.formula = styled(w.HTMLMath(), "pw-equation")
        self.tree = w.HTML()
        self._about = note()
        self.constants = styled(w.HTML(), "pw-table")
        law = styled(w.HBox([self.formula, self.constants]), "pw-law")
        plots = w.VBox([abreast(self.fit, self.residuals), law])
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
        self._shown = equation
        self.formula.value = equation_html(equation)
        self.constants.value = _group_table(equation)
        self.fit.update(data, equation, table)
        self.residuals.update(equation)
        self.tree.value = tree_svg(equation.tree, _TREE_HEIGHT) if equation.tree else ""
        self._about.value = (
            f"Its prior is <b>{probability(equation.log_prior)}</b>."
            if equation.tree
            else "The grammar has no tree for the equation as it is written here."
        )


def _group_table(equation: Equation) -> str:
    """The constants that differ between groups, with their standard errors: a column for each."""
    rows = []
    digits = equation.internal.digits_by_name
    errors = equation.standard_errors
    for name, leaves in own_constants(equation.internal.formula).items():
        cells = (f"{to_text(one, [digits[one.name]])} ± {errors[one.name]:.2g}" for one in leaves)
        label = (
            f"{name} ({equation.internal.known_units[name]})"
            if name in equation.internal.known_units
            else name
        )
        rows.append(f"<tr><td>{escape(label)}</td><td>{'</td><td>'.join(cells)}</td></tr>")
    head = "".join(
        f'<th><span style="color:{group_colour(group)}">●</span> {escape(label)}</th>'
        for group, label in enumerate(equation.group_constants.index)
    )
    return f"<table><tr><th></th>{head}</tr>{''.join(rows)}</table>" if rows else ""
