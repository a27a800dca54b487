"""Ways to look at a table that make its law simpler: other coordinates, and a link of the target.

A search models link(y) in the coordinates of a view. `unlink` and `View.out_of` then turn the model
back into an equation for y in the table's own inputs.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.arrange import ONE, monomial, signed_sum, signed_terms
from proged_widgets.algebra.postfix import DIV, OPCODES
from proged_widgets.algebra.tree import Expr, apply, substitute, walk
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.noise.model import Noise
from proged_widgets.fitting.scales import shifted
from proged_widgets.kernels.guided.prior import Primitives
from proged_widgets.units.buckingham import Frame, Powers, frames, product

CROSSING = 0.25  # of the largest |y|: how far noise may take a law of one sign across zero
SMALL_ANGLE = 0.2  # below this an angle is so near its sine that a link would change nothing
FLOOR_SHARES = 0.4, 0.3, 0.3  # how often errors count as absolute, partly relative, and relative
MOST_CHOICES = 4  # inputs of a basis, up to which each is tried in and out of the brackets
NO_FRAME = Frame((), {}, {})


class Link(NamedTuple):
    """A function `forward` of the target, with its derivative `slope`.

    `undo` names the outer function of the answer, and `share` is how often a chain tries the link.
    """

    undo: str
    share: float
    forward: Callable[[np.ndarray], np.ndarray]
    slope: Callable[[np.ndarray], np.ndarray]
    applies: Callable[[np.ndarray], bool] = lambda y: True


def _has_one_sign(y: np.ndarray) -> bool:
    """Whether a law may keep its sign, so that only noise crosses zero where the law fades."""
    return min(y.max(), -y.min()) <= CROSSING * abs(y).max()


def _is_acute(y: np.ndarray) -> bool:
    """Whether the values may be angles of up to a right angle, not all of them small."""
    return SMALL_ANGLE < abs(y).max() <= np.pi / 2


SUM = Link("sum", 4.0, lambda y: y, np.ones_like)
PRODUCT = Link("product", 6.0, lambda y: np.log(abs(y)), np.reciprocal)
RECIPROCAL = Link("/", 1.0, np.reciprocal, lambda y: y**-2)
INVERSE_ROOT = Link("sqrt", 0.4, lambda y: y**-2, lambda y: 2 / y**3, lambda y: y.min() > 0)
LINKS = (
    PRODUCT,
    SUM,
    RECIPROCAL,
    Link("sqrt", 0.8, np.square, lambda y: 2 * y, lambda y: y.min() >= 0 or y.max() <= 0),
    INVERSE_ROOT,
    Link("exp", 0.8, PRODUCT.forward, np.reciprocal, _has_one_sign),
    Link("log", 0.1, np.exp, np.exp, lambda y: 0.5 < abs(y).max() < 50),
    Link("arcsin", 0.3, np.sin, np.cos, _is_acute),
    Link("arccos", 0.1, np.cos, np.sin, lambda y: y.min() >= 0 and SMALL_ANGLE < y.max() <= np.pi),
    Link("arctan", 0.2, np.tan, lambda y: np.cos(y) ** -2, _is_acute),
)


def usable_links(y: np.ndarray, primitives: Primitives) -> list[Link]:
    """The links that suit the target y and that the grammar can undo. PRODUCT is the first."""
    return [
        link
        for link in LINKS
        if link.applies(y) and primitives.cost[OPCODES.get(link.undo, DIV)] < np.inf
    ]


def unlink(link: Link, model: Expr, y: np.ndarray) -> Expr:
    """The formula for y, given a `model` of link(y). The values `y` decide the sign of a root."""
    if link is SUM:
        return model
    if link is RECIPROCAL:
        return apply("/", ONE, model)
    outer = apply(link.undo, model)
    if link is INVERSE_ROOT:
        return apply("/", ONE, outer)
    return apply("neg", outer) if link.undo in ("sqrt", "exp") and -y.min() > y.max() else outer


class Sample(NamedTuple):
    """Some rows of a view, with any error bars. The table's target is `y` times `scale`."""

    link: Link
    x: np.ndarray
    y: np.ndarray
    bars: np.ndarray | None
    scale: np.ndarray

    @np.errstate(all="ignore")
    def linked(
        self, random: np.random.Generator, factor: np.ndarray | float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values link(y / factor), and the weights that turn their residuals into errors of y.

        Without error bars, it is drawn at random whether errors count as absolute or relative. The
        weights are scaled so that a constant model leaves a sum of squares of 1.
        """
        size = abs(self.y * self.scale)
        size /= size.max()
        floor = random.choice((1e3, *np.quantile(size, (0.5, 0.05))), p=FLOOR_SHARES)
        error = np.hypot(size, max(floor, 1e-30)) if self.bars is None else self.bars
        target = self.link.forward(y := self.y / factor)
        weight = abs(factor * self.scale / self.link.slope(y)) / error
        weight /= weight.max()
        spread = weight * (target - weight**2 @ target / (weight @ weight))
        return target, weight / math.hypot(*spread)


class View:
    """The ranked rows in some coordinates: as given, counted from `origins`, or dimensionless.

    With a `frame`, the inputs of its basis become 1, and every other input stands for its
    dimensionless product with them. The target `y` is divided by the `scale` that has its units.
    Any formula of such a view has the right units once it is taken `out_of` the view.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        likelihood: Likelihood,
        frame: Frame = NO_FRAME,
        origins: dict[str, float] | None = None,
    ) -> None:
        self.likelihood = likelihood
        self.frame = frame
        self.origins = origins or {}
        self.variables = [name for name in likelihood.columns if name not in frame.basis]
        given = dict(zip(likelihood.columns, likelihood.x, strict=True))
        ones = np.ones(likelihood.n)

        def values(powers: Powers) -> np.ndarray:
            return math.prod((given[name] ** float(n) for name, n in powers.items()), start=ones)

        own = {
            name: given[name] * values(frame.multipliers.get(name, {})) - self.origins.get(name, 0)
            for name in self.variables
        }
        self.x = np.array([own.get(name, ones) for name in given])
        self.scale = values(frame.scale)
        self.y = likelihood.y / self.scale

    def into(self, expr: Expr) -> Expr:
        """Rewrite a formula of the table's inputs in the coordinates of this view."""
        if self.frame.basis:
            return substitute(expr, dict.fromkeys(self.frame.basis, ONE))
        return shifted(expr, self.origins, "+")

    def out_of(self, expr: Expr) -> Expr:
        """Rewrite a formula in the coordinates of this view as one of the table's inputs."""
        if self.frame.basis:
            return out_of_frame(self.frame, self.into(expr))
        return shifted(expr, self.origins)

    def target(self, noise: Noise) -> np.ndarray:
        """The values of y on the rows that are no outliers under this noise."""
        return self.y[self.likelihood.measurements.inliers(noise)]

    @np.errstate(all="ignore")
    def sample(self, link: Link, n: int, noise: Noise, random: np.random.Generator) -> Sample:
        """Up to n random rows that are no outliers, and on which the link is defined."""
        y = self.y
        rows = self.likelihood.measurements
        usable = np.isfinite(link.forward(y)) & np.isfinite(1 / link.slope(y)) & rows.inliers(noise)
        chosen = random.permutation(np.flatnonzero(usable) if usable.any() else len(y))[:n]
        bars = None if rows.bars is None else rows.bars[chosen]
        return Sample(link, self.x.take(chosen, axis=1), y[chosen], bars, self.scale[chosen])


