"""The rows below a file's header: measurements, told apart from comments, headings and totals."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from proged_widgets.data.limits import MAX_GROUPS, check_shape
from proged_widgets.data.reading.cells import count_values, is_text
from proged_widgets.data.reading.columns import SHOWN, Column
from proged_widgets.data.reading.delimited import COMMENT, SPACES, Row
from proged_widgets.data.reading.header import MOST_HEADER_LINES, Layout
from proged_widgets.data.reading.names import is_units
from proged_widgets.data.table import (
    GROUP,
    ROW_NUMBER,
    Labels,
    Table,
    are_row_numbers,
    assembled,
    distinct_names,
    free_name,
    listing,
)
from proged_widgets.errors import InputError

# These are choices, not tuned.
CELLS_AT_ONCE = 100_000  # that are held as text, in all columns together
_LONGEST_LABEL = 40  # characters of a heading that name its block

_SUMMARY = re.compile(
    r"(?:grand |sub)?totals?|sum(?:me|a)?|somme|mean|average|avg\.?|median|mittelwert|moyenne"
    r"|promedio|st(?:an)?d(?:ard)?[. ]*(?:dev(?:iation)?|err(?:or)?)\.?|stdev|m(?:in|ax)imum"
)
# These are also names and codes, so they count only where the measurements have broken off.
_SHORT_SUMMARIES = {"min", "max", "sd", "std", "se", "sem", "var", "count"}


class Body:
    """Makes a table of the rows below a header, and notes what it leaves out.

    Empty lines, comments and headings divide the rows into blocks, which may be separate runs.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._width = len(layout.names)
        self._top = [_text(row.cells) for row in layout.above[-MOST_HEADER_LINES:]]
        self._header = {*self._top, _text(layout.names)}
        self._left_out = defaultdict[str, list[int]](list)  # the lines, by the reason
        self._blocks: dict[int, list[str]] = {}  # each block's headings, by its first line

    def table(self, rows: Iterable[Row], decimal: str | None, dates: str | None) -> Table:
        """The table in a file's rows. `decimal` and `dates` are the options of `Dataset.read`.

        A column without a name is called x1, x2... by its place, or is dropped if it is empty.
        """
        given = self._layout.names
        notes = self._layout.notes
        columns, lines = self._gathered(self._measurements(rows))
        kept = [
            at for at, one in enumerate(columns) if given[at] or one.first_text or one.is_numeric()
        ]
        check_shape(0, len(kept))
        names = [given[at] or free_name(f"x{place}", given) for place, at in enumerate(kept, 1)]
        places = dict(zip(distinct_names(names, notes), kept, strict=True))
        named = {name: columns[at] for name, at in places.items()}
        table = assembled(named, lines, notes, dates, {}, decimal, self._layout.delimiter)
        for name, at in places.items():
            if unit := self._layout.units.get(at):
                table.units[name] = unit
            if at == 0 and any(given) and not given[0] and are_row_numbers(table.columns.get(name)):
                table.roles[name] = ROW_NUMBER
        for reason, found in self._left_out.items():
            notes.append(
                f"Left out the rows {reason} ({len(found):,}): {table.row_word} {listing(found)}."
            )
        return self._with_blocks(table)

    def _gathered(self, rows: Iterator[Row]) -> tuple[list[Column], np.ndarray]:
        """The columns, and the line of each row. Only a batch of rows is ever held as text."""
        columns = [Column() for _ in range(self._width)]
        lines = np.zeros(0, int)
        while batch := list(islice(rows, max(1, CELLS_AT_ONCE // self._width))):
            lines = np.append(lines, [row.line for row in batch])
            check_shape(len(lines), 1)
            by_column = zip(*(row.cells for row in batch), strict=True)
            for column, cells in zip(columns, by_column, strict=True):
                column.extend(cells)
        return columns, lines

    def _measurements(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows that hold measurements, each with one cell for each column."""
        width = self._width
        delimiter = self._layout.delimiter
        previous = last_kept = last_line = self._layout.last_line
        headings: list[str] | None = self._top  # of the next block; None within a block
        for row in self._of_one_table(rows):
            cells = row.cells if len(row.cells) == width else row.cells_for(width)
            if row.line > previous + 1 and headings is None:
                headings = []
            previous = row.line + ("".join(cells).count("\n") if delimiter else 0)
            if self._is_heading(row, cells, is_apart=headings is not None):
                headings = [*(headings or []), _text(row.cells)][-MOST_HEADER_LINES:]
            elif _is_summary(cells, is_apart=last_line < last_kept < row.line - 1):
                self._left_out["that sum up the others"].append(row.line)
            elif len(cells) != width and _is_misshapen(cells[width:], delimiter):
                self._left_out["whose number of cells is not the table's"].append(row.line)
            else:
                if headings is not None and len(self._blocks) <= MAX_GROUPS:
                    self._blocks[row.line] = headings
                last_kept = row.line
                headings = None
                is_whole = len(row.cells) == width
                yield row if is_whole else Row(row.line, (cells + [""] * width)[:width])

    def _of_one_table(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows below the header. A file in which another table begins is refused."""
        previous = last_line = self._layout.last_line
        second_header = 0
        above: list[str] = []
        for row in rows:
            if row.line <= last_line:
                continue
            if not row.is_comment:
                cells = row.cells
                if second_header and count_values(cells) > 1:
                    raise InputError(
                        f"A second table seems to begin on line {second_header}. Keep one table in "
                        "a file, or set the option header to that line to read the second."
                    )
                is_apart = row.line > previous + 1
                may_begin = is_apart or (cells[0][:1].isalpha() and _breaks_off(cells, above))
                if (may_begin or second_header) and _text(cells) in self._header:
                    second_header = 0
                elif may_begin and above and _is_other_header(row):
                    second_header = row.line
                above = cells
            previous = row.line
            yield row

    def _is_heading(self, row: Row, cells: list[str], is_apart: bool) -> bool:
        """Whether a row is a comment, a repeat of the header, or the title of what follows.

        `cells` are its cells as the table's columns divide them. `is_apart` says that an empty line
        or another heading comes just before it.
        """
        if cells[0][:1].isdigit():
            return False
        if row.is_comment:
            if 2 * count_values(cells) >= len(cells) == self._width > 1:
                self._left_out["that begin with #"].append(row.line)
            return True
        if _text(row.cells) in self._header:
            return True
        filled = [cell for cell in cells if cell.strip()]
        is_alone = len(filled) == 1 < self._width or len(cells) < self._width
        first = self._layout.numeric[0]
        is_displaced = is_apart and first < len(cells) and is_text(cells[first])
        if not (is_alone or is_displaced) or not is_text(filled[0]) or _is_summary(cells, is_apart):
            return False
        if count_values(cells) > 1 or (is_alone and first and not is_apart):
            return False
        self._left_out["that hold only a heading"].append(row.line)
        return True

    def _with_blocks(self, table: Table) -> Table:
        """The table with a column that tells its blocks apart, by their headings if they differ."""
        starts = list(self._blocks)
        blocks = self._blocks.values()
        codes = np.searchsorted(starts, table.labels, side="right") - 1
        if not 1 < len(starts) <= min(MAX_GROUPS, len(codes) / 2):
            return table
        counts = Counter(heading for headings in blocks for heading in set(headings))
        labels = [
            next((h[:_LONGEST_LABEL] for h in own[::-1] if h and counts[h] == 1), "")
            for own in blocks
        ]
        if len(set(labels) - {""}) < len(labels):
            labels = [str(at + 1) for at in range(len(labels))]
        name = free_name("block", table.shown)
        table.roles[name] = GROUP
        self._layout.notes.append(
            f"The rows come in {len(starts)} blocks, which begin on {table.row_word} "
            f"{listing(starts)}."
        )
        return table._replace(
            texts={name: Labels(codes, tuple(labels)), **table.texts},
            rejected={name: "it only tells the file's blocks apart", **table.rejected},
            shown={name: [labels[code] for code in codes[:SHOWN]], **table.shown},
        )


def _text(cells: list[str]) -> str:
    """The cells as one line, with single spaces and no leading #."""
    return " ".join(" ".join(cells).split()).lstrip("# ")


def _breaks_off(cells: list[str], above: list[str]) -> bool:
    """Whether these cells are all different words, while the row `above` has as many numbers. That
    suggests the header of another table.
    """
    words = {cell for cell in cells if cell[:1].isalpha()}
    return len(words) == len(above) == count_values(above)


def _is_other_header(row: Row) -> bool:
    """Whether a row could be the header of another table: several words that are no units."""
    words = [cell.strip() for cell in row.cells if cell.strip()]
    is_symbols = all(len(word) == 1 for word in words)
    return len(words) > 1 and all(map(is_text, words)) and (is_symbols or not is_units(row))


def _is_summary(cells: list[str], is_apart: bool) -> bool:
    """Whether a row's first cell names a statistic of the other rows, such as "Total".

    Short words such as "min" count only if the row `is_apart` from the measurements.
    """
    label = cells[0] or next(filter(None, cells), "")
    if label[:1].isdigit():
        return False
    label = label.strip(" :").lower()
    return bool(_SUMMARY.fullmatch(label)) or (is_apart and label in _SHORT_SUMMARIES)


def _is_misshapen(surplus: list[str], delimiter: str) -> bool:
    """Whether a row of the wrong width leaves it unclear which cell belongs to which column.

    `surplus` has its cells beyond the table's last column. A workbook has no delimiter.
    """
    extra = "".join(surplus).strip()
    return delimiter == SPACES or bool(delimiter and extra and not COMMENT.match(extra))
