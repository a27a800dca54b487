import datetime
import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest

from proged_widgets import Dataset, InputError

ROWS = [["L", "T"], [1, 2.0], [4, 4.1], [9, 5.9]]
FORMULAS = [["m", "a", "F"], *([n, n % 3, f"=A{n}*B{n}"] for n in range(2, 7))]
HEAD = "##TITLE=Ink\n##JCAMP-DX=4.24\n$$ by hand\n##XUNITS=1/CM\n##Y UNITS=TRANSMITTANCE\n"
SERIES = HEAD + "##XFACTOR=2\n##YFACTOR=0.01\n##FIRSTX=900\n##LASTX=880\n##NPOINTS=6\n"
SERIES += "##XYDATA=(X++(Y..Y))\n450 10 20-30 +40 $$ four\n442 50 60\n##END=\n"


def values(data):
    return data.to_frame().to_dict("list")


def notes(source):
    return " ".join(Dataset.read(source).notes)


def saved(*sheets, active=0, hidden=()):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for at, rows in enumerate(sheets):
        sheet = book.create_sheet(f"s{at}")
        sheet.sheet_state = "hidden" if at in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.active = active
    book.save(file)
    return file.getvalue()


def rewritten(content, *changes):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(new := io.BytesIO(), "w") as out,
    ):
        for name in old.namelist():
            part = old.read(name).decode()
            for pattern, replacement in changes:
                part = re.sub(pattern, replacement, part)
            out.writestr(name, part)
    return new.getvalue()


def test_a_sheet_with_a_title_and_units_comes_before_one_with_no_table():
    rows = [["Lab 3"], [], ["t", "y"], ["s", "m"], [1, 1.234], [2, "2,5"], [3, 4]]
    book = saved([["Read me first"]], rows, ROWS)
    assert values(Dataset.read(book)) == {"t": [1, 2, 3], "y": [1.234, 2.5, 4]}
    assert "Read the sheet “s1”" in notes(book)
    assert Dataset.read(book, sheet="s2").target == "T"
    with pytest.raises(InputError, match="The sheets are: s0, s1, s2"):
        Dataset.read(book, sheet="absent")


def test_the_active_sheet_comes_first_and_hidden_ones_last():
    other = [["u", "v"], *ROWS[1:]]
    assert Dataset.read(saved(other, ROWS, active=1)).target == "T"
    book = saved(other, [["Notes"]], ROWS, active=1, hidden=[0])
    assert Dataset.read(book).target == "T" and "“s0” (hidden)" in notes(book)


@pytest.mark.parametrize("stored", ["<v></v>", "<v>0</v>"])
def test_formulas_without_values_are_named_and_the_target_does_not_move(stored):
    book = rewritten(saved(FORMULAS), (r"<v ?/>|<v></v>", stored))
    for target in (None, "F"):
        with pytest.raises(InputError, match="“F”.*formulas have no stored values"):
            Dataset.read(book, target)
    assert "formulas have no stored values" in " ".join(Dataset.read(book, "a").notes)


def test_calculated_formulas_give_their_values_be_they_zero_or_blank():
    book = rewritten(
        saved(FORMULAS),
        (r'<c r="C6"[^>]*><f>([^<]*)</f>(<v ?/>|<v></v>)', r'<c r="C6" t="str"><f>\1</f><v/> '),
        (r"A(\d)\*B\d</f>(<v ?/>|<v></v>)(?! )", lambda m: f"0</f><v>{int(m[1]) - 2}</v>"),
        ('fullCalcOnLoad="1"', ""),
    )
    assert Dataset.read(book).y.tolist() == [0, 1, 2, 3] and "formula" not in notes(book)


def test_strict_open_xml():
    usual, strict = "http://schemas.openxmlformats.org/", "http://purl.oclc.org/ooxml/"
    book = rewritten(saved(ROWS), (usual + "(spreadsheetml|officeDocument)/2006/", strict + r"\1/"))
    assert book != saved(ROWS) and values(Dataset.read(book)) == values(Dataset.read(saved(ROWS)))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([datetime.date(2024, 2, day) for day in (1, 3, 29)], [0, 2, 28]),
        ([datetime.time(hour) for hour in (21, 23, 2)], [0, 2, 5]),
        ([datetime.timedelta(hours=hours) for hours in (2, 5, 30)], [2, 5, 30]),
    ],
)
def test_a_workbooks_times(cells, expected):
    data = Dataset.read(saved([["when", "y"], *zip(cells, (1, 4, 6), strict=True)]))
    assert data.X[:, 0].tolist() == expected


