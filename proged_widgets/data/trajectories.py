"""A table ready for discovering differential equations: states measured at times that advance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from proged_widgets.data.collections.examples import SERIES, example_table
from proged_widgets.data.error_bars import error_bars
from proged_widgets.data.frames import as_table
from proged_widgets.data.labelling import column_units, written_units
from proged_widgets.data.limits import check_magnitudes
from proged_widgets.data.measurements import Front, Measurements, forwarded
from proged_widgets.data.reading.files import name_of_file, read_table
from proged_widgets.data.table import Numbers, Table, counted, listing
from proged_widgets.data.trajectory_roles import Columns, assign_columns, sigma_by_state
from proged_widgets.errors import InputError

# These are choices, not tuned.
MAGNITUDE = 1e50  # the largest size of a value, so that its powers and rates do not overflow
MIN_TIMES = 6  # at which each state is measured in each run
_SHARE_UNSORTED = 0.3  # of steps back in time, above which rows are unsorted rather than mistyped
_JUMPY = 1.1  # An input is not smooth if its steps spread this many times as widely as its values.


class Trajectories(Front):
    """The times `t`, states `X` and known inputs `U` of a DataFrame or a mapping of columns.

    `states` are by default all measured columns but the `inputs`, which drive the system and may
    include the time. `run` names a column that marks runs of one system. `sigma` maps states to
    their error bars, each a column's name, one number or one for each row. What is not named is
    inferred, and `roles` has the outcome; `run=False` and `sigma=False` say that there is none.
    A state's blank cell is a gap, and NaN in `X`. The other arguments are as in `Dataset`.
    """

    internal: SeriesData
    time: str = forwarded("time")
    states: tuple[str, ...] = forwarded("states")
    run: str | None = forwarded("run")
    t: np.ndarray = forwarded("t")
    U: np.ndarray = forwarded("U")

    def __init__(
        self,
        table: object,
        time: str = "t",
        states: Sequence[str] | None = None,
        inputs: Sequence[str] = (),
        run: str | bool | None = None,
        *,
        sigma: object = None,
        leave_out: Sequence[int] = (),
        name: str = "table",
        dates: str | None = None,
        units: object = None,
    ) -> None:
        table = as_table(table, dates=dates)
        roles = assign_columns(table, time, states, inputs, run, sigma)
        self.internal = SeriesData(self, name, table, roles, sigma, leave_out, units)

    @staticmethod
    def read(
        source: object,
        time: str = "t",
        states: Sequence[str] | None = None,
        inputs: Sequence[str] = (),
        run: str | bool | None = None,
        *,
        sigma: object = None,
        leave_out: Sequence[int] = (),
        units: object = None,
        **options: object,
    ) -> Trajectories:
        """The trajectories in a file or in pasted text, with the options of `Dataset.read`."""
        return Trajectories(
            read_table(source, **options),
            time,
            states,
            inputs,
            run,
            sigma=sigma,
            leave_out=leave_out,
            name=name_of_file(source),
            units=units,
        )

    @staticmethod
    def example(
        name: str = "lynx-hare", *, units: bool = False, student: str | None = None
    ) -> Trajectories:
        """A built-in example. Its first note says where the figures come from.

        With the name of a `student`, a simulated example has that student's own constants and
        noise. The same name always gives the same data.
        """
        table = example_table(name, SERIES, student)
        example = SERIES[name]
        time = next(iter(table.columns))
        known = units and example.units
        return Trajectories(table, time, inputs=example.inputs, name=name, units=known)


class SeriesData(Measurements[Trajectories]):
    """The internal side of `Trajectories`. The rows in use are sorted by run.

    Beside the public members, `runs` has the run of each row, and `spans` the rows of each run.
    `clocks` says how the numbers stand for times, in the columns that held times.
    """

    def __init__(
        self,
        front: Trajectories,
        name: str,
        table: Table,
        roles: Columns,
        sigma: object,
        leave_out: object,
        units: object,
    ) -> None:
        super().__init__(front, name, roles.of)
        self.time, self.states, self.inputs, self.run = time, states, inputs, run = roles[:4]
        values = np.array([table.columns[state] for state in states])
        values[np.isinf(values)] = np.nan
        needed = {name: table.columns[name] for name in (time, *inputs)}
        needed[", ".join(states)] = np.fmax.reduce(values)  # It is NaN only if every state is.
        labels, row_notes = self.choose_rows(table, needed, run, leave_out, MIN_TIMES)
        self.rows = rows = self.rows[labels.of_rows(self.rows).codes.argsort(kind="stable")]
        self.runs = codes, names = labels.of_rows(rows)
        ends = np.bincount(codes).cumsum().tolist()
        self.spans = [*map(slice, [0, *ends], ends)]
        self.t = needed[time][rows]
        self.X = values.take(rows, axis=1).T
        self.U = np.array([needed[name][rows] for name in inputs]).reshape(-1, len(rows)).T
        used = list(dict.fromkeys([time, *states, *inputs]))
        self.clocks = {name: clock for name, clock in table.clocks.items() if name in used}
        self._check_times(table)
        self._check_states()

        notes = [*table.notes, *roles.notes]
        if run:
            runs = counted(len(names), "run")
            notes.append(f"“{run}” marks {runs} of one system ({listing(names, most=5)}).")
        for name, signal in zip(inputs, self.U.T, strict=True):
            check_magnitudes({name: signal}, MAGNITUDE)
            if name != time:
                how = "keep its value until the next row" if is_held(signal) else "vary smoothly"
                notes.append(f"The input “{name}” is taken to {how}.")
        is_measured = dict(zip(states, np.isfinite(self.X.T), strict=True))
        notes += [
            f"“{state}” has no number in {counted(gaps, 'row')}, where the other states are used."
            for state in states
            if (gaps := np.sum(~is_measured[state]))
        ]
        said = written_units(table, units)
        given = sigma_by_state(table, sigma, states)
        bars = np.full(self.X.shape, np.nan)
        for at, (state, known) in enumerate(is_measured.items()):
            if (column := roles.bars.get(state)) or state in given:
                own = error_bars(table, state, rows[known], column, given.get(state), said, notes)
                bars[known, at] = own  # NumPy stores None as NaN.
        self.sigma = bars if np.isfinite(bars).any() else None
        self.units = column_units(used, said, notes)
        self.notes = (*notes, *row_notes)

    def all_columns(self) -> Numbers:
        """The labels of any runs, the time, the states and the inputs."""
        labels = {self.run: self.runs.texts()} if self.run else {}
        names = (self.time, *self.states, *self.inputs)
        return labels | dict(zip(names, (self.t, *self.X.T, *self.U.T), strict=True))

    def described(self) -> tuple[str, Mapping[str, object]]:
        """Words such as "x, y over t", and the text of each known unit."""
        driven = f", driven by {', '.join(self.inputs)}" if self.inputs else ""
        return f"{', '.join(self.states)} over {self.time}{driven}", self.units

    @property
    def bars_by_state(self) -> Numbers:
        """The error bars of each state that has any, as the argument `sigma` would give them."""
        each = () if self.sigma is None else zip(self.states, self.sigma.T, strict=True)
        return {state: bars for state, bars in each if np.isfinite(bars).any()}

    def columns(self, order: int) -> tuple[str, ...]:
        """The names that a rate can depend on, in equations of this `order`.

        They are the states, for the second order also their velocities such as x', and the inputs.
        """
        velocities = [f"{name}'" for name in self.states if order == 2]
        if taken := [name for name in velocities if name in (*self.states, *self.inputs)]:
            raise InputError(f"“{taken[0]}” is a column, and would name a velocity. Leave it out.")
        return (*self.states, *velocities, *self.inputs)

    def with_time(self) -> Trajectories:
        """The trajectories with the time among the inputs."""
        if self.time in self.inputs:
            return self.front
        return self.changed(inputs=(*self.inputs, self.time), U=np.column_stack([self.U, self.t]))

    def moment(self, row: int) -> str:
        """The time and the run of a row in use, in words."""
        name = "" if self.time in self.clocks else f"{self.time} = "
        return name + self._time_text(row) + self._in_run(row)

    def _time_text(self, row: int) -> str:
        """The time of a row in use, as a date or a time of day if the table had one."""
        clock = self.clocks.get(self.time)
        return clock.label(self.t[row]) if clock else f"{self.t[row]:.12g}"

    def _in_run(self, row: int) -> str:
        """Words that name the run of a row in use, or "" if no column marks runs."""
        return f" in the run “{self.runs.names[self.runs.codes[row]]}”" if self.run else ""

    def _check_times(self, table: Table) -> None:
        """Refuse a time that does not advance from row to row of a run."""
        check_magnitudes({self.time: self.t}, MAGNITUDE)
        steps = np.where(np.diff(self.runs.codes), 1, np.diff(self.t))
        if (steps > 0).all():
            return
        at = int(np.argmax(steps <= 0))
        before, after = (
            f"{self._time_text(row)} ({table.row_word} {table.labels[self.rows[row]]})"
            for row in (at, at + 1)
        )
        place = self._in_run(at)
        if steps[at] == 0:
            raise InputError(
                f"The time “{self.time}” repeats{place}: {before} and {after}. Average repeated "
                "measurements, write the time with more digits, or name a column that marks runs."
            )
        remedy = "Mend that time. If a new run begins there, name the run."
        if (steps < 0).mean() > _SHARE_UNSORTED:
            remedy = "Sort the rows by time."
        raise InputError(
            f"The time “{self.time}” runs backwards{place}, from {before} to {after}. {remedy}"
        )

    def _check_states(self) -> None:
        """Refuse a state that has too few values in some run, or that never changes."""
        for state, values in zip(self.states, self.X.T, strict=True):
            is_known = np.isfinite(values)
            changes = False
            for span in self.spans:
                known = values[span][is_known[span]]
                if (count := len(known)) < MIN_TIMES:
                    raise InputError(
                        f"“{state}” has {counted(count, 'row')}{self._in_run(span.start)}, "
                        f"too few to tell how it changes. Give at least {MIN_TIMES}."
                    )
                changes |= known.min() < known.max()
            check_magnitudes({state: values[is_known]}, MAGNITUDE)
            if not changes:
                raise InputError(
                    f"The state “{state}” never changes with time. Make it an input, or name the "
                    "states without it."
                )


def is_held(values: np.ndarray) -> bool:
    """Whether an input keeps its value until the next row, instead of varying smoothly.

    That is assumed if most rows repeat the value before them, or if the values jump too much for a
    smooth curve.
    """
    x = values / np.abs(values).max(initial=1e-300)
    return bool((np.diff(x) == 0).mean() > 0.5 or np.diff(x).std() > _JUMPY * x.std())
