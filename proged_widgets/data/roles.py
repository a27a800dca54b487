"""The role of each column: what the user names, and for the rest what names and values suggest."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from proged_widgets.data.error_bars import Bars, bar_columns, could_be_bars
from proged_widgets.data.limits import MAX_GROUPS, MAX_RUNS, MIN_ROWS
from proged_widgets.data.reading.columns import NO_VALUES
from proged_widgets.data.reading.moments import DATE, DURATION
from proged_widgets.data.table import (
    ERROR_BAR,
    GROUP,
    INPUT,
    ROW_NUMBER,
    TARGET,
    UNUSED,
    Table,
    are_row_numbers,
    as_list,
    column_name,
    labels_of,
    listing,
)
from proged_widgets.errors import InputError

# A column is taken to mark runs only if this share of the rows are in groups of several. The number
# is a choice, not tuned.
_SHARE_IN_RUNS = 0.8

_INDEX = re.compile(r"row[._ ]?names?|Unnamed: ?0(?:\.\d+)?|\.\.\.1|level_0|_?rowid_?", re.I)
_COUNTER = re.compile(
    r"id|#|n[or]\.?|n°|(?:row|obs|record|trial|run|sample|point|reading|measurement)"
    r"(?:[._ ]?(?:no\.?|nr\.?|number|id|#))?",
    re.IGNORECASE,
)
RUN_NAME = re.compile(
    r"(?:run|trial|group|series|set|batch|experiment|subject|specimen|sample|replicate)"
    r"(?:[._ ]?(?:no\.?|nr\.?|number|id|#))?",
    re.IGNORECASE,
)
TIME_NAME = re.compile(
    r"(?:t|(?i:times?|zeit|temps|tiempo|years?|months?|weeks?|days?|hours?|minutes?|seconds?))"
    r"(?![^\W_]).*"
)
_TALLY = re.compile(r"#\w|n_?(?:days|obs|points)$", re.IGNORECASE)  # of the readings in a mean
_WORDS = {TARGET: "the target", INPUT: "an input", ERROR_BAR: "the error bars", GROUP: "the group"}

SetAside = dict[str, tuple[str, str]]  # for each column that is left out, its role and the reason


class Roles(NamedTuple):
    """The columns in use, with every column's role in `of`, and notes on what was inferred."""

    target: str = ""
    inputs: tuple[str, ...] = ()
    sigma: str | None = None
    group: str | None = None
    of: Mapping[str, str] = {}
    notes: Sequence[str] = ()
    spare: Sequence[str] = ()  # numeric columns that would have been inputs, but for inference
    input_bars: Mapping[str, str] = {}  # by input, the column that has its error bars
    named_bars: Mapping[str, Bars] = {}  # the columns whose names say that they hold error bars

    @property
    def in_use(self) -> set[str]:
        """The columns that a search reads."""
        others = (self.sigma, self.group, *self.input_bars.values())
        return {*filter(None, (self.target, *self.inputs, *others))}

    def changed(self, name: str, role: str) -> dict[str, object]:
        """The arguments `target`, `inputs` and `group` of `Dataset`, once one column has another
        role.

        A target that is replaced becomes an input. If the target gets another role, the last input
        takes its place. `sigma` and `input_sigma` are among the arguments only if they must change.
        """
        inputs = [one for one in (*self.inputs, self.target) if one and one != name]
        role = role if inputs else TARGET
        target = name if role == TARGET else inputs.pop()
        inputs = [one for one in self.of if one in inputs or (one == name and role == INPUT)]
        group = name if role == GROUP else False if name == self.group else self.group
        arguments: dict[str, object] = {"target": target, "inputs": inputs, "group": group}
        others = {one: own for one, own in self.input_bars.items() if one in inputs and own != name}
        if others != self.input_bars:
            arguments["input_sigma"] = others
        owner = self.named_bars[name].of if name in self.named_bars else None
        if role == ERROR_BAR and owner in inputs:
            arguments["input_sigma"] = others | {str(owner): name}
        elif role == ERROR_BAR:
            arguments["sigma"] = name
        elif name == self.sigma:
            arguments["sigma"] = False
        elif target != self.target:
            arguments["sigma"] = None
            arguments["input_sigma"] = others or None
        return arguments


