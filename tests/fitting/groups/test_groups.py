import csv

import numpy as np
import pytest
import sympy
from scipy.optimize import curve_fit

from proged_widgets import Dataset, InputError, discover, fit

LABELS = np.array(["tin", "zinc", "<lead>"])


def runs(law, *own, rows=10, noise=0.02, seed=0, **choices):
    """Three runs of a law of x and of a constant for each list of `own` values."""
    groups, x = np.repeat(range(3), rows), np.tile(np.linspace(0.5, 8, rows), 3)
    y = law(x, *(np.array(values)[groups] for values in own))
    y += np.random.default_rng(seed).normal(0, noise, len(y))
    return Dataset({"metal": LABELS[groups], "x": x, "y": y}, **{"group": "metal"} | choices)


def decay(x, a, tau=3.0):
    return a * np.exp(-x / tau)


DECAYS = runs(decay, [2, 5, 9])


@pytest.mark.parametrize(
    ("own", "differing"),
    [
        (([4] * 3, [3] * 3), []),
        (([2, 5, 9], [3] * 3), ["a"]),
        (([4] * 3, [1, 3, 6]), ["tau"]),
        (([2, 5, 9], [1, 3, 6]), ["a", "tau"]),
    ],
)
def test_the_evidence_decides_what_is_shared(own, differing):
    found = [fit("a*exp(-x/tau)", runs(decay, *own, seed=seed)) for seed in range(8)]
    assert [list(one.group_constants) for one in found] == [differing] * 8


@pytest.mark.parametrize("sigma", [None, 0.02])
def test_constants_and_their_errors_are_scipys(sigma):
    data = runs(decay, [2, 5, 9], sigma=sigma)
    equation, x, groups = fit("a*exp(-x/tau)", data), data.X[:, 0], np.repeat(range(3), 10)
    values, covariance = curve_fit(
        lambda x, *c: decay(x, np.array(c[:3])[groups], c[3]),
        *(x, data.y, [2, 5, 9, 3], data.sigma, sigma is not None),
    )
    assert list(equation.constants) == ["a[tin]", "a[zinc]", "a[<lead>]", "tau"]
    assert list(equation.constants.values()) == pytest.approx(values, rel=1e-6)
    errors = list(equation.standard_errors.values())
    assert errors == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-4)


@pytest.mark.parametrize(
    ("strategy", "samples"),
    [("guided", 5000), ("monte-carlo", 2000), ("enumerate", 2000), ("adaptive", 2000)],
)
def test_every_strategy_finds_one_law_for_all(strategy, samples):
    best = discover(runs(lambda x, k: k * x, [2.3, 5.2, 3.4]), None, strategy, samples).best
    assert best.expr == sympy.Symbol("c1") * sympy.Symbol("x")
    assert best.group_constants["c1"].tolist() == pytest.approx([2.3, 5.2, 3.4], abs=0.01)


@pytest.mark.parametrize(
    ("law", "own"),
    [
        (decay, [2, 5, 9]),
        (lambda x, v: v * x / (2.5 + x), [3, 7, 12]),
        (lambda x, w: 2.4 * np.sin(w * x), [1.3, 2.1, 3.2]),
    ],
)
def test_guided_search_shares_the_rest(law, own):
    data = runs(law, own, rows=30)
    best = discover(data, samples=120_000).best
    assert len(best.constants) <= 4 and best.group_constants.shape == (3, 1)
    assert best.predict(data) == pytest.approx(runs(law, own, rows=30, noise=0).y, abs=0.02)


def test_workers_change_nothing():
    one, two = (discover(DECAYS, samples=8000, workers=n).leaderboard(3) for n in (1, 2))
    assert list(map(str, one)) == list(map(str, two))


def test_levels_that_differ_are_no_law():
    assert discover(runs(lambda x, level: level + 0.0, [1, 4, 6]), samples=20_000).best is None


