"""The table of a DataFrame, of a mapping of columns, or of a DataFrame for each run."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd

from proged_widgets.data.limits import check_shape
from proged_widgets.data.reading.cells import cell_text
from proged_widgets.data.reading.columns import Column
from proged_widgets.data.reading.times import Clocks, Times, check_date_order, typed_times
from proged_widgets.data.table import (
    GROUP,
    ROW_NUMBER,
    Notes,
    Table,
    assembled,
    distinct_names,
    listing,
)
from proged_widgets.errors import InputError
from proged_widgets.units.reading import as_text, is_quantity

BATCH = 20_000  # cells of a column that are held as text at once. A choice, not tuned


def as_table(source: object, like: Clocks | None = None, dates: str | None = None) -> Table:
    """The table of a DataFrame, a mapping of columns, or a list or mapping of DataFrames, which
    are then its runs. A Table is returned as it is.

    `like` has the clocks that some columns must be counted on, and `dates` is the order of day,
    month and year.
    """
    if isinstance(source, Table):
        return source
    runs: Any = dict(enumerate(source, 1)) if isinstance(source, list | tuple) else source
    if isinstance(runs, Mapping) and _are_runs([*runs.values()]):
        if any(frame.columns.has_duplicates for frame in runs.values()):
            raise InputError("A run has two columns of the same name. Rename one.")
        whole = as_table(pd.concat([*runs.values()]), like, dates)
        return whole.in_runs(runs, map(len, runs.values()))
    if not isinstance(source, Mapping | pd.DataFrame):
        raise InputError(
            f"A table is a DataFrame or a mapping of names to columns, not {type(source).__name__}."
            " Runs may come as a list of DataFrames. For a file or pasted text, use Dataset.read."
        )
    names = [*map(str, source)]
    check_shape(0, len(names))
    if not all(map(str.strip, names)):
        raise InputError("A column has an empty name. Give it a name of its own.")
    notes: Notes = []
    series = {}
    units = {}
    for name, (given, cells) in zip(distinct_names(names, notes), source.items(), strict=True):
        cells = _as_one_quantity(cells)
        if is_quantity(cells) and not isinstance(cells, pd.Series):
            units[name] = as_text(cells.units)
            cells = np.asarray(cells.magnitude, float)
        series[name] = cells if isinstance(cells, pd.Series) else _series(given, cells)
    rows = max(map(len, series.values()), default=0)
    if any(len(cells) < rows for cells in series.values()):
        found = listing(f"“{name}” has {len(cells)}" for name, cells in series.items())
        raise InputError(f"The columns differ in length: {found}. Give each one value a row.")
    indices = (
        (name, cells.index) for name, cells in source.items() if isinstance(cells, pd.Series)
    )
    for (first, index), (other, rival) in pairwise(indices):
        if not index.equals(rival) and set(index) == set(rival):
            raise InputError(
                f"The Series “{first}” and “{other}” have the same row labels in different orders. "
                "To pair them by label, give pd.DataFrame(columns); by place, give their values."
            )
    check_shape(rows, len(series))
    check_date_order(dates)
    labels = source.index if isinstance(source, pd.DataFrame) else pd.RangeIndex(rows)
    roles = {}
    if _holds_times(labels) and (name := str(labels.name or "time")) not in series:
        series = {name: pd.Series(labels)} | series
        roles[name] = ROW_NUMBER
    columns = {name: _column(cells) for name, cells in series.items()}
    table = assembled(columns, labels, notes, dates, like or {})
    roles |= {n: GROUP for n in series if n in table.columns and series[n].dtype == "category"}
    table.roles.update(roles)
    table.units.update(units)
    return table


def _are_runs(items: list[Any]) -> bool:
    """Whether the items of a list or mapping are DataFrames that each hold a run, and no column.

    Frames of one column are runs only if it is the same column, and their index holds the times.
    """
    if not items or not all(isinstance(item, pd.DataFrame) for item in items):
        return False
    is_one_series = len({str(name) for item in items for name in item}) == 1
    return all(item.shape[1] > 1 or (is_one_series and _holds_times(item.index)) for item in items)


def _as_one_quantity(cells: Any) -> Any:
    """A column of pint's quantities as one quantity that holds an array. Others stay the same."""
    if hasattr(getattr(cells, "dtype", None), "units"):  # pint-pandas
        return getattr(cells, "array", cells).quantity
    first: Any = next(iter(cells), None) if isinstance(cells, list | tuple | pd.Series) else None
    if is_quantity(first):
        try:
            return first.from_list(list(cells))
        except (TypeError, ValueError, AttributeError) as error:
            raise InputError(f"A column's cells have no unit in common: {error}.") from None
    return cells


def _series(name: object, cells: object) -> pd.Series:
    """A list, or an array of shape (n,) or (n, 1), as a Series."""
    if isinstance(cells, pd.Categorical):
        return pd.Series(cells)
    try:
        array = cells if isinstance(cells, np.ndarray) else np.array(cells, dtype=object)
    except ValueError:
        array = np.array(None)
    if array.ndim == 0:
        raise InputError(f"Column “{name}” is no list of values. Give one value for each row.")
    if array.shape[1:] not in ((), (1,)) or array.dtype.names:
        raise InputError(f"Column “{name}” has shape {array.shape}. Give one value for each row.")
    if isinstance(array, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(array), np.array(None), array.data)
    return pd.Series(np.ravel(array), dtype=object if array.dtype == object else None)


def _column(cells: pd.Series) -> np.ndarray | Times | Column:
    """Typed numbers and times as they are, and other values read as a file's cells would be."""
    with suppress(OverflowError):  # an integer beyond the floats
        cells = cells.infer_objects()
    if cells.dtype.kind in "biuf":
        return cells.to_numpy(dtype=float, na_value=np.nan)
    if cells.dtype.kind == "c":
        return cells.to_numpy()
    if times := typed_times(cells):
        return times
    column = Column()
    pairs = zip(cells, cells.isna(), strict=True)
    while batch := ["" if missing else cell_text(value) for value, missing in islice(pairs, BATCH)]:
        column.extend(batch)
    return column


def _holds_times(index: object) -> bool:
    """Whether the index of a DataFrame is one of dates, durations or periods."""
    return isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex | pd.PeriodIndex)
