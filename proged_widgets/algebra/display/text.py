"""Expressions as plain text that `parse_formula` reads back, and as Python source."""

import keyword
import math
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction

from proged_widgets.algebra.display.printing import (
    ATOM,
    POWER,
    PRODUCT,
    SUM,
    Factor,
    Printer,
    Units,
)
from proged_widgets.algebra.families import as_law
from proged_widgets.algebra.functions import OPERATIONS
from proged_widgets.algebra.tree import Expr, fold, variables, walk

_RESERVED = ("np", "scipy", "table", "float", "str", "label")
_BINDING = {"+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "**": POWER}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def to_text(expr: Expr, digits: Sequence[int] | None = None, units: Units | None = None) -> str:
    """One line such as 365.3*a**(3/2); `digits` has those of each constant in `walk` order. With
    `units`, it is for people alone."""
    return Printer().print(expr, digits, units)


def power_of_ten(exponent: int) -> str:
    """A power of ten as plain text: 10⁻³."""
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def to_python(expr: Expr, times: Mapping[str, tuple[str, float]] | None = None) -> str:
    """The source of `predict(table)`, which does in NumPy exactly what `evaluate` does.

    `times` has the ISO origin ("" for a duration) and the unit in seconds of columns of times.
    """
    law = as_law(expr)
    own = {node.name: node for node in walk(expr) if node.op == "each"}
    names = _identifiers([*variables(law), *own])
    lines = [line for name in variables(law) for line in _reading(name, names[name], times or {})]
    lines += [line for name, node in own.items() for line in _looking_up(node, names[name])]
    body = _python(law, names).text
    if not names:
        body = f"np.full(len(table[next(iter(table))]), {body}, dtype=float)"
    return _module("predict(table)", *lines, f"return {body}")


def rates_to_python(rates: Mapping[str, Expr], inputs: Sequence[str], time: str) -> str:
    """The source of `rates(t, state)` for `solve_ivp`. Inputs are further arguments, each a
    function of time."""
    columns = [*rates, *inputs]
    plain = _identifiers(
        [name.replace("'", "_dot") + " " * at for at, name in enumerate(columns)], "t", "state"
    )
    names = dict(zip(columns, plain.values(), strict=True)) | {time: "t"}
    signals = [names[name] for name in inputs if name != time]
    return _module(
        f"rates({', '.join(['t', 'state', *signals])})",
        f"# The state is {list(rates)!a}.",
        f"[{', '.join(names[name] for name in rates)}] = state",
        *(f"{name} = {name}(t)" for name in signals),
        "return [",
        *(f"    {_python(rate, names).text}," for rate in rates.values()),
        "]",
    )


def _module(signature: str, *lines: str) -> str:
    """The source of a Python module that defines one function, whose body has these lines."""
    body = "".join(f"    {line}\n" for line in lines)
    special = "import scipy.special\n" if "scipy.special." in body else ""
    return f"import numpy as np\n{special}\n\ndef {signature}:\n{body}"


def _reading(column: str, name: str, times: Mapping[str, tuple[str, float]]) -> list[str]:
    """The lines of exported Python that read a column into the variable `name`. If `times` lists
    the column, they turn dates and durations into numbers.
    """
    plain = f"{name} = np.asarray(table[{column!r}], dtype=float)"
    if column not in times:
        return [plain]
    origin, unit = times[column]
    if origin.startswith("T"):
        return [f"# Numbers of {unit:.0f} s since {origin[1:]}", plain]
    since = f"({name}.astype('M8[us]') - np.datetime64({origin!r}))"
    accepted = f"Whole ISO dates and times, from {origin}" if origin else "NumPy's durations"
    length = since if origin else f"{name}.astype('m8[us]')"
    return [
        f"# {accepted}, or else numbers of {unit:.0f} s{' since then' if origin else ''}",
        f"{name} = np.asarray(table[{column!r}])",
        f"if {name}.dtype.kind not in 'iuf':",
        f"    {name} = {length} / np.timedelta64({unit:.0f}, 's')",
        f"{name} = {name}.astype(float)",
    ]


def _looking_up(node: Expr, name: str) -> list[str]:
    """The lines of exported Python that fill the variable `name` with the value of an "each" node
    for each row's group.
    """
    group, *leaves = node.args
    values: dict = {leaf.name[len(node.name) + 1 : -1]: float(leaf.value) for leaf in leaves}
    label = "str(label)"
    if any(re.fullmatch(r"\d{4}-\d\d-\d\d", label) for label in values):
        label += ".removesuffix(' 00:00:00')"
    if all(re.fullmatch(r"-?\d+(?:\.\d+)?(?:e[+-]\d+)?", label) for label in values):
        label, values = "float(label)", {float(label): value for label, value in values.items()}
    return [
        f"{name} = {values!r}",
        f"{name} = np.array([{name}[{label}] for label in table[{group.name!r}]])",
    ]


def _identifiers(columns: Sequence[str], *taken: str) -> dict[str, str]:
    """A distinct Python name for each column, as close to its own as can be."""
    names: dict[str, str] = {}
    for column in columns:
        name = re.sub(r"\W+", "_", column, flags=re.ASCII).strip("_")
        name = name if name.isidentifier() else f"x{name}"
        while keyword.iskeyword(name) or name in (*_RESERVED, *taken, *names.values()):
            name += "_"
        names[column] = name
    return names


def _python(expr: Expr, names: dict[str, str]) -> Factor:
    """The expression in Python, with brackets that keep the tree's order of operations. `names`
    has the Python name of each variable."""
    bound = Printer().bound

    def write(node: Expr, args: list[Factor]) -> Factor:
        if not args:
            return Factor(names[node.name]) if node.name in names else _python_number(node)
        if node.op == "neg":
            return Factor(f"-{bound(args[0], POWER)}", PRODUCT)
        if node.op not in _BINDING:
            return Factor(f"{OPERATIONS[node.op].python}({', '.join(arg.text for arg in args)})")
        binding = _BINDING[node.op]
        left = bound(args[0], ATOM if node.op == "**" else binding)
        return Factor(f"{left} {node.op} {bound(args[1], binding + 1)}", binding)

    return fold(expr, write)


def _python_number(node: Expr) -> Factor:
    """A number, a constant or π as Python source, at full precision."""
    value = float(node.value)
    if node.op == "pi":
        return Factor("np.pi")
    is_small_integer = isinstance(node.value, Fraction) and value.is_integer() and abs(value) < 1e6
    text = str(int(abs(value))) if is_small_integer else repr(abs(value))
    text = text if math.isfinite(value) else f"np.{text}"
    return Factor(f"-{text}", PRODUCT) if value < 0 else Factor(text)
