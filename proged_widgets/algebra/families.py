"""A family of curves: one law, some of whose constants have a value for each group.

Such a constant is an "each" node. Its arguments are the variable that holds each row's group, and
then a constant for each group, named like `k[soft]`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter

import numpy as np

from proged_widgets.algebra.tree import Expr, constant, transform, variable, walk

NO_GROUP = -1  # a row's group, if it is to get the mean of all


def each(name: str, values: Iterable[float], group: str, labels: Sequence[str]) -> Expr:
    """The node for a constant that has one of these values in each group. `group` names the column
    that holds each row's group, and `labels` name the groups.
    """
    own = (constant(float(v), f"{name}[{label}]") for v, label in zip(values, labels, strict=True))
    return Expr("each", (variable(group), *own), name)


def without_group(name: str) -> str:
    """The name of a constant without the label of its group: `k` for `k[soft]`, and for `k`."""
    return name.partition("[")[0]


def own_constants(expr: Expr) -> dict[str, tuple[Expr, ...]]:
    """For each constant that differs between groups, its name and its leaf for each group."""
    return {node.name: node.args[1:] for node in walk(expr) if node.op == "each"}


def as_law(expr: Expr) -> Expr:
    """The expression with a named constant that has no value in place of each "each" node."""
    return _collapsed(expr, lambda values: math.nan)


def mean_curve(expr: Expr) -> Expr:
    """The expression in which each constant that differs by group has its mean over the groups."""
    return _collapsed(expr, np.mean)


def extreme_curves(expr: Expr) -> list[Expr]:
    """The curves of those groups in which some constant is lowest or highest. The list is empty if
    no constant differs between groups.
    """
    values = [[float(leaf.value) for leaf in leaves] for leaves in own_constants(expr).values()]
    groups = {int(end(own)) for own in values for end in (np.argmin, np.argmax)}
    return [_collapsed(expr, itemgetter(group)) for group in sorted(groups)]


def _collapsed(expr: Expr, combine: Callable[[list], float]) -> Expr:
    """The expression with one constant for each "each" node, of the value `combine(its values)`."""

    def collapse(node: Expr) -> Expr:
        if node.op == "each":
            value = float(combine([own.value for own in node.args[1:]]))
            return node._replace(op="const", args=(), value=value)
        return node

    return transform(expr, collapse) if own_constants(expr) else expr
