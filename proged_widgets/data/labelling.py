"""The unit of each column: as the user gives it, or else as the table or the column's name says."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from proged_widgets.data.table import Notes, Table, column_name, quoted
from proged_widgets.errors import InputError
from proged_widgets.units.labels import Label, as_given, as_meant
from proged_widgets.units.names import is_difference, stem_and_unit
from proged_widgets.units.reading import FromPint, as_text
from proged_widgets.units.words import meaning

UnitLabels = dict[str, Label]  # by column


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


def stated_unit(table: Table, name: str) -> Label:
    """The unit that the table itself states for one column, in its header or its cells."""
    text = table.units.get(name) or stem_and_unit(name, table.shown)[1]
    return as_given(text) if isinstance(text, FromPint) else as_meant(text, name)


def written_units(table: Table, given: object) -> UnitLabels:
    """The unit of each numeric column, as it is written and as it is understood.

    The user's argument `units`, which is `given`, overrules the table and the columns' names, and
    False drops all units. If any column then has a unit, a column of dates or times of day always
    gets the unit in which it was turned into numbers.
    """
    if given is False:
        return dict.fromkeys(table.columns, Label())
    if not isinstance(given, Mapping | None):
        raise InputError('units maps columns to their units, as in {"v": "m/s"}, or is False.')
    labels = {name: stated_unit(table, name) for name in table.columns}
    for name, unit in (given or {}).items():
        labels[column_name(table, name)] = Label() if unit is None else as_given(as_text(unit))
    if any(label.text for label in labels.values()):
        labels |= {name: as_given(clock.unit) for name, clock in table.clocks.items()}
    return labels


def column_units(names: list[str], labels: UnitLabels, notes: Notes) -> Units:
    """The known units of these columns. Any that is unknown, or may surprise, gets a note."""
    known = Units(columns=names)
    words: list[str] = []
    for name in names:
        written, text, doubt = label = labels[name]
        if doubt:
            notes.append(f"The unit of “{name}” is taken as unknown: {doubt}")
        if (unit := label.unit) is None:
            continue
        known[name] = str(text)
        words += dict(unit.powers)
        if text != written:
            notes.append(f"The unit of “{name}” is read as {text}.")
        if unit.zero and is_difference(name):
            notes.append(
                f"By its name, “{name}” holds differences of temperature, so they are not counted "
                "from absolute zero. If it holds temperatures, rename it."
            )
    if own := [word for word in dict.fromkeys(words) if not meaning(word).name]:
        notes.append(f"Each of these is unknown, and is a base unit of its own: {quoted(own)}.")
    return known
