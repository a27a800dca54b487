"""The tables of the paper's empirical analysis, from the outcomes of a study."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from proged_widgets.grammar.presets import PRESETS
from proged_widgets.studies.experiment_trials import RESAMPLINGS, SIZES, Outcome, Outcomes, Trial
from proged_widgets.studies.theory import AnyPrior, complexity, expected_samples, predicted_success

WHISKER = 1.5  # interquartile ranges


def trial_table(outcomes: Outcomes) -> pd.DataFrame:
    """A row for each trial."""
    rows = [(*trial, *outcome) for trial, outcome in outcomes.items()]
    return pd.DataFrame(rows, columns=[*Trial._fields, *Outcome._fields])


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
    """The share of an arm's samples that were new expressions: its semantic ambiguity."""
    trials = _arm(outcomes, arm)
    return float(trials["unique"].sum() / max(trials["spent"].sum(), 1))


def success_curve(outcomes: Outcomes, arm: str) -> pd.DataFrame:
    """By the number of distinct expressions, the least, mean and greatest success rate of the runs.

    It ends at the first size that no trial exceeds, where it reaches the share that was solved.
    """
    trials = _arm(outcomes, arm)
    sizes = SIZES[: np.searchsorted(SIZES, trials["unique"].max()) + 1]
    rates = pd.DataFrame([_rates(found, len(sizes)) for found in trials["found"]], columns=sizes)
    runs = rates.groupby(trials["run"].to_numpy()).mean()
    curve = {"low": runs.min(), "mean": runs.mean(), "high": runs.max()}
    return pd.DataFrame(curve).rename_axis("expressions")


def against_theory(outcomes: Outcomes, arm: str, prior: AnyPrior | None = None) -> pd.DataFrame:
    """An arm's success curve, with the predictions for its prior: by default, the preset `arm`."""
    curve = success_curve(outcomes, arm)
    share = unique_share(outcomes, arm)
    expected = expected_samples(prior or arm).loc[_arm(outcomes, arm)["problem"].unique()]
    return curve.assign(
        predicted=predicted_success(expected, curve.index).to_numpy(),
        corrected=predicted_success(expected, curve.index, share or 1.0).to_numpy(),
    )


def complexity_boxes(outcomes: Outcomes, measure: str) -> pd.DataFrame:
    """By arm, box plots of a measure for the problems that some run solved, and for the rest."""
    boxes = {}
    measured = complexity()[measure]
    for arm, trials in trial_table(outcomes).groupby("arm", sort=False):
        solved = trials.groupby("problem")["solved"].any()
        for name, ids in {
            "solved": solved.index[solved],
            "unsolved": solved.index[~solved],
        }.items():
            if len(ids):
                boxes[arm, name] = _box(measured[ids].to_numpy())
    return pd.DataFrame.from_dict(boxes, orient="index")


def _arm(outcomes: Outcomes, arm: str) -> pd.DataFrame:
    """The trials of one arm."""
    return trial_table({trial: outcome for trial, outcome in outcomes.items() if trial.arm == arm})


def _rates(found: tuple[int, ...], length: int) -> list[float]:
    """A trial's success rate at each of the first sizes."""
    padded = [*found, *(found[-1:] or (0,)) * length]
    return [count / RESAMPLINGS for count in padded[:length]]


def _box(values: np.ndarray) -> dict[str, object]:
    """Tukey's box plot of some values."""
    q1, median, q3 = np.percentile(values, [25, 50, 75])
    inside = (q1 - WHISKER * (q3 - q1) <= values) & (values <= q3 + WHISKER * (q3 - q1))
    return {
        "problems": len(values),
        "low": values[inside].min(),
        "q1": q1,
        "median": median,
        "q3": q3,
        "high": values[inside].max(),
        "outliers": tuple(sorted(values[~inside].tolist())),
    }
