"""The unit of each column: as the user gives it, or else as the table or the column's name says."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from proged_widgets.data.table import Notes, Table, column_name, quoted
from proged_widgets.errors import InputError
from proged_widgets.units.reading import as_text, in_name, unit_of
from proged_widgets.units.unit import meaning

UnitTexts = dict[str, str | None]  # the text of each column's unit, or None if it has none

_TEMPERATURE = re.compile(r"(?:(?i:.*temp)|Δ?T(?![a-z]))")
_DIFFERENCE = re.compile(
    r"^[Δ∆]|^d_?T|delta|diff|rise|drop|change|excess|anomaly|increase|warming", re.I
)


class Units(dict[str, str]):
    """The text of each known unit, by column. Any other of the `columns` gives None."""

    def __init__(
        self, known: Mapping[str, str] | tuple[()] = (), columns: Sequence[str] = ()
    ) -> None:
        super().__init__(known)
        self.columns = tuple(columns)

    def __missing__(self, name: str) -> None:
        if name not in self.columns:
            raise KeyError(name)


def written_units(table: Table, given: object) -> UnitTexts:
    """The text of each numeric column's unit, or None, whether or not it can be read.

    The user's argument `units`, which is `given`, overrules the table and the columns' names, and
    False drops all units. If any column then has a unit, a column of dates or times of day always
    gets the unit in which it was turned into numbers.
    """
    if given is False:
        return dict.fromkeys(table.columns)
    if not isinstance(given, Mapping | None):
        raise InputError('units maps columns to their units, as in {"v": "m/s"}, or is False.')
    said = {}
    for name in table.columns:
        text = table.units.get(name) or in_name(name, table.shown)
        said[name] = None if text == "?" else text
    for name, unit in (given or {}).items():
        said[column_name(table, name)] = None if unit is None else as_text(unit)
    if any(said.values()):
        said |= {name: clock.unit for name, clock in table.clocks.items()}
    return said


def column_units(names: list[str], said: UnitTexts, given: object, notes: Notes) -> Units:
    """The units of these columns that can be read. Any that surprises gets a note.

    `said` is the result of `written_units`, and `given` is the user's argument `units`.
    """
    known = Units(columns=names)
    words: list[str] = []
    for name in names:
        text = said[name]
        is_given = isinstance(given, Mapping) and name in given
        if text in ("C", "F") and _TEMPERATURE.match(name) and not is_given:
            text = f"°{text}"
            notes.append(f"The unit of “{name}” is read as {text}.")
        try:
            if (unit := unit_of(text)) is not None:
                known[name] = str(text)
                words += dict(unit.powers)
        except InputError as refusal:
            notes.append(f"The unit of “{name}” is taken as unknown: {refusal}")
    if own := [word for word in dict.fromkeys(words) if not meaning(word).name]:
        notes.append(f"Each of these counts as a base unit of its own: {quoted(own)}.")
    return known


def is_difference(name: str) -> bool:
    """Whether a name such as "ΔT" or "rise" says that its column holds differences.

    A difference of temperatures is converted without adding the zero of its scale.
    """
    return bool(_DIFFERENCE.search(name))