def assign_roles(
    table: Table,
    target: object = None,
    inputs: object = None,
    sigma: object = None,
    group: object = None,
    input_sigma: object = None,
) -> Roles:
    """The role of each column, given the arguments of `Dataset`.

    An argument that is None is inferred. The result may have no input.
    """
    named = _named_roles(table, target, inputs, sigma, group)
    named_as = {role: name for name, role in named.items()}
    given = sigma_by_input(table, input_sigma)
    input_bars = {one: own for one, own in given.items() if isinstance(own, str)}
    for name in input_bars.values():
        _give_role(named, name, ERROR_BAR)
    infers_input_bars = input_sigma is None and sigma is not False

    # Set aside the columns that seem to hold no measurements. The others are `free`.
    bars = bar_columns(table)
    aside = not_measured(table, named, infers_group=group is None)
    aside |= {name: (ERROR_BAR, "") for name in bars if name not in named | aside}
    of = dict.fromkeys(table.shown, UNUSED) | {n: role for n, (role, _) in aside.items()} | named
    # If too few are left for a target and an input, some are taken back, in this order.
    reserve = [n for n in aside if n in bars and bars[n].is_doubtful]
    reserve += [n for n in aside if n not in bars and of[n] != UNUSED]
    reserve += [n for n in aside if n in table.clocks and of[n] == UNUSED]
    to_infer = [choice for choice in (target, inputs) if choice is None]
    lacking = len(to_infer) - len(table.columns.keys() - named - aside.keys())
    taken = {*named, *aside} - {*reserve[: max(lacking, 0)]}
    free = [name for name in table.columns if name not in taken]

    # Choose the target, the inputs, the error bars and the group.
    while target is None and len(free) > 2 and _is_constant(table.columns[free[-1]]):
        aside[free[-1]] = UNUSED, "it never changes"  # as is common in a logger's last columns
        of[free.pop()] = UNUSED
    target = named_as.get(TARGET) or _default_target(table, free, aside)
    infers_inputs = inputs is None
    inputs = (
        [n for n in free if n != target] if infers_inputs else [n for n in named if of[n] == INPUT]
    )
    of |= {target: TARGET} | dict.fromkeys(inputs, INPUT)
    if strangers := [name for name in given if name not in inputs]:
        raise InputError(
            f"input_sigma names “{strangers[0]}”, which is no input. "
            f"The inputs are: {listing(inputs)}."
        )
    only_bars = _only_bars({n: one for n, one in bars.items() if of[n] == ERROR_BAR and n in aside})
    has_bars = target in only_bars or sigma is not None
    sigma = only_bars.get(target) if sigma is None else named_as.get(ERROR_BAR)
    for name in inputs if infers_input_bars else ():
        # Beside a target without error bars, "dt" is more likely a step of time than an error.
        if name in only_bars and (has_bars or not bars[only_bars[name]].is_doubtful):
            input_bars[name] = only_bars[name]
    runs = [n for n in of if of[n] in (UNUSED, GROUP) and _marks_runs(table, n, inputs, target)]
    if group is None and table.runs in runs:
        group = table.runs
    elif group is None and infers_inputs and runs:
        group = min(runs, key=lambda n: (n in table.clocks, of[n] != GROUP, n not in table.roles))
    else:
        group = named_as.get(GROUP)

    # Say what was inferred. Of the columns that could mark runs, only one stays the group.
    notes = []
    for name, role in of.items():
        if role in (TARGET, INPUT):
            if name in table.clocks:
                notes.append(f"“{name}” is read as {table.clocks[name]}.")
            continue
        if role == GROUP or name == group:
            of[name] = GROUP if name == group else UNUSED
        why = aside[name][1] if name in aside else table.rejected.get(name)
        if why is not None and name not in (group, sigma, *input_bars.values()):
            why = why or _why_unused(bars[name].of, [target, *inputs])
            hint = " If it marks runs, make it the group." if name in runs and not group else ""
            notes.append(f"Left out the column “{name}”: {why}.{hint}")
    if not sigma:
        notes += [
            f"“{name}” is read as a measurement. If it holds error bars, give it that role."
            for name in (target, *inputs)
            if name not in named and could_be_bars(name, table)
        ]
    spare = [name for name in aside if infers_inputs and of[name] not in (TARGET, INPUT)]
    return Roles(target, tuple(inputs), sigma, group, of, notes, spare, input_bars, bars)