def test_groups_of_unlike_size_have_their_own_noise():
    sizes = np.array([0.002, 1.3, 900])
    table = runs(lambda x, a: a * (x - 3), [1, 1, 1], noise=0.03).to_frame()
    data = Dataset(table.assign(y=table["y"] * np.repeat(sizes, 10)))
    result = discover(data, samples=30_000)
    for equation in (fit("c1*(x - c2)", data), result.best):
        assert equation.predict({"metal": LABELS, "x": 4.0}) == pytest.approx(sizes, rel=0.03)
    errors = list(fit("a*(x - b)", data).standard_errors.values())
    assert errors[:3] / sizes == pytest.approx([0.004] * 3, rel=0.5)
    band = result.predict({"metal": LABELS, "x": 4.0})
    assert ((band["high"] - band["low"]) < 0.15 * sizes).all() and "own" in result.noise


def test_many_groups_are_printed_by_their_extremes():
    groups, x = np.repeat(range(10), 4), np.tile([1, 2, 3, 5], 10)
    data = Dataset({"g": groups, "x": x, "y": (2 + groups**3 / 1000) * x}, group="g")
    assert str(fit("k*x", data)) == "y = k*x, with k = 2 (0) to 2.729 (9)"


def test_a_typo_is_an_outlier_of_its_group():
    table = DECAYS.to_frame()
    table.loc[14, "y"] *= 10
    data = Dataset(table)
    for equation in (discover(data, samples=30_000).best, fit("a*exp(-b*x)", data, robust=True)):
        assert equation.outliers == [14] and equation.group_constants.shape == (3, 1)
        assert "in zinc" in " ".join(equation.internal.remarks)


def test_a_long_table_keeps_a_rare_group_and_its_larger_error():
    groups, x = np.repeat([0, 1], [6000, 4]), np.random.default_rng(0).uniform(1, 5, 6004)
    y = np.array([2.37, 5.21])[groups] * x + np.random.default_rng(1).normal(0, 0.1, 6004)
    data = Dataset({"metal": LABELS[groups], "x": x, "y": y}, group="metal")
    best, typed = discover(data, samples=3000).best, fit("c1*x", data)
    assert best.constants == pytest.approx(typed.constants, rel=1e-6)
    assert best.standard_errors == pytest.approx(typed.standard_errors, rel=0.15)


def test_a_typed_formula_is_scored_as_the_search_scores_it():
    result = discover(data := runs(lambda x, k: k * x, [2.3, 5.2, 3.4]), samples=5000)
    typed = fit("k*x", data)
    assert typed.log_posterior == pytest.approx(result.best.log_posterior)
    assert result.rank(typed) == 1


def test_predictions_read_the_group():
    result, new = discover(DECAYS, samples=30_000), {"metal": ["<lead>", "tin"], "x": [0, 3]}
    band, names, truth = result.predict(new), {}, np.array([9, 2 / np.e])
    exec(result.best.to_python(), names)
    assert result.best.predict(new) == pytest.approx(truth, rel=0.02)
    assert names["predict"](new).tolist() == result.best.predict(new).tolist()
    assert band["mean"].to_numpy() == pytest.approx(truth, rel=0.02)
    assert np.isfinite(result.best.predict(result.next_measurements())).all()
    assert "(<lead>)" in str(result.best) and "<lead>" not in result._repr_html_()
    row = next(csv.DictReader(result.to_csv(1).splitlines()))
    assert f"{result.best.constants['c1[zinc]']!r} (zinc)" in row["by_group"]


@pytest.mark.parametrize(
    ("new", "message"),
    [({}, "no column “metal”"), ({"metal": ["gold"]}, "“gold”, which is no group")],
)
def test_an_unknown_group_is_refused_unless_the_group_was_only_inferred(new, message):
    with pytest.raises(InputError, match=message):
        fit("a*exp(-x/tau)", DECAYS).predict({"x": [0]} | new)
    equation = fit("a*exp(-x/tau)", runs(decay, [2, 5, 8], group=None))
    with pytest.warns(UserWarning, match=message):
        assert equation.predict({"x": [0]} | new) == pytest.approx([5], rel=0.01)
    with pytest.warns(UserWarning, match="differs between groups"):
        assert equation.constants["a"] == pytest.approx(5, rel=0.01)
