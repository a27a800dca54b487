"""A run as versioned JSON, data included. docs/files.md describes the format."""

from __future__ import annotations

from typing import Any

import numpy as np

from proged_widgets import storage
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.frames import as_table
from proged_widgets.data.limits import MAX_CELLS, MAX_GROUPS, MAX_ROWS
from proged_widgets.data.reading.moments import CLOCK, DATE, DAY, DURATION
from proged_widgets.data.reading.times import UNITS, Clock
from proged_widgets.data.table import ROLES, Labels
from proged_widgets.errors import InputError
from proged_widgets.grammar.dimensional import Conditioning, columns_of
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.presets import PRESETS
from proged_widgets.results.saved.candidates import candidate_json, read_candidate
from proged_widgets.results.saved.fields import (
    damage,
    field,
    is_real,
    pack,
    real,
    require,
    texts,
    unpack,
    whole,
)
from proged_widgets.results.saved.memory import checked_memory
from proged_widgets.search.run import Run
from proged_widgets.search.seen_forms import CAPACITY, SeenCounts
from proged_widgets.search.settings import Settings, checked
from proged_widgets.search.state import Progress, searched_likelihood

KIND, VERSION = "run", 3
MAX_BYTES = 400_000_000  # the largest table and the most forms take less
MAX_EQUATIONS = 5000
_LONGEST = 9e12  # seconds from 1970
_SEEN_ARRAYS = {"trees": "<i8", "forms": "<i8", "probability": "<f8", "error": "<f4"}


def run_to_json(settings: Settings, progress: Progress) -> str:
    """The text of a saved run."""
    content = {
        "strategy": settings.strategy,
        "seed": settings.seed,
        "fitter": settings.fitter,
        "samples": int(progress.samples),
        "seconds": float(progress.seconds),
        "grammar": settings.grammar.to_text(),
        "conditioning": (made := settings.grammar.internal.conditioning) and made._asdict(),
        "equations": [candidate_json(one, settings.data.inputs) for one in progress.candidates],
        "history": [[int(sample), float(error)] for sample, error in progress.history],
        "memory": progress.memory or {},
        "data": _data_json(settings.data),
        "ledger": _seen_json(progress.seen),
    }
    return storage.to_json(KIND, VERSION, content)


def run_from_json(text: str | bytes) -> tuple[Settings, Progress]:
    """The run in the text of a saved one, with every part checked."""
    if len(text) > MAX_BYTES:
        raise InputError(f"The file is over {MAX_BYTES // 10**6} MB, so it is no saved run.")
    saved = storage.from_json(text, KIND, VERSION)
    settings = _read_settings(saved)
    return settings, _read_progress(saved, settings)


def _read_settings(saved: dict[str, Any]) -> Settings:
    """The settings, checked as those of a new run are."""
    data = _read_data(field(saved, "data", dict))
    grammar = field(saved, "grammar", str)
    seed = whole(saved, "seed")
    strategy = field(saved, "strategy", str)
    fitter = field(saved, "fitter", str)
    made = None if saved.get("conditioning") is None else _read_conditioning(saved["conditioning"])
    try:
        rules = Grammar.from_text(grammar)
        if made:
            rules._made_by(made._replace(columns=columns_of(dict(made.columns), None)))
        return checked(data, rules, strategy, seed, fitter)
    except InputError as error:
        raise damage(f"settings ({error})") from None


def _read_conditioning(saved: Any) -> Conditioning:
    """How a dimensional grammar was made."""
    sliders = field(saved, "sliders", dict)
    columns = field(saved, "columns", list)
    is_paired = all(isinstance(c, list) and len(c) == 2 and isinstance(c[0], str) for c in columns)
    require(is_paired and sliders.keys() == PRESETS["default"].keys(), "“conditioning”")
    numbers = real(saved, "share", low=0), real(saved, "gain", low=0)
    return Conditioning(tuple(map(tuple, columns)), texts(saved, "functions"), sliders, *numbers)


def _read_progress(saved: dict[str, Any], settings: Settings) -> Progress:
    """What the run had found."""
    samples = whole(saved, "samples")
    equations = field(saved, "equations", list)
    seen = _read_seen(field(saved, "ledger", dict), samples)
    likelihood = searched_likelihood(settings)
    memory = field(saved, "memory", dict)
    require(len(equations) <= MAX_EQUATIONS, "“equations”")
    return Progress(
        samples=samples,
        seconds=real(saved, "seconds", low=0),
        seen=seen,
        candidates=tuple(
            read_candidate(one, likelihood, len(seen.forms), saved["version"]) for one in equations
        ),
        history=read_history(saved),
        memory=checked_memory(memory, Run(settings).progress().memory or {}, settings.grammar),
    )


def read_history(saved: dict[str, Any]) -> tuple[tuple[int, float], ...]:
    """The sample and the error of each improvement."""
    return tuple(map(_read_improvement, field(saved, "history", list)))


def _read_improvement(entry: Any) -> tuple[int, float]:
    """An entry of the history: a sample's number and its error."""
    match entry:
        case [int(sample), error] if is_real(sample, 0, 2**62) and is_real(error, low=0):
            return sample, float(error)
    raise damage("“history”")


