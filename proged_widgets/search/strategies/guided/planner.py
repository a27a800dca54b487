"""What the guided search tries next, given the drafts that it has so far."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from proged_widgets.algebra.arrange import ONE
from proged_widgets.algebra.postfix import OPCODES, decode
from proged_widgets.algebra.tree import FUNCTIONS, Expr, apply, constant, variable, variables
from proged_widgets.kernels.guided.prior import Primitives
from proged_widgets.search.strategies.guided.chains import Plan, log_uniform
from proged_widgets.search.strategies.guided.drafts import Drafts
from proged_widgets.search.strategies.guided.groups.binomials import binomial_products
from proged_widgets.search.strategies.guided.groups.reduction import Reduction, reductions
from proged_widgets.search.strategies.guided.links import (
    PRODUCT,
    RECIPROCAL,
    SUM,
    Link,
    usable_links,
)
from proged_widgets.search.strategies.guided.motifs import motifs_of
from proged_widgets.search.strategies.guided.regression.sums import SumBuilder
from proged_widgets.search.strategies.guided.residuals import Wave, peak_in, wave_in
from proged_widgets.tidying.rewrites.reshape import expansions

IN_GROUPS = 0.5  # the share of the work that is done in dimensionless groups, if there are any
PLAIN_SUMS = 3  # the first regressions, which try each link on the variables alone


class Planner:
    """Draws the plans of new chains, and the settings of stepwise regressions."""

    def __init__(
        self,
        drafts: Drafts,
        primitives: Primitives,
        random: np.random.Generator,
        without: frozenset[str],
    ) -> None:
        self.without = without
        self.drafts = drafts
        self.likelihood = drafts.likelihood
        self.random = random
        self.primitives = primitives
        self.noise = self.likelihood.first_guess
        self.waving = [name for name in ("sin", "cos") if primitives.cost[OPCODES[name]] < math.inf]
        self.waves: dict[Expr, Wave | None] = {}
        self.build_sum = SumBuilder(self.likelihood, primitives, random)
        self.sums = 0
        self.reductions = reductions(self.likelihood)
        if self.reductions and "dimensionless" in without:
            self.reductions = []
        self._as_given = self.reduction = Reduction(self.likelihood)

    @np.errstate(all="ignore")
    def chain(self, first: bool, solved: bool) -> Plan:
        """What a new chain is to do, under which noise, and from which origins."""
        self._choose_rows()
        origins = self.likelihood.scorer.origins if self.random.random() < 0.7 else {}
        origins = {} if self.reduction.frame.basis else origins
        plan = self._plan(first, solved)
        return plan._replace(noise=self.noise, origins=origins, reduction=self.reduction)

    def _choose_rows(self) -> None:
        """Choose the noise, and the table's columns or some groups: the plainer the likelier."""
        random = self.random
        usable = [one for one in self.reductions if one.variables]
        self.noise = self.likelihood.one_curve(self.drafts.noise(random), random)
        is_reduced = usable and random.random() < IN_GROUPS
        chosen = usable[int(len(usable) * random.random() ** 2)] if is_reduced else self._as_given
        self.reduction = self.build_sum.reduction = chosen

    @property
    def links(self) -> list[Link]:
        """The links that suit the target, outliers aside."""
        y = self.likelihood.y / self.reduction.scale
        links = usable_links(y[self.likelihood.measurements.inliers(self.noise)], self.primitives)
        if "links" in self.without:
            links = [PRODUCT, SUM]
        return [link for link in links if link is not PRODUCT or "products" not in self.without]

    def _plan(self, first: bool, solved: bool) -> Plan:
        """A start from nothing, or from an equation found so far."""
        random = self.random
        link = self.links[0] if first else self._link(self.links)
        rows = 32 if solved else int(random.choice((32, 64, 128, 256), p=(0.7, 0.17, 0.08, 0.05)))
        limit = log_uniform(random, 20, 100)
        if not self.drafts.seeds:
            return Plan(link, rows, limit)
        seed = self._seed(solved)
        donor = self._seed(solved)
        plan = Plan(link, rows, limit, donor=donor, motifs=self._motifs([seed, donor]))
        if plan.motifs and not solved and random.random() < 0.15:
            motif = plan.motifs[int(random.integers(len(plan.motifs)))]
            return Plan(self.links[0], rows, limit + 20, motifs=[motif], focused=True)
        if (
            len(used := variables(seed)) == 1
            and random.random() < 0.3
            and "peaks" not in self.without
        ):
            floor = float(np.quantile(self.likelihood.y, random.choice((0.1, 0.5, 0.9))))
            level = seed if random.random() < 0.4 else constant(floor)
            plan = plan._replace(
                motifs=[peak_in(level, self.likelihood, used[0], self.noise).distance]
            )
            if not solved and random.random() < 0.4:
                start = self._peaks(level, used[0])
                return plan._replace(link=SUM, rows=max(rows, 64), limit=limit + 25, start=start)
        if random.random() < 0.3 * min(self.primitives.calling, 1) and (wave := self._wave(seed)):
            start = (apply("+", seed, wave.expr), wave.expr, ONE)[random.integers(3)]
            return Plan(SUM, max(rows, 64), limit + 25, start, donor, wave)
        if link not in (SUM, PRODUCT, RECIPROCAL) or random.random() > (0.9 if solved else 0.35):
            return plan
        seed = apply("/", ONE, seed) if link is RECIPROCAL else seed
        if link is not PRODUCT and random.random() < 0.5:
            seed = next(expansions(seed), seed)
        return plan._replace(start=seed)

    def lines(self) -> Iterator[Expr]:
        """The straightest plots under each link, if the best draft has one variable."""
        if (
            len(used := variables(self.reduction.into(self._seed(best=True)))) == 1
            and "lines" not in self.without
        ):
            for link in (link for link in self.links if link is not PRODUCT):
                yield from self.build_sum.lines(link, used[0], self.noise)

    def binomials(self) -> Iterator[Expr]:
        """The best products of binomials in the groups, if the table has any."""
        for frame in self.reductions[:1]:
            if "binomials" in self.without:
                return
            yield from binomial_products(self.likelihood, frame, self.noise, self.random)

    def sum(self) -> Iterator[Expr]:
        """What the next stepwise regression finds. The likeliest links come first, in turn."""
        self._choose_rows()
        links = [link for link in self.links if link is not PRODUCT]
        random = self.random
        draft = self._seed(best=random.random() < 0.4)
        turn = self.sums
        self.sums = self.sums + 1
        if "sums" in self.without:
            return iter(())
        likeliest = links[turn % PLAIN_SUMS % len(links)]
        if turn < 2 * PLAIN_SUMS:
            return self.build_sum(
                likeliest, 128, draft, [], self.noise, factored=turn >= PLAIN_SUMS
            )
        inner = self._motifs([draft]) + [variable(name) for name in variables(draft)]
        if random.random() > 0.7 * self.primitives.calling:
            inner = []
        elif random.random() < 0.5 and (wave := self._wave(draft)):
            inner = [wave.argument]
        link = likeliest if random.random() < 0.6 else self._link(links)
        rows = 400 if random.random() < 0.25 else 128
        return self.build_sum(link, rows, draft, inner, self.noise, factored=random.random() < 0.6)

    def _link(self, links: list[Link]) -> Link:
        """One of these links, drawn by their shares."""
        shares = np.array([link.share * self._favour(link.undo) for link in links])
        return links[self.random.choice(len(shares), p=shares / shares.sum())]

    def _favour(self, name: str) -> float:
        """How much more than usual the prior favours a function; 1 for anything else."""
        return float(self.primitives.favour[OPCODES[name]]) if name in FUNCTIONS else 1.0

    def _peaks(self, level: Expr, name: str) -> Expr:
        """A level with one to three peaks of one shape, each where the others leave the most."""
        gaussian = self.random.random() < 0.6 * min(self._favour("exp"), 1)
        for _ in range(self.random.choice((1, 1, 2, 2, 3))):
            level = apply(
                "+", level, peak_in(level, self.likelihood, name, self.noise).curve(gaussian)
            )
        return level

    def _wave(self, draft: Expr) -> Wave | None:
        """The oscillation in a draft's residuals, if there is one and the grammar can write it."""
        if self.waving and draft not in self.waves:
            self.waves = dict(list(self.waves.items())[-50:])
            self.waves[draft] = wave_in(
                draft, self.likelihood, self.waving[0], self.noise, self.random
            )
        wave = self.waves.get(draft)
        return None if wave and "periodogram" in self.without else wave

    def _motifs(self, equations: list[Expr]) -> list[Expr]:
        motifs = motifs_of(equations)
        return [] if motifs and "motifs" in self.without else motifs

    def _seed(self, best: bool) -> Expr:
        """An equation to build on: the best one, or any good one."""
        draft = self.drafts.top[0] if best else self.drafts.seed(self.random)
        return decode(draft.fit.code, self.likelihood.columns)
