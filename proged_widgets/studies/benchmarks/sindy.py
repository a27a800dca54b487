"""PySINDy on the same trajectories, with its settings chosen from the noisy data alone."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.signal import savgol_filter

from proged_widgets.algebra.arrange import add
from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.tree import apply, constant, number
from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.dynamics.systems.solving import solution
from proged_widgets.studies.benchmarks.dynamics import Rates

WINDOWS = (0, 11, 21, 41)  # of its Savitzky-Golay smoother; 0 for sixth-order differences alone
LIBRARIES = ((2, False), (3, False), (1, False), (1, True), (2, True))  # degree, and sin and cos
THRESHOLDS = (0.1, 0.01, 0.3, 0.03, 0.001, 1.0)


def sindy(data: Trajectories, seconds: float, seed: int) -> tuple[Rates, float]:
    """Of the models that the time allows, the one whose simulation has the least BIC."""
    ends = time.perf_counter() + seconds
    best = Rates()
    least = math.inf
    sizes = np.abs(data.X).max(axis=0)
    for rates, start, terms in _models(data):
        with np.errstate(all="ignore"):
            path = solution(rates, {}, start, data.t, sizes, 1e-6, 300)
            misfit = np.log(np.mean((path - data.X) ** 2, axis=0)).sum()
        if (bic := len(data) * misfit + terms * math.log(data.X.size)) < least:
            best = rates
            least = bic
        if time.perf_counter() > ends:
            break
    return best, 0.0


def _models(data: Trajectories) -> Iterator[tuple[Rates, np.ndarray, int]]:
    """Each distinct model, with the start that its smoother gives and its number of terms."""
    import pysindy as ps

    seen = set()
    for (degree, has_waves), threshold, window in product(LIBRARIES, THRESHOLDS, WINDOWS):
        library = ps.PolynomialLibrary(degree)
        library = library + ps.FourierLibrary(1) if has_waves else library
        smoothing = {"window_length": window, "polyorder": 3, "axis": 0}
        slopes = (
            ps.SmoothedFiniteDifference(smoother_kws=smoothing)
            if window
            else ps.FiniteDifference(order=6)
        )
        model = ps.SINDy(ps.STLSQ(threshold, alpha=1e-5), library, slopes)
        with warnings.catch_warnings(action="ignore"):
            model.fit(data.X, t=data.t)
        weights = model.coefficients()
        if (key := (degree, has_waves, window, (weights != 0).tobytes())) not in seen:
            seen.add(key)
            names = (
                name.replace("(1 ", "(").replace(" ", "*") for name in model.get_feature_names()
            )
            terms = [parse_formula(name, data.states) for name in names]
            sums = (
                [apply("*", constant(c), one) for c, one in zip(row, terms, strict=True) if c]
                for row in weights
            )
            rates = {
                state: add(own or [number(0)]) for state, own in zip(data.states, sums, strict=True)
            }
            start = (savgol_filter(data.X, **smoothing) if window else data.X)[0]
            yield rates, start, int(np.count_nonzero(weights))
