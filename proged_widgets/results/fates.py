"""What became of each draw of a search that someone watches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from proged_widgets.algebra.arrange import arrange
from proged_widgets.algebra.postfix import decode
from proged_widgets.algebra.tree import Expr, evaluate, variables
from proged_widgets.fitting.equation import Equation, likeliest_derivation
from proged_widgets.fitting.noise.kinds import RELATIVE
from proged_widgets.fitting.programs import constants_in
from proged_widgets.fitting.rermse import rermse
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.display.notebook import Tree
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.results.equations import Equations
from proged_widgets.results.result import Result
from proged_widgets.search.mc_gbed import MAX_CONSTANTS
from proged_widgets.search.state import Draw


class Fate(NamedTuple):
    """A draw, and whether it was a "repeat", was "rejected" or is the new "leader"."""

    kind: str
    reason: str
    sample: int = 0  # 0 where no one sample made it
    formula: Expr | None = None  # with its constants, if they could be fitted
    tree: Tree | None = None
    digits: list[int] | None = None


def fates(before: Result[Equation], after: Result[Equation]) -> Iterator[Fate]:
    """The fate of each draw between two snapshots of a search for a formula.

    A new leader comes first, since the other draws lost to it.
    """
    board = after.internal.board
    equations = cast(Equations, after.internal.laws)
    draws = [(draw, board.law_with_key(draw.key)) for draw in after.internal.progress.draws]
    old = before.internal.board.leader
    new = board.leader
    own = None  # the draw that made the new leader
    if new and not _is_same(old, new):
        own = next((draw for draw, kept in draws if _is_same(kept, new)), None)
        reason = _why_it_leads(new, old)
        tree = _tree(own, new.internal.formula, after.grammar)
        sample = own.sample if own else 0
        yield Fate("leader", reason, sample, new.internal.formula, tree, new.internal.digits)
    for draw, kept in draws:
        if draw is not own:
            formula = kept.internal.formula if kept else _as_screened(draw, equations)
            yield Fate(
                "repeat" if draw.is_repeat else "rejected",
                _why_it_lost(draw, formula, kept, new, equations),
                draw.sample,
                formula,
                _tree(draw, formula, after.grammar),
                kept.internal.digits if kept else None,
            )


def _is_same(other: Equation | None, equation: Equation) -> bool:
    """Whether the other equation exists, and has exactly the same formula."""
    return other is not None and other.internal.formula == equation.internal.formula


def _as_screened(draw: Draw, equations: Equations) -> Expr | None:
    """A draw's formula with the constants of its first quick fit, or None if it has none."""
    if not len(draw.code) or not np.isfinite(draw.code["value"]).all():
        return None
    inputs = equations.settings.data.inputs
    return equations.as_given(arrange(decode(draw.code, inputs), inputs))


def _tree(draw: Draw | None, formula: Expr | None, grammar: Grammar) -> Tree | None:
    """The parse tree that was drawn or, if the formula was made in another way, its likeliest."""
    if draw and draw.steps:
        return Derivation(grammar, draw.steps).plain_tree
    derivation = likeliest_derivation(formula, grammar) if formula else None
    return derivation.plain_tree if derivation else None


def _why_it_leads(new: Equation, old: Equation | None) -> str:
    """Sentences on how a new leader compares with the one before it."""
    if old is None:
        return f"Its error is {new.kept_error:.3g}, and it has no rival yet."
    errors = f"Its error is {new.kept_error:.3g}, and the last leader's was {old.kept_error:.3g}."
    return (
        errors if new.kept_error <= old.kept_error else f"{errors} But it {_advantage(new, old)}."
    )


def _why_it_lost(
    draw: Draw,
    formula: Expr | None,
    kept: Equation | None,
    leader: Equation | None,
    equations: Equations,
) -> str:
    """Sentences on why a draw does not lead. `kept` is its equation, if the run has kept it."""
    data = equations.settings.data
    if draw.is_repeat:
        return "Its canonical form has been drawn before."
    if draw.is_cut_off:
        return "Its tree grew too large, and was abandoned."
    if formula is None and constants_in(draw.code) > MAX_CONSTANTS:
        return "It has too many constants to fit."
    if formula is None or not np.isfinite(values := evaluate(formula, data.internal.leaves)).all():
        if constants_in(draw.code):
            return "A quick fit found no constants that give it a value on every row."
        return "It has no value on some rows."
    if not variables(formula):
        return "It uses no input."
    if equations.searched.scorer.conflicts(draw.code):
        return "Its units do not agree."
    error = kept.kept_error if kept and kept.outliers else rermse(values, data.y)
    if leader is None:
        return f"Its error is {error:.3g}."
    errors = f"Its error is {error:.3g}, and the leader's is {leader.kept_error:.3g}."
    if error >= leader.kept_error:
        return errors
    return f"{errors} But the leader {_advantage(leader, kept)}."


def _advantage(winner: Equation, loser: Equation | None) -> str:
    """Words on why an equation is ahead of one that has a smaller error."""
    is_relative = winner.internal.uncertainty.noise.kind == RELATIVE
    if loser and is_relative and _relative_miss(winner) < _relative_miss(loser):
        return "has smaller percentage errors, in which small values count as much as large ones"
    if loser and winner.log_prior > loser.log_prior:
        return "has a higher prior probability"
    return "has a higher share (prior × fit)"


@np.errstate(all="ignore")
def _relative_miss(equation: Equation) -> float:
    """The mean square of the logarithm of the equation's values over the measured ones."""
    data = equation.internal.data
    return np.nan_to_num(np.log(equation.predict(data) / data.y) ** 2, nan=np.inf).mean()
