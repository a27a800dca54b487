"""What `Dataset` and `Trajectories` share: rows chosen from a table, with units and notes.

Each of the two is a thin public `Front`. Its member `internal` holds the data, and has the members
that only this package uses.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import copy
from html import escape
from numbers import Integral
from operator import attrgetter
from typing import Any, Generic, Self, TypeVar

import numpy as np
import pandas as pd

from proged_widgets.data.labelling import Units
from proged_widgets.data.reading.times import Clock
from proged_widgets.data.table import (
    MOST_LISTED,
    Labels,
    Notes,
    Numbers,
    Table,
    as_list,
    counted,
    listing,
)
from proged_widgets.errors import InputError
from proged_widgets.units.names import stem_and_unit
from proged_widgets.units.reading import unit_of
from proged_widgets.units.unit import Unit


def forwarded(name: str) -> Any:
    """A public attribute of a `Front`. It reads and sets that attribute of `internal`."""
    return property(
        attrgetter(f"internal.{name}"), lambda front, value: setattr(front.internal, name, value)
    )


class Front:
    """The public members that `Dataset` and `Trajectories` both have."""

    internal: Measurements
    name: str = forwarded("name")
    inputs: tuple[str, ...] = forwarded("inputs")
    roles: dict[str, str] = forwarded("roles")
    rows: np.ndarray = forwarded("rows")
    X: np.ndarray = forwarded("X")
    sigma: np.ndarray | None = forwarded("sigma")
    units: Units = forwarded("units")
    notes: tuple[str, ...] = forwarded("notes")

    def to_frame(self) -> pd.DataFrame:
        """The rows in use. A column that marks groups or runs comes first, and a target last."""
        return pd.DataFrame(self.internal.all_columns())

    def __len__(self) -> int:
        return len(self.rows)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.internal = copy(self.internal)
        twin.internal.front = twin
        return twin

    def __repr__(self) -> str:
        subject, units = self.internal.described()
        bars = "" if self.sigma is None else " with error bars"
        lines = [f"{self.name}: {subject}, {len(self):,} rows{bars}"]
        if units:
            lines.append(f"Units: {', '.join(map('{} in {}'.format, units, units.values()))}.")
        return "\n".join([*lines, *self.notes])

    def _repr_html_(self) -> str:
        """A summary and the first and last rows, as a notebook shows them."""
        lines = "<br>".join(map(escape, repr(self).splitlines()))
        rows = self.to_frame().to_html(max_rows=10, index=False, float_format="{:.6g}".format)
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{lines}</p>{rows}</div>'


Public = TypeVar("Public", bound=Front)


class Measurements(ABC, Generic[Public]):
    """The internal side of a `Dataset` or of `Trajectories`.

    `front` is the public object. A search may work on a changed copy, and `as_given` is then the
    public object that it was copied from.
    """

    units: Units
    clocks: dict[str, Clock]

    def __init__(self, front: Public, name: str, roles: Mapping[str, str]) -> None:
        self.front = self.as_given = front
        self.name = name
        self.roles = dict(roles)

    @abstractmethod
    def all_columns(self) -> Numbers:
        """Every column in use, in the order in which it is shown."""

    @abstractmethod
    def described(self) -> tuple[str, Mapping[str, object]]:
        """A few words on the roles of the columns, and each known unit as it is shown."""

    @property
    def known_units(self) -> dict[str, Unit]:
        """The unit of each column whose unit is known."""
        return {name: unit_of(text) or Unit() for name, text in self.units.items()}

    def axis_label(self, name: str) -> str:
        """A column's name with its unit, unless the name has that already."""
        unit = self.clocks[name].unit if name in self.clocks else self.units.get(name)
        is_needed = unit and unit != "1" and not stem_and_unit(name)[1]
        return f"{name} ({unit})" if is_needed else name

    def changed(self, **members: object) -> Public:
        """A copy of the public object, with other values for these members of its `internal`."""
        twin = copy(self.front)
        vars(twin.internal).update(members)
        return twin

    def choose_rows(
        self,
        table: Table,
        needed: Numbers,
        labels: Mapping[str, Labels],
        leave_out: object,
        fewest: int,
    ) -> Notes:
        """Set `rows` to the table's usable rows, and `left_out` to those that the user excludes.

        A usable row has a finite number in each of the `needed` columns, and a label in each
        column of `labels`. A table with fewer than `fewest` usable rows is refused. The result has
        notes on the rows that are not used.
        """
        self.left_out = positions(table, "leave_out", leave_out)
        present = {name: np.isfinite(values) for name, values in needed.items()}
        present |= {name: own.codes >= 0 for name, own in labels.items()}
        keep = np.all([*present.values()], axis=0)
        notes = []
        if len(dropped := np.flatnonzero(~keep)):
            places = (
                f"{table.labels[row]} ({next(name for name in present if not present[name][row])})"
                for row in dropped[:MOST_LISTED]
            )
            notes.append(
                f"Left out {len(dropped):,} of {len(keep):,} rows, where a cell is blank, infinite "
                f"or not a number: {table.row_word} {listing(places, len(dropped))}."
            )
        if len(self.left_out):
            keep[self.left_out] = False
            asked = listing(table.labels[row] for row in self.left_out)
            notes.append(f"Left out as you asked: {table.row_word} {asked}.")
        self.rows = np.flatnonzero(keep)
        if (count := len(self.rows)) < fewest:
            raise InputError(
                f"The table has {counted(count, 'usable row')}, too few to tell one law "
                f"from another. Give at least {fewest}. {' '.join([*table.notes, *notes])}".strip()
            )
        return notes


def positions(table: Table, argument: str, given: object) -> np.ndarray:
    """The positions of rows that the user gave as this `argument`, sorted and without repeats."""
    rows = as_list(given)
    last = len(table.labels) - 1
    for row in rows:
        if isinstance(row, bool) or not (isinstance(row, Integral) and 0 <= int(row) <= last):
            raise InputError(
                f"{argument} holds {row!s:.30}. Give positions of rows, from 0 to {last}."
            )
    return np.unique(np.array(rows, int))
