"""A table ready for discovery: one target, its inputs, and only finite numbers."""

from __future__ import annotations

import os
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from proged_widgets.data.collections.examples import example_table
from proged_widgets.data.collections.problems import FEYNMAN, Problem, find_problem
from proged_widgets.data.error_bars import checked_bars, split_bars
from proged_widgets.data.limits import check_magnitudes
from proged_widgets.data.reading.files import OPTIONS, is_pasted, read_table
from proged_widgets.data.selection import (
    check_variation,
    choose_columns,
    column_notes,
    positions,
    usable_rows,
)
from proged_widgets.data.suspicions import suspicions
from proged_widgets.data.table import as_table
from proged_widgets.errors import InputError


class Dataset:
    """The target `y` and the inputs `X` of a DataFrame or a mapping of columns.

    The target is the last numeric column unless one is named, and the inputs are the others.
    `sigma` gives the target's error bars: a column's name, one number, or one for each row.
    Rows at the positions `leave_out` are not used, and those in `keep` never count as outliers.
    `rows` has the table's position of each row in use. `notes` says which were left out, and why.
    """

    def __init__(
        self,
        table: Any,
        target: str | None = None,
        inputs: Sequence[str] | None = None,
        *,
        sigma: Any = None,
        leave_out: Sequence[int] = (),
        keep: Sequence[int] = (),
        name: str = "table",
    ) -> None:
        table = as_table(table)
        table, bars = split_bars(table, sigma, target, inputs)
        self.name = name
        self.target, self.inputs = choose_columns(table, target, inputs)
        used = (*self.inputs, self.target)
        self._left_out = np.array(positions(table, "leave_out", leave_out), int)
        self.rows, row_notes = usable_rows(table, used, self._left_out.tolist())
        columns = {name: table.columns[name][self.rows] for name in used}
        check_magnitudes(columns)
        value_notes = check_variation(columns, self.target) + suspicions(columns)
        self.notes = (*table.notes, *column_notes(table, used), *row_notes, *value_notes)
        self.X = np.column_stack([columns[name] for name in self.inputs])
        self.y = columns[self.target]
        self.sigma = None if bars is None else checked_bars(bars, table, self.rows)
        self._kept = np.flatnonzero(np.isin(self.rows, positions(table, "keep", keep)))

    @staticmethod
    def read(
        source: Any,
        target: str | None = None,
        inputs: Sequence[str] | None = None,
        *,
        sigma: Any = None,
        leave_out: Sequence[int] = (),
        keep: Sequence[int] = (),
        **options: Any,
    ) -> Dataset:
        """The data in a CSV, TSV, whitespace or .xlsx table: a path, bytes, a file or pasted text.

        The options `decimal`, `delimiter`, `encoding`, `header` and `sheet` settle what a file
        leaves ambiguous.
        """
        if unknown := [name for name in options if name not in OPTIONS]:
            raise InputError(f"There is no option {unknown[0]}. Choose from {', '.join(OPTIONS)}.")
        is_path = isinstance(source, str | os.PathLike) and not is_pasted(source)
        name = os.path.basename(source) if is_path else "table"
        table = read_table(source, **options)
        return Dataset(
            table, target, inputs, sigma=sigma, leave_out=leave_out, keep=keep, name=name
        )

    @staticmethod
    def feynman(id: str, rows: int = 1000, noise: float = 0.0, seed: int = 0) -> Dataset:
        """Rows simulated from a Feynman equation; `noise` is σ as a share of the target's RMS."""
        return simulated(find_problem(FEYNMAN, id), rows, noise, seed)

    @staticmethod
    def example(name: str = "planets") -> Dataset:
        """A built-in example. Its first note says where the figures come from."""
        return Dataset(example_table(name), name=name)

    def to_frame(self) -> pd.DataFrame:
        """The rows in use, with the target last."""
        return pd.DataFrame(self._columns | {self.target: self.y})

    @property
    def _columns(self) -> dict[str, np.ndarray]:
        """The inputs by name."""
        return dict(zip(self.inputs, self.X.T, strict=True))

    def __len__(self) -> int:
        return len(self.y)

    def __repr__(self) -> str:
        summary = f"{self.name}: {self.target} from {', '.join(self.inputs)}, {len(self):,} rows"
        return "\n".join([summary + " with error bars" * (self.sigma is not None), *self.notes])

    def _repr_html_(self) -> str:
        lines = "<br>".join(map(escape, repr(self).splitlines()))
        rows = self.to_frame().to_html(max_rows=10, index=False, float_format="{:.6g}".format)
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{lines}</p>{rows}</div>'


def simulated(problem: Problem, rows: int = 1000, noise: float = 0.0, seed: int = 0) -> Dataset:
    """The dataset of a problem's simulated rows."""
    return Dataset(problem.table(rows, noise, seed), problem.target, name=problem.id)
