"""Guided search: tempered chains that solve for a law's outer structure, and tidy their finds."""

from __future__ import annotations

import math
import sys
from collections.abc import Collection, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from proged_widgets.algebra.postfix import MAX_NODES, Code, encode
from proged_widgets.algebra.tree import Expr, constant
from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.likelihood import Fit
from proged_widgets.fitting.noise.model import Noise
from proged_widgets.fitting.programs import constants_in
from proged_widgets.kernels.compiling.background import is_compiling
from proged_widgets.kernels.guided.prior import Primitives
from proged_widgets.search.archive import Candidate
from proged_widgets.search.parallel import Batch, Workers
from proged_widgets.search.state import UNSTARTED, Draw, RunState
from proged_widgets.search.strategies.base import Strategy
from proged_widgets.search.strategies.guided.chains import Walker
from proged_widgets.search.strategies.guided.detours.inner import Outer
from proged_widgets.search.strategies.guided.detours.itinerary import Itinerary
from proged_widgets.search.strategies.guided.drafts import Drafts, grace
from proged_widgets.search.strategies.guided.planner import PLAIN_SUMS, Planner
from proged_widgets.search.strategies.guided.primitives import (
    narrowed,
    primitives_of,
    quick_log_prior,
)
from proged_widgets.search.strategies.guided.tempering import Tempering
from proged_widgets.tidying.restyle import restyle
from proged_widgets.tidying.snap import rounded, snap
from proged_widgets.tidying.tidy import Tidier

CHAINS, SPARE = 10, 2  # the spare ones make up for those that end in a round
FIRST_TURN, EARLY_TURN, TURN = 16, 400, 800  # proposals that a chain of 32 rows makes in a round
MAX_CONSTANTS, MAX_LENGTH = 9, 70  # of a draft
FIRST_SUM, SUM_EVERY = 3000, 3000  # proposals
SHORT = 200  # rows
HOPELESS = 15.0  # nats behind y = constant, at which an equation is not worth showing
ROUNDING = 1e-13  # an error that imitations do not reach
FITS_PER_PROPOSAL = 1 / 180  # what tidying may spend: about a tenth of the time


def guided(state: RunState, workers: Workers, memory: dict[str, Any]) -> Strategy:
    """The guided search that suits the grammar."""
    primitives = primitives_of(
        state.settings.grammar.internal.unconditioned[0], state.likelihood.columns
    )
    if primitives is None:
        return Tempering(state, workers, memory)
    return Guided(state, workers, memory, primitives)


