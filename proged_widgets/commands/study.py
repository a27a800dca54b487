"""The commands that reproduce the paper: `study` for its experiment, and `theory`."""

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

STUDY_KINDS = {
    "full": "the paper's study, and the deterministic baseline",
    "class": "the same with 2 runs of 2,000 samples",
    "adaptive": "adaptive search against Monte-Carlo",
    "show": "run nothing: print the tables of --file, or of the shipped study",
}


def _add_kind(parser: argparse.ArgumentParser, kinds: dict[str, str]) -> None:
    """Declare the word that follows the command. `kinds` maps each choice to its help."""
    about = "; ".join(f"{kind}: {text}" for kind, text in kinds.items())
    parser.add_argument("kind", choices=kinds, help=about)


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `study`."""
    _add_kind(parser, STUDY_KINDS)
    add = parser.add_argument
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


def run_study(args: argparse.Namespace) -> None:
    """Run the paper's experiment on the Feynman problems, or print the results that are shipped."""
    from proged_widgets.studies.experiment_trials import load_outcomes, shipped

    if args.kind != "show":
        outcomes = _conduct(_plan(args), args.file or Path(f"study-{args.kind}.json"), args)
    else:
        outcomes = load_outcomes(args.file) if args.file else shipped()
    for title, table in _study_tables(outcomes, args.equations).items():
        print(f"{title}\n{table.to_string(float_format=_number, na_rep='-')}\n")


def _plan(args: argparse.Namespace) -> Plan:
    """The trials that the arguments describe."""
    from proged_widgets.studies.experiment_trials import CLASS_SIZE, adaptation_plan, paper_plan

    names = ("presets", "problems", "runs", "samples", "seed")
    settings = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    if args.kind == "class":
        settings = CLASS_SIZE | settings
    return adaptation_plan(**settings) if args.kind == "adaptive" else paper_plan(**settings)


def _conduct(trials: Plan, path: Path, args: argparse.Namespace) -> Outcomes:
    """Run the trials that the file does not hold yet, with a progress bar on standard error.
    Return the outcomes of all trials."""
    from tqdm import tqdm

    from proged_widgets.studies.experiment_trials import conduct_in_file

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


def _study_tables(outcomes: Outcomes, equations: bool) -> dict[str, pd.DataFrame]:
    """The tables of a study, by title. With `equations`, one more has a row for each problem."""
    from proged_widgets.grammar.presets import PRESETS
    from proged_widgets.studies import experiment
    from proged_widgets.studies.theory import MEASURES

    if not outcomes:
        raise InputError("This study has no results yet. Run it first.")
    tables = {"Summary (the paper's Table 2)": experiment.summary(outcomes)}
    arms = list(dict.fromkeys(trial.arm for trial in outcomes))
    if any(trial.strategy == "adaptive" for trial in outcomes):
        tables["Problems solved, and speed on one core"] = experiment.adaptation_table(outcomes)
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


THEORY_KINDS = {
    "paper": "the paper's theoretical figures, as tables",
    "corpus": "cross-validate priors learned from the formulas",
}


def add_theory_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `theory`."""
    _add_kind(parser, THEORY_KINDS)
    add = parser.add_argument_group("paper").add_argument
    add("--preset", default="biased-appendix", metavar="NAME", help="default: %(default)s")
    add("--baseline", default="uniform-appendix", metavar="NAME", help="default: %(default)s")
    add = parser.add_argument_group("corpus").add_argument
    add("--folds", type=int, default=10, metavar="N", help="default: %(default)s")
    add("--strength", type=float, default=1, help="of the smoothing (default: %(default)s)")
    add("--seed", type=int, default=0, help="default: %(default)s")


def run_theory(args: argparse.Namespace) -> None:
    """Print what priors predict for the Feynman formulas, without running a search."""
    from proged_widgets.studies import corpus

    if args.kind == "paper":
        tables = _theory_tables(args.preset, args.baseline)
    else:
        needs = corpus.cross_validate(args.folds, args.strength, args.seed)
        tables = {f"Expected samples for {len(needs)} held-out formulas": corpus.summary(needs)}
    for title, table in tables.items():
        print(f"{title}\n{table.round(2).to_string(na_rep='-')}\n")


def _theory_tables(preset: str, baseline: str) -> dict[str, pd.DataFrame]:
    """The paper's theoretical figures for one preset against another, as tables by title."""
    import pandas as pd

    from proged_widgets.studies import theory

    expected = {name: theory.expected_samples(name) for name in (preset, baseline)}
    needs = {name: table["log10_probabilistic"] for name, table in expected.items()}
    logs = pd.DataFrame(needs | {"deterministic": expected[preset]["log10_deterministic"]})
    half = len(logs) // 2
    last = int(expected[preset]["height"].count())
    ranked = logs.apply(sorted).iloc[[half - 1, last - 1]].set_axis([half, last])
    reductions = theory.reductions(expected[preset], expected[baseline])
    gain = reductions["baseline"]
    counts = pd.DataFrame({"fewer": gain > 0, "over 10 times fewer": gain > 1, "more": gain < 0})
    success = {
        name + remark: 100 * theory.predicted_success(table, [1_000, 30_000, 100_000], share)
        for name, table in expected.items()
        for remark, share in (("", 1), (", corrected", theory.PAPER_UNIQUE_SHARE))
    }
    return {
        "log10 of the samples that reach so many formulas": ranked,
        f"Formulas for which {preset} takes other samples than {baseline}": pd.DataFrame(
            [counts.sum().to_dict() | {"log10 of the best gain": gain.max()}], [""]
        ),
        "Spearman correlation of gain and complexity": theory.spearman_table(reductions),
        "Predicted success, in percent": pd.DataFrame(success),
    }
