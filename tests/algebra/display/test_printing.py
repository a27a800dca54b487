import re
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from proged_widgets.algebra.display.latex import name_latex, to_latex
from proged_widgets.algebra.display.python import to_python
from proged_widgets.algebra.display.symbolic import to_sympy
from proged_widgets.algebra.display.text import to_text
from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.functions import FUNCTIONS
from proged_widgets.algebra.tree import PI, apply, constant, evaluate, number, variable, walk
from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.errors import InputError

X = variable("x")
COLUMNS = {name: np.linspace(0.31, 1.7, 5) + i for i, name in enumerate(["x", "lambda", "a b'"])}
LEAVES = st.sampled_from(
    [*map(variable, COLUMNS), PI, constant(-2.7), constant(1.3e-7), number(1)]
    + [number(-3), number(Fraction(3, 2)), number(Fraction(-1, 3))]
)
TREES = st.recursive(
    LEAVES,
    lambda trees: (
        st.builds(apply, st.sampled_from(["+", "-", "*", "/", "**"]), trees, trees)
        | st.builds(apply, st.sampled_from(["neg", "arctan", "abs"]), trees)
    ),
    max_leaves=8,
)


@pytest.mark.parametrize(
    ("formula", "text", "latex"),
    [
        ("a + -3*x", "a - 3*x", r"a - 3\,x"),
        ("a - (b - x)", "a - (b - x)", "a - (b - x)"),
        ("1/2*m*v^2", "m*v**2/2", r"\frac{m\,v^{2}}{2}"),
        ("a/b/(x+1)", "a/(b*(x + 1))", r"\frac{a}{b\,(x + 1)}"),
        ("x*2", "x*2", r"x \cdot 2"),
        ("a^1.5", "a**(3/2)", "a^{3/2}"),
        ("(-x)^2", "(-x)**2", "(-x)^{2}"),
        ("sin(theta1)^2", "sin(theta1)**2", r"\sin^{2}(\theta_{1})"),
        ("exp(-x)^2", "exp(-x)**2", r"\left(\mathrm{e}^{-x}\right)^{2}"),
        ("9.81*ln(x)", "9.81*log(x)", r"9.81\,\ln(x)"),
        ("const*x + const", "c_1*x + c_2", r"c_{1}\,x + c_{2}"),
        ("const*c1", "c_2*c1", r"c_{2}\,c_{1}"),
    ],
)
def test_prints_as_a_textbook_does(formula, text, latex):
    assert (to_text(parse_formula(formula)), to_latex(parse_formula(formula))) == (text, latex)


def test_each_constant_has_its_own_digits():
    expr = apply("+", apply("*", constant(6.62607e-34), X), constant(-1234.5678))
    assert to_latex(expr, [3, 6]) == r"6.63 \times 10^{-34}\,x - 1234.57"
    assert to_text(expr) == "6.626e-34*x - 1235"


@given(TREES)
def test_text_and_python_mean_the_same_as_the_tree(expr):
    values = evaluate(expr, COLUMNS)
    if not all(np.all(np.abs(evaluate(node, COLUMNS)) < 1e9) for node in walk(expr)):
        return
    reread = parse_formula(to_text(expr, [17] * 8), COLUMNS)
    assert evaluate(reread, COLUMNS) == pytest.approx(values, rel=1e-6, abs=1e-6)
    exported = {}
    exec(to_python(expr), exported)
    assert np.broadcast_to(exported["predict"](COLUMNS), 5) == pytest.approx(values, rel=1e-12)


def test_sympy_agrees_on_every_function_and_on_feynman_formulas():
    exprs = [apply(name, apply("/", X, constant(2.1))) for name in FUNCTIONS]
    for expr in exprs + [problem.expr for problem in list(FEYNMAN.values())[::5]]:
        point = {node.name: 0.3 + 0.1 * i for i, node in enumerate(walk(expr)) if node.op == "var"}
        value = complex(to_sympy(expr).subs({sympy.Symbol(k): v for k, v in point.items()}))
        expected = np.nan if value.imag else value.real
        assert evaluate(expr, point) == pytest.approx(expected, nan_ok=True)


def test_sympy_keeps_names_and_every_digit():
    assert to_sympy(parse_formula("E*I*lambda")).free_symbols == set(sympy.symbols("E I lambda"))
    assert float(str(to_sympy(constant(0.1 + 0.2)))) == 0.1 + 0.2
    assert to_sympy(parse_formula("9^9^9^9")) == sympy.oo


def test_nothing_is_protected_and_integers_do_not_overflow():
    x = np.array([-1, 0, 10**10])
    np.testing.assert_equal(evaluate(parse_formula("log(x)"), {"x": x})[:2], [np.nan, -np.inf])
    assert evaluate(parse_formula("1/x"), {"x": x})[1] == np.inf
    assert evaluate(parse_formula("x*x"), {"x": x})[2] == 1e20
    assert evaluate(number(2), {"x": x}).tolist() == [2, 2, 2]
    with pytest.raises(InputError, match="no column “y”"):
        evaluate(variable("y"), {"x": x})


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("m_0", "m_{0}"),
        ("θ", r"\theta"),
        ("x'", "x'"),
        ("pi", r"\mathrm{pi}"),
        ("a_b$", r"\mathrm{a{\_}b{\$}}"),
        ("é µ°", r"\mathrm{\acute{e}{\ }{\mu}{^\circ}}"),
        (r"\input", r"\mathrm{{\backslash}input}"),
    ],
)
def test_names(name, latex):
    assert name_latex(name) == latex


@given(st.text(r"ab1_$%&#{}\^~<>/ '`" + "\n", min_size=1))
def test_names_stay_text_in_latex_and_html(name):
    latex = name_latex(name)
    assert not re.search(r"<[\w/]|&[\w#]", latex)
    assert set(re.findall(r"\\([a-z]+)", latex)) <= {"mathrm", "backslash", "wedge", "sim", "grave"}
    unescaped = re.sub(r"\\.", "", latex)
    assert not re.search("[$%&#\n]", unescaped)
    assert unescaped.count("{") == unescaped.count("}")
