"""The speed of Monte-Carlo, and how time and memory grow with samples, rows and cores."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median
from typing import Any, NamedTuple

from proged_widgets.data.collections.problems import FEYNMAN, Problem
from proged_widgets.data.dataset import Dataset, simulated
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.results.result import discover
from proged_widgets.search.mc_gbed import mc_gbed

SAMPLES = 100_000
PLAIN_SAMPLES = 100  # for each problem
SUBJECT = "I.13.12"  # five inputs, and out of Monte-Carlo's reach
REPEATS = 5
BUDGETS = {"monte-carlo": 10 * SAMPLES, "enumerate": 10 * SAMPLES, "guided": 3 * SAMPLES}


class Rate(NamedTuple):
    """Monte-Carlo on one problem: its samples a second, and those of the plain loop."""

    problem: str
    solved: bool
    compiled: float
    plain: float


def rates(
    problems: Iterable[Problem], seed: int, samples: int = SAMPLES, units: bool = False
) -> Iterator[Rate]:
    """Both loops on each problem in turn."""
    for problem in problems:
        data = simulated(problem, seed=seed, units=units)
        clock = time.perf_counter()
        grammar = Grammar.dimensional(data.units) if data.units else None
        result = discover(data, grammar, "monte-carlo", samples, seed=seed)
        solved = result.solved
        middle = time.perf_counter()
        mc_gbed(result.grammar, PLAIN_SAMPLES, data, seed)
        plain = PLAIN_SAMPLES / (time.perf_counter() - middle)
        yield Rate(problem.id, solved, samples / (middle - clock), plain)


def rate_summary(measured: list[Rate]) -> dict[str, float]:
    """The figures over all problems."""
    return {
        "problems": len(measured),
        "solved": sum(one.solved for one in measured),
        "samples a second, median": median(one.compiled for one in measured),
        "samples a second, slowest problem": min(one.compiled for one in measured),
        "the plain loop's, median": median(one.plain for one in measured),
        "ratio, median": median(one.compiled / one.plain for one in measured),
    }


def scaling(seed: int) -> Iterator[tuple[str, float]]:
    """Ratios of times, each the median of several pairs of runs, and peaks of memory in MB."""
    yield "MB at 10^7 samples", _apart(1000, "monte-carlo", 10**7, seed)
    for strategy in ("monte-carlo", "guided"):
        yield f"MB at 10^6 rows, {strategy}", _apart(10**6, strategy, SAMPLES, seed)
    small, large = (simulated(FEYNMAN[SUBJECT], rows, 0.01, seed) for rows in (1000, 100_000))
    for strategy in ("monte-carlo", "guided"):
        ratios = (
            _seconds(large, strategy, SAMPLES, run) / _seconds(small, strategy, SAMPLES, run)
            for run in range(seed, seed + REPEATS)
        )
        yield f"time at 100,000 rows over 1,000 rows, {strategy}", median(ratios)
    for strategy, samples in BUDGETS.items():
        ratios = (
            _seconds(small, strategy, samples, run) / _seconds(small, strategy, samples, run, 2)
            for run in range(seed, seed + REPEATS)
        )
        yield f"speed with two workers over one, {strategy}", median(ratios)


def _seconds(data: Dataset, strategy: str, samples: int, seed: int, workers: int = 1) -> float:
    """How long it takes to get the best equation."""
    clock = time.perf_counter()
    discover(data, None, strategy, samples, seed=seed, workers=workers).leaderboard(1)
    return time.perf_counter() - clock


def _apart(*arguments: Any) -> float:
    """`_peak`, in a process of its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_peak, *arguments).result()


def _peak(rows: int, strategy: str, samples: int, seed: int) -> float:
    """This process's largest resident size in MB, after one search and its leaderboard."""
    data = simulated(FEYNMAN[SUBJECT], rows, 0.01, seed)
    discover(data, None, strategy, samples, seed=seed).leaderboard()
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
