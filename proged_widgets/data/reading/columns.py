"""Columns of cells turned into floats, a batch at a time, and their decimal marks settled."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from proged_widgets.data.limits import MAX_GROUPS
from proged_widgets.data.reading.cells import (
    TWO_WAY,
    UNCALCULATED,
    Number,
    is_blank,
    read_number,
    split_bar,
)
from proged_widgets.data.reading.moments import read_moment
from proged_widgets.data.reading.times import TimeCells
from proged_widgets.errors import InputError

SHOWN = 4  # cells of each column that are kept as they were written
_DOUBTS = {"": 0, ".": 1, ",": 2}
_SURELY_TEXT = 10_000  # cells
_MARK_NAMES = {".": "point", ",": "comma"}


class Column:
    """Collects a column's numbers and the evidence on how they are spelled, with any error bars
    and times among them. While the cells are few enough to mark groups, it keeps `labels` too."""

    def __init__(self) -> None:
        self.decimals: set[str] = set()
        self.doubtful: dict[str, str] = {}
        self.remarks: dict[str, str] = {}
        self.first_text = ""
        self.first_cells = list[str]()
        self.rows = self.uncalculated = 0
        self.times = TimeCells()
        self.labels = dict[str, int]()
        self.bars: Column | None = None
        self.codes: list[np.ndarray] | None = []  # each cell's place among the labels, or -1
        self._units: set[str] = set()
        self._texts = 0
        self._batches: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def extend(self, cells: Sequence[str]) -> None:
        """Take the next cells."""
        self.first_cells += cells[: SHOWN - len(self.first_cells)]
        self._take_labels(cells)
        if self._texts > _SURELY_TEXT and not self._units and not self.times.kinds:
            self._texts += len(cells)
        elif self.times.take_iso(cells, self.rows):
            self._texts, self.first_text = self._texts + len(cells), self.first_text or cells[0]
            self._take_numbers([Number(np.nan)], len(cells))
        elif not self._take_plain(cells):
            self._take_spelled(cells)
        self.rows += len(cells)
        if self.bars and self.bars.rows < self.rows:
            self.bars.extend([""] * len(cells))

    def _take_labels(self, cells: Sequence[str]) -> None:
        if self.codes is None or len(distinct := dict.fromkeys(cells)) > 3 * MAX_GROUPS:
            self.codes = None
            return
        for cell in distinct:
            label = " ".join(cell.split())
            is_missing = label in ("", "NA") or (is_blank(cell) and not label.isalpha())
            distinct[cell] = -1 if is_missing else self.labels.setdefault(label, len(self.labels))
        self.codes.append(np.array([distinct[cell] for cell in cells], "i2"))
        self.codes = self.codes if len(self.labels) <= MAX_GROUPS else None

    def _take_spelled(self, cells: Sequence[str]) -> None:
        """Read the cells one by one."""
        self._take_numbers(numbers := [self._read(cell) for cell in cells])
        self.uncalculated += cells.count(UNCALCULATED)
        pairs = list(zip(cells, (number.value == number.value for number in numbers), strict=True))
        if any(moments := [None if is_number else read_moment(cell) for cell, is_number in pairs]):
            self.times.take(cells, moments, self.rows)
        if any(bars := [split_bar(cell)[1] * is_number for cell, is_number in pairs]):
            self.bars = self.bars or Column()
            self.bars.extend([""] * (self.rows - self.bars.rows) + bars)

    def _take_numbers(self, numbers: list[Number], repeats: int = 1) -> None:
        values = np.repeat([number.value for number in numbers], repeats)
        doubts = np.repeat(np.array([_DOUBTS[number.doubt] for number in numbers], "i1"), repeats)
        self._batches.append((values, doubts, np.repeat([bool(n.unit) for n in numbers], repeats)))

    def _take_plain(self, cells: Sequence[str]) -> bool:
        """The fast path: take all cells at once if each is a bare number, and say whether so."""
        joined = "".join(cells)
        mark = "".join(mark for mark in ".," if mark in joined)
        if len(mark) > 1 or "_" in joined or not joined.isascii():
            return False
        try:
            values = np.array([cell.replace(",", ".") or "nan" for cell in cells], dtype=float)
        except ValueError:
            return False
        doubts = np.zeros(len(cells), "i1")
        if mark and any(mark in cell and not TWO_WAY.fullmatch(cell.strip()) for cell in cells):
            self.decimals.add(mark)
        elif mark:
            doubts[[mark in cell for cell in cells]] = _DOUBTS[mark]
            self.doubtful.setdefault(mark, cells[int(doubts.argmax())].strip())
        self._units |= {""} if joined else set()
        self._batches.append((values, doubts, np.zeros(len(cells), bool)))
        return True

    def _read(self, cell: str) -> Number:
        """One cell's number, NaN if it has none."""
        number = read_number(cell)
        if number is None:
            if not is_blank(cell):
                self._texts += 1
                self.first_text = self.first_text or cell.strip()
            return Number(np.nan)
        if number.doubt:
            self.doubtful.setdefault(number.doubt, cell.strip())
        if number.remark:
            self.remarks.setdefault(number.remark, cell.strip())
        if number.decimal:
            self.decimals.add(number.decimal)
        if number.unit:
            self.first_text = self.first_text or cell.strip()
        if len(self._units) < 3:
            self._units.add(number.unit)
        return number

    @property
    def unit(self) -> str:
        """The unit that every number carries, if there is one."""
        return next(iter(self._units)) if len(self._units) == 1 else ""

    @property
    def mixed_units(self) -> list[str]:
        """Some of the units, if nothing but their differing keeps the column from being numeric."""
        return sorted(self._units - {""}) if not self._texts and len(self._units) > 1 else []

    def is_numeric(self) -> bool:
        """Whether it has numbers, and no more text than numbers."""
        present = sum(int((~np.isnan(values)).sum()) for values, _, _ in self._batches)
        stray = 0 if self.unit else sum(int(units.sum()) for _, _, units in self._batches)
        return present - stray >= max(self._texts + stray, 1)

    def holds_times(self) -> bool:
        """Whether at least half of the cells that are no numbers are times."""
        return 0 < self._texts <= 2 * self.times.kinds.total()

    def values(self, decimal: str) -> np.ndarray:
        """The floats. A number whose unit the others lack is NaN: "5 k" among plain numbers."""
        values, doubts, units = map(np.concatenate, zip(*self._batches, strict=True))
        thousands = (doubts != 0) & (doubts != _DOUBTS[decimal])
        values[thousands] = np.round(values[thousands] * 1000)
        values[units & (not self.unit)] = np.nan
        return values


