"""An equation's units: those that its constants carry, and what is wrong with them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations

from proged_widgets.algebra.arrange import factors, multiply
from proged_widgets.algebra.display.text import to_text
from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.families import mean_curve
from proged_widgets.algebra.tree import Expr, fold, variable, variables
from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.scales import origins_of
from proged_widgets.units.analysis import Conflict, analyse
from proged_widgets.units.unit import Unit

_IN_SI = "\0"  # before the name of a column that the formula itself converts


def constant_units(formula: Expr, data: Dataset) -> dict[str, Unit]:
    """Those that follow from the columns' own units, of the constants that are no pure numbers."""
    if not data._units:
        return {}
    units = data._units | {_IN_SI + name: one.dimension for name, one in data._units.items()}
    law = _with_conversions(mean_curve(formula), data)
    found = analyse(law, units, units.get(data.target), is_free=lambda number: True).constants
    return {name: unit for name, unit in found.items() if not unit.is_one}


def _with_conversions(law: Expr, data: Dataset) -> Expr:
    """The formula with L/100 as one column in metres, if L is in cm."""

    def convert(node: Expr, args: list[Expr]) -> Expr:
        node = node._replace(args=tuple(args))
        parts = factors(node) if node.op in ("*", "/") else []
        fixed = [at for at, (base, _) in enumerate(parts) if base.op in ("number", "pi")][:6]
        choices = [some for size in (1, 2) for some in combinations(fixed, size)]
        for place, (base, n) in enumerate(parts):
            unit = data._units.get(base.name) if base.op == "var" else None
            for some in choices if unit and unit.log_scale else ():
                size = abs(evaluate(multiply([parts[at] for at in some]), data._columns).flat[0])
                if unit and size and math.isclose(math.log(size), n * unit.log_scale):
                    parts[place] = variable(_IN_SI + base.name), n
                    return multiply([part for at, part in enumerate(parts) if at not in some])
        return node

    return fold(law, convert)


def objections(formula: Expr, data: Dataset) -> list[str]:
    """Why a formula cannot be dimensionally consistent, or else lacks a conversion."""
    if not data._units:
        return []
    law, units = mean_curve(formula), data._units
    dimensions = {name: unit.dimension for name, unit in units.items()}
    zeros = {*origins_of(data).values(), *(one.zero for one in data._conversions.values())}
    found = analyse(law, dimensions, dimensions.get(data.target), is_free=lambda n: abs(n) in zeros)
    if found.conflicts:
        return [
            f"This formula cannot be dimensionally consistent: {_fault(found.conflicts[0], data)}."
        ]
    gaps = analyse(law, units, units.get(data.target), is_free=lambda number: True).conflicts
    unconverted = [one for one in gaps if not one.gap.is_one]
    return [
        f"This formula lacks a conversion: {_fault(one, data)}{_remedy(one)}."
        for one in unconverted[:1]
    ] or [*_celsius(law, data)]


def _fault(conflict: Conflict, data: Dataset) -> str:
    node, gap = conflict
    if node is None:
        return f"its units are those of “{data.target}” times {gap}"
    if node.op in ("+", "-"):
        return f"the terms of {to_text(node):.60} differ in their units by {gap}"
    return f"{to_text(node):.60} needs a pure number, and is given {gap}"


def _remedy(conflict: Conflict) -> str:
    if math.isclose(abs(conflict.gap.log_scale), math.log(180 / math.pi)):
        return ". Functions take and give radians, which are degrees times pi/180"
    return f", which is {math.exp(conflict.gap.log_scale):.6g}"


def _celsius(law: Expr, data: Dataset) -> Iterator[str]:
    """A temperature that is a factor of the whole formula should count from absolute zero."""
    for base, _ in factors(law):
        zero = data._conversions[base.name].zero if base.name in data._conversions else 0
        if base.op == "var" and zero and len(variables(law)) > 1:
            yield f"“{base.name}” does not count from absolute zero. For that, add {zero:g} to it."
