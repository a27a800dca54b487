"""A panel's data: what the user gave, the table read from it, and the Dataset chosen from that."""

from __future__ import annotations

import math
import os
from collections.abc import Container, Mapping
from contextlib import suppress
from datetime import timedelta, timezone
from difflib import get_close_matches
from typing import Any, NamedTuple

import pandas as pd
import traitlets as t
from IPython import get_ipython

from proged_widgets.data.collections.examples import EXAMPLES, SERIES, Example, example_table
from proged_widgets.data.collections.problems import FEYNMAN, Problem
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.frames import as_table
from proged_widgets.data.labelling import UnitLabels, written_units
from proged_widgets.data.limits import MAX_RUNS, MIN_ROWS
from proged_widgets.data.reading.files import is_pasted, read_table
from proged_widgets.data.reading.moments import DATE
from proged_widgets.data.reading.times import Clock
from proged_widgets.data.roles import Roles, assign_roles
from proged_widgets.data.stacking import arranged, side_by_side
from proged_widgets.data.table import GROUP, UNUSED, Table, labels_of
from proged_widgets.data.trajectories import Trajectories
from proged_widgets.data.trajectory_roles import RUN, Columns, assign_columns
from proged_widgets.errors import InputError
from proged_widgets.widgets.history import Work
from proged_widgets.widgets.record.code import literal

_MOST_CELLS_IN_CODE = 300  # a choice, not tuned
_BUILT_IN: dict[str, Example | Problem] = {**EXAMPLES, **SERIES, **FEYNMAN}
_ROLE_CHOICES = ("target", "inputs", "sigma", "group", "input_sigma")
# The settings that choose from a table that was read
_CHOICES = (*_ROLE_CHOICES, "leave_out", "keep", "keep_copies", "units")
# The settings that make the table
_SOURCES = ("data", "reading", "stack", "rows", "noise", "data_seed")
# The attributes that are made from all those settings
_MADE = ("table", "_as_read", "dataset", "_refusal", "_columns", "_was_series")


class Uploaded(NamedTuple):
    """A file from the user's computer."""

    name: str
    content: bytes


def is_own(data: object) -> bool:
    """Whether the user brought these data, and did not name an example or a Feynman problem."""
    return not is_in(data, _BUILT_IN)


def is_file(data: object) -> bool:
    """Whether the data are text to be read: a path, an upload or pasted cells."""
    is_table = isinstance(data, Dataset | Trajectories | Mapping | pd.DataFrame | list)
    return is_own(data) and not is_table


def is_in(data: object, names: Container[str]) -> bool:
    """Whether the data, which may be a table or of any other type, are one of these names."""
    return isinstance(data, str) and data in names


def name_of(data: object) -> str:
    """A short name for the data, to show to the user."""
    if isinstance(data, Dataset | Trajectories | Uploaded):
        return data.name
    if is_pasted(data):
        return "pasted cells"
    return os.path.basename(data) if isinstance(data, str | os.PathLike) else "table"


