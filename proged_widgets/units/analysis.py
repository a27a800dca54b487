"""Dimensional analysis of a formula: the units that its constants must carry, and its conflicts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.tree import EXTREMA, Expr, fold, walk
from proged_widgets.units.unit import Unit

Powers = dict[str, float]  # of words, and of the unknown units, whose names begin as follows
CONSTANT, COLUMN, NUMBER = _UNKNOWNS = "\1", "\2", "\3"
_TINY = 1e-9


class Conflict(NamedTuple):
    """An operation whose operands differ by `gap`. The `node` of the whole formula is None."""

    node: Expr | None
    gap: Unit


class Analysis(NamedTuple):
    """`constants` has the unit of each one that the formula determines."""

    constants: dict[str, Unit]
    conflicts: list[Conflict]


class _Conditions:
    """Products that must be 1. Each is solved for a constant's unit if it has one."""

    def __init__(self) -> None:
        self.solved: list[tuple[str, Powers]] = []
        self.conflicts: list[Conflict] = []

    def reduced(self, powers: Powers) -> Powers:
        for unknown, row in self.solved:
            powers = _times(powers, row, -powers[unknown]) if unknown in powers else powers
        return powers

    def require(self, powers: Powers, node: Expr | None) -> None:
        if powers := self.reduced(powers):
            if (unknown := min(powers))[0] in _UNKNOWNS:
                self.solved.append((unknown, _times({}, powers, 1 / powers[unknown])))
            else:
                self.conflicts.append(Conflict(node, _as_unit(powers)))


def analyse(
    formula: Expr,
    columns: Mapping[str, Unit],
    target: Unit | None,
    is_pure: bool = False,
    is_free: Callable[[float], bool] = lambda number: False,
) -> Analysis:
    """What follows from adding only like to like, and applying functions only to pure numbers.

    Any other column may have any unit, and so may a fixed number that `is_free`. If the formula
    `is_pure`, its constants may not. An exponent that has no value yet counts as irrational.
    """
    needs = _Conditions()
    fresh = count()

    def unit(node: Expr, args: list[Powers]) -> Powers:
        if node.op == "var":
            return (
                _as_powers(columns[node.name]) if node.name in columns else {COLUMN + node.name: 1}
            )
        if node.op == "const":
            return {} if is_pure else {CONSTANT + (node.name or str(next(fresh))): 1}
        if not args:
            is_open = not node.value or is_free(float(node.value))
            return {f"{NUMBER}{next(fresh)}": 1} if is_open else {}
        if node.op in ("*", "/"):
            return _times(args[0], args[1], 1 if node.op == "*" else -1)
        if node.op in ("+", "-", *EXTREMA):
            needs.require(_times(args[0], args[1], -1), node)
        elif (power := _exponent(node, next(fresh))) is not None:
            needs.require(args[-1] if node.op == "**" else {}, node)
            return _times({}, args[0], power)
        else:
            for argument in args:
                needs.require(argument, node)
            return {}
        return args[0]

    whole = fold(formula, unit)
    needs.require(_times(whole, {COLUMN: 1} if target is None else _as_powers(target), -1), None)
    return Analysis(dict(_constants(formula, needs)), needs.conflicts)


def _exponent(node: Expr, place: int) -> float | None:
    """The power that an operation takes of its first operand's unit; None if it allows none."""
    if node.op != "**":
        return {"sqrt": 0.5, "abs": 1.0, "neg": 1.0}.get(node.op)
    if any(part.op == "var" for part in walk(node.args[1])):
        return None
    value = float(evaluate(node.args[1], {"": [0.0]}).flat[0])  # type: ignore[dict-item]
    return value if math.isfinite(value) else math.sqrt(place + 0.3)


def _constants(formula: Expr, needs: _Conditions) -> Iterator[tuple[str, Unit]]:
    """A fixed number that nothing has pinned down is pure."""
    for name in dict.fromkeys(n.name for n in walk(formula) if n.op == "const" and n.name):
        powers = {w: n for w, n in needs.reduced({CONSTANT + name: 1}).items() if w[0] != NUMBER}
        if not any(word[0] in _UNKNOWNS for word in powers):
            yield name, _as_unit(powers)


def _times(a: Powers, b: Powers, exponent: float) -> Powers:
    total = {word: a.get(word, 0) + exponent * b.get(word, 0) for word in a | b}
    return {word: n for word, n in total.items() if abs(n) > _TINY}


def _as_powers(unit: Unit) -> Powers:
    return {word: float(n) for word, n in unit.powers}


def _as_unit(powers: Powers) -> Unit:
    return Unit.of((word, Fraction(n).limit_denominator(10**6)) for word, n in powers.items())
