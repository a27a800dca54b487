"""The Watch page: the leader's curve over the data, and the latest draw with its fate."""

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
from proged_widgets.widgets.discovery.state import DiscoveryState, Page, Role
from proged_widgets.widgets.parts import html_box, note, set_class, styled, vbox
from proged_widgets.widgets.searching.board import equation_box
from proged_widgets.widgets.searching.data_plots import DataPlot, PlottedRows, axis_name
from proged_widgets.widgets.style import BLUE, ORANGE, PURPLE

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation

# Choices, not tuned.
_GLIDE = 120  # milliseconds in which a curve moves to its new place
_TREE_HEIGHT = 215  # pixels
_FATES = {"repeat": "A repeat", "rejected": "Rejected", "leader": "New leader"}


class WatchPage(Page):
    """A plot of the leader, beside the latest draw or, at full speed, the leader's parse tree."""

    title = "Watch"
    role = Role.LEADER

    def build(self, state: DiscoveryState) -> w.Widget:
        self.plot = LeaderPlot()
        self.tree = html_box("pw-drawn")
        self.fate = html_box("pw-fate")
        self.reason = note()
        self.formula = equation_box()
        self._shown: object = ()
        words = vbox(self.fate, self.formula, self.reason, css="pw-told")
        return styled(w.GridBox([self.plot, self.tree, words]), "pw-watch")

    def applies(self, state: DiscoveryState) -> bool:
        return not state.shows_systems

    def update(self, state: DiscoveryState) -> None:
        data = state.shown_data
        leader = state.leader
        fate = state.fate
        set_class(self.content, "pw-slowed", fate is not None)
        if isinstance(data, Dataset):
            self.plot.update(data, leader, fate.formula if fate and fate.kind != "leader" else None)
        shown = fate or (leader and leader.internal.formula)
        if shown is self._shown:
            return
        self._shown = shown
        formula = digits = tree = None
        if fate:
            number = f"Draw {fate.sample:,}: " if fate.sample else ""
            self.fate.value = f'{number}<b class="pw-{fate.kind}">{_FATES[fate.kind]}</b>'
            formula = fate.formula
            digits = fate.digits
            tree = fate.tree
        elif leader:
            self.fate.value = "<b>The leader</b>"
            formula = leader.internal.formula
            digits = leader.internal.digits
            tree = leader.tree
        else:
            self.fate.value = ""
        words = words_html(" ".join(tree.leaves())) if tree else ""
        self.formula.value = (
            formula_html(formula, digits, state.result.data.target) if formula else words
        )
        self.tree.value = tree_svg(tree, _TREE_HEIGHT) if tree else ""
        self.reason.value = escape(fate.reason) if fate else "A slow search shows each draw here."


class LeaderPlot(DataPlot):
    """The leader and a draw against the data. The data alone set the axes, which so stay still."""

    def __init__(self) -> None:
        super().__init__("The leader and the data", 175)
        self.diagonal = self.line("a perfect fit", BLUE, stroke_width=1)
        self.curves = {
            "this draw": self.line("this draw", PURPLE, "dashed"),
            "leader": self.line("leader", ORANGE, stroke_width=3),
        }
        self.clouds = [self.dots("this draw", PURPLE, size=12), self.dots("leader", ORANGE)]
        self.add_data("data")

    def update(self, data: Dataset, leader: Equation | None, draw: Expr | None) -> None:
        """Draw curves over one input or, with several, clouds of predicted against measured."""
        shown = PlottedRows(data, leader.outliers if leader else ())
        used = shown.y[shown.is_solid]
        if has_curves := len(data.inputs) == 1:
            (name,) = data.inputs
            self.across.fit(axis_name(data, name), shown.columns[name])
            self.up.fit(data.target, used)
            self.draw_data(shown, shown.columns[name], shown.y)
            self.draw(self.diagonal)
        else:
            self.across.fit(f"measured {data.target}", used)
            self.up.fit("predicted", used)
            for mark in (self.points, self.hollow, self.error_bars):
                self.draw(mark)
            ends = used.min(), used.max()
            self.draw(self.diagonal, ends, ends)
        self.figure.animation_duration = _GLIDE if has_curves else 0
        formulas = draw, leader.internal.formula if leader else None
        marks = zip(formulas, self.curves.items(), self.clouds, strict=True)
        for formula, (label, curve), cloud in marks:
            if not formula:
                self.draw(curve)
                self.draw(cloud)
            elif has_curves:
                self.draw(curve, *self.curve_of(formula, shown, curve, label, cloud.colors[0]))
                self.draw(cloud)
            else:
                predicted = evaluate(formula, shown.columns)
                is_drawn = shown.is_solid & np.isfinite(predicted)
                self.draw(curve)
                self.draw(cloud, shown.y[is_drawn], predicted[is_drawn])
