"""A time base that an instrument states once, as a start and an increment."""

import re
from typing import NamedTuple

import numpy as np

from proged_widgets.data.limits import MAX_COLUMNS
from proged_widgets.data.reading.cells import read_number
from proged_widgets.data.reading.delimited import Row
from proged_widgets.data.table import ROW_NUMBER, Table, free_name

_LABELS = {
    "start": re.compile(r"(?:x|time)? ?(?:start|origin|zero)|start time|[tx]0|horizontal offset"),
    "step": re.compile(
        r"(?:x|t|time)? ?inc(?:r|rement)?|delta ?[tx]|dt|time step"
        r"|sampl(?:e|ing) (?:interval|period)"
    ),
}
_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
_LOOKED_AT = 60  # rows


class TimeBase(NamedTuple):
    """The time of the first sample, and that from each to the next."""

    start: float
    step: float


def find_time_base(head: list[Row]) -> tuple[TimeBase | None, list[Row]]:
    """The time base, and the rows without the columns that only state it."""
    stated: dict[str, float] = {}
    rows = list(head)
    for at, row in enumerate(head[:_LOOKED_AT]):
        below, later = ((head[n].cells if n < len(head) else []) for n in (at + 1, at + 2))
        for place, cell in reversed(list(enumerate(row.cells[:MAX_COLUMNS]))):
            label, sign, value = (re.split("([=:])", cell, maxsplit=1) + ["", ""])[:3]
            label = re.sub(r"\(s\)|\[s\]|[_\s]+", " ", label.lower()).strip("# ")
            part = next((part for part in _LABELS if _LABELS[part].fullmatch(label)), None)
            if part is None:
                continue
            is_column = place > 0 and not "".join(later[place:]).strip()
            beside = [value, *row.cells[place + 1 :][:1] * (place == 0)]
            found = [*beside, *below[place : place + 1] * (is_column and not sign)]
            if seconds := [s for s in map(_seconds, found) if s is not None]:
                stated.setdefault(part, seconds[0])
                for line in range(at, min(at + 2 - bool(sign), len(rows)) if is_column else 0):
                    rows[line] = rows[line]._replace(cells=rows[line].cells[:place] or [""])
    if not 0 < stated.get("step", 0) < np.inf or not np.isfinite(stated.get("start", 0)):
        return None, head
    return TimeBase(stated.get("start", 0.0), stated["step"]), rows


def _seconds(cell: str) -> float | None:
    number = read_number(cell)
    return number.value * _SECONDS[number.unit] if number and number.unit in _SECONDS else None


@np.errstate(all="ignore")
def with_time(table: Table, base: TimeBase) -> Table:
    """The table with a column of times, unless it has its own."""
    steps = {name: np.diff(values[:50]) for name, values in table.columns.items()}
    counter = next((name for name in steps if len(steps[name]) and (steps[name] == 1).all()), None)
    rising = (len(one) > 1 and one.min() > 0.9 * one.max() > 0 for one in steps.values())
    if counter is None and (table.clocks or any(rising)):
        return table
    lines = np.asarray(table.labels, float)
    first = table.columns[counter][0] if counter else lines[:1]
    samples = table.columns[counter] - (first == 1) if counter else lines - first
    name = free_name("time", table.shown)
    note = (
        f"“{name}” is the file's start, {base.start:g}, plus its increment, {base.step:g}, "
        "times the sample's number."
    )
    return table._replace(
        columns={name: base.start + base.step * samples, **table.columns},
        shown={name: (), **table.shown},
        roles={**table.roles, **({counter: ROW_NUMBER} if counter else {})},
        notes=(*table.notes, note),
    )
