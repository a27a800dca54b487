import ipywidgets as w
import numpy as np
import pandas as pd
import pytest
import user
from discovering import click_dot, data_controls, page, role_menus, tabs

import proged_widgets as pw
from proged_widgets.widgets.parts import nested

TABLE = "name,t,m,d\nA,1,2,5\nB,2,,20\nC,3,1,45\nD,4,5,80\nE,5,2,125\n"


@pytest.fixture
def panel():
    return pw.DiscoveryPanel(samples=300)


def upload(panel, name, content):
    user.choose(panel, "Your own table…")
    user.upload(panel, "Upload", name, content)


def paste(panel, text):
    user.choose(panel, "Your own table…")
    user.enter(panel, "or paste", text)
    user.press(panel, "Read cells")


def test_the_menu_has_the_planets_first_and_every_feynman_problem(panel):
    controls = data_controls(panel)
    labels = [label for label, _ in controls.menu.options]
    assert labels[0] == "Planets" and sum(label.startswith("Feynman") for label in labels) == 100
    controls.menu.value = "I.12.2"
    for control, value in zip(controls.simulation.children, (50, 10, 7), strict=True):
        control.value = value
    assert np.array_equal(panel.dataset.y, pw.Dataset.feynman("I.12.2", 50, 0.1, 7).y)


@pytest.mark.parametrize("way", ["upload", "path", "paste", "frame"])
def test_every_way_in_gives_the_same_data_and_says_what_was_left_out(panel, way, tmp_path):
    controls, path = data_controls(panel), tmp_path / "fall.csv"
    path.write_text(TABLE)
    {
        "upload": lambda: upload(panel, "fall.csv", TABLE.encode("utf-16")),
        "path": lambda: setattr(controls.path, "value", str(path)),
        "paste": lambda: paste(panel, TABLE.replace(",", "\t").strip()),
        "frame": lambda: setattr(panel, "data", pd.read_csv(path)),
    }[way]()
    assert panel.dataset.y.tolist() == [5, 45, 80, 125] and controls.menu.label.startswith(
        "Your own:"
    )
    notes = controls.preview.notes.value
    assert "column “name”" in notes and "1 of 5 rows" in notes
    role_menus(panel)["m"].value = "unused"
    assert (panel.dataset.inputs, len(panel.dataset)) == (("t",), 5)
    role_menus(panel)["t"].value = "target"
    assert (panel.dataset.target, panel.dataset.inputs) == ("t", ("d",))


def test_one_s_own_table_outlasts_a_look_at_an_example(panel):
    controls = data_controls(panel)
    upload(panel, "fall.csv", TABLE.encode())
    role_menus(panel)["t"].value = "target"
    own = controls.menu.value
    controls.menu.value = "moons"
    assert panel.dataset.name == "moons"
    controls.menu.value = own
    assert (panel.dataset.name, panel.dataset.target) == ("fall.csv", "t")


def test_an_ambiguous_file_is_not_searched_until_it_is_settled(panel):
    controls = data_controls(panel)
    upload(panel, "odd.tsv", b"x\ty\n1,500\t2\n2,500\t3\n3,500\t7\n")
    assert "ambiguous" in user.messages(panel) and panel.dataset is None
    user.press(panel, "Start")
    assert "ambiguous" in user.messages(panel) and panel.status == "ready"
    controls.reading["decimal"].value = ","
    assert panel.dataset.X[:, 0].tolist() == [1.5, 2.5, 3.5] and not user.messages(panel)


def test_a_reading_option_that_is_taken_back_shows_as_auto(panel):
    paste(panel, "x;y\n1;2\n2;4\n3;7")
    menu = data_controls(panel).reading["delimiter"]
    panel.reading = {"delimiter": ";"}
    assert menu.label == "semicolon"
    panel.reading = {}
    assert menu.label == "auto"


def test_a_constant_last_column_leaves_the_others_to_choose_from(panel):
    paste(panel, "x,y,g\n1,2,9.8\n2,4,9.8\n3,6,9.8")
    assert panel.dataset.target == "y"
    role_menus(panel)["g"].value = "target"
    assert "constant" in user.messages(panel)
    role_menus(panel)["y"].value = "target"
    assert panel.dataset.target == "y"


def test_an_edited_file_is_read_again(panel, tmp_path):
    path = tmp_path / "fall.csv"
    path.write_text(TABLE)
    data_controls(panel).path.value = str(path)
    path.write_text(TABLE + "F,6,1,180\n")
    user.press(panel, "Open")
    assert panel.dataset.y[-1] == 180


def test_a_jammed_upload_button_is_replaced(panel):
    upload = data_controls(panel).upload
    jammed = upload.chooser
    upload.reset.click()
    assert upload.chooser is not jammed and "10 MiB" in user.messages(panel)


