"""The list of strategies: all that `discover`, the command line and the panels know about each.

A row names the home of its class as text, because to import a strategy loads numba, and a panel
shows this list before any search.
"""

from __future__ import annotations

from typing import NamedTuple


class StrategyKind(NamedTuple):
    """A way to propose candidates. Saved runs hold its `name`, so that must never change."""

    name: str
    label: str
    description: str
    home: str  # "module:name" of what makes the Strategy from (state, workers, memory)
    samples: int | None = 100_000  # with `seconds`, the budget of a call that names none
    seconds: float | None = None
    is_from_paper: bool = False  # it has the paper's prior by default, and can use its fitter
    draws_samples: bool = False  # it draws at random, so a poor prior can waste its budget
    counts_forms: bool = True  # `unique` and `coverage` count every sample
    learns_rules: bool = False  # its result has a `drift` and a `learned_grammar`
    takes_client: bool = False  # it can run on a Dask cluster
    has_preview: bool = True  # it finds something before the kernels are compiled
    needs_all_kernels: bool = False  # the core kernels, which are compiled first, are not enough


MONTE_CARLO = StrategyKind(
    "monte-carlo",
    "Monte-Carlo",
    "Draws each equation at random from the prior, as the paper does.",
    "proged_widgets.search.strategies.monte_carlo:MonteCarlo",
    is_from_paper=True,
    draws_samples=True,
    takes_client=True,
)
GUIDED = StrategyKind(
    "guided",
    "Guided",
    "Changes the equations that fit best.",
    "proged_widgets.search.strategies.guided.team:guided",
    samples=None,
    seconds=10.0,
    counts_forms=False,
    needs_all_kernels=True,
)
ADAPTIVE = StrategyKind(
    "adaptive",
    "Adaptive",
    "Makes the rules of the best equations more probable.",
    "proged_widgets.search.strategies.adaptive:Adaptive",
    draws_samples=True,
    learns_rules=True,
)
ENUMERATE = StrategyKind(
    "enumerate",
    "Enumerate",
    "Tries every tree, lowest first, and ignores probabilities.",
    "proged_widgets.search.strategies.enumeration:Enumeration",
    is_from_paper=True,
)
STRATEGIES = {kind.name: kind for kind in (MONTE_CARLO, GUIDED, ADAPTIVE, ENUMERATE)}

# Trajectories have one strategy, which is built on guided search.
FOR_SYSTEMS = GUIDED._replace(
    description="Proposes equations, and tests each system by simulating it.",
    home="proged_widgets.dynamics.strategy:SystemSearch",
    has_preview=False,
)
