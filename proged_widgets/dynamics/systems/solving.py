"""A system's solution from any start, by SciPy. It needs no compiler, and takes bounded time.

A solver that chooses its own steps can step over a short pulse of an input. So it is started anew
at each *stop*: a time at which an input switches, turns, or begins or ends a change.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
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
from proged_widgets.units.reading import unit_of

Signal = Callable[[float], float]  # an input as a function of time
# Choices, not tuned.
SMALL = 1e-3  # below this share of its usual size, a variable is no longer followed to all digits
STIFF_COST = 10  # a step of the stiff method counts as so many of the explicit one
STEPS_PER_STOP = 4  # extra steps for the explicit method, which takes short ones after each stop
SCANNED = 100_001  # times at which an input that is a function is evaluated, to find its stops
DIGITS = 9  # of an input that are compared. A smaller change is taken for an error of rounding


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
    stops: Sequence[float] = (),
) -> np.ndarray:
    """Solve a system from a `start` at the first of the `times`. Return its values by time and
    variable. They are NaN from where the solution blows up, or needs more than `most_steps`.

    `sizes` are the variables' usual sizes, `accuracy` is the relative error of a step, and no step
    is longer than `longest`. The `stops` are in the order of the times. An explicit method goes
    first. When its steps are used up, a method for stiff systems takes over. The limit on that
    method's steps begins anew at each stop.
    """
    functions = [_as_function(rate, [*rates, *inputs]) for rate in rates.values()]

    def slopes(begin: float, end: float, since: float, state: np.ndarray) -> np.ndarray:
        t = min(begin + since, math.nextafter(max(begin, end), -math.inf))  # before a switch
        values = [*state, *(np.float64(signal(t)) for signal in inputs.values())]
        return np.array([function(values) for function in functions])

    out = np.full((len(times), len(start)), np.nan)
    direction = np.sign(times[-1] - times[0])
    rising = direction * times
    done = np.sum(times == times[0])
    out[:done] = state = start
    t = times[0]
    limits = {"rtol": accuracy, "atol": accuracy * SMALL * sizes, "max_step": longest}
    explicit_steps = most_steps + STEPS_PER_STOP * len(stops)
    for stop in (*stops, times[-1]):
        while t != stop:
            # The solver counts its time from 0, so that it can take very short steps at any date.
            piece = partial(slopes, t, stop)
            if not np.isfinite(piece(0.0, state)).all():
                return out
            is_stiff = explicit_steps <= 0
            solvers = library("scipy.integrate")
            method = solvers.Radau if is_stiff else solvers.DOP853
            solver = method(piece, 0.0, state, stop - t, **limits)
            for _ in range(most_steps // STIFF_COST if is_stiff else explicit_steps):
                try:
                    solver.step()
                except ValueError:  # the Jacobian is undefined
                    return out
                explicit_steps -= 1
                reached = stop if solver.status == "finished" else t + solver.t
                passed = np.searchsorted(rising, direction * reached, "right")
                if passed > done:
                    out[done:passed] = solver.dense_output()(times[done:passed] - t).T
                    done = passed
                if solver.status != "running":
                    break
            if solver.status == "failed" or (is_stiff and solver.status == "running"):
                return out
            t = reached
            state = solver.y
    return out


def stops_of(inputs: Mapping[str, Signal], times: np.ndarray) -> list[float]:
    """The stops of these inputs between the first and the last of the times, in that order.

    From one stop to the next no input turns back, so a solver notices each change.
    """
    low, high = sorted(times[[0, -1]])
    stops = set()
    for signal in inputs.values():
        if isinstance(signal, library("scipy.interpolate").PPoly):
            grid = signal.x
            values = signal(grid)
            is_level = not signal.c[:-1].any()
        else:
            grid = np.union1d(times, np.linspace(low, high, SCANNED))
            values = np.fromiter(map(signal, grid), float)
            is_level = False
        values[~np.isfinite(values)] = 0
        changes = np.diff(np.round(values / np.abs(values).max(initial=1e-300), DIGITS))
        stops.update(grid[1:-1][(changes[:-1] if is_level else np.diff(np.sign(changes))) != 0])
    return sorted((t for t in stops if low < t < high), reverse=bool(times[0] > times[-1]))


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
    return {name: _through(data.t[span], u[span], data.internal.holds(u)) for name, u in inputs}


def _through(t: np.ndarray, values: np.ndarray, is_level: bool | None = None) -> Signal:
    """The function of time through these values: in steps if `is_level`, and else a spline.

    If `is_level` is None, the values decide. Where a time repeats, a step takes the last of the
    values at that time, and a spline takes their mean.
    """
    by_time = pd.Series(values).groupby(t)
    if len(t := np.unique(t)) < 2:
        return lambda _: values[0]
    if is_level is None:
        is_level = is_held(by_time.first().to_numpy())
    values = (by_time.last() if is_level else by_time.mean()).to_numpy()
    return library("scipy.interpolate").PPoly(input_cubics(t, values, is_level)[:-1].T, t)


def _numbers(name: str, given: object, data: Trajectories) -> np.ndarray:
    """What a user gave for the time or an input, as numbers. Dates are counted as those of the
    data are. Values that are in another unit than the data's are refused."""
    clock = data.internal.clocks.get(name)
    table = as_table({name: given}, {name: clock})
    check_numeric(table, name)
    if name in table.clocks and not clock:
        raise InputError(f"“{name}” is given as dates, but it had plain numbers. Give numbers.")
    own = unit_of(table.units.get(name))
    wanted = unit_of(clock.unit if clock else data.units.get(name))
    if own is not None and wanted and not ((own / wanted).is_one and own.zero == wanted.zero):
        raise InputError(f"“{name}” is in {own}, but the data had it in {wanted}. Give it in that.")
    return table.columns[name]


def read_times(times: Any, data: Trajectories) -> np.ndarray:
    """Check the times that a user gave for a simulation, and return them as numbers. They must keep
    rising or keep falling, but may repeat.
    """
    if not pd.api.types.is_list_like(times) or not len(times):
        raise InputError("times is not a list. Give the times at which you want the states.")
    t = _numbers(data.time, times, data)
    steps = np.diff(t)
    if not np.isfinite(t).all() or not ((steps >= 0).all() or (steps <= 0).all()):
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
            signals[name] = _signal(name, given[name], t, data)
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


def _signal(name: str, given: object, t: np.ndarray, data: Trajectories) -> Signal:
    """Check what a user gave for the named input, and turn it into a function of time. It may be a
    function already, one number, or a value for each of the times t."""
    if callable(given):
        return given
    values = _numbers(name, np.full(len(t), given) if isinstance(given, Real) else given, data)
    if len(values) != len(t) or not np.isfinite(values).all():
        raise InputError(f"“{name}” needs a number for each of the {len(t):,} times.")
    return _through(t, values)
