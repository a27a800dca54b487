"""A table as it was read, before its columns have roles: numbers, labels, and notes on the rest."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.data.reading.columns import Column, settle
from proged_widgets.data.reading.times import Clock, Times, numbered_dates, settle_times
from proged_widgets.errors import InputError

BATCH = 20_000
ROLES = TARGET, INPUT, ERROR_BAR, GROUP, ROW_NUMBER, UNUSED = (
    "target", "input", "error bar", "group", "row number", "unused",
)  # fmt: skip
SIDE_BY_SIDE = "Choose the columns of one run, or put the runs one below the other."
NO_VALUES = (
    "its formulas have no stored values. Open the workbook in a spreadsheet program and save it, "
    "so that they are calculated"
)


class Labels(NamedTuple):
    """A column of a few different texts. `codes` has each row's place in `names`, or -1."""

    codes: np.ndarray
    names: tuple[str, ...]


class Table(NamedTuple):
    """Floats by column name, NaN where a cell has no number.

    `rejected` says why each other column is not numeric. `labels` names each row in messages, as a
    `row_word`: a file's line or a DataFrame's index. `shown` has every column in order, with the
    first cells of those that were text. `texts` has the columns that could mark groups, `clocks`
    those that count time, and `roles` those whose place in a file suggests a role. `units` are
    those that are stated apart from the names.
    """

    columns: dict[str, np.ndarray]
    rejected: dict[str, str]
    labels: Any
    shown: Mapping[str, Sequence[str]]
    row_word: str = "row"
    notes: tuple[str, ...] = ()
    texts: Mapping[str, Labels] = {}
    clocks: Mapping[str, Clock] = {}
    roles: Mapping[str, str] = {}
    units: Mapping[str, str] = {}


def listing(items: Sequence[Any], total: int | None = None, most: int = 8) -> str:
    """The first few items, and how many more there are."""
    more = (len(items) if total is None else total) - most
    return ", ".join(map(str, items[:most])) + (f" and {more:,} more" if more > 0 else "")


def free_name(name: str, taken: Collection[str]) -> str:
    """The name, lengthened until it is not taken."""
    while name in taken:
        name += "_"
    return name


def distinct_names(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """The names, with _2, _3... after repeated ones, and a note if there are any."""
    distinct: list[str] = []
    for at, name in enumerate(names):
        earlier = names[:at].count(name)
        distinct += [free_name(f"{name}_{earlier + 1}", [*names, *distinct]) if earlier else name]
    renamed = [f"“{new}”" for new, old in zip(distinct, names, strict=True) if new != old]
    note = f"Repeated names were numbered: {listing(renamed)}."
    if len(renamed) > 1:
        note += f" They may be runs side by side. {SIDE_BY_SIDE}"
    return distinct, [note] * bool(renamed)


def are_labels(values: np.ndarray | None) -> bool:
    """Whether these are whole numbers that all differ, as those of rows are. Few may be missing."""
    if values is None or 2 * len(known := values[np.isfinite(values)]) <= len(values):
        return False
    return bool(known.min() >= 0 and not (known % 1).any() and np.diff(np.sort(known)).all())


def check_numeric(table: Table, name: str) -> None:
    """Refuse a column that the table has, but not as numbers."""
    if name in table.rejected:
        why = table.rejected[name]
        raise InputError(f"Column “{name}” cannot be used: {why}. Give numbers or times.")


def assembled(
    given: Mapping[str, np.ndarray | Times | Column],
    labels: Any,
    *,
    decimal: str | None = None,
    delimiter: str = "",
    dates: str | None = None,
    like: Mapping[str, Clock | None] | None = None,
) -> Table:
    """The table of these columns. The bars in cells such as 1.23 ± 0.04 get their own column."""
    columns = dict[str, np.ndarray | Times | Column]()
    like = like or {}
    for name, column in given.items():
        columns[name] = column
        if isinstance(column, Column) and column.bars and column.is_numeric():
            columns[free_name(f"{name} ±", given)] = column.bars
    written = {name: column for name, column in columns.items() if isinstance(column, Column)}
    numeric = {name: column for name, column in written.items() if column.is_numeric()}
    values, notes = settle(numeric, decimal, delimiter)
    values |= {n: c for n, c in columns.items() if isinstance(c, np.ndarray) and c.dtype == float}
    found = {n: _times(n, values.get(n, column), like) for n, column in columns.items()}
    times = {name: one for name, one in found.items() if one}
    known = {name: clock for name, clock in like.items() if clock}
    counted, clocks, unread = settle_times(times, dates, known)
    values = {name: one for name, one in values.items() if name not in times} | counted
    rejected = {n: unread.get(n) or _rejection(c) for n, c in columns.items() if n not in values}
    notes += [
        f"In {column.uncalculated:,} cells of “{name}”, {NO_VALUES.replace('its', 'the', 1)}."
        for name, column in numeric.items()
        if column.uncalculated
    ]
    texts = {
        name: Labels(np.concatenate(column.codes), tuple(column.labels))
        for name, column in written.items()
        if name not in numeric and column.codes and not column.uncalculated
    }
    headed = {name: filled for name in texts if (filled := _filled_down(texts[name]))}
    shown = {name: written[name].first_cells if name in written else () for name in columns}
    ordered = {name: values[name] for name in columns if name in values}
    roles = dict.fromkeys(headed, GROUP)
    units = {name: column.unit for name, column in numeric.items() if column.unit}
    return Table(
        ordered, rejected, labels, shown, "row", tuple(notes), texts | headed, clocks, roles, units
    )


def _filled_down(labels: Labels) -> Labels | None:
    """A label for every row, if each stands only in its first row, as in merged cells."""
    written = labels.codes[labels.codes >= 0]
    if labels.codes[0] < 0 or not 1 < len(written) == len(labels.names) <= len(labels.codes) / 2:
        return None
    return labels._replace(codes=np.maximum.accumulate(labels.codes))


def _times(
    name: str, column: np.ndarray | Times | Column, like: Mapping[str, Clock | None]
) -> Times | None:
    """The times that a column holds, if it does. Numbers are dates only as they were before."""
    if isinstance(column, Column):
        return column.times.times(column.rows) if column.holds_times() else None
    if isinstance(column, Times):
        return column
    may_be_dates = name not in like or ((clock := like[name]) and clock.spelling == "numbers")
    return numbered_dates(name, column) if may_be_dates and column.dtype == float else None


def _rejection(column: np.ndarray | Times | Column) -> str:
    """Why a column that is not numeric cannot be used."""
    if not isinstance(column, Column):
        return "it holds complex numbers"
    if column.uncalculated:
        return NO_VALUES
    if not column.first_text:
        return "it is empty"
    if column.mixed_units:
        return f"its numbers are not all in one unit ({listing(column.mixed_units)})"
    return f"it holds text, such as “{column.first_text[:30]}”"
