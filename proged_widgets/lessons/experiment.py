"""The simulated experiment of lesson 8: an enzyme's rate against its substrate's concentration."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real

import numpy as np
import pandas as pd

from proged_widgets.errors import InputError

FASTEST, HALF_SATURATION, NOISE = 47.3, 2.9, 0.15
RANGE = (0.1, 40.0)


def measure(concentrations: Iterable[float]) -> pd.DataFrame:
    """The rates `v` measured at these concentrations `S`. The same list gives the same readings."""
    given = list(concentrations) if isinstance(concentrations, Iterable) else [concentrations]
    if not all(isinstance(s, Real) and RANGE[0] <= float(s) <= RANGE[1] for s in given):
        raise InputError(
            f"The apparatus takes concentrations from {RANGE[0]:g} to {RANGE[1]:g}. "
            "Give a list of such numbers."
        )
    s = np.array(given, float)
    random = np.random.default_rng(np.rint(1000 * s).astype(int).tolist())
    rate = FASTEST * s / (s + HALF_SATURATION) + NOISE * random.standard_normal(len(s))
    return pd.DataFrame({"S": s, "v": rate.round(2)})
