"""A search for differential equations as versioned JSON. docs/files.md describes the format."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from proged_widgets import storage
from proged_widgets.data.frames import as_table
from proged_widgets.data.limits import MAX_CELLS, MAX_ROWS
from proged_widgets.data.series.columns import ROLES
from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.dynamics.archive import KEPT, LONGEST, MOST_CONSTANTS
from proged_widgets.dynamics.fitting.record import Record, record_of
from proged_widgets.dynamics.fitting.score import SystemFit
from proged_widgets.dynamics.fitting.shooting import GAINS, Guess
from proged_widgets.dynamics.settings import SystemSettings, checked_system
from proged_widgets.errors import InputError
from proged_widgets.fitting.programs import constants_in
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.results.saved.candidates import program_json, read_program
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
from proged_widgets.results.saved.run import read_clocks, read_group, read_history, read_units
from proged_widgets.search.seen_forms import EMPTY
from proged_widgets.search.state import Progress

KIND, VERSION = "run on trajectories", 1
_LABEL = rf'"format"\s*:\s*"proged-widgets {KIND}"'


def is_system_run(text: bytes) -> bool:
    """Whether a file says that it is of this format."""
    return bool(re.search(_LABEL.encode(), text))


def system_run_to_json(settings: SystemSettings, progress: Progress) -> str:
    """The text of a saved run."""
    fits: Any = progress.candidates
    columns = settings.data.internal.columns(settings.order)
    content = {
        "order": settings.order,
        "seed": settings.seed,
        "grammar": settings.grammar.to_text(),
        "samples": int(progress.samples),
        "seconds": float(progress.seconds),
        "unique": int(progress.seen.unique),
        "systems": [_fit_json(fit, columns) for fit in fits],
        "history": [[int(sample), float(error)] for sample, error in progress.history],
        "data": _data_json(settings.data),
    }
    return storage.to_json(KIND, VERSION, content)


def system_run_from_json(text: str | bytes) -> tuple[SystemSettings, Progress]:
    """The run in the text of a saved one, with every part checked."""
    saved = storage.from_json(text, KIND, VERSION)
    data = _read_data(field(saved, "data", dict))
    grammar = field(saved, "grammar", str)
    order = whole(saved, "order")
    seed = whole(saved, "seed")
    systems = field(saved, "systems", list)
    try:
        settings = checked_system(data, Grammar.from_text(grammar), order, seed)
    except InputError as error:
        raise damage(f"settings ({error})") from None
    require(len(systems) <= 10 * KEPT, "“systems”")
    fits: Any = tuple(_read_fit(one, record_of(data, order)) for one in systems)
    seen = EMPTY._replace(unique=whole(saved, "unique", low=len(fits)))
    spent = whole(saved, "samples"), real(saved, "seconds", low=0)
    return settings, Progress(*spent, seen, fits, read_history(saved))


def _fit_json(fit: SystemFit, columns: Sequence[str]) -> dict[str, Any]:
    return {
        "rates": [program_json(code, columns) for code in fit.guess.codes],
        "starts": fit.guess.starts.tolist(),
        "gain": fit.gain,
        "levels": fit.levels.tolist(),
        "error": float(fit.error) if fit.error < math.inf else None,
        "score": float(fit.score),
        "log_prior": float(fit.log_prior),
    }


def _read_fit(saved: Any, record: Record) -> SystemFit:
    """A fit, if it is one that the kernel can run on this record."""
    rates, starts, levels = (field(saved, name, list) for name in ("rates", "starts", "levels"))
    require(len(rates) == len(levels) == len(record.spread), "“systems”")
    require(all(type(rate) is list and len(rate) <= LONGEST for rate in rates), "“rates”")
    require(all(is_real(level, 1e-100, 1e100) for level in levels), "“levels”")
    require(
        [type(row) is list and len(row) for row in starts]
        == [len(record.names)] * len(record.firsts),
        "“starts”",
    )
    require(all(is_real(value) for row in starts for value in row), "“starts”")
    codes = tuple(read_program(rate, record.columns) for rate in rates)
    gain = real(saved, "gain")
    require(gain in GAINS and sum(map(constants_in, codes)) <= MOST_CONSTANTS, "“systems”")
    error = math.inf if saved.get("error", 0) is None else real(saved, "error", low=0)
    marks = error, real(saved, "score"), real(saved, "log_prior", high=1)
    return SystemFit(Guess(codes, np.array(starts, float)), gain, np.array(levels, float), *marks)


def _data_json(data: Trajectories) -> dict[str, Any]:
    """Trajectories as JSON values. The columns are the time, the states and the inputs in turn."""
    runs = {
        "name": data.run,
        "labels": data.internal.runs.names,
        "rows": pack(data.internal.runs.codes, "<i2"),
    }
    return {
        "name": str(data.name),
        **{
            name: getattr(data, name)
            for name in ("time", "states", "inputs", "notes", "roles", "units")
        },
        "rows": len(data),
        "values": pack(np.vstack([data.t, data.X.T, data.U.T]), "<f8"),
        "sigma": None if data.sigma is None else pack(data.sigma.T, "<f8"),
        "run": runs if data.run else None,
        "clocks": {name: clock._asdict() for name, clock in data.internal.clocks.items()},
    }


def _read_data(saved: dict[str, Any]) -> Trajectories:
    time = field(saved, "time", str)
    states = texts(saved, "states")
    inputs = texts(saved, "inputs")
    names = (time, *states, *inputs)
    rows = whole(saved, "rows", 1, MAX_ROWS)
    values = unpack(saved, "values", "<f8", min(rows * len(names), MAX_CELLS))
    bars = None if saved.get("sigma") is None else unpack(saved, "sigma", "<f8", rows * len(states))
    require(
        len(values) == rows * len(names) and (bars is None or len(bars) == rows * len(states)),
        "“data”",
    )
    each = () if bars is None else zip(states, bars.reshape(-1, rows), strict=True)
    sigma = {state: own for state, own in each if np.isfinite(own).any()}
    (run, labels) = read_group(saved.get("run"), rows)
    roles = field(saved, "roles", dict)
    require(all(isinstance(role, str) and role in ROLES for role in roles.values()), "“roles”")
    name = field(saved, "name", str)
    units = read_units(saved)
    clocks = read_clocks(saved)
    try:
        columns = dict(zip(names, values.reshape(-1, rows), strict=True))
        table = as_table(columns, dict.fromkeys(names))._replace(clocks=clocks)
        if run:
            table = table._replace(texts={run: labels}, shown={run: (), **table.shown})
        chosen: dict[str, Any] = {
            "sigma": sigma,
            "name": name,
            "units": dict.fromkeys(names) | units,
        }
        data = Trajectories(table, time, states, inputs, run or False, **chosen)
    except InputError as error:
        raise damage(f"“data” ({error})") from None
    data.notes = texts(saved, "notes")
    data.roles = roles
    return data
