"""Every export computes what `predict` or `simulate` does, or refuses the values it is given."""

import csv
import io
import json
import pickle

import numpy as np
import pandas as pd
import pint
import pytest
import sympy
from scipy.integrate import solve_ivp

import proged_widgets as pw
from proged_widgets.algebra.formula import parse_formula, quoted
from proged_widgets.algebra.tree import evaluate
from proged_widgets.cli import main

QUANTITY = pint.UnitRegistry().Quantity
ROWS = 24
NAIVE = pd.date_range("2024-03-30 18:00", periods=ROWS, freq="h")
BERLIN = NAIVE.tz_localize("UTC").tz_convert("Europe/Berlin")  # Summer time begins among these.
DAYS = pd.date_range("2024-05-10", periods=ROWS)
MONTHS = pd.period_range("2020-01", periods=ROWS, freq="M")
LENGTHS = pd.to_timedelta(np.arange(ROWS) * 95.5 + 30, "s")
MINUTES = pd.date_range("2024-05-01 22:10", periods=ROWS, freq="10min")
DATES = [
    NAIVE, BERLIN, BERLIN[12:], BERLIN.tz_convert("Asia/Kolkata"), NAIVE.to_numpy("M8[ns]"),
    [*NAIVE.astype(str)], [*BERLIN.astype(str)], [*BERLIN.to_pydatetime()], [*DAYS.date], MONTHS,
    ["2024-03-31T05:00Z", None], ["2024/4/1 9:30"], [0, 2.5, -1],
]  # fmt: skip
DURATIONS = [LENGTHS, [*LENGTHS.astype(str)], [*LENGTHS.to_pytimedelta()], ["1:02:03", "1:23.4"]]
# For each kind of time: the data's column, and further columns to predict on.
TIMES = {
    "no zone": (NAIVE, DATES),
    "a zone with summer time": (BERLIN, DATES),
    "offsets as text": ([*BERLIN.astype(str)], DATES),
    "west of Greenwich": (NAIVE.tz_localize("America/St_Johns"), DATES),
    "before 1970": (NAIVE - pd.Timedelta(days=40_000, microseconds=250_000), DATES),
    "months": (MONTHS, DATES),
    "day first": ([*DAYS.strftime("%d/%m/%Y")], [["01/06/2024 8:00"], *DATES]),
    "month first": ([*DAYS.strftime("%m/%d/%Y")], [["01/06/2024"], *DATES]),
    "dates as numbers": (DAYS.strftime("%Y%m%d").astype(int), [[20250101.0], *DATES]),
    "months as numbers": (MONTHS.strftime("%Y%m").astype(int), [[202501]]),
    "days of a spreadsheet": (45413 + np.arange(ROWS) / 4, [[45500.3], *DATES]),
    "durations": (LENGTHS, DURATIONS),
    "a stopwatch": ([f"{n}:07.5" for n in range(ROWS)], DURATIONS),
    "minutes and seconds": ([f"{3 * n}:07" for n in range(ROWS)], [["12:30"], *DURATIONS]),
    "past midnight": ([*MINUTES.strftime("%H:%M")], [[*MINUTES.time], ["3:00"], ["9:15 PM"], [3]]),
    "a clock for days": ([f"{(9 + 5 * n) % 24}:00" for n in range(ROWS)], [["3:00", "8:00"]]),
}
ODD = ["np", "elapsed", "numbers", "t", "state", "lambda", "a b", "θ (rad)", "{0}", "x\n'''\\"]


def module_of(law):
    """The names that a law's exported Python defines."""
    exec(law.to_python().encode(), names := {})
    return names


def noisy(values):
    return values * (1 + 1e-3 * np.random.default_rng(0).normal(size=np.shape(values)))


def line_over(times):
    return pw.fit("a*date + b", pw.Dataset({"date": times, "y": noisy(np.arange(ROWS) + 3.0)}, "y"))


def close(expected, digits=9):
    scale = np.nanmax(np.abs(expected))
    return pytest.approx(np.asarray(expected), abs=scale * 10.0**-digits, nan_ok=True)


@pytest.mark.parametrize("kind", TIMES)
def test_python_reads_times_as_predict_does(kind):
    own, others = TIMES[kind]
    equation = line_over(own)
    predict = module_of(equation)["predict"]
    for times in (own, *others):
        assert predict({"date": times}) == close(equation.predict({"date": times})), times
    assert str(equation.internal.data.internal.clocks["date"]) in equation.to_python()


