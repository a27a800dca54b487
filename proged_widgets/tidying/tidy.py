"""An answer with no dead terms and no idle constants, and with simple numbers where they fit."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice

from proged_widgets.algebra.postfix import MAX_NODES, Code, decode, encode
from proged_widgets.algebra.tree import Expr
from proged_widgets.fitting.likelihood import Fit, Likelihood
from proged_widgets.fitting.noise.model import ALL
from proged_widgets.fitting.programs import THOROUGH, constants_in, fitted_form, has_variable
from proged_widgets.fitting.rermse import EXACT
from proged_widgets.tidying.rewrites.parts import everywhere
from proged_widgets.tidying.rewrites.prune import (
    freeings,
    from_origins,
    limits,
    polynomials,
    prunings,
    rescalings,
)
from proged_widgets.tidying.rewrites.reshape import reshapings
from proged_widgets.tidying.snap import loosened, snap

# These numbers are choices.
GAIN = 0.05  # nats that a change must bring
MOST_CHANGES = 40
MOST_TRIALS = 100  # variants that are tried for one change
FEW_ROWS, FEW_STEPS = 64, 5  # of the quick fit that a variant must pass first
SLACK = 20  # nats that it may lose on those rows
NOTICEABLE = 1.002  # a ratio of errors


class Tidier:
    """Changes a fit step by step, for as long as its posterior rises: it removes parts, puts simple
    numbers for constants, and rewrites. `prior` gives a program's log prior.
    """

    def __init__(self, likelihood: Likelihood, prior: Callable[[Code], float]) -> None:
        self.likelihood = likelihood
        self.prior = prior
        self.fits = 0  # how many it has tried: a measure of work that no clock affects

    def log_posterior(self, fit: Fit) -> float:
        """A fit's score plus its log prior; minus infinity if it has no variable."""
        return fit.score + self.prior(fit.code) if has_variable(fit.code) else -math.inf

    def __call__(self, fit: Fit) -> Fit:
        """The most probable fit that small changes to this one lead to."""
        return self.with_rivals(fit)[0]

    def with_rivals(self, fit: Fit) -> tuple[Fit, list[Fit]]:
        """The tidied fit, and its rivals: the fits on the way that lost a part although that part
        lowered the error noticeably.
        """
        likelihood = self.likelihood
        rivals = []
        start = fit
        code, key, _ = loosened(fit.code, likelihood.lead_rows(fit.noise), likelihood)
        if key != fit.key and self.prior(code) > -math.inf:
            fit = likelihood.around(fit.by_group).measure(key, code, fit.noise) or fit
        for _ in range(MOST_CHANGES):
            better = self.pruned(fit)
            if better.misfit > max(fit.misfit, 1e-6) * NOTICEABLE:
                rivals.append(fit)
            if better is fit:
                better = next((new for new in self._other_changes(fit) if new is not fit), fit)
            if better is fit:
                break
            fit = better
        if fit is not start:
            fit = likelihood.around(fit.by_group).best_fit(fit.code, hint=fit.noise) or fit
        return fit, rivals

    def _other_changes(self, fit: Fit) -> Iterator[Fit]:
        """The outcome of each kind of change besides pruning, in the order in which to try them.
        A kind that brings no gain yields the fit itself."""
        expr = decode(fit.code, self.likelihood.columns)
        scorer = self.likelihood.scorer
        yield self._best(fit, everywhere(limits, expr), may_grow=True)
        yield self._best(fit, everywhere(partial(polynomials, self.likelihood), expr))
        yield snap(fit, self.likelihood, self.log_posterior)
        yield self._best(fit, everywhere(reshapings, expr))
        yield self._best(fit, everywhere(freeings, expr), may_grow=True)
        if (scorer.missing_constants(fit.code) and fit.error > EXACT) or scorer.conflicts(fit.code):
            variants = chain(rescalings(expr), from_origins(expr, scorer.origins))
            yield self._best(fit, variants, may_grow=True)

    def pruned(self, fit: Fit) -> Fit:
        """The fit without one of its parts if that is more probable, and otherwise `fit`."""
        return self._best(fit, everywhere(prunings, decode(fit.code, self.likelihood.columns)))

    def _best(self, fit: Fit, variants: Iterable[Expr], may_grow: bool = False) -> Fit:
        """The most probable of the variants once they are fitted, or `fit` if none beats it.

        Each must first fit a few rows. Unless `may_grow` is set, it must also have fewer constants
        or a higher prior.
        """
        likelihood = self.likelihood.around(fit.by_group)
        best = fit
        bar = self.log_posterior(fit) + GAIN
        few = likelihood.lead_rows(fit.noise)
        few = few._replace(n=min(FEW_ROWS, few.n))
        level = EXACT if likelihood.lead == ALL else max(fit.misfit, EXACT)  # it may have few rows
        usual = max(fitted_form(fit.code, few)[2], level**2 * few.n / likelihood.n)
        effort = THOROUGH._replace(
            steps=FEW_STEPS, gain=1e-4, goal=usual * math.exp(2 * SLACK / few.n)
        )
        seen = {fit.key}
        constants = constants_in(fit.code)
        prior = self.prior(fit.code)
        for variant in islice(variants, MOST_TRIALS):
            self.fits += 1
            code = encode(variant, likelihood.columns)
            if len(code) >= MAX_NODES:
                continue
            form, key, squares = loosened(code, few, likelihood, effort)
            if key in seen or not squares < effort.goal:
                continue
            if not (may_grow or constants_in(form) < constants or self.prior(form) > prior):
                continue
            seen.add(key)
            self.fits += 2
            trial = likelihood.fit(form, fit.noise, 0, effort._replace(goal=math.inf))
            if trial and (log_posterior := self.log_posterior(trial)) > bar:
                best = trial
                bar = log_posterior
        return best
