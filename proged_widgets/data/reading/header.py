"""Where a file's table begins: its title, header and row of units, told apart from its data."""

import re
from collections import Counter
from itertools import count, pairwise, takewhile
from typing import NamedTuple

from proged_widgets.data.reading.cells import count_values, is_text, is_value
from proged_widgets.data.reading.delimited import SPACES, Row, is_comment
from proged_widgets.data.reading.moments import CLOCK, DATE, read_moment
from proged_widgets.data.reading.names import (
    as_names,
    by_position,
    column_spans,
    is_prose,
    is_spread_out,
    is_title,
    is_units,
)
from proged_widgets.data.table import listing
from proged_widgets.errors import InputError

_MOST_HEADER_LINES = 4


class Layout(NamedTuple):
    """The columns' names ("" where there is none), the last line before the data, the positions
    of the numeric columns, the rows above the data as they were written, and any row of units."""

    names: list[str]
    last_line: int
    notes: list[str]
    numeric: list[int]
    above: list[Row]
    units: list[str]


class _Shape(NamedTuple):
    """The data's width, the positions of its numeric columns, and its rows from the first that is
    complete."""

    width: int
    numeric: list[int]
    rows: list[Row]
    delimiter: str


def find_layout(head: list[Row], delimiter: str, header: int | None) -> Layout:
    """The layout of a table's first rows. `header` is its line if known, and 0 if there is none."""
    body = [row for row in head if row.line > (header or 0) and not is_comment(row)]
    body = _with_phrases(body) if delimiter == SPACES else body
    shape = _data_shape(body, delimiter)
    written = [row for row in head if row.line < shape.rows[0].line]
    above = [as_names(row, shape.width, delimiter) for row in written]
    if header is None:
        names = _header_row(above, {row.line for row in written if is_comment(row)}, shape)
    elif not (names := next((row for row in above if row.line == header), None)) and header:
        raise InputError(f"Line {header} is empty. Set the option header to the names' line.")
    is_whole = names is not None and len(names.cells) == shape.width
    units = None
    if header != 0 and not is_whole and (found := _fixed_width(above, shape, header)):
        cells, last_line, notes = found
    elif names is None:
        cells, last_line, notes = _headless(above, body, shape)
    else:
        units = next((row for row in above if row.line > names.line), None)
        units = units if units and is_units(units) else None
        notes = _header_notes(above, names, units, guessed=header is None)
        cells = _padded(names, body, shape)
        last_line = (units or names).line
    written = [row for row in written if row.line <= last_line]
    is_placed = units and (delimiter != SPACES or len(units.cells) == shape.width)
    return Layout(
        cells, last_line, notes, shape.numeric, written, units.cells if units and is_placed else []
    )


def _with_phrases(rows: list[Row]) -> list[Row]:
    """The rows with text such as "New York" in one cell, where wider gaps set the columns apart."""
    data = [row.wide_cells for row in rows if count_values(row.cells) > 1]
    widths = set(map(len, data))
    phrases = (cell.split() for cells in data for cell in cells if " " in cell and is_text(cell))
    if len(widths) != 1 or any(map(count_values, phrases)):
        return rows
    spaced = (cell for cells in data for cell in cells if " " in cell and not is_text(cell))
    if any(not read_moment(cell) and "±" not in cell for cell in spaced):
        return rows
    return [row._replace(cells=row.cells_for(*widths)) for row in rows]


def _data_shape(rows: list[Row], delimiter: str) -> _Shape:
    found = [(row, {i for i, cell in enumerate(row.cells) if is_value(cell)}) for row in rows]
    counts = Counter(min(2, len(places)) for _, places in found)
    if not (most := 2 if 5 * counts[2] > counts[1] or counts[2] > 2 else min(counts[1], 1)):
        raise InputError(
            "The table has no numeric column: no cell holds a number. Give it a row of names and "
            "rows of numbers below, with commas, semicolons, tabs or spaces between the cells. "
            "Lines that begin with # are comments."
        )
    widths = Counter(_filled_width(row) for row, places in found if len(places) >= most)
    width = max(widths, key=lambda width: (widths[width], width))
    if delimiter == SPACES:
        found = [(row, places) for row, places in found if len(row.cells) == width] or found
    counts = Counter(i for _, places in found for i in places)
    numeric = sorted(i for i in counts if counts[i] > max(counts.values()) / 2)
    filled = [len(places.intersection(numeric)) for _, places in found]
    # A row of settings above the names may be complete too, but no data follow it.
    first = max(range(len(found)), key=lambda at: (any(filled[at + 1 : at + 2]), filled[at]))
    first = first if filled[first] else filled.index(max(filled))
    data = [row for row, _ in found[first:]]
    return _Shape(max(width, numeric[-1] + 1), numeric, data, delimiter)


