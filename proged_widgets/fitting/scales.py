"""Which constants a formula would need to hold in any units, and from any zero of its inputs.

`sin(t)` holds in one unit of time only, and `sin(c*t)` in all. The score charges for each constant
that is missing in this way.
"""

from __future__ import annotations

import math
from functools import lru_cache, partial, reduce
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.functions import OPERATIONS, WAVES
from proged_widgets.algebra.numbers import exact
from proged_widgets.algebra.postfix import (
    CONST,
    DIV,
    EXP,
    INSTRUCTION,
    LOG,
    LOG10,
    MUL,
    NAMES,
    NUM,
    POW,
    POWI,
    SUB,
    VAR,
    Code,
    arity,
    decode,
    is_extremum,
)
from proged_widgets.algebra.tree import Expr, apply, substitute, variable
from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.programs import with_constants
from proged_widgets.units.analysis import CONSTANT, UNIT_POWERS, Conditions, Powers, analyse, times
from proged_widgets.units.unit import Unit

FAR = 10  # times its range from zero, beyond which a column gets its own origin. A choice
# A fixed number that is added inside these is a phase, which is as arbitrary as an origin.
PHASED = {EXP, *(OPERATIONS[name].opcode for name in WAVES)}


def origins_of(data: Dataset) -> dict[str, float]:
    """The value from which to count each input that lies far from zero, as years do: its least
    value, rounded down. An input that was converted from Celsius gets the zero of that scale.
    """
    origins = old_zeros(data)
    for name, x in data.internal.columns.items():
        if name not in origins and 0 < FAR * (span := float(np.ptp(x))) < np.abs(x).min():
            places = 3 - math.floor(math.log10(span))
            low = round(float(x.min()), places)
            origins[name] = float(f"{low if low <= x.min() else low - 10.0**-places:.15g}")
    return origins


def old_zeros(data: Dataset) -> dict[str, float]:
    """For each input whose conversion to coherent units moved its zero, where the old zero now
    lies: 273.15 for a column that was given in Celsius.
    """
    converted = data.internal.conversions.items() if data is not data.internal.as_given else ()
    return {
        name: one.scale * one.zero for name, one in converted if one.zero and name != data.target
    }


def shifted(expr: Expr, origins: dict[str, float], sign: str = "-") -> Expr:
    """The expression with `x - origin` in place of each variable x that has an origin. With the
    sign "+" it has `x + origin`, which undoes that.
    """
    shifts = {name: apply(sign, variable(name), exact(at)) for name, at in origins.items()}
    return substitute(expr, shifts) if origins else expr


class Scales(NamedTuple):
    """What is known of the units and the origins of a table's columns."""

    names: tuple[str, ...]  # the target comes last
    dimensions: tuple[tuple[str, Unit], ...]  # those that are known
    distant: frozenset[str]  # the inputs that are far from their zero
    origins: frozenset[float]


def scales_of(data: Dataset) -> Scales:
    """What is known of the units and the origins of a dataset's columns."""
    origins = origins_of(data)
    distant = frozenset(origins.keys() - old_zeros(data))
    known = tuple(data.internal.dimensions.items())
    return Scales(
        (*data.inputs, data.target), known, distant, frozenset(map(abs, origins.values()))
    )


def missing_scale_constants(code: Code, scales: Scales) -> int:
    """How many more constants a program needs to hold in any units, and from any distant zero.

    If no unit is known, `c*x` needs none, `c*sin(x)` one, and `x + x**2` two.
    """
    return _missing(_unfitted(code), scales)


def conflicts_in(code: Code, scales: Scales, is_pure: bool) -> int:
    """How many of a program's operations break the units that are known. `is_pure` says that its
    constants have no units."""
    return _conflicts(_unfitted(code), scales, is_pure) if scales.dimensions else 0


def _unfitted(code: Code) -> bytes:
    """The bytes of a program without the values of its free constants, as a key for a cache."""
    return with_constants(code, math.nan).tobytes()


@lru_cache(maxsize=4096)
def _conflicts(program: bytes, scales: Scales, is_pure: bool) -> int:
    """The work of `conflicts_in`, for the bytes of a program."""
    known = dict(scales.dimensions)
    formula = decode(np.frombuffer(program, INSTRUCTION), scales.names)
    target = known.get(scales.names[-1])
    free = frozenset() if is_pure else scales.origins
    return len(analyse(formula, known, target, is_pure, lambda n: abs(n) in free).conflicts)


