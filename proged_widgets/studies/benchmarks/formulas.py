"""How many known laws a search recovers: on large tables, and on those that people bring.

On large tables pyoperon, a genetic-programming engine, can run beside guided search. On laboratory
tables, the shares and bands of the answers are tested too.
"""

from __future__ import annotations

import math
import re
import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple
from zlib import crc32

import numpy as np
import pandas as pd

from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.tree import Expr, evaluate, substitute, variable
from proged_widgets.data.collections import problems as collected
from proged_widgets.data.collections.problems import Problem
from proged_widgets.data.dataset import Dataset, simulated
from proged_widgets.fitting.equation import Equation
from proged_widgets.grammar.grammar import Grammar, default_prior
from proged_widgets.grammar.presets import EXTENDED_FUNCTIONS, THRESHOLD_FUNCTIONS
from proged_widgets.results.result import Result, discover
from proged_widgets.results.verdict import CONFIDENT
from proged_widgets.search.run import Run
from proged_widgets.search.settings import Settings, checked
from proged_widgets.search.state import UNSTARTED
from proged_widgets.studies.benchmarks.recovery import (
    RECOVERED,
    ROWS,
    freed,
    fresh_error,
    verdict_on,
)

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
OPERON_SYMBOLS = "add,sub,mul,div,sin,cos,sqrt,exp,log,tanh,square,constant,variable"
# The kinds of laboratory table, each with its number of rows
CONDITIONS = {"plain": 50, "outliers": 50, "few-rows": 15, "error-bars": 50, "rounded": 30}
NOISE = 0.02  # of the target's spread
BARS = 0.003, 0.5  # of the spread: the smallest and the largest error bar
PROBES = 40  # points at which a band is compared with the law


class Answer(NamedTuple):
    """What a search gave at its end, and `early`: after SOON seconds. A `rough` answer has
    constants in single precision.
    """

    formula: Expr | None
    text: str
    seconds: float
    early: Expr | None = None
    rough: bool = False


Search = Callable[[Dataset, float, int], Answer]


class Attempt(NamedTuple):
    """One search on one problem. It was recovered `soon` if within SOON seconds, and is `loose` if
    its error on fresh rows is below LOOSE.
    """

    search: str
    problem: str
    verdict: str
    soon: bool
    loose: bool
    seconds: float
    answer: str


def usual_settings(data: Dataset, seed: int, thresholds: bool) -> Settings:
    """The default settings of `discover`, with the dimensional grammar if the data have units.
    `thresholds` switches on abs, min and max.
    """
    functions = EXTENDED_FUNCTIONS + THRESHOLD_FUNCTIONS if thresholds else EXTENDED_FUNCTIONS
    if data.units:
        return checked(data, Grammar.dimensional(data.units, functions=functions), seed=seed)
    return checked(data, default_prior(data.inputs, functions), seed=seed)


def guided(data: Dataset, seconds: float, seed: int, thresholds: bool = False) -> Answer:
    """The answer of guided search with the usual settings."""
    settings = usual_settings(data, seed, thresholds)
    soon = UNSTARTED
    for progress in Run(settings).snapshots(seconds=seconds):
        soon = progress if progress.seconds <= SOON else soon
    best = Result(settings, progress).best
    return Answer(
        formula_of(best),
        str(best or "no winner"),
        progress.seconds,
        formula_of(Result(settings, soon).best),
    )


def formula_of(winner: Equation | None) -> Expr | None:
    """The formula of a search's winner, or None if it has no winner."""
    return winner.internal.formula if winner else None


def attempts(
    problems: Iterable[Problem],
    searches: dict[str, Search],
    noise: float,
    seconds: float,
    seed: int,
    units: bool = False,
) -> Iterator[Attempt]:
    """Run each search on a simulated table of each problem. A search sees the rows, and nothing
    else.
    """
    for problem in problems:
        data = simulated(problem, ROWS, noise, seed, units)
        for name, search in searches.items():
            formula, text, spent, early, is_rough = search(data, seconds, seed)
            refit = noise > 0 or is_rough
            verdict = verdict_on(formula, problem, refit)
            soon = verdict_on(early, problem, refit) == RECOVERED
            loose = formula is not None and fresh_error(formula, problem) < LOOSE
            yield Attempt(name, problem.id, verdict, soon, loose, spent, text)


def summary(made: list[Attempt]) -> str:
    """By search: the counts of problems tried, recovered, recovered soon and fitted loosely."""
    table = pd.DataFrame(made)
    counted = {
        "problems": 1,
        "recovered": table["verdict"] == RECOVERED,
        f"within {SOON:g} s": table["soon"],
        f"fitted to {LOOSE:g}": table["loose"],
    }
    counts = pd.DataFrame(counted).groupby(table["search"], sort=False).sum()
    counts["median seconds"] = table.groupby("search")["seconds"].median().round(2)
    return counts.to_string()


