import base64
import math
import re
import subprocess
import sys

import numpy as np
import pytest

import proged_widgets as pw
from proged_widgets.lessons.measured import _CARS
from proged_widgets.search.run import Run
from proged_widgets.widgets.searching.board import equation_html, number

HARD = {"data": "I.9.18", "rows": 60}
ENDLESS = 10**9


def searched(data=None, samples=2000, **settings):
    panel = pw.DiscoveryPanel(data, samples=samples, **settings)
    panel._buttons.start.click()
    panel.wait()
    return panel


def until_sampled(panel, action):
    """Carry out the action once the running search has shown more samples, and wait."""
    before = panel.result.samples if panel.result else 0

    def act(change):
        if change.new.samples > before:
            panel.unobserve(act, "result")
            action()

    panel.observe(act, "result")
    return panel.wait()


def rows(panel):
    return [entry.equation for entry in panel._board.entries if entry.equation]


def marked(panel, name):
    return [e.equation for e in panel._board.entries if f"pw-{name}" in e._dom_classes]


def is_shown(widget):
    return widget.layout.display != "none"


def downloads(panel):
    links = re.findall(r'download="(.*?)" href=".*?,(.*?)"', panel._pages["Save"].downloads.value)
    return {name: base64.b64decode(content).decode("utf-8-sig") for name, content in links}


def test_the_panel_is_imported_without_numba():
    code = "import sys, proged_widgets as pw; pw.DiscoveryPanel, pw.RacePanel; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "proged_widgets.widgets.race.panel" in modules
    assert not {"numba", "sympy", "nltk"} & {*modules}


def test_rows_and_progress_are_shown_while_the_search_compiles(compiled):
    panel, seen = pw.DiscoveryPanel(samples=3000), []

    def look(_):
        panel._warmer._deliver(panel._warmer._job)
        if rows(panel) and "43%" in panel._warming.value and not compiled.is_set():
            seen.append(panel._buttons.text.value)
            compiled.set()

    panel.observe(look, "result")
    panel.start()
    result = panel.wait()
    assert "Running" in seen[0] and "left" not in seen[0]
    warm = pw.discover(panel.dataset, panel.result.grammar, "monte-carlo", samples=3000)
    assert result.to_csv() == warm.to_csv()
    panel._warmer.wait()
    assert not is_shown(panel._warming)


def test_the_panel_finds_what_discover_finds_and_shows_it():
    panel = searched("I.12.1", preset="biased", seed=3, rows=200, noise=0.05)
    data = pw.Dataset.feynman("I.12.1", rows=200, noise=0.05)
    expected = pw.discover(data, None, "monte-carlo", samples=2000, seed=3)
    assert (panel.status, panel.view) == ("finished", "Watch")
    assert f"2,000 samples · {expected.unique:,} unique" in panel._buttons.text.value
    assert f"coverage {expected.coverage:.3f}" in panel._buttons.text.value
    for order in ("error", "posterior"):
        panel._order.value = order
        assert [*map(str, rows(panel))] == [*map(str, expected.leaderboard(10, order))]
    best, figures = expected.best, panel._board.entries[0].figures.value
    assert [str(one) for one in marked(panel, "crowned")] == [str(best)]
    wanted = [best.error, math.exp(best.log_prior)]
    shown = re.findall("<span>(.*?)</span>", figures)
    assert shown == [*map(number, wanted), f"{expected.share(best):.0%}", str(best.size)]

    panel.view = "Search"
    scatter, history, pareto = panel._pages["Search"].children
    assert scatter.best.x == pytest.approx([best.log_prior / math.log(10)])
    assert list(scatter.threshold.y) == [-9, -9]
    assert 10 ** history.curves[0].x[-1] == pytest.approx(2000)
    assert 10 ** history.curves[0].y[-1] == pytest.approx(expected.history[-1][1])
    assert list(pareto.points.x) == [one.size for one in expected.pareto()]


def test_formulas_follow_their_rows_and_are_not_typeset_again():
    panel = searched("I.12.1", rows=50, noise=0.05)
    formulas, typeset = panel._board.formulas, []
    earlier = {formula.value for formula in formulas}
    for formula in formulas:
        formula.observe(lambda change: typeset.append(change.new), "value")
    panel.order = "error"
    placed = {int(one.layout.grid_area.split()[0]): one.value for one in formulas if is_shown(one)}
    assert placed == dict(enumerate(map(equation_html, rows(panel)), 1))
    assert {*typeset} == {*placed.values()} - earlier


