"""Which column of a table is the time, which are states, and which has a state's error bars."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.data.error_bars import bar_columns, checked_bars, given_bars, inferred_bars
from proged_widgets.data.groups import marks_runs
from proged_widgets.data.labelling import bar_factor, written_units
from proged_widgets.data.roles import not_measured
from proged_widgets.data.selection import column_name
from proged_widgets.data.table import ERROR_BAR, GROUP, INPUT, ROW_NUMBER, UNUSED, Table, listing
from proged_widgets.errors import InputError
from proged_widgets.units.reading import in_name

TIME, STATE, RUN = "time", "state", "run"
ROLES = (TIME, STATE, INPUT, ERROR_BAR, RUN, ROW_NUMBER, UNUSED)
MAX_STATES, MAX_INPUTS = 4, 4
_TIME_NAME = re.compile(
    r"(?:t|(?i:times?|zeit|temps|tiempo|years?|months?|weeks?|days?|hours?|minutes?|seconds?))"
    r"(?![^\W_]).*"
)


class Columns(NamedTuple):
    """The columns in use, every column's role, and a sentence on each that is left out."""

    time: str
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    run: str | None
    bars: dict[str, str]  # the column of each state's error bars, if it has one
    of: dict[str, str]
    notes: list[str]

    @property
    def in_use(self) -> set[str]:
        """The columns that a search reads."""
        return {
            *filter(None, (self.time, *self.states, *self.inputs, self.run, *self.bars.values()))
        }

    def changed(self, name: str, role: str) -> dict[str, Any]:
        """The arguments that give one column another role. A time that makes way is a state."""
        of = self.of | {self.time: STATE} if role == TIME else self.of
        of = of | {name: role}
        states = [one for one in of if of[one] == STATE]
        inputs = [one for one in of if of[one] == INPUT or one == self.time and one in self.inputs]
        run = name if role == RUN else False if name == self.run else self.run
        bars = {state: one for state, one in self.bars.items() if one != name and state in states}
        if role == ERROR_BAR and states:  # of the state before it
            before = [one for one in list(of)[: list(of).index(name)] if one in states]
            bars[(before or states[:1])[-1]] = name
        time = name if role == TIME else self.time
        return {"time": time, "states": states, "inputs": inputs, "group": run, "sigma": bars}


def assign_columns(
    table: Table,
    time: Any = "t",
    states: Any = None,
    inputs: Any = (),
    run: Any = None,
    sigma: Any = None,
    is_checked: bool = True,
) -> Columns:
    """The roles. None leaves a choice to inference, and so does a time "t" that is no column.
    Unless it `is_checked`, there may be too few or too many states."""
    is_inferred = time is None or (time == "t" and "t" not in table.shown)
    time = _likely_time(table) if is_inferred else column_name(table, time)
    if run is True:
        raise InputError("run is True. Give the name of the column that marks the runs.")
    given_run = None if run in (None, False) else column_name(table, run, numeric=False)
    chosen = _names(table, states)
    driving = _names(table, inputs)
    sigmas = sigma.values() if isinstance(sigma, Mapping) else [sigma]
    named = {time: TIME}
    for names, role in [
        (chosen, STATE),
        ([name for name in driving if name != time], INPUT),
        (filter(None, [given_run]), RUN),
        (_names(table, [one for one in sigmas if isinstance(one, str)]), ERROR_BAR),
    ]:
        for name in names:
            if named.setdefault(name, role) != role:
                raise InputError(f"“{name}” is both {named[name]} and {role}. Give it one role.")
    bars = bar_columns({n: v for n, v in table.columns.items() if n not in table.clocks})
    aside = not_measured(table, run is None)
    aside |= {name: (UNUSED, "it holds times") for name in table.clocks if name not in aside}
    aside |= dict.fromkeys(bars, (ERROR_BAR, "it holds error bars"))
    aside |= {name: (UNUSED, why) for name, why in table.rejected.items()}
    counters = [n for n, x in table.columns.items() if (np.diff(x) == 1).all() and n not in named]
    if len(table.columns) - len(counters) > 1:
        aside = dict.fromkeys(counters, (ROW_NUMBER, "it only counts the rows")) | aside
    aside = {name: why for name, why in aside.items() if name not in named}
    if states is None:
        chosen = tuple(name for name in table.columns if name not in named and name not in aside)
    if is_checked:
        _check_counts(chosen, driving, time)
    if run is None and chosen and not (np.diff(table.columns[time]) > 0).all():
        spare = (name for name in table.shown if name not in (*named, *chosen, *bars))
        given_run = next((n for n in spare if marks_runs(table, n, [time], chosen[0])), None)
    found = {bars[n].of: n for n in reversed(bars) if n in aside and bars[n].of in chosen}
    own = found if sigma is None else _named_bars(table, sigma, chosen)
    of = dict.fromkeys(table.shown, UNUSED)
    of |= {name: UNUSED if role == GROUP else role for name, (role, _) in aside.items()}
    of |= dict.fromkeys(chosen, STATE) | named | ({given_run: RUN} if given_run else {})
    notes = [f"“{time}” is read as {table.clocks[time]}."] if time in table.clocks else []
    notes += [f"“{time}” is taken as the time."] * (is_inferred and not notes)
    notes += [
        f"Left out the column “{name}”: {why}."
        for name, (_, why) in aside.items()
        if name != given_run and name not in own.values()
    ]
    return Columns(time, chosen, driving, given_run, own, of, notes)


