"""Guided search: the laws that it finds, how it writes them, and the grammar's say in it."""

from statistics import median

import numpy as np
import pytest
import sympy

import proged_widgets as pw
from proged_widgets.algebra.tree import constant, variable
from proged_widgets.data.collections.problems import Problem
from proged_widgets.data.dataset import simulated
from proged_widgets.studies.benchmarks.recovery import why_not_recovered
from proged_widgets.tidying.rewrites.sums import perfect_squares


def problem(formula, **ranges):
    return Problem("test", "y", formula, ranges)


@pytest.mark.parametrize(
    "law",
    [
        problem("3.7*a*b**2/c", a=(-2, 2), b=(-3, 1), c=(1, 2), idle=(0, 1)),
        problem("2.3e-31*a**1.37", a=(1e20, 1e24)),
        problem("8e11*exp(-5200/a)", a=(250, 400)),
        problem("7.3*a/(a + 0.0041)", a=(1e-4, 0.03)),
        problem("13*exp(-(a - 410)**2/90)", a=(380, 440)),
        problem("1.9*exp(-0.7*a)*sin(17*a)", a=(0, 4)),
        problem("a*b - 0.31*c**2 + 2.2*b/c", a=(-1, 1), b=(-2, 2), c=(1, 3)),
    ],
    ids=lambda law: law.formula,
)
def test_kinds_of_law_are_recovered(law):
    best = pw.discover(simulated(law, 300), samples=600_000).best
    assert why_not_recovered(best.internal.formula, law) == "", best


@pytest.mark.parametrize("seed", [1, 3])
@pytest.mark.parametrize(
    "law",
    [
        problem("3.1*exp(-0.37*a**2)", a=(1.1, 3.6)),
        problem("-7.7*exp(-1.9*sqrt(a))", a=(0.1, 9)),
        problem("812*exp(-13.3/a)", a=(1, 5)),
    ],
    ids=lambda law: law.formula,
)
def test_a_short_law_that_fades_into_noise_beats_its_imitations(law, seed):
    data = simulated(law, 1000, 0.1, seed)
    assert data.y.min() < 0 < data.y.max()
    best = pw.discover(data, samples=60_000, seed=seed).best
    assert why_not_recovered(best.internal.formula, law, refit=True) == "", best


@pytest.mark.parametrize(
    ("formula", "noise", "printed"),
    [
        ("a*b/(2*pi)", 0, "a*b/(2*pi)"),
        ("a**1.5*b", 0.01, "a**(3/2)*b"),
        ("a**1.47*b", 0.001, "a**1.47"),
        ("a*b", 0.1, "a*b"),
        ("4.3*a/(a + 1.7)", 0, "4.3*a/(a + 1.7)"),
    ],
)
def test_answers_are_written_as_a_textbook_would(formula, noise, printed):
    data = simulated(problem(formula, a=(1, 9), b=(1, 5)), 500, noise)
    assert str(pw.discover(data, samples=30_000).best).startswith(f"y = {printed}")


def test_a_tiny_cross_term_is_no_perfect_square():
    cross = [(constant(1e-250), 1), (variable("a"), 1), (variable("b"), 1)]
    assert not list(perfect_squares([cross, [(variable("b"), 2)]]))


def test_a_constant_is_not_called_pi_without_support_and_shows_only_justified_digits():
    best = pw.discover(simulated(problem("0.163*a", a=(1, 9)), 200, 0.01), samples=10_000).best
    ((name, value),) = best.constants.items()
    assert abs(value - 0.163) < 4 * best.standard_errors[name]
    assert str(best) == f"y = {value:.4g}*a"


def test_six_rows_give_the_law_and_not_a_curve_through_the_points():
    data = simulated(problem("2.9/a**2", a=(1, 8)), 6, 0.005)
    assert (
        pw.discover(data, samples=60_000).best.expr.as_coeff_Mul()[1] == pw.fit("1/a**2", data).expr
    )


