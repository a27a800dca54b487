"""One tempered chain of the guided search: propose a neighbour, fit it, accept or reject it.

A chain solves for the outer structure of a law instead of searching for it. Its expression is split
into *parts*, which become the columns of a regression, the *model*. In a sum, each term gets a
coefficient. In a product, log|y| is regressed on the logarithms of the factors and of the
variables, which gives every exponent at once.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.postfix import (
    ADD,
    CONST,
    DIV,
    EXP,
    LOGABS,
    MUL,
    NUM,
    POW,
    POWI,
    SQRT,
    SUB,
    VAR,
    Code,
    Program,
    copy,
    is_scalar,
    push,
    push_code,
    push_with,
    record,
    subtree,
    written,
)
from proged_widgets.kernels.compiling.jit import inner, late_kernel
from proged_widgets.kernels.evaluate import left_of, link
from proged_widgets.kernels.guided.moves import MoveSet, mutate, nearest_half, round_powers
from proged_widgets.kernels.guided.prior import prior_cost
from proged_widgets.kernels.least_squares import Effort, fit
from proged_widgets.kernels.rng import chance, uniform
from proged_widgets.kernels.screen import canonicalise
from proged_widgets.kernels.starts import guess
from proged_widgets.kernels.workspace import Rows, Scratch, Workspace

CURRENT, BEST = 0, 1  # rows of `Chain.codes`
INSIDE, FACTOR, TERM = 0, 1, 2  # the roles of an instruction

# These numbers are choices.
MAX_LENGTH = 64  # instructions in a chain's expression
FLOOR = 1e-22  # of the sum of squares: below it, only brevity counts
CONSTANT_CHARGE, PART_CHARGE, ODD_EXPONENT_CHARGE = 2.0, 1.0, 2.0  # nats
ODDNESS = 100  # times the squared distance from a half, the share of that last charge
SIZE_CHARGE = 4.0  # an exponent also costs its size, up to this
OVERDRAFT = 25.0  # nats by which a proposal may pass the limit of the cost,
OVERDRAFT_GOAL = 1e-5  # if it leaves only this share of the sum of squares
RELAXED_GOAL = 0.7  # the share that a relaxed proposal may leave
KEEP_FREE = 0.2  # how often its exponents may then stay free
IMPROVEMENT = 0.2  # nats by which a new best must beat the old one
STEPS, GAIN = 8, 0.02  # the effort of a fit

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
    state: np.ndarray  # one STATE record


@inner
def _write_model(code: Code, is_product: bool, logs: np.ndarray, scratch: Scratch) -> None:
    """Write an expression's model to `scratch.model`: an offset, a multiple of each column in
    `logs`, and a multiple of each part. For a factor, that is a multiple of its logarithm."""
    out = scratch.model
    roles = scratch.flags
    out.length = 0
    push(out, CONST)
    for column in logs:
        push(out, VAR, column)
        push_with(out, MUL, CONST, 0.0)
        push(out, ADD)
    link(code)
    roles[len(code) - 1] = FACTOR if is_product else TERM
    for at in range(len(code) - 1, -1, -1):
        op = code[at].op
        role = roles[at]
        below = INSIDE
        is_power = op == POW and is_scalar(code[at - 1])
        if role == FACTOR and (op in (MUL, DIV, POWI, SQRT) or is_power):
            below = FACTOR
        elif (role == FACTOR and op == EXP) or (role == TERM and op in (ADD, SUB)):
            below = TERM
        elif role != INSIDE and (op > NUM or (op == VAR and role == TERM)):
            first = at  # the position of a term's first factor, which may be its coefficient
            while code[first].op in (MUL, DIV):
                first = left_of(code, first)
            begin = out.length
            push_code(out, subtree(code, at))
            if role == FACTOR:
                push(out, LOGABS)
            if is_scalar(code[first]):
                out.code[begin].op = CONST
            else:
                push_with(out, MUL, CONST, 1.0)
            push(out, ADD)
        if op > NUM:
            roles[left_of(code, at)] = roles[at - 1] = below


@inner
def _adds_logarithm(model: Code, at: int) -> bool:
    """Whether the part that the model's ADD at `at` joins is a logarithm times a constant."""
    return model[at - 1].op == MUL and model[at - 2].op == CONST and model[at - 3].op == LOGABS


@inner
def _write_parts(model: Code, is_product: bool, n_logs: int, out: Program) -> int:
    """Write the expression that a linked model's parts make up. Returns the number of parts."""
    at = len(model) - 1
    out.length = 0
    parts = 0
    while at > 4 * n_logs:  # before that, each of the logarithms takes four instructions
        part = subtree(model, at - 1)
        if is_product and _adds_logarithm(model, at):
            push_code(out, part[:-3])
        else:
            push_code(out, part)
            if is_product:
                push(out, EXP)
        if parts:
            push(out, MUL if is_product else ADD)
        at = left_of(model, at)
        parts += 1
    if not parts:
        push(out, NUM, 1.0)
    return parts


