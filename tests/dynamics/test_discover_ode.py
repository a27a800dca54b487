import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.integrate import solve_ivp

import proged_widgets as pw

T = np.linspace(0, 10, 100)
x, y, u = sympy.symbols("x y u")


def solved(rates, start, t=T):
    return solve_ivp(rates, (t[0], t[-1]), start, t_eval=t, rtol=1e-11, atol=1e-11).y


def noisy(values, size, seed=0):
    return values + size * np.random.default_rng(seed).normal(size=np.shape(values))


def hunt(_, s):
    return s * [1.1 - 0.4 * s[1], 0.3 * s[0] - 0.9]


def terms(rate):
    return {term: float(c) for term, c in sympy.expand(rate).as_coefficients_dict().items()}


def assert_rate(rate, true, rel):
    assert terms(rate) == pytest.approx(terms(true), rel=rel)


def test_clean_data_give_the_law_and_end_the_search():
    prey, hunters = solved(hunt, [5, 2])
    result = pw.discover_ode(pw.Trajectories({"t": T, "x": prey, "y": hunters}), samples=10**6)
    assert_rate(result.best.rates["x"], 1.1 * x - 0.4 * x * y, 1e-6)
    assert_rate(result.best.rates["y"], 0.3 * x * y - 0.9 * y, 1e-6)
    assert result.solved and result.samples < 10**5 and result.share(result.best) > 0.99
    elsewhere = result.best.simulate({"y": 1, "x": 2}, T)
    assert list(elsewhere) == ["x", "y"] and elsewhere.index.tolist() == T.tolist()
    assert elsewhere.to_numpy() == pytest.approx(solved(hunt, [2, 1]).T, rel=1e-4)


def test_uneven_runs_with_gaps_give_the_law_within_its_errors():
    t = np.sort(np.random.default_rng(0).uniform(0, 14, 70))
    t = t[(t < 5) | (t > 8)]
    paths = noisy(np.array([solved(hunt, start, t) for start in ([5, 2], [2, 4])]), 0.05)
    paths[:, 0, ::4] = np.nan
    runs = [pd.DataFrame({"t": t, "x": a, "y": b, "run": n}) for n, (a, b) in enumerate(paths)]
    best = pw.discover_ode(pw.Trajectories(pd.concat(runs)), samples=15_000).best
    assert_rate(best.rates["x"], 1.1 * x - 0.4 * x * y, 0.03)
    assert_rate(best.rates["y"], 0.3 * x * y - 0.9 * y, 0.03)
    assert best.starts.to_numpy() == pytest.approx(np.array([[5, 2], [2, 4]]), abs=0.1)
    assert all(0 < best.standard_errors[c] < 0.03 * value for c, value in best.constants.items())


def test_a_driven_spring_is_found_from_its_positions():
    t = np.linspace(0, 20, 200)
    at = solved(lambda t, s: [s[1], 0.8 * np.cos(1.3 * t) - 4 * s[0] - 0.3 * s[1]], [1, 0], t)[0]
    data = pw.Trajectories({"t": t, "x": noisy(at, 0.01), "u": np.cos(1.3 * t)}, inputs=["u"])
    best = pw.discover_ode(data, order=2, samples=8000).best
    assert_rate(best.rates["x"], 0.8 * u - 4 * x - 0.3 * sympy.Symbol("x'"), 0.03)
    assert best.simulate([1, 0], t)["x"].to_numpy() == pytest.approx(at, abs=0.02)
    held = best.simulate([0, 0], [0, 100], inputs={"u": 5})
    assert held["x"].iloc[-1] == pytest.approx(1, rel=0.03)
    with pytest.raises(pw.InputError, match="“u” is recorded only from 0 to 20"):
        best.simulate([1, 0], [0, 30])
    with pytest.raises(pw.InputError, match="a number for each of: x, x'"):
        best.simulate([1], t)


def test_twelve_dated_rows_with_a_typo():
    days, warmth = pd.date_range("2024-05-01", periods=12), 21 + 64 * np.exp(-np.arange(12) / 4)
    table = {"day": days, "x": noisy(warmth, 0.2).round(1) + 9 * (np.arange(12) == 3)}
    result = pw.discover_ode(pw.Trajectories(table, "day", units={"x": "K"}), samples=4000)
    assert_rate(result.best.rates["x"], 5.25 - 0.25 * x, 0.05)
    assert result.best.outliers == [3] and "at 2024-05-04" in result.verdict
    assert "1/days" in result.best.constant_units.values()
    assert result.best.simulate([85], days)["x"].to_numpy() == pytest.approx(warmth, abs=0.5)


def test_error_bars_weigh_the_rows_and_are_tested():
    bars = np.where(T < 5, 0.002, 0.3)
    data = pw.Trajectories({"t": T, "x": noisy(np.exp(-0.3 * T), bars), "x_err": bars})
    result = pw.discover_ode(data, samples=4000)
    assert_rate(result.best.rates["x"], -0.3 * x, 0.005)
    assert "the error bars agree with the scatter" in result.verdict


