"""The speed of Monte-Carlo, and how time and memory grow with samples, rows and cores."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import starmap
from multiprocessing import get_context
from operator import truediv
from statistics import median
from typing import NamedTuple

from proged_widgets.data.collections.problems import FEYNMAN, Problem
from proged_widgets.data.dataset import Dataset, simulated
from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.host import is_browser, needs_processes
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
    note: str  # "solved", or empty
    compiled: float
    plain: float


def rates(problems: Iterable[Problem], seed: int, samples: int, units: bool) -> Iterator[Rate]:
    """Time the compiled Monte-Carlo search and the plain Python loop, on each problem in turn."""
    for problem in problems:
        data = simulated(problem, seed=seed, units=units)
        clock = time.perf_counter()
        grammar = Grammar.dimensional(data.units) if data.units else None
        result = discover(data, grammar, "monte-carlo", samples, seed=seed)
        note = "solved" if result.solved else ""
        middle = time.perf_counter()
        mc_gbed(result.grammar, PLAIN_SAMPLES, data, seed)
        plain = PLAIN_SAMPLES / (time.perf_counter() - middle)
        yield Rate(problem.id, note, samples / (middle - clock), plain)


def _figure(name: str, value: float) -> str:
    """A named number as a line of a report."""
    return f"{name}: {value:,.0f}" if value >= 100 else f"{name}: {value:.3g}"


def rate_summary(measured: list[Rate]) -> str:
    """The figures over all problems, one on each line."""
    _, notes, compiled, plain = zip(*measured, strict=True)
    figures = {
        "problems": len(measured),
        "solved": notes.count("solved"),
        "samples a second, median": median(compiled),
        "samples a second, slowest problem": min(compiled),
        "the plain loop's, median": median(plain),
        "ratio, median": median(map(truediv, compiled, plain)),
    }
    return "\n".join(starmap(_figure, figures.items()))


def scaling(seed: int) -> Iterator[str]:
    """Lines with peaks of memory, and with ratios of times, each the median of several pairs."""
    if is_browser():
        raise InputError(needs_processes("Measuring memory"))
    for rows, strategy, samples, name in (
        (1000, "monte-carlo", 10**7, "10^7 samples"),
        (10**6, "monte-carlo", SAMPLES, "10^6 rows, monte-carlo"),
        (10**6, "guided", SAMPLES, "10^6 rows, guided"),
    ):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            yield _figure(
                f"MB at {name}", process.submit(_peak, rows, strategy, samples, seed).result()
            )
    small, large = (simulated(FEYNMAN[SUBJECT], rows, 0.01, seed) for rows in (1000, 100_000))
    for strategy in ("monte-carlo", "guided"):
        ratios = (
            _seconds(large, strategy, SAMPLES, run) / _seconds(small, strategy, SAMPLES, run)
            for run in range(seed, seed + REPEATS)
        )
        yield _figure(f"time at 100,000 rows over 1,000 rows, {strategy}", median(ratios))
    for strategy, samples in BUDGETS.items():
        ratios = (
            _seconds(small, strategy, samples, run) / _seconds(small, strategy, samples, run, 2)
            for run in range(seed, seed + REPEATS)
        )
        yield _figure(f"speed with two workers over one, {strategy}", median(ratios))


def _seconds(data: Dataset, strategy: str, samples: int, seed: int, workers: int = 1) -> float:
    """The seconds that it takes to search so many samples and to present the best equation."""
    clock = time.perf_counter()
    discover(data, None, strategy, samples, seed=seed, workers=workers).leaderboard(1)
    return time.perf_counter() - clock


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
