"""The choice of a table's target, inputs and rows, with a sentence on everything left out."""

import unicodedata
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from proged_widgets.data.limits import MIN_ROWS
from proged_widgets.data.table import Table, check_numeric, listing
from proged_widgets.errors import InputError


def usual_columns(table: Table) -> list[str]:
    """The columns used unless others are asked for: all but those that are mostly blank."""
    counts = {name: np.isfinite(values).sum() for name, values in table.columns.items()}
    return [name for name, count in counts.items() if 2 * count >= max(counts.values())]


def choose_columns(table: Table, target: Any, inputs: Any) -> tuple[str, tuple[str, ...]]:
    """The target (by default the last column) and the inputs (by default all the others)."""
    usual = usual_columns(table)
    if not usual:
        raise InputError(
            "The table has no numeric column. Give it columns of numbers, one row for each "
            f"measurement. {' '.join(_rejections(table))}".strip()
        )
    target = usual[-1] if target is None else column_name(table, target)
    if inputs is None:
        inputs = [name for name in usual if name != target]
    inputs = inputs if isinstance(inputs, Iterable) and not isinstance(inputs, str) else [inputs]
    names = tuple(dict.fromkeys(column_name(table, name) for name in inputs))
    if target in names:
        raise InputError(f"“{target}” is both the target and an input. Take it out of the inputs.")
    if not names:
        raise InputError(
            f"There is no input to explain “{target}” with. Choose or add a second numeric column. "
            f"{' '.join(_rejections(table))}".strip()
        )
    return target, names


def column_name(table: Table, wanted: Any) -> str:
    """The numeric column of that name, allowing for stray spaces and for µ typed as μ."""

    def loose(name: Any) -> str:
        return unicodedata.normalize("NFKC", str(name)).strip()

    check_numeric(table, str(wanted))
    if str(wanted) in table.columns:
        return str(wanted)
    alike = [name for name in table.columns if loose(name) == loose(wanted)]
    if len(alike) != 1:
        known = listing([f"“{name}”" for name in table.columns], most=20)
        raise InputError(f"There is no column “{wanted}”. The numeric columns are {known}.")
    return alike[0]


def _rejections(table: Table) -> list[str]:
    """A sentence for each column that is not numeric."""
    return [f"Left out the column “{name}”: {why}." for name, why in table.rejected.items()]


def column_notes(table: Table, used: Sequence[str]) -> list[str]:
    """A sentence for each column that was left out without the user's asking."""
    kept = {*used, *usual_columns(table)}
    sparse = [name for name in table.columns if name not in kept]
    return _rejections(table) + [f"Left out the column “{n}”: it is mostly blank." for n in sparse]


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
    table: Table, used: Sequence[str], unwanted: list[int]
) -> tuple[np.ndarray, list[str]]:
    """The wanted rows that have a finite number in every used column, and notes on the others."""
    keep = np.logical_and.reduce([np.isfinite(table.columns[name]) for name in used])
    dropped = np.flatnonzero(~keep)

    def place(row: int) -> str:
        name = next(name for name in used if not np.isfinite(table.columns[name][row]))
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
    if (rows := int(keep.sum())) < MIN_ROWS:
        raise InputError(
            f"The table has {rows} usable row{'s' * (rows != 1)}, too few to tell one law from "
            f"another. Give at least {MIN_ROWS}. {' '.join([*table.notes, *notes])}".strip()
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
