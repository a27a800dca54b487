"""Units from text, names, rows and pint's quantities."""

import math

import numpy as np
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

import proged_widgets as pw
from proged_widgets.units.names import stem_and_unit
from proged_widgets.units.reading import unit_of
from proged_widgets.units.words import look_up, meaning, vocabulary

X = np.arange(1.0, 9)


@pytest.mark.parametrize(
    ("text", "dimension", "scale"),
    [
        ("m s^-1", "m/s", 1), ("m s-1", "m/s", 1), ("m.s⁻¹", "m/s", 1), ("m3", "m³", 1),
        ("g/cm³", "kg/m³", 1000), ("J/kg K", "m²/(s²·K)", 1), ("kg/m*s", "kg·s/m", 1),
        ("mol/L/s", "mol/(m³·s)", 1000), ("AU", "m", 1.495978707e11), ("1000 km", "m", 1e6),
        ("×10⁻³ m", "m", 1e-3), ("deg", "1", math.pi / 180), ("%", "1", 0.01), ("h", "s", 3600),
        ("metres per second squared", "m/s²", 1), ("Days", "s", 86400), ("s/m^½", "s/m^½", 1),
        ("USD/h", "USD/s", 1 / 3600), ("cats", "cats", 1), ("pH", "pH", 1), ("dB", "dB", 1),
        ("ms-1", "m/s", 1), ("W/mK", "kg·m/(s³·K)", 1), ("W/m2K", "kg/(s³·K)", 1),
        ("Nm", "kg·m²/s²", 1), ("mmHg", "kg/(m·s²)", 133.3224), ("rpm", "1/s", math.tau / 60),
        ("°F", "K", 5 / 9), ("μm", "m", 1e-6), ("kΩ", "kg·m²/(s³·A²)", 1000),
    ],
)  # fmt: skip
def test_what_a_text_means(text, dimension, scale):
    unit = unit_of(text)
    assert (str(unit.dimension), math.exp(unit.log_scale)) == (dimension, pytest.approx(scale))
    assert unit_of(unit.plain).dimension == unit_of(str(unit)).dimension == unit.dimension


@given(st.text("msgK°%/*^()-+.·² 019e", max_size=12) | st.text(max_size=8))
def test_any_text_is_read_or_refused_by_name(text):
    try:
        unit = unit_of(text)
    except pw.InputError as refusal:
        assert "cannot be read as a unit" in str(refusal)
    else:
        assert unit is None or math.isfinite(unit.log_scale + unit.dimension.log_scale)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("speed (m/s)", "m/s"), ("v [m s^-1]", "m s^-1"), ("T / °C", "°C"), ("x(m)", "m"),
        ("k (W/(m K))", "W/(m K)"), ("t (min)", "min"), ("yield %", "%"), ("V(t)", None),
        ("log(P)", None), ("ln (P/Pa)", None), ("price (2019)", None), ("x (mean)", None),
        ("P/E", None), ("debt / income", None), ("arcsin(x)", None), ("asin(x)", None),
        ("acos(m)", None), ("Atan(y/x)", None), ("atanh(r)", None), ("arsinh(x)", None),
        ("log2(N)", None), ("lg(c)", None), ("ash(g)", "g"), ("max(m)", "m"),
    ],
)  # fmt: skip
def test_the_unit_in_a_name(name, unit):
    assert (stem_and_unit(name, [name, "t"])[1] or None) == unit


def test_a_row_of_units_an_argument_and_a_unit_that_cannot_be_read():
    rows = "".join(f"{x},{x * x},{x**3},{x**4}\n" for x in X)
    data = pw.Dataset.read(f"t,a,b,x\ns,kg,m,cm\n{rows}", units={"a": "m^^2", "b": "USD"})
    assert data.units == {"t": "s", "b": "USD", "x": "cm"} and data.units["a"] is None
    assert "“m^^2” cannot be read as a unit" in repr(
        data
    ) and "base unit of its own: “USD”" in repr(data)
    assert pw.Dataset.read(f"t/s,a/g,b/m,x/cm\n{rows}").units["x/cm"] == "cm"
    assert pw.Dataset({"t (s)": X, "x (m)": X**2}, units=False).units == {}
    with pytest.raises(pw.InputError, match="no column “z”"):
        pw.Dataset({"t": X, "x": X**2}, units={"z": "m"})


