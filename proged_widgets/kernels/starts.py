"""Starting values for constants, taken from the scale of the data.

A constant that has no value yet (NaN) is a knob: turning it scales the subtree that it multiplies.
Knobs are turned until the two sides of each sum compare, and each function's argument lies where
the function bends.
"""

from __future__ import annotations

import numpy as np

from proged_widgets.algebra import postfix as ops
from proged_widgets.algebra.postfix import CONST, DIV, MUL, NUM, POW, POWI, SUB, Code, is_extremum
from proged_widgets.kernels.compiling.jit import inner
from proged_widgets.kernels.evaluate import evaluate_node, left_of
from proged_widgets.kernels.rng import below, sign, spread, uniform
from proged_widgets.kernels.workspace import Rows, Scratch

PROBES = 6  # rows that stand for the data
KNOB, FACTOR = 1, 4  # rows of `Scratch.marks` and `Scratch.vectors`


@inner
def _turn(code: Code, root: int, factor: float, scratch: Scratch) -> None:
    """Turn the knobs of a subtree so that its value is multiplied by `factor`."""
    knob = scratch.marks[KNOB]
    factors = scratch.vectors[FACTOR]
    factors[root] = factor if 0 < abs(factor) < np.inf else 1.0
    for at in range(root, code[root].start - 1, -1):
        op = code[at].op
        f = factors[at]
        if op <= NUM:
            code[at].value *= f
            continue
        left = left_of(code, at)
        factors[left] = 1.0
        factors[at - 1] = 1.0
        if f == 1.0:
            continue
        if op <= SUB or is_extremum(op):
            factors[left] = f
            factors[at - 1] = f
        elif op <= DIV and knob[left]:
            factors[left] = f
        elif op <= DIV:
            factors[at - 1] = f if op == MUL else 1.0 / f
        else:
            factors[left] = abs(f) ** (
                1.0 / code[at].value if op == POWI else 1.0 + (op == ops.SQRT)
            )


@inner
def _argument_factor(op: int, values: np.ndarray, random: np.ndarray) -> float:
    """By how much to scale the argument of a function, given some of its values."""
    low = np.inf
    high = -np.inf
    for row in range(len(values)):
        low = min(low, values[row])
        high = max(high, values[row])
    largest = max(high, -low)
    typical = values[below(random, len(values))]
    if op == ops.SIN or op == ops.COS:
        return spread(random, 1.0, 60.0 if uniform(random) < 0.5 else 8.0) / (high - low)
    if op == ops.ARCSIN or op == ops.ARCCOS:
        return spread(random, 0.3, 0.9) / largest
    if op == ops.SQRT or op == ops.LOG or op == ops.LOG10 or op == POW:
        return spread(random, 0.3, 3.0) / typical
    return (
        sign(random) * spread(random, 0.4, 6.0) / (high - low if uniform(random) < 0.4 else largest)
    )


@inner
def _adjustment(code: Code, at: int, n: int, scratch: Scratch) -> tuple[int, float]:
    """Which argument of an instruction to scale (-1 for none), and by how much."""
    op = code[at].op
    left = left_of(code, at)
    random = scratch.random
    knob = scratch.marks[KNOB]
    values = scratch.blocks[0]
    if (op <= SUB or is_extremum(op)) and (knob[left] or knob[at - 1]):
        turned = at - 1
        other = left
        if not knob[turned] or (knob[left] and uniform(random) < 0.5):
            turned = left
            other = at - 1
        a = below(random, n)
        b = below(random, n)
        ratio = values[other, a] / values[turned, a]
        second = values[other, b] / values[turned, b]
        if is_extremum(op):  # the two sides cross in the data
            return turned, ratio
        if uniform(random) < 0.25:  # the two sides cancel in or near the data
            ratio += (4 * uniform(random) - 1.5) * (second - ratio)
            return turned, ratio if op == SUB else -ratio
        return turned, sign(random) * spread(random, 0.2, 5.0) * ratio
    if op == POW and knob[at - 1]:
        return at - 1, (5.5 * uniform(random) - 2.5) / values[at - 1, 0]
    if op >= POW and op != POWI and not is_extremum(op) and knob[left]:
        return left, _argument_factor(int(op), values[left, :n], random)
    return -1, 1.0


@inner
def guess(code: Code, rows: Rows, scratch: Scratch) -> None:
    """Give a random starting value to each constant of a linked program that has none."""
    n = min(PROBES, rows.n)
    knob = scratch.marks[KNOB]
    values = scratch.blocks[0]
    first = rows.first + below(scratch.random, rows.n - n + 1)
    root = len(code) - 1
    for at in range(len(code)):
        op = code[at].op
        redo = at
        if op <= NUM:
            knob[at] = op == CONST and not np.isfinite(code[at].value)
            code[at].value = 1.0 if knob[at] else code[at].value
        else:
            a = knob[left_of(code, at)]
            b = knob[at - 1]
            if op <= SUB or is_extremum(op):
                knob[at] = a & b
            else:
                knob[at] = (
                    a | b if op <= DIV or op == POWI else a * (op == ops.SQRT or op == ops.ABS)
                )
            turned, factor = _adjustment(code, at, n, scratch)
            if turned >= 0:
                _turn(code, turned, factor, scratch)
                redo = code[turned].start
        for node in range(redo, at + 1):
            evaluate_node(code, node, rows.x, first, n, values)
    if knob[root]:
        _turn(code, root, rows.y[first] / values[root, 0], scratch)
