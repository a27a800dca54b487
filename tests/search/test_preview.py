"""The search while its kernels are being compiled: the same source, run as plain Python."""

import numpy as np
import pytest

import proged_widgets as pw
from proged_widgets.kernels.compiling import background
from proged_widgets.search import run
from proged_widgets.search.run import Run
from proged_widgets.search.screening import Screener, draw, screen
from proged_widgets.search.settings import checked
from proged_widgets.search.state import UNSTARTED, RunState

PLANETS = pw.Dataset.example("planets")
STRATEGIES = ["monte-carlo", "guided", "adaptive", "enumerate"]


@pytest.fixture(autouse=True)
def no_rest(monkeypatch):
    monkeypatch.setattr(run, "REST", 0)


def test_uncompiled_kernels_draw_and_screen_what_compiled_ones_do(compiled):
    settings = checked(pw.Dataset.feynman("I.12.11", rows=40), strategy="monte-carlo")
    screening = Screener(RunState(settings, UNSTARTED), {}).screening
    slow = screen(screening, draw(screening.tables, 5, 0, 150))
    compiled.set()
    fast = screen(screening, draw(screening.tables, 5, 0, 150))
    for field in set(fast.dtype.names) - {"squares"}:
        assert slow[field].tolist() == fast[field].tolist()
    # Rounding can send a hard fit elsewhere.
    assert np.isclose(slow["squares"], fast["squares"], 1e-4, equal_nan=True).mean() > 0.95


def test_keplers_law_is_found_and_fitted_without_the_compiler(compiled, capsys):
    result = pw.discover(PLANETS, samples=100)
    assert str(result.best) == "P = 365.17*a**(3/2)" and result.seconds > 0
    assert "Compiling the search" in capsys.readouterr().err
    assert pw.fit("c * a^k", PLANETS).constants["k"] == pytest.approx(1.5, abs=0.01)


@pytest.mark.parametrize(
    ("strategy", "grammar"),
    [*((name, None) for name in STRATEGIES), ("guided", pw.Grammar.linear(["a"]))],
)
def test_a_run_ends_as_it_would_have_without_a_preview(compiled, strategy, grammar):
    settings, previews = checked(PLANETS, grammar, strategy), []
    for last in Run(settings).snapshots(samples=1000):
        if not compiled.is_set():
            previews.append(last)
        if len(previews) == 3:
            compiled.set()
    assert 0 < previews[0].samples < previews[-1].samples < 100 and previews[-1].candidates
    warm = pw.discover(PLANETS, grammar, strategy, samples=1000)
    assert (last.samples, last.history) == (warm.samples, warm.history)
    assert pw.Result(settings, last).to_csv() == warm.to_csv()


def test_a_preview_spends_none_of_a_budget_in_seconds(compiled):
    snapshots = Run(checked(PLANETS, strategy="monte-carlo")).snapshots(seconds=1e-6)
    assert [next(snapshots).samples for _ in range(3)] == [2, 4, 6]
    compiled.set()
    assert [last.samples for last in snapshots] == [4096]


def test_a_call_without_a_budget_does_not_wait_long_and_says_so(compiled, monkeypatch):
    monkeypatch.setattr(run, "PATIENCE", 0)
    with pytest.warns(UserWarning, match="drew only 16 samples and may have missed the law"):
        assert pw.discover(PLANETS).samples == 16


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_only_guided_search_waits_for_more_than_the_core_kernels(compiled, monkeypatch, strategy):
    monkeypatch.setattr(background, "is_compiled", lambda everything=True: not everything)
    snapshots = Run(checked(PLANETS, strategy=strategy)).snapshots(seconds=1e-6)
    is_preview = next(snapshots).seconds == 0
    assert is_preview == (strategy == "guided") and background.is_compiling(everything=True)
