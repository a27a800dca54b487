"""Small, untidy tables get answers that a scientist would believe."""

import csv
import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import proged_widgets as pw
from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.tree import evaluate
from proged_widgets.data.collections.problems import Problem
from proged_widgets.fitting.rermse import rermse
from proged_widgets.studies.benchmarks.recovery import why_not_recovered

NORMAL = np.random.default_rng(5).normal(size=4000)


def search(x, y, samples=60_000, **options):
    return pw.discover(pw.Dataset({"x": x, "y": y}, **options), samples=samples)


def is_law(result, formula):
    x = result.data.X[:, 0]
    law = Problem("law", "y", formula, {"x": (x.min(), x.max())})
    return why_not_recovered(result.best.internal.formula, law, refit=True) == ""


def from_latex(latex):
    """The text of the little LaTeX that these formulas need."""
    text = re.sub(r" \\times 10\^\{(-?\d+)\}", r"e\1", latex)
    for old, new in [
        (r"\left", ""), (r"\right", ""), (r"\,", "*"), (r" \cdot ", "*"), (r"\mathrm{e}^", "exp"),
        ("}{", "})/({"), (r"\frac", "1*("), ("\\", ""),
    ]:  # fmt: skip
        text = text.replace(old, new)
    return text + ")" * latex.count(r"\frac")


SHAPES = {
    "a*x + b": lambda u: 2.3 * u + 0.7,
    "a*x^2 + b*x + c": lambda u: 1 + u - 3 * u**2,
    "a*exp(b*x) + c": lambda u: 2 + np.exp(-3.3 * u),
    "a*sin(b*x + c)": lambda u: np.sin(5 * u + 1),
    "a/(x + b)": lambda u: 1 / (u + 0.01),
}


@settings(max_examples=40)
@given(
    st.sampled_from(list(SHAPES)),
    st.sampled_from([0, 2015, 589, 1712345600]),
    st.sampled_from([9.0, 1400.0]),
    st.sampled_from([1e-19, 1, 3e7]),
    st.sampled_from([0, 1e-5, 0.02]),
)
def test_what_is_printed_fits_as_the_reported_error_says(formula, origin, span, scale, noise):
    u = np.linspace(0, 1, 14)
    data = pw.Dataset(
        {"x": origin + span * u, "y": scale * (SHAPES[formula](u) + noise * NORMAL[:14])}
    )
    typed, found = pw.fit(formula, data), pw.discover(data, strategy="monte-carlo", samples=300)
    texts = [(str(typed), typed.error), (from_latex(typed.latex), typed.error)]
    for row in csv.DictReader(io.StringIO(found.to_csv(3))):
        texts += [
            (row[name].removeprefix("'"), float(row["error"])) for name in ("equation", "formula")
        ]
    for text, error in texts:
        printed = rermse(evaluate(parse_formula(text, "x"), data.internal.columns), data.y)
        assert printed <= 1.3 * error + 1e-9, text


@pytest.mark.parametrize("strategy", ["guided", "monte-carlo"])
@pytest.mark.parametrize("row", [0, 4, 11])
def test_a_slipped_digit_is_named_and_does_not_bend_the_law(row, strategy):
    x = np.arange(1.0, 13)
    y = np.round(3.1 * x + 4.3 + 0.15 * NORMAL[:12], 1) * np.where(x == x[row], 10, 1)
    result = pw.discover(pw.Dataset({"x": x, "y": y}), strategy=strategy, samples=30_000)
    assert is_law(result, "3.1*x + 4.3") and result.best.outliers == [row]
    assert f"outlier: y = {y[row]:g} at x = {row + 1}." in result.verdict
    assert "1 outlier" in result.noise and len(result.data) == 12


def test_the_least_error_of_a_run_is_the_one_that_its_board_shows():
    periods = [0.9, 1.09, 1.28, 1.41, 1.56, 16.8, 1.79, 1.91, 2.0, 2.11, 2.19, 2.3]
    data = pw.Dataset({"L": np.arange(2, 14) / 10, "T": periods}, "T")
    result = pw.discover(data, strategy="monte-carlo", samples=30_000)
    assert result.best.outliers == [5]
    least = result.history[-1][1]
    assert least <= result.best.kept_error < 0.02 < 1 < result.best.error
    shown = [one.kept_error for one in result.leaderboard(10, "error")]
    assert shown == sorted(shown) and shown[0] == pytest.approx(least, rel=0.1)