def dimensionless_views(likelihood: Likelihood) -> list[View]:
    """The views that the table's units allow, the plainest first.

    Each has a value on all ranked rows. Those with a basis of positive inputs are preferred.
    """
    known = likelihood.data.internal.dimensions
    if (target := known.pop(likelihood.data.target, None)) is None:
        return []
    found = [View(likelihood, frame) for frame in frames(known, target) if frame.basis]
    found = [one for one in found if np.isfinite([*one.x, one.scale]).all() and one.scale.all()]
    positive = {name for name, values in likelihood.by_name.items() if values.min() > 0}
    return [one for one in found if positive >= {*one.frame.basis}] or found


def out_of_frame(frame: Frame, expr: Expr) -> Expr:
    """Rewrite a formula of a frame's dimensionless products as one of the inputs.

    The shortest way is chosen: x + y rather than x·(1 + y/x).
    """
    sizes = range(len(basis := frame.basis) + 1)
    sizes = sizes if len(basis) <= MOST_CHOICES else sizes[:: len(basis)]
    found = (_split(frame, expr, some) for size in sizes for some in combinations(basis, size))
    return min((_joined(product(frame.scale, p, 1), body) for p, body in found), key=_length)


def _split(frame: Frame, node: Expr, cleared: Collection[str]) -> tuple[Powers, Expr]:
    """Split a formula of dimensionless products into powers of the basis and the remaining factor.

    The inputs that are `cleared` are taken out of each sum so that they divide none of its terms.
    """
    if node.op == "var":
        return frame.multipliers.get(node.name, {}), node
    if node.op in ("+", "-"):
        terms = [(sign, *_split(frame, term, cleared)) for sign, term in signed_terms(node)]
        common = {name: min(own.get(name, Fraction()) for _, own, _ in terms) for name in cleared}
        inner = [(sign, _joined(product(own, common, -1), body)) for sign, own, body in terms]
        return common, signed_sum(inner)
    parts = [_split(frame, arg, cleared) for arg in node.args]
    bare = node._replace(args=tuple(body for _, body in parts))
    if node.op in ("*", "/"):
        return product(parts[0][0], parts[1][0], 1 if node.op == "*" else -1), bare
    if node.op in ("neg", "sqrt") or (node.op == "**" and node.right.op == "number"):
        power = {"neg": 1, "sqrt": 0.5}.get(node.op) or node.right.value
        return product({}, parts[0][0], Fraction(power).limit_denominator(1000)), bare
    return {}, node._replace(args=tuple(_joined(*part) for part in parts))


def _joined(powers: Powers, body: Expr) -> Expr:
    """The formula `body` times these powers of inputs."""
    return apply("*", body, monomial(powers)) if any(powers.values()) else body


def _length(expr: Expr) -> int:
    """The number of variables, roots and powers that a formula is written with."""
    return sum(node.op in ("var", "sqrt", "**") for node in walk(expr))
