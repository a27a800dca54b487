"""A user's own system, fitted as it is written and scored as the search would score it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from proged_widgets.algebra.postfix import decode
from proged_widgets.algebra.tree import Expr, variables
from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.dynamics.fitting.record import Record, record_of
from proged_widgets.dynamics.fitting.score import SystemScorer, free_error, log_evidence
from proged_widgets.dynamics.fitting.shooting import GAINS, LAGGING, THOROUGH, Shooter, Shot
from proged_widgets.dynamics.fitting.slopes import rate_table
from proged_widgets.dynamics.settings import usual_grammar
from proged_widgets.dynamics.systems.guessing import first_guesses
from proged_widgets.dynamics.systems.polishing import guess_of, with_names
from proged_widgets.dynamics.systems.reading import read_system
from proged_widgets.dynamics.systems.system import System
from proged_widgets.errors import InputError
from proged_widgets.fitting.arguments import check_grammar_type
from proged_widgets.fitting.formula.reading import read_starts
from proged_widgets.grammar.formulas.variables import with_variables
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.kernels.compiling.background import compiling, with_progress_bar

FINALISTS = 4
MOST_WORK = 2e7  # instructions for the random starts: a few seconds
PATIENCE = 3.0  # times the steps that a search allows a simulation
LOST = 0.7  # an error at which a free simulation does not follow the data at all


@np.errstate(all="ignore")
def fitted_system(
    text: str,
    data: Trajectories,
    start: Mapping[str, float] | str | None,
    grammar: Grammar | None,
    robust: bool = False,
) -> System:
    """`fit` for trajectories. The simulation runs free if it can follow them at all, unless the
    fit is `robust` and the evidence is for drawing it along."""
    check_grammar_type(grammar)
    formulas, order, hidden, data = read_system(text, data)
    record = record_of(data, order).with_hidden(hidden)
    formulas = with_names(formulas, record)
    shooter = Shooter(record, PATIENCE)
    names = guess_of(formulas, record, record.smooth)[1]
    given = read_starts(start, (*names, *hidden))
    list(with_progress_bar(compiling()))
    if not (shots := _fits(formulas, given, shooter)):
        raise InputError(
            "The system blows up, is undefined or is too stiff from every start that was tried. "
            "Look for a wrong sign, a division by zero, or a logarithm or root of a negative "
            f"number{', or give starting values' * bool(names or hidden)}."
        )
    best = max(shots, key=lambda shot: log_evidence(shot, shooter))
    free = (shot for shot in shots if not shot.gain and free_error(shot, shooter) < LOST)
    shown = best if robust else max(free, key=lambda s: s.scatter.log_likelihood, default=best)
    shown = shooter.fit(shown.guess, shown.gain, shown.scatter.sigma, THOROUGH) or shown
    log_prior, log_posterior = posterior_of(best, record, grammar)
    system = System(
        formulas, names, shown, shooter, log_prior=log_prior, log_posterior=log_posterior
    )
    system.internal.ranked_as = best
    return system


def posterior_of(shot: Shot, record: Record, grammar: Grammar | None) -> tuple[float, float]:
    """The log prior and the log posterior. Variables that a search of these data would not have
    share the others' probability."""
    shooter = Shooter(record, PATIENCE)
    usual = record.data.internal.as_given.internal.columns(1)
    grammar = grammar or usual_grammar(record.columns)
    used = {name for code in shot.guess.codes for name in variables(decode(code, record.columns))}
    if used - {*grammar.variables, *usual}:
        grammar = with_variables(grammar, record.columns)
    rising = np.arange(1.0, len(record.t) + 1)  # the score reads only the tables' inputs and units
    tables = [
        rate_table(record, shot.path, n, rising, rising) for n in record.names[record.given :]
    ]
    fit = SystemScorer(shooter, grammar, tables)(shot)
    return fit.log_prior, fit.log_posterior


def _fits(formulas: dict[str, Expr], given: dict[str, float], shooter: Shooter) -> list[Shot]:
    """Fits at several gains, from the most promising of many first guesses."""
    record = shooter.record
    rough = list[Shot]()
    has_hidden = len(record.names) > record.smooth.shape[1]
    for at, guess in enumerate(first_guesses(formulas, given, record)):
        if shot := shooter.fit(guess, GAINS[2 + at % 2 * (not has_hidden)], record.scatter):
            rough = sorted([*rough, shot], key=lambda shot: -shot.scatter.log_likelihood)
        if shooter.work > MOST_WORK or _is_settled(rough):
            break
    shots: list[Shot] = []
    for first in rough[:FINALISTS]:
        guess = first.guess
        sigma = first.scatter.sigma
        found = [
            *shooter.across_gains(guess, first.gain, sigma, THOROUGH),
            shooter.fit(guess, 0.0, sigma, THOROUGH),
        ]
        shots += filter(None, found)
    return shots


def _is_settled(ranked: list[Shot]) -> bool:
    """Whether several fits have reached one optimum, which leaves no pattern."""
    marks = [shot.scatter.log_likelihood for shot in ranked[:3]]
    return len(marks) == 3 and marks[0] - marks[2] < 0.5 and ranked[0].persistence < LAGGING
