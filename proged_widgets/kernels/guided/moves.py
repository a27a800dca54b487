"""Random changes to an expression, made of the grammar's own variables, operators and functions.

A move picks a subtree and puts another in its place: the same one, a part of it, a renamed copy or
a new one, wrapped in a few operators. In postfix order, to wrap is to append.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.postfix import (
    ABS,
    ADD,
    CONST,
    COS,
    DIV,
    EXP,
    LOG,
    LOG10,
    MAX,
    MIN,
    MUL,
    NUM,
    POW,
    POWI,
    SIN,
    SQRT,
    SUB,
    VAR,
    Code,
    Program,
    arity,
    is_extremum,
    is_scalar,
    push,
    push_code,
    push_with,
    subtree,
    written,
)
from proged_widgets.kernels.compiling.jit import inner
from proged_widgets.kernels.derive import draw, translate
from proged_widgets.kernels.evaluate import link
from proged_widgets.kernels.guided.prior import Primitives
from proged_widgets.kernels.rng import Random, below, chance, choose, sign, uniform

UNSET = np.nan  # a constant that will get its start from the data's scale

# The odds of the moves. All are choices. Numbers on one line that rise are limits for one roll in
# [0, 1): the first option whose limit is above the roll is taken. The others are probabilities.
FRESH_START = 0.07
THREE_WRAPS, ONE_TERM = 0.2, 0.7  # of a fresh start: it gets an extra wrap; it is not doubled
EXP_FACTOR, NEW_PART, WRAP, JOIN, REGROW = 0.045, 0.22, 0.47, 0.55, 0.65
HOIST, PRUNE, REPEAT, SWAP, RELAX = 0.77, 0.81, 0.86, 0.94, 0.97  # then: restart the constants
WRAP_TWICE = 0.3
HOIST_RIGHT, HOIST_DEEP, WRAP_HOISTED = 0.4, 0.3, 0.3
PRUNE_TO_NUMBER, ADD_REPEAT, KEEP_VARIABLE, FORGET = 0.6, 0.6, 0.2, 0.6
RELAX_NEW = 0.04
# Operands, after which comes a lone variable.
MONOMIAL, OWN_PART, DONOR_PART, DIFFERENCE, SUM, DRAWN = 0.25, 0.37, 0.43, 0.48, 0.5, 0.62
INVERT_MOTIF, SQUARE_FACTOR = 0.4, 0.15
MOST_FACTORS, DRAWN_RULES = 4, 20  # of a monomial, and of a subtree drawn from the grammar
# Wraps. The first three are weights, two of which the grammar's own odds then change.
POWER_WEIGHT, CONSTANT_WEIGHT, FUNCTION_WEIGHT = 0.2, 0.27, 0.53
SCALE_TERM, SHIFT_BASE, SHIFT_NOT_SCALE = 0.55, 0.4, 0.92
FREE_SHIFT, SCALED_SHIFT = 0.6, 0.72
# Arguments of functions.
SECOND_OPERAND, FIXED_LIMIT, BELL, SHIFT_BELL = 0.35, 0.3, 0.15, 0.7
EXP_OFFSET, OFFSET, FREE_SCALE = 0.05, 0.3, 0.75
FIXED_SCALE, FIXED_SCALES = 0.45, (-1.0, 0.5, 2.0, -1.0)
# Distances at which a fitted number is rounded.
NEAR_ZERO, NEAR_WHOLE, NEAR_HALF = 0.3, 0.1, 0.08


class MoveSet(NamedTuple):
    """The materials and the odds from which a chain makes its moves."""

    primitives: Primitives
    donor: Code  # an equation that another chain found
    motifs: Code  # groups of variables that recur in the equations found, one after another
    roots: np.ndarray  # where each motif ends
    focus: float  # the share of operands that are motifs
    joining: float  # the share of wraps that bring in another operand
    logs: np.ndarray  # the columns that hold the logarithms of the variables in play
    random: Random


class Edit(NamedTuple):
    """One move that is being made."""

    moves: MoveSet
    random: Random
    old: Code  # the linked expression whose neighbour is wanted
    out: Program  # the neighbour so far. Its "last subtree" is the one that ends at its end
    marks: np.ndarray  # room for deriving


@inner
def _variable(edit: Edit) -> int:
    """The column of a random variable, by the grammar's odds."""
    return choose(edit.random, edit.moves.primitives.variables)


