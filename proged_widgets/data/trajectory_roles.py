"""Which column of a table is the time, which are states, and which mark runs or hold error bars."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import product, takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from proged_widgets.data.error_bars import bar_columns
from proged_widgets.data.limits import MAX_RUNS, MIN_ROWS
from proged_widgets.data.roles import RUN_NAME, SetAside, not_measured, time_columns
from proged_widgets.data.stacking import stacking_hint
from proged_widgets.data.table import (
    ERROR_BAR,
    GROUP,
    INPUT,
    MOST_LISTED,
    ROW_NUMBER,
    UNUSED,
    Notes,
    Table,
    as_list,
    column_name,
    labels_of,
    listing,
    quoted,
)
from proged_widgets.errors import InputError

TIME, STATE, RUN = "time", "state", "run"
ROLES = (TIME, STATE, INPUT, ERROR_BAR, RUN, ROW_NUMBER, UNUSED)
MAX_STATES = MAX_INPUTS = 4
FEWEST_TIMES = 4  # A run needs this many different times, since smoothing takes third differences.
# These are choices, not tuned.
MOST = 0.7  # the share that counts as "most" in the tests for runs
_MANY = 0.2  # the share of the times that counts as "many" in those tests
_SMOOTHER = 0.5  # Separating interleaved runs must bring a state's roughness below this share.
_AGE = re.compile(r"age(?![^\W_])", re.IGNORECASE)


class Columns(NamedTuple):
    """The columns in use, with every column's role in `of`, and notes on what was inferred."""

    time: str
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    markers: tuple[str, ...]  # the columns that together mark the runs; an input may be one
    bars: dict[str, str]  # the column of each state's error bars, if it has one
    of: dict[str, str]
    notes: Notes
    is_one_run: bool = False  # whether the user gave run=False

    @property
    def in_use(self) -> set[str]:
        """The columns that a search reads."""
        return {self.time, *self.states, *self.inputs, *self.markers, *self.bars.values()}

    def changed(self, name: str, role: str) -> dict[str, object]:
        """The arguments of a panel that give one column another role.

        A time that is replaced becomes a state. New error bars belong to the state before them.
        """
        of = self.of | {self.time: STATE} if role == TIME else self.of
        of = of | {name: role}
        states = [one for one in of if of[one] == STATE]
        inputs = [one for one in of if of[one] == INPUT or one == self.time and one in self.inputs]
        markers = [one for one in of if of[one] == RUN]
        run: object = markers[0] if len(markers) == 1 else markers or None
        if not markers and (self.is_one_run or name in self.markers and role != INPUT):
            run = False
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
    given_runs = as_list(table.runs if run is None else run)
    markers = [column_name(table, one, False) for one in given_runs if one not in (None, False)]
    chosen = _names(table, states)
    inputs = _names(table, inputs)
    sigmas = sigma.values() if isinstance(sigma, Mapping) else [sigma]
    named = {time: TIME}
    for role, names in {
        STATE: chosen,
        INPUT: [name for name in inputs if name != time],
        RUN: markers,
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
    free = [name for name in table.columns if name not in named | aside]
    if run is None:
        unnamed = (name for name in table.shown if name not in named | bars)
        markers = _markers(table, time, markers, [*unnamed], inputs, chosen or free)
        if is_checked:
            _check_time_is_whole(table, time, markers)
        named = dict.fromkeys(markers, RUN) | named
    if states is None:
        free = [name for name in free if name not in named]
        aside |= _unchanging(table, time, markers, free)
        chosen = tuple(name for name in free if name not in aside)
        if markers and is_checked:
            _check_not_events(table, chosen)
    named |= dict.fromkeys(chosen, STATE)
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
    notes += stacking_hint(table, chosen)
    if is_checked:
        _check_counts(chosen, inputs, time, notes)
    return Columns(time, chosen, inputs, tuple(markers), own, of | named, notes, run is False)


def forward(t: pd.Series, runs: Any) -> pd.Series:
    """The times, with their signs changed in each run whose rows are in reverse order."""
    steps = t.groupby(runs).diff()
    falls = (steps < 0).where(steps.abs() > 0).astype(float)
    return t.mask(falls.groupby(runs).transform("mean") > MOST, -t)


def restarts(t: pd.Series, runs: Any) -> pd.Series:
    """For each row, whether its time goes against the direction of time in its run."""
    return forward(t, runs).groupby(runs).diff() < 0


def _timed_rows(table: Table, time: str, markers: Iterable[str]) -> tuple[pd.Series, pd.Series]:
    """For each row that has a time: that time, and the number of its run, by the `markers`."""
    t = pd.Series(table.columns[time]).dropna()
    keys = [labels_of(table, name, MAX_RUNS).codes[t.index] for name in markers]
    return t, t.groupby([np.zeros(len(t)), *keys]).ngroup()


def _markers(
    table: Table,
    time: str,
    known: list[str],
    candidates: list[str],
    inputs: Sequence[str],
    states: Iterable[str],
) -> list[str]:
    """The `known` columns that mark runs, and the `candidates` and `inputs` that divide them.

    Columns with more labels are tried first, so a subject is preferred to its treatment. Each is
    tried twice, since it may tell runs apart only together with a later one. At least one of the
    possible `states` never becomes a marker.
    """
    counts = {}
    for name in (*candidates, *inputs):
        with suppress(InputError):
            codes, labels = labels_of(table, name, MAX_RUNS)
            if MIN_ROWS * len(labels) <= len(codes) and np.sum(codes >= 0) > MOST * len(codes):
                counts[name] = len(labels)
    finest_first = sorted(states, key=lambda name: -len(pd.unique(table.columns[name])))
    markers = known
    t, runs = _timed_rows(table, time, markers)
    for name in 2 * sorted(counts, key=lambda name: -counts[name]):
        finer = _timed_rows(table, time, [*markers, name])[1]
        others = [one for one in finest_first if one not in (name, *markers)]
        rows = t.index[finer.groupby(runs).transform("nunique") > 1]  # of the runs that it divides
        if others and len(rows):
            x = pd.Series(table.columns[others[0]])
            if _divides_runs(t[rows], x[rows], runs[rows], finer[rows], name, name in inputs):
                markers = [*markers, name]
                runs = finer
    return [name for name in table.shown if name in markers]


def _divides_runs(
    t: pd.Series, x: pd.Series, runs: pd.Series, finer: pd.Series, name: str, is_input: bool
) -> bool:
    """Whether the `finer` groups, into which the column `name` divides the `runs`, are runs too.

    They are runs if they begin where the time `t` restarts. Otherwise they must be long enough,
    and one of these must hold:

    - The column has a name such as "run".
    - Many times repeat in the `runs`, but none repeats within a group.
    - The groups cover the same period, and either they share their times, or the state `x` is
      much smoother within each.

    If the column `is_input`, it may well switch during a run, so only repeated times count.
    """
    begins = finer.groupby(runs).diff().abs() > 0
    if restarts(t, runs)[begins].mean() > MOST:
        return True
    own, whole = (t.groupby(one).agg(["nunique", "min", "max"]) for one in (finer, runs))
    if own["nunique"].median() < FEWEST_TIMES:
        return False
    repeats = 1 - whole["nunique"].sum() / len(t)
    ends_repeats = repeats > _MANY and own["nunique"].sum() == len(t)
    if is_input:
        return ends_repeats
    if RUN_NAME.fullmatch(name):
        return True
    outer = whole.loc[runs.groupby(finer).first()].set_axis(own.index)  # the run around each group
    periods = (own["max"] - own["min"]) / (outer["max"] - outer["min"])
    shares_times = (own["nunique"] / outer["nunique"]).median() > MOST
    is_smoother = _roughness(t, x, finer) < _SMOOTHER * _roughness(t, x, runs)
    return ends_repeats or (periods.median() > MOST and (shares_times or is_smoother))


def _check_time_is_whole(table: Table, time: str, markers: list[str]) -> None:
    """Refuse a time that is split over two columns, such as a year and a month.

    The finer of the two would else be taken to mark runs, although the time never restarts.
    """
    for name in (name for name in time_columns(table) if name in markers):
        if not restarts(*_timed_rows(table, time, {*markers} - {name})).any():
            raise InputError(
                f"The time seems to be split between “{time}” and “{name}”. Join them in one "
                f"column. If “{name}” marks runs instead, name it as the run."
            )


def _roughness(t: pd.Series, x: pd.Series, runs: pd.Series) -> float:
    """How far a value of x usually lies from the line through its two neighbours in its run."""
    step, rise = (one.groupby(runs).diff() for one in (t, x))
    double_step, double_rise = (one.groupby(runs).diff(2) for one in (t, x))
    return (rise - double_rise * step / double_step).abs().median()


def _unchanging(table: Table, time: str, markers: list[str], free: list[str]) -> SetAside:
    """The `free` columns that cannot be states, each with its role and the reason.

    Such a column is constant within each run, only counts the rows, or is the same in all the runs
    that were stacked.
    """
    t, runs = _timed_rows(table, time, markers)
    frame = pd.DataFrame({name: table.columns[name][t.index] for name in free}, t.index)
    frame = frame.loc[t.sort_values(kind="stable").index]
    by_run = frame.groupby([runs, restarts(t, runs).groupby(runs).cumsum()])
    found = {}
    for name in free:
        steps = by_run[name].diff().dropna()
        if frame[name].nunique() == 1:
            found[name] = UNUSED, "it never changes"
        elif by_run[name].nunique().max() == 1:
            found[name] = UNUSED, "it changes only from run to run. If it matters, make it an input"
        elif len(free) == len(found) + 1:
            break
        elif len(steps) and (steps == 1).all():
            found[name] = ROW_NUMBER, "it only counts the rows"
        elif table.runs and not t.is_unique and frame[name].groupby(t).nunique().max() == 1:
            found[name] = UNUSED, "it is the same in all runs. If it matters, make it an input"
    return found


def _check_not_events(table: Table, states: tuple[str, ...]) -> None:
    """Refuse inferred states if one is blank wherever a column that was left out has a number.

    The rows then hold events of two kinds, such as doses and samples. The column that was left out
    for having few numbers may be the real state.
    """
    filled = pd.DataFrame(table.columns).notna()
    for name, state in product(filled.columns.difference([*states]), states):
        if filled[name].sum() >= FEWEST_TIMES and not (filled[name] & filled[state]).any():
            raise InputError(
                f"“{state}” and “{name}” never have a number in the same row, so one may hold "
                "events, such as doses. Name the states."
            )


def _names(table: Table, given: object) -> tuple[str, ...]:
    """The exact names of the numeric columns that an argument asks for, without repeats."""
    names = [] if given is None else as_list(given)
    return tuple(dict.fromkeys(column_name(table, name) for name in names))


def _likely_time(table: Table) -> str:
    """The first column that holds dates or times or has a name such as "year", or else an age.

    A column with too few different values, such as the year of each experiment, is chosen only if
    there is no other. In a file without names, the first column is the time if it mostly rises.
    """
    if names := [*time_columns(table), *filter(_AGE.match, table.columns)]:
        return min(names, key=lambda name: len(pd.unique(table.columns[name])) < FEWEST_TIMES)
    if "x1" in table.columns and (np.diff(table.columns["x1"]) >= 0).mean() > MOST:
        return "x1"
    known = quoted(table.columns, most=20) or "none"
    refusal = f"There is no column “t”. Name the time. The numeric columns are {known}."
    raise InputError(" ".join([refusal, *stacking_hint(table, table.columns)]))


def _check_counts(
    states: tuple[str, ...], inputs: tuple[str, ...], time: str, notes: Notes
) -> None:
    """Refuse a choice of columns that has no state, or too many states or inputs.

    The `notes` on the columns are added to the message, since they may name the cause.
    """
    said = "".join(f" {note}" for note in notes[-MOST_LISTED:])
    if not states:
        raise InputError(
            f"There is no state. Give a numeric column that changes with “{time}”.{said}"
        )
    for names, kind, most in ((states, "states", MAX_STATES), (inputs, "inputs", MAX_INPUTS)):
        if len(names) > most:
            raise InputError(
                f"There are {len(names)} {kind} ({listing(names)}), and the limit is {most}. "
                f"Name the {kind} to use.{said}"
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
