"""`fit`: a user's own formula for a Dataset, or system for Trajectories."""

from __future__ import annotations

import warnings
from typing import Any

from proged_widgets.data.dataset import Dataset
from proged_widgets.data.trajectories import Trajectories
from proged_widgets.dynamics.systems.typed import fitted_system
from proged_widgets.fitting.fit import fitted_equation
from proged_widgets.fitting.formula.constraints import Constraints, Ranges, Values
from proged_widgets.grammar.grammar import Grammar


def fit(
    formula: str,
    data: Dataset | Trajectories,
    start: Values = None,
    *,
    grammar: Grammar | None = None,
    robust: bool = False,
    bounds: Ranges = None,
    fixed: Values = None,
) -> Any:
    """Fit a formula such as "a*(1-exp(-b*x))" by least squares, weighted if the data have error
    bars. Other names than columns are constants.

    `start` gives starting values for some or all of them, as {"b": 0.5} or "b = 0.5"; the rest are
    searched for. `fixed` gives values that are not fitted, in the same way. `bounds` gives ranges,
    as {"b": (0, None)} or "b > 0". `grammar` supplies the prior, by default that of guided search.
    With `robust`, the noise is inferred as a search infers it, and outliers are set aside. If the
    data have groups, each constant is shared or fitted for each, as the evidence decides.

    For Trajectories the formula is a system, such as "x' = a*x - b*x*y; y' = c*x*y - d*y". It may
    have states that were not measured. In `start`, `fixed` and `bounds`, a state's name means its
    first value.

    A warning says where the formula breaks the units, and which constants end on a bound or are not
    determined by the data.
    """
    law = fitted(formula, data, Constraints(start, bounds, fixed), grammar, robust)
    for sentence in (*law.internal.objections, *law.internal.doubts):
        warnings.warn(sentence, stacklevel=2)
    return law


def fitted(
    formula: str,
    data: Dataset | Trajectories,
    constraints: Constraints,
    grammar: Grammar | None,
    robust: bool = False,
) -> Any:
    """The same as `fit`, but with no warnings. It gives an Equation or a System."""
    if isinstance(data, Trajectories):
        return fitted_system(formula, data, constraints, grammar, robust)
    return fitted_equation(formula, data, constraints, grammar, robust)
