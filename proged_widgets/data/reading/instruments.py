"""Files that instruments write: JCAMP-DX spectra, LabVIEW's files and oscilloscopes' records.

A spectrum is read only if its points are plain numbers. Any other is refused, and never half read.
"""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NoReturn

import numpy as np

from proged_widgets.data.limits import MAX_COLUMNS, check_shape
from proged_widgets.data.reading.cells import Number, cell_text, read_number
from proged_widgets.data.reading.delimited import SPACES, Row
from proged_widgets.data.table import ROW_NUMBER, Notes, Table, assembled, distinct_names, free_name
from proged_widgets.errors import InputError
from proged_widgets.units.words import meaning

JCAMP_MARK = re.compile(r"\ufeff?\s*##\s*(?:TITLE|JCAMP.?DX)\s*=", re.IGNORECASE)
LABVIEW_MARK = b"LabVIEW Measurement"
_PAIRS, _SERIES = "(XY..XY)", "(X++(Y..Y))"
_TABLES = ("XYDATA", "XYPOINTS", "PEAKTABLE")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]\d+)?|\?")

_LABEL = re.compile(
    r"(?P<start>(?:x|time)? ?(?:start|origin|zero)|start time|[tx]0|horizontal offset)"
    r"|(?P<step>(?:x|t|time)? ?inc(?:r|rement)?|delta ?[tx]|dt|time step"
    r"|sampl(?:e|ing) (?:interval|period))"
)
_TIME_UNITS = ("", "s", "ms", "us", "μs", "ns", "ps")
# These are choices, not tuned.
_LOOKED_AT = 60  # rows in which a start and an increment are looked for
_STEPS_SEEN = 50  # values of a column, which show whether it rises evenly
_LONGEST_NAME = 60  # characters of a spectrum's unit that name its column
_EVEN = 0.9  # of its largest step, which each step of a column of times exceeds
_STEPS_OFF = 1.5  # by which the x that begins a line of a spectrum may miss its place


@np.errstate(all="ignore")
def jcamp_table(lines: Iterable[str]) -> Table:
    """The points of a JCAMP-DX spectrum, with the file's factors applied and its counts checked."""
    fields, rows = _records(lines)
    form = next((fields[name].replace(" ", "").upper() for name in _TABLES if name in fields), "")
    if "NTUPLES" in fields or form not in (_PAIRS, _SERIES) or not rows:
        _refuse("holds no single table of x and y")

    def stated(label: str, default: float) -> float:
        """The number in a field of the file, or the default if the field is absent."""
        try:
            value = float(fields.get(label, "").replace(",", ".") or default)
        except ValueError:
            _refuse(f"has no number for {label}")
        return value if math.isfinite(value) else math.nan

    numbers = np.concatenate(list(rows.values()))
    sizes = np.array([*map(len, rows.values())])
    if form == _PAIRS:
        for line, pairs in rows.items():
            if len(pairs) % 2:
                _refuse(f"has an x without its y on line {line}")
        counts = sizes // 2
        x = numbers[::2] * stated("XFACTOR", 1)
        y = numbers[1::2]
    else:  # Evenly spaced points. Each line begins with the x of its first, as a check.
        counts = sizes - 1
        starts = sizes.cumsum() - sizes
        y = np.delete(numbers, starts)
        if (steps := len(y) - 1) < 1:
            _refuse("holds too few points")
        checks = numbers[starts] * stated("XFACTOR", 1)
        places = counts.cumsum() - counts
        first = stated("FIRSTX", checks[0])
        step = stated("DELTAX", (checks[-1] - checks[0]) / places[-1])
        step = (stated("LASTX", first + step * steps) - first) / steps
        if not (abs(first + step * places - checks) <= _STEPS_OFF * abs(step)).all():
            _refuse("has lines whose x does not agree with its spacing")
        x = first + step * np.arange(len(y))
    if (points := stated("NPOINTS", len(y))) != len(y):
        _refuse(f"states {points:g} points but holds {len(y):,}")
    notes: Notes = []
    units = [fields.get(f"{axis}UNITS", "")[:_LONGEST_NAME] or axis.lower() for axis in "XY"]
    columns = dict(zip(distinct_names(units, notes), (x, y * stated("YFACTOR", 1)), strict=True))
    notes.append("Read as a JCAMP-DX spectrum. The columns are named after its units.")
    labels = np.repeat(list(rows), counts)
    return assembled(columns, labels, notes, None, dict.fromkeys(columns), delimiter=SPACES)


