"""Every row of the table of functions, against the compiled switch, the printers and calculus."""

import numpy as np
import pytest
import sympy

from proged_widgets.algebra import postfix
from proged_widgets.algebra.display.latex import to_latex
from proged_widgets.algebra.display.symbolic import to_sympy
from proged_widgets.algebra.display.text import to_python, to_text
from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.functions import FUNCTION_NAMES, FUNCTIONS, OPERATIONS
from proged_widgets.algebra.tree import apply, constant, variable
from proged_widgets.kernels.compiling.background import compile_kernels
from proged_widgets.kernels.evaluate import predict
from proged_widgets.kernels.workspace import workspace

# Saved runs hold hashes of opcodes, so this text may only grow at its end.
FROZEN = """var const number + - * / ** powi sin cos sqrt exp log tanh arcsin arccos arctan tan sinh
cosh abs log10 logabs min max erf j0"""
X = np.array([[0.11, 0.35, 0.62, 0.93, -0.4, 2.7, -9.2, 31.4], [0.8, 0.2, 0.7, 0.4, 2, 1, 3, 0.5]])
COLUMNS = {"a": X[0], "b": X[1]}

every_row = pytest.mark.parametrize("row", OPERATIONS.values(), ids=OPERATIONS)
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def applied(row):
    return apply(row.name, *map(variable, "ab"[: row.arity]))


def values_and_slopes(row):
    """The rows of X where the operation is defined, and there its value and each slope."""
    arguments = X[: row.arity]
    y = row.value(*arguments)
    found = np.array(np.broadcast_arrays(y, *(slope(y, *arguments) for slope in row.slopes)))
    return np.isfinite(y), found[:, np.isfinite(y)]


@pytest.fixture(params=["compiled", "plain"])
def run(request):
    """Gives a program's values on X, and then its derivative by each constant."""
    compile_kernels()
    if request.param == "plain":
        request.getfixturevalue("uncompiled")

    def run(code):
        out = np.zeros((1 + sum(code["op"] == postfix.CONST), X.shape[1]))
        predict(code, X, workspace().scratch.blocks, out)
        return out

    return run


def test_opcodes_never_change():
    assert {name: op for op, name in enumerate(FROZEN.split())} == postfix.OPCODES
    assert list(postfix.NAMES) == FROZEN.split()
    for name in FUNCTION_NAMES.values():
        assert getattr(postfix, name.upper()) == OPERATIONS[name].opcode
        assert postfix.arity(OPERATIONS[name].opcode) == OPERATIONS[name].arity
        assert postfix.is_extremum(OPERATIONS[name].opcode) == OPERATIONS[name].is_extremum


@every_row
def test_the_kernels_agree_with_the_table(row, run):
    shifted = (apply("+", leaf, constant(0.0)) for leaf in applied(row).args)
    defined, expected = values_and_slopes(row)
    found = run(postfix.encode(apply(row.name, *shifted), "ab"))
    assert (np.isfinite(found[0]) == defined).all()
    np.testing.assert_allclose(found[:, defined], expected, rtol=1e-12)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_canonical_form_computes_numbers_as_the_table_does(name):
    row = OPERATIONS[name]
    assert postfix.call(row.opcode, 0.3) == pytest.approx(row.value(0.3), rel=1e-14)


def test_an_unknown_opcode_computes_nothing(run):
    code = postfix.encode(apply("sin", apply("+", variable("a"), constant(0.0))), "ab")
    code["op"][-1] = len(postfix.NAMES)
    assert np.isnan(run(code)).all()


@every_row
def test_values_and_slopes_agree_with_sympy(row):
    a, b = sympy.symbols("a b", real=True)
    expr = to_sympy(applied(row)).subs({"a": a, "b": b})
    defined, found = values_and_slopes(row)
    for exact, values in zip([expr, expr.diff(a), expr.diff(b)], found, strict=False):
        expected = [complex(exact.subs({a: u, b: v})).real for u, v in X.T[defined]]
        np.testing.assert_allclose(values, expected, rtol=1e-10, atol=1e-14)


@every_row
def test_every_notation_is_there(row):
    expr = applied(row)
    assert parse_formula(to_text(expr)) == expr
    assert not to_latex(expr).startswith("(")
    exported = {}
    exec(to_python(expr), exported)
    np.testing.assert_array_equal(exported["predict"](COLUMNS), row.value(*X[: row.arity]))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_stated_symmetries_are_true(name):
    row = OPERATIONS[name]
    x = X[0, :4]
    y = row.value(x)
    assert np.allclose(row.value(-x), y) == (row.parity == 1)
    assert np.allclose(row.value(-x), -y) == (row.parity == -1)
    assert not row.is_wave or np.allclose(row.value(x + 2 * np.pi), y)
    assert not row.unit_power or np.allclose(row.value(3 * x), 3**row.unit_power * y)
