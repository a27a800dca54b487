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
from proged_widgets.data.reading.times import TimeCells
from proged_widgets.errors import InputError

Notes = list[str]  # sentences that tell the user what was guessed or left out
Numbers = dict[str, np.ndarray]  # columns of numbers, by their names

SHOWN = 4  # cells of each column that are kept as they were written
_SURELY_TEXT = 10_000  # cells without a number, after which none is parsed. A choice, not tuned
_MOST_SPELLINGS = 3 * MAX_GROUPS  # of the labels in a batch, which may differ in their spaces
_MOST_UNITS = 3  # that are kept, for the message on a column with several
NO_VALUES = (
    "its formulas have no stored values. Open the workbook in a spreadsheet program and save it, "
    "so that they are calculated"
)
# What is kept of each cell. `doubt` is the mark in it that may separate thousands, as in "1,234".
_CELL = np.dtype([("value", float), ("doubt", "S1"), ("has_unit", bool)])
_NO_NUMBER = (np.nan, "", False)
_MARK_NAMES = {".": "point", ",": "comma"}


class Column:
    """Collects a column's cells, a batch at a time, and keeps little of their text.

    It keeps the numbers, the evidence on how they are spelled, and any error bars and times. While
    the cells have so few different texts that they could mark groups, it keeps those `labels` too.
    """

    def __init__(self) -> None:
        self.decimals: set[str] = set()  # the decimal marks that some cell proves
        self.doubtful: dict[str, str] = {}  # a cell in which each mark may separate thousands
        self.first_text = ""
        self.first_cells: list[str] = []
        self.rows = self.uncalculated = self._texts = 0
        self.times = TimeCells()
        self.bars: Column | None = None
        self.labels: dict[str, int] = {}
        self.codes: list[np.ndarray] | None = []  # each cell's place among the labels, or -1
        self._remarks: dict[str, str] = {}
        self._units: set[str] = set()
        self._batches = [np.zeros(0, _CELL)]

    def extend(self, cells: Sequence[str]) -> None:
        """Take the next cells of the column."""
        count = len(cells)
        self.first_cells += cells[: SHOWN - len(self.first_cells)]
        self._take_labels(cells)
        if self._texts > _SURELY_TEXT and not self._units and not self.times.kinds:
            self._texts += count
        elif self.times.take_iso(cells, self.rows):
            self._texts += count
            self.first_text = self.first_text or cells[0]
            self._batches.append(np.array(_NO_NUMBER, _CELL).repeat(count))
        elif not self._take_plain(cells):
            self._take_spelled(cells)
        self.rows += count
        if self.bars and self.bars.rows < self.rows:
            self.bars.extend([""] * count)

    def _take_labels(self, cells: Sequence[str]) -> None:
        """Note each cell's label, or give up on labels if there are too many for groups."""
        if self.codes is None or len(distinct := dict.fromkeys(cells)) > _MOST_SPELLINGS:
            self.codes = None
            return
        for cell in distinct:
            label = " ".join(cell.split())
            is_missing = label == "NA" or (is_blank(cell) and not label.isalpha())
            distinct[cell] = -1 if is_missing else self.labels.setdefault(label, len(self.labels))
        self.codes.append(np.array([distinct[cell] for cell in cells], "i2"))
        if len(self.labels) > MAX_GROUPS:
            self.codes = None

    def _take_plain(self, cells: Sequence[str]) -> bool:
        """Take all the cells at once if each is a bare number or empty, and say whether so."""
        joined = "".join(cells)
        mark = "".join(mark for mark in ".," if mark in joined)
        if len(mark) > 1 or "_" in joined or not joined.isascii():
            return False
        batch = np.zeros(len(cells), _CELL)
        try:
            batch["value"] = np.array([cell.replace(",", ".") or "nan" for cell in cells], float)
        except ValueError:
            return False
        if mark and any(mark in cell and not TWO_WAY.fullmatch(cell.strip()) for cell in cells):
            self.decimals.add(mark)
        elif mark:
            marked = [mark in cell for cell in cells]
            batch["doubt"][marked] = mark
            self.doubtful.setdefault(mark, cells[marked.index(True)].strip())
        if joined:
            self._units.add("")
        self._batches.append(batch)
        return True

    def _take_spelled(self, cells: Sequence[str]) -> None:
        """Take the cells one by one. They may hold units, error bars, times or text."""
        batch = [_NO_NUMBER] * len(cells)
        bars = [""] * len(cells)
        texts = {}
        for at, cell in enumerate(cells):
            if number := read_number(cell):
                batch[at] = number.value, number.doubt, bool(number.unit)
                bars[at] = split_bar(cell)[1]
                self._note_spelling(number, cell.strip())
            elif not is_blank(cell):
                texts[self.rows + at] = cell
                self.first_text = self.first_text or cell.strip()
        self._batches.append(np.array(batch, _CELL))
        self._texts += len(texts)
        self.times.take(texts)
        self.uncalculated += cells.count(UNCALCULATED)
        if any(bars):
            self.bars = self.bars or Column()
            self.bars.extend([""] * (self.rows - self.bars.rows) + bars)

    def _note_spelling(self, number: Number, cell: str) -> None:
        """Keep what the spelling of one number shows about the column."""
        if number.doubt:
            self.doubtful.setdefault(number.doubt, cell)
        if number.remark:
            self._remarks.setdefault(number.remark, cell)
        if number.decimal:
            self.decimals.add(number.decimal)
        if number.unit:
            self.first_text = self.first_text or cell
        if len(self._units) < _MOST_UNITS:
            self._units.add(number.unit)

    @property
    def unit(self) -> str:
        """The unit that every number carries, or "" if there is none."""
        return min(self._units) if len(self._units) == 1 else ""

    def is_numeric(self) -> bool:
        """Whether the column has numbers, and no more text than numbers.

        A number with a unit that the others lack, such as "5 k" among plain ones, counts as text.
        """
        cells = np.concatenate(self._batches)
        stray = 0 if self.unit else cells["has_unit"].sum()
        return np.sum(~np.isnan(cells["value"])) - stray >= max(self._texts + stray, 1)

    def holds_times(self) -> bool:
        """Whether at least half of the cells that are no numbers are dates or times."""
        return 0 < self._texts <= 2 * self.times.kinds.total()

    def rejection(self) -> str:
        """Why the column cannot be used, given that it holds neither numbers nor times."""
        if self.uncalculated:
            return NO_VALUES
        if not self.first_text:
            return "it is empty"
        if not self._texts and len(self._units) > 1:
            return f"its numbers are not all in one unit ({', '.join(sorted(self._units - {''}))})"
        return f"it holds text, such as “{self.first_text[:30]}”"

    def values(self, name: str, decimal: str, notes: Notes) -> np.ndarray:
        """The column's floats, given its decimal mark. What was assumed is added to `notes`."""
        cells = np.concatenate(self._batches)
        values = cells["value"].copy()
        thousands = ~np.isin(cells["doubt"], [b"", decimal.encode()])
        values[thousands] = np.round(values[thousands] * 1000)
        notes += [f"In “{name}”, “{cell}” was read {how}." for how, cell in self._remarks.items()]
        if self.unit:
            notes.append(f"The “{self.unit}” on each number of “{name}” was dropped.")
        else:
            values[cells["has_unit"]] = np.nan
        return values