@pytest.mark.parametrize("rows", [8, 40, 400])
def test_an_unrelated_target_has_no_winner(rows):
    a, b, y = np.random.default_rng(rows).normal(3, 1, (3, rows))
    result = pw.discover(pw.Dataset({"a": a, "b": b, "y": y}, target="y"), samples=30_000)
    assert result.best is None
    assert "no winner" in result.verdict


def samples_to_find(law, seed, **sliders):
    grammar = pw.Grammar.universal(list(law.ranges), **sliders)
    history = pw.discover(simulated(law, 200), grammar, samples=60_000, seed=seed).history
    return next((sample for sample, error in history if error < 1e-9), 60_000)


def test_a_prior_that_suits_the_law_finds_it_in_fewer_samples():
    law = problem("a*exp(-b/c)", a=(1, 3), b=(1, 6), c=(1, 3))
    suited = [samples_to_find(law, seed, r_mul=0.3, r_funct=4) for seed in range(9)]
    unsuited = [samples_to_find(law, seed, r_mul=30, r_funct=0.02) for seed in range(9)]
    assert 2 * median(suited) < median(unsuited), (suited, unsuited)


@pytest.mark.parametrize(
    ("formula", "functions"),
    [("exp(-a)*sin(3*a)", ["sqrt"]), ("a**1.37", ["sin", "exp"]), ("sqrt(a)", [])],
)
def test_a_function_left_out_of_the_grammar_never_appears(formula, functions):
    data, grammar = (
        simulated(problem(formula, a=(0.2, 4)), 100),
        pw.Grammar.universal(["a"], functions=functions),
    )
    result = pw.discover(data, grammar, samples=25_000)
    board = result.leaderboard(50) + result.pareto()
    assert len(board) > 4
    for equation in board:
        assert {f.func.__name__ for f in equation.expr.atoms(sympy.Function)} <= set(functions)
        steps = 2 if "sqrt" in functions else 1
        assert all(
            p.exp.is_Rational and p.exp.q in (1, steps, steps**2, steps**3, steps**4)
            for p in equation.expr.atoms(sympy.Pow)
        ), equation
        assert equation.tree is not None


def test_any_grammar_gets_tempered_chains():
    grammar = pw.Grammar.from_text(
        "E -> E '+' T [0.5] | T [0.5]\nT -> T '*' 'a' [0.5] | 'const' [0.5]"
    )
    law = problem("0.7*a**3 - 2.6*a + 1.9", a=(-2, 2))
    assert (
        why_not_recovered(
            pw.discover(simulated(law, 100), grammar, samples=20_000).best.internal.formula, law
        )
        == ""
    )


def test_names_do_not_steer_the_search():
    data = simulated(problem("a*sin(b) + a", a=(1, 3), b=(0, 6)), 100, 0.05)
    renamed = pw.Dataset({"mass": data.X[:, 0], "theta": data.X[:, 1], "F": data.y}, target="F")
    first, second = (pw.discover(one, samples=8000) for one in (data, renamed))
    assert first.history == second.history


def test_keplers_law_comes_first():
    best = pw.discover(pw.Dataset.example("planets"), samples=100_000).best
    assert str(best).startswith("P = 365.") and str(best).endswith("*a**(3/2)")


def test_a_rough_proportion_comes_first_as_a_line_through_zero():
    data = simulated(problem("480*D", D=(0.03, 2)), 24, 0.4)
    best = pw.discover(data, samples=100_000).best
    assert best.expr.as_coeff_Mul()[1] == pw.fit("D", data).expr


def test_an_enzymes_rate_saturates():
    data = pw.Dataset.example("enzyme")
    substrate = [data.X.min(), data.X.max(), 1e4 * data.X.max()]
    low, high, far = pw.discover(data, samples=150_000).best.predict({"S": substrate})
    assert low < data.y.mean() < high <= far < 1.5 * data.y.max()