@inner
def _exponents_cost(model: Code, n_logs: int) -> float:
    """The nats that a product's fitted exponents cost, for being large or not multiples of 1/2."""
    at = len(model) - 1
    total = 0.0
    while at > 0:
        if at <= 4 * n_logs or _adds_logarithm(model, at):
            exponent = model[at - 2].value
            oddness = min(1.0, ODDNESS * (exponent - nearest_half(exponent)) ** 2)
            total += ODD_EXPONENT_CHARGE * oddness + min(abs(exponent), SIZE_CHARGE)
        at = left_of(model, at)
    return total


@inner
def _try(chain: Chain, moves: MoveSet, space: Workspace, ceiling: float) -> None:
    """Fit `scratch.proposal`, accept it if its energy is under the ceiling, and empty it.

    A relaxed proposal, which has free powers of variables, is never accepted. If it fits well,
    its rounded form is left as the next proposal.
    """
    state = chain.state[0]
    scratch = space.scratch
    form = scratch.form
    code = form[: canonicalise(written(scratch.proposal), space)[0]]
    scratch.proposal.length = 0
    is_product = state.product != 0
    is_relaxed = False
    for node in code:
        is_relaxed |= node.op == VAR and node.value >= len(chain.centres)
    n_logs = len(moves.logs) if is_product else 0
    if not 0 < len(code) <= MAX_LENGTH + (5 * len(moves.logs) if is_relaxed else 0):
        return
    _write_model(code, is_product, moves.logs[:n_logs], scratch)
    model = written(scratch.model)
    constants = link(model)
    n_parts = _write_parts(model, is_product, n_logs, scratch.parts)
    parts = written(scratch.parts)
    cost = prior_cost(parts, moves.primitives, scratch.costs) + PART_CHARGE * n_parts
    cost += CONSTANT_CHARGE * (constants - n_parts - n_logs - 1)
    weight = 0.5 * state.weight * (1 - constants / chain.rows.n)
    goal = RELAXED_GOAL * state.squares if is_relaxed else np.exp((ceiling - cost) / weight)
    excess = 0.0 if is_relaxed else cost - max(state.limit, state.cost)
    if excess > 0:
        goal = min(goal, OVERDRAFT_GOAL * state.squares)
    if weight <= 0 or not goal > FLOOR or excess > OVERDRAFT:
        return
    for node in model:
        if node.op == CONST and not math.isfinite(node.value):
            guess(model, chain.rows, scratch)
            break
    squares = fit(model, chain.rows, scratch, Effort(STEPS, GAIN, goal))
    if not squares < goal:
        return
    _write_parts(model, is_product, n_logs, scratch.parts)  # now with the fitted constants
    if is_relaxed:
        keep = moves.primitives.cost[POW] < np.inf and chance(moves.random, KEEP_FREE)
        length = canonicalise(parts, space)[0]
        round_powers(form[:length], chain.centres, keep, scratch.proposal)
        return
    energy = weight * np.log(max(squares, FLOOR)) + cost
    if is_product:
        energy += _exponents_cost(model, n_logs)
    if energy < ceiling:
        state.energy = energy
        state.squares = squares
        state.cost = cost
        state.length = copy(parts, chain.codes[CURRENT])
        if energy < state.best_energy - IMPROVEMENT:
            state.best_energy = energy
            state.best_squares = squares
            state.age = 0
            state.best_length = copy(model, chain.codes[BEST])


@late_kernel
def advance(chain: Chain, moves: MoveSet, space: Workspace, proposals: int) -> None:
    """Make this many proposals. A chain that has no energy yet first fits its own expression."""
    state = chain.state[0]
    scratch = space.scratch
    link(moves.donor)
    link(moves.motifs)
    scratch.random[0] = moves.random[0] ^ 0x5DEECE66D  # another stream than that of the moves
    for turn in range(proposals):
        current = chain.codes[CURRENT, : state.length]
        scratch.proposal.length = 0
        if turn == 0 and state.energy == np.inf:
            push_code(scratch.proposal, current)
        else:
            mutate(current, state.product != 0, moves, scratch.marks, scratch.proposal)
        ceiling = state.energy - state.temperature * np.log(1.0 - uniform(moves.random))
        state.age += 1
        for _ in range(2):  # the second time for a rounded form
            if scratch.proposal.length:
                _try(chain, moves, space, ceiling)
