"""The outer structure of a law, which a chain solves for instead of searching for it.

A chain's expression is split into parts, and the parts become the columns of a regression. As a
sum, each term gets a coefficient. As a product, log|y| is regressed on the logarithms of the
factors and of the variables, which gives every exponent at once.
"""

from __future__ import annotations

import numpy as np

from proged_widgets.algebra import postfix as ops
from proged_widgets.algebra.postfix import (
    ADD,
    CONST,
    DIV,
    LOGABS,
    MUL,
    NUM,
    POW,
    POWI,
    SUB,
    VAR,
    Code,
    put,
)
from proged_widgets.kernels.compiling.jit import inner
from proged_widgets.kernels.evaluate import left_of, link
from proged_widgets.kernels.screen import copy

INSIDE, FACTOR, TERM = 0, 1, 2  # the roles of an instruction


@inner
def _append_term(term: Code, out: Code, length: int) -> int:
    """Add a term with a free coefficient to the model; the model's new length."""
    first = len(term) - 1
    while MUL <= term[first].op <= DIV:
        first = left_of(term, first)
    end = copy(term, out, length)
    if first == 0 and term[0].op != VAR:
        out[length].op = CONST
    else:
        end = put(out, put(out, end, CONST, 1.0), MUL, 0.0)
    return put(out, end, ADD, 0.0)


@inner
def regression(code: Code, product: bool, logs: np.ndarray, roles: np.ndarray, out: Code) -> int:
    """Write the model: an offset, the columns `logs`, then the parts. Its length."""
    length = put(out, 0, CONST, 0.0)
    for column in logs:
        length = put(out, put(out, length, VAR, float(column)), CONST, 0.0)
        length = put(out, put(out, length, MUL, 0.0), ADD, 0.0)
    link(code)
    roles[len(code) - 1] = FACTOR if product else TERM
    for at in range(len(code) - 1, -1, -1):
        op = code[at].op
        role = roles[at]
        below = INSIDE
        is_power = op == POW and CONST <= code[at - 1].op <= NUM
        if role == INSIDE or CONST <= op <= NUM or (role == FACTOR and op == VAR):
            pass
        elif role == FACTOR and (MUL <= op <= DIV or op == POWI or op == ops.SQRT or is_power):
            below = FACTOR
        elif (role == FACTOR and op == ops.EXP) or (role == TERM and ADD <= op <= SUB):
            below = TERM
        elif role == FACTOR:
            length = put(out, copy(code[code[at].start : at + 1], out, length), LOGABS, 0.0)
            length = put(out, put(out, put(out, length, CONST, 1.0), MUL, 0.0), ADD, 0.0)
        else:
            term = out[len(out) - (at + 1 - code[at].start) :]
            copy(code[code[at].start : at + 1], term, 0)
            link(term)
            length = _append_term(term, out, length)
        if op > NUM:
            roles[left_of(code, at)] = below
            roles[at - 1] = below
    return length


@inner
def is_power_column(model: Code, at: int) -> bool:
    """Whether the part that the ADD at `at` joins is a logarithm times its exponent."""
    return model[at - 1].op == MUL and model[at - 2].op == CONST and model[at - 3].op == LOGABS


@inner
def parts_of(model: Code, product: bool, n_logs: int, out: Code) -> tuple[int, int]:
    """Write the expression of a fitted model's parts; its length, and how many parts there are."""
    at = len(model) - 1
    length = 0
    parts = 0
    while at > 4 * n_logs:
        power = product and is_power_column(model, at)
        length = copy(model[model[at - 1].start : at - 3 if power else at], out, length)
        if product and not power:
            length = put(out, length, ops.EXP, 0.0)
        if parts:
            length = put(out, length, MUL if product else ADD, 0.0)
        at = left_of(model, at)
        parts = parts + 1
    return length if parts else put(out, length, NUM, 1.0), parts
