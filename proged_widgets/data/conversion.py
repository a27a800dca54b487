"""Converting a table to coherent units, and converting a formula back to the table's own units.

Units are coherent if columns can be added and divided without a factor: m, s and m/s are, but m and
cm are not.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from proged_widgets.algebra.arrange import Signed, factors, multiply, signed_sum, signed_terms
from proged_widgets.algebra.tree import (
    PI,
    Expr,
    apply,
    constant,
    number,
    substitute,
    variable,
    variables,
)
from proged_widgets.units.analysis import UNIT_POWERS
from proged_widgets.units.buckingham import in_terms_of, independent
from proged_widgets.units.names import is_difference
from proged_widgets.units.unit import ColumnUnits


class Conversion(NamedTuple):
    """A column's coherent value is `scale` × (its own + `zero`)."""

    scale: float = 1.0
    zero: float = 0.0


NONE = Conversion()
# What is left to rounding: a relative difference between two factors, and an offset.
_SAME, _NO_OFFSET = 1e-12, 1e-7
_LARGEST_DENOMINATOR = 1000  # in a ratio without π. A choice, not tuned
_LARGEST = 40_000  # whole number in any ratio. It leaves room for the 180² of square degrees


def conversions(
    units: ColumnUnits, target: str, is_difference: Callable[[str], object] = is_difference
) -> dict[str, Conversion]:
    """How to bring each column to coherent units, for those columns that are not in them yet.

    The target, and then the inputs that are in SI units, set the scales. So degrees become radians,
    cm beside m become m, and an input in Celsius counts from absolute zero, unless the function
    `is_difference` says that its name marks differences of temperature.
    """
    order = sorted(units, key=lambda name: (name != target, abs(units[name].log_scale) > _SAME))
    basis = independent({name: units[name].dimension for name in order})
    found = {}
    has_heat = any("K" in dict(one.dimension.powers) for n, one in units.items() if n != target)
    for name, unit in units.items():
        powers = in_terms_of(unit.dimension, basis)[0].items()
        log = unit.log_scale - sum(float(n) * units[other].log_scale for other, n in powers)
        zero = unit.zero / math.exp(unit.log_scale) if has_heat and not is_difference(name) else 0
        if (one := Conversion(float(f"{math.exp(log):.14g}"), float(f"{zero:.10g}"))) != NONE:
            found[name] = one
    return found


def spelled_out(formula: Expr, converted: Mapping[str, Conversion], target: str) -> Expr:
    """Rewrite a formula for the converted columns as a formula for the table's own numbers, with
    every conversion written out. Unlike in `as_given`, its constants stay as they are.
    """
    inputs = {name: _converting(variable(name), one) for name, one in converted.items()}
    return _undoing(substitute(formula, inputs), converted.get(target, NONE))


def for_converted(formula: Expr, converted: Mapping[str, Conversion], target: str) -> Expr:
    """The reverse of `spelled_out`: a formula for the table's own numbers, for the converted."""
    inputs = {name: _undoing(variable(name), one) for name, one in converted.items()}
    return _converting(substitute(formula, inputs), converted.get(target, NONE))


def _converting(given: Expr, conversion: Conversion) -> Expr:
    """The coherent value of an expression that is in a column's own unit."""
    scale, zero = conversion
    given = apply("+", given, _exact(zero)) if zero else given
    return given if scale == 1 else apply("*", _exact(scale), given)


def _undoing(coherent: Expr, conversion: Conversion) -> Expr:
    """The value in a column's own unit of an expression that is in the coherent one."""
    scale, zero = conversion
    coherent = coherent if scale == 1 else apply("*", _exact(1 / scale), coherent)
    return apply("-", coherent, _exact(zero)) if zero else coherent