def test_a_row_that_the_user_keeps_is_no_outlier():
    x = np.arange(1.0, 21)
    y = 3.1 * x + 0.2 * NORMAL[:20] + 9 * (x == 8)
    assert search(x, y, 10_000).best.outliers == [7]
    assert search(x, y, 10_000, keep=[7]).best.outliers == []


def test_a_narrow_peak_and_the_first_row_of_a_steep_curve_are_no_outliers():
    x = np.linspace(640, 670, 61)
    peak = search(x, 21 + 310 * np.exp(-((x - 656.3) ** 2) / 0.9) + 3 * NORMAL[:61], 200_000).best
    assert peak.outliers == [] and peak.error < 0.08 and peak.size < 15
    x = np.arange(0.3, 12)
    steep = search(x, 7.7 / x**2 + 0.05 * NORMAL[:12])
    assert steep.best.outliers == [] and is_law(steep, "7.7/x**2")


def test_the_outliers_of_a_long_table_are_found_beyond_the_ranked_rows():
    x = np.random.default_rng(0).uniform(1, 5, 4000)
    y = 1.7 * x**2 + 0.1 * NORMAL + 50 * (np.arange(4000) % 500 == 7)
    best = search(x, y, 10_000).best
    assert best.outliers == list(range(7, 4000, 500))
    assert list(best.constants.values()) == pytest.approx([1.7], rel=1e-3)


def test_relative_noise_lets_the_small_values_count():
    x = np.geomspace(1, 900, 30)
    result = search(x, 7e4 * x**-1.7 * np.exp(-x / 170 + 0.1 * NORMAL[:30]), 200_000)
    assert result.noise.startswith("relative") and "relative" in result.verdict
    assert np.abs(np.log(result.best.predict(result.data) / result.data.y)).max() < 0.3


def test_error_bars_let_the_precise_rows_count():
    x, bars = np.linspace(0.2, 9, 40), np.tile([0.01, 3.0], 20)
    result = search(x, 5.3 * x / (x + 1.7) + bars * NORMAL[:40], sigma=bars)
    assert is_law(result, "5.3*x/(x + 1.7)") and result.best.outliers == []
    assert "error bars" in result.noise and "agree with the scatter" in result.verdict


@pytest.mark.parametrize(("factor", "words"), [(0.2, "too small"), (5, "too large")])
def test_wrong_error_bars_are_called_so_and_buy_no_terms(factor, words):
    x = np.linspace(1, 9, 30)
    result = search(x, 1.37 * x**2 + NORMAL[:30], 20_000, sigma=factor)
    assert words in result.verdict and is_law(result, "1.37*x**2")


def test_a_drifting_sensor_log_gets_the_short_law():
    t = np.arange(4000.0)
    drift = pd.Series(NORMAL).ewm(span=120).mean().to_numpy()
    y = 21.3 + 58 * np.exp(-t / 930) + 3 * drift + 0.1 * NORMAL[::-1]
    result = search(t, y, 100_000)
    assert is_law(result, "21.3 + 58*exp(-x/930)") and "correlated" in result.noise
    white = pw.fit("a + b*exp(c*x)", result.data).standard_errors["a"]
    assert result.best.standard_errors["c3"] > 3 * white
    assert result.best.held_out_error == pytest.approx(result.best.error, rel=0.1)


@pytest.mark.parametrize(
    ("x_unit", "y_unit", "origin"),
    [(1, 1, 0), (60, 1e-3, 0), (1e-3, 1e6, 0), (1, 1, 1987), (60, 1, 1.7e9)],
)
def test_the_winners_form_survives_a_change_of_units_and_of_origin(x_unit, y_unit, origin):
    u = np.linspace(0, 4, 25)
    result = search(
        origin + x_unit * u, y_unit * (1.1 + 0.93 * np.exp(-1.2 * u) + 0.004 * NORMAL[:25])
    )
    text = re.sub(r"[\d.]+(e-?\d+)?", "c", str(result.best))
    assert text in ("y = c*exp(-c*x) + c", "y = c*exp(-c*(x - c)) + c", "y = c*exp(c*(c - x)) + c")


