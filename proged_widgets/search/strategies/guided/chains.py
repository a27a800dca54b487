"""Setting up a chain of the guided search, and reading equations off its best model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.arrange import ONE, add, multiply, terms
from proged_widgets.algebra.postfix import INSTRUCTION, MAX_NODES, POW, Code, blank, decode, encode
from proged_widgets.algebra.tree import Expr, apply, constant, number, variable
from proged_widgets.fitting.likelihood import PLAIN, Likelihood
from proged_widgets.fitting.noise.model import Noise
from proged_widgets.fitting.scales import shifted
from proged_widgets.kernels.guided.chain import BEST, CURRENT, MAX_LENGTH, STATE, Chain, advance
from proged_widgets.kernels.guided.moves import MoveSet
from proged_widgets.kernels.guided.prior import Primitives
from proged_widgets.kernels.workspace import Rows, workspace
from proged_widgets.search.strategies.guided.groups.reduction import Reduction
from proged_widgets.search.strategies.guided.links import PRODUCT, Link, linked, some_rows, unlink

MOST_LOGS = 10  # variables whose exponents one chain solves for
NEGLIGIBLE = 0.04  # an exponent
SETTLED, PATIENCE = 400, 2500  # proposals without improvement: before a report, and a restart


class Plan(NamedTuple):
    """What a chain does: it models link(y) on so many rows, with parts that cost up to `limit`."""

    link: Link
    rows: int
    limit: float
    start: Expr = ONE
    donor: Expr = ONE
    motifs: Sequence[Expr] = ()
    focused: bool = False  # on the motifs alone
    noise: Noise = PLAIN
    origins: dict[str, float] | None = None  # from which it counts its variables
    reduction: Reduction | None = None  # in whose groups it works


class Walker:
    """A chain on a few rows of its own, with its own link, weights and temperature."""

    def __init__(
        self,
        likelihood: Likelihood,
        primitives: Primitives,
        plan: Plan,
        random: np.random.Generator,
    ) -> None:
        self.likelihood = likelihood
        self.primitives = primitives
        self.link = plan.link
        self.noise = plan.noise
        self.origins = plan.origins or {}
        self.reduction = reduction = plan.reduction or Reduction(likelihood)
        x, y, *_ = subset = some_rows(
            likelihood, plan.link, plan.rows, plan.noise, random, reduction
        )
        x -= np.array([[self.origins.get(name, 0.0)] for name in likelihood.columns])
        logs, centres = _centred_logs(x)
        varied = np.flatnonzero((np.ptp(logs, axis=1) > 0) & (primitives.variable_cost < np.inf))
        self.in_play = np.sort(random.permutation(varied)[: min(MOST_LOGS, max(len(y) - 3, 1))])
        rows = Rows(np.vstack([x, logs]), *linked(subset, plan.link, random), 0, len(y))
        self.chain = Chain(rows, centres, blank(2 * MAX_NODES).reshape(2, -1), np.zeros(1, STATE))
        self.slowness = (max(len(y), 32) + 32) / 64
        self._reported = np.inf
        self._begin(plan, random)
        motifs = [self._encoded(motif) for motif in plan.motifs]
        self.moves = MoveSet(
            reduction.primitives(primitives),
            donor=self._encoded(plan.donor),
            motifs=np.concatenate([blank(0), *motifs], dtype=INSTRUCTION),
            roots=np.cumsum([len(motif) for motif in motifs], dtype=np.int64) - 1,
            focus=0.97 if plan.focused else random.choice((0.0, 0.2, 0.7)),
            joining=random.uniform(0.1, 0.45 if len(varied) > 1 else 0.3),
            logs=self.in_play + len(likelihood.columns),
            random=random.integers(1 << 62, size=1),
        )

    def _encoded(self, expr: Expr) -> Code:
        """An expression's program, in the chain's own variables."""
        code = encode(
            shifted(self.reduction.into(expr), self.origins, "+"), self.likelihood.columns
        )
        return code if len(code) < MAX_NODES // 3 else encode(ONE, ())

    def _begin(self, plan: Plan, random: np.random.Generator) -> None:
        """Set the chain's first expression, and draw its weight and temperature."""
        start = self._encoded(plan.start)
        start = start if len(start) <= MAX_LENGTH else encode(ONE, ())
        self.chain.codes[CURRENT, : len(start)] = start
        self.state = state = self.chain.state[0]
        for unknown in ("energy", "squares", "cost", "best_energy", "best_squares"):
            state[unknown] = np.inf
        state["weight"] = log_uniform(random, 0.15, 2.0) * max(self.chain.rows.n, 24)
        state["temperature"] = log_uniform(random, 1.2, 8.0)
        state["limit"] = plan.limit
        state["length"] = len(start)
        state["product"] = plan.link is PRODUCT

    def walk(self, proposals: int) -> None:
        """Make some proposals."""
        advance(self.chain, self.moves, workspace(), proposals)

    def is_stale(self) -> bool:
        """Whether the chain has stopped improving."""
        return bool(self.state["age"] * self.slowness**0.5 > PATIENCE)

    def report(self, eager: bool) -> Iterator[Expr]:
        """The ways to write the best model as an equation for y, once it has settled. They may be
        read while the chain walks on."""
        state = self.state
        ready = eager or state["age"] * self.slowness > SETTLED or state["best_squares"] < 1e-16
        if not (ready and state["best_energy"] < self._reported):
            return iter(())
        self._reported = state["best_energy"]
        found = self._equations(self.chain.codes[BEST, : state["best_length"]].copy())
        return (shifted(self.reduction.out_of(expr), self.origins) for expr in found)

    def _equations(self, model: Code) -> Iterator[Expr]:
        offset, *parts = terms(decode(model, self.likelihood.columns * 2))
        y = (self.likelihood.y / self.reduction.scale)[
            self.likelihood.measurements.inliers(self.noise)
        ]
        if self.link is PRODUCT:
            yield from self._products(parts)
        elif parts:
            yield unlink(self.link, add(parts), y)
            yield unlink(self.link, add([*parts, offset]), y)

    def _products(self, parts: list[Expr]) -> Iterator[Expr]:
        """The product whose logarithm these parts add up to: with rounded exponents, and free."""
        powers = []
        inside = []
        values = partial(self.likelihood.values, x=self.chain.rows.x)
        for index, part in enumerate(parts):
            if index < len(self.in_play):
                powers.append((variable(part.args[0].name), float(part.args[1].value)))
            elif part.op == "*" and part.args[0].op == "logabs":
                powers.append((part.args[0].args[0], float(part.args[1].value)))
            else:
                inside.append(part)
        rest = [(constant(1.0), 1)]
        if inside:
            middle = float(np.median(values(add(inside))))
            inside += [constant(-middle)] if abs(middle) > 200 else []
            rest.append((apply("exp", add(inside)), 1))
        signed = [(base, exponent, values(base)) for base, exponent in powers]
        yield multiply(rest + [(_power(*power, False), 1) for power in signed])
        odd = any(abs(exponent - round(2 * exponent) / 2) > 1e-6 for _, exponent in powers)
        if odd and self.primitives.cost[POW] < np.inf:
            yield multiply(rest + [(_power(*power, True), 1) for power in signed])


def _power(base: Expr, exponent: float, values: np.ndarray, free: bool) -> Expr:
    """±|base|^exponent, the exponent free or rounded as far as the base's sign allows."""
    whole = round(exponent)
    half = round(2 * exponent) / 2
    reach = 0.3 if not free else 1e-6 if whole else NEGLIGIBLE
    if values.min() < 0 < values.max() or abs(exponent - whole) < reach:
        return apply("**", base, number(whole))
    positive = apply("neg", base) if values.min() < 0 else base
    return apply("**", positive, constant(exponent) if free else number(Fraction(half)))


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    """A number between two positive ones, uniform in its logarithm."""
    return math.exp(random.uniform(math.log(low), math.log(high)))


def _centred_logs(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """log|x| less its mean, and the exponential of that mean. A zero counts as a small value."""
    size = np.abs(x)
    least = np.where(size > 0, size, np.inf).min(axis=1, keepdims=True)
    logs = np.log(np.where(size > 0, size, np.minimum(least / 10, 1.0)))
    return logs - logs.mean(axis=1, keepdims=True), np.exp(logs.mean(axis=1))
