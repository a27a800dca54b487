"""A user's formula as a function of its named constants, for many sets of them at once.

This is NumPy, not the compiled kernels: those merge and rename constants, and take a minute to
compile, while a typed formula must keep its form and answer at once.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.algebra.evaluate import UFUNCS
from proged_widgets.algebra.families import NO_GROUP
from proged_widgets.algebra.tree import Expr, fold, walk

Dual = tuple[Any, dict[str, Any]]
"""Values, and their derivatives by the constants that they depend on."""

# The derivative of y = op(a) or y = a op b by each argument, as a function of y and the arguments.
_SLOPES: dict[str, tuple[Callable[..., Any], ...]] = {
    "+": (lambda y, a, b: 1.0, lambda y, a, b: 1.0),
    "-": (lambda y, a, b: 1.0, lambda y, a, b: -1.0),
    "*": (lambda y, a, b: b, lambda y, a, b: a),
    "/": (lambda y, a, b: 1 / b, lambda y, a, b: -y / b),
    "**": (lambda y, a, b: b * a ** (b - 1), lambda y, a, b: y * np.log(np.abs(a))),
    "min": (lambda y, a, b: 1.0 * (a <= b), lambda y, a, b: 1.0 * (a > b)),
    "max": (lambda y, a, b: 1.0 * (a >= b), lambda y, a, b: 1.0 * (a < b)),
    "neg": (lambda y, a: -1.0,),
    "sin": (lambda y, a: np.cos(a),),
    "cos": (lambda y, a: -np.sin(a),),
    "tan": (lambda y, a: 1 + y * y,),
    "sinh": (lambda y, a: np.cosh(a),),
    "cosh": (lambda y, a: np.sinh(a),),
    "tanh": (lambda y, a: 1 - y * y,),
    "arcsin": (lambda y, a: 1 / np.sqrt(1 - a * a),),
    "arccos": (lambda y, a: -1 / np.sqrt(1 - a * a),),
    "arctan": (lambda y, a: 1 / (1 + a * a),),
    "sqrt": (lambda y, a: 0.5 / y,),
    "exp": (lambda y, a: y,),
    "log": (lambda y, a: 1 / a,),
    "log10": (lambda y, a: 1 / (a * math.log(10)),),
    "abs": (lambda y, a: np.sign(a),),
}


class Model(NamedTuple):
    """A formula and the rows on which the squares of weight · (formula - y) are to be least."""

    formula: Expr
    names: tuple[str, ...]
    columns: Mapping[str, np.ndarray]
    y: np.ndarray
    weight: np.ndarray

    def on(self, rows: np.ndarray | slice) -> Model:
        """The model on some of its rows."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        return self._replace(columns=columns, y=self.y[rows], weight=self.weight[rows])

    def at(self, constants: np.ndarray) -> Expr:
        """The formula with these constants."""
        return filled(self.formula, dict(zip(self.names, constants, strict=True)))

    def linearise(self, sets: np.ndarray, by: Sequence[int] = ()) -> tuple[np.ndarray, np.ndarray]:
        """Residuals [set, row] and their derivatives [set, constant, row] by these constants."""
        constants = {name: sets[:, [at]] for at, name in enumerate(self.names)}
        wanted = [self.names[at] for at in by]
        values, slopes = differentiate(self.formula, {**self.columns, **constants}, wanted)
        jacobian = np.empty((len(sets), len(by), len(self.y)))
        for at, name in enumerate(wanted):
            np.multiply(slopes[name], self.weight, out=jacobian[:, at])
        jacobian[~np.isfinite(jacobian)] = 0.0  # such as that of x^b by b, at x = 0
        return np.broadcast_to((values - self.y) * self.weight, (len(sets), len(self.y))), jacobian


def differentiate(expr: Expr, leaves: Mapping[str, Any], by: Collection[str] = ()) -> Dual:
    """An expression's values and derivatives, given those of its variables and constants."""

    def dual(node: Expr, args: list[Dual]) -> Dual:
        if not args:
            value = leaves[node.name] if node.name else np.float64(node.value)
            return value, {node.name: 1.0} if node.name in by else {}
        inputs = [value for value, _ in args]
        value = UFUNCS[node.op](*inputs)
        slopes = dict[str, Any]()
        rules: Any = _SLOPES.get(node.op) or [
            partial(_picks, at) for at in range(-1, len(args) - 1)
        ]
        for rule, (_, inner) in zip(rules, args, strict=True):
            outer = rule(value, *inputs) if inner else 0.0
            for name, slope in inner.items():
                chained = slope if isinstance(outer, float) and outer == 1 else outer * slope
                slopes[name] = slopes[name] + chained if name in slopes else chained
        return value, slopes

    return fold(expr, dual)


def _picks(group: int, y: Any, groups: np.ndarray, *values: float) -> np.ndarray:
    """The derivative of an "each" by the constant of one group."""
    return (groups == group) + (groups == NO_GROUP) / len(values)


def constants_of(expr: Expr) -> tuple[str, ...]:
    """The names of the constants, each once, in order of appearance."""
    return tuple(dict.fromkeys(node.name for node in walk(expr) if node.op == "const"))


def filled(formula: Expr, constants: Mapping[str, float]) -> Expr:
    """The formula with these values in its constants."""

    def fill(node: Expr, args: list[Expr]) -> Expr:
        value = float(constants[node.name]) if node.op == "const" else node.value
        return node._replace(args=tuple(args), value=value)

    return fold(formula, fill)


def linear_constants(model: Model) -> list[int]:
    """The places of some constants in all of which together the formula is linear."""
    chosen: list[str] = []
    for name in model.names:
        chosen += [name] if _degree(model.formula, [*chosen, name]) <= 1 else []
    return [model.names.index(name) for name in chosen]


def _degree(expr: Expr, names: Collection[str]) -> float:
    """The degree as a polynomial in these constants; infinite if it is none."""

    def degree(node: Expr, degrees: list[float]) -> float:
        if not degrees:
            return node.name in names
        if node.op in ("+", "-", "neg"):
            return max(degrees)
        if node.op == "*" or (node.op == "/" and not degrees[1]):
            return sum(degrees)
        return math.inf if any(degrees) else 0

    return fold(expr, degree)
