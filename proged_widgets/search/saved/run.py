"""A run as versioned JSON, data included. docs/files.md describes the format."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from proged_widgets import storage
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.limits import MAX_CELLS, MAX_ROWS
from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.search.evidence import Evidence
from proged_widgets.search.ledger import CAPACITY, Tally
from proged_widgets.search.record import Progress
from proged_widgets.search.result import Result
from proged_widgets.search.run import Run
from proged_widgets.search.saved.equations import finalist_json, read_finalist
from proged_widgets.search.saved.fields import (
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
from proged_widgets.search.saved.memory import checked_memory

KIND, VERSION = "run", 1
MAX_BYTES = 400_000_000  # the largest table and a full ledger take less
MAX_EQUATIONS = 5000
_LEDGER_ARRAYS = {"trees": "<i8", "forms": "<i8", "probability": "<f8", "error": "<f4"}


def save_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a run to a file, whole or not at all."""
    storage.write_atomically(path, result_to_json(result))


def load_result(path: str | os.PathLike[str]) -> Result:
    """The run in a file."""
    return result_from_json(storage.read_file(path, MAX_BYTES))


def result_to_json(result: Result) -> str:
    """The text of a saved run."""
    question, progress = result._question, result._progress
    content = {
        "strategy": question.strategy,
        "seed": question.seed,
        "fitter": question.fitter,
        "samples": int(progress.samples),
        "seconds": float(progress.seconds),
        "grammar": question.grammar.to_text(),
        "equations": [finalist_json(one, question.data.inputs) for one in progress.finalists],
        "history": [[int(sample), float(error)] for sample, error in progress.history],
        "memory": progress.memory or {},
        "data": _data_json(question.data),
        "ledger": _ledger_json(progress.tally),
    }
    return storage.to_json(KIND, VERSION, content)


def result_from_json(text: str | bytes) -> Result:
    """The run in the text of a saved one, with every part checked."""
    if len(text) > MAX_BYTES:
        raise InputError(f"The file is over {MAX_BYTES // 10**6} MB, so it is no saved run.")
    saved = storage.from_json(text, KIND, VERSION)
    fresh = _unstarted(saved)
    return Result(fresh._question, _read_progress(saved, fresh))


def _unstarted(saved: dict[str, Any]) -> Result:
    """The run as it began, with its settings checked as those of a new run are."""
    data = _read_data(field(saved, "data", dict))
    grammar, seed = field(saved, "grammar", str), whole(saved, "seed")
    strategy, fitter = field(saved, "strategy", str), field(saved, "fitter", str)
    try:
        run = Run(data, Grammar.from_text(grammar), strategy, seed, fitter=fitter)
    except InputError as error:
        raise damage(f"settings ({error})") from None
    return run.result()


def _read_progress(saved: dict[str, Any], fresh: Result) -> Progress:
    """What the run had found."""
    samples, equations = whole(saved, "samples"), field(saved, "equations", list)
    tally = _read_ledger(field(saved, "ledger", dict), samples)
    evidence = Evidence(fresh.data, fresh.seed)
    memory = field(saved, "memory", dict)
    require(len(equations) <= MAX_EQUATIONS, "“equations”")
    return Progress(
        samples=samples,
        seconds=real(saved, "seconds", low=0),
        tally=tally,
        finalists=tuple(read_finalist(one, evidence, len(tally.forms)) for one in equations),
        history=tuple(map(_read_improvement, field(saved, "history", list))),
        memory=checked_memory(memory, fresh._progress.memory or {}, fresh.grammar),
    )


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
    return labels | {"notes": data.notes, "rows": len(data), "values": values}


def _read_data(saved: dict[str, Any]) -> Dataset:
    """The dataset, with the notes that it had."""
    inputs, target = texts(saved, "inputs"), field(saved, "target", str)
    names, rows = (*inputs, target), whole(saved, "rows", 1, MAX_ROWS)
    values = unpack(saved, "values", "<f8", min(rows * len(names), MAX_CELLS))
    require(len(values) == rows * len(set(names)) == rows * len(names), "“data”")
    require(np.isfinite(values).all(), "“data”")
    name, notes = field(saved, "name", str), texts(saved, "notes")
    try:
        columns = dict(zip(names, values.reshape(-1, rows), strict=True))
        data = Dataset(columns, target, inputs, name=name)
    except InputError as error:
        raise damage(f"“data” ({error})") from None
    data.notes = notes
    return data


def _ledger_json(tally: Tally) -> dict[str, Any]:
    """A ledger as JSON values."""
    counts = {"unique": int(tally.unique), "cut_off": int(tally.cut_off)}
    arrays = {name: pack(getattr(tally, name), dtype) for name, dtype in _LEDGER_ARRAYS.items()}
    return counts | {"coverage": float(tally.coverage)} | arrays


def _read_ledger(saved: dict[str, Any], samples: int) -> Tally:
    """The ledger, whose keys must be distinct for the forms to keep their numbers."""
    arrays = {name: unpack(saved, name, dtype, CAPACITY) for name, dtype in _LEDGER_ARRAYS.items()}
    tally = Tally(
        unique=whole(saved, "unique", low=len(arrays["forms"])),
        coverage=real(saved, "coverage", low=0),
        cut_off=whole(saved, "cut_off", high=samples),
        **arrays,
    )
    require(len(tally.forms) == len(tally.probability) == len(tally.error), "“ledger”")
    require(all(np.diff(np.sort(keys)).all() for keys in (tally.trees, tally.forms)), "“ledger”")
    require(np.isfinite(tally.probability).all() and (tally.probability >= 0).all(), "“ledger”")
    require(not (tally.error < 0).any(), "“ledger”")
    return tally
