"""Marking an answer, and summing up the marks of a kernel or of saved notebooks."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from pathlib import Path

from proged_widgets import storage
from proged_widgets.errors import InputError
from proged_widgets.lessons.exercises import EXERCISES, Exercise

COLOURS = {"Right": "#009E73", "Not yet": "#E69F00", "Your turn": "#56B4E9"}
_UNTRIED, _MOST_BYTES = "Your turn", 200_000_000
_CHECK = re.compile(r"""^check\(\s*["'](\w+)["']""", re.MULTILINE)
_LISTED = re.compile(r"(\w+): (right|not yet)\.")


@dataclass(frozen=True, repr=False)
class Mark:
    """A verdict, and the sentence that goes with it."""

    verdict: str
    advice: str = ""

    def __repr__(self) -> str:
        return f"{self.verdict}. {self.advice}".strip()

    def _repr_html_(self) -> str:
        colour = COLOURS[self.verdict]
        style = f"border-left:3px solid {colour};background:{colour}1f;padding:4px 8px"
        return f'<div style="{style}"><b>{self.verdict}.</b> {escape(self.advice)}</div>'


LATEST: dict[str, Mark] = {}  # of each exercise that has been checked in this kernel


def check(exercise: str, answer: object) -> Mark:
    """Whether this is the answer to an exercise, with a hint if it is not."""
    if not isinstance(exercise, str) or exercise not in EXERCISES:
        raise InputError(f"There is no exercise {exercise!r}. Choose from {', '.join(EXERCISES)}.")
    LATEST[exercise] = _mark(EXERCISES[exercise], answer)
    return LATEST[exercise]


def _mark(exercise: Exercise, answer: object) -> Mark:
    """The verdict on an answer to an exercise, with advice."""
    if answer is ...:
        return Mark(_UNTRIED, f"Replace the dots with {exercise.kind.words}.")
    if not exercise.kind.includes(answer):
        return Mark("Not yet", f"The answer is {exercise.kind.words}.")
    if objection := exercise.objection(answer):
        return Mark("Not yet", objection)
    if exercise.accepts(answer):
        return Mark("Right", exercise.measure(answer))
    return Mark("Not yet", f"{exercise.measure(answer)} Hint: {exercise.hint}".strip())


@dataclass(frozen=True, repr=False)
class Marks:
    """The verdict on each exercise of the lessons that were opened."""

    verdicts: dict[str, str]

    @property
    def right(self) -> int:
        """How many are right."""
        return list(self.verdicts.values()).count("Right")

    def __repr__(self) -> str:
        return " ".join([self._total(), *(f"{name}: {words}." for name, _, words in self._each())])

    def _repr_html_(self) -> str:
        look = "display:inline-block;margin:2px;padding:2px 8px;border-left:3px solid"
        chips = (
            f'<span style="{look} {c}">{name} {words}</span>' for name, c, words in self._each()
        )
        return f"<p><b>{self._total()}</b></p><p>{' '.join(chips)}</p>"

    def _total(self) -> str:
        """A sentence that says how many exercises are right."""
        total = len(self.verdicts)
        return f"{self.right} of {total} right." if total else "No exercise has been checked yet."

    def _each(self) -> Iterator[tuple[str, str, str]]:
        """For each exercise its name, the colour of its verdict, and the verdict in words."""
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


def _shown(cell: dict) -> list[tuple[str, str]]:
    """The exercises and verdicts in the saved output of a notebook cell that calls `check` or
    `marks()`.
    """
    source = "".join(cell["source"])
    results = [o for o in cell["outputs"] if "execution_count" in o]
    said = "".join(results[-1]["data"]["text/plain"]) if results else ""
    if source.rstrip().endswith("marks()"):
        return [(name, words.capitalize()) for name, words in _LISTED.findall(said)]
    verdict = said.partition(".")[0]
    return [(n, verdict if verdict in COLOURS else _UNTRIED) for n in _CHECK.findall(source)[-1:]]