def test_a_time_without_a_zone_is_in_the_zone_of_the_data():
    predict = module_of(line_over(BERLIN))["predict"]
    assert predict({"date": ["2024-03-30 19:00"]}) == pytest.approx([3], abs=0.05)
    indexed = pd.DataFrame({"other": 1}, BERLIN)
    assert predict(indexed) == pytest.approx(np.arange(ROWS) + 3, abs=0.05)


@pytest.mark.parametrize("kind", ["past midnight", "a clock for days", "minutes and seconds"])
def test_python_never_reads_times_of_day_in_another_way(kind):
    equation = line_over(TIMES[kind][0])
    predict = module_of(equation)["predict"]
    random = np.random.default_rng(0)
    answered = 0
    for _ in range(150):
        hours = random.integers(24, size=random.integers(1, 5))
        table = {"date": [f"{hour}:30" for hour in hours]}
        try:
            values = predict(table)
        except ValueError:
            continue
        answered += 1
        assert values == close(equation.predict(table)), table
    assert answered > 50


@pytest.mark.parametrize(
    ("own", "given"),
    [
        (np.arange(ROWS), NAIVE),
        (np.arange(ROWS), LENGTHS),
        (np.arange(ROWS), QUANTITY([1.0], "km")),
        (NAIVE, LENGTHS),
        (NAIVE, QUANTITY([1.0], "min")),
        (NAIVE, ["01/06/2024"]),
        (NAIVE, ["2024-06-01", "2024-06-01T10:00+02:00"]),
        (LENGTHS, NAIVE),
    ],
)
@pytest.mark.filterwarnings("ignore:The unit of the quantity is stripped")
def test_python_refuses_what_it_would_misread(own, given):
    with pytest.raises(ValueError, match="Give|Write|isoformat"):
        module_of(line_over(own))["predict"]({"date": given})


X = np.linspace(5, 80, ROWS)
TABLES = {
    "Celsius": {"T (°C)": X, "p (kPa)": 0.35 * (X + 273.15)},
    "degrees": {"angle (deg)": X, "F (N)": 3 * np.sin(np.radians(X))},
    "percent": {"share (%)": X, "L (cm)": X[::-1] % 7 + 1, "d (m)": X * (X[::-1] % 7 + 1) / 1e4},
    "an origin": {"year": 1900 + X, "N": 4 * np.exp(0.03 * X)},
    "seconds since 1970": {"stamp": 1.7e9 + X, "y": 2 + np.exp(-X / 20)},
    "a zone": {"when": BERLIN, "T (°C)": 20 + 60 * np.exp(-X / 20)},
}


@pytest.mark.parametrize("kind", TABLES)
def test_the_exports_of_a_search_agree(kind):
    *inputs, target = table = TABLES[kind]
    data = pw.Dataset(table | {target: noisy(table[target])})
    result = pickle.loads(pickle.dumps(pw.discover(data, strategy="monte-carlo", samples=400)))
    numbers = data.to_frame()
    rows = csv.DictReader(io.StringIO(result.to_csv(3)))
    for row, equation in zip(rows, result.leaderboard(3), strict=True):
        for name, unit in data.units.items():
            assert f"{name} is in {unit}" in row["column_units"]
        expected = equation.predict(table)
        assert module_of(equation)["predict"](table) == close(expected)
        function = sympy.lambdify([*map(sympy.Symbol, inputs)], equation.expr, dummify=True)
        assert function(*numbers[inputs].to_numpy().T) + np.zeros(ROWS) == close(expected, 6)
        whole = parse_formula(row["formula"].removeprefix("'"), inputs)
        assert evaluate(whole, numbers) == close(expected, 6)
        rounded = parse_formula(row["equation"].removeprefix(f"{target} = "), inputs)
        assert np.std(evaluate(rounded, numbers) - expected) < equation.error * data.y.std()


@pytest.mark.parametrize("name", ODD)
def test_any_name_is_exported(name):
    table = {name: X, "y": 2 * X}
    result = pw.discover(pw.Dataset(table, units=False), strategy="monte-carlo", samples=200)
    assert module_of(result.best)["predict"](table) == close(result.best.predict(table))


@pytest.mark.parametrize("name", ODD)
def test_any_name_of_a_state_is_exported(name):
    data = pw.Trajectories({"day": X, name: np.exp(-X / 20)}, "day", units=False)
    assert_agree(pw.fit(f"{quoted(name)}' = -k*{quoted(name)}", data), {name: 2}, X)


