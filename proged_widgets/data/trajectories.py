"""A table ready for discovering differential equations: states measured over time, in runs."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from proged_widgets.data.collections.examples import SERIES, example_table
from proged_widgets.data.error_bars import error_bars
from proged_widgets.data.frames import as_table
from proged_widgets.data.labelling import column_units, written_units
from proged_widgets.data.limits import MAX_RUNS, check_magnitudes
from proged_widgets.data.measurements import Front, Measurements, forwarded
from proged_widgets.data.reading.files import name_of_file, read_table
from proged_widgets.data.stacking import arranged
from proged_widgets.data.table import (
    Labels,
    Notes,
    Numbers,
    Table,
    counted,
    free_name,
    labels_of,
    listing,
    quoted,
)
from proged_widgets.data.trajectory_roles import (
    FEWEST_TIMES,
    MOST,
    Columns,
    assign_columns,
    forward,
    restarts,
    sigma_by_state,
)
from proged_widgets.errors import InputError

# These are choices, not tuned.
MAGNITUDE = 1e50  # the largest size of a value, so that its powers and rates do not overflow
MIN_TIMES = 6  # A state needs this many values in all, and in each run unless all runs are shorter.
_JUMPY = 1.1  # An input is not smooth if its steps spread this many times as widely as its values.
_QUANTITY = re.compile(r"(?i)name|variable|quantity|parameter|species|compound|analyte")


class Trajectories(Front):
    """The times `t`, states `X` and known inputs `U` of a DataFrame or a mapping of columns.

    `states` are by default all measured columns but the `inputs`, which drive the system and may
    include the time. `run` names the column, or the columns, that mark runs of one system. A run
    also begins wherever the time restarts, and with each of a list of DataFrames. Rows of a run
    that have the same time are replicates. `sigma` maps states to their error bars, each a column's
    name, one number or one for each row. What is not named is inferred, and `roles` has the
    outcome; `run=False` says that there is one run, and `sigma=False` that there are no bars.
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
        run: str | Sequence[str] | bool | None = None,
        *,
        sigma: object = None,
        leave_out: Sequence[int] = (),
        name: str = "table",
        dates: str | None = None,
        units: object = None,
        stack: object = None,
    ) -> None:
        table = arranged(as_table(table, dates=dates), stack, states, time, inputs, run, sigma)
        roles = assign_columns(table, time, states, inputs, run, sigma)
        self.internal = SeriesData(self, name, table, roles, sigma, leave_out, units)

    @staticmethod
    def read(
        source: object,
        time: str = "t",
        states: Sequence[str] | None = None,
        inputs: Sequence[str] = (),
        run: str | Sequence[str] | bool | None = None,
        *,
        sigma: object = None,
        leave_out: Sequence[int] = (),
        units: object = None,
        stack: object = None,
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
            stack=stack,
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
    """The internal side of `Trajectories`. The rows in use are sorted by run and then by time.

    Beside the public members, `runs` has the run of each row, and `spans` the rows of each run.
    `is_new` is False for a replicate: a row with the same run and time as the row before it.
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
        self.time, self.states, self.inputs = time, states, inputs = roles[:3]
        values = np.array([table.columns[state] for state in states])
        values[np.isinf(values)] = np.nan
        needed = {name: table.columns[name] for name in (time, *inputs)}
        needed[", ".join(states)] = np.fmax.reduce(values)  # It is NaN only if every state is.
        markers = {name: labels_of(table, name, MAX_RUNS) for name in roles.markers}
        row_notes = self.choose_rows(table, needed, markers, leave_out, MIN_TIMES)
        used = list(dict.fromkeys([time, *states, *inputs]))
        self.clocks = {name: clock for name, clock in table.clocks.items() if name in used}
        notes = [*table.notes, *roles.notes]
        self._find_runs(table, markers, roles.is_one_run, notes)
        row_notes += self._leave_out_short_runs(table)
        rows = self.rows
        codes, names = self.runs
        ends = np.bincount(codes).cumsum().tolist()
        self.spans = [*map(slice, [0, *ends], ends)]
        self.t = needed[time][rows]
        self.X = values.take(rows, axis=1).T
        self.U = np.array([needed[name][rows] for name in inputs]).reshape(-1, len(rows)).T
        self.is_new = is_new_time(self.t, codes)
        self._check_states()

        runs = f"{counted(len(names), 'run')} of one system ({listing(names, most=5)})"
        if markers:
            notes.append(f"“{self.run}” marks {runs}.")
        if any(map(_QUANTITY.fullmatch, markers)):
            notes.append("If those are different quantities, give each a column of its own.")
        if repeats := np.sum(~self.is_new):
            notes.append(
                f"The time repeats in {counted(repeats, 'row')}. These are taken as replicates, "
                "and each counts. If the times were only rounded, write them with more digits."
            )
        for name, signal in zip(inputs, self.U.T, strict=True):
            check_magnitudes({name: signal}, MAGNITUDE)
            if name != time:
                how = "keep its value until the next row" if self.holds(signal) else "vary smoothly"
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

    def holds(self, signal: np.ndarray) -> bool:
        """Whether an input keeps its value until the next time. `signal` has it for each row."""
        return is_held(signal[self.is_new])

    def moment(self, row: int) -> str:
        """The time and the run of a row in use, in words."""
        name = "" if self.time in self.clocks else f"{self.time} = "
        return name + self._time_text(self.t[row]) + self._in_run(row)

    def _time_text(self, t: float) -> str:
        """A time as text: a date or a time of day if the table had one."""
        clock = self.clocks.get(self.time)
        return clock.label(t) if clock else f"{t:.12g}"

    def _in_run(self, row: int) -> str:
        """Words that name the run of a row in use, or "" if no column marks runs."""
        return f" in the run “{self.runs.names[self.runs.codes[row]]}”" if self.run else ""

    def _find_runs(
        self, table: Table, markers: Mapping[str, Labels], is_one_run: bool, notes: Notes
    ) -> None:
        """Set `run` and `runs`, and sort `rows`. What was assumed is added to `notes`.

        A run has one label in each column of `markers`, and ends where the time restarts.
        """
        t = pd.Series(table.columns[self.time][self.rows])
        check_magnitudes({self.time: t.to_numpy()}, MAGNITUDE)
        self.runs = Labels(np.zeros(len(t), int), ("",))
        for labels in markers.values():
            self.runs = self.runs.crossed(labels.of_rows(self.rows))
        self.run = ", ".join(markers) or None
        codes = self.runs.codes
        begins = restarts(t, codes)
        self._check_restarts(table, t, begins, is_one_run)
        if (forward(t, codes) != t).any():
            notes.append("The rows are in reverse order, so they were sorted by time.")
        if begins.any():
            places = f"{table.row_word} {listing(table.labels[self.rows[begins]])}"
            notes.append(f"The time restarts on {places}. A new run begins there.")
            parts = begins.groupby(codes).cumsum().to_numpy()
            self.runs = self.runs.crossed(Labels(parts, (*map(str, range(1, parts.max() + 2)),)))
            self.run = f"{self.run}, part" if markers else "run"
        if len(self.runs.names) > MAX_RUNS:
            raise InputError(f"The table has over {MAX_RUNS:,} runs. Use a sample of them.")
        self.run = self.run and free_name(self.run, (self.time, *self.states, *self.inputs))
        self._take(np.lexsort((t, self.runs.codes)))

    def _take(self, places: np.ndarray) -> None:
        """Keep only these of the rows in use, in this order."""
        self.rows = self.rows[places]
        self.runs = self.runs.of_rows(places)

    def _check_restarts(
        self, table: Table, t: pd.Series, begins: pd.Series, is_one_run: bool
    ) -> None:
        """Refuse a step back in time that comes from a mistake, and not from a new run.

        It is a mistake (a slip) if the time would keep its direction once the row before the step,
        or the row after it, is removed.
        If the table `is_one_run`, every step back is refused.
        """
        onward = forward(t, self.runs.codes)
        by_run = onward.groupby(self.runs.codes)
        gain = np.fmax(by_run.diff(2), by_run.shift(-1) - by_run.shift())
        is_slip = (gain > 0) | (gain == 0) & (onward > by_run.transform("min"))
        is_wrong = begins & (is_slip | is_one_run)
        if not is_wrong.any():
            return
        at = int(is_wrong.argmax())
        previous = np.flatnonzero(self.runs.codes[:at] == self.runs.codes[at])[-1]
        before, after = (
            f"{self._time_text(t[row])} ({table.row_word} {table.labels[self.rows[row]]})"
            for row in (previous, at)
        )
        remedy = "Mend that time. If a new run begins there, name the run."
        if begins.mean() > 1 - MOST:
            remedy = "Sort the rows by time."
        elif not is_slip[at]:
            remedy = "If a new run begins there, name the run. For replicates, sort the rows."
        raise InputError(
            f"The time “{self.time}” runs backwards{self._in_run(at)}, from {before} to {after}. "
            f"{remedy}"
        )

    def _leave_out_short_runs(self, table: Table) -> Notes:
        """Take out the runs in which some state has too few values, and return a note on them.

        A state that has too few in the runs that are left is refused.
        """
        codes, names = self.runs
        t = table.columns[self.time][self.rows]
        times = pd.DataFrame(
            {n: np.where(np.isfinite(table.columns[n][self.rows]), t, np.nan) for n in self.states}
        ).groupby(codes)
        counts = times.count()  # by run and state
        fewest = counts.min(axis=1)
        is_long = (times.nunique().min(axis=1) >= FEWEST_TIMES) & (
            fewest >= min(MIN_TIMES, fewest.max())
        )
        if counts[is_long].sum().min() < MIN_TIMES:
            state = str(times.nunique().max().idxmin())
            where = " in its longest run" if self.run else ""
            raise InputError(
                f"“{state}” has {counted(counts[state].max(), 'row')}{where}, too few to tell how "
                f"it changes. Give at least {MIN_TIMES}, at {FEWEST_TIMES} or more different "
                f"times."
            )
        self._take(np.flatnonzero(is_long[codes]))
        short = [name for name, is_kept in zip(names, is_long, strict=True) if not is_kept]
        runs = counted(len(short), "run")
        return [f"Left out {runs} with too few values: {quoted(short)}."] if short else []

    def _check_states(self) -> None:
        """Refuse a state that never changes within a run. Only a state that the user named can be
        like that, since such a column is never inferred to be a state."""
        for state, values in zip(self.states, self.X.T, strict=True):
            check_magnitudes({state: values[np.isfinite(values)]}, MAGNITUDE)
            if pd.Series(values).groupby(self.runs.codes).nunique().max() == 1:
                raise InputError(
                    f"The state “{state}” never changes with time. Make it an input, or name the "
                    "states without it."
                )


def is_new_time(t: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """For each row, False if it is a replicate: it has the run and the time of the row before."""
    return (np.diff(t, prepend=np.nan) != 0) | (np.diff(runs, prepend=0) != 0)


def is_held(values: np.ndarray) -> bool:
    """Whether an input keeps its value until the next row, instead of varying smoothly.

    That is assumed if most rows repeat the value before them, or if the values jump too much for a
    smooth curve.
    """
    x = values / np.abs(values).max(initial=1e-300)
    return bool((np.diff(x) == 0).mean() > 0.5 or np.diff(x).std() > _JUMPY * x.std())