def _filled_width(row: Row) -> int:
    """The number of cells up to the last that is not empty."""
    return max((i + 1 for i, cell in enumerate(row.cells) if cell.strip()), default=0)


def _header_row(above: list[Row], comments: set[int], shape: _Shape) -> Row | None:
    """The last row that names the most numeric columns, or the one before it if it is units."""
    width = shape.width
    is_spaced = shape.delimiter == SPACES
    spans = column_spans(shape.rows, width) if is_spaced else []
    wordy = [row.line for row in above if re.search(r"\w", "".join(row.cells))]
    wordy = [row.line for row in above if row.line in wordy and not is_units(row)] or wordy

    def named(row: Row) -> int:
        return sum(is_text(row.cells[i]) for i in shape.numeric if i < len(row.cells))

    def fits(row: Row) -> bool:
        is_remark = row.line in comments
        filled = _filled_width(row)
        if is_prose(row, is_remark):
            return False
        if not is_spaced and not is_remark:
            return sum(bool(cell) for cell in row.cells) >= min(2, width) or _is_next(row, shape)
        least = width - (not is_remark or _lacks_a_name(row, shape))
        if not least <= filled <= max(width, len(shape.rows[0].cells)):
            return False
        if not is_spaced or is_spread_out(row):
            return True
        if (placed := by_position(row, spans)) is not None:
            return [*filter(None, placed)] == row.cells
        if is_remark:  # Wide gaps between some words show that the others belong together.
            is_even = "  " not in row.text.strip().lstrip("#").strip()
            return row.line >= wordy[-1] and is_even and not is_title(row)
        return not is_title(row) or _is_next(row, shape)

    def rank(row: Row) -> tuple[int, ...]:
        is_symbolic = is_spaced and row.line in comments and is_spread_out(row)
        return named(row), not is_title(row), row.line not in comments, is_symbolic, row.line

    rows = [row for row in above if named(row) and wordy and fits(row)]
    best = max(rows, key=rank, default=None)
    before = [row for row in rows if best and row.line == best.line - 1]
    pairs = {row.line for row in above if _filled_width(row) == 2}
    is_setting = best and all(best.line - back in pairs for back in range(1, 5))
    return (
        before[0]
        if best and before and not is_setting and _is_below_names(best, before[0])
        else best
    )


def _is_next(row: Row, shape: _Shape) -> bool:
    """Whether the data begin on the next line, and the row has a cell for each of their columns."""
    return (
        row.line + 1 == shape.rows[0].line and len(row.cells) == shape.width and all(row.cells[1:])
    )


def _is_below_names(row: Row, before: Row) -> bool:
    """Whether a row is units or fillers below the names, rather than the names below a title."""
    cells = [*filter(None, row.cells)]
    if _filled_width(before) < _filled_width(row):
        return False
    if len(cells) > 1 and len(set(cells)) == 1:
        return True
    if all(len(cell) == 1 and cell.isalpha() for cell in cells):  # L, T and V, I are symbols.
        has_number = count_values(" ".join(before.cells).split())
        return set(cells) <= set("msghVANKJWCΩ") and not has_number
    return is_units(row)


def _fixed_width(
    above: list[Row], shape: _Shape, header: int | None
) -> tuple[list[str], int, list[str]] | None:
    """The names that the last lines above lined-up columns give by position, if they do."""
    if shape.delimiter != SPACES or not (spans := column_spans(shape.rows, shape.width)):
        return None
    worded = [row for row in above if re.search(r"\w", row.text) and header in (None, row.line)]
    placed = ((row, by_position(row, spans)) for row in reversed(worded[-_MOST_HEADER_LINES:]))
    lines = [(row, names) for row, names in takewhile(lambda pair: pair[1], placed) if names]
    lines = [one for at, one in enumerate(lines) if one[0].line + at == lines[0][0].line][::-1]
    if not lines or any(count_values(names) > 1 for _, names in lines):
        return None
    names = [" ".join(filter(None, words)) for words in zip(*(n for _, n in lines), strict=True)]
    first = lines[0][0].line
    last = lines[-1][0].line
    where = f"line {first}" if first == last else f"lines {first} to {last}"
    note = f"The names are from {where}, by their positions over the columns."
    return names, last, [*_skipped([row for row in above if row.line < first]), note]


