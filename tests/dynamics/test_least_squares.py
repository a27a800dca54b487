"""Typed systems against SciPy's least squares, with short names, fixed starts and long records."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import proged_widgets as pw

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

T = np.arange(16.0)
NORMAL = np.random.default_rng(2).normal(size=16)
EPIDEMIC = "I' = b*S*I - g*I; S' = -b*S*I"
PREDATORS = "x' = a*x - b*x*y; y' = c*x*y - d*y"
COMPARTMENTS = "c' = -(k10 + k12)*c + k21*p; p' = k12*c - k21*p"


def solved(rates, constants, start, t=T):
    return solve_ivp(
        rates, t[[0, -1]], start, t_eval=t, args=tuple(constants), rtol=1e-10, atol=1e-12
    ).y.T


def epidemic(_, state, b, g):
    return [b * state[1] * state[0] - g * state[0], -b * state[1] * state[0]]


def predators(_, state, a, b, c, d):
    x, y = state
    return [a * x - b * x * y, c * x * y - d * y]


def assert_least_squares(law, data, rates, start):
    k = len(law.constants)

    def residuals(numbers):
        path = solved(rates, numbers[:k], numbers[k:])[:, : len(data.states)]
        return np.ravel((data.X - path) / data.X.std(axis=0))

    best = least_squares(residuals, start, bounds=(0, np.inf), x_scale=start, diff_step=1e-6)
    assert [*law.constants.values(), *law.starts.iloc[0]] == pytest.approx(best.x, rel=5e-3)
    assert law.error == pytest.approx(np.sqrt(np.mean(best.fun**2)), rel=1e-4)
    assert np.ravel(law.residuals / data.X.std(axis=0)) == pytest.approx(best.fun, abs=1e-3)


def test_an_outbreak_gets_its_least_squares_whatever_its_noise():
    ill = solved(epidemic, [0.003, 0.5], [2, 600])[:, 0] * np.exp(0.2 * NORMAL)
    data = pw.Trajectories({"t": T, "I": ill.round()})
    law = pw.fit(EPIDEMIC, data)
    assert_least_squares(law, data, epidemic, [0.003, 0.5, 2, 600])
    b, g = law.constants.values()
    assert law.derive("b*S/g").value == pytest.approx(b * law.starts["S"][0] / g)
    assert np.diag(law.covariance) == pytest.approx(np.square([*law.standard_errors.values()]))


def test_predators_that_are_counted_as_none_at_first_are_still_followed():
    counts = solved(predators, [0.9, 0.07, 0.05, 0.8], [2.5, 5]) * np.exp(0.2 * NORMAL)[:, None]
    counts = np.where(counts < [1, 4.5], 0, counts.round())
    counts[:3, 1] = 0
    data = pw.Trajectories({"t": T, "x": counts[:, 0], "y": counts[:, 1]})
    assert_least_squares(pw.fit(PREDATORS, data), data, predators, [0.9, 0.07, 0.05, 0.8, 2.5, 5])


def test_a_hidden_start_must_be_fixed_to_determine_two_compartments():
    rates = lambda _, s: [-1.5 * s[0] + 0.4 * s[1], 0.8 * s[0] - 0.4 * s[1]]  # noqa: E731
    data = pw.Trajectories(
        {"t": T / 2, "c": solved(rates, [], [10, 0], T / 2)[:, 0] + 0.003 * NORMAL}
    )
    with pytest.warns(UserWarning, match="do not determine k10, k12, k21, p"):
        assert pw.fit(COMPARTMENTS, data).derive("2*k12").standard_error == np.inf
    law = pw.fit(COMPARTMENTS, data, fixed={"p": 0})
    assert law.constants == pytest.approx({"k10": 0.7, "k12": 0.8, "k21": 0.4}, rel=0.02)
    assert law.starts["p"][0] == 0 and max(law.standard_errors.values()) < 0.01


def test_two_optima_that_fit_alike_are_both_named():
    data = pw.Trajectories({"t": T, "c": 10 * (np.exp(-0.1 * T) - np.exp(-0.9 * T)) + 0.1 * NORMAL})
    text = "A' = -ka*A; c' = ka*A - ke*c"
    with pytest.warns(UserWarning, match="These constants fit as well"):
        pw.fit(text, data)
    assert pw.fit(text, data, bounds="ka > 0.4").constants["ke"] == pytest.approx(0.1, rel=0.05)


def test_chaos_has_one_optimum_however_small_its_errors_are():
    text = "x' = s*(y - x); y' = x*(r - z) - y; z' = x*y - b*z"
    law = pw.fit(text, pw.Trajectories.example("lorenz"))
    assert law.constants == pytest.approx({"s": 10, "r": 28, "b": 8 / 3}, rel=0.01)


def test_white_noise_does_not_pass_for_residuals_that_add_up():
    t = np.linspace(0, 10, 30)
    x = 5 * np.exp(-t / 6) * np.cos(2 * t) + 0.05 * np.random.default_rng(0).normal(size=30)
    assert (
        pw.fit("x'' = -k*x - g*x'", pw.Trajectories({"t": t, "x": x})).standard_errors["g"] < 0.006
    )


def test_bounds_and_fixed_values_hold_for_constants_and_starts():
    data = pw.Trajectories({"t (s)": T, "V (V)": 5 * np.exp(-T / 8) + 0.01 * NORMAL})
    with pytest.warns(UserWarning, match="tau ends on its upper bound of 7.7"):
        law = pw.fit("V' = (b - V)/tau", data, bounds="tau < 7.7", fixed="V = 5, b = 0")
    assert (law.constants, law.starts["V (V)"][0]) == ({"b": 0, "tau": 7.7}, 5)
    assert law.standard_errors["b"] == 0 and law.derive("log(2)*tau").unit == "s"


@pytest.mark.parametrize(
    "text",
    ["x' = -k*t*x", "dx/dt = -k*day*x", "dx/dDay = -k*t*x", "x (m)' = -k*t*x", "`x (m)`' = -k*t*x"],
)
def test_short_names_are_the_time_and_the_states(text):
    data = pw.Trajectories({"Day": T, "x (m)": 5 * np.exp(-0.01 * T**2)})
    assert pw.fit(text, data).constants == pytest.approx({"k": 0.02}, rel=1e-4)


@pytest.mark.parametrize("name", ["`angle (deg)`", "angle"])
def test_a_velocity_is_a_prime_after_any_name(name):
    data = pw.Trajectories({"t": T, "angle (deg)": np.exp(-0.1 * T) * np.cos(0.5 * T)})
    law = pw.fit(f"{name}'' = -k*{name} - g*{name}'", data)
    assert law.constants == pytest.approx({"k": 0.26, "g": 0.2}, rel=1e-4)


def test_the_error_of_a_long_record_is_that_on_all_its_rows():
    t = np.arange(2500) / 30
    x = 0.4 * np.exp(-t / 60) * np.cos(4 * t - 0.9 * (1 - np.exp(-t / 30)))
    data = pw.Trajectories({"t": t, "x": x})
    found = pw.discover_ode(data, order=2, samples=2000).best
    for law in (pw.fit("x'' = -w^2*x - g*x'", data), found):
        path = law.simulate(law.starts.iloc[0], t)["x"].to_numpy()
        assert law.error == pytest.approx(np.sqrt(np.mean((path - x) ** 2)) / x.std(), rel=0.02)


def test_every_run_is_fitted_although_a_search_ranks_by_some():
    firsts = np.repeat(np.arange(1.0, 31), 16)
    table = {
        "run": firsts.astype(int),
        "t": np.tile(T, 30),
        "x": firsts * np.tile(np.exp(-T / 5), 30),
    }
    law = pw.fit("x' = -k*x", pw.Trajectories(table, run="run"))
    assert law.starts["x"].tolist() == pytest.approx([*range(1, 31)], rel=1e-5)


def test_a_system_that_cannot_follow_the_data_says_so():
    with pytest.warns(UserWarning, match="does not follow the data"):
        pw.fit("x' = k", pw.Trajectories({"t": T, "x": np.sin(T) + T / 10}))


def test_a_system_that_is_worse_than_the_mean_is_no_winner():
    t = np.array([0, 0.25, 0.5, 1, 2, 3.5, 5, 7, 9, 12, 24])
    dose = np.exp(-0.08 * t) - np.exp(-1.5 * t)
    table = {
        "subject": np.repeat([*"abc"], 11),
        "t": np.tile(t, 3),
        "c": np.outer([8, 10, 12], dose).ravel(),
    }
    result = pw.discover_ode(pw.Trajectories(table), samples=20_000)
    assert result.best is None or result.best.error < 1
    assert "state or an input may be missing" in result.verdict
