"""The one table of the operators and functions that a formula can hold.

Parsers, printers, fitters and the analysis of units all read it. Compiled code cannot, so
`postfix.py` has a switch over the opcodes, and `tests/algebra/test_functions.py` compares the two.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.loading import library

Values = np.ndarray | float


class Operation(NamedTuple):
    """What the package knows about one operator or function."""

    name: str  # in `Expr.op`, in typed formulas and in saved files
    opcode: int | None  # in a program. Saved runs hold hashes of it, so it must never change
    value: Callable[..., Values]
    # The derivative by each argument, as a function of the value y and of all the arguments.
    slopes: tuple[Callable[..., Values], ...]
    python: str = ""  # the function that exported Python code calls
    sympy: str | Callable[..., object] = ""  # SymPy's name, or a function of (sympy, *arguments)
    latex: str = ""
    html: str = ""  # only where it differs from the name
    aliases: tuple[str, ...] = ()  # other names that people type
    parity: int = 0  # 1 if f(-x) = f(x), and -1 if f(-x) = -f(x)
    # The result has the arguments' unit to this power. With None, they must be dimensionless.
    unit_power: float | None = None
    is_wave: bool = False  # it repeats itself every 2π
    is_extremum: bool = False  # it picks one of its two arguments
    is_reserved: bool = True  # a typed formula may not use its name for a constant

    @property
    def arity(self) -> int:
        """The number of arguments."""
        return len(self.slopes)


def _from_scipy(name: str) -> Callable[[Values], Any]:
    """A function of `scipy.special`. SciPy is imported at its first call, and so not by a panel
    that only explores a prior."""
    return lambda x: getattr(library("scipy.special"), name)(x)


erf = _from_scipy("erf")
j0 = _from_scipy("j0")
j1 = _from_scipy("j1")

# fmt: off
_OPERATORS = (
    Operation("+", 3, np.add, (lambda *_: 1.0, lambda *_: 1.0)),
    Operation("-", 4, np.subtract, (lambda *_: 1.0, lambda *_: -1.0)),
    Operation("*", 5, np.multiply, (lambda y, a, b: b, lambda y, a, b: a)),
    Operation("/", 6, np.divide, (lambda y, a, b: 1 / b, lambda y, a, b: -y / b)),
    Operation("**", 7, np.power,
              (lambda y, a, b: b * a ** (b - 1), lambda y, a, b: y * np.log(np.abs(a)))),
)
_NEGATION = Operation("neg", None, np.negative, (lambda *_: -1.0,), unit_power=1.0)
_FUNCTIONS = (
    Operation("sin", 9, np.sin, (lambda y, x: np.cos(x),),
              "np.sin", "sin", r"\sin", parity=-1, is_wave=True),
    Operation("cos", 10, np.cos, (lambda y, x: -np.sin(x),),
              "np.cos", "cos", r"\cos", parity=1, is_wave=True),
    Operation("sqrt", 11, np.sqrt, (lambda y, x: 0.5 / y,),
              "np.sqrt", "sqrt", r"\sqrt", "√", unit_power=0.5),
    Operation("exp", 12, np.exp, (lambda y, x: y,),
              "np.exp", "exp", r"\exp"),
    Operation("log", 13, np.log, (lambda y, x: 1 / x,),
              "np.log", "log", r"\ln", "ln", aliases=("ln",)),
    Operation("tanh", 14, np.tanh, (lambda y, x: 1 - y * y,),
              "np.tanh", "tanh", r"\tanh", parity=-1),
    Operation("arcsin", 15, np.arcsin, (lambda y, x: 1 / np.sqrt(1 - x * x),),
              "np.arcsin", "asin", r"\arcsin", aliases=("asin",), parity=-1),
    Operation("arccos", 16, np.arccos, (lambda y, x: -1 / np.sqrt(1 - x * x),),
              "np.arccos", "acos", r"\arccos", aliases=("acos",)),
    Operation("arctan", 17, np.arctan, (lambda y, x: 1 / (1 + x * x),),
              "np.arctan", "atan", r"\arctan", aliases=("atan",), parity=-1),
    Operation("tan", 18, np.tan, (lambda y, x: 1 + y * y,),
              "np.tan", "tan", r"\tan", parity=-1),
    Operation("sinh", 19, np.sinh, (lambda y, x: np.cosh(x),),
              "np.sinh", "sinh", r"\sinh", parity=-1),
    Operation("cosh", 20, np.cosh, (lambda y, x: np.sinh(x),),
              "np.cosh", "cosh", r"\cosh", parity=1),
    Operation("abs", 21, np.abs, (lambda y, x: np.sign(x),),
              "np.abs", "Abs", parity=1, unit_power=1.0),
    Operation("log10", 22, np.log10, (lambda y, x: 1 / (x * math.log(10)),),
              "np.log10", lambda sympy, x: sympy.log(x, 10), r"\log_{10}", "log<sub>10</sub>",
              aliases=("lg",)),
    Operation("min", 24, np.minimum,
              (lambda y, a, b: np.where(a <= b, 1, 0), lambda y, a, b: np.where(a > b, 1, 0)),
              "np.minimum", lambda sympy, *sides: sympy.Min(*sides, evaluate=False), r"\min",
              unit_power=1.0, is_extremum=True, is_reserved=False),
    Operation("max", 25, np.maximum,
              (lambda y, a, b: np.where(a >= b, 1, 0), lambda y, a, b: np.where(a < b, 1, 0)),
              "np.maximum", lambda sympy, *sides: sympy.Max(*sides, evaluate=False), r"\max",
              unit_power=1.0, is_extremum=True, is_reserved=False),
    Operation("erf", 26, erf,
              (lambda y, x: 2 / math.sqrt(math.pi) * np.exp(-x * x),),
              "scipy.special.erf", "erf", r"\mathrm{erf}", parity=-1, is_reserved=False),
    Operation("j0", 27, j0, (lambda y, x: -j1(x),),
              "scipy.special.j0", lambda sympy, x: sympy.besselj(0, x), "J_{0}", "J<sub>0</sub>",
              parity=1, is_reserved=False),
)
# fmt: on

OPERATIONS = {row.name: row for row in (*_OPERATORS, _NEGATION, *_FUNCTIONS)}
OPERATORS = tuple(row.name for row in _OPERATORS)
FUNCTIONS = tuple(row.name for row in _FUNCTIONS if row.arity == 1)  # only those of one argument
EXTREMA = tuple(row.name for row in _FUNCTIONS if row.is_extremum)
WAVES = tuple(row.name for row in _FUNCTIONS if row.is_wave)
# The function that each typed name stands for: "ln" and "log" both give "log".
FUNCTION_NAMES = {typed: row.name for row in _FUNCTIONS for typed in (row.name, *row.aliases)}
RESERVED_NAMES = [typed for typed, name in FUNCTION_NAMES.items() if OPERATIONS[name].is_reserved]
