"""A panel's data: what the user gave, the table read from it, and the Dataset chosen from that."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import traitlets as t
from IPython import get_ipython

from proged_widgets.data.collections.examples import EXAMPLES, example_table
from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.limits import MIN_ROWS
from proged_widgets.data.reading.files import OPTIONS, is_pasted, read_table
from proged_widgets.data.table import Table, as_table
from proged_widgets.errors import InputError
from proged_widgets.widgets.panel import Panel

_MOST_CELLS_IN_CODE = 300
_CHOICES = ("target", "inputs", "sigma", "leave_out", "keep")  # within a table that has been read


class Uploaded(NamedTuple):
    """A file from the user's computer."""

    name: str
    content: bytes


def kind_of(data: Any) -> str:
    """One of "example", "feynman", "dataset", "frame" and "file", which covers pasted text."""
    if isinstance(data, str) and (data in EXAMPLES or data in FEYNMAN):
        return "example" if data in EXAMPLES else "feynman"
    if isinstance(data, Dataset):
        return "dataset"
    return "frame" if isinstance(data, Mapping | pd.DataFrame) else "file"


def is_own(data: Any) -> bool:
    """Whether the user brought these data."""
    return kind_of(data) not in ("example", "feynman")


def name_of(data: Any) -> str:
    """What to call the data."""
    if isinstance(data, Dataset | Uploaded):
        return data.name
    if is_pasted(data):
        return "pasted cells"
    return os.path.basename(data) if isinstance(data, str | os.PathLike) else "table"


def _check_spelling(data: Any) -> None:
    """Refuse a name that is no file's, and is close to an example's or a Feynman problem's."""
    is_name = isinstance(data, str) and not is_pasted(data) and not os.path.exists(data)
    if is_name and (near := get_close_matches(data, [*EXAMPLES, *FEYNMAN])):
        raise InputError(
            f"There is no file, example or Feynman problem {data!r}. "
            f"Check the path, or choose a built-in one: {', '.join(near)}."
        )


def _is_unset(choice: Any) -> bool:
    return choice is None or (isinstance(choice, tuple) and not choice)


