"""Measure the search on one core: its speed, the laws that it recovers, and how it scales."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from proged_widgets.commands.options import compile_search, count
from proged_widgets.errors import InputError

if TYPE_CHECKING:
    from proged_widgets.data.collections.problems import Problem

PARTS = {
    "monte-carlo": "samples a second, beside the paper's Algorithm 2 in plain Python",
    "guided": "laws recovered",
    "laboratory": "laws, shares and bands on small, untidy tables",
    "scaling": "memory, large tables and two workers",
}
ABLATION = "the laws that are lost when one device of the search is switched off"
ODE = "differential equations rediscovered from one trajectory"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument
    parts = "; ".join(f"{part}: {text}" for part, text in PARTS.items())
    add(
        "part",
        nargs="?",
        choices=[*PARTS, "ode", "ablation"],
        help=f"{parts} (default: these four); ode: {ODE}; ablation: {ABLATION}",
    )
    add("--systems", metavar="FILE", action="append", help="for ode and ablation: systems, as JSON")
    add("--rows", metavar="FILE", default="ablation.jsonl", help="for ablation: its record")
    add("--devices", nargs="*", metavar="NAME", help="for ablation: switch off only these")
    add("--only", default="", metavar="TEXT", help="for ablation: suites whose name starts so")
    add("--pysindy", action="store_true", help="for ode: run PySINDy side by side")
    add(
        "--suite",
        choices=("feynman", "laws", "harder", "harder-held-out", "laboratory", "held-out"),
        help="default: laboratory for that part, else feynman",
    )
    add("--problems", nargs="+", metavar="ID", help="only these of the suite")
    add("--seed", type=int, default=0, help="of the data and the search (default: 0)")
    add("--samples", type=count, default=100_000, help="for monte-carlo (default: 100,000)")
    add("--seconds", type=float, help="a search (default: 10, and 5 for laboratory)")
    add("--noise", type=float, default=0.0, help="0.01 is 1%% of the RMS; for ode, of each value")
    add("--units", action="store_true", help="give Feynman's units, and the dimensional grammar")
    add("--thresholds", action="store_true", help="for guided: switch on abs, min and max")
    add("--operon", action="store_true", help="for guided: run pyoperon side by side")


def run(args: argparse.Namespace) -> None:
    """Print each measurement as it is made, and each part's summary."""
    from proged_widgets.data.collections.problems import find_problem
    from proged_widgets.search.warmup import warm_up
    from proged_widgets.studies.benchmarks.suites import SUITES

    def problems(part: str) -> list[Problem]:
        suite = SUITES[args.suite or ("laboratory" if part == "laboratory" else "feynman")]
        return [find_problem(suite, id) for id in args.problems or suite]

    if args.part == "ode":
        return _ode(args)
    if args.part == "ablation":
        return _ablation(args)
    chosen = [args.part] if args.part else list(PARTS)
    if args.problems and not (args.part or args.suite):  # which name Feynman's
        chosen.remove("laboratory")
    plan = {part: problems(part) for part in chosen}
    if args.operon and not (find_spec("pyoperon") and find_spec("sklearn")):
        raise InputError("--operon needs pyoperon. In the checkout, run: pip install '.[operon]'")
    compile_search()
    warm_up()
    parts = {
        "monte-carlo": _monte_carlo,
        "guided": _guided,
        "laboratory": _laboratory,
        "scaling": _scaling,
    }
    for part, suite in plan.items():
        print(f"\n{part}: {PARTS[part]}")
        parts[part](suite, args)


def _monte_carlo(problems: list[Problem], args: argparse.Namespace) -> None:
    """Print the rates."""
    from proged_widgets.studies.benchmarks.speed import rate_summary, rates

    measured = []
    for rate in rates(problems, args.seed, args.samples, args.units):
        measured.append(rate)
        note = "solved" if rate.solved else ""
        print(f"{rate.problem:24}{rate.compiled:10,.0f}{rate.plain:8,.1f}  {note}", flush=True)
    _print_figures(rate_summary(measured).items())


