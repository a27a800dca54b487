import copy
import json
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from proged_widgets import Dataset, Grammar, InputError, Result, discover, fit
from proged_widgets.results.result import result_in
from proged_widgets.results.saved.fields import pack
from proged_widgets.search.settings import STRATEGIES

X = np.linspace(1, 3, 30)
Y = 2.5 * X**2 + np.random.default_rng(0).normal(0, 0.1, 30)
DATA = Dataset({"θ (rad)": [*X, 4], "y": [*Y, None]}, name="lab 3")
FIXTURES = Path(__file__).parent / "saved"
SHOWN = json.loads((FIXTURES / "shown-by-1.json").read_text())


def result_to_json(result):
    return result.internal.to_json()


def result_from_json(text):
    return result_in(text.encode())


def summary(result):
    board = [(str(e), e.error, e.log_prior, e.log_posterior) for e in result.leaderboard(5)]
    return board, result.samples, result.unique, result.coverage, result.history


def run(strategy, samples=1500):
    return discover(DATA, strategy=strategy, samples=samples, seed=3)


@pytest.fixture(scope="module")
def saved():
    return json.loads(result_to_json(run("adaptive", 1100)))


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_run_comes_back_as_it_was(strategy, tmp_path):
    result = run(strategy)
    result.save(tmp_path / "run.json")
    loaded = Result.load(tmp_path / "run.json")
    assert summary(loaded) == summary(result)
    assert (loaded.grammar, loaded.strategy, loaded.seed) == (result.grammar, strategy, 3)
    assert repr(loaded.data) == repr(DATA)
    assert loaded.data.to_frame().equals(DATA.to_frame())
    assert result_to_json(loaded) == (tmp_path / "run.json").read_text()
    assert summary(loaded.resume(500)) == summary(result.resume(500))
    assert [path.name for path in tmp_path.iterdir()] == ["run.json"]


@pytest.mark.parametrize("strategy", ["monte-carlo", "enumerate", "adaptive"])
def test_a_loaded_run_goes_on_as_an_unbroken_one(strategy):
    resumed = result_from_json(result_to_json(run(strategy, 1300))).resume(1200)
    assert summary(resumed) == summary(run(strategy, 2500))


def test_a_guided_run_under_a_grammar_of_ones_own():
    result = discover(DATA, Grammar.linear(DATA.inputs), samples=300)
    assert summary(result_from_json(result_to_json(result))) == summary(result)


def test_the_file_is_strict_json_that_names_operations(saved):
    steps = [step for equation in saved["equations"] for step in equation["postfix"]]
    assert ["var", "θ (rad)"] in steps
    assert ["*"] in steps
    assert json.loads(json.dumps(saved, allow_nan=False))["version"] == 4


@pytest.mark.parametrize("strategy", ["monte-carlo", "enumerate", "guided", "adaptive"])
def test_version_1_files_load_and_resume(strategy):
    result = Result.load(FIXTURES / f"{strategy}-1.json")
    assert (result.strategy, result.data.inputs, len(result.data)) == (strategy, ("x",), 12)
    assert result.best.predict({"x": [10]}) == pytest.approx(250, rel=0.01)
    resumed = result.resume(200)
    assert resumed.samples == result.samples + 200
    assert resumed.best.log_posterior >= result.best.log_posterior


@pytest.mark.parametrize("name", SHOWN)
def test_a_version_1_file_opens_whole_and_is_scored_as_a_new_run_is(name):
    result = Result.load(FIXTURES / f"{name}-1.json")
    assert [result.samples, result.unique, result.coverage] == SHOWN[name]["counts"]
    errors = [equation.error for equation in result.leaderboard(3, by="error")]
    assert errors == pytest.approx(SHOWN[name]["errors"], rel=1e-6)
    shown = fit(SHOWN[name]["best"], result.data).predict(result.data)
    assert result.best.predict(result.data) == pytest.approx(shown, rel=0.02)
    saved = json.loads((FIXTURES / f"{name}-1.json").read_text())
    again = json.loads(result_to_json(result))
    assert [one["key"] for one in again["equations"]] == [one["key"] for one in saved["equations"]]
    assert all(again[part] == saved[part] for part in ("history", "memory", "ledger", "grammar"))
    likelihood = result.internal.laws.likelihood
    for one in (candidate.fit for candidate in result.internal.progress.candidates):
        assert one.score == pytest.approx(likelihood.measure(one.key, one.code, one.noise).score)
    assert result.resume(200).samples == result.samples + 200


