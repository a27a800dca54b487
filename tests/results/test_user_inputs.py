"""Inputs that break similar tools, through the public API."""

import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.optimize import least_squares

import proged_widgets as pw

A, B, NOISE = (
    *np.random.default_rng(0).uniform(1, 5, (2, 60)),
    np.random.default_rng(1).normal(size=60),
)
NOISY = {"a": A, "b": B, "y": 13 * A**1.56 / B**1.76 * (1 + 0.02 * NOISE)}
SAMPLES = {"guided": 20_000, "monte-carlo": 3000, "enumerate": 3000, "adaptive": 3000}
every_strategy = pytest.mark.parametrize("strategy", SAMPLES)


def search(table, strategy="guided"):
    return pw.discover(pw.Dataset(table), strategy=strategy, samples=SAMPLES[strategy])


def exported(equation, table):
    names = {}
    exec(equation.to_python(), names)
    with np.errstate(all="ignore"):
        return names["predict"](table)


def rerms(values, y):
    return np.sqrt(np.mean((values - y) ** 2)) / np.std(y)


@pytest.mark.parametrize("strategy", ["guided", "monte-carlo"])
@pytest.mark.parametrize(
    ("first", "second", "target"),
    [
        ("N", "E", "I"),
        ("I", "S", "c"),
        ("c", "C", "sin"),
        ("gamma", "lambda", "exec"),
        ("sin", "exec", "lambda"),
        ("const", "pi", "c1"),
        ("speed (m/s)", "humidity %", "<img src=x>"),
        ("θ", "x'", "a_b$"),
        ("a_b$", "<img src=x>", "humidity %"),
    ],
)
def test_any_name_is_an_ordinary_variable_and_stays_text(first, second, target, strategy):
    table = {first: A, second: B, target: 2.7 * A * B}
    result = search(table, strategy)
    typed = pw.fit(f"k*{first}*{second}", result.data)
    for equation in (result.best, typed):
        assert equation.expr.free_symbols == {sympy.Symbol(first), sympy.Symbol(second)}
        assert exported(equation, table) == pytest.approx(table[target])
    for shown in (result, result.data, typed):
        assert "<img" not in shown._repr_html_()
    assert not re.search(r"<img|(?<!\\)[%$]", typed.latex)
    assert result.to_latex(1).replace(r"\$", "").count("$") == 6


@every_strategy
def test_plancks_constant_is_found_and_zero_is_no_fit(strategy):
    f = np.linspace(1e14, 1e15, 40)
    result = search({"f": f, "y": 6.626e-34 * f}, strategy)
    assert result.best.predict({"f": [1.0]}) == pytest.approx([6.626e-34], rel=1e-6, abs=0)
    assert pw.fit("h*f", result.data).constants["h"] == pytest.approx(6.626e-34, abs=0)
    assert pw.fit("0*f", result.data).error > 1


@every_strategy
def test_large_integers_do_not_overflow_when_squared(strategy):
    n = np.arange(10, 40, dtype=np.int64) * 10**9 + 1
    table = {"n": n, "y": [int(value) ** 2 for value in n]}
    best = search(table, strategy).best
    assert best.error < 1e-9
    assert best.predict(table) == pytest.approx(n.astype(float) ** 2)
    assert exported(best, table) == pytest.approx(n.astype(float) ** 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,5\n2,5\n3,5\n", "is 5 in every row.*Choose a column that varies"),
        ("x,y\n1,5\n", "1 usable row.*at least 3"),
        ("x,y\na,b\nc,d\n", "no numeric column"),
    ],
)
def test_a_hopeless_table_gets_a_clear_message(text, message):
    names, *rows = (line.split(",") for line in text.split())
    with pytest.raises(pw.InputError, match=message):
        pw.Dataset.read(text)
    with pytest.raises(pw.InputError, match=message):
        pw.Dataset(pd.DataFrame(rows, columns=names))


def test_blank_nan_and_infinite_cells_cost_only_their_rows():
    result = search({"x": [None, 1, -np.inf, 1, *A], "y": [1, np.nan, 1, "", *(3 * A)]})
    assert "Left out 4 of 64 rows" in result.data.notes[0]
    assert (len(result.data), str(result.best)) == (60, "y = 3*x")


def test_a_list_a_series_and_a_column_array_give_the_same_result():
    outcomes = []
    for kind in (list, pd.Series, lambda values: values.reshape(-1, 1)):
        table = {name: kind(values) for name, values in NOISY.items()}
        best = search(table, "monte-carlo").best
        outcomes.append((best.expr, best.error, best.predict(table).tolist()))
    assert outcomes[0] == outcomes[1] == outcomes[2]


