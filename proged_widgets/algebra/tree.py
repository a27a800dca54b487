"""Immutable expression trees: the form in which the engine passes formulas around."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple, TypeVar

from proged_widgets.algebra.functions import EXTREMA, FUNCTIONS, OPERATORS  # noqa: F401  # SHIM

T = TypeVar("T")


class Expr(NamedTuple):
    """A node: one of OPERATORS, FUNCTIONS or EXTREMA, "neg", or a leaf: "var", "const", "number"
    or "pi".

    A fitted formula may also have the "each" of `families.py`.
    """

    op: str
    args: tuple[Expr, ...] = ()
    name: str = ""
    value: float | Fraction = 0


PI = Expr("pi", value=math.pi)


def variable(name: str) -> Expr:
    """The leaf that stands for a column."""
    return Expr("var", name=name)


def constant(value: float = math.nan, name: str = "") -> Expr:
    """A free constant, NaN until fitted. Constants that share a name are one constant."""
    return Expr("const", name=name, value=value)


def number(value: int | Fraction) -> Expr:
    """An exact number, which fitting leaves alone."""
    return Expr("number", value=Fraction(value))


def apply(op: str, *args: Expr) -> Expr:
    """An operator or function applied to its arguments."""
    return Expr(op, args)


def walk(expr: Expr) -> Iterator[Expr]:
    """Every node, children first and left to right: postfix order."""
    stack = [expr]
    nodes = []
    while stack:
        nodes.append(stack.pop())
        stack.extend(nodes[-1].args)
    return reversed(nodes)


def variables(expr: Expr) -> tuple[str, ...]:
    """The names of the variables, in order of first appearance."""
    return tuple(dict.fromkeys(node.name for node in walk(expr) if node.op == "var"))


def substitute(expr: Expr, exprs: Mapping[str, Expr]) -> Expr:
    """The expression with these others in place of some variables."""
    return fold(
        expr,
        lambda node, args: (
            exprs.get(node.name, node) if node.op == "var" else node._replace(args=tuple(args))
        ),
    )


def size(expr: Expr) -> int:
    """The number of nodes."""
    return sum(1 for _ in walk(expr))


def fold(expr: Expr, combine: Callable[[Expr, list[T]], T]) -> T:
    """The root's value, where `combine(node, its children's values)` is called in `walk` order.

    It does not recurse, since sampled trees can be deep.
    """
    stack: list[T] = []
    for node in walk(expr):
        first = len(stack) - len(node.args)
        stack[first:] = [combine(node, stack[first:])]
    return stack[0]
