"""The tokens that a grammar has for the parts of a formula, and which parts are just numbers."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate

from proged_widgets.algebra.sentence import BRACKETS, FUNCTION_NAMES, NUMBER, literal
from proged_widgets.algebra.tree import Expr

_EXACT = {"+": operator.add, "-": operator.sub, "*": operator.mul, "neg": operator.neg}


class Terminals:
    """A grammar's own words for powers, brackets, functions and numbers."""

    def __init__(self, terminals: Iterable[str]) -> None:
        self.tokens = frozenset(terminals)
        self.power = "^" if "^" in self.tokens else "**"
        self.brackets = next((pair for pair in BRACKETS.items() if self.has(pair)), ("(", ")"))
        self.numbers: dict[Fraction | float, str] = {
            literal(token).value: token for token in sorted(self.tokens) if _is_number(token)
        } | ({math.pi: "pi"} if "pi" in self.tokens else {})

    def has(self, tokens: Iterable[str]) -> bool:
        """Whether the grammar has all these tokens."""
        return self.tokens.issuperset(tokens)

    def function(self, name: str) -> str:
        """The grammar's token for a function: "ln" for "log", if that is the one it has."""
        aliases = (token for token, meaning in FUNCTION_NAMES.items() if meaning == name)
        return next((token for token in aliases if token in self.tokens), name)

    def is_bracketed(self, tokens: Sequence[str]) -> bool:
        """Whether one pair of brackets encloses all the tokens."""
        opening, closing = self.brackets
        depths = accumulate((token == opening) - (token == closing) for token in tokens[:-1])
        return tokens[0] == opening and all(depths)


def is_fixed(expr: Expr) -> bool:
    """Whether an expression has no variable, so that one constant can stand for it."""
    pending = [expr]
    for node in pending:
        if node.op == "var":
            return False
        pending += node.args
    return True


def needs_power_sign(power: Expr) -> bool:
    """Whether a power of variables is beyond products, square roots, and exp with log."""
    base, exponent = power.args
    if not is_fixed(exponent) or is_fixed(base):
        return False
    value = exact_value(exponent)
    return not isinstance(value, Fraction) or value.denominator > 2


def exact_value(expr: Expr) -> Fraction | float:
    """The value of plain arithmetic on exact numbers, and NaN for anything else."""
    if expr.op == "number":
        return expr.value
    values = [exact_value(arg) for arg in expr.args]
    if not all(isinstance(value, Fraction) for value in values):
        return math.nan
    if expr.op == "/" and values[1]:
        return values[0] / values[1]
    return _EXACT[expr.op](*values) if expr.op in _EXACT else math.nan  # type: ignore[operator]


def _is_number(token: str) -> bool:
    is_numeral = len(token) < 100 and re.fullmatch(f"[+-]?{NUMBER}", token)
    return bool(is_numeral) and (0 < abs(float(token)) < math.inf or not token.strip("+-0."))
