"""The rows of an .xlsx workbook."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import TYPE_CHECKING

from proged_widgets.data.limits import MAX_FILE_BYTES, check_shape
from proged_widgets.data.reading.cells import UNCALCULATED, cell_text, count_values
from proged_widgets.data.reading.delimited import COMMENT, Row
from proged_widgets.data.table import Notes, listing
from proged_widgets.errors import InputError

if TYPE_CHECKING:
    from openpyxl.cell import Cell

ZIP_MARK = b"PK\x03\x04"
_BATCH = 200  # rows that are read at once. A choice, not tuned
_STRICT = b"http://purl.oclc.org/ooxml/"
# A namespace of Strict Open XML, and how the usual kind spells it.
_STRICT_NAME = re.compile(_STRICT + rb"(spreadsheetml(?=/main)|officeDocument(?=/relationships))")
_USUAL_NAME = rb"http://schemas.openxmlformats.org/\1/2006"
# Parts of a number format that are shown as they are, or not at all: "text", \x, _x, *x and [Red].
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_SHOWS_PERCENT = re.compile(r".*(?<![_*])%")  # _% only leaves a space as wide as the sign.


def workbook_rows(content: bytes, sheet: str | None) -> tuple[Iterator[Row], Notes]:
    """The rows of the named sheet of a workbook, and a note if it has other sheets.

    Without a name, the first sheet that holds a table is read. The active sheet comes first, and
    hidden ones come last.
    """
    from openpyxl import load_workbook

    with _refusing_damage():
        content, is_stale = _prepared(content)
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        active = getattr(book.active, "title", None)
    pages = sorted(book.worksheets, key=lambda p: (p.sheet_state != "visible", p.title != active))

    def rows(name: str) -> Iterator[Row]:
        """The rows of a sheet that are not empty, without the blank cells at their ends."""
        with _refusing_damage():  # openpyxl gives a cell's formula or its value, so both are read.
            twins = book[name], load_workbook(io.BytesIO(content), read_only=True)[name]
            for twin in twins:
                twin.reset_dimensions()  # Some programs state a wrong size.
            numbered = enumerate(zip(*twins, strict=True), 1)
        while True:
            with _refusing_damage():
                batch = {
                    line: [_text(a, b, is_stale) for a, b in zip(*pairs, strict=True)]
                    for line, pairs in islice(numbered, _BATCH)
                }
            if not batch:
                return
            for line, cells in batch.items():
                while cells and not cells[-1].strip():
                    cells.pop()
                if cells:
                    yield Row(line, cells, is_comment=bool(COMMENT.match(cells[0])))

    def has_table(name: str) -> bool:
        """Whether several of a sheet's first rows have several values."""
        return sum(count_values(row.cells) > 1 for row in islice(rows(name), _BATCH)) > 1

    said = {
        p.title: f"“{p.title}”" + ("" if p.sheet_state == "visible" else " (hidden)") for p in pages
    }
    if sheet is None:
        sheet = next(chain(filter(has_table, said), said), "")
    if sheet not in (names := [page.title for page in book.worksheets]):
        raise InputError(f"There is no sheet “{sheet}”. The sheets are: {listing(names)}.")
    others = listing([said[name] for name in names if name != sheet])
    note = f"Read the sheet {said[sheet]}. To read {others} instead, set the option sheet."
    return rows(sheet), [note] if others else []


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """Report as bad input whatever the zip and XML readers raise: they have no common error."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            "The file is a damaged workbook, or an archive of another kind. "
            "Save the table again as .xlsx or CSV."
        ) from error


def _prepared(content: bytes) -> tuple[bytes, bool]:
    """The workbook as openpyxl can read it, and whether it says that its formulas are stale.

    Strict Open XML differs from the usual kind in its namespaces, as far as cells go.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"The workbook unpacks to more than {MAX_FILE_BYTES // 10**6} MB. "
                "Save the sheet as CSV."
            )
        for name in archive.namelist():  # Counting the rows is much quicker than parsing them.
            check_shape(archive.read(name).count(b"</row>") - 1, 1)
        index = b"".join(archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))
        is_stale = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', index))
        if _STRICT not in index:
            return content, is_stale
        with zipfile.ZipFile(copy := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, True, 1) as usual:
            for name in archive.namelist():
                usual.writestr(name, _STRICT_NAME.sub(_USUAL_NAME, archive.read(name)))
    return copy.getvalue(), is_stale


def _text(stored: Cell, written: Cell, is_stale: bool) -> str:
    """The text of a cell, given with its `stored` value and as it was `written`.

    A formula that was never calculated gives UNCALCULATED. It has no stored value, or it has 0 in a
    workbook that `is_stale`. A number that is shown as 5% gives "5%", as it does in a CSV file.
    """
    is_missing = (
        stored.value is None and stored.data_type != "str" or is_stale and stored.value == 0
    )
    if written.data_type == "f" and is_missing:
        return UNCALCULATED
    value = stored.value
    if (
        stored.data_type == "n"
        and isinstance(value, int | float)
        and _SHOWS_PERCENT.match(shown := stored.number_format)
    ):
        factor = 100 if "%" in _LITERAL.sub("", shown) else 1
        return cell_text(float(f"{value * factor:.15g}")).removesuffix(".0") + "%"
    return cell_text(value)