@inner
def _operator(edit: Edit) -> int:
    """The opcode of a random one of + - * /."""
    return ADD + choose(edit.random, edit.moves.primitives.operators)


@inner
def _scale(edit: Edit, start: float = UNSET) -> None:
    """Multiply the last subtree by a free constant."""
    push_with(edit.out, MUL, CONST, start)


@inner
def _monomial(edit: Edit) -> None:
    """Append a product of a few powers of variables."""
    moves, random, _, out, _ = edit
    _, sums, products, total = moves.primitives.operators
    push(out, NUM, 1.0)
    for _ in range(1 + below(random, min(len(moves.primitives.variables), MOST_FACTORS))):
        push(out, VAR, _variable(edit))
        if chance(random, SQUARE_FACTOR):
            push(out, POWI, 2.0)
        push(out, MUL if uniform(random) * (total - sums) < products - sums else DIV)
    if chance(random, SQUARE_FACTOR):
        push(out, POWI, 2.0)


@inner
def _operand(edit: Edit) -> None:
    """Append a small expression: a motif, a monomial, a part of the old expression or of the
    donor, a sum or difference of variables, a draw of the grammar, or a variable."""
    moves, random, old, out, marks = edit
    roll = uniform(random)
    if len(moves.roots) and chance(random, moves.focus):
        push_code(out, subtree(moves.motifs, moves.roots[below(random, len(moves.roots))]))
        push(out, POWI, -1.0 if roll < INVERT_MOTIF else 1.0)
    elif roll < MONOMIAL:
        _monomial(edit)
    elif roll < DONOR_PART:
        source = old if roll < OWN_PART else moves.donor
        for _ in range(3):  # tries to find more than a leaf
            at = below(random, len(source))
            if source[at].op > NUM:
                break
        push_code(out, subtree(source, at))
    elif roll < SUM:
        push(out, VAR, _variable(edit))
        push_with(out, SUB if roll < DIFFERENCE else ADD, VAR, _variable(edit))
    else:
        if roll < DRAWN:
            tables = moves.primitives.tables
            rules = marks[1][: draw(tables, 0, random, marks[0], marks[1][:DRAWN_RULES])]
            length = translate(tables, rules, marks, out.code[out.length :])
            if length > 0:
                out.length += length
                return
        push(out, VAR, _variable(edit))


@inner
def _shift(edit: Edit) -> None:
    """Add a free constant to the last subtree, or add ±1 to it or to a multiple of it."""
    roll = uniform(edit.random)
    if roll < FREE_SHIFT:
        push_with(edit.out, ADD, CONST, UNSET)
        return
    if roll < SCALED_SHIFT:
        _scale(edit)
    push_with(edit.out, ADD + below(edit.random, 2), NUM, 1.0)


@inner
def _function(edit: Edit) -> None:
    """Apply one of the grammar's functions to the last subtree, perhaps scaled or shifted."""
    moves, random, _, out, _ = edit
    op = POW + choose(random, moves.primitives.functions)
    roll = uniform(random)
    if op in (POW, POWI, SQRT, LOG, LOG10, ABS, MIN, MAX):  # a scale would come out in front
        if roll < SHIFT_BASE:
            _shift(edit)
        if arity(op) == 2:
            if chance(random, SECOND_OPERAND):
                _operand(edit)
                if chance(random, 0.5):
                    _scale(edit)
            elif is_extremum(op) and chance(random, FIXED_LIMIT):
                push(out, NUM, 0.0 if roll < SHIFT_BASE else 1.0)
            else:
                push(out, CONST, UNSET)
    else:
        if op == EXP and chance(random, BELL):
            if chance(random, SHIFT_BELL):
                _shift(edit)
            push(out, POWI, 2.0)
        if roll < FREE_SCALE:
            _scale(edit)
        elif chance(random, FIXED_SCALE):
            push_with(out, MUL, NUM, FIXED_SCALES[below(random, len(FIXED_SCALES))])
        if roll < (EXP_OFFSET if op == EXP else OFFSET):
            push_with(out, ADD, CONST, UNSET)
    push(out, op, 2.0)  # the value matters only to POWI


