"""Which column of a table is the time, which are states, and which has a state's error bars."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.data.error_bars import bar_columns
from proged_widgets.data.roles import marks_runs, not_measured
from proged_widgets.data.table import (
    ERROR_BAR,
    GROUP,
    INPUT,
    ROW_NUMBER,
    UNUSED,
    Notes,
    Table,
    as_list,
    column_name,
    listing,
    quoted,
)
from proged_widgets.errors import InputError

TIME, STATE, RUN = "time", "state", "run"
ROLES = (TIME, STATE, INPUT, ERROR_BAR, RUN, ROW_NUMBER, UNUSED)
MAX_STATES = MAX_INPUTS = 4
TIME_NAME = re.compile(
    r"(?:t|(?i:times?|zeit|temps|tiempo|years?|months?|weeks?|days?|hours?|minutes?|seconds?))"
    r"(?![^\W_]).*"
)


class Columns(NamedTuple):
    """The columns in use, with every column's role in `of`, and notes on what was inferred."""

    time: str
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    run: str | None
    bars: dict[str, str]  # the column of each state's error bars, if it has one
    of: dict[str, str]
    notes: Notes

    @property
    def in_use(self) -> set[str]:
        """The columns that a search reads."""
        return {
            *filter(None, (self.time, *self.states, *self.inputs, self.run, *self.bars.values()))
        }

    def changed(self, name: str, role: str) -> dict[str, object]:
        """The arguments of a panel that give one column another role.

        A time that is replaced becomes a state. New error bars belong to the state before them.
        """
        of = self.of | {self.time: STATE} if role == TIME else self.of
        of = of | {name: role}
        states = [one for one in of if of[one] == STATE]
        inputs = [one for one in of if of[one] == INPUT or one == self.time and one in self.inputs]
        run = name if role == RUN else False if name == self.run else self.run
        bars = {state: one for state, one in self.bars.items() if one != name and state in states}
        if role == ERROR_BAR and states:  # of the state before it
            before = [one for one in takewhile(name.__ne__, of) if one in states]
            bars[before[-1] if before else states[0]] = name
        time = name if role == TIME else self.time
        return {"time": time, "states": states, "inputs": inputs, "group": run, "sigma": bars}


def assign_columns(
    table: Table,
    time: object = "t",
    states: object = None,
    inputs: object = (),
    run: object = None,
    sigma: object = None,
    is_checked: bool = True,
) -> Columns:
    """The role of each column, given the arguments of `Trajectories`.

    An argument that is None is inferred, and so is a time "t" that is no column. Unless it
    `is_checked`, the result may have too few or too many states and inputs.
    """
    notes = []
    if time is None or (time == "t" and "t" not in table.shown):
        time = _likely_time(table)
        notes = [f"“{time}” is taken as the time."]
    else:
        time = column_name(table, time)
    if time in table.clocks:
        notes = [f"“{time}” is read as {table.clocks[time]}."]
    if run is True:
        raise InputError("run is True. Give the name of the column that marks the runs.")
    marker = None if run in (None, False) else column_name(table, run, numeric=False)
    chosen = _names(table, states)
    inputs = _names(table, inputs)
    sigmas = sigma.values() if isinstance(sigma, Mapping) else [sigma]
    named = {time: TIME}
    for role, names in {
        STATE: chosen,
        INPUT: [name for name in inputs if name != time],
        RUN: [marker] if marker else [],
        ERROR_BAR: _names(table, [one for one in sigmas if isinstance(one, str)]),
    }.items():
        for name in names:
            if named.setdefault(name, role) != role:
                raise InputError(f"“{name}” is both {named[name]} and {role}. Give it one role.")

    # Set aside the columns that seem to hold no measurements. By default the others are states.
    bars = bar_columns(table)
    aside = not_measured(table, named, infers_group=run is None)
    aside |= {name: (UNUSED, "it holds times") for name in table.clocks if name not in aside}
    aside |= dict.fromkeys(bars, (ERROR_BAR, "it holds error bars"))
    aside |= {name: (UNUSED, why) for name, why in table.rejected.items()}
    counters = [n for n, x in table.columns.items() if (np.diff(x) == 1).all() and n not in named]
    if len(table.columns) - len(counters) > 1:
        aside = dict.fromkeys(counters, (ROW_NUMBER, "it only counts the rows")) | aside
    if states is None:
        chosen = tuple(name for name in table.columns if name not in named | aside)
    if is_checked:
        _check_counts(chosen, inputs, time)
    named |= dict.fromkeys(chosen, STATE)
    # Where the time starts again, some column may mark runs.
    if run is None and chosen and not (np.diff(table.columns[time]) > 0).all():
        for name in table.shown:
            if name not in named | bars and marks_runs(table, name, [time], chosen[0]):
                marker = name
                named[name] = RUN
                break
    if sigma is None:
        own = {bars[n].of: n for n in reversed(bars) if n not in named and bars[n].of in chosen}
    else:
        given = sigma_by_state(table, sigma, chosen).items()
        own = {state: column_name(table, one) for state, one in given if isinstance(one, str)}
    of = dict.fromkeys(table.shown, UNUSED)
    for name, (role, why) in aside.items():
        if role != GROUP:
            of[name] = role
        if name not in (*named, *own.values()):
            notes.append(f"Left out the column “{name}”: {why}.")
    return Columns(time, chosen, inputs, marker, own, of | named, notes)


def _names(table: Table, given: object) -> tuple[str, ...]:
    """The exact names of the numeric columns that an argument asks for, without repeats."""
    names = [] if given is None else as_list(given)
    return tuple(dict.fromkeys(column_name(table, name) for name in names))


def _likely_time(table: Table) -> str:
    """The first column that holds dates or times, or has a name such as "t" or "year"."""
    for name in table.columns:
        if name in table.clocks or TIME_NAME.fullmatch(name):
            return name
    known = quoted(table.columns, most=20) or "none"
    raise InputError(f"There is no column “t”. Name the time. The numeric columns are {known}.")


def _check_counts(states: tuple[str, ...], inputs: tuple[str, ...], time: str) -> None:
    """Refuse a choice of columns that has no state, or too many states or inputs."""
    if not states:
        raise InputError(f"There is no state. Give a numeric column that changes with “{time}”.")
    for names, kind, most in ((states, "states", MAX_STATES), (inputs, "inputs", MAX_INPUTS)):
        if len(names) > most:
            raise InputError(
                f"There are {len(names)} {kind} ({listing(names)}), and the limit is {most}. "
                f"Name the {kind} to use."
            )


def sigma_by_state(table: Table, sigma: Any, states: tuple[str, ...]) -> dict[str, object]:
    """The argument `sigma` of `Trajectories`, as a mapping from states to their error bars."""
    if sigma is None or sigma is False:
        return {}
    if not isinstance(sigma, Mapping):
        if len(states) > 1 and (isinstance(sigma, str) or np.ndim(sigma)):
            raise InputError(
                f"sigma must say which state its bars belong to, as in {{{states[0]!r}: ...}}."
            )
        return dict.fromkeys(states, sigma)
    given = {column_name(table, name): bars for name, bars in sigma.items()}
    if others := [name for name in given if name not in states]:
        raise InputError(f"sigma names “{others[0]}”, which is no state. Only states have bars.")
    return given
