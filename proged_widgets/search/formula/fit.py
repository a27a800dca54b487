"""A user's own formula, fitted as it is written and scored as the search would score it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.fold import fold
from proged_widgets.algebra.postfix import encode
from proged_widgets.algebra.tree import Expr, variables
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.table import listing
from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.spelling import log_formula_probability
from proged_widgets.search.arguments import check_types
from proged_widgets.search.equation import Equation
from proged_widgets.search.evidence import EXACT, Evidence, deviation, rms
from proged_widgets.search.formula import descent
from proged_widgets.search.formula.model import Model, constants_of
from proged_widgets.search.formula.reading import read_formula, read_starts
from proged_widgets.search.formula.search import best_constants
from proged_widgets.search.polish import standard_errors

if TYPE_CHECKING:
    from proged_widgets.search.result import Result

COMPARED = 10  # equations of a leaderboard that are polished to compare with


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
        log_posterior=log_prior + _score(model, constants, Evidence(data, 0)),
        standard_errors=dict(zip(model.names, errors.tolist(), strict=True)),
    )


def rank_of(equation: Equation, result: Result, by: str = "posterior") -> int:
    """The place, from 1, that an equation would take among those that a run has kept.

    It is scored under the run's grammar. If the leaderboard has it already, that is its place.
    """
    if not isinstance(equation, Equation) or not _is_same(equation._data, result.data):
        raise InputError("Only an equation for the run's data has a rank. Fit it to result.data.")
    shown = result.leaderboard(COMPARED, by)
    if by == "error":
        mark, marks = -equation.error, [-other.error for other in shown]
        kept = [-one.fit.error for one in result._standings.finalists]
    else:
        mark, marks = _log_posterior(equation, result), [other.log_posterior for other in shown]
        kept = [one.log_posterior for one in result._standings.finalists]
    for place, other in enumerate(shown, 1):
        if mark > marks[place - 1] or _is_twin(equation, other):
            return place
    return 1 + (
        len(shown) if len(shown) < COMPARED else max(COMPARED, sum(m >= mark for m in kept))
    )


def _is_same(data: Dataset, other: Dataset) -> bool:
    """Whether two datasets have the same inputs and rows."""
    return data is other or (
        data.inputs == other.inputs
        and np.array_equal(data.y, other.y)
        and np.array_equal(data.X, other.X)
    )


def _is_twin(equation: Equation, other: Equation) -> bool:
    """Whether two equations are one law in two spellings: as many constants, and the same error."""
    errors = max(equation.error, EXACT), max(other.error, EXACT)
    return len(equation.constants) == len(other.constants) and math.isclose(*errors, rel_tol=1e-7)


def _log_posterior(equation: Equation, result: Result) -> float:
    """An equation's log posterior under a run's grammar, on the rows that the run ranks by."""
    model = _model(equation._formula, result.data)
    constants = np.array([equation.constants[name] for name in model.names])
    score = _score(model, constants, Evidence(result.data, result.seed))
    return log_formula_probability(result.grammar, equation._formula) + score


def _score(model: Model, constants: np.ndarray, evidence: Evidence) -> float:
    """The search's score: that of the better kind of noise, with the constants refitted for it."""
    columns, scores = evidence.by_name, []
    for relative in (False, True) if evidence.allows_relative else (False,):
        ranked = model._replace(
            columns=columns, y=evidence.y, weight=evidence.rows(relative).weight
        )
        with np.errstate(all="ignore"):
            formula = _filled(model, descent.polish(ranked, constants, 30))
            values, code = evaluate(formula, columns), encode(formula, evidence.columns)
            misses = np.log(values / ranked.y) if relative else (values - ranked.y) / evidence.sigma
        if (misfit := rms(misses)) < math.inf:
            scores.append(evidence.score(code, len(constants), misfit, relative))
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
