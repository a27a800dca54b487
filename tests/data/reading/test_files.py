import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from proged_widgets import Dataset, InputError
from proged_widgets.data.reading import body
from proged_widgets.data.reading.cells import read_number

CLEAN = "t,µ\n1,1200.5\n2,-0.25\n3,31000\n"
VALUES = {"t": [1, 2, 3], "µ": [1200.5, -0.25, 31000]}
SAME_TABLE = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "stray byte": CLEAN.encode() + b"# \xff\n",
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": "  t     µ\n  1  1200.5\n  2\t-0.25\n  3   31000",
    "spaces after commas": CLEAN.replace(",", ", "),
    "decimal commas": "t;µ\n1;1200,5\n2;-0,25\n3;31000\n",
    "decimal commas and spaces": "t µ\n1,0 1200,5\n2,0 -0,25\n3,0 31000\n",
    "German thousands": "t;µ\n1;1.200,5\n2;-0,25\n3;31.000\n",
    "French thousands": "t;µ\n1;1\u202f200,5\n2;−0,25\n3;31 000\n",
    "English thousands": 't,µ\n1,"1,200.5"\n2,-0.25\n3,"31,000"\n',
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Run 2, 5 March\nOperator,Ada\n\n" + CLEAN,
    "comments": '# a "note\nt,µ\n# 9,9\n1,1200.5 # odd, that\n2,-0.25\n3,31000\n',
    "# header": "# from the lab book\n# t µ\n1 1200.5\n2 -0.25 # again\n3 31000\n",
    "units": CLEAN.replace("\n", "\ns,kg/m³\n", 1),
    "units under a # header": "#" + CLEAN.replace("\n", "\n(s),(furlongs)\n", 1),
    "empty rows and columns": ",,,\n,t,,µ,\n,1,,1200.5,\n\n,,,,\n,2,,-0.25,\n,3,,31000,\n",
    "text and dates": 'who,t,day,µ\n"a,\nb",1,2024-01-02,1200.5\nc,2,3.1.2024,-0.25\nd,3,,31000\n',
    "pandas index": ",t,µ\n0,1,1200.5\n1,2,-0.25\n2,3,31000\n",
    "R row names": '"t" "µ"\n"1" 1 1200.5\n"2" 2 -0.25\n"3" 3 31000\n',
    "totals": "n,t,µ\na,1,1200.5\nb,2,-0.25\nc,3,31000\nTotal,6,32200.25\n",
    "header again": CLEAN.replace("\n3", "\n\nt,µ\n3"),
    "a long preamble": "Run 2\n"
    + "# 1 note\n" * 600
    + "words, words\n" * 600
    + CLEAN.replace(",", ";"),
    "Markdown": "| t | µ |\n|--:|---|\n| 1 | 1200.5 |\n| 2 | -0.25 |\n| 3 | 31000 |\n",
    "spaces in text": "t  µ  city\n1  1200.5  New York\n2  -0.25  San Juan\n3  31000  Rome\n",
    "thin spaces among spaces": "t µ\n1 1\u202f200,5\n2 -0,25\n3 31\u202f000\n",
    "units in words": CLEAN.replace("\n", "\nmilliseconds,arb. units\n", 1),
    "statistics": "n,t,µ\nAda,1,1200.5\nMax,2,-0.25\nStd,3,31000\nMean,2,9\nMax,3,31000\nSD,1,9\n",
    "a row commented out": "n,t,µ\na,1,1200.5\n#b,9,9\nc,2,-0.25\nd,3,31000\n",
    "uncertainties": "t,µ\n1,1200.5(3)\n2,-0.25 ± 0.01\n3,31000\n",
    "units in cells": "t,µ\n1 s,$1200.5\n2 s,-$0.25\n3 s,$31000\n",
}


def values(data):
    return data.to_frame().to_dict("list")


def notes(source, **options):
    return " ".join(Dataset.read(source, **options).notes)


@pytest.mark.parametrize("kind", SAME_TABLE)
def test_a_file_as_people_save_it_reads_as_the_clean_one(kind):
    assert values(Dataset.read(SAME_TABLE[kind])) == VALUES


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        ("Windows code page", "read as cp1252"),
        ("title", "Skipped lines 1, 2"),
        ("units", "Line 2 was read as units: s, kg/m³"),
        ("text and dates", "Left out the column “day”"),
        ("totals", "sum up the others (1): line 5"),
        ("a row commented out", "begin with # (1): line 3"),
        ("statistics", "sum up the others (3): line 5, 6, 7"),
        ("uncertainties", "“µ ±” is not used as error bars"),
        ("units in cells", "“s” on each number of “t”"),
    ],
)
def test_says_what_it_left_out_or_guessed(kind, said):
    assert said in notes(SAME_TABLE[kind])


