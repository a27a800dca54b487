"""Guided search: tempered chains that solve for a law's outer structure, and tidy their finds."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from proged_widgets.algebra.arrange import ONE
from proged_widgets.algebra.postfix import CONST, MAX_NODES, OPCODES, decode, encode
from proged_widgets.algebra.tree import Expr, apply, constant, variables
from proged_widgets.grammar.spelling import log_formula_probability
from proged_widgets.search.chains import Plan, Walker
from proged_widgets.search.drafts import Drafts
from proged_widgets.search.evidence import Fit
from proged_widgets.search.kernels.prior import Palette
from proged_widgets.search.links import PRODUCT, RECIPROCAL, SUM, Link, usable_links
from proged_widgets.search.motifs import motifs_of
from proged_widgets.search.palette import palette_of, quick_log_prior
from proged_widgets.search.parallel import Workers
from proged_widgets.search.pool import Finalist
from proged_widgets.search.record import Record
from proged_widgets.search.restyle import restyle
from proged_widgets.search.rewrites import expansions
from proged_widgets.search.strategies.base import Strategy
from proged_widgets.search.strategies.tempering import Tempering
from proged_widgets.search.sums import SumBuilder
from proged_widgets.search.tidy import Tidier
from proged_widgets.search.residuals import centre_in, wave_in

CHAINS = 12
TURN = 512  # proposals that a chain of 32 rows makes in a round
MAX_CONSTANTS, MAX_LENGTH = 9, 70  # of a draft
FIRST_SUM, SUM_EVERY = 1500, 12_000  # proposals before, and between, stepwise regressions
ROUNDING = 1e-13  # an error that imitations do not reach
FITS_PER_PROPOSAL = 1 / 150  # what tidying may spend: about a sixth of the time


def guided(record: Record, workers: Workers, memory: dict[str, Any]) -> Strategy:
    """The guided search that suits the grammar."""
    palette = palette_of(record.question.grammar, record.evidence.columns)
    if palette is None:
        return Tempering(record, workers, memory)
    return Guided(record, workers, memory, palette)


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
        self.drafts = Drafts(self.evidence, record.pool.members.values())
        self.stop_at: int = memory.get("stop_at") or sys.maxsize
        self.walkers: list[Walker] = []
        self.credit = 200.0
        self.waves: dict[Expr, Expr | None] = {}
        self.build_sum = SumBuilder(self.evidence, palette, self.random)
        self.sum_links = [link for link in self.links if link is not PRODUCT]
        self.sums, self.next_sum = 0, record.samples + FIRST_SUM

    def memory(self) -> dict[str, Any]:
        return {"stop_at": self.stop_at if self.stop_at < sys.maxsize else None}

    def rounds(self, until: int) -> Iterator[None]:
        record = self.record
        while record.samples < min(until, self.stop_at):
            self.walkers = [walker for walker in self.walkers if not walker.is_stale()]
            while len(self.walkers) < CHAINS:
                self.walkers.append(Walker(self.evidence, self.palette, self._plan(), self.random))
            turns = list(self._turns(until - record.samples))
            for fits in list(self.workers.map(self._walk, turns)):
                for fit in fits:
                    self.drafts.offer(Finalist(fit, self.tidy.prior(fit.code)))
            record.samples += sum(proposals for _, proposals, _ in turns)
            self.credit += FITS_PER_PROPOSAL * sum(n * w.slowness for w, n, _ in turns)
            if record.samples >= self.next_sum and not self._is_solved() and self.drafts.seeds:
                self._try_sum()
            self._publish()
            yield

    def _turns(self, left: int) -> Iterator[tuple[Walker, int, bool]]:
        """Each chain, its proposals in this round, and whether it reports even if still improving.

        The first rounds are short, since many laws are found at once.
        """
        length = min(TURN, 16 + self.record.samples // CHAINS, self.stop_at - self.record.samples)
        for walker in self.walkers:
            proposals = min(math.ceil(length / walker.slowness), left)
            if proposals:
                yield walker, proposals, length < TURN or left < CHAINS * TURN
            left -= proposals

    def _walk(self, walker: Walker, proposals: int, eager: bool) -> list[Fit]:
        """Give a chain its turn; the fits of what it has to report."""
        walker.walk(proposals)
        return self._judge(walker.report(eager))

    def _try_sum(self) -> None:
        """Give stepwise regression a turn: first with each link on the variables alone."""
        plain = self.sums < min(3, len(self.sum_links))
        link = self.sum_links[self.sums] if plain else self._link(self.sum_links)
        rows = 400 if self.random.random() < 0.25 else 128
        factored = not plain and self.random.random() < 0.6
        plain = plain or self.random.random() < 0.3
        for fit in self._judge(self.build_sum(link, rows, self._seed(), plain, factored)):
            self.drafts.offer(Finalist(fit, self.tidy.prior(fit.code)))
        self.sums += 1
        self.next_sum = self.record.samples + (0 if self.sums < 3 else SUM_EVERY)

    def _link(self, links: list[Link]) -> Link:
        """One of these links, drawn by their shares."""
        shares = np.array([link.share for link in links])
        return links[self.random.choice(len(shares), p=shares / shares.sum())]

    def _judge(self, equations: Iterable[Expr]) -> list[Fit]:
        """The fits, to all ranked rows, of those equations that could become an answer."""
        codes = (encode(expr, self.evidence.columns) for expr in equations)
        fits = (
            self.evidence.judge(code)
            for code in codes
            if len(code) < MAX_NODES and np.count_nonzero(code["op"] == CONST) <= MAX_CONSTANTS + 3
        )
        return [fit for fit in fits if fit is not None and self._is_eligible(fit)]

    def _is_eligible(self, fit: Fit) -> bool:
        """Whether a fit could become an answer."""
        constants = np.count_nonzero(fit.code["op"] == CONST)
        short = constants <= MAX_CONSTANTS and len(fit.code) <= MAX_LENGTH
        return (short or fit.error < ROUNDING) and self.tidy.worth(fit) > -math.inf

    def _publish(self) -> None:
        """Tidy the most promising drafts, as far as credit lasts, and enter them in the record."""
        while True:
            self.drafts.review()
            draft, urgent = self.drafts.next_to_tidy()
            if draft is None or not (urgent or self.credit > 0):
                return
            spent, fit = self.tidy.fits, self.tidy(draft.fit)
            if self.evidence.is_exact(fit):
                fit = restyle(fit, self.evidence, lambda new: self.tidy.worth(new) > -math.inf)
            self.credit -= self.tidy.fits - spent + 5
            self.drafts.tidied |= {draft.fit.key, fit.key}
            self.drafts.offer(Finalist(fit, self.tidy.prior(fit.code)))
            self._enter(fit)

    def _enter(self, fit: Fit) -> None:
        """Record a tidy fit, if the grammar itself derives it."""
        record = self.record
        formula = decode(fit.code, self.evidence.columns)
        log_prior = log_formula_probability(record.question.grammar, formula)
        if log_prior == -math.inf:
            return
        best = max((one.log_posterior for one in record.pool.members.values()), default=-math.inf)
        record.ledger.note(fit.key, log_prior, fit.error)
        record.admit(fit, log_prior, record.samples, distinct=True)
        if self.evidence.is_exact(fit) and log_prior + fit.score > best + 0.1:
            self.stop_at, self.walkers = record.samples + _grace(fit), []

    def _is_solved(self) -> bool:
        """Whether the best draft is the law, so that only a shorter way to write it is left."""
        return self.record.exact and not _is_suspect(self.drafts.top[0].fit)

    def _plan(self) -> Plan:
        """What a new chain is to do: start from nothing, or from an equation found so far."""
        random, exact = self.random, self._is_solved()
        link = self._link(self.links) if self.walkers else PRODUCT
        rows = 32 if exact else int(random.choice((32, 64, 128, 256), p=(0.7, 0.17, 0.08, 0.05)))
        limit = math.exp(random.uniform(*np.log((20, 100))))
        if not self.drafts.seeds:
            return Plan(link, rows, limit)
        seed, donor = self._seed(), self._seed()
        plan = Plan(link, rows, limit, donor=donor, motifs=motifs_of([seed, donor]))
        if len(used := variables(seed)) == 1 and random.random() < 0.3:
            level = (seed, constant(float(np.median(self.evidence.y))))[random.integers(2)]
            plan = plan._replace(motifs=[centre_in(level, self.evidence, used[0])])
        if random.random() < 0.3 and (wave := self._wave(seed)):
            start = (apply("+", seed, wave), wave)[random.integers(2)]
            return Plan(SUM, max(rows, 64), limit + 25, start, donor, [wave])
        if link not in (SUM, PRODUCT, RECIPROCAL) or random.random() > (0.9 if exact else 0.35):
            return plan
        seed = apply("/", ONE, seed) if link is RECIPROCAL else seed
        if link is not PRODUCT and random.random() < 0.5:
            seed = next(expansions(seed), seed)
        return plan._replace(start=seed)

    def _wave(self, draft: Expr) -> Expr | None:
        """The oscillation in a draft's residuals, if there is one and the grammar can write it."""
        offered = [name for name in ("sin", "cos") if self.palette.cost[OPCODES[name]] < math.inf]
        if offered and draft not in self.waves:
            self.waves = dict(list(self.waves.items())[-50:])
            self.waves[draft] = wave_in(draft, self.evidence, offered[0])
        return self.waves.get(draft)

    def _seed(self) -> Expr:
        """An equation to build on."""
        draft = self.drafts.top[0] if self._is_solved() else self.drafts.seed(self.random)
        return decode(draft.fit.code, self.evidence.columns)


def _grace(fit: Fit) -> int:
    """How many more proposals to spend on finding a shorter exact answer than this one."""
    return int(min(4 * len(fit.code) ** 2.8, 100_000)) * (20 if _is_suspect(fit) else 1)


def _is_suspect(fit: Fit) -> bool:
    """Whether an exact fit may be an imitation, such as a Taylor series or a very high power."""
    return fit.error > ROUNDING and len(fit.code) > 9
