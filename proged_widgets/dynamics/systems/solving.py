"""A system's solution from any start, by SciPy. It needs no compiler, and takes bounded time."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import DOP853, Radau
from scipy.interpolate import PPoly

from proged_widgets.algebra.evaluate import UFUNCS
from proged_widgets.algebra.tree import Expr, fold
from proged_widgets.data.frames import as_table
from proged_widgets.data.series.trajectories import Trajectories, is_held
from proged_widgets.data.table import check_numeric, listing
from proged_widgets.dynamics.fitting.record import cubics_of, input_cubics
from proged_widgets.errors import InputError

Signal = Callable[[float], float]


@np.errstate(all="ignore")
def solution(
    rates: Mapping[str, Expr],
    inputs: Mapping[str, Signal],
    start: np.ndarray,
    times: np.ndarray,
    sizes: np.ndarray,
    accuracy: float,
    most_steps: int,
    longest: float = math.inf,
) -> np.ndarray:
    """A column for each variable, which is of about its size. It is NaN from where the solution
    blows up, or from where neither an explicit method nor a stiff one gets on."""
    functions = [_as_function(rate, [*rates, *inputs]) for rate in rates.values()]

    def slopes(t: float, state: np.ndarray) -> np.ndarray:
        values = [*state, *(np.float64(signal(t)) for signal in inputs.values())]
        return np.array([function(values) for function in functions])

    out = np.full((len(times), len(start)), np.nan)
    t = times[0]
    state = start
    done = 1
    out[0] = start
    limits = {"rtol": accuracy, "atol": accuracy * 1e-3 * sizes, "max_step": longest}
    for method, steps in ((DOP853, most_steps), (Radau, most_steps // 10)):
        if done == len(times) or not np.isfinite(slopes(t, state)).all():
            break
        solver = method(slopes, t, state, times[-1], **limits)
        for _ in range(steps):
            try:
                solver.step()
            except ValueError:  # the Jacobian is undefined
                return out
            if solver.status == "failed":
                return out
            t = solver.t
            state = solver.y
            passed = np.searchsorted(times * solver.direction, t * solver.direction, "right")
            if passed > done:
                out[done:passed] = solver.dense_output()(times[done:passed]).T
                done = int(passed)
            if solver.status == "finished":
                break
    return out


def _as_function(rate: Expr, names: Sequence[str]) -> Callable[[list], Any]:
    """A function of the variables' values. It is quicker than walking the tree at every step."""

    def closure(node: Expr, args: list[Callable]) -> Callable[[list], Any]:
        if not args:
            at = names.index(node.name) if node.op == "var" else -1
            value = float(node.value)
            return (lambda values: values[at]) if node.op == "var" else lambda _: value
        operation = UFUNCS[node.op]
        first = args[0]
        last = args[-1]
        if len(args) == 1:
            return lambda values: operation(first(values))
        return lambda values: operation(first(values), last(values))

    return fold(rate, closure)


def recorded_inputs(data: Trajectories, run: int) -> dict[str, Signal]:
    """The inputs of a run, between its rows as a fit takes them."""
    rows = np.arange(len(data))[data.internal.spans[run]]
    cubics = input_cubics(data, rows)[:-1].T
    return {name: PPoly(cubics[:, at], data.t[rows]) for at, name in enumerate(data.inputs)}


def read_times(times: Any, data: Trajectories) -> np.ndarray:
    """Times that go one way, as numbers. Dates are counted as the data's are."""
    if not pd.api.types.is_list_like(times) or not len(times):
        raise InputError("times is no list of times. Give those at which you want the states.")
    table = as_table({data.time: times}, {data.time: data.internal.clocks.get(data.time)})
    check_numeric(table, data.time)
    if data.time in table.clocks and data.time not in data.internal.clocks:
        raise InputError(f"times holds dates, but “{data.time}” had plain numbers. Give those.")
    steps = np.diff(t := table.columns[data.time])
    if not np.isfinite(t).all() or not ((steps > 0).all() or (steps < 0).all()):
        raise InputError("times must be numbers that keep rising, or keep falling. Sort them.")
    return t


def read_start(start: Any, names: Sequence[str]) -> np.ndarray:
    """A number for each variable, given by name or in order."""
    try:
        values = [start[name] for name in names] if hasattr(start, "keys") else start
        if (
            len(numbers := np.ravel(np.array(values, float))) == len(names)
            and np.isfinite(numbers).all()
        ):
            return numbers
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(
        f"start needs a number for each of: {listing(names)}. Give a list or a mapping."
    )


def read_inputs(
    given: Any, needed: Sequence[str], t: np.ndarray, data: Trajectories
) -> dict[str, Signal]:
    """Each needed input as a function of time: as it is given, or else as the first run had it."""
    if not isinstance(given := {} if given is None else given, Mapping | pd.DataFrame):
        raise InputError(
            "inputs maps each input to a number, a function, or a value for each time."
        )
    if unknown := [name for name in given if name not in data.inputs] * isinstance(given, Mapping):
        raise InputError(
            f"“{unknown[0]}” is no input. The inputs are: {listing(data.inputs) or 'none'}."
        )
    signals = dict[str, Signal]()
    (first, last) = data.t[data.internal.spans[0]][[0, -1]]
    for name in needed:
        if name in given:
            signals[name] = _signal(name, given[name], t)
        elif name == data.time:
            signals[name] = float
        elif first <= t.min() and t.max() <= last:
            signals[name] = recorded_inputs(data, 0)[name]
        else:
            raise InputError(
                f"“{name}” is recorded only from {first:g} to {last:g}. Give it for other times, "
                f"as in inputs={{{name!r}: lambda t: 0}}."
            )
    return signals


def _signal(name: str, given: Any, t: np.ndarray) -> Signal:
    if callable(given):
        return given
    values = np.full(len(t), given) if isinstance(given, Real) else given
    check_numeric(table := as_table({name: values}), name)
    if len(values := table.columns[name]) != len(t) or not np.isfinite(values).all():
        raise InputError(f"“{name}” needs a number for each of the {len(t):,} times.")
    if len(t) < 2:
        return lambda _: values[0]
    order = np.argsort(t)
    return PPoly(cubics_of(t[order], values[order], is_held(values))[:-1].T, t[order])
