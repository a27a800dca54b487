import math

import pytest

import proged_widgets as pw
from proged_widgets.lessons import check
from proged_widgets.lessons.answers import NUMBER
from proged_widgets.lessons.exercises import EXERCISES

NUMERIC = [name for name, exercise in EXERCISES.items() if exercise.kind is NUMBER]


@pytest.mark.parametrize("exercise", NUMERIC)
def test_a_wrong_number_earns_the_hint(exercise):
    assert repr(check(exercise, 0)) == f"Not yet. Hint: {EXERCISES[exercise].hint}"


@pytest.mark.parametrize(
    ("exercise", "answer", "verdict"),
    [
        ("1a", 5, "Not yet"),
        ("1b", 4, "Not yet"),
        ("2a", 0.0079, "Right"),
        ("2a", 0.063, "Not yet"),
        ("2b", 0.21, "Right"),
        ("2b", 0.22, "Right"),
        ("2b", 0.32, "Not yet"),
        ("2c", 0.33, "Right"),
        ("2c", 1, "Not yet"),
        ("4c", 1050, "Right"),
        ("5a", 3 * 29_297, "Right"),
        ("6c", 10, "Right"),
        ("6c", 100, "Not yet"),
        ("7a", 1, "Right"),
        ("7c", 21, "Right"),
    ],
)
def test_a_rounded_answer_passes_and_a_usual_slip_does_not(exercise, answer, verdict):
    assert check(exercise, answer).verdict == verdict


@pytest.mark.parametrize(
    ("exercise", "text", "verdict"),
    [
        ("1c", "P -> 'x' '*' P '*' 'x' | 'x'", "Right"),
        ("1c", "P -> P '*' P '*' P | 'x'", "Right"),
        ("1c", "P -> 'x' | 'x' '*' 'x' '*' 'x'", "Not yet"),
        ("1c", "P -> P '*' 'x' '*' 'x' | 'x' | 'y'", "Not yet"),
        ("3c", "S -> 'cats' 'sleep'", "Not yet"),
        ("7b", "S -> 'const' '*' 'speed'", "Not yet"),
    ],
)
def test_a_grammar_is_judged_by_what_it_derives(exercise, text, verdict):
    assert check(exercise, pw.Grammar.from_text(text)).verdict == verdict


@pytest.mark.parametrize("exercise", ["1a", "1c", "6b"])
@pytest.mark.parametrize("answer", ["six", None, [6], math.nan, 10**400])
def test_an_answer_of_another_kind_is_not_an_exception(exercise, answer):
    assert check(exercise, answer).verdict == "Not yet"


def test_the_dots_ask_for_an_answer():
    assert repr(check("1a", ...)) == "Your turn. Replace the dots with a number."


def test_an_unknown_exercise_is_refused():
    with pytest.raises(pw.InputError, match="no exercise '9z'.*1a"):
        check("9z", 1)
