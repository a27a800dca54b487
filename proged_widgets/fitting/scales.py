"""Which constants a formula would need to hold in any units, and from any zero of its inputs.

`sin(t)` holds in one unit of time only, and `sin(c*t)` in all. The score charges for each constant
that is missing in this way.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.functions import OPERATIONS
from proged_widgets.algebra.numbers import exact
from proged_widgets.algebra.postfix import (
    CONST,
    DIV,
    EXP,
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
    blank,
    decode,
)
from proged_widgets.algebra.tree import Expr, apply, substitute, variable
from proged_widgets.data.dataset import Dataset
from proged_widgets.units.analysis import analyse
from proged_widgets.units.groups import in_terms_of, independent
from proged_widgets.units.unit import Unit

FAR = 10  # times its range from zero, beyond which a column gets an origin of its own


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
    """What is known of a table's columns, the target last."""

    units: tuple[tuple[float, ...], ...]  # each as powers of them all; an unknown one is its own
    distant: tuple[bool, ...]  # whether an input is far from its zero
    origins: frozenset[float]
    names: tuple[str, ...]
    dimensions: tuple[tuple[str, Unit], ...]  # those that are known


def scales_of(data: Dataset) -> Scales:
    """What is known of the units and the origins of a dataset's columns."""
    names = (*data.inputs, data.target)
    known = data.internal.dimensions
    origins = origins_of(data)
    basis = independent(known)
    powers = [in_terms_of(known[name], basis)[0] if name in known else {name: 1} for name in names]
    units = tuple(tuple(float(own.get(name, 0)) for name in names) for own in powers)
    distant = tuple(name in origins.keys() - old_zeros(data) for name in data.inputs)
    return Scales(units, distant, frozenset(map(abs, origins.values())), names, (*known.items(),))


def missing_scale_constants(code: Code, scales: Scales) -> int:
    """How many more constants a program needs to hold in any units, and from any distant zero.

    If no unit is known, `c*x` needs none, `c*sin(x)` one, and `x + x**2` two.
    """
    return _missing(*_shape(code), scales[:3])


def conflicts_in(code: Code, scales: Scales, is_pure: bool) -> int:
    """How many of a program's operations break the units that are known. `is_pure` says that its
    constants have no units.
    """
    return _conflicts(*_shape(code), scales, is_pure) if scales.dimensions else 0


def _shape(code: Code) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """A program's opcodes and values as a key for a cache. Free constants all get the value 0."""
    ops, _, _, values = zip(*code.tolist(), strict=True)
    return ops, tuple(0.0 if op == CONST else value for op, value in zip(ops, values, strict=True))


@lru_cache(maxsize=4096)
def _conflicts(
    ops: tuple[int, ...], values: tuple[float, ...], scales: Scales, is_pure: bool
) -> int:
    """The work of `conflicts_in`, cached by the opcodes and values of a program."""
    code = blank(len(ops))
    known = dict(scales.dimensions)
    code["op"] = ops
    code["value"] = np.where(np.equal(ops, CONST), math.nan, values)
    formula = decode(code, scales.names)
    target = known.get(scales.names[-1])
    free = frozenset() if is_pure else scales.origins
    return len(analyse(formula, known, target, is_pure, lambda n: abs(n) in free).conflicts)


class _Part(NamedTuple):
    """A subtree. Its `unit` has an exponent for each column's unit, and for each constant's."""

    unit: np.ndarray
    is_scalar: bool = False
    has_offset: bool = False  # whether its constants can add any number to it
    logs: tuple[np.ndarray, ...] = ()  # the units of its logarithms' arguments, if no offset is
    column: int = -1  # if it is just that
    has_number: bool = False  # whether a fixed number is added to it


