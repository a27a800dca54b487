"""`fit`: a user's own formula for a Dataset, or system for Trajectories."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from proged_widgets.data.dataset import Dataset
from proged_widgets.data.trajectories import Trajectories
from proged_widgets.dynamics.systems.typed import fitted_system
from proged_widgets.fitting.fit import fitted_equation
from proged_widgets.grammar.grammar import Grammar

Starts = Mapping[str, float] | str | None


def fit(
    formula: str,
    data: Dataset | Trajectories,
    start: Starts = None,
    *,
    grammar: Grammar | None = None,
    robust: bool = False,
) -> Any:
    """Fit a formula such as "a*(1-exp(-b*x))" by least squares, weighted if the data have error
    bars. Other names than columns are constants.

    `start` gives starting values for some or all of them, as {"b": 0.5} or "b = 0.5"; the rest are
    searched for. `grammar` supplies the prior, by default that of guided search. With `robust`,
    the noise is inferred as a search infers it, and outliers are set aside. If the data have
    groups, each constant is shared or fitted for each, as the evidence decides. If they have units,
    a warning says where the formula breaks them.

    For Trajectories the formula is a system, such as "x' = a*x - b*x*y; y' = c*x*y - d*y". It may
    have states that were not measured, whose names in `start` give their first values.
    """
    law = fitted(formula, data, start, grammar, robust)
    for objection in law.internal.objections:
        warnings.warn(objection, stacklevel=2)
    return law


def fitted(
    formula: str,
    data: Dataset | Trajectories,
    start: Starts,
    grammar: Grammar | None,
    robust: bool = False,
) -> Any:
    """The same as `fit`, but with no warning about units. It gives an Equation or a System."""
    if isinstance(data, Trajectories):
        return fitted_system(formula, data, start, grammar, robust)
    return fitted_equation(formula, data, start, grammar, robust)