def _guided(problems: list[Problem], args: argparse.Namespace) -> None:
    """Print the answers, with the reason for each miss."""
    from proged_widgets.studies.benchmarks.operon import operon
    from proged_widgets.studies.benchmarks.suites import Search, attempts, guided, summary

    searches: dict[str, Search] = {"guided": partial(guided, thresholds=args.thresholds)}
    searches |= {"operon": operon} if args.operon else {}
    made = []
    for one in attempts(problems, searches, args.noise, _seconds(args, 10), args.seed, args.units):
        made.append(one)
        mark = f"{one.seconds:5.1f} s  {one.miss or 'recovered':25}"
        print(f"{one.problem:24}{one.search:7}{mark}{one.answer[:150]}", flush=True)
    print(summary(made).to_string())


def _laboratory(problems: list[Problem], args: argparse.Namespace) -> None:
    """Print the answers and their shares, and the percentages for each kind of table."""
    from proged_widgets.studies.benchmarks.laboratory import ROWS, outcomes, summary

    made = []
    for one in outcomes(problems, ROWS, _seconds(args, 5), args.seed):
        made.append(one)
        mark = f"{one.share:5.0%}  {one.miss or 'recovered':25}"
        print(f"{one.problem:24}{one.condition:11}{mark}{one.answer[:150]}", flush=True)
    print(summary(made).to_string())


def _ode(args: argparse.Namespace) -> None:
    """Print each method's answer and what it achieves, and the counts."""
    from proged_widgets.search.warmup import warm_up
    from proged_widgets.studies.benchmarks import dynamics
    from proged_widgets.studies.benchmarks.sindy import sindy

    if not args.systems:
        raise InputError("ode needs --systems, a JSON file. docs/benchmarks.md has its format.")
    if args.pysindy and not find_spec("pysindy"):
        raise InputError("--pysindy needs PySINDy. In the checkout, run: pip install '.[pysindy]'")
    systems = dynamics.read_systems(args.systems[-1])
    if not (systems := [one for one in systems if str(one.id) in (args.problems or [str(one.id)])]):
        raise InputError(f"{args.systems[-1]} has none of these systems.")
    compile_search()
    warm_up()
    methods = {"proged": dynamics.proged} | ({"pysindy": sindy} if args.pysindy else {})
    made = []
    for one in dynamics.outcomes(systems, methods, args.noise, _seconds(args, 10), args.seed):
        made.append(one)
        marks = " ".join(
            name for name in ("reconstructed", "generalised", "exact") if getattr(one, name)
        )
        print(
            f"{one.id:4} {one.method:8}{one.seconds:5.1f} s  {marks:33}{one.answer[:150]}",
            flush=True,
        )
    print(dynamics.summary(made).to_string())


def _ablation(args: argparse.Namespace) -> None:
    """Make the runs that the record lacks, and print the table of all that it then holds."""
    from proged_widgets.studies.benchmarks import ablation

    cases = [
        case
        for case in ablation.cases(args.systems or [], args.seed)
        if case.suite.startswith(args.only) and case.problem in (args.problems or [case.problem])
    ]
    compile_search()
    for row in ablation.missing_rows(cases, args.devices, Path(args.rows)):
        print(
            f"{row.suite:20}{row.problem:24}{row.without:14}{row.miss or 'recovered'}", flush=True
        )
    print(ablation.summary(ablation.read_rows(Path(args.rows))).to_string())


def _seconds(args: argparse.Namespace, usual: float) -> float:
    return usual if args.seconds is None else args.seconds


def _scaling(problems: list[Problem], args: argparse.Namespace) -> None:
    """Print the ratios and the peaks of memory."""
    from proged_widgets.studies.benchmarks.speed import scaling

    _print_figures(scaling(args.seed))


def _print_figures(figures: Iterable[tuple[str, float]]) -> None:
    """Print named numbers, one a line."""
    for name, value in figures:
        print(f"{name}: {value:,.0f}" if value >= 100 else f"{name}: {value:.3g}", flush=True)
