"""Tables from files, uploads and pasted text, as people really save them."""

import io
import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from numbers import Integral
from typing import Any

import numpy as np

from proged_widgets.data.limits import MAX_COLUMNS, MAX_FILE_BYTES, check_shape
from proged_widgets.data.reading.body import data_rows
from proged_widgets.data.reading.cells import count_numbers
from proged_widgets.data.reading.columns import Column, settle
from proged_widgets.data.reading.decoding import find_encoding
from proged_widgets.data.reading.delimited import COMMENT, SPACES, Row, find_delimiter, split_rows
from proged_widgets.data.reading.header import Layout, find_layout, is_comment
from proged_widgets.data.reading.workbook import ZIP_MARK, workbook_rows
from proged_widgets.data.table import BATCH, Table, check_names, listing, rejection
from proged_widgets.errors import InputError
from proged_widgets.storage import read_file

OPTIONS = ("decimal", "delimiter", "encoding", "header", "sheet")
_HEAD_ROWS = 400  # of the table itself, from which its layout is told
_MOST_ABOVE = 5000  # lines of titles and comments
_LONGEST_LINE = 100_000
_LINE_ENDS = str.maketrans("\x85\u2028\u2029", "\n\n\n")


def read_table(
    source: Any,
    *,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
) -> Table:
    """The table in a path, bytes, an open file or text of several lines. See docs/data.md."""
    _check_options(header, decimal=decimal, delimiter=delimiter, encoding=encoding, sheet=sheet)
    source = _read_open(source) if hasattr(source, "read") else source
    content = _content(source)
    if content.startswith(ZIP_MARK):
        rows, notes = workbook_rows(content, sheet)
        delimiter, length, top = "", 0, header or 0
    else:
        encoding, notes = find_encoding(content, "utf-8" if is_pasted(source) else encoding)
        top = _top(_lines(content, encoding)) if not header else header - 1
        length = max(content.count(b"\n"), content.count(b"\r")) - top - _HEAD_ROWS
        check_shape(length, 1)
        delimiter = delimiter or find_delimiter(_first_lines(content, encoding, top))
        rows = split_rows(_lines(content, encoding), delimiter)
    head = _head(rows, top + _HEAD_ROWS, delimiter)
    layout = find_layout(head, delimiter, header)
    check_shape(length, _filled(head[-1], delimiter))
    table = _table(chain(head, rows), layout, delimiter, decimal)
    return table._replace(notes=(*notes, *layout.notes, *table.notes))


def is_pasted(source: Any) -> bool:
    """Whether the source is the table's own text: a path has no line end."""
    return isinstance(source, str) and ("\n" in source or "\r" in source)


def _check_options(header: Any, **texts: Any) -> None:
    """Refuse options that mean nothing."""
    for name, value in texts.items():
        if not isinstance(value, str | None):
            raise InputError(f"{name} is {value!r:.40}. Give it as text, in quotes.")
    decimal, delimiter = texts["decimal"], texts["delimiter"]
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


def _read_open(file: Any) -> Any:
    """What an open file holds. Text gets a line end, which tells it from a path."""
    try:
        content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the open file: {error}. Give its path instead.") from None
    return content + "\n" if isinstance(content, str) else content


def _content(source: Any) -> bytes:
    """The source's bytes."""
    if is_pasted(source):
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
    return bytes(source)


def _lines(content: bytes, encoding: str) -> Iterator[str]:
    """The lines, whichever way they end, decoded as they are needed."""
    text = io.TextIOWrapper(io.BytesIO(content), encoding, errors="replace")
    while line := text.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise InputError(
                f"A line is longer than {_LONGEST_LINE:,} characters. "
                "Put each measurement on a line of its own."
            )
        yield from (line,) if line.isascii() else io.StringIO(line.translate(_LINE_ENDS))


def _top(lines: Iterator[str]) -> int:
    """About where the table begins: at the third line of digits, since a title may have some."""
    numbered = enumerate(islice(lines, _MOST_ABOVE))
    found = (n for n, line in numbered if re.search(r"\d", line) and not COMMENT.match(line))
    return max(islice(found, 3), default=0)


def _first_lines(content: bytes, encoding: str, top: int) -> list[str]:
    """The lines that show the delimiter: the first, which may declare it, and the table's first."""
    lines = list(islice(_lines(content, encoding), top + _HEAD_ROWS))
    return lines[:1] + lines[max(1, top - 5) :]


def _head(rows: Iterator[Row], n: int, delimiter: str) -> list[Row]:
    """The first n rows, refused as soon as one is too wide."""
    head = []
    for row in islice(rows, n):
        if len(row.cells) > MAX_COLUMNS and not is_comment(row):
            check_shape(0, _filled(row, delimiter))
        head.append(row)
    return head


def _filled(row: Row, delimiter: str) -> int:
    """How many columns a row shows. Between spaces only numbers count, since a title has words."""
    return count_numbers(row.cells) if delimiter == SPACES else sum(map(bool, row.cells))


def _table(rows: Iterable[Row], layout: Layout, delimiter: str, decimal: str | None) -> Table:
    """The rows below the header, as numeric columns."""
    check_names(filter(None, layout.names))
    left_out: dict[str, list[int]] = {}
    columns, lines = _gather(data_rows(rows, layout, delimiter, left_out), len(layout.names))
    named = _named(columns, layout.names)
    numeric = {name: column for name, column in named.items() if column.is_numeric()}
    rejected = {name: rejection(column) for name, column in named.items() if name not in numeric}
    values, notes = settle(numeric, decimal, delimiter)
    if any(layout.names) and not layout.names[0] and _counts_rows(values.get("x1")):
        rejected["x1"] = "it has no name, and only numbers the rows"
        del values["x1"]
    word = "line" if delimiter else "row"
    notes += [
        f"Left out the rows {reason} ({len(found):,}): {word} {listing(found)}."
        for reason, found in left_out.items()
    ]
    return Table(values, rejected, lines, word, tuple(notes))


def _gather(rows: Iterator[Row], width: int) -> tuple[list[Column], np.ndarray]:
    """The columns and the line of each row, read in batches so that no more text is ever held."""
    columns, lines = [Column() for _ in range(width)], [np.zeros(0, int)]
    while batch := list(islice(rows, max(1, 5 * BATCH // width))):
        lines.append(np.array([row.line for row in batch]))
        check_shape(sum(map(len, lines)), 1)
        by_column = zip(*(row.cells for row in batch), strict=True)
        for column, cells in zip(columns, by_column, strict=True):
            column.extend(cells)
    return columns, np.concatenate(lines)


def _named(columns: list[Column], names: list[str]) -> dict[str, Column]:
    """The columns by name. One without a name is x1, x2... by its place, or dropped if empty."""
    kept = [
        (n, c) for n, c in zip(names, columns, strict=True) if n or c.first_text or c.is_numeric()
    ]
    check_shape(0, len(kept))
    named = {}
    for place, (name, column) in enumerate(kept, 1):
        spare = f"x{place}"
        while spare in names:
            spare += "_"
        named[name or spare] = column
    return named


def _counts_rows(values: np.ndarray | None) -> bool:
    """Whether the values go 0, 1, 2... or 1, 2, 3..., as the index that pandas and R save does."""
    return values is not None and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))
