"""The table's dimensionless groups, and the data collapsed onto one curve."""

from __future__ import annotations

from html import escape

import ipywidgets as w
import numpy as np

from proged_widgets.algebra.display.text import to_text
from proged_widgets.algebra.tree import Expr, variables
from proged_widgets.data.dataset import Dataset
from proged_widgets.errors import InputError
from proged_widgets.grammar.display.formulas import formula_html
from proged_widgets.results.collapse import Collapse, collapse
from proged_widgets.widgets.parts import abreast, heading, note, show, styled
from proged_widgets.widgets.searching.detail import DataPlot, fit_axis, some_rows
from proged_widgets.widgets.searching.plots import HEIGHT

_ONE_CURVE = 0.15  # of the target's own scatter


class UnitsView(w.VBox):
    """What the units say before any search."""

    def __init__(self) -> None:
        self._data: Dataset | None = None
        self.plot = DataPlot("The data in dimensionless groups", HEIGHT + 15)
        self.plot.add_data("")
        self.groups = styled(w.HTMLMath(), "pw-groups-found")
        self.remark = note()
        side = w.VBox([heading("Dimensionless groups"), self.groups])
        self._views = styled(abreast(self.plot, side), "pw-wide-first")
        super().__init__([self._views, self.remark])

    def update(self, data: Dataset | None) -> None:
        """Show these data, if their target has a unit."""
        if data is None or data is self._data or data.target not in data.units:
            return
        self._data = data
        rows = some_rows(data)
        unknown = [name for name in data.inputs if name not in data.units]
        said = [f"Left out, as their units are not known: {', '.join(unknown)}."] * bool(unknown)
        said += ["Angles are in radians, and mixed scales are converted."] * bool(
            data.internal.conversions
        )
        try:
            found = collapse(data, rows)
        except InputError as refusal:
            lacking = "The inputs whose units are known cannot make the target's by themselves."
            found = None
            said = [lacking if unknown else str(refusal), *said]
        show(self._views, found is not None)
        self.remark.value = escape(" ".join(said))
        if found is None:
            return
        listed = ", &ensp;".join(map(formula_html, found.groups)) or "none"
        self.groups.value = f"<p>Target: {formula_html(found.target)}</p><p>Inputs: {listed}</p>"
        along = _name(found.along, data) if found.along else data.inputs[0]
        x_unit = fit_axis(self.plot.x, along, found.x)
        level = np.zeros(int(found.along is None))  # so that a constant looks like one
        y_unit = fit_axis(self.plot.y, _name(found.target, data), found.y, level)
        self.plot.colour_groups(data, rows)
        self.plot.draw_data(found.x / x_unit, found.y / y_unit, np.zeros(len(rows), bool), None)
        self.plot.say(_verdict(found))


def _name(group: Expr, data: Dataset) -> str:
    """A group for an axis, without the units in its columns' names."""
    text = to_text(group)
    for name in variables(group):
        text = text.replace(to_text(Expr("var", name=name)), name.split(" ")[0])
    return text.replace("**", "^")


def _verdict(found: Collapse) -> str:
    if found.scatter > _ONE_CURVE:
        several = "on several groups, or " * (len(found.groups) > 1)
        return (
            f"No plain group gives one curve. The law may depend {several}on a constant with units."
        )
    if found.along is None:
        return (
            f"With no group, the units leave only a number: about <b>{np.median(found.y):.4g}</b>."
        )
    return "The points lie close to <b>one curve</b>: its shape is what is left to find."
