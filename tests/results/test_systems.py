"""A search for differential equations: saved, resumed, exported, and run from the command line."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import proged_widgets as pw
from proged_widgets import cli

SAVED = Path(__file__).with_name("saved") / "trajectories-1.json"


@pytest.fixture(scope="module")
def heated():
    return pw.discover_ode(pw.Trajectories.example("heater", units=True), samples=4000)


def test_a_saved_run_of_version_1_opens_whole_and_resumes():
    result = pw.Result.load(SAVED)
    data = result.data
    assert (data.time, data.states, data.inputs, data.run) == ("day", ("x", "y"), ("u",), "dish")
    assert len(data) == 40 and np.isnan(data.X).sum() == 1 and data.units["x"] == "g"
    assert (
        np.isnan(data.sigma).all(axis=0).tolist() == [False, True] and "day" in data.internal.clocks
    )
    assert result.samples == 3000 and result.order == 1
    assert float(result.best.rates["x"].subs({"x": 2, "y": 1, "u": 0})) == pytest.approx(
        -0.4, rel=0.1
    )
    more = result.resume(samples=1000)
    assert more.samples == 4000 and more.best.log_posterior >= result.best.log_posterior - 1e-6


def test_a_search_for_systems_gives_a_result_without_the_members_of_formulas():
    result = pw.Result.load(SAVED)
    assert isinstance(result, pw.Result) and not hasattr(result, "coverage")
    with pytest.raises(pw.InputError, match="simulate"):
        result.predict(result.data.to_frame())
    with pytest.raises(pw.InputError, match="run's data"):
        result.rank(pw.fit("k*a", pw.Dataset.example("planets")))


def test_saving_keeps_the_leaderboard(heated, tmp_path):
    heated.save(tmp_path / "run.json")
    again = pw.Result.load(tmp_path / "run.json")
    assert again.to_csv() == heated.to_csv() and again.verdict == heated.verdict
    assert (again.unique, again.history, again.data.notes) == (
        heated.unique,
        heated.history,
        heated.data.notes,
    )


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (["order"], 2),
        (["systems", 0, "rates", 0], [["+"]]),
        (["systems", 0, "rates", 0], [["var", "other"]]),
        (["systems", 0, "starts"], [[1.0]]),
        (["systems", 0, "gain"], 0.5),
        (["systems", 0, "levels"], [0, 0]),
        (["data", "rows"], 41),
        (["data", "states"], ["x", "x"]),
        (["data", "sigma"], "AAAA"),
    ],
)
def test_a_damaged_run_is_refused(path, value, tmp_path):
    saved = part = json.loads(SAVED.read_text("utf-8"))
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    (tmp_path / "run.json").write_text(json.dumps(saved))
    with pytest.raises(pw.InputError, match="damaged"):
        pw.Result.load(tmp_path / "run.json")


def test_the_python_export_serves_solve_ivp(heated):
    exec(heated.best.to_python(), names := {})
    t, power = np.linspace(0, 30, 7), lambda t: 50 + t
    solved = solve_ivp(names["rates"], (0, 30), [20], t_eval=t, args=(power,), rtol=1e-10).y[0]
    assert solved == pytest.approx(
        heated.best.simulate([20], t, inputs={"P": power})["T"], rel=1e-6
    )
    assert heated.best.latex.startswith("T' = ") and r"\,/\mathrm{min}" in heated.to_latex()


def test_odd_names_stay_text_in_every_export():
    t, name = np.arange(20) / 4, '=x\n"<b>$\\'
    result = pw.discover_ode(pw.Trajectories({"t": t, name: np.cos(t)}), order=2, samples=3000)
    exec(result.best.to_python(), names := {})
    assert names["rates"](0, [2, 3]) == pytest.approx([3, -2], abs=1e-5)
    assert "<b>" not in result._repr_html_() + result.best._repr_html_() + result.data._repr_html_()
    assert not any(
        row["equation"].startswith("=") for row in csv.DictReader(io.StringIO(result.to_csv()))
    )
    assert r"\$" in result.to_latex()


def test_the_command_line_reads_searches_and_saves(tmp_path, capsys):
    table, run = tmp_path / "cups.csv", tmp_path / "run.json"
    pd.DataFrame(pw.Trajectories.example("two-cups").to_frame()).to_csv(table, index=False)
    words = ["discover-ode", str(table), "--run", "cup", "--sigma", "T=0.2", "--samples", "3000"]
    assert cli.main([*words, "--json", "--save", str(run)]) == 0
    said = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (said["states"], said["run"], said["order"]) == (["T"], "cup", 1)
    assert (
        said["best"] == str(pw.Result.load(run).best) and said["leaderboard"][0]["chi_squared"] < 90
    )
    assert cli.main(words) == 0 and said["best"] in capsys.readouterr().out
    assert cli.main([*words[:2], "--no-run"]) == 2 and "runs backwards" in capsys.readouterr().err