def _lacks_a_name(names: Row, shape: _Shape) -> bool:
    """Whether it is plain which column a line with one name too few leaves out."""
    return len(names.cells) == shape.width - 1 and _unnamed(names, shape.rows, shape) is not None


def _unnamed(names: Row, body: list[Row], shape: _Shape) -> int | None:
    """The column that needs no name: the time of day after a date, or R's and pandas' index."""
    kinds = [(moment := read_moment(cell)) and moment.kind for cell in shape.rows[0].cells]
    if shape.delimiter == SPACES and (DATE, CLOCK) in pairwise(kinds):
        return list(pairwise(kinds)).index((DATE, CLOCK)) + 1
    rows = [row for row in body if row.line > names.line]
    firsts = [row.cells[0].strip() for row in rows]
    counted = (all(map(str.__eq__, firsts, map(str, count(start)))) for start in (0, 1))
    is_spaced = shape.delimiter == SPACES
    has_phrase = is_spaced and any(map(all, pairwise(map(is_text, body[-1].cells))))
    is_quoted = names.text.lstrip().startswith('"') and all(r.text.startswith('"') for r in rows)
    labelled = not count_values(firsts) or is_quoted or (any(counted) and not has_phrase)
    return 0 if labelled and shape.delimiter in (SPACES, "\t") else None


def _padded(names: Row, body: list[Row], shape: _Shape) -> list[str]:
    """A name for each column, or "" for one that has none."""
    missing = shape.width - len(names.cells)
    delimiter = shape.delimiter
    if missing == 1 and (at := _unnamed(names, body, shape)) is not None:
        return [*names.cells[:at], "", *names.cells[at:]]
    if (missing > 0 and delimiter in (",", SPACES)) or (missing and delimiter == SPACES):
        raise InputError(
            f"Line {names.line} has {len(names.cells)} name{'s' * (len(names.cells) != 1)}, but "
            f"the rows below have {shape.width} cells. "
            "Name every column, and put quotes around any cell that contains the delimiter. "
            "If that line is no header, set the option header to the right line, or to 0."
        )
    return names.cells + [""] * missing


def _headless(above: list[Row], body: list[Row], shape: _Shape) -> tuple[list[str], int, list[str]]:
    """A table whose data begin at the first row with numbers and no words."""

    def is_data(row: Row) -> bool:
        cells = [row.cells[i] for i in shape.numeric if i < len(row.cells)]
        is_wide = len(row.cells) >= min(2, shape.width)
        return is_wide and count_values(cells) > 0 and not any(map(is_text, cells))

    start = next((row.line for row in body if is_data(row)), body[0].line)
    notes = _skipped([row for row in above if row.line < start])
    notes.append(
        "There is no header that names the columns one for one, so they are named x1, x2 and so "
        f"on. If line {start} or one above it holds their names, set the option header."
    )
    if shape.width > len(body) and all(is_text(row.cells[0]) for row in body):
        notes.append("If each row is a variable, transpose the table: each must be a column.")
    return [""] * shape.width, start - 1, notes


def _header_notes(above: list[Row], names: Row, units: Row | None, guessed: bool) -> list[str]:
    """What was made of the rows above the data."""
    notes = _skipped([row for row in above if row.line < names.line])
    if units:
        notes.append(
            f"Line {units.line} was read as units: {listing([*filter(None, units.cells)])}."
        )
    if guessed and (notes or count_values(names.cells) or is_title(names)):
        notes.append(f"The names are from line {names.line}. If not, set the option header.")
    return notes


def _skipped(rows: list[Row]) -> list[str]:
    """A note on the rows of a title, if there are any."""
    lines = f"line{'s' * (len(rows) > 1)} {listing([row.line for row in rows])}"
    return (
        [f"Skipped {lines} above the table: “{' '.join(rows[0].cells)[:40].strip()}”."]
        if rows
        else []
    )
