"""Bounds, fixed values, short names of columns, and quantities that follow from constants."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

import proged_widgets as pw

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

T = np.linspace(0, 10, 25)
NORMAL = np.random.default_rng(0).normal(size=25)
VOLTS = 9 * np.exp(-T / 3) - 0.2 + 0.05 * NORMAL
DECAY = pw.Dataset({"t (s)": T, "V (V)": VOLTS}, sigma=0.05)


def test_a_fixed_constant_is_not_fitted_and_costs_no_freedom():
    fitted = pw.fit("V0*exp(-t/tau) + b", DECAY, fixed={"V0": 9.0125})
    curve = lambda t, tau, b: 9.0125 * np.exp(-t / tau) + b  # noqa: E731
    values, covariance = curve_fit(curve, T, VOLTS, sigma=DECAY.sigma, absolute_sigma=True)
    assert [*fitted.constants.values()] == pytest.approx([9.0125, *values], rel=1e-6)
    assert fitted.covariance.to_numpy() == pytest.approx(np.pad(covariance, (1, 0)), rel=1e-4)
    assert "9.0125*" in str(fitted) and "23 degrees" in fitted._repr_html_()
    everything = pw.fit("V0*exp(-t/tau)", DECAY, fixed="V0 = 9, tau = 3")
    assert everything.standard_errors == {"V0": 0, "tau": 0}


@pytest.mark.parametrize("bounds", [{"b": (0, None), "tau": (1, 50)}, "b >= 0; 1 < tau, 50 > tau"])
def test_a_constant_that_ends_on_its_bound_says_so(bounds):
    with pytest.warns(UserWarning, match="b ends on its lower bound of 0"):
        fitted = pw.fit("V0*exp(-t/tau) + b", DECAY, bounds=bounds)
    assert fitted.constants == pytest.approx(pw.fit("V0*exp(-t/tau)", DECAY).constants | {"b": 0})


def test_bounds_choose_among_equally_good_fits():
    data = pw.Dataset({"t": T, "y": 5 * np.exp(-3 * T) + 2 * np.exp(-T / 4)})
    for bounds, slow in (("k < 1, m > 1", "k"), ("k > 1, m < 1", "m")):
        fitted = pw.fit("a*exp(-k*t) + b*exp(-m*t)", data, bounds=bounds)
        assert fitted.constants[slow] == pytest.approx(0.25)
    wave = pw.Dataset({"t": T, "y": np.sin(T - 1)})
    fitted = pw.fit("sin(w*t + p)", wave, bounds="0 < w < 2, 0 < p < 6.3")
    assert fitted.constants == pytest.approx({"w": 1, "p": 2 * np.pi - 1})


def test_groups_keep_to_bounds_and_fixed_values():
    y = np.append(2 * T + 1, 6 * T + 1) + 0.1 * np.tile(NORMAL, 2)
    data = pw.Dataset({"run": ["a"] * 25 + ["b"] * 25, "t": [*T, *T], "y": y})
    with pytest.warns(UserWarning, match=r"k\[b\] ends on its upper bound"):
        fitted = pw.fit("k*t + c", data, bounds="k < 5.9", fixed="c = 1")
    assert fitted.constants == pytest.approx({"k[a]": 2, "k[b]": 5.9, "c": 1}, rel=0.01)
    assert fitted.derive("k[b]/k[a]").value == pytest.approx(2.95, rel=0.01)


@pytest.mark.parametrize(
    ("formula", "names"), [("a*b*t", "a, b"), ("a*(1 - exp(-t/tau))", "a, tau")]
)
def test_constants_that_the_data_leave_open_are_named(formula, names):
    with pytest.warns(UserWarning, match=f"do not determine {names}:"):
        pw.fit(formula, pw.Dataset({"t": T, "y": 2 * T + 0.1 * NORMAL}), bounds="a > 0")


def test_an_intercept_or_a_phase_near_zero_is_determined():
    data = pw.Dataset({"t": T, "y": np.sin(T) + 0.01 * (-1) ** np.arange(25)})
    fitted = pw.fit("sin(t + p) + b", data)
    assert all(fitted.standard_errors[name] > abs(fitted.constants[name]) for name in "pb")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bounds": {"k": (0, 1)}}, "“k” has a bound, but is not a constant"),
        ({"bounds": {"a": (2, 1)}}, "above its upper bound"),
        ({"bounds": {"a": 3}}, r"Give \(low, high\)"),
        ({"bounds": {"a": (np.nan, 1)}}, "finite number"),
        ({"bounds": [0, 1]}, "must name its constant"),
        ({"bounds": "a = 3"}, "is not a bound"),
        ({"bounds": "0 < a > 1"}, "is not a bound"),
        ({"bounds": "a > 1", "start": "a = 0"}, "outside its bounds"),
        ({"bounds": "a > 1", "fixed": "a = 0"}, "outside its bounds"),
        ({"fixed": "a"}, "is not a fixed value"),
        ({"fixed": {"a": "1"}}, "finite number"),
    ],
)
def test_a_refusal_names_its_cause(options, cause):
    with pytest.raises(pw.InputError, match=cause):
        pw.fit("a*t", DECAY, **options)


def test_a_derived_quantity_has_the_error_of_the_fit_that_names_it():
    rate = pw.fit("V0*exp(-k*t) + b", DECAY)
    other = pw.fit("(first - b)*exp(-log(2)*t/half) + b", DECAY)
    for formula, name, unit in (("log(2)/k", "half", "s"), ("V0 + b", "first", "V")):
        derived = rate.derive(formula)
        assert (derived.value, derived.unit) == (pytest.approx(other.constants[name]), unit)
        assert derived.standard_error == pytest.approx(other.standard_errors[name], rel=1e-5)
    assert rate.derive("b/V0").unit == ""
    assert rate.derive("9.81/k").unit is rate.derive("k + b").unit is None


def test_a_constant_does_not_take_the_unit_of_a_typed_quantity():
    data = pw.Dataset({"m (kg)": T, "s (m)": 0.1 * T + 0.01 * NORMAL})
    assert pw.fit("9.81*m/k + b", data).constant_units == {"b": "m"}


def test_g_follows_from_a_slope():
    data = pw.Dataset({"L (m)": T + 1, "T (s)": 2.006 * np.sqrt(T + 1) + 0.01 * NORMAL})
    direct = pw.fit("2*pi*sqrt(L/g)", data)
    expected = f"{direct.constants['g']:.4f} ± {direct.standard_errors['g']:.4f} m/s^2"
    assert repr(pw.fit("k*sqrt(L)", data).derive("4*pi^2/k^2")) == expected


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("2*t", "“t” is not one of the fitted constants"),
        ("log(-V0)", "no finite value"),
        ("", "no formula"),
    ],
)
def test_what_cannot_be_derived_is_refused(formula, cause):
    with pytest.raises(pw.InputError, match=cause):
        pw.fit("V0*exp(-t/tau)", DECAY).derive(formula)


@pytest.mark.parametrize(
    ("column", "typed"),
    [
        ("L (cm)", "L"),
        ("L [cm]", "L"),
        ("L / cm", "L"),
        ("L_cm", "L"),
        ("Length", "length"),
        ("Day", "t"),
    ],
)
def test_a_short_name_is_its_column(column, typed):
    data = pw.Dataset({column: T, "z": NORMAL, "y": 3 * T * NORMAL})
    assert pw.fit(f"a*{typed}*z", data).constants == pytest.approx({"a": 3})


@pytest.mark.parametrize(("column", "typed"), [("L_1", "L"), ("L", "l")])
def test_a_name_that_may_be_meant_for_a_column_is_no_constant_in_silence(column, typed):
    with pytest.warns(UserWarning, match=f"For the column, write {column}"):
        pw.fit(f"{typed}*z", pw.Dataset({column: T, "z": NORMAL, "y": 3 * T * NORMAL}))


def test_a_form_takes_short_names_too():
    data = pw.Dataset({"L (cm)": T, "z (s)": NORMAL, "y": 2.5 * T + NORMAL**2})
    assert pw.discover(data, form="a*L + f(z)", samples=20_000).solved


def test_an_origin_is_used_only_where_bounded_constants_keep_their_meaning():
    data = pw.Dataset({"year": T + 3000, "y": np.exp(T / 3)})
    assert pw.fit("a*exp(b*year)", data, bounds="0 < b < 1").constants["b"] == pytest.approx(1 / 3)
    line = pw.fit("a*year + b", pw.Dataset({"year": T + 3000, "y": T}), fixed="b = 0")
    assert line.predict({"year": [0]}) == [0]


def test_a_round_number_may_have_a_unit_if_the_formula_fits():
    assert pw.fit("9*exp(-t/tau)", DECAY).constant_units == {"tau": "s"}
    with pytest.warns(UserWarning, match="cannot be dimensionally consistent"):
        pw.fit("2*t", DECAY)