def formatted(names, rows, shown, epoch=None):
    """A workbook whose last column has the number format `shown`."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch or book.epoch
    book.active.append(names)
    for line, row in enumerate(rows, 2):
        book.active.append(row)
        book.active.cell(line, len(row)).number_format = shown
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("name", ["error (%)", "y_err", "yield"])
@pytest.mark.parametrize(
    ("shown", "stored"),
    [
        *((shown, [0.05, 0.07, 0.01234]) for shown in ["0%", '0.0%;[Red]-0.0%;"-"', '"about "0%']),
        *((shown, [5, 7, 1.234]) for shown in ['0.0"%"', r"0.0\%", '0" %"']),
    ],
)
def test_percent_cells_read_as_in_a_csv_file(name, shown, stored):
    rows = zip([1, 2, 3], [10, 30, 40], stored, strict=True)
    book = Dataset.read(formatted(["x", "y", name], rows, shown))
    text = Dataset.read(f"x,y,{name}\n1,10,5%\n2,30,7%\n3,40,1.2340%\n")
    assert (values(book), book.units) == (values(text), text.units)
    if name == "yield":
        assert book.y.tolist() == [5, 7, 1.234]
    elif name == "error (%)":
        assert book.sigma == pytest.approx([0.5, 2.1, 0.4936])


def test_a_space_as_wide_as_a_percent_sign_is_none():
    data = Dataset.read(formatted(ROWS[0], ROWS[1:], "0.0_%"))
    assert data.y.tolist() == [2, 4.1, 5.9] and not data.units


@pytest.mark.parametrize("epoch", [None, datetime.datetime(1904, 1, 1)])
@pytest.mark.parametrize("shown", ["h:mm", "hh:mm:ss", "h:mm AM/PM", "[h]:mm"])
@pytest.mark.parametrize("hours", [[22, 23, 24, 25, 26], [0, 24, 48, 50, 90], [8, 40, 9, 41, 10]])
def test_a_workbooks_times_go_on_past_midnight(hours, shown, epoch):
    rows = [(row**2, hour / 24) for row, hour in enumerate(hours)]
    times = Dataset.read(formatted(["y", "when"], rows, shown, epoch), "y").X[:, 0]
    assert times - times[0] == pytest.approx(np.subtract(hours, hours[0]))


def test_a_time_past_midnight_is_on_the_date_beside_it():
    rows = [(1, "2024-05-01", 22 / 24), (2, "2024-05-02", 24 / 24), (4, "2024-05-02", 27 / 24)]
    assert Dataset.read(formatted(["y", "day", "at"], rows, "h:mm")).X.tolist() == [[0], [2], [5]]


def test_the_dates_of_1900_stay_dates():
    rows = [(day**2, datetime.datetime(1900, 1, day)) for day in (1, 2, 9)]
    assert "days since 1900-01-01" in notes(formatted(["y", "day"], rows, "yyyy-mm-dd"))


LOGGED = "2021-03-01 10:00,7,33.5,20\n2021-03-01 10:05,8,32,19\n2021-03-01 10:10,9,30,17\n"
STATION = '"TOA5","Roof","CR1000","4021"\n'


@pytest.mark.parametrize(
    ("header", "units"),
    [
        (STATION + "TIMESTAMP,RECORD,flux,T_in\nTS,RN,W/m2,degC\n,,Avg,Smp\n", ["W/m2", "degC"]),
        (STATION + "TIMESTAMP,RECORD,flux,T_in\nTS,RN,,K\n,,Max,Min\n", [None, "K"]),
        (STATION + "TIMESTAMP,RECORD,flux,T_in\nTS,RN,,\n,,Tot,WVc\n", [None, None]),
        (",RECORD,flux,T_in\n,,W/m2,degC\n,Avg,Avg,Avg\n", ["W/m2", "degC"]),
        (",RECORD,flux,T_in\n,Smp,Avg,Max\n,1,W/m2,degC\n", ["W/m2", "degC"]),
        (",RECORD,flux,T_in\n,,,\n,Smp,Avg,Max\n", [None, None]),
        (",RECORD,flux,T_in\n,Smp,Avg,Max\n", [None, None]),
        (",RECORD,flux,T_in\n,,W/m2,degC\nlocal,own,north wall,hall\n", ["W/m2", "degC"]),
        ("when,RECORD,flux,T_in\n,,W/m2,degC\n", ["W/m2", "degC"]),
        ("Source,A,B,C\nVertical Units,V,V,V\nwhen,RECORD,flux,T_in\n", [None, None]),
    ],
    ids=range(10),
)
@pytest.mark.parametrize("line_end", ["\n", "\r\r\n"])
def test_a_loggers_names_units_and_processing(header, units, line_end):
    data = Dataset.read((header + LOGGED).replace("\n", line_end), "T_in", inputs=["flux"])
    assert values(data) == {"flux": [33.5, 32, 30], "T_in": [20, 19, 17]}
    assert [data.units["flux"], data.units["T_in"]] == units
    assert "of 4 rows" not in " ".join(data.notes)


def test_processing_in_the_first_column():
    data = Dataset.read("a,b\nm,kg\nAvg,Avg\n1,2\n2,5\n3,7\n")
    assert data.units == {"a": "m", "b": "kg"}


def test_statistics_and_symbols_may_be_names():
    assert Dataset.read("Details,Values\nstamp,T\n1,2\n2,5\n3,7\n").target == "T"
    assert Dataset.read("Oslo,winter\n\nmin,max\n1,2\n2,5\n3,7\n").target == "max"


SEGMENT = (
    "\nChannels\t2\nSamples\t3\t3\nY_Unit_Label\tV\tN\nX0\t{}\t0\nDelta_X\t0,5\t0,5\n"
    "***End_of_Header***\nX_Value\tU\tF\tComment\n{}\t1,5\t4\n{}\t2,5\t6\n{}\t4,5\t7\n"
)


@pytest.mark.parametrize(
    ("segments", "times"),
    [
        ([(2, "", "", "")], [2, 2.5, 3]),
        ([(0, 1, 2, 7)], [1, 2, 7]),
        ([(0, "", "", ""), (9, "", "", "")], [0, 0.5, 1, 9, 9.5, 10]),
    ],
)
def test_labview(segments, times):
    text = "LabVIEW Measurement\t\nWriter_Version\t2\nOperator\tKim\n***End_of_Header***\n"
    data = Dataset.read(text + "".join(SEGMENT.format(*segment) for segment in segments))
    count = len(segments)
    assert values(data) == {"X_Value": times, "U": [1.5, 2.5, 4.5] * count, "F": [4, 6, 7] * count}
    assert (data.units["U"], data.units["F"]) == ("V", "N")


def test_a_long_preamble_in_a_workbook():
    assert Dataset.read(saved([["a remark"]] * 600 + ROWS)).y.tolist() == [2, 4.1, 5.9]


def test_a_series_in_jcamp_has_its_spacing_and_factors():
    found = values(Dataset.read(SERIES))
    assert found["1/CM"] == [900, 896, 892, 888, 884, 880]
    assert found["TRANSMITTANCE"] == pytest.approx([0.1, 0.2, -0.3, 0.4, 0.5, 0.6])


def test_pairs_in_jcamp():
    text = (
        HEAD + "##ORIGIN=Room 4, 2\nfloor 3, 1\n##PEAK TABLE=(XY..XY)\n1,5; 2,7\n4,?  8,9\n##END="
    )
    assert values(Dataset.read(text)) == {"1/CM": [1, 2, 8], "TRANSMITTANCE": [5, 7, 9]}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 10 20-30 +40", "A0J0J0J0", "compressed"),
        (" 10 20-30 +40", "E1E2E3E4", "compressed"),
        ("442 50 60\n", "", "does not agree|states 6 points"),
        ("442", "430", "does not agree"),
        ("##END=", "##TITLE=2\n##XYDATA=(X++(Y..Y))\n1 2", "several spectra"),
        ("##XYDATA=(X++(Y..Y))", "##NTUPLES=NMR\n##DATA TABLE=(X++(R..R))", "no single table"),
        (" 20-30 +40 $$ four\n442 50 60", "", "too few points"),
        ("0.01", "small", "YFACTOR"),
    ],
)
def test_other_jcamp_is_refused_by_name(old, new, message):
    with pytest.raises(InputError, match=f"JCAMP-DX.*({message})"):
        Dataset.read(SERIES.replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        "X,CH1,CH2,Start,Increment\nSequence,Volt,Volt,-2e-3,1e-3\n0,9,5\n1,8,3\n2,6,4\n3,7,1\n",
        "Start,-2e-3\nIncrement,1e-3\n\nn,CH2\n1,5\n2,3\n3,4\n4,1\n",
        "# XStart: -2 ms\n# Sample Interval: 1 ms\nCH2\n5\n3\n4\n1\n",
        "CH1,CH2,t0 = -2e-3, tInc = 1e-3\n9,5,,\n8,3,,\n6,4,,\n7,1,,\n",
    ],
)
def test_an_oscilloscopes_time_base(text):
    data = Dataset.read(text)
    assert (data.inputs[0], data.target, data.y.tolist()) == ("time", "CH2", [5, 3, 4, 1])
    assert data.X[:, 0] == pytest.approx(np.arange(-2, 2) / 1000) and "increment" in notes(text)


@pytest.mark.parametrize(
    "text",
    [
        "Sample Interval,0.5\n\nt,V\n0.5,4\n1.0,2\n1.5,3\n",
        "t,start,dt\n1,5,4\n2,7,2\n4,8,3\n",
        "dt,V\n0.1,4\n0.2,2\n0.5,3\n",
    ],
)
def test_no_time_is_made_up(text):
    assert "time" not in Dataset.read(text).roles


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        (gzip.compress(b"x,y\n1,2\n", mtime=0), "compressed"),
        (b'[\n{"x": 1, "y": 2},\n{"x": 2, "y": 3},\n{"x": 3, "y": 5}\n]', "JSON"),
        (b"<html>\n1 2\n2 3\n3 5\n", "HTML"),
    ],
    ids=range(4),
)
def test_other_formats_are_refused_by_name(content, name):
    with pytest.raises(InputError, match=name):
        Dataset.read(content)
