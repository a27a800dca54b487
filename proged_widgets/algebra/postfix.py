"""Expressions as postfix programs: flat arrays of instructions that compiled code can read."""

from __future__ import annotations

from collections.abc import Sequence
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np

from proged_widgets.algebra.functions import OPERATIONS, erf, j0, j1
from proged_widgets.algebra.numbers import exact
from proged_widgets.algebra.tree import Expr, apply, constant, number, variable, walk

# NumPy's types cannot describe the fields of a record.
Code: TypeAlias = Any  # an array of INSTRUCTION records, or one of them
Program: TypeAlias = Any  # a PROGRAM record
Integer = int | np.integer


class _Record(np.void):  # type: ignore[misc]
    """Its fields are attributes, as in compiled code. `np.record` is ten times slower at that."""


def record(**fields: object) -> np.dtype:
    """The NumPy type of a record with these fields, each given as its name and its type."""
    for name in fields:
        setter = lambda self, value, name=name: self.__setitem__(name, value)  # noqa: E731
        setattr(_Record, name, property(itemgetter(name), setter))
    return np.dtype((_Record, np.dtype(list(fields.items()), align=True)))


# `value` is a column's index, a constant's or number's value, or POWI's whole exponent. `start` is
# where the instruction's subtree begins, and `live` says that a free constant is in that subtree.
INSTRUCTION = record(op="i2", live="i2", start="i4", value="f8")
MAX_NODES = 512  # a choice: the most instructions in a formula
# A program that is being written, which knows how long it is so far.
PROGRAM = record(code=(INSTRUCTION, 8 * MAX_NODES), length="i8")

# Only programs have these five instructions. "powi" is a whole power, and "logabs" is log|x|.
OPCODES = {"var": 0, "const": 1, "number": 2, "powi": 8, "logabs": 23}
OPCODES |= {name: row.opcode for name, row in OPERATIONS.items() if row.opcode}
NAMES = tuple(sorted(OPCODES, key=OPCODES.__getitem__))
VAR, CONST, NUM, ADD, SUB, MUL, DIV, POW, POWI = range(9)
SIN, COS, SQRT, EXP, LOG, TANH, ARCSIN, ARCCOS, ARCTAN = range(9, 18)
TAN, SINH, COSH, ABS, LOG10, LOGABS, MIN, MAX, ERF, J0 = range(18, 28)


def arity(op: Integer) -> int:
    """The number of arguments that an instruction with this opcode takes."""
    if op <= NUM:
        return 0
    return 2 if op <= POW or is_extremum(op) else 1


def is_extremum(op: Integer) -> bool | np.bool_:
    """Whether an instruction is min or max."""
    return MIN <= op <= MAX


def is_scalar(node: Code) -> bool:
    """Whether an instruction is a free constant or a fixed number."""
    return CONST <= node.op <= NUM


def subtree(code: Code, at: Integer) -> Code:
    """The instructions of the subtree whose root is at this position. The program must be linked,
    which means that `kernels.evaluate.link` has filled in its `start` and `live` fields."""
    return code[code[at].start : at + 1]


def put(code: Code, at: int, op: Integer, value: float = 0.0) -> int:
    """Write one instruction at a position, and return the next position."""
    code[at].op = op
    code[at].value = value
    return at + 1


def copy(source: Code, target: Code, at: int = 0) -> int:
    """Copy instructions into `target` from the position `at` on, and return the next position."""
    for node in source:
        at = put(target, at, node.op, node.value)
    return at


def push(program: Program, op: Integer, value: float = 0.0) -> None:
    """Append one instruction to a program."""
    program.length = put(program.code, program.length, op, value)


def push_with(program: Program, op: Integer, leaf: int, value: float) -> None:
    """Append a leaf and then an operator. So (MUL, NUM, 2) doubles the subtree written last."""
    push(program, leaf, value)
    push(program, op)


