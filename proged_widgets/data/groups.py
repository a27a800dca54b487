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
    if not _RUN_NAME.fullmatch(name) or not np.isfinite(values).all() or (values % 1).any():
        return False
    return _are_runs(pd.factorize(values)[0])


def _are_runs(codes: np.ndarray) -> bool:
    if codes.min(initial=0) < 0 or not 1 < len(counts := np.bincount(codes)) <= MOST_INFERRED:
        return False
    return bool(counts.min() > 1 and counts.mean() >= MIN_ROWS)


def marks_runs(table: Table, name: str, inputs: Sequence[str]) -> bool:
    """Whether a column parts the rows into a few runs, within which an input varies.

    A file's blocks are no runs if its first input goes on through them, as on pages.
    """
    is_numeric = name in table.columns and is_run_number(name, table.columns[name])
    if name in table.columns and not is_numeric or not (is_numeric or name in table.texts):
        return False
    codes = labels_of(table, name).codes
    if not inputs or not _are_runs(codes):
        return False
    steps = np.diff(table.columns[inputs[0]])
    if name in table.roles and not ((steps < 0).any() and (steps > 0).any()):
        return False
    frame = pd.DataFrame({at: table.columns[one] for at, one in enumerate(inputs)}, copy=False)
    runs = frame.groupby(codes)
    return bool((runs.max() > runs.min()).mean().max() > 0.5)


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
