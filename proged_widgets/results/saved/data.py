"""The data of a saved run, a Dataset or Trajectories, as JSON values and back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from proged_widgets.data.conversion import Conversion, conversions
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.frames import as_table
from proged_widgets.data.limits import MAX_CELLS, MAX_ROWS, MAX_RUNS
from proged_widgets.data.reading.moments import CLOCK, DATE, DAY, DURATION
from proged_widgets.data.reading.times import UNITS, Clock
from proged_widgets.data.table import ROLES, Labels, free_name
from proged_widgets.data.trajectories import Trajectories
from proged_widgets.data.trajectory_roles import ROLES as SERIES_ROLES
from proged_widgets.results.saved.fields import Fields, Json, blaming, pack, require
from proged_widgets.search.settings import Data
from proged_widgets.search.strategies.base import is_list, is_number
from proged_widgets.units.earlier import DIFFERENCE, earlier_unit

LONGEST = 9e12  # seconds before or after 1970, within which a clock's origin must lie


def dataset_json(data: Dataset) -> Json:
    """A dataset as JSON values. The packed columns are the inputs and then the target."""
    groups = data.internal.groups
    return _shared_json(data, data.X.T, data.y) | {
        "target": data.target,
        "keep": data.internal.kept.tolist(),
        "conversions": data.internal.conversions,
        "input_sigma": {name: pack(bars, "<f8") for name, bars in data.input_sigma.items()},
        "group": groups
        and _labels_json(data.group, groups) | {"named": data.internal.is_group_named},
    }


def trajectories_json(data: Trajectories) -> Json:
    """Trajectories as JSON values. The packed columns are the time, the states and the inputs."""
    return _shared_json(data, data.t, data.X.T, data.U.T) | {
        "time": data.time,
        "states": data.states,
        "run": data.run and _labels_json(data.run, data.internal.runs),
    }


def are_alike(one: Data, other: Data) -> bool:
    """Whether two datasets, or two sets of trajectories, would be saved with the same figures."""
    first, second = (
        (dataset_json(data) if isinstance(data, Dataset) else trajectories_json(data))
        | dict.fromkeys(("name", "notes", "roles"))
        for data in (one, other)
    )
    return first == second


def _shared_json(data: Dataset | Trajectories, *columns: np.ndarray) -> Json:
    """The fields that both kinds of data have. The `columns` are packed into "values"."""
    return {
        "name": str(data.name),
        "inputs": data.inputs,
        "notes": data.notes,
        "roles": data.roles,
        "units": data.units,
        "clocks": {name: clock._asdict() for name, clock in data.internal.clocks.items()},
        "rows": len(data),
        "values": pack(np.vstack(columns), "<f8"),
        "sigma": None if data.sigma is None else pack(data.sigma.T, "<f8"),
    }


def _labels_json(name: str | None, labels: Labels) -> Json:
    """A column that marks groups or runs: its name, its labels, and each row's label number."""
    return {"name": name, "labels": labels.names, "rows": pack(labels.codes, "<i2")}


def read_dataset(saved: Fields) -> Dataset:
    """The dataset that `dataset_json` wrote, in this version of the format or an older one."""
    saved = Fields({"keep": (), "clocks": {}, "units": {}, "roles": {}, "input_sigma": {}} | saved)
    inputs = saved.listed("inputs", str)
    target = saved.of("target", str)
    columns = _read_columns(saved, "values", (*inputs, target))
    require(np.isfinite([*columns.values()]).all(), "“data”")
    sigma = _read_columns(saved, "sigma", [target]).get(target)
    packed = saved.part("input_sigma")
    bars = {name: packed.unpacked(name, "<f8", saved["rows"]) for name in packed}
    make = partial(
        Dataset,
        target=target,
        inputs=inputs,
        sigma=sigma,
        input_sigma=bars,
        keep=saved["keep"],
        keep_copies=True,
    )
    data = _restored(make, saved, columns, "group", ROLES)
    data.internal.is_group_named = bool(data.group) and saved.part("group").of("named", bool)
    data.internal.conversions = _read_conversions(saved, [*inputs, target])
    return data