@inner
def _relax(edit: Edit) -> None:
    """Multiply the last subtree by a power of every variable, with free exponents that start at 0.
    An expression with such powers is called relaxed."""
    for column in edit.moves.logs:
        push(edit.out, VAR, column)
        _scale(edit, 0.0)
        push(edit.out, EXP)
        push(edit.out, MUL)
    _scale(edit, 1.0)


@inner
def _wrap(edit: Edit) -> None:
    """Make the last subtree the argument of one more operator or function."""
    moves, random, _, out, _ = edit
    roll = uniform(random)
    constants = CONSTANT_WEIGHT * moves.primitives.favour[CONST]
    roll *= POWER_WEIGHT + constants + FUNCTION_WEIGHT * moves.primitives.calling
    if chance(random, moves.joining):
        op = _operator(edit)
        _operand(edit)
        if op <= SUB and chance(random, SCALE_TERM):
            _scale(edit)
        push(out, op)
    elif roll < POWER_WEIGHT:
        if chance(random, SHIFT_BASE):
            _shift(edit)
        push(out, POWI, 2.0 if roll < POWER_WEIGHT / 2 else -1.0)
    elif roll >= POWER_WEIGHT + constants:
        _function(edit)
    elif chance(random, SHIFT_NOT_SCALE):
        _shift(edit)
    else:
        _scale(edit, 1.0)


@inner
def _rename(edit: Edit, part: Code) -> None:
    """Exchange the variables of a subtree for others, each in all its places."""
    n = len(edit.moves.primitives.variables)  # added to a column while it has its new name
    for node in part:
        old = node.value
        if node.op == VAR and old < n:
            new = _variable(edit)
            if chance(edit.random, KEEP_VARIABLE):
                new = int(old)
            for other in part:
                if other.op == VAR and other.value == old:
                    other.value = new + n
    for node in part:
        if node.op == VAR:
            node.value -= n


@inner
def _swap(edit: Edit, node: Code) -> None:
    """Change one instruction into another that takes as many arguments."""
    op = node.op
    if op == VAR:
        node.value = _variable(edit)
    elif op == NUM:
        node.op = CONST
    elif op == CONST:
        node.op = NUM
        node.value = nearest_half(node.value) if abs(node.value) > NEAR_ZERO else 1.0
    elif op <= DIV:
        node.op = _operator(edit)
    elif op == POWI:
        node.value += sign(edit.random)
    elif op > POWI:
        other = max(POW + choose(edit.random, edit.moves.primitives.functions), POWI)
        if arity(other) == arity(op):
            node.op = other
            node.value = 2.0


@inner
def _forget(random: Random, part: Code) -> None:
    """Make about half of the numbers and constants free and unset, so that they get new starts."""
    for node in part:
        if is_scalar(node) and chance(random, FORGET):
            node.op = CONST
            node.value = UNSET


@inner
def _repeat(edit: Edit, part: Code) -> None:
    """Join a changed copy of `part` to the last subtree. The copy has other variables or other
    constants; or a sine is divided by its cosine, or the reverse."""
    moves, random, _, out, _ = edit
    push_code(out, part)
    again = written(out)[-len(part) :]
    other = SIN + COS - part[-1].op
    if other in (SIN, COS) and moves.primitives.cost[other] < np.inf and below(random, 2):
        again[-1].op = other
        push(out, DIV)
        return
    if uniform(random) * len(moves.primitives.variables) < 1:
        _forget(random, again)
    else:
        _rename(edit, again)
    push(out, ADD if chance(random, ADD_REPEAT) else SUB + below(random, 3))


