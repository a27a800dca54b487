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
    """The standard deviation, at any magnitude."""
    largest = float(np.abs(y).max())
    return largest * float(np.std(y / largest))


def last_place(y: np.ndarray) -> float:
    """The power of ten to which these values were rounded, or 0."""
    steps = 10.0 ** (math.floor(math.log10(np.abs(y).max() or 1)) - np.arange(9))
    return next((s for s in steps if np.abs(y / s - np.rint(y / s)).max() < 1e-6), 0.0)
