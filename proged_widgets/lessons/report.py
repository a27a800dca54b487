"""A student's marks, summed up."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from proged_widgets import storage
from proged_widgets.errors import InputError
from proged_widgets.lessons.exercises import EXERCISES
from proged_widgets.lessons.marking import COLOURS, LATEST

_UNTRIED, _MOST_BYTES = "Your turn", 200_000_000
_CHECK = re.compile(r"""^check\(\s*["'](\w+)["']""", re.MULTILINE)
_LISTED = re.compile(r"(\w+): (right|not yet)\.")


@dataclass(frozen=True, repr=False)
class Marks:
    """The verdict on each exercise of the lessons that were opened."""

    verdicts: dict[str, str]

    @property
    def right(self) -> int:
        """How many are right."""
        return sum(verdict == "Right" for verdict in self.verdicts.values())

    def __repr__(self) -> str:
        return " ".join([self._total(), *(f"{name}: {words}." for name, _, words in self._each())])

    def _repr_html_(self) -> str:
        look = "display:inline-block;margin:2px;padding:2px 8px;border-left:3px solid"
        chips = (
            f'<span style="{look} {c}">{name} {words}</span>' for name, c, words in self._each()
        )
        return f"<p><b>{self._total()}</b></p><p>{' '.join(chips)}</p>"

    def _total(self) -> str:
        total = len(self.verdicts)
        return f"{self.right} of {total} right." if total else "No exercise has been checked yet."

    def _each(self) -> Iterator[tuple[str, str, str]]:
        for name, verdict in self.verdicts.items():
            yield name, COLOURS[verdict], "not tried" if verdict == _UNTRIED else verdict.lower()


def marks(*notebooks: str | os.PathLike[str]) -> Marks:
    """The latest marks in this kernel or else in these saved notebooks, or folders of them."""
    found = {name: mark.verdict for name, mark in LATEST.items() if not notebooks}
    for given in notebooks:
        if not isinstance(given, str | os.PathLike):
            raise InputError(
                f"Cannot read marks from a {type(given).__name__}. Give a file's name."
            )
        paths = sorted(Path(given).glob("*.ipynb")) if os.path.isdir(given) else [Path(given)]
        if not paths:
            raise InputError(f"There is no notebook in {given}. Name the folder that holds them.")
        for name, verdict in (pair for path in paths for pair in _saved(path)):
            found[name] = found.get(name, verdict) if verdict == _UNTRIED else verdict
    lessons = {name[:-1] for name in found}
    return Marks({name: found.get(name, _UNTRIED) for name in EXERCISES if name[:-1] in lessons})


def _saved(path: Path) -> list[tuple[str, str]]:
    """The exercises and verdicts that a notebook shows, in the order in which its cells ran."""
    content = storage.read_file(path, _MOST_BYTES)
    try:
        cells = [cell for cell in json.loads(content)["cells"] if cell["cell_type"] == "code"]
        cells.sort(key=lambda cell: cell["execution_count"] or 0)
        return [(n, verdict) for cell in cells for n, verdict in _shown(cell) if n in EXERCISES]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path} is not a notebook. Give a saved .ipynb file.") from None


def _shown(cell: Any) -> list[tuple[str, str]]:
    """Those of a cell that ends in `check` or in `marks()`."""
    source = "".join(cell["source"])
    results = [o for o in cell["outputs"] if "execution_count" in o]
    said = "".join(results[-1]["data"]["text/plain"]) if results else ""
    if source.rstrip().endswith("marks()"):
        return [(name, words.capitalize()) for name, words in _LISTED.findall(said)]
    verdict = said.partition(".")[0]
    return [(n, verdict if verdict in COLOURS else _UNTRIED) for n in _CHECK.findall(source)[-1:]]