def test_paths_files_and_bytes(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text(CLEAN, "utf-8")
    for source in (path, str(path), io.StringIO(CLEAN), memoryview(CLEAN.encode())):
        assert values(Dataset.read(source)) == VALUES
    assert (Dataset.read(path).name, Dataset.read(path).notes) == ("run.csv", ())
    with pytest.raises(InputError, match="Check the path"):
        Dataset.read(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1.5D+03", 1500),
        ("6,6E-34", 6.6e-34),
        ("1.2×10⁻³", 0.0012),
        ("1'234.5", 1234.5),
        ("1,23,456", 123456),
        ("１２．５", 12.5),
        ("(2.5)", -2.5),
        ("2.5-", -2.5),
        ("0,123", 0.123),
        *[(text, None) for text in ["1/2", "12:30", "1.2.2024", "<5", "1_000", "5 2", "2³", "--1"]],
    ],
)
def test_spellings_of_a_number(cell, value):
    assert getattr(read_number(cell), "value", None) == value


def test_no_header():
    data = Dataset.read("My run\n1,2.5\n2,\n3,4\n4,7\n")
    assert values(data) == {"x1": [1, 3, 4], "x2": [2.5, 4, 7]}
    assert "no header" in " ".join(data.notes)


def test_names_with_units_in_a_whitespace_table():
    data = Dataset.read("speed (m/s)  humidity %\n1 2\n2 3\n3 5\n")
    assert (*data.inputs, data.target) == ("speed (m/s)", "humidity %")


def test_names_of_several_words_where_wider_gaps_part_them():
    data = Dataset.read("Wave length   Photon count\n1   2\n2   3\n3   5\n")
    assert (*data.inputs, data.target) == ("Wave length", "Photon count")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Run 1: t,Run 1: x,Run 2: t\n1,2,3\n2,4,1\n3,7,5\n", "runs side by side"),
        ("x,y\n1,2\n2,-999\n3,7\n", "“y” holds -999"),
        ("x,y\n1,2\n2,3\n3,7\n6,12\n", "last row is the sum"),
        ("x,y\n1,2\n2,3\n3,7\n2,4\n", "last row is the mean"),
        ("x,y\n1,1-2\n2,3\n3,7\n4,8\n", "1 of 4 rows"),
    ],
)
def test_says_what_may_be_no_measurement(text, said):
    assert said in notes(text)


def test_other_scripts_in_windows_code_pages():
    content = "время;скорость\n1;2\n2;3\n3;5\n".encode("cp1251")
    assert Dataset.read(content).target == "скорость"
    assert Dataset.read("t,θ\n1,2\n2,3\n3,5".encode("cp1253"), encoding="cp1253").target == "θ"


def test_an_ambiguous_mark_is_refused_until_an_option_settles_it():
    text = "x;y\n1;1,200\n2;2,500\n3;3,125\n"
    with pytest.raises(InputError, match="“1,200” is ambiguous.*option decimal"):
        Dataset.read(text)
    assert Dataset.read(text, decimal=",").y.tolist() == [1.2, 2.5, 3.125]
    assert Dataset.read(text, decimal=".").y.tolist() == [1200, 2500, 3125]


def test_other_columns_settle_a_mark_aloud():
    text = "x;y\n0,5;1.200\n2;2.500\n3;950\n"
    assert Dataset.read(text).y.tolist() == [1200, 2500, 950]
    assert "“1.200” was read as thousands" in notes(text)


def test_evidence_in_a_late_batch_settles_earlier_ones(monkeypatch):
    monkeypatch.setattr(body, "CELLS_AT_ONCE", 5)
    assert Dataset.read("x\ty\n1\t1.200\n2\t2.500\n3\t7\n4\t0,5\n").y.tolist()[:2] == [1200, 2500]


def test_the_header_option():
    text = "1990,2000\n1,2\n2,3\n3,5\n\nu,v\n1,7\n2,8\n3,9\n"
    with pytest.raises(InputError, match="second table seems to begin on line 6"):
        Dataset.read(text, header=1)
    assert values(Dataset.read(text, header=6)) == {"u": [1, 2, 3], "v": [7, 8, 9]}
    assert Dataset.read(text[:22], header=1).target == "2000"


