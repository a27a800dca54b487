"""Rows to predict on, read as the data were: times on their clocks, and groups by their labels."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from proged_widgets.algebra.families import NO_GROUP
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.frames import as_table
from proged_widgets.data.groups import labels_of
from proged_widgets.data.labelling import is_difference
from proged_widgets.data.reading.times import UNITS
from proged_widgets.data.table import Labels, Table, check_numeric, listing
from proged_widgets.errors import InputError
from proged_widgets.units.reading import unit_of


def leaves_of(source: Any, data: Dataset, needed: Sequence[str]) -> dict[str, np.ndarray]:
    """The columns of a Dataset, a DataFrame or a mapping, as a formula for these data reads them.

    Those that are `needed` must be there. Others that are not get a value from the data.
    """
    if source is data:
        return data.internal.leaves
    table = _table(source, data)
    leaves = {}
    rows = len(table.labels)
    for name, values in data.internal.columns.items():
        if name in needed:
            check_numeric(table, name)
            _check_present(table, name)
            if name in table.clocks and name not in data.internal.clocks:
                raise InputError(
                    f"“{name}” holds times, but the data had plain numbers. Give those."
                )
        leaves[name] = table.columns.get(name, np.broadcast_to(values[len(values) // 2], rows))
        if name in needed and name not in data.internal.clocks:
            leaves[name] = _in_unit(leaves[name], name, table.units.get(name), data)
    if data.internal.groups and data.group:
        is_needed = data.group in needed
        leaves[data.group] = (
            _groups(table, data, data.internal.groups) if is_needed else np.zeros(rows, int)
        )
    return leaves


def _table(source: Any, data: Dataset) -> Table:
    if isinstance(source, Mapping):  # One value beside lists holds for all their rows.
        rows = max((len(one) for one in source.values() if is_list_like(one)), default=0)
        source = {n: v if is_list_like(v) or not rows else [v] * rows for n, v in source.items()}
    if not isinstance(source, Dataset):
        return as_table(source, dict.fromkeys(data.internal.leaves) | data.internal.clocks)
    frame = source.to_frame()
    for name in source.internal.clocks.keys() & data.internal.clocks.keys() & {*source.inputs}:
        old = source.internal.clocks[name]
        new = data.internal.clocks[name]
        frame[name] = (frame[name] * UNITS[old.unit] + (old.origin - new.origin)) / UNITS[new.unit]
    table = as_table(frame.assign(**source.internal.spare), dict.fromkeys(data.internal.leaves))
    return table._replace(units=source.units)


def _in_unit(values: np.ndarray, name: str, stated: str | None, data: Dataset) -> np.ndarray:
    """A column that states another unit than the data's, converted to that."""
    own = unit_of(stated)
    wanted = data.internal.known_units.get(name)
    if own is None or wanted is None or own == wanted:
        return values
    if own.dimension != wanted.dimension:
        raise InputError(f"“{name}” is in {own}, but the data had it in {wanted}. Give it in that.")
    shift = (own.zero - wanted.zero) * (not is_difference(name) and not is_difference(str(own)))
    return (values * np.exp(own.log_scale) + shift) / np.exp(wanted.log_scale)


def _check_present(table: Table, name: str) -> None:
    if name not in table.shown:
        raise InputError(f"The table has no column “{name}”. Add it, or rename one.")


def _groups(table: Table, data: Dataset, known: Labels) -> np.ndarray:
    """Each row's place among the known groups.

    Someone who never named the group may not know of it, and is warned instead of refused.
    """
    name = str(data.group)
    places = {label: at for at, label in enumerate(known.names)}
    if name in table.shown:
        given = labels_of(table, name)
        groups = np.array([*(places.get(label, NO_GROUP) for label in given.names), NO_GROUP])
        groups = groups[given.codes]
        unknown = [one for one in given.names if one not in places]
        fault = f"“{name}” holds {f'“{unknown[0]}”' if unknown else 'a blank'}, which is no group"
    else:
        groups = np.full(len(table.labels), NO_GROUP)
        fault = f"The table has no column “{name}”"
    if (groups == NO_GROUP).any():
        remedy = f"The constants differ between the groups {listing(known.names)}"
        if data.internal.is_group_named:
            raise InputError(f"{fault}. {remedy}: give one of these for each row.")
        warnings.warn(f"{fault}. {remedy}, so their means are used.", stacklevel=4)
    return groups
