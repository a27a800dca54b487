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
