"""Lines of text split into cells: CSV, TSV and columns lined up with spaces."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from proged_widgets.data.reading.cells import SPREADSHEET_ERROR, count_values
from proged_widgets.errors import InputError

SPACES = " "
_DELIMITERS = ("\t", ";", "|", ",", SPACES)
_HASH = rf"(?!{SPREADSHEET_ERROR})#"
COMMENT = re.compile(rf"\s*{_HASH}")
_END_COMMENT = re.compile(rf'(?<=\d) +{_HASH}[^"]*$')
_SPACED_END_COMMENT = re.compile(rf'(?<=\S)\s+{_HASH}[^"]*$')
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_THIN_SPACE = re.compile(r"(?<=\d)[\u2009\u202f](?=\d{3})")  # separates thousands, never cells
_HALF_OF_DAY = re.compile(r"(?<=\d:\d\d) (?=[AaPp][Mm]\b)")
_SPACED_BAR = re.compile(r"(?<=\d) (±|\+/-) (?=[\d.])")
_RULE = re.compile(r"[\s|+:]*(?:---|===)[-=\s|+:]*")


class Row(NamedTuple):
    """The cells that begin on a line, counted from 1. `text` is that of a line split at spaces."""

    line: int
    cells: list[str]
    text: str = ""

    @property
    def wide_cells(self) -> list[str]:
        """The text split only at tabs and runs of spaces."""
        return _WIDE_GAP.split(self.text.strip())

    def cells_for(self, width: int) -> list[str]:
        """The cells, with single spaces kept inside them if that gives the table's width."""
        return (
            self.wide_cells if len(self.cells) > len(self.wide_cells) == width > 1 else self.cells
        )


def is_comment(row: Row) -> bool:
    """Whether the row begins with #."""
    return "#" in row.cells[0] and bool(COMMENT.match(row.cells[0]))


def find_delimiter(lines: list[str]) -> str:
    """The delimiter that gives rows of numbers. A comma or a space may also sit inside a cell."""
    if lines and (declared := re.fullmatch(r'\ufeff?"?sep=(.)"?\s*', lines[0])):
        return declared[1]
    lines = [line[:1000] for line in lines if line.strip() and not COMMENT.match(line)]
    splits = {d: [_split(line, d) for line in lines[:100] + lines[100::20]] for d in _DELIMITERS}
    numbers = {d: [count_values(row) for row in splits[d] if len(row) > 1] for d in _DELIMITERS}
    for least in (2, 1, 0):
        scores = {d: sum(count >= least for count in numbers[d]) for d in _DELIMITERS}
        likely = [d for d in _DELIMITERS if scores[d] > max(scores.values()) / 2]
        if likely == [",", SPACES]:
            return max(likely, key=lambda d: _tidiness(splits[d], sum(numbers[d])))
        if likely:
            return SPACES if likely[0] == "\t" and _is_lined_up(splits["\t"]) else likely[0]
    return ","


def _tidiness(rows: list[list[str]], numbers: int) -> tuple[int, float]:
    """How many rows have the usual width, and then the share of the cells that are numbers."""
    return max(Counter(map(len, rows)).values()), numbers / sum(map(len, rows))


def _is_lined_up(rows: list[list[str]]) -> bool:
    """Whether runs of tabs only line the columns up: rows differ in tabs, but not in words."""
    filled = [[cell for cell in row if cell.strip()] for row in rows]
    counts = {*map(len, filled), *(len(" ".join(row).split()) for row in rows)}
    return len(counts) == 1 and len({len("\t".join(row).rstrip().split("\t")) for row in rows}) > 1


def _split(line: str, delimiter: str) -> list[str]:
    """The cells of a single line."""
    return next(csv.reader([_clean(line, delimiter)], delimiter=delimiter, skipinitialspace=True))


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Every row but empty ones and ruled lines. Comments are kept, since one may be the header."""
    text = ""
    cleaned = (_clean(text := line, delimiter) for line in lines)
    reader = csv.reader(cleaned, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and _swallows_rows(cells, delimiter):
                raise csv.Error
            if "".join(cells).strip() and not _RULE.fullmatch(text):
                yield Row(start, cells, text if delimiter == SPACES else "")
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'Line {start} opens a quotation mark (") that it never closes, or has an enormous '
            "cell. Close or remove the mark."
        ) from None


def _clean(line: str, delimiter: str) -> str:
    """The line without a comment at its end, or signs that nobody can see."""
    line = line.strip("\ufeff\x1a\0")
    if "#" in line:
        if COMMENT.match(line):
            line = line.replace('"', "") if line.count('"') % 2 else line
        else:
            line = (_SPACED_END_COMMENT if delimiter == SPACES else _END_COMMENT).sub("", line)
    if delimiter != SPACES:
        return line
    line = " ".join((line if line.isascii() else _THIN_SPACE.sub("", line)).split())
    line = _HALF_OF_DAY.sub("", line) if ":" in line else line
    return _SPACED_BAR.sub(r"\1", line) if "±" in line or "/" in line else line


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a quoted cell of several lines has taken in rows of numbers."""
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    taken = delimiter == SPACES and count_values(cells[-1].split()) > 1
    return taken or any(count_values(line.split(delimiter)) > 1 for line in later_lines)