def settle(
    columns: Mapping[str, Column], decimal: str | None, delimiter: str, notes: Notes
) -> Numbers:
    """The floats of each numeric column. What was assumed is added to `notes`.

    The decimal mark is `decimal`, if the user gave it. Otherwise it is the mark that the column's
    own cells prove, or else the one that the other columns prove.
    """
    proven = {mark for column in columns.values() for mark in column.decimals}
    values = {}
    assumed = ""
    for name, column in columns.items():
        mark = decimal or "."
        doubtful = column.doubtful
        if doubtful and not decimal:
            evidence = column.decimals or proven
            if len(evidence) == 1:
                [mark] = evidence
            elif evidence or delimiter == ";" or "," in doubtful:
                doubt, example = next(iter(doubtful.items()))
                raise InputError(
                    f"In column “{name}”, “{example}” is ambiguous: the {_MARK_NAMES[doubt]} may "
                    'mark decimals or thousands. Set the option decimal to "," or "." to say which '
                    "sign marks decimals."
                )
            elif delimiter != ",":
                assumed = assumed or doubtful["."]
            notes += [
                f"In “{name}”, “{example}” was read as thousands, because other columns have a "
                f"decimal {_MARK_NAMES[mark]}. If that is wrong, set the option decimal."
                for doubt, example in doubtful.items()
                if doubt != mark and not column.decimals
            ]
        values[name] = column.values(name, mark, notes)
    if assumed:
        notes.append(
            f"The point in numbers such as “{assumed}” was read as a decimal point. If it "
            'separates thousands, set the option decimal to ",".'
        )
    return values
