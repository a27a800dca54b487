"""Rows to predict on, read as the data were: times on their clocks, and groups by their labels."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from proged_widgets.algebra.families import NO_GROUP
from proged_widgets.data.dataset import Dataset, RegressionData
from proged_widgets.data.frames import as_table
from proged_widgets.data.labelling import is_difference
from proged_widgets.data.reading.times import UNITS
from proged_widgets.data.table import Numbers, Table, check_numeric, labels_of, listing
from proged_widgets.errors import InputError
from proged_widgets.units.reading import unit_of


def leaves_of(source: object, data: Dataset, needed: Sequence[str]) -> Numbers:
    """The values of the variables of a formula that was fitted to `data`, in the new rows of
    `source`. That is a Dataset, a DataFrame or a mapping of columns.

    The columns that are `needed` must be there. Any other that is missing gets a value from `data`.
    """
    known = data.internal
    if source is data:
        return known.leaves
    table = _table(source, known)
    leaves = {}
    rows = len(table.labels)
    for name, values in known.columns.items():
        leaves[name] = table.columns.get(name, np.broadcast_to(values[len(values) // 2], rows))
        if name not in needed:
            continue
        if name not in table.shown:
            raise InputError(f"The table has no column “{name}”. Add it, or rename one.")
        check_numeric(table, name)
        if name in known.clocks:
            continue
        if name in table.clocks:
            raise InputError(f"“{name}” holds times, but the data had plain numbers. Give those.")
        own = unit_of(table.units.get(name))
        wanted = known.known_units.get(name)
        if own is not None and wanted is not None and own != wanted:
            if own.dimension != wanted.dimension:
                raise InputError(
                    f"“{name}” is in {own}, but the data had it in {wanted}. Give it in that."
                )
            shift = 0 if is_difference(name) or is_difference(str(own)) else own.zero - wanted.zero
            leaves[name] = (leaves[name] * np.exp(own.log_scale) + shift) / np.exp(wanted.log_scale)
    if known.groups and (group := known.group):
        leaves[group] = np.zeros(rows, int)
        if group in needed:
            leaves[group] = _groups(table, group, known.groups.names, known.is_group_named)
    return leaves


def _table(source: object, known: RegressionData) -> Table:
    """The table of some new rows, with their times counted on the clocks of the `known` data."""
    plain = dict.fromkeys(known.leaves)
    if isinstance(source, Mapping):  # One value beside lists holds for all their rows.
        is_list_like = pd.api.types.is_list_like
        rows = max(map(len, filter(is_list_like, source.values())), default=0)
        source = {n: v if is_list_like(v) or not rows else [v] * rows for n, v in source.items()}
    if not isinstance(source, Dataset):
        return as_table(source, plain | known.clocks)
    columns = source.internal.all_columns() | source.internal.spare
    for name, old in source.internal.clocks.items():
        if name in source.inputs and (new := known.clocks.get(name)):
            seconds = columns[name] * UNITS[old.unit] + (old.origin - new.origin)
            columns[name] = seconds / UNITS[new.unit]
    return as_table(columns, plain)._replace(units=source.units)


def _groups(table: Table, name: str, known: Sequence[str], is_named: bool) -> np.ndarray:
    """For each row, the place of its label in the column `name` among the `known` labels.

    A missing or unknown label is refused if the user chose the group, which `is_named` says.
    Otherwise the user may not know of the group: the row gets NO_GROUP, with a warning.
    """
    groups = np.full(len(table.labels), NO_GROUP)
    fault = f"The table has no column “{name}”"
    if name in table.shown:
        codes, labels = labels_of(table, name)
        for place, label in enumerate(labels):
            if label in known:
                groups[codes == place] = known.index(label)
        unknown = next((f"“{label}”" for label in labels if label not in known), "a blank")
        fault = f"“{name}” holds {unknown}, which is no group"
    if NO_GROUP in groups:
        fault += f". The constants differ between the groups {listing(known)}"
        if is_named:
            raise InputError(f"{fault}: give one of these for each row.")
        warnings.warn(f"{fault}, so their means are used.", stacklevel=4)
    return groups
