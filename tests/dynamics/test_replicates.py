"""Measurements at the same time of a run: each of them counts."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import proged_widgets as pw
from proged_widgets.dynamics.fitting.record import record_of


def decay(counts=2, noise=1.0, times=(0, 1, 3, 7, 14, 21, 30, 45)):
    t = np.repeat(times, counts).astype(float)
    x = 100 * np.exp(-0.08 * t) + np.random.default_rng(1).normal(0, noise, len(t))
    return pd.DataFrame({"t": t, "x": x})


@pytest.mark.parametrize(
    "frame",
    [decay(), decay([4, 1, 1, 2, 1, 3, 1, 5]), decay(3, times=(0, 5, 12, 30)), decay(400)],
    ids=["duplicates", "uneven", "four times", "many"],
)
def test_a_fit_is_least_squares_on_every_measurement(frame):
    best, covariance = curve_fit(lambda t, x0, k: x0 * np.exp(-k * t), frame.t, frame.x, (90, 0.1))
    system = pw.fit("x' = -k*x", pw.Trajectories(frame))
    assert [system.starts.x[0], system.constants["k"]] == pytest.approx(best, rel=1e-4)
    assert 0.99 < system.standard_errors["k"] / covariance[1, 1] ** 0.5 < 2
    misses = frame.x - best[0] * np.exp(-best[1] * frame.t)
    assert system.residuals.x.tolist() == pytest.approx(misses.tolist(), abs=0.01)
    assert len(system.internal.charts()[0].series[0][1]) == len(frame)


def test_the_smooth_curve_follows_the_mean_and_a_simulation_is_pulled_toward_it():
    t = np.arange(12.0).repeat(2)
    record = record_of(pw.Trajectories({"t": t, "x": t**2 + np.tile([-1, 1], 12)}), 1)
    assert record.smooth[:, 0] == pytest.approx(t**2, abs=1e-6)
    assert record.means[:, 0] == pytest.approx(t**2)
    assert record.gains(1.0)[:, 0].tolist() == [0, 0] + [0, 1] * 11


def test_one_wrong_replicate_is_the_only_outlier():
    frame = decay(3, 0.5, range(0, 40, 2))
    frame.loc[25, "x"] += 40
    system = pw.fit("x' = -k*x", pw.Trajectories(frame), robust=True)
    assert system.outliers == [25] and system.constants["k"] == pytest.approx(0.08, rel=0.01)


def test_a_smooth_input_stays_smooth_with_replicates():
    t = np.arange(0, 12, 0.5).repeat(3)
    x = (np.sin(t) - np.cos(t)) / 2 + np.tile([-0.01, 0, 0.01], 24)
    data = pw.Trajectories({"t": t, "x": x, "u": np.sin(t)}, inputs=["u"])
    system = pw.fit("x' = a*u - b*x", data)
    assert "vary smoothly" in repr(data)
    assert system.constants == pytest.approx({"a": 1, "b": 1}, rel=0.01)


def test_the_second_order_takes_replicates():
    t = np.arange(0, 12, 0.4).repeat(2)
    data = pw.Trajectories({"t": t, "x": np.cos(1.5 * t) + np.tile([-0.02, 0.02], 30)})
    system = pw.fit("x'' = -k*x", data, robust=True)
    assert system.constants["k"] == pytest.approx(2.25, rel=0.01)


def test_a_search_finds_the_law_and_is_saved_with_every_row(tmp_path):
    frames = [decay(), decay(3) * [1, 0.5]]
    result = pw.discover_ode(pw.Trajectories(pd.concat(frames)), samples=3000)
    assert float(result.best.rates["x"].diff()) == pytest.approx(-0.08, rel=0.03)
    result.save(tmp_path / "run.json")
    loaded = pw.Result.load(tmp_path / "run.json")
    assert loaded.data.to_frame().equals(result.data.to_frame()) and len(loaded.data) == 40
    assert str(loaded.best) == str(result.best)


def test_stacked_wells_give_one_logistic_law():
    t = np.arange(0, 12, 0.5)
    random = np.random.default_rng(0)
    wells = {
        f"B{at}": 1.5 / (1 + (1.5 / start - 1) * np.exp(-0.8 * t)) + random.normal(0, 0.01, len(t))
        for at, start in enumerate((0.02, 0.05, 0.1), 1)
    }
    data = pw.Trajectories({"t": t} | wells, stack=True)
    rate = pw.discover_ode(data, samples=20_000).best.rates["value"].expand().as_poly()
    assert [*map(float, rate.all_coeffs())] == pytest.approx([-0.8 / 1.5, 0.8, 0], rel=0.03)


def test_a_run_with_the_time_as_an_input_is_loaded(tmp_path):
    data = pw.Trajectories(decay(), inputs=["t"])
    pw.discover_ode(data, samples=100).save(tmp_path / "run.json")
    assert pw.Result.load(tmp_path / "run.json").data.U.tolist() == data.U.tolist()
