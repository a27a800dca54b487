"""The paper's measure of error, ReRMSE, and what follows from it alone."""

import math

import numpy as np

EXACT = 1e-9  # the paper's threshold of success, and the floor under every error in a score


def rermse(model: np.ndarray, y: np.ndarray) -> float:
    """The root mean squared error, relative to the target's standard deviation."""
    with np.errstate(all="ignore"):
        return rms((model - y) / deviation(y))


def rms(values: np.ndarray) -> float:
    """The root mean square, infinite if a value is undefined."""
    with np.errstate(all="ignore"):
        mean = float(values @ values) / len(values)
    return math.sqrt(mean) if mean < math.inf else math.inf


def deviation(y: np.ndarray) -> float:
    """The standard deviation of y, computed so that very large or small values do not overflow."""
    largest = float(np.abs(y).max())
    return largest * float(np.std(y / largest))


def last_place(y: np.ndarray) -> float:
    """The largest power of ten of which all these values are multiples: 0.01 for 1.25 and 3.1. It
    is 0 if they do not seem rounded.
    """
    steps = 10.0 ** (math.floor(math.log10(np.abs(y).max() or 1)) - np.arange(9))
    return next((s for s in steps if np.abs(y / s - np.rint(y / s)).max() < 1e-6), 0.0)