def _data_json(data: Dataset) -> dict[str, Any]:
    """A dataset as JSON values: each input's column in turn, then the target's."""
    values = pack(np.vstack([data.X.T, data.y]), "<f8")
    labels = {"name": str(data.name), "target": data.target, "inputs": data.inputs}
    bars = {"sigma": None if data.sigma is None else pack(data.sigma, "<f8")}
    rows = {"rows": len(data), "keep": data.internal.kept.tolist()}
    clocks = {name: clock._asdict() for name, clock in data.internal.clocks.items()}
    roles = {"roles": data.roles, "clocks": clocks, "group": _group_json(data), "units": data.units}
    return labels | {"notes": data.notes, **rows, "values": values, **bars, **roles}


def _group_json(data: Dataset) -> dict[str, Any] | None:
    if data.internal.groups is None:
        return None
    labels = {"labels": data.internal.groups.names, "rows": pack(data.internal.groups.codes, "<i2")}
    return {"name": data.group, "named": data.internal.is_group_named, **labels}


def _read_data(saved: dict[str, Any]) -> Dataset:
    """The dataset, with the notes that it had."""
    inputs = texts(saved, "inputs")
    target = field(saved, "target", str)
    names = (*inputs, target)
    rows = whole(saved, "rows", 1, MAX_ROWS)
    values = unpack(saved, "values", "<f8", min(rows * len(names), MAX_CELLS))
    require(len(values) == rows * len(set(names)) == rows * len(names), "“data”")
    require(np.isfinite(values).all(), "“data”")
    name = field(saved, "name", str)
    notes = texts(saved, "notes")
    sigma = None if saved.get("sigma") is None else unpack(saved, "sigma", "<f8", rows)
    group, labels = read_group(saved.get("group"), rows)
    clocks = read_clocks(saved)
    units = read_units(saved)
    try:
        columns = dict(zip(names, values.reshape(-1, rows), strict=True))
        table = as_table(columns, dict.fromkeys(names))._replace(clocks=clocks)
        if group:
            table = table._replace(texts={group: labels}, shown={group: (), **table.shown})
        keep = saved.get("keep", ())
        chosen: dict[str, Any] = {"sigma": sigma, "group": group, "keep": keep, "name": name}
        data = Dataset(table, target, inputs, **chosen, units=dict.fromkeys(names) | units)
    except InputError as error:
        raise damage(f"“data” ({error})") from None
    data.notes, data.roles = notes, _read_roles(saved) or data.roles
    data.internal.is_group_named = bool(group) and field(saved["group"], "named", bool)
    return data


def read_clocks(saved: dict[str, Any]) -> dict[str, Clock]:
    """Those of the columns that count time."""
    clocks = field(saved, "clocks", dict) if "clocks" in saved else {}
    return {name: _read_clock(clock) for name, clock in clocks.items()}


def read_units(saved: dict[str, Any]) -> dict[str, str]:
    """Those of the columns that have any."""
    units = field(saved, "units", dict) if "units" in saved else {}
    require(all(isinstance(unit, str) for unit in units.values()), "“units”")
    return units


def _read_roles(saved: dict[str, Any]) -> dict[str, str]:
    roles = field(saved, "roles", dict) if "roles" in saved else {}
    require(all(isinstance(role, str) and role in ROLES for role in roles.values()), "“roles”")
    return roles


def read_group(saved: Any, rows: int) -> tuple[str | None, Labels]:
    """The group's name, and its labels, each of which is used, in the order in which they come."""
    if saved is None:
        return None, Labels(np.empty(0), ())
    codes = unpack(saved, "rows", "<i2", rows)
    labels = texts(saved, "labels")
    is_whole = len(codes) == rows and len(set(labels)) == len(labels) <= MAX_GROUPS
    require(is_whole and list(dict.fromkeys(codes.tolist())) == [*range(len(labels))], "“group”")
    return field(saved, "name", str), Labels(codes, labels)


def _read_clock(saved: Any) -> Clock:
    kind, unit, spelling = (field(saved, name, str) for name in ("kind", "unit", "spelling"))
    require(kind in (DATE, CLOCK, DURATION) and unit in UNITS, "“clocks”")
    origin = real(saved, "origin", -_LONGEST, _LONGEST)
    span = real(saved, "span", low=0)
    zone = None if saved.get("zone") is None else real(saved, "zone", -2 * DAY, 2 * DAY)
    return Clock(kind, origin, unit, span, zone, spelling)


def _seen_json(seen: SeenCounts) -> dict[str, Any]:
    """The forms seen, as JSON values."""
    counts = {"unique": int(seen.unique), "cut_off": int(seen.cut_off)}
    arrays = {name: pack(getattr(seen, name), dtype) for name, dtype in _SEEN_ARRAYS.items()}
    return counts | {"coverage": float(seen.coverage)} | arrays


def _read_seen(saved: dict[str, Any], samples: int) -> SeenCounts:
    """The forms seen, whose keys must be distinct for the forms to keep their numbers."""
    arrays = {name: unpack(saved, name, dtype, CAPACITY) for name, dtype in _SEEN_ARRAYS.items()}
    seen = SeenCounts(
        unique=whole(saved, "unique", low=len(arrays["forms"])),
        coverage=real(saved, "coverage", low=0),
        cut_off=whole(saved, "cut_off", high=samples),
        **arrays,
    )
    require(len(seen.forms) == len(seen.probability) == len(seen.error), "“ledger”")
    require(all(np.diff(np.sort(keys)).all() for keys in (seen.trees, seen.forms)), "“ledger”")
    require(np.isfinite(seen.probability).all() and (seen.probability >= 0).all(), "“ledger”")
    require(not (seen.error < 0).any(), "“ledger”")
    return seen
