"""Measure the search on one core: its speed, the laws that it recovers, and how it scales."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, TypeVar

from proged_widgets.commands.options import compile_search, count
from proged_widgets.errors import InputError

if TYPE_CHECKING:
    from proged_widgets.data.collections.problems import Problem

T = TypeVar("T")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument
    parts = "; ".join(f"{part}: {text}" for part, (_, text) in PARTS.items())
    add("part", nargs="?", choices=PARTS, help=f"{parts} (default: the first four)")
    add("--systems", metavar="FILE", help="for ode: the systems, as JSON")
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
    add(
        "--uncompiled", action="store_true", help="run the kernels as plain Python, as in a browser"
    )


def run(args: argparse.Namespace) -> None:
    """Measure the search on one core: its speed, the laws that it recovers, and how it scales."""
    from proged_widgets.kernels.compiling.background import never_compile
    from proged_widgets.search.warmup import warm_up

    parts = [args.part] if args.part else USUAL_PARTS.copy()
    if args.problems and not (args.part or args.suite):  # these are Feynman's
        parts.remove("laboratory")
    if args.operon and not (find_spec("pyoperon") and find_spec("sklearn")):
        raise InputError("--operon needs pyoperon. In the checkout, run: pip install '.[operon]'")
    reports = {part: PARTS[part][0](args) for part in parts}  # this checks their options
    if args.uncompiled:
        never_compile()
    compile_search()
    warm_up()
    for part, report in reports.items():
        print(f"\n{part}: {PARTS[part][1]}")
        for line in report:
            print(line, flush=True)


def _report(rows: Iterable[T], line: str, summary: Callable[[list[T]], str]) -> Iterator[str]:
    """A line in this format for each row as it is measured, and then the summary of all rows."""
    made = []
    for row in rows:
        made.append(row)
        yield line.format(row)
    yield summary(made)


def _problems(args: argparse.Namespace, usual_suite: str = "feynman") -> list[Problem]:
    """The problems that the options choose."""
    from proged_widgets.data.collections.problems import find_problem
    from proged_widgets.studies.benchmarks.formulas import SUITES

    suite = SUITES[args.suite or usual_suite]
    return [find_problem(suite, id) for id in args.problems or suite]


def _seconds(args: argparse.Namespace, usual: float = 10) -> float:
    """The seconds that the options give each search."""
    return usual if args.seconds is None else args.seconds


def _monte_carlo(args: argparse.Namespace) -> Iterator[str]:
    """The report on the rates of Monte-Carlo."""
    from proged_widgets.studies.benchmarks.speed import rate_summary, rates

    measured = rates(_problems(args), args.seed, args.samples, args.units)
    return _report(
        measured, "{0.problem:24}{0.compiled:10,.0f}{0.plain:8,.1f}  {0.note}", rate_summary
    )


def _guided(args: argparse.Namespace) -> Iterator[str]:
    """The report on guided search's answers, with the reason for each miss."""
    from proged_widgets.studies.benchmarks.formulas import Search, attempts, guided, operon, summary

    searches: dict[str, Search] = {"guided": partial(guided, thresholds=args.thresholds)}
    if args.operon:
        searches["operon"] = operon
    made = attempts(_problems(args), searches, args.noise, _seconds(args), args.seed, args.units)
    line = "{0.problem:24}{0.search:7}{0.seconds:5.1f} s  {0.verdict:25}{0.answer:.150}"
    return _report(made, line, summary)


def _laboratory(args: argparse.Namespace) -> Iterator[str]:
    """The report on the answers and their shares, for each kind of laboratory table."""
    from proged_widgets.studies.benchmarks.formulas import laboratory_outcomes, laboratory_summary

    made = laboratory_outcomes(_problems(args, "laboratory"), _seconds(args, 5), args.seed)
    line = "{0.problem:24}{0.condition:11}{0.share:5.0%}  {0.verdict:25}{0.answer:.150}"
    return _report(made, line, laboratory_summary)


def _scaling(args: argparse.Namespace) -> Iterator[str]:
    """The report on the ratios of times, and on the peaks of memory."""
    from proged_widgets.studies.benchmarks.speed import scaling

    return scaling(args.seed)


def _ode(args: argparse.Namespace) -> Iterator[str]:
    """The report on each method's answer for each system, and on the tests that it passes."""
    from proged_widgets.studies.benchmarks.dynamics import (
        outcomes,
        proged,
        read_systems,
        sindy,
        summary,
    )

    if not args.systems:
        raise InputError("ode needs --systems, a JSON file. docs/benchmarks.md has its format.")
    if args.pysindy and not find_spec("pysindy"):
        raise InputError("--pysindy needs PySINDy. In the checkout, run: pip install '.[pysindy]'")
    path = args.systems
    systems = [
        one for one in read_systems(path) if not args.problems or str(one.id) in args.problems
    ]
    if not systems:
        raise InputError(f"{path} has none of these systems.")
    methods = {"proged": proged} | ({"pysindy": sindy} if args.pysindy else {})
    made = outcomes(systems, methods, args.noise, _seconds(args), args.seed)
    return _report(
        made,
        "{0.id:4} {0.method:8}{0.seconds:5.1f} s  {0.marks:33}{0.answer:.150}",
        lambda made: summary(made).to_string(),
    )


PARTS = {
    "monte-carlo": (
        _monte_carlo,
        "samples a second, beside the paper's Algorithm 2 in plain Python",
    ),
    "guided": (_guided, "laws recovered"),
    "laboratory": (_laboratory, "laws, shares and bands on small, untidy tables"),
    "scaling": (_scaling, "memory, large tables and two workers"),
    "ode": (_ode, "differential equations rediscovered from one trajectory"),
}
USUAL_PARTS = [*PARTS][:4]
