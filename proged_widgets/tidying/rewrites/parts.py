"""Taking an expression apart, and applying a rewrite to each of its nodes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

from proged_widgets.algebra.arrange import Factors
from proged_widgets.algebra.tree import Expr

T = TypeVar("T")
Rewrite = Callable[[Expr], Iterator[Expr]]
SUMS, PRODUCTS = ("+", "-"), ("*", "/")


def everywhere(rewrite: Rewrite, expr: Expr, parent: str = "") -> Iterator[Expr]:
    """The expression with one node rewritten, for every node that heads a whole sum or product."""
    if not any(expr.op in kind and parent in kind for kind in (SUMS, PRODUCTS)):
        yield from rewrite(expr)
    for index, argument in enumerate(expr.args):
        for new in everywhere(rewrite, argument, expr.op if index == 0 else ""):
            yield expr._replace(args=(*expr.args[:index], new, *expr.args[index + 1 :]))


def without(items: list[T], *indices: int) -> list[T]:
    """A list less some of its items."""
    return [item for index, item in enumerate(items) if index not in indices]


def split(term: Factors) -> tuple[float, Factors]:
    """A term's coefficient, and its other factors."""
    scalars = [(base, n) for base, n in term if base.op in ("const", "number", "pi")]
    coefficient = math.prod(float(base.value) ** n for base, n in scalars if base.value or n > 0)
    return coefficient, [factor for factor in term if factor not in scalars]
