"""Runs and replicates, in the many ways in which people write them down."""

import numpy as np
import pandas as pd
import pytest

import proged_widgets as pw

T = np.arange(0.0, 16, 2)


def decays(starts=(8, 5, 3), jitter=0.0):
    """Runs of x' = -0.2 x, one below the other, with their number in "who"."""
    random = np.random.default_rng(0)
    frames = []
    for number, start in enumerate(starts, 1):
        t = T + random.uniform(0, jitter, len(T))
        frames.append(pd.DataFrame({"who": number, "t": t, "x": start * np.exp(-0.2 * t)}))
    return pd.concat(frames, ignore_index=True)


def assert_decays(data, runs=3):
    """The data have one state, and so many whole runs, each of which is one decay."""
    assert len(data.states) == 1 and len(data.internal.spans) == runs
    for span in data.internal.spans:
        slopes = np.diff(np.log(data.X[span, 0])) / np.diff(data.t[span])
        assert slopes == pytest.approx([-0.2] * 7, rel=1e-3)


ORDERS = {
    "by run": lambda frame: frame,
    "by time": lambda frame: frame.sort_values("t", kind="stable"),
    "reversed": lambda frame: frame[::-1],
    "latest first": lambda frame: frame.sort_values("t", ascending=False),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("jitter", [0, 0.1])
@pytest.mark.parametrize("labels", [(1, 2, 3), (70.5, 64.2, 81), ("Ann", "Bo", "Cy")])
def test_a_column_of_any_name_marks_runs_in_any_order(order, jitter, labels):
    frame = decays(jitter=jitter)
    frame["who"] = np.repeat(labels, len(T))
    data = pw.Trajectories(ORDERS[order](frame))
    assert_decays(data)
    assert data.run == "who" and data.roles["who"] == "run"


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("run", [None, ["who", "dose"]])
def test_two_columns_mark_runs_together(order, run):
    frame = decays((8, 5, 3, 2, 7, 1))
    frame = frame.assign(who=(frame.who + 1) // 2, dose=10 + frame.who % 2 * 15)
    data = pw.Trajectories(ORDERS[order](frame), run=run)
    assert_decays(data, 6)
    assert data.run == "who, dose" and "1 / 25" in data.internal.runs.names


@pytest.mark.parametrize("order", ["by run", "reversed"])
def test_a_run_begins_where_the_time_restarts_without_any_mark(order):
    data = pw.Trajectories(ORDERS[order](decays()[["t", "x"]]))
    assert_decays(data)
    assert data.run == "run" and "The time restarts on row" in repr(data)


def test_a_named_run_is_divided_where_the_time_restarts():
    frame = decays((8, 5, 3, 2))
    assert_decays(pw.Trajectories(frame.assign(who=frame.who // 3), run="who"), 4)


def test_an_input_may_tell_interleaved_runs_apart():
    data = pw.Trajectories(ORDERS["by time"](decays()), inputs=["who"])
    assert_decays(data)
    assert data.roles["who"] == "input" and data.to_frame().shape == (24, 4)


def test_trials_on_one_clock_are_runs():
    frame = decays()
    assert_decays(
        pw.Trajectories({"trial": frame.who, "t": frame.t + 20 * frame.who, "x": frame.x})
    )


@pytest.mark.parametrize(
    "heading", ["Trial no. {}", "Run {}", "# {}", "Versuch {}:", "Day {} of 3", ""]
)
@pytest.mark.parametrize("names", ["", "t x\n"])
@pytest.mark.parametrize("sign", [" ", ",", "\t"])
def test_headings_mark_runs(heading, names, sign):
    blocks = (
        f"{heading.format(who)}\n{names.replace(' ', sign)}"
        + rows.to_csv(sep=sign, columns=["t", "x"], index=False, header=False)
        for who, rows in decays().groupby("who")
    )
    assert_decays(pw.Trajectories.read("".join(blocks)))


@pytest.mark.parametrize("kind", [list, tuple, dict])
def test_each_of_several_frames_is_a_run(kind):
    frames = {f"dish {n}": rows[["t", "x"]] + [20 * n, 0] for n, rows in decays().groupby("who")}
    given = frames if kind is dict else kind(frames.values())
    data = pw.Trajectories(given)
    assert_decays(data)
    assert data.internal.runs.names == ((*frames,) if kind is dict else ("1", "2", "3"))
    assert pw.Dataset(given, "x", ["t"]).group == "run"


def test_more_runs_than_a_dataset_may_have_groups():
    assert_decays(pw.Trajectories(ORDERS["by time"](decays(range(1, 151)))), 150)


@pytest.mark.parametrize("repeats", [1, 2])
def test_coarse_states_and_switches_mark_no_runs(repeats):
    t = np.repeat(np.arange(200.0), repeats)
    noise = np.random.default_rng(0).normal(0, 0.4, (2, len(t)))
    table = {"t": t, "x": np.sin(t / 9) + noise[0] / 20, "on": t // 7 % 2}
    table["count"] = np.round(3 + 3 * np.cos(t / 9) + noise[1])
    data = pw.Trajectories(table)
    assert (data.run, data.states) == (None, ("x", "on", "count"))


def test_sorted_runs_are_pooled_as_replicates_if_there_is_said_to_be_one():
    data = pw.Trajectories(ORDERS["by time"](decays()), states=["x"], run=False)
    assert (data.run, data.states, data.t.tolist()) == (None, ("x",), T.repeat(3).tolist())


def test_a_mistyped_time_can_be_left_out():
    frame = decays()
    frame.loc[3, "t"] = 60
    with pytest.raises(pw.InputError, match="in the run “1”, from 60"):
        pw.Trajectories(frame)
    assert len(pw.Trajectories(frame, leave_out=[3]).internal.spans) == 3


@pytest.mark.parametrize("rows", [1, 2, 3, 5])
@pytest.mark.parametrize("short", [1, 2, 3])
def test_a_short_run_is_left_out(rows, short):
    frame = decays()
    data = pw.Trajectories(frame[(frame.who != short) | (frame.t < 2 * rows)])
    assert_decays(data, 2)
    assert f"Left out 1 run with too few values: “{short}”" in repr(data)


def test_runs_that_are_all_rather_short_are_kept():
    assert len(pw.Trajectories(decays().query("t < 8"))) == 12


def test_a_column_that_does_not_change_within_runs_is_no_state():
    frame = decays()
    frame = frame.assign(figure=4, weight=np.repeat([70, 70, 55], 8), visit=frame.t / 2)
    data = pw.Trajectories(frame)
    assert_decays(data)
    for note in ("“figure”: it never changes", "“weight”: it changes only from run to run"):
        assert note in repr(data)
    assert pw.Trajectories(frame, inputs=["weight"]).U[-1] == 55


def test_the_year_of_an_experiment_is_not_its_time():
    assert_decays(pw.Trajectories(decays().rename(columns={"who": "Year", "t": "age"})))


def test_forty_labels_are_groups():
    frame = decays(range(1, 41))
    data = pw.Dataset(frame.assign(who=frame.who.map("plant {}".format)))
    assert len(data.internal.groups.names) == 40


def test_a_note_says_when_labels_are_too_many_for_groups():
    frame = decays(range(1, 141))
    assert "too many for groups" in repr(pw.Dataset(frame.assign(who=frame.who.map("p{}".format))))


def side_by_side(names, time="t"):
    columns = {name: (2 + at % 5) * np.exp(-0.2 * T) for at, name in enumerate(names)}
    return pd.DataFrame({time: T} | columns)


@pytest.mark.parametrize(
    ("names", "stacked"),
    [
        (["A1", "B1", "C01"], "value"),
        (["y1", "y2", "y3"], "y"),
        (["y", "y.1", "y.2"], "y"),
        (["OD600_1", "OD600_2", "OD600_3"], None),
        (["h1 (m)", "h2 (m)", "h3 (m)"], "h (m)"),
        (["Trial 1 (m)", "Trial 2 (m)", "Trial 3 (m)"], "value (m)"),
        (["mass rep A", "mass rep B", "mass rep C"], "mass"),
        (["Ann", "Bo", "Cy"], "value"),
    ],
)
def test_replicates_side_by_side_get_a_note_and_can_be_stacked(names, stacked):
    frame = side_by_side(names)
    stacked = stacked or "OD600"
    for kind in (pw.Trajectories, pw.Dataset):
        assert "stack=True" in repr(kind(frame))
    data = pw.Trajectories.read(frame.to_csv(), stack=True)
    assert_decays(data)
    assert data.states == (stacked,) and data.internal.runs.names == (*names,)
    table = pw.Dataset(frame, stack=True)
    assert (table.target, table.inputs, table.group, len(table)) == (stacked, ("t",), "run", 24)
    assert_decays(pw.Trajectories(frame, stack=names[1:]), 2)


@pytest.mark.parametrize(
    "header", ["t1,y1,t2,y2", "t,y,t,y", "Run 1: t,Run 1: y,Run 2: t,Run 2: y"]
)
def test_pairs_of_columns_are_stacked(header):
    rows = (f"{t},{8 * np.exp(-0.2 * t)},{t / 2},{5 * np.exp(-0.1 * t)}\n" for t in T)
    text = f"{header}\n{''.join(rows)}16,,,\n"
    assert "stack=True" in repr(pw.Dataset.read(text))
    data = pw.Trajectories.read(text, stack=True)
    assert_decays(data, 2)
    assert (data.time, data.states) == ("t", ("y",))


def test_a_mapping_names_the_stacked_columns():
    frame = side_by_side("abcd")
    data = pw.Trajectories(frame, stack={"prey": ["a", "c"], "foxes": ["b", "d"]})
    assert data.states == ("prey", "foxes") and data.X[[0, 8]].tolist() == [[2, 3], [4, 5]]


@pytest.mark.parametrize(
    ("names", "stack", "cause"),
    [
        (["x"], True, "Name the columns to stack"),
        (["x", "y"], [], "Name the columns to stack"),
        (["x", "y"], ["x", "z"], "no column “z”"),
        (["x", "y", "z"], {"a": ["x"], "b": ["y", "z"]}, "as many for each"),
        (["x (m)", "y (cm)"], ["x (m)", "y (cm)"], "differ in their units"),
    ],
)
def test_what_cannot_be_stacked_is_refused(names, stack, cause):
    with pytest.raises(pw.InputError, match=cause):
        pw.Trajectories(side_by_side(names), stack=stack)


def test_numbered_variables_that_differ_get_no_note():
    table = {"t": T, "x1": np.sin(T), "x2": np.cos(T), "x3": T**2}
    assert not pw.Trajectories(table).notes and not pw.Dataset(table).notes


@pytest.mark.parametrize("as_file", [False, True])
def test_a_plate_of_384_wells_opens_when_its_columns_are_named(as_file):
    wells = [f"{row}{column}" for row in "ABCDEFGHIJKLMNOP" for column in range(1, 25)]
    frame = side_by_side(wells, "Time")
    source = frame.to_csv(index=False) if as_file else frame
    series, table = (kind.read if as_file else kind for kind in (pw.Trajectories, pw.Dataset))
    for read in (series, table):
        with pytest.raises(pw.InputError, match="385 columns.*Name the columns.*stack them"):
            read(source)
    assert_decays(series(source, states=["P24"]), 1)
    assert_decays(series(source, stack=["A1", "P24"]), 2)
    assert_decays(series(source, stack=True), 384)
    assert table(source, target="B7").inputs == ("Time",)
    assert table(source, stack=wells[:3]).group == "run"
    assert "too many" in repr(table(source, stack=True))


@pytest.mark.parametrize("corner", ["t", "Time (s)", ""])
@pytest.mark.parametrize("times", [8, 300])
@pytest.mark.parametrize("kind", [pw.Dataset, pw.Trajectories])
def test_a_table_with_its_variables_in_rows_is_named_as_such(corner, times, kind):
    t = np.arange(times)
    frame = pd.DataFrame([1 / (t + 1), t**2, np.sin(t)], [*"xyz"], t).rename_axis(corner or None)
    with pytest.raises(pw.InputError, match="variables in rows"):
        kind.read(frame.to_csv())
    with pytest.raises(pw.InputError, match="variables in rows"):
        kind(frame.reset_index())


def test_a_list_of_columns_brings_their_times_and_error_bars_along():
    table = {}
    for run in (1, 2, 3):
        table |= {f"t{run}": T / run, f"y{run}": np.exp(-0.2 * T / run), f"y{run}_err": T * 0 + run}
    data = pw.Trajectories(table, stack=["y1", "y3"])
    assert_decays(data, 2)
    assert data.sigma[[0, -1], 0].tolist() == [1, 3]


def test_a_column_that_stacked_runs_share_is_no_state():
    frame = side_by_side(["A1", "A2", "A3"]).assign(warmth=np.sin(T))
    assert_decays(pw.Trajectories(frame, stack=True))
    assert pw.Trajectories(frame, inputs=["warmth"], stack=True).U.shape == (24, 1)


def test_a_switch_within_one_of_the_runs_divides_none():
    frame = decays(range(1, 7))
    frame["on"] = (frame.who == 1) & (frame.t > 7)
    data = pw.Trajectories(frame, inputs=["on"])
    assert_decays(data, 6)
    assert data.run == "who"


def test_doses_between_the_samples_are_not_taken_for_the_state():
    samples = decays()
    doses = pd.DataFrame({"who": np.repeat([1, 2, 3], 20), "t": np.tile(np.arange(20) + 0.5, 3)})
    frame = pd.concat([samples, doses.assign(given=doses.t % 3)]).sort_values(["who", "t"])
    with pytest.raises(pw.InputError, match="“given” and “x” never.*Name the states"):
        pw.Trajectories(frame)
    assert_decays(pw.Trajectories(frame, states=["x"]))


def test_a_quantity_beside_its_first_value_is_no_replicate():
    assert not pw.Dataset({"v": T % 3, "m_0": T + 1, "m": T + 1.1 + T % 3 / 9}).notes
