"""A user's own formula, fitted as it is written and scored as the search would score it."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.families import as_law, mean_curve, own_constants
from proged_widgets.algebra.postfix import encode
from proged_widgets.algebra.tree import Expr, variables
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.table import listing
from proged_widgets.errors import InputError
from proged_widgets.fitting.arguments import check_types
from proged_widgets.fitting.equation import Equation
from proged_widgets.fitting.formula.descent import polish
from proged_widgets.fitting.formula.global_search import best_constants
from proged_widgets.fitting.formula.model import Model, constants_of
from proged_widgets.fitting.formula.offsets import from_best_origin
from proged_widgets.fitting.formula.reading import named_columns, read_formula, read_starts
from proged_widgets.fitting.groups.formula import Family, share_of_rows
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.noise.inference import Trial, most_probable, tried
from proged_widgets.fitting.noise.model import GROWING, Measurements, Noise
from proged_widgets.fitting.noise.smooth import plain_outliers
from proged_widgets.fitting.scales import origins_of
from proged_widgets.fitting.score import SLOPED_ROWS
from proged_widgets.fitting.uncertainty import (
    Uncertainty,
    uncertainty,
    values_of_constants,
    with_slopes,
)
from proged_widgets.grammar.formulas.spelling import log_formula_probability
from proged_widgets.grammar.grammar import Grammar

MOST_SLOPES = 4_000_000
FEW_ROWS = 40  # up to which a robust fit also starts without the most extreme ones


def fitted_equation(
    formula: str,
    data: Dataset,
    start: Mapping[str, float] | str | None,
    grammar: Grammar | None,
    robust: bool = False,
) -> Equation:
    """`pw.fit` for a Dataset, without its warning."""
    check_types(data, grammar)
    formula = formula.removeprefix(f"{data.target} = ") if isinstance(formula, str) else formula
    data = data.internal.with_inputs(named_columns(formula, data))
    grammar = grammar or Grammar.extended(data.inputs)
    typed = read_formula(formula, data)
    given = read_starts(start, constants_of(typed))
    rows = Measurements(data, np.arange(len(data)))
    noise = Noise(rows.kinds[0])
    likelihood = Likelihood(data, 0).under(grammar)
    with np.errstate(all="ignore"):
        first = noise._replace(outliers=plain_outliers(rows)) if robust else noise
        fitted = from_best_origin(_model(typed, data, rows, first), given, origins_of(data))
        if rows.group_count > 1:
            fitted, first = Family(fitted, data, rows).fitted(first, given)
            noise = Noise(first.kind)
        _check_defined(fitted, data, has_start=bool(given))
        if robust and (best := _under_best_noise(fitted, data, rows, first, given)):
            fitted = best.formula
            noise = best.noise
        known = _as_stated(fitted, rows, noise, likelihood)
    log_prior = _log_prior(fitted, grammar, likelihood)
    log_posterior = log_posterior_of(fitted, grammar, likelihood)
    return Equation(fitted, data, grammar, known, log_prior=log_prior, log_posterior=log_posterior)


def _as_stated(
    formula: Expr, rows: Measurements, noise: Noise, likelihood: Likelihood
) -> Uncertainty:
    """The uncertainty of least squares. Many groups' slopes are taken on a long table's sample."""
    data = likelihood.data
    if not own_constants(formula) or rows.n * len(constants_of(formula)) < MOST_SLOPES:
        return uncertainty(*with_slopes(formula, data.internal.leaves), rows, noise, as_stated=True)
    sample = likelihood.measurements, likelihood.noise_of(noise)
    known = uncertainty(*with_slopes(formula, likelihood.by_name), *sample, as_stated=True)
    shares = share_of_rows(formula, data, likelihood.order)
    return known._replace(noise=noise, root=known.root * np.sqrt(shares)[:, None])


@np.errstate(all="ignore")
def as_a_search_fits(formula: Expr, likelihood: Likelihood) -> Trial | None:
    """A fitted formula, refitted to the rows that a run ranks by, under the noise that suits it."""
    rows = likelihood.measurements
    hint = likelihood.first_guess
    return _under_best_noise(formula, likelihood.data, rows, hint)


def log_posterior_of(formula: Expr, grammar: Grammar, likelihood: Likelihood) -> float:
    """A formula's log posterior, as a search would score it."""
    if (best := as_a_search_fits(formula, likelihood)) is None:
        return -math.inf
    curve = mean_curve(best.formula)
    with np.errstate(all="ignore"):
        family = Family(best.formula, likelihood.data, likelihood.measurements)
        slopes = np.nan_to_num(family.curves(family.constants)[1][:SLOPED_ROWS], posinf=0, neginf=0)
        sizes = np.abs(family.constants).mean(axis=0)
        code = encode(curve, likelihood.columns)
        score = likelihood.scorer(best, code, sizes, slopes.T)
    return _log_prior(formula, grammar, likelihood) + score


