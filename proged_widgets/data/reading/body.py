"""The rows below a file's header: measurements, told apart from comments, totals and debris."""

import re
from collections.abc import Iterable, Iterator

from proged_widgets.data.reading.cells import count_numbers, is_text
from proged_widgets.data.reading.delimited import COMMENT, SPACES, Row
from proged_widgets.data.reading.header import Layout, is_comment
from proged_widgets.errors import InputError

_SUMMARY = re.compile(
    r"(?:grand |sub)?totals?|sum(?:me|a)?|somme|mean|average|avg\.?|median|mittelwert|moyenne"
    r"|promedio|st(?:an)?d(?:ard)?[. ]*(?:dev(?:iation)?|err(?:or)?)\.?|stdev|m(?:in|ax)imum"
)
# These are also names and codes, so they count only where the measurements have broken off.
_SHORT_SUMMARIES = {"min", "max", "sd", "std", "se", "sem", "var", "count"}


def data_rows(
    rows: Iterable[Row], layout: Layout, delimiter: str, left_out: dict[str, list[int]]
) -> Iterator[Row]:
    """The rows of measurements, each with one cell a column. `left_out` gets the others' lines."""
    width, last_kept = len(layout.names), layout.last_line
    for row in _one_table(rows, layout):
        line, cells = row.line, row.cells if len(row.cells) == width else row.cells_for(width)
        if is_comment(row):
            if len(cells) == width and 2 * count_numbers(cells) >= width:
                left_out.setdefault("that begin with #", []).append(line)
        elif _is_summary(cells, is_apart=layout.last_line < last_kept < line - 1):
            left_out.setdefault("that sum up the others", []).append(line)
        elif len(cells) != width and _is_misshapen(cells, width, delimiter):
            left_out.setdefault("whose number of cells is not the table's", []).append(line)
        else:
            last_kept = line
            yield row if len(row.cells) == width else Row(line, (cells + [""] * width)[:width])


def _one_table(rows: Iterable[Row], layout: Layout) -> Iterator[Row]:
    """The rows below the header, provided that no other table begins among them."""
    previous, second_header = layout.last_line, 0
    above: list[str] = []
    for row in rows:
        line, cells = row.line, row.cells
        if line <= layout.last_line:
            continue
        if not is_comment(row):
            if second_header and count_numbers(cells) > 1:
                raise InputError(
                    f"A second table seems to begin on line {second_header}. Keep one table in a "
                    "file, or set the option header to that line to read the second."
                )
            may_begin = line > previous + 1 or cells[0][:1].isalpha() and _breaks_off(cells, above)
            if may_begin and _is_other_header(cells, layout.names):
                second_header = line
            above = cells
        previous = line
        yield row


def _breaks_off(cells: list[str], above: list[str]) -> bool:
    """Whether as many different cells, each beginning with a letter, follow a row of numbers."""
    words = {cell for cell in cells if cell[:1].isalpha()}
    return len(words) == len(above) and len(above) == count_numbers(above)


def _is_other_header(cells: list[str], names: list[str]) -> bool:
    """Whether the cells are all words, and not the header over again."""
    words = [cell.strip() for cell in cells if cell.strip()]
    return len(words) > 1 and all(map(is_text, words)) and words != [*filter(None, names)]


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
