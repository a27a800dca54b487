"""A finalist made fit to show: polished on every row, in textbook order, with standard errors."""

from __future__ import annotations

import math
from collections.abc import Iterator
from copy import copy
from functools import cached_property
from itertools import count

import numpy as np

from proged_widgets.algebra.arrange import arrange
from proged_widgets.algebra.postfix import CONST, VAR, Code, decode, encode
from proged_widgets.algebra.tree import Expr, walk
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.spelling import log_formula_probability
from proged_widgets.search.equation import Equation
from proged_widgets.search.evidence import THOROUGH, Evidence, Fit, rms, values_of
from proged_widgets.search.kernels.examine import FORM, settle
from proged_widgets.search.kernels.workspace import Rows, desk
from proged_widgets.search.polish import linearise, polish, standard_errors
from proged_widgets.search.pool import Finalist
from proged_widgets.search.tidying.restyle import restyle
from proged_widgets.search.tidying.snap import snap

# Constants minimise ReRMSE, except in a table so clean that its smallest values pin them better.
CLEAN = 1e-4
REMEMBERED = 300  # equations


class Finisher:
    """Turns one run's finalists into equations, each once."""

    def __init__(self, evidence: Evidence, grammar: Grammar) -> None:
        self.evidence, self.grammar = evidence, grammar
        self._done: dict[tuple[int, float], Equation] = {}

    def __call__(self, finalist: Finalist) -> Equation:
        """The finalist's equation, under its present prior."""
        key = finalist.fit.key, finalist.fit.score
        done = self._done.get(key) or self._equation(finalist)
        if len(self._done) > REMEMBERED:
            self._done = {}
        if done.log_posterior != finalist.log_posterior:  # more of its trees have been drawn since
            done = copy(done)
            done.log_prior = max(done.log_prior, finalist.log_prior)
            done.log_posterior = finalist.log_posterior
        self._done[key] = done
        return done

    def _equation(self, finalist: Finalist) -> Equation:
        """A finalist's equation. It keeps the posterior by which it was ranked."""
        evidence, fit, log_prior = self.evidence, finalist.fit, finalist.log_prior
        sampled = finalist.number >= 0
        if sampled:
            fit = snap(fit, evidence, lambda new: new.score if self._derives(new) else -math.inf)
        fit = restyle(fit, evidence, self._derives, brief=sampled)
        if not sampled:
            log_prior = self._log_prior(fit)
        elif len(fit.code) < len(finalist.fit.code):
            log_prior = max(log_prior, self._log_prior(fit))
        rows = evidence.rows(fit.relative and fit.misfit < CLEAN)
        code = polish(self._refit(fit.code, rows), rows)
        if evidence.n < len(evidence.data) and fit.error > 1e-12:
            code = self._refit(code, self._all_rows)
        names = (f"c{i}" for i in count(1) if f"c{i}" not in evidence.columns)
        formula = _named(arrange(decode(code, evidence.columns), evidence.columns), names)
        errors = standard_errors(*linearise(encode(formula, evidence.columns), rows))
        errors *= math.sqrt(evidence.n / len(evidence.data))
        constants = [node.name for node in walk(formula) if node.op == "const"]
        return Equation(
            formula,
            evidence.data,
            self.grammar,
            log_prior=log_prior,
            log_posterior=finalist.log_posterior,
            standard_errors=dict(zip(constants, errors.tolist(), strict=True)),
            held_out_error=self._held_out_error(code),
        )

    def _derives(self, fit: Fit) -> bool:
        """Whether a form is a law of the inputs that the grammar derives."""
        return bool((fit.code["op"] == VAR).any()) and self._log_prior(fit) > -math.inf

    def _log_prior(self, fit: Fit) -> float:
        """A form's log probability under the grammar."""
        return log_formula_probability(self.grammar, decode(fit.code, self.evidence.columns))

    @cached_property
    def _all_rows(self) -> Rows:
        """The whole of a table that is ranked on a sample."""
        data = self.evidence.data
        weight = np.full(len(data), 1 / self.evidence.sigma / math.sqrt(len(data)))
        return Rows(np.array(data.X.T, order="C"), np.array(data.y), weight, 0, len(data))

    @staticmethod
    def _refit(code: Code, rows: Rows) -> Code:
        """The program refitted to these rows, or unchanged if it is undefined on them."""
        if not (code["op"] == CONST).any():
            return code
        length, _, squares = settle(code, rows, desk(), 0, THOROUGH._replace(gain=1e-10))
        return desk().codes[FORM, :length].copy() if squares < math.inf else code

    def _held_out_error(self, code: Code) -> float | None:
        """The ReRMSE on the rows kept from the search, of constants fitted without them."""
        evidence, split = self.evidence, self.evidence.n_searched
        if split == evidence.n:
            return None
        model = values_of(self._refit(code, evidence.rows(n=split)), evidence.x)[0]
        with np.errstate(all="ignore"):
            return rms((model - evidence.y)[split:] / evidence.sigma)


def _named(expr: Expr, names: Iterator[str]) -> Expr:
    """The expression with its constants named from left to right."""
    if expr.op == "const":
        return expr._replace(name=next(names))
    return expr._replace(args=tuple(_named(argument, names) for argument in expr.args))
