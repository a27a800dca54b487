"""What a grammar offers the guided search, found by asking it about a few small formulas."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from proged_widgets.algebra.functions import EXTREMA, FUNCTIONS
from proged_widgets.algebra.postfix import (
    ADD,
    CONST,
    DIV,
    NAMES,
    NUM,
    OPCODES,
    POW,
    POWI,
    VAR,
    Code,
)
from proged_widgets.algebra.tree import Expr, apply, constant, variable
from proged_widgets.grammar.formulas.spelling import lacking, log_formula_probability
from proged_widgets.grammar.rules import RuleSet
from proged_widgets.grammar.vocabulary import vocabulary
from proged_widgets.kernels.guided.prior import BRACKET, Primitives, prior_cost_kernel
from proged_widgets.kernels.tables import rule_tables
from proged_widgets.kernels.workspace import workspace

# The moves' usual odds go with these probabilities, which are those of the extended grammar.
USUAL_CONSTANT = 0.144
USUAL_CALL = 0.0288
USUAL_FUNCTION = 0.00288
MOST_FAVOUR = 2.5  # times the usual odds
# How much more often than its prior a function is proposed. The first four are nearly straight
# where they are defined, so a chain gains little by trying them early, and can swap them in later.
BOOSTS = {"tanh": 0.25, "arcsin": 0.25, "arccos": 0.25, "arctan": 0.25, "exp": 2.0}


def primitives_of(grammar: RuleSet, columns: Sequence[str]) -> Primitives | None:
    """What a grammar charges for each variable, operator and function, and how often to propose
    each.

    It is None unless the grammar nests sums, products and its functions freely.
    """

    def nats(expr: Expr) -> float:
        return -log_formula_probability(grammar, expr)

    tables = rule_tables(grammar, columns)
    variable_cost = np.array([nats(variable(name)) for name in columns])
    x = variable(columns[int(np.argmin(variable_cost))])
    c = constant()
    has_constants = nats(c) < math.inf
    if not has_constants and (tables.tokens["op"] == NUM).any():
        return None
    c = c if has_constants else x
    shifted = apply("+", x, c)
    nested = apply(
        "+", apply("/", apply("*", c, x), apply("*", x, apply("+", x, apply("/", c, shifted)))), c
    )
    if math.inf in (nats(x), nats(c), nats(nested)):
        return None
    cost = np.full(len(NAMES), math.inf)
    cost[CONST] = cost[NUM] = nats(c if has_constants else apply("/", x, x))
    for op in range(ADD, DIV + 1):
        cost[op] = nats(apply(NAMES[op], c, x)) - nats(c) - nats(x)
    cost[BRACKET] = nats(apply("/", x, shifted)) - nats(x) - nats(shifted) - cost[DIV]
    seconds = {"**": (constant(),)} | dict.fromkeys(FUNCTIONS, ()) | dict.fromkeys(EXTREMA, (x,))
    for name, more in seconds.items():  # with its second argument, if it has one
        cost[OPCODES[name]] = nats(apply(name, x, *more)) - nats(x) * (1 + more.count(x))
        inside = apply("+", apply("/", x, apply(name, nested, *more)), x)
        if (
            name.replace("**", "pow") in vocabulary(grammar).functions
            and not lacking(grammar, inside)
            and nats(inside) == math.inf
        ):
            return None
    functions = np.exp(-cost[POW:])
    favour = np.minimum(np.exp(-cost) / USUAL_FUNCTION, MOST_FAVOUR)
    favour[CONST] = min(math.exp(-cost[CONST]) / USUAL_CONSTANT, MOST_FAVOUR)
    calling = min(functions.sum() / USUAL_CALL, MOST_FAVOUR)
    functions[POWI - POW] = 0 if functions.any() else 1
    return Primitives(
        cost=cost,
        variable_cost=variable_cost,
        variables=np.cumsum(np.exp(-variable_cost)),
        operators=np.cumsum(_operator_odds(cost)),
        functions=np.cumsum(functions * [BOOSTS.get(name, 1) for name in NAMES[POW:]]),
        tables=tables,
        favour=favour,
        calling=float(calling),
    )


def narrowed(primitives: Primitives, columns: Sequence[int]) -> Primitives:
    """The primitives for a smaller table that has only the columns at these positions.

    A variable that the grammar draws and the table lacks stands for one that it has.
    """
    costs = primitives.variable_cost[[*columns]]
    tokens = primitives.tables.tokens.copy()
    tokens["value"][tokens["op"] == VAR] %= len(costs)
    tokens["value"][tokens["op"] > POW] = -1
    return primitives._replace(
        variable_cost=costs,
        variables=np.cumsum(np.exp(-costs)),
        tables=primitives.tables._replace(tokens=tokens),
    )


def _operator_odds(cost: np.ndarray) -> np.ndarray:
    """How often to propose +, -, * and /. The two pairs are proposed equally often, and the prior
    decides within each pair.
    """
    odds = np.exp(-cost[ADD : DIV + 1]).reshape(2, 2)
    return (odds / odds.sum(axis=1, keepdims=True)).ravel()


def quick_log_prior(code: Code, primitives: Primitives) -> float:
    """An estimate of a program's log prior from the costs of its parts, without parsing it."""
    return -prior_cost_kernel(code, primitives, workspace().scratch.costs)
