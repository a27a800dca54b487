"""Run the paper's experiment on the Feynman problems, or print the results that are shipped."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from proged_widgets.commands.options import compile_search, count, dask_client
from proged_widgets.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from proged_widgets.studies.experiment_trials import Outcomes, Plan

KINDS = {
    "full": "the paper's study, and the deterministic baseline",
    "class": "the same with 2 runs of 2,000 samples",
    "adaptive": "adaptive search against Monte-Carlo",
    "show": "run nothing: print the tables of --file, or of the shipped study",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument
    add("kind", choices=KINDS, help="; ".join(f"{kind}: {text}" for kind, text in KINDS.items()))
    add("--file", type=Path, help="keeps the results, to go on from (default: study-KIND.json)")
    add("--equations", action="store_true", help="also print the table of every equation")
    add("--workers", type=int, default=1, metavar="N", help="cores to use; -1 for all (default: 1)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")
    add = parser.add_argument_group("departures from the design").add_argument
    add("--presets", nargs="+", metavar="NAME", help="the priors to try")
    add("--problems", nargs="+", metavar="ID", help="Feynman ids (default: all 100)")
    add("--runs", type=count, metavar="N", help="default: 3")
    add("--samples", type=count, metavar="N", help="in each trial (default: 100,000)")
    add("--seed", type=int, help="default: 0")


def run(args: argparse.Namespace) -> None:
    """Run or load a study, and print its tables. Progress goes to standard error."""
    from proged_widgets.studies.experiment_file import load_outcomes, shipped

    if args.kind != "show":
        outcomes = _conduct(_plan(args), args.file or Path(f"study-{args.kind}.json"), args)
    else:
        outcomes = load_outcomes(args.file) if args.file else shipped()
    for title, table in _tables(outcomes, args.equations).items():
        print(f"{title}\n{table.to_string(float_format=_number, na_rep='-')}\n")


def _plan(args: argparse.Namespace) -> Plan:
    """The trials that the arguments describe."""
    from proged_widgets.studies.adaptation import adaptation_plan
    from proged_widgets.studies.experiment_trials import CLASS_SIZE, paper_plan

    names = ("presets", "problems", "runs", "samples", "seed")
    settings = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    if args.kind == "class":
        settings = CLASS_SIZE | settings
    return adaptation_plan(**settings) if args.kind == "adaptive" else paper_plan(**settings)


def _conduct(trials: Plan, path: Path, args: argparse.Namespace) -> Outcomes:
    """The outcomes of all the trials, less those that the file holds already."""
    from tqdm import tqdm

    from proged_widgets.studies.experiment_file import conduct_in_file

    with dask_client(args.scheduler) as client:
        steps = conduct_in_file(trials, path, args.workers, client)
        outcomes = next(steps)
        print(f"Results go to {path}. If interrupted, the same command goes on.", file=sys.stderr)
        if client is None:
            compile_search()
        pause = 0.2 if sys.stderr.isatty() else 30
        bar = tqdm(steps, total=len(trials), initial=len(outcomes), unit="trial", mininterval=pause)
        for latest in bar:
            outcomes = latest
    return outcomes


def _tables(outcomes: Outcomes, equations: bool) -> dict[str, pd.DataFrame]:
    """The tables to print, by title."""
    from proged_widgets.grammar.presets import PRESETS
    from proged_widgets.studies import experiment
    from proged_widgets.studies.adaptation import adaptation_table
    from proged_widgets.studies.theory import MEASURES

    if not outcomes:
        raise InputError("This study has no results yet. Run it first.")
    tables = {"Summary (the paper's Table 2)": experiment.summary(outcomes)}
    arms = list(dict.fromkeys(trial.arm for trial in outcomes))
    if any(trial.strategy == "adaptive" for trial in outcomes):
        tables["Problems solved, and speed on one core"] = adaptation_table(outcomes)
    else:
        for arm in arms:
            share = experiment.unique_share(outcomes, arm)
            curve = experiment.against_theory if arm in PRESETS else experiment.success_curve
            tables[f"Success rate: {arm} ({share:.1%} of samples distinct)"] = curve(outcomes, arm)
        for measure in MEASURES:
            tables[f"Complexity: {measure}"] = experiment.complexity_boxes(outcomes, measure)
    if equations:
        tables["Equations"] = experiment.by_equation(outcomes)
    return tables


def _number(value: float) -> str:
    """A number to three digits, or whole if it is large."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
