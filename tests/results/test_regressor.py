import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import parametrize_with_checks

import proged_widgets as pw

RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame(RANDOM.uniform(1, 3, (60, 2)), columns=["y", "dy"])
NOISE = RANDOM.normal(size=60)


@parametrize_with_checks([pw.Regressor(samples=2000)])
def test_it_keeps_to_scikit_learns_conventions(estimator, check):
    check(estimator)


def test_every_column_of_a_frame_is_an_input_under_its_name():
    model = pw.Regressor(samples=5000).fit(FRAME, pd.Series(FRAME.y / FRAME.dy, name="v"))
    assert str(model.equation_) == "v = y/dy"
    again = pickle.loads(pickle.dumps(model))
    assert again.predict(FRAME) == pytest.approx(FRAME.y / FRAME.dy) and again.result_.solved
    with pytest.warns(UserWarning, match="no finite value on 1 of 1 rows"):
        assert model.predict(pd.DataFrame({"y": [1], "dy": [0]})) == [model.mean_]


def test_arrays_can_be_cross_validated():
    x = FRAME.to_numpy()
    assert cross_val_score(pw.Regressor(samples=5000), x, x[:, 0] ** 2 + NOISE / 100).min() > 0.999


@pytest.mark.parametrize("y", [NOISE, np.ones(60)])
def test_without_a_winner_it_predicts_the_mean(y):
    model = pw.Regressor(samples=5000).fit(FRAME, y)
    assert model.equation_ is None and model.predict(FRAME) == pytest.approx(y.mean())
