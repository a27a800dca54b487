"""Wide tables: replicates that stand side by side are found, and stacked one below the other."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from proged_widgets.data.limits import MAX_COLUMNS, check_shape
from proged_widgets.data.reading.times import UNITS
from proged_widgets.data.roles import not_measured, time_columns
from proged_widgets.data.table import (
    Labels,
    Notes,
    Table,
    as_list,
    column_name,
    counted,
    free_name,
    quoted,
)
from proged_widgets.errors import InputError
from proged_widgets.units.names import stem_and_unit

# These are choices, not tuned. Columns look like replicates if each has at least this correlation
# with the first, and their spreads differ by less than this factor.
_ALIKE, _SPREADS = 0.8, 5
_FEWEST_IN_A_ROW = 5  # rising numbers that make a row look like a variable
_COMPARED_ROWS = 1000  # at most

# Patterns for the label that tells replicates apart, such as "Run 2", "B7" or the 1 in "y1".
# A match of _RUN always means a replicate. A match of the other two may mean something else.
_RUN = re.compile(
    r"(?<![a-z])(?:(?:run|trial|rep(?:licate)?|well|data set)[ _.#-]*(?:[a-p]?\d+|(?<=\W|_)[a-z]\b)"
    r"|latest)",
    re.IGNORECASE,
)
_WELL = re.compile(r"(?<![^\W_])[A-P]\d\d?(?![^\W_])")
# The last number in a name, unless it is inside the brackets of a unit.
_NUMBER = re.compile(r"[ _.#-]?\d+(?!\d|[^(\[]*[)\]])(?=\D*(?:[(\[].*)?$)")
_NO_WELL = re.compile(r"[Q-Z]\d+\b")  # In a table that has V1, I1 is a current and not a well.

Stacks = dict[str, list[str]]  # the name of each new column, and the columns that are stacked in it


def arranged(table: Table, stack: object, measured: object, *others: object) -> Table:
    """The table with one row for each measurement, and with no more columns than the limit.

    `stack` is the user's argument of that name. `measured` is the argument that names the target or
    the states, and the `others` may name further columns. Of a very wide table, only the named
    columns are kept, together with the first column and the first column of times.
    """
    if stack is not None and stack is not False:
        table = _stacked(table, stack)
    elif not any(name in table.shown for name in _names_in(measured)):
        _check_not_transposed(table)
    if len(table.shown) <= MAX_COLUMNS:
        return table
    named = [column_name(table, name) for name in _names_in(measured)]
    if not named:
        raise InputError(
            f"The table has {len(table.shown):,} columns, and the limit is {MAX_COLUMNS}. Name the "
            "columns to use: the states, or the target and the inputs. If they are replicates side "
            "by side, stack them."
        )
    kept = {*named, *_names_in(others), *time_columns(table)[:1], next(iter(table.shown))}
    note = f"The table has {len(table.shown):,} columns, so most were left out."
    return table.only(kept)._replace(notes=[*table.notes, note])


def _names_in(argument: Any) -> list[str]:
    """The values in an argument, which may be a list or a mapping, as names of columns."""
    if isinstance(argument, Mapping):
        argument = [*argument.values()]
    if isinstance(argument, list | tuple | pd.Index):
        return [*chain.from_iterable(map(_names_in, argument))]
    return [] if argument is None else [str(argument)]


def _check_not_transposed(table: Table) -> None:
    """Refuse a table whose first column holds names, and whose top row holds rising numbers."""
    if len(table.columns) < _FEWEST_IN_A_ROW or next(iter(table.shown)) in table.columns:
        return
    top = pd.to_numeric(pd.Series([*table.columns]), errors="coerce")
    if all(re.fullmatch(r"x\d+", name) for name in table.shown):  # The file has no header.
        top = pd.Series([values[0] for values in table.columns.values()])
    if top.is_monotonic_increasing and top.nunique() >= _FEWEST_IN_A_ROW:
        raise InputError(
            "The table seems to have its variables in rows, with their names in the first column. "
            "Transpose it, so that each variable is a column."
        )


def side_by_side(table: Table) -> Stacks:
    """The columns that seem to be replicates side by side, by their names or by their values."""
    stacks, is_sure = _likeliest_stacks(table)
    if is_sure or all(_look_alike(table, names) for names in stacks.values()):
        return stacks
    return {}


def stacking_hint(table: Table, in_use: Collection[str]) -> Notes:
    """A note, if several of the columns that are `in_use` seem to be replicates side by side."""
    if table.runs or len(in_use) < 2:
        return []
    for names in side_by_side(table).values():
        if len({*names} & {*in_use}) > 1:
            return [
                f"{quoted(names, most=3)} may be runs side by side, but are read as different "
                "variables. To make them runs of one law, stack them (stack=True, or --stack)."
            ]
    return []


def _likeliest_stacks(table: Table) -> tuple[Stacks, bool]:
    """The columns to stack by default, and whether their names surely mean replicates.

    They are the largest sets of columns whose names differ only in a label such as "2" or "B7". If
    there is no such set, they are all measured columns except the times, or else except the first.
    """
    for pattern in (_RUN, _WELL, _NUMBER):
        stacks = defaultdict(list)
        for name in table.columns:
            is_repeated = f"{name}_2" in table.columns or f"{name}.1" in table.columns
            if is_repeated or pattern.search(name):
                stacks[" ".join(pattern.sub("", name, 1).split()).strip(" _.:-")].append(name)
        if pattern is _WELL and any(map(_NO_WELL.match, table.columns)):
            continue
        size = max(map(len, stacks.values()), default=0)
        if 1 < size < len(table.columns):
            largest = {
                stem if stem[:1].isalpha() else f"value {stem}".strip(): names
                for stem, names in stacks.items()
                if len(names) == size
            }
            return largest, pattern is _RUN or (pattern is _WELL and size > 2)
    aside = not_measured(table, {}, infers_group=True)
    names = [name for name in table.columns if name not in aside]
    shared = time_columns(table) or names[:1]
    names = [name for name in names if name not in shared]
    return {"value": names} if len(names) > 2 else {}, False


@np.errstate(all="ignore")
def _look_alike(table: Table, names: list[str]) -> bool:
    """Whether these columns rise and fall together, and by similar amounts."""
    step = 1 + len(table.labels) // _COMPARED_ROWS
    rows = np.transpose([table.columns[name][::step] for name in names])
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < _FEWEST_IN_A_ROW:
        return False
    spreads = rows.std(axis=0)
    return np.corrcoef(rows.T)[0].min() > _ALIKE and spreads.max() < _SPREADS * spreads.min()


def _stacked(table: Table, stack: object) -> Table:
    """The table in which the columns that the argument `stack` names stand one below the other.

    Replicates that `stack` does not name are dropped. All other columns are repeated for each run.
    """
    likely = _likeliest_stacks(table)[0]
    found = likely if len(likely) > 1 else side_by_side(table)
    stacks = _asked_stacks(table, stack, likely)
    runs = next(iter(stacks.values()))
    gone = {*chain(*stacks.values())}
    gone.update(*(names for names in found.values() if gone & {*names}))
    rest = table.only(table.shown.keys() - gone)
    check_shape(len(runs) * len(table.labels), len(rest.shown) + len(stacks))
    rows = np.tile(np.arange(len(table.labels)), len(runs))
    notes = [*table.notes]
    long = rest._replace(
        columns={name: values[rows] for name, values in rest.columns.items()},
        texts={name: Labels(own.codes[rows], own.names) for name, own in rest.texts.items()},
        labels=table.labels[rows],
        notes=notes,
    )
    for wanted, names in stacks.items():
        name = free_name(wanted, long.shown)
        units = {_unit(table, one) for one in names}
        if len(units) > 1:
            raise InputError(f"{quoted(names)} differ in their units. Stack columns of one unit.")
        long.columns[name] = np.concatenate([table.columns[one] for one in names])
        long.shown[name] = ()
        if clock := table.clocks.get(names[0]):
            long.clocks[name] = clock
            # Each column of times has its own origin. The stacked one counts from the first.
            shifts = [table.clocks.get(one, clock).origin - clock.origin for one in names]
            long.columns[name] += np.repeat(shifts, len(table.labels)) / UNITS[clock.unit]
        if unit := units.pop():
            long.units[name] = unit
        notes.append(
            f"Stacked {counted(len(names), 'column')} as “{name}”: {quoted(names, most=3)}."
        )
    labels = runs if len(stacks) == 1 else range(1, len(runs) + 1)
    return long.in_runs(labels, [len(table.labels)] * len(runs))


def _unit(table: Table, name: str) -> str:
    """The unit of a column, as its times, the table or its name give it; or ""."""
    if name in table.clocks:
        return table.clocks[name].unit
    return table.units.get(name) or stem_and_unit(name, table.shown)[1]


def _asked_stacks(table: Table, stack: object, likely: Stacks) -> Stacks:
    """The user's argument `stack`, as a mapping from each new column to the columns in it.

    True means the `likely` stacks. A list also selects the other columns of those stacks that have
    the same labels: y1 and y2 select t1 and t2 too.
    """
    if stack is True:
        stack = likely
    elif not isinstance(stack, Mapping):
        names = [column_name(table, name) for name in as_list(stack)]
        places = {name: at for own in likely.values() for at, name in enumerate(own)}
        stack = {"value": names}
        if places.keys() >= {*names}:
            stack = {stem: [own[places[name]] for name in names] for stem, own in likely.items()}
    stacks = {
        str(name): [*dict.fromkeys(column_name(table, one) for one in as_list(names))]
        for name, names in stack.items()
    }
    if len(sizes := {*map(len, stacks.values())}) != 1 or 0 in sizes:
        raise InputError(
            'Name the columns to stack, as in stack=["a", "b"]. For several variables, give as '
            'many for each, as in stack={"t": ["t1", "t2"], "y": ["y1", "y2"]}.'
        )
    return stacks
