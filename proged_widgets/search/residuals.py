"""What a draft's residuals show: an oscillation, or a peak.

A fit finds a frequency, or the place of a narrow peak, only from a start that is very close.
"""

from __future__ import annotations

import math

import numpy as np

from proged_widgets.algebra.postfix import encode
from proged_widgets.algebra.tree import Expr, apply, constant, variable
from proged_widgets.search.evidence import Evidence, values_of
from proged_widgets.search.motifs import motifs_of

ROWS = 400
MOST_ARGUMENTS = 12
FEWEST_CYCLES, STEP = 1.5, 0.2  # over an argument's range
CHANCE = 12.0  # a power that noise all but never reaches


def wave_in(draft: Expr, evidence: Evidence, function: str) -> Expr | None:
    """`function`(ω·u + φ) for the variable or motif u in which the residuals oscillate the most."""
    n = min(ROWS, evidence.n_searched)
    x, y = np.ascontiguousarray(evidence.x[:, :n]), evidence.y[:n]

    def values(expr: Expr) -> np.ndarray:
        return values_of(encode(expr, evidence.columns), x)[0]

    arguments = list(dict.fromkeys([*motifs_of([draft]), *map(variable, evidence.columns)]))
    with np.errstate(all="ignore"):
        residuals = (y - values(draft)) / evidence.sigma
        residuals = (residuals - residuals.mean()) / residuals.std()
        peaks = {u: _strongest(values(u), residuals) for u in arguments[:MOST_ARGUMENTS]}
    u = max(peaks, key=peaks.__getitem__)
    power, frequency, phase = peaks[u]
    if not power > min(CHANCE, n / 4):
        return None
    phase += math.pi / 2 * (function == "sin")
    return apply(function, apply("+", apply("*", constant(frequency), u), constant(phase)))


def centre_in(draft: Expr, evidence: Evidence, name: str) -> Expr:
    """A variable less its value at the row that the draft misses the most."""
    n = evidence.n_searched
    model = values_of(encode(draft, evidence.columns), evidence.x)[0]
    row = np.argmax(np.abs(evidence.y - model)[:n])
    return apply("-", variable(name), constant(evidence.x[evidence.columns.index(name), row]))


def _strongest(u: np.ndarray, signal: np.ndarray) -> tuple[float, float, float]:
    """The power, frequency and phase of the cosine of u that is most like the signal."""
    span, steps = np.ptp(u), int(min(len(u), len(np.unique(u))) / 2 / STEP)
    if not (0 < span < math.inf and np.isfinite(signal).all() and steps > FEWEST_CYCLES / STEP):
        return 0.0, 0.0, 0.0
    turn = np.exp(-2j * np.pi * STEP * (u - u.min()) / span)
    spectrum = np.cumprod(np.broadcast_to(turn, (min(steps, 500), len(u))), axis=0) @ signal
    at = int(np.argmax(np.abs(spectrum)))
    if (at + 1) * STEP < FEWEST_CYCLES:
        return 0.0, 0.0, 0.0
    frequency = 2 * math.pi * STEP * (at + 1) / span
    phase = math.remainder(np.angle(spectrum[at]) - frequency * u.min(), 2 * math.pi)
    return float(abs(spectrum[at]) ** 2 / len(u)), float(frequency), phase
