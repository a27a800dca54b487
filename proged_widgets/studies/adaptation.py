"""Adaptive search against Monte-Carlo: the same prior, problems, seeds and budget."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from proged_widgets.studies.experiment_trials import Outcomes, Plan, plan, preset

if TYPE_CHECKING:
    import pandas as pd

PRIOR = "uniform"
RIVALS = ("monte-carlo", "adaptive")


def adaptation_plan(presets: Sequence[str] = (PRIOR,), **settings: Any) -> Plan:
    """The trials of both strategies in turn, so that a busy machine slows them alike."""
    plans = [
        plan({f"{strategy}, {name}": preset(name)}, strategy=strategy, **settings).items()
        for name in presets
        for strategy in RIVALS
    ]
    return {trial: prior for turn in zip(*plans, strict=True) for trial, prior in turn}


def adaptation_table(outcomes: Outcomes) -> pd.DataFrame:
    """By arm: the problems solved in each run, their mean, tidying's part of it, and speed.

    Tidying never steers the sampling, and ends a run that it makes exact. So `by_tidying` is the
    most that the mean could lose without it.
    """
    from proged_widgets.studies.experiment import trial_table

    trials = trial_table(outcomes)
    arms = trials.groupby("arm", sort=False)
    runs = trials.groupby(["arm", "run"], sort=False)[["solved", "drawn"]].sum()
    table = runs["solved"].unstack().add_prefix("run ").rename_axis(columns=None)
    return table.assign(
        mean=table.mean(axis=1),
        by_tidying=(runs["solved"] - runs["drawn"]).groupby("arm").mean(),
        samples_a_second=(arms["spent"].sum() / arms["seconds"].sum()).round(-2),
    )
