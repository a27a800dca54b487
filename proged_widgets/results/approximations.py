"""Which approximation leads, where data without noise have no exact fit.

There every further term wins the posterior some digits, so that the most probable equation is a
line-long imitation. Beyond a short length, a node must therefore earn its place by a fixed factor.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from proged_widgets.algebra.postfix import VAR
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.noise.patterns import is_smooth
from proged_widgets.fitting.rermse import EXACT
from proged_widgets.search.archive import ORDERS, Candidate

SHORT, PER_VARIABLE = 11, 3  # nodes
PER_NODE = 1.6  # by which each further node must divide the error
ROUGH = 0.05  # an error that is not bought with brevity, if a longer equation does much better
AMPLE = 1e-3  # an error below which an approximation gains nothing more


class Brevity(NamedTuple):
    """The nodes that are free, and the merit and the log posterior of the equation that leads."""

    free: int
    merit: float = 0.0
    log_posterior: float = math.inf
    least_error: float = 0.0  # of any

    def merit_of(self, size: int, error: float) -> float:
        """The nodes by which an equation is ahead of a useless one."""
        return -math.log(max(error, AMPLE), PER_NODE) - max(size - self.free, 0)

    def most(self, size: int, error: float) -> float:
        """The highest log posterior that an equation may have."""
        if error < EXACT:
            return math.inf
        return self.log_posterior + self.merit_of(size, error) - self.merit

    def applied(self, one: Candidate) -> Candidate:
        """The candidate, held to that."""
        excess = one.log_posterior - self.most(len(one.fit.code), one.fit.error)
        return one._replace(spellings=one.spellings - max(excess, 0))


def _by_merit(pair: tuple[float, Candidate]) -> tuple[float, float]:
    return pair[0], pair[1].log_posterior


def brevity(candidates: list[Candidate], likelihood: Likelihood) -> Brevity | None:
    """The rule for these candidates, if the most probable is long and what it leaves is smooth."""
    if not candidates or (leader := min(candidates, key=ORDERS["posterior"]).fit).own:
        return None
    used = len({*leader.code["value"][leader.code["op"] == VAR]})
    good = (one.fit for one in candidates if one.fit.error <= max(ROUGH, 5 * leader.error))
    rule = Brevity(max(SHORT + PER_VARIABLE * used, min(len(fit.code) for fit in good)))
    if len(leader.code) <= rule.free or leader.error < EXACT:
        return None
    rows = likelihood.measurements
    residuals = rows.residuals(leader.noise.kind, likelihood.fitted_values(leader))
    kept = rows.inliers(leader.noise)
    if not is_smooth(residuals[kept], rows.places[:, kept]):
        return None
    merits = [rule.merit_of(len(one.fit.code), one.fit.error) for one in candidates]
    merit, first = max(zip(merits, candidates, strict=True), key=_by_merit)
    return rule._replace(merit=merit, log_posterior=first.log_posterior, least_error=leader.error)