class DataSource(t.HasTraits):
    """The settings that choose a panel's data. While they are refused, `dataset` is None."""

    data = t.Any(
        "planets", help="An example, a Feynman id, a path, pasted text, a table or a Dataset."
    )
    target = t.Any(None, help="The column to explain; None for the last.")
    inputs = t.Any(None, help="The columns to use; None for the others.")
    sigma = t.Any(None, help="Error bars: a column, a number or a list.")
    input_sigma = t.Any(None, help="The error bars of inputs, by input.")
    group = t.Any(None, help="The column that marks runs; False for none.")
    leave_out = t.Any((), help="The positions of rows not to use.")
    keep = t.Any((), help="The positions of rows that are not outliers.")
    keep_copies = t.Any(None, help="True to use rows that repeat others exactly.")
    units = t.Any(None, help="By column; True for built-in data's own.")
    reading = t.Dict(help="Options for reading a file, such as decimal.")
    stack = t.Any(None, help="Columns of replicates to stack as runs; True for all.")
    rows = t.Int(1000, help="The rows simulated for a Feynman problem.")
    noise = t.Float(0.0, help="Their noise, as a share of the target's RMS.")
    data_seed = t.Int(0, help="Fixes their random numbers.")
    dataset = t.Any(None, read_only=True, help="What Start searches.")
    changes = t.Int()  # goes up at each attempt to make the dataset, even one that fails
    choice_names: tuple[str, ...] = _CHOICES
    table: Table | None = None  # after any stacking
    _as_read: Table | None = None
    _columns: tuple[str, ...] = ()  # the names in the last table that could be read
    _was_series = False  # whether the last dataset was made for differential equations
    _is_busy = False  # while it changes several of its own settings as one

    def begin(self) -> None:
        """Read the data, and do so again whenever a setting changes."""
        self.load(reread=True)
        self.observe(self._take_change, [*_SOURCES, *self.choice_names])

    @property
    def order(self) -> int:
        """The order of the differential equations that are wanted, or 0 for a formula."""
        return 0

    @property
    def has_choices(self) -> bool:
        """Whether the user has chosen any role, unit or row."""
        return not self._are_unset(*{*self.choice_names} - {"ode_order"}, "stack")

    @property
    def can_stack(self) -> bool:
        """Whether the user's own table seems to have replicates side by side."""
        is_table = is_own(self.data) and not isinstance(self.data, Dataset | Trajectories)
        return bool(is_table and self._as_read and side_by_side(self._as_read))

    def usable_dataset(self) -> Any:
        """The `dataset`. If there is none, this raises the error that says why."""
        if self.dataset is None:
            raise InputError(self._refusal)
        return self.dataset

    def load(self, reread: bool) -> None:
        """Make the `dataset` from the table, which is first read again if `reread` is true."""
        dataset = None
        self._refusal = "These data could not be read. Choose others."
        try:
            self.table = None
            if reread or self._as_read is None:
                self._as_read = None
                self._as_read = self._read_table()
                self._columns = tuple(self._as_read.shown)
            self.table = arranged(self._as_read, self.stack, *self._named_columns())
            dataset = self._chosen_dataset()
        except InputError as refusal:
            self._refusal = str(refusal)
            raise
        finally:
            self.set_trait("dataset", dataset)
            self.changes += 1

    def _named_columns(self) -> list[object]:
        """The settings that may name columns. The first names the target or the states."""
        return [getattr(self, name) for name in _ROLE_CHOICES]

    def roles(self, table: Table) -> Roles | Columns:
        """Each column's role as the settings give it. If they are refused, the usual roles."""
        for choices in (map(self._choices().get, _ROLE_CHOICES), ()):
            with suppress(InputError):
                return assign_roles(table, *choices)
        return Roles(of=dict.fromkeys(table.shown, UNUSED))

    def written_units(self) -> UnitLabels:
        """Each numeric column's unit, as the table's header and the setting `units` give it."""
        try:
            return written_units(self.table, self._given_units()) if self.table else {}
        except InputError:
            return {}

    def give_unit(self, name: str, text: str) -> None:
        """Set the unit of one column. An empty text means that it is not known."""
        given = self.units or {}
        if isinstance(given, bool):
            given = {column: label.text for column, label in self.written_units().items()}
        self.units = {**given, name: text.strip() or None}

    def choose(self, choices: Mapping[str, object], reread: bool = False) -> None:
        """Change several settings as one, and then `load` the dataset again."""
        self._set_quietly(choices)
        self.load(reread)

    def work(self) -> Work:
        """The settings and all that was made from them, for Undo to bring back without reading."""
        return {name: getattr(self, name) for name in (*_SOURCES, *self.choice_names, *_MADE)}

    def restore(self, work: Work) -> None:
        """Bring back what `work` gave."""
        if any(value is not getattr(self, name) for name, value in work.items()):
            self._set_quietly({name: work[name] for name in work if name != "dataset"})
            self.set_trait("dataset", work["dataset"])
            self.changes += 1

    def _set_quietly(self, values: Mapping[str, object]) -> None:
        """Set these attributes, without resetting others and without making the dataset again."""
        self._is_busy = True
        try:
            for name, value in values.items():
                setattr(self, name, value)
        finally:
            self._is_busy = False

    def as_columns(self) -> dict[str, object]:
        """The settings that give the same dataset from plain lists, one for each column in use."""
        assert self.table
        choices = self._choices() if isinstance(self.data, Dataset) else {}
        columns = _columns_in_use(self.table, self.roles(self.table))
        units = {name: one.text for name, one in self.written_units().items() if name in columns}
        choices |= {"data": columns, "stack": None}
        return choices | {"units": units if any(units.values()) else None}

    def toggle_row(self, row: int, is_outlier: bool) -> None:
        """Bring back a row of the table if it is left out or an outlier, and else leave it out."""
        left_out = set(self.leave_out)
        comes_back = row in left_out or is_outlier
        if len(self.usable_dataset()) <= MIN_ROWS and not comes_back:
            raise InputError(
                f"A search needs at least {MIN_ROWS} rows. Bring another row back first."
            )
        left_out = left_out - {row} if comes_back else {*left_out, row}
        kept = {*self.keep, row} if is_outlier else {*self.keep} - {row}
        self.choose({"leave_out": tuple(sorted(left_out)), "keep": tuple(sorted(kept))})

    def data_as_code(self) -> str:
        """The data as Python: its name or path, its variable in the notebook, or its figures."""
        data = self.data
        if isinstance(data, str | os.PathLike):
            return literal(data)
        variables = getattr(get_ipython(), "user_ns", {})
        if names := [name for name, value in variables.items() if value is data and name[0] != "_"]:
            return names[0]
        if self.table and self.dataset and self.dataset.X.size <= _MOST_CELLS_IN_CODE:
            if isinstance(data, Dataset | Trajectories):
                return _dataset_code(data)
            if self.stack and self._as_read:
                return literal(_as_lists(self._as_read, self._as_read.columns, ()))
            return literal(_columns_in_use(self.table, self.roles(self.table)))
        return repr(data.name) if isinstance(data, Uploaded) else "table"

    def _take_change(self, change: t.Bunch) -> None:
        """React to a changed setting: reset those that depend on it, and make the dataset again."""
        if not self._is_busy:
            self._is_busy = True
            if change.name != "reading" or self._has_other_columns():
                self._forget(change.name, change.new)
            elif change.old.get("sheet") != change.new.get("sheet"):  # It has other rows.
                self.leave_out = self.keep = ()
            self._is_busy = False
            self.load(reread=change.name not in ("stack", *self.choice_names))

    def _has_other_columns(self) -> bool:
        """Whether the settings give a table with other columns, so that the user's choices of roles
        and units lose their meaning. Without any such choice, the table is not read for this.
        """
        try:
            return self.has_choices and tuple(self._read_table().shown) != self._columns
        except InputError:  # The choices wait for a way of reading that works.
            return False

    def _forget(self, name: str, value: object) -> None:
        """Reset the choices that lose their meaning now that the named setting has this value."""
        if name == "data":
            self.reading = {}
        if name in ("data", "reading"):
            self.stack = None
        if name in ("data", "reading", "stack"):
            self.target = self.inputs = self.sigma = self.group = self.units = None
            self.input_sigma = self.keep_copies = None
        if name not in self.choice_names:
            self.leave_out = self.keep = ()
        if name in ("target", "sigma", "group") and isinstance(value, str):
            for other in {"target", "sigma", "group"} - {name}:
                if isinstance(held := getattr(self, other), str) and held == value:
                    setattr(self, other, None)
            if self.dataset is None or value in self.dataset.inputs:
                self.inputs = None

    def _are_unset(self, *names: str) -> bool:
        """Whether all of these settings are None or (), and so leave their choice to inference."""
        values = (getattr(self, name) for name in names)
        return all(one is None or isinstance(one, tuple) and not one for one in values)

    def _chosen_dataset(self) -> Dataset | Trajectories:
        """A Dataset made of the table with the user's choices of columns and rows.

        A Dataset that the user gave is returned itself, if it omits no rows and no choice is set.
        """
        given = self.data
        is_whole = isinstance(given, Dataset) and given.rows[-1] < len(given)
        if is_whole and not len(given.internal.left_out) and self._are_unset(*_CHOICES):
            return given
        return Dataset(self.table, **self._choices(), name=name_of(given))

    def _choices(self) -> dict[str, Any]:
        """The arguments for a Dataset. One that the user gave fills in those that are None."""
        choices = {name: getattr(self, name) for name in _CHOICES}
        if isinstance(given := self.data, Dataset):
            named = [value for value in choices.values() if isinstance(value, str)]
            free = [name for name in (*given.inputs, given.target) if name not in named]
            has_bars = self.target in (None, given.target) and given.sigma is not None
            usual = {
                "target": free.pop() if self.target is None and free else None,
                "inputs": free,
                "group": None if given.group in named else given.group,
                "sigma": given.sigma if has_bars else False,
                "input_sigma": {
                    name: bars
                    for name, bars in given.input_sigma.items()
                    if name in (self.inputs or free)
                },
                "keep_copies": True,
            }
            choices |= {name: value for name, value in usual.items() if choices[name] is None}
            choices["keep"] = [*self.keep, *given.internal.kept]
        return choices | {"units": self._given_units()}

    def _given_units(self) -> Mapping[str, str] | None:
        """The setting `units`, with True replaced by the units that built-in data come with."""
        if self.units is not True:
            return self.units
        return None if is_own(self.data) else _BUILT_IN[self.data].units

    def _read_table(self) -> Table:
        """The table that the setting `data` holds or names."""
        data = self.data
        if is_file(data):
            return _read_file(data, self.reading)
        if isinstance(data, Dataset | Trajectories):
            table = as_table(frame := data.to_frame(), dict.fromkeys(map(str, frame)))
            group = data.run if isinstance(data, Trajectories) else data.group
            clocks = {name: clock for name, clock in data.internal.clocks.items() if name != group}
            units = {name: data.units.get(name, "?") for name in table.columns}
            if isinstance(data, Trajectories) and data.run:  # Runs may outnumber a table's labels.
                table.texts[data.run] = data.internal.runs
            return table._replace(notes=data.notes, clocks=clocks, units=units)
        if is_own(data):
            return as_table(data, dates=self.reading.get("dates"))
        if problem := FEYNMAN.get(data):
            simulated = Dataset.feynman(data, self.rows, self.noise, self.data_seed)
            law = f"Simulated from {problem.target} = {problem.formula}."
            return as_table(simulated.to_frame())._replace(notes=(law,))
        return example_table(data)


