"""Shares and bands are forecasts, so they are tested by simulation, beside controls that fail."""

import numpy as np
import pandas as pd
import pytest

import proged_widgets as pw
from proged_widgets.algebra.display.text import to_text
from proged_widgets.fitting.formula.model import filled

GRAMMAR = pw.Grammar.from_text("""
    S -> 'const' '*' F | 'const' '*' F '+' 'const'
    F -> 'x' | 'x' '*' 'x' | 'sqrt' '(' 'x' ')' | 'x' '/' '(' 'x' '+' 'const' ')'
""")
SHAPES = [lambda x: x, np.square, np.sqrt, lambda x: x / (x + 1.7)]
BEYOND = {"x": [2.0, 4.0]}


@pytest.fixture(scope="module")
def runs():
    """For laws of the grammar on 9 noisy rows: the result, and the law."""
    random, made = np.random.default_rng(0), []
    for turn in range(80):
        shape, a, b = (
            SHAPES[turn % 4],
            random.uniform(2.1, 9),
            random.uniform(1, 4) * (turn % 8 > 3),
        )
        x = random.uniform(1, 3, 9)
        y = a * shape(x) + b
        y += y.std() * (0.003, 0.03, 0.1)[turn % 3] * random.normal(size=9)
        result = pw.discover(pw.Dataset({"x": x, "y": y}), GRAMMAR, "monte-carlo", samples=200)
        made.append((result, lambda x, shape=shape, a=a, b=b: a * shape(np.array(x)) + b))
    return made


def is_right(equation, law):
    x = np.linspace(0.1, 9, 20)
    text = with_names(equation)
    refit = pw.fit(text, pw.Dataset({"x": x, "y": law(x)}), equation.constants)
    return refit.error < 1e-7 and all(abs(c) > 1e-6 for c in refit.constants.values())


def with_names(equation):
    """The equation's text with names for its constants."""
    return to_text(filled(equation.internal.formula, dict.fromkeys(equation.constants, np.nan)))


def test_nine_in_ten_sure_winners_are_the_law_unlike_clear_winners_by_error(runs):
    right = np.array([is_right(result.leaderboard(1)[0], law) for result, law in runs])
    shares = np.array([result.share(result.leaderboard(1)[0]) for result, _ in runs])
    assert (shares >= 0.9).sum() >= 15 and right[shares >= 0.9].mean() >= 0.93
    boards = [(result.leaderboard(2, by="error"), law) for result, law in runs]
    sure = [is_right(a, law) for (a, b), law in boards if (b.error / a.error) ** 9 > 1.5]
    assert np.mean(sure) < 0.8


def test_bands_hold_the_law_unlike_those_of_a_lower_level(runs):
    def held(level):
        bands = ((result.predict(BEYOND, level), law(BEYOND["x"])) for result, law in runs)
        return np.mean([(band["low"] <= y) & (y <= band["high"]) for band, y in bands], axis=0)

    assert (held(0.9) >= 0.85).all() and (held(0.5) < 0.75).all()


@pytest.fixture(scope="module")
def undecided():
    x = np.linspace(1, 2, 8)
    y = 9.3 * x / (x + 1.7) + 0.03 * np.random.default_rng(1).normal(size=8)
    return pw.discover(pw.Dataset({"x": x, "y": y}), samples=40_000)


def test_the_band_fans_out_beyond_the_data(undecided):
    table = pd.DataFrame({"x": [1.5, 2.5, 4], "remark": list("abc")}, index=[7, 8, 9])
    band = undecided.predict(table)
    assert list(band) == ["mean", "low", "high"] and list(band.index) == [7, 8, 9]
    assert (band["low"] < band["mean"]).all() and (band["mean"] < band["high"]).all()
    inside, near, far = band["high"] - band["low"]
    assert 3 * inside < near < far / 2


def test_the_suggested_measurements_settle_more_than_those_in_the_middle(undecided):
    def share_of_the_law(new):
        x = np.append(undecided.data.X, new)
        noise = 0.03 * np.random.default_rng(2).normal(size=3)
        data = pw.Dataset(
            {"x": x, "y": np.append(undecided.data.y, 9.3 * new / (new + 1.7) + noise)}
        )
        result = pw.discover(data, samples=40_000)
        return result.share(result.leaderboard(10)[result.rank(pw.fit("a*x/(x + b)", data)) - 1])

    places = undecided.next_measurements(3, within={"x": (0.1, 10)})["x"].to_numpy()
    assert len(set(places)) == 3 and places.min() >= 0.1 and places.max() <= 10
    doubt, doubt_in_the_middle = (
        1 - share_of_the_law(x) for x in (places, np.array([1.4, 1.5, 1.6]))
    )
    assert doubt < doubt_in_the_middle / 2
    assert undecided.next_measurements(5)["x"].between(0.5, 2.5).all()


def test_an_exact_law_has_a_band_of_no_width():
    result = pw.discover(pw.Dataset.example("ideal-gas"), samples=20_000)
    band = result.predict(result.data)
    assert pytest.approx(np.tile(result.data.y, (3, 1)), rel=1e-7) == band.to_numpy().T
    assert list(result.next_measurements(2)) == ["n", "T", "V"] and result.noise == "none"


@pytest.mark.parametrize(
    "call",
    [
        lambda result: result.predict({"z": [1]}),
        lambda result: result.predict(BEYOND, level=90),
        lambda result: result.next_measurements(0),
        lambda result: result.next_measurements(within={"z": (0, 1)}),
        lambda result: result.next_measurements(within={"x": (2, 1)}),
    ],
)
def test_a_wrong_argument_is_an_input_error(undecided, call):
    with pytest.raises(pw.InputError):
        call(undecided)