@pytest.mark.parametrize("labels", [["12", "1", "2"], [0.1 + 0.2, 1, 2], ["a", " b", "c'"]])
def test_python_reads_groups_as_predict_does(labels):
    table = {"g": labels * 8, "x": X, "y": noisy(X * np.tile([1, 2, 3], 8))}
    equation = pw.fit("k*x", pw.Dataset(table, "y", group="g"))
    for given in (table, pd.DataFrame(table), {"g": labels[0], "x": [1, 2]}):
        assert module_of(equation)["predict"](given) == close(equation.predict(given))


def test_each_export_states_the_units_and_the_origin(tmp_path, capsys):
    pd.DataFrame(TABLES["a zone"]).to_csv(path := tmp_path / "log.csv", index=False)
    main(["discover", str(path), "--strategy", "monte-carlo", "--samples", "200", "--json"])
    result = pw.discover(pw.Dataset.read(path), strategy="monte-carlo", samples=200)
    figure = " ".join(
        text.get_text() for text in result.plot().findobj(lambda one: hasattr(one, "get_text"))
    )
    for text in (
        json.loads(capsys.readouterr().out)["leaderboard"][0]["column_units"],
        result.best.to_python(),
        result.to_csv(),
        result.to_frame()["column_units"][0],
        " ".join(figure.split()),
    ):
        assert "when is in hours since 2024-03-30 19:00:00 UTC+1" in text and "is in °C" in text
    assert r"hours{\ }since{\ }2024{-}03{-}30" in result.to_latex()


T = np.arange(60.0)
PULSE = np.where(T == 20, 5.0, 0)


def response(u):
    """The exact solution of x' = 2*u - x/10 from x = 1, for an input that is held for each row."""
    x = [1.0]
    for level in 20 * u[:-1]:
        x.append(level + (x[-1] - level) * np.exp(-0.1))
    return np.array(x)


def driven(times=T, rate="2*u - k*x", **fixed):
    data = pw.Trajectories({"t": times, "u": PULSE, "x": response(PULSE)}, inputs="u")
    return pw.fit(f"x' = {rate}", data, fixed=fixed)


def assert_agree(system, start, times, inputs=None, digits=7):
    """Compare the exported simulation with the system's own, and return that."""
    expected = system.simulate(start, times, inputs=inputs, velocities=True).to_numpy()
    assert np.isfinite(expected).all()
    assert module_of(system)["simulate"](start, times, inputs) == close(expected, digits)
    return expected


@pytest.mark.parametrize("origin", [0, -30, 1.7e9])
@pytest.mark.parametrize("width", [1, 1 / 64, 1 / 512])
def test_a_short_pulse_is_not_stepped_over(origin, width):
    def pulse(t):
        return (origin + 33 <= t < origin + 33 + width) / width

    end = assert_agree(driven(T + origin), [0], [origin, origin + 59], {"u": pulse})[-1, 0]
    assert end == pytest.approx(20 / width * np.expm1(width / 10) * np.exp(-2.6), rel=1e-3)


def test_a_pulse_of_one_row_is_not_stepped_over_in_a_long_record():
    system = driven(k=0.1)
    times = np.r_[0:2000:200, 2000 + np.arange(3) / 1000, 2010]
    end = assert_agree(system, [0], times, {"u": 500 * (times == times[-3])})[-1, 0]
    assert end == pytest.approx(np.exp(-1), rel=1e-3)


def test_the_recorded_pulse_reaches_the_plot_and_solve_ivp():
    system = driven()
    assert system.simulate([1], [0, 59])["x"][59] == pytest.approx(response(PULSE)[-1], rel=1e-6)
    assert system.internal.curves[0][1][-1, 0] == pytest.approx(response(PULSE)[-1], rel=1e-5)
    assert "max_step=1." in system.to_python()
    rates = module_of(system)["rates"]
    solved = solve_ivp(rates, (0, 59), [1], args=(lambda t: PULSE[int(t)],), max_step=1, rtol=1e-8)
    assert solved.y[0, -1] == pytest.approx(response(PULSE)[-1], rel=1e-4)


RANDOM_STEPS = np.random.default_rng(0).choice([0.0, 1, 2], 60)
INPUTS = {
    "a number": 2,
    "a pulse": PULSE,
    "stairs": T // 10,
    "steps": RANDOM_STEPS,
    "a curve": np.sin(T / 5),
    "a wave": np.sin,
    "a narrow peak": lambda t: np.exp(-(((t - 7.77) / 0.01) ** 2)),
}