class SeriesSource(DataSource):
    """A data source whose table may also be read as Trajectories, for differential equations.

    Then `inputs` drive the system, `group` marks its runs, and `sigma` is given for each state.
    """

    ode_order = t.Enum(
        (0, 1, 2), None, allow_none=True, help="0 for a formula, 1 for rates, 2 for accelerations."
    )
    time = t.Any(None, help="The column of times, for trajectories.")
    states = t.Any(None, help="Their states; None for the others.")
    choice_names = ("ode_order", "time", "states", *_CHOICES)

    @property
    def order(self) -> int:
        """The setting `ode_order` or, where that is None, the order that the data call for."""
        if self.ode_order is not None:
            return self.ode_order
        if is_in(self.data, SERIES):
            return SERIES[self.data].order
        is_named = self.time is not None or self.states is not None
        return 1 if is_named or isinstance(self.data, Trajectories) else 0

    def _named_columns(self) -> list[object]:
        named = super()._named_columns()
        return [self.states, self.time, *named] if self.order else named

    def roles(self, table: Table) -> Roles | Columns:
        if not self.order:
            return super().roles(table)
        first_column = {"time": next(iter(table.columns), None)}
        for choices in (self._series_choices(), {}, first_column):
            with suppress(InputError):
                return assign_columns(table, **choices, is_checked=False)
        return Columns("", (), (), (), {}, dict.fromkeys(table.shown, UNUSED), [])

    def _forget(self, name: str, value: object) -> None:
        if name == "data":
            self.ode_order = None
        is_switch = name == "ode_order" and bool(self.order) != self._was_series
        if name == "stack":  # Keep looking for rates, although `time` and `states` are reset.
            self.ode_order = self.order or self.ode_order
        if is_switch or name in ("data", "reading", "stack"):
            self.time = self.states = self.target = self.inputs = self.sigma = None
        if is_switch and isinstance(self.group, list):  # A formula has only one group.
            self.group = None
        if not (self.order and name in self.choice_names):
            super()._forget(name, value)

    def _chosen_dataset(self) -> Dataset | Trajectories:
        self._was_series = bool(self.order)
        if not self.order:
            return super()._chosen_dataset()
        if isinstance(self.data, Trajectories) and self._are_unset("time", "states", *_CHOICES):
            return self.data
        if self.target is not None:
            raise InputError("Differential equations have states, and no target. Set states.")
        return Trajectories(
            self.table,
            **self._series_choices(),
            leave_out=self.leave_out,
            units=self._given_units(),
            name=name_of(self.data),
        )

    def _series_choices(self) -> dict[str, Any]:
        """The columns for Trajectories. An example or given Trajectories fill in what is None."""
        given = self.data
        usual: dict[str, object] = {}
        if is_in(given, SERIES):
            usual["inputs"] = [n for n in SERIES[given].inputs if n not in (self.states or ())]
        elif isinstance(given, Trajectories):
            usual = _arguments_of(given) | {"run": given.run or False}
            bars = given.internal.bars_by_state
            usual["sigma"] = {name: bars[name] for name in bars if name in (self.states or bars)}
        own = {"time": self.time, "states": self.states, "inputs": self.inputs}
        own |= {"run": self.group, "sigma": self.sigma}
        return usual | {name: value for name, value in own.items() if value is not None}


