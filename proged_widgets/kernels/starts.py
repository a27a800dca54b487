"""Starting values for constants, taken from the scale of the data.

A constant that has no value yet (NaN) is a knob: turning it scales the subtree that it multiplies.
Knobs are turned until the two sides of each sum compare, and each function's argument lies where
the function bends.
"""

from __future__ import annotations

import math

import numpy as np

from proged_widgets.algebra.postfix import (
    ABS,
    ARCCOS,
    ARCSIN,
    CONST,
    COS,
    DIV,
    J0,
    LOG,
    LOG10,
    MUL,
    NUM,
    POW,
    POWI,
    SIN,
    SQRT,
    SUB,
    Code,
    is_extremum,
)
from proged_widgets.kernels.compiling.jit import inner
from proged_widgets.kernels.evaluate import evaluate_node, left_of
from proged_widgets.kernels.rng import below, chance, sign, spread, uniform
from proged_widgets.kernels.workspace import Rows, Scratch

# These numbers are choices. A pair is a range, from which a start is drawn.
PROBES = 6  # rows that stand for the data
LEAST_PHASE, FEW_WAVES, MANY_WAVES = 1.0, 8.0, 60.0  # radians across the data
ARC_ARGUMENT = 0.3, 0.9  # the largest argument of arcsin or arccos
TYPICAL_BASE = 0.3, 3.0  # the typical argument of a root, logarithm or power
OTHER_ARGUMENT = 0.4, 6.0  # the largest argument of another function, or else its range
BY_RANGE = 0.4  # how often it is the range
TERM_RATIO = 0.2, 5.0  # of one side of a sum to the other
CANCELLING = 0.25  # how often the two sides cancel instead, in or near the data
LEAST_EXPONENT, EXPONENT_RANGE = -2.5, 5.5


@inner
def _turn(code: Code, root: int, factor: float, scratch: Scratch) -> None:
    """Change the knobs of the subtree at `root` so that its value is multiplied by `factor`."""
    factors = scratch.factors
    factors[root] = factor if 0 < abs(factor) < np.inf else 1.0
    for at in range(root, code[root].start - 1, -1):
        node = code[at]
        op = node.op
        factor = factors[at]
        if op <= NUM:
            node.value *= factor
            continue
        left = left_of(code, at)
        right = at - 1
        factors[left] = factors[right] = 1.0
        if factor == 1.0:
            continue
        if op <= SUB or is_extremum(op):
            factors[left] = factors[right] = factor
        elif op > DIV:
            power = 1.0 / node.value if op == POWI else 2.0 if op == SQRT else 1.0
            factors[left] = abs(factor) ** power
        elif scratch.flags[left]:
            factors[left] = factor
        else:
            factors[right] = factor if op == MUL else 1.0 / factor


@inner
def _argument_factor(op: int, values: np.ndarray, random: np.ndarray) -> float:
    """A random factor that brings some values of a function's argument to where it bends."""
    low = np.inf
    high = -np.inf
    for value in values:
        low = min(low, value)
        high = max(high, value)
    largest = max(high, -low)
    typical = values[below(random, len(values))]
    if op in (SIN, COS, J0):
        most = MANY_WAVES if chance(random, 0.5) else FEW_WAVES
        return spread(random, LEAST_PHASE, most) / (high - low)
    if op in (ARCSIN, ARCCOS):
        return spread(random, *ARC_ARGUMENT) / largest
    if op in (SQRT, LOG, LOG10, POW):
        return spread(random, *TYPICAL_BASE) / typical
    wanted = sign(random) * spread(random, *OTHER_ARGUMENT)
    return wanted / (high - low if chance(random, BY_RANGE) else largest)


@inner
def _adjustment(code: Code, at: int, n: int, scratch: Scratch) -> tuple[int, float]:
    """The position of the argument to scale for the instruction at `at` (-1 for none), and the
    factor. The arguments' values on n rows must be in `scratch.blocks`."""
    op = code[at].op
    left = left_of(code, at)
    right = at - 1
    random = scratch.random
    has_knob = scratch.flags
    values = scratch.blocks[0]
    if op <= SUB or is_extremum(op):
        if has_knob[left] and (not has_knob[right] or chance(random, 0.5)):
            left, right = right, left
        if has_knob[right]:
            a = below(random, n)
            b = below(random, n)
            ratio = values[left][a] / values[right][a]
            if is_extremum(op):  # the two sides cross in the data
                return right, ratio
            if chance(random, CANCELLING):
                ratio += (4 * uniform(random) - 1.5) * (values[left][b] / values[right][b] - ratio)
                return right, ratio if op == SUB else -ratio
            return right, sign(random) * spread(random, *TERM_RATIO) * ratio
    elif op == POW and has_knob[right]:
        return right, (EXPONENT_RANGE * uniform(random) + LEAST_EXPONENT) / values[right][0]
    elif op >= POW and op != POWI and has_knob[left]:
        return left, _argument_factor(op, values[left][:n], random)
    return -1, 1.0


@inner
def guess(code: Code, rows: Rows, scratch: Scratch) -> None:
    """Give a random starting value to each constant of a linked program that has none."""
    n = min(PROBES, rows.n)
    has_knob = scratch.flags  # whether turning knobs can scale each subtree
    values = scratch.blocks[0]
    first = rows.first + below(scratch.random, rows.n - n + 1)
    root = len(code) - 1
    for at, node in enumerate(code):
        op = node.op
        redo = at
        if op <= NUM:
            has_knob[at] = op == CONST and not math.isfinite(node.value)
            if has_knob[at]:
                node.value = 1.0
        else:
            a = has_knob[left_of(code, at)]
            b = has_knob[at - 1]
            if op <= SUB or is_extremum(op):
                has_knob[at] = a & b
            else:
                has_knob[at] = a | b if op in (MUL, DIV, POWI, SQRT, ABS) else 0
            turned, factor = _adjustment(code, at, n, scratch)
            if turned >= 0:
                _turn(code, turned, factor, scratch)
                redo = code[turned].start
        for changed in range(redo, at + 1):
            evaluate_node(code, changed, rows.x, first, n, values)
    if has_knob[root]:
        _turn(code, root, rows.y[first] / values[root][0], scratch)
