"""What a draft's residuals show: an oscillation, or a peak.

A fit finds a frequency, or the place of a narrow peak, only from a start that is very close.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.arrange import multiply
from proged_widgets.algebra.tree import Expr, apply, constant, number, variable
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.noise.model import Noise
from proged_widgets.fitting.scales import shifted
from proged_widgets.search.strategies.guided.motifs import motifs_of

MONOMIALS, MOST_MOTIFS = 120, 12  # arguments that are tried
BINS, PADDING = 512, 8  # of the periodogram
SWEEPS, SWEPT_ROWS = 40, 100  # drifts of frequency that are tried, and the rows that it takes
FEWEST_CYCLES = 1.5  # over an argument's range
CHANCE = 15.0  # a power that noise all but never reaches


class Wave(NamedTuple):
    """A sine or cosine of ω·argument + φ."""

    expr: Expr
    argument: Expr


class Peak(NamedTuple):
    """A variable less the peak's place, the half-width at half height, and the height."""

    distance: Expr
    width: float
    height: float

    def curve(self, gaussian: bool) -> Expr:
        """The peak as a Gaussian or else a Lorentzian."""
        sharpness = (-math.log(2) if gaussian else 1) / self.width / self.width
        square = apply("*", constant(sharpness), apply("**", self.distance, number(2)))
        if gaussian:
            return apply("*", constant(self.height), apply("exp", square))
        return apply("/", constant(self.height), apply("+", number(1), square))


def wave_in(
    draft: Expr, likelihood: Likelihood, function: str, noise: Noise, random: np.random.Generator
) -> Wave | None:
    """The wave in the motif or monomial along which the residuals oscillate the most, if any."""
    kept = likelihood.measurements.inliers(noise)
    x = np.ascontiguousarray(likelihood.x[:, kept])
    y = likelihood.y[kept]
    n = kept.sum()
    names = [variable(name) for name in likelihood.columns]
    motifs = list(dict.fromkeys(motifs_of([draft])))[:MOST_MOTIFS]
    with np.errstate(all="ignore"):
        residuals = (y - likelihood.values(draft, x)) / likelihood.measurements.spread
        residuals = (residuals - residuals.mean()) / residuals.std()
        if not np.isfinite(residuals).all():
            return None
        peaks = {u: _strongest(likelihood.values(u, x), residuals) for u in motifs}
        alone = [_strongest(row, residuals) for row in x]
        peaks |= dict(zip(names, alone, strict=True))
        if products := _monomials(x, random):
            best, powers = max((_strongest(u, residuals), powers) for powers, u in products)
            peaks.setdefault(multiply(list(zip(names, powers, strict=True))), best)
        at = alone.index(max(alone))
        sweeps = _sweeps(x[at]) if n >= SWEPT_ROWS else ()
        best, k = max(((_strongest(u, residuals), k) for k, u in sweeps), default=(alone[at], 0))
        if best[0] > 1.5 * alone[at][0]:
            square = apply("*", constant(k), apply("**", names[at], number(2)))
            peaks[apply("+", names[at], square)] = best
    u = max(peaks, key=peaks.__getitem__)
    power, frequency, phase = peaks[u]
    if not power > min(CHANCE, n / 4):
        return None
    phase += math.pi / 2 * (function == "sin")
    if u.op == "var" and (origin := likelihood.scorer.origins.get(u.name)):
        u = shifted(u, {u.name: origin})
        phase = math.remainder(phase + frequency * origin, math.tau)
    inside = apply("+", apply("*", constant(frequency), u), constant(phase))
    return Wave(apply(function, inside), u)


def peak_in(draft: Expr, likelihood: Likelihood, name: str, noise: Noise) -> Peak:
    """The peak along a variable at which the draft misses the most."""
    kept = likelihood.measurements.inliers(noise)
    x = likelihood.by_name[name][kept]
    with np.errstate(all="ignore"):
        misses = (likelihood.y - likelihood.values(draft))[kept]
        top = np.argmax(np.abs(misses))
        distances = np.abs(x - x[top])[(misses / misses[top] < 0.5) & (x != x[top])]
    width = np.sort(distances)[:3].mean() if len(distances) else np.ptp(x)
    distance = apply("-", variable(name), constant(x[top]))
    return Peak(distance, float(width) or 1.0, float(misses[top]))


def _sweeps(x: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
    """Each k and x + k·x² for waves whose frequency drifts, by up to its mean to either side."""
    middle = (x.max() + x.min()) / 2
    span = np.ptp(x)
    for drift in np.linspace(-1, 1, SWEEPS) / span:
        yield (k := float(drift / (1 - 2 * drift * middle))), x + k * x * x


def _monomials(x: np.ndarray, random: np.random.Generator) -> list[tuple[list[int], np.ndarray]]:
    """The exponents and the values of some products and ratios of two to four variables."""
    n = len(x)
    sizes = random.choice((2, 3, 4), MONOMIALS, p=(0.4, 0.45, 0.15))
    used = random.random((MONOMIALS, n)).argsort(axis=1) < sizes[:, None]
    signs = np.where((x != 0).all(axis=1), random.choice((1, -1), (MONOMIALS, n), p=(0.6, 0.4)), 1)
    powers = np.unique(used * signs, axis=0)
    return [(p.tolist(), x[p > 0].prod(axis=0) / x[p < 0].prod(axis=0)) for p in powers]


def _strongest(u: np.ndarray, signal: np.ndarray) -> tuple[float, float, float]:
    """The power, frequency and phase of the cosine of u that is most like the signal."""
    low = u.min()
    span = np.ptp(u)
    if not 0 < span < math.inf:
        return 0.0, 0.0, 0.0
    bins = np.rint((u - low) * (BINS / span)).astype(int)
    most_cycles = min(np.count_nonzero(np.bincount(bins)) / 2, BINS / 5)
    spectrum = np.fft.rfft(np.bincount(bins, signal), PADDING * BINS)
    at = int(np.argmax(np.abs(spectrum[: int(most_cycles * PADDING) + 1])))
    if at < FEWEST_CYCLES * PADDING:
        return 0.0, 0.0, 0.0
    frequency = 2 * math.pi * at / PADDING / span
    phase = math.remainder(np.angle(spectrum[at]) - frequency * low, 2 * math.pi)
    return float(abs(spectrum[at]) ** 2 / len(u)), float(frequency), phase
