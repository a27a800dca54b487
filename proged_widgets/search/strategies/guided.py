"""Guided search: tempered chains that solve for a law's outer structure, and tidy what they find."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from proged_widgets.algebra.arrange import ONE
from proged_widgets.algebra.postfix import Code, decode, encode
from proged_widgets.algebra.tree import apply
from proged_widgets.grammar.spelling import log_formula_probability
from proged_widgets.search.chains import Walker
from proged_widgets.search.evidence import Fit
from proged_widgets.search.kernels.examine import FINDING
from proged_widgets.search.kernels.prior import Palette
from proged_widgets.search.links import PRODUCT, RECIPROCAL, SUM, usable_links
from proged_widgets.search.palette import palette_of, quick_log_prior
from proged_widgets.search.parallel import Workers
from proged_widgets.search.pool import Finalist, Pool, front
from proged_widgets.search.record import Record
from proged_widgets.search.rewrites import expansions
from proged_widgets.search.strategies.base import Strategy
from proged_widgets.search.strategies.tempering import Tempering
from proged_widgets.search.tidy import Tidier

CHAINS = 12
TURN = 512  # proposals that a chain of 32 rows makes between reports
PATIENCE = 2500  # proposals without improvement, after which such a chain restarts
EMPTY = encode(ONE, ())


def guided(record: Record, workers: Workers, memory: dict[str, Any]) -> Strategy:
    """The guided search that suits the grammar."""
    palette = palette_of(record.question.grammar, record.evidence.columns)
    return (
        Guided(record, workers, memory, palette) if palette else Tempering(record, workers, memory)
    )


class Guided(Strategy):
    """Chains report their best models. These are fitted to all ranked rows, and seed new chains."""

    def __init__(
        self, record: Record, workers: Workers, memory: dict[str, Any], palette: Palette
    ) -> None:
        super().__init__(record, workers, memory)
        self.palette, self.evidence = palette, record.evidence
        self.tidy = Tidier(self.evidence, partial(quick_log_prior, palette=palette))
        self.random = np.random.default_rng([record.question.seed, record.samples])
        self.links = usable_links(self.evidence.y, palette)
        self.drafts = Pool(record.pool.members.values())  # found, but perhaps not tidied
        self.tidied = set(self.drafts.members)
        self.stop_at: float = memory.get("stop_at") or math.inf
        self.walkers: list[Walker] = []
        self.seeds: list[Finalist] = []

    def memory(self) -> dict[str, Any]:
        return {"stop_at": self.stop_at if self.stop_at < math.inf else None}

    def rounds(self, until: int) -> Iterator[None]:
        record = self.record
        while record.samples < min(until, self.stop_at):
            self._restart_stale()
            left, calls = until - record.samples, []
            for walker in self.walkers:
                proposals = min(self._turn(walker), left)
                calls += [(walker, proposals, self._seed().fit.code if self.seeds else EMPTY)] * (
                    proposals > 0
                )
                left -= proposals
            for (walker, proposals, _), found in zip(
                calls, list(self.workers.map(self._walk, calls)), strict=True
            ):
                record.samples += proposals
                for fit in found:
                    self.drafts.offer(Finalist(fit, self.tidy.prior(fit.code)))
            self._publish()
            yield

    def _turn(self, walker: Walker) -> int:
        """How many proposals a chain makes in this round: few at first, when answers come easily."""
        return (
            min(TURN, 16 + self.record.samples // CHAINS)
            * 48
            // (max(walker.chain.rows.n, 32) + 16)
        )

    def _walk(self, walker: Walker, proposals: int, donor: Code) -> list[Fit]:
        """Give a chain its turn; the fits of what it newly found."""
        if not walker.walk(proposals, donor):
            return []
        fits = (
            self.evidence.judge(encode(expr, self.evidence.columns)) for expr in walker.equations()
        )
        return [fit for fit in fits if fit is not None and self.tidy.worth(fit) > -math.inf]

    def _publish(self) -> None:
        """Tidy the most promising new drafts, and enter them in the record."""
        ranked = self.drafts.ranked()
        self.seeds = ranked[:3] + front(ranked, lambda one: -one.log_prior)
        fresh = [one for one in ranked[:10] + self.seeds if one.fit.key not in self.tidied]
        exact = [
            one
            for one in self.drafts.ranked("error")[:2]
            if one.fit.error < 1e-5 and one.fit.key not in self.tidied
        ]
        for draft in {one.fit.key: one for one in exact + fresh[:2]}.values():
            fit = self.tidy(draft.fit)
            self.tidied |= {draft.fit.key, fit.key}
            self.drafts.offer(Finalist(fit, self.tidy.prior(fit.code)))
            self._enter(fit)

    def _enter(self, fit: Fit) -> None:
        """Record a tidy fit, if the grammar itself derives it."""
        record, best = self.record, self.record.pool.ranked()[:1]
        log_prior = log_formula_probability(
            record.question.grammar, decode(fit.code, self.evidence.columns)
        )
        if log_prior == -math.inf:
            return
        finding = np.zeros(1, FINDING)
        finding[["tree", "form", "log_p", "squares", "has_variable"]] = (
            fit.key,
            fit.key,
            log_prior,
            fit.error**2,
            True,
        )
        record.ledger.record(finding)
        record.admit(fit, log_prior, record.samples)
        if self.evidence.is_exact(fit) and (
            not best
            or log_prior + fit.score > best[0].log_posterior + 0.1
            or self.stop_at == math.inf
        ):
            self.stop_at = record.samples + _grace(len(fit.code))
            self.walkers = []

    def _seed(self) -> Finalist:
        """An equation to build on: one of the most probable, or one from the Pareto front."""
        return self.seeds[
            self.random.integers(
                min(3, len(self.seeds)) if self.random.random() < 0.4 else len(self.seeds)
            )
        ]

    def _restart_stale(self) -> None:
        """Replace the chains that have stopped improving."""
        self.walkers = [
            w
            for w in self.walkers
            if w.state["age"] * (w.chain.rows.n + 16)
            < PATIENCE * 48 * (1 if w.chain.rows.n <= 32 else 2)
        ]
        while len(self.walkers) < CHAINS:
            self.walkers.append(self._new_walker())

    def _new_walker(self) -> Walker:
        """A chain from nothing, or from an equation found so far."""
        random, start = self.random, EMPTY
        shares = np.array([link.share for link in self.links])
        link = self.links[random.choice(len(shares), p=shares / shares.sum())]
        link = link if self.walkers else PRODUCT
        n = random.choice((32, 64, 128, 256), p=(0.7, 0.15, 0.1, 0.05))
        if (
            self.seeds
            and link in (SUM, PRODUCT, RECIPROCAL)
            and random.random() < (0.9 if self.record.exact else 0.5)
        ):
            seed = self.seeds[0] if self.record.exact else self._seed()
            expr = decode(seed.fit.code, self.evidence.columns)
            expr = apply("/", ONE, expr) if link is RECIPROCAL else expr
            if link is not PRODUCT and random.random() < 0.5:
                expr = next(expansions(expr), expr)
            start = encode(expr, self.evidence.columns)
        return Walker(
            self.evidence, self.palette, link, 32 if self.record.exact else n, start, random
        )


def _grace(size: int) -> int:
    """How many more proposals to spend on finding a shorter exact answer than one of this size."""
    return min(8 * size**2.8, 150_000) // 1
