"""The study: its trials, its file and its tables."""

import json
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

import proged_widgets as pw
from proged_widgets import storage
from proged_widgets.studies import experiment, experiment_trials
from proged_widgets.studies.experiment import adaptation_table
from proged_widgets.studies.experiment_trials import (
    PRIORS,
    Outcome,
    Trial,
    adaptation_plan,
    conduct,
    conduct_in_file,
    load_outcomes,
    outcomes_to_json,
    paper_plan,
    resampled_places,
    shipped,
)

SMALL = paper_plan(runs=1, samples=2_000, problems=["I.12.1", "I.9.18"])


def outcome(found=(), unique=4, coverage=0.5):
    return Outcome(bool(found), bool(found), unique, coverage, 10, 0.5, found)


# Two problems in two runs. The first is found at the 2nd or 3rd expression, then at the 1st.
MADE_UP = {
    Trial("biased", "monte-carlo", 1, "I.12.1", 10, 0): outcome((0, 50, 100), 4, 0.2),
    Trial("biased", "monte-carlo", 1, "I.9.18", 10, 0): outcome((), 2, 0.4),
    Trial("biased", "monte-carlo", 2, "I.12.1", 10, 0): outcome((100,), 3),
    Trial("biased", "monte-carlo", 2, "I.9.18", 10, 0): outcome((), 3),
}


def test_resampling_is_drawing_without_replacement(monkeypatch):
    monkeypatch.setattr(experiment_trials, "RESAMPLINGS", 5_000)
    places = resampled_places(np.array([0.06, 0.03, 0.01]), np.array([False, False, True]), 0)
    second = 0.6 * 1 / 4 + 0.3 * 1 / 7
    assert np.bincount(places)[1:] / 5_000 == pytest.approx([0.1, second, 0.9 - second], abs=0.02)


def test_the_summary_has_each_runs_means_and_successes():
    first = experiment.summary(MADE_UP).loc["biased", 1]
    assert first.tolist() == pytest.approx([10, 3, 2**0.5, 0.3, 0.02**0.5, 1, 2, 1.0])
    assert experiment.unique_share(MADE_UP, "biased") == 12 / 40


def test_the_band_spans_the_runs_and_the_prediction_is_for_the_same_problems():
    curve = experiment.against_theory(MADE_UP, "biased")
    assert curve["low"].to_dict() == {1: 0, 2: 0.25, 3: 0.5, 4: 0.5}
    assert curve["high"].tolist() == [0.5] * 4
    p = pw.Grammar.preset("biased").formula_probability("x*y")
    assert curve.loc[1, ["predicted", "corrected"]].tolist() == pytest.approx([p / 2, p / 0.3 / 2])


def test_each_equation_has_its_successes_and_its_box():
    table = experiment.by_equation(MADE_UP)["biased"]
    assert table["solved"].to_dict() == {"I.12.1": 2, "I.9.18": 0}
    assert table["unique"]["I.12.1"] == (4, 3)
    boxes = experiment.complexity_boxes(MADE_UP, "variables")
    assert boxes["median"].to_dict() == {("biased", "solved"): 2, ("biased", "unsolved"): 9}


def test_boxes_follow_tukey():
    box = experiment._box(np.array([1, 2, 3, 4, 20]))
    assert list(box.values()) == [5, 1, 2, 3, 4, 4, (20,)]


def test_the_shipped_study_is_the_whole_plan_and_this_code_repeats_it():
    study, trials = shipped(), paper_plan()
    assert list(study) == list(trials) and len(study) == 100 * (2 * 3 + 1)
    trial = next(one for one in trials if (one.arm, one.problem) == (PRIORS[1], "I.14.3"))
    fresh = next(conduct({trial: trials[trial]}))[trial]
    assert fresh.solved and study[trial].solved
    assert fresh.unique == pytest.approx(study[trial].unique, rel=0.01)
    assert fresh.coverage == pytest.approx(study[trial].coverage, abs=0.001)


def test_an_interrupted_study_goes_on_without_repeating_a_trial(tmp_path):
    path = tmp_path / "study.json"
    steps = conduct_in_file(SMALL, path)
    before = [next(steps) for _ in range(3)][-1]
    steps.close()
    after = list(conduct_in_file(SMALL, path))
    assert [len(outcomes) for outcomes in after] == [2, 3, 4, 5, 6]
    assert after[0] == before and after[-1] == load_outcomes(path)
    assert all(one.solved == (trial.problem == "I.12.1") for trial, one in after[-1].items())


@pytest.mark.parametrize(("open_at", "saved"), [({2, 3, 5}, 6), ({1}, 0), ({6}, 5)])
def test_a_file_that_is_open_elsewhere_ends_a_study_only_first_or_last(
    tmp_path, monkeypatch, open_at, saved
):
    def replace(draft, target, real=Path.replace):  # as on Windows
        if len(load_outcomes(draft)) in open_at:
            raise PermissionError(13, "Access is denied")
        real(draft, target)

    path = tmp_path / "study.json"
    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(storage, "_PAUSES", [0])
    with nullcontext() if saved == 6 else pytest.raises(pw.InputError, match="Access is denied"):
        list(conduct_in_file(SMALL, path))
    assert (len(load_outcomes(path)) if path.exists() else 0) == saved


def test_a_file_of_another_study_is_left_alone(tmp_path):
    (path := tmp_path / "study.json").write_text(text := outcomes_to_json(MADE_UP))
    with pytest.raises(pw.InputError, match="other settings"):
        list(conduct_in_file(SMALL, path))
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("field", "value"),
    [("problem", "X.1"), ("run", "1"), ("unique", -1), ("found", [101]), ("arm", "=1+1")],
)
def test_a_damaged_file_is_refused(tmp_path, field, value):
    content = json.loads(outcomes_to_json(MADE_UP))
    content["trials"][0][content["fields"].index(field)] = value
    (tmp_path / "study.json").write_text(json.dumps(content))
    with pytest.raises(pw.InputError, match="damaged"):
        load_outcomes(tmp_path / "study.json")


@pytest.mark.parametrize(
    "settings", [{"runs": 0}, {"samples": 1e9}, {"problems": ["I.0"]}, {"presets": ["flat"]}]
)
def test_a_bad_design_is_refused(settings):
    with pytest.raises(pw.InputError):
        paper_plan(**settings)


def test_the_rivals_meet_the_same_problems_and_tidying_is_counted_apart():
    trials = list(adaptation_plan(runs=2, problems=["I.12.2"]))
    assert [trial.strategy for trial in trials] == ["monte-carlo", "adaptive"] * 2
    assert trials[0].seed == trials[1].seed != trials[2].seed
    found = [outcome(), outcome((100,)), outcome(), outcome((100,))._replace(drawn=False)]
    table = adaptation_table(dict(zip(trials, [o._replace(spent=500) for o in found], strict=True)))
    assert table.to_numpy().tolist() == [[0, 0, 0, 0, 1000], [1, 1, 1, 0.5, 1000]]


def test_a_version_1_file_opens():
    outcomes = load_outcomes(Path(__file__).parent / "saved" / "study-1.json")
    assert len(outcomes) == 6
    solved = [(trial.arm, trial.problem) for trial, found in outcomes.items() if found.solved]
    assert solved == [("uniform-appendix", "I.12.1"), ("biased-appendix", "I.12.1")]
