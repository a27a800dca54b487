"""A rate as the target of an ordinary table, for all that searches and judges formulas."""

from __future__ import annotations

import numpy as np

from proged_widgets.data.dataset import Dataset
from proged_widgets.data.labelling import Units
from proged_widgets.data.table import free_name
from proged_widgets.dynamics.fitting.record import Record
from proged_widgets.units.reading import unit_of
from proged_widgets.units.unit import Unit

FEWEST, MOST = 40, 96  # rows: of noisy slopes, whose neighbours say the same, and of precise ones


def units_of(record: Record) -> dict[str, Unit]:
    """The known units of the columns, and of each state's derivatives under its primed names."""
    data = record.data
    units = {name: unit_of(text) or Unit() for name, text in data.units.items()}
    for state in (name for name in data.states if name in units and data.time in units):
        units = {state + "'" * n: units[state] / units[data.time] ** n for n in (1, 2)} | units
    return units


def slope_tables(record: Record) -> list[Dataset]:
    """For each state, its smoothed slope or, for the second order, its curvature."""
    slopes = record.smooth_rates[:, record.given :]
    each = zip(record.names[record.given :], slopes.T, record.slope_errors.T, strict=True)
    return [rate_table(record, record.smooth, *one) for one in each]


def rate_table(
    record: Record, path: np.ndarray, name: str, y: np.ndarray, sigma: np.ndarray
) -> Dataset:
    """The named variable's rate, with its error bars, against the variables on a path."""
    count = min(len(y), FEWEST if np.median(sigma) > 0.01 * np.abs(y).mean() else MOST)
    rows = np.linspace(0, len(y) - 1, count).round().astype(int)
    units = units_of(record)
    values = np.hstack([path, record.inputs[:, :, 3]])[rows]
    columns = dict(zip(record.columns, values.T, strict=True))
    target = free_name(f"{name}'", columns)
    ripple = 1e-6 * (np.arange(count) % 2)
    columns[target] = y[rows] + ripple * sigma[rows]  # a table's target must not be constant
    table = Dataset(columns, target, record.columns, sigma=sigma[rows], units=False)
    named = zip(columns, [*record.columns, f"{name}'"], strict=True)
    # Given afterwards, they convert no column: a rate must hold in the units that are simulated.
    table.units = Units({one: units[own].plain for one, own in named if own in units}, [*columns])
    return table
