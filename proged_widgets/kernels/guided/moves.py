"""Random changes to an expression, made of the grammar's own variables, operators and functions.

A move picks a subtree and puts another in its place: the same one, a part of it, a renamed copy or
a new one, wrapped in a few operators. In postfix order, to wrap is to append.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from proged_widgets.algebra import postfix as ops
from proged_widgets.algebra.postfix import (
    ADD,
    CONST,
    DIV,
    MUL,
    NUM,
    POW,
    POWI,
    SUB,
    VAR,
    Code,
    arity,
    is_extremum,
    put,
)
from proged_widgets.kernels.compiling.jit import inner
from proged_widgets.kernels.derive import draw, translate
from proged_widgets.kernels.evaluate import link
from proged_widgets.kernels.guided.prior import Primitives
from proged_widgets.kernels.rng import Random, below, choose, sign, uniform
from proged_widgets.kernels.screen import copy

UNSET = np.nan  # a constant that will get its start from the data's scale
DRAWN_RULES = 20  # the largest subtree drawn from the grammar


class MoveSet(NamedTuple):
    """What moves are made from."""

    primitives: Primitives
    donor: Code  # an equation that another chain found
    motifs: Code  # groups of variables that recur in the equations found, one after another
    roots: np.ndarray  # where each motif ends
    focus: float  # the share of operands that are motifs
    joining: float  # the share of wraps that bring in another operand
    logs: np.ndarray  # the columns that hold the logarithms of the variables in play
    random: Random


@inner
def _variable(moves: MoveSet, out: Code, end: int) -> int:
    """Append a variable."""
    return put(out, end, VAR, float(choose(moves.random, moves.primitives.variables)))


@inner
def _scale(out: Code, end: int, value: float) -> int:
    """Multiply what was last written by a free constant."""
    return put(out, put(out, end, CONST, value), MUL, 0.0)


@inner
def _multiplier(moves: MoveSet) -> int:
    """MUL or DIV, in the grammar's proportion."""
    total = moves.primitives.operators
    return MUL if uniform(moves.random) * (total[3] - total[1]) < total[2] - total[1] else DIV


@inner
def _monomial(moves: MoveSet, out: Code, end: int) -> int:
    """Append a product of a few powers of variables."""
    end = put(out, end, NUM, 1.0)
    for _ in range(1 + below(moves.random, min(len(moves.primitives.variables), 4))):
        end = _variable(moves, out, end)
        end = put(out, end, POWI, 2.0) if uniform(moves.random) < 0.15 else end
        end = put(out, end, _multiplier(moves), 0.0)
    return put(out, end, POWI, 2.0) if uniform(moves.random) < 0.15 else end


@inner
def _subtree(code: Code, random: Random, out: Code, end: int) -> int:
    """Append a random subtree of a linked program, preferring one that is more than a leaf."""
    at = below(random, len(code))
    for _ in range(2):
        at = below(random, len(code)) if code[at].op <= NUM else at
    return copy(code[code[at].start : at + 1], out, end)


@inner
def _operand(code: Code, moves: MoveSet, marks: np.ndarray, out: Code, end: int) -> int:
    """Append a small expression: a variable, a monomial, a draw of the grammar, or a loan."""
    roll = uniform(moves.random)
    tables = moves.primitives.tables
    if len(moves.roots) and uniform(moves.random) < moves.focus:
        root = moves.roots[below(moves.random, len(moves.roots))]
        end = copy(moves.motifs[moves.motifs[root].start : root + 1], out, end)
        return put(out, end, POWI, -1.0 if roll < 0.4 else 1.0)
    if roll < 0.25:
        return _monomial(moves, out, end)
    if roll < 0.43:
        return _subtree(code if roll < 0.37 else moves.donor, moves.random, out, end)
    if roll < 0.5:
        return put(out, _variable(moves, out, _variable(moves, out, end)), ADD + (roll < 0.48), 0.0)
    if roll < 0.62:
        rules = marks[1, : draw(tables, 0, moves.random, marks[0], marks[1, :DRAWN_RULES])]
        length = translate(tables, rules, marks, out[end:])
        if length > 0:
            return end + length
    return _variable(moves, out, end)


@inner
def _shift(moves: MoveSet, out: Code, end: int) -> int:
    """Add a constant to what was last written, or make it 1 ± something."""
    roll = uniform(moves.random)
    random = moves.random
    if roll < 0.6:
        return put(out, put(out, end, CONST, UNSET), ADD, 0.0)
    end = _scale(out, end, UNSET) if roll < 0.72 else end
    return put(out, put(out, end, NUM, 1.0), ADD + below(random, 2), 0.0)


