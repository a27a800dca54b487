"""Error bars on the inputs: how they are read, and what they do to a fit and a search."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import proged_widgets as pw

X = np.linspace(1, 6, 14)
DX = np.linspace(0.05, 0.2, 14)


def measured(law, seed=0, dy=0.1, **options):
    random = np.random.default_rng(seed)
    table = {"x": random.normal(X, DX), "dx": DX, "y": random.normal(law(X), dy), "dy": dy + 0 * X}
    return pw.Dataset(table, **options)


@pytest.mark.parametrize(
    ("formula", "law"),
    [
        ("a*x + b", lambda x, a=5, b=3: a * x + b),
        ("a*exp(-x/b)", lambda x, a=30, b=2: a * np.exp(-x / b)),
        ("a*sin(b*x)", lambda x, a=4, b=1.3: a * np.sin(b * x)),
    ],
)
def test_a_fit_is_orthogonal_distance_regression(formula, law):
    data = measured(law)
    x = data.X[:, 0]

    def distances(unknowns):  # the constants, and then the true inputs
        true = unknowns[2:]
        return np.append((law(true, *unknowns[:2]) - data.y) / 0.1, (true - x) / DX)

    best = least_squares(distances, [*law.__defaults__, *x], xtol=1e-14, ftol=1e-14)
    covariance = np.linalg.inv(best.jac.T @ best.jac)[:2, :2]
    fitted = pw.fit(formula, data)
    assert [*fitted.constants.values()] == pytest.approx(best.x[:2], rel=1e-4)
    assert fitted.covariance.to_numpy() == pytest.approx(covariance, rel=2e-3)
    assert fitted.chi_squared == pytest.approx(2 * best.cost, rel=1e-5)
    assert fitted.residuals == pytest.approx(data.y - fitted.predict(data))


@pytest.mark.parametrize("sigma", ["dy", False])
def test_two_standard_errors_hold_the_truth(sigma):
    held = 0
    for seed in range(100):
        data = measured(
            lambda x: 2 * np.pi * np.sqrt(x / 9.81),
            seed,
            0.01,
            sigma=sigma,
            input_sigma={"x": "dx"},
        )
        fitted = pw.fit("2*pi*sqrt(x/g)", data, {"g": 10})
        held += abs(fitted.constants["g"] - 9.81) < 2 * fitted.standard_errors["g"]
    assert 90 <= held < 100


def test_a_search_weighs_them_and_its_saved_run_keeps_them(tmp_path):
    data = measured(lambda x: 5 * x + 8)
    result = pw.discover(data, samples=10_000)
    typed = pw.fit("a*x + b", data)
    assert result.rank(typed) == 1 and "agree with the scatter" in result.verdict
    assert result.best.chi_squared == pytest.approx(typed.chi_squared, rel=1e-4)
    result.save(tmp_path / "run.json")
    again = pw.Result.load(tmp_path / "run.json")
    assert again.data.input_sigma["x"].tolist() == DX.tolist()
    assert again.best.constants == pytest.approx(result.best.constants)
    with pytest.raises(pw.InputError, match="Fit it to result.data"):
        result.rank(pw.fit("a*x + b", measured(lambda x: 5 * x + 8, input_sigma=False)))


def test_a_search_converts_them_with_their_column():
    table = {"L (cm)": 100 * X, "L_err (mm)": 1000 * DX, "s (m)": np.sqrt(X), "s_err": 0.01 + 0 * X}
    data = pw.Dataset(table)
    assert data.input_sigma["L (cm)"] == pytest.approx(100 * DX)
    assert data.internal.for_search(True).input_sigma["L (cm)"] == pytest.approx(DX)


@pytest.mark.parametrize(
    "header",
    [
        "load stretch xerr yerr",
        "LOAD STRETCH XERR YERR",
        "load stretch sigma_x sigma_y",
        "load stretch u(load) u(stretch)",
    ],
)
def test_names_say_whose_bars_they_are(header):
    data = pw.Dataset(dict(zip(header.split(), [X, 3 * X, DX, 2 * DX], strict=True)))
    load, stretch, *_ = header.split()
    assert (data.target, data.inputs) == (stretch, (load,))
    assert (data.input_sigma[load].tolist(), data.sigma.tolist()) == ([*DX], [*(2 * DX)])


def test_bars_are_not_guessed_against_the_user_or_from_a_doubtful_name_alone():
    assert measured(np.exp, sigma=False).input_sigma == {}
    assert measured(np.exp, input_sigma=False).input_sigma == {}
    assert pw.Dataset({"t": X, "dt": DX, "y": X**2}).input_sigma == {}


def test_a_robust_fit_finds_outliers_among_them():
    data = measured(lambda x: 5 * x + 3 + 20 * np.isin(np.arange(14), [2, 7]))
    fitted = pw.fit("a*x + b", data, robust=True)
    assert fitted.outliers == [2, 7] and fitted.constants["a"] == pytest.approx(5, rel=0.05)


def test_three_rows_are_enough():
    data = pw.Dataset({"x": [1, 2, 3], "y": [2.1, 3.9, 6.1]}, sigma=0.1, input_sigma={"x": 0.1})
    assert pw.fit("a*x", data).constants["a"] == pytest.approx(2, rel=0.01)


def test_an_input_may_be_exact_in_some_rows():
    bars = np.where(X > 3, 0.1, 0)
    data = pw.Dataset({"x": X, "y": 2 * X + np.cos(9 * X) / 10}, sigma=0.1, input_sigma={"x": bars})
    assert pw.fit("a*x", data).constants["a"] == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (0.1, "maps inputs to their error bars"),
        ({"y": 0.1}, "“y”, which is no input"),
        ({"x": -1}, "input_sigma for “x” is -1"),
        ({"x": [1, 2]}, "2 values for 14 rows"),
        ({"x": "nothing"}, "nothing"),
        ({"x": "y"}, "both the target and the error bars"),
    ],
)
def test_a_refusal_names_its_cause(given, cause):
    with pytest.raises(pw.InputError, match=cause):
        measured(np.exp, target="y", input_sigma=given)
