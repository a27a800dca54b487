"""A table as it was read, before a target is chosen: numeric columns, and notes on the rest."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from proged_widgets.data.limits import check_shape
from proged_widgets.data.reading.cells import cell_text
from proged_widgets.data.reading.columns import Column, settle
from proged_widgets.errors import InputError

BATCH = 20_000


class Table(NamedTuple):
    """Floats by column name, NaN where a cell has no number.

    `rejected` says why each other column is unusable. `labels` names each row in messages, as a
    `row_word`: a file's line or a DataFrame's index.
    """

    columns: dict[str, np.ndarray]
    rejected: dict[str, str]
    labels: Any
    row_word: str = "row"
    notes: tuple[str, ...] = ()


def listing(items: Sequence[Any], total: int | None = None, most: int = 8) -> str:
    """The first few items, and how many more there are."""
    more = (len(items) if total is None else total) - most
    return ", ".join(map(str, items[:most])) + (f" and {more:,} more" if more > 0 else "")


def check_names(names: Iterable[str]) -> None:
    """Refuse names that do not tell the columns apart."""
    for name, count in Counter(names).items():
        if not name.strip():
            raise InputError("A column has an empty name. Give it a name of its own.")
        if count > 1:
            raise InputError(
                f"{count} columns are named “{name}”. Give each duplicate a name of its own."
            )


def check_numeric(table: Table, name: str) -> None:
    """Refuse a column that the table has, but not as numbers."""
    if name in table.rejected:
        why = table.rejected[name]
        raise InputError(f"Column “{name}” cannot be used: {why}. Choose a numeric one.")


def rejection(column: Column) -> str:
    """Why a column that is not numeric cannot be used."""
    if not column.first_text:
        return "it is empty"
    if column.mixed_units:
        return f"its numbers are not all in one unit ({listing(column.mixed_units)})"
    return f"it holds text or dates, such as “{column.first_text[:30]}”"


def as_table(source: Any) -> Table:
    """The table of a DataFrame or a mapping of columns. A Table is returned as it is."""
    if isinstance(source, Table):
        return source
    if not isinstance(source, Mapping | pd.DataFrame):
        raise InputError(
            f"A table is a DataFrame or a mapping of names to columns, not {type(source).__name__}."
            " For a file or pasted text, use Dataset.read."
        )
    check_shape(0, len(source.keys()))
    check_names(map(str, source.keys()))
    series = {str(name): _series(name, cells) for name, cells in source.items()}
    rows = _common_length(series)
    _check_order({name: cells for name, cells in source.items() if isinstance(cells, pd.Series)})
    check_shape(rows, len(series))
    labels = source.index if isinstance(source, pd.DataFrame) else range(rows)
    return _numeric_table(series, labels)


def _series(name: Any, cells: Any) -> pd.Series:
    """A list, Series, or array of shape (n,) or (n, 1), as a Series."""
    if isinstance(cells, pd.Series):
        return cells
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


def _numeric_table(series: Mapping[str, pd.Series], labels: Any) -> Table:
    """Typed numbers as they are, and other columns read as a file's cells would be."""
    typed, spelled, rejected = {}, {}, {}
    for name, given in series.items():
        cells = _typed(given)
        if cells.dtype.kind in "biuf":
            typed[name] = cells.to_numpy(dtype=float, na_value=np.nan)
        elif cells.dtype.kind in "cmM":
            held = "complex numbers" if cells.dtype.kind == "c" else "dates or times"
            rejected[name] = f"it holds {held}"
        elif (column := _column(cells)).is_numeric():
            spelled[name] = column
        else:
            rejected[name] = rejection(column)
    values, notes = settle(spelled, None)
    values |= typed
    ordered = {name: values[name] for name in series if name in values}
    return Table(ordered, rejected, labels, notes=tuple(notes))


def _typed(cells: pd.Series) -> pd.Series:
    """The values in the type that they share, if any."""
    try:
        return cells.infer_objects()
    except OverflowError:  # an integer beyond the floats
        return cells


def _column(cells: pd.Series) -> Column:
    """Values of any type, read as text."""
    column = Column()
    for start in range(0, len(cells), BATCH):
        batch = cells.iloc[start : start + BATCH]
        pairs = zip(batch, batch.isna(), strict=True)
        column.extend(["" if missing else cell_text(value) for value, missing in pairs])
    return column