def as_given(
    formula: Expr, converted: Mapping[str, Conversion], target: str, is_pure: bool = False
) -> Expr:
    """Rewrite a formula for the converted columns as a formula for the table's own numbers.

    A constant takes in the conversion factor beside it, and any other factor is written out. If the
    formula `is_pure`, its constants must stay pure numbers, so every factor is written out.
    """
    converted = defaultdict(Conversion, converted)

    def times(factor: float, expr: Expr) -> Expr:
        """The expression multiplied by a number. Its constants absorb the number, unless the
        formula `is_pure` or some term has no constant.
        """
        if math.isclose(factor, 1, rel_tol=_SAME):
            return expr
        if expr.op == "number":
            return _exact(factor * float(expr.value))
        if is_pure or not _takes_a_factor(expr):
            return apply("*", _exact(factor), expr)
        if expr.op in ("+", "-"):
            return signed_sum([(sign, times(factor, term)) for sign, term in signed_terms(expr)])
        parts = factors(expr)
        at = next(at for at, (base, n) in enumerate(parts) if base.op == "const" and abs(n) == 1)
        base, n = parts[at]
        parts[at] = constant(float(base.value) * factor**n, base.name), n
        return multiply(parts)

    def pulled(node: Expr) -> tuple[float, Expr]:
        """Rewrite a node for the table's own numbers, with its conversion factor kept outside.

        The result is a factor and an expression, whose product equals the node.
        """
        op = node.op
        if op in ("+", "-") or (op == "var" and converted[node.name].zero):
            return summed(node, 0.0)
        if op == "var":
            return converted[node.name].scale, node
        if op in ("*", "/"):
            (first, a), (second, b) = map(pulled, node.args)
            return first * (second if op == "*" else 1 / second), apply(op, a, b)
        is_fixed_power = op == "**" and node.args[1].op == "number"
        if (
            power := float(node.args[1].value) if is_fixed_power else UNIT_POWERS.get(op)
        ) is not None:
            factor, base = pulled(node.args[0])
            if _takes_a_factor(base):
                base = times(factor, base)
                factor = 1.0
            return factor**power, apply(op, base, *node.args[1:])
        inner = (arg if op == "each" else times(*pulled(arg)) for arg in node.args)
        return 1.0, node._replace(args=tuple(inner))

    def flattened(node: Expr, factor: float) -> Iterator[tuple[float, Expr]]:
        """The terms of `factor` times a sum, each with the number that multiplies it.

        Numbers times temperatures are multiplied out, so that the zeros of their scales can cancel.
        """
        for is_negative, term in signed_terms(node):
            own = -factor if is_negative else factor
            parts = factors(term)
            rest = [(base, n) for base, n in parts if base.op != "number"]
            is_shifted = any(converted[name].zero for name in variables(term))
            if is_shifted and len(rest) == 1 and rest[0][1] == 1 and len(parts) > 1:
                size = math.prod(float(base.value) ** n for base, n in parts if base.op == "number")
                yield from flattened(rest[0][0], own * size)
            else:
                yield own, term

    def summed(node: Expr, offset: float) -> tuple[float, Expr]:
        """Rewrite a sum plus `offset` for the table's own numbers.

        The result is a factor that the terms share and an expression, whose product equals the sum.
        """
        parts = []
        for own, term in flattened(node, 1.0):
            scale, zero = converted[term.name] if term.op == "var" else NONE
            offset += own * scale * zero
            factor, term = (scale, term) if zero else pulled(term)
            parts.append((own < 0, abs(own) * factor, term))
        rigid = {
            f
            for _, f, term in parts
            if term.op != "number" and (is_pure or not _takes_a_factor(term))
        }
        # The terms without a constant may share a factor. It is taken out if what is then left
        # of the offset is 0, or the zero of a scale of temperature.
        common = rigid.pop() if len(rigid) == 1 else 1.0
        zeros = (common * one.zero for one in (NONE, *converted.values()))
        if not any(math.isclose(offset, zero, abs_tol=_NO_OFFSET) for zero in zeros):
            common = 1.0
        terms = [(is_negative, times(f / common, term)) for is_negative, f, term in parts]
        return common, signed_sum(_plus(terms, offset / common))

    scale, zero = converted[target]
    factor, body = summed(formula, -scale * zero)
    return times(factor / scale, body)


def _takes_a_factor(expr: Expr) -> bool:
    """Whether each term of an expression has a constant that can absorb a factor."""
    if expr.op in ("+", "-"):
        return all(_takes_a_factor(term) for _, term in signed_terms(expr))
    return any(base.op == "const" and abs(n) == 1 for base, n in factors(expr))


def _plus(terms: Signed, offset: float) -> Signed:
    """The terms of a sum with `offset` added, to a lone number or constant if there is one."""
    if abs(offset) < _NO_OFFSET:
        return terms
    offset = float(f"{offset:.12g}")
    for at, (is_negative, term) in enumerate(terms):
        if term.op in ("const", "number"):
            total = offset + float(-term.value if is_negative else term.value)
            size = abs(total)
            terms[at] = total < 0, constant(size, term.name) if term.op == "const" else _exact(size)
            if term.op == "number" and size < 1e-9:
                del terms[at]
            return terms
    return [*terms, (offset < 0, _exact(abs(offset)))]


def _exact(value: float) -> Expr:
    """A value as an expression without constants: a ratio, perhaps with π as in π/180."""
    for power in (0, 1, -1, 2, -2):
        ratio = Fraction(value / math.pi**power).limit_denominator(
            _LARGEST if power else _LARGEST_DENOMINATOR
        )
        if (
            ratio
            and ratio.numerator < _LARGEST
            and math.isclose(ratio * math.pi**power, value, rel_tol=_SAME)
        ):
            return multiply([(number(ratio), 1), (PI, power)])
    return number(Fraction(f"{value:.13g}"))
