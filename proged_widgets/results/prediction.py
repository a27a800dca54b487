"""The law's value at new inputs, averaged over the rivals, and where to measure next.

The *rivals* are the leading equations of a run. The part of the posterior that they leave belongs
to the laws that were not found, which count as one more rival.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from proged_widgets.algebra.tree import variables
from proged_widgets.data.new_rows import leaves_of
from proged_widgets.errors import InputError
from proged_widgets.fitting.equation import Equation, FittedFormula
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.noise.kinds import BY_GROUP
from proged_widgets.fitting.noise.smooth import polynomials
from proged_widgets.fitting.solver import lengths
from proged_widgets.fitting.uncertainty import with_slopes
from proged_widgets.grammar.limits import whole_number
from proged_widgets.loading import library

Columns = Mapping[str, np.ndarray]

# These numbers are choices, with no measurement on record.
RIVALS, NEGLIGIBLE = 12, 1e-3  # the most rivals, and the least share of one beside the leader's
REACH = 0.5  # of an input's range, by which a new measurement may lie beyond the data
PLACES = 1024  # among which new measurements are chosen
DECADES = 30  # the ratio of a range's ends, above which places are also spread in logarithms
# A law not found differs by about this share of the spread, and by this much less for each degree.
CORRECTION, FADING = 0.3, 0.25
MOST_TERMS = 40  # of that difference, which is a polynomial
BATCH = 20_000  # rows that are predicted at once


class Forecasts(NamedTuple):
    """A mixture of Student's t distributions for the law's value at each of some inputs.

    The arrays have a row for each rival, a last one for the laws not found, and a column for each
    input.
    """

    weight: np.ndarray  # 0 where a rival is undefined
    centre: np.ndarray
    width: np.ndarray
    freedom: np.ndarray

    def quantile(self, p: float) -> np.ndarray:
        """At each input, the value below which the law lies with the probability p.

        It is found by bisection, on a scale that is logarithmic far from the likeliest rival.
        """
        lead = np.argmax(self.weight, axis=0), np.arange(self.weight.shape[1])
        centre = self.centre[lead]
        width = np.maximum(self.width[lead], 1e-15 * np.abs(centre) + 1e-300)
        special = library("scipy.special")
        quantiles = self.centre + self.width * special.stdtrit(self.freedom, p)
        own = np.arcsinh((quantiles - centre) / width)
        own = np.where(self.weight > 0, own, 0.0).clip(-600, 600)
        low = own.min(axis=0)
        high = own.max(axis=0)
        total = self.weight.sum(axis=0)
        for _ in range(25):
            middle = (low + high) / 2
            value = centre + width * np.sinh(middle)
            t = (value - self.centre) / np.maximum(self.width, 1e-300)
            is_below = (self.weight * special.stdtr(self.freedom, t)).sum(axis=0) < p * total
            low = np.where(is_below, middle, low)
            high = np.where(is_below, high, middle)
        return np.where(total > 0, value, np.nan)


class Rivals:
    """The leading equations of a run with their shares, and what they predict together."""

    def __init__(self, board: list[tuple[Equation, float]], likelihood: Likelihood) -> None:
        if not board:
            raise InputError("No equation has been found to predict with. Search for longer.")
        self.shares = {
            equation.internal: share
            for equation, share in board
            if share >= NEGLIGIBLE * board[0][1]
        }
        self.best = board[0][0].internal
        self.likelihood = likelihood
        self.data = likelihood.data
        self.rows = rows = likelihood.measurements
        self.noise = rows.noises[self.best.uncertainty.noise.kind]
        self.level = max(self.best.uncertainty.level, rows.floor)

    @np.errstate(all="ignore")
    def band(self, table: object, level: float) -> pd.DataFrame:
        """A table with the columns mean, low and high for each row of a table of inputs. The law's
        value lies between low and high with the probability `level`. The mean averages the rivals'
        predictions by their shares, each clipped to that interval.
        """
        needed = [name for rival in self.shares for name in variables(rival.formula)]
        if self.noise.name == BY_GROUP:
            needed.append(str(self.data.group))
        columns = leaves_of(table, self.best.data, needed)
        if not (isinstance(level, Real) and 0 < level < 1):
            raise InputError(
                f"level is {level!r:.30}. Give a probability between 0 and 1, such as 0.9."
            )
        parts = []
        for first in range(0, max(len(columns[self.data.inputs[0]]), 1), BATCH):
            said = self._forecasts({name: x[first : first + BATCH] for name, x in columns.items()})
            low, high = (said.quantile((1 + side * float(level)) / 2) for side in (-1, 1))
            # Clipping keeps a pole of one rival from carrying the mean out of the band.
            total = (said.weight * said.centre.clip(low, high)).sum(axis=0)
            parts.append([total / said.weight.sum(axis=0), low, high])
        index = table.index if isinstance(table, pd.DataFrame) else None
        return pd.DataFrame(np.hstack(parts).T, index, ["mean", "low", "high"])

    @np.errstate(all="ignore")
    def most_telling(self, n: int, within: object) -> pd.DataFrame:
        """The n inputs at which the rivals differ most, compared with the noise.

        Each is chosen away from the earlier ones, for the pairs of rivals that those leave open.
        """
        n = whole_number("The number of measurements", n, 1, 100)
        data = self.data
        places = _places(_ranges(data.internal.columns, within))
        groups = np.arange(PLACES) // 2 % self.rows.group_count
        said = self._forecasts(dict(zip(data.internal.leaves, [*places, groups], strict=False)))
        noise = self.noise
        error = self.level * (
            noise.unit_at(said.centre[0]) if noise.grows else np.median(noise.unit)
        )
        doubt = (said.width / error) ** 2
        # A gap between two rivals tells nothing as far as their constants can still absorb it.
        gaps = ((said.centre[:, None] - said.centre) / error) ** 2 / (1 + doubt[:, None] + doubt)
        # The laws not found differ from the best only by what is unknown about them.
        gaps[0, -1] = gaps[-1, 0] = doubt[-1]
        gaps = np.where(said.weight[0] > 0, np.nan_to_num(gaps), 0)
        open_pairs = (said.weight[:, None] + 1e-9) * said.weight
        scaled = places / (np.ptp(places, axis=1, keepdims=True) + 1e-300)
        chosen = []
        apart = np.ones(PLACES)
        for _ in range(n):
            at = np.argmax(((open_pairs * np.log1p(gaps)).sum(axis=(0, 1)) + 1e-30) * apart)
            chosen.append(at)
            open_pairs = open_pairs / np.sqrt(1 + np.minimum(gaps[:, :, [at]], 100))
            distance = np.abs(scaled - scaled[:, [at]]).max(axis=0)
            apart *= np.minimum(distance * 2 * max(n, 5), 1)
        found = pd.DataFrame(places[:, chosen].T, columns=data.inputs)
        if data.group:
            found.insert(0, data.group, [self.best.group_labels[at] for at in groups[chosen]])
        return found

    def _forecasts(self, columns: Columns) -> Forecasts:
        """What each rival equation predicts on these rows: its weight, centre, width and degrees of
        freedom. A last entry stands for the laws that were not found.
        """
        said = [_with_moves(rival, columns) for rival in self.shares]
        centre = np.array([values for values, _ in [*said, said[0]]])
        width = np.array([*(lengths(moves) for _, moves in said), self._unknown_width(columns)])
        shares = [*self.shares.values(), max(1 - sum(self.shares.values()), 0.0)]
        freedom = np.clip([one.uncertainty.freedom for one in [*self.shares, self.best]], 1, 1e6)
        is_defined = np.isfinite(centre) & np.isfinite(width)
        parts = (np.where(is_defined, part, 0.0) for part in (np.c_[shares], centre, width))
        return Forecasts._make([*parts, freedom[:, None]])

    def _unknown_width(self, columns: Columns) -> np.ndarray:
        """How far a law that was not found may lie from the best equation at these inputs.

        It is taken to be the best one plus any smooth correction that the data allow. This is a
        linear regression of the residuals on `_changes`, with a standard normal prior.
        """
        rows = self.rows
        known = self.best.uncertainty
        values, seen = self._changes(self.likelihood.by_name)
        level = self.level * math.sqrt(rows.n / (known.independent_rows or rows.n))
        weight = (
            rows.inliers(self.likelihood.noise_of(known.noise)) / self.noise.unit_at(values) / level
        )
        left, strengths, right = np.linalg.svd(
            np.vstack([np.nan_to_num(seen * weight[:, None]), np.eye(seen.shape[1])]), False
        )
        spread = self._changes(columns)[1] @ right.T / strengths
        pull = left[: rows.n].T @ np.nan_to_num((rows.y - values) * weight)
        return np.hypot(spread @ pull, lengths(spread))

    def _changes(self, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
        """The best equation's values at these inputs, and the ways (columns) in which another law
        may differ from it: by very different constants, and by the terms of a polynomial."""
        values, moves = _with_moves(self.best, columns)
        x = np.array([columns[name] for name in self.data.inputs])
        seen = self.rows.x
        low = seen.min(axis=1, keepdims=True)
        span = np.ptp(seen, axis=1, keepdims=True)
        # Far from the data a correction grows in proportion, and not as its highest power.
        near = x.clip(low - REACH * span, low + (1 + REACH) * span)
        growth = 1 + 4 * (np.abs(x - near) / (span + 1e-300)).max(axis=0, initial=0)
        size = self.noise.size_of_law(values, columns.get(str(self.data.group), 0)) * CORRECTION
        terms = polynomials(near, seen, min(math.comb(len(x) + 3, 3) + 1, MOST_TERMS), FADING)
        return values, np.hstack([100 * moves, terms * (size * growth)[:, None]])


def _with_moves(rival: FittedFormula, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """An equation's values, and how they move as its constants change by one standard error in
    each independent direction (columns)."""
    values, slopes = with_slopes(rival.formula, columns)
    return values, slopes @ rival.uncertainty.root


def _ranges(columns: Columns, within: object) -> np.ndarray:
    """The lowest and the highest value (rows) that a new measurement may have for each input.

    `within` is the user's mapping from some inputs to their ranges. The others get their `reach`.
    """
    ranges = {name: reach(x) for name, x in columns.items()}
    if not isinstance(within, Mapping | None):
        raise InputError('within is not a dict. Give ranges by input, as in {"x": (0, 10)}.')
    for name, given in (within or {}).items():
        if name not in ranges:
            raise InputError(f"within: “{name}” is not an input. Choose from {', '.join(ranges)}.")
        is_pair = isinstance(given, tuple | list) and len(given) == 2
        is_real = is_pair and all(isinstance(end, Real) for end in given)
        if not (is_real and -1e300 < given[0] <= given[1] < 1e300):
            raise InputError(f"The range of “{name}” is {given!r:.40}. Give it as (low, high).")
        ranges[name] = given
    return np.array([*ranges.values()], float).T


def _places(ranges: np.ndarray) -> np.ndarray:
    """Values of each input (rows), spread over its range and its ends, with few digits."""
    low, high = ranges[:, :, None]
    shares = np.random.default_rng(0).uniform(-0.05, 1.05, (len(low), PLACES)).clip(0, 1)
    places = low + shares * (high - low)
    is_wide = (low > 0) & (high > DECADES * low)
    places[:, ::2] = np.where(is_wide, low * (high / low) ** shares, places)[:, ::2]
    steps = 10.0 ** (np.floor(np.log10(np.where(is_wide, places, high - low))) - 2)
    rounded = np.where(high > low, np.rint(places / steps) * steps, places).clip(low, high)
    return np.char.mod("%.14g", rounded).astype(float)


def reach(x: np.ndarray) -> tuple[float, float]:
    """The range of an input, widened on both sides. It does not cross zero unless the values do,
    since lengths and times cannot be negative."""
    low = x.min()
    high = x.max()
    margin = REACH * (high - low)
    below = min(margin, low / 2) if low >= 0 else margin
    above = min(margin, -high / 2) if high <= 0 else margin
    return low - below, high + above
