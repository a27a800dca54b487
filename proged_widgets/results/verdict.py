"""Whether the most probable equation deserves to be called the winner, and in what words."""

from __future__ import annotations

import math

import numpy as np

from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.fitting.equation import Equation
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.noise.model import BARS, BY_GROUP, COUNTS, RELATIVE, Noise
from proged_widgets.fitting.noise.patterns import SURE, TESTABLE, is_patterned, sureness
from proged_widgets.fitting.rermse import EXACT, last_place, rms
from proged_widgets.search.settings import Settings
from proged_widgets.search.state import Progress

LEAD = 1.0  # nats of prior for y = constant, which a winner must beat
WORTHLESS = 0.95  # an error at which an equation explains under a tenth of the variance
POOR = 0.3  # an error that a short search is as likely to leave as noise
CONFIDENT = 0.9  # a share
NATS_PER_RIVAL, FEW_ROWS = 6.0, 20
APPROXIMATION = 2.0  # the log odds against an equation that is untested, or leaves a pattern
BEYOND_LUCK = 20.0  # nats of digits matched exactly
RUNAWAY, FEW_DRAWS = 0.5, 10  # the share of draws that are cut off, and the least to judge by
REPETITIVE, FEW_EQUATIONS = 100, 50  # samples for each distinct equation; distinct equations


def wins(equation: Equation, likelihood: Likelihood) -> bool:
    """Whether an equation explains more than chance and a few outliers would."""
    if equation.error < EXACT and len(equation.constants) < likelihood.n - 1:
        return True
    model, noise = _on_ranked_rows(equation, likelihood)
    rows = likelihood.measurements
    kept = rows.inliers(noise)
    misfit = rms(rows.residuals(noise.kind, model)[kept])
    signal = rows.signal(noise)
    if misfit >= WORTHLESS * signal or equation.log_posterior < likelihood.null_score - LEAD:
        return False
    ranks = (np.argsort(np.argsort(values[kept], kind="stable")) for values in (model, rows.y))
    return likelihood.n < TESTABLE or misfit < 0.3 * signal or sureness(*ranks) > SURE - 1


def noise_in_words(equation: Equation | None, likelihood: Likelihood) -> str:
    """The kind of noise that an equation was fitted under, and its size."""
    if equation is None:
        return "unknown, since no equation has been found"
    n = len(equation.outliers)
    return _scatter_in_words(equation, likelihood) + f", with {n:,} outlier{'s' * (n > 1)}" * (
        n > 0
    )


def _scatter_in_words(equation: Equation, likelihood: Likelihood) -> str:
    known = equation.internal.uncertainty
    rows = likelihood.measurements
    if known.noise.kind == BARS:
        words = "given by the error bars"
    elif known.level < 2 * rows.floor:
        words = "none"
    elif known.noise.kind == RELATIVE:
        words = f"relative, about {two_digits(100 * known.level)}% of each value"
    elif known.noise.kind == BY_GROUP:
        words = f"each group's own, about {two_digits(100 * known.level)}% of its spread"
    elif known.noise.kind == COUNTS:
        words = "that of counts, which grows as their square root"
    else:
        words = f"absolute, about ±{two_digits(known.level * rows.spread)}"
    if known.independent_rows:
        count = two_digits(known.independent_rows)
        words += f", and correlated: the rows count as about {count} independent ones"
    return words


def is_convincing(best: Equation | None, share: float, likelihood: Likelihood) -> bool:
    """Whether a search has succeeded: its winner fits to within the noise, and has no rival."""
    return best is not None and share >= CONFIDENT and not is_approximation(best, likelihood)


def hindrance(settings: Settings, progress: Progress, has_undrawn_rival: bool) -> str:
    """What has kept a search from trying the equations that it should, if anything has."""
    samples = progress.samples
    unique = progress.seen.unique
    if has_undrawn_rival:
        return "With a part left out it would be more probable, but that has not been drawn yet."
    if settings.strategy in ("guided", "enumerate") or not samples:
        return ""
    if (lost := progress.seen.cut_off / samples) > RUNAWAY and samples >= FEW_DRAWS:
        return (
            f"The prior runs away: {'over 99%' if lost > 0.99 else f'{lost:.0%}'} of its draws "
            "grew too large to fit. Lower p, or the probabilities of the recursive rules."
        )
    if unique * REPETITIVE < samples:
        return (
            f"The prior keeps repeating itself: {samples:,} draws gave only {unique:,} different "
            "equations. To reach others, raise p or widen the grammar."
        )
    return "It is too early to tell: few equations have been tried." * (unique < FEW_EQUATIONS)