def settle(
    columns: Mapping[str, Column], decimal: str | None, delimiter: str = ""
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Each column's floats, and notes on how they were read."""
    proven = {mark for column in columns.values() for mark in column.decimals}
    values = {}
    notes = []
    assumed = []
    for name, column in columns.items():
        mark = decimal or _decimal_mark(name, column, proven, delimiter)
        values[name] = column.values(mark)
        if not decimal and not column.decimals and set(column.doubtful) - {mark}:
            example = next(cell for doubt, cell in column.doubtful.items() if doubt != mark)
            notes.append(
                f"In “{name}”, “{example}” was read as thousands, because other columns have a "
                f"decimal {_MARK_NAMES[mark]}. If that is wrong, set the option decimal."
            )
        if not decimal and not proven and column.doubtful and delimiter != ",":
            assumed.append(
                f"The point in numbers such as “{column.doubtful['.']}” was read as a decimal "
                'point. If it separates thousands, set the option decimal to ",".'
            )
        notes += [f"In “{name}”, “{cell}” was read {how}." for how, cell in column.remarks.items()]
        if column.unit:
            notes.append(f"The “{column.unit}” on each number of “{name}” was dropped.")
    return values, notes + assumed[:1]


def _decimal_mark(name: str, column: Column, proven: set[str], delimiter: str) -> str:
    """The mark that the column proves, or else the one that the whole table proves."""
    evidence = column.decimals or proven
    if not column.doubtful:
        return "."
    if len(evidence) == 1:
        return next(iter(evidence))
    if not evidence and delimiter != ";" and set(column.doubtful) == {"."}:
        return "."
    mark, example = next(iter(column.doubtful.items()))
    raise InputError(
        f"In column “{name}”, “{example}” is ambiguous: the {_MARK_NAMES[mark]} may mark decimals "
        'or thousands. Set the option decimal to "," or "." to say which sign marks decimals.'
    )
