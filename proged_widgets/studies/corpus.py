"""What learning from a corpus gains on formulas that it has not seen: Feynman, cross-validated."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.grammar.formulas.spelling import spell
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.learning.training import learn_rules, learn_sliders
from proged_widgets.grammar.limits import whole_number
from proged_widgets.grammar.presets import PRESETS, variable_rules
from proged_widgets.grammar.rules import Rule
from proged_widgets.studies.theory import AnyPrior, expected_samples, predicted_success

RIVALS = ("uniform", "biased", "uniform-appendix", "biased-appendix")
_START = "uniform"  # the prior toward which learning is smoothed


def cross_validate(folds: int = 10, strength: float = 1, seed: int = 0) -> pd.DataFrame:
    """By formula, log10 of its expected samples under each preset, and under the sliders and the
    rules learned from the other folds. Formulas that the presets cannot derive are left out."""
    fold = assign_folds(folds, seed)
    needs = pd.DataFrame({name: _needs(name) for name in RIVALS}, fold.index)
    for number in range(fold.max() + 1):
        is_held_out = fold == number
        for name, prior in _learned(fold.index[~is_held_out], strength).items():
            needs.loc[is_held_out, name] = _needs(prior)
    return needs


def summary(needs: pd.DataFrame) -> pd.DataFrame:
    """Summarise a table of `cross_validate`, with a row for each prior: the samples that a formula
    typically takes, the gain on the paper's two presets, and how many formulas 100,000 samples
    should find.
    """
    table = pd.DataFrame({"median log10": needs.median(), "mean log10": needs.mean()})
    for rival in RIVALS[:2]:
        gain = needs.rsub(needs[rival], axis=0).round(9)
        table[f"median gain on {rival}"] = 10 ** gain.median()
        table[f"beats {rival}"] = (gain > 0).sum()
    chances = ((-needs[name]).to_frame("log10_probability") for name in needs)
    table["found in 1e5"] = [predicted_success(one, 1e5).iloc[0] * len(needs) for one in chances]
    return table


def assign_folds(folds: int, seed: int) -> pd.Series:
    """Give each derivable Feynman formula a random fold (part) of the cross-validation. Formulas
    that differ only in the names of their variables share a fold.
    """
    shapes = pd.Series({id: shape for id in FEYNMAN if (shape := _shape(id))}).rename_axis("id")
    kinds, distinct = pd.factorize(shapes)
    folds = whole_number("The number of folds", folds, 2, len(distinct))
    random = np.random.default_rng(whole_number("The seed", seed, 0, 2**64 - 1))
    return pd.Series(random.permutation(len(distinct))[kinds] % folds, shapes.index)


def _shape(id: str) -> str:
    """The sentence of a Feynman formula, with "V" for each variable. It is empty if the presets
    cannot derive the formula.
    """
    problem = FEYNMAN[id]
    tokens = spell(Grammar.preset(_START, problem.ranges), problem.expr) or ()
    return " ".join("V" if token in problem.ranges else token for token in tokens)


def _learned(ids: pd.Index, strength: float) -> dict[str, AnyPrior]:
    """Learn two priors from these Feynman formulas: the sliders' values, and every rule's
    probability.
    """
    formulas = [FEYNMAN[id].expr for id in ids]
    rules = learn_rules(Grammar.preset(_START), formulas, strength, any_names=True).rules
    sliders = learn_sliders(PRESETS[_START], formulas, strength).values
    return {"learned sliders": sliders, "learned rules": partial(_over, rules)}


def _over(rules: Sequence[Rule], variables: tuple[str, ...]) -> Grammar:
    """The grammar that has these learned rules, but other variables, all equally probable."""
    return Grammar([*(r for r in rules if r.lhs != "V"), *variable_rules(variables)])


def _needs(prior: AnyPrior) -> pd.Series:
    """For each Feynman formula, log10 of the samples that finding it should take under a prior."""
    return expected_samples(prior)["log10_probabilistic"]
