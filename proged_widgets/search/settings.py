"""What a run is asked, checked before it starts."""

from __future__ import annotations

from numbers import Integral
from typing import NamedTuple

from proged_widgets.algebra.tree import apply, constant, variable
from proged_widgets.data.dataset import Dataset
from proged_widgets.errors import InputError
from proged_widgets.fitting.arguments import check_types
from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.formulas.spelling import spell
from proged_widgets.grammar.formulas.terminals import Terminals
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.units.reading import dimensions_of

STRATEGIES = ("guided", "monte-carlo", "enumerate", "adaptive")
PAPER_STRATEGIES = ("monte-carlo", "enumerate")  # they use the paper's prior and whole budget
FITTERS = ("fast", "de")


class Settings(NamedTuple):
    """Everything that decides a run's course."""

    data: Dataset
    grammar: Grammar
    strategy: str
    seed: int
    fitter: str = "fast"
    without: frozenset[str] = frozenset()  # the devices that a benchmark has switched off


def follows_units(settings: Settings) -> bool:
    """A grammar with numbers of its own, or no room for constants, takes the data as they are."""
    grammar = settings.grammar
    if grammar.start.startswith("E<") or not (settings.data.units and grammar.variables):
        return True
    x = variable(grammar.variables[0])
    c = constant()
    probe = apply("+", apply("*", c, apply("*", x, x)), apply("*", c, x))
    has_numbers = bool(
        Terminals(s.name for r in grammar.rules for s in r.rhs if s.terminal).numbers
    )
    return not has_numbers and spell(grammar, probe) is not None


def checked(
    data: Dataset,
    grammar: Grammar | None = None,
    strategy: str = "guided",
    seed: int = 0,
    fitter: str = "fast",
) -> Settings:
    """The settings of a run, with the grammar that suits its strategy unless one is given."""
    check_types(data, grammar)
    if not isinstance(strategy, str) or strategy not in STRATEGIES:
        raise InputError(f"strategy is {strategy!r}. Choose one of {', '.join(STRATEGIES)}.")
    if not isinstance(fitter, str) or fitter not in FITTERS:
        raise InputError(f'fitter is {fitter!r}. Choose "fast" or "de" (differential evolution).')
    if fitter == "de" and strategy not in PAPER_STRATEGIES:
        raise InputError(
            'The fitter "de" serves "monte-carlo" and "enumerate". Choose one of them.'
        )
    seed = checked_seed(seed)
    if grammar is None:
        paper = strategy in PAPER_STRATEGIES
        grammar = Grammar.preset("biased", data.inputs) if paper else Grammar.extended(data.inputs)
    _check_grammar(grammar, data)
    data = _with_units_of(grammar, data)
    return Settings(data, grammar, strategy, seed, fitter)


def checked_seed(seed: int) -> int:
    """The seed, if it is one."""
    if not (isinstance(seed, Integral) and 0 <= seed < 2**32):
        raise InputError(f"seed is {seed!r}. Give a whole number from 0 to 2**32 - 1.")
    return int(seed)


def _check_grammar(grammar: Grammar, data: Dataset) -> None:
    """Refuse a grammar whose sentences are not equations in the data's inputs."""
    if reason := why_not_arithmetic(grammar):
        raise InputError(reason)
    if missing := [name for name in grammar.variables if name not in data.inputs]:
        raise InputError(
            f"The grammar uses “{missing[0]}”, which is not among the inputs "
            f"({', '.join(data.inputs)}). Rename it, or build the grammar from data.inputs."
        )


def _with_units_of(grammar: Grammar, data: Dataset) -> Dataset:
    """The data, with a dimensional grammar's units for the columns that have none."""
    if (made := grammar.internal.conditioning) is None:
        return data
    if (target := made.columns[-1][0]) != data.target:
        raise InputError(f"The grammar is made for “{target}”, but the target is “{data.target}”.")
    dimensions = dimensions_of(dict(made.columns))
    stated = {name: text for name, text in made.columns if name in dimensions}
    for name, own in data.internal.dimensions.items():
        if dimensions.get(name, own) != own:
            raise InputError(
                f"The grammar has “{name}” in {stated[name]}, and the data in {data.units[name]}. "
                "Build the grammar from data.units."
            )
    return data.internal.with_units(stated)