def test_pints_quantities_bring_their_units_and_are_converted_to_predict():
    units = pint.UnitRegistry()
    data = pw.Dataset({"t": X * units.second, "x": [*(3 * X * units.cm)]})
    assert data.units == {"t": "s", "x": "cm"} and data.y[1] == 6
    law = pw.fit("v*t", data)
    assert law.constant_units == {"v": "cm/s"}
    assert law.predict({"t": np.array([2.0]) * units.minute}) == pytest.approx([360])
    with pytest.raises(pw.InputError, match="is in kg"):
        law.predict({"t": X * units.kg})


def test_error_bars_in_another_unit_are_converted():
    table, units = {"h": X, "err": 0 * X + 2, "v": X**0.5}, pint.UnitRegistry()
    for sigma, unit, last in [("err", "cm/s", 0.02), ("err", "%", 0.02 * 8**0.5)]:
        data = pw.Dataset(table, sigma=sigma, units={"err": unit, "v": "m/s"})
        assert data.sigma[-1] == pytest.approx(last)
    data = pw.Dataset(table, sigma=2 * units("cm/s"), units={"v": "m/s"})
    assert data.sigma[0] == pytest.approx(0.02)


def test_labels_in_brackets_are_no_units_and_a_difference_has_no_zero():
    assert pw.Dataset({"T (in)": X, "T (out)": X**2, "P (W)": X**3}).units == {"P (W)": "W"}
    law = pw.fit("k*u", pw.Dataset({"u": X, "Q": 2 * X}, units={"u": "°C", "Q": "J"}))
    step = pint.UnitRegistry().Quantity(np.array([10.0]), "delta_degC")
    assert law.predict({"u": step}) == pytest.approx([20])


def read_as(name):
    """The unit that a column of this name gets, and the notes on units."""
    data = pw.Dataset({name: X, "response": X**2})
    notes = [note for note in data.notes if "unit" in note and "converts" not in note]
    return unit_of(data.units[name]), notes


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("T (Deg C)", "degC"), ("T (DEG. F)", "degF"), ("T (Degrees Celsius)", "degC"),
        ("T (Grad C)", "degC"), ("T (grados centígrados)", "degC"), ("T (degK)", "K"),
        ("温度（℃）", "degC"), ("T (Â°C)", "degC"), ("Temp, °C (probe 2)", "degC"),
        ("AirTemp_C", "degC"), ("Q (C)", "coulomb"), ("C (F)", "farad"), ("alpha (Grad)", "deg"),
        ("theta/°", "deg"), ("Lat (°N)", "deg"), ("R (MOhm)", "megaohm"), ("R (mOhm)", "milliohm"),
        ("R (KOHM)", "kiloohm"), ("P (KPA)", "kPa"), ("U, мВ", "mV"), ("h (%RH)", "percent"),
        ("x (mol%)", "percent"), ("x (% v/v)", "percent"), ("v (kmh)", "km/h"),
        ("p (cmH2O)", "98.0665 Pa"), ("p (mm Hg)", "mmHg"), ("B (G)", "1e-4 T"),
        ("H (Oe)", "79.57747 A/m"), ("c (mg N/L)", "mg/L"), ("stock (gC/m2)", "g/m^2"),
        ("flux (Wm-2)", "W/m^2"), ("flux (umol/m2s)", "umol/m^2/s"), ("c (J/kgK)", "J/kg/K"),
        ("eta (mPas)", "mPa*s"), ("eta (kg/ms)", "kg/m/s"), ("Time (S)", "s"), ("Time (mS)", "ms"),
        ("Accel X (g)", "standard_gravity"), ("mass (g)", "g"), ("a (AU)", "au"),
        ("Wind (ms)", "m/s"), ("Zeit in Sekunden", "s"), ("Zeit t/s", "s"), ("Speed m/s", "m/s"),
        ("body_mass_g", "g"), ("fuel (L/100 km)", "0.01 L/km"), ("V (10^6 m3)", "1e6 m^3"),
        ("n (U/min)", "rpm"), ("n (rev/s)", "rps"), ("Länge (in cm)", "cm"),
        ("Time (s) Run #1", "s"), ("phase [degr]", "deg"),
        ("Time(s)", "s"), ("i (nA)", "nA"), ("k(l), W/(m K)", "W/m/K"), ("Speed (RPM)", "rpm"),
        ("flow (L_min⁻¹)", "L/min"), ("λ (A)", "angstrom"), ("y (A)", "A"), ("Window (ms)", "ms"),
    ],
)  # fmt: skip
def test_a_header_means_what_its_writer_meant(name, meant):
    unit, _ = read_as(name)
    quantity = pint.get_application_registry().Quantity
    one = quantity(1, meant) if meant.isalpha() else quantity(meant)
    assert one.check(unit.dimension.plain)
    assert unit.zero + math.exp(unit.log_scale) == pytest.approx(one.to_base_units().magnitude)


