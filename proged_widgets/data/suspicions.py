"""Checks on the values of a dataset: constant columns, codes for "missing", totals and copies."""

import re

import numpy as np
import pandas as pd

from proged_widgets.data.limits import MIN_ROWS
from proged_widgets.data.table import SIDE_BY_SIDE, Notes, Numbers
from proged_widgets.errors import InputError

_RUN = re.compile(r"(?:run|trial|data set) ?#?\d+|latest", re.IGNORECASE)
# These are choices, not tuned.
_COMPARED_ROWS = 1000  # at most, on which inputs are compared
_LINEAR = 1 - 1e-12  # the correlation above which one input follows from another
_FAR_BELOW = 3  # A code for "missing" is over this many times as far below 0 as any other value.
_STRETCH = 5  # A block of this many rows that equals an earlier block counts as a copy.
_MISSING_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)


def copied_rows(table: np.ndarray) -> np.ndarray:
    """Which rows of a table [row, column] are copies, and so no new measurements.

    Replicates can agree by chance. So a row is a copy only if every row of the table is repeated
    as often, or if it is part of a stretch of rows that repeats an earlier stretch.
    """
    if any(len(np.unique(column)) == len(column) for column in table.T):  # the usual, quick case
        return np.zeros(len(table), bool)
    hashes = pd.util.hash_pandas_object(pd.DataFrame(table), index=False)
    contents = pd.factorize(hashes)[0]  # Equal rows get one number, in the order of the table.
    turn = hashes.groupby(contents).cumcount().to_numpy()
    if (times := np.gcd.reduce(np.bincount(contents))) > 1:
        return turn % times > 0
    goes_on = np.append(False, (np.diff(contents) == 1) & (turn[:-1] > 0)) & (turn > 0)
    stretches = np.cumsum(~goes_on)
    return np.bincount(stretches)[stretches] >= _STRETCH


def suspicions(columns: Numbers) -> Notes:
    """Notes on values that are kept but may be no measurements. The last column is the target.

    Data in which the target or every input is constant are refused.
    """
    *inputs, target = columns
    fixed = [name for name, values in columns.items() if values.min() == values.max()]
    if target in fixed:
        raise InputError(
            f"The target “{target}” is constant: it is {columns[target][0]:g} in every row, so "
            "there is nothing to explain. Choose a column that varies."
        )
    if fixed == inputs:
        raise InputError(
            f"Every input is constant, so none can explain “{target}”. Choose one that varies."
        )
    notes = [
        f"“{name}” is {columns[name][0]:g} in every row, so it acts as a constant."
        for name in fixed
    ]
    for name, values in columns.items():
        low = values.min()
        if (
            low in _MISSING_CODES
            and name not in fixed
            and low / _FAR_BELOW < values[values > low].min()
        ):
            notes.append(
                f"“{name}” holds {low:g}, far below its other values. If that marks a missing "
                "value, leave those cells blank."
            )
    above = len(columns[target]) - 1  # the number of rows above the last
    step = 1 + len(columns[target]) // _COMPARED_ROWS
    some = {name: columns[name][::step] / abs(columns[name]).max(initial=1e-300) for name in inputs}
    names = [name for name in inputs if np.ptp(some[name])]
    if len(names) > 1:
        is_linear = abs(np.corrcoef([some[name] for name in names])) > _LINEAR
        notes += [
            f"“{names[b]}” follows from “{names[a]}” by a straight line, so the data cannot tell "
            "their parts apart."
            for a, b in np.argwhere(np.triu(is_linear, 1))[:3]
        ]
    if len({_RUN.sub("", name) for name in columns}) < len(columns):
        notes.append(f"The names suggest runs side by side. {SIDE_BY_SIDE}")
    with np.errstate(all="ignore"):
        sums, last = np.transpose([(values[:-1].sum(), values[-1]) for values in columns.values()])
        return notes + [
            f"The last row is the {word} of the rows above. If it is no measurement, delete it."
            for word, total in (("sum", sums), ("mean", sums / above))
            if above >= MIN_ROWS and np.allclose(total, last, rtol=1e-6, atol=0)
        ]
