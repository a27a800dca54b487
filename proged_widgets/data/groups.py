"""Groups: the runs of one experiment, which share a law but perhaps not its constants."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from proged_widgets.data.limits import MAX_GROUPS, MIN_ROWS
from proged_widgets.data.table import Labels, Table, listing
from proged_widgets.errors import InputError

MOST_INFERRED = 30  # groups; a column with more is a group only if it is named as one
_RUN_NAME = re.compile(
    r"(?:run|trial|group|series|set|batch|experiment|subject|specimen|sample|replicate)"
    r"(?:[._ ]?(?:no\.?|nr\.?|number|id|#))?",
    re.IGNORECASE,
)


def labels_of(table: Table, name: str) -> Labels:
    """A column's values as the labels of groups."""
    if name in table.texts:
        return table.texts[name]
    codes, values = pd.factorize(table.columns.get(name, np.empty(0)))
    if name not in table.columns or len(values) > MAX_GROUPS:
        why = table.rejected.get(name, "") * (name in table.rejected and not any(table.shown[name]))
        raise InputError(
            f"“{name}” cannot be the group: {why or f'it has over {MAX_GROUPS} different values'}. "
            "Choose a column that has one label for all the rows of a run."
        )
    clock = table.clocks.get(name)
    return Labels(codes, tuple(clock.label(v) if clock else f"{v:.15g}" for v in values))


def is_run_number(name: str, values: np.ndarray) -> bool:
    """Whether a numeric column is named as runs are, and has a few whole numbers many times."""
    if not _RUN_NAME.fullmatch(name) or ((known := values[np.isfinite(values)]) % 1).any():
        return False
    return _are_runs(pd.factorize(known)[0])


def _are_runs(codes: np.ndarray) -> bool:
    counts = np.unique(codes, return_counts=True)[1]
    if codes.min(initial=0) < 0 or not 1 < len(counts) <= MOST_INFERRED:
        return False
    return bool(counts.min() > 1 and counts.mean() >= MIN_ROWS)


def marks_runs(table: Table, name: str, inputs: Sequence[str], target: str) -> bool:
    """Whether a column parts the usable rows into a few runs, within which an input varies.

    A file's blocks are no runs if its first input goes on through them, as on pages.
    """
    values = table.columns.get(name)
    if not inputs or not (name in table.texts if values is None else is_run_number(name, values)):
        return False
    usable = np.logical_and.reduce([np.isfinite(table.columns[one]) for one in (*inputs, target)])
    if not _are_runs(codes := labels_of(table, name).codes[usable]):
        return False
    first = table.columns[inputs[0]][usable]
    if name in table.roles and not (
        (first[1:] < first[:-1]).any() and (first[1:] > first[:-1]).any()
    ):
        return False
    runs = (pd.Series(table.columns[one][usable]).groupby(codes) for one in inputs)
    return any((run.max() > run.min()).mean() > 0.5 for run in runs)


def in_use(labels: Labels, rows: np.ndarray) -> Labels:
    """The labels of these rows, numbered in the order in which they come."""
    codes, used = pd.factorize(labels.codes[rows])
    return Labels(codes, tuple(labels.names[code] for code in used))


def group_note(name: str, labels: Labels) -> str:
    """What a group means for the search."""
    return (
        f"“{name}” marks {len(labels.names)} group{'s' * (len(labels.names) > 1)} "
        f"({listing(labels.names, most=5)}). They share one law, whose constants may differ."
    )