def _read_file(data: Any, options: dict[str, Any]) -> Table:
    """The table in a file, an upload or pasted text, read with these options."""
    is_no_file = isinstance(data, str) and not is_pasted(data) and not os.path.exists(data)
    if is_no_file and (near := get_close_matches(data, _BUILT_IN)):
        raise InputError(
            f"There is no file, example or Feynman problem {data!r}. "
            f"Check the path, or choose a built-in one: {', '.join(near)}."
        )
    return read_table(data.content if isinstance(data, Uploaded) else data, **options)


def _arguments_of(data: Dataset | Trajectories) -> dict[str, object]:
    """The arguments that chose these data from their table, apart from the units."""
    if isinstance(data, Trajectories):
        columns = {name: getattr(data, name) for name in ("time", "states", "inputs", "run")}
        return columns | {"sigma": data.internal.bars_by_state or None}
    roles = {name: getattr(data, name) for name in _ROLE_CHOICES}
    has_copies = data.to_frame().duplicated().any()
    return roles | {
        "input_sigma": data.input_sigma or None,
        "keep": [*data.internal.kept] or None,
        "keep_copies": True if has_copies else None,
    }


def _dataset_code(data: Dataset | Trajectories) -> str:
    """The Python call that makes this Dataset, or these Trajectories, again."""
    arguments = _arguments_of(data) | {"units": dict(data.units) or None}
    named = (f"{name}={literal(one)}" for name, one in arguments.items() if one is not None)
    columns = literal(_with_dates(data.internal.all_columns(), data.internal.clocks))
    return f"pw.{type(data).__name__}({columns}, {', '.join(named)})"


