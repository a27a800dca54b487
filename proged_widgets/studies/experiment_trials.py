"""A study as a list of independent trials, each one search on one Feynman problem."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np

from proged_widgets.data.collections.problems import FEYNMAN, Problem, find_problem
from proged_widgets.data.dataset import simulated
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.limits import whole_number
from proged_widgets.search.parallel import Workers

PRIORS = ("uniform-appendix", "biased-appendix")
BASELINE = "enumerate"
RUNS, SAMPLES = 3, 100_000
CLASS_SIZE = {"runs": 2, "samples": 2_000}
RESAMPLINGS = 100
SIZES = np.unique(np.rint(10 ** np.arange(0, 7.01, 0.2))).astype(int)  # of a success curve

GrammarFor = Callable[[Sequence[str]], Grammar]


class Trial(NamedTuple):
    """One search. `arm` names its row in the tables; `seed` fixes its data and its samples."""

    arm: str
    strategy: str
    run: int
    problem: str
    samples: int
    seed: int


class Outcome(NamedTuple):
    """What a trial found.

    `drawn` says that a sample was correct as it was drawn, before any tidying. `found` counts the
    resamplings with a correct expression among their first n, for each n of SIZES until all have.
    """

    solved: bool
    drawn: bool
    unique: int
    coverage: float
    spent: int
    seconds: float
    found: tuple[int, ...]


@dataclass(frozen=True)
class WithUnits:
    """What builds a grammar for a problem's variables and, in a trial, for their units."""

    build: Callable[..., Grammar]

    def __call__(self, variables: Sequence[str]) -> Grammar:
        return self.build(variables)


Plan = dict[Trial, GrammarFor]
Outcomes = dict[Trial, Outcome]


def plan(
    priors: Mapping[str, GrammarFor],
    runs: int = RUNS,
    samples: int = SAMPLES,
    problems: Iterable[str] = FEYNMAN,
    seed: int = 0,
    strategy: str = "monte-carlo",
) -> Plan:
    """The trials of each named prior, run by run. No two problems or runs share their samples."""
    runs = whole_number("The number of runs", runs, 1, 100)
    samples = whole_number("The number of samples", samples, 1, int(SIZES[-1]))
    seed = whole_number("The seed", seed, 0, 2**32 - 1)
    ids = [find_problem(FEYNMAN, id).id for id in problems]
    return {
        Trial(arm, strategy, run, id, samples, crc32(f"{seed} {run} {id}".encode())): grammar_for
        for run in range(1, runs + 1)
        for id in ids
        for arm, grammar_for in priors.items()
    }


def paper_plan(presets: Sequence[str] = PRIORS, runs: int = RUNS, **settings: Any) -> Plan:
    """The paper's experiment on these presets, then one run of the deterministic baseline."""
    priors = {name: preset(name) for name in presets}
    baseline = plan({BASELINE: preset(PRIORS[0])}, 1, strategy=BASELINE, **settings)
    return plan(priors, runs, **settings) | baseline


def preset(name: str) -> GrammarFor:
    """What builds a preset's grammar for a problem's variables."""
    Grammar.preset(name)  # refuses a name that is no preset's
    return partial(Grammar.preset, name)


def conduct(
    trials: Plan, done: Outcomes | None = None, workers: int = 1, client: Any = None
) -> Iterator[Outcomes]:
    """The outcomes so far, after each trial not yet `done`. `client` is a Dask client."""
    outcomes = dict(done or {})
    left = [trial for trial in trials if trial not in outcomes]
    calls = ((trial, _grammar(trials[trial], FEYNMAN[trial.problem])) for trial in left)
    for trial, outcome in Workers(workers, client).map(_try, calls):
        outcomes[trial] = outcome
        yield dict(outcomes)


def _grammar(build: GrammarFor, problem: Problem) -> Grammar:
    names = tuple(problem.ranges)
    return build.build(names, problem.units) if isinstance(build, WithUnits) else build(names)


def _try(trial: Trial, grammar: Grammar) -> tuple[Trial, Outcome]:
    """A trial with its outcome."""
    from proged_widgets.fitting.rermse import EXACT
    from proged_widgets.kernels.compiling.background import compile_kernels
    from proged_widgets.results.result import Result
    from proged_widgets.search.run import Run
    from proged_widgets.search.settings import checked

    compile_kernels()
    data = simulated(FEYNMAN[trial.problem], seed=trial.seed)
    clock = time.thread_time()
    settings = checked(data, grammar, trial.strategy, trial.seed)
    *_, progress = Run(settings).snapshots(trial.samples)  # `finish` would swallow an interrupt
    seconds = time.thread_time() - clock
    seen = progress.seen
    result = Result(settings, progress)
    correct = (seen.error < EXACT) & result.solved
    drawn = bool(correct.any())
    if result.solved and not drawn:  # the best became exact when it was tidied or polished
        correct = seen.error == np.nanmin(seen.error)
    if trial.strategy == "monte-carlo":
        places = resampled_places(seen.probability, correct, trial.seed)
    else:  # its order is no matter of chance
        places = np.repeat(np.flatnonzero(correct)[:1] + 1, RESAMPLINGS)
    counts = result.unique, round(result.coverage, 4), result.samples, round(seconds, 3)
    return trial, Outcome(result.solved, drawn, *counts, _found(places))


def resampled_places(probability: np.ndarray, correct: np.ndarray, seed: int) -> np.ndarray:
    """Where the first correct expression comes, in each reordering weighted by probability.

    Sorting by exponential waiting times is the same as drawing without replacement.
    """
    if not (rate := probability[correct].sum()):
        return np.zeros(0, int)
    random = np.random.default_rng(seed)
    wrong = probability[~correct]
    waits = random.exponential(1 / rate, RESAMPLINGS)
    earlier = [np.count_nonzero(random.exponential(size=len(wrong)) < wrong * t) for t in waits]
    return np.array(earlier) + 1


def _found(places: np.ndarray) -> tuple[int, ...]:
    """How many places lie within each of SIZES, up to the first size that holds them all."""
    within = np.searchsorted(np.sort(places), SIZES, side="right").tolist()
    return tuple(within[: within.index(len(places)) + 1]) if len(places) else ()
