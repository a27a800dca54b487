"""Tables from files, uploads and pasted text, as people really save them."""

import io
import os
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from numbers import Integral
from typing import Any

from proged_widgets.data.limits import (
    MAX_CELLS,
    MAX_FILE_BYTES,
    MAX_ROWS,
    MIN_ROWS,
    WIDEST,
    check_shape,
)
from proged_widgets.data.reading.body import Body
from proged_widgets.data.reading.cells import count_values, is_value
from proged_widgets.data.reading.delimited import COMMENT, Row, find_delimiter, split_rows
from proged_widgets.data.reading.header import Layout
from proged_widgets.data.reading.instruments import (
    JCAMP_MARK,
    LABVIEW_MARK,
    find_time_base,
    jcamp_table,
    labview_rows,
    with_time,
)
from proged_widgets.data.reading.times import check_date_order
from proged_widgets.data.reading.workbook import ZIP_MARK, workbook_rows
from proged_widgets.data.table import Table
from proged_widgets.decoding import find_encoding
from proged_widgets.errors import InputError
from proged_widgets.storage import read_file

# These limits are choices, not tuned.
_HEAD_ROWS = 400  # of the table itself, from which its layout is told
_MOST_ABOVE = 5000  # lines of titles and comments
_MOST_HEAD = _MOST_ABOVE + 10  # rows, within which the first numbers must come
_LINES_PER_ROW = 4  # Beside each row, a file may have three lines that are empty or comments.
_LONGEST_LINE = 100_000  # characters
_JCAMP_LINES = 10  # in which a JCAMP-DX file must say that it is one
_NEAR_TOP = 5  # lines above the table's likely beginning, which also help to find the delimiter
_FIRST_BYTES = 200  # by which a format that is not read is known
_TWO_NUMBERS = re.compile(r"\d[^\d\s,;|]*+[\s,;|]\D*+\d")
_FILLED_LINE = re.compile(r"[\s,;]*[^\s,;#]")  # neither empty nor a comment
_LINE_ENDS = str.maketrans("\x85\u2028\u2029", "\n\n\n")
# Formats that are not read, known by how they begin, so that a refusal can name them.
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an OpenDocument file (.ods)",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "a compressed archive",
    rb"%PDF-": "a PDF document",
    rb"\x89HDF|CDF[\x01\x02]": "an HDF5 or NetCDF file",
    rb"PAR1\x15": "a Parquet file",
    rb"MATLAB \d": "a MATLAB file",
    rb"\x93NUMPY": "a NumPy array",
    rb"SIMPLE  = ": "a FITS file",
    rb"(?:\xef\xbb\xbf)?\s*<(?:\?xml|!DOCTYPE|html|table)": "XML or HTML",
    rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"': "JSON",
}


# What a user may say about a file, to overrule the guesses. docs/data.md explains each.
OPTIONS = ("dates", "decimal", "delimiter", "encoding", "header", "sheet")


def read_table(source: object, **options: Any) -> Table:
    """The table in a path, bytes, an open file or text of several lines, read with OPTIONS."""
    _check_options(options)
    dates, decimal, delimiter, encoding, header, sheet = map(options.get, OPTIONS)
    if hasattr(source, "read"):
        try:
            source = source.read(MAX_FILE_BYTES + 1)
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot read the open file: {error}. Give its path instead."
            ) from None
        if isinstance(source, str):
            source += "\n"  # A line end tells text from a path.
    content = _content(source)
    if content.startswith(ZIP_MARK):
        rows, notes = workbook_rows(content, sheet)
        delimiter = ""
        length = 0
    else:
        encoding, notes = find_encoding(content, "utf-8" if is_pasted(source) else encoding)
        lines = partial(_lines, content, encoding)
        if not header and any(map(JCAMP_MARK.match, islice(lines(), _JCAMP_LINES))):
            return jcamp_table(lines())
        top = header - 1 if header else _top(lines())
        length = max(content.count(b"\n"), content.count(b"\r"))
        check_shape(length // _LINES_PER_ROW, 1)
        if not delimiter:  # The first line may declare it.
            first = list(islice(lines(), top + _HEAD_ROWS))
            delimiter = find_delimiter(first[:1] + first[max(1, top - _NEAR_TOP) :])
        rows = split_rows(lines(), delimiter)
    units: dict[int, str] = {}
    if content.startswith(LABVIEW_MARK):
        rows = labview_rows(rows, units)
    time_base, head = find_time_base(_head(rows, header or 0))
    layout = Layout(head, delimiter, header, notes)
    layout.units |= units
    width = _column_count(head[-1])
    if length >= MAX_ROWS or length * width >= MAX_CELLS:  # Counting is quicker than parsing.
        filled = filter(_FILLED_LINE.match, islice(lines(), layout.last_line, None))
        check_shape(sum(1 for _ in islice(filled, MAX_ROWS + 1)), width)
    table = Body(layout).table(chain(head, rows), decimal, dates)
    if time_base:
        table = with_time(table, *time_base, notes)
    return table._replace(notes=notes)


def is_pasted(source: object) -> bool:
    """Whether a source is the table's own text, and not a path. A path has no line end."""
    return isinstance(source, str) and ("\n" in source or "\r" in source)


def name_of_file(source: object) -> str:
    """The file's name if the source of a table is a path, and otherwise "table"."""
    if isinstance(source, str | os.PathLike) and not is_pasted(source):
        return os.path.basename(source)
    return "table"


def _check_options(given: dict[str, Any]) -> None:
    """Refuse an option for reading a file that does not exist, or whose value means nothing."""
    for name, value in given.items():
        if name not in OPTIONS:
            raise InputError(f"There is no option {name}. Choose from {', '.join(OPTIONS)}.")
        if name != "header" and not isinstance(value, str | None):
            raise InputError(f"{name} is {value!r:.40}. Give it as text, in quotes.")
    dates, decimal, delimiter, _, header, _ = map(given.get, OPTIONS)
    check_date_order(dates)
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal is {decimal!r}. Give "." or ",".')
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f'delimiter is {delimiter!r}. Give one sign, such as ";", or " ".')
    if header is not None and not (
        isinstance(header, Integral) and 0 <= int(header) <= _MOST_ABOVE
    ):
        raise InputError(
            f"header is {header!r}. Give the names' line, from 1 to {_MOST_ABOVE:,}, or 0 for none."
        )


