"""The chains of guided search: `plan_chain` draws what one is to do, and a `Walker` does it.

The moves themselves are compiled, in kernels/guided/. A walker sets them up, and turns the best
model of link(y) that they have met into equations for y.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.arrange import ONE, add, product, terms
from proged_widgets.algebra.postfix import (
    EXP,
    INSTRUCTION,
    MAX_NODES,
    POW,
    Code,
    blank,
    decode,
    encode,
)
from proged_widgets.algebra.tree import Expr, apply, constant, number, variable, variables
from proged_widgets.fitting.noise.model import Noise
from proged_widgets.kernels.guided.chain import BEST, CURRENT, MAX_LENGTH, STATE, Chain, advance
from proged_widgets.kernels.guided.moves import MoveSet
from proged_widgets.kernels.guided.prior import Primitives
from proged_widgets.kernels.workspace import Rows, workspace
from proged_widgets.search.strategies.guided.clues import peak_in
from proged_widgets.search.strategies.guided.context import Context, log_uniform
from proged_widgets.search.strategies.guided.views import (
    PRODUCT,
    RECIPROCAL,
    SUM,
    Link,
    View,
    unlink,
)
from proged_widgets.tidying.rewrites.reshape import expansions

# Plans
ROWS = 32, 64, 128, 256  # that a chain works on
ROW_SHARES = 0.7, 0.17, 0.08, 0.05
LIMITS = 20, 100  # nats: the range of the highest cost that a chain's formula may have
MOTIF_ROOM = 20  # more nats for a chain that starts from a motif
CLUE_ROOM = 25  # and for one that starts from a wave or from peaks
# The shares of the chains that do something, among those that can
MOTIF_SHARE = 0.15  # build on one motif alone
PEAK_SHARE = 0.3  # get the distance from a peak as their motif
PEAK_START_SHARE = 0.4  # of those: start from the peaks themselves
PEAK_ON_PARENT_SHARE = 0.4  # of those: look for peaks above the parent, and not above a constant
GAUSSIAN_SHARE = 0.6  # of those: take the peaks for Gaussians, and not for Lorentzians
WAVE_SHARE = 0.3  # start from the wave in the parent's residuals
PARENT_SHARE = 0.35  # start from the parent, and not from nothing
SOLVED_PARENT_SHARE = 0.9  # the same, once only a shorter way to write the law is sought
EXPANDED_SHARE = 0.5  # of those: multiply out the parent's brackets first
PEAK_COUNTS = 1, 1, 2, 2, 3
FLOOR_QUANTILES = 0.1, 0.5, 0.9  # of y: the constant levels on which peaks may stand
# Walkers
MOST_LOGS = 10  # variables whose exponents one chain solves for
SETTLED = 400  # proposals without improvement, after which a chain reports
PATIENCE = 2500  # and after which it is replaced
NEGLIGIBLE = 0.04  # a smaller free exponent is taken for 0
ROUNDED = 0.3  # an exponent this near to a whole number is rounded to it, and not to a half
# Each chain draws its own settings from these.
WEIGHTS = 0.15, 2.0  # what a row counts as, against the cost of the formula
TEMPERATURES = 1.2, 8.0
FOCUSES = 0.0, 0.2, 0.7  # the share of the new operands that are motifs
FULL_FOCUS = 0.97  # that share, in a chain that builds on one motif alone


class Plan(NamedTuple):
    """What a chain does: it models link(y) on so many rows, with parts that cost up to `limit`."""

    view: View
    noise: Noise
    link: Link
    rows: int
    limit: float
    start: Expr = ONE
    donor: Expr = ONE  # from which it borrows subtrees
    motifs: Sequence[Expr] = ()
    is_focused: bool = False  # on the motifs alone


@np.errstate(all="ignore")
def plan_chain(context: Context, is_first: bool, is_solved: bool) -> Plan:
    """Draw the plan of a new chain, which starts from nothing or builds on a draft, its parent.

    The first chain looks for a product of powers. If the law `is_solved`, chains look for a shorter
    way to write the best draft.
    """
    random = context.random
    view = context.draw_view()
    noise = context.draw_noise()
    links = context.links(view, noise)[0 if context.uses("products") else 1 :]
    link = links[0] if is_first else context.draw_link(links)
    rows = ROWS[0] if is_solved else random.choice(ROWS, p=ROW_SHARES)
    plan = Plan(view, noise, link, rows, log_uniform(random, *LIMITS))
    if not context.parents:
        return plan
    parent = context.formula(is_solved)
    donor = context.formula(is_solved)
    motifs = context.motifs(parent, donor)
    if motifs and not is_solved and random.random() < MOTIF_SHARE:
        motif = motifs[random.integers(len(motifs))]
        limit = plan.limit + MOTIF_ROOM
        return plan._replace(link=links[0], limit=limit, motifs=[motif], is_focused=True)
    plan = plan._replace(donor=donor, motifs=motifs)
    names = variables(parent)
    if len(names) == 1 and random.random() < PEAK_SHARE and context.uses("peaks"):
        floor = constant(np.quantile(context.likelihood.y, random.choice(FLOOR_QUANTILES)))
        level = parent if random.random() < PEAK_ON_PARENT_SHARE else floor
        plan = plan._replace(motifs=[peak_in(level, context.likelihood, names[0], noise).distance])
        if not is_solved and random.random() < PEAK_START_SHARE:
            favour = min(context.primitives.favour[EXP], 1)
            is_gaussian = random.random() < GAUSSIAN_SHARE * favour
            for _ in range(random.choice(PEAK_COUNTS)):  # each where the others leave the most
                peak = peak_in(level, context.likelihood, names[0], noise)
                level = apply("+", level, peak.curve(is_gaussian))
            return _from_clue(plan, level)
    wants_wave = random.random() < WAVE_SHARE * min(context.primitives.calling, 1)
    if wants_wave and (wave := context.wave_in(parent)):
        start = (apply("+", parent, wave.expr), wave.expr, ONE)[random.integers(3)]
        return _from_clue(plan._replace(motifs=wave), start)
    share = SOLVED_PARENT_SHARE if is_solved else PARENT_SHARE
    if link not in (SUM, PRODUCT, RECIPROCAL) or random.random() > share:
        return plan
    start = apply("/", ONE, parent) if link is RECIPROCAL else parent
    if link is not PRODUCT and random.random() < EXPANDED_SHARE:
        start = next(expansions(start), start)
    return plan._replace(start=start)


def _from_clue(plan: Plan, start: Expr) -> Plan:
    """Change a plan to start from a wave or from peaks, which need more rows and more room."""
    rows = max(plan.rows, ROWS[1])
    return plan._replace(link=SUM, rows=rows, limit=plan.limit + CLUE_ROOM, start=start)


class Walker:
    """A chain on a few rows of its own, with its own link, weights and temperature.

    Its `slowness` is the time that a proposal takes, where 1 is the time on 32 rows.
    """

    def __init__(self, plan: Plan, primitives: Primitives, random: np.random.Generator) -> None:
        self.plan = plan
        self.likelihood = plan.view.likelihood
        self.has_powers = primitives.cost[POW] < np.inf
        sample = plan.view.sample(plan.link, plan.rows, plan.noise, random)
        n = len(sample.y)
        logs, centres = _centred_logs(sample.x)
        varied = np.flatnonzero((np.ptp(logs, axis=1) > 0) & (primitives.variable_cost < np.inf))
        self.in_play = np.sort(random.permutation(varied)[: min(MOST_LOGS, max(n - 3, 1))])
        rows = Rows(np.vstack([sample.x, logs]), *sample.linked(random), 0, n)
        self.chain = Chain(rows, centres, blank(2 * MAX_NODES).reshape(2, -1), np.zeros(1, STATE))
        self.slowness = (max(n, 32) + 32) / 64
        self._reported = np.inf
        start = self._encoded(plan.start, MAX_LENGTH)
        self.chain.codes[CURRENT, : len(start)] = start
        self.state = state = self.chain.state[0]
        for unknown in ("energy", "squares", "cost", "best_energy", "best_squares"):
            state[unknown] = np.inf
        state["weight"] = log_uniform(random, *WEIGHTS) * max(n, 24)
        state["temperature"] = log_uniform(random, *TEMPERATURES)
        state["limit"] = plan.limit
        state["length"] = len(start)
        state["product"] = plan.link is PRODUCT
        if basis := plan.view.frame.basis:  # these variables have become 1
            is_one = np.isin(self.likelihood.columns, basis)
            shares = np.where(is_one, 0, np.exp(-primitives.variable_cost))
            primitives = primitives._replace(variables=np.cumsum(shares))
        motifs = [*map(self._encoded, plan.motifs)]
        self.moves = MoveSet(
            primitives,
            donor=self._encoded(plan.donor),
            motifs=np.concatenate([blank(0), *motifs], dtype=INSTRUCTION),
            roots=np.cumsum([*map(len, motifs)], dtype=np.int64) - 1,
            focus=FULL_FOCUS if plan.is_focused else random.choice(FOCUSES),
            joining=random.uniform(0.1, 0.45 if len(varied) > 1 else 0.3),
            logs=self.in_play + len(logs),
            random=random.integers(1 << 62, size=1),
        )

    def _encoded(self, expr: Expr, longest: int = MAX_NODES // 3 - 1) -> Code:
        """A formula's program in the chain's view, or the program of 1 if that is too long."""
        code = encode(self.plan.view.into(expr), self.likelihood.columns)
        return code if len(code) <= longest else encode(ONE, ())

    def walk(self, proposals: int) -> None:
        """Make so many proposals. Another thread may call this."""
        advance(self.chain, self.moves, workspace(), proposals)

    def is_stale(self) -> bool:
        """Whether the chain has stopped improving."""
        return self.state["age"] * self.slowness**0.5 > PATIENCE

    def report(self, is_eager: bool) -> Iterable[Expr]:
        """The ways to write the chain's best model as an equation for y, if that model is new.

        Unless it `is_eager`, the chain waits until the model has stopped improving. The equations
        may be read while the chain walks on.
        """
        state = self.state
        is_settled = state["age"] * self.slowness > SETTLED or state["best_squares"] < 1e-16
        if not ((is_eager or is_settled) and state["best_energy"] < self._reported):
            return ()
        self._reported = state["best_energy"]
        model = self.chain.codes[BEST, : state["best_length"]].copy()
        return map(self.plan.view.out_of, self._equations(model))

    def _equations(self, model: Code) -> Iterator[Expr]:
        """The equations for y that a model of link(y) stands for, without and with its offset."""
        view, noise, link, *_ = self.plan
        offset, *parts = terms(decode(model, self.likelihood.columns * 2))
        if link is PRODUCT:
            yield from self._products(parts)
        elif parts:
            for total in (parts, [*parts, offset]):
                yield unlink(link, add(total), view.target(noise))

    def _products(self, parts: list[Expr]) -> Iterator[Expr]:
        """The product whose logarithm these parts add up to: with rounded exponents, then free."""
        x = self.chain.rows.x
        powers = []
        inside = []
        for index, part in enumerate(parts):
            if index < len(self.in_play):
                powers.append((variable(part.left.name), part.right.value))
            elif part.op == "*" and part.left.op == "logabs":
                powers.append((part.left.argument, part.right.value))
            else:
                inside.append(part)
        rest = [constant(1.0)]
        if inside:
            middle = np.median(self.likelihood.values(add(inside), x))
            if abs(middle) > 200:  # the exponential would overflow
                inside.append(constant(-middle))
            rest.append(apply("exp", add(inside)))
        signed = [(base, float(n), self.likelihood.values(base, x)) for base, n in powers]
        is_odd = self.has_powers and any(abs(math.remainder(n, 0.5)) > 1e-6 for _, n in powers)
        for is_free in (False, True) if is_odd else (False,):
            yield product(*rest, *(_power(*power, is_free) for power in signed))


def _power(base: Expr, exponent: float, values: np.ndarray, is_free: bool) -> Expr:
    """The factor ±|base|^exponent, for a base with these `values`.

    The exponent becomes a free constant if it `is_free`, and is else rounded to a whole or half
    number. It must be whole where the base changes sign.
    """
    whole = round(exponent)
    reach = (1e-6 if whole else NEGLIGIBLE) if is_free else ROUNDED
    if values.min() < 0 < values.max() or abs(exponent - whole) < reach:
        return apply("**", base, number(whole))
    positive = apply("neg", base) if values.min() < 0 else base
    return apply(
        "**", positive, constant(exponent) if is_free else number(Fraction(round(2 * exponent), 2))
    )


def _centred_logs(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each variable, log|x| minus its mean, and the geometric mean of |x|.

    A zero counts as a value smaller than all the others.
    """
    size = abs(x)
    least = np.where(size > 0, size, np.inf).min(axis=1, keepdims=True)
    logs = np.log(np.where(size > 0, size, np.minimum(least / 10, 1.0)))
    return logs - logs.mean(axis=1, keepdims=True), np.exp(logs.mean(axis=1))
