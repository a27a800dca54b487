"""min and max, from the text of a formula to its fit."""

import numpy as np
import pytest
import sympy

import proged_widgets as pw
from proged_widgets.algebra.canonical import canonical_form
from proged_widgets.algebra.formula import parse_formula
from proged_widgets.cli import main

X = np.linspace(0, 9, 60)
DATA = pw.Dataset({"x": X, "y": np.minimum(1.7 * X, 8.3)})
GRAMMAR = pw.Grammar.universal(["x"], r_funct=3, functions=["min", "max"])


def test_a_typed_limit_is_fitted_and_exported():
    equation = pw.fit("min(k*x, top)", DATA)
    assert equation.constants == pytest.approx({"k": 1.7, "top": 8.3})
    assert str(equation) == "y = min(1.7*x, 8.3)" and r"\min" in equation.latex
    assert float(equation.expr.subs(sympy.Symbol("x"), 20)) == pytest.approx(8.3)
    exec(equation.to_python(), scope := {})
    function = [value for value in scope.values() if callable(value)][-1]
    assert function({"x": X}) == pytest.approx(DATA.y)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("min(x)", "two arguments"),
        ("max(x, 1, 2)", "two arguments"),
        ("sin(x, 1)", "two arguments"),
        ("1,5*x", "decimals with a point"),
        ("min(x, 1", "never closed"),
    ],
)
def test_a_wrong_comma_is_named(text, cause):
    with pytest.raises(pw.InputError, match=cause):
        pw.fit(text, DATA)


def test_a_column_may_still_be_called_max():
    data = pw.Dataset({"max": X, "y": 2 * X})
    assert str(pw.fit("2*max", data)) == str(pw.discover(data, samples=2000).best) == "y = 2*max"


def test_the_order_of_the_sides_is_no_part_of_the_form():
    def key(text):
        return canonical_form(parse_formula(text, "xy"))[0]

    assert key("min(x, y)") == key("min(y, x)") != key("max(x, y)")
    assert key("max(x, x)") == key("x") and key("x*min(2, 3)") == key("2*x")


@pytest.mark.parametrize("strategy", ["monte-carlo", "guided"])
def test_a_search_finds_a_limit_and_its_run_is_saved(strategy, tmp_path):
    pw.discover(DATA, GRAMMAR, strategy, 30_000).save(tmp_path / "run.json")
    best = pw.Result.load(tmp_path / "run.json").best
    assert best.error < 1e-9 and best.tree is not None


def test_the_sides_must_agree_in_units():
    data = pw.Dataset({"x": X + 1, "t": X[::-1] + 1, "y": X}, units={"x": "m", "t": "s", "y": "m"})
    with pytest.warns(match="differ in their units by m/s"):
        pw.fit("min(x, t)", data)


def test_the_command_switches_functions_on(tmp_path, capsys):
    DATA.to_frame().to_csv(path := tmp_path / "limit.csv", index=False)
    command = ["discover", str(path), "--samples", "60000", "--top", "1", "--functions"]
    assert main([*command, "min"]) == 0
    assert "min(" in capsys.readouterr().out
    assert main([*command, "floor"]) == 2
    assert "no function 'floor'" in capsys.readouterr().err
