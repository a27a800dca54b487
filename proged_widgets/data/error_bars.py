"""The target's error bars: one standard deviation for each row."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from proged_widgets.data.selection import column_name
from proged_widgets.data.table import Table, as_table, check_numeric, listing
from proged_widgets.errors import InputError

WIDEST_RANGE = 1e100  # between bars, beyond which their squares overflow


def split_bars(table: Table, sigma: Any, target: Any, inputs: Any) -> tuple[Table, Any]:
    """The table without its column of bars, if `sigma` names one, and each row's bar or None."""
    if sigma is None:
        return table, None
    if not isinstance(sigma, str):
        return table, _given_bars(sigma, len(table.labels))
    name = column_name(table, sigma)
    is_list = isinstance(inputs, Iterable) and not isinstance(inputs, str)
    if name in [target, *(inputs if is_list else [inputs])]:
        role = "the target" if name == target else "an input"
        raise InputError(f"“{name}” is both the error bars and {role}. Give it one role.")
    others = {other: values for other, values in table.columns.items() if other != name}
    return table._replace(columns=others), table.columns[name]


def _given_bars(sigma: Any, rows: int) -> np.ndarray:
    """The bars that one number or a list gives."""
    if isinstance(sigma, Real) and not isinstance(sigma, bool):
        if sigma <= 0 or not math.log10(sigma) < 308:
            raise InputError(f"sigma is {sigma!r:.30}, for every row. Give an error bar above 0.")
        return np.full(rows, float(sigma))
    check_numeric(given := as_table({"sigma": sigma}), "sigma")
    if len(bars := given.columns["sigma"]) != rows:
        raise InputError(f"sigma has {len(bars):,} values for {rows:,} rows. Give one for each.")
    return bars


def checked_bars(bars: np.ndarray, table: Table, rows: np.ndarray) -> np.ndarray:
    """The bars of these rows, provided that each is a number above 0."""
    used = bars[rows]
    if len(bad := rows[~((used > 0) & (used < np.inf))]):
        values = ["missing" if np.isnan(bars[row]) else f"{bars[row]:g}" for row in bad[:8]]
        places = [f"{table.labels[row]} ({value})" for row, value in zip(bad, values, strict=False)]
        raise InputError(
            f"An error bar is not a number above 0 in {table.row_word} {listing(places, len(bad))}."
            " Give each its bar, or leave it out."
        )
    if used.max() / WIDEST_RANGE > used.min():
        place = f"{table.row_word} {table.labels[rows[np.argmin(used)]]}"
        raise InputError(f"The error bar in {place} is next to nothing beside others. Mend it.")
    return used
