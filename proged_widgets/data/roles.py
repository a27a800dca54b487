"""The role of each column: what the user names, and for the rest what names and values suggest."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.data.error_bars import bar_columns, could_be_bars
from proged_widgets.data.groups import marks_runs, numbers_runs
from proged_widgets.data.reading.moments import DURATION
from proged_widgets.data.selection import column_name
from proged_widgets.data.table import (
    ERROR_BAR,
    GROUP,
    INPUT,
    NO_VALUES,
    ROW_NUMBER,
    TARGET,
    UNUSED,
    Table,
    are_labels,
)
from proged_widgets.errors import InputError

_INDEX = re.compile(r"row[._ ]?names?|Unnamed: ?0(?:\.\d+)?|\.\.\.1|level_0|_?rowid_?", re.I)
_COUNTER = re.compile(
    r"id|#|n[or]\.?|n°|(?:row|obs|record|trial|run|sample|point|reading|measurement)"
    r"(?:[._ ]?(?:no\.?|nr\.?|number|id|#))?",
    re.IGNORECASE,
)
_TALLY = re.compile(r"#\w|n_?(?:days|obs|points)$", re.IGNORECASE)  # of the readings in a mean
_WORDS = {TARGET: "the target", INPUT: "an input", ERROR_BAR: "the error bars", GROUP: "the group"}


class Roles(NamedTuple):
    """The columns in use, every column's role, and a sentence on each that was not asked for."""

    target: str = ""
    inputs: tuple[str, ...] = ()
    sigma: str | None = None
    group: str | None = None
    of: Mapping[str, str] = {}
    notes: Sequence[str] = ()
    spare: Sequence[str] = ()  # numeric columns that would have been inputs, but for inference

    @property
    def in_use(self) -> set[str]:
        """The columns that a search reads."""
        return {*filter(None, (self.target, *self.inputs, self.sigma, self.group))}

    def changed(self, name: str, role: str) -> dict[str, Any]:
        """The arguments that give one column another role, with `sigma` only if it changes.

        A target that makes way becomes an input, and the last input takes a vacant target's place.
        """
        inputs = [one for one in (*self.inputs, self.target) if one and one != name]
        role = role if inputs else TARGET
        target = name if role == TARGET else inputs.pop()
        inputs = [one for one in self.of if one in inputs or (one == name and role == INPUT)]
        group = name if role == GROUP else False if name == self.group else self.group
        sigma: dict[str, Any] = {"sigma": None} if target != self.target else {}
        if role == ERROR_BAR or name == self.sigma:
            sigma = {"sigma": name if role == ERROR_BAR else False}
        return {"target": target, "inputs": inputs, "group": group, **sigma}


def assign_roles(
    table: Table, target: Any = None, inputs: Any = None, sigma: Any = None, group: Any = None
) -> Roles:
    """The roles. None leaves a choice to inference. There may be no input."""
    named = _named(table, target, inputs, sigma, group)
    bars = bar_columns({n: v for n, v in table.columns.items() if n not in table.clocks})
    aside = {n: role for n, role in not_measured(table, group is None).items() if n not in named}
    aside |= {name: (ERROR_BAR, "") for name in bars if name not in named and name not in aside}
    free = [name for name in table.columns if name not in named and name not in aside]
    # What is only likely to be no measurement is one after all, if a table has no others.
    spare = [n for n in aside if n in bars and bars[n].is_doubtful]
    spare += [n for n in aside if n not in bars and aside[n][0] != UNUSED and n in table.columns]
    spare += [n for n in aside if n in table.clocks and n not in spare]
    lacking = (target is None) + (inputs is None) - len(free)
    free = [n for n in table.columns if n in free or n in spare[: max(lacking, 0)]]
    target = _find(named, TARGET) or _default_target(table, free, aside)
    chosen = [n for n in named if named[n] == INPUT]
    chosen = [n for n in free if n != target] if inputs is None else chosen
    of = dict.fromkeys(table.shown, UNUSED) | {name: role for name, (role, _) in aside.items()}
    of |= {target: TARGET} | dict.fromkeys(chosen, INPUT) | named
    own = [name for name in bars if of[name] == ERROR_BAR and bars[name].of == target]
    sigma = own[0] if sigma is None and len(own) == 1 else _find(named, ERROR_BAR)
    candidates = [
        n for n in of if of[n] in (UNUSED, GROUP) and marks_runs(table, n, chosen, target)
    ]
    candidates.sort(key=lambda n: (n in table.clocks, of[n] != GROUP, n not in table.roles))
    is_inferred = group is None and inputs is None
    group = _find(named, GROUP) or next(iter(candidates * is_inferred), None)
    of = {n: GROUP if n == group else UNUSED if role == GROUP else role for n, role in of.items()}
    spare = [
        n for n in aside if inputs is None and of[n] not in (TARGET, INPUT) and n in table.columns
    ]
    doubtful = [target] * (target not in named) + chosen * (inputs is None)
    doubtful = [name for name in doubtful if sigma is None and could_be_bars(name, table)]
    doubts = [
        f"“{n}” is read as a measurement. If it holds error bars, give it that role."
        for n in doubtful
    ]
    roles = Roles(target, tuple(chosen), sigma, group, of, [], spare)
    reasons = table.rejected | {name: why for name, (_, why) in aside.items()}
    reasons |= {n: _unused_bars(roles, bars[n].of) for n in bars if n in aside and not reasons[n]}
    return roles._replace(notes=_notes(table, roles, reasons, candidates) + doubts)


