"""The recipes of docs/architecture.md are true: a class and a line in a list are all it takes."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

import proged_widgets as pw
from proged_widgets.fitting.noise import kinds
from proged_widgets.search.strategies import catalogue
from proged_widgets.search.strategies.monte_carlo import MonteCarlo

X = np.linspace(1, 10, 80)
NORMAL = np.random.default_rng(0).normal(size=80)


class WithInput(kinds.Absolute):
    """Errors that grow as the square of the first input."""

    name = "with input"

    def units_of_rows(self, data, rows):
        return self.spread * (data.X[rows, 0] / data.X[:, 0].mean()) ** 2

    def describe(self, level):
        return "growing with the first input"


def test_a_new_noise_is_inferred_described_and_saved(monkeypatch, tmp_path):
    monkeypatch.setitem(kinds.NOISES, WithInput.name, WithInput)
    data = pw.Dataset({"x": X, "y": 20 - 3 * X + 0.01 * X**2 * NORMAL})
    result = pw.discover(data, samples=3000)
    assert result.noise == "growing with the first input"
    weighted = np.polyval(np.polyfit(X, data.y, 1, w=X**-2), X)
    assert result.best.predict(data) == pytest.approx(weighted, abs=0.02)
    assert pw.fit("a*x + b", data, robust=True).predict(data) == pytest.approx(weighted, abs=1e-6)
    band = result.predict({"x": [5.0]})
    assert band["low"][0] < 5 < band["high"][0]
    result.save(tmp_path / "run.json")
    assert pw.Result.load(tmp_path / "run.json").noise == result.noise


class EveryOther(MonteCarlo):
    """Draws the batches of Monte-Carlo from twice as far along."""

    def sources(self, batches):
        return super().sources((2 * first, n) for first, n in batches)


def test_a_new_strategy_is_run_saved_and_resumed(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "new_strategy", SimpleNamespace(EveryOther=EveryOther))
    row = catalogue.StrategyKind("other", "Other", "Skips.", "new_strategy:EveryOther", samples=500)
    monkeypatch.setitem(catalogue.STRATEGIES, row.name, row)
    result = pw.discover(pw.Dataset({"x": X, "y": 3 * X}), strategy="other")
    assert (result.strategy, result.samples, result.solved) == ("other", 500, True)
    result.save(tmp_path / "run.json")
    assert pw.Result.load(tmp_path / "run.json").resume().samples == 1000
