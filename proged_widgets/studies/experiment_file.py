"""A study's outcomes as a file, from which an interrupted study goes on."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

from proged_widgets import storage
from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.errors import InputError
from proged_widgets.studies.experiment_trials import (
    RESAMPLINGS,
    SIZES,
    Outcome,
    Outcomes,
    Plan,
    Trial,
    conduct,
)

_VERSION = 1
_MOST_BYTES = 50_000_000
_ARM = re.compile(r"\w[\w ,.-]*")  # it reaches terminals and spreadsheets
_FIELDS = [*Trial._fields, *Outcome._fields]
_TYPES = [str, str, int, str, int, int, bool, bool, int, float, int, float, list]


def shipped() -> Outcomes:
    """The full study that comes with the package."""
    return _read(files(__package__).joinpath("experiment.json").read_bytes())


def load_outcomes(path: str | os.PathLike[str]) -> Outcomes:
    """The outcomes that a study wrote to this file."""
    return _read(storage.read_file(path, _MOST_BYTES))


def outcomes_to_json(outcomes: Outcomes) -> str:
    """The text of a study's file, with a line for each trial."""
    rows = [[*trial, *outcome] for trial, outcome in outcomes.items()]
    text = storage.to_json("study", _VERSION, {"fields": _FIELDS, "trials": rows})
    return text.replace(']], ["', ']],\n["')


def conduct_in_file(
    trials: Plan, path: str | os.PathLike[str], workers: int = 1, client: Any = None
) -> Iterator[Outcomes]:
    """The outcomes that the file holds already, and then those after each further trial, saved."""
    done = load_outcomes(path) if Path(path).expanduser().exists() else {}
    if not done.keys() <= trials.keys():
        raise InputError(
            f"{path} holds a study with other settings. Give the same settings to go on with it, "
            "or name another file."
        )
    yield done
    for outcomes in conduct(trials, done, workers, client):
        try:
            storage.write_atomically(path, outcomes_to_json(outcomes))
        except InputError:  # on Windows, whoever looks at the file keeps it from being replaced
            if len(outcomes) in (len(done) + 1, len(trials)):
                raise
        yield outcomes


def _read(text: bytes) -> Outcomes:
    """The checked outcomes in a file's text."""
    rows = storage.from_json(text, "study", _VERSION).get("trials")
    split = len(Trial._fields)
    if not isinstance(rows, list) or not all(map(_is_sound, rows)):
        raise InputError("This saved study is damaged. Run the study again, into a new file.")
    return {Trial(*row[:split]): Outcome._make([*row[split:-1], tuple(row[-1])]) for row in rows}


def _is_sound(row: Any) -> bool:
    """Whether a row has the types of a trial and its outcome, and values that they can have."""
    if not isinstance(row, list) or list(map(type, row)) != _TYPES:
        return False
    named = dict(zip(_FIELDS, row, strict=True))
    return (
        named["problem"] in FEYNMAN
        and _ARM.fullmatch(named["arm"]) is not None
        and 0 <= named["unique"] <= named["spent"] <= named["samples"] <= SIZES[-1]
        and len(named["found"]) <= len(SIZES)
        and all(type(n) is int and 0 <= n <= RESAMPLINGS for n in named["found"])
    )