def _named(table: Table, target: Any, inputs: Any, sigma: Any, group: Any) -> dict[str, str]:
    """The roles that the user gave."""
    if group is True:
        raise InputError("group is True. Give the name of the column that marks the runs.")
    is_list = isinstance(inputs, Iterable) and not isinstance(inputs, str)
    given = [(sigma if isinstance(sigma, str) else None, ERROR_BAR), (target, TARGET)]
    given += [(None if group is False else group, GROUP)]
    named: dict[str, str] = {}
    for wanted, role in [*given, *((name, INPUT) for name in (inputs if is_list else [inputs]))]:
        if wanted is not None:
            name = column_name(table, wanted, numeric=role != GROUP)
            if named.setdefault(name, role) != role:
                both = f"{_WORDS[named[name]]} and {_WORDS[role]}"
                raise InputError(f"“{name}” is both {both}. Give it one role.")
    return named


def _find(named: dict[str, str], role: str) -> str | None:
    return next((name for name in named if named[name] == role), None)


def not_measured(table: Table, infers_group: bool) -> dict[str, tuple[str, str]]:
    """The numeric columns that are not used unless asked for, each with its role and the reason."""
    counts = {name: int(np.isfinite(values).sum()) for name, values in table.columns.items()}
    found = {}
    most = max(counts.values(), default=0)
    for name, values in table.columns.items():
        if 2 * counts[name] < most or not counts[name]:
            found[name] = UNUSED, "it is mostly blank"
        elif name in table.clocks and np.nanmin(values) == np.nanmax(values):
            found[name] = UNUSED, "it is the same in every row"
        elif table.roles.get(name) == ROW_NUMBER or _numbers_rows(name, values, table):
            found[name] = ROW_NUMBER, "it only labels the rows"
        elif name in table.clocks and table.clocks[name].kind != DURATION and counts[name] < most:
            found[name] = UNUSED, "some of its times are missing"
        elif infers_group and numbers_runs(table, name):
            found[name] = GROUP, "its few values only tell runs apart"
    return found


def _numbers_rows(name: str, values: np.ndarray, table: Table) -> bool:
    """Whether a column is R's or pandas' index, or counts the rows under a name that says so."""
    if _INDEX.fullmatch(name):
        return not (values % 1 > 0).any()
    if re.fullmatch(r"X(?:\.\d)?", name):  # R's name for an index that it has read back
        indices = [table.columns.get(index, ()) for index in table.roles]
        is_first = name == next(iter(table.shown)) and not {"Y", "y"} & {*table.shown}
        indices += [np.arange(1, len(values) + 1)] * is_first
        return any(np.array_equal(values, index) for index in indices)
    if name.lower() in ("index", "idx"):
        return are_labels(values)
    return bool(
        _COUNTER.fullmatch(name)
        and are_labels(values)
        and np.nanmedian(np.diff(values, prepend=0)) == 1
    )


def _default_target(table: Table, free: list[str], aside: dict[str, tuple[str, str]]) -> str:
    """The last measured column. A date is none, and a column that could not be read may be it."""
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
    doubts = {
        n: (n in dates, n in aside and aside[n][0] != ERROR_BAR, bool(_TALLY.match(n)))
        for n in free
    }
    return min(reversed(free), key=doubts.__getitem__)


def _unused_bars(roles: Roles, of: str) -> str:
    if of != roles.target:
        return f"it holds error bars{f' of “{of}”' * bool(of)}, and only the target's are used"
    return f"it holds error bars of “{of}”" + ", and you have not chosen it" * (not roles.sigma)


def _notes(table: Table, roles: Roles, reasons: dict[str, str], runs: list[str]) -> list[str]:
    """A sentence for each column that counts time, or that was left out without being asked."""
    notes = []
    for name, role in roles.of.items():
        if name in table.clocks and role in (TARGET, INPUT):
            notes.append(f"“{name}” is read as {table.clocks[name]}.")
        elif name in reasons and role not in (TARGET, INPUT, GROUP) and name != roles.sigma:
            hint = " If it marks runs, make it the group." * (name in runs and not roles.group)
            notes.append(f"Left out the column “{name}”: {reasons[name]}.{hint}")
    return notes
