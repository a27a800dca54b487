"""Values that are kept, but may be no measurements: codes for "missing", and totals."""

import re

import numpy as np

from proged_widgets.data.limits import MIN_ROWS
from proged_widgets.data.table import SIDE_BY_SIDE

_RUN = re.compile(r"(?:run|trial|data set) ?#?\d+|latest", re.IGNORECASE)
_MISSING_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)


def suspicions(columns: dict[str, np.ndarray]) -> list[str]:
    """A note on each."""
    notes = [
        f"“{name}” holds {values.min():g}, far below its other values. If that marks a missing "
        "value, leave those cells blank."
        for name, values in columns.items()
        if _has_missing_code(values)
    ]
    notes += [
        f"“{b}” follows from “{a}” by a straight line, so the data cannot tell their parts apart."
        for a, b in _aligned(dict(list(columns.items())[:-1]))
    ]
    if len({_RUN.sub("", name) for name in columns}) < len(columns):
        notes.append(f"The names suggest runs side by side. {SIDE_BY_SIDE}")
    above = len(next(iter(columns.values()))) - 1
    return notes + [
        f"The last row is the {word} of the rows above. If it is no measurement, delete it."
        for word, divisor in (("sum", 1), ("mean", above))
        if above >= MIN_ROWS and all(_ends_in_sum(values, divisor) for values in columns.values())
    ]


def _aligned(inputs: dict[str, np.ndarray]) -> list[tuple[str, str]]:
    """The first few pairs of inputs that are linear in each other."""
    some = {
        name: x[:: 1 + len(x) // 1000] / np.abs(x).max(initial=1e-300) for name, x in inputs.items()
    }
    names = [name for name, x in some.items() if np.ptp(x)]
    if len(names) < 2:
        return []
    linear = np.triu(np.abs(np.corrcoef([some[name] for name in names])) > 1 - 1e-12, 1)
    return [(names[a], names[b]) for a, b in np.argwhere(linear)[:3]]


def _ends_in_sum(values: np.ndarray, divisor: int) -> bool:
    """Whether the last value is the sum of the others over this divisor."""
    with np.errstate(all="ignore"):
        return bool(np.isclose(values[:-1].sum() / divisor, values[-1], rtol=1e-6, atol=0))


def _has_missing_code(values: np.ndarray) -> bool:
    """Whether the least value is one that instruments write for "missing", and stands alone."""
    low = values.min()
    return (
        low in _MISSING_CODES and low / 3 < values.min(where=values > low, initial=np.inf) < np.inf
    )
