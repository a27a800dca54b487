"""Where a file's table begins: its title, header and row of units, told apart from its data."""

import re
import unicodedata
from collections import Counter
from itertools import count, pairwise
from typing import NamedTuple

from proged_widgets.data.reading.cells import count_numbers, is_blank, is_text, read_number
from proged_widgets.data.reading.delimited import COMMENT, SPACES, Row
from proged_widgets.data.table import listing
from proged_widgets.errors import InputError

_UNIT = (
    r"(?:[kMGcdmµμunp]?(?:m|g|s|[lL]|mol|M|A|V|W|J|N|Pa|Hz|Ω|[oO]hm|F|H|T|K|C|S|eV|bar|cal|pc|Wh)"
    r"|°[CF]?|deg ?[CF]?|rad|h|hr|min|sec|d|yr|AU|au|atm|psi|mmHg|[tT]orr|rpm|pp[mb]|dB|ft|in|lb"
    r"|Å|ly|mag|mi|lbs|oz|lx|Bq|Gy|cps|mph|[Ms]sun|a\.u\.|arb\.?|[%‰$€£1]|USD|EUR"
    r"|(?i:(?:kilo|centi|milli|micro|nano)?(?:second|met(?:er|re)|gram|lit(?:er|re)|mole|volt|amp"
    r"|ampere|newton|joule|watt|pascal|hertz|ohm)|minute|hour|day|week|month|year|degree|radian"
    r"|kelvin|celsius|fahrenheit|count|percent|unit|mile|feet|inche?|pound|dollar|euro)s?)"
    r"(?:\^?-?\d|[²³]|⁻.)?"
)
_UNITS = re.compile(rf"[(\[].*[)\]]|.* units?|(?![\d\s./*-]*$){_UNIT}(?:(?:[/·*. ]| per ){_UNIT})*")


class Layout(NamedTuple):
    """The columns' names ("" where there is none), and the last line before the data."""

    names: list[str]
    last_line: int
    notes: list[str]


def is_comment(row: Row) -> bool:
    """Whether the row begins with #."""
    return "#" in row.cells[0] and bool(COMMENT.match(row.cells[0]))


def find_layout(head: list[Row], delimiter: str, header: int | None) -> Layout:
    """The layout of a table's first rows. `header` is its line if known, and 0 if there is none."""
    body = [row for row in head if row.line > (header or 0) and not is_comment(row)]
    body = _with_phrases(body) if delimiter == SPACES else body
    width, numeric, first = _data_shape(body, delimiter)
    above = [_as_names(row, width, delimiter) for row in head if row.line < first.line]
    if header is None:
        comments = {row.line for row in head if is_comment(row)}
        names = _header_row(above, comments, numeric, width, delimiter)
    else:
        names = next((row for row in above if row.line == header), None)
        if header and not names:
            raise InputError(f"Line {header} is empty. Set the option header to the names' line.")
    if names is None:
        return _headless(above, body, numeric, width)
    units = next((row for row in above if row.line > names.line), None)
    units = units if units and _is_units(units) else None
    notes = _header_notes(above, names, units, guessed=header is None)
    return Layout(_padded(names, body, width, delimiter), (units or names).line, notes)


def _with_phrases(rows: list[Row]) -> list[Row]:
    """The rows with text such as "New York" in one cell, where wider gaps set the columns apart."""
    data = [row.wide_cells for row in rows if count_numbers(row.cells) > 1]
    widths = set(map(len, data))
    phrases = (cell.split() for cells in data for cell in cells if " " in cell)
    if len(widths) != 1 or any(map(count_numbers, phrases)):
        return rows
    return [row._replace(cells=row.cells_for(*widths)) for row in rows]


def _data_shape(rows: list[Row], delimiter: str) -> tuple[int, list[int], Row]:
    """The data's width, the positions of its numeric columns, and its first complete row."""
    found = [(row, {i for i, cell in enumerate(row.cells) if read_number(cell)}) for row in rows]
    most = min(2, max((len(places) for _, places in found), default=0))
    if not most:
        raise InputError(
            "The table has no numeric column: no cell holds a number. Give it a row of names and "
            "rows of numbers below, with commas, semicolons, tabs or spaces between the cells. "
            "Lines that begin with # are comments."
        )
    widths = Counter(_filled_width(row) for row, places in found if len(places) >= most)
    width = max(widths, key=lambda width: (widths[width], width))
    if delimiter == SPACES:
        found = [(row, places) for row, places in found if len(row.cells) == width]
    counts = Counter(i for _, places in found for i in places)
    numeric = sorted(i for i in counts if counts[i] > max(counts.values()) / 2)
    first = max(found, key=lambda pair: len(pair[1].intersection(numeric)))[0]
    return max(width, numeric[-1] + 1), numeric, first


def _filled_width(row: Row) -> int:
    """The number of cells up to the last that is not empty."""
    return max((i + 1 for i, cell in enumerate(row.cells) if cell.strip()), default=0)


