"""Tables from files, uploads and pasted text, as people really save them."""

import io
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from numbers import Integral
from typing import Any

import numpy as np

from proged_widgets.data.limits import MAX_COLUMNS, MAX_FILE_BYTES, MAX_GROUPS, check_shape
from proged_widgets.data.reading.body import Body
from proged_widgets.data.reading.cells import count_values
from proged_widgets.data.reading.columns import SHOWN, Column
from proged_widgets.data.reading.delimited import (
    COMMENT,
    SPACES,
    Row,
    find_delimiter,
    is_comment,
    split_rows,
)
from proged_widgets.data.reading.formats.foreign import refuse_foreign
from proged_widgets.data.reading.formats.jcamp import JCAMP_MARK, jcamp_table
from proged_widgets.data.reading.formats.oscilloscope import find_time_base, with_time
from proged_widgets.data.reading.formats.workbook import ZIP_MARK, workbook_rows
from proged_widgets.data.reading.header import Layout, find_layout
from proged_widgets.data.reading.times import checked_order
from proged_widgets.data.table import (
    BATCH,
    GROUP,
    ROW_NUMBER,
    Labels,
    Table,
    are_labels,
    assembled,
    distinct_names,
    free_name,
    listing,
)
from proged_widgets.decoding import find_encoding
from proged_widgets.errors import InputError
from proged_widgets.storage import read_file

OPTIONS = ("dates", "decimal", "delimiter", "encoding", "header", "sheet")
_HEAD_ROWS = 400  # of the table itself, from which its layout is told
_MOST_ABOVE = 5000  # lines of titles and comments
_LONGEST_LINE = 100_000
_LINE_ENDS = str.maketrans("\x85\u2028\u2029", "\n\n\n")


def read_table(
    source: Any,
    *,
    dates: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
) -> Table:
    """The table in a path, bytes, an open file or text of several lines. See docs/data.md."""
    _check_options(
        header, dates=dates, decimal=decimal, delimiter=delimiter, encoding=encoding, sheet=sheet
    )
    source = _read_open(source) if hasattr(source, "read") else source
    content = _content(source)
    refuse_foreign(content)
    if content.startswith(ZIP_MARK):
        rows, notes = workbook_rows(content, sheet)
        delimiter = ""
        length = 0
        top = header or 0
    else:
        encoding, notes = find_encoding(content, "utf-8" if is_pasted(source) else encoding)
        if not header and any(map(JCAMP_MARK.match, islice(_lines(content, encoding), 10))):
            return jcamp_table(_lines(content, encoding))
        top = _top(_lines(content, encoding)) if not header else header - 1
        length = max(content.count(b"\n"), content.count(b"\r")) - top - _HEAD_ROWS
        check_shape(length, 1)
        delimiter = delimiter or find_delimiter(_first_lines(content, encoding, top))
        rows = split_rows(_lines(content, encoding), delimiter)
    time_base, head = find_time_base(_head(rows, top + _HEAD_ROWS, delimiter))
    layout = find_layout(head, delimiter, header)
    check_shape(length, _filled(head[-1], delimiter))
    table = _table(chain(head, rows), layout, delimiter, decimal, dates)
    table = with_time(table, time_base) if time_base else table
    return table._replace(notes=(*notes, *layout.notes, *table.notes))


def is_pasted(source: Any) -> bool:
    """Whether the source is the table's own text: a path has no line end."""
    return isinstance(source, str) and ("\n" in source or "\r" in source)


def _check_options(header: Any, **texts: Any) -> None:
    """Refuse options that mean nothing."""
    for name, value in texts.items():
        if not isinstance(value, str | None):
            raise InputError(f"{name} is {value!r:.40}. Give it as text, in quotes.")
    decimal = texts["decimal"]
    delimiter = texts["delimiter"]
    checked_order(texts["dates"])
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
    return count_values(row.cells) if delimiter == SPACES else sum(map(bool, row.cells))


def _table(
    rows: Iterable[Row], layout: Layout, delimiter: str, decimal: str | None, dates: str | None
) -> Table:
    """The rows below the header, as columns."""
    body = Body(layout, delimiter)
    columns, lines = _gather(body.rows(rows), len(layout.names))
    named, renamed = _named(columns, layout.names)
    table = assembled(named, lines, decimal=decimal, delimiter=delimiter, dates=dates)
    first = next(iter(named), "")
    has_index = any(layout.names) and not layout.names[0] and named.get(first) is columns[0]
    has_index = has_index and are_labels(table.columns.get(first))
    word = "line" if delimiter else "row"
    notes = [
        f"Left out the rows {reason} ({len(found):,}): {word} {listing(found)}."
        for reason, found in body.left_out.items()
    ]
    units = {id(column): unit for column, unit in zip(columns, layout.units, strict=False) if unit}
    table = table._replace(
        units={**table.units, **{n: units[id(c)] for n, c in named.items() if id(c) in units}},
        row_word=word,
        notes=(*renamed, *table.notes, *notes),
        roles={**table.roles, **({first: ROW_NUMBER} if has_index else {})},
    )
    return _with_blocks(table, body.blocks)


def _gather(rows: Iterator[Row], width: int) -> tuple[list[Column], np.ndarray]:
    """The columns and the line of each row, read in batches so that no more text is ever held."""
    columns = [Column() for _ in range(width)]
    lines = [np.zeros(0, int)]
    while batch := list(islice(rows, max(1, 5 * BATCH // width))):
        lines.append(np.array([row.line for row in batch]))
        check_shape(sum(map(len, lines)), 1)
        by_column = zip(*(row.cells for row in batch), strict=True)
        for column, cells in zip(columns, by_column, strict=True):
            column.extend(cells)
    return columns, np.concatenate(lines)


def _named(columns: list[Column], names: list[str]) -> tuple[dict[str, Column], list[str]]:
    """The columns by name, and a note if any was renamed. One without a name is x1, x2... by its
    place, or dropped if empty."""
    kept = [
        (n, c) for n, c in zip(names, columns, strict=True) if n or c.first_text or c.is_numeric()
    ]
    check_shape(0, len(kept))
    filled = [name or free_name(f"x{place}", names) for place, (name, _) in enumerate(kept, 1)]
    distinct, notes = distinct_names(filled)
    return dict(zip(distinct, (column for _, column in kept), strict=True)), notes


def _with_blocks(table: Table, blocks: dict[int, list[str]]) -> Table:
    """The table with a column that tells its blocks apart, by their headings if those differ."""
    codes = np.searchsorted(list(blocks), table.labels, side="right") - 1
    if not 1 < len(blocks) <= min(MAX_GROUPS, len(codes) / 2):
        return table
    counts = Counter(heading for headings in blocks.values() for heading in set(headings))
    own = [
        next((h[:40] for h in found[::-1] if h and counts[h] == 1), "") for found in blocks.values()
    ]
    labels = own if all(own) and len(set(own)) == len(own) else range(1, len(blocks) + 1)
    name = free_name("block", table.shown)
    texts = Labels(codes, tuple(map(str, labels)))
    where = f"{table.row_word} {listing(list(blocks))}"
    return table._replace(
        texts={name: texts, **table.texts},
        rejected={name: "it only tells the file's blocks apart", **table.rejected},
        shown={name: [texts.names[code] for code in codes[:SHOWN]], **table.shown},
        roles={**table.roles, name: GROUP},
        notes=(*table.notes, f"The rows come in {len(blocks)} blocks, which begin on {where}."),
    )
