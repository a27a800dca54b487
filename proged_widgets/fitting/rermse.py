"""The paper's measure of error, ReRMSE, and what follows from it alone."""

import math

import numpy as np

EXACT = 1e-9  # the paper's threshold of success, and the floor under every error in a score


def rermse(model: np.ndarray, y: np.ndarray) -> float:
    """The root mean squared error, relative to the target's standard deviation."""
    with np.errstate(all="ignore"):
        return rms((model - y) / deviation(y))


def same_function(a: np.ndarray, b: np.ndarray, y: np.ndarray) -> bool:
    """Whether two equations' values are one function's: the same error, and next to no gap."""
    error, other = max(rermse(a, y), EXACT), max(rermse(b, y), EXACT)
    with np.errstate(all="ignore"):
        gap = rms((a - b) / deviation(y))
    return math.isclose(error, other, rel_tol=1e-6) and gap <= 2 * max(1e-3 * error, EXACT)


def rms(values: np.ndarray) -> float:
    """The root mean square, infinite if a value is undefined."""
    with np.errstate(all="ignore"):
        mean = float(values @ values) / len(values)
    return math.sqrt(mean) if mean < math.inf else math.inf


def deviation(y: np.ndarray) -> float:
    """The standard deviation, at any magnitude."""
    largest = float(np.abs(y).max())
    return largest * float(np.std(y / largest))
