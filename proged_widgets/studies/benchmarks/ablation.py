"""Which devices of the search earn their place: each is switched off in turn.

Budgets are in samples, so no clock affects a result. Every problem is first searched with all
devices on; this is the baseline. It is searched again without a device only if the baseline
recovered the law and used that device.
"""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

import pandas as pd

from proged_widgets.data.collections.problems import Problem
from proged_widgets.data.dataset import Dataset, simulated
from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.dynamics.run import SystemRun
from proged_widgets.dynamics.settings import checked_system
from proged_widgets.errors import InputError
from proged_widgets.results.result import Result
from proged_widgets.results.systems.result import SystemResult
from proged_widgets.search.run import Run
from proged_widgets.search.strategies.guided.proposers import DEVICES as FORMULA_DEVICES
from proged_widgets.studies.benchmarks import dynamics, laboratory
from proged_widgets.studies.benchmarks.recovery import ROWS, why_not_recovered
from proged_widgets.studies.benchmarks.suites import SUITES, usual_settings

# The names that the searches look for in their settings' `without`.
SYSTEM_DEVICES = (
    *("slopes", "drafts", "together", "singles", "polynomials", "curved", "loosened"),
    *("rewrites", "afresh"),
)
BASELINE = ""
RESEEDED = "another seed"  # nothing is off, so this shows how many laws chance alone loses

# Budgets in samples. They are small, so that the whole study takes about an hour.
CLEAN_SAMPLES = 120_000
NOISY_SAMPLES = 40_000
SYSTEM_SAMPLES = 10_000


class Switches(frozenset[str]):
    """The names of the devices that are off. It notes each name that a search asks about."""

    def __init__(self, names: Sequence[str]) -> None:
        self.asked = set[str]()

    def __contains__(self, name: object) -> bool:
        self.asked.add(str(name))
        return super().__contains__(name)


class Case(NamedTuple):
    """One problem with one seed. `search` takes a seed and the devices that are off."""

    suite: str
    problem: str
    seed: int
    devices: Sequence[str]
    search: Callable[[int, Switches], tuple[str, int, str]]  # gives a Row's miss, samples, answer


class Row(NamedTuple):
    """One search. `miss` is empty if it recovered the law, and `used` names the devices used."""

    suite: str
    problem: str
    seed: int
    without: str
    miss: str
    samples: int
    answer: str
    cpu_seconds: float
    used: list[str]


def cases(system_files: Sequence[str], seed: int) -> Iterator[Case]:
    """Every problem of every suite, and the systems in these files without noise and with 5%."""
    for path in system_files:
        for system in dynamics.read_systems(path):
            for noise in (0, 0.05):
                search = partial(_search_system, system, noise, seed)
                suite = f"ode {Path(path).stem} {noise:.0%}"
                yield Case(suite, str(system.id), seed, SYSTEM_DEVICES, search)
    for suite, problems in SUITES.items():
        for at, problem in enumerate(problems.values()):
            for name, table, is_noisy in _tables(suite, problem, at, seed):
                thresholds = suite.startswith("harder")
                search = partial(_search_formula, problem, table, is_noisy, thresholds)
                yield Case(name, problem.id, seed, FORMULA_DEVICES, search)


def _tables(
    suite: str, problem: Problem, at: int, seed: int
) -> Iterator[tuple[str, Callable[[], Dataset], bool]]:
    """For each table of a law: its suite's name, a function that makes it, and whether it is noisy.

    A laboratory law gets one of the five conditions, by its place `at` in the suite and the seed.
    """
    if suite in ("laboratory", "held-out"):
        condition = [*laboratory.ROWS][(at + seed) % len(laboratory.ROWS)]
        yield suite, partial(laboratory.measured, problem, condition, seed), True
        return
    table = partial(simulated, problem, ROWS, seed=seed)
    yield suite, table, False
    if suite == "feynman":
        yield "feynman units", partial(table, units=True), False
        yield "feynman 1%", partial(table, noise=0.01), True


def _search_formula(
    problem: Problem,
    table: Callable[[], Dataset],
    is_noisy: bool,
    thresholds: bool,
    seed: int,
    without: Switches,
) -> tuple[str, int, str]:
    settings = usual_settings(table(), seed, thresholds)._replace(without=without)
    result = Result(settings, Run(settings).finish(NOISY_SAMPLES if is_noisy else CLEAN_SAMPLES))
    best = result.best
    miss = why_not_recovered(best.internal.formula, problem, is_noisy) if best else "no answer"
    return miss, result.samples, str(best)


def _search_system(
    system: dynamics.KnownSystem, noise: float, data_seed: int, seed: int, without: Switches
) -> tuple[str, int, str]:
    results = []

    def find(data: Trajectories, *_: float) -> tuple[dynamics.Rates, float]:
        settings = checked_system(data, None, 1, seed)._replace(without=without)
        results.append(SystemResult(settings, SystemRun(settings).finish(SYSTEM_SAMPLES)))
        return dynamics.winner(results[0])

    (outcome,) = dynamics.outcomes([system], {"proged": find}, noise, 0, data_seed)
    miss = "" if outcome.exact else "another form" if outcome.generalised else "another path"
    return miss, results[0].samples, outcome.answer


def read_rows(path: Path) -> list[Row]:
    """The rows in a record, which has a JSON object on each line. A missing file has none."""
    try:
        lines = path.read_text().splitlines() if path.exists() else []
        return [Row(**json.loads(line)) for line in lines]
    except (TypeError, ValueError) as error:
        raise InputError(f"{path} is no record of an ablation: {error}") from None


def missing_rows(cases: list[Case], devices: Sequence[str] | None, path: Path) -> Iterator[Row]:
    """Make the searches that the record at `path` lacks, and append the row of each to it.

    Only these `devices` are switched off; None means all. The baselines come first. The other
    searches take the cases in a shuffled order, so that a study stopped early is a fair sample.
    """
    known = (*FORMULA_DEVICES, *SYSTEM_DEVICES, RESEEDED)
    if unknown := set(devices or ()).difference(known):
        raise InputError(f"“{min(unknown)}” is no device. Choose from {', '.join(known)}.")
    done = {row[:4]: row for row in read_rows(path)}

    def rows(case: Case, names: Sequence[str]) -> Iterator[Row]:
        for name in names:
            if (key := (*case[:3], name)) not in done:
                done[key] = _row(case, name)
                with path.open("a") as file:
                    print(json.dumps(done[key]._asdict()), file=file)
                yield done[key]

    for case in cases:
        yield from rows(case, [BASELINE])
    for case in sorted(cases, key=lambda case: crc32(repr(case[:3]).encode())):
        baseline = done[*case[:3], BASELINE]
        if not baseline.miss:
            names = [RESEEDED, *baseline.used]
            yield from rows(case, [name for name in names if devices is None or name in devices])


def _row(case: Case, name: str) -> Row:
    """Search a case without the named device."""
    began = time.process_time()
    without = Switches([name])
    found = case.search(case.seed + 1000 if name == RESEEDED else case.seed, without)
    used = [device for device in case.devices if device in without.asked]
    return Row(*case[:3], name, *found, round(time.process_time() - began, 3), used)


def summary(rows: list[Row]) -> pd.DataFrame:
    """For each device and suite, "a/b": a of the b searches without the device missed the law."""
    table = pd.DataFrame(rows, columns=list(Row._fields)).replace(
        {"without": {BASELINE: "baseline"}}
    )
    cells = table.groupby(["without", "suite"], sort=False)["miss"]
    return cells.agg(lambda miss: f"{(miss != '').sum()}/{len(miss)}").unstack(fill_value="")
