"""A panel's data: what the user gave, the table read from it, and the Dataset chosen from that."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import Any, NamedTuple

import pandas as pd
import traitlets as t
from IPython import get_ipython

from proged_widgets.data.collections.examples import EXAMPLES, example_table, example_units
from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.frames import as_table
from proged_widgets.data.labelling import written_units
from proged_widgets.data.limits import MIN_ROWS
from proged_widgets.data.reading.files import OPTIONS, is_pasted, read_table
from proged_widgets.data.roles import Roles, assign_roles
from proged_widgets.data.series.examples import SERIES, series_table
from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.data.table import ROLES, UNUSED, Table
from proged_widgets.errors import InputError
from proged_widgets.widgets.panel import Panel
from proged_widgets.widgets.record.code import literal
from proged_widgets.widgets.searching.figures import columns_code, dataset_code

_MOST_CELLS_IN_CODE = 300
CHOICES = ("target", "inputs", "sigma", "group", "leave_out", "keep", "units")  # within a table


class Uploaded(NamedTuple):
    """A file from the user's computer."""

    name: str
    content: bytes


def kind_of(data: Any) -> str:
    """One of "example", "feynman", "dataset", "frame" and "file", which covers pasted text."""
    if isinstance(data, str) and data in (*EXAMPLES, *SERIES, *FEYNMAN):
        return "feynman" if data in FEYNMAN else "example"
    if isinstance(data, Dataset | Trajectories):
        return "dataset"
    return "frame" if isinstance(data, Mapping | pd.DataFrame) else "file"


def is_own(data: Any) -> bool:
    """Whether the user brought these data."""
    return kind_of(data) not in ("example", "feynman")


def name_of(data: Any) -> str:
    """What to call the data."""
    if isinstance(data, Dataset | Trajectories | Uploaded):
        return data.name
    if is_pasted(data):
        return "pasted cells"
    return os.path.basename(data) if isinstance(data, str | os.PathLike) else "table"


def _check_spelling(data: Any) -> None:
    """Refuse a name that is no file's, and is close to an example's or a Feynman problem's."""
    is_name = isinstance(data, str) and not is_pasted(data) and not os.path.exists(data)
    if is_name and (near := get_close_matches(data, [*EXAMPLES, *SERIES, *FEYNMAN])):
        raise InputError(
            f"There is no file, example or Feynman problem {data!r}. "
            f"Check the path, or choose a built-in one: {', '.join(near)}."
        )


def is_unset(choice: Any) -> bool:
    """Whether a setting leaves its choice to inference."""
    return choice is None or (isinstance(choice, tuple) and not choice)


def _built_in_units(data: Any) -> Mapping[str, str] | None:
    if is_own(data):
        return None
    if data in SERIES:
        return SERIES[data].units
    return example_units(data) if data in EXAMPLES else FEYNMAN[data].units


