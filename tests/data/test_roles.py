import numpy as np
import pandas as pd
import pytest

from proged_widgets import Dataset, InputError, fit
from proged_widgets.data.collections.problems import FEYNMAN, LABORATORY, LAWS

X, Y, BARS = [1, 2, 4, 5, 7, 9], [2.1, 3.9, 8.2, 9.9, 14.3, 17.8], [0.1, 0.1, 0.2, 0.2, 0.3, 0.3]
NAMES = "y_err|yerr|y error|err_y|e_y|dy|Δy|σ_y|σ(y)|sigma_y|u(y)|y_sd|y.se|±|+/-|± y|error|unc"
NAMES += "|Uncertainty in y|std. dev.|stderr|sigma|dy (m)|flux_err|ey"


def parts(data):
    return data.target, data.inputs, data.sigma is not None and data.sigma.tolist()


@pytest.mark.parametrize("name", NAMES.split("|"))
def test_error_bars_are_known_by_name_and_said(name):
    data = Dataset({"x": X, "y (m)": Y, name: BARS})
    assert parts(data) == ("y (m)", ("x",), BARS) and data.roles[name] == "error bar"
    assert data.notes == (f"“{name}” is read as the error bars of “y (m)”.",)


@pytest.mark.parametrize(
    "table",
    [
        {"F": X, "dx": BARS},
        {"x": X, "dx": BARS},
        {"h": X, "error": BARS},
        {"t": X, "y": Y, "dy": [-0.1, 0.2, 0.1, 0.3, -0.2, 0.1]},
        {"t": X, "strain": BARS, "sigma": Y},
        {"m": X, "T": Y, "dT": [5, 9, 2, 8, 4, 6], "Q": BARS},
        {"depth": X, "As": Y, "Se": BARS},
        {"t": X, "in": Y, "second": BARS},
        {"t": X, "d": Y, "s": Y[::-1], "sd_card": BARS},
    ],
    ids=" ".join,
)
def test_look_alikes_are_measurements(table):
    *inputs, target = table
    assert parts(Dataset(table)) == (target, tuple(inputs), False)


def test_no_built_in_problem_loses_a_column_to_inference():
    for problem in (*FEYNMAN.values(), *LAWS.values(), *LABORATORY.values()):
        data = Dataset(problem.table(30))
        assert parts(data) == (problem.target, tuple(problem.ranges), False), problem.id


@pytest.mark.parametrize(
    ("extra", "said"),
    [
        ({"y_err_lo": BARS, "y_err_hi": BARS}, "error bars of “y (m)”"),
        ({"y_err (kg)": BARS}, "its unit is not"),
        ({"y_ci95": BARS}, "no standard deviation"),
        ({"dy": [-999, *BARS[1:]]}, "not a number above 0"),
        ({"y_err": [0, *BARS[1:]]}, "not a number above 0 in row 0"),
    ],
)
def test_bars_that_cannot_be_used_are_no_measurements_either(extra, said):
    data = Dataset({"x": X, "y (m)": Y} | extra)
    assert parts(data) == ("y (m)", ("x",), False) and said in data.notes[0]


@pytest.mark.parametrize("y", [[9.79, 9.82, 9.8, 9.81, 9.8, 9.78], [0.1, -0.1, 0.2, 0, 0.1, -0.2]])
def test_bars_may_be_larger_than_the_scatter(y):
    assert parts(Dataset({"x": X, "dx": BARS, "y": y, "dy": BARS})) == ("y", ("x",), BARS)


def test_a_doubtful_name_that_is_kept_gets_a_note():
    assert "If it holds error bars" in Dataset({"t": X, "strain": BARS, "sigma": Y}).notes[0]


def test_bars_in_a_smaller_unit():
    data = Dataset({"x": X, "U (V)": Y, "dU (mV)": [20] * 6})
    assert data.sigma == pytest.approx([0.02] * 6)


def test_bars_in_percent_are_relative():
    data = Dataset({"x": X, "y": Y, "error (%)": [5] * 6})
    assert data.sigma == pytest.approx(0.05 * data.y)


@pytest.mark.parametrize(
    ("cell", "value", "bar"),
    [
        ("1.23 ± 0.04", 1.23, 0.04),
        ("1,23+/-0,04", 1.23, 0.04),
        ("1.234(56)", 1.234, 0.056),
        ("120(4)", 120, 4),
        ("6.67(2)e-11", 6.67e-11, 2e-13),
        ("(6.67 ± 0.02)×10⁻¹¹", 6.67e-11, 2e-13),
        ("0.0012 ± 4e-05", 0.0012, 4e-5),
        ("-2.5 ± 2%", -2.5, 0.05),
    ],
)
def test_bars_in_cells(cell, value, bar):
    data = Dataset.read(f"x;y\n1;{cell}\n2;7 ± 1\n3;9 ± 2\n")
    assert (data.target, data.y[0], data.sigma[0]) == ("y", value, pytest.approx(bar))


def test_bars_in_cells_among_spaces_and_with_units():
    data = Dataset.read("x y\n1 2.0 ± 0.1\n2 4.1 ± 0.2\n3 5.8 ± 0.3\n")
    assert parts(data) == ("y", ("x",), [0.1, 0.2, 0.3])
    data = Dataset({"x": X[:3], "y": ["2.0 ± 0.1 mm", "4.1 ± 0.2 mm", "5.8 ± 0.3 mm"]})
    assert parts(data) == ("y", ("x",), [0.1, 0.2, 0.3])


