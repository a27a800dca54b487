"""The rows of an .xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from proged_widgets.data.limits import MAX_FILE_BYTES
from proged_widgets.data.reading.cells import cell_text, count_numbers
from proged_widgets.data.reading.delimited import Row
from proged_widgets.data.table import listing
from proged_widgets.errors import InputError

ZIP_MARK = b"PK\x03\x04"


def workbook_rows(content: bytes, sheet: str | None) -> tuple[Iterator[Row], list[str]]:
    """The rows of the named sheet, or of the first that has a table, and a note on the others."""
    import openpyxl

    with _refusing_damage():
        _check_unpacked_size(content)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets = {page.title: page for page in book.worksheets}
    if sheet is None:
        sheet = next((name for name in sheets if _has_table(sheets[name])), next(iter(sheets), ""))
    if sheet not in sheets:
        raise InputError(f"There is no sheet “{sheet}”. The sheets are: {listing(list(sheets))}.")
    others = listing([f"“{name}”" for name in sheets if name != sheet])
    note = f"Read the sheet “{sheet}”. To read {others} instead, set the option sheet."
    return _rows(sheets[sheet]), [note] if others else []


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


def _check_unpacked_size(content: bytes) -> None:
    """Refuse a workbook that is too large once unpacked."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"The workbook unpacks to more than {MAX_FILE_BYTES // 10**6} MB. "
                "Save the sheet as CSV."
            )


def _has_table(sheet: Any) -> bool:
    """Whether several of the sheet's first rows have several numbers."""
    return sum(count_numbers(row.cells) > 1 for row in islice(_rows(sheet), 200)) > 1


def _rows(sheet: Any) -> Iterator[Row]:
    """The sheet's rows that are not empty, with their last cells' blanks cut off."""
    sheet.reset_dimensions()  # Some programs state a wrong size.
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    while True:
        with _refusing_damage():
            batch = list(islice(rows, 200))
        if not batch:
            return
        for line, values in batch:
            cells = [cell_text(value) for value in values]
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                yield Row(line, cells)
