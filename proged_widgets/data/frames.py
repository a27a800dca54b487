"""The table of a DataFrame, or of a mapping of columns."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from proged_widgets.data.limits import check_shape
from proged_widgets.data.reading.cells import cell_text
from proged_widgets.data.reading.columns import Column
from proged_widgets.data.reading.times import Clock, Times, checked_order, typed_times
from proged_widgets.data.table import (
    BATCH,
    GROUP,
    ROW_NUMBER,
    Table,
    assembled,
    distinct_names,
    listing,
)
from proged_widgets.errors import InputError
from proged_widgets.units.reading import as_text


def as_table(
    source: Any, like: Mapping[str, Clock | None] | None = None, dates: str | None = None
) -> Table:
    """The source's table; a Table as it is. Times are counted `like` those of other data."""
    if isinstance(source, Table):
        return source
    if not isinstance(source, Mapping | pd.DataFrame):
        raise InputError(
            f"A table is a DataFrame or a mapping of names to columns, not {type(source).__name__}."
            " For a file or pasted text, use Dataset.read."
        )
    check_shape(0, len(source.keys()))
    if not all(str(name).strip() for name in source):
        raise InputError("A column has an empty name. Give it a name of its own.")
    names, notes = distinct_names([str(name) for name in source])
    measured = [_measured(cells) for _, cells in source.items()]
    units = {name: unit for name, (_, unit) in zip(names, measured, strict=True) if unit}
    given = (_series(name, cells) for name, (cells, _) in zip(source, measured, strict=True))
    series = dict(zip(names, given, strict=True))
    rows = _common_length(series)
    _check_order({name: cells for name, cells in source.items() if isinstance(cells, pd.Series)})
    check_shape(rows, len(series))
    labels = source.index if isinstance(source, pd.DataFrame) else range(rows)
    index = {name: cells for name, cells in _timed_index(labels).items() if name not in series}
    columns = {name: _column(cells) for name, cells in (index | series).items()}
    table = assembled(columns, labels, dates=checked_order(dates), like=like)
    categories = (
        name for name in table.columns if getattr(series.get(name), "dtype", 0) == "category"
    )
    roles = {**table.roles, **dict.fromkeys(categories, GROUP), **dict.fromkeys(index, ROW_NUMBER)}
    return table._replace(notes=(*notes, *table.notes), roles=roles, units={**table.units, **units})


def _measured(cells: Any) -> tuple[Any, str]:
    """The numbers and the unit of pint's array, column or list of quantities; else the cells."""
    if hasattr(getattr(cells, "dtype", None), "units"):  # pint-pandas
        cells = getattr(cells, "array", cells).quantity
    elif isinstance(cells, list | tuple | pd.Series) and len(cells):
        first = next(iter(cells))
        if hasattr(first, "dimensionality"):
            try:
                cells = type(first).from_list(list(cells))
            except (TypeError, ValueError, AttributeError) as error:
                raise InputError(f"A column's cells have no unit in common: {error}.") from None
    if isinstance(cells, pd.Series) or not hasattr(cells, "dimensionality"):
        return cells, ""
    return np.asarray(cells.magnitude, float), as_text(cells.units)


def _timed_index(labels: Any) -> dict[str, pd.Series]:
    """An index of dates or durations, as a column."""
    is_timed = isinstance(labels, pd.DatetimeIndex | pd.TimedeltaIndex | pd.PeriodIndex)
    return {str(labels.name or "time"): pd.Series(labels)} if is_timed else {}


def _series(name: Any, cells: Any) -> pd.Series:
    """A list, Series, or array of shape (n,) or (n, 1), as a Series."""
    if isinstance(cells, pd.Series):
        return cells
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
    return pd.Series(np.asarray(array).reshape(-1), dtype=object if array.dtype == object else None)


def _check_order(series: Mapping[Any, pd.Series]) -> None:
    """Refuse Series that pandas would pair by their labels otherwise than by their places."""
    for (name, cells), (other, rival) in pairwise(series.items()):
        if not cells.index.equals(rival.index) and set(cells.index) == set(rival.index):
            raise InputError(
                f"The Series “{name}” and “{other}” have the same row labels in different orders. "
                "To pair them by label, give pd.DataFrame(columns); by place, give their values."
            )


def _common_length(series: Mapping[str, pd.Series]) -> int:
    """The number of rows, which every column must have."""
    lengths = {name: len(cells) for name, cells in series.items()}
    if len(set(lengths.values())) > 1:
        found = listing([f"“{name}” has {length}" for name, length in lengths.items()])
        raise InputError(f"The columns differ in length: {found}. Give each one value a row.")
    return max(lengths.values(), default=0)


def _column(given: pd.Series) -> np.ndarray | Times | Column:
    """Typed numbers and times as they are, and other values read as a file's cells would be."""
    cells = _typed(given)
    if cells.dtype.kind in "biuf":
        return cells.to_numpy(dtype=float, na_value=np.nan)
    if cells.dtype.kind == "c":
        return cells.to_numpy()
    return typed_times(cells) or _as_text(cells)


def _typed(cells: pd.Series) -> pd.Series:
    """The values in the type that they share, if any."""
    try:
        return cells.infer_objects()
    except OverflowError:  # an integer beyond the floats
        return cells


def _as_text(cells: pd.Series) -> Column:
    """Values of any type, read as text."""
    column = Column()
    for start in range(0, len(cells), BATCH):
        batch = cells.iloc[start : start + BATCH]
        pairs = zip(batch, batch.isna(), strict=True)
        column.extend(["" if missing else cell_text(value) for value, missing in pairs])
    return column
