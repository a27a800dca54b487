"""What the lessons show: two simulated experiments, and the paper's algorithms."""

from __future__ import annotations

from collections.abc import Iterable
from inspect import getsource
from numbers import Real
from pkgutil import resolve_name

import numpy as np
import pandas as pd
from IPython.display import Code

from proged_widgets.data.collections.students import seed_of, varied
from proged_widgets.errors import InputError
from proged_widgets.loading import library

# The enzyme of lesson 8, whose rate levels off as its substrate's concentration grows.
FASTEST, HALF_SATURATION, NOISE = 47.3, 2.9, 0.15
LEAST, MOST = 0.1, 40.0  # concentrations
_GRAVITIES = 1.62, 3.71, 8.87, 9.81, 24.79  # m/s², on the Moon, Mars, Venus, Earth and Jupiter
_ALGORITHMS = {1: "grammar.generating.generate_sample:generate_sample", 2: "search.mc_gbed:mc_gbed"}


def enzyme(student: str | None) -> list[float]:
    """The highest rate of a student's enzyme, and the concentration that gives half of it."""
    return varied(student, FASTEST, HALF_SATURATION)


def measure(concentrations: Iterable[float], *, student: str | None = None) -> pd.DataFrame:
    """The rates `v` measured at these concentrations `S`. The same list gives the same readings.

    With the name of a `student`, the enzyme has that student's own constants and noise.
    """
    given = list(concentrations) if isinstance(concentrations, Iterable) else [concentrations]
    if not all(isinstance(s, Real) and LEAST <= float(s) <= MOST for s in given):
        raise InputError(
            f"The instrument can only measure at concentrations from {LEAST:g} to {MOST:g}. "
            "Give a list of numbers in that range."
        )
    s = np.array(given, float)
    random = np.random.default_rng([round(1000 * one) + seed_of(student) for one in s])
    fastest, half_saturation = enzyme(student)
    rate = fastest * s / (s + half_saturation) + NOISE * random.standard_normal(len(s))
    return pd.DataFrame({"S": s, "v": rate.round(2)})


def pendulums(rows: int = 60) -> dict[str, np.ndarray]:
    """Simulated pendulums on five worlds, released from up to 90 degrees, timed to 0.3%."""
    ellipk = library("scipy.special").ellipk
    random = np.random.default_rng(0)
    length = random.uniform(0.2, 2, rows).round(2)
    mass = random.uniform(0.1, 2, rows).round(2)
    g = random.choice(_GRAVITIES, rows)
    angle = random.uniform(5, 90, rows).round()
    period = 4 * np.sqrt(length / g) * ellipk(np.sin(np.radians(angle) / 2) ** 2)
    period = (period * random.normal(1, 0.003, rows)).round(3)
    return {"L": length, "m": mass, "g": g, "theta": angle, "T": period}


def algorithm(number: int) -> Code:
    """The source of Algorithm 1 or 2, for a notebook to display."""
    if not isinstance(number, int) or number not in _ALGORITHMS:
        raise InputError(f"The paper has no Algorithm {number!r}. Choose 1 or 2.")
    return Code(getsource(resolve_name(f"proged_widgets.{_ALGORITHMS[number]}")), language="python")
