"""A quick account of minus the log prior, for grammars that derive all arithmetic."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.postfix import (
    ADD,
    CONST,
    DIV,
    EXP,
    LOG,
    MUL,
    NUM,
    POW,
    POWI,
    SQRT,
    SUB,
    VAR,
    Code,
    is_extremum,
    is_scalar,
)
from proged_widgets.kernels.compiling.jit import inner, late_kernel
from proged_widgets.kernels.derive import Tables
from proged_widgets.kernels.evaluate import left_of, link

BRACKET = VAR  # where `Primitives.cost` keeps the cost of a bracket, since variables have their own
LARGEST_REPEATED = 100  # a choice: a smaller power may be spelled as x * x * ... * sqrt(x)


class Primitives(NamedTuple):
    """The variables, operators and functions that a grammar offers, and their costs. A cost is
    minus a log probability, and is infinite for what the grammar lacks.
    """

    cost: np.ndarray  # by opcode
    variable_cost: np.ndarray
    variables: np.ndarray  # running sums of the probabilities of the variables,
    operators: np.ndarray  # of ADD, SUB, MUL and DIV,
    functions: np.ndarray  # and of POW and the opcodes after it
    tables: Tables
    favour: np.ndarray  # of constants and of each function, 1 being usual
    calling: float  # the same of all functions together


@inner
def prior_cost(code: Code, primitives: Primitives, costs: np.ndarray) -> float:
    """Minus the log prior of a program's most probable spelling, estimated from the costs of its
    parts. `costs` is room for one number for each instruction.
    """
    link(code)
    cost = primitives.cost
    for at, node in enumerate(code):
        op = node.op
        if op <= NUM:
            is_input = op == VAR and node.value < len(primitives.variable_cost)
            costs[at] = primitives.variable_cost[int(node.value)] if is_input else cost[CONST]
            continue
        left = left_of(code, at)
        last = code[at - 1]
        a = costs[left]
        b = costs[at - 1]
        a_factor = a + cost[BRACKET] if ADD <= code[left].op <= SUB else a
        b_factor = b + cost[BRACKET] if ADD <= last.op <= SUB else b
        if op <= DIV:
            costs[at] = cost[op] + (a + b if op <= SUB else a_factor + b_factor)
        elif op > POWI:
            costs[at] = cost[op] + (a + b if is_extremum(op) else a)
        elif op == POW and not is_scalar(last):  # spelled exp(b * log(a))
            log = 0.0 if is_scalar(code[left]) else cost[LOG]
            costs[at] = cost[EXP] + b_factor + cost[MUL] + log + a
        else:
            costs[at] = cost[POW] + a
            exponent = abs(node.value if op == POWI else last.value)
            is_fixed = op == POWI or last.op == NUM
            if is_fixed and 0 < exponent < LARGEST_REPEATED and exponent % 0.5 == 0:
                repeated = int(exponent) * (a_factor + cost[MUL])
                repeated += -cost[MUL] if exponent % 1 == 0 else cost[SQRT] + a
                costs[at] = min(costs[at], repeated)
    return costs[len(code) - 1]


prior_cost_kernel = late_kernel(prior_cost)