class Guided(Strategy):
    """Chains report their best models. These are fitted to all ranked rows, and seed new chains."""

    def __init__(
        self,
        state: RunState,
        workers: Workers,
        memory: dict[str, Any],
        primitives: Primitives,
        detours: Collection[str] | None = None,
    ) -> None:
        super().__init__(state, workers, memory)
        self.primitives = primitives
        self.likelihood = state.likelihood
        self.tidy = Tidier(self.likelihood, self._log_prior)
        self.random = np.random.default_rng([state.settings.seed, state.samples])
        self.drafts = Drafts(self.likelihood, state.archive.members.values())
        self.stop_at: int = memory.get("stop_at") or sys.maxsize
        self.walkers: list[Walker] = []
        self._offered: list[Draw] = []
        self.credit = 200.0
        self.hopeless = self.likelihood.null_score - HOPELESS
        self.planner = Planner(self.drafts, primitives, self.random, state.settings.without)
        self.next_sum = state.samples + FIRST_SUM
        self._turns = list[tuple[Walker, int]]()
        self._batch = Batch()
        outer = Outer(state, self.drafts, primitives, self.random, self._begin)
        self.detours = Itinerary(outer, detours)

    def memory(self) -> dict[str, Any]:
        return {"stop_at": self.stop_at if self.stop_at < sys.maxsize else None}

    def rounds(self, until: int) -> Iterator[None]:
        state = self.state
        scales = (one.out_of(constant(1.0)) for one in self.planner.reductions)
        self._offer(self._fits_of(scales, self.planner.noise) if not state.samples else ())
        while state.samples < min(until, self.stop_at):
            has_room = until - state.samples >= 2 * (CHAINS + SPARE) * TURN and not is_compiling()
            if has_room and not self._is_solved() and (found := self.detours.step()) is not None:
                self._offer(self._fits_of(found, self.planner.noise))
            else:
                self._round(until)
            self._publish()
            state.draws += [self._offered[at] for at in state.noted(len(self._offered))]
            self._offered.clear()
            yield

    def _round(self, until: int) -> None:
        """See the chains' turns through, and take in what they report. Except in the first rounds
        and the last, other threads meanwhile give them their next turns."""
        state = self.state
        if sum(n for _, n in self._turns) > until - state.samples:  # set off for a larger budget
            self._drop_chains()
        if not self._turns:
            self._set_off(until - state.samples)
        self._batch.finish()
        turns = self._turns
        self._turns = []
        state.samples += sum(n for _, n in turns)
        self.credit += FITS_PER_PROPOSAL * sum(n * walker.slowness for walker, n in turns)
        left = min(until, self.stop_at) - state.samples
        is_eager = state.samples < CHAINS * EARLY_TURN or left < CHAINS * EARLY_TURN
        reports = [(walker.report(is_eager), walker.noise) for walker, _ in turns]
        self.walkers = [walker for walker in self.walkers if not walker.is_stale()]
        if not is_eager:
            self._set_off(left)
            self.walkers += self._fresh(CHAINS + SPARE - len(self.walkers))
        for report in reports:
            self._offer(self._fits_of(*report))
        self._regress()

    def _set_off(self, left: int) -> None:
        """Start the chains' turns. The first are short, since many laws are found at once."""
        samples = self.state.samples
        self.walkers += self._fresh(CHAINS - len(self.walkers))
        length = min(FIRST_TURN + samples // CHAINS, EARLY_TURN + samples // CHAINS // 20, TURN)
        walkers = self.walkers
        length = min(length, self.stop_at - samples)
        if is_compiling():  # uncompiled, one chain's short turn is enough for a round
            walkers = walkers[:1]
            length = FIRST_TURN
            self.walkers = self.walkers[1:] + walkers
        for walker in walkers:
            if proposals := min(math.ceil(length / walker.slowness), left):
                self._turns.append((walker, proposals))
            left -= proposals
        self._batch = self.workers.start(partial(walker.walk, n) for walker, n in self._turns)

    def _drop_chains(self) -> None:
        """Give up all chains, with any turns that are under way."""
        self._batch.waiting.clear()
        self.walkers = []
        self._turns = []

    def _fresh(self, n: int) -> list[Walker]:
        """So many new chains."""
        plans = (self.planner.chain(not (at or self.walkers), self._is_solved()) for at in range(n))
        return [Walker(self.likelihood, self.primitives, plan, self.random) for plan in plans]

    def _regress(self) -> None:
        """Run a stepwise regression, if one is due."""
        state = self.state
        planner = self.planner
        if state.samples >= self.next_sum and not self._is_solved() and self.drafts.seeds:
            self._offer(self._fits_of(planner.sum(), planner.noise))
            if planner.sums in (1, 2 * PLAIN_SUMS):  # early, and once the noise is clear
                self._offer(self._fits_of(planner.lines(), planner.noise))
                self._offer(self._fits_of(planner.binomials(), planner.noise))
            self.next_sum = state.samples + _pause(planner.sums)

    def _begin(self, data: Dataset, detours: Collection[str]) -> Guided:
        """A search of a table that a detour has made, whose inputs are named as some of ours."""
        seed = int(self.random.integers(1 << 32))
        state = RunState(self.state.settings._replace(data=data, seed=seed), UNSTARTED)
        primitives = narrowed(self.primitives, [*map(self.likelihood.columns.index, data.inputs)])
        inner = Guided(state, self.workers, {}, primitives, detours)
        state.log_prior = inner._log_prior
        return inner

    def _log_prior(self, code: Code) -> float:
        if self.likelihood.scorer.is_pure and not self.state.is_consistent(code):
            return -math.inf
        return quick_log_prior(self.likelihood.scorer.without_origins(code), self.primitives)

    def _offer(self, fits: Iterable[Fit]) -> None:
        """Add fits to the drafts, and count them among the forms met."""
        for fit in fits:
            self.drafts.offer(draft := Candidate(fit, self.tidy.prior(fit.code)))
            is_new = self.state.seen.note(fit.key, draft.log_prior, fit.error)
            self._offered.append(Draw(0, fit.key, fit.code, not is_new))

    @np.errstate(all="ignore")
    def _fits_of(self, equations: Iterable[Expr], hint: Noise) -> list[Fit]:
        """The fits, to all ranked rows, of those equations that could become an answer."""
        # On a short table it is cheap to look for outliers under every draft.
        bar = self.state.to_beat()[1] if self.likelihood.n > SHORT else -math.inf
        codes = map(self._encoded, equations)
        fits = (
            self.likelihood.best_fit(code, hint=hint, bar=bar)
            for code in codes
            if len(code) < MAX_NODES and constants_in(code) <= MAX_CONSTANTS + 3
        )
        return [fit for fit in fits if fit is not None and self._is_eligible(fit)]

    def _encoded(self, expr: Expr) -> Code:
        """An equation's program. Where constants are pure, one that breaks the units gets the
        powers of the inputs that mend it."""
        code = encode(expr, self.likelihood.columns)
        if (
            self.likelihood.scorer.is_pure
            and self.planner.reductions
            and not self.state.is_consistent(code)
        ):
            return encode(self.planner.reductions[0].out_of(expr), self.likelihood.columns)
        return code

    def _is_eligible(self, fit: Fit) -> bool:
        """Whether a fit could become an answer."""
        short = constants_in(fit.code) <= MAX_CONSTANTS and len(fit.code) <= MAX_LENGTH
        return (short or fit.error < ROUNDING) and self.tidy.log_posterior(fit) > -math.inf

    @np.errstate(all="ignore")
    def _publish(self) -> None:
        """Tidy the most promising drafts, as far as credit lasts, and enter them in the archive."""
        while True:
            self.drafts.review()
            draft, urgent = self.drafts.next_to_tidy()
            if draft is None or not (urgent or self.credit > 0):
                return
            spent = self.tidy.fits
            (fit, rivals) = self.tidy.with_rivals(draft.fit)
            if self.likelihood.is_exact(fit):
                fit = restyle(
                    fit, self.likelihood, lambda new: self.tidy.log_posterior(new) > -math.inf
                )
            self.credit -= self.tidy.fits - spent + 5
            self.drafts.tidied |= {draft.fit.key, fit.key}
            self._offer([fit])
            self._enter(fit)
            for rival in rivals[-1:]:
                if rival.key not in self.state.archive.members:
                    snapped = snap(rival, self.likelihood, self.tidy.log_posterior)
                    near = self.likelihood.around(snapped.by_group)
                    self._enter(near.best_fit(snapped.code, hint=rival.noise) or snapped)

    def _enter(self, fit: Fit) -> None:
        """Admit a tidy fit, if the grammar itself derives it."""
        state = self.state
        if (log_prior := state.log_prior(fit.code)) == -math.inf:
            if constants_in(fit.code) and (whole := rounded(fit, self.likelihood)):
                self._enter(whole)  # for a grammar that has no constants
            return
        best = max((one.log_posterior for one in state.archive.members.values()), default=-math.inf)
        if log_prior + fit.score < min(best, self.hopeless):
            return
        state.admit(fit, log_prior, state.samples, distinct=True)
        if self.likelihood.is_exact(fit) and log_prior + fit.score > best + 0.1:
            self.stop_at = state.samples + _grace(fit)
            self._drop_chains()

    def _is_solved(self) -> bool:
        """Whether the best draft is the law, so that only a shorter way to write it is left."""
        return self.state.exact and not _is_suspect(self.drafts.top[0].fit)


def _pause(sums: int) -> int:
    """The proposals between stepwise regressions: ever more, as the likely ones have been tried."""
    return FIRST_SUM if sums < PLAIN_SUMS else min(SUM_EVERY * sums, 15 * SUM_EVERY)


def _grace(fit: Fit) -> int:
    """How many more proposals to spend on finding a shorter exact answer than this one."""
    return grace(len(fit.code)) * (20 if _is_suspect(fit) else 1)


def _is_suspect(fit: Fit) -> bool:
    """Whether an exact fit may be an imitation, such as a Taylor series or a very high power."""
    return fit.error > ROUNDING and len(fit.code) > 9 and constants_in(fit.code) > 0