def _content(source: object) -> bytes:
    """The bytes of a path, of pasted text or of bytes. Formats that are not read are refused."""
    if isinstance(source, str) and is_pasted(source):
        source = source.encode("utf-8", "replace")
    elif isinstance(source, str | os.PathLike):
        source = read_file(source, MAX_FILE_BYTES)
    if not isinstance(source, bytes | bytearray | memoryview):
        raise InputError(
            f"Cannot read a {type(source).__name__}. Give a path, bytes or pasted text, "
            "or pass a DataFrame to Dataset itself."
        )
    if len(source) > MAX_FILE_BYTES:
        raise InputError(f"The table is over {MAX_FILE_BYTES // 10**6} MB. Use a sample of it.")
    if not len(source):
        raise InputError("The file is empty. Give it a row of names, and rows of numbers below.")
    for beginning, name in _FOREIGN.items():
        if re.match(beginning, bytes(source[:_FIRST_BYTES]), re.DOTALL):
            raise InputError(
                f"The file is {name}, which is not read. Save the table as CSV or .xlsx, or read "
                "it with pandas and give the DataFrame."
            )
    return bytes(source)


def _lines(content: bytes, encoding: str) -> Iterator[str]:
    """The lines of a text file, whichever way they end, decoded as they are needed."""
    text = io.TextIOWrapper(io.BytesIO(content), encoding, errors="replace")
    while line := text.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise InputError(
                f"A line is longer than {_LONGEST_LINE:,} characters. "
                "Put each measurement on a line of its own."
            )
        yield from (line,) if line.isascii() else io.StringIO(line.translate(_LINE_ENDS))


def _top(lines: Iterator[str]) -> int:
    """About how many lines come before the table.

    It is taken to begin at the third line that has two numbers, since a title may have some.
    """
    numbered = enumerate(islice(lines, _LINES_PER_ROW * _MOST_HEAD))
    found = (n for n, line in numbered if _TWO_NUMBERS.search(line) and not COMMENT.match(line))
    return max(islice(found, 3), default=0)


def _head(rows: Iterator[Row], header: int) -> list[Row]:
    """Take a file's first rows: all that are above its table, and enough of the table to tell its
    layout. `header` is the line of the names, or 0 if that is not known.
    """
    head = []
    with_numbers = 0
    for row in islice(rows, _MOST_HEAD + _HEAD_ROWS):
        if len(row.cells) > WIDEST and not row.is_comment:
            check_shape(0, _column_count(row))
        head.append(row)
        if row.line > header and not row.is_comment and any(map(is_value, row.cells)):
            with_numbers += 1
        if with_numbers == _HEAD_ROWS:
            break
        if len(head) == _MOST_HEAD and with_numbers < MIN_ROWS:
            raise InputError(
                f"No table of numbers begins in the first {_MOST_ABOVE:,} lines, which is the "
                "limit of lines above the header. Delete the lines above the table."
            )
    return head


def _column_count(row: Row) -> int:
    """How many columns a row shows. Between spaces only numbers count, since a title has words."""
    return count_values(row.cells) if row.text else len(row.filled)
