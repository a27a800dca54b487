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
# The delimiter is told from so many characters of each line, in the first lines and then in every
# so many. These are choices, not tuned.
_SAMPLED_LENGTH, _FIRST_SAMPLED, _SAMPLING_STEP = 1000, 100, 20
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
    """The cells of a row, and the line on which it begins, counted from 1.

    `text` is the whole line if spaces divide the cells, and otherwise "". `is_comment` says that
    the row began with # as it was written.
    """

    line: int
    cells: list[str]
    text: str = ""
    is_comment: bool = False

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return [*filter(None, self.cells)]

    @property
    def filled_width(self) -> int:
        """The number of cells, up to the last that is not blank."""
        return max((at for at, cell in enumerate(self.cells, 1) if cell.strip()), default=0)

    @property
    def wide_cells(self) -> list[str]:
        """The cells that the line has if it is split only at tabs and at runs of several spaces."""
        return _WIDE_GAP.split(self.text.strip())

    def cells_for(self, width: int) -> list[str]:
        """The cells, with single spaces kept inside them if that gives exactly `width` cells."""
        wide = self.wide_cells
        return wide if len(self.cells) > len(wide) == width > 1 else self.cells


def find_delimiter(lines: list[str]) -> str:
    """The delimiter that splits the most of these lines into numbers, or that "sep=" declares."""
    if lines and (declared := re.fullmatch(r'\ufeff?"?sep=(.)"?\s*', lines[0])):
        return declared[1]
    lines = [line[:_SAMPLED_LENGTH] for line in lines if line.strip() and not COMMENT.match(line)]
    sample = lines[:_FIRST_SAMPLED] + lines[_FIRST_SAMPLED::_SAMPLING_STEP]
    splits = {
        d: [
            next(csv.reader([_clean(line, d)], delimiter=d, skipinitialspace=True))
            for line in sample
        ]
        for d in _DELIMITERS
    }
    numbers = {d: [count_values(row) for row in splits[d] if len(row) > 1] for d in _DELIMITERS}

    def tidiness(delimiter: str) -> tuple[int, float]:
        """How many rows have the usual width, and then the share of the cells that are numbers."""
        widths = [*map(len, splits[delimiter])]
        return max(Counter(widths).values()), sum(numbers[delimiter]) / sum(widths)

    for fewest in (2, 1, 0):  # numbers in a row
        scores = {d: sum(count >= fewest for count in numbers[d]) for d in _DELIMITERS}
        likely = [d for d in _DELIMITERS if scores[d] > max(scores.values()) / 2]
        if likely == [",", SPACES]:  # Either of these may also stand inside a cell.
            return max(likely, key=tidiness)
        if likely:
            return SPACES if likely[0] == "\t" and _is_lined_up(splits["\t"]) else likely[0]
    return ","


def _is_lined_up(rows: list[list[str]]) -> bool:
    """Whether tabs only line the columns up, so that a run of tabs holds no empty cells.

    That is so if rows that were split at tabs differ in their number of tabs, but not of words.
    """
    filled = [[cell for cell in row if cell.strip()] for row in rows]
    counts = {*map(len, filled), *(len(" ".join(row).split()) for row in rows)}
    return len(counts) == 1 and len({len("\t".join(row).rstrip().split("\t")) for row in rows}) > 1


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The rows in these lines, without empty rows and ruled lines.

    Comments are kept, since one may be the header.
    """
    text = ""
    cleaned = (_clean(text := line, delimiter) for line in lines)
    reader = csv.reader(cleaned, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and _swallows_rows(cells, delimiter):
                raise csv.Error
            if "".join(cells).strip() and not _RULE.fullmatch(text):
                is_comment = "#" in cells[0] and bool(COMMENT.match(cells[0]))
                yield Row(start, cells, text if delimiter == SPACES else "", is_comment)
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'Line {start} opens a quotation mark (") that it never closes, or has an enormous '
            "cell. Close or remove the mark."
        ) from None


def _clean(line: str, delimiter: str) -> str:
    """A line ready to be split: without invisible signs, or a comment at its end.

    If spaces divide the cells, it also loses the spaces within "9:00 AM" and "1.2 ± 0.1".
    """
    line = line.strip("\ufeff\x1a\0")
    if "#" in line:
        if not COMMENT.match(line):
            line = (_SPACED_END_COMMENT if delimiter == SPACES else _END_COMMENT).sub("", line)
        elif line.count('"') % 2:
            line = line.replace('"', "")
    if delimiter != SPACES:
        return line
    line = " ".join((line if line.isascii() else _THIN_SPACE.sub("", line)).split())
    line = _HALF_OF_DAY.sub("", line) if ":" in line else line
    return _SPACED_BAR.sub(r"\1", line) if "±" in line or "/" in line else line


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a quoted cell has taken in later rows of numbers, as after an unclosed quote."""
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    taken = delimiter == SPACES and count_values(cells[-1].split()) > 1
    return taken or any(count_values(line.split(delimiter)) > 1 for line in later_lines)
