"""Gross errors: which rows may have one, and how probable it is that they do."""

from __future__ import annotations

import numpy as np

# These numbers are choices. The laboratory benchmark tests them on tables with outliers.
RATE = 0.5, 25.0  # the Beta prior of the share of outliers, whose mean is 2%
MOST = 0.2  # of the rows
STREAK = 10.0  # nats against three neighbours that are off the same way: a feature, not an accident
USUAL_COST = 8.0  # nats for one outlier, roughly
HEAVY_TAILS = 4.0  # a kurtosis that Gaussian noise, whose own is 3, seldom has
GAP = 4  # the factor by which the square of an outlier must exceed that of the next row
FEW = 3  # so many outliers need no gap, if the other rows are Gaussian
NEIGHBOURED = 3  # inputs, beyond which rows have no near neighbours
FAR = 2  # times the range of all other rows: how far beyond them a mistyped input lies
FEWEST_OTHERS = 5  # rows, from which their range says something
ORDINARY = 0.3  # of their range: how far beyond the other rows that row's target may lie
MISTYPED = 0.2  # the odds that such a row is an outlier


def far_inputs(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A mask of the rows that lie far from all others in some input, but have an ordinary target.

    Such a row pulls any fit toward itself, and so would not stand out by its residual. The last of
    some ever wider steps, as in 1, 10, 100, 1000, is not among them.
    """
    found = np.zeros(len(y), bool)
    for values in (*x, *-x) if len(y) > FEWEST_OTHERS else ():
        row = np.argmax(values)
        lowest, third, second = np.partition(values, [0, -3, -2])[[0, -3, -2]]
        span = second - lowest
        if values[row] - second > FAR * span and second - third < span / 2:
            others = np.delete(y, row)
            margin = ORDINARY * np.ptp(others)
            found[row] |= others.min() - margin < y[row] < others.max() + margin
    return found


def log_probabilities(
    z: np.ndarray, rows: np.ndarray, scale: float, x: np.ndarray, mistyped: np.ndarray
) -> np.ndarray:
    """The log density of the first 1, 2... of these rows being outliers with the residuals z.

    An outlier's error follows Cauchy's distribution, of this scale. If its input is `mistyped`, the
    law's value there says nothing about its target, which lies within that scale of the others.
    """
    before = np.arange(len(rows))
    odds = (RATE[0] + before) / (RATE[1] + len(z) - 1 - before)
    logs = np.log(odds * scale / np.pi) - 2 * np.log(np.hypot(scale, z[rows]))
    logs = np.where(mistyped[rows], np.log(MISTYPED / np.pi / scale), logs)
    return np.cumsum(logs - STREAK * streaks(z, rows, x))


def streaks(z: np.ndarray, rows: np.ndarray, x: np.ndarray) -> np.ndarray:
    """For each of these rows in turn, how many streaks it completes. A streak is three outliers of
    one sign that are neighbours along an input.
    """
    if len(rows) < 3 or len(x) > NEIGHBOURED:
        return np.zeros(len(rows))
    turn = np.full(len(z), len(rows))
    counts = np.zeros(len(rows) + 1)
    turn[rows] = np.arange(len(rows))
    for order in np.argsort(x, axis=1, kind="stable"):
        turns = turn[order]
        signs = np.sign(z[order])
        last = np.maximum(np.maximum(turns[:-2], turns[1:-1]), turns[2:])
        alike = np.abs(signs[:-2] + signs[1:-1] + signs[2:]) == 3
        counts += np.bincount(last[alike], minlength=len(counts))
    return counts[:-1]


@np.errstate(over="ignore")
def suspects(z: np.ndarray, trusted: np.ndarray, k: int) -> tuple[np.ndarray, ...]:
    """The rows that may be outliers, the worst first. Then, for setting aside the first 0, 1...
    of them: the sum of squares that is left, and whether they stand apart from the rest.

    The tail of a poor fit's residuals does not, since it shades into the others.
    """
    most = max(min(int(MOST * len(z)), (len(z) - k - 2) // 2, len(z) - trusted.sum() - 1), 0)
    order = np.argsort(np.where(trusted, 0, -np.abs(z)))
    sizes = z[order] ** 2
    squares, fourths = (np.cumsum(v[::-1])[::-1][: most + 1] for v in (sizes, sizes**2))
    gaussian = (len(z) - np.arange(most + 1)) * fourths <= HEAVY_TAILS * squares**2
    after_gap = np.append(True, sizes[:most] > GAP * sizes[1 : most + 1])
    counts = np.arange(1, most + 1)
    is_far = sizes[:most] * len(z) > GAP * squares[1:]
    is_far &= (counts <= FEW) | (
        sizes[counts // 2] > GAP * sizes[counts]
    )  # half of them well clear
    return order[:most], squares, after_gap | gaussian & np.append(True, is_far)
