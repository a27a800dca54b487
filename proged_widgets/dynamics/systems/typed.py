"""A user's own system, fitted as it is written and scored as the search would score it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import chain, islice

import numpy as np

from proged_widgets.algebra.arrange import factors, terms
from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.postfix import decode
from proged_widgets.algebra.tree import Expr, variables
from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.dynamics.fitting.record import Record, record_of
from proged_widgets.dynamics.fitting.score import SystemScorer, free_error, log_evidence
from proged_widgets.dynamics.fitting.shooting import GAINS, LAGGING, Guess, Shooter, Shot
from proged_widgets.dynamics.fitting.slopes import rate_table
from proged_widgets.dynamics.settings import usual_grammar
from proged_widgets.dynamics.systems.polishing import SETTLED, guess_of, with_names
from proged_widgets.dynamics.systems.reading import read_system
from proged_widgets.dynamics.systems.system import System
from proged_widgets.errors import InputError
from proged_widgets.fitting.arguments import check_grammar_type
from proged_widgets.fitting.formula.global_search import best_constants
from proged_widgets.fitting.formula.model import Model, constants_of, filled
from proged_widgets.fitting.formula.reading import read_starts
from proged_widgets.fitting.rermse import rms
from proged_widgets.grammar.formulas.variables import with_variables
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.kernels.compiling.background import compiling, with_progress_bar

STARTS, HIDDEN_STARTS, FINALISTS = 8, 80, 4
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
    formulas, shooter = with_names(formulas, record), Shooter(record, PATIENCE)
    names = guess_of(formulas, record, record.smooth)[1]
    given = read_starts(start, (*names, *hidden))
    list(with_progress_bar(compiling()))
    if not (shots := _fits(formulas, given, shooter)):
        raise InputError(
            "The system blows up, is undefined or is too stiff from every start that was tried. "
            "Look for a wrong sign, a division by zero, or a logarithm or root of a negative number"
            + ", or give starting values." * bool(names or hidden)
            + "." * (not (names or hidden))
        )
    best = max(shots, key=lambda shot: log_evidence(shot, shooter))
    free = (shot for shot in shots if not shot.gain and free_error(shot, shooter) < LOST)
    shown = best if robust else max(free, key=lambda s: s.scatter.log_likelihood, default=best)
    shown = shooter.fit(shown.guess, shown.gain, shown.scatter.sigma, 30, SETTLED) or shown
    log_prior, log_posterior = posterior_of(best, record, grammar)
    system = System(
        formulas, names, shown, shooter, log_prior=log_prior, log_posterior=log_posterior
    )
    system._ranked_as = best
    return system


def posterior_of(shot: Shot, record: Record, grammar: Grammar | None) -> tuple[float, float]:
    """The log prior and the log posterior. Variables that a search of these data would not have
    share the others' probability."""
    shooter, usual = Shooter(record, PATIENCE), record.data._as_given._columns(1)
    grammar = grammar or usual_grammar(record.columns)
    used = {name for code in shot.guess.codes for name in variables(decode(code, record.columns))}
    if used - {*grammar.variables, *usual}:
        grammar = with_variables(grammar, record.columns)
    rising = np.arange(1.0, len(record.t) + 1)  # the score reads only the tables' inputs and units
    tables = [
        rate_table(record, shot.path, n, rising, rising) for n in record.names[record.given :]
    ]
    scorer = SystemScorer(shooter, grammar, tables)
    fit = scorer(shot)
    return fit.log_prior, fit.log_posterior


def _fits(formulas: dict[str, Expr], given: dict[str, float], shooter: Shooter) -> list[Shot]:
    """Fits at several gains, from the most promising of many first guesses."""
    record, rough = shooter.record, list[Shot]()
    has_hidden = len(record.names) > record.smooth.shape[1]
    guesses = _random_guesses(formulas, given, record)
    guesses = (
        islice(guesses, HIDDEN_STARTS)
        if has_hidden
        else chain([_from_slopes(formulas, given, record)], islice(guesses, STARTS))
    )
    for at, guess in enumerate(guesses):
        if shot := shooter.fit(guess, GAINS[2 + at % 2 * (not has_hidden)], record.scatter, 15):
            rough = sorted([*rough, shot], key=lambda shot: -shot.scatter.log_likelihood)
        if shooter.work > MOST_WORK or _is_settled(rough):
            break
    shots: list[Shot] = []
    for first in rough[:FINALISTS]:
        shots += shooter.across_gains(first.guess, first.gain, first.scatter.sigma, 30)
        shots += filter(None, [shooter.fit(first.guess, 0.0, first.scatter.sigma, 30)])
    return shots