def test_a_version_2_file_keeps_its_error_bars_and_its_outlier():
    result = Result.load(FIXTURES / "guided-2.json")
    assert result.data.sigma.tolist() == [0.1] * 6 + [0.2] * 6
    assert (result.best.outliers, result.data.internal.kept.tolist()) == ([6], [2])
    assert result.resume(500).best.predict({"x": [20]}) == pytest.approx([45], rel=0.02)
    assert summary(result_from_json(result_to_json(result))) == summary(result)


def test_a_version_3_file_keeps_its_groups_and_its_dates():
    result = Result.load(FIXTURES / "guided-3.json")
    assert result.data.roles == {"day": "input", "tank": "group", "level": "target"}
    new = {"day": ["01/06/2024", "13/05/2024"], "tank": ["north", "south"]}
    for one in (result, result.resume(500)):
        assert one.best.predict(new) == pytest.approx([8 * np.exp(-19 / 6), 3], rel=0.03)
    assert summary(result_from_json(result_to_json(result))) == summary(result)


@pytest.mark.parametrize("name", ["rpm-3", "megaohm-3", "droplet-3"])
def test_a_run_keeps_its_equations_although_its_units_are_now_read_otherwise(name):
    result = Result.load(FIXTURES / f"{name}.json")
    data = result.data
    today = Dataset(data.to_frame())
    assert data.internal.conversions != today.internal.conversions
    for one in (result, result_from_json(result_to_json(result)), result.resume(300)):
        assert one.best.predict(today) == pytest.approx(data.y)


def test_a_run_of_version_3_keeps_its_units_and_its_dimensional_grammar():
    result = Result.load(FIXTURES / "units-3.json")
    assert dict(result.data.units) == {"a": "cm", "b": "m", "y": "m"}
    assert result.grammar.internal.conditioning.functions == ("sqrt",)
    for one in (result, result.resume(500)):
        assert one.best.predict({"a": [300], "b": [4]}) == pytest.approx([5], rel=0.01)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("data", "group", "labels"), ["north"]),
        (("data", "group", "rows"), pack([1] * 6 + [0] * 6, "<i2")),
        (("data", "group", "name"), "day"),
        (("data", "group"), None),
        (("data", "conversions"), {"day": [0, 0]}),
        (("data", "conversions"), {"night": [2, 0]}),
        (("data", "clocks", "day", "unit"), "moons"),
        (("data", "clocks", "day", "origin"), 1e300),
        (("data", "roles", "day"), []),
        (("equations", 0, "by_group"), [[1.0]]),
        (("equations", 0, "by_group"), [[1.0] * 9] * 2),
    ],
    ids=lambda value: str(value)[:30],
)
def test_damaged_groups_and_clocks_are_refused(path, value):
    with pytest.raises(InputError, match="saved run is damaged"):
        result_from_json(
            replaced(json.loads((FIXTURES / "guided-3.json").read_text()), path, value)
        )


def test_numbers_that_look_like_dates_load_as_they_were_saved(saved):
    packed = 20240101 + np.arange(30)
    text = replaced(saved | {"equations": []}, ("data", "values"), pack([packed, Y], "<f8"))
    assert result_from_json(text).data.X[:, 0].tolist() == packed.tolist()