def verdict(best: Equation | None, share: float, likelihood: Likelihood, hindered: str) -> str:
    """A few sentences on what a run has found, and on its `hindrance` if that may matter."""
    if best is None:
        why = hindered or (
            "The target may be unrelated to these inputs, or its law may be out of reach."
            + f" {likelihood.n} rows may also be too few to tell." * (likelihood.n < 8)
        )
        return (
            "No equation found so far fits clearly better than a constant, so there is no winner. "
            + why
        )
    if best.error < likelihood.measurements.floor:
        luck = " On so few figures, that may be luck." * (share < CONFIDENT)
        return " ".join([f"The best equation fits the data exactly.{luck}", *best.internal.remarks])
    rest = ", outliers aside" * bool(best.outliers)
    miss = f"misses by {two_digits(100 * best.internal.kept_error)}% of the target's spread{rest}"
    miss = f"fits exactly{rest}" if best.internal.kept_error < EXACT else miss
    noise = f"The noise is {_scatter_in_words(best, likelihood)}."
    fit = f"The best equation {miss}{_doubt(best, share, likelihood, bool(hindered))}."
    if hindered and not is_convincing(best, share, likelihood):
        return " ".join([fit, hindered, *best.internal.remarks])
    return " ".join([fit, *[noise] * (best.internal.kept_error >= EXACT), *best.internal.remarks])


def _doubt(best: Equation, share: float, likelihood: Likelihood, is_hindered: bool) -> str:
    """The end of the sentence on an equation that does not fit exactly."""
    if is_approximation(best, likelihood):
        return ", and its residuals follow a pattern: it is an approximation, not the law"
    if share < CONFIDENT and is_hindered:
        return ", and may well not be the law"
    if share < CONFIDENT and best.internal.kept_error > POOR:
        return ". Either the data are that noisy, or the law has not been found yet"
    if share < CONFIDENT:
        return ". Other laws may fit as well: more measurements must decide"
    if likelihood.n < TESTABLE:
        return f". With only {likelihood.n} rows, other laws may fit as well"
    if best.internal.uncertainty.independent_rows or best.internal.kept_error < EXACT:
        return ""
    return ", and no pattern shows in its residuals: it fits as well as the noise allows"


def log_odds_of_not_found(best: Equation, likelihood: Likelihood) -> float:
    """The log odds of all the laws that were not found, against the best equation.

    They are taken to fit as well as it does, at the price of one more constant. The longer it is,
    and the fewer rows were left to test it, the more of them there are. Unlike the score, the two
    numbers in this were set by simulation.
    """
    model, noise = _on_ranked_rows(best, likelihood)
    rows = likelihood.measurements
    kept = likelihood.measurements.inliers(noise)
    places = np.unique(rows.places[:, kept], axis=1).shape[
        1
    ]  # repeats say nothing more of the shape
    if (spare := places - len(best.constants)) < 1:
        return APPROXIMATION
    price = rows.marginal(noise, model, len(best.constants)).per_constant
    price -= (
        math.log(rows.n / min(best.internal.uncertainty.independent_rows or places, places)) / 2
    )
    if best.internal.kept_error < rows.floor:  # a few round figures can be matched by luck
        digits = math.log(rows.spread / max(last_place(rows.y), rows.floor * rows.spread))
        if spare * digits > BEYOND_LUCK:
            return -math.inf
        price = min(price, digits + math.log(12 * places) / 2)
    odds = -best.log_prior / NATS_PER_RIVAL - price + math.log1p(FEW_ROWS / spare)
    return max(odds, APPROXIMATION) if is_approximation(best, likelihood) else odds


def is_approximation(equation: Equation, likelihood: Likelihood) -> bool:
    """Whether the residuals follow a pattern that no kind of noise accounts for."""
    model, noise = _on_ranked_rows(equation, likelihood)
    rows = likelihood.measurements
    residuals = rows.residuals(noise.kind, model)
    kept = rows.inliers(noise)
    if likelihood.n < TESTABLE or equation.internal.kept_error < max(EXACT, rows.floor):
        return False
    if (
        equation.internal.uncertainty.independent_rows
    ):  # noise is rough from row to row, and a law is smooth
        series = residuals[rows.record][kept[rows.record]]
        return rms(np.diff(series, 2)) < 0.7 * rms(np.diff(series)) or rms(
            np.diff(series)
        ) < 0.03 * rms(series)
    return is_patterned(residuals[kept], rows.x[:, kept], rows.groups[kept])


def _on_ranked_rows(equation: Equation, likelihood: Likelihood) -> tuple[np.ndarray, Noise]:
    """An equation's values and its noise, on the ranked rows."""
    values = evaluate(equation.internal.formula, likelihood.by_name)
    return values, likelihood.noise_of(equation.internal.uncertainty.noise)


def two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"
