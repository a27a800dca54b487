"""A system of differential equations as people get it back."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from proged_widgets.algebra.display.latex import name_latex, to_latex
from proged_widgets.algebra.display.symbolic import to_sympy
from proged_widgets.algebra.display.text import rates_to_python, to_text
from proged_widgets.algebra.tree import Expr, size, variable, variables, walk
from proged_widgets.data.table import listing
from proged_widgets.dynamics.fitting.score import free_error, standard_errors
from proged_widgets.dynamics.fitting.shooting import GAINS, Shooter, Shot
from proged_widgets.dynamics.fitting.slopes import units_of
from proged_widgets.dynamics.systems import solving
from proged_widgets.fitting.equation import fitted_html
from proged_widgets.fitting.formula.model import filled
from proged_widgets.fitting.noise.words import bars_sentence
from proged_widgets.fitting.uncertainty import ALL_DIGITS, justified_digits
from proged_widgets.units.analysis import analyse
from proged_widgets.units.unit import Unit

if TYPE_CHECKING:
    import sympy

CURVE_POINTS = 400
LASTING = 0.2  # a correlation between neighbouring residuals
CHAOTIC = 100.0  # the factor by which a change of the start grows


class System:
    """A rate for each state, with its constants and starts fitted to trajectories."""

    held_out_error = None

    def __init__(
        self,
        formulas: Mapping[str, Expr],
        names: tuple[str, ...],
        shot: Shot,
        shooter: Shooter,
        *,
        log_prior: float,
        log_posterior: float,
    ) -> None:
        """`formulas` are by state, and `names` are those of the shot's constants."""
        self.record = record = shooter.record
        self.shot = shot
        self.data = record.data
        self.order = record.order
        self.states = (*formulas,)
        self.ranked_as = shot  # a typed system may be most probable at another gain
        self.constants = dict(zip(names, shot.guess.constants.tolist(), strict=True))
        self.formulas = {name: filled(rate, self.constants) for name, rate in formulas.items()}
        self.log_prior = float(log_prior)
        self.log_posterior = float(log_posterior)
        self.size = sum(map(size, formulas.values()))
        self.error = free_error(shot, shooter)
        self.kept_error = self.error
        aside = record.known & ~shot.scatter.used
        self.outliers = record.rows[aside.any(axis=1)].tolist()
        self._shooter = shooter
        self.price = float(shooter.noise.signals(shot.scatter).min())
        # Chaos magnifies a constant's effect beyond all that a linear estimate can speak for.
        is_wild = not shot.gain and self.is_chaotic
        self._linear = (
            is_wild and shooter.simulate(shot.guess, GAINS[2], shot.scatter.sigma) or shot
        )
        # Residuals that run on from row to row count as fewer independent ones. They may even add
        # up, as chance decays do, and then only the steps from row to row speak for the constants.
        lag = min(max(shot.persistence, 0), 0.99) * (not shot.scatter.is_exact)
        errors = standard_errors(self._linear)[: len(names)] * math.sqrt((1 + lag) / (1 - lag))
        if lag > LASTING and (stepwise := shooter.simulate(shot.guess, 1.0, shot.scatter.sigma)):
            errors = np.maximum(errors, standard_errors(stepwise)[: len(names)])
        self.standard_errors = dict(zip(names, errors.tolist(), strict=True))
        self._barred = np.isfinite(record.bars) & shot.scatter.used
        z = (shot.residuals / record.bars)[self._barred]
        self.chi_squared = float(z @ z) if len(z) and not shot.gain else None

    @cached_property
    def rates(self) -> dict[str, sympy.Expr]:
        """Each state's rate in SymPy or, for the second order, its acceleration."""
        return {name: to_sympy(rate) for name, rate in self.formulas.items()}

    @property
    def starts(self) -> pd.DataFrame:
        """The fitted values at the first time of each run, velocities included."""
        runs = self.data.internal.runs
        labels = [runs.names[run] for run in runs.codes[self.record.rows[self.record.firsts]]]
        index = pd.Index(labels, name=self.data.run) if self.data.run else None
        return pd.DataFrame(self.shot.guess.starts, index, list(self.record.names))

    @property
    def constant_units(self) -> dict[str, str]:
        """The unit of each constant that carries one, if the columns' units settle it."""
        return {name: unit.plain for name, unit in self.known_units.items()}

    @cached_property
    def latex(self) -> str:
        """The equations in LaTeX, rounded as far as the fit allows."""
        return self._latex({})

    def simulate(
        self, start: Any, times: Any, *, inputs: Any = None, velocities: bool = False
    ) -> pd.DataFrame:
        """The states at these times, from a `start` at the first of them.

        `start` is a mapping or a list: the states, and for the second order then their velocities
        x', which the result has too if asked. `inputs` maps each to a function of time, a number,
        or a value for each time. By default they are as the first run recorded them.
        """
        record = self.record
        t = solving.read_times(times, self.data)
        used = {name for rate in self.formulas.values() for name in variables(rate)}
        signals = solving.read_inputs(
            inputs, [n for n in self.data.inputs if n in used], t, self.data
        )
        path = self._solution(solving.read_start(start, record.names), t, signals)
        if len(lost := t[~np.isfinite(path).all(axis=1)]):
            warnings.warn(
                f"The solution blows up, or cannot be followed, by {self.data.time} = {lost[0]:g}."
                " It is NaN from there on.",
                stacklevel=2,
            )
        frame = pd.DataFrame(path, pd.Index(times, name=self.data.time), list(record.names))
        return frame if velocities else frame[list(self.states)]

    def to_python(self) -> str:
        """The source of a function `rates(t, state)` for SciPy's `solve_ivp`."""
        return rates_to_python(self.all_rates, self.data.inputs, self.data.time)

    def _solution(
        self,
        start: np.ndarray,
        t: np.ndarray,
        signals: Any,
        accuracy: float = 1e-10,
        steps: int = 20_000,
    ) -> np.ndarray:
        """No step is long enough to leap over what an input does, as far as the `steps` allow."""
        sizes = np.abs(self.shot.path).max(axis=0) + 1e-300
        step = min(np.abs(np.diff(t)).max(initial=0), 3 * np.median(self.record.steps))
        longest = max(step, 2 * np.ptp(t) / steps) if signals else math.inf
        return solving.solution(self.all_rates, signals, start, t, sizes, accuracy, steps, longest)

    def sketch(self, start: np.ndarray, run: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """The times of a ranked run and a solution over them, quickly, and good enough to plot."""
        record = self.record
        count = max(CURVE_POINTS // len(self.record.firsts), 80)
        own = np.flatnonzero(record.runs == run)
        t = np.linspace(record.t[own[0]], record.t[own[-1]], max(count, len(own)))
        signals = solving.recorded_inputs(
            self.data, self.data.internal.runs.codes[record.rows[own[0]]]
        )
        return t, self._solution(start, t, signals, 1e-7, 600)

    @cached_property
    def curves(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each run's solution from its fitted start."""
        return [self.sketch(start, run) for run, start in enumerate(self.shot.guess.starts)]

    @cached_property
    def is_chaotic(self) -> bool:
        """Whether a change of the start moves the free simulation far more late than early."""
        shot = self.shot
        record = self.record
        free = self._shooter.simulate(shot.guess, 0.0, shot.scatter.sigma) if shot.gain else shot
        if free is None:
            return False
        moves = free.slopes[:, :, len(self.constants) :] / record.spread[:, None]
        moves = moves * np.tile(free.path.std(axis=0), len(free.guess.starts))
        sizes = np.linalg.norm(moves, axis=(1, 2))[record.runs == 0]
        early, *_, late = map(np.median, np.array_split(sizes, 5))
        return bool(len(record.names) > 2 - bool(self.data.inputs) and late > CHAOTIC * early)

    @property
    def formula(self) -> tuple[Expr, ...]:
        return (*self.formulas.values(),)

    @property
    def all_rates(self) -> dict[str, Expr]:
        """The first-order system, in which a position's rate is its velocity."""
        names = self.record.names
        given = self.record.given
        speeds = map(variable, names[given : 2 * given])
        return dict(zip(names, [*speeds, *self.formulas.values()], strict=True))

    @property
    def sides(self) -> list[tuple[str, Expr, list[int]]]:
        """Each equation's left side, its right side, and the digits of that one's constants."""
        lefts = (f"{name}'" for name in self.record.names[self.record.given :])
        return [
            (left, rate, [self.digits_by_name[n.name] for n in walk(rate) if n.op == "const"])
            for left, rate in zip(lefts, self.formulas.values(), strict=True)
        ]

    @cached_property
    def digits_by_name(self) -> dict[str, int]:
        """Down to the first that is uncertain if the others stay, so that rounding does no harm."""
        with np.errstate(all="ignore"):
            errors = 1 / np.linalg.norm(self._linear.linearised()[1], axis=0)
        pairs = zip(self.constants.items(), errors, strict=False)
        return {name: justified_digits(value, error) for (name, value), error in pairs}

    @cached_property
    def _analyses(self) -> list[Any]:
        units = units_of(self.record)
        sides = self.sides if units else ()
        return [analyse(rate, units, units.get(left), is_free=bool) for left, rate, _ in sides]

    @cached_property
    def known_units(self) -> dict[str, Unit]:
        found = (pair for one in self._analyses for pair in one.constants.items())
        return {name: unit for name, unit in found if not unit.is_one}

    def unit_of(self, name: str) -> Unit | None:
        return self.known_units.get(name)

    @property
    def objections(self) -> list[str]:
        return [
            f"The equation for {state} does not keep to the units: it is off by {conflict.gap}."
            for state, one in zip(self.states, self._analyses, strict=False)
            for conflict in [conflict for conflict in one.conflicts if not conflict.gap.is_one][:1]
        ]

    @property
    def remarks(self) -> list[str]:
        """What a reader must know beside the error: units, outliers, χ², and rows not used."""
        record = self.record
        data = self.data
        said = self.objections
        aside = [
            f"{data.states[state]} = {record.y[row, state]:.6g} at "
            + data.internal.moment(record.rows[row])
            for row, state in np.argwhere(record.known & ~self.shot.scatter.used)
        ]
        what = "an outlier" if len(aside) == 1 else "outliers"
        said += [f"Set aside as {what}: {listing(aside, most=4)}."] * bool(aside)
        if self.chi_squared is not None:
            fitted = self.shot.slopes.shape[2] * self._barred.sum() / self.shot.scatter.used.sum()
            said.append(bars_sentence(self.chi_squared, round(self._barred.sum() - fitted)))
        used = f"It is fitted to {len(record.rows):,} of the {len(data):,} rows."
        return said + [used] * (len(record.rows) < len(data))

    def _latex(self, units: Mapping[str, Unit]) -> str:
        sides = (f"{name_latex(a)} = {to_latex(b, digits, units)}" for a, b, digits in self.sides)
        return r",\quad ".join(sides)

    @property
    def whole_latex(self) -> str:
        return self._latex(self.known_units)

    def text(self, with_units: bool, is_rounded: bool = True) -> str:
        units = self.known_units if with_units else {}
        return "; ".join(
            f"{to_text(variable(left))} = "
            + to_text(rate, digits if is_rounded else [ALL_DIGITS] * len(digits), units)
            for left, rate, digits in self.sides
        )

    @property
    def unrounded(self) -> dict[str, str]:
        return {"formula": self.text(False, is_rounded=False)}

    def __str__(self) -> str:
        return self.text(with_units=False)

    @property
    def internal(self) -> Self:  # SHIM
        return self

    def __repr__(self) -> str:
        return f"<System {self.text(with_units=True)}, error {self.error:.3g}>"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.whole_latex}$"

    def _repr_html_(self) -> str:
        return fitted_html(self)