def test_cut_newer_and_foreign_files_are_refused(saved, tmp_path):
    text = json.dumps(saved)
    for length in (0, 1, len(text) // 2, len(text) - 1):
        with pytest.raises(InputError, match="cut short"):
            result_from_json(text[:length])
    with pytest.raises(InputError, match="newer format.*Upgrade"):
        result_from_json(json.dumps(saved | {"version": 5}))
    Grammar.linear().save(tmp_path / "prior.json")
    with pytest.raises(InputError, match="not a saved run"):
        Result.load(tmp_path / "prior.json")


def replaced(saved, path, value):
    saved = holder = copy.deepcopy(saved)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    return json.dumps(saved)


V = ["var", "θ (rad)"]
PROGRAMS = [
    [],
    [V, ["+"]],
    [V, V],
    [["sin"], V],
    [["var", "z"]],
    [["var", 7]],
    [V, ["logabs"]],
    [V, ["powi", 1e18]],
    [V, ["powi", 0.5]],
    [["const", float("nan")]],
    [V, ["number", 0], ["/"]],
    [V, *[["sin"]] * 600],
    [V, *[["const", 1], ["+"], ["sin"]] * 40],
]


@pytest.mark.parametrize(
    ("path", "value"),
    [
        *[(("equations", 0, "postfix"), program) for program in PROGRAMS],
        (("equations", 0, "number"), 10**9),
        (("equations", 0, "noise"), "bars"),
        (("equations", 0, "outliers"), [30]),
        (("data", "sigma"), pack(np.zeros(30), "<f8")),
        (("data", "keep"), [-1]),
        (("equations", 0, "key"), "g" * 16),
        (("ledger", "trees"), pack([5, 5], "<i8")),
        (("ledger", "probability"), pack([0.5], "<f8")),
        (("ledger", "forms"), "AAAA"),
        (("memory", "least"), [0.0]),
        (("memory", "shortlists"), [[], []]),
        (("memory", "probabilities"), [1.0]),
        (("memory", "elite"), [[0.0, 1, [10**6]]]),
        (("memory", "drift"), []),
        (("memory", "stop_at"), 5),
        (("data", "rows"), 29),
        (("data", "values"), pack(np.zeros(10**6), "<f8")),
        (("data", "values"), pack(np.full(60, np.nan), "<f8")),
        (("data", "inputs"), ["y"]),
        (("grammar",), "S -> 'z'"),
        (("strategy",), "annealing"),
        (("seed",), 2**40),
        (("samples",), -1),
        (("history",), [[1]]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_damage_is_refused(saved, path, value):
    with pytest.raises(InputError, match="saved run is damaged"):
        result_from_json(replaced(saved, path, value))


JUNK = [None, True, -1, 0, 3, 0.5, -1e308, 10**400, float("inf"), "", "+", [], [[]], {}, V]


@settings(max_examples=60)
@given(st.data())
def test_any_change_gives_a_working_run_or_an_input_error(saved, data):
    saved = saved | {"equations": saved["equations"][:2]}
    path, part = [], saved
    while part and isinstance(part, dict | list) and (not path or data.draw(st.integers(0, 4))):
        path.append(data.draw(st.sampled_from([*part] if isinstance(part, dict) else [0, -1])))
        part = part[path[-1]]
    try:
        result = result_from_json(replaced(saved, path, data.draw(st.sampled_from(JUNK))))
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert all(equation.error >= 0 for equation in result.leaderboard())
        assert result.resume(20).samples >= result.samples


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "run.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        run("monte-carlo", 10).save(tmp_path / "run.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="This system has no named pipes.")
def test_saving_replaces_only_an_ordinary_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="no ordinary file"):
        Grammar.linear().save(tmp_path / "pipe")
    assert (tmp_path / "pipe").is_fifo()


def test_a_run_of_version_4_has_its_inputs_error_bars():
    result = Result.load(FIXTURES / "input-bars-4.json")
    assert result.data.input_sigma["x"].tolist() == [0.2] * 12
    assert result.best.constants == pytest.approx({"c1": 5.0783, "c2": 7.4423}, rel=1e-4)
