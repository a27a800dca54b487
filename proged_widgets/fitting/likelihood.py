"""The rows that a search ranks by, and formulas fitted and scored on them.

Every formula, typed or found, takes the same way: `Likelihood.best_trial` fits it under each noise
that the data allow and keeps the likeliest, and `Likelihood.scorer` gives that trial its score.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from proged_widgets.algebra.postfix import ADD, CONST, MAX_NODES, VAR, Code, decode, encode
from proged_widgets.algebra.tree import Expr, constant
from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.formula.matching import FittedFunction, Probes
from proged_widgets.fitting.noise.inference import C, Trial, likeliest, tried, with_best_outliers
from proged_widgets.fitting.noise.input_errors import with_rough_bars
from proged_widgets.fitting.noise.kinds import ABSOLUTE, RELATIVE
from proged_widgets.fitting.noise.model import ALL, Measurements, Noise
from proged_widgets.fitting.noise.smooth import plain_outliers
from proged_widgets.fitting.programs import (
    THOROUGH,
    constants_in,
    fitted_form,
    values_of,
    with_constants,
)
from proged_widgets.fitting.rermse import EXACT, deviation, rermse, rms
from proged_widgets.fitting.scales import origins_of
from proged_widgets.fitting.score import SLOPED_ROWS, Scorer
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.naming import Written
from proged_widgets.kernels.least_squares import Effort
from proged_widgets.kernels.workspace import Rows

RANKED_ROWS = 1250  # a larger table is ranked on a sample; reported errors use every row
FEWEST_OF_GROUP = 8  # rows in that sample
PLAIN = Noise(ABSOLUTE)
# The next four only save work, and are choices.
FAR_BELOW = 20.0  # nats under the best score, beyond which other noises are not tried
CLOSE = 1e-3  # an error below this is so small that all noises lead to the same constants
REWEIGHTED = 1e-3, 0.1  # between these mean squares, growing noise is fitted a second time
WIDEST, WIDE_ROUNDS = 0.6, 3  # up to this mean square, a wide scatter is fitted so often again
# A misfit to log y and an error, either of which makes a fit exact where y spans many decades.
EXACT_IN_LOGS, EXACT_EVERYWHERE = 1e-7, 1e-14
SAME_MISFIT = 2e-3  # the share by which the misfits of two spellings of one function may differ


class Fit(NamedTuple):
    """A canonical program, with its constants fitted under some noise.

    `error` is the least ReRMSE that its form has reached, `score` its log marginal likelihood, and
    `misfit` the size of that noise. `by_group` has each group's constants, if any of them differ.
    `written` is the same function as a grammar with named constants or a user wrote it, if one did.
    """

    key: int
    code: Code
    error: float
    score: float
    misfit: float
    noise: Noise
    by_group: np.ndarray | None = None
    written: Written | None = None
    kept_error: float = math.inf  # its ReRMSE without its outliers, if it has any

    @property
    def shown_error(self) -> float:
        """The error that a leaderboard shows, and orders by."""
        return self.kept_error if self.noise.outliers else self.error

    @property
    def size(self) -> int:
        """The number of instructions in its program."""
        return len(self.code)

    @property
    def own(self) -> int:
        """How many of its constants differ between groups."""
        return 0 if self.by_group is None else int((np.ptp(self.by_group, axis=0) > 0).sum())


class Program(NamedTuple):
    """A search's formula as a Curve, which the compiled fitter fits to a likelihood's rows."""

    likelihood: Likelihood
    code: Code
    key: int = 0
    by_group: np.ndarray | None = None

    def fitted(
        self, noise: Noise, starts: int = 0, goal: float = math.inf
    ) -> Trial[Program] | None:
        """The program's canonical form, fitted under some noise. See `Curve.fitted`."""
        likelihood = (
            self.likelihood if self.by_group is None else self.likelihood.around(self.by_group)
        )
        return likelihood.trial(self.code, noise, starts, THOROUGH._replace(goal=goal))

    def constants_and_slopes(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """The size of each constant, and the derivatives [constant, row] on the first n rows."""
        if self.by_group is not None:
            slopes = self.likelihood.curves(self.code, self.by_group)[1]
            return np.abs(self.by_group).mean(axis=0), slopes[:, :n]
        x = np.ascontiguousarray(self.likelihood.x[:, :n])
        return self.code["value"][self.code["op"] == CONST], values_of(self.code, x, slopes=True)[
            1:
        ]


def rows_of(
    measurements: Measurements, noise: Noise = PLAIN, model: np.ndarray | None = None
) -> Rows:
    """Measurements in the form that the compiled fitter takes, with the weights of some noise.
    `model` has the values of a nearby curve, for a noise that grows with the value.
    """
    y, weight = measurements.weighted(noise, model)
    return Rows(measurements.x, y, weight, 0, measurements.n)


def _ranked_rows(data: Dataset, seed: int) -> np.ndarray:
    """The positions of the rows on which a search ranks formulas, in random order.

    A long table gives a sample. It includes any rare sign or zero of an input, since that is where
    a formula may be undefined, and some rows of every group.
    """
    order = np.random.default_rng(seed).permutation(len(data))[:RANKED_ROWS]
    columns = [
        *data.X.T,
        *(data.internal.columns[name] - at for name, at in origins_of(data).items()),
    ]
    missed = sorted({row for x in columns for row in _rare_signs(x, order)})
    order[RANKED_ROWS // 2 :][: len(missed)] = missed  # searched, but not among the screened
    if data.internal.groups and len(order) < len(data):
        order = _with_every_group(order, data.internal.groups.codes)
    if np.ptp(data.y[order]) == 0:  # a sample that missed a rare value has no scale
        order[0] = np.argmax(data.y != data.y[order[0]])
    return order


def _with_every_group(sample: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The positions in a sample of rows, with more added for the groups of which it has too few.
    `groups` has the group of every row of the table.
    """
    counts = np.bincount(groups[sample], minlength=groups.max() + 1)
    rare = (np.flatnonzero(groups == group) for group in np.flatnonzero(counts < FEWEST_OF_GROUP))
    more = [rows[:: -(-len(rows) // FEWEST_OF_GROUP)] for rows in rare]
    return np.append(sample, np.setdiff1d(np.concatenate([sample[:0], *more]), sample))


def _rare_signs(x: np.ndarray, sample: np.ndarray) -> list[int]:
    """For each sign (negative, zero, positive) that the column x has but the sampled rows lack, the
    position of one row with that sign.
    """
    signs = np.sign(x)
    lacking = (signs == sign for sign in (-1, 0, 1) if sign not in signs[sample])
    return [int(np.argmax(rows)) for rows in lacking if rows.any()]


class Likelihood:
    """Fits and scores formulas on the *ranked rows* of a dataset: all of a short table, or a sample
    of a long one, in an order that the seed decides. With no seed, it takes every row as it is."""

    def __init__(self, data: Dataset, seed: int | None) -> None:
        self.data = data = with_rough_bars(data)
        self.columns = data.inputs
        self.order = (
            np.arange(len(data)) if seed is None else _ranked_rows(data.internal.as_given, seed)
        )
        self.measurements = rows = Measurements(data, self.order)
        self.n = rows.n
        self.x = rows.x
        self.y = rows.y
        self.scorer = Scorer(data, rows)
        self.by_name = {name: values[self.order] for name, values in data.internal.leaves.items()}
        self.lead = ALL  # the group whose constants a program holds
        self._rows = {Noise(kind): rows_of(rows, Noise(kind)) for kind in rows.noises}

    @cached_property
    def first_guess(self) -> Noise:
        """The noise to assume before any law is known: the simplest kind that the data allow, with
        the rows that stand far out from a rough curve, or seem mistyped, as outliers.
        """
        rows = self.measurements
        suspects = {*plain_outliers(rows), *np.flatnonzero(rows.mistyped).tolist()}
        return Noise(rows.kinds[0], tuple(sorted(suspects)))

    def rows(self, noise: Noise = PLAIN) -> Rows:
        """The ranked rows as the compiled fitter takes them, with the weights of some noise."""
        return self._rows.get(noise) or rows_of(self.measurements, noise)

    def lead_rows(self, noise: Noise) -> Rows:
        """The weighted rows that the constants inside a program describe: all ranked rows, or with
        groups those of the lead group.
        """
        return self.rows(noise)

    def one_curve(self, noise: Noise, random: np.random.Generator) -> Noise:
        """The noise under which to propose a formula. With groups it may be confined at random to
        one group, since a single curve cannot go through all of them.
        """
        return noise

    def around(self, by_group: np.ndarray | None) -> Likelihood:
        """A likelihood that starts each group's fit from these constants [group, constant] of a
        similar program. Without groups it is this one.
        """
        return self

    def screening(self, n: int) -> Rows:
        """The first n ranked rows that are no plain outliers, weighted for a quick first fit.
        Without error bars, a fit's sum of squares on them is its ReRMSE squared.
        """
        usable = self.measurements.inliers(self.first_guess._replace(group=self.lead))
        some = np.flatnonzero(usable)[:n] if usable.sum() > 1 else np.arange(self.n)[:n]
        y = self.y[some]
        unit = self.measurements.noises[self.first_guess.kind].unit[some]
        if self.first_guess.kind == ABSOLUTE and np.ptp(y):
            unit = np.full(len(y), deviation(y))
        return Rows(
            np.array(self.x[:, some], order="C"), y, 1 / unit / math.sqrt(len(y)), 0, len(y)
        )

    def values(self, expr: Expr, x: np.ndarray | None = None) -> np.ndarray:
        """An expression's values on these inputs, by default the ranked rows'."""
        return values_of(encode(expr, self.columns), self.x if x is None else x)[0]

    def fitted_values(self, fit: Fit) -> np.ndarray:
        """A fit's values on the ranked rows."""
        if fit.by_group is None:
            return values_of(fit.code, self.x)[0]
        return self.curves(fit.code, fit.by_group)[0]

    def curves(self, code: Code, by_group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A program's values and slopes [constant, row], with the constants of each row's group."""
        # To run the program only once, each constant becomes 0 + an input that holds its values.
        is_constant = code["op"] == CONST
        longer = np.repeat(with_constants(code, 0.0), np.where(is_constant, 3, 1))
        if len(longer) > MAX_NODES:
            return np.full(self.n, np.nan), np.zeros((by_group.shape[1], self.n))
        inputs = np.flatnonzero(longer["op"] == CONST)[1::3]
        longer["op"][inputs] = VAR
        longer["value"][inputs] = len(self.x) + np.arange(len(inputs))
        longer["op"][inputs + 1] = ADD
        x = np.vstack([self.x, by_group.T.take(self.measurements.groups, axis=1)])
        table = values_of(longer, np.ascontiguousarray(x), slopes=True)
        return table[0], table[1:]

    def fit(
        self, code: Code, noise: Noise, starts: int = 0, effort: Effort = THOROUGH
    ) -> Fit | None:
        """A program fitted to the ranked rows under the given noise; None if it is undefined."""
        return self._scored(self.trial(code, noise, starts, effort))

    def best_fit(
        self, code: Code, starts: int = 0, hint: Noise = PLAIN, bar: float = -math.inf
    ) -> Fit | None:
        """A program fitted under the noise that suits it, and scored. See `best_trial`."""
        trial, least_error = self.best_trial(Program(self, code), starts, hint, bar)
        best = self._scored(trial)
        return best and best._replace(error=min(best.error, least_error))

    def best_trial(
        self, curve: C, starts: int = 0, hint: Noise = PLAIN, bar: float = -math.inf
    ) -> tuple[Trial[C] | None, float]:
        """A curve fitted under the noise that suits it, and its error under plain least squares.

        The `hint` is a noise that suited other curves. A curve far below the score `bar` cannot
        win, so fewer noises are tried for it. The trial is None if the curve is undefined.
        """
        if (plain := curve.fitted(PLAIN, starts)) is None:
            return None, math.inf
        rows = self.measurements
        error = plain.marginal.misfit
        # A poor plain fit may have led the constants away from where another noise wants them.
        start = curve if starts == 0 and error > CLOSE and rows.group_count == 1 else plain.curve
        is_in_reach = plain.log_likelihood > bar - max(FAR_BELOW, self.n / 4)
        trials = []
        for noise in map(Noise, rows.kinds):
            if not rows.noises[noise.kind].grows:
                trials.append(plain if noise == PLAIN else start.fitted(noise))
            elif is_in_reach or hint.kind == noise.kind:
                # The fit is given up once it is sure to do worse than the plain one.
                as_good = math.exp(rows.log_noise(PLAIN, error) - rows.log_noise(noise, 1))
                goal = as_good**2 if self.n > SLOPED_ROWS and error > CLOSE else math.inf
                trials.append(start.fitted(noise, goal=goal))
        if error >= EXACT and (hint := hint if hint.outliers else self.first_guess).outliers:
            trials.append(curve.fitted(hint._replace(group=ALL), starts))
        best = likeliest(trials)
        if best and best.log_likelihood > bar - FAR_BELOW:
            best = with_best_outliers(rows, trials)
        return best, error

    def measure(self, key: int, code: Code, noise: Noise) -> Fit | None:
        """Score a canonical program with the constants that it has, without fitting them. `key` is
        the hash of its form. None if it is undefined on some row.
        """
        return self._scored(self._as_it_is(key, code, noise))

    def under(self, grammar: Grammar) -> Self:
        """Tell the scorer whether this grammar's constants have no units, as those of a dimensional
        grammar, and return this likelihood.
        """
        self.scorer.is_pure = grammar.internal.conditioning is not None
        return self

    def log_prior(self, grammar: Grammar, code: Code, written: Written | None = None) -> float:
        """The log probability of one spelling of a program, by which a search steers. It is minus
        infinity if the program breaks the known units.
        """
        if self.scorer.conflicts(code):
            return -math.inf
        return grammar.internal.log_one_spelling(self.function(code, written))

    def function(self, code: Code, written: Written | None = None) -> FittedFunction:
        """The function of a program, as the prior sees it. Subtracting an origin, as in `year -
        2015`, is free. A dimensional grammar never draws a program that breaks the units.
        """
        plain = self.scorer.without_origins(code)
        codes = [code, plain] if len(plain) < len(code) else [code]
        if self.scorer.is_pure and self.scorer.conflicts(code):
            codes = []
        formulas = [decode(one, self.columns) for one in codes]
        return FittedFunction(formulas, self.probes, written.sentence if written else ())

    @cached_property
    def probes(self) -> Probes:
        """The inputs at which a function is compared with a grammar's named rules."""
        return Probes.among(self.data)

    def noise_of(self, whole: Noise) -> Noise:
        """Translate a noise whose outliers are positions in the whole table into one whose outliers
        are positions among the ranked rows.
        """
        return Noise(
            whole.kind, tuple(np.flatnonzero(np.isin(self.order, whole.outliers)).tolist())
        )

    def log_noise(self, fit: Fit) -> float:
        """The logarithm of the size of a fit's residuals, as a share of the target's spread. It can
        be compared between kinds of noise.
        """
        return self.measurements.log_noise(fit.noise, fit.misfit)

    @cached_property
    def null_score(self) -> float:
        """The score of the law y = constant, which any winner must beat."""
        fit = self.best_fit(encode(constant(float(np.median(self.y))), ()))
        return fit.score if fit else -math.inf

    def same_function(self, a: Fit, b: Fit) -> bool:
        """Whether two fits are one function. Most pairs are told apart by their misfits alone."""
        near = math.isclose(
            a.misfit, b.misfit, rel_tol=SAME_MISFIT, abs_tol=self.measurements.floor
        )
        return near and self.measurements.same_function(
            a.noise, self.fitted_values(a), self.fitted_values(b)
        )

    def is_exact(self, fit: Fit) -> bool:
        """Whether a fit leaves no error but rounding. Where y spans many decades, that must hold
        for its smallest values too.
        """
        if fit.error >= EXACT or RELATIVE not in self.measurements.kinds:
            return fit.error < EXACT
        return (
            fit.noise == Noise(RELATIVE)
            and fit.misfit < EXACT_IN_LOGS
            or fit.error < EXACT_EVERYWHERE
        )

    def trial(
        self, code: Code, noise: Noise, starts: int = 0, effort: Effort = THOROUGH
    ) -> Trial[Program] | None:
        """A program's canonical form fitted under the given noise, before it is scored."""
        form, key, squares = fitted_form(code, self.rows(noise), starts, effort)
        for _ in range(self._reweightings(noise, squares)):
            reweighted = rows_of(self.measurements, noise, values_of(form, self.x)[0])
            form, key, squares = fitted_form(form, reweighted, 0, effort)
        return self._as_it_is(key, form, noise) if squares < 2 * effort.goal else None

    def _reweightings(self, noise: Noise, squares: float) -> int:
        """How often a fit with this mean square is made again, with weights from its own values.

        A wide scatter needs several rounds. It is worth them only where y spans many times as much.
        """
        if not self.measurements.noises[noise.kind].grows or not squares > REWEIGHTED[0]:
            return 0
        if squares < REWEIGHTED[1]:
            return 1
        signal = self.measurements.signal(noise) if noise.kind == RELATIVE else 0
        return WIDE_ROUNDS if squares < min(REWEIGHTED[1] * signal**2, WIDEST) else 0

    def _as_it_is(self, key: int, code: Code, noise: Noise) -> Trial[Program] | None:
        """The trial of a program with the constants that it has."""
        values = values_of(code, self.x)[0]
        return tried(self.measurements, Program(self, code, key), noise, values, constants_in(code))

    def _scored(self, trial: Trial[Program] | None) -> Fit | None:
        """The Fit that a run keeps of a trial: its program, its error and its score."""
        if trial is None or (error := self.error_of(trial)) == math.inf:
            return None
        _, code, key, by_group = trial.curve
        fit = Fit(
            key, code, error, self.scorer(trial), trial.marginal.misfit, trial.noise, by_group
        )
        return self.with_kept_error(fit, trial.values)

    def with_kept_error(self, fit: Fit, values: np.ndarray) -> Fit:
        """A fit that has these values on the ranked rows, with its `kept_error` filled in."""
        if not fit.noise.outliers:
            return fit
        kept = self.measurements.inliers(fit.noise)
        return fit._replace(kept_error=rermse(values[kept], self.y[kept]))

    def error_of(self, trial: Trial) -> float:
        """A trial's ReRMSE on the ranked rows, whatever its noise."""
        if trial.noise == PLAIN:
            return trial.marginal.misfit
        return rms(self.measurements.residuals(ABSOLUTE, trial.values))
