"""`fit` with error bars, outliers, aliases and distant origins, and the score's parts."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import curve_fit
from scipy.stats import multivariate_normal

from proged_widgets import Dataset, fit
from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.postfix import encode
from proged_widgets.fitting.noise.model import Measurements, Noise
from proged_widgets.fitting.scales import missing_scale_constants, scales_of

X, NORMAL = np.linspace(0, 12, 25), np.random.default_rng(0).normal(size=25)


@pytest.mark.parametrize("understated", [1, 4])
def test_error_bars_give_what_curve_fit_gives(understated):
    bars = np.geomspace(0.05, 3, 25)
    y = 40 * np.exp(-0.3 * X) + 5 + understated * bars * NORMAL
    values, covariance = curve_fit(
        lambda x, a, b, c: a * np.exp(-b * x) + c, X, y, (40, 0.3, 5), bars, absolute_sigma=True
    )
    equation = fit("a*exp(-b*x) + c", Dataset({"x": X, "dy": bars, "y": y}, sigma="dy"))
    assert list(equation.constants.values()) == pytest.approx(values, rel=1e-5)
    assert list(equation.standard_errors.values()) == pytest.approx(
        np.sqrt(np.diag(covariance)), rel=1e-4
    )
    assert equation.chi_squared == pytest.approx(
        np.sum(((equation.predict({"x": X}) - y) / bars) ** 2)
    )
    assert ("too small" in equation._repr_html_()) == (understated > 1)


def test_a_fit_sets_outliers_aside_only_when_asked():
    y = 3 * np.sin(1.3 * X) + 0.05 * NORMAL + 40 * np.isin(np.arange(25), (3, 17))
    data = Dataset({"x": X, "y": y})
    plain, robust = fit("a*sin(w*x)", data), fit("a*sin(w*x)", data, robust=True)
    assert (plain.outliers, plain.chi_squared, robust.outliers) == ([], None, [3, 17])
    without = fit("a*sin(w*x)", Dataset({"x": X, "y": y}, leave_out=[3, 17]))
    assert robust.constants == pytest.approx(without.constants)
    assert robust.standard_errors == pytest.approx(without.standard_errors, rel=1e-4)
    assert plain.error < robust.error


@pytest.mark.parametrize("step", [10, 15, 30, 36])
@pytest.mark.parametrize(
    ("formula", "name", "value"),
    [
        ("a + b*cos(w*deg + p)^2", "w", np.pi / 180),
        ("a + b*sin(w*deg + p)", "w", np.pi / 90),
        ("a + b*cos(2*pi*(deg - p)/T)", "T", 180),
    ],
)
def test_of_aliased_frequencies_the_lowest_is_given(formula, name, value, step):
    deg = np.arange(0, 361, step)
    y = 3 + 90 * np.cos(np.radians(deg - 25)) ** 2 + np.resize(NORMAL, len(deg))
    assert fit(formula, Dataset({"deg": deg, "y": y})).constants[name] == pytest.approx(
        value, rel=0.01
    )


@pytest.mark.parametrize("origin", [2015, 1712345600])
@pytest.mark.parametrize(
    ("formula", "law", "b"),
    [
        ("a*exp(b*t)", lambda u: 10 * np.exp(0.55 * u), 0.55),
        ("c + a*exp(-t/b)", lambda u: 20 + 55 * np.exp(-u / 1.7), 1.7),
        ("a*sin(b*t + c)", lambda u: 4 * np.sin(1.3 * u + 0.4), 1.3),
        ("c/(1 + a*exp(-b*t))", lambda u: 70 / (1 + 50 * np.exp(-0.8 * u)), 0.8),
    ],
)
def test_a_fit_survives_a_distant_origin(formula, law, b, origin):
    equation = fit(formula, Dataset({"t": origin + X, "y": law(X) * (1 + 1e-4 * NORMAL)}))
    assert equation.constants["b"] == pytest.approx(b, rel=0.01) and equation.error < 1e-3


def test_no_origin_is_put_where_it_would_change_the_formula():
    assert fit("a*t", Dataset({"t": 2015 + X, "y": 3 * X})).size == 3


@pytest.mark.parametrize(
    ("formula", "missing"),
    [
        ("a*x/(x + b)", 0), ("a*x**b", 0), ("a*log(x) + b", 0), ("exp(a*x + b)", 0),
        ("a*(1 - exp(b*x))", 0), ("x*z", 1), ("a*arctan(x)", 1), ("a*sqrt(1 + x)", 1),
        ("a/(x + (x - b)**2)", 1), ("a*log(x/z)", 1), ("x + x**2 + sin(x)", 4),
        ("a*sin(b*x + 4)", 1),
    ],
)  # fmt: skip
def test_the_constants_that_a_change_of_units_would_need(formula, missing):
    scales = scales_of(Dataset({"x": X, "z": X**2, "y": X**3}))
    assert missing_scale_constants(encode(parse_formula(formula, "xz"), "xz"), scales) == missing


def test_the_marginal_likelihood_is_the_integral_that_it_stands_for():
    y = 2.3 * X + 0.4 * NORMAL
    rows, design = Measurements(Dataset({"x": X, "y": y}), np.arange(25)), np.vander(X, 2)
    basis = np.linalg.qr(design)[0]
    model = basis @ (basis.T @ y)
    prior = 25 * basis @ basis.T  # in units of y's spread, about the fitted line

    def density(log_noise):
        covariance = prior + np.exp(2 * log_noise) * np.eye(25)
        return multivariate_normal(model / y.std(), covariance).pdf(y / y.std())

    exact = np.log(2 * quad(density, -6, 0, epsabs=0)[0])  # the score leaves out a half
    assert rows.marginal(Noise(), model, 2).log_likelihood == pytest.approx(exact, abs=0.01)


def test_a_robust_fit_survives_two_typos_at_the_ends_of_twelve_rows():
    x = np.arange(1.0, 13)
    y = (3 * np.sin(0.7 * x + 0.4) + 0.05 * NORMAL[:12]) * np.where(x % 11 == 1, 10, 1)
    assert fit("a*sin(w*x+p)", Dataset({"x": x, "y": y}, sigma=0.05), robust=True).outliers == [
        0,
        11,
    ]