def _with_dates(columns: Mapping[str, Any], clocks: Mapping[str, Clock]) -> dict[str, Any]:
    """The columns, with ISO text in place of each number that stands for a date."""
    dated = dict(columns)
    for name, clock in clocks.items():
        if clock.kind == DATE and name in columns:
            zone = "" if clock.zone is None else format(timezone(timedelta(seconds=clock.zone)))
            dated[name] = [
                f"{pd.Timestamp(clock.label(cell))}{zone}" if isinstance(cell, float) else cell
                for cell in columns[name]
            ]
    return dated


def _columns_in_use(table: Table, roles: Roles | Columns) -> dict[str, list]:
    """The columns in use as lists, by name. They have every row, as `leave_out` counts them all."""
    markers = [name for name, role in roles.of.items() if role in (GROUP, RUN)]
    return _as_lists(table, roles.in_use, markers)


def _as_lists(table: Table, names: Container[str], markers: Container[str]) -> dict[str, list]:
    """The named columns as lists: of labels if they are `markers` of runs, and else of numbers or
    dates."""
    columns: dict[str, list] = {}
    for name in (name for name in table.shown if name in names):
        if name in markers:
            codes, labels = labels_of(table, name, MAX_RUNS)
            columns[name] = [(*labels, None)[code] for code in codes]
        else:
            columns[name] = [v if math.isfinite(v) else None for v in table.columns[name]]
    return _with_dates(columns, table.clocks)
