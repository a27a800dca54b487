import numpy as np
import pandas as pd
import pint
import pytest

import proged_widgets as pw
from proged_widgets.data.collections.examples import SERIES

T = np.arange(8.0)
X = np.exp(-T / 4)


@pytest.mark.parametrize("name", SERIES)
def test_an_example_says_where_it_comes_from(name):
    data = pw.Trajectories.example(name, units=True)
    assert data.notes[0].startswith("Real figures" if name == "lynx-hare" else "Simulated")
    assert data.units == SERIES[name].units and data.inputs == SERIES[name].inputs


@pytest.mark.parametrize(
    ("table", "settings", "cause"),
    [
        ({"t": T // 3, "x": X}, {}, "too few.*at 4 or more different times"),
        ({"t": [0, 1, 2, 3, 0, 5, 6, 7], "x": X}, {}, r"from 3 \(row 3\) to 0 .* Mend"),
        ({"t": [0, 0, 1, 1, 2, 0.2, 2, 3], "x": X}, {}, "from 2 .* to 0.2 .* Mend"),
        ({"t": [0, 1, 2, 30, 4, 5, 6, 7], "x": X}, {}, "backwards, from 30 .* Mend that time"),
        ({"t": [3, 0, 6, 1, 7, 4, 2, 5], "x": X}, {}, "runs backwards.*Sort the rows"),
        ({"t": [*T, *T], "x": [*X, *X]}, {"run": False}, "backwards.*name the run"),
        ({"t": T[:5], "x": X[:5]}, {}, "5 usable rows, too few.*at least 6"),
        (
            {"t": T, "x": X, "r": [*"aaabbbcc"]},
            {"run": "r"},
            "3 rows in its longest run, too few",
        ),
        ({"t": T, "x": X, "k": 0 * T}, {"states": ["x", "k"]}, "“k” never changes"),
        ({"t": T, "k": 0 * T}, {}, "no state.*“k”: it never changes"),
        ({"t": T, **dict.fromkeys("abcde", X)}, {}, "5 states .* the limit is 4"),
        ({"t": T, "x": 1e80 * X}, {}, "limits are 1e-50 and 1e.50. Change its unit"),
        ({"t": T}, {}, "There is no state"),
        ({"u": T, "x": X}, {}, "no column “t”. Name the time"),
        ({"t": T, "x": X}, {"states": ["t"]}, "both time and state"),
        ({"t": T, "x": X, "y": X}, {"sigma": X}, "which state its bars belong to"),
        ({"t": T, "x": X}, {"sigma": {"t": 1}}, "“t”, which is no state"),
        ({"t": T, "x": X}, {"sigma": {"x": 0}}, "above 0"),
    ],
)
def test_a_refusal_names_its_cause(table, settings, cause):
    with pytest.raises(pw.InputError, match=cause):
        pw.Trajectories(table, **settings)


def test_interleaved_runs_are_found_and_parted():
    table = {"t": np.repeat(T, 2), "dish": ["a", "b"] * 8, "x": np.outer(X, [1, 2]).ravel()}
    data = pw.Trajectories(table)
    assert (data.run, data.states) == ("dish", ("x",))
    assert data.to_frame()["x"].tolist() == [*X, *2 * X]
    assert data.rows.tolist() == [*range(0, 16, 2), *range(1, 16, 2)]


def test_a_blank_state_is_a_gap_and_a_blank_time_loses_its_row():
    y, t = X.copy(), np.append(T[:-1], np.nan)
    y[2] = np.nan
    data = pw.Trajectories({"t": t, "x": X, "y": y})
    assert len(data) == 7 and np.argwhere(np.isnan(data.X)).tolist() == [[2, 1]]
    assert "“y” has no number in 1 row" in repr(data) and "Left out 1 of 8 rows" in repr(data)


def test_a_file_gives_dates_units_and_bars():
    days = pd.date_range("2024-03-13", periods=8).strftime("%d.%m.%Y")
    rows = (
        f"{n};{day};{x:.3f};0.5\n" for n, (day, x) in enumerate(zip(days, 9 * X, strict=True), 1)
    )
    data = pw.Trajectories.read("No.;Date;mass (g);mass_err\n" + "".join(rows))
    assert (data.time, data.states, data.t.tolist()) == ("Date", ("mass (g)",), T.tolist())
    assert data.units == {"Date": "days", "mass (g)": "g"}
    assert data.sigma.tolist() == [[0.5]] * 8


def test_a_column_that_counts_the_rows_is_no_state():
    data = pw.Trajectories({"n": T + 1, "t": 5 * T, "x": X})
    assert data.states == ("x",) and "only counts the rows" in repr(data)


def test_error_bars_with_a_unit_are_converted():
    table = {"t": range(6), "x (m)": [1, 2, 4, 7, 11, 16]}
    data = pw.Trajectories(table, sigma={"x (m)": pint.Quantity([2.0] * 6, "cm")})
    assert data.sigma == pytest.approx(0.02)


def test_a_time_that_is_split_over_two_columns_is_no_set_of_runs():
    months = np.arange(60)
    table = {"year": 2000 + months // 12, "month": 1 + months % 12, "x": np.exp(months / 50)}
    with pytest.raises(pw.InputError, match="split between “year” and “month”"):
        pw.Trajectories(table)


@pytest.mark.parametrize(("name", "period"), [("u", 1), ("set", 20)])
def test_an_input_that_switches_does_not_divide_a_run(name, period):
    t = np.arange(60)
    u = t // period % 3
    data = pw.Trajectories({"t": t, name: u, "x": t / 9 + 3 * u}, inputs=[name])
    assert data.run is None and len(data) == 60


def test_stacked_dates_count_from_one_origin():
    first, second = (pd.date_range(day, periods=8) for day in ("2024-01-01", "2024-01-21"))
    x = np.arange(1.0, 9)
    data = pw.Trajectories({"date1": first, "y1": x**2, "date2": second, "y2": x**3}, stack=True)
    assert data.t.tolist() == [*range(8), *range(20, 28)]


def test_columns_that_only_look_like_runs_or_a_transposed_table():
    x = np.arange(1.0, 9)
    frame = pd.DataFrame({"x": x, "y": x**2}, pd.date_range("2024-01-01", periods=8))
    assert len(pw.Dataset({"x": frame[["x"]], "y": frame[["y"]]}, target="y")) == 8
    table = {"name": list("abcdefgh")} | {f"x{n}": n + np.sin(n * (x - 1)) for n in range(1, 6)}
    assert pw.Dataset(table).target == "x5"
