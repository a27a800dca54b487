"""SymPy expressions, built from trees and never from text."""

import math
import operator
from collections.abc import Callable
from typing import SupportsFloat

import numpy as np
import sympy

from proged_widgets.algebra.display.printing import constant_names
from proged_widgets.algebra.functions import OPERATIONS
from proged_widgets.algebra.tree import Expr, fold

_MAX_EXACT_BITS = 20_000  # a choice: a longer exact power is computed in floating point
_EXTREME = 1e100  # a choice: with a larger constant, SymPy may not simplify


def to_sympy(expr: Expr) -> sympy.Expr:
    """The expression in SymPy: plain Symbols, full-precision Floats and exact Rationals."""
    evaluated = _converted(expr)
    if all(n.is_zero or 1 / _EXTREME < abs(n) < _EXTREME for n in evaluated.atoms(sympy.Float)):
        return evaluated
    with sympy.evaluate(False):  # or exp(2000.0 - t) becomes 4e868*exp(-t), which overflows
        return _converted(expr)


def _converted(expr: Expr) -> sympy.Expr:
    """The tree as a SymPy expression. SymPy simplifies it, unless evaluation is switched off."""
    names = constant_names(expr)

    def convert(node: Expr, args: list[sympy.Expr]) -> sympy.Expr:
        match node.op:
            case "var":
                return sympy.Symbol(node.name)
            case "const":
                name = next(names)
                return sympy.Symbol(name) if math.isnan(node.value) else _float(node.value)
            case "number":
                return sympy.Rational(node.value)
            case "pi":
                return sympy.pi
        value = _applied(node.op, args)
        return _float(value) if value.is_Float else value

    return fold(expr, convert)


def _applied(op: str, args: list[sympy.Expr]) -> sympy.Expr:
    """SymPy's operator or function for `op`, applied to the arguments."""
    if op in _OPERATORS:
        return _OPERATORS[op](*args)
    function = OPERATIONS[op].sympy
    return getattr(sympy, function)(*args) if isinstance(function, str) else function(sympy, *args)


def _float(value: SupportsFloat) -> sympy.Float:
    """A Float in double range, with enough digits to print and read back unchanged."""
    return sympy.Float(float(value), 17)


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """The power, in floating point where exact arithmetic (9^9^9) would never finish."""
    if not exponent.is_Rational:
        return base**exponent
    bits = [max(abs(n.p), n.q).bit_length() for n in base.atoms(sympy.Rational)]
    if max(bits, default=1) * max(abs(exponent.p), exponent.q) <= _MAX_EXACT_BITS:
        return base**exponent
    if not base.is_Rational:
        return base ** _float(exponent)
    with np.errstate(all="ignore"):
        return _float(np.power(float(base), float(exponent)))


_OPERATORS: dict[str, Callable] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "**": _power, "neg": operator.neg,
}  # fmt: skip
