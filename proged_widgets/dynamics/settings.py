# SHIM
"""What a search for differential equations is asked, checked before it starts."""

from __future__ import annotations

from typing import Any, NamedTuple

from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.errors import InputError
from proged_widgets.fitting.arguments import check_grammar_type
from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.search.settings import R_MUL_OF_RATES as R_MUL  # SHIM # noqa
from proged_widgets.search.settings import checked_seed
from proged_widgets.search.settings import usual_grammar as usual_grammar  # SHIM


class SystemSettings(NamedTuple):
    """Everything that decides the course of a search for a system."""

    data: Trajectories
    grammar: Grammar
    order: int
    seed: int
    without: frozenset[str] = frozenset()  # the devices that a benchmark has switched off


def checked_system(data: Any, grammar: Grammar | None, order: Any, seed: int) -> SystemSettings:
    """The settings of a run."""
    if not isinstance(data, Trajectories):
        raise InputError(
            'data are not Trajectories. Make them with pw.Trajectories(table, time="t").'
        )
    check_grammar_type(grammar)
    if isinstance(order, bool) or not any(order is n or order == n for n in (1, 2)):
        raise InputError(f"order is {order!r:.30}. Give 1 for rates, or 2 for accelerations.")
    columns = data.internal.columns(int(order))
    grammar = grammar or usual_grammar(columns)
    if reason := why_not_arithmetic(grammar):
        raise InputError(reason)
    if grammar.internal.conditioning is not None:
        raise InputError(
            "A dimensional grammar is made for one target, and a system has a rate for each state. "
            "Use the universal grammar: the constants then get their units."
        )
    if missing := [name for name in grammar.variables if name not in columns]:
        raise InputError(
            f"The grammar uses “{missing[0]}”, which is not among the variables "
            f"({', '.join(columns)}). Rename it, or build the grammar from these."
        )
    return SystemSettings(data, grammar, int(order), checked_seed(seed))