def test_bad_cells_and_rows_are_counted():
    text = "x,y\n1,2\n,3\n2,NaN\n3,inf\n#N/A,1\n4,oops\n5,6 k\n6,7\n7,8,5\n8,9\n"
    assert values(Dataset.read(text)) == {"x": [1, 6, 8], "y": [2, 7, 9]}
    assert "6 of 9 rows" in notes(text)
    assert "line 3 (x), 4 (y), 5 (y), 6 (x), 7 (y), 8 (y)" in notes(text)
    assert "not the table's (1): line 10" in notes(text)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (b"", "empty"),
        ("x,y\n", "no numeric column"),
        ("x,y\na,b\nc,d\n", "no numeric column"),
        ("x,y\n1,2\n", "1 usable row"),
        ("x\n1\n2\n3\n", "no input"),
        ("x,y\n1,5,2,5\n2,5,3,5\n3,5,4,5\n", "2 names, but the rows below have 4"),
        ('n,x,y\na,1,2\n"b,2,3\nc,3,4\nd,4,5\n', "Line 3 opens a quotation mark"),
        ("n x y city\n1 2 3 New York\n2 3 5 San Juan\n3 4 9 La Paz\n", "4 names, but"),
        (io.TextIOWrapper(io.BytesIO(CLEAN.encode("cp1252")), "utf-8"), "Give its path"),
        (bytes(range(256)), "not text"),
        (b"PK\x03\x04 and no more", "damaged workbook"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
        ("1," * 300 + "\n", "limit is 200"),
        ("1" * 200_000 + "\n", "line is longer"),
        (42, "Give a path"),
    ],
    ids=lambda value: repr(value)[:17],
)
def test_refusals_name_the_cause(source, message):
    with pytest.raises(InputError, match=message):
        Dataset.read(source)


@pytest.mark.parametrize(
    "option",
    [{"decimal": "x"}, {"delimiter": "ab"}, {"header": -1}, {"encoding": "zip"}]
    + [{"sheet": []}, {"sep": ","}, {"header": 10**30}],
)
def test_bad_options(option):
    with pytest.raises(InputError, match=next(iter(option))):
        Dataset.read(CLEAN.encode(), **option)


# Our own text and figures, in the layouts of NIST's reference data and of AI-Descartes' tables.
CERTIFIED = """Reference set
Dataset Name:  Tank1           (Tank1.dat)

File Format:   ASCII
               Starting Values   (lines 21 to 22)
               Data              (lines 31 to 35)

Description:   A tank was filled, and its level was read.  The
               response is the level, and the predictor is time.

Data:          1 Response Variable  (y = level)
               1 Predictor Variable (x = time)
               5 Observations

Model:         y = b1*(1-exp[-b2*x])  +  e


          Starting values                  Certified Values

        Start 1     Start 2           Parameter     Standard Deviation
  b1 =   100         60            5.0000000000E+01  1.2000000000E+00
  b2 =     0.001       0.005       4.0000000000E-03  3.1000000000E-05

Residual Sum of Squares:                    2.5000000000E-02
Degrees of Freedom:                                 3




Data:   y               x
       9.06E0      50.0E0
      16.48E0     100.0E0
      27.53E0     200.0E0
      39.91E0     400.0E0
      47.96E0     800.0E0
"""
REMARKED = "p m1 m2 d\n0.2 1 0.5 0.35 # Inner\n1 1 1 1 # Home\n8.0 1 300.5 4 # Outer\n"


@pytest.mark.parametrize(
    ("text", "target", "inputs", "rows", "last"),
    [
        ("a,P\n0.25,45.7\n1.0,365.25\n4,2922.0\n", "P", ("a",), 3, 2922),
        ("D,v\n0.03,-17.5\n0.5,290\n2,1090.1234567890123\n", "v", ("D",), 3, 1090.1234567890123),
        ("n,a\n-1000,0.4\n0,0.7\n1,1\n2,1.6\n", "a", ("n",), 4, 1.6),
        (REMARKED, "p", ("m1", "m2", "d"), 3, 8),
        ("# p q\n0.05 0.615\n0.4 0.83\n12.25 1.375\n", "q", ("p",), 3, 1.375),
        (CERTIFIED, "y", ("x",), 5, 47.96),
    ],
    ids=["plain", "all digits", "far negative", "remarks", "commented names", "long preamble"],
)
def test_the_layouts_of_published_files(text, target, inputs, rows, last):
    data = Dataset.read(text.encode(), target)
    assert (data.inputs, len(data), data.y[-1]) == (inputs, rows, last)


@settings(max_examples=50)
@given(
    st.lists(st.tuples(*[st.floats(-1e300, 1e300)] * 2), max_size=5),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), (" ", ",")]),
)
def test_every_float_survives_a_round_trip(rows, dialect):
    frame = pd.DataFrame([*rows, (0.5, 0.25), (1.0, 2.0), (3.0, 4.0)], columns=["x", "y"])
    text = frame.to_csv(sep=dialect[0], decimal=dialect[1], index=False)
    assert values(Dataset.read(text)) == frame.to_dict("list")
