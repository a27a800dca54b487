"""`discover`, `discover_ode`, and the Result that both give: a front to the other files here."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, Generic

import pandas as pd

from proged_widgets import storage
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.trajectories import Trajectories
from proged_widgets.dynamics.systems.system import System
from proged_widgets.errors import InputError
from proged_widgets.fitting.equation import Equation
from proged_widgets.fitting.noise.words import as_html
from proged_widgets.grammar.grammar import DEFAULT, Grammar
from proged_widgets.grammar.rules import reweighted
from proged_widgets.host import slowness
from proged_widgets.results import export
from proged_widgets.results.differential import Systems
from proged_widgets.results.equations import Equations
from proged_widgets.results.leaderboard import L, Laws, Leaderboard, by_function
from proged_widgets.results.moving import moved, scores_alike
from proged_widgets.results.prediction import RIVALS, Rivals
from proged_widgets.results.saved.data import are_alike
from proged_widgets.results.saved.run import MAX_BYTES, run_from_json, run_to_json
from proged_widgets.results.verdict import CONFIDENT
from proged_widgets.search.archive import Candidate
from proged_widgets.search.run import Run
from proged_widgets.search.settings import Data, Settings, checked, checked_system
from proged_widgets.search.state import Progress

if TYPE_CHECKING:
    from distributed import Client
    from matplotlib.figure import Figure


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
    client: Client | None = None,
    form: str | None = None,
    guesses: Iterable[str] | None = None,
) -> Result[Equation]:
    """Search for the equation behind a dataset, until either budget is spent.

    `strategy` is "guided", "monte-carlo", "enumerate" or "adaptive". Without a budget, guided
    search gets 10 seconds and the others 100,000 samples. `workers=-1` uses every core allowed.
    `fitter="de"` is the paper's differential evolution. `client` is a Dask client, for Monte-Carlo.

    `form` is a formula with holes, such as "a*x + f(z)", which the grammar fills. `guesses` are
    formulas to start from, such as "a*exp(-t/tau)".
    """
    settings = checked(data, grammar, strategy, seed, fitter, form, guesses)
    _warn_if_slow(settings, samples, seconds)
    return Result(settings, Run(settings, workers=workers, client=client).finish(samples, seconds))


def discover_ode(
    data: Trajectories,
    grammar: Grammar | None = None,
    order: int = 1,
    samples: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    workers: int = 1,
) -> Result[System]:
    """Search for the differential equations behind trajectories, until either budget is spent.

    `grammar` is the prior of each rate. With `order=2` the rates are accelerations, and may depend
    on the velocities x'. Without a budget the search gets 10 seconds, and it stops at an exact fit.
    """
    settings = checked_system(data, grammar, order, seed)
    _warn_if_slow(settings, samples, seconds)
    return Result(settings, Run(settings, workers=workers).finish(samples, seconds))


def _warn_if_slow(settings: Settings, samples: object, seconds: float | None) -> None:
    """Warn before a search that is too slow without numba. If `seconds` limits the search, a large
    number of samples gets no warning."""
    samples = settings.kind.samples if samples is None else samples
    count = float(samples) if isinstance(samples, Real) and seconds is None else 0
    if warning := slowness(count, is_system=bool(settings.order)):
        warnings.warn(warning, stacklevel=3)


class Findings(Generic[L]):
    """The inside of a Result: one snapshot of a run, and what is worked out from it when asked.

    The finds are ranked under `grammar`. They were searched for under that of the `settings`.
    """

    def __init__(
        self, settings: Settings, progress: Progress, laws: Laws[L], grammar: Grammar
    ) -> None:
        self.settings = settings
        self.progress = progress
        self.laws = laws
        self.grammar = grammar
        self._refitted: Findings[L] | None = None  # for a grammar that treats units differently

    @cached_property
    def spellings(self) -> list[list[Candidate]]:
        """The candidates by function, which no prior changes."""
        return by_function(self.progress, self.laws)

    @cached_property
    def board(self) -> Leaderboard[L]:
        """The leaderboard of this snapshot."""
        return Leaderboard(self.progress, self.laws, self.spellings, self.grammar)

    @cached_property
    def is_solved(self) -> bool:
        """Whether there is a winner, and an exact fit."""
        if not self.laws.may_be_solved(self.progress.candidates):  # It spares the ranking.
            return False
        return self.board.best is not None and self.laws.is_solved(self.board.best, self.board)

    @property
    def succeeded(self) -> bool:
        """Whether nothing is left to search for: the fit is exact, or the winner has no rival."""
        best = self.board.best
        return best is not None and (self.is_solved or self.board.share(best) >= CONFIDENT)

    @cached_property
    def rivals(self: Findings) -> Rivals:
        """The leading equations, over which a prediction averages."""
        if not isinstance(self.laws, Equations):
            raise InputError("A system needs starting values to predict. Use result.best.simulate.")
        return Rivals(self.with_shares(RIVALS), self.laws.likelihood)

    @property
    def parts_in_words(self) -> str:
        """A sentence on the evidence of each part of a mixture that the user made, or else ""."""
        parts = self.grammar.internal.parts
        if (
            len(parts) < 2
            or self.grammar.start == DEFAULT
            or not (shares := self.board.part_shares)
        ):
            return ""
        each = (f"{one.name} {shares[one.name]:.0%} (weight {one.weight:.3g})" for one in parts)
        return f"Shares of the evidence: {', '.join(each)}."

    def with_shares(self, n: int, by: str = "posterior") -> list[tuple[L, float]]:
        """Up to n laws, best first, each with its share of the posterior."""
        return [(law, self.board.share(law)) for law in self.board.top(n, by)]

    def under(self, grammar: Grammar) -> Result[L]:
        """The result with the same finds, ranked under a grammar that suits the data."""
        settings = self.settings
        other = settings._replace(grammar=grammar).checked()
        if not scores_alike(settings, other):
            if not (self._refitted and scores_alike(self._refitted.settings, other)):
                self._refitted = Result(other, moved(self.progress, settings, other)).internal
            return self._refitted.under(grammar)
        is_same = grammar == settings.grammar
        result = Result(settings, self.progress, self.laws, None if is_same else grammar)
        result.internal.spellings = self.spellings
        return result

    def ready_to_resume(self) -> Result[L]:
        """These finds, as the result of a search under the prior by which they are ranked."""
        if self.grammar is self.settings.grammar:
            return self.at(self.progress)
        settings = self.settings._replace(grammar=self.grammar)
        return Result(settings, moved(self.progress, self.settings, settings))

    def run(self, workers: int) -> Run:
        """A run that goes on from this snapshot, under the prior that was searched."""
        return Run(self.settings, self.progress, workers)

    def at(self, progress: Progress) -> Result[L]:
        """The result at a later snapshot of the same run. No law is polished twice."""
        return Result(self.settings, progress, self.laws)

    def on_copy_of_data(self, data: Data) -> Result[L] | None:
        """This result on data that have the same values as its own, but may know more, such as the
        rows that were left out. None if they differ.
        """
        if not are_alike(data, self.settings.data):
            return None
        result: Result[L] = Result(self.settings._replace(data=data), self.progress)
        return result.under(self.grammar)

    def to_json(self) -> str:
        """The text of the saved run."""
        return run_to_json(self.settings, self.progress, self.grammar)


class Result(Generic[L]):
    """The equations or systems found, the counts of the search, and all that it takes to resume.

    Only a search for a formula has `coverage` and `cut_off`, and only one for a system has `order`.
    """

    internal: Findings[L]

    def __init__(
        self: Result[Any],
        settings: Settings,
        progress: Progress,
        laws: Laws | None = None,
        grammar: Grammar | None = None,
    ) -> None:
        if settings.order:
            laws = laws or Systems(settings)
            self.order = settings.order
        else:
            laws = laws or Equations(settings)
            self.coverage = progress.seen.coverage
            self.cut_off = progress.seen.cut_off / max(progress.samples, 1)
        self.grammar = grammar or settings.grammar
        self.internal = Findings(settings, progress, laws, self.grammar)
        self.data = settings.data
        self.strategy = settings.strategy
        self.seed = settings.seed
        self.samples = progress.samples
        self.seconds = progress.seconds
        self.unique = progress.seen.unique
        self.history = progress.history

    @property
    def best(self) -> L | None:
        """The equation or system of highest posterior. None if it does no better than a constant
        target, or than states that do not change."""
        return self.internal.board.best

    @property
    def verdict(self) -> str:
        """In plain words, how far `best` can be trusted."""
        return self.internal.board.verdict

    @property
    def noise(self) -> str:
        """In plain words, the noise that was inferred for the most probable equation or system."""
        laws = self.internal.laws
        if leader := self.internal.board.leader:
            return laws.assess(leader).noise_in_words
        return f"unknown, since no {laws.noun} has been found"

    @property
    def solved(self) -> bool:
        """Whether there is a winner, and an exact fit. For a formula that is the paper's test of
        success, an error below 1e-9."""
        return self.internal.is_solved

    @property
    def log_evidence(self) -> float:
        """The log of the sum of prior times likelihood, over the functions found. Its difference
        between two priors on the same data is the log of the factor by which the data favour one.
        """
        return self.internal.board.log_evidence

    @property
    def part_shares(self) -> dict[str, float]:
        """For each grammar that the prior mixes, by its start symbol: its share of the evidence."""
        return self.internal.board.part_shares

    def under(self, grammar: Grammar) -> Result[L]:
        """The same finds, ranked under another prior. There is no search until `resume`."""
        if not isinstance(grammar, Grammar):
            raise InputError(f"A prior is a Grammar, not {type(grammar).__name__}.")
        return self.internal.under(grammar)

    def leaderboard(self, n: int = 10, by: str = "posterior") -> list[L]:
        """Up to n equations or systems, best first by "share" (or "posterior") or by "error"."""
        return self.internal.board.top(n, by)

    def pareto(self) -> list[L]:
        """From small to large, the equations or systems that no smaller one matches in error."""
        return self.internal.board.pareto()

    def share(self, equation: L) -> float:
        """An equation's or a system's share of the posterior: the chance that it is the law."""
        if not self.internal.laws.accepts(equation):
            raise InputError(
                "Only an equation for the run's data has a share. Give one from the leaderboard."
            )
        return self.internal.board.share(equation)

    def rank(self, equation: L, by: str = "posterior") -> int:
        """The place, from 1, that an equation or a system from `fit` would take."""
        if not self.internal.laws.accepts(equation):
            raise InputError(
                "Only an equation for the run's data has a rank. Fit it to result.data."
            )
        return self.internal.board.rank(equation, by)

    def predict(self, table: object, level: float = 0.9) -> pd.DataFrame:
        """The law's value on each row of a table, over all rivals: its `mean`, and the `low` and
        `high` between which it lies with the probability `level`. Noise is not included."""
        return self.internal.rivals.band(table, level)

    def next_measurements(
        self, n: int = 3, *, within: Mapping[str, tuple[float, float]] | None = None
    ) -> pd.DataFrame:
        """The n inputs at which the rivals disagree most. They lie up to half an input's range
        beyond the data, unless `within` gives the input's (low, high)."""
        return self.internal.rivals.most_telling(n, within)

    @property
    def drift(self) -> pd.DataFrame | None:
        """An adaptive run's rule probabilities, with a row for each update."""
        if (rows := (self.internal.progress.memory or {}).get("drift")) is None:
            return None
        columns = ["samples", *map(str, self.internal.settings.grammar.rules)]
        return pd.DataFrame(rows, columns=columns).set_index("samples")

    @property
    def learned_grammar(self) -> Grammar | None:
        """The grammar with the rule probabilities that an adaptive run has learned."""
        drift = self.drift
        searched = self.internal.settings.grammar
        return None if drift is None else Grammar(reweighted(searched, drift.iloc[-1]))

    def resume(
        self, samples: int | None = None, seconds: float | None = None, workers: int = 1
    ) -> Result[L]:
        """The result of going on from here with a further budget, under this result's prior."""
        found = self.internal.ready_to_resume().internal
        _warn_if_slow(found.settings, samples, seconds)
        return Result(found.settings, found.run(workers).finish(samples, seconds))

    def to_frame(self, n: int = 50, by: str = "posterior") -> pd.DataFrame:
        """The leaderboard as a table."""
        return export.to_frame(self.internal.with_shares(n, by))

    def to_csv(self, n: int = 50, by: str = "posterior") -> str:
        """The leaderboard as CSV text, with no cell that a spreadsheet would execute."""
        return export.to_csv(self.internal.with_shares(n, by))

    def to_latex(self, n: int = 10, by: str = "posterior") -> str:
        """The leaderboard as a LaTeX table."""
        return export.to_latex(self.internal.with_shares(n, by))

    def plot(self) -> Figure:
        """A Matplotlib figure of the most probable law over the data, for a report."""
        if (leader := self.internal.board.leader) is None:
            raise InputError(f"There is nothing to draw. {self.verdict}")
        if self.best is None:
            return leader.internal.figure("No winner: this is not clearly better than no law.")
        return leader.internal.figure(
            f"Found by a search, with a share of {self.share(leader):.0%}."
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run, its data included, to a JSON file: whole or not at all."""
        storage.write_atomically(path, self.internal.to_json())

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Result:
        """The run that `save` wrote to this file, whether of `discover` or of `discover_ode`."""
        return result_in(storage.read_file(path, MAX_BYTES))

    def __reduce__(self) -> tuple[Callable[[bytes], Result], tuple[bytes]]:
        """A result is pickled as its saved run, without its caches."""
        return result_in, (self.internal.to_json().encode(),)

    def __repr__(self) -> str:
        return f"<Result of {self.samples:,} samples ({self.strategy}): {self.best or 'no winner'}>"

    def _repr_html_(self) -> str:
        table = export.to_html(self.internal.with_shares(5), self.best is not None)
        unique = f", {self.unique:,} unique" if self.internal.settings.kind.counts_forms else ""
        counts = f"<p>{self.samples:,} samples{unique}, {self.seconds:.1f} s.</p>"
        return as_html(f"{self.verdict} {self.internal.parts_in_words}".strip()) + table + counts


def result_in(text: bytes) -> Result:
    """The result in the text of a saved run."""
    settings, progress, grammar = run_from_json(text)
    result: Result = Result(settings, progress)
    return result.under(grammar) if grammar else result
