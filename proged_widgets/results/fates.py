"""What became of each draw of a search that someone watches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from proged_widgets.algebra.arrange import arrange
from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.families import mean_curve
from proged_widgets.algebra.postfix import decode
from proged_widgets.algebra.tree import Expr, variables
from proged_widgets.data.dataset import Dataset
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
    draws = [
        (draw, after.internal.board.equation_of(draw.key)) for draw in after.internal.progress.draws
    ]
    old, new = (next(iter(one.leaderboard(1)), None) for one in (before, after))
    if new is not None and (old is None or old.internal.formula != new.internal.formula):
        own = next(
            (
                draw
                for draw, kept in draws
                if kept and kept.internal.formula == new.internal.formula
            ),
            None,
        )
        draws = [pair for pair in draws if pair[0] is not own]
        reason = "A repeat, but its new tree has raised its prior. " * bool(
            own and own.is_repeat and own.steps
        )
        tree = _tree(own, new.internal.formula, after) if own else new.tree
        number = own.sample if own else 0
        yield Fate(
            "leader",
            reason + _why_it_leads(new, old),
            number,
            new.internal.formula,
            tree,
            new.internal.digits,
        )
    for draw, kept in draws:
        formula = kept.internal.formula if kept else _as_screened(draw, after)
        kind = "repeat" if draw.is_repeat else "rejected"
        reason = _flaw(draw, formula, after) or _why_it_lost(formula, kept, new, after.data)
        digits = kept.internal.digits if kept else None
        yield Fate(kind, reason, draw.sample, formula, _tree(draw, formula, after), digits)


def _as_screened(draw: Draw, result: Result) -> Expr | None:
    if not len(draw.code) or not np.isfinite(draw.code["value"]).all():
        return None
    inputs = result.data.inputs
    return result.internal.equations.as_given(arrange(decode(draw.code, inputs), inputs))


def _tree(draw: Draw, formula: Expr | None, result: Result) -> Tree | None:
    """The tree that was drawn, or for a draft the likeliest."""
    if draw.steps:
        return Derivation(result.grammar, draw.steps).tree
    tokens = formula and spell(result.grammar, mean_curve(formula))
    return parses(result.grammar, tokens, 1)[0].tree if tokens else None


def _flaw(draw: Draw, formula: Expr | None, result: Result) -> str:
    """What keeps a draw from being compared with the leader at all."""
    data = result.data
    if draw.is_repeat:
        return "Its canonical form has come up before."
    if draw.is_cut_off:
        return "Its tree grew too large, and was abandoned."
    if formula is None and constants_in(draw.code) > MAX_CONSTANTS:
        return "It has too many constants to fit."
    if formula is None or not np.isfinite(evaluate(formula, data.internal.leaves)).all():
        if constants_in(draw.code):
            return "A quick fit found no constants that give it a value on every row."
        return "It has no value on some rows."
    if not variables(formula):
        return "It uses no input."
    conflicts = result.internal.equations.searched.scorer.conflicts(draw.code)
    return "Its units do not agree." * bool(conflicts)


def _why_it_leads(new: Equation, old: Equation | None) -> str:
    if old is None:
        return f"Its error is {new.error:.3g}, and it has no rival yet."
    errors = f"Its error is {new.error:.3g}, and the last leader's was {old.error:.3g}."
    return errors if new.error <= old.error else f"{errors} But it {_advantage(new, old)}."


def _why_it_lost(
    formula: Any, kept: Equation | None, leader: Equation | None, data: Dataset
) -> str:
    error = rermse(evaluate(formula, data.internal.leaves), data.y)
    if leader is None:
        return f"Its error is {error:.3g}."
    errors = f"Its error is {error:.3g}, and the leader's is {leader.error:.3g}."
    return (
        errors if error >= leader.error else f"{errors} But the leader {_advantage(leader, kept)}."
    )


def _advantage(winner: Equation, loser: Equation | None) -> str:
    """Why an equation is ahead of one with a smaller error."""
    is_relative = winner.internal.uncertainty.noise.kind == RELATIVE
    if loser is not None and is_relative and _relative_miss(winner) < _relative_miss(loser):
        return "is closer in proportion, where small values count as much as large ones"
    if loser is not None and winner.log_prior > loser.log_prior:
        return "was more probable to begin with"
    return "has the higher posterior"


@np.errstate(all="ignore")
def _relative_miss(equation: Equation) -> float:
    misses = np.log(equation.predict(equation.internal.data) / equation.internal.data.y)
    return float(np.nan_to_num(misses**2, nan=np.inf).mean())
