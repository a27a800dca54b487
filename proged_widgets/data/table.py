"""A table as it was read, before its columns have roles: numbers, labels, and notes on the rest."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from proged_widgets.data.limits import MAX_GROUPS
from proged_widgets.data.reading.columns import NO_VALUES, SHOWN, Column, settle
from proged_widgets.data.reading.columns import Notes as Notes
from proged_widgets.data.reading.columns import Numbers as Numbers
from proged_widgets.data.reading.times import (
    Clock,
    Clocks,
    Times,
    Unreadable,
    elapsed,
    join_dates_and_times,
    numbered_dates,
)
from proged_widgets.errors import InputError

MOST_LISTED = 8  # items that a message names before it says how many more there are
ROLES = TARGET, INPUT, ERROR_BAR, GROUP, ROW_NUMBER, UNUSED = (
    "target", "input", "error bar", "group", "row number", "unused",
)  # fmt: skip
_TOO_MANY = f"it has over {MAX_GROUPS} different values, too many for groups"

RowLabels = pd.Index | np.ndarray


class Labels(NamedTuple):
    """A column of a few different texts. `codes` has each row's place in `names`, or -1."""

    codes: np.ndarray
    names: tuple[str, ...]

    def of_rows(self, rows: np.ndarray) -> Labels:
        """The labels of only these rows, numbered in the order in which they first come."""
        codes, used = pd.factorize(self.codes[rows])
        return Labels(codes, tuple(self.names[code] for code in used))

    def crossed(self, other: Labels) -> Labels:
        """Each row's pair of these and the `other` labels, as "a / b". No label may be missing."""
        count = len(other.names)
        codes, pairs = pd.factorize(self.codes.astype(int) * count + other.codes)
        names = ((self.names[pair // count], other.names[pair % count]) for pair in pairs)
        return Labels(codes, tuple(" / ".join(filter(None, both)) for both in names))

    def texts(self) -> np.ndarray:
        """The label of each row."""
        return np.array(self.names, object)[self.codes]


class Table(NamedTuple):
    """The columns of a file or a DataFrame. Each mapping goes by the names of the columns."""

    columns: Numbers  # the numeric ones, as floats, with NaN where a cell has no number
    rejected: dict[str, str]  # why each other column is not numeric
    labels: RowLabels  # what messages call each row: a file's line, or a DataFrame's index
    shown: dict[str, Sequence[str]]  # every column in order, with its first cells if they were text
    texts: dict[str, Labels]  # the columns of text that could mark groups
    clocks: dict[str, Clock]  # how the numbers stand for times, in the columns that held times
    roles: dict[str, str]  # the roles that the file's layout or the column's type suggests
    units: dict[str, str]  # the units that are stated apart from the names
    notes: Sequence[str]
    row_word: str  # "row" or "line": the word that messages put before one of the `labels`
    runs: str | None = None  # the column of labels that was added when runs were stacked

    def only(self, names: Collection[str]) -> Table:
        """The table with only these columns."""
        parts: dict[str, Any] = {
            field: {name: part[name] for name in part if name in names}
            for field, part in self._asdict().items()
            if isinstance(part, dict)
        }
        return self._replace(**parts)

    def in_runs(self, names: Iterable[object], lengths: Iterable[int]) -> Table:
        """The table with a column that marks runs, which have these names and numbers of rows."""
        labels = tuple(distinct_names([*map(str, names)], []))
        runs = Labels(np.repeat(range(len(labels)), [*lengths]), labels)
        name = free_name("run", self.shown)
        why = _TOO_MANY if len(labels) > MAX_GROUPS else "it only tells runs apart"
        return self._replace(
            runs=name,
            texts=self.texts | {name: runs},
            rejected=self.rejected | {name: why},
            shown={name: runs.texts()[:SHOWN].tolist()} | self.shown,
        )


def listing(items: Iterable[object], total: int = 0, most: int = MOST_LISTED) -> str:
    """The first few items with commas between them, and how many more there are.

    Give the `total` number if `items` has only the first few.
    """
    texts = [*map(str, items)]
    more = (total or len(texts)) - most
    return ", ".join(texts[:most]) + (f" and {more:,} more" if more > 0 else "")


def quoted(names: Iterable[str], most: int = MOST_LISTED) -> str:
    """The first few names, each in quotation marks, and how many more there are."""
    return listing(map("“{}”".format, names), most=most)


def plural(noun: str, count: int) -> str:
    """The noun with an "s", unless the count is 1."""
    return noun if count == 1 else f"{noun}s"


def on_one_line(text: str) -> str:
    """The text with a space in place of each line break or other invisible sign."""
    return "".join(sign if sign.isprintable() else " " for sign in text)


def counted(count: int, noun: str) -> str:
    """Words such as "1 row" or "2,000 rows"."""
    return f"{count:,} {plural(noun, count)}"


def free_name(name: str, taken: Collection[str]) -> str:
    """The name, with _ added until it is not taken."""
    while name in taken:
        name += "_"
    return name


def distinct_names(names: list[str], notes: Notes) -> list[str]:
    """The names, with _2, _3... after repeated ones. If there are any, a note is added."""
    distinct: list[str] = []
    for at, name in enumerate(names):
        earlier = names[:at].count(name)
        distinct.append(free_name(f"{name}_{earlier + 1}", names + distinct) if earlier else name)
    if renamed := [name for name in distinct if name not in names]:
        notes.append(f"Repeated names were numbered: {quoted(renamed)}.")
    return distinct


def are_row_numbers(values: np.ndarray | None) -> bool:
    """Whether the values are whole, not negative and all different, and most rows have one."""
    if values is None or 2 * len(known := values[np.isfinite(values)]) <= len(values):
        return False
    return bool(known.min() >= 0 and not (known % 1).any() and np.diff(np.sort(known)).all())


def as_list(given: object) -> list:
    """An argument that may be one value or several, as a list. A string is one value."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def column_name(table: Table, wanted: object, numeric: bool = True) -> str:
    """The exact name of the column that a user asks for, allowing for stray spaces and µ for μ.

    A column that is not there is refused, and so is one without numbers if it must be `numeric`.
    """

    def loose(name: object) -> str:
        return unicodedata.normalize("NFKC", str(name)).strip()

    name = str(wanted)
    if name not in table.shown:
        alike = [other for other in table.shown if loose(other) == loose(name)]
        if len(alike) != 1:
            known = quoted(table.columns if numeric else table.shown, most=20)
            kind = "numeric columns" if numeric else "columns"
            raise InputError(f"There is no column “{name}”. The {kind} are {known}.")
        [name] = alike
    if numeric:
        check_numeric(table, name)
    return name


def check_numeric(table: Table, name: str) -> None:
    """Refuse a column that the table has, but not as numbers."""
    if name in table.rejected:
        why = table.rejected[name]
        raise InputError(f"Column “{name}” cannot be used: {why}. Give numbers or times.")


def labels_of(table: Table, name: str, most: int = MAX_GROUPS) -> Labels:
    """A column's values as the labels of groups. Over `most` different values are refused."""
    why = f"it has over {most if name in table.columns else MAX_GROUPS:,} different values"
    if name in table.texts:
        if len(table.texts[name].names) <= most:
            return table.texts[name]
    elif name in table.columns:
        codes, values = pd.factorize(table.columns[name])
        if len(values) <= most:
            write = table.clocks[name].label if name in table.clocks else "{:.15g}".format
            return Labels(codes, tuple(map(write, values)))
    elif not any(table.shown[name]):
        why = table.rejected[name]
    raise InputError(
        f"“{name}” cannot be the group: {why}. "
        "Choose a column that has one label for all the rows of a run."
    )


def assembled(
    given: Mapping[str, np.ndarray | Times | Column],
    labels: RowLabels,
    notes: Notes,
    dates: str | None,
    like: Clocks,
    decimal: str | None = None,
    delimiter: str = "",
) -> Table:
    """The table of these columns, whose rows have these `labels`. It adds to `notes`.

    `dates` and `decimal` are the options of `Dataset.read`. `like` has the clocks that some
    columns must be counted on. `delimiter` is the sign between the cells of a text file, whose rows
    are called lines. The bars in cells such as 1.23 ± 0.04 get a column of their own.
    """
    columns = {}
    for name, column in given.items():
        columns[name] = column
        if isinstance(column, Column) and column.bars and column.is_numeric():
            columns[free_name(f"{name} ±", given)] = column.bars
    numeric = {n: one for n, one in columns.items() if isinstance(one, Column) and one.is_numeric()}
    values = settle(numeric, decimal, delimiter, notes)
    rejected = dict.fromkeys(columns, "it holds complex numbers")  # unless another reason is found
    units = {name: column.unit for name, column in numeric.items() if column.unit}
    table = Table(
        {},
        rejected,
        labels,
        dict.fromkeys(columns, ()),
        {},
        {},
        {},
        units,
        notes,
        "line" if delimiter else "row",
    )
    times = {}
    for name, column in columns.items():
        if isinstance(column, Times):
            times[name] = column
        elif isinstance(column, Column):
            table.shown[name] = column.first_cells
            if name not in numeric:
                rejected[name] = column.rejection()
                _add_labels(table, name, column)
                if column.holds_times():
                    times[name] = column.times.times(column.rows)
            elif column.uncalculated:
                why = NO_VALUES.replace("its", "the", 1)
                notes.append(f"In {column.uncalculated:,} cells of “{name}”, {why}.")
        elif column.dtype == float:
            values[name] = column
        clock = like.get(name)
        may_be_dates = clock.spelling == "numbers" if clock else name not in like
        if name in values and may_be_dates and (found := numbered_dates(name, values[name])):
            times[name] = found
            del values[name]
    rejected |= join_dates_and_times(times)
    for name, own in times.items():
        try:
            values[name], table.clocks[name] = elapsed(name, own, dates, like.get(name))
        except Unreadable as reason:
            rejected[name] = str(reason)
    for name in columns:
        if name in values:
            table.columns[name] = values[name]
            del rejected[name]
    return table


def _add_labels(table: Table, name: str, column: Column) -> None:
    """Enter a column of text among those that could mark groups, if it has few different texts.

    If each text stands only once, as in merged cells, it labels the blank rows below it too.
    """
    if column.codes is None:
        table.rejected[name] += f", and {_TOO_MANY}"
    elif column.codes and not column.uncalculated:
        codes = np.concatenate(column.codes)
        if codes[0] >= 0 and 1 < np.sum(codes >= 0) == len(column.labels) <= len(codes) / 2:
            codes = np.maximum.accumulate(codes)
            table.roles[name] = GROUP
        table.texts[name] = Labels(codes, tuple(column.labels))