RUNS = "id,wire,x,y,y_err,z\n" + "".join(
    f"{n + 1},{'ab'[n // 5]},{n % 5 + 1},{(2.3, 5.2)[n // 5] * (n % 5 + 1) + 0.03 * (-1) ** n},"
    f"0.03,{n * n % 7}\n"
    for n in range(10)
)


def again(panel):
    return eval(panel.to_code().split("\n\n", 1)[1])


@pytest.mark.parametrize("as_upload", [False, True])
def test_each_columns_menu_shows_and_changes_its_role(panel, as_upload):
    upload(panel, "runs.csv", RUNS.encode()) if as_upload else paste(panel, RUNS)
    steps = [
        (None, None, "row number|group|input|input|error bar|target"),
        ("y", "target", "row number|group|input|target|error bar|input"),
        ("z", "row number", "row number|group|input|target|error bar|row number"),
        ("y_err", "unused", "row number|group|input|target|unused|row number"),
        ("wire", "unused", "row number|unused|input|target|unused|row number"),
        ("id", "input", "input|unused|input|target|unused|row number"),
        ("y_err", "error bar", "input|unused|input|target|error bar|row number"),
        ("x", "group", "input|unused|group|target|error bar|row number"),
        ("y", "input", "target|unused|group|input|error bar|row number"),
        ("y_err", "unused", "target|unused|group|input|unused|row number"),
        ("y_err", "error bar", "target|unused|group|input|error bar|row number"),
    ]
    for name, role, expected in steps:
        if name:
            role_menus(panel)[name].value = role
        shown = {name: menu.value for name, menu in role_menus(panel).items()}
        data, copy = panel.dataset, again(panel).dataset
        assert "|".join(shown.values()) == expected
        assert (shown[data.target], {shown[name] for name in data.inputs}) == ("target", {"input"})
        assert (data.sigma is not None) == (shown["y_err"] == "error bar" and data.target == "y")
        has_input_bars = shown["y_err"] == "error bar" and shown["y"] == "input"
        assert ("y" in data.input_sigma) == ("y" in copy.input_sigma) == has_input_bars
        assert copy.to_frame().equals(data.to_frame()) and np.array_equal(copy.sigma, data.sigma)


def test_groups_are_coloured_and_their_constants_listed():
    panel = pw.DiscoveryPanel(RUNS, target="y", inputs=["x"], group="wire", samples=3000)
    panel.start()
    panel.wait()
    for view in ("Watch", "Rivals", "Equation"):
        panel.view = view
    view = page(panel, "Equation")
    for plot in (view.fit, view.residuals, data_controls(panel).preview.plot):
        (a, first), (b, second) = (key for key in plot.keys_shown() if key[0][0] == "●")
        assert (a, b, plot.points.colors) == ("● a", "● b", [first] * 5 + [second] * 5)
    assert view.fit.curve.y[:, -1] == pytest.approx([11.5, 26], rel=0.01)
    assert "2.302 ± " in view.constants.value and "5.198 ± " in view.constants.value


def test_a_given_dataset_keeps_its_roles_when_a_row_is_left_out():
    data = pw.Dataset.read(RUNS, "y", ["x", "y_err", "id"], group="wire")
    panel = pw.DiscoveryPanel(data, leave_out=[0])
    for one in (panel.dataset, again(panel).dataset):
        assert (one.inputs, one.group, one.sigma, len(one)) == (data.inputs, "wire", None, 9)


def test_a_given_dataset_may_have_left_rows_out():
    panel = pw.DiscoveryPanel(pw.Dataset({"x": range(5), "y": [2, 4, 6, 9, 9]}, leave_out=[1]))
    click_dot(data_controls(panel).preview.plot.points, 2)
    assert panel.dataset.X[:, 0].tolist() == [0, 3, 4]


def test_ambiguous_dates_are_settled_by_a_menu(panel):
    paste(panel, "day,y\n01/02/2024,1\n01/03/2024,2\n01/05/2024,4")
    assert "ambiguous" in user.messages(panel) and panel.dataset is None
    data_controls(panel).reading["dates"].value = "mdy"
    assert panel.dataset.X[:, 0].tolist() == [0, 1, 3]
    assert data_controls(panel).preview.plot.x.label == "day (days)"


