"""A snapshot's candidates as a leaderboard: each function once, with its posterior share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.tree import Expr
from proged_widgets.fitting.equation import Equation
from proged_widgets.fitting.fit import as_a_search_fits, log_posterior_of
from proged_widgets.fitting.noise.model import Noise
from proged_widgets.fitting.rermse import EXACT
from proged_widgets.results.approximations import brevity
from proged_widgets.results.equations import EquationCache
from proged_widgets.results.verdict import LEAD, WORTHLESS, log_odds_of_not_found
from proged_widgets.search.archive import ORDERS, Candidate, first_met, front
from proged_widgets.search.state import Progress

NEIGHBOURS = 4  # functions of nearly its misfit, among which a candidate looks for its own
COMPARED = 10  # equations that are polished, at least, to order or to compare with


class Leaderboard:
    """Of the candidates that are one function in several spellings, the most probable is shown."""

    def __init__(self, progress: Progress, equations: EquationCache) -> None:
        self._seen = progress.seen
        self._equation = equations
        self._kept = found = [self._summed(one) for one in progress.candidates]
        if any(one.fit.misfit < WORTHLESS for one in found):
            found = [one for one in found if one.number >= 0 or one.fit.misfit < WORTHLESS]
        same = equations.searched.same_function
        groups: list[list[Candidate]] = []
        for one in sorted(found, key=lambda one: one.fit.misfit):
            near = (g for g in groups[-NEIGHBOURS:] if same(g[0].fit, one.fit))
            if not (group := next(near, [])):
                groups.append(group)
            group.append(one)
        self._candidates = [_merged(group) for group in groups]
        self._is_sampled = any(one.number >= 0 for one in found)
        self.brevity = None if self._is_sampled else brevity(self._candidates, equations.searched)
        if self.brevity:
            self._candidates = [*map(self.brevity.applied, self._candidates)]

    def top(self, n: int, by: str) -> list[Equation]:
        """Up to n equations, best first.

        Polishing on every row, and tidying a sampled form, can reorder rivals. So a few more are
        made than shown.
        """
        n = min(n, len(self._candidates))
        equations = self._equations(self._ranked(by), by)
        if by == "posterior" and not self._is_sampled:
            return list(islice(equations, n))
        made = islice(equations, max(n, COMPARED))
        return sorted(made, key=lambda e: e.error if by == "error" else -e.log_posterior)[:n]

    def pareto(self) -> list[Equation]:
        """From small to large, the equations that no smaller one matches in error."""
        kept: list[Equation] = []
        near = self._equations(front(self._candidates, lambda one: len(one.fit.code)), "error")
        for equation in sorted([*near, *self.top(1, "posterior")], key=lambda e: (e.size, e.error)):
            if not kept or max(equation.error, EXACT) < kept[-1].error:
                kept.append(equation)
        return kept

    def has_exact(self) -> bool:
        """Whether some equation passes the paper's test of success."""
        close = [one for one in self._ranked("error")[:3] if one.fit.error < 1e-6]
        return any(equation.error < EXACT for equation in self._equations(close, "error"))

    def share(self, equation: Equation) -> float:
        """An equation's share of the posterior, which laws not found and no law at all share."""
        return math.exp(min(self._held(equation, equation.log_posterior) - self._total, 0.0))

    def rank(self, equation: Equation, by: str) -> int:
        """The place, from 1, that an equation would take, or has, under the run's grammar."""
        shown = self.top(COMPARED, by)
        cache = self._equation
        if twin := self.twin(equation, by):
            return 1 + [one.internal.formula for one in shown].index(twin.internal.formula)
        if by == "error":
            mark = -equation.error
            marks = [-other.error for other in shown]
            kept = [-one.fit.error for one in self._candidates]
        else:
            mark = log_posterior_of(equation.internal.formula, cache.grammar, cache.likelihood)
            mark = self._held(equation, mark)
            marks = [other.log_posterior for other in shown]
            kept = [one.log_posterior for one in self._candidates]
        for place, other in enumerate(marks, 1):
            if mark > other:
                return place
        return 1 + max(len(shown), sum(m >= mark for m in kept) if len(shown) == COMPARED else 0)

    def twin(self, equation: Equation, by: str = "posterior") -> Equation | None:
        """The leading equation that is this one, as it is or fitted as a search would fit it."""
        likelihood = self._equation.likelihood
        tests = [
            self._same_as(
                equation.internal.formula, likelihood.noise_of(equation.internal.uncertainty.noise)
            )
        ]
        if by == "posterior" and (again := as_a_search_fits(equation.internal.formula, likelihood)):
            tests.append(self._same_as(again.formula, again.noise))
        return next((one for one in self.top(COMPARED, by) if any(t(one) for t in tests)), None)

    def equation_of(self, key: int) -> Equation | None:
        """The equation that a form has, or would have, on the leaderboard, if it was kept."""
        kept = (one for one in (*self._candidates, *self._kept) if one.fit.key == key)
        return next(map(self._equation, kept), None)

    def first_sample(self, equation: Equation) -> float:
        """The sample at which the run first met this function; infinite if it is no leader."""
        leaders = self._ranked("posterior")[:COMPARED]
        same = (one for one in leaders if self._is_among(equation, [self._equation(one)]))
        return min((one.sample for one in same), default=math.inf)

    def scatter(self, limit: int) -> tuple[np.ndarray, np.ndarray]:
        """log10 of the probability, and the error, of the best forms and a sample of the rest."""
        seen = self._seen
        best = self._ranked("error")[: limit // 10]
        stride = 1 << (len(seen.error) // max(limit - len(best), 1)).bit_length()
        probability = seen.probability[::stride]
        error = seen.error[::stride].astype(float)
        shown = (probability > 0) & np.isfinite(error)
        log_p = [np.log10(probability[shown]), [one.log_prior / math.log(10) for one in best]]
        return np.concatenate(log_p), np.append(error[shown], [one.fit.error for one in best])

    @cached_property
    def undrawn_rival(self) -> float:
        """The log posterior of a shortening of a sampled leader, if that would take the lead."""
        best = next(iter(self.top(1, "posterior")), None)
        if best is None or not self._is_sampled or best.error < EXACT:
            return -math.inf
        own = (
            c
            for c in self._ranked("posterior")
            if self._equation(c).internal.formula == best.internal.formula
        )
        rival = next((self._equation.shorter_rival(one.fit) for one in own), -math.inf)
        return rival if rival > best.log_posterior else -math.inf

    @cached_property
    def _total(self) -> float:
        """The log of the whole posterior."""
        likelihood = self._equation.likelihood
        parts = [likelihood.null_score - LEAD, self.undrawn_rival]
        for best in self.top(1, "posterior"):  # any above it are undefined on some row
            found = [one.log_posterior for one in self._candidates]
            for equation in self.top(COMPARED, "posterior") if self._is_sampled else ():
                found += [equation.log_posterior] * (equation.log_posterior not in found)
            parts += [part for part in found if part <= best.log_posterior]
            if best.log_prior > -math.inf:
                parts.append(best.log_posterior + log_odds_of_not_found(best, likelihood))
        return float(np.logaddexp.reduce(parts))

    def _held(self, equation: Equation, log_posterior: float) -> float:
        """The log posterior of a typed approximation that outdoes the leader, under its rule."""
        if self.brevity and log_posterior > self.brevity.log_posterior + 1e-6:
            return min(log_posterior, self.brevity.most(equation.size, equation.error))
        return log_posterior

    def _ranked(self, by: str) -> list[Candidate]:
        return sorted(self._candidates, key=ORDERS[by])

    def _summed(self, candidate: Candidate) -> Candidate:
        """A candidate whose prior, if it was sampled, is the sum over its trees."""
        summed = self._seen.probability[candidate.number] if candidate.number >= 0 else 0
        return candidate._replace(log_prior=math.log(summed)) if summed > 0 else candidate

    def _equations(self, candidates: Iterable[Candidate], by: str) -> Iterator[Equation]:
        """The equations that are defined on every row. Polishing can make two of them one."""
        shown: list[Equation] = []
        for equation in (self._equation(one, least_error=by == "error") for one in candidates):
            if equation.error < math.inf and not self._is_among(equation, shown):
                shown.append(equation)
                yield equation

    def _is_among(self, equation: Equation, others: list[Equation]) -> bool:
        noise = self._equation.likelihood.noise_of(equation.internal.uncertainty.noise)
        return any(map(self._same_as(equation.internal.formula, noise), others))

    def _same_as(self, formula: Expr, noise: Noise) -> Callable[[Equation], bool]:
        """The test of whether an equation is this function, under some noise on the ranked rows."""
        columns = self._equation.likelihood.by_name
        rows = self._equation.likelihood.measurements
        values = evaluate(formula, columns)
        return lambda other: rows.same_function(
            noise, values, evaluate(other.internal.formula, columns)
        )


def _merged(spellings: list[Candidate]) -> Candidate:
    """The most probable of these, with the posterior of them all."""
    best = first_met(min(spellings, key=ORDERS["posterior"]), spellings)
    return best._replace(spellings=_mass(spellings) - best.log_posterior) if spellings[1:] else best


def _mass(candidates: list[Candidate]) -> float:
    """The log of their summed posterior."""
    return float(np.logaddexp.reduce([one.log_posterior for one in candidates]))
