"""The experiment panel: its marks, its tables and its own study."""

import threading
from functools import partial

import numpy as np
import pytest
from user import control, labels, page, part, press, status, text

import proged_widgets as pw
from proged_widgets.studies import experiment, experiment_trials
from proged_widgets.studies.experiment_trials import outcomes_to_json, shipped
from proged_widgets.widgets.experiment import panel as module
from proged_widgets.widgets.experiment.views import MINE

UNIFORM, BIASED = experiment_trials.PRIORS


@pytest.fixture
def panel(monkeypatch):
    few = partial(experiment_trials.plan, problems=["I.12.1", "I.9.18", "I.25.13"])
    monkeypatch.setattr(module, "plan", few)
    panel = pw.ExperimentPanel(preset=BIASED)
    yield panel
    panel.close()


def test_it_opens_on_the_shipped_bands_and_the_sliders_move_their_prediction(panel):
    curves, table = page(panel), experiment.against_theory(shipped(), BIASED)
    marks = curves.arms[BIASED]
    assert marks["band"].y == pytest.approx(100 * np.append(table["low"], table["high"][::-1]))
    assert marks["corrected"].y == pytest.approx(100 * table["corrected"].to_numpy())
    assert curves.sliders.y == pytest.approx(marks["predicted"].y)
    panel.prior.preset = UNIFORM
    assert curves.sliders.y[:20] == pytest.approx(curves.arms[UNIFORM]["predicted"].y[:20])


def test_the_tables_and_boxes_show_the_study(panel):
    panel.view = "Summary"
    assert page(panel).table.value.count("</b> of 100") == 7
    panel.view = "Equations"
    assert page(panel).table.value.count("<tr>") == 2 + 100
    panel.view, panel.measure = "Complexity", "operations"
    medians = experiment.complexity_boxes(shipped(), "operations")["median"][UNIFORM]
    assert page(panel).arms[UNIFORM]["medians"].y[::3].tolist() == medians.tolist()


def test_my_study_joins_every_view_and_a_new_prior_replaces_it(panel):
    panel.start()
    mine = panel.wait().query("arm == @MINE")
    assert mine["solved"].tolist() == [True, False, True] * 2
    assert text(part(panel, "run")) == "Finished: 6 of 6 searches, 4 solved."
    assert max(page(panel).arms[MINE]["band"].y) == pytest.approx(200 / 3)
    for panel.view in module.VIEWS:
        assert ("budgets differ by a factor of 50," in status(panel)) == (panel.view != "Success")
    panel.view = "Summary"
    assert "with my prior in 2,000 samples" in text(page(panel))
    panel.view = "Equations"
    table = page(panel).table.value
    assert table.index(MINE) < table.index("uniform-appendix")  # seen without scrolling
    panel.prior.kind = "linear"
    assert "earlier settings" in text(part(panel, "run"))
    panel.start()
    assert not panel.wait().query("arm == @MINE")["solved"].any()
    press(panel, "Undo")
    assert panel.wait().query("arm == @MINE")["solved"].sum() == 4


def test_stop_keeps_what_is_done_and_closing_leaves_nothing_running(panel, monkeypatch):
    tried, started, go = [], threading.Event(), threading.Event()
    real = experiment_trials._trial_steps

    workers = []

    def held(trial, grammar):
        tried.append(trial)
        workers.append(threading.current_thread())
        started.set()
        assert go.wait(60)
        yield from filter(None, real(trial, grammar))

    def interrupt(how):
        started.clear(), go.clear()
        panel.start()
        assert started.wait(300)
        job = workers[-1]
        how()
        go.set()
        return job

    monkeypatch.setattr(experiment_trials, "_trial_steps", held)
    interrupt(panel.stop)
    panel.wait()
    assert text(part(panel, "run")).startswith("Stopped: 1 of 6")
    assert "Go on" in labels(panel)
    job = interrupt(panel.close)
    job.join(60)
    assert not job.is_alive() and len(tried) == len(set(tried)) == 2


def test_a_grammar_that_cannot_be_searched_is_refused_in_the_panel(panel):
    panel.prior.update(custom=pw.Grammar.from_text("S -> 'the' 'cat' [1]"))
    panel.start()
    panel.wait()
    assert status(panel) and "Internal" not in status(panel)
    assert not control(panel, "Run with my prior").disabled


def test_it_shows_a_study_from_a_file(panel, tmp_path):
    part = {trial: one for trial, one in shipped().items() if trial.arm == BIASED}
    (tmp_path / "study.json").write_text(outcomes_to_json(part))
    panel.file = tmp_path / "study.json"
    assert len(panel.results) == 300 and not len(page(panel).arms[UNIFORM]["band"].x)
    panel.file = tmp_path / "absent.json"
    assert "Cannot read" in status(panel) and len(panel.results) == 300
