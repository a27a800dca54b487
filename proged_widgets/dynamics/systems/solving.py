"""A system's solution from any start, by SciPy. It needs no compiler, and takes bounded time."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from proged_widgets.algebra.tree import UFUNCS, Expr, fold
from proged_widgets.data.frames import as_table
from proged_widgets.data.table import check_numeric, listing
from proged_widgets.data.trajectories import Trajectories, is_held
from proged_widgets.dynamics.fitting.record import input_cubics
from proged_widgets.errors import InputError
from proged_widgets.loading import library

Signal = Callable[[float], float]  # an input as a function of time
# Choices, not tuned.
SMALL = 1e-3  # below this share of its usual size, a variable is no longer followed to all digits
STIFF_COST = 10  # a step of the stiff method counts as so many of the explicit one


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
    """Solve a system from a `start` at the first of the `times`. Return its values by time and
    variable. They are NaN from where the solution blows up, or needs more than `most_steps`.

    `sizes` are the variables' usual sizes, `accuracy` is the relative error of a step, and no step
    is longer than `longest`. An explicit method goes first, and one for stiff systems takes over.
    """
    functions = [_as_function(rate, [*rates, *inputs]) for rate in rates.values()]

    def slopes(t: float, state: np.ndarray) -> np.ndarray:
        values = [*state, *(np.float64(signal(t)) for signal in inputs.values())]
        return np.array([function(values) for function in functions])

    out = np.full((len(times), len(start)), np.nan)
    t = times[0]
    state = start
    done = 1
    out[0] = start
    limits = {"rtol": accuracy, "atol": accuracy * SMALL * sizes, "max_step": longest}
    solvers = library("scipy.integrate")
    for method, steps in ((solvers.DOP853, most_steps), (solvers.Radau, most_steps // STIFF_COST)):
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


def _as_function(rate: Expr, names: Sequence[str]) -> Callable[[list], float]:
    """Turn a formula into a function of a list, which has the value of each named variable. To call
    it is quicker than to walk the formula's tree at every step."""

    def closure(node: Expr, args: list[Callable]) -> Callable:
        if node.op == "var":
            return itemgetter(names.index(node.name))
        if not args:
            value = float(node.value)
            return lambda _: value
        operation = UFUNCS[node.op]
        if len(args) == 1:
            return lambda values: operation(args[0](values))
        return lambda values: operation(args[0](values), args[1](values))

    return fold(rate, closure)


def recorded_inputs(data: Trajectories, run: int) -> dict[str, Signal]:
    """Each input of one run as a function of time. Between the rows it goes as it does in a fit."""
    span = data.internal.spans[run]
    inputs = zip(data.inputs, data.U.T, strict=True)
    return {name: _through(data.t[span], u[span], is_held(u)) for name, u in inputs}


def _through(t: np.ndarray, values: np.ndarray, is_level: bool) -> Signal:
    """The function of time through these values: in steps if `is_level`, and else a spline."""
    return library("scipy.interpolate").PPoly(input_cubics(t, values, is_level)[:-1].T, t)


def read_times(times: Any, data: Trajectories) -> np.ndarray:
    """Check the times that a user gave for a simulation, and return them as numbers. They must keep
    rising or keep falling. Dates are counted as those of the data are.
    """
    if not pd.api.types.is_list_like(times) or not len(times):
        raise InputError("times is not a list. Give the times at which you want the states.")
    table = as_table({data.time: times}, {data.time: data.internal.clocks.get(data.time)})
    check_numeric(table, data.time)
    if data.time in table.clocks and data.time not in data.internal.clocks:
        raise InputError(f"times holds dates, but “{data.time}” had plain numbers. Give numbers.")
    t = table.columns[data.time]
    steps = np.diff(t)
    if not np.isfinite(t).all() or not ((steps > 0).all() or (steps < 0).all()):
        raise InputError("times must be numbers that keep rising, or keep falling. Sort them.")
    return t


def read_start(start: Any, names: Sequence[str]) -> np.ndarray:
    """Check the start that a user gave for a simulation, as a mapping or a list. Return a number
    for each of the named variables.
    """
    with suppress(KeyError, TypeError, ValueError):
        values = [start[name] for name in names] if hasattr(start, "keys") else start
        numbers = np.array(values, float).reshape(len(names))
        if np.isfinite(numbers).all():
            return numbers
    raise InputError(
        f"start needs a number for each of: {listing(names)}. Give a list or a mapping."
    )


def read_inputs(
    given: object, needed: Sequence[str], t: np.ndarray, data: Trajectories
) -> dict[str, Signal]:
    """A function of time for each `needed` input of a simulation over the times t. It comes from
    what the user has `given`, or else from the first run of the data.
    """
    given = {} if given is None else given
    if not isinstance(given, Mapping | pd.DataFrame):
        raise InputError(
            "inputs must map each input to a number, a function, or a value for each time."
        )
    unknown = [name for name in given if name not in data.inputs]
    if unknown and isinstance(given, Mapping):  # a table may have further columns
        raise InputError(
            f"“{unknown[0]}” is not an input. The inputs are: {listing(data.inputs) or 'none'}."
        )
    signals = {}
    first, last = data.t[data.internal.spans[0]][[0, -1]]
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


def _signal(name: str, given: object, t: np.ndarray) -> Signal:
    """Check what a user gave for the named input, and turn it into a function of time. It may be a
    function already, one number, or a value for each of the times t."""
    if callable(given):
        return given
    values = np.full(len(t), given) if isinstance(given, Real) else given
    table = as_table({name: values})
    check_numeric(table, name)
    values = table.columns[name]
    if len(values) != len(t) or not np.isfinite(values).all():
        raise InputError(f"“{name}” needs a number for each of the {len(t):,} times.")
    if len(t) < 2:
        return lambda _: values[0]
    order = np.argsort(t)
    return _through(t[order], values[order], is_held(values))
