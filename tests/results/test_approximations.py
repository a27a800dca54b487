"""What leads where no equation is exact."""

import numpy as np
import pytest
from scipy.special import j0, zeta

import proged_widgets as pw
from proged_widgets.fitting.noise.patterns import is_patterned, is_smooth

RANDOM = np.random.default_rng(0)
A, B = RANDOM.uniform(1, 3, (2, 200))


@pytest.fixture(
    scope="module",
    params=[
        ({"a": A, "y": j0(3 * A)}, "k*cos(w*a + phi)/sqrt(a)"),
        ({"a": A, "b": B, "y": zeta(A + B, 0.8)}, "k*(a + b) + m*(a + b)**(-4) + c"),
    ],
)
def result(request):
    """A search that is given a short and a long imitation, so that finding them takes no luck."""
    columns, short = request.param
    data = pw.Dataset(columns)
    long = " + ".join(f"k{n}*({' + '.join(data.inputs)} - 3)**{n}" for n in range(9))
    return pw.discover(data, samples=1000, guesses=[short, long])


def test_a_short_approximation_leads_and_is_called_one(result):
    best, closest = result.best, result.leaderboard(1, "error")[0]
    assert best.size <= 24 < closest.size and closest.error < best.error < 0.06
    assert "an approximation, not the law" in result.verdict and "Pareto" in result.verdict
    assert result.share(best) < 0.2
    assert min(one.error for one in result.pareto()) == pytest.approx(closest.error, rel=0.1)
    posteriors = [one.log_posterior for one in result.leaderboard(10)]
    assert posteriors == sorted(posteriors, reverse=True)


def test_a_typed_imitation_does_not_take_the_lead():
    result = pw.discover(data := pw.Dataset({"a": A, "y": j0(3 * A)}), samples=200_000)
    polynomial = pw.fit(" + ".join(f"k{n}*a**{n}" for n in range(10)), data)
    assert polynomial.error < result.best.error
    assert result.rank(polynomial) > 1 and result.share(polynomial) < 0.01


def test_the_lead_is_the_same_after_saving(result, tmp_path):
    result.save(tmp_path / "run.json")
    assert str(pw.Result.load(tmp_path / "run.json").best) == str(result.best)


def test_a_long_law_under_noise_keeps_its_lead():
    y = 2.3 * A**2 * B + 0.31 * B**3 / A - 0.9 * A * B + 0.13 * A**4
    data = pw.Dataset({"a": A, "b": B, "y": y + 1e-4 * np.random.default_rng(1).normal(size=200)})
    result = pw.discover(data, samples=60_000)
    assert result.best.error < 2e-5 and "approximation" not in result.verdict


def test_noise_that_drifts_is_not_smooth():
    random = np.random.default_rng(2)
    x = np.sort(random.uniform(0, 9, 300))[None]
    assert is_smooth(np.sin(5 * x[0]), x)
    assert not is_smooth(np.cumsum(random.normal(size=300)), x)
    assert not is_smooth(random.normal(size=300), x)


def test_a_pattern_in_one_of_many_inputs_is_seen():
    random = np.random.default_rng(3)
    x, groups = random.uniform(0, 1, (9, 300)), np.zeros(300)
    assert is_patterned(np.sin(14 * x[4]), x, groups) and is_smooth(np.sin(14 * x[4]), x)
    assert not is_patterned(random.normal(size=300), x, groups)