def test_an_approximation_is_not_shown_as_sure():
    x = np.random.default_rng(0).uniform(1, 3, 200)
    grammar = pw.Grammar.universal(["x"], functions=[])
    result = pw.discover(pw.Dataset({"x": x, "y": np.log(x)}), grammar, "monte-carlo", 3000)
    assert "approximation" in result.verdict and result.share(result.best) < 0.2


def test_rows_are_held_out_only_where_the_ranking_never_sees_them():
    x = np.random.default_rng(0).uniform(1, 3, 2000)
    y = 2.7 * x + 0.1 * NORMAL[:2000]
    assert search(x[:200], y[:200], 2000).best.held_out_error is None
    first = search(x, y, 2000)
    unseen = np.delete(np.arange(2000), first.internal.laws.likelihood.order)
    y[unseen] = y[unseen[::-1]]
    second = search(x, y, 2000)
    assert second.history == pytest.approx(np.array(first.history))
    assert first.best.held_out_error < 0.1 and second.best.held_out_error > 1


@pytest.mark.parametrize(
    ("law", "x", "noise", "within"),
    [
        ("1.977*(x - 2019) + 18.0", np.arange(2015.0, 2024), 0.05, 0.01),
        ("20 + 55*exp(-(x - 1712345600)/450)", 1712345600 + 100 * np.arange(15.0), 0.1, 0.01),
        ("50 + 600*exp(-(x - 589.4)**2/4.5)", np.arange(580.0, 601), 4.0, 0.05),
        ("4e5*x**-1.4*exp(-x/600)", np.geomspace(2, 3600, 24), None, 0.5),
    ],
    ids=["years", "timestamps", "narrow peak", "eight decades"],
)
def test_the_printed_law_holds_beyond_a_short_table(law, x, noise, within):
    true, normal = parse_formula(law, "x"), NORMAL[: len(x)]
    y = evaluate(true, {"x": x})
    best = search(x, y + noise * normal if noise else y * np.exp(0.2 * normal), 200_000).best
    wider = {"x": np.linspace(x.min(), x.max() + np.ptp(x) / 2, 30)}
    printed = evaluate(parse_formula(str(best), "x"), wider)
    assert printed == pytest.approx(evaluate(true, wider), rel=within)
    assert best.outliers == []


def test_a_slipped_digit_gets_no_pole_of_its_own():
    x = np.arange(1.0, 13)
    y = np.round(2 * x + 5 + 0.04 * NORMAL[:12], 2) * np.where(x == 7, 10, 1)
    best, wider = search(x, y, 200_000).best, np.linspace(1, 17.5, 30)
    printed = evaluate(parse_formula(str(best), "x"), {"x": wider})
    assert printed == pytest.approx(2 * wider + 5, rel=0.01) and best.outliers == [6]


def test_eight_angles_of_refraction_give_no_confidence():
    incidence = np.arange(10.0, 90, 10)
    refraction = np.degrees(np.arcsin(np.sin(np.radians(incidence)) / 1.49)).round(1)
    result = search(incidence, refraction, 200_000)
    assert result.share(result.best) < 0.9


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ([1, 2, 4] * 2, [4.5, 6.7, 14.9] * 2),
        ([1, 1, 1, 4, 4, 4], [1.71, 1.69, 1.73, 16.7, 16.8, 16.6]),
        ([1, 2, 3], [2, 4, 7]),
    ],
)
def test_repeats_and_a_few_round_figures_give_no_confidence(x, y):
    result = search(x, y, 20_000)
    assert result.share(result.leaderboard(1)[0]) < 0.7


@pytest.mark.parametrize("seed", [0, 3])
def test_spikes_in_a_log_of_timestamps(seed):
    t, random = np.arange(2500.0), np.random.default_rng(seed)
    y = 21.4 + 57 * np.exp(-t / 600) + 0.2 * random.normal(size=2500) + 30 * (t % 100 == 50)
    result = search(t + 1.7e9, y, 20_000)
    assert result.best.outliers == list(range(50, 2500, 100)) and "correlated" not in result.noise
    assert result.share(result.best) > 0.8 and len(result.best.constants) == 3


