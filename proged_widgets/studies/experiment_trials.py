"""A study as a list of independent trials, each one search on one Feynman problem.

`plan` lists the trials, and `conduct` runs them. `conduct_in_file` also saves their outcomes, so
that an interrupted study can go on.
"""

from __future__ import annotations

import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from zlib import crc32

import numpy as np

from proged_widgets import storage
from proged_widgets.data.collections.problems import FEYNMAN, Problem, find_problem
from proged_widgets.data.dataset import simulated
from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.limits import whole_number
from proged_widgets.search.parallel import Workers

if TYPE_CHECKING:
    from distributed import Client

PRIORS = ("uniform-appendix", "biased-appendix")
BASELINE = "enumerate"
RUNS, SAMPLES = 3, 100_000  # as in the paper
CLASS_SIZE = {"runs": 2, "samples": 2_000}
RESAMPLINGS = 100  # random reorderings of the expressions of a trial, as in the paper
SIZES = np.unique(np.rint(10 ** np.arange(0, 7.01, 0.2))).astype(
    int
)  # the points of a success curve
_clock = getattr(time, "thread_time", time.perf_counter)  # A browser has no clock for CPU time.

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

    `drawn` says that a sample was correct as it was drawn, before any tidying. `spent` counts the
    samples. For `found`, the trial's distinct expressions are put in RESAMPLINGS random orders. For
    each n of SIZES, it counts the orders that have a correct expression among their first n. It
    ends once all of them have.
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
    """Marks a function that builds a grammar as one that can also use units. A trial calls
    `build(variables, units)`; calling this object passes the variables alone.
    """

    build: Callable[..., Grammar]

    def __call__(self, variables: Sequence[str]) -> Grammar:
        return self.build(variables)


Plan = dict[Trial, GrammarFor]
Outcomes = dict[Trial, Outcome]

# The file of a study has a row of FIELDS for each trial.
_VERSION = 1
_MOST_BYTES = 50_000_000
_ARM = re.compile(r"\w[\w ,.-]*")  # it reaches terminals and spreadsheets
FIELDS = [*Trial._fields, *Outcome._fields]
_TYPES = [str, str, int, str, int, int, bool, bool, int, float, int, float, list]


def plan(
    priors: Mapping[str, GrammarFor],
    runs: int = RUNS,
    samples: int = SAMPLES,
    problems: Iterable[str] = FEYNMAN,
    seed: int = 0,
    strategy: str = "monte-carlo",
) -> Plan:
    """List the trials of a study: each named prior on each problem, in each run. Each trial maps to
    the function that builds its grammar. No two problems or runs share a seed.
    """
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
    """List the trials of the paper's experiment on these presets, and then one run of the
    deterministic baseline. `settings` are further arguments of `plan`.
    """
    priors = {name: preset(name) for name in presets}
    baseline = plan({BASELINE: preset(PRIORS[0])}, 1, strategy=BASELINE, **settings)
    return plan(priors, runs, **settings) | baseline


def adaptation_plan(presets: Sequence[str] = ("uniform",), **settings: Any) -> Plan:
    """List the trials that compare adaptive search with Monte-Carlo on the same priors, problems
    and seeds. The two take turns, so that a busy machine slows them alike.
    """
    plans = [
        plan({f"{strategy}, {name}": preset(name)}, strategy=strategy, **settings).items()
        for name in presets
        for strategy in ("monte-carlo", "adaptive")
    ]
    return {trial: prior for turn in zip(*plans, strict=True) for trial, prior in turn}


def preset(name: str) -> GrammarFor:
    """A function that builds the named preset's grammar for any variables."""
    Grammar.preset(name)  # refuses a name that is no preset's
    return partial(Grammar.preset, name)


def conduct(
    trials: Plan, done: Outcomes | None = None, workers: int = 1, client: Client | None = None
) -> Iterator[Outcomes]:
    """Run the trials that are not yet `done`. After each one, yield all outcomes so far."""
    outcomes = dict(done or {})
    for trial, outcome in Workers(workers, client).map(_try, _left(trials, outcomes)):
        outcomes[trial] = outcome
        yield dict(outcomes)


def conduct_in_steps(trials: Plan, done: Outcomes) -> Iterator[Outcomes | None]:
    """Run the trials as `conduct` does, but on one core. Also yield None often during a trial."""
    outcomes = dict(done)
    for trial, grammar in _left(trials, done):
        for outcome in _trial_steps(trial, grammar):
            if outcome is None:
                yield None
            else:
                outcomes[trial] = outcome
                yield dict(outcomes)


def _left(trials: Plan, done: Outcomes) -> Iterator[tuple[Trial, Grammar]]:
    """Each trial that is not yet done, with its grammar."""
    for trial in trials:
        if trial not in done:
            yield trial, _grammar(trials[trial], FEYNMAN[trial.problem])