def test_a_click_shows_that_row_s_fit_residuals_and_tree():
    panel = searched({"x": [1, 2, 3, 4, 5, 6], "y": [1.2, 3.9, 9.3, 15.8, 25.1, 36.2]})
    panel._board.entries[2].button.click()
    view, equation, data = panel._pages["Equation"], rows(panel)[2], panel.dataset
    assert panel.view == "Equation" and marked(panel, "chosen") == [panel.selected] == [equation]
    assert view.fit.curve.y == pytest.approx(equation.predict({"x": view.fit.curve.x}))
    assert view.residuals.points.y == pytest.approx(data.y - equation.predict(data))
    assert f"Parse tree of {' '.join(equation.tree.leaves())}" in view.tree.value


def test_steps_and_resume_add_up_to_one_run():
    panel = pw.DiscoveryPanel(samples=1000, step_samples=7)
    for steps in (1, 2):
        panel._buttons.step.click()
        assert (panel.wait().samples, panel.status) == (7 * steps, "paused")
    assert panel._buttons.pause.description == "Resume"
    panel._buttons.pause.click()
    whole = pw.discover(panel.dataset, panel.result.grammar, "monte-carlo", samples=1000)
    assert (panel.wait().samples, panel.result.unique) == (1000, whole.unique)
    panel.resume()
    assert (panel.wait().samples, panel.status) == (2000, "finished")


@pytest.mark.parametrize("strategy", ["monte-carlo", "guided", "adaptive", "enumerate"])
def test_stop_then_resume_never_gets_worse(strategy):
    panel = pw.DiscoveryPanel(**HARD, strategy=strategy, samples=ENDLESS)
    panel.start()
    first = until_sampled(panel, panel._buttons.stop.click)
    assert panel.status == "stopped" and rows(panel)
    panel.samples = 1500
    panel.resume()
    second = panel.wait()
    assert second.samples == first.samples + 1500
    assert second.history[-1][1] <= first.history[-1][1]
    assert second.leaderboard(1)[0].log_posterior >= first.leaderboard(1)[0].log_posterior - 1e-6


def test_sliders_moved_during_a_run_apply_to_the_next():
    panel = pw.DiscoveryPanel(samples=ENDLESS)
    panel.start()
    panel.prior.p = 0.2
    assert "prior applies to the next run" in panel._stale.text
    assert until_sampled(panel, panel.pause).grammar == pw.Grammar.universal(["a"])
    assert panel.status == "paused"
    panel.samples = 10
    panel.start()
    assert panel.wait().grammar == pw.Grammar.universal(["a"], p=0.2)
    assert not panel._stale.text


@pytest.mark.parametrize("leave", ["close", "remove the view"])
def test_a_panel_that_is_gone_leaves_no_search_running(leave):
    panel = pw.DiscoveryPanel(samples=ENDLESS)
    panel._view_count = 2  # one of them from before the page was reloaded
    panel.start()
    thread = panel._runner._job
    until_sampled(
        panel, panel.close if leave == "close" else lambda: setattr(panel, "_view_count", 1)
    )
    assert not thread.is_alive() and panel.status == "stopped"


def test_an_internal_error_keeps_what_was_found(monkeypatch):
    def faulty(run, samples, seconds):
        yield from sound(run, 500)
        raise IndexError("<broken>")

    sound = Run.snapshots
    with monkeypatch.context() as patch:
        patch.setattr(Run, "snapshots", faulty)
        panel = searched()
    assert (
        "Internal error (IndexError): &lt;broken&gt; [test_discovery.py, " in panel._message.value
    )
    assert (panel.status, panel.result.samples) == ("stopped", 500) and rows(panel)
    panel.resume()
    assert panel.wait().samples == 2500 and not panel._message.text


def test_unrelated_data_crown_no_winner():
    random = np.random.default_rng(0)
    panel = searched({"x": random.random(100), "y": random.normal(size=100)})
    assert rows(panel) and not marked(panel, "crowned")
    assert panel._board.verdict.value.startswith("No equation")
    panel.view = "Search"
    scatter, _, pareto = panel._pages["Search"].children
    assert len(scatter.points.x) and not len(scatter.best.x) and not len(pareto.best.x)


