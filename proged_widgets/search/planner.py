"""What the guided search tries next, given the drafts that it has so far."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from proged_widgets.algebra.arrange import ONE
from proged_widgets.algebra.postfix import OPCODES, decode
from proged_widgets.algebra.tree import (
    FUNCTIONS,
    Expr,
    apply,
    constant,
    number,
    variable,
    variables,
)
from proged_widgets.search.chains import Plan
from proged_widgets.search.drafts import Drafts
from proged_widgets.search.kernels.prior import Palette
from proged_widgets.search.links import PRODUCT, RECIPROCAL, SUM, Link, usable_links
from proged_widgets.search.motifs import motifs_of
from proged_widgets.search.residuals import Wave, peak_in, wave_in
from proged_widgets.search.rewrites.reshape import expansions
from proged_widgets.search.sums import SumBuilder

PLAIN_SUMS = 3  # the first regressions, which try each link on the variables alone


class Planner:
    """Draws the plans of new chains, and the settings of stepwise regressions."""

    def __init__(self, drafts: Drafts, palette: Palette, random: np.random.Generator) -> None:
        self.drafts, self.evidence, self.random = drafts, drafts.evidence, random
        self.palette, self.links = palette, usable_links(self.evidence.y, palette)
        self.waving = [name for name in ("sin", "cos") if palette.cost[OPCODES[name]] < math.inf]
        self.waves: dict[Expr, Wave | None] = {}
        self.build_sum, self.sums = SumBuilder(self.evidence, palette, random), 0

    def chain(self, first: bool, solved: bool) -> Plan:
        """What a new chain is to do: start from nothing, or from an equation found so far."""
        random = self.random
        link = PRODUCT if first else self._link(self.links)
        rows = 32 if solved else int(random.choice((32, 64, 128, 256), p=(0.7, 0.17, 0.08, 0.05)))
        limit = math.exp(random.uniform(*np.log((20, 100))))
        if not self.drafts.seeds:
            return Plan(link, rows, limit)
        seed, donor = self._seed(solved), self._seed(solved)
        plan = Plan(link, rows, limit, donor=donor, motifs=motifs_of([seed, donor]))
        if len(used := variables(seed)) == 1 and random.random() < 0.3:
            level = (seed, constant(float(np.median(self.evidence.y))))[random.integers(2)]
            distance, width = peak_in(level, self.evidence, used[0])
            plan = plan._replace(motifs=[distance])
            if not solved and random.random() < 0.4:
                start = apply("+", level, self._peak(distance, width))
                return Plan(SUM, max(rows, 64), limit + 25, start, donor, [distance])
        if random.random() < 0.3 * min(self.palette.calling, 1) and (wave := self._wave(seed)):
            start = (apply("+", seed, wave.expr), wave.expr, ONE)[random.integers(3)]
            return Plan(SUM, max(rows, 64), limit + 25, start, donor, wave)
        if link not in (SUM, PRODUCT, RECIPROCAL) or random.random() > (0.9 if solved else 0.35):
            return plan
        seed = apply("/", ONE, seed) if link is RECIPROCAL else seed
        if link is not PRODUCT and random.random() < 0.5:
            seed = next(expansions(seed), seed)
        return plan._replace(start=seed)

    def sum(self) -> Iterator[Expr]:
        """What the next stepwise regression finds."""
        links = [link for link in self.links if link is not PRODUCT]
        plain = self.sums < min(PLAIN_SUMS, len(links))
        link = links[self.sums] if plain else self._link(links)
        rows = 400 if not plain and self.random.random() < 0.25 else 128
        factored = not plain and self.random.random() < 0.6
        self.sums += 1
        draft = self._seed(False)
        if plain or self.random.random() > 0.7 * self.palette.calling:
            return self.build_sum(link, rows, draft, [], factored)
        inner = motifs_of([draft]) + [variable(name) for name in variables(draft)]
        if self.random.random() < 0.5 and (wave := self._wave(draft)):
            inner = [wave.argument]
        return self.build_sum(link, rows, draft, inner, factored)

    def _link(self, links: list[Link]) -> Link:
        """One of these links, drawn by their shares."""
        shares = np.array([link.share * self._favour(link.undo) for link in links])
        return links[self.random.choice(len(shares), p=shares / shares.sum())]

    def _favour(self, name: str) -> float:
        """How much more than usual the prior favours a function; 1 for anything else."""
        return float(self.palette.favour[OPCODES[name]]) if name in FUNCTIONS else 1.0

    def _peak(self, distance: Expr, width: float) -> Expr:
        """A Gaussian or a Lorentzian of this half-width."""
        square = apply("*", constant(1 / width / width), apply("**", distance, number(2)))
        if self.random.random() < 0.6 * min(self._favour("exp"), 1):
            return apply("exp", apply("neg", square))
        return apply("/", ONE, apply("+", ONE, square))

    def _wave(self, draft: Expr) -> Wave | None:
        """The oscillation in a draft's residuals, if there is one and the grammar can write it."""
        if self.waving and draft not in self.waves:
            self.waves = dict(list(self.waves.items())[-50:])
            self.waves[draft] = wave_in(draft, self.evidence, self.waving[0], self.random)
        return self.waves.get(draft)

    def _seed(self, solved: bool) -> Expr:
        """An equation to build on."""
        draft = self.drafts.top[0] if solved else self.drafts.seed(self.random)
        return decode(draft.fit.code, self.evidence.columns)
