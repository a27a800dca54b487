"""The Watch page: the leader's curve over the data, and the latest draw with its fate."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

import ipywidgets as w
import numpy as np

from proged_widgets.algebra.tree import Expr, evaluate
from proged_widgets.data.dataset import Dataset
from proged_widgets.grammar.display.formulas import formula_html, words_html
from proged_widgets.grammar.display.notebook import tree_svg
from proged_widgets.widgets.discovery.state import DiscoveryState, Page, Role
from proged_widgets.widgets.parts import html_box, note, set_class, styled, vbox
from proged_widgets.widgets.searching.board import equation_box
from proged_widgets.widgets.searching.data_plots import DataPlot, PlottedRows
from proged_widgets.widgets.style import BLUE, ORANGE, PURPLE
from proged_widgets.widgets.trees import compact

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
    is_for_systems = False

    def build(self, state: DiscoveryState) -> w.Widget:
        self.plot = LeaderPlot()
        self.tree = html_box("pw-drawn")
        self.fate = html_box("pw-fate")
        self.reason = note()
        self.formula = equation_box()
        self._subject: object = ()
        words = vbox(self.fate, self.formula, self.reason, css="pw-told")
        return styled(w.GridBox([self.plot, self.tree, words]), "pw-watch")

    def update(self, state: DiscoveryState) -> None:
        data = state.shown_data
        leader = state.leader
        fate = state.fate
        set_class(self.content, "pw-slowed", fate is not None)
        if data:
            self.plot.update(data, leader, fate.formula if fate and fate.kind != "leader" else None)
        subject = fate or (leader.internal if leader else None)
        if subject is self._subject:
            return
        self._subject = subject
        if fate:
            number = f"Draw {fate.sample:,}: " if fate.sample else ""
            self.fate.value = f'{number}<b class="pw-{fate.kind}">{_FATES[fate.kind]}</b>'
        else:
            self.fate.value = "<b>The leader</b>" if leader else ""
        self.reason.value = escape(fate.reason) if fate else "A slow search shows each sample here."
        derivation = None if fate or not leader else leader.internal.derivation
        tree = fate.tree if fate else derivation.plain_tree if derivation else None
        self.tree.value = tree_svg(compact(tree), _TREE_HEIGHT) if tree else ""
        if subject and subject.formula:
            self.formula.value = formula_html(subject.formula, subject.digits, data.target)
        else:
            self.formula.value = words_html(" ".join(tree.leaves())) if tree else ""


class LeaderPlot(DataPlot):
    """The leader and a draw against the data. The data alone set the axes, which so stay still."""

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
        """Draw curves over one input or, with several, clouds of predicted against measured."""
        shown = PlottedRows(data, leader.outliers if leader else ())
        used = shown.y[shown.is_solid]
        if has_curves := len(data.inputs) == 1:
            self.across.fit(shown.x_label, shown.x)
            self.up.fit(data.target, used)
            self.draw_data(shown, shown.x, shown.y)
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
        for formula, curve, cloud in zip(formulas, self.curves, self.clouds, strict=True):
            line: tuple = ()
            dots: tuple = ()
            if formula and has_curves:
                line = self.curve_of(formula, shown, curve)
            elif formula:
                predicted = evaluate(formula, shown.columns)
                is_drawn = shown.is_solid & np.isfinite(predicted)
                dots = shown.y[is_drawn], predicted[is_drawn]
            self.draw(curve, *line)
            self.draw(cloud, *dots)