def sigma_by_input(table: Table, given: object) -> dict[str, object]:
    """The user's argument `input_sigma` as a dict, with columns named as the table names them."""
    if given is None or given is False:
        return {}
    if not isinstance(given, Mapping):
        raise InputError('input_sigma maps inputs to their error bars, as in {"x": "dx"}.')
    return {
        column_name(table, name): column_name(table, bars) if isinstance(bars, str) else bars
        for name, bars in given.items()
    }


def _only_bars(bars: Mapping[str, Bars]) -> dict[str, str]:
    """For each column that has exactly one of these columns of error bars, the name of that one."""
    owners = [one.of for one in bars.values()]
    return {one.of: name for name, one in bars.items() if owners.count(one.of) == 1}


def _named_roles(
    table: Table, target: object, inputs: object, sigma: object, group: object
) -> dict[str, str]:
    """The role of each column that the arguments of `Dataset` name. Two roles are refused."""
    if group is True:
        raise InputError("group is True. Give the name of the column that marks the runs.")
    asked = [
        (sigma if isinstance(sigma, str) else None, ERROR_BAR),
        (target, TARGET),
        (None if group is False else group, GROUP),
        *((name, INPUT) for name in as_list(inputs)),
    ]
    named: dict[str, str] = {}
    for wanted, role in asked:
        if wanted is not None:
            _give_role(named, column_name(table, wanted, numeric=role != GROUP), role)
    return named


def _give_role(named: dict[str, str], name: str, role: str) -> None:
    """Add a column's role to those that the user has named. A second role is refused."""
    if named.setdefault(name, role) != role:
        both = f"{_WORDS[named[name]]} and {_WORDS[role]}"
        raise InputError(f"“{name}” is both {both}. Give it one role.")


def _why_unused(owner: str, in_use: list[str]) -> str:
    """Why a column with the error bars of `owner` is not used."""
    bars = f"it holds error bars of “{owner}”" if owner else "it holds error bars"
    return f"{bars}, and you have not chosen it" if owner in in_use else bars


def not_measured(table: Table, named: Mapping[str, str], infers_group: bool) -> SetAside:
    """The numeric columns that seem to hold no measurements, such as row numbers.

    Columns that the user has `named` are not judged. Columns that only number the runs are among
    them if `infers_group`.
    """
    counts = {name: np.isfinite(values).sum() for name, values in table.columns.items()}
    found = {}
    most = max(counts.values(), default=0)
    for name, values in table.columns.items():
        if name in named:
            continue
        if 2 * counts[name] < most or not counts[name]:
            found[name] = UNUSED, "it is mostly blank"
        elif name in table.clocks and np.nanmin(values) == np.nanmax(values):
            found[name] = UNUSED, "it is the same in every row"
        elif table.roles.get(name) == ROW_NUMBER or _numbers_rows(name, values, table):
            found[name] = ROW_NUMBER, "it only labels the rows"
        elif name in table.clocks and table.clocks[name].kind != DURATION and counts[name] < most:
            found[name] = UNUSED, "some of its times are missing"
        elif infers_group and _numbers_runs(table, name):
            found[name] = GROUP, "its few values only tell runs apart"
    return found


def time_columns(table: Table) -> list[str]:
    """The columns that hold dates or times, or have a name such as "t" or "year"."""
    return [name for name in table.columns if name in table.clocks or TIME_NAME.fullmatch(name)]


