"""Marking an answer, and what the student is told."""

from __future__ import annotations

from dataclasses import dataclass
from html import escape

from proged_widgets.errors import InputError
from proged_widgets.lessons.exercises import EXERCISES

_COLOURS = {"Right": "#009E73", "Not yet": "#E69F00", "Your turn": "#56B4E9"}


@dataclass(frozen=True, repr=False)
class Mark:
    """A verdict, and the sentence that goes with it."""

    verdict: str
    advice: str = ""

    def __repr__(self) -> str:
        return f"{self.verdict}. {self.advice}".strip()

    def _repr_html_(self) -> str:
        colour = _COLOURS[self.verdict]
        style = f"border-left:3px solid {colour};background:{colour}1f;padding:4px 8px"
        return f'<div style="{style}"><b>{self.verdict}.</b> {escape(self.advice)}</div>'


def check(exercise: str, answer: object) -> Mark:
    """Whether this is the answer to an exercise, with a hint if it is not."""
    if not isinstance(exercise, str) or exercise not in EXERCISES:
        raise InputError(f"There is no exercise {exercise!r}. Choose from {', '.join(EXERCISES)}.")
    kind, accepts, hint = EXERCISES[exercise]
    if answer is ...:
        return Mark("Your turn", f"Replace the dots with {kind.words}.")
    if not kind.includes(answer):
        return Mark("Not yet", f"The answer is {kind.words}.")
    return Mark("Right") if accepts(answer) else Mark("Not yet", f"Hint: {hint}")