def _is_settled(ranked: list[Shot]) -> bool:
    """Whether several fits have reached one optimum, which leaves no pattern."""
    marks = [shot.scatter.log_likelihood for shot in ranked[:3]]
    return len(marks) == 3 and marks[0] - marks[2] < 0.5 and ranked[0].persistence < LAGGING


def _from_slopes(formulas: dict[str, Expr], given: dict[str, float], record: Record) -> Guess:
    """Each rate fitted to the smoothed slopes, as a typed formula would be."""
    values = np.hstack([record.smooth, record.inputs[:, :, 3]]).T
    columns, constants = dict(zip(record.columns, values, strict=True)), dict(given)
    slopes = record.path(record.t, record.runs, 1)[:, record.given :]
    for rate, y, errors in zip(formulas.values(), slopes.T, record.slope_errors.T, strict=True):
        model = Model(rate, constants_of(rate), columns, y, 1 / errors)
        own = {name: given[name] for name in model.names if name in given}
        constants = dict(zip(model.names, best_constants(model, own), strict=True)) | constants
    fitted = {state: filled(rate, constants) for state, rate in formulas.items()}
    return guess_of(fitted, record, record.smooth[record.firsts])[0]


def _random_guesses(
    formulas: dict[str, Expr], given: dict[str, float], record: Record
) -> Iterator[Guess]:
    """Guesses in which each term is about as large as its rate should be."""
    random, known = np.random.default_rng(0), record.smooth.shape[1]
    speeds = np.array([*map(rms, record.path(record.t, record.runs, 1).T)])
    hidden, pace = record.names[known:], (speeds / record.smooth.std(axis=0)).mean()
    while True:
        sizes = random.choice([*record.sizes, 1.0], len(hidden)) * 10 ** random.uniform(
            -2, 1, len(hidden)
        )
        firsts = [
            given.get(n, s * random.choice((1, 1, 1, 0, -1)))
            for n, s in zip(hidden, sizes, strict=True)
        ]
        sizes = np.where(np.abs(firsts) > 0, np.abs(firsts), sizes)
        values = [
            *record.smooth.T,
            *np.outer(sizes, np.ones(len(record.t))),
            *record.inputs[:, :, 3].T,
        ]
        columns, constants = dict(zip(record.columns, values, strict=True)), dict(given)
        for rate, speed in zip(
            formulas.values(), [*speeds[record.given :], *sizes * pace], strict=True
        ):
            for term in terms(rate):
                _draw_constants(term, speed, columns, constants, random)
        starts = np.hstack([record.smooth[record.firsts], np.tile(firsts, (len(record.firsts), 1))])
        yield guess_of(
            {s: filled(rate, constants) for s, rate in formulas.items()}, record, starts
        )[0]


def _draw_constants(
    term: Expr,
    speed: float,
    columns: dict[str, np.ndarray],
    constants: dict[str, float],
    random: np.random.Generator,
) -> None:
    """Give a term's constants values, if they have none: its factor one that suits the `speed`."""
    new = [name for name in constants_of(term) if name not in constants]
    scales = [1.0, *(rms(columns[name]) + 1e-300 for name in variables(term))]
    constants |= {
        n: random.choice(scales) ** random.choice((-1, 1)) * 10 ** random.normal(0, 0.5)
        for n in new
    }
    for base, n in factors(term):
        size = rms(evaluate(filled(term, constants), columns))
        if base.op == "const" and base.name in new and 0 < size < math.inf:
            wanted = speed * 10 ** random.normal(0, 0.6)
            constants[base.name] *= (wanted / size) ** (1 / n) * random.choice((1, 1, 1, 1, -1))
            return
