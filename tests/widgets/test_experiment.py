"""The experiment panel: its marks, its tables and its own study."""

import threading
from functools import partial

import numpy as np
import pytest

import proged_widgets as pw
from proged_widgets.studies import experiment, experiment_trials
from proged_widgets.studies.experiment_file import outcomes_to_json, shipped
from proged_widgets.widgets.experiment import panel as module
from proged_widgets.widgets.experiment.plots import MINE

UNIFORM, BIASED = experiment_trials.PRIORS


@pytest.fixture
def panel(monkeypatch):
    few = partial(experiment_trials.plan, problems=["I.12.1", "I.9.18", "I.25.13"])
    monkeypatch.setattr(module, "plan", few)
    panel = pw.ExperimentPanel(preset=BIASED)
    yield panel
    panel.close()


def test_it_opens_on_the_shipped_bands_and_the_sliders_move_their_prediction(panel):
    curves, table = panel._views["Success"].content, experiment.against_theory(shipped(), BIASED)
    marks = curves.arms[BIASED]
    assert marks["band"].y == pytest.approx(100 * np.append(table["low"], table["high"][::-1]))
    assert marks["corrected"].y == pytest.approx(100 * table["corrected"].to_numpy())
    assert curves.sliders.y == pytest.approx(marks["predicted"].y)
    panel.prior.preset = UNIFORM
    assert curves.sliders.y[:20] == pytest.approx(curves.arms[UNIFORM]["predicted"].y[:20])


def test_the_tables_and_boxes_show_the_study(panel):
    panel.view = "Summary"
    assert panel._views["Summary"].content.table.value.count("</b> of 100") == 7
    panel.view = "Equations"
    assert panel._views["Equations"].content.table.value.count("<tr>") == 2 + 100
    panel.view, panel.measure = "Complexity", "operations"
    medians = experiment.complexity_boxes(shipped(), "operations")["median"][UNIFORM]
    assert (
        panel._views["Complexity"].content.arms[UNIFORM]["medians"].y[::3].tolist()
        == medians.tolist()
    )


def test_my_study_joins_every_view_and_a_new_prior_replaces_it(panel):
    panel.start()
    mine = panel.wait().query("arm == @MINE")
    assert mine["solved"].tolist() == [True, False, True] * 2
    assert panel._status.value == "Finished: 6 of 6 searches, 4 solved."
    assert max(panel._views["Success"].content.arms[MINE]["band"].y) == pytest.approx(200 / 3)
    for panel.view in module.VIEWS:
        assert not panel._message.text
    table = panel._views["Equations"].content.table.value
    assert table.index(MINE) < table.index("uniform-appendix")  # seen without scrolling
    panel.prior.kind = "linear"
    assert "earlier settings" in panel._status.value
    panel.start()
    assert not panel.wait().query("arm == @MINE")["solved"].any()


def test_stop_keeps_what_is_done_and_closing_leaves_nothing_running(panel, monkeypatch):
    tried, real, started, go = [], experiment_trials._try, threading.Event(), threading.Event()

    def held(trial, grammar):
        tried.append(trial)
        started.set()
        assert go.wait(60)
        return real(trial, grammar)

    def interrupt(how):
        started.clear(), go.clear()
        panel.start()
        assert started.wait(300)
        job = panel._runner._job
        how()
        go.set()
        return job

    monkeypatch.setattr(experiment_trials, "_try", held)
    interrupt(panel.stop)
    panel.wait()
    assert panel._status.value.startswith("Stopped: 1 of 6")
    assert panel._start.description == "Go on"
    job = interrupt(panel.close)
    job.join(60)
    assert not job.is_alive() and len(tried) == len(set(tried)) == 2


def test_a_grammar_that_cannot_be_searched_is_refused_in_the_panel(panel):
    panel.prior.update(custom=pw.Grammar.from_text("S -> 'the' 'cat' [1]"))
    panel.start()
    panel.wait()
    assert panel._message.text and "Internal" not in panel._message.text
    assert not panel._start.disabled


def test_it_shows_a_study_from_a_file(panel, tmp_path):
    part = {trial: one for trial, one in shipped().items() if trial.arm == BIASED}
    (tmp_path / "study.json").write_text(outcomes_to_json(part))
    panel.file = tmp_path / "study.json"
    assert len(panel.results) == 300 and not len(
        panel._views["Success"].content.arms[UNIFORM]["band"].x
    )
    panel.file = tmp_path / "absent.json"
    assert "Cannot read" in panel._message.text and len(panel.results) == 300
