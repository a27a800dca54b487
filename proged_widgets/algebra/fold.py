"""Bottom-up computation over an expression, without recursion: sampled trees can be deep."""

from collections.abc import Callable
from typing import TypeVar

from proged_widgets.algebra.tree import Expr, walk

T = TypeVar("T")


def fold(expr: Expr, combine: Callable[[Expr, list[T]], T]) -> T:
    """The root's value, where `combine(node, its children's values)` is called in `walk` order."""
    stack: list[T] = []
    for node in walk(expr):
        first = len(stack) - len(node.args)
        stack[first:] = [combine(node, stack[first:])]
    return stack[0]
