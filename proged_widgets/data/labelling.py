"""The unit of each column: as the user gives it, or else as the table or the column's name says."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from proged_widgets.data.selection import column_name
from proged_widgets.data.table import Table, listing
from proged_widgets.errors import InputError
from proged_widgets.units.reading import as_text, in_name, unit_of
from proged_widgets.units.unit import Unit
from proged_widgets.units.words import meaning

_TEMPERATURE = re.compile(r"(?:(?i:.*temp)|Δ?T(?![a-z]))")
_DIFFERENCE = re.compile(
    r"^[Δ∆]|^d_?T|delta|diff|rise|drop|change|excess|anomaly|increase|warming", re.I
)


class Units(dict[str, str]):
    """The text of each unit that is known. Any other of the `columns` gives None."""

    def __init__(self, known: Any = (), columns: Sequence[str] = ()) -> None:
        super().__init__(known)
        self.columns = tuple(columns)

    def __missing__(self, name: str) -> None:
        if name not in self.columns:
            raise KeyError(name)


def written_units(table: Table, given: Any) -> dict[str, str | None]:
    """What is said of each numeric column's unit, whether or not that can be read."""
    if given is False:
        return dict.fromkeys(table.columns)
    if not isinstance(given, Mapping | None):
        raise InputError('units maps columns to their units, as in {"v": "m/s"}, or is False.')
    own = {column_name(table, name): unit for name, unit in (given or {}).items()}
    said = {name: table.units.get(name) or in_name(name, table.shown) for name in table.columns}
    said = {name: None if text == "?" else text for name, text in said.items()}
    said |= {name: None if one is None else as_text(one) for name, one in own.items()}
    times = {name: clock.unit for name, clock in table.clocks.items() if any(said.values())}
    return said | times


def column_units(table: Table, names: Sequence[str], given: Any) -> tuple[Units, list[str]]:
    """The units of these columns, and a note on each that is unreadable or surprising."""
    said = written_units(table, given)
    known = dict[str, str]()
    notes = []
    for name in names:
        text = said[name]
        if text in ("C", "F") and _TEMPERATURE.match(name) and name not in (given or ()):
            text = f"°{text}"
            notes.append(f"The unit of “{name}” is read as {text}.")
        try:
            known |= {} if unit_of(text) is None else {name: str(text)}
        except InputError as refusal:
            notes.append(f"The unit of “{name}” is taken as unknown: {refusal}")
    words = (word for text in known.values() for word, _ in (unit_of(text) or Unit()).powers)
    if own := [f"“{word}”" for word in dict.fromkeys(words) if not meaning(word).name]:
        notes.append(f"Each of these counts as a base unit of its own: {listing(own)}.")
    return Units(known, names), notes


def bar_factor(stated: str | None, targets: str | None, y: np.ndarray) -> Any:
    """What turns error bars in a stated unit into the target's. Percent is of each value."""
    try:
        own = unit_of(stated)
        wanted = unit_of(targets)
    except InputError:
        return 1
    if own is not None and str(own) == "%" and own != wanted:
        return np.abs(y) / 100
    if own is None or wanted is None or own.dimension != wanted.dimension:
        return 1
    return np.exp(own.log_scale - wanted.log_scale)


def is_difference(name: str) -> bool:
    """Whether a name says that its column is a change, which has no zero to shift."""
    return bool(_DIFFERENCE.search(name))
