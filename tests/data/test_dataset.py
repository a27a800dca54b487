import copy
import pickle
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from proged_widgets import Dataset, InputError, Trajectories

X, Y = [1, 2, 3], [2.0, 4.0, 7.0]
NAMES = ["N", "E", "I", "S", "c", "C", "gamma", "lambda", "sin", "exec", "speed (m/s)"]
NAMES += ["humidity %", "θ", "x'", "a_b$", "<img src=x>"]


@pytest.mark.parametrize(
    "column",
    [
        X,
        range(1, 4),
        pd.Series(X, index=[9, 8, 7]),
        pd.array(X, dtype="Int64"),
        pd.Categorical(X),
        pd.DataFrame({"x": X}),
        np.array(X).reshape(3, 1),
        [[1], [2], [3]],
        ["1", Decimal(2), np.float32(3)],
    ],
    ids=lambda column: type(column).__name__,
)
def test_any_kind_of_column_gives_the_same_data(column):
    data = Dataset({"x": column, "y": pd.Series(Y)}, target="y")
    assert (data.X.tolist(), data.y.tolist(), data.notes) == ([[1], [2], [3]], Y, ())
    assert data.X.dtype == np.float64


def test_any_name_is_a_column_and_stays_text():
    frame = pd.DataFrame(dict.fromkeys(NAMES, X) | {"y": Y})
    assert Dataset(frame).inputs == Dataset.read(frame.to_csv(index=False)).inputs == tuple(NAMES)
    assert "<img" not in Dataset(frame)._repr_html_()


def test_extreme_magnitudes_are_kept():
    f = np.array([10**10, 2 * 10**10, 3 * 10**10])
    data = Dataset({"f": f, "big": [10**30, 1, 2], "E": 6.626e-34 * f})
    assert (data.X**2)[0].tolist() == pytest.approx([1e20, 1e60])
    assert data.y[0] == 6.626e-34 * 1e10


def test_rows_without_numbers_are_left_out_and_counted():
    x = np.ma.array([1, 2, 3, 4, 5, 6, 7], mask=[0, 1, 0, 0, 0, 0, 0])
    data = Dataset({"x": x, "y": [1, 2, None, np.inf, 5, np.nan, 7]})
    assert data.y.tolist() == [1, 5, 7]
    assert "4 of 7 rows" in data.notes[0]
    assert "row 1 (x), 2 (y), 3 (y), 5 (y)" in data.notes[0]


def test_only_the_columns_in_use_cost_rows():
    table = {"x": [*X, 4], "z": [1, 2, None, 3], "rare": [None, None, None, 1], "y": [*Y, 9]}
    assert (len(Dataset(table)), len(Dataset(table, inputs="x"))) == (3, 4)
    assert "“rare”: it is mostly blank" in Dataset(table).notes[0]


def test_text_and_complex_columns_are_left_out():
    data = Dataset(pd.DataFrame({"x": X, "y": Y, "who": list("abc"), "z": np.array(X) * 1j}))
    assert (data.target, data.inputs, len(data.notes)) == ("y", ("x",), 2)


@pytest.mark.parametrize(
    ("table", "choice", "message"),
    [
        ({"x": X, "y": [5, 5, 5]}, {}, "“y” is constant: it is 5 in every row"),
        ({"x": [1, 1, 1], "y": Y}, {}, "Every input is constant"),
        ({"x": [1], "y": [2]}, {}, "1 usable row"),
        ({"x": list("abc")}, {}, "no numeric column"),
        ({}, {}, "no numeric column"),
        ({"x": X, "y": [1, 2]}, {}, "differ in length"),
        ({"x": np.ones((3, 2)), "y": Y}, {}, r"shape \(3, 2\)"),
        ({"x": X, "y": Y}, {"target": "Y"}, "no column “Y”.*“x”, “y”"),
        ({"x": X, "y": list("abc")}, {"target": "y"}, "holds text"),
        ({"x": X, "y": Y}, {"inputs": ["x", "y"]}, "both the target and an input"),
        ({"x": 3, "y": Y}, {}, "no list of values"),
        ({"x": [np.ones((2, 2)), np.ones((2, 3))], "y": Y}, {}, "no list of values"),
        ({"x": [1j, 2j, 3j], "y": Y}, {}, "complex numbers"),
        ({"x": pd.Series(X), "y": pd.Series(Y)[::-1]}, {}, "same row labels in different orders"),
        ("orbits.csv", {}, "use Dataset.read"),
    ],
)
def test_refusals_name_the_cause(table, choice, message):
    with pytest.raises(InputError, match=message):
        Dataset(table, **choice)


def test_data_are_a_copy_and_can_be_pickled():
    y = np.array(Y)
    data = Dataset({"x": X, "y": y})
    y[0] = 99
    assert pickle.loads(pickle.dumps(data)).y.tolist() == Y


@pytest.mark.parametrize(
    ("kind", "own"),
    [(Dataset, "target y group input_sigma feynman"), (Trajectories, "time states run t U")],
)
def test_only_the_public_members_are_in_sight(kind, own):
    shared = "name inputs roles rows X sigma units notes to_frame read example internal"
    assert {name for name in dir(kind.example()) if name[0] != "_"} == {*f"{shared} {own}".split()}


@pytest.mark.parametrize("kind", [Dataset, Trajectories])
@pytest.mark.parametrize(
    "twin_of", [copy.copy, copy.deepcopy, lambda data: pickle.loads(pickle.dumps(data))]
)
def test_a_copy_can_be_renamed_by_itself(kind, twin_of):
    data = kind.example()
    twin = twin_of(data)
    twin.name = "mine"
    assert repr(twin).startswith("mine: ") and data.name != "mine"
    assert twin.to_frame().equals(data.to_frame())


def test_a_table_without_units_does_not_load_pint():
    code = "import sys, proged_widgets as pw; pw.Dataset.read('x,y,y_err\\n1,2,1\\n2,4,1\\n3,7,1')"
    subprocess.run([sys.executable, "-c", f"{code}; assert 'pint' not in sys.modules"], check=True)