class _Conditions:
    """A system of linear conditions on units, each of which says that some unit must be 1.

    The units of free constants are the unknowns. A condition that no choice of them can meet counts
    as one `missing` constant.
    """

    def __init__(self, columns: int) -> None:
        self.columns = columns
        self.missing = 0
        self._solved: list[tuple[int, np.ndarray]] = []

    def require(self, *units: np.ndarray) -> None:
        """Add the conditions that these units are 1. Each is a vector of exponents."""
        for unit in units:
            for pivot, row in self._solved:
                unit = unit - unit[pivot] * row
            sizes = np.abs(unit).tolist()
            if (largest := max(sizes[self.columns :])) > 1e-9:
                pivot = sizes.index(largest, self.columns)
                self._solved.append((pivot, unit / unit[pivot]))
            else:
                self.missing += max(sizes) > 1e-9


@lru_cache(maxsize=4096)
def _missing(ops: tuple[int, ...], values: tuple[float, ...], scales: tuple) -> int:
    """The work of `missing_scale_constants`, cached by the opcodes and values of a program.

    It is dimensional analysis, in which a constant added to a logarithm can absorb the unit inside
    it.
    """
    own_units, distant, origins = scales
    columns = len(own_units)
    units = np.eye(columns + len(ops))
    needs = _Conditions(columns)
    units[:columns, :columns] = own_units
    stack = list[_Part]()
    from_zero = list[int]()
    for at, (op, value) in enumerate(zip(ops, values, strict=True)):
        own = units[columns + at]
        if op == VAR:
            stack.append(_Part(units[int(value)], column=int(value)))
            from_zero += [int(value)] if distant[int(value)] else []
        elif op <= NUM:
            is_free = op == CONST or not value or abs(value) in origins
            stack.append(
                _Part(own if is_free else 0 * own, True, op == CONST, has_number=not is_free)
            )
        elif op <= SUB:
            b = stack.pop()
            a = stack.pop()
            for term, other in ((a, b), (b, a)):
                if term.column in from_zero and other.is_scalar:
                    from_zero.remove(term.column)
            needs.require(a.unit - b.unit)
            offset = a.has_offset or b.has_offset
            logs = () if offset else a.logs + b.logs
            number = a.has_number or b.has_number
            stack.append(_Part(a.unit, False, offset, logs, has_number=number))
        else:
            b = stack.pop() if arity(op) == 2 else _Part(0 * own, is_scalar=True)
            is_fixed = op == POWI or (op == POW and ops[at - 1] == NUM)
            exponent = (
                (value if op == POWI else values[at - 1]) if is_fixed else math.sqrt(at + 0.3)
            )
            stack.append(_applied(op, stack.pop(), b, exponent, own, needs))
    needs.require(*stack[0].logs, stack[0].unit - units[columns - 1])
    return needs.missing + len(set(from_zero))


def _applied(
    op: int, a: _Part, b: _Part, power: float, own: np.ndarray, needs: _Conditions
) -> _Part:
    """The unit of a product, quotient, power or function of the parts a and b.

    What it requires of their units is added to `needs`. `own` is an unknown unit that belongs to
    this instruction alone. A fitted exponent is passed as an arbitrary irrational `power`.
    """
    if op <= DIV:
        unit = a.unit + b.unit if op == MUL else a.unit - b.unit
        if b.is_scalar or (a.is_scalar and op == MUL):
            scaled = a if b.is_scalar else b
            return _Part(unit, False, scaled.has_offset, scaled.logs, has_number=scaled.has_number)
        needs.require(*a.logs, *b.logs)
        return _Part(unit)
    function = OPERATIONS.get(NAMES[op], OPERATIONS["**"])
    if a.has_number and (op == EXP or function.is_wave):  # a phase is as arbitrary as an origin
        needs.missing += 1
    if op == EXP:  # an offset in it is a factor, and a logarithm in it is a power
        needs.require(a.unit)
        return _Part(own if a.has_offset else power * sum(a.logs, 0 * own))
    needs.require(*a.logs, *b.logs)
    if op in (LOG, LOG10):
        return _Part(0 * own, logs=(a.unit,))
    if op == POWI or (op == POW and b.is_scalar):
        return _Part(a.unit * power)
    if function.is_extremum:
        needs.require(a.unit - b.unit)
    if function.unit_power is not None:
        return _Part(a.unit * function.unit_power)
    needs.require(a.unit, b.unit)
    return _Part(0 * own)
