"""A candidate made fit to show: polished on every row, in textbook order, with standard errors."""

from __future__ import annotations

import math
from copy import copy
from functools import cached_property, partial
from itertools import count
from typing import Any

import numpy as np

from proged_widgets.algebra.arrange import arrange
from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.families import own_constants
from proged_widgets.algebra.postfix import Code, decode, encode
from proged_widgets.algebra.tree import Expr, apply, fold, number, variable
from proged_widgets.data.conversion import as_given
from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.equation import Equation
from proged_widgets.fitting.formula.model import constants_of
from proged_widgets.fitting.groups.formula import Family, each_group, share_of_rows
from proged_widgets.fitting.groups.likelihood import likelihood_of
from proged_widgets.fitting.likelihood import PLAIN, Fit, rows_of
from proged_widgets.fitting.noise.model import ABSOLUTE, GROWING, RELATIVE, Measurements, Noise
from proged_widgets.fitting.polish import polish
from proged_widgets.fitting.programs import (
    THOROUGH,
    constants_in,
    fitted_form,
    has_variable,
    values_of,
)
from proged_widgets.fitting.rermse import rms
from proged_widgets.fitting.uncertainty import uncertainty, with_slopes
from proged_widgets.kernels.compiling.background import is_compiling
from proged_widgets.kernels.workspace import Rows
from proged_widgets.search.archive import Candidate
from proged_widgets.search.screening import RESTARTS
from proged_widgets.search.settings import Settings
from proged_widgets.search.state import searched_likelihood
from proged_widgets.tidying.restyle import near_the_data, restyle
from proged_widgets.tidying.snap import snap
from proged_widgets.tidying.tidy import Tidier

CLEAN = 1e-4  # a relative misfit at which the smallest values pin constants best, for any purpose
REMEMBERED = 300  # equations


class EquationCache:
    """Turns one run's candidates into equations, each once.

    Candidates are of the data as they were `searched`, and equations of the data as given.
    """

    def __init__(self, settings: Settings) -> None:
        self.searched = self.likelihood = searched_likelihood(settings)
        if self.searched.data.internal.conversions:
            self.likelihood = likelihood_of(settings.data, settings.seed).under(settings.grammar)
        self._data = settings.data
        self.grammar = settings.grammar
        self._log_prior = partial(self.searched.log_prior, self.grammar)
        self._done: dict[tuple[int, float, Noise, bool], tuple[Equation, float]] = {}
        self._rivals: dict[tuple[int, float], float] = {}  # of the latest leader

    def __call__(self, candidate: Candidate, least_error: bool = False) -> Equation:
        """The candidate's equation under its present prior. Its constants suit its own noise, or
        give the `least_error`, as the paper's do."""
        fit = candidate.fit
        is_clean = fit.noise == Noise(RELATIVE) and fit.misfit < CLEAN and fit.error < 1e-6
        noise = PLAIN if least_error and not is_clean else fit.noise
        key = fit.key, fit.score, noise, is_compiling()  # uncompiled kernels round otherwise
        done, least = self._done.get(key) or self._equation(candidate, noise)
        if len(self._done) > REMEMBERED:
            self._done = {}
        log_posterior = max(candidate.log_posterior, least)
        if done.log_posterior != log_posterior:  # more of its trees have been drawn since
            done = copy(done)
            done.log_prior = max(done.log_prior, candidate.log_prior)
            done.log_posterior = log_posterior
        self._done[key] = done, least
        return done

    @np.errstate(all="ignore")
    def shorter_rival(self, fit: Fit) -> float:
        """The log posterior of the likeliest other function that pruning this one leads to."""
        if is_compiling():  # uncompiled, this would hold up the first rows
            return -math.inf
        if (key := (fit.key, fit.score)) not in self._rivals:
            tidier = Tidier(self.searched, self._log_prior)
            old = fit
            while (new := tidier.pruned(old)) is not old:
                old = new
            is_other = not self.searched.same_function(fit, new)
            self._rivals = {key: tidier.log_posterior(new) if is_other else -math.inf}
        return self._rivals[key]

    def _equation(self, candidate: Candidate, noise: Noise) -> tuple[Equation, float]:
        """A candidate's equation, and its own log posterior if tidying has made it leaner."""
        likelihood = self.searched
        (fit, log_prior) = self._tidied(candidate, noise)
        is_leaner = any(size(fit.code) < size(candidate.fit.code) for size in (len, constants_in))
        is_new = is_leaner and candidate.number >= 0 and noise == candidate.fit.noise
        own = self._log_prior(fit.code) + fit.score if is_new else -math.inf
        rows = likelihood.measurements
        data = likelihood.data
        held_out = None
        formula = self._polished(fit, rows, noise)
        outliers = likelihood.order[list(noise.outliers)]
        if likelihood.n < len(data):
            model = evaluate(formula, data.internal.leaves)
            with np.errstate(all="ignore"):
                held_out = rms(np.delete(model - data.y, likelihood.order) / rows.spread)
            if fit.error > 1e-12:
                is_robust = noise == candidate.fit.noise
                formula, outliers = self._on_every_row(formula, model, noise, is_robust)
        formula = self.as_given(formula)
        likelihood = self.likelihood
        data = self._data
        rows = likelihood.measurements
        noise = noise if noise.kind in rows.units else noise._replace(kind=rows.kinds[0])
        known = uncertainty(*with_slopes(formula, likelihood.by_name), rows, noise)
        shares = 1 if known.independent_rows else share_of_rows(formula, data, likelihood.order)
        known = known._replace(
            noise=Noise(noise.kind, tuple(sorted(map(int, outliers)))),
            root=(known.root.T * np.sqrt(shares)).T,
        )
        posterior = {"log_prior": log_prior, "log_posterior": max(candidate.log_posterior, own)}
        equation = Equation(
            formula, data, self.grammar, known, **posterior, held_out_error=held_out
        )
        return equation, own

    def as_given(self, formula: Expr) -> Expr:
        """A formula of the searched data, in the units of the table."""
        if not (converted := self.searched.data.internal.conversions):
            return formula
        formula = as_given(formula, converted, self._data.target, self.searched.scorer.is_pure)
        return formula if own_constants(formula) else arrange(formula, self._data.inputs)

    def _tidied(self, candidate: Candidate, noise: Noise) -> tuple[Fit, float]:
        """A candidate as a textbook would write it, and the log prior of that."""
        fit = candidate.fit
        sampled = candidate.number >= 0
        likelihood = self.searched.around(fit.by_group)
        if noise != fit.noise:  # its least error may lie far from the constants that it has
            fit = likelihood.fit(fit.code, noise, RESTARTS) or fit
        if sampled:
            fit = snap(fit, likelihood, lambda new: new.score if self._derives(new) else -math.inf)
        fit = restyle(fit, likelihood, self._derives, brief=sampled)
        fit = near_the_data(fit, likelihood, self._derives)
        if not sampled:
            return fit, self._log_prior(fit.code)
        is_shorter = len(fit.code) < len(candidate.fit.code)
        return fit, max(candidate.log_prior, self._log_prior(fit.code) if is_shorter else -math.inf)

    def _derives(self, fit: Fit) -> bool:
        """Whether a form is a law of the inputs that the grammar derives."""
        return has_variable(fit.code) and self._log_prior(fit.code) > -math.inf

    @cached_property
    def _whole(self) -> Measurements:
        """All of a table that is ranked on a sample."""
        return Measurements(self.searched.data, np.arange(len(self.searched.data)))

    def _polished(self, fit: Fit, rows: Measurements, noise: Noise) -> Expr:
        """A fit's formula, with the last digits of its constants settled."""
        data = self.searched.data
        if fit.by_group is None:
            return _arranged(_refitted(fit.code, rows, noise), data)
        return Family(_arranged(fit.code, data, fit.by_group), data, rows).polished(noise)

    def _on_every_row(
        self, formula: Expr, model: np.ndarray, noise: Noise, robust: bool
    ) -> tuple[Expr, Any]:
        """The formula refitted to the whole table, and the outliers there."""
        whole = self._whole
        data = self.searched.data
        noise = Noise(noise.kind if noise.kind in whole.units else ABSOLUTE)
        if robust:
            noise = whole.likeliest_outliers(noise.kind, model, len(constants_of(formula)), 0)[0]
        if own_constants(formula):
            return Family(formula, data, whole).polished(noise), noise.outliers
        code = _refit(encode(formula, data.inputs), rows_of(whole, noise, model))
        return _arranged(code, data), noise.outliers


