"""Marking an answer, and what the student is told."""

from __future__ import annotations

from dataclasses import dataclass
from html import escape

from proged_widgets.errors import InputError
from proged_widgets.lessons.answers import Exercise
from proged_widgets.lessons.exercises import EXERCISES

COLOURS = {"Right": "#009E73", "Not yet": "#E69F00", "Your turn": "#56B4E9"}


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
    if answer is ...:
        return Mark("Your turn", f"Replace the dots with {exercise.kind.words}.")
    if not exercise.kind.includes(answer):
        return Mark("Not yet", f"The answer is {exercise.kind.words}.")
    if objection := exercise.objection(answer):
        return Mark("Not yet", objection)
    if exercise.accepts(answer):
        return Mark("Right", exercise.measure(answer))
    return Mark("Not yet", f"{exercise.measure(answer)} Hint: {exercise.hint}".strip())