def push_code(program: Program, code: Code) -> None:
    """Append several instructions to a program."""
    program.length = copy(code, program.code, program.length)


def written(program: Program) -> Code:
    """The instructions that a program has so far."""
    return program.code[: program.length]


def call(op: Integer, x: float) -> float:
    """The value at x of the function with the opcode `op`; NaN if there is no such function."""
    if op == SIN:
        return np.sin(x)
    if op == COS:
        return np.cos(x)
    if op == SQRT:
        return np.sqrt(x)
    if op == EXP:
        return np.exp(x)
    if op == LOG:
        return np.log(x)
    if op == TANH:
        return np.tanh(x)
    if op == ARCSIN:
        return np.arcsin(x)
    if op == ARCCOS:
        return np.arccos(x)
    if op == ARCTAN:
        return np.arctan(x)
    if op == TAN:
        return np.tan(x)
    if op == SINH:
        return np.sinh(x)
    if op == COSH:
        return np.cosh(x)
    if op == ABS:
        return abs(x)
    if op == LOG10:
        return np.log10(x)
    if op == LOGABS:
        return np.log(abs(x))
    if op == ERF:
        return erf(x)
    if op == J0:
        return j0(x)
    return np.nan


def slope(op: Integer, x: float, y: float) -> float:
    """The derivative at x of the function `op`, whose value there is y; NaN for an unknown `op`.

    It leaves out sqrt, exp and logabs, which have loops of their own in `kernels/evaluate.py`.
    """
    if op == SIN:
        return np.cos(x)
    if op == COS:
        return -np.sin(x)
    if op == LOG:
        return 1.0 / x
    if op == TANH:
        return 1.0 - y * y
    if ARCSIN <= op <= ARCCOS:  # kept finite at ±1
        return (1.0 if op == ARCSIN else -1.0) / np.sqrt(np.maximum(1.0 - x * x, 1e-30))
    if op == ARCTAN:
        return 1.0 / (1.0 + x * x)
    if op == TAN:
        return 1.0 + y * y
    if op == SINH:
        return np.cosh(x)
    if op == COSH:
        return np.sinh(x)
    if op == ABS:
        return 2.0 * (x > 0) - 1.0
    if op == LOG10:
        return 1.0 / (x * np.log(10.0))
    if op == ERF:
        return 2 / np.sqrt(np.pi) * np.exp(-x * x)
    if op == J0:
        return -j1(x)
    return np.nan


COMPILED = arity, is_extremum, is_scalar, put, copy, push, push_with, push_code, call, slope


def blank(length: int = MAX_NODES) -> Code:
    """An array of empty instructions, to write a program into."""
    return np.zeros(length, INSTRUCTION)


def encode(expr: Expr, columns: Sequence[str]) -> Code:
    """The postfix program of an expression. A variable becomes its position in `columns`."""
    code: list[tuple[int, int, int, float]] = []
    for node in walk(expr):
        if node.op == "var":
            code.append((VAR, 0, 0, columns.index(node.name)))
        elif node.op == "neg":
            code += [(NUM, 0, 0, -1.0), (MUL, 0, 0, 0.0)]
        else:
            code.append((NUM if node.op == "pi" else OPCODES[node.op], 0, 0, float(node.value)))
    return np.array(code, INSTRUCTION)


def decode(code: Code, columns: Sequence[str]) -> Expr:
    """The expression tree of a postfix program, with fixed numbers written exactly (3/2, 2π)."""
    stack: list[Expr] = []
    for op, _, _, value in code.tolist():
        if op == VAR:
            stack.append(variable(columns[int(value)]))
        elif op == CONST:
            stack.append(constant(value))
        elif op == NUM:
            stack.append(exact(value))
        elif op == POWI:
            stack.append(apply("**", stack.pop(), number(int(value))))
        else:
            first = -arity(op)
            stack[first:] = [apply(NAMES[op], *stack[first:])]
    return stack[0]
