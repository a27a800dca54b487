import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import spearmanr

from proged_widgets import Grammar, InputError
from proged_widgets.cli import main
from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.studies import corpus, theory

APPENDIX = pd.read_csv(
    Path(__file__).with_name("appendix.csv"),
    comment="#",
    index_col="id",
)


@pytest.fixture(scope="module")
def biased():
    return theory.expected_samples("biased-appendix")


@pytest.mark.parametrize("make", [Grammar.universal, Grammar.extended])
def test_each_probability_is_the_formulas_own(make):
    own = [make(p.ranges).formula_probability(p.formula) for p in FEYNMAN.values()]
    assert list(10 ** theory.expected_samples(make)["log10_probability"]) == approx(
        own, rel=1e-9, abs=0
    )


def test_a_product_of_two_variables_by_hand():
    row = theory.expected_samples({}).loc["I.12.1"]
    assert 10**row.log10_probabilistic == approx(1 / (0.6 * 0.2 * 0.6 * (0.4 * 0.5) ** 2))
    assert (row.height, 10**row.log10_deterministic) == (5, approx(1 + 26 + 3108 / 2))


def test_the_share_within_reach(biased):
    reach = theory.within_reach(biased, [0, math.log10(1581.01), 50, 4000, 1e6])
    assert list(reach["probabilistic"].iloc[[0, 2, 4]]) == [0, 0.96, 0.96]
    assert list(reach["deterministic"].iloc[[0, 1, 4]]) == [0, 0.05, 0.96]
    assert reach["deterministic"][4000] < 0.96


def test_reductions_and_their_correlations(biased):
    gain = theory.reductions(biased, theory.expected_samples("uniform-appendix"))
    assert 10 ** gain["baseline"]["I.12.1"] == approx((0.24 / 0.2) * (0.64 / 0.4) ** 2)
    assert gain.isna().sum().tolist() == [4, 4]
    table, measures = theory.spearman_table(gain), theory.complexity()
    for measure in theory.MEASURES:
        for kind in gain:
            expected = spearmanr(measures[measure], gain[kind], nan_policy="omit").statistic
            assert table[kind][measure] == approx(expected)


def test_predicted_success():
    table = pd.DataFrame({"log10_probability": [-1, -30, -np.inf, 0]})
    expected = [(0.1 + 1) / 4, (1 - 0.9**10 + 1) / 4, (3 - math.exp(-1)) / 4]
    assert list(theory.predicted_success(table, [1, 10, 1e30])) == approx(expected)
    assert theory.predicted_success(table, 1, unique_share=0.25).iloc[0] == approx(1.4 / 4)
    with pytest.raises(InputError, match="unique_share"):
        theory.predicted_success(table, 1, 0)


def test_complexity_is_the_appendixs():
    ours = theory.complexity()
    printed = APPENDIX.loc[APPENDIX["uniform"] > 0, ["variables", "operations"]]
    assert len(printed) == 96 and ours.loc[printed.index, printed.columns].equals(printed)
    assert ours.loc["I.6.2a"].tolist() == [27, 1, 6, 2]


@pytest.mark.parametrize(("prior", "matches"), [("uniform", 80), ("biased", 77)])
def test_the_appendix_presets_give_its_probabilities_and_table_1_does_not(prior, matches):

    def matched(preset):
        ours = 10 ** theory.expected_samples(preset)["log10_probability"]
        return sum(f"{ours[id]:.1e}" == f"{p:.1e}" for id, p in APPENDIX[prior].items())

    assert (matched(prior), matched(f"{prior}-appendix")) == (30, matches)


def test_linear_heights():
    table = theory.linear_heights([0.25], 4)
    assert list(table[0.25]) == approx([0, 0.75, 0.75 / 4, 0.75 / 16])
    assert list(table["deterministic"]) == approx([0, 2 / 14, 4 / 14, 8 / 14])


def test_formulas_of_one_shape_share_a_fold():
    fold = corpus.assign_folds(10, seed=0)
    assert (len(fold), fold.nunique()) == (96, 10)
    assert (fold["I.12.1"], fold["I.14.3"]) == (fold["I.12.5"], fold["I.43.31"])
    assert not fold.equals(corpus.assign_folds(10, seed=1))


def test_a_held_out_formula_is_scored_by_the_other_folds_alone():
    needs, fold = corpus.cross_validate(folds=2), corpus.assign_folds(2, seed=0)
    others = [FEYNMAN[id].expr for id in fold.index[fold != fold["I.12.1"]]]
    learned = Grammar.preset("uniform").learn(others, any_names=True)
    assert 10 ** -needs["learned rules"]["I.12.1"] == approx(learned.formula_probability("x*y"))
    table = corpus.summary(needs)
    assert table["beats uniform"]["biased"] == (needs["biased"] < needs["uniform"]).sum()
    assert table["mean log10"]["learned sliders"] < table["mean log10"]["uniform"]


def test_the_command_prints_both_studies(capsys):
    assert main(["theory", "paper"]) == main(["theory", "corpus", "--folds", "2"]) == 0
    printed = capsys.readouterr().out
    assert "Spearman" in printed
    assert "96 held-out" in printed
    assert main(["theory", "corpus", "--folds", "1"]) == 2