def _as_names(row: Row, width: int, delimiter: str) -> Row:
    """The row as it would read if it were the header: tidy, and without a leading #."""
    cells = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in row.cells_for(width)]
    cells = [re.sub("[\ufeff\u200b]", "", cell) for cell in cells]
    if delimiter == SPACES and len(cells) > width:
        cells = cells[1:] if re.fullmatch(r"#+|%|//|\w+:", cells[0]) else cells
    if delimiter == SPACES and len(cells) > width:  # A unit in brackets belongs to its name.
        cells = re.findall(r"\S+(?: \([^)]*\)| \[[^\]]*\]| %)?", " ".join(cells))
    if cells and is_comment(row) and not cells[0].startswith("# of "):
        cells[0] = cells[0].lstrip("# ") or cells[0]
    listed = [cell.strip() for cell in " ".join(cells).lstrip("# ").split(",")]
    if delimiter == SPACES and len(listed) == width > 1 and not count_numbers(listed):
        cells = listed
    return Row(row.line, [re.sub(r"^'(.+)'$", r"\1", cell) for cell in cells])


def _header_row(
    above: list[Row], comments: set[int], numeric: list[int], width: int, delimiter: str
) -> Row | None:
    """The last row that names the most numeric columns, or the one before it if it is units."""

    def named(row: Row) -> int:
        return sum(is_text(row.cells[i]) for i in numeric if i < len(row.cells))

    def fits(row: Row) -> bool:
        if delimiter == SPACES or row.line in comments:
            return width - (row.line not in comments) <= _filled_width(row) <= width
        return sum(bool(cell) for cell in row.cells) >= min(2, width)

    rows = [row for row in above if named(row) and fits(row)]
    best = max(rows, key=lambda r: (named(r), r.line not in comments, r.line), default=None)
    before = [row for row in rows if best and row.line == best.line - 1]
    return before[0] if best and before and _is_below_names(best, before[0]) else best


def _is_below_names(row: Row, before: Row) -> bool:
    """Whether a row is units or fillers below the names, rather than the names below a title."""
    cells = [*filter(None, row.cells)]
    if _filled_width(before) < _filled_width(row):
        return False
    if len(cells) > 1 and len(set(cells)) == 1:
        return True
    if all(len(cell) == 1 and cell.isalpha() for cell in cells):  # L, T and V, I are symbols.
        has_number = count_numbers(" ".join(before.cells).split())
        return set(cells) <= set("msghVANKJWCΩ") and not has_number
    return _is_units(row)


def _is_units(row: Row) -> bool:
    """Whether at least half of the row's cells read as units, and none as a measurement."""
    cells = [cell for cell in row.cells if not is_blank(cell) and cell != "1"]
    units = sum(bool(_UNITS.fullmatch(cell[:40])) for cell in cells)
    return bool(cells) and 2 * units >= len(cells) and not count_numbers(cells)


def _padded(names: Row, body: list[Row], width: int, delimiter: str) -> list[str]:
    """A name for each column. R and pandas leave out that of the first, which labels the rows."""
    missing = width - len(names.cells)
    firsts = [row.cells[0].strip() for row in body if row.line > names.line]
    counted = (all(map(str.__eq__, firsts, map(str, count(start)))) for start in (0, 1))
    has_phrase = delimiter == SPACES and any(map(all, pairwise(map(is_text, body[-1].cells))))
    labelled = not count_numbers(firsts) or (any(counted) and not has_phrase)
    if missing == 1 and labelled and delimiter in (SPACES, "\t"):
        return ["", *names.cells]
    if (missing > 0 and delimiter in (",", SPACES)) or (missing and delimiter == SPACES):
        raise InputError(
            f"Line {names.line} has {len(names.cells)} name{'s' * (len(names.cells) != 1)}, but "
            f"the rows below have {width} cells. "
            "Name every column, and put quotes around any cell that contains the delimiter. "
            "If that line is no header, set the option header to the right line, or to 0."
        )
    return names.cells + [""] * missing


def _headless(above: list[Row], body: list[Row], numeric: list[int], width: int) -> Layout:
    """The layout of a table whose data begin at the first row with numbers and no words."""

    def is_data(row: Row) -> bool:
        cells = [row.cells[i] for i in numeric if i < len(row.cells)]
        return len(row.cells) > 1 and count_numbers(cells) > 0 and not any(map(is_text, cells))

    start = next((row.line for row in body if is_data(row)), body[0].line)
    notes = _skipped([row for row in above if row.line < start])
    notes.append(
        "There is no header, so the columns are named x1, x2 and so on. "
        f"If line {start} holds their names, set the option header."
    )
    if width > len(body) and all(is_text(row.cells[0]) for row in body):
        notes.append("If each row is a variable, transpose the table: each must be a column.")
    return Layout([""] * width, start - 1, notes)


def _header_notes(above: list[Row], names: Row, units: Row | None, guessed: bool) -> list[str]:
    """What was made of the rows above the data."""
    notes = _skipped([row for row in above if row.line < names.line])
    if units:
        notes.append(
            f"Line {units.line} was read as units: {listing([*filter(None, units.cells)])}."
        )
    if guessed and (notes or count_numbers(names.cells)):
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
