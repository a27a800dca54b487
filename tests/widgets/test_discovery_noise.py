"""Error bars, outliers and rivals in the discovery panel."""

import numpy as np
import pytest
from discovering import board, click_dot, data_controls, page, role_menus, searched

import proged_widgets as pw

X = np.arange(1.0, 13)
TABLE = {"x": X, "y": np.round(3.1 * X + 4.3 + 0.1 * np.sin(5 * X), 1) * np.where(X == 7, 10, 1)}


def test_an_outlier_is_hollow_and_a_click_brings_it_back_or_leaves_a_row_out():
    panel = searched(TABLE, 5000, view="Equation")
    plot = page(panel, "Equation").fit
    assert list(plot.hollow.x) == [7] and plot.y.scale.max < 60
    assert "y = 260 at x = 7" in board(panel).verdict.value
    click_dot(plot.points, 2)
    assert len(panel.wait().data) == 11 and sorted(plot.hollow.x) == [2, 7]
    click_dot(plot.hollow, 2)
    assert len(panel.wait().data) == 12 and list(plot.hollow.x) == [7]
    click_dot(plot.hollow, 7)
    assert panel.wait().leaderboard(1)[0].outliers == [] and panel.keep == (6,)
    assert 7 in plot.points.x


def test_rows_and_bars_are_chosen_on_the_data_page_and_come_back_in_the_code():
    panel = pw.DiscoveryPanel(TABLE | {"scatter": 0.01 * X})
    preview = data_controls(panel).preview
    role_menus(panel)["scatter"].value = "error bar"
    click_dot(preview.plot.points, 7)
    again = eval(panel.to_code().split("\n\n")[1]).dataset
    for data in (panel.dataset, again):
        assert (data.target, data.inputs) == ("y", ("x",))
        assert data.sigma == pytest.approx(0.01 * X[X != 7])
    assert list(preview.plot.hollow.x) == [7] and len(preview.plot.error_bars.x) == 33
    panel.data = "planets"
    assert (panel.sigma, panel.leave_out, len(panel.dataset)) == (None, (), 8)


def test_a_datasets_bars_survive_a_click():
    panel = pw.DiscoveryPanel(pw.Dataset(TABLE, sigma=0.1), formula="a*x + b")
    click_dot(data_controls(panel).preview.plot.points, 7)
    panel.wait()
    assert panel.dataset.sigma.tolist() == [0.1] * 11
    assert "χ²" in page(panel, "Your formula").summary.value


@pytest.mark.parametrize("data", [TABLE, "pendulum"])
def test_the_rivals_are_drawn_with_the_band_that_predict_gives(data):
    panel = searched(data, 5000, view="Rivals")
    view, data = page(panel, "Rivals"), panel.dataset
    x = view.band.x[-1]
    band = panel.result.predict(
        {n: [np.median(v)] for n, v in data.internal.columns.items()} | {data.inputs[0]: [x]}
    )
    assert x > data.X[:, 0].max()
    assert view.band.y[:, -1] == pytest.approx([band["low"][0], band["high"][0]])
    assert all(len(curve.x) for curve in view.curves) and len(view.next.x) == 3
