"""Which process of the textbook a fitted formula is, and its constants as people write them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.families import mean_curve
from proged_widgets.algebra.functions import WAVES
from proged_widgets.algebra.tree import Expr, substitute, variable, variables, walk
from proged_widgets.fitting.formula.matching import SAME, Probes, nearest
from proged_widgets.fitting.formula.model import constants_of, values_of_constants
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.generating.likeliest import likeliest_trees
from proged_widgets.grammar.naming import names_in, written_form
from proged_widgets.grammar.rules import RuleSet
from proged_widgets.grammar.textbook import is_one_process, name_of, textbook_rules

LISTED = 1500  # of the textbook's trees, among which those of one process are taken. A choice
# Functions that can stand for each other in a process.
_FAMILIES = dict.fromkeys(("exp", "tanh", "sinh", "cosh"), "exp") | dict.fromkeys(WAVES, "wave")
_FAMILIES |= {"log": "log", "log10": "log"}


class Process(NamedTuple):
    """The name of a process, and its formula with the constants of some curve."""

    name: str
    formula: Expr


@cache
def _trees() -> list[Derivation]:
    """The textbook's trees of one kind of process, in x: those with few constants first."""
    trees = islice(likeliest_trees(RuleSet(tuple(textbook_rules(["x"], None)))), LISTED)
    return sorted(filter(is_one_process, trees), key=lambda tree: names_in(tree).total())


def process_of(formula: Expr, probes: Probes, gap: float = SAME) -> Process | None:
    """The plainest process that is the same curve as a fitted formula of one input, if any is.

    With a larger `gap`, as a share of the curve's spread, it need only come that near.
    """
    curve = mean_curve(formula)
    if len(variables(curve)) != 1:
        return None
    for _, alike in groupby(_rivals(curve, probes, gap == SAME), lambda one: _count(one.formula)):
        fitted = ((name, *nearest(written, curve, probes)) for name, written in alike)
        if found := [(Process(name, one), own) for name, one, own in fitted if own < gap]:
            return min(found, key=lambda one: (max(one[1], SAME), _is_upside_down(one[0])))[0]
    return None


def _rivals(curve: Expr, probes: Probes, is_exact: bool) -> Iterator[Process]:
    """The processes that may be this curve, without values for their constants."""
    numbers = sum(node.op in ("const", "number", "pi") for node in walk(curve))
    most = numbers + 2 if is_exact else _count(curve) + 1
    input_ = {"x": variable(variables(curve)[0])}
    for tree in (tree for tree in _trees() if names_in(tree).total() <= most):
        formula = substitute(written_form(tree, probes.taken).formula, input_)
        if not is_exact or _families(formula) == _families(curve):
            yield Process(name_of(tree), formula)


def _count(formula: Expr) -> int:
    """The number of a formula's constants."""
    return len(constants_of(formula))


def _families(formula: Expr) -> set[str]:
    """The families of the functions that a formula applies to its input."""
    nodes = [node for node in walk(formula) if node.args and variables(node.args[-1])]
    return {"exp" if node.op == "**" else _FAMILIES.get(node.op, "") for node in nodes} - {""}


def _is_upside_down(process: Process) -> bool:
    """Whether a process has a negative amplitude, as a rise has if it is written as a decay."""
    return bool(np.signbit(next(iter(values_of_constants(process.formula).values()))))
