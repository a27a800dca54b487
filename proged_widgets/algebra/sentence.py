# SHIM
from proged_widgets.algebra.formula import (  # noqa: F401  # SHIM
    BRACKETS,
    COMMA,
    CONSTANT,
    NUMBER,
    literal,
    parse_sentence,
    quoted,
    token_variable,
    variable_token,
)
from proged_widgets.algebra.functions import FUNCTION_NAMES  # noqa: F401  # SHIM
