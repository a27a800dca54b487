"""Large tables. A refusal is quick if it comes before the rows are read, so that is asserted."""

import io
import re
import subprocess
import sys
import tracemalloc
import zipfile

import numpy as np
import pytest

from proged_widgets import Dataset, InputError
from proged_widgets.data import limits
from proged_widgets.data.reading import files, workbook

ROW = b"1.5," * 99 + b"2\n"


@pytest.mark.parametrize(
    ("head", "row", "rows", "message"),
    [
        (b"x,y\n", b"1,2\n", limits.MAX_ROWS + 1000, "limit is 2,000,000 rows"),
        (b"x y\r", b"1 2\r", limits.MAX_ROWS + 1000, "limit is 2,000,000 rows"),
        (b"x,y\n", b"1,2\n", limits.MAX_ROWS + 1, "limit is 2,000,000 rows"),
        (b"1,2", b"\r\n1,2", limits.MAX_ROWS, "limit is 2,000,000 rows"),
        (b"", ROW, 200_001, "200,000 rows of its 100 columns"),
        (b"", ROW, 201_000, "200,000 rows of its 100 columns"),
        (b"", b"1," * 5000 + b"2\n", 500, "5,001 columns, and the limit is 200"),
        (b"", b"a;" * 5000 + b"b\n", 500, "5,001 columns, and the limit is 200"),
    ],
    ids=[
        "rows",
        "rows with old line ends",
        "one row over",
        "no last line end",
        "one row of cells over",
        "cells",
        "columns",
        "columns of text",
    ],
)
def test_too_much_is_refused_before_the_rows_are_read(monkeypatch, head, row, rows, message):
    monkeypatch.setattr(files, "Body", lambda *_: pytest.fail("The rows were read."))
    with pytest.raises(InputError, match=message):
        Dataset.read(head + row * rows)


def test_only_rows_count_toward_the_limit(monkeypatch):
    for module in (limits, files):
        monkeypatch.setattr(module, "MAX_ROWS", 5)
    text = "Title\nx,y\n" + "".join(f"{x},{x * x}\n\n" for x in range(5)) + "# end\n,\n"
    assert len(Dataset.read(text)) == 5


def test_the_rows_of_a_workbook_are_counted_before_they_are_read():
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", b"<row></row>" * (limits.MAX_ROWS + 2))
    with pytest.raises(InputError, match="limit is 2,000,000 rows"):
        Dataset.read(packed.getvalue())


@pytest.mark.parametrize("title", ["", "Run 1\nRoom 2\nDay 3\n"])
@pytest.mark.parametrize("line", ["# note {}\n", "a remark\n", "remark number {} of many\n"])
def test_the_limit_of_lines_above_the_header(title, line):
    def text(count):
        return title + "".join(map(line.format, range(count))) + "x;y\n1;2\n2;5\n3;7\n"

    assert Dataset.read(text(4990)).y.tolist() == [2, 5, 7]
    with pytest.raises(InputError, match="5,000 lines.*above the header"):
        Dataset.read(text(5100))


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert peak_bytes(pytest.raises, InputError, Dataset.read, file.name) < 10**6


def test_a_workbook_is_measured_unpacked(monkeypatch):
    monkeypatch.setattr(workbook, "MAX_FILE_BYTES", 10**6)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", bytes(10**6 + 1))
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        Dataset.read(packed.getvalue())


def test_columns_in_memory_have_the_same_limits():
    with pytest.raises(InputError, match="limit is 200"):
        Dataset(dict.fromkeys(map(str, range(201)), [1, 2, 3]))
    with pytest.raises(InputError, match="limit is 2,000,000 rows"):
        Dataset(dict.fromkeys("xy", np.zeros(limits.MAX_ROWS + 1)))


def peak_bytes(function, *args):
    tracemalloc.start()
    try:
        function(*args)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(sys.platform != "linux", reason="Peak memory is read from /proc.")
def test_a_million_rows_take_well_under_a_gigabyte(tmp_path):
    block = "".join(f"2024-01-02,{i / 7},{i * i / 3}\n" for i in range(1000))
    (tmp_path / "big.csv").write_text("day,x,y\n" + block * 1000)
    code = (
        "import proged_widgets as pw; data = pw.Dataset.read('big.csv');"
        "print(len(data), pw.fit('a*x^2', data), open('/proc/self/status').read())"
    )
    said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert said.startswith("1000000 y = 16.333333333*x**2")
    assert int(re.search(r"VmHWM:\s*(\d+) kB", said)[1]) < 600_000
