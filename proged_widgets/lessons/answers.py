"""The kinds of exercise: a number to come near, or a grammar or a search to pass a test."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

from proged_widgets.grammar.grammar import Grammar


class Kind(NamedTuple):
    """A type of answer, and what a student calls it."""

    words: str
    includes: Callable[[object], bool]


class Exercise(NamedTuple):
    """What an answer must be, the test that it must pass, and the hint if it fails.

    `objection` says how an answer breaks the exercise's rule, and `measure` how well it does.
    """

    kind: Kind
    accepts: Callable[[Any], bool]
    hint: str
    objection: Callable[[Any], str] = lambda answer: ""
    measure: Callable[[Any], str] = lambda answer: ""


def _is_result(answer: object) -> bool:
    from proged_widgets.results.result import Result  # the early lessons do without numba

    return isinstance(answer, Result)


NUMBER = Kind("a number", lambda answer: isinstance(answer, Real))
GRAMMAR = Kind("a pw.Grammar", lambda answer: isinstance(answer, Grammar))
RESULT = Kind("the result of pw.discover", _is_result)


def number(solve: Callable[[], float], hint: str, within: float = 0.02) -> Exercise:
    """An exercise whose answer is the positive number from `solve`, to a relative tolerance."""

    def is_near(answer: float) -> bool:
        right = float(solve())
        return right * (1 - within) <= answer <= right * (1 + within)

    return Exercise(NUMBER, is_near, hint)
