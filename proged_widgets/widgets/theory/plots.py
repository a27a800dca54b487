"""The kinds of plot that the theory's views share, and the numbers behind them."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import bqplot as bq
import numpy as np
import pandas as pd

from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.studies import theory
from proged_widgets.widgets.plots import Plot
from proged_widgets.widgets.state import Prior
from proged_widgets.widgets.style import BLUE, ORANGE

MEASURE_NAMES = {
    "characters": "Length in characters",
    "variables": "Number of variables",
    "operations": "Number of operations",
}
_MOST_DIGITS = 1e12  # past this, a count of trees is drawn as out of reach


class Outlook:
    """A prior with its `theory.expected_samples`, worked out when a view first needs them."""

    def __init__(self, prior: Prior) -> None:
        self.prior = prior

    @cached_property
    def expected(self) -> pd.DataFrame:
        """The table for the 100 formulas."""
        return theory.expected_samples(self.prior.grammar_for)

    @property
    def derivable(self) -> pd.Series:
        """For each formula, whether the grammar derives it."""
        return self.expected["height"].notna()


class Reach(Plot):
    """The share of the formulas that each kind of grammar should find within n samples."""

    def __init__(self, title: str) -> None:
        super().__init__(title, "Samples", "Share of formulas", log_x=True)
        self.figure.fig_margin = self.figure.fig_margin | {"right": 24}
        stepped: dict[str, Any] = {"interpolation": "step-after", "stroke_width": 2.5}
        self.curves = {
            "probabilistic": self.line("probabilistic", BLUE, **stepped),
            "deterministic": self.line("deterministic", ORANGE, **stepped),
        }
        self.y.span(0, 1)
        self.y.tick_format = ".0%"

    def update(self, expected: pd.DataFrame, log10_most: float) -> None:
        """Draw the curves up to this many samples."""
        self.x.span(0, log10_most)
        for kind, curve in self.curves.items():
            needs = expected[f"log10_{kind}"].to_numpy()
            at = np.unique([0, *needs[needs < log10_most], log10_most])
            self.draw(curve, at, theory.within_reach(expected, at)[kind])


class FormulaDots(Plot):
    """A dot for each formula, which hovering names. The vertical axis is in powers of ten."""

    def __init__(self, title: str, x_label: str, y_label: str, colour: str = BLUE) -> None:
        super().__init__(title, x_label, y_label, log_y=True)
        label = bq.Tooltip(fields=["name"], show_labels=False)
        self.points = self.dots("", colour, 30, tooltip=label, display_names=False, opacities=[0.8])

    def update(self, x: pd.Series, log10_y: pd.Series) -> None:
        """Draw the formulas for which both numbers are finite."""
        shown = np.isfinite(x) & (log10_y.abs() < _MOST_DIGITS)
        x = x[shown]
        log10_y = log10_y[shown]
        self.x.span(0, 1.05 * max(x, default=1), whole=True)
        self.y.span(-steady(-min(log10_y, default=0)), steady(max(log10_y, default=1)) or 1)
        with self.points.hold_sync():
            self.points.names = [f"{id}: {FEYNMAN[id].formula}" for id in x.index]
            self.draw(self.points, x, log10_y)


def greatest(log10s: pd.Series) -> float:
    """The largest of the values that can be drawn, or 1."""
    return max(log10s[log10s < _MOST_DIGITS], default=1.0)


def steady(end: float) -> float:
    """The end of an axis rounded up to one digit, so that it seldom moves during a drag."""
    if end <= 0:
        return 0
    unit = max(10 ** math.floor(math.log10(end)), 1)
    return math.ceil(end / unit) * unit
