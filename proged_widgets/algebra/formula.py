"""Formulas as people type them. The text is parsed, never evaluated."""

import re
from collections.abc import Iterable, Iterator
from itertools import accumulate

from proged_widgets.algebra.functions import EXTREMA, FUNCTION_NAMES, FUNCTIONS, RESERVED_NAMES
from proged_widgets.algebra.sentence import (
    BRACKETS,
    CONSTANT,
    NUMBER,
    Item,
    assemble,
    literal,
    token_variable,
)
from proged_widgets.algebra.tree import PI, Expr, apply, constant, fold, variable, walk
from proged_widgets.errors import InputError

MAX_LENGTH = 2000
MAX_NESTING = 40
MAX_HEIGHT = 100

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LETTER = rf"[^\W{_RAISED}]"
NAME = rf"(?!\d){_LETTER}+"
_PLAIN_SIGNS = str.maketrans(f"−–×·⋅∙÷⁻{_RAISED}", "--****/-0123456789")
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})|(?P<name>{NAME}['′]*)|(?P<quoted>`(?:[^`]|``)+`)"
    rf"|(?P<raised>⁻?[{_RAISED}]+)|(?P<sign>\*\*|[-+*/^,()\[\]{{}}−–×·⋅∙÷])"
)
_OPENING = re.compile(r"\s*[(\[{]")
_LEFT_SIDE = re.compile(rf"\s*({NAME}|`(?:[^`]|``)+`)\s*=(?!=)")
_REMEDIES = {
    "=": "Type only the right-hand side of the equation.",
    "|": "Write abs(x) for an absolute value.",
    "√": "Write sqrt(x) for a square root.",
    "\\": "Type plain text such as a*x^2/b, not LaTeX.",
    "`": "Put a backtick on each side of the column's name.",
}


def parse_formula(text: str, variables: Iterable[str] | None = None) -> Expr:
    """The formula's tree. Names outside `variables` are constants; with None, all are variables."""
    columns = None if variables is None else tuple(variables)
    items = list(_items(_right_side(_checked(text), columns or ()), columns))
    _check_nesting(items)
    expr = assemble(items)
    if fold(expr, _height) > MAX_HEIGHT:
        raise InputError(f"The formula chains more than {MAX_HEIGHT} operations. Shorten it.")
    return _with_exponentials(expr)


def _checked(text: str) -> str:
    """The text, if it is text of a sensible length."""
    if not isinstance(text, str) or not text.strip():
        raise InputError("There is no formula. Give one as text, such as a*x^2 + b.")
    if len(text) > MAX_LENGTH:
        raise InputError(f"The formula is longer than {MAX_LENGTH:,} characters. Shorten it.")
    return text


def _right_side(text: str, columns: tuple[str, ...]) -> str:
    """The text without a leading "y =", unless that would define one of the inputs."""
    left = _LEFT_SIDE.match(text)
    return text[left.end() :] if left and token_variable(left[1]) not in columns else text


def _items(text: str, columns: tuple[str, ...] | None) -> Iterator[Item]:
    """The leaves, operators, brackets and functions of the text."""
    odd = [name for name in columns or () if _is_odd(name)]
    while text := text.lstrip():
        column = max((name for name in odd if _starts_with(text, name)), key=len, default="")
        token = _TOKEN.match(text)
        if column and len(column) >= (token.end() if token else 0):
            yield variable(column)
            text = text[len(column) :]
        elif token:
            text = text[token.end() :]
            yield from _meaning(token, bool(_OPENING.match(text)), columns)
        else:
            remedy = _REMEDIES.get(text[0], "Use + - * / ^, and `backticks` around an odd name.")
            raise InputError(f"The formula cannot contain {text[0]!r}. {remedy}")


def _is_odd(name: str) -> bool:
    """Whether a column is found by longest match: it is no plain name, number or sign."""
    token = _TOKEN.fullmatch(name)
    return not token and bool(re.search(r"[^\W\d]|[^-+*/^()\[\]{}.\d\s]", name))


def _starts_with(text: str, name: str) -> bool:
    """Whether the text begins with the whole name, and not with a longer word."""
    return text.startswith(name) and not re.match(_LETTER * 2, text[len(name) - 1 :])


def _meaning(token: re.Match[str], called: bool, columns: tuple[str, ...] | None) -> list[Item]:
    """The items that one token stands for; `called` says that a bracket follows it."""
    plain = token[0].translate(_PLAIN_SIGNS)
    match token.lastgroup:
        case "number":
            return [literal(plain)]
        case "raised":
            return ["**", literal(plain)]
        case "sign":
            return [plain]
        case "quoted":
            return [_column(token_variable(token[0]), columns)]
    return [_function(token[0]) if called else _leaf(token[0], columns)]


def _column(name: str, columns: tuple[str, ...] | None) -> Expr:
    """The variable that a name in backticks must be."""
    if columns is not None and name not in columns:
        raise InputError(f"There is no input “{name}”. The inputs are: {', '.join(columns)}.")
    return variable(name)


def _function(name: str) -> str:
    """The function that a name before a bracket must be."""
    if name.lower() not in FUNCTION_NAMES:
        raise InputError(
            f"“{name}” is not a function. Write {name}*(…) to multiply, "
            f"or use one of: {', '.join(FUNCTIONS + EXTREMA)}."
        )
    return name.lower()


def _leaf(name: str, columns: tuple[str, ...] | None) -> Expr:
    """The variable, π or constant that a bare name stands for."""
    if name in (columns or ()):
        return variable(name)
    if name in ("pi", "π"):
        return PI
    if name == CONSTANT:
        return constant()
    if columns is not None and name in RESERVED_NAMES:
        raise InputError(f"The function {name} needs brackets. Write {name}(x).")
    return variable(name) if columns is None else constant(name=name)


def _check_nesting(items: list[Item]) -> None:
    """Refuse brackets nested beyond the limit."""
    steps = ((item in BRACKETS) - (item in BRACKETS.values()) for item in items)
    if max(accumulate(steps), default=0) > MAX_NESTING:
        raise InputError(f"The brackets are nested more than {MAX_NESTING} deep. Remove some.")


def _height(node: Expr, heights: list[int]) -> int:
    """The number of operations on the longest path below and at a node."""
    return 1 + max(heights, default=-1)


def _with_exponentials(expr: Expr) -> Expr:
    """The expression with e^x read as exp(x), where the constant `e` is never anything else."""

    def is_e(node: Expr) -> bool:
        return node.op == "const" and node.name == "e"

    def rewrite(node: Expr, args: list[Expr]) -> Expr:
        is_exponential = node.op == "**" and is_e(args[0])
        return apply("exp", args[1]) if is_exponential else node._replace(args=tuple(args))

    rewritten = fold(expr, rewrite)
    return expr if any(map(is_e, walk(rewritten))) else rewritten