def _numbers_rows(name: str, values: np.ndarray, table: Table) -> bool:
    """Whether a column is R's or pandas' index, or counts the rows under a name that says so."""
    if _INDEX.fullmatch(name):
        return not (values % 1 > 0).any()
    if re.fullmatch(r"X(?:\.\d)?", name):  # R's name for an index that it has read back
        indices = [table.columns.get(index, ()) for index in table.roles]
        if name == next(iter(table.shown)) and not {"Y", "y"} & {*table.shown}:
            indices.append(np.arange(1, len(values) + 1))
        return any(np.array_equal(values, index) for index in indices)
    if name.lower() in ("index", "idx"):
        return are_row_numbers(values)
    return bool(
        _COUNTER.fullmatch(name)
        and are_row_numbers(values)
        and np.nanmedian(np.diff(values, prepend=0)) == 1
    )


def _is_constant(values: np.ndarray) -> bool:
    """Whether a column has at most one value, apart from its blanks."""
    return not np.fmin.reduce(values, initial=np.inf) < np.fmax.reduce(values, initial=-np.inf)


def _default_target(table: Table, free: list[str], aside: SetAside) -> str:
    """The last of the `free` columns, preferring those that hold measurements and no dates.

    If a workbook's column has formulas without values, it may be the target, so that is refused.
    """
    for name, why in table.rejected.items():
        if why == NO_VALUES:
            raise InputError(f"Column “{name}” cannot be used: {why}. Or else name the target.")
    if table.columns and not free:
        raise InputError(
            "No column is left to be the target, and none can be both the target and an input. "
            "Name the target, and take it out of the inputs."
        )
    if not free:
        reasons = (f"Left out the column “{name}”: {why}." for name, why in table.rejected.items())
        raise InputError(
            "The table has no numeric column. Give it columns of numbers, one row for each "
            f"measurement. {' '.join(reasons)}".strip()
        )
    dates = [name for name, clock in table.clocks.items() if clock.kind != DURATION]
    return min(
        reversed(free),
        key=lambda n: (n in dates, n in aside and aside[n][0] != ERROR_BAR, bool(_TALLY.match(n))),
    )


def _numbers_runs(table: Table, name: str) -> bool:
    """Whether a numeric column seems to mark runs.

    It must repeat a few values, and hold dates or categories, or have a name such as "trial".
    """
    known = table.columns[name][np.isfinite(table.columns[name])]
    if name in table.clocks:
        return table.clocks[name].kind == DATE and len(pd.unique(known)) ** 2 <= len(known)
    is_named = RUN_NAME.fullmatch(name) and not (known % 1).any()
    return bool(is_named or table.roles.get(name) == GROUP) and _are_runs(pd.factorize(known)[0])


def _are_runs(codes: np.ndarray) -> bool:
    """Whether nearly all rows are in a few groups of several rows. `codes` has each row's group."""
    counts = np.unique(codes[codes >= 0], return_counts=True)[1]
    runs = counts[counts > 1]
    is_few = len(runs) > 1 and len(counts) <= MAX_GROUPS
    return is_few and runs.mean() >= MIN_ROWS and runs.sum() >= _SHARE_IN_RUNS * len(codes)


def _marks_runs(table: Table, name: str, inputs: list[str], target: str) -> bool:
    """Whether a column divides the usable rows into a few runs, within which an input varies.

    A file's blocks and headings are no runs if its first input goes on through them, as on pages.
    """
    has_labels = _numbers_runs(table, name) if name in table.columns else name in table.texts
    if not inputs or not has_labels:
        return False
    usable = np.all([np.isfinite(table.columns[one]) for one in (*inputs, target)], axis=0)
    if not _are_runs(codes := labels_of(table, name, MAX_RUNS).codes[usable]):
        return False
    values = [pd.Series(table.columns[one][usable]) for one in inputs]
    is_in_order = values[0].is_monotonic_increasing or values[0].is_monotonic_decreasing
    if name in table.roles and is_in_order:
        return False
    return any((one.groupby(codes).nunique() > 1).mean() > 0.5 for one in values)
