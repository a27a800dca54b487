"""Columns of cells turned into floats, a batch at a time, and their decimal marks settled."""

from collections.abc import Mapping, Sequence

import numpy as np

from proged_widgets.data.reading.cells import TWO_WAY, Number, is_blank, read_number
from proged_widgets.errors import InputError

_DOUBTS = {"": 0, ".": 1, ",": 2}
_SURELY_TEXT = 10_000  # cells
_MARK_NAMES = {".": "point", ",": "comma"}


class Column:
    """Collects a column's numbers, and the evidence on how they are spelled."""

    def __init__(self) -> None:
        self.decimals: set[str] = set()
        self.doubtful: dict[str, str] = {}
        self.remarks: dict[str, str] = {}
        self.first_text = ""
        self._units: set[str] = set()
        self._texts = 0
        self._batches: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def extend(self, cells: Sequence[str]) -> None:
        """Take the next cells."""
        if self._texts > _SURELY_TEXT and not self._units:  # not one number so far
            self._texts += len(cells)
        elif not self._take_plain(cells):
            self._take_spelled(cells)

    def _take_spelled(self, cells: Sequence[str]) -> None:
        """Read the cells one by one."""
        numbers = [self._read(cell) for cell in cells]
        values = np.array([number.value for number in numbers])
        doubts = np.array([_DOUBTS[number.doubt] for number in numbers], "i1")
        self._batches.append((values, doubts, np.array([bool(n.unit) for n in numbers], bool)))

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
    values, notes, assumed = {}, [], []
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
