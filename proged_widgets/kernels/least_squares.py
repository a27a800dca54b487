"""Least squares by variable projection.

Constants that enter linearly are solved exactly at every step. Levenberg-Marquardt moves the rest
on the residual that is left.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.postfix import CONST, DIV, MUL, NUM, SUB, Code
from proged_widgets.kernels.compiling.jit import dot, every, inner
from proged_widgets.kernels.evaluate import differentiate, evaluate_node, left_of, link
from proged_widgets.kernels.workspace import MAX_CONSTANTS, Rows, Scratch

# These numbers are choices.
DEPENDENT = 1e-13  # a column with less than this share left repeats the earlier ones
PERFECT = 1e-29  # weights are scaled so that a useless model has a sum of squares near 1
ROUNDING = 1e-14  # the least share of a sum of squares that elimination can be trusted to leave
NEARLY_EXACT = 1e-10  # a linear fit that is this good is solved again, for its last digits
FIRST_DAMPING, EASING, STIFFENING = 1e-3, 0.1, 8.0  # factors after a good step and a failed one
KICK, GOOD_FIT = 0.05, 1e-4  # more damping after a failed step, unless the fit is this good
FIRST_REACH, REACH = 4.0, 1.2  # times the goal: a step that predicts more is hopeless
CLOSING_IN = 0.06  # unless it leaves only this share of the squares, as it may near an exact fit
FAST = 0.6  # a step that leaves less than this share does not count against `Effort.steps`
ATTEMPTS_PER_STEP = 8


class Effort(NamedTuple):
    """When a fit stops: after `steps` steps that gain little, when a step promises a relative gain
    below `gain`, or when the sum of squares `goal` looks out of reach.
    """

    steps: int
    gain: float
    goal: float


@inner
def linear_constants(code: Code, scratch: Scratch) -> int:
    """List the positions of a linked program's constants in `scratch.slots`. Those in which the
    program is jointly linear come first, and their number is returned.
    """
    linear = scratch.flags
    for at, node in enumerate(code):  # first, how many linear constants each subtree offers
        op = node.op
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
    for wanted in (1, 0):
        for at, node in enumerate(code):
            if node.op == CONST and linear[at] == wanted:
                scratch.slots[count] = at
                count += 1
    return linear[len(code) - 1]


@inner
def _measure(code: Code, rows: Rows, scratch: Scratch, k: int, again: bool) -> float:
    """The sum of squares at the present constants, or infinity if it is not finite.

    The normal equations of the first k constants are left in `scratch.latest`. `again` says that
    the values of subtrees without constants are still there from the last call.
    """
    values = scratch.blocks[0]
    slopes = scratch.blocks[1]
    gram = scratch.latest
    root = len(code) - 1
    residual = values[-1]
    size = len(residual)
    for i in range(k + 1):
        for j in range(i, k + 1):
            gram[i][j] = 0.0
    for first in range(rows.first, rows.first + rows.n, size):
        n = min(size, rows.first + rows.n - first)
        for at, node in enumerate(code):
            if node.live or not again or rows.n > size:
                evaluate_node(code, at, rows.x, first, n, values)
        y = rows.y[first:]
        weight = rows.weight[first:]
        model = values[root]
        slope = slopes[root]
        for row in every(n):
            residual[row] = weight[row] * (y[row] - model[row])
            slope[row] = weight[row]
        gram[k][k] += dot(residual, residual, n)
        if not gram[k][k] < np.inf:
            return np.inf
        if k:
            differentiate(code, n, values, slopes)
        for i in range(k):
            column = slopes[scratch.slots[i]]
            gram[i][k] += dot(column, residual, n)
            for j in range(i, k):
                gram[i][j] += dot(column, slopes[scratch.slots[j]], n)
    for i in range(k):
        if not gram[i][i] < np.inf:
            return np.inf
        scratch.floor[i] = DEPENDENT * gram[i][i] + 1e-300
    return gram[k][k]


@inner
def _eliminate(gram: np.ndarray, floor: np.ndarray, low: int, high: int, k: int) -> float:
    """Gaussian elimination of the unknowns low..high-1 from normal equations in k unknowns. An
    unknown whose pivot is under its `floor` is skipped. Returns the sum of squares that is left.
    """
    for i in range(low, high):
        if not gram[i][i] > floor[i]:
            gram[i][i] = np.inf
            continue
        inverse = 1.0 / gram[i][i]
        for j in range(i + 1, k + 1):
            share = gram[i][j] * inverse
            for column in range(j, k + 1):
                gram[j][column] -= share * gram[i][column]
    return max(gram[k][k], 0.0)


@inner
def _advance(code: Code, scratch: Scratch, gram: np.ndarray, solved: int, k: int) -> None:
    """Solve eliminated normal equations for a step in the first `solved` of k constants, and set
    the program's constants to `scratch.kept` plus that step.
    """
    step = scratch.step
    for i in range(k - 1, -1, -1):
        total = gram[i][k]
        for j in range(i + 1, solved):
            total -= gram[i][j] * step[j]
        step[i] = total / gram[i][i] if i < solved else 0.0
        code[scratch.slots[i]].value = scratch.kept[i] + step[i]


@inner
def _copy(source: np.ndarray, target: np.ndarray, k: int) -> None:
    """Copy the upper triangle of normal equations in k unknowns."""
    for i in range(k + 1):
        for j in range(i, k + 1):
            target[i][j] = source[i][j]


@inner
def _keep(code: Code, scratch: Scratch, k: int) -> None:
    """Remember the k present constants and their normal equations as the best so far."""
    _copy(scratch.latest, scratch.best, k)
    for i in range(k):
        scratch.kept[i] = code[scratch.slots[i]].value
        scratch.best_floor[i] = scratch.floor[i]


@inner
def _project(code: Code, rows: Rows, scratch: Scratch, linear: int, k: int, again: bool) -> float:
    """The sum of squares that would be left if the first `linear` of the k constants were solved
    for. The program itself is not changed.
    """
    before = _measure(code, rows, scratch, k, again)
    if before == np.inf:
        return before
    after = _eliminate(scratch.latest, scratch.floor, 0, linear, k)
    return max(after, ROUNDING * before)


@inner
def _damped_step(code: Code, scratch: Scratch, linear: int, k: int, damping: float) -> float:
    """Set the constants to one Levenberg-Marquardt step from the best ones. Returns the sum of
    squares that the linearised model predicts there.
    """
    gram = scratch.damped
    _copy(scratch.best, gram, k)
    for i in range(linear, k):
        gram[i][i] *= 1.0 + damping
    predicted = _eliminate(gram, scratch.best_floor, linear, k, k)
    _advance(code, scratch, gram, k, k)
    return predicted


@inner
def fit(code: Code, rows: Rows, scratch: Scratch, effort: Effort) -> float:
    """Fit a program's constants in place, starting from their present values. Returns the sum of
    squares, or infinity if the program is undefined on the rows.
    """
    k = link(code)
    if k > MAX_CONSTANTS:
        return np.inf
    return descend(code, rows, scratch, effort, linear_constants(code, scratch), k)


@inner
def descend(code: Code, rows: Rows, scratch: Scratch, effort: Effort, linear: int, k: int) -> float:
    """Like `fit`, for a linked program whose k constants are already listed in `scratch.slots`,
    with the `linear` ones first.
    """
    for at in scratch.slots[:linear]:  # from 0, so that a start of 1 cannot drown a target of 1e-34
        code[at].value = 0.0
    best = _project(code, rows, scratch, linear, linear or k, False)
    if best == np.inf or k == 0:
        return best
    _keep(code, scratch, linear or k)
    if linear:
        _advance(code, scratch, scratch.best, linear, linear)
        if k == linear and best > NEARLY_EXACT:
            return best
        best = _project(code, rows, scratch, linear, k, True)
        if best == np.inf:
            return best
        _keep(code, scratch, k)
    damping = FIRST_DAMPING
    steps = 0
    for attempt in range(ATTEMPTS_PER_STEP * effort.steps):
        predicted = _damped_step(code, scratch, linear, k, damping)
        hopeless = predicted > max(
            effort.goal * (REACH if attempt else FIRST_REACH), CLOSING_IN * best
        )
        if hopeless or best < PERFECT or best - predicted < effort.gain * best:
            break
        now = _project(code, rows, scratch, linear, k, True)
        if not now < FAST * best:
            steps += 1
        if now < best:
            if best - now > 0.5 * (best - predicted):
                damping *= EASING
            best = now
            _keep(code, scratch, k)
        else:
            damping = STIFFENING * damping + (KICK if best > GOOD_FIT else 0.0)
        if steps >= effort.steps:
            break
    _advance(code, scratch, scratch.best, linear, k)
    return best
