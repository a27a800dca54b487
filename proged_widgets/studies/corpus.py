"""What learning from a corpus gains on formulas that it has not seen: Feynman, cross-validated."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.grammar.formulas.spelling import spell
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.learning.estimation import learn_rules, learn_sliders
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
    held_out: dict[str, list[pd.Series]] = {"learned sliders": [], "learned rules": []}
    for number in range(fold.max() + 1):
        priors = _learned(list(fold.index[fold != number]), strength)
        for parts, prior in zip(held_out.values(), priors, strict=True):
            parts.append(_needs(prior)[fold.index[fold == number]])
    learned = {name: pd.concat(parts) for name, parts in held_out.items()}
    return pd.DataFrame({name: _needs(name) for name in RIVALS} | learned).loc[fold.index]


def summary(needs: pd.DataFrame) -> pd.DataFrame:
    """For each prior of `cross_validate`: its typical needs, and how it fares against presets."""
    table = pd.DataFrame({"median log10": needs.median(), "mean log10": needs.mean()})
    for rival in RIVALS[:2]:
        gain = needs.rsub(needs[rival], axis=0).round(9)
        table[f"median gain on {rival}"] = 10 ** gain.median()
        table[f"beats {rival}"] = (gain > 0).sum()
    chances = {name: pd.DataFrame({"log10_probability": -needs[name]}) for name in needs}
    found = {name: predicted_success(chance, 1e5).iloc[0] for name, chance in chances.items()}
    return table.assign(**{"found in 1e5": pd.Series(found) * len(needs)})


def assign_folds(folds: int, seed: int) -> pd.Series:
    """The fold of each derivable formula. Those that differ only in their names share a fold."""
    shapes = pd.Series({id: shape for id in FEYNMAN if (shape := _shape(id))}).rename_axis("id")
    kinds, distinct = pd.factorize(shapes)
    folds = whole_number("The number of folds", folds, 2, len(distinct))
    random = np.random.default_rng(whole_number("The seed", seed, 0, 2**64 - 1))
    return pd.Series(random.permutation(len(distinct))[kinds] % folds, shapes.index)


def _shape(id: str) -> str:
    """The formula's sentence with its variables unnamed, or nothing if it has none."""
    problem = FEYNMAN[id]
    tokens = spell(Grammar.preset(_START, problem.ranges), problem.expr) or ()
    return " ".join("V" if token in problem.ranges else token for token in tokens)


def _learned(ids: Sequence[str], strength: float) -> tuple[AnyPrior, AnyPrior]:
    """The sliders and the rules that these formulas teach."""
    formulas = [FEYNMAN[id].expr for id in ids]
    rules = learn_rules(Grammar.preset(_START), formulas, strength, any_names=True).rules
    return learn_sliders(PRESETS[_START], formulas, strength).values, partial(_over, rules)


def _over(rules: Sequence[Rule], variables: tuple[str, ...]) -> Grammar:
    """A universal grammar's learned rules, with these variables in equal shares."""
    return Grammar([*(r for r in rules if r.lhs != "V"), *variable_rules(variables)])


def _needs(prior: AnyPrior) -> pd.Series:
    return expected_samples(prior)["log10_probabilistic"]