def _log_prior(formula: Expr, grammar: Grammar, likelihood: Likelihood) -> float:
    """That of the formula as it is spelled; under a dimensional grammar, as a search has it."""
    if grammar.internal.conditioning:
        return likelihood.log_prior(grammar, encode(mean_curve(formula), likelihood.columns))
    return log_formula_probability(grammar, mean_curve(formula))


def _under_best_noise(
    formula: Expr,
    data: Dataset,
    rows: Measurements,
    hint: Noise,
    given: Mapping[str, float] | None = None,
) -> Trial | None:
    """A fitted formula, refitted under the noise that suits it. If starts are `given`, even none,
    its constants are searched for again, since outliers may have misled the first search."""
    columns = dict(zip(data.inputs, rows.x, strict=True))

    def refit(new: Expr, noise: Noise) -> Trial | None:
        if rows.group_count > 1:
            return Family(new, data, rows).shared_as_is_probable(noise)
        for again in range(3 if noise.kind in GROWING else 1):
            model = _model(new, data, rows, noise, evaluate(new, columns) if again else None)
            new = model.at(polish(model, _constants(new), 60))
        return tried(rows, new, noise, evaluate(new, columns), len(model.names))

    def best_of(*trials: Trial | None) -> Trial | None:
        return most_probable(rows, trials, lambda old, noise: refit(old.formula, noise))

    best = best_of(*(refit(formula, one) for one in dict.fromkeys([*map(Noise, rows.kinds), hint])))
    if best is None or given is None or rows.group_count > 1:
        return best
    extremes = np.argsort(-np.abs(rows.y - np.median(rows.y)) * ~rows.trusted).tolist()
    counts = range(1, 1 + min((rows.n - best.k - 2) // 2, 3) * (rows.n <= FEW_ROWS))
    guesses = {best.noise, *(hint._replace(outliers=tuple(sorted(extremes[:n]))) for n in counts)}
    for noise in sorted(guesses - {hint}):
        if not rows.trusted[list(noise.outliers)].any():
            model = _model(formula, data, rows, noise)
            best = best_of(best, refit(model.at(best_constants(model, given)), noise))
    return best


def _constants(formula: Expr) -> np.ndarray:
    return np.array(list(values_of_constants(formula).values()))


def _model(
    formula: Expr, data: Dataset, rows: Measurements, noise: Noise, near: np.ndarray | None = None
) -> Model:
    """The least-squares problem of a formula under some noise."""
    columns = {name: rows.x[data.inputs.index(name)] for name in variables(formula)}
    y, weight = rows.weighted(noise, near)
    model = Model(formula, constants_of(formula), columns, y, weight * math.sqrt(rows.n))
    return model.on(np.flatnonzero(weight)) if noise.outliers else model


def _check_defined(formula: Expr, data: Dataset, has_start: bool) -> None:
    """Refuse a formula that has no value on some row, since no arithmetic is protected."""
    values = evaluate(formula, data.internal.leaves)
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        row = dict(zip(data.inputs, data.X[bad[0]], strict=True))
        where = listing([f"{name} = {row[name]:g}" for name in variables(as_law(formula))])
        start = "other starting values" if has_start else "starting values"
        raise InputError(
            f"The formula has no finite value on {len(bad):,} of {len(data):,} rows"
            f"{where and f', such as where {where}'}. Look for a division by zero, an overflow, or "
            "a logarithm or root of a negative number. Leave those rows out, or change the formula"
            f"{f', or give {start}' * bool(constants_of(formula))}."
        )
