"""Where a file's table begins: its title, header and row of units, told apart from its data."""

import re
from collections import Counter
from itertools import count, pairwise

from proged_widgets.data.reading.cells import count_values, is_text, is_value
from proged_widgets.data.reading.delimited import SPACES, Row
from proged_widgets.data.reading.moments import CLOCK, DATE, read_moment
from proged_widgets.data.reading.names import (
    as_names,
    by_position,
    column_spans,
    is_processing,
    is_prose,
    is_spread_out,
    is_threefold_header,
    is_title,
    is_units,
    is_units_under,
)
from proged_widgets.data.table import Notes, counted, listing, plural
from proged_widgets.errors import InputError

# These are choices, not tuned.
MOST_HEADER_LINES = 4  # over which the names of the columns may be spread
_FEWEST_SETTINGS = 4  # lines of two cells, one after another, that make a list of settings
_MOST_STRAY_ROWS = 2  # with several numbers, which a table of one numeric column may have
_OUTNUMBERED = 5  # That table has at least this many times as many rows with one number.
_NO_UNITS = ("TS", "RN")  # among a logger's units, these mark the time and the record's number
_NUMBERED = re.compile(r"[^\W\d]{3,} #?\d+[.:]?")  # a heading such as "Run 1"


class Layout:
    """What the first rows of a file say about its table.

    `header` is the line of the names: None to find it, and 0 if there is none. What was skipped
    or guessed is added to `notes`. The findings are:

    - `names`: each column's name, or "" if it has none.
    - `units`: the cells of a row of units, by their position.
    - `numeric`: the positions of the columns that hold mostly numbers.
    - `last_line`: the last line before the data.
    - `above`: the rows up to that line, as they were written.
    """

    def __init__(self, head: list[Row], delimiter: str, header: int | None, notes: Notes) -> None:
        self.delimiter = delimiter
        self._is_spaced = delimiter == SPACES
        self.notes = notes
        body = [row for row in head if row.line > (header or 0) and not row.is_comment]
        self._body = _with_phrases(body) if self._is_spaced else body
        self._find_data()
        self._spans = column_spans(self._data, self._width) if self._is_spaced else []
        written = [row for row in head if row.line < self._data[0].line]
        self._candidates = {row.line: as_names(row, self._width) for row in written}
        if header and header not in self._candidates:
            raise InputError(f"Line {header} is empty. Set the option header to the names' line.")
        names = self._likeliest_header() if header is None else self._candidates.get(header)
        self.units: dict[int, str] = {}
        is_complete = names and len(names.cells) == self._width
        if not is_complete and (lines := self._names_over_columns(header)):
            self._name_by_position(lines)
        elif names:
            self._name_by_row(names, is_guessed=header is None)
        else:
            self._leave_unnamed()
        self.above = [row for row in written if row.line <= self.last_line]

    def _find_data(self) -> None:
        """Find the table's width, its numeric columns, and the first row that fills them."""
        found = [
            (row, {at for at, cell in enumerate(row.cells) if is_value(cell)}) for row in self._body
        ]
        counts = Counter(min(2, len(places)) for _, places in found)
        # A row of data has two numbers or more, unless nearly all rows have only one.
        fewest = 2 if _OUTNUMBERED * counts[2] > counts[1] or counts[2] > _MOST_STRAY_ROWS else 1
        widths = Counter(row.filled_width for row, places in found if len(places) >= fewest)
        if not widths:
            raise InputError(
                "The table has no numeric column: no cell holds a number. Give it a row of names "
                "and rows of numbers below, with commas, semicolons, tabs or spaces between the "
                "cells. Lines that begin with # are comments."
            )
        width = max(widths, key=lambda width: (widths[width], width))
        if self._is_spaced:
            found = [(row, places) for row, places in found if len(row.cells) == width] or found
        counts = Counter(at for _, places in found for at in places)
        self.numeric = sorted(at for at in counts if counts[at] > max(counts.values()) / 2)
        filled = [len(places.intersection(self.numeric)) for _, places in found]
        # A row of settings above the names may be complete too, but no data follow it.
        first = max(range(len(found)), key=lambda at: (any(filled[at + 1 : at + 2]), filled[at]))
        if not filled[first]:
            first = filled.index(max(filled))
        self._data = [row for row, _ in found[first:]]
        self._width = max(width, self.numeric[-1] + 1)

    def _in_numeric_columns(self, row: Row) -> list[str]:
        """The cells of a row that stand in the numeric columns."""
        return [row.cells[at] for at in self.numeric if at < len(row.cells)]

    def _likeliest_header(self) -> Row | None:
        """The last row above the data that has a word for the most numeric columns.

        If that row holds units, the row just before it is the header. A logger's header has three
        rows: the names, and then the units and a description in either order.
        """
        above = self._candidates.values()
        worded = [row for row in above if re.search(r"\w", "".join(row.cells))]
        if not worded:
            return None
        last_worded = max(worded, key=lambda row: (not is_units(row), row.line))

        def word_count(row: Row) -> int:
            return sum(map(is_text, self._in_numeric_columns(row)))

        def rank(row: Row) -> tuple[int, ...]:
            is_symbolic = self._is_spaced and row.is_comment and is_spread_out(row)
            return word_count(row), not is_title(row), not row.is_comment, is_symbolic, row.line

        rows = {r.line: r for r in above if word_count(r) and self._may_be_header(r, last_worded)}
        if not rows:
            return None
        last = [row for row in worded if not count_values(row.cells)][-3:]
        if len(last) == 3 and last[0].line in rows and is_threefold_header(*last):
            return last[0]
        best = max(rows.values(), key=rank)
        spacing = min((b.line - a.line for a, b in pairwise(self._data)), default=1)
        before = rows.get(best.line - spacing)
        if not before and is_processing(best):  # The row of units between them is empty.
            before = rows.get(best.line - 2 * spacing)
        pairs = {row.line for row in above if row.filled_width == 2}
        follows_settings = pairs.issuperset(range(best.line - _FEWEST_SETTINGS, best.line))
        if not before or follows_settings or before.filled_width < best.filled_width:
            return best
        return before if is_units_under(best, before) else best

    def _may_be_header(self, row: Row, last_worded: Row) -> bool:
        """Whether a row has the form of a header, and not that of a title or a sentence.

        `last_worded` is the last row above the data that has words other than units.
        """
        width = self._width
        first = self._data[0]
        is_adjacent = row.line + 1 == first.line and len(row.cells) == width and all(row.cells[1:])
        if is_prose(row) or _NUMBERED.fullmatch(row.text.strip()):
            return False
        if not self._is_spaced and not row.is_comment:
            return len(row.filled) >= min(2, width) or is_adjacent
        may_lack_one = not row.is_comment or self._unnamed_column(row, self._data) is not None
        fewest = width - 1 if may_lack_one else width
        if not fewest <= row.filled_width <= max(width, len(first.cells)):
            return False
        if not self._is_spaced or is_spread_out(row):
            return True
        if placed := by_position(row, self._spans):
            return [*filter(None, placed)] == row.cells
        if row.is_comment:  # Wide gaps between some words show that the others belong together.
            is_even = "  " not in row.text.strip().lstrip("#").strip()
            return row.line >= last_worded.line and is_even and not is_title(row)
        return not is_title(row) or is_adjacent

    def _unnamed_column(self, names: Row, body: list[Row]) -> int | None:
        """The position of the column that a header with one name too few leaves out, if clear.

        It is the time of day after a date, or the index of rows that R and pandas write.
        """
        if len(names.cells) != self._width - 1 or self.delimiter not in (SPACES, "\t"):
            return None
        kinds = [moment and moment.kind for moment in map(read_moment, self._data[0].cells)]
        for at, neighbours in enumerate(pairwise(kinds), 1):
            if self._is_spaced and neighbours == (DATE, CLOCK):
                return at
        rows = [row for row in body if row.line > names.line]
        firsts = [row.cells[0].strip() for row in rows]
        counts_rows = any(all(map(str.__eq__, firsts, map(str, count(start)))) for start in (0, 1))
        has_phrase = self._is_spaced and any(map(all, pairwise(map(is_text, body[-1].cells))))
        is_quoted = names.text.lstrip().startswith('"') and all(r.text[:1] == '"' for r in rows)
        is_index = not count_values(firsts) or is_quoted or (counts_rows and not has_phrase)
        return 0 if is_index else None

    def _names_over_columns(self, header: int | None) -> dict[int, list[str]]:
        """The last lines above lined-up columns in which each phrase stands over one column.

        Each line's number maps to its phrase for each column. It is empty if there are none.
        """
        above = self._candidates.values()
        worded = [row for row in above if re.search(r"\w", row.text) and header in (None, row.line)]
        lines: dict[int, list[str]] = {}
        for row in reversed(worded[-MOST_HEADER_LINES:]):
            phrases = by_position(row, self._spans)
            if not phrases or (lines and row.line + 1 not in lines):
                break
            if count_values(phrases) > 1:
                return {}
            lines = {row.line: phrases} | lines
        return lines

    def _name_by_position(self, lines: dict[int, list[str]]) -> None:
        """Name each column by the phrases that stand over it on these lines."""
        self.names = [" ".join(filter(None, words)) for words in zip(*lines.values(), strict=True)]
        self.last_line = max(lines)
        first = min(lines)
        where = f"lines {first} to {self.last_line}" if len(lines) > 1 else f"line {first}"
        self._skip_title(first)
        self.notes.append(f"The names are from {where}, by their positions over the columns.")

    def _name_by_row(self, names: Row, is_guessed: bool) -> None:
        """Name the columns by a header's cells, and read the units and description below it."""
        missing = self._width - len(names.cells)
        self.names = names.cells + [""] * missing
        self.last_line = names.line
        if (at := self._unnamed_column(names, self._body)) is not None:
            self.names.insert(at, self.names.pop())
        elif (missing > 0 and self.delimiter == ",") or (missing and self._is_spaced):
            raise InputError(
                f"Line {names.line} has {counted(len(names.cells), 'name')}, but "
                f"the rows below have {self._width} cells. "
                "Name every column, and put quotes around any cell that contains the delimiter. "
                "If that line is no header, set the option header to the right line, or to 0."
            )
        self._skip_title(names.line)
        below = [row for row in self._candidates.values() if row.line > names.line][:2]
        described = next(filter(is_processing, below), None)
        if not described and len(below) == 2 and is_threefold_header(names, *below):
            described = below[1]
        if described:
            self.last_line = described.line
            self.notes.append(f"Skipped line {described.line}, which describes the columns.")
            below.remove(described)
        if below and (is_units(units := below[0]) or units.line < self.last_line):
            self.last_line = max(self.last_line, units.line)
            self.notes.append(f"Line {units.line} was read as units: {listing(units.filled)}.")
            if not self._is_spaced or len(units.cells) == self._width:
                self.units = {at: u for at, u in enumerate(units.cells) if u not in _NO_UNITS}
        is_only_row = self.last_line == min(self._candidates)
        if is_guessed and (not is_only_row or count_values(names.cells) or is_title(names)):
            self.notes.append(
                f"The names are from line {names.line}. If not, set the option header."
            )

    def _leave_unnamed(self) -> None:
        """Give the columns no names. The data begin at the first row with numbers and no words."""
        start = self._body[0].line
        for row in self._body:
            cells = self._in_numeric_columns(row)
            is_wide = len(row.cells) >= min(2, self._width)
            if is_wide and count_values(cells) and not any(map(is_text, cells)):
                start = row.line
                break
        self.names = [""] * self._width
        self.last_line = start - 1
        self._skip_title(start)
        self.notes.append(
            "There is no header that names the columns one for one, so they are named x1, x2 and "
            f"so on. If line {start} or one above it holds their names, set the option header."
        )
        if self._width > len(self._body) and all(is_text(row.cells[0]) for row in self._body):
            self.notes.append(
                "If each row is a variable, transpose the table: each must be a column."
            )

    def _skip_title(self, first_line: int) -> None:
        """Add a note on the rows above the table's first line, if there are any."""
        if lines := [line for line in self._candidates if line < first_line]:
            title = " ".join(self._candidates[lines[0]].cells)[:40].strip()
            self.notes.append(
                f"Skipped {plural('line', len(lines))} {listing(lines)} above the table: “{title}”."
            )


def _with_phrases(rows: list[Row]) -> list[Row]:
    """The rows of a table that is divided by spaces, with text such as "New York" joined into one
    cell. This needs wider gaps between the columns than within a cell.

    The rows stay as they are if a joined cell would hold a number that is not a date or an error
    bar.
    """
    data = [row.wide_cells for row in rows if count_values(row.cells) > 1]
    widths = set(map(len, data))
    if len(widths) != 1:
        return rows
    for phrase in (cell for cells in data for cell in cells if " " in cell):
        if is_text(phrase):
            if count_values(phrase.split()):
                return rows
        elif not read_moment(phrase) and "±" not in phrase:
            return rows
    return [row._replace(cells=row.cells_for(*widths)) for row in rows]
