"""A table ready for discovering differential equations: states measured at times that advance."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd

from proged_widgets.data.dataset import in_a_notebook, read_named
from proged_widgets.data.frames import as_table
from proged_widgets.data.groups import in_use, labels_of
from proged_widgets.data.labelling import column_units
from proged_widgets.data.limits import check_magnitudes
from proged_widgets.data.selection import positions, usable_rows
from proged_widgets.data.series.columns import Columns, assign_columns, error_bars
from proged_widgets.data.series.examples import SERIES, series_table
from proged_widgets.data.table import Labels, Table, listing
from proged_widgets.errors import InputError

MAGNITUDE = 1e50  # the most, so that powers of states and their rates stay numbers
MIN_TIMES = 6  # at which each state is measured in each run


class Trajectories:
    """The times `t`, states `X` and known inputs `U` of a DataFrame or a mapping of columns.

    `states` are by default all measured columns but the `inputs`, which drive the system and may
    include the time. `run` names a column that marks runs of one system. `sigma` maps states to
    their error bars, each a column's name, one number or one for each row. What is not named is
    inferred, and `roles` has the outcome; `run=False` and `sigma=False` say that there is none.
    A state's blank cell is a gap, and NaN in `X`. The other arguments are as in `Dataset`.
    """

    def __init__(
        self,
        table: Any,
        time: str = "t",
        states: Sequence[str] | None = None,
        inputs: Sequence[str] = (),
        run: str | bool | None = None,
        *,
        sigma: Any = None,
        leave_out: Sequence[int] = (),
        name: str = "table",
        dates: str | None = None,
        units: Any = None,
    ) -> None:
        table = as_table(table, dates=dates)
        columns = assign_columns(table, time, states, inputs, run, sigma)
        self.name = name
        self.roles = columns.of
        self.as_given = self
        self.time, self.states, self.inputs, self.run = columns[:4]
        self.rows, self.runs, row_notes = _rows_by_run(table, columns, leave_out)
        self.t = table.columns[self.time][self.rows]
        self.X, self.U = (
            np.array([table.columns[one][self.rows] for one in names]).reshape(-1, len(self)).T
            for names in (self.states, self.inputs)
        )
        self.X = np.where(np.isfinite(self.X), self.X, np.nan)
        self._check_times(table)
        self._check_states()
        self.sigma, bar_notes = error_bars(table, columns, sigma, self.rows, units)
        used = list(dict.fromkeys([self.time, *self.states, *self.inputs]))
        self.units, unit_notes = column_units(table, used, units)
        self.clocks = {n: c for n, c in table.clocks.items() if n in used}
        notes = [*table.notes, *columns.notes, *self._notes(), *bar_notes, *unit_notes, *row_notes]
        self.notes = tuple(notes)

    @staticmethod
    def read(
        source: Any,
        time: str = "t",
        states: Sequence[str] | None = None,
        inputs: Sequence[str] = (),
        run: str | bool | None = None,
        *,
        sigma: Any = None,
        leave_out: Sequence[int] = (),
        units: Any = None,
        **options: Any,
    ) -> Trajectories:
        """The trajectories in a file or in pasted text, with the options of `Dataset.read`."""
        table, name = read_named(source, options)
        chosen = {"sigma": sigma, "leave_out": leave_out, "name": name, "units": units}
        return Trajectories(table, time, states, inputs, run, **chosen)

    @staticmethod
    def example(name: str = "lynx-hare", *, units: bool = False) -> Trajectories:
        """A built-in example. Its first note says where the figures come from."""
        table = series_table(name)
        example = SERIES[name]
        time = next(iter(table.columns))
        known = units and example.units
        return Trajectories(table, time, inputs=example.inputs, name=name, units=known)

    def to_frame(self) -> pd.DataFrame:
        """The rows in use, run by run: any run's label, the time, the states and the inputs."""
        labels = np.array(self.runs.names, object)[self.runs.codes]
        columns = dict(zip((*self.states, *self.inputs), (*self.X.T, *self.U.T), strict=True))
        return pd.DataFrame(
            ({self.run: labels} if self.run else {}) | {self.time: self.t} | columns
        )

    @property
    def spans(self) -> list[slice]:
        """The rows of each run."""
        ends = np.cumsum(np.bincount(self.runs.codes)).tolist()
        return [*map(slice, [0, *ends], ends)]

    @property
    def bars_by_state(self) -> dict[str, np.ndarray]:
        """The error bars, as the argument `sigma` would give them."""
        each = () if self.sigma is None else zip(self.states, self.sigma.T, strict=True)
        return {state: bars for state, bars in each if np.isfinite(bars).any()}

    def columns(self, order: int) -> tuple[str, ...]:
        """What a rate can depend on: the states, for the second order their velocities x', and the
        inputs."""
        velocities = [f"{name}'" for name in self.states if order == 2]
        if taken := [name for name in velocities if name in (*self.states, *self.inputs)]:
            raise InputError(f"“{taken[0]}” is a column, and would name a velocity. Leave it out.")
        return (*self.states, *velocities, *self.inputs)

    def with_time(self) -> Trajectories:
        """These data, with the time among the inputs."""
        if self.time in self.inputs:
            return self
        data = copy(self)
        data.inputs = (*self.inputs, self.time)
        data.U = np.column_stack([self.U, self.t])
        return data

    def moment(self, row: int) -> str:
        """A row by its time and its run, in words."""
        clock = self.clocks.get(self.time)
        t = self.t[row]
        when = clock.label(t) if clock else f"{self.time} = {t:.12g}"
        return when + self._in_run(self.runs.codes[row])

    def _in_run(self, run: int) -> str:
        return f" in the run “{self.runs.names[run]}”" if self.run else ""

    def _check_times(self, table: Table) -> None:
        """Refuse a time that does not advance from row to row of a run."""
        check_magnitudes({self.time: self.t}, MAGNITUDE)
        steps = np.where(np.diff(self.runs.codes), 1, np.diff(self.t))
        if (steps > 0).all():
            return
        at = int(np.argmax(steps <= 0))
        clock = table.clocks.get(self.time)
        before, after = (
            f"{clock.label(self.t[row]) if clock else f'{self.t[row]:.12g}'} "
            f"({table.row_word} {table.labels[self.rows[row]]})"
            for row in (at, at + 1)
        )
        place = self._in_run(self.runs.codes[at])
        runs = "If a new run begins there, name the run."
        if steps[at] == 0:
            raise InputError(
                f"The time “{self.time}” repeats{place}: {before} and {after}. Average repeated "
                "measurements, write the time with more digits, or name a column that marks runs."
            )
        remedy = "Sort the rows by time." if (steps < 0).mean() > 0.3 else f"Mend that time. {runs}"
        raise InputError(
            f"The time “{self.time}” runs backwards{place}, from {before} to {after}. {remedy}"
        )

    def _check_states(self) -> None:
        """Refuse a state that has too few values, or that never changes."""
        for state, values in zip(self.states, self.X.T, strict=True):
            for run, span in enumerate(self.spans):
                if (count := int(np.isfinite(values[span]).sum())) < MIN_TIMES:
                    raise InputError(
                        f"“{state}” has {count} row{'s' * (count != 1)}{self._in_run(run)}, too "
                        f"few to tell how it changes. Give at least {MIN_TIMES}."
                    )
            check_magnitudes({state: values[np.isfinite(values)]}, MAGNITUDE)
            if all(np.nanmin(values[span]) == np.nanmax(values[span]) for span in self.spans):
                raise InputError(
                    f"The state “{state}” never changes with time. Make it an input, or name the "
                    "states without it."
                )
        check_magnitudes(dict(zip(self.inputs, self.U.T, strict=True)), MAGNITUDE)

    def _notes(self) -> list[str]:
        names = self.runs.names
        blanks = np.isnan(self.X).sum(axis=0).tolist()
        runs = f"“{self.run}” marks {len(names)} run{'s' * (len(names) > 1)} of one system"
        notes = [f"{runs} ({listing(names, most=5)})."] * bool(self.run)
        for name, values in zip(self.inputs, self.U.T, strict=True):
            how = "keep its value until the next row" if is_held(values) else "vary smoothly"
            notes += [f"The input “{name}” is taken to {how}."] * (name != self.time)
        return notes + [
            f"“{state}” has no number in {n:,} row{'s' * (n > 1)}, where the other states are used."
            for state, n in zip(self.states, blanks, strict=True)
            if n
        ]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def internal(self) -> Self:  # SHIM
        return self

    def __repr__(self) -> str:
        summary = f"{self.name}: {', '.join(self.states)} over {self.time}"
        summary += f", driven by {', '.join(self.inputs)}" * bool(self.inputs)
        summary += f", {len(self):,} rows" + " with error bars" * (self.sigma is not None)
        units = ", ".join(f"{name} in {unit}" for name, unit in self.units.items())
        return "\n".join([summary, *[f"Units: {units}."] * bool(units), *self.notes])

    def _repr_html_(self) -> str:
        return in_a_notebook(repr(self), self.to_frame())


def is_held(values: np.ndarray) -> bool:
    """Whether an input keeps its value until the next row: it mostly stays as it is, or else jumps
    about as no smooth curve would."""
    x = values / np.abs(values).max(initial=1e-300)
    return bool((np.diff(x) == 0).mean() > 0.5 or np.diff(x).std() > 1.1 * x.std())


def _rows_by_run(
    table: Table, columns: Columns, leave_out: Any
) -> tuple[np.ndarray, Labels, list[str]]:
    """The rows that have a time, a run, every input and some state; their runs; and notes."""
    one_run = Labels(np.zeros(len(table.labels), int), ("",))
    labels = labels_of(table, columns.run) if columns.run else one_run
    states = np.isfinite([table.columns[name] for name in columns.states]).any(axis=0)
    needed = {name: table.columns[name] for name in (columns.time, *columns.inputs)}
    needed[", ".join(columns.states)] = np.where(states, 0, np.nan)
    needed[columns.run or ""] = np.where(labels.codes < 0, np.nan, 0)
    rows, notes = usable_rows(table, needed, positions(table, "leave_out", leave_out), MIN_TIMES)
    rows = rows[np.argsort(in_use(labels, rows).codes, kind="stable")]
    return rows, in_use(labels, rows), notes
