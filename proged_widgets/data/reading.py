"""Tables from files, uploads and pasted text, as people really save them."""

import io
import os
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from proged_widgets.data.cells import count_numbers, is_text
from proged_widgets.data.columns import Column, settle
from proged_widgets.data.decoding import find_encoding
from proged_widgets.data.delimited import COMMENT, SPACES, Row, find_delimiter, split_rows
from proged_widgets.data.header import Layout, find_layout, is_comment
from proged_widgets.data.limits import MAX_FILE_BYTES, check_shape
from proged_widgets.data.table import BATCH, Table, check_names, listing, rejection
from proged_widgets.data.workbook import ZIP_MARK, workbook_rows
from proged_widgets.errors import InputError
from proged_widgets.storage import read_file

_HEAD_ROWS = 400
_LONGEST_LINE = 100_000
_LINE_ENDS = str.maketrans("\x85\u2028\u2029", "\n\n\n")
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "avg", "median", "std", "stdev"}
_MISSHAPEN = "whose number of cells is not the table's"
_SUMMARY = "that sum up the others"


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
    _check_options(decimal, delimiter, header)
    source = source.read(MAX_FILE_BYTES + 1) if hasattr(source, "read") else source
    content = _content(source)
    if content.startswith(ZIP_MARK):
        rows, notes = workbook_rows(content, sheet)
        delimiter = ""
    else:
        encoding, notes = find_encoding(content, "utf-8" if is_pasted(source) else encoding)
        delimiter = delimiter or find_delimiter([*islice(_lines(content, encoding), _HEAD_ROWS)])
        check_shape(max(content.count(b"\n"), content.count(b"\r")) - _HEAD_ROWS, 1)
        rows = split_rows(_lines(content, encoding), delimiter)
    head = list(islice(rows, _HEAD_ROWS))
    check_shape(0, max((count_numbers(row.cells) for row in head[:9] + head[-1:]), default=0))
    layout = find_layout(head, delimiter, header)
    if delimiter:
        check_shape(content.count(b"\n") - _HEAD_ROWS, sum(map(bool, layout.names)))
    table = _table(chain(head, rows), layout, delimiter, decimal)
    return table._replace(notes=(*notes, *layout.notes, *table.notes))


def is_pasted(source: Any) -> bool:
    """Whether the source is the table's own text: a path has no line end."""
    return isinstance(source, str) and ("\n" in source or "\r" in source)


def _check_options(decimal: Any, delimiter: Any, header: Any) -> None:
    """Refuse options that mean nothing."""
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal is {decimal!r}. Give "." or ",".')
    if delimiter is not None and (
        not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'
    ):
        raise InputError(f'delimiter is {delimiter!r}. Give one sign, such as ";", or " ".')
    if header is not None and not (isinstance(header, int) and header >= 0):
        raise InputError(f"header is {header!r}. Give the names' line from 1, or 0 for none.")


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


def _table(rows: Iterable[Row], layout: Layout, delimiter: str, decimal: str | None) -> Table:
    """The rows below the header, as numeric columns."""
    check_names(filter(None, layout.names))
    left_out: dict[str, list[int]] = {_MISSHAPEN: [], _SUMMARY: []}
    columns, lines = _gather(_data_rows(rows, layout, delimiter, left_out), len(layout.names))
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
        if found
    ]
    return Table(values, rejected, lines, word, tuple(notes))


def _data_rows(
    rows: Iterable[Row], layout: Layout, delimiter: str, left_out: dict[str, list[int]]
) -> Iterator[Row]:
    """The rows of measurements, each with one cell a column. The others go into `left_out`."""
    width, previous, second_header = len(layout.names), layout.last_line, 0
    above: list[str] = []
    for row in rows:
        line, cells = row
        follows_gap, previous = line > previous + 1, max(line, previous)
        if line <= layout.last_line or is_comment(row):
            continue
        if second_header and count_numbers(cells) > 1:
            raise InputError(
                f"A second table seems to begin on line {second_header}. Keep one table in a file, "
                "or set the option header to that line to read the second."
            )
        may_begin = follows_gap or (cells[0][:1].isalpha() and _breaks_off(cells, above))
        if may_begin and _is_other_header(cells, layout.names):
            second_header = line
        above = cells
        if len(cells) != width and _is_misshapen(cells, width, delimiter):
            left_out[_MISSHAPEN].append(line)
        elif cells[0].strip(" :").lower() in _SUMMARIES:
            left_out[_SUMMARY].append(line)
        else:
            yield row if len(cells) == width else Row(line, (cells + [""] * width)[:width])


def _breaks_off(cells: list[str], above: list[str]) -> bool:
    """Whether as many different cells, each beginning with a letter, follow a row of numbers."""
    words = {cell for cell in cells if cell[:1].isalpha()}
    return len(words) == len(above) and len(above) == count_numbers(above)


def _is_other_header(cells: list[str], names: list[str]) -> bool:
    """Whether the cells are all words, and not the header over again."""
    words = [cell.strip() for cell in cells if cell.strip()]
    return len(words) > 1 and all(map(is_text, words)) and words != [*filter(None, names)]


def _is_misshapen(cells: list[str], width: int, delimiter: str) -> bool:
    """Whether a row of another width leaves it unclear which cell belongs to which column."""
    extra = "".join(cells[width:]).strip()
    is_shifted = bool(extra) and not COMMENT.match(extra) and bool(delimiter)
    return is_shifted or delimiter == SPACES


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
