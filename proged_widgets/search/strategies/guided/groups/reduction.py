"""The table in dimensionless groups, and formulas to and from it.

A group keeps the name of the one input that it has to itself, and the inputs of the basis become 1.
Whatever a chain then writes has the target's units, once it is multiplied by the frame's scale.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from fractions import Fraction
from itertools import combinations

import numpy as np

from proged_widgets.algebra.arrange import ONE, monomial, signed_sum, signed_terms
from proged_widgets.algebra.tree import Expr, apply, substitute, walk
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.kernels.guided.prior import Primitives
from proged_widgets.units.groups import Frame, Powers, frames, product

_MOST_CHOICES = 4  # inputs of a basis, up to which each is tried in and out of the brackets


class Reduction:
    """The ranked rows in one frame: the groups `x`, and the target's `scale`. Without a frame,
    everything stays as it is."""

    @np.errstate(all="ignore")
    def __init__(self, likelihood: Likelihood, frame: Frame | None = None) -> None:
        self.columns = likelihood.columns
        self.frame = frame or Frame((), {}, {})
        given = dict(zip(self.columns, likelihood.x, strict=True))
        ones = np.ones(likelihood.n)

        def values(powers: Powers) -> np.ndarray:
            return math.prod((given[name] ** float(n) for name, n in powers.items()), start=ones)

        groups = {name: given[name] * values(own) for name, own in self.frame.groups.items()}
        groups |= dict.fromkeys(self.frame.basis, ones)
        self.x = np.array([*(given | groups).values()]) if self.frame.basis else likelihood.x
        self.scale = values(self.frame.scale)
        self.variables = [name for name in self.columns if name not in self.frame.basis]

    def primitives(self, usual: Primitives) -> Primitives:
        """The grammar's, without the variables that have become 1."""
        is_one = np.isin(self.columns, self.frame.basis)
        shares = np.where(is_one, 0, np.exp(-usual.variable_cost))
        return usual._replace(variables=np.cumsum(shares)) if is_one.any() else usual

    def into(self, expr: Expr) -> Expr:
        """A consistent formula as one of the groups."""
        return substitute(expr, dict.fromkeys(self.frame.basis, ONE)) if self.frame.basis else expr

    def out_of(self, expr: Expr) -> Expr:
        """A formula of the groups as one of the inputs."""
        return from_groups(self.frame, self.into(expr)) if self.frame.basis else expr


def from_groups(frame: Frame, expr: Expr) -> Expr:
    """A formula of a frame's groups as one of the inputs: x + y rather than x·(1 + y/x)."""
    sizes = range(len(basis := frame.basis) + 1)
    sizes = sizes if len(basis) <= _MOST_CHOICES else sizes[:: len(basis)]
    found = (_split(frame, expr, some) for size in sizes for some in combinations(basis, size))
    return min((_joined(product(frame.scale, p, 1), body) for p, body in found), key=_length)


def _split(frame: Frame, node: Expr, cleared: Collection[str]) -> tuple[Powers, Expr]:
    """The powers of the basis that come out as a factor, and the rest. The inputs that are
    `cleared` divide no term of a sum."""
    if node.op == "var":
        return frame.groups.get(node.name, {}), node
    if node.op in ("+", "-"):
        terms = [(sign, *_split(frame, term, cleared)) for sign, term in signed_terms(node)]
        common = {name: min(own.get(name, Fraction()) for _, own, _ in terms) for name in cleared}
        inner = [(sign, _joined(product(own, common, -1), body)) for sign, own, body in terms]
        return common, signed_sum(inner)
    parts = [_split(frame, arg, cleared) for arg in node.args]
    bare = node._replace(args=tuple(body for _, body in parts))
    if node.op in ("*", "/"):
        return product(parts[0][0], parts[1][0], 1 if node.op == "*" else -1), bare
    if node.op in ("neg", "sqrt") or (node.op == "**" and node.args[1].op == "number"):
        power = {"neg": 1, "sqrt": 0.5}.get(node.op) or node.args[1].value
        return product({}, parts[0][0], Fraction(power).limit_denominator(1000)), bare
    return {}, node._replace(args=tuple(_joined(*part) for part in parts))


def reductions(likelihood: Likelihood) -> list[Reduction]:
    """The table's frames that have a value on all ranked rows; if it can be, on positive inputs."""
    known = likelihood.data.internal.dimensions
    if (target := known.pop(likelihood.data.target, None)) is None:
        return []
    found = [Reduction(likelihood, frame) for frame in frames(known, target) if frame.basis]
    found = [one for one in found if np.isfinite([*one.x, one.scale]).all() and one.scale.all()]
    positive = {name for name, values in likelihood.by_name.items() if values.min() > 0}
    return [one for one in found if positive >= {*one.frame.basis}] or found


def _joined(powers: Powers, body: Expr) -> Expr:
    return apply("*", body, monomial(powers)) if any(powers.values()) else body


def _length(expr: Expr) -> int:
    return sum(node.op in ("var", "sqrt", "**") for node in walk(expr))
