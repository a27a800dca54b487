"""Any input gives a table or an InputError. `--hypothesis-profile long` tries many more."""

import contextlib
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from proged_widgets import Dataset, InputError

SIGNS = [*'12.,;\t "#-e\n\n\r\0x%():/=±?', "\n1,2\n", "\n3 4\n", "sep=", "é", "##", "  ", "\n\n"]
CELLS = [
    "",
    "0",
    "1",
    "2",
    "-7",
    "0.5",
    "1,234",
    "1e308",
    "1e-320",
    "inf",
    "NA",
    "a",
    "b",
    "x",
    "y",
]
CELLS += ["dy", "y_err", "±", "error (%)", "rownames", "run", "Start", "Increment", "date", "time"]
CELLS += ["2024-05-01", "0001-01-01", "9999-12-31 23:59:60", "01/02/03", "13.1.2024", "20240501"]
CELLS += [
    "12:30",
    "0:00",
    "23:59:59.5",
    "9999:00",
    "1:02.5",
    "1h 2m",
    "1 AM",
    "2024-01-01T10:00+14",
]
CELLS += ["1 ± 0.1", "2(3)", "5 ± 1%", "3 kg", "Total", "# note", "45293", "-1 days +23:00:00", "s"]
SAMPLES = [
    "# run 1\n#      air     oil\n#     depth   level\n"
    " 1     2.5    7\n 2     3.5    9\n 4     4.0    6\n",
    "X,CH1,Start,Increment\nSequence,Volt,-1e-3,5e-4\n0,4\n1,2.4\n2,1.5\n",
    "##TITLE=a\n##DELTAX=1\n##YFACTOR=2\n##NPOINTS=5\n"
    "##XYDATA=(X++(Y..Y))\n4 1 2 3\n7 5 4\n##END=\n",
    "##TITLE=a\n##XUNITS=nm\n##XYPOINTS=(XY..XY)\n1,2\n2,4;3,5\n##END=\n",
    "day;time;kind;y\n13.1.2024;23:00;a;1,5 ± 0,1\n"
    "14.1.2024;01:00;a;2,5 ± 0,1\n15.1.2024;01:00;b;4 ± 1\n",
    ",t,x\n0,1,2\n1,2,3\n2,3,5\n\nRun 2\n,t,x\n0,1,4\n1,2,7\n2,3,9\n",
]
cells = st.sampled_from(CELLS)
pieces = st.sampled_from(SIGNS) | cells


def check(make, source):
    try:
        data = make(source)
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert np.isfinite(data.X).all() and np.isfinite(data.y).all()
        assert data.sigma is None or (data.sigma > 0).all()
        assert data.roles[data.target] == "target" and data._repr_html_()


@st.composite
def grids(draw):
    """Names above columns that each keep to a few kinds of cell."""
    rows = draw(st.integers(3, 7))
    kinds = draw(st.lists(st.lists(cells, min_size=1, max_size=4), min_size=2, max_size=4))
    return [[draw(cells), *(draw(st.sampled_from(own)) for _ in range(rows))] for own in kinds]


@st.composite
def damaged(draw, samples):
    text = draw(samples)
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(pieces) + text[at + draw(st.integers(0, 6)) :]
    return text


@given(st.binary() | st.lists(pieces, max_size=40).map("".join).map(str.encode))
def test_any_bytes(content):
    check(Dataset.read, content)


@given(damaged(st.sampled_from(SAMPLES)))
def test_any_damage_to_a_file(text):
    check(Dataset.read, text.encode())


@given(grids(), st.sampled_from([",", ";", "\t", " ", "   "]))
def test_any_cells(columns, delimiter):
    check(Dataset.read, "\n".join(map(delimiter.join, zip(*columns, strict=True))))
    check(Dataset, {f"{name}{' ' * at}": cells for at, (name, *cells) in enumerate(columns)})


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["t", "d", "y"], *([n, pd.Timestamp(2024, 1, n), n * n] for n in (1, 2, 5))]:
        book.active.append(row)
    book.active.append([6, None, "=A5*2"])
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


PARTS = workbook()


@given(st.data(), st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"]))
def test_any_damage_to_a_workbook(data, name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for one, part in (PARTS | {name: data.draw(damaged(st.just(PARTS[name])))}).items():
            archive.writestr(one, part)
    check(Dataset.read, file.getvalue())


SPELLINGS = ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d/%m/%Y %H:%M:%S"]
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "years": 31557600}


@given(
    st.lists(st.integers(0, 2 * 10**9), min_size=3, max_size=6, unique=True),
    st.sampled_from(SPELLINGS),
)
def test_dates_are_read_rightly_or_asked_about(seconds, spelling):
    cells = pd.to_datetime(seconds, unit="s").strftime(spelling)
    with (
        contextlib.suppress(InputError)
        if not spelling.startswith("%Y")
        else contextlib.nullcontext()
    ):
        data = Dataset.read("t,y\n" + "".join(f"{cell},{n * n}\n" for n, cell in enumerate(cells)))
        unit = SECONDS[data.notes[0].split()[4]]
        np.testing.assert_allclose(data.X[:, 0] * unit, np.array(seconds) - min(seconds))
