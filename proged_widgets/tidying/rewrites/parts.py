"""Taking an expression apart, and applying a rewrite to each of its nodes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

from proged_widgets.algebra.arrange import Factors, factors
from proged_widgets.algebra.tree import Expr, apply, constant, variables

T = TypeVar("T")
SUMS, PRODUCTS = ("+", "-"), ("*", "/")


def everywhere(
    rewrite: Callable[[Expr], Iterator[Expr]], expr: Expr, parent: str = ""
) -> Iterator[Expr]:
    """Every expression that results from applying the rewrite to one node of `expr`.

    A chain such as a + b + c is rewritten only as a whole. `parent` is the operator above `expr`,
    if `expr` is its left argument.
    """
    if not any(expr.op in kind and parent in kind for kind in (SUMS, PRODUCTS)):
        yield from rewrite(expr)
    for index, argument in enumerate(expr.args):
        for new in everywhere(rewrite, argument, expr.op if index == 0 else ""):
            yield expr._replace(args=(*expr.args[:index], new, *expr.args[index + 1 :]))


def without(items: list[T], *indices: int) -> list[T]:
    """A copy of the list that lacks the items at these positions."""
    return [item for index, item in enumerate(items) if index not in indices]


def split(term: Factors) -> tuple[float, Factors]:
    """The product of a term's numbers and constants, and its other factors."""
    scalars = [(base, n) for base, n in term if base.op in ("const", "number", "pi")]
    coefficient = math.prod(float(base.value) ** n for base, n in scalars if base.value or n > 0)
    return coefficient, [factor for factor in term if factor not in scalars]


def constant_part(parts: list[Expr]) -> tuple[float, list[Expr]]:
    """The sum of the coefficients of the terms that have no variable, and the other terms."""
    offset = sum(split(factors(term))[0] for term in parts if not variables(term))
    return offset, list(filter(variables, parts))


def scaled(expr: Expr, start: float = 1.0) -> Expr:
    """The expression times a new free constant, whose fit will begin at `start`."""
    return apply("*", constant(start), expr)
