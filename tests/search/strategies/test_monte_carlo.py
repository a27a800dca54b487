"""The paper's Algorithm 2: its counts, its fitters and its leaderboard."""

import math

import numpy as np
import pytest
import sympy

import proged_widgets as pw
from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.postfix import encode
from proged_widgets.fitting.evolution import evolve
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.programs import fitted_form

FINITE = "S -> A '+' A [{}] | A [{}]\nA -> 'x' [0.5] | 'y' [0.3] | 'const' [0.2]"


def table(law, n=200, noise=0.0):
    random = np.random.default_rng(3)
    x, y = random.uniform(1, 4, (2, n))
    return pw.Dataset({"x": x, "y": y, "z": law(x, y) + noise * random.normal(size=n)}, target="z")


def test_trees_of_one_form_are_counted_once_and_their_probabilities_summed():
    grammar = pw.Grammar.from_text(FINITE.format(0.5, 0.5))
    result = pw.discover(table(lambda x, y: x + y), grammar, "monte-carlo", samples=3000)
    assert result.unique == 8  # x, y, c, 2x, 2y, x + y, x + c and y + c
    assert result.coverage == pytest.approx(1 - 0.5 * 0.2 - 0.5 * 0.2**2)  # all with a variable
    assert str(result.best) == "z = x + y"
    assert math.exp(result.best.log_prior) == pytest.approx(2 * 0.5 * 0.5 * 0.3)
    assert result.samples == 3000


def test_no_scale_is_added_that_the_grammar_did_not_draw():
    data = table(lambda x, y: 2.7 * x)
    result = pw.discover(data, pw.Grammar.linear(data.inputs), "monte-carlo", samples=3000)
    assert not result.solved
    assert not any(equation.constants for equation in result.leaderboard(20))


def test_no_equation_has_more_than_five_constants():
    data = table(lambda x, y: np.sin(3 * x) * y, noise=0.01)
    grammar = pw.Grammar.universal(data.inputs, r_const=1.5)
    board = pw.discover(data, grammar, "monte-carlo", samples=20_000).leaderboard(30, by="error")
    assert max(len(equation.constants) for equation in board) == 5


@pytest.mark.parametrize("strategy", ["monte-carlo", "enumerate", "adaptive", "guided"])
def test_each_rows_error_is_that_of_its_expression(strategy):
    data = table(lambda x, y: 1.7 * x / (y + 0.4), noise=0.05)
    result = pw.discover(data, strategy=strategy, samples=15_000)
    board = result.leaderboard(10, by="error") + result.leaderboard(10) + result.pareto()
    assert len(board) > 8
    for equation in board:
        values = sympy.lambdify(sympy.symbols("x y"), equation.expr)(*data.X.T)
        error = np.sqrt(np.mean((values - data.y) ** 2)) / data.y.std()
        assert equation.error == pytest.approx(error, rel=1e-6), equation


def test_boards_are_ordered_and_show_each_function_once():
    result = pw.discover(table(lambda x, y: x * y), strategy="monte-carlo", samples=20_000)
    errors = [equation.error for equation in result.leaderboard(10, by="error")]
    posteriors = [equation.log_posterior for equation in result.leaderboard(10)]
    assert len(errors) == 10 and errors == sorted(errors) and errors[0] < 1e-9 < errors[1]
    assert posteriors == sorted(posteriors, reverse=True)
    assert str(result.best) == "z = x*y"
    assert result.share(result.best) == pytest.approx(1)


@pytest.mark.parametrize(
    "formula",
    [
        "a*x + b*y",
        "a*exp(b*x) + c",
        "a*x/(y + b)",
        "sin(a*x) + b*y",
        "sqrt(a*x + b)/y",
        "x/(a + b*y)",
    ],
)
def test_the_fast_fitter_does_as_well_as_differential_evolution(formula):
    data = table(lambda x, y: 1.7 * x / (y + 0.4) + np.sin(1.3 * x), noise=0.05)
    rows, code = (
        Likelihood(data, 0).screening(48),
        encode(parse_formula(formula, "xy"), data.inputs),
    )
    fast, reference = fitted_form(code, rows, starts=6)[2], evolve(code, rows, seed=0)[1]
    assert fast <= reference * 1.001 < math.inf


def test_differential_evolution_can_be_chosen():
    grammar = pw.Grammar.from_text("E -> 'const' '*' V [0.5] | V [0.5]\nV -> 'x' [0.5] | 'y' [0.5]")
    result = pw.discover(table(lambda x, y: 2.7 * y), grammar, "monte-carlo", 60, fitter="de")
    assert str(result.best) == "z = 2.7*y"


def test_a_grammar_that_may_never_end_reports_the_draws_cut_off():
    grammar = pw.Grammar.from_text("E -> E '+' E [0.9] | 'x' [0.1]")
    result = pw.discover(table(lambda x, y: 2 * x), grammar, "monte-carlo", samples=4000)
    assert result.cut_off == pytest.approx(8 / 9, abs=0.02)


def test_shares_fall_down_the_board_and_leave_some_for_laws_not_found():
    data = table(lambda x, y: x + 0.3 * x * x, n=11, noise=0.2)
    result = pw.discover(data, strategy="monte-carlo", samples=20_000)
    shares = [result.share(equation) for equation in result.leaderboard(30)]
    assert shares == sorted(shares, reverse=True)
    assert 0.5 < sum(shares) < 0.99
