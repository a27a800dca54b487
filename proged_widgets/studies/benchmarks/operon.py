"""pyoperon, a genetic-programming engine, as the yardstick for guided search."""

from __future__ import annotations

import math
import re
import time

from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.tree import Expr, constant, variable
from proged_widgets.data.dataset import Dataset
from proged_widgets.studies.benchmarks.suites import LOOSE, Answer

SYMBOLS = "add,sub,mul,div,sin,cos,sqrt,exp,log,tanh,square,constant,variable"


def operon(data: Dataset, seconds: float, seed: int) -> Answer:
    """Of pyoperon's Pareto front: the shortest model that fits, or else the closest."""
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
    fits = (LOOSE * data.y.std()) ** 2
    chosen = min(
        regressor.pareto_front_, key=lambda m: (max(m["mean_squared_error"], fits), m["length"])
    )
    text = regressor.get_model_string(chosen["tree"], 60, list(aliases))  # decimal places
    text = re.sub(r"\d+\.\d+", lambda digits: f"{float(digits[0]):.9g}", text)
    model = _adopted(parse_formula(text, aliases), aliases)
    return Answer(_without_idle_offset(model, data), text, spent, rough=True)


def _without_idle_offset(model: Expr, data: Dataset) -> Expr:
    """A model less the offset that pyoperon always adds, if that is zero within its precision."""
    offset = model.args[0] if model.op == "+" else model
    offset = offset.args[0] if offset.op == "neg" else offset
    idle = offset.op == "const" and abs(float(offset.value)) < LOOSE * data.y.std()
    return model.args[1] if idle and model.op == "+" else model


def _adopted(expr: Expr, names: dict[str, str]) -> Expr:
    """A model with the data's own names, and every number but an exponent free to be refitted."""
    if expr.op == "var":
        return variable(names[expr.name])
    if expr.op == "number":
        return constant(float(expr.value))
    if expr.op == "**":
        return expr._replace(args=(_adopted(expr.args[0], names), expr.args[1]))
    return expr._replace(args=tuple(_adopted(argument, names) for argument in expr.args))
