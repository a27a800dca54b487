"""Which devices of the search earn their place: each is switched off in turn.

Budgets are in samples, so no clock affects a result. Every problem is first searched with all
devices on; this is the baseline. It is searched again without a device only if the baseline
recovered the law and used that device.

Run `python benchmarks/ablation.py --help`. docs/benchmarks.md has the results.
"""

from __future__ import annotations

import argparse
import json
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, cycle, islice, product
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

import pandas as pd

from proged_widgets.data.collections.problems import Problem
from proged_widgets.data.dataset import Dataset, simulated
from proged_widgets.errors import InputError
from proged_widgets.results.result import Result
from proged_widgets.search.run import Run
from proged_widgets.search.settings import checked_system
from proged_widgets.search.strategies.guided.proposers import DEVICES
from proged_widgets.search.warmup import warm_up
from proged_widgets.studies.benchmarks import dynamics, formulas
from proged_widgets.studies.benchmarks.recovery import RECOVERED, ROWS, verdict_on

# The names that the search for systems looks for in `Settings.without`
SYSTEM_DEVICES = ("slopes", "drafts", "singles", "polynomials")
VARIANTS = ("", 0, False), (" units", 0, True), (" 1%", 0.01, False)  # a name, noise and units
BASELINE = ""
RESEEDED = "another seed"  # nothing is off, so this shows how many laws chance alone loses
# Budgets in samples. They are small, so that the baseline takes about twelve minutes a seed.
CLEAN_SAMPLES = 120_000
NOISY_SAMPLES = 40_000
SYSTEM_SAMPLES = 10_000


class Switches(frozenset[str]):
    """The names of the devices that are off. It notes each name that a search asks about."""

    def __init__(self, names: list[str]) -> None:
        self.asked = set[object]()

    def __contains__(self, name: object) -> bool:
        self.asked.add(name)
        return super().__contains__(name)


Key = tuple[str, str, int]  # a suite, a problem and a seed
Search = Callable[[int, Switches], tuple[str, int, str]]
"""Takes a seed and the devices that are off, and gives the verdict, the samples and the answer."""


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


def cases(system_files: Iterable[str], seed: int) -> Iterator[tuple[Key, Search]]:
    """The systems in these files, without noise and with 5%, and every law of every suite.

    A laboratory law gets one of the five conditions, by its place in the suite and the seed.
    """
    for path, noise in product(system_files, (0, 0.05)):
        for system in dynamics.read_systems(path):
            key = f"ode {Path(path).stem} {noise:.0%}", str(system.id), seed
            yield key, partial(_search_system, system, noise, seed)
    for suite, laws in formulas.SUITES.items():
        conditions = islice(cycle(formulas.CONDITIONS), seed % len(formulas.CONDITIONS), None)
        for law in laws.values():
            search = partial(_search_formula, law, suite.startswith("harder"))
            if suite in ("laboratory", "held-out"):
                data = formulas.measured(law, next(conditions), seed)
                yield (suite, law.id, seed), partial(search, data, True)
                continue
            for name, noise, units in VARIANTS if suite == "feynman" else VARIANTS[:1]:
                data = simulated(law, ROWS, noise, seed, units)
                yield (suite + name, law.id, seed), partial(search, data, noise > 0)


def _search_formula(
    law: Problem, thresholds: bool, data: Dataset, is_noisy: bool, seed: int, without: Switches
) -> tuple[str, int, str]:
    """Search a table of this law without some devices. See `Search`."""
    settings = formulas.usual_settings(data, seed, thresholds)._replace(without=without)
    result = Result(settings, Run(settings).finish(NOISY_SAMPLES if is_noisy else CLEAN_SAMPLES))
    verdict = verdict_on(formulas.formula_of(result.best), law, is_noisy)
    return verdict, result.samples, str(result.best)


