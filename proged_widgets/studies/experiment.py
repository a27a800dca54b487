"""The tables of the paper's empirical analysis, made from the outcomes of a study.

A trial is one search on one problem. An arm is one prior or strategy under test, and a run is one
pass of an arm over all problems.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from proged_widgets.grammar.presets import PRESETS
from proged_widgets.studies.experiment_trials import (
    FIELDS,
    RESAMPLINGS,
    SIZES,
    Outcomes,
    trial_rows,
)
from proged_widgets.studies.theory import AnyPrior, complexity, expected_samples, predicted_success

WHISKER = 1.5  # the longest whisker of a box plot, in interquartile ranges: Tukey's convention


def trial_table(outcomes: Outcomes) -> pd.DataFrame:
    """A table with a row for each trial: its settings, and then what it found."""
    return pd.DataFrame(trial_rows(outcomes), columns=FIELDS)


def summary(outcomes: Outcomes) -> pd.DataFrame:
    """The paper's Table 2: each run's means and deviations over the problems, and its successes."""
    trials = trial_table(outcomes)
    trials["coverage"] = trials["coverage"].where(trials["strategy"] != "enumerate")
    table = trials.groupby(["arm", "run"], sort=False).agg(
        samples=("samples", "max"),
        unique=("unique", "mean"),
        unique_sd=("unique", "std"),
        coverage=("coverage", "mean"),
        coverage_sd=("coverage", "std"),
        solved=("solved", "sum"),
        problems=("solved", "size"),
        cpu_seconds=("seconds", "sum"),
    )
    return pd.concat({arm: table.loc[arm] for arm in trials["arm"].unique()}, names=["arm"])


def by_equation(outcomes: Outcomes, priors: Mapping[str, AnyPrior] = PRESETS) -> pd.DataFrame:
    """The appendix's table: each problem's complexity and, for each arm, its formula's probability,
    the runs that solved it, and their counts. `priors` holds the arms' priors by name."""
    tables = {}
    for arm, trials in trial_table(outcomes).groupby("arm", sort=False):
        runs = trials.groupby("problem", sort=False)
        table = runs.agg(solved=("solved", "sum"), unique=("unique", tuple))
        if arm in priors:
            table.insert(0, "log10_p", expected_samples(priors[str(arm)])["log10_probability"])
            table["coverage"] = runs["coverage"].agg(tuple)
        tables[str(arm)] = table
    ids = list(dict.fromkeys(trial.problem for trial in outcomes))
    return pd.concat({"formula": complexity().loc[ids], **tables}, axis=1)


def unique_share(outcomes: Outcomes, arm: str) -> float:
    """The share of the samples of one arm (a prior under test) that were expressions not seen
    before. The paper uses it to correct for semantic ambiguity.
    """
    trials = _arm(outcomes, arm)
    return float(trials["unique"].sum() / max(trials["spent"].sum(), 1))


def success_curve(outcomes: Outcomes, arm: str) -> pd.DataFrame:
    """The share of the problems that one arm solves within n distinct expressions, for growing n.
    The columns are the lowest, mean and highest share among the arm's runs.

    The table ends at the first n that no trial exceeds, where it reaches the share that was solved.
    """
    trials = _arm(outcomes, arm)
    sizes = SIZES[: np.searchsorted(SIZES, trials["unique"].max()) + 1]
    rates = pd.DataFrame([_rates(found, len(sizes)) for found in trials["found"]], columns=sizes)
    runs = rates.groupby(trials["run"].to_numpy()).mean()
    curve = {"low": runs.min(), "mean": runs.mean(), "high": runs.max()}
    return pd.DataFrame(curve).rename_axis("expressions")


def against_theory(outcomes: Outcomes, arm: str, prior: AnyPrior | None = None) -> pd.DataFrame:
    """The `success_curve` of one arm, with two more columns for the success that theory predicts:
    as it stands, and corrected for repeated expressions. `prior` is the arm's prior; by default it
    is the preset that has the arm's name.
    """
    curve = success_curve(outcomes, arm)
    share = unique_share(outcomes, arm)
    expected = expected_samples(prior or arm).loc[_arm(outcomes, arm)["problem"].unique()]
    return curve.assign(
        predicted=predicted_success(expected, curve.index).to_numpy(),
        corrected=predicted_success(expected, curve.index, share or 1.0).to_numpy(),
    )


def complexity_boxes(outcomes: Outcomes, measure: str) -> pd.DataFrame:
    """The figures of two box plots for each arm: one for the problems that some run solved, and one
    for the rest. They show a `measure` of complexity, one of `theory.MEASURES`.
    """
    boxes = {}
    measured = complexity()[measure]
    for arm, trials in trial_table(outcomes).groupby("arm", sort=False):
        solved = trials.groupby("problem")["solved"].any()
        for name, values in measured.groupby(solved.map({True: "solved", False: "unsolved"})):
            boxes[arm, name] = _box(values.to_numpy())
    return pd.DataFrame.from_dict(boxes, orient="index")


def _arm(outcomes: Outcomes, arm: str) -> pd.DataFrame:
    """The `trial_table` of only those trials that belong to one arm."""
    return trial_table({trial: outcome for trial, outcome in outcomes.items() if trial.arm == arm})


def _rates(found: tuple[int, ...], length: int) -> np.ndarray:
    """A trial's success rate at each of the first `length` points of a success curve, from its
    `Outcome.found`. Past the last count, the rate stays as it is.
    """
    return np.pad(found or [0], (0, length), "edge")[:length] / RESAMPLINGS


def _box(values: np.ndarray) -> dict[str, object]:
    """Tukey's box plot of some values."""
    q1, median, q3 = np.percentile(values, [25, 50, 75])
    reach = WHISKER * (q3 - q1)
    inside = (q1 - reach <= values) & (values <= q3 + reach)
    return {
        "problems": len(values),
        "low": values[inside].min(),
        "q1": q1,
        "median": median,
        "q3": q3,
        "high": values[inside].max(),
        "outliers": tuple(sorted(values[~inside].tolist())),
    }


def adaptation_table(outcomes: Outcomes) -> pd.DataFrame:
    """Compare adaptive search with Monte-Carlo. Each arm has a row: the problems solved in each
    run, their mean, and the samples a second.

    `by_tidying` is the mean number of problems that were solved only after a sample was tidied.
    Tidying never steers the sampling, so that is the most that the mean could lose without it.
    """
    trials = trial_table(outcomes)
    arms = trials.groupby("arm", sort=False)
    runs = trials.groupby(["arm", "run"], sort=False)[["solved", "drawn"]].sum()
    table = runs["solved"].unstack().add_prefix("run ").rename_axis(columns=None)
    return table.assign(
        mean=table.mean(axis=1),
        by_tidying=(runs["solved"] - runs["drawn"]).groupby("arm").mean(),
        samples_a_second=(arms["spent"].sum() / arms["seconds"].sum()).round(-2),
    )
