"""Least squares by variable projection.

Constants that enter linearly are solved exactly at every step. Levenberg-Marquardt moves the rest
on the residual that is left.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.postfix import CONST, DIV, MUL, NUM, SUB, Code
from proged_widgets.kernels.compiling.jit import every, inner, summed, summing
from proged_widgets.kernels.evaluate import BLOCK, differentiate, evaluate_node, left_of, link
from proged_widgets.kernels.workspace import MAX_CONSTANTS, Rows, Scratch

SLOTS, LINEAR = 0, 1  # rows of `Scratch.marks`
KEPT, STEP, FLOOR, KEPT_FLOOR = 0, 1, 2, 3  # rows of `Scratch.vectors`
LATEST, BEST, DAMPED = 0, 1, 2  # of `Scratch.grams`
DEPENDENT = 1e-13  # a column with less than this share left repeats the earlier ones
PERFECT = 1e-29  # weights are scaled so that a useless model has a sum of squares near 1


class Effort(NamedTuple):
    """Stop after `steps` slow ones, at a relative gain under `gain`, or far from `goal`."""

    steps: int
    gain: float
    goal: float


@summing
def _dot(a: np.ndarray, b: np.ndarray, n: int) -> float:
    """The inner product of the first n values."""
    total = 0.0
    for row in every(n):
        total += summed(a[row] * b[row])
    return total


@inner
def linear_constants(code: Code, scratch: Scratch) -> int:
    """List a linked program's constants, the jointly linear ones first; how many those are."""
    slots = scratch.marks[SLOTS]
    linear = scratch.marks[LINEAR]
    for at in range(len(code)):  # first, how many linear constants each subtree offers
        op = code[at].op
        if op <= NUM or op > DIV:
            linear[at] = op == CONST
        else:
            a = linear[left_of(code, at)]
            b = linear[at - 1]
            linear[at] = a + b if op <= SUB else max(a, b) if op == MUL else a
    for at in range(len(code) - 1, 0, -1):  # then, withdraw the offers that are not taken up
        if code[at].op > NUM:
            left = left_of(code, at)
            if linear[at] == 0:
                linear[left] = 0
                linear[at - 1] = 0
            elif code[at].op > SUB:
                linear[at - 1 if linear[left] == linear[at] else left] = 0
    count = 0
    for wanted in range(1, -1, -1):
        for at in range(len(code)):
            if code[at].op == CONST and linear[at] == wanted:
                slots[count] = at
                count += 1
    return linear[len(code) - 1]


@inner
def _measure(code: Code, rows: Rows, scratch: Scratch, k: int, again: bool) -> float:
    """The sum of squares, leaving the normal equations of the first k constants in LATEST."""
    values = scratch.blocks[0]
    slopes = scratch.blocks[1]
    gram = scratch.grams[LATEST]
    slots = scratch.marks[SLOTS]
    root = len(code) - 1
    residual = scratch.blocks[0, -1]
    for i in range(k + 1):
        for j in range(i, k + 1):
            gram[i, j] = 0.0
    for first in range(rows.first, rows.first + rows.n, BLOCK):
        n = min(BLOCK, rows.first + rows.n - first)
        for at in range(len(code)):
            if code[at].live or not again or rows.n > BLOCK:
                evaluate_node(code, at, rows.x, first, n, values)
        y = rows.y[first:]
        weight = rows.weight[first:]
        model = values[root]
        slope = slopes[root]
        for row in every(n):
            residual[row] = weight[row] * (y[row] - model[row])
            slope[row] = weight[row]
        gram[k, k] += _dot(residual, residual, n)
        if not gram[k, k] < np.inf:
            return np.inf
        if k:
            differentiate(code, n, values, slopes)
        for i in range(k):
            gram[i, k] += _dot(slopes[slots[i]], residual, n)
            for j in range(i, k):
                gram[i, j] += _dot(slopes[slots[i]], slopes[slots[j]], n)
    for i in range(k):
        if not gram[i, i] < np.inf:
            return np.inf
        scratch.vectors[FLOOR, i] = DEPENDENT * gram[i, i] + 1e-300
    return gram[k, k]


@inner
def _eliminate(gram: np.ndarray, floor: np.ndarray, low: int, high: int, k: int) -> float:
    """Eliminate the unknowns low..high-1, skipping dependent ones; the sum of squares left."""
    for i in range(low, high):
        if not gram[i, i] > floor[i]:
            gram[i, i] = np.inf
            continue
        inverse = 1.0 / gram[i, i]
        for j in range(i + 1, k + 1):
            share = gram[i, j] * inverse
            for column in range(j, k + 1):
                gram[j, column] -= share * gram[i, column]
    return max(gram[k, k], 0.0)