def _read_conversions(saved: Fields, names: Sequence[str]) -> dict[str, Conversion]:
    """How the search converted these columns, of which the target is last. The constants of the
    saved equations depend on that. If the file does not store the conversions, they are worked out
    from its units by the rules in `units/earlier.py`.
    """
    if "conversions" not in saved:
        texts = saved.by_column("units", str)
        units = {name: earlier_unit(texts[name]) for name in names if name in texts}
        return conversions(units, names[-1], DIFFERENCE.search)
    pairs = saved.by_column("conversions", list)
    is_right = (is_list(pair, is_number, 2) and pair[0] > 0 for pair in pairs.values())
    require(all(is_right) and {*pairs} <= {*names}, "“conversions”")
    return {name: Conversion(*pair) for name, pair in pairs.items()}


def read_trajectories(saved: Fields) -> Trajectories:
    """The trajectories that `trajectories_json` wrote."""
    time = saved.of("time", str)
    states = saved.listed("states", str)
    inputs = saved.listed("inputs", str)
    again = free_name(time, (time, *states, *inputs))  # A time that is an input is saved twice.
    packed = (time, *states, *(again if name == time else name for name in inputs))
    columns = _read_columns(saved, "values", packed)
    bars = _read_columns(saved, "sigma", states)
    sigma = {state: own for state, own in bars.items() if np.isfinite(own).any()}
    make = partial(Trajectories, time=time, states=states, inputs=inputs, sigma=sigma)
    return _restored(make, saved, columns, "run", SERIES_ROLES)


def _read_columns(saved: Fields, field: str, names: Sequence[str]) -> dict[str, np.ndarray]:
    """The columns that are packed in a field, by their names. Only "sigma" may be null."""
    if field == "sigma" and saved.get(field) is None:
        return {}
    rows = saved.whole("rows", 1, MAX_ROWS + 1)
    values = saved.unpacked(field, "<f8", min(rows * len(names), MAX_CELLS))
    require(len(values) == rows * len(set(names)) == rows * len(names), "“data”")
    return dict(zip(names, values.reshape(-1, rows), strict=True))


def _restored(
    make: Callable[..., Data],
    saved: Fields,
    columns: dict[str, np.ndarray],
    marker: str,
    known_roles: Iterable[str],
) -> Data:
    """The data that `make` builds from these columns, with the saved name, units, clocks and notes.

    `marker` is "group" or "run": both a saved field and the argument of `make` that it goes to.
    """
    units = saved.by_column("units", str)
    roles = saved.by_column("roles", str)
    require({*roles.values()} <= {*known_roles}, "“roles”")
    clocks = {
        name: _read_clock(Fields(one)) for name, one in saved.by_column("clocks", dict).items()
    }
    labels = {} if saved.get(marker) is None else _read_labels(saved.part(marker), saved["rows"])
    name = saved.of("name", str)
    no_units = dict.fromkeys(columns)
    with blaming("“data”"):
        table = as_table(columns, no_units)
        shown = {**dict.fromkeys(labels, ()), **table.shown}
        table = table._replace(clocks=clocks, texts=labels, shown=shown)
        data = make(table, name=name, units=no_units | units, **{marker: next(iter(labels), False)})
    data.notes = saved.listed("notes", str)
    data.roles = roles or data.roles
    return data


def _read_labels(saved: Fields, rows: int) -> dict[str, Labels]:
    """The labels that `_labels_json` wrote, under the name of their column.

    Every label must be used, and they must be numbered in the order in which they first appear.
    """
    codes = saved.unpacked("rows", "<i2", rows)
    labels = saved.listed("labels", str)
    require(len(codes) == rows and len(set(labels)) == len(labels) <= MAX_RUNS, "“group”")
    require([*dict.fromkeys(codes.tolist())] == [*range(len(labels))], "“group”")
    return {saved.of("name", str): Labels(codes, labels)}


def _read_clock(saved: Fields) -> Clock:
    """How the dates or times of one column are counted as numbers."""
    return Clock(
        saved.choice("kind", (DATE, CLOCK, DURATION)),
        saved.real("origin", -LONGEST, LONGEST),
        saved.choice("unit", UNITS),
        saved.real("span", low=0),
        None if saved.get("zone") is None else saved.real("zone", -2 * DAY, 2 * DAY),
        saved.of("spelling", str),
    )