class DataPanel(Panel):
    """A panel on data. While its settings make no Dataset, `dataset` is None."""

    data: Any = t.Any(
        "planets", help="An example, a Feynman id, a path, pasted text, a table or a Dataset."
    ).tag(setting=True)
    target: Any = t.Any(None, help="The column to explain; None for the last.").tag(setting=True)
    inputs: Any = t.Any(None, help="The columns to use; None for the others.").tag(setting=True)
    sigma: Any = t.Any(None, help="Error bars: a column, a number or a list.").tag(setting=True)
    group: Any = t.Any(None, help="The column that marks runs; False for none.").tag(setting=True)
    leave_out: Any = t.Any((), help="The positions of rows not to use.").tag(setting=True)
    keep: Any = t.Any((), help="Those of rows that are no outliers.").tag(setting=True)
    units: Any = t.Any(None, help="By column; True for built-in data's own.").tag(setting=True)
    reading = t.Dict(help="Options for reading a file, such as decimal.").tag(setting=True)
    rows = t.Int(1000, help="The rows simulated for a Feynman problem.").tag(setting=True)
    noise = t.Float(0.0, help="Their noise, as a share of the target's RMS.").tag(setting=True)
    data_seed = t.Int(0, help="Fixes their random numbers.").tag(setting=True)
    dataset: Any = t.Any(None, read_only=True, help="What Start searches.")
    _data_changes = t.Int(0)  # for the views, which have a table to show even without a Dataset
    _choice_names: tuple[str, ...] = CHOICES
    _takes_series, _was_series = False, False

    def __init__(self, data: Any = None, **settings: Any) -> None:
        super().__init__(**settings, **({} if data is None else {"data": data}))
        self._table: Table | None = None
        self._refusal = ""
        self._resetting = False
        self._load_data(reread=True)
        sources = ["data", "reading", "rows", "noise", "data_seed"]
        self.observe(self._change_data, [*sources, *self._choice_names])

    @property
    def _ode_order(self) -> int:
        """That of the differential equations that are wanted; 0 for a formula."""
        return 0

    def _usable_dataset(self) -> Any:
        """The Dataset, or else the reason again why there is none."""
        if self.dataset is None:
            raise InputError(self._refusal)
        return self.dataset

    def _change_data(self, change: Any) -> None:
        if not self._resetting:
            self._resetting = True
            self._forget(change)
            self._resetting = False
            self._load_data(reread=change.name not in self._choice_names or self._table is None)

    def _forget(self, change: Any) -> None:
        """Drop the choices that a change leaves without meaning."""
        if change.name == "data":
            self.reading = {}
        if change.name in ("data", "reading"):
            self.target = self.inputs = self.sigma = self.group = self.units = None
        if change.name not in self._choice_names:
            self.leave_out = self.keep = ()
        if change.name in ("target", "sigma", "group") and isinstance(change.new, str):
            for other in {"target", "sigma", "group"} - {change.name}:
                if isinstance(held := getattr(self, other), str) and held == change.new:
                    setattr(self, other, None)
            if self.dataset is None or change.new in self.dataset.inputs:
                self.inputs = None

    def _load_data(self, reread: bool) -> None:
        dataset = None
        self._refusal = "These data could not be read. Choose others."
        try:
            if reread:
                self._table = None
                self._table = self._read_table()
            dataset = self._chosen_dataset()
        except InputError as refusal:
            self._refusal = str(refusal)
            raise
        finally:
            self.set_trait("dataset", dataset)
            self._data_changes += 1

    def _chosen_dataset(self) -> Dataset:
        given = self.data
        is_plain = all(is_unset(getattr(self, name)) for name in CHOICES)
        is_whole = isinstance(given, Dataset) and given.rows[-1] < len(given)
        if is_plain and is_whole and not len(given.internal.left_out):  # its rows are the table's
            return given
        return Dataset(self._table, **self._choices(), name=name_of(self.data))

    def _choices(self) -> dict[str, Any]:
        """The settings that choose from the table. A Dataset that was given fills in the rest."""
        choices = {name: getattr(self, name) for name in CHOICES}
        if isinstance(given := self.data, Dataset):
            named = [value for value in choices.values() if isinstance(value, str)]
            group = given.group if given.group not in named else None
            free = [name for name in (*given.inputs, given.target) if name not in named]
            target = free.pop() if self.target is None and free else None
            usual: dict[str, Any] = {
                "target": target,
                "inputs": free,
                "group": group,
                "sigma": False,
            }
            if self.target in (None, given.target) and given.sigma is not None:
                usual["sigma"] = given.sigma
            choices |= {name: value for name, value in usual.items() if choices[name] is None}
            choices["keep"] = [*self.keep, *given.internal.kept]
        if self.units is True:
            choices["units"] = _built_in_units(given)
        return choices

    def _written_units(self) -> dict[str, str | None]:
        """What the table and the settings say of each numeric column's unit."""
        with suppress(InputError):
            return written_units(self._table, self._choices()["units"]) if self._table else {}
        return {}

    def _give_unit(self, name: str, text: str) -> None:
        given = self._written_units() if isinstance(self.units, bool) else self.units or {}
        self.units = {**given, name: text.strip() or None}

    def _role_names(self) -> tuple[str, ...]:
        return ROLES

    def _roles(self) -> Roles:
        """The roles that the settings give or, if they are refused, the usual ones."""
        if (table := self._table) is None:
            return Roles()
        for choices in (list(self._choices().values())[:4], ()):
            with suppress(InputError):
                return assign_roles(table, *choices)
        return Roles(of=dict.fromkeys(table.shown, UNUSED))

    def _give_role(self, name: str, role: str) -> None:
        self._resetting = True
        for setting, value in self._roles().changed(name, role).items():
            setattr(self, setting, value)
        self._resetting = False
        self._load_data(reread=False)

    def _toggle_row(self, row: int, is_outlier: bool) -> None:
        """Bring back a row of the table if it is left out or set aside, and else leave it out."""
        left_out = set(self.leave_out)
        kept = set(self.keep)
        comes_back = row in left_out or is_outlier
        wanted = left_out - {row} if comes_back else left_out | {row}
        if len(self._usable_dataset()) <= MIN_ROWS and not comes_back:
            raise InputError(f"A search needs at least {MIN_ROWS} rows. Bring another back first.")
        self._resetting = True
        self.leave_out = tuple(sorted(wanted))
        self.keep = tuple(sorted(kept | {row} if is_outlier else kept - {row}))
        self._resetting = False
        self._load_data(reread=False)

    def _read_table(self) -> Table:
        data = self.data
        kind = kind_of(self.data)
        if kind == "example":
            return series_table(data) if data in SERIES else example_table(data)
        if kind == "feynman":
            simulated = Dataset.feynman(data, self.rows, self.noise, self.data_seed)
            law = f"Simulated from {FEYNMAN[data].target} = {FEYNMAN[data].formula}."
            return as_table(simulated.to_frame())._replace(notes=(law,))
        if kind == "dataset":
            table = as_table(frame := data.to_frame(), dict.fromkeys(frame))
            group = data.run if isinstance(data, Trajectories) else data.group
            clocks = {name: clock for name, clock in data.internal.clocks.items() if name != group}
            units = {name: data.units.get(name, "?") for name in table.columns}
            return table._replace(notes=data.notes, clocks=clocks, units=units)
        if kind == "frame":
            return as_table(data, dates=self.reading.get("dates"))
        if unknown := [name for name in self.reading if name not in OPTIONS]:
            choices = ", ".join(OPTIONS)
            raise InputError(f"reading has no option {unknown[0]!r}. Choose from: {choices}.")
        _check_spelling(data)
        return read_table(data.content if isinstance(data, Uploaded) else data, **self.reading)

    def _arguments(self) -> dict[str, str]:
        arguments = super()._arguments()
        if self.units is None:
            arguments.pop("units", None)  # the prior's, which the data's replace
        if "data" in arguments:
            arguments["data"] = self._data_code()
        return arguments

    def _data_code(self) -> str:
        """The data as code: its name or path, its variable in the notebook, or its figures."""
        data = self.data
        if isinstance(data, str | os.PathLike):
            return literal(data)
        variables = getattr(get_ipython(), "user_ns", {})
        if names := [name for name, value in variables.items() if value is data and name[0] != "_"]:
            return names[0]
        if self._table and self.dataset is not None and self.dataset.X.size <= _MOST_CELLS_IN_CODE:
            is_dataset = isinstance(data, Dataset | Trajectories)
            return dataset_code(data) if is_dataset else columns_code(self._table, self._roles())
        return repr(data.name) if isinstance(data, Uploaded) else "table"
