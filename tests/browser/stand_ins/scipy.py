"""Stands in for SciPy in the test of the site. Any name can be imported, and two can be called."""

import math
import sys
from types import ModuleType

import numpy as np


class _Part(ModuleType):
    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)

        def refuse(*arguments, **named):
            raise NotImplementedError(f"The stand-in for SciPy has no {name}.")

        return type(name, (Exception,), {"__new__": refuse})


def _hermite(ends, values, slopes):
    """The cubic with these values and slopes at 0 and 1."""
    assert ends == [0, 1]
    to_powers = np.linalg.inv([[1, 0, 0, 0], [1, 1, 1, 1], [0, 1, 0, 0], [0, 1, 2, 3]])
    return lambda at: np.vander(at, 4, increasing=True) @ to_powers @ np.vstack([values, slopes])


__path__ = []
for part in ("fft", "integrate", "interpolate", "linalg", "linalg.lapack", "ndimage", "special"):
    sys.modules[f"scipy.{part}"] = _Part(part)
sys.modules["scipy.special"].gammaln = np.vectorize(math.lgamma, otypes=[float])
sys.modules["scipy.interpolate"].CubicHermiteSpline = _hermite
