"""A program's values on a block of rows, and its derivatives by its constants."""

from __future__ import annotations

import numpy as np

from proged_widgets.algebra import postfix as ops
from proged_widgets.algebra.postfix import (
    ADD,
    CONST,
    DIV,
    MIN,
    MUL,
    NUM,
    POW,
    POWI,
    SUB,
    VAR,
    Code,
    arity,
    call,
    is_extremum,
    slope,
)
from proged_widgets.kernels.compiling.jit import every, inner, kernel

BLOCK = 64  # rows evaluated at once


@inner
def link(code: Code) -> int:
    """Fill in each instruction's `start` and `live`; the number of free constants."""
    constants = 0
    for at in range(len(code)):
        node = code[at]
        if node.op <= NUM:
            node.start, node.live = at, node.op == CONST
            constants += node.op == CONST
        else:
            first = code[left_of(code, at)]
            node.start = first.start
            node.live = first.live | code[at - 1].live
    return constants


@inner
def left_of(code: Code, at: int) -> int:
    """Where the first argument of an operator or function ends. The last ends just before it."""
    return code[at - 1].start - 1 if arity(code[at].op) == 2 else at - 1


@inner
def _whole_power(base: np.ndarray, exponent: int, out: np.ndarray) -> None:
    """Raise each value to a whole power."""
    for row in every(len(out)):
        out[row] = 1.0
    for _ in range(abs(exponent)):
        for row in every(len(out)):
            out[row] *= base[row]
    if exponent < 0:
        for row in every(len(out)):
            out[row] = 1.0 / out[row]


@inner
def evaluate_node(
    code: Code, at: int, x: np.ndarray, first: int, n: int, values: np.ndarray
) -> None:
    """Compute one instruction on `n` rows from `first` on, given the values of its arguments."""
    op = code[at].op
    value = code[at].value
    out = values[at, :n]
    if op == VAR:
        column = x[int(value), first : first + n]
        for row in every(n):
            out[row] = column[row]
        return
    if op <= NUM:
        for row in every(n):
            out[row] = value
        return
    a = values[left_of(code, at)]
    b = values[at - 1]
    if op <= SUB:
        direction = 1.0 if op == ADD else -1.0
        for row in every(n):
            out[row] = a[row] + direction * b[row]
    elif op == MUL:
        for row in every(n):
            out[row] = a[row] * b[row]
    elif op == DIV:
        for row in every(n):
            out[row] = a[row] / b[row]
    elif op == POW:
        for row in every(n):
            out[row] = a[row] ** b[row]
    elif op == POWI:
        _whole_power(a, int(value), out)
    elif op == ops.SQRT:
        for row in every(n):
            out[row] = np.sqrt(a[row])
    elif op == ops.EXP:
        for row in every(n):
            out[row] = np.exp(a[row])
    elif op == ops.LOGABS:
        for row in every(n):
            out[row] = np.log(abs(a[row]))
    elif is_extremum(op):
        direction = 1.0 if op == MIN else -1.0
        for row in every(n):
            out[row] = direction * np.minimum(direction * a[row], direction * b[row])
    else:
        for row in every(n):
            out[row] = call(int(op), a[row])


@inner
def _pull_operator(code: Code, at: int, n: int, values: np.ndarray, slopes: np.ndarray) -> None:
    """Pass an operator's slope on to its two arguments."""
    op = code[at].op
    left = left_of(code, at)
    a = values[left]
    b = values[at - 1]
    y = values[at]
    da = slopes[left]
    db = slopes[at - 1]
    dy = slopes[at]
    if op <= SUB:
        direction = 1.0 if op == ADD else -1.0
        for row in every(n):
            da[row] = dy[row]
            db[row] = direction * dy[row]
    elif op == MUL:
        for row in every(n):
            da[row] = dy[row] * b[row]
            db[row] = dy[row] * a[row]
    elif op == DIV:
        for row in every(n):
            share = dy[row] / b[row]
            da[row] = share
            db[row] = -share * y[row]
    elif is_extremum(op):
        for row in every(n):
            da[row] = dy[row] * (y[row] == a[row])
            db[row] = dy[row] * (y[row] != a[row])
    else:
        for row in range(n):
            share = dy[row] * y[row]
            da[row] = share * b[row] / a[row] if share else 0.0
            db[row] = share * np.log(abs(a[row])) if share and code[at - 1].live else 0.0


@inner
def _pull_function(code: Code, at: int, n: int, values: np.ndarray, slopes: np.ndarray) -> None:
    """Pass a function's slope on to its argument."""
    op = code[at].op
    x = values[at - 1]
    y = values[at]
    dx = slopes[at - 1]
    dy = slopes[at]
    if op == POWI:
        _whole_power(x, int(code[at].value) - 1, dx[:n])
        exponent = code[at].value
        for row in every(n):
            dx[row] *= exponent * dy[row]
    elif op == ops.SQRT:
        for row in range(n):
            dx[row] = 0.5 * dy[row] / y[row] if y[row] else 0.0
    elif op == ops.EXP:
        for row in every(n):
            dx[row] = dy[row] * y[row]
    elif op == ops.LOGABS:
        for row in every(n):
            dx[row] = dy[row] / x[row]
    else:
        for row in range(n):
            dx[row] = dy[row] * slope(int(op), x[row], y[row])


@inner
def differentiate(code: Code, n: int, values: np.ndarray, slopes: np.ndarray) -> None:
    """Carry the slopes at the root down to every constant (reverse-mode differentiation)."""
    for at in range(len(code) - 1, 0, -1):
        if code[at].live and arity(code[at].op) == 1:
            _pull_function(code, at, n, values, slopes)
        elif code[at].live and code[at].op > NUM:
            _pull_operator(code, at, n, values, slopes)


@kernel
def predict(code: Code, x: np.ndarray, scratch: np.ndarray, out: np.ndarray) -> None:
    """Write the values to out[0] and, if `out` has more rows, each constant's derivative there."""
    values = scratch[0]
    slopes = scratch[1]
    link(code)
    for first in range(0, x.shape[1], BLOCK):
        n = min(BLOCK, x.shape[1] - first)
        block = out[:, first:]
        column = 0
        for at in range(len(code)):
            evaluate_node(code, at, x, first, n, values)
        for row in every(n):
            block[0, row] = values[len(code) - 1, row]
            slopes[len(code) - 1, row] = 1.0
        if len(out) > 1:
            differentiate(code, n, values, slopes)
            for at in range(len(code)):
                column += code[at].op == CONST
                for row in every(n if code[at].op == CONST else 0):
                    block[column, row] = slopes[at, row]
