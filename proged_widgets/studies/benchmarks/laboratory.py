"""Laboratory laws on the tables that people bring: are the answers right, and the shares honest?"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple
from zlib import crc32

import numpy as np
import pandas as pd

from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.data.collections.problems import Problem
from proged_widgets.data.dataset import Dataset
from proged_widgets.results.result import Result, discover
from proged_widgets.results.verdict import CONFIDENT
from proged_widgets.studies.benchmarks.recovery import why_not_recovered

ROWS = {"plain": 50, "outliers": 50, "few-rows": 15, "error-bars": 50, "rounded": 30}
NOISE = 0.02  # of the target's spread
PROBES = 40


class Outcome(NamedTuple):
    """One search. `inside` and `beyond` are the shares of true values that its 90% band holds."""

    condition: str
    problem: str
    miss: str
    share: float
    inside: float
    beyond: float
    answer: str


def measured(problem: Problem, condition: str, seed: int) -> Dataset:
    """A law's rows under one of the conditions of ROWS."""
    random = np.random.default_rng([seed, crc32(f"{problem.id} {condition}".encode())])
    table = problem.table(n := ROWS[condition], 0.0, int(random.integers(2**32)))
    y = table[problem.target]
    spread = table[problem.target].std()
    sigma = None
    if condition == "error-bars":
        sigma = spread * np.exp(random.uniform(math.log(0.003), math.log(0.5), n))
    if condition == "rounded":
        y = np.round(y, 1 - math.floor(math.log10(spread)))
    else:
        y = y + (NOISE * spread if sigma is None else sigma) * random.standard_normal(n)
    if condition == "outliers":
        y[:3] += spread * random.uniform(1, 5, 3) * random.choice((-1, 1), 3)
    return Dataset(table | {problem.target: y}, problem.target, sigma=sigma, name=problem.id)


def outcomes(
    problems: Iterable[Problem], conditions: Iterable[str], seconds: float, seed: int
) -> Iterator[Outcome]:
    """Guided search on each law under each condition. It is given the rows, and nothing else."""
    for problem in problems:
        for condition in conditions:
            data = measured(problem, condition, seed)
            yield marked(discover(data, seconds=seconds, seed=seed), problem, condition)


def marked(result: Result, problem: Problem, condition: str) -> Outcome:
    """A result, compared with the law."""
    if (best := result.best) is None:
        return Outcome(condition, problem.id, "no answer", 0.0, 0.0, 0.0, "no winner")
    miss = why_not_recovered(best.internal.formula, problem, refit=True)
    inside = _coverage(result, problem, False)
    beyond = _coverage(result, problem, True)
    return Outcome(condition, problem.id, miss, result.share(best), inside, beyond, str(best))


def _coverage(result: Result, problem: Problem, beyond: bool) -> float:
    """How often the band holds the law: within the data, or with one input up to half its range
    above them."""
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


def summary(made: Iterable[Outcome]) -> pd.DataFrame:
    """By condition, in percent: laws recovered, winners shown as sure, and the bands' coverage."""
    table = pd.DataFrame(made, columns=list(Outcome._fields))
    table = pd.concat([table, table.assign(condition="all")])
    right = (table["miss"] == "").astype(float)
    sure = table["share"] >= CONFIDENT
    figures = {"recovered": right, "sure": sure, "right if sure": right.where(sure)}
    figures |= {"band inside": table["inside"], "band beyond": table["beyond"]}
    return (
        100 * pd.DataFrame(figures).groupby(table["condition"].to_numpy(), sort=False).mean()
    ).round(1)