def _search_system(
    system: dynamics.KnownSystem, noise: float, data_seed: int, seed: int, without: Switches
) -> tuple[str, int, str]:
    """Search a trajectory of this system without some devices. See `Search`."""
    data = dynamics.measured(system, noise, data_seed)
    settings = checked_system(data, None, 1, seed)._replace(without=without)
    result = Result(settings, Run(settings).finish(SYSTEM_SAMPLES))
    outcome = dynamics.marked(system, "proged", 0, *dynamics.winner(result))
    miss = "another form" if outcome.generalised else "another path"
    return RECOVERED if outcome.exact else miss, result.samples, outcome.answer


def read_rows(path: Path) -> list[Row]:
    """The rows in a record, which has a JSON object on each line. A missing file has none."""
    try:
        lines = path.read_text().splitlines() if path.exists() else []
        return [Row(**json.loads(line)) for line in lines]
    except (TypeError, ValueError) as error:
        raise InputError(f"{path} is no record of an ablation: {error}") from None


def missing_rows(cases: dict[Key, Search], devices: list[str] | None, path: Path) -> Iterator[Row]:
    """Make the searches that the record at `path` lacks, and append the row of each to it.

    Only these `devices` are switched off; None means all. The baselines come first. The other
    searches take the cases in a shuffled order, so that a study stopped early is a fair sample.
    """
    known = [RESEEDED, *DEVICES, *SYSTEM_DEVICES]
    if unknown := set(devices or ()).difference(known):
        raise InputError(f"“{min(unknown)}” is no device. Choose from {', '.join(known)}.")
    done = {row[:4]: row for row in read_rows(path)}
    shuffled = sorted(cases, key=lambda key: crc32(repr(key).encode()))
    others = product(shuffled, known if devices is None else devices)
    for key, name in chain(product(cases, [BASELINE]), others):
        baseline = done.get((*key, BASELINE))
        if baseline and (baseline.miss or name not in (RESEEDED, *baseline.used)):
            continue
        if (*key, name) not in done:
            began = time.process_time()
            without = Switches([name])
            verdict, *found = cases[key](key[2] + 1000 if name == RESEEDED else key[2], without)
            seconds = round(time.process_time() - began, 3)
            used = [device for device in known if device in without.asked]
            done[*key, name] = row = Row._make(
                [*key, name, verdict.removeprefix(RECOVERED), *found, seconds, used]
            )
            with path.open("a") as file:
                print(json.dumps(row._asdict()), file=file)
            yield row


def summary(rows: list[Row]) -> str:
    """For each device and suite, "a/b": a of the b searches without the device missed the law."""
    table = pd.DataFrame(rows, columns=Row._fields).replace({"without": {BASELINE: "baseline"}})
    cells = table.groupby(["without", "suite"], sort=False)["miss"]
    return (
        cells.agg(lambda miss: f"{sum(miss != '')}/{len(miss)}").unstack(fill_value="").to_string()
    )


def main(arguments: list[str] | None = None) -> None:
    """Make the searches that the record lacks, and print the table of all that it then has."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--seed", type=int, default=0, help="of the data and the search")
    add("--systems", metavar="FILE", action="append", default=[], help="systems, as JSON")
    add("--rows", metavar="FILE", type=Path, default="ablation.jsonl", help="the record")
    add("--devices", nargs="*", metavar="NAME", help="switch off only these; none for the baseline")
    add("--only", default="", metavar="TEXT", help="only the suites whose name starts so")
    add("--problems", nargs="+", metavar="ID", help="only these problems")
    args = parser.parse_args(arguments)
    chosen = {
        key: search
        for key, search in cases(args.systems, args.seed)
        if key[0].startswith(args.only) and (not args.problems or key[1] in args.problems)
    }
    warm_up()
    for row in missing_rows(chosen, args.devices, args.rows):
        print(f"{row.suite:20}{row.problem:24}{row.without:14}{row.miss}", flush=True)
    print(summary(read_rows(args.rows)))


if __name__ == "__main__":
    main()
