"""The paper's theory: how many samples each Feynman formula should take under a prior."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from proged_widgets.algebra.formula import CONSTANT
from proged_widgets.algebra.tree import Expr, substitute, variable, walk
from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.errors import InputError
from proged_widgets.grammar.formulas.spelling import spell
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.measures import counting
from proged_widgets.grammar.parsing.sentences import log_sentence_probability, lowest_height
from proged_widgets.grammar.presets import ALL_FUNCTIONS

AnyPrior = str | Mapping[str, Any] | Callable[[tuple[str, ...]], Grammar]
"""A preset's name, settings of `Grammar.universal`, or a function from variables to a grammar."""

MEASURES = ("characters", "variables", "operations")
PAPER_UNIQUE_SHARE = 0.3  # distinct expressions per sample in the paper's runs: 0.299 and 0.297


def expected_samples(prior: AnyPrior) -> pd.DataFrame:
    """A table with a row for each Feynman formula: its probability under a prior, the height of its
    parse tree, and the samples that finding it should take, with the probabilistic grammar and with
    the deterministic one.

    All but the height are log10. A formula that cannot be derived takes infinitely many samples.
    """
    rows: dict[str, tuple] = {}
    for names, formulas in _by_variables().items():
        rows |= _expected_rows(grammar_over(prior, names), formulas)
    columns = ["log10_probability", "height", "log10_probabilistic", "log10_deterministic"]
    return pd.DataFrame(np.array([rows[id] for id in FEYNMAN]), _ids(), columns)


def within_reach(expected: pd.DataFrame, log10_samples: ArrayLike) -> pd.DataFrame:
    """For each budget in `log10_samples`, the share of the formulas that should be found within it,
    by the probabilistic grammar and by the deterministic one. `expected` is a table of
    `expected_samples`.
    """
    at = pd.Index(np.atleast_1d(log10_samples), name="log10_samples")
    needs = {kind: expected[f"log10_{kind}"] for kind in ("probabilistic", "deterministic")}
    shares = {k: np.searchsorted(np.sort(v), at, "right") / len(v) for k, v in needs.items()}
    return pd.DataFrame(shares, at)


def reductions(expected: pd.DataFrame, baseline: pd.DataFrame) -> pd.DataFrame:
    """For each formula, log10 of how many times fewer samples a prior takes than its deterministic
    grammar, and than a baseline prior. Both arguments are tables of `expected_samples`. A cell is
    NaN where one of the two cannot derive the formula.
    """
    rivals = {"deterministic": expected["log10_deterministic"]}
    rivals["baseline"] = baseline["log10_probabilistic"]
    logs = pd.DataFrame(rivals).sub(expected["log10_probabilistic"], axis=0)
    return logs.where(np.isfinite(logs)).round(9)  # equal but for rounding must rank as equal


def spearman_table(reduction: pd.DataFrame) -> pd.DataFrame:
    """The rank correlation of each measure of complexity with each column of `reductions`."""
    table = pd.concat([complexity(), reduction], axis=1).corr("spearman")
    return table.loc[list(MEASURES), reduction.columns]


def predicted_success(
    prior: AnyPrior | pd.DataFrame, samples: ArrayLike, unique_share: float = 1.0
) -> pd.Series:
    """For each number of samples, the expected share of the formulas that they contain.

    To correct for semantic ambiguity, give the share of samples that are distinct expressions:
    each probability is divided by it. `prior` may be its table of `expected_samples`.
    """
    if not (isinstance(unique_share, Real) and 0 < unique_share <= 1):
        raise InputError(f"unique_share is {unique_share!r}. Give a share above 0, up to 1.")
    expected = prior if isinstance(prior, pd.DataFrame) else expected_samples(prior)
    chances = np.minimum(10 ** expected["log10_probability"].to_numpy() / unique_share, 1 - 1e-16)
    sizes = pd.Index(np.atleast_1d(samples), name="samples")
    found = -np.expm1(np.outer(sizes, np.log1p(-chances)))
    return pd.Series(found.mean(axis=1), sizes, name="success")


def complexity() -> pd.DataFrame:
    """By formula, the length of its text and its numbers of variables, operations and constants.

    As in the paper's appendix, a power is no operation, and a product's numbers are one constant.
    """
    return _complexity().copy()


def linear_heights(ps: Iterable[float], height: int = 10) -> pd.DataFrame:
    """A table of the probability of each tree height in the linear grammar, with a column for each
    recursion probability in `ps`. The column "deterministic" has the share of each height among all
    trees up to `height`.
    """
    table: dict[float | str, np.ndarray] = {
        p: counting.height_distribution(Grammar.linear(p=p), height) for p in ps
    }
    trees = counting.log10_trees_of(Grammar.linear(), height)
    shares = 10 ** (trees - trees.max())
    table["deterministic"] = shares / shares.sum()
    return pd.DataFrame(table).rename_axis("height").iloc[1:]


def grammar_over(prior: AnyPrior, variables: tuple[str, ...]) -> Grammar:
    """The prior's grammar for these variables."""
    if isinstance(prior, str):
        return Grammar.preset(prior, variables)
    return Grammar.universal(variables, **prior) if isinstance(prior, Mapping) else prior(variables)


def _expected_rows(grammar: Grammar, formulas: Mapping[str, Expr]) -> Mapping[str, tuple]:
    """The rows of `expected_samples` for these formulas, by id. A deterministic search is taken to
    try every lower tree, and half of those of the right height.
    """
    sentences = {id: tokens for id, expr in formulas.items() if (tokens := spell(grammar, expr))}
    heights = {id: lowest_height(grammar, tokens) for id, tokens in sentences.items()}
    trees = counting.log10_trees_up_to(grammar, max(heights.values(), default=1)) * math.log(10)
    tried = (np.logaddexp(trees[:-1], trees[1:]) - math.log(2)) / math.log(10)
    rows = dict.fromkeys(formulas, (-math.inf, math.nan, math.inf, math.inf))
    for id, tokens in sentences.items():
        log10 = log_sentence_probability(grammar, tokens) / math.log(10)
        rows[id] = log10, heights[id], -log10, max(tried[heights[id] - 1], 0)
    return rows


@cache
def _by_variables() -> dict[tuple[str, ...], dict[str, Expr]]:
    """The Feynman formulas by id, grouped by their variables. These are renamed "input 1", "input
    2" and so on, so that formulas with equally many can share a grammar.
    """
    groups: dict[tuple[str, ...], dict[str, Expr]] = {}
    for id, problem in FEYNMAN.items():
        names = tuple(f"input {place}" for place, _ in enumerate(problem.ranges, 1))
        renamed = dict(zip(problem.ranges, map(variable, names), strict=True))
        groups.setdefault(names, {})[id] = substitute(problem.expr, renamed)
    return groups


@cache
def _complexity() -> pd.DataFrame:
    """The table of `complexity`, which is worked out only once."""
    rows = []
    functions = [name for name in ALL_FUNCTIONS if name != "pow"]
    for problem in FEYNMAN.values():
        tokens = spell(Grammar.universal(problem.ranges, functions=functions), problem.expr) or ()
        operations = sum(bool(node.args) and node.op != "**" for node in walk(problem.expr))
        rows.append((len(problem.formula), len(problem.ranges), operations, tokens.count(CONSTANT)))
    return pd.DataFrame(rows, _ids(), [*MEASURES, "constants"])


def _ids() -> pd.Index:
    """The ids of the Feynman problems, as the index of a table."""
    return pd.Index(list(FEYNMAN), name="id")
