"""The rows of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from proged_widgets.data.limits import MAX_FILE_BYTES
from proged_widgets.data.reading.cells import UNCALCULATED, cell_text, count_values
from proged_widgets.data.reading.delimited import Row
from proged_widgets.data.table import listing
from proged_widgets.errors import InputError

ZIP_MARK = b"PK\x03\x04"
_STRICT, _USUAL = b"http://purl.oclc.org/ooxml/", b"http://schemas.openxmlformats.org/"
_NAMESPACES = {
    _STRICT + b"spreadsheetml/main": _USUAL + b"spreadsheetml/2006/main",
    _STRICT + b"officeDocument/relationships": _USUAL + b"officeDocument/2006/relationships",
}


def workbook_rows(content: bytes, sheet: str | None) -> tuple[Iterator[Row], list[str]]:
    """The rows of the named sheet, or of the likeliest that has a table, and a note on the others.

    The active sheet comes first, and hidden ones come last.
    """
    with _refusing_damage():
        content, is_stale = _prepared(content)
        book = _opened(content, data_only=True)
        active = getattr(book.active, "title", None)
    pages = sorted(book.worksheets, key=lambda p: (p.sheet_state != "visible", p.title != active))

    def rows(name: str) -> Iterator[Row]:
        return _rows(book[name], content, is_stale)

    if sheet is None:
        sheet = next((p.title for p in pages if _has_table(rows(p.title))), None)
        sheet = next((page.title for page in pages), "") if sheet is None else sheet
    if sheet not in (names := [page.title for page in book.worksheets]):
        raise InputError(f"There is no sheet “{sheet}”. The sheets are: {listing(names)}.")
    said = {p.title: f"“{p.title}”" + " (hidden)" * (p.sheet_state != "visible") for p in pages}
    others = listing([said[name] for name in names if name != sheet])
    note = f"Read the sheet {said[sheet]}. To read {others} instead, set the option sheet."
    return rows(sheet), [note] if others else []


def _opened(content: bytes, data_only: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)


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
        index = b"".join(archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))
        is_stale = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', index))
        if _STRICT not in index:
            return content, is_stale
        with zipfile.ZipFile(copy := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, True, 1) as usual:
            for name in archive.namelist():
                part = archive.read(name)
                for strict, namespace in _NAMESPACES.items():
                    part = part.replace(strict, namespace)
                usual.writestr(name, part)
    return copy.getvalue(), is_stale


def _has_table(rows: Iterator[Row]) -> bool:
    """Whether several of a sheet's first rows have several values."""
    return sum(count_values(row.cells) > 1 for row in islice(rows, 200)) > 1


def _rows(sheet: Any, content: bytes, is_stale: bool) -> Iterator[Row]:
    """The sheet's rows that are not empty, with their last cells' blanks cut off.

    openpyxl gives a cell's formula or its value, so the formulas are read beside the values.
    """
    with _refusing_damage():
        twins = sheet, _opened(content, data_only=False)[sheet.title]
        for twin in twins:
            twin.reset_dimensions()  # Some programs state a wrong size.
        rows = enumerate(zip(*(twin.iter_rows() for twin in twins), strict=True), 1)
    while True:
        with _refusing_damage():
            batch = [
                Row(line, [_text(a, b, is_stale) for a, b in zip(*pairs, strict=True)])
                for line, pairs in islice(rows, 200)
            ]
        if not batch:
            return
        for row in batch:
            while row.cells and not row.cells[-1].strip():
                row.cells.pop()
            if row.cells:
                yield row


def _text(stored: Any, written: Any, is_stale: bool) -> str:
    """A cell's value. Programs that do not calculate a formula store nothing for it, or 0."""
    is_missing = (
        stored.value is None and stored.data_type != "str" or is_stale and stored.value == 0
    )
    return UNCALCULATED if written.data_type == "f" and is_missing else cell_text(stored.value)