@pytest.mark.parametrize("kind", INPUTS)
def test_inputs_agree_forwards_backwards_and_with_gaps_and_replicates(kind):
    system = driven()
    u = INPUTS[kind]
    for rows in (np.r_[0:60], np.r_[59:-1:-1], np.r_[0:25, 40:60], np.r_[0:60].repeat(2), [3]):
        assert_agree(system, [1], T[rows], {"u": u[rows] if np.ndim(u) else u})


def test_replicates_do_not_turn_a_smooth_input_into_steps():
    system = driven()
    once, twice = (system.simulate([1], t, inputs={"u": np.sin(t / 5)}) for t in (T, T.repeat(2)))
    assert twice[::2].equals(once)


@pytest.mark.parametrize("kind", ["steps", "a curve"])
def test_an_input_may_differ_between_replicates(kind):
    assert_agree(driven(), [1], T.repeat(2), {"u": noisy(INPUTS[kind].repeat(2))})


def test_a_stiff_system_follows_each_step_of_its_input(monkeypatch):
    system = driven(rate="2*u - k*x - c*u^2*x", c=1e-9)
    monkeypatch.setattr("proged_widgets.dynamics.systems.system.FINE", (1e-8, 3000))  # for speed
    u = 1e8 * (1 + RANDOM_STEPS[:12])  # x then settles within 1e-7 of a row
    path = assert_agree(system, {"x": 1}, T[:12], {"u": u})
    assert path[1:, 0] == pytest.approx(2e9 / u[:-1], rel=1e-6)


@pytest.mark.parametrize("kind", ["a zone with summer time", "past midnight", "durations"])
def test_a_system_over_dates_states_and_reads_its_times(kind):
    times, others = TIMES[kind]
    data = pw.Trajectories({"t": times, "T (°C)": noisy(20 + 60 * np.exp(-X / 20))})
    system = pw.fit("T' = k*(room - T) + c*t", data)
    for given in (times, others[0]):
        assert_agree(system, [80], given)
    assert f"t is in {data.internal.clocks['t']}" in system.to_python()
    assert "is in °C" in system.to_python()


def test_the_exports_of_a_second_order_system_with_runs_and_its_time_agree():
    t = 1990 + T / 6
    table = {"run": ["a"] * 60 + ["b"] * 60, "year": [*t, *t]}
    table["t"] = noisy(np.r_[np.cos(t), 2 * np.sin(t)] + np.tile(t - 1990, 2) / 10)
    data = pw.Trajectories(table, "year", run="run")
    system = pw.fit("t'' = -k*t - d*t' + c*(year - 1990)", data)
    for _, start in system.starts.iterrows():
        expected = assert_agree(system, start, t)
        rate = sympy.lambdify([*map(sympy.Symbol, ["year", "t", "t'"])], system.rates["t"])
        for rates in (module_of(system)["rates"], lambda t, x, rate=rate: [x[1], rate(t, *x)]):
            solved = solve_ivp(rates, t[[0, -1]], start, t_eval=t, rtol=1e-9, atol=1e-9)
            assert close(expected, 6) == solved.y.T


def test_the_export_says_when_a_solution_blows_up_or_an_input_is_missing():
    system = pw.fit("x' = k*x^2", pw.Trajectories({"t": T / 100, "x": 1 / (1 - T / 100)}))
    with pytest.warns(Warning), pytest.raises(ArithmeticError, match="infinite"):
        module_of(system)["simulate"]([1], [0, 2])
    with pytest.raises(ValueError, match="Give the input u"):
        module_of(driven())["simulate"]([1], T)


def test_simulate_refuses_quantities_in_other_units():
    system = pw.fit("T' = (room - T)/tau + h*P", pw.Trajectories.example("heater", units=True))
    plain = system.simulate([20], [0, 5], inputs={"P": 50})
    assert system.simulate([20], [0, 5], inputs={"P": QUANTITY([50, 50], "W")}).equals(plain)
    with pytest.raises(pw.InputError, match="“P” is in kW, but the data had it in W"):
        system.simulate([20], [0, 5], inputs={"P": QUANTITY([1, 1], "kW")})
    with pytest.raises(pw.InputError, match="is in s, but the data had it in min"):
        system.simulate([20], QUANTITY([0, 300], "s"))
