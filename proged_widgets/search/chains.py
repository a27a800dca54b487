"""Setting up a chain of the guided search, and reading equations off its best model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from proged_widgets.algebra.arrange import ONE, add, multiply, terms
from proged_widgets.algebra.postfix import MAX_NODES, POW, Code, blank, decode, encode
from proged_widgets.algebra.tree import Expr, apply, constant, number, variable
from proged_widgets.search.evidence import Evidence, values_of
from proged_widgets.search.kernels.chain import BEST, CURRENT, MAX_LENGTH, STATE, Chain, advance
from proged_widgets.search.kernels.moves import Stock
from proged_widgets.search.kernels.prior import Palette
from proged_widgets.search.kernels.workspace import Rows, desk
from proged_widgets.search.links import PRODUCT, Link, unlink

MOST_LOGS = 10  # variables whose exponents one chain solves for
NEGLIGIBLE = 0.04  # an exponent


class Walker:
    """A chain on a few rows of its own, with its own link, weights and temperature."""

    def __init__(
        self,
        evidence: Evidence,
        palette: Palette,
        link: Link,
        n: int,
        start: Code,
        random: np.random.Generator,
    ) -> None:
        self.evidence, self.palette, self.link = evidence, palette, link
        x, y = _some_rows(evidence, link, n, random)
        logs, centres = _centred_logs(x)
        varied = np.flatnonzero((np.ptp(logs, axis=1) > 0) & (palette.variable_cost < np.inf))
        self.in_play = np.sort(random.permutation(varied)[: min(MOST_LOGS, max(len(y) - 3, 1))])
        rows = Rows(np.vstack([x, logs]), *_linked(y, link, random), 0, len(y))
        self.chain = Chain(rows, centres, blank(2 * MAX_NODES).reshape(2, -1), np.zeros(1, STATE))
        self.state = self.chain.state[0]
        start = start if len(start) <= MAX_LENGTH else encode(ONE, ())
        self.chain.codes[CURRENT, : len(start)] = start
        weight = math.exp(random.uniform(math.log(0.4), math.log(1.5))) * max(len(y), 24)
        temperature = math.exp(random.uniform(math.log(0.7), math.log(4.0)))
        self.chain.state[0] = (
            np.inf,
            np.inf,
            np.inf,
            weight,
            temperature,
            len(start),
            0,
            0,
            link is PRODUCT,
        )
        self._random = random.integers(1 << 62, size=1)

    def walk(self, proposals: int, donor: Code) -> bool:
        """Make some proposals; whether the chain's best improved."""
        before = self.state["best_energy"]
        stock = Stock(
            self.palette, donor.copy(), self.in_play + len(self.evidence.columns), self._random
        )
        advance(self.chain, stock, desk(), proposals)
        return bool(self.state["best_energy"] < before)

    def equations(self) -> Iterator[Expr]:
        """The ways to write the best model as an equation for y."""
        columns = self.evidence.columns
        model = decode(self.chain.codes[BEST, : self.state["best_length"]], columns * 2)
        offset, *parts = terms(model)
        if self.link is PRODUCT:
            yield from self._products(parts)
            return
        if parts:
            yield unlink(self.link, add(parts), self.evidence.y)
            yield unlink(self.link, add([*parts, offset]), self.evidence.y)

    def _products(self, parts: list[Expr]) -> Iterator[Expr]:
        """The product whose logarithm these parts add up to: with rounded exponents, and free."""
        powers, inside = [], []
        for index, part in enumerate(parts):
            if index < len(self.in_play):
                powers.append((variable(part.args[0].name), float(part.args[1].value)))
            elif part.op == "*" and part.args[0].op == "logabs":
                powers.append((part.args[0].args[0], float(part.args[1].value)))
            else:
                inside.append(part)
        rest = [(constant(1.0), 1)]
        if inside:
            middle = float(np.median(self._values(add(inside))))
            rest.append(
                (
                    apply(
                        "exp", add([*inside, constant(-middle)] if abs(middle) > 200 else inside)
                    ),
                    1,
                )
            )
        signed = [(base, exponent, self._values(base)) for base, exponent in powers]
        yield multiply(rest + [(_power(*power, False), 1) for power in signed])
        odd = any(abs(exponent - round(2 * exponent) / 2) > 1e-6 for _, exponent in powers)
        if odd and self.palette.cost[POW] < np.inf:
            yield multiply(rest + [(_power(*power, True), 1) for power in signed])

    def _values(self, expr: Expr) -> np.ndarray:
        """An expression's values on the chain's rows."""
        return values_of(encode(expr, self.evidence.columns), self.chain.rows.x)[0]


def _power(base: Expr, exponent: float, values: np.ndarray, free: bool) -> Expr:
    """|base|^exponent up to its sign, the exponent free or rounded as far as the base's sign allows."""
    whole, half = round(exponent), round(2 * exponent) / 2
    if values.min() < 0 < values.max() or abs(exponent - whole) < (
        NEGLIGIBLE if free and not whole else 1e-6
    ):
        return apply("**", base, number(whole))
    if not free and abs(exponent - whole) < 0.3:
        return apply("**", base, number(whole))
    positive = apply("neg", base) if values.min() < 0 else base
    return apply("**", positive, constant(exponent) if free else number(Fraction(half)))


def _some_rows(
    evidence: Evidence, link: Link, n: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Up to n random searched rows on which the link is defined."""
    y = evidence.y[: evidence.n_searched]
    with np.errstate(all="ignore"):
        defined = np.flatnonzero(np.isfinite(link.forward(y)) & np.isfinite(1 / link.slope(y)))
    chosen = random.permutation(defined if len(defined) else len(y))[:n]
    return np.ascontiguousarray(evidence.x[:, chosen]), y[chosen]


def _centred_logs(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """log|x| less its mean, and the exponential of that mean. A zero counts as a small value."""
    size = np.abs(x)
    least = np.where(size > 0, size, np.inf).min(axis=1, keepdims=True)
    logs = np.log(np.where(size > 0, size, np.minimum(least / 10, 1.0)))
    return logs - logs.mean(axis=1, keepdims=True), np.exp(logs.mean(axis=1))


def _linked(
    y: np.ndarray, link: Link, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """link(y), and weights under which its residuals stand for absolute or relative ones of y."""
    with np.errstate(all="ignore"):
        size = np.abs(y) / np.abs(y).max()
        floor = (1e3, np.median(size), np.quantile(size, 0.05))[random.choice(3, p=(0.4, 0.3, 0.3))]
        target = link.forward(y)
        weight = 1 / np.abs(link.slope(y)) / np.hypot(size, max(floor, 1e-30))
        weight /= weight.max()
        centre = weight**2 @ target / (weight @ weight)
        spread = weight * (target - centre)
        largest = np.abs(spread).max()
        return target, weight / (largest * np.linalg.norm(spread / largest))
