"""A run with many groups ends soon. Slow fits are counted here; benchmarks/fits.py times them."""

from itertools import count

import numpy as np
import pytest

import proged_widgets as pw
from proged_widgets.fitting.groups import likelihood
from proged_widgets.search import run

X = np.tile(np.linspace(1, 10, 8), 30)
Y = np.repeat(np.linspace(1, 5, 30), 8) * np.exp(-X / 4) + 0.01 * np.sin(np.arange(240) ** 2)
DATA = pw.Dataset({"run": np.repeat(range(30), 8), "x": X, "y": Y}, group="run")


@pytest.fixture
def fits(monkeypatch):
    """The fits to all groups so far. On the run's clock, each takes a tenth of a second."""
    made = []
    fit = likelihood.most_probable_sharing
    monkeypatch.setattr(
        likelihood, "most_probable_sharing", lambda *given: made.append(1) or fit(*given)
    )
    monkeypatch.setattr(run.time, "perf_counter", lambda: len(made) / 10)
    return made


@pytest.mark.parametrize("strategy", ["guided", "monte-carlo", "enumerate", "adaptive"])
def test_a_budget_is_overrun_by_less_than_a_second(strategy, fits):
    result = pw.discover(DATA, strategy=strategy, seconds=0.5)
    assert 5 <= len(fits) < 15
    assert result.leaderboard(1)


def test_an_interrupt_keeps_what_the_first_round_has_found(monkeypatch):
    calls = count()
    admit = run.RunState.admit

    def interrupted(*given, **named):
        admit(*given, **named)
        if not next(calls):
            raise KeyboardInterrupt

    monkeypatch.setattr(run.RunState, "admit", interrupted)
    with pytest.warns(UserWarning, match="Interrupted"):
        assert pw.discover(DATA, samples=10**6).leaderboard(1)


def test_a_search_that_has_hardly_begun_does_not_blame_the_data():
    data = pw.Dataset({"x": X, "y": np.sin(np.arange(240) ** 2)})
    assert "too early" in pw.discover(data, samples=20).verdict