@pytest.mark.parametrize("kind", [pw.DiscoveryPanel, pw.RacePanel])
def test_settings_from_numpy_and_pandas_give_code_that_runs(kind):
    frame = pd.DataFrame({"a": [1, 2, 3, 5, 6], "b": [4, 1, 7, 2, 2], "y": [2, 3, 5, 9, 1]})
    panel = kind(
        frame,
        inputs=frame.columns[:2],
        target=np.array(["y"])[0],
        sigma=frame["a"] / 10,
        leave_out=np.flatnonzero(frame["y"] == 1),
        keep=(np.int64(0),),
        p=np.float64(0.3),
        seconds=np.int64(3),
        variables=frame.columns[:2].to_numpy(),
    )
    assert "np." not in panel.to_code() and again(panel).to_code() == panel.to_code()


def test_hostile_column_names_stay_text_in_every_view():
    x = np.arange(1.0, 9)
    table = {"<img src=x>": x, "$a_b$": np.cos(x), "<script>": 2 * x * np.cos(x)}
    panel = pw.DiscoveryPanel(table, strategy="adaptive", samples=2000, formula="c")
    panel.start()
    panel.wait()
    for view in ("Search", "Equation", "Rules", "Save"):
        panel.view = view
    panel.wait()
    inner = list(nested(panel))
    html = [widget.value for widget in inner if isinstance(widget, w.HTML | w.HTMLMath)]
    assert sum("&lt;img" in text for text in html) >= 3
    assert not [text for text in html if "<img" in text or "<script" in text]


@pytest.mark.parametrize("scale", [1e-34, 1e30])
def test_extreme_magnitudes_are_plotted_in_named_units(scale):
    panel = pw.DiscoveryPanel({"f": [1, 2, 3], "E": [2 * scale, 4 * scale, 6 * scale]})
    plot = data_controls(panel).preview.plot
    assert plot.points.y == pytest.approx([2, 4, 6])
    assert plot.y.label == ("E (×10⁻³⁴)" if scale < 1 else "E (×10³⁰)")


STACK = "Stack the columns as runs of one law"
WELLS = pd.DataFrame({"t": range(8), **{f"A{n}": n * 2.0 ** np.arange(8) for n in (1, 2, 3)}})


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("data", [WELLS, WELLS.to_csv(index=False)], ids=["frame", "text"])
def test_one_click_stacks_replicates_and_is_kept_and_undone(data, order, tmp_path):
    panel = pw.DiscoveryPanel(data, ode_order=order, samples=100)
    user.enter(panel, STACK, True)
    assert len(panel.dataset) == 24 and [*role_menus(panel)] == ["run", "t", "value"]
    assert user.again(panel).dataset.to_frame().equals(panel.dataset.to_frame())
    user.press(panel, "Undo")
    assert len(panel.dataset) == 8 and not user.control(panel, STACK).value
    user.press(panel, "Redo")
    panel.start()
    panel.wait()
    user.choose(tabs(panel), "Save")
    user.enter(panel, "File", str(tmp_path / "run.json"))
    user.press(panel, "Save")
    other = pw.DiscoveryPanel()
    other.load(tmp_path / "run.json")
    other.wait()
    assert other.dataset.to_frame().equals(panel.dataset.to_frame())
    assert other.stack is (True if isinstance(data, str) else None)


def test_stacking_is_offered_only_for_replicates_and_even_if_they_are_too_many(panel):
    paste(panel, TABLE)
    assert STACK not in user.labels(panel, w.Checkbox)
    wide = {"t": range(8)} | {f"rep {n}": n + np.arange(8) ** 2 for n in range(250)}
    user.enter(panel, "or paste", pd.DataFrame(wide).to_csv(index=False))
    user.press(panel, "Read cells")
    assert "stack them" in user.messages(panel)
    user.enter(panel, STACK, True)
    user.choose(panel, "rates, x′ = …")
    assert len(panel.dataset.internal.spans) == 250
    panel.data = TABLE
    assert panel.stack is None


def test_runs_without_a_column_outlast_a_change_of_role():
    table = {"t": [*range(8)] * 2, "x": np.arange(16) ** 2, "u": np.sin(range(16))}
    panel = pw.DiscoveryPanel(table, ode_order=1)
    role_menus(panel)["u"].value = "input"
    assert (panel.dataset.run, panel.dataset.inputs) == ("run", ("u",))
    assert user.again(panel).dataset.to_frame().equals(panel.dataset.to_frame())


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_a_panels_code_keeps_the_origin_of_its_dates(zone):
    days = pd.date_range("2024-03-28 06:00", periods=9, freq="D", tz=zone)
    frame = pd.DataFrame({"day": days, "level": np.arange(9.0) ** 2})
    for data in (frame, pw.Dataset(frame)):
        first = pw.DiscoveryPanel(data)
        second = again(first)
        assert pytest.approx(first.dataset.X) == second.dataset.X
        assert str(second.dataset.internal.clocks["day"]) == str(
            first.dataset.internal.clocks["day"]
        )
