"""The parts that all else stands on, each against an independent answer."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import proged_widgets as pw
from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.postfix import encode
from proged_widgets.algebra.tree import constant, fold
from proged_widgets.dynamics.fitting.record import RANKED_ROWS, Record
from proged_widgets.dynamics.fitting.shooting import Guess, Shooter, Shot
from proged_widgets.dynamics.fitting.smoothing import Series, lone_outliers, smoothed
from proged_widgets.dynamics.proposing.response import SimulatedResponse
from proged_widgets.fitting.programs import has_pole
from proged_widgets.fitting.solver import Effort
from proged_widgets.fitting.subsets import SubsetSearch

T = np.linspace(0, 6, 60)
PATH = solve_ivp(
    lambda _, s: [1.5 * s[1], -2 * np.sin(s[0])], (0, 6), [2, 0], t_eval=T, rtol=1e-12, atol=1e-12
).y.T
FINE = np.full(PATH.shape, 1e-7)


def program(text):
    def free(node, args):
        is_number = node.op == "number"
        return constant(float(node.value)) if is_number else node._replace(args=tuple(args))

    return encode(fold(parse_formula(text, "xy"), free), "xy")


def guess(*rates):
    return Guess(tuple(map(program, rates)), PATH[:1])


@pytest.fixture(scope="module")
def shooter():
    return Shooter(Record(pw.Trajectories({"t": T, "x": PATH[:, 0], "y": PATH[:, 1]}), 1))


def test_the_kernel_agrees_with_scipy_and_its_slopes_with_a_real_change(shooter):
    shot = shooter.simulate(guess("1.5*y", "-2*sin(x)"), 0.0, FINE)
    assert shot.path == pytest.approx(PATH, abs=1e-7)
    moved = shooter.simulate(guess("1.50001*y", "-2*sin(x)"), 0.0, FINE)
    assert shot.slopes[:, :, 0] == pytest.approx((moved.path - shot.path) / 1e-5, abs=2e-3)


@pytest.mark.parametrize("rate", ["x*x*x", "1e7*(y - x)", "sqrt(x - 3)", "1/(x - 2)"])
def test_a_wild_or_stiff_system_is_given_up_in_bounded_work(shooter, rate):
    before = shooter.work
    assert shooter.fit(guess(rate, "-2*sin(x)"), 0.0, FINE) is None
    assert shooter.work - before < 20 * (shooter.most_steps + 200)


def test_a_fit_from_far_off_gets_home_by_being_drawn_along(shooter):
    far = guess("9*y", "-7*sin(x)")
    assert not shooter.fit(far, 0.0, 1e6 * FINE).scatter.is_exact
    last = [one for one in shooter.across_gains(far, 1.0, 1e6 * FINE) if isinstance(one, Shot)][-1]
    assert last.gain == 0 and last.guess.constants == pytest.approx([1.5, 2], rel=1e-6)


@pytest.mark.parametrize("gain", [0.0, 0.35, 1.0])
def test_regression_along_a_wrong_system_finds_the_term_that_it_lacks(shooter, gain):
    wrong = shooter.fit(guess("1.5*y", "-2*sin(x) + x/200"), gain, 1e4 * FINE, Effort(0, 1))
    response = SimulatedResponse(shooter, wrong)
    x, y = response.x
    columns, target = response.regression(1, np.array([x, y, np.sin(x), x**3, x * y]))
    best = SubsetSearch(columns, target, np.full(5, 25.0), 1e-2).best([])[0]
    assert best.terms == (2,) and best.coefficients == pytest.approx([-2], rel=1e-3)


def test_the_smoother_takes_out_noise_and_keeps_changes_as_quick_as_the_rows():
    t, runs = np.arange(150.0), np.zeros(150, int)
    slow, noise = np.sin(t / 15), np.random.default_rng(0).normal(0, 0.1, 150)
    assert np.std(smoothed(Series(t, runs, slow + noise)).series.y - slow) < 0.04
    quick = np.exp(3 * np.sin(t / 1.1))
    assert np.std(smoothed(Series(t, runs, quick)).series.y - quick) < 0.06 * quick.std()


@pytest.mark.parametrize("row", [None, 0, 3, 11])
def test_a_typo_among_twelve_rows_is_a_suspect_wherever_it_stands(row):
    t = np.arange(12.0)
    y = np.exp(-t / 4) + np.random.default_rng(0).normal(0, 0.003, 12) + 0.2 * (t == row)
    assert lone_outliers(Series(t, np.zeros(12, int), y / y.std())) == [row] * (row is not None)


def test_a_long_record_is_thinned_only_as_far_as_its_changes_still_show():
    t = np.arange(20_000.0)
    slow, quick = (Record(pw.Trajectories({"t": t, "x": np.sin(t / n)}), 1) for n in (3000, 10))
    assert len(slow.t) == len(quick.t) == RANKED_ROWS
    assert slow.t[-1] > 19_000 and np.diff(quick.t).max() <= 4


def test_a_pole_is_a_divisor_that_changes_its_sign():
    x = np.array([[-1.0, 1], [1, 2]])
    poles = [
        has_pole(program(text), x) for text in ("y + y/x", "x/y", "1/(y - 1.5)", "x/(x*x + y)")
    ]
    assert poles == [True, False, True, False]
