"""A candidate made fit to show: polished on every row, in textbook order, with standard errors."""

from __future__ import annotations

import math
from collections.abc import Iterator
from copy import copy
from functools import partial
from itertools import count

import numpy as np

from proged_widgets.algebra.arrange import arrange
from proged_widgets.algebra.postfix import CONST, Code, decode, encode
from proged_widgets.algebra.tree import Expr, walk
from proged_widgets.fitting.equation import Equation
from proged_widgets.fitting.likelihood import Fit, Likelihood, all_rows
from proged_widgets.fitting.polish import linearise, polish, standard_errors
from proged_widgets.fitting.programs import (
    THOROUGH,
    fitted_form,
    has_variable,
    log_prior_of,
    values_of,
)
from proged_widgets.fitting.rermse import rms
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.kernels.workspace import Rows
from proged_widgets.search.archive import Candidate
from proged_widgets.tidying.restyle import restyle
from proged_widgets.tidying.snap import snap

# Constants minimise ReRMSE, except in a table so clean that its smallest values pin them better.
CLEAN = 1e-4
REMEMBERED = 300  # equations


class EquationCache:
    """Turns one run's candidates into equations, each once."""

    def __init__(self, likelihood: Likelihood, grammar: Grammar) -> None:
        self.likelihood, self.grammar = likelihood, grammar
        self._log_prior = partial(log_prior_of, grammar, likelihood.columns)
        self._done: dict[tuple[int, float], Equation] = {}

    def __call__(self, candidate: Candidate) -> Equation:
        """The candidate's equation, under its present prior."""
        key = candidate.fit.key, candidate.fit.score
        done = self._done.get(key) or self._equation(candidate)
        if len(self._done) > REMEMBERED:
            self._done = {}
        if done.log_posterior != candidate.log_posterior:  # more of its trees have been drawn since
            done = copy(done)
            done.log_prior = max(done.log_prior, candidate.log_prior)
            done.log_posterior = candidate.log_posterior
        self._done[key] = done
        return done

    def _equation(self, candidate: Candidate) -> Equation:
        """A candidate's equation. It keeps the posterior by which it was ranked."""
        likelihood, fit, log_prior = self.likelihood, candidate.fit, candidate.log_prior
        sampled = candidate.number >= 0
        if sampled:
            fit = snap(fit, likelihood, lambda new: new.score if self._derives(new) else -math.inf)
        fit = restyle(fit, likelihood, self._derives, brief=sampled)
        if not sampled:
            log_prior = self._log_prior(fit.code)
        elif len(fit.code) < len(candidate.fit.code):
            log_prior = max(log_prior, self._log_prior(fit.code))
        rows = likelihood.rows(fit.relative and fit.misfit < CLEAN)
        code = polish(self._refit(fit.code, rows), rows)
        if likelihood.n < len(likelihood.data) and fit.error > 1e-12:
            code = self._refit(code, all_rows(likelihood.data))
        names = (f"c{i}" for i in count(1) if f"c{i}" not in likelihood.columns)
        formula = _named(arrange(decode(code, likelihood.columns), likelihood.columns), names)
        errors = standard_errors(*linearise(encode(formula, likelihood.columns), rows))
        errors *= math.sqrt(likelihood.n / len(likelihood.data))
        constants = [node.name for node in walk(formula) if node.op == "const"]
        return Equation(
            formula,
            likelihood.data,
            self.grammar,
            log_prior=log_prior,
            log_posterior=candidate.log_posterior,
            standard_errors=dict(zip(constants, errors.tolist(), strict=True)),
            held_out_error=self._held_out_error(code),
        )

    def _derives(self, fit: Fit) -> bool:
        """Whether a form is a law of the inputs that the grammar derives."""
        return has_variable(fit.code) and self._log_prior(fit.code) > -math.inf

    @staticmethod
    def _refit(code: Code, rows: Rows) -> Code:
        """The program refitted to these rows, or unchanged if it is undefined on them."""
        if not (code["op"] == CONST).any():
            return code
        form, _, squares = fitted_form(code, rows, 0, THOROUGH._replace(gain=1e-10))
        return form if squares < math.inf else code

    def _held_out_error(self, code: Code) -> float | None:
        """The ReRMSE on the rows kept from the search, of constants fitted without them."""
        likelihood, split = self.likelihood, self.likelihood.n_searched
        if split == likelihood.n:
            return None
        model = values_of(self._refit(code, likelihood.rows(n=split)), likelihood.x)[0]
        with np.errstate(all="ignore"):
            return rms((model - likelihood.y)[split:] / likelihood.sigma)


def _named(expr: Expr, names: Iterator[str]) -> Expr:
    """The expression with its constants named from left to right."""
    if expr.op == "const":
        return expr._replace(name=next(names))
    return expr._replace(args=tuple(_named(argument, names) for argument in expr.args))