def operon(data: Dataset, seconds: float, seed: int) -> Answer:
    """The answer of pyoperon: the shortest model on its Pareto front that fits, or else the
    closest.
    """
    from pyoperon.sklearn import SymbolicRegressor

    regressor = SymbolicRegressor(
        allowed_symbols=OPERON_SYMBOLS,
        objectives=["r2", "length"],
        optimizer_iterations=5,
        max_length=40,
        generations=10**6,
        max_evaluations=10**12,
        max_time=math.ceil(seconds),
        n_threads=1,
        random_state=seed,
    )
    clock = time.perf_counter()
    regressor.fit(data.X.copy(order="F"), data.y.copy())
    spent = time.perf_counter() - clock
    aliases = {f"x{at}": variable(name) for at, name in enumerate(data.inputs)}
    fits = (LOOSE * data.y.std()) ** 2
    chosen = min(
        regressor.pareto_front_, key=lambda m: (max(m["mean_squared_error"], fits), m["length"])
    )
    text = regressor.get_model_string(chosen["tree"], 60, list(aliases))  # decimal places
    text = re.sub(r"\d+\.\d+", lambda digits: f"{float(digits[0]):.9g}", text)
    model = freed(substitute(parse_formula(text, aliases), aliases))
    return Answer(_without_idle_offset(model, data), text, spent, rough=True)


def _without_idle_offset(model: Expr, data: Dataset) -> Expr:
    """A model without the offset that pyoperon always adds, if that is as good as zero."""
    offset = model.left if model.op == "+" else model
    offset = offset.argument if offset.op == "neg" else offset
    idle = offset.op == "const" and abs(float(offset.value)) < LOOSE * data.y.std()
    return model.right if idle and model.op == "+" else model


class Outcome(NamedTuple):
    """One search. `inside` and `beyond` are the shares of true values that its 90% band holds."""

    condition: str
    problem: str
    verdict: str
    share: float
    inside: float
    beyond: float
    answer: str


def measured(problem: Problem, condition: str, seed: int) -> Dataset:
    """A simulated table of a law, under one of the laboratory's CONDITIONS."""
    random = np.random.default_rng([seed, crc32(f"{problem.id} {condition}".encode())])
    table = problem.table(n := CONDITIONS[condition], 0.0, int(random.integers(2**32)))
    y = table[problem.target]
    spread = y.std()
    sigma = None
    if condition == "error-bars":
        sigma = spread * np.exp(random.uniform(math.log(BARS[0]), math.log(BARS[1]), n))
    if condition == "rounded":
        y = np.round(y, 1 - math.floor(math.log10(spread)))
    else:
        y = y + (NOISE * spread if sigma is None else sigma) * random.standard_normal(n)
    if condition == "outliers":
        y[:3] += spread * random.uniform(1, 5, 3) * random.choice((-1, 1), 3)
    return Dataset(table | {problem.target: y}, problem.target, sigma=sigma, name=problem.id)


def laboratory_outcomes(
    problems: Iterable[Problem], seconds: float, seed: int
) -> Iterator[Outcome]:
    """Guided search on each law under each condition. It is given the rows, and nothing else."""
    for problem in problems:
        for condition in CONDITIONS:
            data = measured(problem, condition, seed)
            yield _outcome(discover(data, seconds=seconds, seed=seed), problem, condition)


def _outcome(result: Result, problem: Problem, condition: str) -> Outcome:
    """Judge a search on a laboratory table: whether its winner is the true law, the winner's share,
    and how often its band holds the law inside and beyond the data. `condition` names the kind of
    table.
    """
    if (best := result.best) is None:
        return Outcome(condition, problem.id, "no answer", 0.0, 0.0, 0.0, "no winner")
    verdict = verdict_on(best.internal.formula, problem, refit=True)
    inside = _coverage(result, problem, beyond=False)
    beyond = _coverage(result, problem, beyond=True)
    return Outcome(condition, problem.id, verdict, result.share(best), inside, beyond, str(best))


def _coverage(result: Result, problem: Problem, beyond: bool) -> float:
    """The share of random points at which a result's band holds the true law.

    The points lie within the data or, if `beyond`, have one input up to half its range above them.
    """
    random = np.random.default_rng(0)
    x = result.data.X
    shares = random.random((PROBES, x.shape[1]))
    if beyond:
        shares[np.arange(PROBES), random.integers(x.shape[1], size=PROBES)] = (
            1 + random.random(PROBES) / 2
        )
    table = dict(
        zip(result.data.inputs, (x.min(axis=0) + shares * np.ptp(x, axis=0)).T, strict=True)
    )
    true = evaluate(problem.expr, table)
    band = result.predict(table)
    return float(((band["low"] <= true) & (true <= band["high"]))[np.isfinite(true)].mean())


def laboratory_summary(made: list[Outcome]) -> str:
    """By condition, in percent: laws recovered, winners shown as sure, and the bands' coverage."""
    table = pd.DataFrame(made)
    table = pd.concat([table, table.assign(condition="all")], ignore_index=True)
    right = (table["verdict"] == RECOVERED).astype(float)
    sure = table["share"] >= CONFIDENT
    figures = {"recovered": right, "sure": sure, "right if sure": right.where(sure)}
    figures |= {"band inside": table["inside"], "band beyond": table["beyond"]}
    return (
        (100 * pd.DataFrame(figures).groupby(table["condition"], sort=False).mean())
        .round(1)
        .to_string()
    )
