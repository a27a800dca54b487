"""What became of each draw of a search that someone watches."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from proged_widgets.algebra.arrange import arrange
from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.postfix import decode
from proged_widgets.algebra.tree import Expr, variables
from proged_widgets.fitting.equation import Equation
from proged_widgets.fitting.noise.model import RELATIVE
from proged_widgets.fitting.programs import constants_in
from proged_widgets.fitting.rermse import rermse
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.formulas.spelling import spell
from proged_widgets.grammar.parsing.sentences import parses
from proged_widgets.results.result import Result
from proged_widgets.search.mc_gbed import MAX_CONSTANTS
from proged_widgets.search.state import Draw

if TYPE_CHECKING:
    from nltk import Tree


class Fate(NamedTuple):
    """A draw, and whether it was a "repeat", was "rejected" or is the new "leader"."""

    kind: str
    reason: str
    sample: int = 0  # 0 where no one sample made it
    formula: Expr | None = None  # with its constants, if they could be fitted
    tree: Tree | None = None
    digits: list[int] | None = None


def fates(before: Result, after: Result) -> Iterator[Fate]:
    """Those of the draws between two snapshots. A new leader comes first: the rest lost to it."""
    draws = list(after._progress.draws)
    old, new = (next(iter(one.leaderboard(1)), None) for one in (before, after))
    if new is not None and (old is None or old._formula != new._formula):
        key = after._leaderboard.leading_key()
        own = next((draw for draw in draws if draw.key == key), None)
        draws = [draw for draw in draws if draw is not own]
        reason = _why_it_leads(new, old)
        tree = _tree(own, new._formula, after) if own else new.tree
        yield Fate("leader", reason, own.sample if own else 0, new._formula, tree, new._digits)
    for draw in draws:
        formula, error = _fitted(draw, after)
        kind = "repeat" if draw.is_repeat else "rejected"
        reason = _reason(draw, formula, error, new.error if new else math.inf)
        yield Fate(kind, reason, draw.sample, formula, _tree(draw, formula, after))


def _fitted(draw: Draw, result: Result) -> tuple[Expr | None, float]:
    """A draw with the best constants that the run has for it, and its error."""
    kept = (one.fit.code for one in result._progress.candidates if one.fit.key == draw.key)
    code, data = next(kept, draw.code), result.data
    if not len(code) or not np.isfinite(code["value"]).all():
        return None, math.inf
    formula = arrange(decode(code, data.inputs), data.inputs)
    return formula, rermse(evaluate(formula, data._columns), data.y)


def _tree(draw: Draw, formula: Expr | None, result: Result) -> Tree | None:
    """The tree that was drawn, or for a draft the likeliest."""
    if draw.steps:
        return Derivation(result.grammar, draw.steps).tree
    tokens = formula and spell(result.grammar, formula)
    return parses(result.grammar, tokens, 1)[0].tree if tokens else None


def _why_it_leads(new: Equation, old: Equation | None) -> str:
    if old is None:
        return f"Its error is {new.error:.2g}, and it has no rival yet."
    errors = f"Its error is {new.error:.2g}, and the last leader's was {old.error:.2g}."
    if new.error <= old.error:
        return errors
    if new.log_prior > old.log_prior:
        return f"{errors} But its higher prior makes up for that."
    taken = ", taken in proportion to each value," * (new._known.noise.kind == RELATIVE)
    return f"{errors} But its misses{taken} give it the higher posterior."


def _reason(draw: Draw, formula: Expr | None, error: float, leading: float) -> str:
    if draw.is_repeat:
        return "Its canonical form has come up before."
    if draw.is_cut_off:
        return "Its tree grew too large, and was abandoned."
    if draw.steps and constants_in(draw.code) > MAX_CONSTANTS and formula is None:
        return "It has too many constants to fit."
    if formula is None or not error < math.inf:
        return "It has no value on some rows."
    if not variables(formula):
        return "It uses no input."
    if error >= leading:
        return f"Its error is {error:.2g}, and the leader's is {leading:.2g}."
    if leading == math.inf:
        return f"Its error is {error:.2g}, which is too large to keep."
    return (
        f"Its error is {error:.2g}, below the leader's {leading:.2g}, but its posterior is lower."
    )
