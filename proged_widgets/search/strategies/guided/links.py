"""The outer functions that a chain can undo: it models link(y), and the answer is unlink(model)."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.postfix import DIV, OPCODES
from proged_widgets.algebra.tree import Expr, apply, number
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.noise.model import Noise
from proged_widgets.kernels.guided.prior import Primitives
from proged_widgets.search.strategies.guided.groups.reduction import Reduction

Curve = Callable[[np.ndarray], np.ndarray]


class Link(NamedTuple):
    """`undo` names the answer's outer function, and `share` is how often a chain tries it."""

    undo: str
    share: float
    forward: Curve
    slope: Curve
    applies: Callable[[np.ndarray], bool] = lambda y: True


def _has_one_sign(y: np.ndarray) -> bool:
    """Whether a law may keep its sign, and only noise crosses zero where the law fades."""
    return bool(min(y.max(), -y.min()) <= 0.25 * np.abs(y).max())


SUM = Link("sum", 4.0, lambda y: y, np.ones_like)
PRODUCT = Link("product", 6.0, lambda y: np.log(np.abs(y)), lambda y: 1 / y)
RECIPROCAL = Link("/", 1.0, lambda y: 1 / y, lambda y: 1 / y**2)
INVERSE_ROOT = Link("sqrt", 0.4, lambda y: y**-2, lambda y: 2 / y**3, lambda y: y.min() > 0)
LINKS = (
    PRODUCT,
    SUM,
    RECIPROCAL,
    Link("sqrt", 0.8, np.square, lambda y: 2 * y, lambda y: y.min() >= 0 or y.max() <= 0),
    INVERSE_ROOT,
    Link("exp", 0.8, PRODUCT.forward, PRODUCT.slope, _has_one_sign),
    Link("log", 0.1, np.exp, np.exp, lambda y: 0.5 < np.abs(y).max() < 50),
    Link("arcsin", 0.3, np.sin, np.cos, lambda y: 0.2 < np.abs(y).max() <= np.pi / 2),
    Link("arccos", 0.1, np.cos, np.sin, lambda y: y.min() >= 0 and 0.2 < y.max() <= np.pi),
    Link(
        "arctan",
        0.2,
        np.tan,
        lambda y: np.cos(y) ** -2,
        lambda y: 0.2 < np.abs(y).max() < np.pi / 2,
    ),
)


def usable_links(y: np.ndarray, primitives: Primitives) -> list[Link]:
    """The links that suit this target and that the grammar can undo."""
    return [
        link
        for link in LINKS
        if link.applies(y) and primitives.cost[OPCODES.get(link.undo, DIV)] < np.inf
    ]


def unlink(link: Link, model: Expr, y: np.ndarray) -> Expr:
    """The expression for y, given that of a sum that models link(y)."""
    if link is SUM:
        return model
    if link is RECIPROCAL:
        return apply("/", number(1), model)
    outer = apply(link.undo, model)
    if link is INVERSE_ROOT:
        return apply("/", number(1), outer)
    return apply("neg", outer) if link.undo in ("sqrt", "exp") and -y.min() > y.max() else outer


class Subset(NamedTuple):
    """A few rows to search on, with any error bars. `y` is in units of `scale`."""

    x: np.ndarray
    y: np.ndarray
    bars: np.ndarray | None
    scale: np.ndarray


def some_rows(
    likelihood: Likelihood,
    link: Link,
    n: int,
    noise: Noise,
    random: np.random.Generator,
    reduction: Reduction,
) -> Subset:
    """Up to n random rows that are no outliers, and on which the link is defined."""
    y = likelihood.y / reduction.scale
    bars = likelihood.measurements.bars
    with np.errstate(all="ignore"):
        usable = np.isfinite(link.forward(y)) & np.isfinite(1 / link.slope(y))
    usable &= likelihood.measurements.inliers(noise)
    chosen = random.permutation(np.flatnonzero(usable) if usable.any() else len(y))[:n]
    x = np.ascontiguousarray(reduction.x[:, chosen])
    return Subset(x, y[chosen], None if bars is None else bars[chosen], reduction.scale[chosen])


def linked(
    rows: Subset, link: Link, random: np.random.Generator, factor: np.ndarray | float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """link(y / factor), and weights that measure its residuals as errors of y: against the error
    bars, or else as absolute or relative ones."""
    with np.errstate(all="ignore"):
        y = rows.y * rows.scale
        factor = factor * rows.scale
        size = np.abs(y) / np.abs(y).max()
        floor = (1e3, np.median(size), np.quantile(size, 0.05))[random.choice(3, p=(0.4, 0.3, 0.3))]
        error = np.hypot(size, max(floor, 1e-30)) if rows.bars is None else rows.bars
        target = link.forward(y / factor)
        weight = np.abs(factor / link.slope(y / factor)) / error
        weight /= weight.max()
        centre = weight**2 @ target / (weight @ weight)
        spread = weight * (target - centre)
        largest = np.abs(spread).max()
        return target, weight / (largest * np.linalg.norm(spread / largest))
