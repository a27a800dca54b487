"""A system of differential equations solved by Cash and Karp's Runge-Kutta pair.

Several copies of the system, each in a lane with constants of its own, take the same steps. So
their differences are smooth, and give derivatives by the constants.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.postfix import CONST, INSTRUCTION, VAR, Code
from proged_widgets.kernels.compiling.jit import every, inner, late_kernel
from proged_widgets.kernels.evaluate import evaluate_node, link
from proged_widgets.kernels.workspace import workspace

STAGES = 6
TIMES = np.array([0, 1 / 5, 3 / 10, 3 / 5, 1, 7 / 8])
WEIGHTS = np.array([  # of the earlier stages: in each stage, and last in the step
    [0, 0, 0, 0, 0, 0],
    [1 / 5, 0, 0, 0, 0, 0],
    [3 / 40, 9 / 40, 0, 0, 0, 0],
    [3 / 10, -9 / 10, 6 / 5, 0, 0, 0],
    [-11 / 54, 5 / 2, -70 / 27, 35 / 27, 0, 0],
    [1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096, 0],
    [37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771],
])  # fmt: skip
ERRORS = WEIGHTS[STAGES] - [2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4]
# The control of the step's size. These numbers are choices.
SHORTEST = 1e-9  # a step, as a share of the time between two rows
STRETCH = 1.1  # by how much a step may grow in order to end on a row
SAFETY, LEAST_CHANGE, MOST_CHANGE = 0.9, 0.1, 5.0  # factors from one step to the next


class Rates(NamedTuple):
    """The programs of all the rates, one after another, and the arrays that they run in."""

    code: Code
    roots: np.ndarray  # where each program ends
    columns: np.ndarray  # what they read: the variables, the inputs, then the constants
    stages: np.ndarray  # each stage's rates, and last the variables as the step begins
    values: np.ndarray


class Course(NamedTuple):
    """The rows of data that a solution passes, in order of run and time.

    At each row a variable is pulled toward the data: it moves by its gain times the residual of the
    state that it follows.
    """

    t: np.ndarray
    runs: np.ndarray
    inputs: np.ndarray  # by row and input, a cubic in the time since that row: highest power first
    y: np.ndarray  # by row and measured state
    gains: np.ndarray  # by row and variable
    follows: np.ndarray  # the measured state whose residual each variable takes
    tolerance: np.ndarray  # of a step, by row and variable


@inner
def _step(rates: Rates, course: Course, row: int, since: float, h: float) -> float:
    """Take one Runge-Kutta step of size h, starting the time `since` after a row. The new variables
    are left in `rates.columns`. Returns the first lane's error divided by its tolerance.
    """
    code, roots, columns, stages, values = rates
    count = len(roots)
    lanes = columns.shape[1]
    for stage in range(STAGES + 1):
        for at in range(count):
            for lane in every(lanes):
                columns[at, lane] = stages[STAGES, at, lane]
            for earlier in range(stage):
                weight = h * WEIGHTS[stage, earlier]
                for lane in every(lanes):
                    columns[at, lane] += weight * stages[earlier, at, lane]
        if stage == STAGES:
            break
        for at in range(course.inputs.shape[1]):
            cubic = course.inputs[row, at]
            s = since + h * TIMES[stage]
            level = ((cubic[0] * s + cubic[1]) * s + cubic[2]) * s + cubic[3]
            for lane in every(lanes):
                columns[count + at, lane] = level
        for at in range(len(code)):
            evaluate_node(code, at, columns, 0, lanes, values)
        for at in range(count):
            for lane in every(lanes):
                stages[stage, at, lane] = values[roots[at]][lane]
    squares = 0.0
    for at in range(count):
        error = 0.0
        for stage in range(STAGES):
            error += h * ERRORS[stage] * stages[stage, at, 0]
        squares += (error / course.tolerance[row, at]) ** 2
    return np.sqrt(squares) if squares < 1e20 else 1e10


@late_kernel
def _integrate(rates: Rates, course: Course, starts: np.ndarray, most: int, out: np.ndarray) -> int:
    """Write the variables as they arrive at each row, by row, variable and lane. Gives the number
    of steps taken, negated if the solution blew up or `most` of them were not enough."""
    link(rates.code)
    state = rates.stages[STAGES]
    count = len(rates.roots)
    lanes = rates.columns.shape[1]
    steps = 1
    h = np.inf
    for row in range(len(course.t)):
        is_first = row == 0 or course.runs[row] != course.runs[row - 1]
        left = whole = 0.0 if is_first else course.t[row] - course.t[row - 1]
        while left > 0:
            steps += 1
            size = left if left < STRETCH * h else min(h, left / 2)
            if steps > most or size < SHORTEST * whole:
                return -steps
            error = _step(rates, course, row - 1, whole - left, size)
            h = size * min(max(SAFETY * (error + 1e-10) ** -0.2, LEAST_CHANGE), MOST_CHANGE)
            if error <= 1:
                left -= size
                for at in range(count):
                    for lane in every(lanes):
                        state[at, lane] = rates.columns[at, lane]
        for at in range(count):
            for lane in every(lanes):
                out[row, at, lane] = (
                    starts[course.runs[row], at, lane] if is_first else state[at, lane]
                )
        for at in range(count):
            gain = course.gains[row, at]
            own = course.follows[at]
            for lane in every(lanes):
                miss = course.y[row, own] - out[row, own, lane]
                state[at, lane] = out[row, at, lane] + gain * miss
    return steps


def solve(
    codes: Sequence[Code], constants: np.ndarray, starts: np.ndarray, course: Course, most: int
) -> tuple[np.ndarray, int]:
    """Solve the system whose rates are these programs. Returns the variables by row, variable and
    lane, and the number of steps: negative if the solution blew up or needed more than `most`.

    `constants` has a row for each free constant of the programs in turn, and `starts` is by run and
    variable. The last axis of both is the lane.
    """
    code = np.concatenate(codes, dtype=INSTRUCTION)
    count = len(codes)
    lanes = starts.shape[2]
    free = code["op"] == CONST
    first = count + course.inputs.shape[1]
    code["op"][free] = VAR
    code["value"][free] = first + np.arange(len(constants))
    rates = Rates(
        code,
        roots=np.cumsum([*map(len, codes)]) - 1,
        columns=np.concatenate([np.zeros((first, lanes)), np.ascontiguousarray(constants)]),
        stages=np.zeros((STAGES + 1, count, lanes)),
        values=workspace().scratch.blocks[0],
    )
    out = np.empty((len(course.t), count, lanes))
    course = Course(*map(np.ascontiguousarray, course))
    return out, _integrate(rates, course, np.ascontiguousarray(starts), most, out)
