"""A system of differential equations as people get it back.

`System` is the public front, and its `internal` object is a `FittedSystem`. A *shot* is one fitted
simulation. Its *gain* says how strongly it is pulled toward each measurement: at 0 it runs free.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from proged_widgets.algebra.display.python import system_to_python
from proged_widgets.algebra.display.text import to_text
from proged_widgets.algebra.tree import Expr, constants_of, size, variable, variables
from proged_widgets.data.trajectories import Trajectories
from proged_widgets.dynamics.fitting.record import units_of
from proged_widgets.dynamics.fitting.score import is_chaotic, set_free
from proged_widgets.dynamics.fitting.shooting import GAINS, Shooter, Shot
from proged_widgets.dynamics.fitting.uncertainty import errors_and_root, is_undetermined
from proged_widgets.dynamics.systems import solving
from proged_widgets.fitting.derived import Estimates
from proged_widgets.fitting.figure import Chart, Series
from proged_widgets.fitting.formula.model import filled
from proged_widgets.fitting.law import FittedLaw, Law
from proged_widgets.fitting.rermse import deviation, rms
from proged_widgets.fitting.solver import lengths
from proged_widgets.fitting.uncertainty import ALL_DIGITS, justified_digits, typed_digits
from proged_widgets.units.analysis import Analysis, analyse
from proged_widgets.units.unit import Unit

if TYPE_CHECKING:
    import sympy

# These numbers are choices, with no measurement on record.
CURVE_POINTS, RUN_POINTS = 400, 80  # of a plot: in all its runs, and at least in each
MOST_POINTS = 2000  # of one long run in a plot
FINE, QUICK = (1e-10, 20_000), (1e-7, 600)  # a solver's accuracy and steps: for users, for plots
STEP_ROWS = 3  # In a system with inputs, one step of the solver spans at most this many rows.


class FittedSystem(FittedLaw):
    """Rates whose constants and starts are fitted to trajectories: the inside of a System."""

    data: Trajectories
    formula: tuple[Expr, ...]

    def __init__(
        self,
        formulas: Mapping[str, Expr],
        shot: Shot,
        shooter: Shooter,
        ranked_as: Shot,
        log_prior: float,
    ) -> None:
        """`formulas` has the rate of each state, with a name for each of the shot's constants.
        `ranked_as` is the system's most probable simulation of the ranked rows.
        """
        names = constants_of(*formulas.values())
        self.record = record = shooter.record
        self.shot = shot
        self.ranked_as = ranked_as
        self.shooter = shooter
        self.data = record.data
        self.given_data = record.data.internal.as_given
        self.log_prior = log_prior
        self.doubts = []
        self.constants = dict(zip(names, shot.guess.constants.tolist(), strict=True))
        self.formulas = {name: filled(rate, self.constants) for name, rate in formulas.items()}
        self.formula = (*self.formulas.values(),)
        self.size = sum(map(size, formulas.values()))
        self.sizes = np.abs(shot.path).max(axis=0) + 1e-280  # the usual size of each variable
        self.free = set_free(shot, shooter)
        used = shot.scatter.used
        spreads = np.array([deviation(y[own]) for y, own in zip(record.y.T, used.T, strict=True)])
        self.error = rms((self.free.residuals / spreads)[used]) if self.free else math.inf
        self.kept_error = self.error
        self._is_outlier = record.known & ~used
        self.outliers = record.rows[self._is_outlier.any(axis=1)].tolist()
        self.outlier_count = int(self._is_outlier.sum())
        is_fixed = shooter.is_fixed(shot.guess)
        self.fixed = [*compress((*names, *record.names), is_fixed)]
        # A free simulation of chaos is too far from linear in its constants to give their errors.
        is_wild = not shot.gain and self.is_chaotic
        self._linear_shot = (is_wild and shooter.simulate(shot.guess, GAINS[2], shot.sigma)) or shot
        self._errors, self._root = errors_and_root(shot, self._linear_shot, shooter)
        self.standard_errors = dict(zip(names, self._errors.tolist(), strict=False))
        has_bar = np.isfinite(record.bars) & used
        if has_bar.any() and not shot.gain:
            in_bars = (shot.residuals / record.bars)[has_bar]
            self.chi_squared = float(in_bars @ in_bars)
            self.freedom = round(has_bar.sum() * (1 - (~is_fixed).sum() / used.sum()))

    @cached_property
    def estimates(self) -> Estimates:
        """The constants, and the starts of the first run."""
        names = (*self.constants, *self.record.names)
        values = dict(zip(names, self.shot.guess.numbers.tolist(), strict=False))
        units = units_of(self.record) | self.all_units
        return Estimates(values, self._errors[: len(names)], self._root[: len(names)], units)

    @cached_property
    def undetermined(self) -> list[str]:
        return [
            name
            for at, name in enumerate(self.estimates.values)
            if is_undetermined(self.shot, self.shooter, at, self._errors[at])
        ]

    @property
    def residuals(self) -> pd.DataFrame:
        data = self.data
        values = np.full(data.X.shape, np.nan)
        if self.free:
            values[self.record.rows] = np.where(self.record.known, self.free.residuals, np.nan)
        return pd.DataFrame(values, pd.Index(data.t, name=data.time), list(data.states))

    def solution(
        self,
        start: np.ndarray,
        t: np.ndarray,
        inputs: Mapping[str, solving.Signal],
        accuracy: float,
        steps: int,
        most_stops: int | None = None,
    ) -> np.ndarray:
        """The variables (columns) at the times `t`, from this start and driven by these inputs.

        A rate's formula may turn the time or a smooth input into a short pulse. So with inputs, no
        step spans more than a few rows, if the number of `steps` allows.
        """
        step = min(np.abs(np.diff(t)).max(initial=0), STEP_ROWS * _usual_step(self.record.t))
        longest = max(step, 2 * np.ptp(t) / steps) if inputs else math.inf
        stops = solving.stops_of(inputs, t)[:most_stops]
        rates = self.all_rates
        return solving.solution(
            rates, inputs, start, t, self.sizes, accuracy, steps, longest, stops
        )

    def sketch(self, start: np.ndarray, run: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Times that span one fitted run, and a quick solution at them, good enough to plot."""
        record = self.record
        rows = np.flatnonzero(record.runs == run)
        count = max(CURVE_POINTS // len(record.firsts), RUN_POINTS, min(len(rows), MOST_POINTS))
        t = np.linspace(record.t[rows[0]], record.t[rows[-1]], count)
        inputs = solving.recorded_inputs(self.data, record.run_codes[run])
        accuracy, steps = QUICK
        return t, self.solution(start, t, inputs, accuracy, max(steps, count), count)

    @cached_property
    def curves(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The `sketch` of each run from its fitted start."""
        return [self.sketch(start, run) for run, start in enumerate(self.shot.guess.starts)]

    @cached_property
    def is_chaotic(self) -> bool:
        """Whether a change of the start moves the free simulation far more late than early."""
        return is_chaotic(self.free or self.shot, self.shooter)

    @property
    def all_rates(self) -> dict[str, Expr]:
        """The system written in the first order, so that a position's rate is its velocity."""
        names = self.record.names
        given = self.record.given
        velocities = map(variable, names[given : 2 * given])
        return dict(zip(names, [*velocities, *self.formula], strict=True))

    @property
    def sides(self) -> list[tuple[str, Expr, list[int]]]:
        names = self.record.names[self.record.given :]
        return [
            (f"{name}'", rate, self.digits_in(rate))
            for name, rate in zip(names, self.formula, strict=True)
        ]

    @cached_property
    def digits_by_name(self) -> dict[str, int]:
        """The digits to print of each constant: down to the first that would be uncertain if all
        the other constants were known. Rounding there does not harm the fit."""
        with np.errstate(all="ignore"):
            errors = 1 / np.linalg.norm(self._linear_shot.linearised()[1], axis=0)
        return {
            name: typed_digits(value) if name in self.fixed else justified_digits(value, error)
            for (name, value), error in zip(self.constants.items(), errors, strict=False)
        }

    @cached_property
    def _analyses(self) -> list[Analysis]:
        """The dimensional analysis of each rate. The list is empty if the data have no units."""
        units = units_of(self.record)
        sides = self.sides if units else ()
        return [analyse(rate, units, units.get(left), is_free=bool) for left, rate, _ in sides]

    @cached_property
    def all_units(self) -> dict[str, Unit]:
        return {name: unit for one in self._analyses for name, unit in one.constants.items()}

    @property
    def objections(self) -> list[str]:
        return [
            f"The equation for {state} has inconsistent units: they differ by a factor of "
            f"{gaps[0]}."
            for state, analysis in zip(self.formulas, self._analyses, strict=False)
            if (gaps := [one.gap for one in analysis.conflicts if not one.gap.is_one])
        ]

    @property
    def remarks(self) -> list[str]:
        record = self.record
        data = self.data
        said = [*self.objections, *self.doubts, *self.footnotes]
        if len(record.rows) < len(data):
            rows = f"{len(record.rows):,} of the {len(data):,} rows"
            said.append(f"It is fitted to {rows}. Its error is measured on those rows only.")
        return said

    def outliers_in_words(self) -> Iterator[str]:
        record = self.record
        for row, state in np.argwhere(self._is_outlier):
            moment = self.data.internal.moment(record.rows[row])
            yield f"{self.data.states[state]} = {record.y[row, state]:.6g} at {moment}"

    def charts(self) -> list[Chart]:
        record = self.record
        inside = self.data.internal
        none = np.full(record.y.shape, np.nan)
        residuals = self.residuals.to_numpy()[record.rows]
        errors = lengths(self.free.slopes @ self._root) if self.free else none
        charts = []
        for state, name in enumerate(inside.states):
            series = []
            for run, (t, path) in enumerate(self.curves):
                rows = record.runs == run
                band = np.interp(t, record.t[rows], errors[rows, state])
                rows &= record.known[:, state]
                columns = record.y, none, record.bars, residuals, record.bars, self._is_outlier
                label = inside.runs.names[record.run_codes[run]]
                own = (column[rows, state] for column in columns)
                curve = np.array([t, path[:, state], band])
                series.append(Series._make([label, record.t[rows], *own, curve]))
            charts.append(Chart(inside.axis_label(inside.time), inside.axis_label(name), series))
        return charts

    def text(self, with_units: bool, is_rounded: bool = True) -> str:
        units = self.known_units if with_units else {}
        return "; ".join(
            f"{to_text(variable(left))} = "
            f"{to_text(rate, digits if is_rounded else [ALL_DIGITS] * self.size, units)}"
            for left, rate, digits in self.sides
        )

    @property
    def unrounded(self) -> dict[str, str]:
        return {"formula": self.text(with_units=False, is_rounded=False)}


def _usual_step(t: np.ndarray) -> float:
    """The median time from one row to the next, apart from replicates and the starts of runs."""
    steps = np.diff(t)
    return float(np.median(steps[steps > 0]))


class System(Law[FittedSystem]):
    """A rate for each state, with its constants and starts fitted to trajectories."""

    @property
    def order(self) -> int:
        """1 if the equations give rates, and 2 if they give accelerations."""
        return self.internal.record.order

    @property
    def states(self) -> tuple[str, ...]:
        """The name of each state, including any that was not measured."""
        return (*self.internal.formulas,)

    @cached_property
    def rates(self) -> dict[str, sympy.Expr]:
        """Each state's rate in SymPy or, for the second order, its acceleration."""
        from proged_widgets.algebra.display.symbolic import to_sympy

        return {name: to_sympy(rate) for name, rate in self.internal.formulas.items()}

    @property
    def starts(self) -> pd.DataFrame:
        """The fitted values at the first time of each run, velocities included."""
        fitted = self.internal
        data = fitted.data
        labels = [data.internal.runs.names[run] for run in fitted.record.run_codes]
        index = pd.Index(labels, name=data.run) if data.run else None
        return pd.DataFrame(fitted.shot.guess.starts, index, list(fitted.record.names))

    @cached_property
    def latex(self) -> str:
        """The equations in LaTeX, rounded as far as the fit allows."""
        return r",\quad ".join(self.internal.latex_parts({}))

    def simulate(
        self,
        start: Mapping[str, float] | Sequence[float],
        times: Sequence | np.ndarray,
        *,
        inputs: Mapping[str, object] | None = None,
        velocities: bool = False,
    ) -> pd.DataFrame:
        """The states at these times, from a `start` at the first of them.

        `start` is a mapping or a list: the states, and for the second order then their velocities
        x', which the result has too if asked. `inputs` maps each to a function of time, a number,
        or a value for each time. By default they are as the first run recorded them.
        """
        fitted = self.internal
        data = fitted.data
        names = fitted.record.names
        t = solving.read_times(times, data)
        used = {name for rate in fitted.formula for name in variables(rate)}
        signals = solving.read_inputs(inputs, [n for n in data.inputs if n in used], t, data)
        path = fitted.solution(solving.read_start(start, names), t, signals, *FINE)
        if len(lost := t[~np.isfinite(path).all(axis=1)]):
            warnings.warn(
                f"The solution becomes infinite, or cannot be calculated, by {data.time} = "
                f"{lost[0]:g}. It is NaN from there on.",
                stacklevel=2,
            )
        frame = pd.DataFrame(path, pd.Index(times, name=data.time), list(names))
        return frame if velocities else frame[list(self.states)]

    def to_python(self) -> str:
        """The source of two functions: `rates(t, state)` for SciPy's `solve_ivp`, and `simulate`,
        which computes the same solution as this system's method of that name."""
        fitted = self.internal
        data = fitted.data
        clock = fitted.clock_arguments.get(data.time)
        source = system_to_python(
            fitted.all_rates, data.inputs, data.time, clock, _usual_step(data.t), fitted.sizes
        )
        return fitted.with_footnotes(source)
