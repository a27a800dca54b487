"""One tempered chain of the guided search: propose a neighbour, fit it, accept or reject it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from proged_widgets.algebra.postfix import CONST, POW, VAR, Code, record
from proged_widgets.kernels.compiling.jit import inner, kernel
from proged_widgets.kernels.evaluate import left_of, link
from proged_widgets.kernels.guided.moves import MoveSet, mutate, round_powers
from proged_widgets.kernels.guided.outer import is_power_column, parts_of, regression
from proged_widgets.kernels.guided.prior import prior_cost
from proged_widgets.kernels.least_squares import Effort, fit
from proged_widgets.kernels.rng import uniform
from proged_widgets.kernels.screen import FORM, RAW, TRIAL, canonicalise, copy
from proged_widgets.kernels.starts import guess
from proged_widgets.kernels.workspace import Rows, Workspace

MAX_LENGTH = 64  # instructions in a chain's expression
PARTS = 3  # a row of `Workspace.codes`
CURRENT, BEST = 0, 1  # rows of `Chain.codes`
FLOOR = 1e-22  # of the sum of squares: below it, only brevity counts
CONSTANT_CHARGE, PART_CHARGE, ODD_EXPONENT_CHARGE = 2.0, 1.0, 2.0  # nats
OVERDRAFT = 25.0  # nats by which a proposal may pass the limit, if it all but removes the error

# `weight` is the number of rows that the data count as against the prior, `limit` the cost that an
# expression may grow to, and `age` the number of proposals since the best improved.
STATE = record(
    **dict.fromkeys(("energy", "squares", "cost", "best_energy", "best_squares"), "f8"),
    **dict.fromkeys(("weight", "temperature", "limit"), "f8"),
    **dict.fromkeys(("length", "best_length", "age", "product"), "i8"),
)


class Chain(NamedTuple):
    """A chain's rows and state. It holds its current parts, and its best whole model."""

    rows: Rows
    centres: np.ndarray  # the typical size of each variable
    codes: Code
    state: Any


@inner
def _oddness(exponent: float) -> float:
    """The charge for an exponent that is not a multiple of a half."""
    return ODD_EXPONENT_CHARGE * min(1.0, 100 * (exponent - np.rint(2 * exponent) / 2) ** 2)


@inner
def _exponents_cost(model: Code, n_logs: int) -> float:
    """What the solved exponents of a product add to its cost."""
    at = len(model) - 1
    total = 0.0
    while at > 0:
        if at <= 4 * n_logs or is_power_column(model, at):
            total += _oddness(model[at - 2].value) + min(abs(model[at - 2].value), 4.0)
        at = left_of(model, at)
    return total


@inner
def _is_relaxed(code: Code, n_variables: int) -> bool:
    """Whether an expression holds a free power of a variable."""
    relaxed = False
    for at in range(len(code)):
        relaxed |= code[at].op == VAR and code[at].value >= n_variables
    return relaxed


@inner
def _try(chain: Chain, moves: MoveSet, space: Workspace, length: int, ceiling: float) -> int:
    """Fit the proposal in RAW and accept it if its energy is under the ceiling.

    A relaxed proposal is never accepted. If it fits well, its rounded form replaces it in RAW, and
    that form's length is returned. Otherwise 0.
    """
    state = chain.state[0]
    scratch = space.scratch
    rows = chain.rows
    form = space.codes[FORM]
    model = space.codes[TRIAL]
    parts = space.codes[PARTS]
    length = canonicalise(space.codes[RAW, :length], space, form)[0]
    product = state.product != 0
    relaxed = _is_relaxed(form[:length], len(chain.centres))
    logs = moves.logs[: 99 * product]
    if length == 0 or length > MAX_LENGTH + relaxed * 5 * len(moves.logs):
        return 0
    model = model[: regression(form[:length], product, logs, scratch.marks[0], model)]
    constants = link(model)
    length, n_parts = parts_of(model, product, len(logs), parts)
    cost = prior_cost(parts[:length], moves.primitives, scratch.vectors[5]) + PART_CHARGE * n_parts
    cost += CONSTANT_CHARGE * (constants - n_parts - len(logs) - 1)
    weight = 0.5 * state.weight * (1 - constants / rows.n)
    goal = 0.7 * state.squares if relaxed else np.exp((ceiling - cost) / weight)
    excess = 0.0 if relaxed else cost - max(state.limit, state.cost)
    goal = min(goal, 1e-5 * state.squares) if excess > 0 else goal
    if weight <= 0 or not goal > FLOOR or excess > OVERDRAFT:
        return 0
    for at in range(len(model)):
        if model[at].op == CONST and not np.isfinite(model[at].value):
            guess(model, rows, scratch)
            break
    squares = fit(model, rows, scratch, Effort(8, 0.02, goal))
    if not squares < goal:
        return 0
    length = parts_of(model, product, len(logs), parts)[0]
    if relaxed:
        keep = moves.primitives.cost[POW] < np.inf and uniform(moves.random) < 0.2
        length = canonicalise(parts[:length], space, form)[0]
        return round_powers(form[:length], chain.centres, keep, space.codes[RAW])
    energy = weight * np.log(max(squares, FLOOR)) + cost
    energy += _exponents_cost(model, len(logs)) if product else 0.0
    if energy < ceiling:
        state.energy = energy
        state.squares = squares
        state.cost = cost
        state.length = copy(parts[:length], chain.codes[CURRENT], 0)
        if energy < state.best_energy - 0.2:
            state.best_energy = energy
            state.best_squares = squares
            state.age = 0
            state.best_length = copy(model, chain.codes[BEST], 0)
    return 0


@kernel
def advance(chain: Chain, moves: MoveSet, space: Workspace, proposals: int) -> None:
    """Make this many proposals. A chain that has no energy yet first fits its own expression."""
    state = chain.state[0]
    raw = space.codes[RAW]
    link(moves.donor)
    link(moves.motifs)
    space.scratch.random[0] = moves.random[0] ^ 0x5DEECE66D
    for proposal in range(proposals):
        current = chain.codes[CURRENT, : state.length]
        if proposal == 0 and state.energy == np.inf:
            length = copy(current, raw, 0)
        else:
            length = mutate(current, state.product != 0, moves, space.scratch.marks, raw)
        ceiling = state.energy - state.temperature * np.log(1.0 - uniform(moves.random))
        state.age += 1
        for _ in range(2):
            length = _try(chain, moves, space, length, ceiling) if length else 0
