"""Laws that the chains alone miss, and the steps that lead to them."""

import numpy as np
import pytest

import proged_widgets as pw
from proged_widgets.algebra.tree import evaluate
from proged_widgets.data.collections.problems import FEYNMAN, HARDER, HARDER_HELD_OUT, Problem
from proged_widgets.data.dataset import simulated
from proged_widgets.fitting.noise.surrogate import Surrogate
from proged_widgets.grammar.presets import EXTENDED_FUNCTIONS, THRESHOLD_FUNCTIONS
from proged_widgets.search.strategies.guided.context import Context
from proged_widgets.search.strategies.guided.symmetries import symmetries
from proged_widgets.studies.benchmarks.recovery import why_not_recovered

WIDE = (1, 4)


def problem(formula, **ranges):
    return Problem("test", "y", formula, ranges)


def table(law, rows=600, noise=0.0):
    columns = law.table(rows, noise)
    return columns, columns.pop("y")


@pytest.mark.parametrize(
    "law",
    [
        problem("7/((a - b)**2 + (c - d)**2)", a=(3, 4), b=(1, 2), c=(3, 5), d=(1, 2)),
        problem("(a**4 + 2.3*a)/(a**4 - 1.7*a**2 + 3.1)", a=(0.1, 4)),
        problem("c/sqrt((5.3 - a**2)**2 + (b*a)**2)", a=(0.5, 4), b=(0.3, 1), c=WIDE),
        problem("(a - b/c)/sqrt(9.1 - b**2)", a=WIDE, b=(1, 2.5), c=WIDE),
        problem("(1 + a**b)**(1/b - 2)", a=(0.1, 4), b=(1.2, 3)),
        problem("b*exp(-(a - 1.3)**2/0.7) + 0.21*exp(1.9*a)", a=(0, 2.5), b=(1, 9)),
        problem("3.3*sin(4.1*a + 0.61*a**2)", a=(0, 9), idle=WIDE, other=WIDE),
        problem("2.1*sin(9.7*a - 31*b) + 0.4", a=(0, 5), b=(1, 2), idle=WIDE),
        problem("5*sin(23*a)*cos(7.1*b)", a=(0, 2), b=(0, 5), idle=WIDE),
        problem("sin(41*a + 3*sin(2.9*a))", a=(0, 3), idle=WIDE),
        problem("(a + 0.00003*a**4)/(1.7 + a)", a=(0.1, 4)),
    ],
    ids=lambda law: law.formula,
)
def test_hard_kinds_of_law_are_recovered(law):
    best = pw.discover(simulated(law, 600), samples=900_000).best
    assert why_not_recovered(best.internal.formula, law) == "", best


@pytest.mark.parametrize(
    "law",
    [
        problem("min(2.7*a/(a + 1.3), 1.1*b/(b + 0.4) + 0.6)", a=(0.1, 9), b=(0.1, 3)),
        problem("max(min(a*b, 7.3), 2.9)", a=WIDE, b=WIDE),
        problem("c*abs(a - 1.3*b)", a=WIDE, b=WIDE, c=WIDE),
        problem("max(2.3*sin(a) - b*cos(a), 0)", a=(0.1, 1.2), b=(0.3, 3)),
    ],
    ids=lambda law: law.formula,
)
def test_thresholds_are_found_once_they_are_switched_on(law):
    data = simulated(law, 600)
    grammar = pw.Grammar.extended(data.inputs, functions=EXTENDED_FUNCTIONS + THRESHOLD_FUNCTIONS)
    best = pw.discover(data, grammar, samples=900_000).best
    assert why_not_recovered(best.internal.formula, law) == "", best
    assert best.tree is not None
    for equation in pw.discover(data, samples=40_000).leaderboard(20):
        assert not any(name in str(equation) for name in THRESHOLD_FUNCTIONS)


def test_a_combination_that_recurs_is_found_under_the_dimensional_grammar():
    law = FEYNMAN["III.9.52"]  # It has (omega - omega_0)*t inside a sine, and outside it too.

    def is_recovered(seed):
        data = simulated(law, 1000, 0, seed, True)
        result = pw.discover(data, pw.Grammar.dimensional(data.units), samples=500_000, seed=seed)
        return why_not_recovered(result.best.internal.formula, law) == ""

    assert any(map(is_recovered, range(9001, 9009)))


@pytest.mark.parametrize("formula", ["a**b", "3*a**(b*c)", "c/(1 + a)**b", "(a/b)**c"])
def test_a_variable_exponent_is_written_as_one(formula):
    data = simulated(problem(formula, a=(1, 3), b=(1, 3), c=(1, 3)), 200)
    best = pw.discover(data, samples=400_000, seed=1).best
    assert str(best) == f"y = {formula}"
    assert best.tree is not None