@inner
def _function(code: Code, moves: MoveSet, marks: np.ndarray, out: Code, end: int) -> int:
    """Apply one of the grammar's functions to what was last written, perhaps scaled or shifted."""
    random = moves.random
    op = POW + choose(random, moves.primitives.functions)
    roll = uniform(random)
    if op <= POWI or op == ops.SQRT or op == ops.LOG or ops.ABS <= op <= ops.MAX:
        end = _shift(moves, out, end) if roll < 0.4 else end  # a scale would come out in front
        if arity(op) == 2 and uniform(random) < 0.35:
            end = _operand(code, moves, marks, out, end)
            end = _scale(out, end, UNSET) if uniform(random) < 0.5 else end
        elif is_extremum(op) and uniform(random) < 0.3:
            end = put(out, end, NUM, 0.0 if roll < 0.4 else 1.0)
        elif arity(op) == 2:
            end = put(out, end, CONST, UNSET)
        return put(out, end, op, 2.0)
    if op == ops.EXP and uniform(random) < 0.15:
        end = put(out, _shift(moves, out, end) if uniform(random) < 0.7 else end, POWI, 2.0)
    if roll < 0.75:
        end = _scale(out, end, UNSET)
    elif uniform(random) < 0.45:
        end = put(out, put(out, end, NUM, (-1.0, 0.5, 2.0, -1.0)[below(random, 4)]), MUL, 0.0)
    if roll < (0.05 if op == ops.EXP else 0.3):
        end = put(out, put(out, end, CONST, UNSET), ADD, 0.0)
    return put(out, end, op, 0.0)


@inner
def _relax(moves: MoveSet, out: Code, end: int) -> int:
    """Multiply what was last written by a power of every variable, its exponent free from 0."""
    for column in moves.logs:
        end = _scale(out, put(out, end, VAR, float(column)), 0.0)
        end = put(out, put(out, end, ops.EXP, 0.0), MUL, 0.0)
    return _scale(out, end, 1.0)


@inner
def _wrap(code: Code, moves: MoveSet, marks: np.ndarray, out: Code, end: int) -> int:
    """Make what was last written the argument of one more operator or function."""
    roll = uniform(moves.random)
    random = moves.random
    if uniform(random) < moves.joining:
        op = ADD + choose(random, moves.primitives.operators)
        end = _operand(code, moves, marks, out, end)
        end = _scale(out, end, UNSET) if op <= SUB and uniform(random) < 0.55 else end
        return put(out, end, op, 0.0)
    constants = 0.27 * moves.primitives.favour[CONST]
    roll *= 0.2 + constants + 0.53 * moves.primitives.calling
    if roll < 0.2:
        end = _shift(moves, out, end) if uniform(random) < 0.4 else end
        return put(out, end, POWI, 2.0 if roll < 0.1 else -1.0)
    if roll < 0.2 + constants:
        return _shift(moves, out, end) if uniform(random) < 0.92 else _scale(out, end, 1.0)
    return _function(code, moves, marks, out, end)


@inner
def _rename(moves: MoveSet, part: Code) -> None:
    """Exchange the variables of a subtree for others, each in all its places."""
    n = len(moves.primitives.variables)
    for at in range(len(part)):
        if part[at].op == VAR and part[at].value < n:
            old = part[at].value
            new = choose(moves.random, moves.primitives.variables)
            new = int(old) if uniform(moves.random) < 0.2 else new
            for other in range(at, len(part)):
                if part[other].op == VAR and part[other].value == old:
                    part[other].value = new + n
    for at in range(len(part)):
        part[at].value -= n if part[at].op == VAR else 0


@inner
def _swap(moves: MoveSet, out: Code, at: int) -> None:
    """Change one instruction for another that takes as many arguments."""
    op = out[at].op
    value = out[at].value
    random = moves.random
    if op == VAR:
        _variable(moves, out, at)
    elif op == NUM:
        put(out, at, CONST, value)
    elif op == CONST:
        put(out, at, NUM, np.rint(2 * value) / 2 if abs(value) > 0.3 else 1.0)
    elif op <= DIV:
        put(out, at, ADD + choose(random, moves.primitives.operators), 0.0)
    elif op == POWI:
        put(out, at, POWI, value + sign(random))
    elif op > POWI:
        other = max(POW + choose(random, moves.primitives.functions), POWI)
        put(out, at, other if arity(other) == arity(op) else int(op), 2.0)


@inner
def _unset(random: Random, part: Code) -> None:
    """Forget about half of the constants, so that they get new starts."""
    for at in range(len(part)):
        if CONST <= part[at].op <= NUM and uniform(random) < 0.6:
            put(part, at, CONST, UNSET)


