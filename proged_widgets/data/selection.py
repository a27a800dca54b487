"""The columns and rows that are asked for, with a sentence on the rows left out."""

import unicodedata
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from proged_widgets.data.limits import MIN_ROWS
from proged_widgets.data.table import Table, check_numeric, listing
from proged_widgets.errors import InputError


def column_name(table: Table, wanted: Any, numeric: bool = True) -> str:
    """The column of that name, allowing for stray spaces and for µ typed as μ."""

    def loose(name: Any) -> str:
        return unicodedata.normalize("NFKC", str(name)).strip()

    alike = [name for name in table.shown if name == str(wanted)]
    alike = alike or [name for name in table.shown if loose(name) == loose(wanted)]
    if len(alike) != 1:
        known = listing([f"“{n}”" for n in (table.columns if numeric else table.shown)], most=20)
        kind = "numeric " * numeric
        raise InputError(f"There is no column “{wanted}”. The {kind}columns are {known}.")
    if numeric:
        check_numeric(table, alike[0])
    return alike[0]


def positions(table: Table, argument: str, given: Any) -> list[int]:
    """The positions, if they are those of rows of the table."""
    rows = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for row in rows:
        if isinstance(row, bool) or not (
            isinstance(row, Integral) and 0 <= int(row) < len(table.labels)
        ):
            raise InputError(
                f"{argument} holds {row!s:.30}. Give positions of rows, from 0 to "
                f"{len(table.labels) - 1}."
            )
    return sorted(set(map(int, rows)))


def usable_rows(
    table: Table, used: Mapping[str, np.ndarray], unwanted: list[int], fewest: int = MIN_ROWS
) -> tuple[np.ndarray, list[str]]:
    """The wanted rows that have a finite number in every used column, and notes on the others."""
    keep = np.logical_and.reduce([np.isfinite(values) for values in used.values()])
    dropped = np.flatnonzero(~keep)

    def place(row: int) -> str:
        name = next(name for name in used if not np.isfinite(used[name][row]))
        return f"{table.labels[row]} ({name})"

    note = (
        f"Left out {len(dropped):,} of {len(keep):,} rows, where a cell is blank, infinite or not "
        f"a number: {table.row_word} {listing([place(row) for row in dropped[:8]], len(dropped))}."
    )
    notes = [note] if len(dropped) else []
    if unwanted:
        keep[unwanted] = False
        labels = listing([table.labels[row] for row in unwanted])
        notes.append(f"Left out as you asked: {table.row_word} {labels}.")
    if (rows := int(keep.sum())) < fewest:
        raise InputError(
            f"The table has {rows} usable row{'s' * (rows != 1)}, too few to tell one law from "
            f"another. Give at least {fewest}. {' '.join([*table.notes, *notes])}".strip()
        )
    return np.flatnonzero(keep), notes


def check_variation(columns: dict[str, np.ndarray], target: str) -> list[str]:
    """A note on each input that never changes. Refuses data in which nothing can be discovered."""
    fixed = [name for name, values in columns.items() if values.min() == values.max()]
    if target in fixed:
        raise InputError(
            f"The target “{target}” is constant: it is {columns[target][0]:g} in every row, so "
            "there is nothing to explain. Choose a column that varies."
        )
    if len(fixed) == len(columns) - 1:
        raise InputError(
            f"Every input is constant, so none can explain “{target}”. Choose one that varies."
        )
    return [
        f"“{name}” is {columns[name][0]:g} in every row, so it acts as a constant."
        for name in fixed
    ]