def test_guided_search_is_suggested_when_monte_carlo_finds_nothing():
    assert not is_shown(searched("I.12.1", rows=50)._advice)
    x = np.linspace(1, 50, 40)
    panel = searched({"x": x, "y": 3 * np.log(x)}, samples=300)
    assert is_shown(panel._advice)
    panel._guide.click()
    assert str(panel.wait().best) == "y = 3*log(x)"
    assert panel._strategies.choice.value == "guided" and not is_shown(panel._advice)


@pytest.mark.parametrize(
    ("settings", "offered", "has_log"),
    [
        ({"strategy": "guided"}, True, True),
        ({"strategy": "guided", "extend": False}, True, False),
        ({"strategy": "guided", "functions": ["sin"]}, False, False),
        ({"strategy": "guided", "functions": ["sin", "cos", "sqrt", "exp", "min"]}, True, True),
        ({}, False, False),
    ],
)
def test_guided_search_adds_functions_only_to_the_paper_s_four(settings, offered, has_log):
    panel = pw.DiscoveryPanel(r_mul=3, **settings)
    text = panel._run_settings()[0].grammar.to_text()
    assert (is_shown(panel._strategies.extend), "'log'" in text) == (offered, has_log)
    assert ("'min'" in text) == ("min" in panel.prior.functions)
    assert "'*' T [0.3]" in text and "log" not in panel.prior.functions


def test_the_fitter_and_the_workers_reach_the_run():
    one, two = (searched(samples=9000, workers=n).result for n in (1, 2))
    assert (one.unique, str(one.best)) == (two.unique, str(two.best))
    assert "workers is 0" in searched(workers=0)._message.text
    assert searched(samples=2, fitter="de").result.internal.settings.fitter == "de"


def test_a_grammar_of_one_s_own_is_used_and_an_english_one_explained():
    own = pw.Grammar.from_text("E -> 'const' '*' V | 'const' '*' V '*' V\nV -> 'x'")
    panel = searched({"t": [1, 2, 3, 4], "d": [5, 20, 45, 80]}, samples=50, prior=own)
    found = panel.result
    assert str(found.best) == "d = 5*t**2"
    panel.prior.update(custom=pw.Grammar.from_text("S -> 'dogs' 'bark' | 'cats' 'purr'"))
    panel.start()
    assert panel.wait() is found and rows(panel)
    assert "not arithmetic" in panel._message.text and panel.status == "stopped"


def test_an_adaptive_run_s_rules_are_plotted_and_become_the_prior():
    panel = searched(**HARD, strategy="adaptive", samples=5000, view="Rules")
    view, drift = panel._pages["Rules"], panel.result.drift
    most = (drift.iloc[-1] - drift.iloc[0]).abs().idxmax()
    assert panel.view == "Rules" and len(drift) > 1
    assert any(np.array_equal(mark.y[:-1], drift[most]) for mark in view.movers)
    explorer = pw.PriorExplorer(prior=panel.prior)
    view.adopt.click()
    assert explorer.prior.grammar == panel.result.learned_grammar != panel.result.grammar
    panel.data, panel.samples = "planets", 100
    panel.start()
    assert panel.wait().grammar.variables == ("a",)


def test_a_formula_of_one_s_own_is_fitted_and_ranked():
    panel = pw.DiscoveryPanel(formula="k * a * sqrt(a)", samples=5000)
    page = panel._pages["Your formula"]
    panel.wait()
    expected = pw.fit("k * a * sqrt(a)", panel.dataset)
    assert f"{expected.constants['k']:.7g}" in page.constants.value
    assert f"± {expected.standard_errors['k']:.2g}" in page.constants.value
    assert "Press Start to rank it" in page.summary.value
    panel.start()
    panel.wait()
    assert f"<b>{panel.result.rank(panel.tried)}</b> by posterior" in page.summary.value
    page.text.value = "k * a^n"
    panel.wait()
    assert panel.tried.constants["n"] == pytest.approx(1.5, abs=1e-3)
    assert "cannot derive" in page.summary.value
    page.starts.value = "m = 2"
    panel.wait()
    assert "“m”" in page.message.text and panel.tried is None


