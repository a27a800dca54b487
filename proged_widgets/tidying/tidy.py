"""An answer with no dead terms and no idle constants, and with simple numbers where they fit."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain, islice

from proged_widgets.algebra.postfix import MAX_NODES, Code, decode, encode
from proged_widgets.algebra.tree import Expr
from proged_widgets.fitting.likelihood import Fit, Likelihood
from proged_widgets.fitting.noise.model import ALL
from proged_widgets.fitting.programs import THOROUGH, constants_in, fitted_form, has_variable
from proged_widgets.fitting.rermse import EXACT
from proged_widgets.tidying.rewrites.parts import everywhere
from proged_widgets.tidying.rewrites.prune import freeings, limits, prunings
from proged_widgets.tidying.rewrites.reshape import reshapings
from proged_widgets.tidying.rewrites.surrogates import surrogates
from proged_widgets.tidying.rewrites.units import from_origins, rescalings
from proged_widgets.tidying.snap import loosened, snap

GAIN = 0.05  # nats that a change must bring
MOST_CHANGES = 40
MOST_TRIALS = 100  # for one change
FEW_ROWS = 64
NOTICEABLE = 1.002  # a ratio of errors


class Tidier:
    """Climbs the posterior by pruning, snapping and rewriting. `prior` is a program's log prior."""

    def __init__(self, likelihood: Likelihood, prior: Callable[[Code], float]) -> None:
        self.likelihood = likelihood
        self.prior = prior
        self.fits = 0  # how many it has tried: a measure of work that no clock affects

    def log_posterior(self, fit: Fit) -> float:
        """A fit's log posterior."""
        return fit.score + self.prior(fit.code) if has_variable(fit.code) else -math.inf

    def __call__(self, fit: Fit) -> Fit:
        """The most probable form within reach of this one."""
        return self.with_rivals(fit)[0]

    def with_rivals(self, fit: Fit) -> tuple[Fit, list[Fit]]:
        """The tidy form, and the forms on the way there whose last part did lower the error."""
        rivals = []
        lines = partial(surrogates, self.likelihood)
        origins = (scorer := self.likelihood.scorer).origins
        start = fit
        loose = loosened(fit.code, self.likelihood.lead_rows(fit.noise), self.likelihood)
        if loose[1] != fit.key and self.prior(loose[0]) > -math.inf:
            near = self.likelihood.around(fit.by_group)
            fit = near.measure(loose[1], loose[0], fit.noise) or fit
        for _ in range(MOST_CHANGES):
            expr = decode(fit.code, self.likelihood.columns)
            better = self.pruned(fit)
            if better.misfit > max(fit.misfit, 1e-6) * NOTICEABLE:
                rivals.append(fit)
            better = self._best(fit, everywhere(limits, expr), True) if better is fit else better
            better = self._best(fit, everywhere(lines, expr)) if better is fit else better
            better = snap(fit, self.likelihood, self.log_posterior) if better is fit else better
            better = self._best(fit, everywhere(reshapings, expr)) if better is fit else better
            better = self._best(fit, everywhere(freeings, expr), True) if better is fit else better
            is_lucky = scorer.granted(fit.code) and fit.error > EXACT
            if better is fit and (is_lucky or scorer.conflicts(fit.code)):
                better = self._best(fit, chain(rescalings(expr), from_origins(expr, origins)), True)
            if better is fit:
                break
            fit = better
        again = self.likelihood.around(fit.by_group).best_fit
        return fit if fit is start else again(fit.code, hint=fit.noise) or fit, rivals

    def pruned(self, fit: Fit) -> Fit:
        """The fit less one part, if that is more probable."""
        return self._best(fit, everywhere(prunings, decode(fit.code, self.likelihood.columns)))

    def _best(self, fit: Fit, variants: Iterable[Expr], longer: bool = False) -> Fit:
        """The variant of highest posterior, if it beats the fit. Most fail on the first rows."""
        likelihood = self.likelihood.around(fit.by_group)
        best = fit
        bar = self.log_posterior(fit) + GAIN
        few = likelihood.lead_rows(fit.noise)
        few = few._replace(n=min(FEW_ROWS, few.n))
        level = EXACT if likelihood.lead == ALL else max(fit.misfit, EXACT)  # it may have few rows
        usual = max(fitted_form(fit.code, few)[2], level**2 * few.n / likelihood.n)
        effort = THOROUGH._replace(steps=5, gain=1e-4, goal=usual * math.exp(40 / few.n))
        seen = {fit.key}
        constants = constants_in(fit.code)
        prior = self.prior(fit.code)
        for variant in islice(variants, MOST_TRIALS):
            self.fits += 1
            code = encode(variant, likelihood.columns)[:MAX_NODES]
            if len(code) == MAX_NODES:
                continue
            form, key, squares = loosened(code, few, likelihood, effort)
            if key in seen or not squares < effort.goal:
                continue
            if not (longer or constants_in(form) < constants or self.prior(form) > prior):
                continue
            seen.add(key)
            self.fits += 2
            trial = likelihood.fit(form, fit.noise, 0, effort._replace(goal=math.inf))
            if trial is not None and (log_posterior := self.log_posterior(trial)) > bar:
                best = trial
                bar = log_posterior
        return best