def _grammar(build: GrammarFor, problem: Problem) -> Grammar:
    """Build the grammar for a problem's variables, with their units if `build` takes units."""
    names = tuple(problem.ranges)
    return build.build(names, problem.units) if isinstance(build, WithUnits) else build(names)


def _try(trial: Trial, grammar: Grammar) -> tuple[Trial, Outcome]:
    """Run one trial with this grammar. Return the trial together with its outcome."""
    return trial, next(filter(None, _trial_steps(trial, grammar)))


def _trial_steps(trial: Trial, grammar: Grammar) -> Iterator[Outcome | None]:
    """Run one trial with this grammar. Yield None now and then, and its outcome at the end."""
    from proged_widgets.fitting.rermse import EXACT
    from proged_widgets.kernels.compiling.background import compile_kernels
    from proged_widgets.results.result import Result
    from proged_widgets.search.run import Run
    from proged_widgets.search.settings import checked

    compile_kernels()
    data = simulated(FEYNMAN[trial.problem], seed=trial.seed)
    seconds = 0.0
    began = _clock()
    settings = checked(data, grammar, trial.strategy, trial.seed)
    for snapshot in Run(settings).snapshots(trial.samples):  # `finish` would swallow an interrupt
        progress = snapshot
        seconds += _clock() - began
        yield None
        began = _clock()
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
    yield Outcome(result.solved, drawn, *counts, _found(places))


def resampled_places(probability: np.ndarray, correct: np.ndarray, seed: int) -> np.ndarray:
    """Put the expressions of a trial in RESAMPLINGS random orders, in which probable ones tend to
    come early. Return the place, from 1, of the first `correct` one in each order, or nothing if
    none is correct.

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
    """For each n of SIZES, count the places that are at most n. Stop once all are counted."""
    within = np.searchsorted(np.sort(places), SIZES, side="right").tolist()
    return tuple(within[: within.index(len(places)) + 1]) if len(places) else ()


def shipped() -> Outcomes:
    """The outcomes of the full study that comes with the package."""
    return _read(files(__package__).joinpath("experiment.json").read_bytes())


def load_outcomes(path: str | os.PathLike[str]) -> Outcomes:
    """The outcomes that a study wrote to this file."""
    return _read(storage.read_file(path, _MOST_BYTES))


def trial_rows(outcomes: Outcomes) -> list[tuple]:
    """A row of FIELDS for each trial: its settings, and then what it found."""
    return [trial + outcome for trial, outcome in outcomes.items()]


def outcomes_to_json(outcomes: Outcomes) -> str:
    """The text of a study's file, with a line for each trial."""
    text = storage.to_json("study", _VERSION, {"fields": FIELDS, "trials": trial_rows(outcomes)})
    return text.replace(']], ["', ']],\n["')


def conduct_in_file(
    trials: Plan, path: str | os.PathLike[str], workers: int = 1, client: Client | None = None
) -> Iterator[Outcomes]:
    """Run a study, and save it to a file after each trial. First yield the outcomes that the file
    holds already, and then all outcomes so far after each further trial.
    """
    done = load_outcomes(path) if Path(path).expanduser().exists() else {}
    if not done.keys() <= trials.keys():
        raise InputError(
            f"{path} holds a study with other settings. Give the same settings to go on with it, "
            "or name another file."
        )
    yield done
    for outcomes in conduct(trials, done, workers, client):
        try:
            storage.write_atomically(path, outcomes_to_json(outcomes))
        except InputError:  # on Windows, whoever looks at the file keeps it from being replaced
            if len(outcomes) in (len(done) + 1, len(trials)):
                raise
        yield outcomes


def _read(text: bytes) -> Outcomes:
    """Read the outcomes from the text of a study's file, and refuse a damaged one."""
    rows = storage.from_json(text, "study", _VERSION).get("trials")
    split = len(Trial._fields)
    if not isinstance(rows, list) or not all(map(_is_sound, rows)):
        raise InputError("This saved study is damaged. Run the study again, into a new file.")
    return {Trial(*row[:split]): Outcome._make([*row[split:-1], tuple(row[-1])]) for row in rows}


def _is_sound(row: object) -> bool:
    """Whether a row of a study's file has the right types, and possible values."""
    if not isinstance(row, list) or list(map(type, row)) != _TYPES:
        return False
    named = dict(zip(FIELDS, row, strict=True))
    return (
        named["problem"] in FEYNMAN
        and _ARM.fullmatch(named["arm"]) is not None
        and 0 <= named["unique"] <= named["spent"] <= named["samples"] <= SIZES[-1]
        and len(named["found"]) <= len(SIZES)
        and all(type(n) is int and 0 <= n <= RESAMPLINGS for n in named["found"])
    )