@pytest.mark.parametrize(
    "name",
    [
        "x (C)", "x (G)", "Absorbance (AU)", "Temperatur (Grad)", "Time (m)", "Temp (min)",
        "Sales (M)", "Lat (N)", "v (M/S)", "c (mg L)", "c (J/kg C)", "z (m asl)", "V (Nm3)",
        "P (mpa)", "P (Mbar)", "f (mhz)", "x (Mm)", "Score (point)", "pets (cats)", "Wind (10 m)",
        "close (t-1)", "x (dam)", "Price/kg", "Vent_kmh", "x, C",
        "t [Deg]", "Cloud [1-9]", "Signal (V1)", "Fuel (L/m)", "prix(min)", "Day(s)",
        "L1 (A)", "Glucose level (M)", "Change in h",
        "Rent / mo", "Current at 20 mA", "cell (A^3)",
        "Pr(l)", "Power [KM]", "Q, t/d 2017", "Spring (lbs/in)", "p (kg/cm2)",
    ],
)  # fmt: skip
def test_a_doubtful_unit_is_unknown_with_a_note(name):
    unit, notes = read_as(name)
    assert unit is None or not all(meaning(word).name for word, _ in unit.powers)
    assert "unknown" in notes[0]


@pytest.mark.parametrize(
    "name",
    [
        "F_N",
        "T_in",
        "T_min",
        "x_bar",
        "speed_km_h",
        "n_days",
        "km/h",
        "x/L",
        "1/T",
        "O(V²)",
        "g_mmol/(m²·s)",
        "95%CI",
        "470 [nm]",
        "d (m) / t (s)",
    ],
)
def test_the_end_of_a_name_is_not_always_a_unit(name):
    assert read_as(name) == (None, [])


def test_a_given_unit_is_taken_as_it_stands():
    units = {"x": "C", "Time": "m", "y": "furlong"}
    data = pw.Dataset({"x": X, "Time": X**3, "y": X**2}, units=units)
    spoken = [unit.in_words for unit in data.internal.known_units.values()]
    assert spoken == ["coulomb", "meter", "furlong"]


def test_pint_reads_each_exported_unit_as_we_do():
    registry = pint.get_application_registry()
    for name, entry in vocabulary()["units"].items():
        for word in (name, *entry.get("symbols", "").split(), *entry.get("names", "").split()):
            assert "".join(look_up(word)) == name, word
            unit = unit_of(word)
            assert unit.dimension == unit_of(unit.plain).dimension, word
            if "is" not in entry and not unit.zero:
                size = registry.Quantity(1, unit.plain).to_base_units().magnitude
                assert size == pytest.approx(math.exp(unit.log_scale)), word