def test_a_saved_run_resumes_in_another_panel(tmp_path):
    first, second = searched(samples=600, seed=4), pw.DiscoveryPanel("I.12.1", samples=400)
    for panel in (first, second):
        panel._pages["Save"].file.path.value = str(tmp_path / "run.json")
    first._pages["Save"].file.save.click()
    first._pages["Save"].file.save.click()
    assert "exists" in first._pages["Save"].message.text
    second._pages["Save"].file.load.click()
    second.wait()
    assert [*map(str, rows(second))] == [*map(str, rows(first))] and not second._stale.text
    second._buttons.pause.click()
    assert second.wait().unique == searched(samples=1000, seed=4).result.unique

    kept = second.result
    (tmp_path / "run.json").write_text((tmp_path / "run.json").read_text()[:200])
    second._pages["Save"].file.load.click()
    assert "cut short" in second._pages["Save"].message.text and second.wait() is kept


def test_everything_can_be_downloaded_where_nothing_can_be_written(tmp_path):
    panel = searched(samples=300, view="Save")
    files = panel._pages["Save"]
    files.file.path.value = str(tmp_path / "no such folder" / "run.json")
    files.file.save.click()
    assert "Cannot write" in files.message.text and "download" in files.message.text
    panel._board.entries[1].button.click()
    panel.wait()
    found = downloads(panel)
    assert found["leaderboard.csv"] == panel.result.to_csv()
    assert found["leaderboard.tex"] == panel.result.to_latex()
    assert found["equation.py"] == rows(panel)[1].to_python()
    other = pw.DiscoveryPanel()
    other._pages["Save"]._receive("run.json", found["run.json"].encode())
    assert other.wait().unique == panel.result.unique


@pytest.mark.parametrize(
    "settings",
    [
        {"data": "I.12.2", "rows": 30, "noise": 0.1, "data_seed": 2, "seed": 5, "p": 0.3},
        {"data": {"u": [1, 2, 4], "v": [2, 1, 7]}, "target": "u", "strategy": "enumerate"},
        {"data": "x;y\n1,500;2\n2,500;3\n3,500;7\n", "reading": {"decimal": ","}, "hide": ["Save"]},
    ],
)
def test_the_code_recreates_the_panel(settings):
    panel, names = pw.DiscoveryPanel(**settings), {}
    exec(panel.to_code().replace("pw.DiscoveryPanel", "copy = pw.DiscoveryPanel"), names)
    assert names["copy"].dataset.to_frame().equals(panel.dataset.to_frame())
    assert names["copy"]._run_settings()[0][1:] == panel._run_settings()[0][1:]
    assert names["copy"].hide == panel.hide


@pytest.mark.parametrize(
    "settings",
    [{"strategy": "best"}, {"samples": 0}, {"data": "planet"}, {"data": 3}, {"target": "Q"}],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(pw.InputError):
        pw.DiscoveryPanel(**settings)


def test_a_fit_at_noise_level_is_one_verdict_and_a_success():
    panel = searched("cooling", samples=100_000)
    assert "as well as the noise allows" in panel._board.verdict.value
    assert marked(panel, "crowned") and not is_shown(panel._advice)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"p": 0.99}, "The prior runs away: over 99%"),
        ({"p": 0.01, "samples": 20_000}, "The prior keeps repeating itself"),
        ({"samples": 1}, "too early to tell"),
    ],
)
def test_a_search_that_its_prior_or_budget_held_back_does_not_blame_the_data(settings, cause):
    said = searched(**settings)._board.verdict.value
    assert said and cause in said and "unrelated" not in said and "measurements" not in said


def test_a_refused_table_is_not_called_ready():
    panel = pw.DiscoveryPanel()
    with pytest.raises(pw.InputError):
        panel.data = "only\nwords\nhere\n"
    assert "no usable data" in panel._buttons.text.value
    panel.data = "moons"
    assert "Ready" in panel._buttons.text.value


def test_a_formula_that_is_on_the_board_has_that_rank_and_the_reason_for_other_figures():
    panel = searched(_CARS, samples=100_000, formula="a*speed + b*speed^2")
    said = panel._pages["Your formula"].summary.value
    assert panel.tried.constants["a"] != pytest.approx(panel.result.best.constants["c1"], rel=0.01)
    assert "<b>1</b> by posterior" in said and "sums its trees" in said and "least squares" in said