@inner
def _advance(code: Code, scratch: Scratch, gram: np.ndarray, solved: int, k: int) -> None:
    """Set the constants to the KEPT ones plus the step in the first `solved` of them."""
    step = scratch.vectors[STEP]
    for i in range(k - 1, -1, -1):
        total = gram[i, k]
        for j in range(i + 1, solved):
            total -= gram[i, j] * step[j]
        step[i] = total / gram[i, i] if i < solved else 0.0
        code[scratch.marks[SLOTS, i]].value = scratch.vectors[KEPT, i] + step[i]


@inner
def _copy(source: np.ndarray, target: np.ndarray, k: int) -> None:
    """Copy normal equations."""
    for i in range(k + 1):
        for j in range(i, k + 1):
            target[i, j] = source[i, j]


@inner
def _keep(code: Code, scratch: Scratch, k: int) -> None:
    """Make the present constants and their equations the best so far."""
    _copy(scratch.grams[LATEST], scratch.grams[BEST], k)
    for i in range(k):
        scratch.vectors[KEPT, i] = code[scratch.marks[SLOTS, i]].value
        scratch.vectors[KEPT_FLOOR, i] = scratch.vectors[FLOOR, i]


@inner
def _project(code: Code, rows: Rows, scratch: Scratch, linear: int, k: int, again: bool) -> float:
    """The sum of squares once the linear constants are solved, as far as rounding can tell."""
    before = _measure(code, rows, scratch, k, again)
    if before == np.inf:
        return before
    after = _eliminate(scratch.grams[LATEST], scratch.vectors[FLOOR], 0, linear, k)
    return max(after, 1e-14 * before)


@inner
def _damped_step(code: Code, scratch: Scratch, linear: int, k: int, damping: float) -> float:
    """Take a damped step from the best constants; the sum of squares that it predicts."""
    gram = scratch.grams[DAMPED]
    floor = scratch.vectors[KEPT_FLOOR]
    _copy(scratch.grams[BEST], gram, k)
    for i in range(linear, k):
        gram[i, i] *= 1.0 + damping
    predicted = _eliminate(gram, floor, linear, k, k)
    _advance(code, scratch, gram, k, k)
    return predicted


@inner
def fit(code: Code, rows: Rows, scratch: Scratch, effort: Effort) -> float:
    """Fit a program's constants from their present values; the sum of squares, or infinity."""
    k = link(code)
    if k > MAX_CONSTANTS:
        return np.inf
    return descend(code, rows, scratch, effort, linear_constants(code, scratch), k)


@inner
def descend(code: Code, rows: Rows, scratch: Scratch, effort: Effort, linear: int, k: int) -> float:
    """`fit`, for a linked program whose k constants are listed."""
    for i in range(linear):  # from zero, so that a start of 1 cannot drown a target of 1e-34
        code[scratch.marks[SLOTS, i]].value = 0.0
    best = _project(code, rows, scratch, linear, linear if linear else k, False)
    if best == np.inf or k == 0:
        return best
    _keep(code, scratch, linear if linear else k)
    if linear:
        _advance(code, scratch, scratch.grams[BEST], linear, linear)
        if k == linear and best > 1e-10:
            return best
        best = _project(code, rows, scratch, linear, k, True)
        if best == np.inf:
            return best
        _keep(code, scratch, k)
    damping, steps = 1e-3, 0
    for attempt in range(8 * effort.steps):
        predicted = _damped_step(code, scratch, linear, k, damping)
        # A step that promises to remove nearly all the error may be closing in on an exact fit.
        hopeless = predicted > max(effort.goal * (4.0 if attempt == 0 else 1.2), 0.06 * best)
        if hopeless or best < PERFECT or best - predicted < effort.gain * best:
            break
        now = _project(code, rows, scratch, linear, k, True)
        steps += not now < 0.6 * best
        if now < best:
            damping *= 0.1 if best - now > 0.5 * (best - predicted) else 1.0
            best = now
            _keep(code, scratch, k)
        else:
            damping = 8.0 * damping + (0.05 if best > 1e-4 else 0.0)
        if steps >= effort.steps:
            break
    _advance(code, scratch, scratch.grams[BEST], linear, k)
    return best