def _names(table: Table, given: Any) -> tuple[str, ...]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    names = given if is_list else () if given is None else [given]
    return tuple(dict.fromkeys(column_name(table, name) for name in names))


def _likely_time(table: Table) -> str:
    """The first column that holds dates or is named as times are."""
    for name in table.columns:
        if name in table.clocks or _TIME_NAME.fullmatch(name):
            return name
    known = listing([f"“{name}”" for name in table.columns], most=20) or "none"
    raise InputError(f"There is no column “t”. Name the time. The numeric columns are {known}.")


def _check_counts(states: tuple[str, ...], inputs: tuple[str, ...], time: str) -> None:
    if not states:
        raise InputError(f"There is no state. Give a numeric column that changes with “{time}”.")
    for names, kind, most in ((states, "states", MAX_STATES), (inputs, "inputs", MAX_INPUTS)):
        if len(names) > most:
            raise InputError(
                f"There are {len(names)} {kind} ({listing(names)}), and the limit is {most}. "
                f"Name the {kind} to use."
            )


def _by_state(table: Table, sigma: Any, states: tuple[str, ...]) -> dict[str, Any]:
    """What `sigma` gives for each state that it speaks of."""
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


def _named_bars(table: Table, sigma: Any, states: tuple[str, ...]) -> dict[str, str]:
    given = _by_state(table, sigma, states).items()
    return {state: column_name(table, bars) for state, bars in given if isinstance(bars, str)}


def error_bars(
    table: Table, columns: Columns, sigma: Any, rows: np.ndarray, units: Any
) -> tuple[np.ndarray | None, list[str]]:
    """A column of bars for each state, NaN where it has none, and notes on those inferred."""
    bars = np.full((len(rows), len(columns.states)), np.nan)
    notes = list[str]()
    given = _by_state(table, sigma, columns.states)
    said = written_units(table, units)
    for at, state in enumerate(columns.states):
        known = np.isfinite(table.columns[state][rows])
        column = columns.bars.get(state)
        own = None
        unit = said.get(column or "")
        if state in given:
            whole = table.columns[column] if column else given_bars(given[state], len(table.labels))
            own = checked_bars(whole, table, rows[known])
        elif column:  # which sees to a unit in the column's name
            own, note = inferred_bars(table, column, state, rows[known])
            unit = None if in_name(column, ()) else unit
            notes = [*notes, note]
        if own is not None:
            bars[known, at] = own * bar_factor(unit, said[state], table.columns[state][rows[known]])
    return bars if np.isfinite(bars).any() else None, notes