def test_chaos_is_fitted_and_its_errors_hold_the_truth():
    result = pw.discover_ode(pw.Trajectories.example("lorenz"), samples=6000)
    assert_rate(result.best.rates["z"], x * y - 8 / 3 * sympy.Symbol("z"), 0.02)
    typed = pw.fit("x' = s*(y - x); y' = x*(r - z) - y; z' = x*y - b*z", result.data)
    for name, true in {"s": 10, "r": 28, "b": 8 / 3}.items():
        assert abs(typed.constants[name] - true) < 3 * typed.standard_errors[name] < 0.03 * true


@pytest.mark.parametrize(
    "values", [noisy(0 * T, 1), noisy(0 * T, 1).cumsum(), noisy(np.cos(2 * T), 0.01)]
)
def test_noise_a_random_walk_and_a_wave_have_no_law_of_the_first_order(values):
    result = pw.discover_ode(pw.Trajectories({"t": T, "x": values}), samples=4000)
    assert result.best is None and "there is no winner" in result.verdict


def test_the_grammar_is_the_prior():
    data = pw.Trajectories({"t": T, "x": solved(lambda _, s: 1.3 - np.sin(s), [0])[0]})
    suited, unsuited = (
        pw.discover_ode(data, pw.Grammar.universal(["x"], r_funct=ratio), samples=5000).best
        for ratio in (4, 0.02)
    )
    assert str(suited) == str(unsuited) == "x' = 1.3 - sin(x)"
    assert suited.log_prior > unsuited.log_prior + 3
    blind = pw.discover_ode(data, pw.Grammar.universal(["x"], functions=[]), samples=5000)
    assert "sin" not in blind.to_csv() and blind.share(blind.leaderboard(1)[0]) < 0.5


def test_a_grammar_without_constants_is_searched_too():
    a, b = solved(lambda _, s: [s[1], s[0] + s[1]], [1, -0.5], T / 5)
    data = pw.Trajectories({"t": T / 5, "x": a, "y": b})
    best = pw.discover_ode(data, pw.Grammar.linear(["x", "y"]), samples=6000).best
    assert best.rates == {"x": y, "y": x + y}


def test_a_seed_gives_one_result_on_any_number_of_cores():
    data = pw.Trajectories.example()
    one, two = (pw.discover_ode(data, samples=8000, workers=n) for n in (1, 2))
    assert one.to_csv() == two.to_csv() and one.samples == 8000


def test_a_conserved_total_is_pointed_out():
    a, b = solved(lambda _, s: [0.2 * s[1] - 0.5 * s[0], 0.5 * s[0] - 0.2 * s[1]], [1, 0])
    result = pw.discover_ode(pw.Trajectories({"t": T, "x": a, "y": b}), samples=5000)
    assert "stays fixed in these data" in result.verdict and result.share(result.best) < 0.99


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"order": 3}, "order is 3"),
        ({"data": pw.Dataset.example()}, "not Trajectories"),
        ({"grammar": pw.Grammar.linear(["hare'"])}, "“hare'”, which is not among the variables"),
        ({"grammar": pw.Grammar.dimensional({"hare": "m", "lynx": "m"})}, "made for one target"),
        ({"seconds": 0}, "seconds is 0"),
    ],
)
def test_a_refusal_names_its_cause(settings, cause):
    with pytest.raises(pw.InputError, match=cause):
        pw.discover_ode(**{"data": pw.Trajectories.example()} | settings)


def test_a_search_waits_for_the_compiler_and_can_be_left_meanwhile(compiled):
    from proged_widgets.search.run import Run
    from proged_widgets.search.settings import checked_system

    snapshots = Run(checked_system(pw.Trajectories.example(), None, 1, 0)).snapshots(2000)
    assert next(snapshots).samples == 0
    compiled.set()
    assert list(snapshots)[-1].candidates


@pytest.mark.parametrize(
    "values",
    [
        [73, 64, 42, 22, 17, 15, 15, 6, 9, 3, 0, 4, 3, 0, 0, 0, 0, 0, 0, 0],
        (5 * np.exp(-0.35 * np.arange(30))).round(1),
    ],
)
def test_a_run_of_zeros_is_no_precision(values):
    best = pw.discover_ode(
        pw.Trajectories({"t": range(len(values)), "x": values}), samples=4000
    ).best
    assert_rate(best.rates["x"], -0.35 * x, 0.15)


@pytest.mark.parametrize(
    "text",
    [
        "E -> 'const' '+' 'const' '*' 'T'",
        "E -> E '+' 'const' '*' 'T' | 'const'",
        "E -> 'const' '*' '(' 'const' '-' 'T' ')' | 'const' '*' 'T'",
    ],
)
def test_a_narrow_grammar_finds_the_law_in_its_own_spelling(text):
    data = pw.Trajectories.example("two-cups")
    best = pw.discover_ode(data, pw.Grammar.from_text(text), samples=4000).best
    assert_rate(best.rates["T"], (21 - sympy.Symbol("T")) / 18, 0.02)


def test_a_search_that_has_hardly_begun_says_so():
    assert "too early" in pw.discover_ode(pw.Trajectories.example(), samples=2).verdict


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("values", [T[40] == T, T > 5, np.arange(100) % 2, 1 / (T - 5.02)])
def test_a_spike_a_step_a_zigzag_and_a_pole_get_a_verdict(values, order):
    data = pw.Trajectories({"t": T, "x": 1.0 * values, "y": np.exp(-T)})
    result = pw.discover_ode(data, order=order, samples=1000)
    assert result.best is None or result.share(result.best) < 0.9, result.verdict