def _refitted(code: Code, rows: Measurements, noise: Noise) -> Code:
    """The program with the last digits of its constants settled."""
    for _ in range(3 if noise.kind in GROWING else 1):
        code = _refit(code, weighted := rows_of(rows, noise, values_of(code, rows.x)[0]))
    return polish(code, weighted)


def _refit(code: Code, rows: Rows) -> Code:
    """The program refitted to these rows, or unchanged if it is undefined on them."""
    if not constants_in(code):
        return code
    form, _, squares = fitted_form(code, rows, 0, THOROUGH._replace(gain=1e-10))
    return form if squares < math.inf else code


def _arranged(code: Code, data: Dataset, by_group: np.ndarray | None = None) -> Expr:
    """A fitted program in textbook order, with its constants named from left to right.

    One that differs between groups stands in as a variable meanwhile, with a minus sign if all its
    values have one.
    """
    names = (f"c{i}" for i in count(1) if f"c{i}" not in data.internal.leaves)
    own = dict[str, np.ndarray]()
    columns = iter(() if by_group is None else by_group.T)

    def stand_in(node: Expr, args: list[Expr]) -> Expr:
        if node.op != "const" or not np.ptp(values := next(columns, np.zeros(1))):
            return node._replace(args=tuple(args))
        name = f"\0{len(own)}"
        is_negative = values.max() < 0
        own[name] = -values if is_negative else values
        return apply("*", number(-1), variable(name)) if is_negative else variable(name)

    def named(node: Expr, args: list[Expr]) -> Expr:
        if node.name in own:
            return each_group(data, next(names), own[node.name])
        return node._replace(
            args=tuple(args), name=next(names) if node.op == "const" else node.name
        )

    expr = fold(decode(code, data.inputs), stand_in)
    return fold(arrange(expr, (*own, *data.inputs)), named)