@inner
def _grow(edit: Edit, wraps: int) -> None:
    """Append a new expression: an operand inside this many operators or functions."""
    _operand(edit)
    if chance(edit.random, RELAX_NEW):
        _relax(edit)
    for _ in range(wraps):
        _wrap(edit)


@inner
def _change_subtree(edit: Edit, at: int, roll: float) -> None:
    """Write the old expression with its subtree at `at` changed by the move that `roll` picks."""
    _, random, old, out, _ = edit
    start = old[at].start
    push_code(out, old[: start if JOIN <= roll < PRUNE else at + 1])
    if roll < WRAP:
        for _ in range(2 if chance(random, WRAP_TWICE) else 1):
            _wrap(edit)
    elif roll < JOIN:
        _grow(edit, 1 + below(random, 2))
        op = _operator(edit)
        if op <= SUB:
            _scale(edit)
        push(out, op)
    elif roll < REGROW:
        _grow(edit, below(random, 3))
    elif roll < HOIST:  # a part of the subtree takes its place
        part = at - 1
        if arity(old[at].op) != 1 and not chance(random, HOIST_RIGHT):
            part = old[part].start - 1
        if part < start or chance(random, HOIST_DEEP):
            part = start + below(random, at - start)
        push_code(out, subtree(old, part))
        if chance(random, WRAP_HOISTED):
            _wrap(edit)
    elif roll < PRUNE:
        push(out, NUM if chance(random, PRUNE_TO_NUMBER) else CONST, 1.0)
    elif roll < REPEAT:
        _repeat(edit, subtree(old, at))
    elif roll < SWAP:
        _swap(edit, out.code[at])
    else:
        _relax(edit)
    push_code(out, old[at + 1 :])


@inner
def mutate(code: Code, is_product: bool, moves: MoveSet, marks: np.ndarray, out: Program) -> None:
    """Write a random neighbour of an expression to an empty program. `is_product` says that the
    expression's parts are multiplied, not added."""
    link(code)
    random = moves.random
    edit = Edit(moves, random, code, out, marks)
    roll = uniform(random)
    at = below(random, len(code))
    if chance(random, FRESH_START):
        _grow(edit, below(random, 3) + (2 if roll < THREE_WRAPS else 1))
        if roll > ONE_TERM:
            push_code(out, written(out))
            push(out, ADD)
    elif roll < NEW_PART or len(code) == 1:
        push_code(out, code)
        _grow(edit, below(random, 4))
        if is_product and roll < EXP_FACTOR * moves.primitives.favour[EXP]:
            push(out, EXP)
        push(out, MUL if is_product else ADD)
    elif roll < RELAX:
        _change_subtree(edit, at, roll)
    else:
        push_code(out, code)
        _forget(random, written(out))


@inner
def nearest_half(value: float) -> float:
    """The multiple of 1/2 that is closest to the value."""
    return np.rint(2 * value) / 2


@inner
def round_powers(code: Code, centres: np.ndarray, keep: bool, out: Program) -> None:
    """Write a relaxed expression to an empty program, with its free exponents rounded.

    A free power is exp(c · (log|x| - log centre)), and `centres` has each variable's centre. With
    `keep`, an exponent that is not nearly whole stays free. If a logarithm stands anywhere else,
    the program is left empty.
    """
    n = len(centres)
    at = 0
    while at < len(code):
        node = code[at]
        if at + 3 < len(code) and code[at + 1].op == VAR and code[at + 1].value >= n:
            if node.op != CONST or code[at + 2].op != MUL or code[at + 3].op != EXP:
                out.length = 0
                return
            column = int(code[at + 1].value) - n
            exponent = node.value
            whole = np.rint(exponent)
            half = nearest_half(exponent)
            push(out, VAR, column)
            push_with(out, DIV, NUM, centres[column])
            if keep and abs(exponent - whole) > NEAR_WHOLE:
                push_with(out, POW, CONST, exponent)
            else:
                push_with(out, POW, NUM, half if abs(exponent - half) < NEAR_HALF else whole)
            at += 4
        else:
            push(out, node.op, node.value)
            at += 1
