"""How many known laws a search recovers, and how soon."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from proged_widgets.algebra.tree import Expr
from proged_widgets.data.collections import problems as collected
from proged_widgets.data.collections.problems import Problem
from proged_widgets.data.dataset import Dataset, simulated
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.presets import EXTENDED_FUNCTIONS, THRESHOLD_FUNCTIONS
from proged_widgets.results.result import Result
from proged_widgets.search.run import Run
from proged_widgets.search.settings import Settings, checked
from proged_widgets.search.state import UNSTARTED
from proged_widgets.studies.benchmarks.recovery import ROWS, fresh_error, why_not_recovered

if TYPE_CHECKING:
    import pandas as pd

SUITES = {
    "feynman": collected.FEYNMAN,
    "laws": collected.LAWS,
    "harder": collected.HARDER,
    "harder-held-out": collected.HARDER_HELD_OUT,
    "laboratory": collected.LABORATORY,
    "held-out": collected.HELD_OUT,
}
LOOSE = 1e-5  # the error on fresh rows that a search in single precision can reach
SOON = 1.0  # seconds


class Answer(NamedTuple):
    """What a search gave at its end and by SOON. A `rough` one has single-precision constants."""

    formula: Expr | None
    text: str
    seconds: float
    early: Expr | None = None
    rough: bool = False


Search = Callable[[Dataset, float, int], Answer]


class Attempt(NamedTuple):
    """One search on one problem. `miss` is the test of recovery that it failed, if any."""

    search: str
    problem: str
    miss: str
    soon: bool
    loose: bool
    seconds: float
    answer: str


def usual_settings(data: Dataset, seed: int, thresholds: bool) -> Settings:
    """The settings of `discover` with its defaults, or the dimensional grammar if there are units.
    `thresholds` switches on abs, min and max."""
    functions = EXTENDED_FUNCTIONS + THRESHOLD_FUNCTIONS * thresholds
    build = (
        partial(Grammar.dimensional, data.units)
        if data.units
        else partial(Grammar.extended, data.inputs)
    )
    return checked(data, build(functions=functions), seed=seed)


def guided(data: Dataset, seconds: float, seed: int, thresholds: bool = False) -> Answer:
    """The answer of guided search with the usual settings."""
    settings = usual_settings(data, seed, thresholds)
    soon = UNSTARTED
    for progress in Run(settings).snapshots(seconds=seconds):
        soon = progress if progress.seconds <= SOON else soon
    result = Result(settings, progress)
    early = Result(settings, soon)
    if (best := result.best) is None:
        return Answer(None, "no winner", result.seconds)
    first = early.best.internal.formula if early.best else None
    return Answer(best.internal.formula, str(best), result.seconds, first)


def attempts(
    problems: Iterable[Problem],
    searches: dict[str, Search],
    noise: float,
    seconds: float,
    seed: int,
    units: bool = False,
) -> Iterator[Attempt]:
    """Each search on each problem in turn. A search is given the rows, and nothing else."""
    for problem in problems:
        data = simulated(problem, ROWS, noise, seed, units)
        for name, search in searches.items():
            yield _marked(name, search(data, seconds, seed), problem, noisy=noise > 0)


def _marked(search: str, answer: Answer, problem: Problem, noisy: bool) -> Attempt:
    """An answer, compared with the law."""

    def miss(formula: Expr | None) -> str:
        refit = noisy or answer.rough
        return "no answer" if formula is None else why_not_recovered(formula, problem, refit)

    loose = answer.formula is not None and fresh_error(answer.formula, problem) < LOOSE
    marks = miss(answer.formula), not miss(answer.early), loose
    return Attempt(search, problem.id, *marks, answer.seconds, answer.text)


def summary(made: Iterable[Attempt]) -> pd.DataFrame:
    """By search: the counts of problems tried, recovered, recovered soon and fitted loosely."""
    import pandas as pd

    table = pd.DataFrame(made, columns=list(Attempt._fields))
    by_search = table.assign(recovered=table["miss"] == "").groupby("search", sort=False)
    return pd.DataFrame(
        {
            "problems": by_search.size(),
            "recovered": by_search["recovered"].sum(),
            f"within {SOON:g} s": by_search["soon"].sum(),
            f"fitted to {LOOSE:g}": by_search["loose"].sum(),
            "median seconds": by_search["seconds"].median().round(2),
        }
    )
