"""A JCAMP-DX spectrum whose points are plain numbers. Any other is refused, and never half read."""

import math
import re
from collections.abc import Iterable
from typing import NoReturn

import numpy as np

from proged_widgets.data.limits import check_shape
from proged_widgets.data.table import Table, distinct_names
from proged_widgets.errors import InputError

JCAMP_MARK = re.compile(r"\ufeff?\s*##\s*(?:TITLE|JCAMP.?DX)\s*=", re.IGNORECASE)
_PAIRS, _SERIES = "(XY..XY)", "(X++(Y..Y))"
_TABLES = ("XYDATA", "XYPOINTS", "PEAKTABLE")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]\d+)?|\?")


def jcamp_table(lines: Iterable[str]) -> Table:
    """The points, with the file's factors applied and its counts checked."""
    fields, rows = _records(lines)
    form = next((fields[name].replace(" ", "").upper() for name in _TABLES if name in fields), "")
    if "NTUPLES" in fields or form not in (_PAIRS, _SERIES) or not rows:
        _refuse("holds no single table of x and y")
    x, y, labels = _pairs(rows) if form == _PAIRS else _series(rows, fields)
    if (stated := _number(fields, "NPOINTS", len(y))) != len(y):
        _refuse(f"states {stated:g} points but holds {len(y):,}")
    units = [fields.get(f"{axis}UNITS", "")[:60] or axis.lower() for axis in "XY"]
    names, notes = distinct_names(units)
    columns = dict(zip(names, (x, y), strict=True))
    with np.errstate(all="ignore"):
        columns[names[0]] = x * (_number(fields, "XFACTOR", 1) if form == _PAIRS else 1)
        columns[names[1]] = y * _number(fields, "YFACTOR", 1)
    notes.append("Read as a JCAMP-DX spectrum. The columns are named after its units.")
    return Table(columns, {}, labels, dict.fromkeys(names, ()), "line", tuple(notes))


def _records(lines: Iterable[str]) -> tuple[dict[str, str], dict[int, np.ndarray]]:
    """The labelled fields, and the numbers on each line of the table."""
    fields: dict[str, str] = {}
    rows: dict[int, np.ndarray] = {}
    label, count = "", 0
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
            numbers = ["nan" if number == "?" else number for number in _NUMBER.findall(text)]
            check_shape((count := count + len(numbers)) // 2, 2)
            if numbers:
                rows[line] = np.array(numbers, float)
    return fields, rows


def _pairs(rows: dict[int, np.ndarray]) -> tuple[np.ndarray, ...]:
    if odd := [line for line, numbers in rows.items() if len(numbers) % 2]:
        _refuse(f"has an x without its y on line {odd[0]}")
    x, y = np.concatenate(list(rows.values())).reshape(-1, 2).T
    return x, y, np.repeat(list(rows), [len(numbers) // 2 for numbers in rows.values()])


@np.errstate(all="ignore")
def _series(rows: dict[int, np.ndarray], fields: dict[str, str]) -> tuple[np.ndarray, ...]:
    """Evenly spaced points. Each line begins with the x of its first, which checks the spacing."""
    counts = np.array([len(numbers) - 1 for numbers in rows.values()])
    y = np.concatenate([numbers[1:] for numbers in rows.values()])
    places = np.cumsum(counts) - counts
    if len(y) < 2:
        _refuse("holds too few points")
    stated = np.array([numbers[0] for numbers in rows.values()]) * _number(fields, "XFACTOR", 1)
    first = _number(fields, "FIRSTX", stated[0])
    step = _number(fields, "DELTAX", (stated[-1] - stated[0]) / places[-1])
    step = (_number(fields, "LASTX", first + step * (len(y) - 1)) - first) / (len(y) - 1)
    if not (np.abs(first + step * places - stated) <= 1.5 * abs(step)).all():
        _refuse("has lines whose x does not agree with its spacing")
    return first + step * np.arange(len(y)), y, np.repeat(list(rows), counts)


def _number(fields: dict[str, str], label: str, default: float) -> float:
    try:
        value = float(fields[label].replace(",", ".")) if fields.get(label) else float(default)
    except ValueError:
        _refuse(f"has no number for {label}")
    return value if math.isfinite(value) else math.nan


def _refuse(fault: str) -> NoReturn:
    raise InputError(
        f"This JCAMP-DX file {fault}, so it is not read. Export the spectrum as CSV, or as "
        "uncompressed JCAMP-DX."
    )
