"""A table ready for discovery: one target, its inputs, and only finite numbers."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from copy import copy
from html import escape
from typing import Any, Self

import numpy as np
import pandas as pd

from proged_widgets.data.collections.examples import example_table, example_units
from proged_widgets.data.collections.problems import FEYNMAN, Problem, find_problem
from proged_widgets.data.conversion import NONE, conversion_notes, conversions
from proged_widgets.data.error_bars import checked_bars, given_bars, inferred_bars
from proged_widgets.data.frames import as_table
from proged_widgets.data.groups import group_note, in_use, labels_of
from proged_widgets.data.labelling import Units, bar_factor, column_units, written_units
from proged_widgets.data.limits import check_magnitudes
from proged_widgets.data.reading.files import OPTIONS, is_pasted, read_table
from proged_widgets.data.roles import assign_roles
from proged_widgets.data.selection import check_variation, positions, usable_rows
from proged_widgets.data.suspicions import suspicions
from proged_widgets.data.table import INPUT, Labels, Table
from proged_widgets.errors import InputError
from proged_widgets.units.reading import as_text, dimensions_of, in_name, unit_of
from proged_widgets.units.unit import Unit


class Dataset:
    """The target `y` and the inputs `X` of a DataFrame or a mapping of columns.

    `sigma` gives the target's error bars: a column's name, one number, or one for each row. `group`
    names a column that marks runs of one experiment. What is not named is inferred, and `roles` has
    the outcome; `sigma=False` and `group=False` say that there is none.
    `units` maps columns to units, beside those in their names; `units=False` uses none.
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
        group: str | bool | None = None,
        leave_out: Sequence[int] = (),
        keep: Sequence[int] = (),
        name: str = "table",
        dates: str | None = None,
        units: Any = None,
    ) -> None:
        table = as_table(table, dates=dates)
        roles = assign_roles(table, target, inputs, sigma, group)
        if not roles.inputs:
            raise InputError(
                f"There is no input to explain “{roles.target}” with. Choose or add a second "
                f"numeric column. {' '.join(roles.notes)}".strip()
            )
        self.name, self.target, self.inputs, self.group = name, *roles[:2], roles.group
        self.roles = dict(roles.of)
        self.is_group_named = group is not None
        used = {name: table.columns[name] for name in (*self.inputs, self.target)}
        labels = labels_of(table, self.group) if self.group else None
        grouped = {str(self.group): np.where(labels.codes < 0, np.nan, 0)} if labels else {}
        self.left_out = np.array(positions(table, "leave_out", leave_out), int)
        self.rows, row_notes = usable_rows(table, used | grouped, self.left_out.tolist())
        columns = {name: values[self.rows] for name, values in used.items()}
        check_magnitudes(columns)
        value_notes = check_variation(columns, self.target) + suspicions(columns)
        self.X = np.column_stack([columns[name] for name in self.inputs])
        self.y = columns[self.target]
        self.sigma, role_notes = self._bars(table, sigma, roles.sigma, units)
        self.groups: Labels | None = labels and in_use(labels, self.rows)
        role_notes += [group_note(str(self.group), self.groups)] if self.groups else []
        self.units, unit_notes = column_units(table, [*used], units)
        self.as_given = self
        self.conversions = conversions(self.known_units, self.target)
        role_notes += unit_notes + conversion_notes(self.conversions, self.units)
        self.notes = (*table.notes, *roles.notes, *role_notes, *row_notes, *value_notes)
        self.kept = np.flatnonzero(np.isin(self.rows, positions(table, "keep", keep)))
        self.clocks = {n: c for n, c in table.clocks.items() if n in used or n == self.group}
        spare = {name: table.columns[name][self.rows] for name in roles.spare}
        self.spare = {name: values for name, values in spare.items() if np.isfinite(values).all()}

    def _bars(
        self, table: Table, sigma: Any, column: str | None, units: Any
    ) -> tuple[Any, list[str]]:
        """The error bars of the rows in use, or None, and a note if they were inferred."""
        if sigma is False or (sigma is None and column is None):
            return None, []
        said = written_units(table, units)
        unit = said.get(column or "")
        if hasattr(sigma, "dimensionality"):
            sigma, unit = sigma.magnitude, as_text(sigma.units)
        if sigma is None:  # which sees to a unit in the column's name
            bars, note = inferred_bars(table, str(column), self.target, self.rows)
            unit = None if in_name(str(column), ()) else unit
            notes = [note]
        else:
            bars = table.columns[column] if column else given_bars(sigma, len(table.labels))
            bars = checked_bars(bars, table, self.rows)
            notes = []
        return None if bars is None else bars * bar_factor(unit, said[self.target], self.y), notes

    @staticmethod
    def read(
        source: Any,
        target: str | None = None,
        inputs: Sequence[str] | None = None,
        *,
        sigma: Any = None,
        group: str | bool | None = None,
        leave_out: Sequence[int] = (),
        keep: Sequence[int] = (),
        units: Any = None,
        **options: Any,
    ) -> Dataset:
        """The data in a text table, a workbook or a spectrum: a path, bytes, a file or pasted text.

        The options `dates`, `decimal`, `delimiter`, `encoding`, `header` and `sheet` settle what a
        file leaves ambiguous.
        """
        table, name = read_named(source, options)
        return Dataset(
            table,
            target,
            inputs,
            sigma=sigma,
            group=group,
            leave_out=leave_out,
            keep=keep,
            name=name,
            units=units,
        )

    @staticmethod
    def feynman(
        id: str, rows: int = 1000, noise: float = 0.0, seed: int = 0, *, units: bool = False
    ) -> Dataset:
        """Rows simulated from a Feynman equation; `noise` is σ as a share of the target's RMS."""
        return simulated(find_problem(FEYNMAN, id), rows, noise, seed, units)

    @staticmethod
    def example(name: str = "planets", *, units: bool = False) -> Dataset:
        """A built-in example. Its first note says where the figures come from."""
        return Dataset(example_table(name), name=name, units=units and example_units(name))

    def to_frame(self) -> pd.DataFrame:
        """The rows in use, with any group first and the target last."""
        groups = self.groups
        labels = {self.group: np.array(groups.names, object)[groups.codes]} if groups else {}
        return pd.DataFrame(labels | self.columns | {self.target: self.y})

    def with_inputs(self, names: Sequence[str]) -> Dataset:
        """The data with some of the columns that were set aside unasked as inputs after all."""
        if not names:
            return self
        data = copy(self)
        data.X = np.column_stack([self.X, *(self.spare[name] for name in names)])
        data.inputs = (*self.inputs, *names)
        data.roles = self.roles | dict.fromkeys(names, INPUT)
        data.spare = {name: x for name, x in self.spare.items() if name not in names}
        if self.group in names:
            data.group = data.groups = None
        data.as_given, data.units = data, Units(self.units, [*data.inputs, data.target])
        return data

    def with_units(self, units: Mapping[str, Any]) -> Dataset:
        """The data with these units for the columns that have none."""
        if not (
            more := {n: units[n] for n in self.units.columns if n in units.keys() - self.units}
        ):
            return self
        data = copy(self)
        data.as_given = data
        data.units = Units(self.units | more, self.units.columns)
        data.conversions = conversions(data.known_units, data.target)
        return data

    def for_search(self, with_units: bool) -> Dataset:
        """These data in coherent units, or else with no units at all."""
        if not (self.conversions if with_units else self.units):
            return self
        data = copy(self)
        if not with_units:
            data.units = Units()
            data.conversions = {}
            return data
        scale, zero = np.array([self.conversions.get(n, NONE) for n in self.units.columns]).T
        data.X = scale[:-1] * (self.X + zero[:-1])
        data.y = scale[-1] * (self.y + zero[-1])
        data.sigma = None if self.sigma is None else scale[-1] * self.sigma
        return data

    @property
    def known_units(self) -> dict[str, Unit]:
        return {name: unit_of(text) or Unit() for name, text in self.units.items()}

    @property
    def dimensions(self) -> dict[str, Unit]:
        return dimensions_of(self.units)

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """The inputs by name."""
        return dict(zip(self.inputs, self.X.T, strict=True))

    @property
    def leaves(self) -> dict[str, np.ndarray]:
        """What a formula reads: the inputs and, under the group's name, each row's group."""
        return self.columns | ({str(self.group): self.groups.codes} if self.groups else {})

    def __len__(self) -> int:
        return len(self.y)

    @property
    def internal(self) -> Self:  # SHIM
        return self

    def __repr__(self) -> str:
        summary = f"{self.name}: {self.target} from {', '.join(self.inputs)}, {len(self):,} rows"
        summary += " with error bars" * (self.sigma is not None)
        units = ", ".join(f"{name} in {unit}" for name, unit in self.known_units.items())
        return "\n".join([summary, *[f"Units: {units}."] * bool(units), *self.notes])

    def _repr_html_(self) -> str:
        return in_a_notebook(repr(self), self.to_frame())


def read_named(source: Any, options: Mapping[str, Any]) -> tuple[Table, str]:
    """The table in a file or in pasted text, and what to call it."""
    if unknown := [name for name in options if name not in OPTIONS]:
        raise InputError(f"There is no option {unknown[0]}. Choose from {', '.join(OPTIONS)}.")
    is_path = isinstance(source, str | os.PathLike) and not is_pasted(source)
    return read_table(source, **options), os.path.basename(source) if is_path else "table"


def in_a_notebook(summary: str, frame: pd.DataFrame) -> str:
    """The HTML of some lines on a table, over a few of its rows."""
    lines = "<br>".join(map(escape, summary.splitlines()))
    rows = frame.to_html(max_rows=10, index=False, float_format="{:.6g}".format)
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{lines}</p>{rows}</div>'


def simulated(
    problem: Problem, rows: int = 1000, noise: float = 0.0, seed: int = 0, units: bool = False
) -> Dataset:
    """The dataset of a problem's simulated rows, if asked with its `units`."""
    table = problem.table(rows, noise, seed)
    known = problem.units if units else None
    return Dataset(table, problem.target, [*problem.ranges], name=problem.id, units=known)
