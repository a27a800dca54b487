"""`discover`, and the Result that it gives: a front to the other files of this folder."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from proged_widgets import storage
from proged_widgets.algebra.tree import variables
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.new_rows import leaves_of
from proged_widgets.errors import InputError
from proged_widgets.fitting.equation import Equation
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.noise.model import BY_GROUP
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.limits import whole_number
from proged_widgets.grammar.rules import reweighted
from proged_widgets.results import prediction
from proged_widgets.results.equations import EquationCache
from proged_widgets.results.leaderboard import Leaderboard
from proged_widgets.results.ranking import Ranking, is_same
from proged_widgets.results.saved.run import MAX_BYTES, run_from_json, run_to_json
from proged_widgets.results.saved.systems import is_system_run, system_run_from_json
from proged_widgets.results.systems.result import SystemResult
from proged_widgets.results.verdict import hindrance, is_convincing, noise_in_words, verdict, wins
from proged_widgets.search.run import Run
from proged_widgets.search.settings import Settings, checked
from proged_widgets.search.state import Progress

RIVALS = 12  # equations, at most, that a prediction averages over


def discover(
    data: Dataset,
    grammar: Grammar | None = None,
    strategy: str = "guided",
    samples: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    workers: int = 1,
    *,
    fitter: str = "fast",
    client: Any = None,
) -> Result:
    """Search for the equation behind a dataset, until either budget is spent.

    `strategy` is "guided", "monte-carlo", "enumerate" or "adaptive". Without a budget, guided
    search gets 10 seconds and the others 100,000 samples. `workers=-1` uses every core allowed.
    `fitter="de"` is the paper's differential evolution. `client` is a Dask client, for Monte-Carlo.
    """
    settings = checked(data, grammar, strategy, seed, fitter)
    return Result(settings, Run(settings, workers=workers, client=client).finish(samples, seconds))


class Result(Ranking[Equation]):
    """The equations found, the counts of the paper's Table 2, and all that it takes to resume."""

    def __init__(
        self, settings: Settings, progress: Progress, equations: EquationCache | None = None
    ) -> None:
        super().__init__(settings, progress)
        self.strategy = settings.strategy
        self.equations = equations or EquationCache(settings)
        self.coverage = progress.seen.coverage
        self.cut_off = progress.seen.cut_off / max(progress.samples, 1)

    @cached_property
    def best(self) -> Equation | None:
        """The equation of highest posterior; None if nothing fits better than a constant."""
        top = self.leaderboard(1)
        return top[0] if top and wins(top[0], self.equations.likelihood) else None

    @cached_property
    def verdict(self) -> str:
        """In plain words, how far the best equation can be trusted."""
        has_rival = self.best is not None and self.board.undrawn_rival > -np.inf
        said = verdict(*self._standing, hindrance(self.settings, self.progress, has_rival))
        return said + " Longer ones come closer: see the Pareto front." * self._is_shortened

    @property
    def _is_shortened(self) -> bool:
        rule = self.board.brevity
        return bool(rule and self.best and rule.least_error < self.best.error / 2)

    @cached_property
    def noise(self) -> str:
        """In plain words, the kind of noise that was inferred for the most probable equation."""
        return noise_in_words(next(iter(self.leaderboard(1)), None), self.equations.likelihood)

    @cached_property
    def solved(self) -> bool:
        """Whether there is a winner, and an error below 1e-9: the paper's test of success."""
        return self.board.has_exact() and self.best is not None

    def predict(self, table: Any, level: float = 0.9) -> pd.DataFrame:
        """The law's value on each row of a table, over all rivals: its `mean`, and the `low` and
        `high` between which it lies with the probability `level`. Noise is not included."""
        needed = [
            name for equation, _ in self._rivals for name in variables(equation.internal.formula)
        ]
        is_by_group = self._rivals[0][0].internal.uncertainty.noise.kind == BY_GROUP
        needed += [str(self.data.group)] * is_by_group
        columns = leaves_of(table, self.data, needed)
        found = prediction.band(self._rivals, self.equations.likelihood, columns, level)
        return found.set_axis(table.index) if isinstance(table, pd.DataFrame) else found

    def next_measurements(
        self, n: int = 3, *, within: Mapping[str, tuple[float, float]] | None = None
    ) -> pd.DataFrame:
        """The n inputs at which the rivals disagree most. They lie up to half an input's range
        beyond the data, unless `within` gives the input's (low, high)."""
        n = whole_number("The number of measurements", n, 1, 100)
        return prediction.most_telling(self._rivals, self.equations.likelihood, n, within)

    def resume(
        self, samples: int | None = None, seconds: float | None = None, workers: int = 1
    ) -> Result:
        """The result of going on from here with a further budget."""
        return Result(self.settings, self.run(workers).finish(samples, seconds))

    @property
    def drift(self) -> pd.DataFrame | None:
        """An adaptive run's rule probabilities, with a row for each update."""
        if (rows := (self.progress.memory or {}).get("drift")) is None:
            return None
        columns = ["samples", *map(str, self.grammar.rules)]
        return pd.DataFrame(rows, columns=columns).set_index("samples")

    @property
    def learned_grammar(self) -> Grammar | None:
        """The grammar with the rule probabilities that an adaptive run has learned."""
        drift = self.drift
        return None if drift is None else Grammar(reweighted(self.grammar, drift.iloc[-1]))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Any:
        """The run that `save` wrote to this file, whether of `discover` or of `discover_ode`."""
        return result_in(storage.read_file(path, MAX_BYTES))

    def to_json(self) -> str:
        return run_to_json(self.settings, self.progress)

    def _is_of_the_data(self, law: Any) -> bool:
        return isinstance(law, Equation) and is_same(law.internal.data, self.data)

    def run(self, workers: int) -> Run:
        return Run(self.settings, self.progress, workers)

    def at(self, progress: Progress) -> Result:
        """The result at a later snapshot of the same run. No equation is polished twice."""
        return Result(self.settings, progress, self.equations)

    @property
    def _standing(self) -> tuple[Equation | None, float, Likelihood]:
        return self.best, self.share(self.best) if self.best else 0.0, self.equations.likelihood

    @cached_property
    def succeeded(self) -> bool:
        """Whether the verdict leaves nothing more to search for."""
        return self.solved or is_convincing(*self._standing)

    @cached_property
    def board(self) -> Leaderboard:
        return Leaderboard(self.progress, self.equations)

    @cached_property
    def _rivals(self) -> list[tuple[Equation, float]]:
        """The equations whose shares matter."""
        if not (board := self.with_shares(RIVALS)):
            raise InputError("No equation has been found to predict with. Search for longer.")
        return [(equation, share) for equation, share in board if share >= board[0][1] / 1000]


def result_in(text: bytes) -> Result | SystemResult:
    """The result in the text of a saved run."""
    if is_system_run(text):
        return SystemResult(*system_run_from_json(text))
    return Result(*run_from_json(text))
