"""Expressions as plain text that `parse_formula` reads back."""

from collections.abc import Sequence

from proged_widgets.algebra.display.printing import Printer, Units
from proged_widgets.algebra.tree import Expr

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def to_text(expr: Expr, digits: Sequence[int] | None = None, units: Units | None = None) -> str:
    """One line such as 365.3*a**(3/2); `digits` has those of each constant in `walk` order. With
    `units`, it is for people alone."""
    return Printer().print(expr, digits, units)


def power_of_ten(exponent: int) -> str:
    """A power of ten as plain text: 10⁻³."""
    return "10" + str(exponent).translate(_SUPERSCRIPTS)
