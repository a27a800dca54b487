"""A table in coherent units, in which columns add and divide with no factor, and the way back."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from proged_widgets.algebra.arrange import factors, multiply, signed_sum, signed_terms
from proged_widgets.algebra.tree import PI, Expr, apply, constant, number, variables
from proged_widgets.data.labelling import is_difference
from proged_widgets.data.table import listing
from proged_widgets.units.groups import in_terms_of, independent
from proged_widgets.units.unit import Unit


class Conversion(NamedTuple):
    """A column's coherent value is `scale` × (its own + `zero`)."""

    scale: float = 1.0
    zero: float = 0.0


NONE = Conversion()


def conversions(units: Mapping[str, Unit], target: str) -> dict[str, Conversion]:
    """The few that are needed. The target, and then the inputs that are in SI, set the scales.

    So degrees become radians, cm beside m become m, and a Celsius input counts from absolute zero.
    """
    order = sorted(units, key=lambda name: (name != target, abs(units[name].log_scale) > 1e-12))
    basis = independent({name: units[name].dimension for name in order})
    found = {}
    has_heat = any("K" in dict(one.dimension.powers) for n, one in units.items() if n != target)
    for name, unit in units.items():
        powers = in_terms_of(unit.dimension, basis)[0].items()
        log = unit.log_scale - sum(float(n) * units[other].log_scale for other, n in powers)
        zero = unit.zero / math.exp(unit.log_scale) * (has_heat and not is_difference(name))
        found[name] = Conversion(float(f"{math.exp(log):.14g}"), float(f"{zero:.10g}"))
    return {name: one for name, one in found.items() if one != NONE}


def conversion_notes(converted: Mapping[str, Conversion], units: Mapping[str, str]) -> list[str]:
    """What a search will convert."""
    names = listing([f"“{name}” ({units[name]})" for name in converted])
    return [f"A search converts {names}. Its answers are in the table's own units."] * bool(names)


def as_given(
    formula: Expr, converted: Mapping[str, Conversion], target: str, is_pure: bool = False
) -> Expr:
    """A formula of coherent columns as one of the table's own. A constant takes in the factor
    beside it, unless it `is_pure` and must stay so. Any other factor is written out."""
    times = _written_out if is_pure else _times

    def pulled(node: Expr) -> tuple[float, Expr]:
        """A factor, and what it multiplies."""
        if node.op in ("+", "-") or (node.op == "var" and converted.get(node.name, NONE).zero):
            return summed(node, 0.0)
        if node.op == "var":
            return converted.get(node.name, NONE).scale, node
        if node.op in ("*", "/", "neg", "sqrt", "abs") or _has_fixed_exponent(node):
            (first, a), *rest = map(pulled, node.args)
            if node.op not in ("*", "/") and _takes_a_factor(a):
                first, a = 1.0, times(first, a)
            second = rest[0][0] if rest else 1.0
            power = (
                float(node.args[1].value) if node.op == "**" else 0.5 if node.op == "sqrt" else 1
            )
            factor = first**power * (1 / second if node.op == "/" else second)
            return factor, node._replace(args=(a, *(b for _, b in rest)))
        inner = (arg if node.op == "each" else times(*pulled(arg)) for arg in node.args)
        return 1.0, node._replace(args=tuple(inner))

    def flattened(node: Expr, factor: float) -> Iterator[tuple[float, Expr]]:
        """A sum's terms with their signs. Numbers times temperatures are multiplied out, so that
        their zeros can cancel."""
        for is_negative, term in signed_terms(node):
            own = factor * (-1) ** is_negative
            parts = factors(term)
            rest = [(base, n) for base, n in parts if base.op != "number"]
            is_shifted = any(converted.get(name, NONE).zero for name in variables(term))
            if is_shifted and len(rest) == 1 and rest[0][1] == 1 and len(parts) > 1:
                size = math.prod(float(base.value) ** n for base, n in parts if base.op == "number")
                yield from flattened(rest[0][0], own * size)
            else:
                yield own, term

    def summed(node: Expr, offset: float) -> tuple[float, Expr]:
        parts = []
        for own, term in flattened(node, 1.0):
            scale, zero = converted.get(term.name, NONE) if term.op == "var" else NONE
            offset += own * scale * zero
            factor, term = (scale, term) if zero else pulled(term)
            parts.append((own < 0, abs(own) * factor, term))
        rigid = {
            f
            for _, f, term in parts
            if term.op != "number" and (is_pure or not _takes_a_factor(term))
        }
        common = rigid.pop() if len(rigid) == 1 else 1.0
        zeros = (
            math.isclose(offset, common * one.zero, abs_tol=1e-7)
            for one in (NONE, *converted.values())
        )
        common = common if any(zeros) else 1.0
        terms = [(is_negative, times(f / common, term)) for is_negative, f, term in parts]
        return common, signed_sum(_plus(terms, offset / common))

    scale, zero = converted.get(target, NONE)
    factor, body = summed(formula, -scale * zero)
    return times(factor / scale, body)


def _has_fixed_exponent(node: Expr) -> bool:
    return node.op == "**" and node.args[1].op == "number"


def _takes_a_factor(expr: Expr) -> bool:
    if expr.op in ("+", "-"):
        return all(_takes_a_factor(term) for _, term in signed_terms(expr))
    return any(base.op == "const" and abs(n) == 1 for base, n in factors(expr))


def _written_out(factor: float, expr: Expr) -> Expr:
    if math.isclose(factor, 1, rel_tol=1e-12):
        return expr
    is_number = expr.op == "number"
    return _exact(factor * float(expr.value)) if is_number else apply("*", _exact(factor), expr)


def _times(factor: float, expr: Expr) -> Expr:
    if math.isclose(factor, 1, rel_tol=1e-12) or not _takes_a_factor(expr):
        return _written_out(factor, expr)
    if expr.op in ("+", "-"):
        return signed_sum([(sign, _times(factor, term)) for sign, term in signed_terms(expr)])
    parts = factors(expr)
    at = next(at for at, (base, n) in enumerate(parts) if base.op == "const" and abs(n) == 1)
    base, n = parts[at]
    parts[at] = constant(float(base.value) * factor**n, base.name), n
    return multiply(parts)


def _plus(terms: list[tuple[bool, Expr]], offset: float) -> list[tuple[bool, Expr]]:
    """The terms with a number added: to the one that is a number or a constant, if there is one."""
    if abs(offset) < 1e-7:
        return terms
    offset = float(f"{offset:.12g}")
    for at, (is_negative, term) in enumerate(terms):
        if term.op in ("const", "number"):
            total = float(term.value) * (-1) ** is_negative + offset
            own = constant(abs(total), term.name) if term.op == "const" else _exact(abs(total))
            is_gone = term.op == "number" and abs(total) < 1e-9
            return [*terms[:at], *[(total < 0, own)] * (not is_gone), *terms[at + 1 :]]
    return [*terms, (offset < 0, _exact(abs(offset)))]


def _exact(value: float) -> Expr:
    """A fixed number, with π where it has one, as π/180 does."""
    for power in (0, 1, -1, 2, -2):
        ratio = Fraction(value / math.pi**power).limit_denominator(40_000 if power else 1000)
        if (
            ratio
            and ratio.numerator < 40_000
            and math.isclose(ratio * math.pi**power, value, rel_tol=1e-12)
        ):
            return multiply([(number(ratio), 1), (PI, power)])
    return number(Fraction(f"{value:.13g}"))
