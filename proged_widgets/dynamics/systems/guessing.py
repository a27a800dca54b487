"""Where the fit of a typed system begins."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from proged_widgets.algebra.arrange import factors, terms
from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.tree import Expr, variables
from proged_widgets.dynamics.fitting.record import Record
from proged_widgets.dynamics.fitting.shooting import Guess
from proged_widgets.dynamics.systems.polishing import guess_of
from proged_widgets.fitting.formula.global_search import best_constants
from proged_widgets.fitting.formula.model import Model, constants_of, filled
from proged_widgets.fitting.rermse import rms

RANDOM, RANDOM_IF_HIDDEN = 8, 80  # guesses
Values = dict[str, float]
Columns = dict[str, np.ndarray]


def first_guesses(formulas: dict[str, Expr], given: Values, record: Record) -> Iterator[Guess]:
    """The fit to the smoothed slopes, if every state has those, and then random guesses."""
    has_hidden = len(record.names) > len(record.sizes)
    random = np.random.default_rng(0)
    guesses = [] if has_hidden else [_from_slopes(formulas, given, record)]
    guesses += [
        _at_random(formulas, given, record, random)
        for _ in range(RANDOM_IF_HIDDEN if has_hidden else RANDOM)
    ]
    for constants, firsts in guesses:
        starts = np.hstack([record.smooth[record.firsts], np.tile(firsts, (len(record.firsts), 1))])
        rates = {state: filled(rate, constants) for state, rate in formulas.items()}
        yield guess_of(rates, record, starts)[0]


def _columns(record: Record, hidden: np.ndarray) -> Columns:
    """The smoothed variables, the hidden ones at these levels, and the inputs."""
    levels = np.tile(hidden, (len(record.t), 1))
    values = np.hstack([record.smooth, levels, record.inputs[:, :, 3]]).T
    return dict(zip(record.columns, values, strict=True))


def _from_slopes(formulas: dict[str, Expr], given: Values, record: Record) -> tuple[Values, list]:
    """Each rate's constants fitted to the smoothed slopes, as a typed formula's would be."""
    columns = _columns(record, np.empty(0))
    constants = dict(given)
    slopes = record.smooth_rates[:, record.given :].T
    for rate, y, errors in zip(formulas.values(), slopes, record.slope_errors.T, strict=True):
        model = Model(rate, constants_of(rate), columns, y, 1 / errors)
        own = {name: given[name] for name in model.names if name in given}
        constants = dict(zip(model.names, best_constants(model, own), strict=True)) | constants
    return constants, []


def _at_random(
    formulas: dict[str, Expr], given: Values, record: Record, random: np.random.Generator
) -> tuple[Values, list]:
    """Constants that make each term about as large as its rate, and the hidden states' starts."""
    hidden = record.names[len(record.sizes) :]
    speeds = [*map(rms, record.smooth_rates.T)]
    sizes = random.choice([*record.sizes, 1.0], len(hidden))
    sizes *= 10 ** random.uniform(-2, 1, len(hidden))
    drawn = sizes * random.choice((1, 1, 1, 0, -1), len(hidden))
    firsts = [given.get(name, value) for name, value in zip(hidden, drawn, strict=True)]
    sizes = np.where(firsts, np.abs(firsts), sizes)
    speeds += [*sizes * np.mean(speeds / record.smooth.std(axis=0))]
    columns = _columns(record, sizes)
    constants = dict(given)
    for rate, speed in zip(formulas.values(), speeds[record.given :], strict=True):
        for term in terms(rate):
            constants = _with_term(constants, term, speed, columns, random)
    return constants, firsts


def _with_term(
    known: Values, term: Expr, speed: float, columns: Columns, random: np.random.Generator
) -> Values:
    """The constants, with a term's new ones: its factor such that it is of about this size."""
    scales = [1.0, *(rms(columns[name]) + 1e-300 for name in variables(term))]
    new = {
        name: random.choice(scales) ** random.choice((-1, 1)) * 10 ** random.normal(0, 0.5)
        for name in constants_of(term)
        if name not in known
    }
    size = rms(evaluate(filled(term, known | new), columns))
    outer = [(base.name, n) for base, n in factors(term) if base.op == "const" and base.name in new]
    for name, n in outer[:1] if 0 < size < math.inf else ():
        wanted = speed * 10 ** random.normal(0, 0.6)
        new[name] *= (wanted / size) ** (1 / n) * random.choice((1, 1, 1, 1, -1))
    return known | new
