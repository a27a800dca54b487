"""A typed formula and its starting values, checked against the data."""

import math
import re
from collections.abc import Collection, Mapping
from numbers import Real

from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.tree import Expr, variables
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.table import listing
from proged_widgets.errors import InputError
from proged_widgets.fitting.formula.model import constants_of, named_constants

MAX_CONSTANTS = 30


def named_columns(text: str, data: Dataset) -> list[str]:
    """The columns that a typed formula names, but that the dataset had left out of its inputs
    without being asked to.
    """
    named = (
        variables(parse_formula(text, (*data.inputs, *data.internal.spare)))
        if data.internal.spare
        else ()
    )
    return [name for name in named if name in data.internal.spare]


def read_formula(text: str, data: Dataset) -> Expr:
    """Parse a typed formula for a dataset, and give every constant a name. Raises InputError if it
    uses the target or the group, no input, or too many constants.
    """
    formula = parse_formula(text, data.inputs)
    taken = {*constants_of(formula), *data.internal.leaves, data.target}
    check_names(constants_of(formula), data)
    if formula.args and constants_of(formula) and not variables(formula):
        raise InputError(
            "The formula uses none of the inputs, so all of its names would be constants. Spell "
            f"the inputs as the table does, capitals included: {listing(data.inputs)}."
        )
    [formula] = named_constants([formula], taken)
    if (k := len(constants_of(formula))) > min(MAX_CONSTANTS, len(data)):
        limit = f"{len(data)} rows" if k <= MAX_CONSTANTS else f"a limit of {MAX_CONSTANTS}"
        raise InputError(
            f"The formula has {k} constants, too many for {limit}. Put numbers in place of some."
        )
    return formula


def check_names(constants: Collection[str], data: Dataset) -> None:
    """Raise InputError if one of a formula's constants has the name of the target or the group."""
    if data.target in constants:
        raise InputError(
            f"“{data.target}” is the target, so it cannot be in its own formula. Write the formula "
            f"in the inputs ({listing(data.inputs)}), and give constants other names."
        )
    if data.group in constants:
        raise InputError(
            f"“{data.group}” is the group, so it cannot be in the formula. Give the constant "
            "another name: it is fitted for each group if the data call for that."
        )


def read_starts(
    start: Mapping[str, float] | str | None, names: tuple[str, ...]
) -> dict[str, float]:
    """A user's starting values as a dict, from a mapping or from text such as "a = 1, b = 2".
    Raises InputError for a value that is not finite, or a name that is not among the `names`.
    """
    given = _typed_starts(start) if isinstance(start, str) else {} if start is None else start
    if not hasattr(given, "items"):
        raise InputError('start must name its constants. Write it as {"a": 1, "b": 0.5}.')
    for name, value in given.items():
        if name not in names:
            known = f"Its constants are: {listing(names)}." if names else "It has none."
            raise InputError(f"There is a start for “{name}”, no constant of the formula. {known}")
        if not _is_finite(value):
            raise InputError(f"The start for “{name}” is {value!r:.40}. Give a finite number.")
    return {name: float(value) for name, value in given.items()}


def _is_finite(value: object) -> bool:
    """Whether this is a number that a float can hold."""
    try:
        return isinstance(value, Real) and math.isfinite(value)
    except OverflowError:
        return False


def _typed_starts(text: str) -> dict[str, float]:
    """The values in text such as "a = 1, b = 2e-3"."""
    starts = {}
    for entry in re.sub(r" ?([=:]) ?", "=", " ".join(re.sub("[,;]", " ", text).split())).split():
        name, _, value = entry.partition("=")
        try:
            starts[name] = float(value.replace("−", "-"))
        except ValueError:
            raise InputError(
                f"“{entry[:40]}” is not a start. Write starts as a = 1, b = 0.5."
            ) from None
    return starts
