"""A family of curves: one law, some of whose constants have a value for each group.

Such a constant is an "each" node. Its arguments are the variable that holds each row's group, and
then a constant for each group, named like `k[soft]`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from proged_widgets.algebra.tree import Expr, constant, fold, variable, walk

NO_GROUP = -1  # a row's group, if it is to get the mean of all


def each(name: str, values: Iterable[float], group: str, labels: Sequence[str]) -> Expr:
    """The constant that has these values in the groups."""
    own = (constant(float(v), f"{name}[{label}]") for v, label in zip(values, labels, strict=True))
    return Expr("each", (variable(group), *own), name)


def choose(groups: Any, *values: float) -> Any:
    """The value of each row's group."""
    return np.append(values, np.mean(values))[np.asarray(groups, int)]


def own_constants(expr: Expr) -> dict[str, tuple[Expr, ...]]:
    """The constants that differ between groups, each with its leaves."""
    return {node.name: node.args[1:] for node in walk(expr) if node.op == "each"}


def as_law(expr: Expr) -> Expr:
    """The law alone, with a name and no value for what differs between groups."""
    return _collapsed(expr, lambda node: math.nan)


def mean_curve(expr: Expr) -> Expr:
    """The curve whose constants are the means over the groups."""
    return _collapsed(
        expr, lambda node: float(np.mean([float(own.value) for own in node.args[1:]]))
    )


def _collapsed(expr: Expr, value: Callable[[Expr], float]) -> Expr:
    def collapse(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "each":
            return constant(value(node), node.name)
        return node._replace(args=tuple(args))

    return fold(expr, collapse) if own_constants(expr) else expr
