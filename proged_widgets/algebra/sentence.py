"""Sentences, the token lists that grammars derive, and their reading as arithmetic."""

import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction

from proged_widgets.algebra.functions import EXTREMA, FUNCTION_NAMES, OPERATORS
from proged_widgets.algebra.tree import PI, Expr, apply, constant, number, variable
from proged_widgets.errors import InputError

CONSTANT, COMMA = "const", ","
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
BRACKETS = {"(": ")", "[": "]", "{": "}"}

_SIGNS = {*OPERATORS, "^", COMMA, *BRACKETS, *BRACKETS.values()}
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "neg": 3, "**": 4}
_SIGNED_NUMBER = re.compile(f"[+-]?{NUMBER}")

Item = Expr | str
"""A leaf, or an operator, a comma, a bracket or a key of FUNCTION_NAMES."""


def quoted(name: str) -> str:
    """The name in backticks, with its own backticks doubled."""
    return "`" + name.replace("`", "``") + "`"


def variable_token(name: str) -> str:
    """The token of a column: its name, in backticks where it would read as something else."""
    reserved = name in _SIGNS or name in (CONSTANT, "pi") or _SIGNED_NUMBER.fullmatch(name)
    return quoted(name) if reserved or name.startswith("`") else name


def token_variable(token: str) -> str:
    """The column that a variable's token stands for."""
    is_quoted = len(token) > 2 and token[0] == token[-1] == "`"
    return token[1:-1].replace("``", "`") if is_quoted else token


def literal(text: str) -> Expr:
    """The exact number that the text spells."""
    if not float(re.split("[eE]", text)[0]):
        return number(0)
    if len(text) > 400 or not 0 < abs(float(text)) < math.inf:
        raise InputError(f"The number {text[:30]} is out of range. Keep within 1e-308 to 1e308.")
    return number(Fraction(text))


def parse_sentence(tokens: Sequence[str]) -> Expr:
    """The expression that a grammar's sentence spells."""
    try:
        return assemble(map(_item, tokens, [*tokens[1:], ""]))
    except InputError as error:
        raise InputError(f"“{' '.join(tokens)[:80]}” is not arithmetic. {error}") from None


def _item(token: str, following: str) -> Item:
    """What a token means, given the token after it."""
    if token in _SIGNS or (token in FUNCTION_NAMES and following in BRACKETS):
        return token
    if token == CONSTANT:
        return constant()
    if token == "pi":
        return PI
    return literal(token) if _SIGNED_NUMBER.fullmatch(token) else variable(token_variable(token))


def assemble(items: Iterable[Item]) -> Expr:
    """The tree of an infix sequence, with Python's precedence (the shunting-yard algorithm)."""
    values: list[Expr] = []
    pending: list[str] = []
    previous: Item = ""
    for item in items:
        if not _ends_value(previous):
            _begin_value(item, values, pending)
        elif isinstance(item, Expr) or item in BRACKETS or item in FUNCTION_NAMES:
            raise InputError(
                f"There is no operator between {_label(previous)} and {_label(item)}. "
                "Write * to multiply."
            )
        elif item in BRACKETS.values():
            _close(item, values, pending)
        elif item == COMMA:
            _separate(values, pending)
        else:
            op = "**" if item == "^" else item
            _reduce(_PRECEDENCE[op] + (op == "**"), values, pending)
            pending.append(op)
        previous = item
    if not _ends_value(previous):
        where = f"after {_label(previous)}" if previous else "altogether"
        raise InputError(f"A value is missing {where}. Add a name or a number.")
    _reduce(0, values, pending)
    if opened := [item for item in pending if item in BRACKETS]:
        raise InputError(f"A “{opened[-1]}” is never closed. Add “{BRACKETS[opened[-1]]}”.")
    return values[0]


def _ends_value(item: Item) -> bool:
    """Whether an operator or a closing bracket must come next."""
    return isinstance(item, Expr) or item in BRACKETS.values()


def _begin_value(item: Item, values: list[Expr], pending: list[str]) -> None:
    """Take an item that stands where a value must begin."""
    if isinstance(item, Expr):
        values.append(item)
    elif item in BRACKETS or item in FUNCTION_NAMES:
        pending.append(item)
    elif item == "-":
        pending.append("neg")
    elif item != "+":
        raise InputError(f"A value is missing before “{item}”. Add a name or a number.")


def _reduce(precedence: int, values: list[Expr], pending: list[str]) -> None:
    """Apply the pending operators that bind at least as tightly, back to an open bracket."""
    while pending and _PRECEDENCE.get(pending[-1], -1) >= precedence:
        op = pending.pop()
        arity = 1 if op == "neg" else 2
        values[-arity:] = [apply(op, *values[-arity:])]


def _separate(values: list[Expr], pending: list[str]) -> None:
    """Finish the first argument of min or max."""
    _reduce(0, values, pending)
    if len(pending) < 2 or pending[-2] not in EXTREMA:
        raise InputError(
            "The formula cannot contain ',' here. Write decimals with a point; min and max take "
            "two arguments, and other functions one."
        )
    pending.append(COMMA)


def _close(bracket: str, values: list[Expr], pending: list[str]) -> None:
    """Finish a bracket, and the function that it belongs to."""
    _reduce(0, values, pending)
    count = 1 + (pending[-1:] == [COMMA] and bool(pending.pop()))
    if not pending or BRACKETS[pending.pop()] != bracket:
        raise InputError(f"A “{bracket}” has no opening bracket of its kind. Pair the brackets.")
    if pending and pending[-1] in FUNCTION_NAMES:
        if (name := FUNCTION_NAMES[pending.pop()]) in EXTREMA and count < 2:
            raise InputError(f"{name} takes two arguments. Write {name}(a, b).")
        values[-count:] = [apply(name, *values[-count:])]


def _label(item: Item) -> str:
    """How a message names an item."""
    if isinstance(item, str):
        return f"“{item}”"
    return f"“{float(item.value):g}”" if item.op == "number" else f"“{item.name or item.op}”"
