"""A panel's data: what the user gave, the table read from it, and the Dataset chosen from that."""

from __future__ import annotations

import os
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

import pandas as pd
import traitlets as t
from IPython import get_ipython

from proged_widgets.data.collections.examples import EXAMPLES, example_table
from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.reading.files import OPTIONS, is_pasted, read_table
from proged_widgets.data.table import Table, as_table
from proged_widgets.errors import InputError
from proged_widgets.widgets.panel import Panel

_MOST_CELLS_IN_CODE = 300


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


class DataPanel(Panel):
    """A panel on data. While its settings make no Dataset, `dataset` is None."""

    data: Any = t.Any(
        "planets", help="An example, a Feynman id, a path, pasted text, a table or a Dataset."
    ).tag(setting=True)
    target: Any = t.Any(None, help="The column to explain; None for the last.").tag(setting=True)
    inputs: Any = t.Any(None, help="The columns to use; None for the others.").tag(setting=True)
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
        names = ["data", "target", "inputs", "reading", "rows", "noise", "data_seed"]
        self.observe(self._change_data, names)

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
            self.target = self.inputs = None
        if change.name == "target" and (self.dataset is None or change.new in self.dataset.inputs):
            self.inputs = None
        self._resetting = False
        self._load_data(reread=change.name not in ("target", "inputs") or self._table is None)

    def _load_data(self, reread: bool) -> None:
        dataset, self._refusal = None, "These data could not be read. Choose others."
        try:
            if reread:
                self._table = None
                self._table = self._read_table()
            if kind_of(self.data) == "dataset" and self.target is None and self.inputs is None:
                dataset = self.data
            else:
                dataset = Dataset(self._table, self.target, self.inputs, name=name_of(self.data))
        except InputError as refusal:
            self._refusal = str(refusal)
            raise
        finally:
            self.set_trait("dataset", dataset)
            self._data_changes += 1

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
            return repr(self.dataset.to_frame().to_dict("list"))
        return repr(data.name) if isinstance(data, Uploaded) else "table"
