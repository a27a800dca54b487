import json
from hashlib import sha256

import numpy as np
import pytest

from proged_widgets import Dataset, InputError
from proged_widgets.algebra.tree import variables, walk
from proged_widgets.data.collections.examples import EXAMPLES
from proged_widgets.data.collections.problems import FEYNMAN, LAWS
from proged_widgets.data.dataset import simulated


def test_feynman_matches_the_published_database():
    """The digest was taken of these same fields in Udrescu and Tegmark's database."""
    fields = [(p.id, p.target, p.formula, list(p.ranges.items())) for p in FEYNMAN.values()]
    assert len(fields) == 100
    assert sha256(json.dumps(fields).encode()).hexdigest().startswith("bdfe96a0afb81cc5")


def test_every_problem_is_finite_on_its_ranges_and_has_no_unknown_name():
    for problem in [*FEYNMAN.values(), *LAWS.values()]:
        assert len(simulated(problem)) == 1000, problem.id
        assert all(node.op != "const" for node in walk(problem.expr)), problem.id
        assert problem.target not in problem.ranges, problem.id


def test_the_second_suite_leaves_tidy_ranges():
    data = [simulated(law) for law in LAWS.values()]
    magnitudes = np.concatenate([np.abs(d.to_frame()).median() for d in data])
    assert len(LAWS) >= 40
    assert magnitudes.min() < 1e-25 and magnitudes.max() > 1e30
    assert sum(d.X.min() < 0 for d in data) >= 5
    assert sum(d.y.min() < 0 < d.y.max() for d in data) >= 5
    assert sum(set(law.ranges) > set(variables(law.expr)) for law in LAWS.values()) >= 5


def test_noise_is_a_share_of_the_rms_and_moves_no_input():
    clean, noisy = (Dataset.feynman("I.12.2", 20_000, noise, seed=3) for noise in (0, 0.1))
    assert np.array_equal(clean.X, noisy.X)
    assert np.std(noisy.y - clean.y) == pytest.approx(0.1 * np.sqrt(np.mean(clean.y**2)), rel=0.03)
    assert not np.array_equal(clean.X, Dataset.feynman("I.12.2", 20_000, seed=4).X)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"id": "I.12.3"}, "nearest are: I.1"),
        ({"rows": 10**9}, "rows"),
        ({"rows": 2.5}, "rows"),
        ({"noise": -1}, "noise"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        Dataset.feynman(**{"id": "I.12.2"} | settings)


@pytest.mark.parametrize("name", ["planets", "moons"])
def test_real_orbits_obey_keplers_third_law(name):
    data = Dataset.example(name)
    ratio = data.y / data.X[:, 0] ** 1.5
    assert ratio == pytest.approx(np.median(ratio), rel=0.005)


def test_examples_say_where_they_come_from():
    assert next(iter(EXAMPLES)) == "planets"
    for name, example in EXAMPLES.items():
        origin = "Simulated" if "(simulated)" in example.title else "Real figures"
        assert Dataset.example(name).notes[0].startswith(origin)
    with pytest.raises(InputError, match="The examples are: planets"):
        Dataset.example("stars")
