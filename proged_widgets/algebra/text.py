"""Expressions as plain text that `parse_formula` reads back, and as Python source."""

import keyword
import math
import re
from collections.abc import Sequence
from fractions import Fraction

from proged_widgets.algebra.formula import NAME
from proged_widgets.algebra.printing import ATOM, POWER, PRODUCT, SUM, Factor, Printer, Term
from proged_widgets.algebra.sentence import CONSTANT, quoted
from proged_widgets.algebra.tree import Expr, fold, variables

_BINDING = {"+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "**": POWER}


def to_text(expr: Expr, digits: Sequence[int] | None = None) -> str:
    """One line such as 365.3*a**(3/2); `digits` has those of each constant in `walk` order."""
    return _TextPrinter().print(expr, digits)


class _TextPrinter(Printer):
    def name(self, name: str) -> str:
        is_plain = re.fullmatch(NAME, name) and name not in (CONSTANT, "pi", "π")
        return name if is_plain else quoted(name)

    def pi(self) -> str:
        return "pi"

    def decimal(self, digits: str, power: int) -> Factor:
        return Factor(f"{digits}e{power}" if power else digits)

    def bracket(self, text: str) -> str:
        return f"({text})"

    def fraction(self, above: tuple[Factor, ...], below: tuple[Factor, ...]) -> str:
        top = "*".join(self.bound(factor, PRODUCT) for factor in above)
        return f"{top}/{self.bound(self.whole(Term(below)), POWER)}" if below else top

    def power(self, base: Factor, exponent: Term) -> Factor:
        return Factor(f"{self.bound(base, ATOM)}**{self.bound(self.whole(exponent), ATOM)}", POWER)

    def call(self, function: str, argument: Factor) -> Factor:
        return Factor(f"{function}({argument.text})")


def to_python(expr: Expr) -> str:
    """The source of `predict(table)`, which does in NumPy exactly what `evaluate` does."""
    names = _identifiers(variables(expr))
    body = fold(expr, lambda node, args: _python(node, args, names)).text
    lines = [f"{names[name]} = np.asarray(table[{name!r}], dtype=float)" for name in names]
    indented = "".join(f"    {line}\n" for line in [*lines, f"return {body}"])
    return f"import numpy as np\n\n\ndef predict(table):\n{indented}"


def _identifiers(columns: Sequence[str]) -> dict[str, str]:
    """A distinct Python name for each column, as close to its own as can be."""
    names: dict[str, str] = {}
    for column in columns:
        name = re.sub(r"\W+", "_", column, flags=re.ASCII).strip("_")
        name = name if name.isidentifier() else f"x{name}"
        while keyword.iskeyword(name) or name in ("np", "table", "float", *names.values()):
            name += "_"
        names[column] = name
    return names


def _python(node: Expr, args: list[Factor], names: dict[str, str]) -> Factor:
    """One node in Python, bracketed so that the order of operations is the tree's."""
    bound = _TextPrinter().bound
    if not args:
        return Factor(names[node.name]) if node.op == "var" else _python_number(node)
    if node.op == "neg":
        return Factor(f"-{bound(args[0], POWER)}", PRODUCT)
    if node.op not in _BINDING:
        return Factor(f"np.{node.op}({args[0].text})")
    binding = _BINDING[node.op]
    left, right = bound(args[0], binding + (node.op == "**")), bound(args[1], binding + 1)
    return Factor(f"{left} {node.op} {right}", binding)


def _python_number(node: Expr) -> Factor:
    """A numeric leaf at full precision."""
    value = float(node.value)
    if node.op == "pi":
        return Factor("np.pi")
    is_small_integer = isinstance(node.value, Fraction) and value.is_integer() and abs(value) < 1e6
    text = str(int(abs(value))) if is_small_integer else repr(abs(value))
    text = text if math.isfinite(value) else f"np.{text}"
    return Factor(f"-{text}", PRODUCT) if value < 0 else Factor(text)
