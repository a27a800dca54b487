"""An answer as a textbook would print it: no dead terms, no idle constants, simple numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from itertools import islice

from proged_widgets.algebra.postfix import MAX_NODES, VAR, Code, decode, encode
from proged_widgets.algebra.tree import Expr
from proged_widgets.search.evidence import EXACT, THOROUGH, Evidence, Fit
from proged_widgets.search.rewrites import everywhere, prunings, reshapings
from proged_widgets.search.snap import snap

GAIN = 0.05  # nats that a change must bring
MOST_CHANGES = 40
MOST_TRIALS = 120  # for one change


class Tidier:
    """Climbs the posterior by pruning, snapping and rewriting. `prior` gives a program's log prior."""

    def __init__(self, evidence: Evidence, prior: Callable[[Code], float]) -> None:
        self.evidence, self.prior = evidence, prior

    def worth(self, fit: Fit) -> float:
        """A fit's log posterior."""
        return fit.score + self.prior(fit.code) if (fit.code["op"] == VAR).any() else -math.inf

    def __call__(self, fit: Fit) -> Fit:
        """The most probable form within reach of this one."""
        start = fit
        for _ in range(MOST_CHANGES):
            expr = decode(fit.code, self.evidence.columns)
            better = self._best(fit, everywhere(prunings, expr))
            better = snap(fit, self.evidence, self.worth) if better is fit else better
            better = self._best(fit, everywhere(reshapings, expr)) if better is fit else better
            if better is fit:
                break
            fit = better
        return fit if fit is start else self.evidence.judge(fit.code) or fit

    def _best(self, fit: Fit, variants: Iterable[Expr]) -> Fit:
        """The variant of highest posterior, if it beats the fit."""
        evidence, best, bar = self.evidence, fit, self.worth(fit) + GAIN
        slack = max(fit.misfit, EXACT) * math.exp(min(60 / evidence.n, 5))
        effort = THOROUGH._replace(steps=5, gain=1e-4, goal=slack**2)
        for variant in islice(variants, MOST_TRIALS):
            code = encode(variant, evidence.columns)
            trial = evidence.fit(code, fit.relative, 0, effort) if len(code) < MAX_NODES else None
            if trial is not None and (worth := self.worth(trial)) > bar:
                best, bar = trial, worth
        return best
