"""A typed formula, checked against the data."""

from collections.abc import Collection

from proged_widgets.algebra.tree import Expr, constants_of, named_constants, variables
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.roles import TIME_NAME
from proged_widgets.data.table import listing
from proged_widgets.errors import InputError
from proged_widgets.grammar.formulas.columns import parse_with_short_names

MAX_CONSTANTS = 30


def named_columns(text: str, data: Dataset) -> list[str]:
    """The columns that a typed formula names, but that the dataset had left out of its inputs
    without being asked to.
    """
    spare = data.internal.spare
    named = variables(_parsed(text, (*data.inputs, *spare))) if spare else ()
    return [name for name in named if name in spare]


def _parsed(text: str, columns: tuple[str, ...]) -> Expr:
    """The tree of a typed formula, in which a column may have a short name, such as `t`."""
    times = [name for name in columns if TIME_NAME.fullmatch(name)]
    return parse_with_short_names(text, columns, times[0] if len(times) == 1 else "")


def read_formula(text: str, data: Dataset) -> Expr:
    """Parse a typed formula for a dataset, and give every constant a name. Raises InputError if it
    uses the target or the group, no input, or too many constants.
    """
    formula = _parsed(text, data.inputs)
    check_names(constants_of(formula), data)
    if formula.args and constants_of(formula) and not variables(formula):
        raise InputError(
            "The formula uses none of the inputs, so all of its names would be constants. Spell "
            f"the inputs as the table does, with the same capital letters: {listing(data.inputs)}."
        )
    [formula] = named_constants([formula], {*data.internal.leaves, data.target})
    if (k := len(constants_of(formula))) > min(MAX_CONSTANTS, len(data)):
        limit = f"{len(data)} rows" if k <= MAX_CONSTANTS else f"a limit of {MAX_CONSTANTS}"
        raise InputError(
            f"The formula has {k} constants, too many for {limit}. Replace some by numbers."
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
            "another name: it is fitted for each group if the groups differ in it."
        )