@pytest.mark.parametrize(
    "name", ["rpm", "rps", "turn", "year", "standard_gravity", "coulomb", "hand", "grade", "barn"]
)
def test_pints_quantities_keep_pints_meaning(name):
    quantity = pint.get_application_registry().Quantity(X, name)
    unit = unit_of(pw.Dataset({"Temp": quantity, "y": X**2}).units["Temp"])
    base = quantity[0].to_base_units()
    assert base.check(unit.dimension.plain)
    assert math.exp(unit.log_scale) == pytest.approx(base.magnitude)


def test_a_speed_of_rotation_is_the_same_in_text_and_from_pint():
    law = pw.fit("k*n", pw.Dataset({"n (rpm)": X, "U (V)": 2 * X}))
    quantity = pint.get_application_registry().Quantity
    for speed in (quantity([60.0], "rpm"), quantity([1.0], "rps"), quantity([math.tau], "rad/s")):
        assert law.predict({"n (rpm)": speed}) == pytest.approx([120])


@pytest.mark.parametrize(
    ("name", "is_difference"),
    [
        ("T_droplet", False), ("T_exchanger", False), ("T_diffuser", False), ("sunrise T", False),
        ("ΔT", True), ("dT", True), ("TempRise", True), ("T_drop", True), ("delta_T", True),
    ],
)  # fmt: skip
def test_a_name_makes_a_temperature_a_difference_only_with_a_note(name, is_difference):
    data = pw.Dataset({f"{name} (°C)": X, "p (Pa)": X**2})
    assert bool(data.internal.conversions) != is_difference
    assert any("differences of temperature" in note for note in data.notes) == is_difference


@pytest.mark.parametrize(
    ("header", "size"),
    [
        ("x,E (MeV),E err (keV)", 1e-3), ("x,d (nmi),d err (mi)", 1609.344 / 1852),
        ("x,T (Deg C),T err (Deg F)", 5 / 9), ("x,L,L_err\ns,m,in", 0.0254),
    ],
)  # fmt: skip
def test_inferred_error_bars_are_converted_as_named_ones_are(header, size):
    text = header + "\n" + "".join(f"{x},{x * x},0.5\n" for x in X)
    named = pw.Dataset.read(text, sigma=header.splitlines()[0].split(",")[-1])
    assert pw.Dataset.read(text).sigma == pytest.approx(0.5 * size) == named.sigma


@pytest.mark.parametrize(("unit", "shown"), [("10^-2 m", "3 m/cm"), ("10^4 km", "3 m/(1e+04 km)")])
def test_a_power_of_ten_is_shown_as_part_of_a_unit(unit, shown):
    law = pw.fit("k*L", pw.Dataset({f"L ({unit})": X, "x (m)": 3 * X}))
    assert shown in repr(law)


@pytest.mark.parametrize("name", ["Error in s", "u(s)", "σ(s)"])
def test_a_column_that_is_named_like_a_unit_keeps_its_error_bars(name):
    data = pw.Dataset({"s (m)": X**2, "t (s)": X, name: 0 * X + 0.5}, target="s (m)")
    assert data.inputs == ("t (s)",) and data.sigma == pytest.approx(0.5)


@pytest.mark.parametrize("units", [False, {"y (m)": None}])
@pytest.mark.parametrize(("name", "last"), [("y_err (mm)", 0.005), ("error (%)", 0.05 * 64)])
def test_error_bars_keep_their_size_when_units_are_dropped(units, name, last):
    data = pw.Dataset({"x": X, "y (m)": X**2, name: 0 * X + 5}, units=units)
    assert data.sigma[-1] == pytest.approx(last)


def test_a_named_column_of_bars_is_relative_only_by_its_unit():
    data = pw.Dataset({"x": X, "y": X**2, "rel_err": 0 * X + 5}, sigma="rel_err")
    assert data.sigma == pytest.approx(5)


def test_a_row_of_units_may_repeat_minutes():
    rows = "".join(f"{x},{x * x},{x**3}\n" for x in X)
    assert pw.Dataset.read(f"t1,t2,d\nmin,min,m\n{rows}").units["t2"] == "min"
