"""The paper's algorithms, shown from the source that runs."""

from inspect import getsource
from pkgutil import resolve_name

from IPython.display import Code

from proged_widgets.errors import InputError

_FUNCTIONS = {1: "grammar.generating.generate_sample:generate_sample", 2: "search.mc_gbed:mc_gbed"}


def algorithm(number: int) -> Code:
    """The source of Algorithm 1 or 2, for a notebook to display."""
    if not isinstance(number, int) or number not in _FUNCTIONS:
        raise InputError(f"The paper has no Algorithm {number!r}. Choose 1 or 2.")
    return Code(getsource(resolve_name(f"proged_widgets.{_FUNCTIONS[number]}")), language="python")
