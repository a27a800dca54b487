"""A user's own formula, fitted as it is written and scored as the search would score it."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.postfix import encode
from proged_widgets.algebra.tree import Expr, fold, variables
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.table import listing
from proged_widgets.errors import InputError
from proged_widgets.fitting.arguments import check_types
from proged_widgets.fitting.equation import Equation
from proged_widgets.fitting.formula import descent
from proged_widgets.fitting.formula.global_search import best_constants
from proged_widgets.fitting.formula.model import Model, constants_of
from proged_widgets.fitting.formula.reading import read_formula, read_starts
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.polish import standard_errors
from proged_widgets.fitting.rermse import deviation, rms
from proged_widgets.grammar.formulas.spelling import log_formula_probability
from proged_widgets.grammar.grammar import Grammar


def fit(
    formula: str,
    data: Dataset,
    start: Mapping[str, float] | str | None = None,
    *,
    grammar: Grammar | None = None,
) -> Equation:
    """Fit a formula such as "a*(1-exp(-b*x))" by least squares. Other names than columns are
    constants.

    `start` gives starting values for some or all of them, as {"b": 0.5} or "b = 0.5"; the rest are
    searched for. `grammar` supplies the prior, and is `Grammar.extended` by default.
    """
    check_types(data, grammar)
    grammar = grammar or Grammar.extended(data.inputs)
    model = _model(read_formula(formula, data), data)
    given = read_starts(start, model.names)
    with np.errstate(all="ignore"):
        constants = best_constants(model, given)
        fitted = _filled(model, constants)
        _check_defined(fitted, data, has_start=bool(given))
        residuals, jacobian = model.linearise(constants[None], range(len(constants)))
        errors = standard_errors(residuals[0], jacobian[0].T)
    log_prior = log_formula_probability(grammar, fitted)
    return Equation(
        fitted,
        data,
        grammar,
        log_prior=log_prior,
        log_posterior=log_prior + _score(model, constants, Likelihood(data, 0)),
        standard_errors=dict(zip(model.names, errors.tolist(), strict=True)),
    )


def log_posterior_of(equation: Equation, grammar: Grammar, likelihood: Likelihood) -> float:
    """An equation's log posterior under a run's grammar, on the rows that the run ranks by."""
    model = _model(equation._formula, likelihood.data)
    constants = np.array([equation.constants[name] for name in model.names])
    score = _score(model, constants, likelihood)
    return log_formula_probability(grammar, equation._formula) + score


def _score(model: Model, constants: np.ndarray, likelihood: Likelihood) -> float:
    """The search's score: that of the better kind of noise, with the constants refitted for it."""
    columns, scores = likelihood.by_name, []
    for relative in (False, True) if likelihood.allows_relative else (False,):
        ranked = model._replace(
            columns=columns, y=likelihood.y, weight=likelihood.rows(relative).weight
        )
        with np.errstate(all="ignore"):
            formula = _filled(model, descent.polish(ranked, constants, 30))
            values, code = evaluate(formula, columns), encode(formula, likelihood.columns)
            misses = (
                np.log(values / ranked.y) if relative else (values - ranked.y) / likelihood.sigma
            )
        if (misfit := rms(misses)) < math.inf:
            scores.append(likelihood.score(code, len(constants), misfit, relative))
    return max(scores, default=-math.inf)


def _model(formula: Expr, data: Dataset) -> Model:
    """The least-squares problem of a formula on every row."""
    columns = {name: data._columns[name] for name in variables(formula)}
    weight = np.full(len(data), 1 / deviation(data.y))
    return Model(formula, constants_of(formula), columns, data.y, weight)


def _filled(model: Model, constants: np.ndarray) -> Expr:
    """The formula with these values in its constants."""
    values = dict(zip(model.names, constants.tolist(), strict=True))

    def filled(node: Expr, args: list[Expr]) -> Expr:
        value = values[node.name] if node.op == "const" else node.value
        return node._replace(args=tuple(args), value=value)

    return fold(model.formula, filled)


def _check_defined(formula: Expr, data: Dataset, has_start: bool) -> None:
    """Refuse a formula that has no value on some row, since no arithmetic is protected."""
    values = evaluate(formula, data._columns)
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        row = dict(zip(data.inputs, data.X[bad[0]], strict=True))
        where = listing([f"{name} = {row[name]:g}" for name in variables(formula)])
        start = "other starting values" if has_start else "starting values"
        raise InputError(
            f"The formula has no finite value on {len(bad):,} of {len(data):,} rows"
            f"{where and f', such as where {where}'}. Look for a division by zero, an overflow, or "
            "a logarithm or root of a negative number. Leave those rows out, or change the formula"
            f"{f', or give {start}' * bool(constants_of(formula))}."
        )