FRAME = pd.DataFrame({"x": X, "y": Y}, index=[3, 4, 8, 11, 12, 20])


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_csv(),
        FRAME.to_string(),
        FRAME.to_csv(index_label="rownames"),
        FRAME.rename_axis("Unnamed: 0").reset_index().to_csv(),
        FRAME.reset_index(drop=True).to_csv(index_label="index"),
        FRAME.reset_index(drop=True).to_csv(index_label="Trial no."),
        '"","X","x","y"\n' + "".join(f'"{n + 1}",{n + 1},{X[n]},{Y[n]}\n' for n in range(6)),
        FRAME.set_axis(range(1, 7)).to_csv(index_label="X").replace(",y", ",dist"),
        FRAME.set_axis([4, 0, 5, 2, 1, 3]).to_csv(index_label="index"),
        '"x" "y"\n' + "".join(f'"{2 * n + 5}" {X[n]} {Y[n]}\n' for n in range(6)),
    ],
    ids=range(10),
)
def test_row_numbers_are_left_out_and_said(text):
    data = Dataset.read(text)
    assert parts(data)[1:] == (("x",), False) and data.X[:, 0].tolist() == X
    assert "row number" in data.roles.values() and "only labels the rows" in " ".join(data.notes)


def test_numbers_that_may_be_measurements_stay():
    assert Dataset({"index": np.array(X) / 7, "n": range(6), "y": Y}).inputs == ("index", "n")
    assert Dataset({"y": Y, "trial": range(1, 7)}).inputs == ("trial",)


RUNS = {"metal": [*"aaabbb"], "x": [1, 2, 3] * 2, "y": Y}


@pytest.mark.parametrize(
    ("table", "group"),
    [
        (RUNS, "metal"),
        (RUNS | {"metal": pd.Categorical([*"ababab"])}, "metal"),
        ({"run": [1, 1, 1, 2, 2, 2], "x": RUNS["x"], "y": Y}, "run"),
        ({"mass": [1, 1, 1, 2, 2, 2], "x": RUNS["x"], "y": Y}, None),
        (RUNS | {"metal": [*"abcdef"]}, None),
        (RUNS | {"metal": [*"aaaaaa"]}, None),
        (RUNS | {"metal": [*"aaaaab"]}, None),
        (RUNS | {"metal": ["a", None, None, "b", None, None]}, "metal"),
        (RUNS | {"metal": ["a", None, None, "b", None, None], "x": X}, None),
        ({"x": RUNS["x"], "y": Y, "pot": pd.Categorical([1, 1, 1, 2, 2, 2])}, "pot"),
        (RUNS | {"metal": ["2024-05-01"] * 3 + ["2024-05-02"] * 3}, "metal"),
        (RUNS | {"x": [1, 1, 1, 2, 2, 2]}, None),
    ],
)
def test_a_column_that_marks_runs_is_the_group(table, group):
    assert Dataset(table).group == group and len(Dataset(table)) == 6


@pytest.mark.parametrize(("label", "rows"), [("c", 7), ("", 6)])
def test_one_odd_label_does_not_pool_the_runs(label, rows):
    data = Dataset.read(pd.DataFrame(RUNS).to_csv(index=False) + f"{label},2,5\n")
    assert (data.group, len(data)) == ("metal", rows)


def test_a_stray_row_changes_no_role():
    text = pd.DataFrame(RUNS).to_csv() + "Source,lab book,,\n"
    assert list(Dataset.read(text).roles.values()) == ["row number", "group", "input", "target"]


def test_what_is_named_wins():
    table = {"rownames": range(1, 7), **RUNS, "y_err": BARS}
    assert parts(Dataset(table, "y_err")) == ("y_err", ("x", "y"), False)
    assert parts(Dataset(table, inputs=["rownames", "y_err"])) == (
        "y",
        ("rownames", "y_err"),
        False,
    )
    assert parts(Dataset(table, sigma=2)) == ("y", ("x",), [2] * 6)
    assert Dataset(table, sigma=False).sigma is None
    assert Dataset(table, group=False).group is Dataset(table, inputs=["x"]).group is None
    assert Dataset(table | {"m": [5, 7] * 3}, "y", group="m").to_frame()["m"][1] == "7"
    assert list(fit("a*rownames + b*x", Dataset(table, group=False)).constants) == ["a", "b"]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"group": "alloy"}, "no column “alloy”.*“metal”"),
        ({"group": "x", "inputs": ["x"]}, "both the group and an input"),
        ({"group": "id"}, "over 100 different values"),
    ],
)
def test_a_group_is_refused_with_its_cause(choice, message):
    table = {name: column * 20 for name, column in RUNS.items()} | {
        "id": [*map("n{}".format, range(120))]
    }
    with pytest.raises(InputError, match=message):
        Dataset(table, **choice)


def test_last_columns_that_never_change_are_not_the_target():
    data = Dataset({"x": X, "y": Y, "battery": [12.5] * len(X), "flag": [0] * len(X)})
    assert parts(data) == ("y", ("x",), False)
    assert "Left out the column “battery”: it never changes." in data.notes
