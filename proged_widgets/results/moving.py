"""Taking a run's finds from one prior to another."""

from __future__ import annotations

import numpy as np

from proged_widgets.algebra.postfix import decode, encode
from proged_widgets.data.conversion import as_given
from proged_widgets.dynamics.fitting.record import record_of
from proged_widgets.dynamics.fitting.score import SystemScorer
from proged_widgets.dynamics.fitting.shooting import Shooter
from proged_widgets.search.archive import Candidate
from proged_widgets.search.screening import RESTARTS
from proged_widgets.search.settings import Settings, follows_units
from proged_widgets.search.state import Progress, searched_likelihood


def scores_alike(old: Settings, new: Settings) -> bool:
    """Whether two runs on the same data give a fit the same constants and score. They do unless
    their grammars treat units differently.
    """
    if old.order:
        return True
    old_is_pure, new_is_pure = (bool(one.grammar.internal.conditioning) for one in (old, new))
    return old_is_pure == new_is_pure and follows_units(old) == follows_units(new)


def moved(progress: Progress, old: Settings, new: Settings) -> Progress:
    """A snapshot of a run, made ready to go on under another grammar. Every find is kept.

    What held only for the old prior starts again: the probability that the draws have covered, and
    all that the strategy has learned. A form that was drawn before may now be promoted, so it
    counts as new again.
    """
    candidates = _moved_systems(progress, new) if new.order else _moved_formulas(progress, old, new)
    seen = progress.seen
    kept = [one.number for one in candidates if one.number >= 0]
    numbers = {number: place for place, number in enumerate(dict.fromkeys(kept))}
    seen = seen._replace(
        coverage=0.0,
        trees=seen.trees[:0],
        forms=seen.forms[[*numbers]],
        probability=np.zeros(len(numbers)),
        error=seen.error[[*numbers]],
    )
    renumbered = (one._replace(number=numbers.get(one.number, -1)) for one in candidates)
    return progress._replace(seen=seen, candidates=tuple(renumbered), memory=None, draws=())


def _moved_systems(progress: Progress, new: Settings) -> list[Candidate]:
    """A run's systems, each with the log prior by which a search under the new settings steers."""
    scorer = SystemScorer(Shooter(record_of(new.data, new.order)), new.grammar)
    candidates = []
    for one in progress.candidates:
        log_prior = scorer.prior_of(one.fit.guess.codes)
        fit = one.fit._replace(log_prior=log_prior)
        candidates.append(one._replace(fit=fit, log_prior=log_prior))
    return candidates


@np.errstate(all="ignore")
def _moved_formulas(progress: Progress, old: Settings, new: Settings) -> list[Candidate]:
    """The same for formulas. They are fitted again if the new grammar treats units differently."""
    before, after = map(searched_likelihood, (old, new))
    converted = before.data.internal.conversions
    is_alike = scores_alike(old, new)
    candidates = []
    for one in progress.candidates:
        fit = one.fit
        if not is_alike:
            code = fit.code
            if converted and not after.data.internal.conversions:
                formula = decode(code, before.columns)
                formula = as_given(formula, converted, old.data.target, before.scorer.is_pure)
                code = encode(formula, after.columns)
            starts = RESTARTS if converted != after.data.internal.conversions else 0
            fit = after.best_fit(code, starts, fit.noise)
        if fit:
            log_prior = after.log_prior(new.grammar, fit.code, fit.written)
            candidates.append(one._replace(fit=fit, log_prior=log_prior))
    return candidates
