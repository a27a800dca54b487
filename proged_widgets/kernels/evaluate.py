"""A program's values on a block of rows, and its derivatives by its constants."""

from __future__ import annotations

import numpy as np

from proged_widgets.algebra.postfix import (
    ADD,
    CONST,
    DIV,
    EXP,
    LOGABS,
    MIN,
    MUL,
    NUM,
    POW,
    POWI,
    SQRT,
    SUB,
    VAR,
    Code,
    arity,
    call,
    is_extremum,
    slope,
)
from proged_widgets.kernels.compiling.jit import either, every, inner, kernel


@inner
def link(code: Code) -> int:
    """Fill in each instruction's `start` and `live` fields, which makes the program "linked".
    Returns the number of its free constants.
    """
    constants = 0
    for at, node in enumerate(code):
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
    """The position of the first argument of the instruction at `at`, in a linked program. The last
    argument is always at `at - 1`.
    """
    return code[at - 1].start - 1 if arity(code[at].op) == 2 else at - 1


@inner
def _whole_power(base: np.ndarray, exponent: int, n: int, out: np.ndarray) -> None:
    """Write the first n values of `base`, raised to a whole exponent, to `out`."""
    for row in every(n):
        out[row] = 1.0
    for _ in range(abs(exponent)):
        for row in every(n):
            out[row] *= base[row]
    if exponent < 0:
        for row in every(n):
            out[row] = 1.0 / out[row]


@inner
def evaluate_node(
    code: Code, at: int, x: np.ndarray, first: int, n: int, values: np.ndarray
) -> None:
    """Write the values of one instruction to `values[at]`, for n rows of the table x from `first`
    on. The values of its arguments must be in `values` already.
    """
    op = code[at].op
    value = code[at].value
    out = values[at]
    if op == VAR:
        column = x[int(value), first:]
        for row in every(n):
            out[row] = column[row]
        return
    if op <= NUM:
        for row in every(n):
            out[row] = value
        return
    a = values[left_of(code, at)]
    b = values[at - 1]
    if op == ADD:
        for row in every(n):
            out[row] = a[row] + b[row]
    elif op == SUB:
        for row in every(n):
            out[row] = a[row] - b[row]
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
        _whole_power(a, int(value), n, out)
    elif op == SQRT:
        for row in every(n):
            out[row] = np.sqrt(a[row])
    elif op == EXP:
        for row in every(n):
            out[row] = np.exp(a[row])
    elif op == LOGABS:
        for row in every(n):
            out[row] = np.log(abs(a[row]))
    elif is_extremum(op):
        direction = 1.0 if op == MIN else -1.0
        for row in every(n):
            out[row] = direction * np.minimum(direction * a[row], direction * b[row])
    else:
        for row in every(n):
            out[row] = call(op, a[row])


@inner
def _pass_down(code: Code, at: int, n: int, values: np.ndarray, slopes: np.ndarray) -> None:
    """One step of the chain rule: from `slopes[at]`, the derivative of the result by one
    instruction's value, compute the derivatives by its arguments.
    """
    op = code[at].op
    left = left_of(code, at)
    a = values[left]
    b = values[at - 1]
    y = values[at]
    da = slopes[left]
    db = slopes[at - 1]
    dy = slopes[at]
    if op <= MUL:
        if code[left].live:
            for row in every(n):
                da[row] = dy[row] * b[row] if op == MUL else dy[row]
        if code[at - 1].live:
            for row in every(n):
                db[row] = dy[row] * a[row] if op == MUL else dy[row] if op == ADD else -dy[row]
    elif op == DIV:
        for row in every(n):
            share = dy[row] / b[row]
            da[row] = share
            db[row] = -share * y[row]
    elif op == POWI:
        exponent = code[at].value
        _whole_power(a, int(exponent) - 1, n, da)
        for row in every(n):
            da[row] *= exponent * dy[row]
    elif op == EXP:
        for row in every(n):
            da[row] = dy[row] * y[row]
    elif op == LOGABS:
        for row in every(n):
            da[row] = dy[row] / a[row]
    elif op == SQRT:
        for row in every(n):
            da[row] = either(y[row] != 0, 0.5 * dy[row] / y[row], 0.0)
    elif arity(op) == 1:
        for row in every(n):
            da[row] = dy[row] * slope(op, a[row], y[row])
    elif is_extremum(op):
        for row in every(n):
            da[row] = either(y[row] == a[row], dy[row], 0.0)
            db[row] = dy[row] - da[row]
    else:
        for row in every(n):
            share = dy[row] * y[row]
            da[row] = either(share != 0, share * b[row] / a[row], 0.0)
        if code[at - 1].live:
            for row in every(n):
                share = dy[row] * y[row]
                db[row] = either(share != 0, share * np.log(abs(a[row])), 0.0)


@inner
def differentiate(code: Code, n: int, values: np.ndarray, slopes: np.ndarray) -> None:
    """Fill `slopes` with the derivative of the result by each instruction that depends on a free
    constant, on n rows (reverse-mode differentiation). The root's slopes must be set.
    """
    for at in range(len(code) - 1, 0, -1):
        if code[at].live and code[at].op > NUM:
            _pass_down(code, at, n, values, slopes)


@kernel
def predict(code: Code, x: np.ndarray, blocks: np.ndarray, out: np.ndarray) -> None:
    """Write a program's values on the table x to out[0]. If `out` has more rows, each gets the
    derivatives by one free constant. `blocks` is `Scratch.blocks`.
    """
    values = blocks[0]
    slopes = blocks[1]
    link(code)
    root = len(code) - 1
    size = len(values[0])
    for first in range(0, x.shape[1], size):
        n = min(size, x.shape[1] - first)
        block = out[:, first:]
        for at in range(len(code)):
            evaluate_node(code, at, x, first, n, values)
        for row in every(n):
            block[0, row] = values[root][row]
            slopes[root][row] = 1.0
        if len(out) > 1:
            differentiate(code, n, values, slopes)
            column = 0
            for at, node in enumerate(code):
                if node.op == CONST:
                    column += 1
                    for row in every(n):
                        block[column, row] = slopes[at][row]
