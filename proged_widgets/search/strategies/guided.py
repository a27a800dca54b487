"""Guided search: tempered chains that solve for a law's outer structure, and tidy their finds."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from proged_widgets.algebra.postfix import MAX_NODES, decode, encode
from proged_widgets.algebra.tree import Expr
from proged_widgets.grammar.spelling import log_formula_probability
from proged_widgets.search.evidence import Fit, constants_in
from proged_widgets.search.guiding.chains import Walker
from proged_widgets.search.guiding.drafts import Drafts
from proged_widgets.search.guiding.palette import palette_of, quick_log_prior
from proged_widgets.search.guiding.planner import PLAIN_SUMS, Planner
from proged_widgets.search.kernels.prior import Palette
from proged_widgets.search.parallel import Workers
from proged_widgets.search.pool import Finalist
from proged_widgets.search.record import Record
from proged_widgets.search.strategies.base import Strategy
from proged_widgets.search.strategies.tempering import Tempering
from proged_widgets.search.tidying.restyle import restyle
from proged_widgets.search.tidying.snap import snap
from proged_widgets.search.tidying.tidy import Tidier

CHAINS = 12
TURN = 512  # proposals that a chain of 32 rows makes in a round
MAX_CONSTANTS, MAX_LENGTH = 9, 70  # of a draft
FIRST_SUM, SUM_EVERY = 3000, 3000  # proposals
HOPELESS = 15.0  # nats behind y = constant, at which an equation is not worth showing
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
        self.drafts = Drafts(self.evidence, record.pool.members.values())
        self.stop_at: int = memory.get("stop_at") or sys.maxsize
        self.walkers: list[Walker] = []
        self.credit, self.hopeless = 200.0, self.evidence.null_score() - HOPELESS
        self.planner = Planner(self.drafts, palette, self.random)
        self.next_sum = record.samples + FIRST_SUM

    def memory(self) -> dict[str, Any]:
        return {"stop_at": self.stop_at if self.stop_at < sys.maxsize else None}

    def rounds(self, until: int) -> Iterator[None]:
        record = self.record
        while record.samples < min(until, self.stop_at):
            self.walkers = [walker for walker in self.walkers if not walker.is_stale()]
            while len(self.walkers) < CHAINS:
                plan = self.planner.chain(not self.walkers, self._is_solved())
                self.walkers.append(Walker(self.evidence, self.palette, plan, self.random))
            turns = list(self._turns(until - record.samples))
            for fits in list(self.workers.map(self._walk, turns)):
                self._offer(fits)
            record.samples += sum(proposals for _, proposals, _ in turns)
            self.credit += FITS_PER_PROPOSAL * sum(n * w.slowness for w, n, _ in turns)
            if record.samples >= self.next_sum and not self._is_solved() and self.drafts.seeds:
                self._offer(self._judge(self.planner.sum()))
                self.next_sum = record.samples + _pause(self.planner.sums)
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

    @np.errstate(all="ignore")
    def _walk(self, walker: Walker, proposals: int, eager: bool) -> list[Fit]:
        """Give a chain its turn; the fits of what it has to report."""
        walker.walk(proposals)
        return self._judge(walker.report(eager))

    def _offer(self, fits: Iterable[Fit]) -> None:
        """Add fits to the drafts, and count them among the forms met."""
        for fit in fits:
            self.drafts.offer(draft := Finalist(fit, self.tidy.prior(fit.code)))
            self.record.ledger.note(fit.key, draft.log_prior, fit.error)

    @np.errstate(all="ignore")
    def _judge(self, equations: Iterable[Expr]) -> list[Fit]:
        """The fits, to all ranked rows, of those equations that could become an answer."""
        codes = (encode(expr, self.evidence.columns) for expr in equations)
        fits = (
            self.evidence.judge(code)
            for code in codes
            if len(code) < MAX_NODES and constants_in(code) <= MAX_CONSTANTS + 3
        )
        return [fit for fit in fits if fit is not None and self._is_eligible(fit)]

    def _is_eligible(self, fit: Fit) -> bool:
        """Whether a fit could become an answer."""
        short = constants_in(fit.code) <= MAX_CONSTANTS and len(fit.code) <= MAX_LENGTH
        return (short or fit.error < ROUNDING) and self.tidy.worth(fit) > -math.inf

    @np.errstate(all="ignore")
    def _publish(self) -> None:
        """Tidy the most promising drafts, as far as credit lasts, and enter them in the record."""
        while True:
            self.drafts.review()
            draft, urgent = self.drafts.next_to_tidy()
            if draft is None or not (urgent or self.credit > 0):
                return
            spent, (fit, rivals) = self.tidy.fits, self.tidy.with_rivals(draft.fit)
            if self.evidence.is_exact(fit):
                fit = restyle(fit, self.evidence, lambda new: self.tidy.worth(new) > -math.inf)
            self.credit -= self.tidy.fits - spent + 5
            self.drafts.tidied |= {draft.fit.key, fit.key}
            self._offer([fit])
            self._enter(fit)
            for rival in rivals[-1:]:
                if rival.key not in self.record.pool.members:
                    snapped = snap(rival, self.evidence, self.tidy.worth)
                    self._enter(self.evidence.judge(snapped.code) or snapped)

    def _enter(self, fit: Fit) -> None:
        """Record a tidy fit, if the grammar itself derives it."""
        record = self.record
        formula = decode(fit.code, self.evidence.columns)
        log_prior = log_formula_probability(record.question.grammar, formula)
        if log_prior == -math.inf:
            return
        best = max((one.log_posterior for one in record.pool.members.values()), default=-math.inf)
        if log_prior + fit.score < min(best, self.hopeless):
            return
        record.admit(fit, log_prior, record.samples, distinct=True)
        if self.evidence.is_exact(fit) and log_prior + fit.score > best + 0.1:
            self.stop_at, self.walkers = record.samples + _grace(fit), []

    def _is_solved(self) -> bool:
        """Whether the best draft is the law, so that only a shorter way to write it is left."""
        return self.record.exact and not _is_suspect(self.drafts.top[0].fit)


def _pause(sums: int) -> int:
    """The proposals between stepwise regressions: ever more, as the likely ones have been tried."""
    return FIRST_SUM if sums < PLAIN_SUMS else min(SUM_EVERY * sums, 15 * SUM_EVERY)


def _grace(fit: Fit) -> int:
    """How many more proposals to spend on finding a shorter exact answer than this one."""
    return int(min(4 * len(fit.code) ** 2.8, 100_000)) * (20 if _is_suspect(fit) else 1)


def _is_suspect(fit: Fit) -> bool:
    """Whether an exact fit may be an imitation, such as a Taylor series or a very high power."""
    return fit.error > ROUNDING and len(fit.code) > 9
