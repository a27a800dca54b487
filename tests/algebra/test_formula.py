import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from proged_widgets.algebra.formula import (
    parse_formula,
    parse_sentence,
    token_variable,
    variable_token,
)
from proged_widgets.algebra.tree import (
    PI,
    Expr,
    apply,
    evaluate,
    number,
    size,
    variable,
    variables,
    walk,
)
from proged_widgets.errors import InputError

NAMES = ["N", "E", "I", "S", "c", "C", "gamma", "lambda", "sin", "exec", "pi", "const", "e"]
ODD_NAMES = ["speed (m/s)", "humidity %", "θ", "x'", "a_b$", "<img src=x>", "1/T", "x²"]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*x", 7),
        ("10 - x - 2", 5),
        ("12/x/2", 2),
        ("-x^2", -9),
        ("2^x**2", 512),
        ("2^-x*8", 1),
        ("(1+2*x)**(-.5)", 7**-0.5),
        ("exp[-x] + ln(x) + asin(1/x)", math.exp(-3) + math.log(3) + math.asin(1 / 3)),
        ("y = 2·π×x² − x⁻¹", 18 * math.pi - 1 / 3),
        ("e^(-x)", math.exp(-3)),
        ("+x - -1", 4),
    ],
)
def test_reads_arithmetic(text, value):
    assert evaluate(parse_formula(text, ["x"]), {"x": np.array([3])}) == pytest.approx([value])


def test_other_names_are_constants_and_literals_are_exact():
    leaves = [(n.op, n.name) for n in walk(parse_formula("a*x + const", ["x"])) if not n.args]
    assert leaves == [("const", "a"), ("var", "x"), ("const", "")]
    assert variables(parse_formula("a*x + pi")) == ("a", "x")
    assert parse_formula("6.626e-34") == number(Fraction(6626, 10**37))


def test_e_stays_a_constant_where_it_is_more_than_a_base():
    assert "exp" not in {node.op for node in walk(parse_formula("e^2 + e*x", ["x"]))}


@pytest.mark.parametrize("name", NAMES + ODD_NAMES)
def test_any_column_is_an_ordinary_variable(name):
    expected = apply("*", variable(name), apply("sin", variable(name)))
    assert parse_formula(f"{name}*sin({name})", ["x", "speed", name]) == expected
    assert parse_formula(f"`{name}`*sin(`{name}`)") == expected
    token = variable_token(name)
    assert parse_sentence([token, "*", "sin", "(", token, ")"]) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no formula"),
        ("2x", r"Write \* to multiply"),
        ("a(1-x)", "“a” is not a function"),
        ("sin x", "needs brackets"),
        ("(x + 1", "never closed"),
        ("(x + 1]", "no opening bracket"),
        ("x +", "missing after"),
        ("x * / 2", "missing before"),
        ("1,5*x", "decimals with a point"),
        ("x = 2*a", "right-hand side"),
        ("`z`", "no input “z”"),
        ("1e999999999", "out of range"),
        ("__import__('os').getcwd()", "not a function"),
        ("x+" * 1000 + "x", "longer than"),
        ("(" * 41 + "x" + ")" * 41, "nested"),
        ("-" * 101 + "x", "chains"),
    ],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_formula(text, ["x"])


PIECES = [
    *[
        "x",
        "a",
        "1",
        ".",
        "e",
        "9",
        "(",
        ")",
        "[",
        "]",
        "+",
        "-",
        "*",
        "/",
        "^",
        "`",
        "=",
        "²",
        "⁻",
        ",",
        "sin",
        "const",
        "pi",
        "٣",
        "½",
    ],
    " ",
    "a b",
]


@given(st.text() | st.lists(st.sampled_from(PIECES)).map("".join), st.booleans())
def test_any_text_gives_a_tree_or_an_input_error(text, known):
    try:
        assert isinstance(parse_formula(text, ["x", "a b"] if known else None), Expr)
    except InputError as error:
        assert str(error).endswith(".")


@given(st.text(min_size=1) | st.sampled_from(["+", "(", "2", "-1e3", "`x`", "`", "^"]))
def test_every_name_has_a_token(name):
    assert token_variable(variable_token(name)) == name
    assert parse_sentence([variable_token(name)]) == variable(name)


def test_sentences_have_exact_numbers_and_any_depth():
    half_power = apply("**", PI, number(Fraction(1, 2)))
    assert parse_sentence(["-", "pi", "^", "0.5"]) == apply("neg", half_power)
    assert size(parse_sentence(["sin", "("] * 3000 + ["x"] + [")"] * 3000)) == 3001


def test_english_is_not_arithmetic():
    with pytest.raises(InputError, match="“the dog barks” is not arithmetic"):
        parse_sentence(["the", "dog", "barks"])
