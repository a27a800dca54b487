"""The law's value at new inputs, averaged over the rivals, and where to measure next."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from proged_widgets.algebra.families import choose
from proged_widgets.errors import InputError
from proged_widgets.fitting.equation import Equation
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.noise.model import BY_GROUP, GROWING, RELATIVE
from proged_widgets.fitting.noise.smooth import polynomials
from proged_widgets.fitting.polish import lengths
from proged_widgets.fitting.uncertainty import with_slopes

Rivals = list[tuple[Equation, float]]  # with their shares, the most probable first
Columns = Mapping[str, np.ndarray]

REACH = 0.5  # of an input's range, by which a new measurement may lie beyond the data
PLACES = 1024  # among which new measurements are chosen
# A law not found differs by about this share of the spread, and by this much less for each degree.
CORRECTION, FADING = 0.3, 0.25
BATCH = 20_000  # rows


class Forecasts(NamedTuple):
    """For each rival (rows), and last for the laws not found: a Student's t at each input."""

    weight: np.ndarray  # 0 where a rival is undefined
    centre: np.ndarray
    width: np.ndarray
    freedom: np.ndarray


def forecasts(rivals: Rivals, likelihood: Likelihood, columns: Columns) -> Forecasts:
    """What each rival says, given the uncertainty of its constants."""
    said = []
    with np.errstate(all="ignore"):
        for equation, _ in rivals:
            values, slopes = with_slopes(equation.internal.formula, columns)
            said.append((values, lengths(slopes @ equation.internal.uncertainty.root)))
        said.append(_not_found(rivals[0][0], likelihood, columns))
    centre, width = map(np.array, zip(*said, strict=True))
    shares = [share for _, share in rivals]
    defined = np.isfinite(centre) & np.isfinite(width)
    weight = np.array([*shares, max(1 - sum(shares), 0.0)])[:, None] * defined
    freedom = [
        max(equation.internal.uncertainty.freedom, 1) for equation, _ in [*rivals, rivals[0]]
    ]
    centre = np.where(defined, centre, 0.0)
    width = np.where(defined, width, 0.0)
    return Forecasts(weight, centre, width, np.minimum(freedom, 1e6)[:, None])


def _not_found(
    best: Equation, likelihood: Likelihood, columns: Columns
) -> tuple[np.ndarray, np.ndarray]:
    """A law not found is like the best one, plus any smooth correction that the data allow."""
    rows = likelihood.measurements
    known = best.internal.uncertainty
    noise = likelihood.noise_of(known.noise)
    x = np.array([columns[n] for n in likelihood.columns])
    terms = min(math.comb(len(x) + 3, 3) + 1, 40)
    low = rows.x.min(axis=1, keepdims=True)
    span = np.ptp(rows.x, axis=1, keepdims=True)

    def basis(at: Columns, x: np.ndarray) -> tuple[np.ndarray, ...]:
        """The values, how the constants move them by standard errors, and the corrections."""
        values, slopes = with_slopes(best.internal.formula, at)
        size = np.abs(values) if noise.kind == RELATIVE else np.full(len(values), rows.spread)
        if noise.kind == BY_GROUP:
            firsts = np.unique(rows.groups, return_index=True)[1]
            size = choose(at[str(likelihood.data.group)], *rows.units[BY_GROUP][firsts])
        # Far from the data a correction grows in proportion, and not as its highest power.
        near = x.clip(low - REACH * span, low + (1 + REACH) * span)
        size = (
            size
            * CORRECTION
            * (1 + 4 * (np.abs(x - near) / (span + 1e-300)).max(axis=0, initial=0))
        )
        corrections = polynomials(near, rows.x, terms, FADING) * size[:, None]
        return values, np.hstack([slopes @ known.root * 100, corrections])

    model, seen = basis(likelihood.by_name, rows.x)
    unit = rows.unit_at(noise.kind, model)
    level = max(known.level, rows.floor) * math.sqrt(rows.n / (known.independent_rows or rows.n))
    weight = rows.inliers(noise) / unit / level
    left, strengths, right = np.linalg.svd(
        np.vstack([np.nan_to_num(seen * weight[:, None]), np.eye(seen.shape[1])]), False
    )
    values, new = basis(columns, x)
    spread = new @ right.T / strengths
    pull = left[: rows.n].T @ np.nan_to_num((rows.y - model) * weight)
    return values, np.hypot(spread @ pull, lengths(spread))


def band(rivals: Rivals, likelihood: Likelihood, columns: Columns, level: Any) -> pd.DataFrame:
    """The mean, and the interval that holds the law's value with this probability."""
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise InputError(
            f"level is {level!r:.30}. Give a probability between 0 and 1, such as 0.9."
        )
    parts = []
    n = len(columns[likelihood.columns[0]])
    for first in range(0, max(n, 1), BATCH):
        some = {name: values[first : first + BATCH] for name, values in columns.items()}
        said = forecasts(rivals, likelihood, some)
        with np.errstate(all="ignore"):
            said = said._replace(weight=said.weight / said.weight.sum(axis=0))
            low, high = (_quantile(said, (1 + side * float(level)) / 2) for side in (-1, 1))
            # One rival's pole is not to carry the mean out of the band.
            parts.append([(said.weight * said.centre.clip(low, high)).sum(axis=0), low, high])
    return pd.DataFrame(np.hstack(parts).T, columns=["mean", "low", "high"])


