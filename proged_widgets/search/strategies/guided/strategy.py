"""Guided search: chains that solve for a law's outer structure, with proposers beside them.

In each round the chains take a turn, or a detour takes a step. What they find is fitted to all
ranked rows, and becomes a draft. New chains build on the drafts. The most promising drafts are
tidied, and only those enter the run's archive.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Collection, Iterable, Iterator
from functools import partial

import numpy as np

from proged_widgets.algebra.postfix import MAX_NODES, Code, encode
from proged_widgets.algebra.tree import Expr, constant
from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.likelihood import Fit
from proged_widgets.fitting.noise.model import Noise
from proged_widgets.fitting.programs import constants_in
from proged_widgets.fitting.rermse import EXACT
from proged_widgets.grammar.parts import has_plain_part
from proged_widgets.kernels.compiling.background import is_compiling, is_uncompiled
from proged_widgets.kernels.guided.prior import Primitives
from proged_widgets.search.archive import Candidate
from proged_widgets.search.named import with_names
from proged_widgets.search.parallel import Batch, Workers
from proged_widgets.search.state import UNSTARTED, Draw, Memory, RunState
from proged_widgets.search.strategies.base import Check, Strategy, is_whole
from proged_widgets.search.strategies.guided.chains import Walker, plan_chain
from proged_widgets.search.strategies.guided.context import Context, cost, grace
from proged_widgets.search.strategies.guided.primitives import narrowed, quick_log_prior
from proged_widgets.search.strategies.guided.proposers import Schedule
from proged_widgets.tidying.restyle import restyle
from proged_widgets.tidying.snap import rounded, snap
from proged_widgets.tidying.tidy import Tidier

# Chains. A turn is the number of proposals that a chain of 32 rows makes in a round.
CHAINS = 10
WITH_SPARES = 12  # the spare chains make up for those that end in a round
FIRST_TURN = 16
EARLY_TURN = 400  # a turn doubles up to this length, and then grows slowly
TURN = 800
EAGER = 4000  # proposals at each end of a run, during which chains report at once
DETOUR_ROOM = 19_200  # proposals that must be left for a detour to take a step: two rounds
# Drafts
MAX_CONSTANTS = 9
MAX_EXACT_CONSTANTS = 12
MAX_LENGTH = 70
SHORT_TABLE = 200  # rows, up to which it is cheap to look for outliers under every draft
HOPELESS = 15.0  # nats behind y = constant, at which an equation is not worth showing
ROUNDING = 1e-13  # an error that imitations do not reach
SUSPECT_GRACE = 20  # times the usual wait, after an exact fit that may be an imitation
# Tidying pays for its fits with credit that the chains earn.
FIRST_CREDIT = 200.0
FITS_PER_PROPOSAL = 1 / 180  # this gives tidying about a tenth of the time
OVERHEAD = 5  # fits that it costs to enter a draft
CHECK = 100  # fits that it costs a scout to check a draft's form
SCOUTED = 20.0  # nats behind its best draft, up to which a scout checks one


class Guided(Strategy):
    """Guided search with all its devices. An inner search names the `detours` that it may take."""

    def __init__(
        self,
        state: RunState,
        workers: Workers,
        memory: Memory,
        primitives: Primitives,
        detours: Collection[str] | None = None,
    ) -> None:
        super().__init__(state, workers, memory)
        self.likelihood = state.likelihood
        self.context = Context(state, primitives, self._begin_inner)
        self.schedule = Schedule(self.context, detours)
        self.tidy = Tidier(self.likelihood, self._log_prior)
        self.tidied = set(state.archive.members)
        self.credit = FIRST_CREDIT
        self.stop_at: int = memory.get("stop_at") or sys.maxsize
        self.walkers: list[Walker] = []
        self._turns: list[tuple[Walker, int]] = []  # the chains under way, with their proposals
        self._batch = Batch()
        self._offered: list[Draw] = []
        self._has_begun = state.samples > 0

    def memory(self) -> Memory:
        """The sample at which the search ends, once it has an exact fit, for a saved run."""
        return {"stop_at": self.stop_at if self.stop_at < sys.maxsize else None}

    def memory_checks(self) -> dict[str, Check]:
        """A check that the saved sample at which to end is None or a whole number."""
        return {"stop_at": lambda sample: sample is None or is_whole(sample)}

    def rounds(self, until: int) -> Iterator[None]:
        """Alternate between rounds of the chains and steps of the detours, and yield after each. It
        ends at this many samples, or soon after an exact fit.
        """
        state = self.state
        if not self._has_begun:  # the units alone may give the law
            self._draft(view.out_of(constant(1.0)) for view in self.context.dimensionless)
        self._has_begun = True
        while state.samples < min(until, self.stop_at):
            self._notice_exact_leader()
            is_free = until - state.samples >= DETOUR_ROOM and not is_compiling(everything=True)
            found = self.schedule.detour_step() if is_free and not self._is_solved() else None
            if found is None:
                self._round(until)
            else:
                self._draft(found)
            self._tidy_drafts()
            state.draws += [self._offered[at] for at in state.noted(len(self._offered))]
            self._offered.clear()
            yield

    def _round(self, until: int) -> None:
        """Finish the chains' turns, and make drafts of what they and the quick proposers find.

        Meanwhile other threads give the chains their next turns, except at the ends of the run.
        """
        state = self.state
        if sum(n for _, n in self._turns) > until - state.samples:  # begun for a larger budget
            self._drop_chains()
        if not self._turns:
            self._start_turns(until - state.samples)
        self._batch.finish()
        turns = self._turns
        self._turns = []
        for walker, proposals in turns:
            state.samples += proposals
            self.credit += FITS_PER_PROPOSAL * proposals * walker.slowness
        left = min(until, self.stop_at) - state.samples
        is_eager = min(state.samples, left) < EAGER
        reports = [(walker.report(is_eager), walker.plan.noise) for walker, _ in turns]
        self.walkers = [walker for walker in self.walkers if not walker.is_stale()]
        if not is_eager:
            self._start_turns(left)
            self._add_chains(WITH_SPARES)
        for report in reports:
            self._draft(*report)
        if self.context.parents and not self._is_solved():
            self._draft(self.schedule.quick_steps())

    def _start_turns(self, left: int) -> None:
        """Start a turn of each chain, with at most `left` proposals in all.

        The first turns are short, since many laws are found at once.
        """
        samples = self.state.samples
        self._add_chains(CHAINS)
        walkers = self.walkers
        each = samples // CHAINS
        length = min(FIRST_TURN + each, EARLY_TURN + each // 20, TURN, self.stop_at - samples)
        if is_uncompiled(everything=True):  # one chain's short turn is enough for a round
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

    def _add_chains(self, wanted: int) -> None:
        """Start new chains until there are as many as `wanted`."""
        context = self.context
        while len(self.walkers) < wanted:
            plan = plan_chain(context, not self.walkers, self._is_solved())
            self.walkers.append(Walker(plan, context.primitives, context.random))

    def _begin_inner(self, data: Dataset, detours: Collection[str]) -> Guided:
        """Start the search of a table that a detour has made. Its inputs have some of our names."""
        seed = int(self.context.random.integers(1 << 32))
        state = RunState(self.state.settings._replace(data=data, seed=seed), UNSTARTED)
        columns = [*map(self.likelihood.columns.index, data.inputs)]
        inner = Guided(state, self.workers, {}, narrowed(self.context.primitives, columns), detours)
        state.log_prior = inner._log_prior
        return inner

    def _breaks_units(self, code: Code) -> bool:
        """Whether constants must be pure numbers, and the program then has the wrong units."""
        return self.likelihood.scorer.is_pure and not self.state.is_consistent(code)

    def _log_prior(self, code: Code) -> float:
        """A quick estimate of a program's log prior, by which drafts are compared."""
        if self._breaks_units(code):
            return -math.inf
        plain = self.likelihood.scorer.without_origins(code)
        return quick_log_prior(plain, self.context.primitives)

    @np.errstate(all="ignore")
    def _draft(self, equations: Iterable[Expr], hint: Noise | None = None) -> None:
        """Fit equations to all ranked rows, and keep those that could become an answer as drafts.

        `hint` is the noise under which they were found. By default it is that of the best draft.
        """
        likelihood = self.likelihood
        context = self.context
        hint = hint or (context.best.noise if context.leaders else likelihood.first_guess)
        bar = self.state.to_beat()[1] if likelihood.n > SHORT_TABLE else -math.inf
        for expr in equations:
            code = encode(expr, likelihood.columns)
            if context.dimensionless and self._breaks_units(code):  # powers of inputs can mend it
                code = encode(context.dimensionless[0].out_of(expr), likelihood.columns)
            if len(code) < MAX_NODES and constants_in(code) <= MAX_EXACT_CONSTANTS:
                fit = likelihood.best_fit(code, hint=hint, bar=bar)
                if fit and (_is_short(fit) or fit.error < ROUNDING) and self._is_allowed(fit):
                    self._offer(fit)

    def _is_allowed(self, fit: Fit) -> bool:
        """Whether the prior gives a fit any probability."""
        return self.tidy.log_posterior(fit) > -math.inf

    def _offer(self, fit: Fit) -> None:
        """Add a fit to the drafts, and count it among the forms that the run has met."""
        self.context.drafts.offer(draft := Candidate(fit, self.tidy.prior(fit.code)))
        is_new = self.state.seen.note(fit.key, draft.log_prior, fit.error)
        self._offered.append(Draw(0, fit.key, fit.code, not is_new))

    @np.errstate(all="ignore")
    def _tidy_drafts(self) -> None:
        """Tidy the most promising drafts while credit lasts, and enter them in the archive."""
        while draft := self._next_to_tidy():
            spent = self.tidy.fits
            fit, rivals = self.tidy.with_rivals(draft.fit)
            if self.likelihood.is_exact(fit):
                fit = restyle(fit, self.likelihood, self._is_allowed)
            self.credit -= self.tidy.fits - spent + OVERHEAD
            self.tidied |= {draft.fit.key, fit.key}
            self._offer(fit)
            self._enter(fit)
            if rivals and (rival := rivals[-1]).key not in self.state.archive.members:
                snapped = snap(rival, self.likelihood, self.tidy.log_posterior)
                near = self.likelihood.around(snapped.by_group)
                self._enter(near.best_fit(snapped.code, hint=rival.noise) or snapped)

    def _next_to_tidy(self) -> Candidate | None:
        """The best draft if it is not tidy, or else the cheapest good one; None without credit.

        The first draft of a search, and a best one that is exact, need no credit.
        """
        context = self.context
        if self._offered:
            context.review()
        waiting = [
            one for one in context.leaders + context.parents if one.fit.key not in self.tidied
        ]
        if waiting and waiting[0] is context.leaders[0]:
            is_due = self.credit > 0 or context.best.error < EXACT or not self.tidied
            return waiting[0] if is_due else None
        return min(waiting, key=cost, default=None) if self.credit > 0 else None

    def _enter(self, fit: Fit) -> None:
        """Enter a tidy fit in the run's archive, if the grammar itself derives it."""
        state = self.state
        if (log_prior := state.log_prior(fit.code)) == -math.inf:
            if constants_in(fit.code) and (whole := rounded(fit, self.likelihood)):
                self._enter(whole)  # for a grammar that has no constants
            return
        self._admit(fit, log_prior)

    def _admit(self, fit: Fit, log_prior: float) -> None:
        """Enter a fit that has this log prior, unless it is hopeless.

        An exact fit that takes the lead sets the sample at which the search stops.
        """
        state = self.state
        best = max((one.log_posterior for one in state.archive.members.values()), default=-math.inf)
        if log_prior + fit.score < min(best, self.likelihood.null_score - HOPELESS):
            return
        state.admit(fit, log_prior, state.samples, distinct=True)
        if self.likelihood.is_exact(fit) and log_prior + fit.score > best + 0.1:
            self._stop_soon(fit)

    def _notice_exact_leader(self) -> None:
        """Prepare to stop if an exact fit from elsewhere leads: a guess, or another part's find."""
        if self.state.exact and self.stop_at == sys.maxsize:
            leader = self.state.archive.ranked()[0].fit
            is_from_elsewhere = leader.written or leader.key not in self.tidied
            if is_from_elsewhere and self.likelihood.is_exact(leader):
                self._stop_soon(leader)

    def _stop_soon(self, exact: Fit) -> None:
        """Set the sample at which the search ends, unless it finds a better exact fit by then."""
        wait = grace(len(exact.code))
        self.stop_at = self.state.samples + (SUSPECT_GRACE * wait if _is_suspect(exact) else wait)
        self._drop_chains()

    def _is_solved(self) -> bool:
        """Whether the best draft is the law, so that only a shorter way to write it is left."""
        context = self.context
        return self.state.exact and bool(context.leaders) and not _is_suspect(context.best)


class Scout(Guided):
    """Guided search among all formulas, for a grammar that is a form with holes.

    It takes long to check that a find has the form, so only those near its best are checked.
    """

    def _enter(self, fit: Fit) -> None:
        best = self.context.leaders[0].log_posterior
        if self.tidy.log_posterior(fit) < best - SCOUTED:
            return
        self.credit -= CHECK
        grammar = self.state.settings.grammar
        if has_plain_part(grammar):
            super()._enter(fit)
        elif named := with_names(fit, self.likelihood, grammar):
            self._admit(named, self.likelihood.log_prior(grammar, named.code, named.written))


def _is_short(fit: Fit) -> bool:
    """Whether a fit has few enough nodes and constants to be an answer without being exact."""
    return constants_in(fit.code) <= MAX_CONSTANTS and len(fit.code) <= MAX_LENGTH


def _is_suspect(fit: Fit) -> bool:
    """Whether an exact fit may be an imitation, such as a Taylor series or a very high power."""
    return fit.error > ROUNDING and len(fit.code) > 9 and constants_in(fit.code) > 0