@inner
def _make_tangent(moves: MoveSet, out: Code, at: int) -> bool:
    """Perhaps turn the sine at `at` into a cosine or the reverse, to divide by; whether it did."""
    other = ops.SIN + ops.COS - out[at].op
    if (
        ops.SIN <= other <= ops.COS
        and moves.primitives.cost[other] < np.inf
        and below(moves.random, 2)
    ):
        return put(out, at, other, 0.0) > 0
    return False


@inner
def _grow(code: Code, moves: MoveSet, marks: np.ndarray, out: Code, end: int, wraps: int) -> int:
    """Append a new expression: an operand under some wraps."""
    end = _operand(code, moves, marks, out, end)
    end = _relax(moves, out, end) if uniform(moves.random) < 0.04 else end
    for _ in range(wraps):
        end = _wrap(code, moves, marks, out, end)
    return end


@inner
def mutate(code: Code, product: bool, moves: MoveSet, marks: np.ndarray, out: Code) -> int:
    """Write a random neighbour of an expression; its length."""
    link(code)
    random = moves.random
    roll = uniform(random)
    at = below(random, len(code))
    if uniform(random) < 0.07:  # a fresh start, perhaps with two terms of one shape
        end = _grow(code, moves, marks, out, 0, 1 + below(random, 3) + (roll < 0.2))
        return put(out, copy(out[:end], out, end), ADD, 0.0) if roll > 0.7 else end
    if roll < 0.22 or len(code) == 1:  # one more part
        end = _grow(code, moves, marks, out, copy(code, out, 0), below(random, 4))
        if product and roll < 0.045 * moves.primitives.favour[ops.EXP]:
            end = put(out, end, ops.EXP, 0.0)
        return put(out, end, MUL if product else ADD, 0.0)
    start: Any = np.int64(code[at].start)  # as an int32, it would have each move compiled twice
    end = copy(code[: at + 1], out, 0)
    if roll < 0.47:  # wrap
        for _ in range(1 + (uniform(random) < 0.3)):
            end = _wrap(code, moves, marks, out, end)
    elif roll < 0.55:  # join something larger to it
        end = _grow(code, moves, marks, out, end, 1 + below(random, 2))
        op = ADD + choose(random, moves.primitives.operators)
        end = put(out, _scale(out, end, UNSET) if op <= SUB else end, op, 0.0)
    elif roll < 0.65:  # regrow
        end = _grow(code, moves, marks, out, start, below(random, 3))
    elif roll < 0.77:  # hoist
        part = (
            at - 1 if arity(code[at].op) == 1 or uniform(random) < 0.4 else code[at - 1].start - 1
        )
        part = start + below(random, at - start) if part < start or uniform(random) < 0.3 else part
        end = copy(code[code[part].start : part + 1], out, start)
        end = _wrap(code, moves, marks, out, end) if uniform(random) < 0.3 else end
    elif roll < 0.81:  # prune
        end = put(out, start, NUM if uniform(random) < 0.6 else CONST, 1.0)
    elif roll < 0.86:  # repeat with other variables or constants
        middle = end
        end = copy(code[start : at + 1], out, end)
        if _make_tangent(moves, out, end - 1):
            return copy(code[at + 1 :], out, put(out, end, DIV, 0.0))
        if uniform(random) * len(moves.primitives.variables) < 1:
            _unset(random, out[middle:end])
        else:
            _rename(moves, out[middle:end])
        end = put(out, end, ADD if uniform(random) < 0.6 else SUB + below(random, 3), 0.0)
    elif roll < 0.94:
        _swap(moves, out, at)
    elif roll < 0.97:
        end = _relax(moves, out, end)
    else:
        end = copy(code, out, 0)
        _unset(random, out[:end])
        return end
    return copy(code[at + 1 :], out, end)


@inner
def round_powers(code: Code, centres: np.ndarray, keep: bool, out: Code) -> int:
    """Write a relaxed expression with its free powers rounded; its length.

    A free power is exp(c · (log|x| - log centre)). With `keep`, one far from a half stays free.
    """
    n = len(centres)
    at = 0
    end = 0
    while at < len(code):
        if at + 3 < len(code) and code[at + 1].op == VAR and code[at + 1].value >= n:
            column = code[at + 1].value - n
            exponent = code[at].value
            if code[at].op != CONST or code[at + 2].op != MUL or code[at + 3].op != ops.EXP:
                return 0
            whole = np.rint(exponent)
            half = np.rint(2 * exponent) / 2
            end = put(out, put(out, end, VAR, column), NUM, centres[int(column)])
            end = put(out, end, DIV, 0.0)
            if keep and abs(exponent - whole) > 0.1:
                end = put(out, end, CONST, exponent)
            else:
                end = put(out, end, NUM, half if abs(exponent - half) < 0.08 else whole)
            at = at + 4
            end = put(out, end, POW, 0.0)
        else:
            at, end = at + 1, put(out, end, int(code[at].op), code[at].value)
    return end