@every_strategy
@pytest.mark.parametrize(
    "protected", [lambda x: 1 / x, lambda x: np.log(abs(x))], ids=["1/x", "ln"]
)
def test_no_arithmetic_is_protected(protected, strategy):
    x = np.arange(-10.0, 20.0)
    table = {"x": x, "y": protected(np.where(x, x, 1))}
    result = search(table, strategy)
    equations = result.leaderboard(3) + result.leaderboard(3, by="error")
    assert equations
    for equation in equations:
        values = equation.predict(table)
        with np.errstate(all="ignore"):
            symbolic = sympy.lambdify(sympy.Symbol("x"), equation.expr)(x)
        assert equation.error == pytest.approx(rerms(values, table["y"]), rel=1e-12, abs=1e-12)
        assert exported(equation, table) == pytest.approx(values)
        assert symbolic == pytest.approx(values, rel=1e-12, abs=1e-6)


def test_an_undefined_prediction_is_no_number():
    equation = pw.fit("a*log(x) + b/x", pw.Dataset({"x": A, "y": np.log(A) + 1 / A}))
    for values in (equation.predict({"x": [-1, 0]}), exported(equation, {"x": [-1, 0]})):
        assert not np.isfinite(values).any()


@every_strategy
def test_the_board_by_error_has_least_squares_constants_as_the_papers_has(strategy):
    for equation in search(NOISY, strategy).leaderboard(3, by="error"):
        numbers = sorted(equation.expr.atoms(sympy.Float))
        free = sympy.symbols(f"k:{len(numbers)}")
        expr = equation.expr.xreplace(dict(zip(numbers, free, strict=True)))
        model = sympy.lambdify([free, *sympy.symbols("a b")], expr)
        if numbers:
            start = np.array(numbers, float)

            def misses(k, f=model):  # an optimum may lie at the edge of a function's domain
                with np.errstate(invalid="ignore"):
                    return np.nan_to_num(f(k, A, B) - NOISY["y"], nan=1e6)

            refit = least_squares(misses, start).x
            assert rerms(model(refit, A, B), NOISY["y"]) > equation.error * (1 - 1e-6)


@every_strategy
def test_the_best_never_gets_worse_on_resuming(strategy):
    results = [pw.discover(pw.Dataset(NOISY), strategy=strategy, samples=200)]
    for samples in (1, 700, 1500):
        results.append(results[-1].resume(samples))
    posteriors = [result.leaderboard(1)[0].log_posterior for result in results]
    errors = [result.leaderboard(1, by="error")[0].error for result in results]
    assert np.diff(posteriors).min() > -1e-6
    assert np.diff(errors).max() < 1e-6
    assert results[-1].samples == 2401


def test_two_processes_at_once_in_a_read_only_folder(tmp_path):
    code = (
        "import proged_widgets as pw; data = pw.Dataset({'x': [1, 2, 3, 5], 'y': [2, 4, 6, 10]});"
        "print(pw.discover(data, strategy='monte-carlo', samples=500).best)"
    )
    tmp_path.chmod(0o555)
    command = [sys.executable, "-c", code]
    runs = [subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) for _ in range(2)]
    assert [run.communicate()[0].strip() for run in runs] == [b"y = 2*x"] * 2
    assert not os.listdir(tmp_path)  # for root, whom no permission stops


@pytest.fixture(scope="module")
def result():
    return pw.discover(pw.Dataset(NOISY), strategy="monte-carlo", samples=200)


@pytest.mark.parametrize(
    "call",
    [
        lambda result: result.leaderboard(-1),
        lambda result: result.leaderboard(2.5),
        lambda result: result.leaderboard(by=["error"]),
        lambda result: result.to_frame(by="size"),
        lambda result: result.share("a*b"),
        lambda result: result.rank("a*b"),
        lambda result: result.share(pw.fit("k*a", pw.Dataset({"a": A, "y": B}))),
        lambda result: result.resume(samples=0),
        lambda result: result.save(None),
        lambda result: result.best.predict({"z": [1]}),
        lambda result: result.best.predict(np.ones((3, 2))),
        lambda result: pw.Result.load("absent.json"),
        lambda result: pw.fit("k*a", NOISY),
        lambda result: pw.fit("k*a", result.data, grammar="biased"),
        lambda result: pw.discover(NOISY),
        lambda result: pw.discover(result.data, strategy="best"),
        lambda result: pw.discover(result.data, pw.Grammar.linear(["z"])),
        lambda result: pw.discover(result.data, seconds="3"),
    ],
)
def test_a_wrong_argument_is_an_input_error(result, call):
    with pytest.raises(pw.InputError, match=r"\. [A-Z].*\.$"):
        call(result)
