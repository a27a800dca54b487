"""What the figure of a fitted formula shows."""

from __future__ import annotations

import numpy as np

from proged_widgets.algebra.families import as_law
from proged_widgets.algebra.tree import Expr, evaluate, variables
from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.figure import Chart, Series
from proged_widgets.fitting.solver import lengths
from proged_widgets.fitting.uncertainty import Uncertainty, with_slopes

CURVE_POINTS = 400  # A choice.


@np.errstate(all="ignore")
def chart_of(
    formula: Expr, data: Dataset, combined: np.ndarray | None, known: Uncertainty
) -> Chart:
    """The target against the formula's only input, or with several against the formula's value.

    `combined` has the target's error bars, widened by those of the inputs.
    """
    inside = data.internal
    name, *others = variables(as_law(formula)) or data.inputs[:1]
    values = evaluate(formula, inside.leaves)
    none = np.full(len(data), np.nan)
    y_bars, residual_bars = (none if bars is None else bars for bars in (data.sigma, combined))
    if others:
        columns = [values, data.y, none, residual_bars]
    else:
        columns = [inside.columns[name], data.y, data.input_sigma.get(name, none), y_bars]
    columns += [data.y - values, residual_bars, np.isin(np.arange(len(data)), known.noise.outliers)]
    codes, labels = inside.groups or (np.zeros(len(data)), [""])
    series = []
    for group, label in enumerate(labels):
        rows = np.flatnonzero(codes == group)
        rows = rows[np.argsort(columns[0][rows])]
        along = rows[np.linspace(0, len(rows) - 1, CURVE_POINTS).astype(int)]
        places = {one: x[along] for one, x in inside.leaves.items()}
        if not others:
            places[name] = np.linspace(places[name][0], places[name][-1], CURVE_POINTS)
        y, slopes = with_slopes(formula, places)
        curve = np.array([y if others else places[name], y, lengths(slopes @ known.root)])
        series.append(Series._make([label, *(column[rows] for column in columns), curve]))
    target = inside.axis_label(data.target)
    return Chart(f"predicted {target}" if others else inside.axis_label(name), target, series)