@pytest.mark.parametrize("seed", range(4))
def test_counts_scatter_as_their_square_root_and_have_no_outliers(seed):
    t = np.arange(25.0)
    result = search(t, np.random.default_rng(seed).poisson(300 * np.exp(-t / 4)), 20_000)
    assert result.best.outliers == [] and "counts" in result.noise


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_units_raise_nothing(scale):
    y = np.array([1, 2.1, 2.9, 4, 5, 6.1, 7, 8.1]) * scale
    assert pw.fit("a*x", data := search(np.arange(1, 9), y, 2000).data).error < 0.05
    assert pw.fit("a*x", data, robust=True).outliers == []


def test_a_wide_relative_scatter_is_fitted_as_well_in_a_search_as_when_typed():
    random = np.random.default_rng(0)
    mass = np.exp(random.uniform(-5, 8, 60))
    data = pw.Dataset({"m": mass, "y": 8 * mass**0.77 * np.exp(random.normal(0, 0.7, 60))})
    grammar = pw.Grammar.from_text("E -> 'const' '*' 'm' '^' 'const'")
    found = pw.discover(data, grammar, "monte-carlo", samples=1).best
    typed = pw.fit("a*m**b", data, grammar=grammar, robust=True)
    assert found.log_posterior > typed.log_posterior - 0.1


@pytest.mark.parametrize("strategy", ["guided", "monte-carlo"])
def test_peaks_are_no_noise_whether_or_not_the_rows_are_in_order(strategy):
    x = np.linspace(0, 60, 200)
    y = 20 + 50 * np.exp(-((x - 22) ** 2) / 20) + 35 * np.exp(-((x - 36) ** 2) / 14) + NORMAL[:200]
    grammar = pw.Grammar.extended(["x"])
    for rows in (np.arange(200), np.argsort(NORMAL[200:400])):
        result = pw.discover(pw.Dataset({"x": x[rows], "y": y[rows]}), grammar, strategy, 30_000)
        assert result.best.kept_error < 0.7
        assert result.best.kept_error < 0.1 or "an approximation" in result.verdict


@pytest.mark.parametrize("seed", range(3))
def test_a_random_walk_has_no_sure_winner(seed):
    result = search(np.arange(300.0), np.random.default_rng(seed).normal(size=300).cumsum())
    assert result.best is None or result.share(result.best) < 0.9


@pytest.mark.parametrize("strategy", ["guided", "monte-carlo", "enumerate", "adaptive"])
@pytest.mark.parametrize("row", [6, 11])
def test_a_mistyped_input_is_set_aside(strategy, row):
    x = np.arange(1.0, 13)
    y = 4.53 * x + 0.1 * NORMAL[:12]
    x[row] *= 10
    best = pw.discover(pw.Dataset({"x": x, "y": y}), strategy=strategy, samples=20_000).best
    assert best.outliers == [row] and best.constants == pytest.approx({"c1": 4.53}, rel=0.01)


def test_a_last_reading_long_after_the_others_is_no_typo():
    t = np.array([*range(1, 11), 100.0])
    assert search(t, 8 * (1 - np.exp(-t / 4)) + 0.02 * NORMAL[:11]).best.outliers == []


@pytest.mark.parametrize(
    "rows", [np.tile(range(16), 2), np.repeat(range(16), 3), [*range(16), *range(9, 16)]]
)
def test_rows_that_were_pasted_twice_count_once(rows, tmp_path):
    table = pd.DataFrame({"x": np.arange(1.0, 17), "y": np.arange(1, 17) ** 2 + NORMAL[:16]})
    data = pw.Dataset(table.iloc[rows])
    assert data.to_frame().equals(table) and "repeat other rows exactly" in data.notes[0]
    pw.discover(pw.Dataset(table.iloc[rows], keep_copies=True), samples=100).save(tmp_path / "r")
    assert len(pw.Result.load(tmp_path / "r").data) == len(rows)


def test_replicates_that_agree_by_chance_are_all_kept():
    data = pw.Dataset({"x": np.repeat(range(1, 6), 2), "y": [2, 2, 4, 5, 6, 6, 8, 8, 10, 10]})
    assert len(data) == 10 and not data.notes