class DataPanel(Panel):
    """A panel on data. While its settings make no Dataset, `dataset` is None."""

    data: Any = t.Any(
        "planets", help="An example, a Feynman id, a path, pasted text, a table or a Dataset."
    ).tag(setting=True)
    target: Any = t.Any(None, help="The column to explain; None for the last.").tag(setting=True)
    inputs: Any = t.Any(None, help="The columns to use; None for the others.").tag(setting=True)
    sigma: Any = t.Any(None, help="Error bars: a column, a number or a list.").tag(setting=True)
    leave_out: Any = t.Any((), help="The positions of rows not to use.").tag(setting=True)
    keep: Any = t.Any((), help="Those of rows that are no outliers.").tag(setting=True)
    reading = t.Dict(help="Options for reading a file, such as decimal.").tag(setting=True)
    rows = t.Int(1000, help="The rows simulated for a Feynman problem.").tag(setting=True)
    noise = t.Float(0.0, help="Their noise, as a share of the target's RMS.").tag(setting=True)
    data_seed = t.Int(0, help="Fixes their random numbers.").tag(setting=True)
    dataset = t.Instance(Dataset, allow_none=True, read_only=True, help="What Start searches.")
    _data_changes = t.Int(0)  # for the views, which have a table to show even without a Dataset

    def __init__(self, data: Any = None, **settings: Any) -> None:
        super().__init__(**settings, **({} if data is None else {"data": data}))
        self._table: Table | None = None
        self._refusal, self._resetting = "", False
        self._load_data(reread=True)
        self.observe(
            self._change_data, ["data", "reading", "rows", "noise", "data_seed", *_CHOICES]
        )

    def _usable_dataset(self) -> Dataset:
        """The Dataset, or else the reason again why there is none."""
        if self.dataset is None:
            raise InputError(self._refusal)
        return self.dataset

    def _change_data(self, change: Any) -> None:
        """Load the data again, forgetting the choices that the change leaves without meaning."""
        if self._resetting:
            return
        self._resetting = True
        if change.name == "data":
            self.reading = {}
        if change.name in ("data", "reading"):
            self.target = self.inputs = self.sigma = None
        if change.name not in _CHOICES:
            self.leave_out = self.keep = ()
        if change.name == "target" and isinstance(self.sigma, str) and change.new == self.sigma:
            self.sigma = None
        if change.name == "sigma" and isinstance(change.new, str):
            self.target = None if self.target == change.new else self.target
            self.inputs = None
        if change.name == "target" and (self.dataset is None or change.new in self.dataset.inputs):
            self.inputs = None
        self._resetting = False
        self._load_data(reread=change.name not in _CHOICES or self._table is None)

    def _load_data(self, reread: bool) -> None:
        dataset, self._refusal = None, "These data could not be read. Choose others."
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
        choices = {name: getattr(self, name) for name in _CHOICES}
        if isinstance(given := self.data, Dataset):
            if all(_is_unset(value) for value in choices.values()):
                return given
            if self.sigma is None and self.target in (None, given.target):
                choices["sigma"] = given.sigma
            choices["keep"] = [*self.keep, *given._kept]
        return Dataset(self._table, **choices, name=name_of(self.data))

    def _toggle_row(self, row: int, is_outlier: bool) -> None:
        """Bring back a row of the table if it is left out or set aside, and else leave it out."""
        left_out, kept = set(self.leave_out), set(self.keep)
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
        data, kind = self.data, kind_of(self.data)
        if kind == "example":
            return example_table(data)
        if kind == "feynman":
            simulated = Dataset.feynman(data, self.rows, self.noise, self.data_seed)
            law = f"Simulated from {FEYNMAN[data].target} = {FEYNMAN[data].formula}."
            return as_table(simulated.to_frame())._replace(notes=(law,))
        if kind == "dataset":
            return as_table(data.to_frame())._replace(notes=data.notes)
        if kind == "frame":
            return as_table(data)
        if unknown := [name for name in self.reading if name not in OPTIONS]:
            choices = ", ".join(OPTIONS)
            raise InputError(f"reading has no option {unknown[0]!r}. Choose from: {choices}.")
        _check_spelling(data)
        return read_table(data.content if isinstance(data, Uploaded) else data, **self.reading)

    def _arguments(self) -> dict[str, str]:
        arguments = super()._arguments()
        if "data" in arguments:
            arguments["data"] = self._data_code()
        if "sigma" in arguments and not isinstance(self.sigma, str):
            arguments["sigma"] = repr(np.asarray(self.sigma).tolist())
        return arguments

    def _data_code(self) -> str:
        """The data as code: its name or path, its variable in the notebook, or its figures."""
        data = self.data
        if isinstance(data, str | os.PathLike):
            return repr(os.fspath(data))
        variables = getattr(get_ipython(), "user_ns", {})
        if names := [name for name, value in variables.items() if value is data and name[0] != "_"]:
            return names[0]
        if self.dataset is not None and self.dataset.X.size <= _MOST_CELLS_IN_CODE:
            return self._figures_code(self.dataset)
        return repr(data.name) if isinstance(data, Uploaded) else "table"

    def _figures_code(self, dataset: Dataset) -> str:
        """The rows in use or, where other settings go by the table's rows, all of them."""
        if isinstance(given := self.data, Dataset) and given.sigma is not None:
            return f"pw.Dataset({given.to_frame().to_dict('list')!r}, sigma={given.sigma.tolist()})"
        if self._table is None or all(map(_is_unset, (self.sigma, self.leave_out, self.keep))):
            return repr(dataset.to_frame().to_dict("list"))
        columns = ((name, values.tolist()) for name, values in self._table.columns.items())
        return repr({n: [v if math.isfinite(v) else None for v in cells] for n, cells in columns})
