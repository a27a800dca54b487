"""Runs that the release effdff2 saved. `shown-by-effdff2.json` holds what it showed of each."""

import json
from pathlib import Path

import pytest

from proged_widgets import Result

FIXTURES = Path(__file__).parent / "saved"
SHOWN = json.loads((FIXTURES / "shown-by-effdff2.json").read_text("utf-8"))


@pytest.mark.parametrize("name", SHOWN)
def test_a_run_shows_what_it_showed(name):
    result, shown = Result.load(FIXTURES / f"{name}.json"), SHOWN[name]
    assert [result.samples, result.unique, getattr(result, "coverage", None)] == shown["counts"]
    assert [result.strategy, result.seed, getattr(result, "order", None)] == shown["settings"]
    assert repr(result.data) == shown["data"]
    assert result.data.to_frame().sum(numeric_only=True).to_dict() == pytest.approx(shown["sums"])
    assert (str(result.best), result.best.outliers) == (shown["best"], shown["outliers"])
    assert result.best.error == pytest.approx(shown["error"], rel=1e-4)
    assert result.noise == shown["noise"]


@pytest.mark.parametrize("name", SHOWN)
def test_a_run_is_saved_again_with_nothing_lost(name, tmp_path):
    Result.load(FIXTURES / f"{name}.json").save(tmp_path / "run.json")
    old, new = (
        json.loads(path.read_text("utf-8"))
        for path in (FIXTURES / f"{name}.json", tmp_path / "run.json")
    )
    assert new["data"].pop("input_sigma", {}) == {}  # which version 4 has added
    assert set(new["data"].pop("conversions", ())) <= set(old["data"]["units"])  # and this too
    assert {part: new[part] for part in old} == old | {"version": new["version"]}


@pytest.mark.parametrize("name", SHOWN)
def test_a_run_resumes(name):
    result = Result.load(FIXTURES / f"{name}.json")
    resumed = result.resume(200)
    assert resumed.samples == result.samples + 200
    assert resumed.history[: len(result.history)] == result.history
    assert resumed.best.log_posterior >= result.best.log_posterior - 1e-6
