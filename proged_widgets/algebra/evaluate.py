"""The values of an expression in plain IEEE arithmetic: nothing is protected."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from proged_widgets.algebra.families import choose
from proged_widgets.algebra.functions import OPERATIONS
from proged_widgets.algebra.tree import Expr, fold
from proged_widgets.errors import InputError

UFUNCS: dict[str, Callable] = {name: row.value for name, row in OPERATIONS.items()}
UFUNCS["each"] = choose


def evaluate(expr: Expr, columns: Mapping[str, np.ndarray]) -> np.ndarray:
    """One float for each row: NaN or inf where the expression is not a real number."""

    def value(node: Expr, args: list[Any]) -> Any:
        if args:
            return UFUNCS[node.op](*args)
        if node.op != "var":
            return float(node.value)
        if node.name not in columns:
            raise InputError(f"The table has no column “{node.name}”. Add it, or rename one.")
        return np.asarray(columns[node.name], dtype=float)

    with np.errstate(all="ignore"):
        values = fold(expr, value)
    if np.ndim(values) and expr.args:
        return values
    shape = np.shape(values) or np.shape(next((columns[name] for name in columns), 0.0))
    return np.full(shape, values)
