"""pyoperon, a genetic-programming engine, as the yardstick for guided search."""

from __future__ import annotations

import math
import time

from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.tree import Expr, constant, variable
from proged_widgets.data.dataset import Dataset
from proged_widgets.studies.suites import Answer

SYMBOLS = "add,sub,mul,div,sin,cos,sqrt,exp,log,tanh,square,constant,variable"


def operon(data: Dataset, seconds: float, seed: int) -> Answer:
    """The model that pyoperon selects, on one thread, with its constants fitted as it evolves."""
    from pyoperon.sklearn import SymbolicRegressor

    regressor = SymbolicRegressor(
        allowed_symbols=SYMBOLS,
        objectives=["r2", "length"],
        optimizer_iterations=5,
        max_length=40,
        generations=10**6,
        max_evaluations=10**12,
        max_time=math.ceil(seconds),
        n_threads=1,
        random_state=seed,
    )
    clock = time.perf_counter()
    regressor.fit(data.X.copy(order="F"), data.y.copy())
    spent = time.perf_counter() - clock
    aliases = {f"x{at}": name for at, name in enumerate(data.inputs)}
    text = regressor.get_model_string(regressor.model_, 12, list(aliases))
    return Answer(_adopted(parse_formula(text, aliases), aliases), text, spent, rough=True)


def _adopted(expr: Expr, names: dict[str, str]) -> Expr:
    """A model with the data's own names, and every number but an exponent free to be refitted."""
    if expr.op == "var":
        return variable(names[expr.name])
    if expr.op == "number":
        return constant(float(expr.value))
    if expr.op == "**":
        return expr._replace(args=(_adopted(expr.args[0], names), expr.args[1]))
    return expr._replace(args=tuple(_adopted(argument, names) for argument in expr.args))