@pytest.mark.parametrize(
    ("formula", "group", "scale"),
    [
        ("sin(a - b)*log(1 + c) + c", "a - b", "1"),
        ("cos((a**2 + 3*b**2)/20) + sin(c)", "a**2 + 3*b**2", "1"),
        ("exp(-(a - b*c)**2/40) + sin(c)", "a - b*c", "1"),
        ("sin(a/b) + sin(c)", "a/b", "1"),
        ("c**2*(sin(a) + b + a*cos(b))", None, "c**2"),
    ],
)
def test_the_surest_symmetry_is_the_true_one(formula, group, scale):
    ranges = dict.fromkeys("abc", WIDE)
    columns, y = table(problem(formula, **ranges))
    found = symmetries(columns, y, Surrogate(np.array([*columns.values()]), y))[0]
    assert evaluate(found.scale, columns) == pytest.approx(table(problem(scale, **ranges))[1])
    assert len(found.combinations) == bool(group)
    for own in found.combinations.values():
        order = np.argsort(evaluate(own, columns))
        steps = np.diff(table(problem(group, **ranges))[1][order])
        assert (steps > 0).all() or (steps < 0).all()


def test_a_law_without_symmetries_shows_none():
    columns, y = table(problem("sin(a)*b + exp(b/a)*cos(b)", a=WIDE, b=WIDE))
    assert symmetries(columns, y, Surrogate(np.array([*columns.values()]), y)) == []


def test_detours_keep_to_their_own_rows_when_the_outliers_change(monkeypatch):
    whole_table = Context.table
    lengths = []

    def one_row_more_each_time(context):
        columns, y = whole_table(context)
        lengths.append(n := 200 + len(lengths))
        return {name: x[:n] for name, x in columns.items()}, y[:n]

    monkeypatch.setattr(Context, "table", one_row_more_each_time)
    data = simulated(problem("sin(a)*b + exp(b/a)*cos(b)", a=WIDE, b=WIDE), 300)
    assert pw.discover(data, samples=40_000).samples == 40_000
    assert len(lengths) > 2


def test_a_surrogate_has_the_laws_slopes_and_slices():
    columns, y = table(problem("a**2*(2 + sin(b))", a=(0.3, 9), b=WIDE))
    a, b = columns.values()
    surrogate, x = Surrogate(np.array([a, b]), y), np.linspace(1.2, 3.8, 9)
    assert np.median(abs(surrogate.slopes(99)[1] / (a**2 * np.cos(b))[:99] - 1)) < 1e-3
    curves, errors = surrogate.along(1, x, np.arange(50))
    assert np.median(abs(curves - np.outer(a[:50] ** 2, 2 + np.sin(x))) / errors) < 2
    assert np.median(errors / curves) < 1e-4


def test_a_surrogate_does_not_follow_noise():
    columns, y = table(problem("a*b", a=WIDE, b=WIDE), noise=0.05)
    misses = Surrogate(np.array([*columns.values()]), y).misses
    assert misses.std() == pytest.approx(0.05 * np.sqrt(np.mean(y**2)), rel=0.3)


@pytest.mark.parametrize("size", [1e-150, 1e150])
def test_detours_take_extreme_and_repeated_values(size):
    random = np.random.default_rng(0)
    a, b, c = random.integers(-2, 3, 200), random.uniform(0, 1, 200), random.integers(0, 2, 200)
    data = pw.Dataset({"a": a, "b": b * size**0.5, "c": c, "y": size**0.5 * np.cbrt(a + b + c * b)})
    grammar = pw.Grammar.extended(data.inputs, functions=EXTENDED_FUNCTIONS + THRESHOLD_FUNCTIONS)
    result = pw.discover(data, grammar, samples=120_000)
    assert result.samples == 120_000 and result.best.error < 0.3


@pytest.mark.parametrize("slider", ["r_sum", "r_mul", "r_const", "r_funct"])
def test_a_ratio_at_zero_costs_no_more_samples_and_every_equation_has_a_tree(slider):
    data = simulated(problem("a*b/2 + c**2", a=WIDE, b=WIDE, c=WIDE), 100)
    grammar = pw.Grammar.extended(data.inputs, **{slider: 0})
    guided = pw.discover(data, grammar, samples=15_000)
    assert str(guided.best) == "y = c**2 + a*b/2"
    sampled = pw.discover(data, grammar, "monte-carlo", 3_000)
    for equation in guided.leaderboard(10) + sampled.leaderboard(10):
        assert equation.tree is not None, equation


def test_without_constants_a_noisy_law_gets_whole_numbers():
    data = simulated(problem("3.04*a/b", a=WIDE, b=WIDE), 200, 0.01)
    grammar = pw.Grammar.universal(data.inputs, r_const=0)
    board = pw.discover(data, grammar, samples=10_000).leaderboard(50)
    assert "y = 3*a/b" in map(str, board)
    assert all(one.tree is not None and not one.constants for one in board)


def test_the_harder_suite_and_its_held_out_part_have_laws_of_their_own():
    formulas = [one.formula for suite in (HARDER, HARDER_HELD_OUT) for one in suite.values()]
    assert min(len(HARDER), len(HARDER_HELD_OUT)) >= 30
    assert len({*formulas} - {one.formula for one in FEYNMAN.values()}) == len(formulas)
    for law in (*HARDER.values(), *HARDER_HELD_OUT.values()):
        assert len(simulated(law, 200)) == 200