def _records(lines: Iterable[str]) -> tuple[dict[str, str], dict[int, np.ndarray]]:
    """The labelled fields of a JCAMP-DX file, and the numbers on each line of its table."""
    fields: dict[str, str] = {}
    rows: dict[int, np.ndarray] = {}
    label = ""
    count = 0
    for line, whole in enumerate(lines, 1):
        text = whole.partition("$$")[0].strip("\ufeff\x1a \t\r\n")
        if text.startswith("##"):
            label, _, value = text[2:].partition("=")
            label = re.sub(r"[\s/_-]", "", label).upper()
            if label in _TABLES and rows:
                _refuse("holds several spectra or tables")
            fields[label] = value.strip()
        elif text and label in _TABLES:
            if _NUMBER.sub("", text).strip(" ,;\t"):
                _refuse(f"has compressed or unreadable values on line {line}")
            numbers = [number.replace("?", "nan") for number in _NUMBER.findall(text)]
            count += len(numbers)
            check_shape(count // 2, 2)
            if numbers:
                rows[line] = np.array(numbers, float)
    return fields, rows


def _refuse(fault: str) -> NoReturn:
    """Refuse a JCAMP-DX file. `fault` completes the sentence "This file ..."."""
    raise InputError(
        f"This JCAMP-DX file {fault}, so it is not read. Export the spectrum as CSV, or as "
        "uncompressed JCAMP-DX."
    )


def labview_rows(rows: Iterable[Row], units: dict[int, str]) -> Iterator[Row]:
    """The names and the measurements in a LabVIEW file, without the settings above each segment.

    The columns' units are put into `units`. If the first column is empty, it is filled in from the
    segment's start and increment.
    """
    settings: dict[str, Number | None] = {}
    sample = 0
    for row in rows:
        label, *cells = row.cells
        if label == "Y_Unit_Label":
            units.update(enumerate(cells, 1))
        elif label == "X_Value":
            sample = 0
            yield row
        elif re.match(r"[A-Za-z*]", label):
            settings[label] = read_number("".join(cells[:1]))
        else:
            if not label and (start := settings.get("X0")) and (step := settings.get("Delta_X")):
                label = cell_text(start.value + sample * step.value)
            sample += 1
            yield row._replace(cells=[label, *cells])


def find_time_base(head: list[Row]) -> tuple[tuple[float, float] | None, list[Row]]:
    """The time of the first sample and the step to the next, if a file's first rows state them.

    The rows are returned too, without the columns that only state these.
    """
    stated: dict[str | None, float] = {}
    rows = list(head)
    cells = [row.cells for row in head] + [[], []]
    for at, row in enumerate(head[:_LOOKED_AT]):
        for place, cell in reversed(list(enumerate(row.cells[:MAX_COLUMNS]))):
            label, *value = re.split("[=:]", cell, maxsplit=1)
            label = re.sub(r"\(s\)|\[s\]|[_\s]+", " ", label.lower()).strip("# ")
            if not (part := _LABEL.fullmatch(label)):
                continue
            # The number is in the label's own cell, beside it, or below it in a column of its own.
            is_column = place > 0 and not "".join(cells[at + 2][place:]).strip()
            last = at if value else at + 1
            if place == 0:
                value += row.cells[1:2]
            elif is_column and not value:
                value = cells[last][place : place + 1]
            for number in map(read_number, value):
                if number and number.unit in _TIME_UNITS:
                    stated.setdefault(
                        part.lastgroup, number.value * meaning(number.unit or "s").scale
                    )
                    if is_column:
                        rows[at : last + 1] = [
                            one._replace(cells=one.cells[:place]) for one in rows[at : last + 1]
                        ]
    start = stated.get("start", 0.0)
    step = stated.get("step", 0.0)
    return ((start, step), rows) if 0 < step < np.inf and np.isfinite(start) else (None, head)


@np.errstate(all="ignore")
def with_time(table: Table, start: float, step: float, notes: Notes) -> Table:
    """The table with a column of evenly spaced times, unless it has a column of times already."""
    steps = {name: np.diff(values[:_STEPS_SEEN]) for name, values in table.columns.items()}
    counter = next((name for name, own in steps.items() if set(own) == {1}), None)
    if counter:
        table.roles[counter] = ROW_NUMBER
        samples = table.columns[counter]
        if samples[0] == 1:
            samples = samples - 1
    elif table.clocks or any(len(s) > 1 and s.min() > _EVEN * s.max() > 0 for s in steps.values()):
        return table
    else:
        samples = np.subtract(table.labels, table.labels[:1])
    name = free_name("time", table.shown)
    notes.append(
        f"“{name}” is the file's start, {start:g}, plus its increment, {step:g}, "
        "times the sample's number."
    )
    return table._replace(
        columns={name: start + step * samples, **table.columns}, shown={name: (), **table.shown}
    )
