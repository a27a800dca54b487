import numpy as np
import pandas as pd
import pytest

from proged_widgets import Dataset, InputError

TABLE = {"x": [1, 2, 3, 4, 5], "y": [2, 4, None, 8, 10], "dy": [0.1, 0.2, None, 0.4, 0.5]}


@pytest.mark.parametrize("sigma", ["dy", TABLE["dy"], pd.Series(TABLE["dy"])])
def test_bars_follow_their_rows(sigma):
    assert Dataset(TABLE, "y", ["x"], sigma=sigma).sigma.tolist() == [0.1, 0.2, 0.4, 0.5]


def test_a_column_of_bars_is_neither_target_nor_input():
    data = Dataset(TABLE, sigma="dy")
    assert (data.target, data.inputs) == ("y", ("x",))
    assert Dataset(TABLE, "y", sigma=np.float32(2)).sigma.tolist() == [2] * 4
    assert Dataset(TABLE, sigma=False).sigma is None


@pytest.mark.parametrize(("cell", "shown"), [("0", "0"), ("-0.1", "-0.1"), ("", "missing")])
def test_a_bad_bar_is_refused_by_its_line(cell, shown):
    with pytest.raises(InputError, match=rf"line 4 \({shown}\)"):
        Dataset.read(f"x,y,dy\n1,2,0.1\n2,4,0.1\n3,6,{cell}\n4,8,0.1\n", sigma="dy")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": "err"}, "no column “err”"),
        ({"sigma": "dy", "target": "dy"}, "both the error bars and the target"),
        ({"sigma": "dy", "inputs": ["x", "dy"]}, "both the error bars and an input"),
        ({"sigma": 0}, "above 0"),
        ({"sigma": [1, 2]}, "2 values for 5 rows"),
        ({"sigma": list("abcde")}, "holds text"),
        ({"leave_out": [5]}, "from 0 to 4"),
        ({"keep": "x"}, "positions of rows"),
    ],
)
def test_refusals_name_the_cause(options, message):
    with pytest.raises(InputError, match=message):
        Dataset(TABLE, **options)


def test_rows_left_out_get_a_note():
    data = Dataset(TABLE, "y", sigma="dy", leave_out=[0])
    assert data.rows.tolist() == [1, 3, 4] and "as you asked: row 0" in data.notes[-1]


def test_inputs_that_are_linear_in_each_other_get_a_note():
    data = Dataset({"a": [1, 2, 4, 5], "b": [3, 5, 9, 11], "c": [1, 2, 2, 1], "y": [1, 2, 4, 5]})
    assert [note[:20] for note in data.notes] == ["“b” follows from “a”"]