class _Part(NamedTuple):
    """A subtree of a formula. The words of its `unit` are units of columns, and of constants."""

    unit: Powers
    is_scalar: bool = False
    has_offset: bool = False  # whether its constants can add any number to it
    logs: tuple[Powers, ...] = ()  # the units of its logarithms' arguments, if no offset is
    has_number: bool = False  # whether a fixed number is added to it
    column: str = ""  # if it is just that


@lru_cache(maxsize=4096)
def _missing(program: bytes, scales: Scales) -> int:
    """The work of `missing_scale_constants`, for the bytes of a program.

    Unlike `units.analysis.analyse`, it gives each column of unknown unit a unit of its own, and
    lets a constant that is added to a logarithm absorb the unit inside it.
    """
    units: dict[str, Powers] = {name: {f"unit of {name}": 1.0} for name in scales.names}
    for name, known in scales.dimensions:
        units[name] = {word: float(n) for word, n in known.powers}
    must_be_one = list[Powers]()
    stack = list[_Part]()
    from_zero = list[str]()  # each use of a distant input to which no number is added
    phases = 0
    code = np.frombuffer(program, INSTRUCTION).tolist()
    for at, (op, _, _, value) in enumerate(code):
        unknown = {f"{CONSTANT}{at}": 1.0}
        if op == VAR:
            name = scales.names[int(value)]
            stack.append(_Part(units[name], column=name))
            from_zero.append(name)
        elif op <= NUM:
            is_free = op == CONST or not value or abs(value) in scales.origins
            stack.append(_Part(unknown if is_free else {}, True, op == CONST, (), not is_free))
        elif op <= SUB:
            b = stack.pop()
            a = stack.pop()
            for term, other in ((a, b), (b, a)):
                if term.column and other.is_scalar:
                    from_zero.remove(term.column)
            must_be_one.append(times(a.unit, b.unit, -1))
            has_offset = a.has_offset or b.has_offset
            logs = () if has_offset else a.logs + b.logs
            stack.append(_Part(a.unit, False, has_offset, logs, a.has_number or b.has_number))
        else:
            b = stack.pop() if arity(op) == 2 else _Part({}, is_scalar=True)
            a = stack.pop()
            if a.has_number and op in PHASED:
                phases += 1
            if op == POW and code[at - 1][0] == NUM:
                value = code[at - 1][-1]
            elif op != POWI:
                value = math.sqrt(at + 0.3)  # a fitted exponent counts as some irrational number
            stack.append(_applied(op, a, b, value, unknown, must_be_one))
    must_be_one += [*stack[0].logs, times(stack[0].unit, units[scales.names[-1]], -1)]
    unmet = sum(map(bool, map(Conditions().require, must_be_one)))
    return unmet + phases + len(scales.distant.intersection(from_zero))


def _applied(
    op: int, a: _Part, b: _Part, exponent: float, unknown: Powers, must_be_one: list[Powers]
) -> _Part:
    """The part that a product, quotient, power or function makes of its arguments a and b.

    The units that it requires to be 1 are added to `must_be_one`. `unknown` is a unit that belongs
    to this instruction alone.
    """
    if op == EXP:  # an offset in it is a factor, and a logarithm in it is a power
        must_be_one.append(a.unit)
        return _Part(
            unknown if a.has_offset else reduce(partial(times, exponent=exponent), a.logs, {})
        )
    unit = times(a.unit, b.unit, 1 if op == MUL else -1)
    if op <= DIV and (b.is_scalar or (a.is_scalar and op == MUL)):
        return (a if b.is_scalar else b)._replace(unit=unit, is_scalar=False, column="")
    must_be_one += a.logs + b.logs
    if op <= DIV:
        return _Part(unit)
    if op in (LOG, LOG10):
        return _Part({}, logs=(a.unit,))
    if op == POWI or (op == POW and b.is_scalar):
        return _Part(times({}, a.unit, exponent))
    if is_extremum(op):
        must_be_one.append(unit)
        return _Part(a.unit)
    if (power := UNIT_POWERS.get(NAMES[op])) is None:
        must_be_one += [a.unit, b.unit]
    return _Part(times({}, a.unit, power or 0))
