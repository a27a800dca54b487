"""Groups: the runs of one experiment, which share a law but perhaps not its constants."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from proged_widgets.data.limits import MAX_GROUPS, MIN_ROWS
from proged_widgets.data.reading.moments import DATE
from proged_widgets.data.table import GROUP, Labels, Table, listing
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


def numbers_runs(table: Table, name: str) -> bool:
    """Whether a numeric column has a few values many times, and is a date, a category or a run."""
    known = table.columns[name][np.isfinite(table.columns[name])]
    if name in table.clocks:
        return table.clocks[name].kind == DATE and len(pd.unique(known)) ** 2 <= len(known)
    is_named = _RUN_NAME.fullmatch(name) and not (known % 1).any()
    return bool(is_named or table.roles.get(name) == GROUP) and _are_runs(pd.factorize(known)[0])


def _are_runs(codes: np.ndarray) -> bool:
    """Whether nearly all rows are in a few groups of several."""
    counts = np.unique(codes[codes >= 0], return_counts=True)[1]
    runs = counts[counts > 1]
    is_few = len(runs) > 1 and len(counts) <= MOST_INFERRED
    return bool(is_few and runs.mean() >= MIN_ROWS and runs.sum() >= 0.8 * len(codes))


def marks_runs(table: Table, name: str, inputs: Sequence[str], target: str) -> bool:
    """Whether a column parts the usable rows into a few runs, within which an input varies.

    A file's blocks and headings are no runs if its first input goes on through them, as on pages.
    """
    if not inputs or not (
        numbers_runs(table, name) if name in table.columns else name in table.texts
    ):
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
