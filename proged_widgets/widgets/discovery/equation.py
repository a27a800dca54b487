"""The Equation page: the name, fit, residuals and parse tree of the clicked equation."""

from __future__ import annotations

from functools import partial
from html import escape
from typing import TYPE_CHECKING

import ipywidgets as w

from proged_widgets.algebra.display.text import to_text
from proged_widgets.algebra.families import own_constants
from proged_widgets.grammar.display.notebook import Tree, tree_svg
from proged_widgets.widgets.discovery.process import description
from proged_widgets.widgets.discovery.state import DiscoveryState, Holder, Page, Role
from proged_widgets.widgets.parts import (
    abreast,
    hbox,
    heading,
    html_box,
    note,
    probability,
    show,
    styled,
    table_rows,
    vbox,
)
from proged_widgets.widgets.searching.board import equation_box, equation_html
from proged_widgets.widgets.searching.data_plots import FitPlot, ResidualPlot, group_colour
from proged_widgets.widgets.trees import has_named_leaf, outline

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation

_TREE_HEIGHT = 200  # pixels


class EquationPage(Page):
    """The chosen equation's name, fit, residuals and parse tree."""

    title = "Equation"
    role = Role.DETAIL
    is_for_systems = False

    def build(self, state: DiscoveryState) -> w.Widget:
        self.fit = FitPlot(toggle=state.message.guard(partial(_search_again, state)))
        self.residuals = ResidualPlot()
        self.formula = equation_box()
        self.tree = w.HTML()
        self._about = note()
        self.constants = html_box("pw-table")
        law = hbox(self.formula, self.constants, css="pw-law")
        self.process = html_box("pw-process")
        self._errand = state.errand(self._show_process, state.message)
        plots = vbox(abreast(self.fit, self.residuals), law)
        tree = vbox(heading("Parse tree"), self.tree, self._about, css="pw-plot")
        empty = "Press Start, then click a row of the leaderboard to see it here."
        return Holder(vbox(self.process, styled(abreast(plots, tree), "pw-up-close")), empty)

    def update(self, state: DiscoveryState) -> None:
        if not state.chosen or state.status == "running":  # A search would be slowed down.
            self._errand.drop()
        elif self._errand.do(description, state.chosen):
            self._show_process(None)
        if not (equation := self.content.if_new(state.chosen)):
            return
        data = state.shown_data
        table = state.source.table if data is state.source.dataset else None
        self.formula.value = equation_html(equation)
        self.constants.value = _group_table(equation)
        self.fit.update(data, equation, table)
        self.residuals.update(equation)
        derivation = equation.internal.derivation
        self.tree.value = _tree_html(derivation.plain_tree) if derivation else ""
        self._about.value = (
            f"Its prior is <b>{probability(equation.log_prior)}</b>."
            if derivation
            else "The grammar has no tree for the equation as it is written here."
        )

    def _show_process(self, html: str | None) -> None:
        """Show the equation as people write it, or nothing."""
        self.process.value = html or ""
        show(self.process, html)


def _tree_html(tree: Tree) -> str:
    """A parse tree as a drawing, or as an outline if it has named constants."""
    if has_named_leaf(tree):
        return f'<ul class="pw-outline">{outline(tree)}</ul>'
    return tree_svg(tree, _TREE_HEIGHT)


def _search_again(state: DiscoveryState, row: int, is_outlier: bool) -> None:
    """Leave a row out or bring it back, and search again, unless the data have been replaced."""
    if state.shown_data is state.source.dataset:
        state.source.toggle_row(row, is_outlier)
        state.start()


def _group_table(equation: Equation) -> str:
    """An HTML table of the constants that differ between groups, with a column for each group."""
    rows = []
    digits = equation.internal.digits_by_name
    errors = equation.standard_errors
    units = equation.internal.known_units
    for name, leaves in own_constants(equation.internal.formula).items():
        cells = (f"{to_text(one, [digits[one.name]])} ± {errors[one.name]:.2g}" for one in leaves)
        label = f"{name} ({units[name]})" if name in units else name
        rows.append([escape(label), *cells])
    head = "".join(
        f'<th><span style="color:{group_colour(group)}">●</span> {escape(label)}</th>'
        for group, label in enumerate(equation.internal.group_labels)
    )
    return f"<table><tr><th></th>{head}</tr>{table_rows(rows)}</table>" if rows else ""
