"""The rows below a file's header: measurements, told apart from comments, totals and debris."""

import re
from collections.abc import Iterable, Iterator

from proged_widgets.data.limits import MAX_GROUPS
from proged_widgets.data.reading.cells import count_values, is_text
from proged_widgets.data.reading.delimited import COMMENT, SPACES, Row, is_comment
from proged_widgets.data.reading.header import Layout
from proged_widgets.data.reading.names import is_units
from proged_widgets.errors import InputError

_SUMMARY = re.compile(
    r"(?:grand |sub)?totals?|sum(?:me|a)?|somme|mean|average|avg\.?|median|mittelwert|moyenne"
    r"|promedio|st(?:an)?d(?:ard)?[. ]*(?:dev(?:iation)?|err(?:or)?)\.?|stdev|m(?:in|ax)imum"
)
# These are also names and codes, so they count only where the measurements have broken off.
_SHORT_SUMMARIES = {"min", "max", "sd", "std", "se", "sem", "var", "count"}


class Body:
    """Sorts the rows. It notes the lines that it leaves out, by reason, and the line on which each
    block begins, with the headings above it."""

    def __init__(self, layout: Layout, delimiter: str) -> None:
        self._layout = layout
        self._delimiter = delimiter
        self._width = len(layout.names)
        self._header = {_words(row) for row in layout.above[-4:]} | {_words(Row(0, layout.names))}
        self.left_out: dict[str, list[int]] = {}
        self.blocks: dict[int, list[str]] = {}

    def rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows of measurements, each with one cell a column."""
        width = self._width
        last_line = self._layout.last_line
        headings: list[str] | None = [_text(row) for row in self._layout.above[-4:]]
        previous = last_kept = last_line
        for row in _one_table(rows, self._layout, self._header):
            cells = row.cells if len(row.cells) == width else row.cells_for(width)
            if row.line > previous + 1 and headings is None:
                headings = []
            previous = row.line + ("".join(cells).count("\n") if self._delimiter else 0)
            if self._is_heading(row, cells, is_apart=headings is not None):
                headings = [*(headings or [])[-3:], _text(row)]
            elif _is_summary(cells, is_apart=last_line < last_kept < row.line - 1):
                self._leave_out("that sum up the others", row)
            elif len(cells) != width and _is_misshapen(cells, width, self._delimiter):
                self._leave_out("whose number of cells is not the table's", row)
            else:
                if headings is not None and len(self.blocks) <= MAX_GROUPS:
                    self.blocks[row.line] = headings
                last_kept = row.line
                headings = None
                yield row if len(row.cells) == width else Row(row.line, _padded(cells, width))

    def _is_heading(self, row: Row, cells: list[str], is_apart: bool) -> bool:
        """Whether a row is a comment, the header over again, or the title of what follows."""
        if cells[0][:1].isdigit():
            return False
        if is_comment(row):
            if len(cells) == self._width and 2 * count_values(cells) >= self._width > 1:
                self._leave_out("that begin with #", row)
            return True
        if _words(row) in self._header:
            return True
        filled = [cell for cell in cells if cell.strip()]
        is_alone = len(filled) == 1 < self._width or len(cells) < self._width
        first = self._layout.numeric[0]
        is_displaced = is_apart and first < len(cells) and is_text(cells[first])
        if not (is_alone or is_displaced) or not is_text(filled[0]) or _is_summary(cells, is_apart):
            return False
        if count_values(cells) > 1 or (is_alone and first and not is_apart):
            return False
        self._leave_out("that hold only a heading", row)
        return True

    def _leave_out(self, reason: str, row: Row) -> None:
        self.left_out.setdefault(reason, []).append(row.line)


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _words(row: Row) -> tuple[str, ...]:
    return tuple(_text(row).split())


def _text(row: Row) -> str:
    return " ".join(" ".join(row.cells).split()).lstrip("# ")


def _one_table(rows: Iterable[Row], layout: Layout, header: set[tuple[str, ...]]) -> Iterator[Row]:
    """The rows below the header, provided that no other table begins among them."""
    previous = layout.last_line
    second_header = 0
    above: list[str] = []
    for row in rows:
        line = row.line
        cells = row.cells
        if line <= layout.last_line:
            continue
        if not is_comment(row):
            if second_header and count_values(cells) > 1:
                raise InputError(
                    f"A second table seems to begin on line {second_header}. Keep one table in a "
                    "file, or set the option header to that line to read the second."
                )
            may_begin = line > previous + 1 or cells[0][:1].isalpha() and _breaks_off(cells, above)
            if (may_begin or second_header) and _words(row) in header:
                second_header = 0
            elif may_begin and above and _is_other_header(row):
                second_header = line
            above = cells
        previous = line
        yield row


def _breaks_off(cells: list[str], above: list[str]) -> bool:
    """Whether as many different cells, each beginning with a letter, follow a row of numbers."""
    words = {cell for cell in cells if cell[:1].isalpha()}
    return len(words) == len(above) and len(above) == count_values(above)


def _is_other_header(row: Row) -> bool:
    """Whether the cells are all words, and no units."""
    words = [cell.strip() for cell in row.cells if cell.strip()]
    is_symbols = all(len(word) == 1 for word in words)
    return len(words) > 1 and all(map(is_text, words)) and (is_symbols or not is_units(row))


def _is_summary(cells: list[str], is_apart: bool) -> bool:
    """Whether the row's label names a statistic of the other rows."""
    label = cells[0] or next(filter(None, cells), "")
    if label[:1].isdigit():
        return False
    label = label.strip(" :").lower()
    return bool(_SUMMARY.fullmatch(label)) or (is_apart and label in _SHORT_SUMMARIES)


def _is_misshapen(cells: list[str], width: int, delimiter: str) -> bool:
    """Whether a row of another width leaves it unclear which cell belongs to which column."""
    extra = "".join(cells[width:]).strip()
    is_shifted = bool(extra) and not COMMENT.match(extra) and bool(delimiter)
    return is_shifted or delimiter == SPACES
