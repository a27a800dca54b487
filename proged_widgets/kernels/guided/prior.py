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
)
from proged_widgets.kernels.compiling.jit import inner, kernel
from proged_widgets.kernels.derive import Tables
from proged_widgets.kernels.evaluate import left_of, link

BRACKET = VAR  # where `Primitives.cost` keeps the cost of a bracket, since variables have their own


class Primitives(NamedTuple):
    """What a grammar offers. Costs are in nats and infinite for what it leaves out."""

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
    """The cost of a program's cheapest spelling. `costs` is room for that of each subtree."""
    link(code)
    cost = primitives.cost
    for at in range(len(code)):
        op = code[at].op
        value = code[at].value
        if op <= NUM:
            is_input = op == VAR and value < len(primitives.variable_cost)
            costs[at] = primitives.variable_cost[int(value)] if is_input else cost[CONST]
            continue
        left = left_of(code, at)
        a = costs[left]
        b = costs[at - 1]
        a_factor = a + cost[BRACKET] if ADD <= code[left].op <= SUB else a
        b_factor = b + cost[BRACKET] if ADD <= code[at - 1].op <= SUB else b
        if op <= DIV:
            costs[at] = cost[op] + (a + b if op <= SUB else a_factor + b_factor)
        elif op > POWI:
            costs[at] = cost[op] + (a + b if is_extremum(op) else a)
        elif op == POW and not CONST <= code[at - 1].op <= NUM:  # spelled exp(b * log(a))
            log = 0.0 if CONST <= code[left].op <= NUM else cost[LOG]
            costs[at] = cost[EXP] + b_factor + cost[MUL] + log + a
        else:
            costs[at] = cost[POW] + a
            exponent = abs(value if op == POWI else code[at - 1].value)
            repeatable = 0 < exponent < 100 and 2 * exponent == np.rint(2 * exponent)
            if repeatable and (op == POWI or code[at - 1].op == NUM):
                repeated = int(exponent) * (a_factor + cost[MUL])
                repeated += -cost[MUL] if exponent == int(exponent) else cost[SQRT] + a
                costs[at] = min(costs[at], repeated)
    return costs[len(code) - 1]


prior_cost_kernel = kernel(prior_cost)