def _quantile(said: Forecasts, p: float) -> np.ndarray:
    """Of the mixture, by bisection on a scale that is logarithmic far from the likeliest rival."""
    lead = np.argmax(said.weight, axis=0)[None]
    centre, width = (np.take_along_axis(a, lead, 0)[0] for a in (said.centre, said.width))
    width = np.maximum(width, 1e-15 * np.abs(centre) + 1e-300)
    own = np.arcsinh((said.centre + said.width * stdtrit(said.freedom, p) - centre) / width)
    own = np.where(said.weight > 0, own, 0.0).clip(-600, 600)
    low = own.min(axis=0)
    high = own.max(axis=0)
    for _ in range(24):
        middle = (low + high) / 2
        t = (centre + width * np.sinh(middle) - said.centre) / np.maximum(said.width, 1e-300)
        below = (said.weight * stdtr(said.freedom, t)).sum(axis=0) < p
        low = np.where(below, middle, low)
        high = np.where(below, high, middle)
    return np.where(said.weight.sum(axis=0) > 0, centre + width * np.sinh((low + high) / 2), np.nan)


def most_telling(rivals: Rivals, likelihood: Likelihood, n: int, within: Any) -> pd.DataFrame:
    """Inputs at which the rivals differ most beside the noise, each for pairs not yet parted."""
    places = _places(likelihood, within)
    data = likelihood.data
    groups = np.arange(PLACES) // 2 % likelihood.measurements.group_count
    columns = dict(zip(data.internal.leaves, [*places, groups], strict=False))
    said = forecasts(rivals, likelihood, columns)
    noise = _noise_at(rivals[0][0], likelihood, said.centre[0])
    with np.errstate(all="ignore"):
        gaps = ((said.centre[:, None] - said.centre) / noise) ** 2
        doubt = (said.width / noise) ** 2
        # A gap tells nothing that the rivals' constants can still absorb. It is just that freedom
        # which a measurement takes from the laws not found.
        gaps = gaps / (1 + doubt[:, None] + doubt)
        gaps[0, -1] = gaps[-1, 0] = doubt[-1]
    gaps = np.nan_to_num(gaps) * (said.weight[0] > 0)
    open_pairs = (said.weight[:, None] + 1e-9) * said.weight
    spans = np.ptp(places, axis=1, keepdims=True) + 1e-300
    chosen = []
    far = np.ones(places.shape[1])
    for _ in range(n):
        chosen.append(
            at := np.argmax(((open_pairs * np.log1p(gaps)).sum(axis=(0, 1)) + 1e-30) * far)
        )
        open_pairs = open_pairs / np.sqrt(1 + np.minimum(gaps[:, :, [at]], 100))
        distance = np.abs((places - places[:, [at]]) / spans).max(axis=0)
        far *= np.minimum(distance * 2 * max(n, 5), 1)
    found = pd.DataFrame(places[:, chosen].T, columns=list(likelihood.columns))
    if data.internal.groups:
        found.insert(0, data.group, [data.internal.groups.names[group] for group in groups[chosen]])
    return found


def _noise_at(best: Equation, likelihood: Likelihood, values: np.ndarray) -> np.ndarray | float:
    """The error to be expected of new measurements of these values."""
    rows = likelihood.measurements
    kind = best.internal.uncertainty.noise.kind
    unit = rows.unit_at(kind, values) if kind in GROWING else np.median(rows.units[kind])
    return max(best.internal.uncertainty.level, rows.floor) * unit


def _places(likelihood: Likelihood, within: Any) -> np.ndarray:
    """Inputs (rows) spread over their ranges, the corners too, in as few digits as will do."""
    ranges = {name: reach(x) for name, x in likelihood.data.internal.columns.items()}
    if not isinstance(within, Mapping | None):
        raise InputError('within is no mapping. Give ranges by input, as {"x": (0, 10)}.')
    for name, given in (within or {}).items():
        if name not in ranges:
            raise InputError(f"within names “{name}”, no input. Choose from {', '.join(ranges)}.")
        ends = tuple(given) if isinstance(given, tuple | list) else ()
        is_pair = len(ends) == 2 and all(
            isinstance(e, Real) and abs(float(e)) < 1e300 for e in ends
        )
        if not is_pair or ends[0] > ends[1]:
            raise InputError(f"The range of “{name}” is {given!r:.40}. Give it as (low, high).")
        ranges[name] = ends
    low, high = np.array(list(ranges.values()), float).T[:, :, None]
    shares = np.random.default_rng(0).uniform(-0.05, 1.05, (len(ranges), PLACES)).clip(0, 1)
    places = low + shares * (high - low)
    wide = (low > 0) & (high > 30 * low)
    with np.errstate(all="ignore"):  # over decades, half of the places are spread in logs
        places[:, ::2] = np.where(wide, low * (high / low) ** shares, places)[:, ::2]
        steps = 10.0 ** (np.floor(np.log10(np.where(wide, places, high - low))) - 2)
        rounded = np.where(high > low, np.rint(places / steps) * steps, places).clip(low, high)
    return np.char.mod("%.14g", rounded).astype(float)


def reach(x: np.ndarray) -> tuple[float, float]:
    """An input's range, widened but not across zero: lengths and times have no other side."""
    low = x.min() - REACH * np.ptp(x)
    high = x.max() + REACH * np.ptp(x)
    return max(low, x.min() / 2) if x.min() >= 0 else low, min(
        high, x.max() / 2
    ) if x.max() <= 0 else high
