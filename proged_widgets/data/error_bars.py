"""Error bars: which columns hold them, and the target's standard deviation in each row."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from itertools import product, takewhile
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.data.frames import as_table
from proged_widgets.data.table import Table, check_numeric, listing
from proged_widgets.errors import InputError

WIDEST_RANGE = 1e100  # between bars, beyond which their squares overflow

# How many times their column's spread doubtful bars may be: of the likely target, and of another.
OF_THE_LAST, OF_AN_INPUT = 4.0, 0.2
_PREFIXES = {"": 1, "k": 1e3, "c": 1e-2, "m": 1e-3, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "n": 1e-9}
_LONGEST_NAME = 120
_WORD = (
    r"(?i:(?:abs|rel|st(?:an)?d(?:ard)?)?[._ ]*(?:err(?:ors?)?|unc(?:ert|ertainty)?)"
    r"|st(?:an)?d?(?:ard)?[._ ]*dev(?:iation)?|sigma|sdev|std?|sem|fehler)\.?|s[de]|S[DE]|σ|±|\+/?-"
)
_SIDE = r"(?i:[._ ]?(?:lo|low|lower|hi|high|up|upper|minus|plus|min|max|neg|pos|[12+-]))?"
# In these, @ stands for the name of the column that the bars belong to.
_PLAIN = re.compile(
    rf"(?:@[._ -]*\(?(?:{_WORD})\)?|(?:{_WORD})(?: (?:of|in|on) |[._ ]*)\(?@\)?|[uU]\(@\)){_SIDE}"
)
_DOUBTFUL = re.compile(r"(?:[dΔδ∆]|(?i:delta)[_ ]?|[dues]_|[ues])@")  # also a change in it
_NO_DEVIATION = re.compile(r"(?i)@[._ ]+(?:ci|var|variance)[._ ]?\d*(?:[._ ]?[a-z]+)?")
_ALONE = re.compile(rf"(?:{_WORD})(?:_\d+|\.\d+)?")
_SURE = re.compile(r"(?i)±|\+|unc|dev|.err|err(?!or).")  # unlike σ, sd and an error that is studied
_OF_OTHERS = re.compile(rf"(?:{_WORD}) (?:of|in|on) .+")
_ORPHAN = re.compile(r"(?i:[xy][._ ]?err(?:or)?|.+[._](?:err|unc))|σ_.+|u\(.+\)|(?:±|\+/?-).*")
_UNIT = re.compile(
    r"(?<=.)(?<!^[uU])(?<!σ)\s*[(\[]([^()\[\]]*)[)\]](?= ±$|$)"
    r"|\s+/\s*(\S+)$|\s*(%)$"
)


class Bars(NamedTuple):
    """What a column of error bars belongs to, if known, and whether its name has other uses."""

    of: str
    is_doubtful: bool


def bar_columns(columns: Mapping[str, np.ndarray]) -> dict[str, Bars]:
    """The columns that are named as another's error bars, unless their values speak against it."""
    named: dict[str, Bars] = {}
    for at, name in enumerate(names := list(columns)):
        sure = {
            other for other in named if not named[other].is_doubtful or _fits(other, named, columns)
        }
        others = [other for other in names if other != name and other not in sure]
        before = [other for other in names[:at] if other not in sure][-1:]
        if bars := _by_name(name, others, before):
            named[name] = bars
    last = next((name for name in reversed(names) if name not in named), None)
    ours = {n for n in named if named[n].of == last and _fits(n, named, columns, OF_THE_LAST)}
    limit = OF_THE_LAST if ours else OF_AN_INPUT
    return {
        name: bars
        for name, bars in named.items()
        if _fits(name, named, columns, limit) or name in ours
    }


def could_be_bars(name: str, table: Table) -> bool:
    """Whether a column's name, if not its values, suggests the error bars of an earlier one."""
    before = list(takewhile(name.__ne__, table.columns))
    return name in table.columns and bool(_by_name(name, before, before[-1:]))


@np.errstate(all="ignore")
def _fits(
    name: str, named: dict[str, Bars], columns: Mapping[str, np.ndarray], limit: float = OF_THE_LAST
) -> bool:
    """Whether a column's name is sure, or its values are positive and small beside its owner's."""
    if not named[name].is_doubtful or _share(name, of := named[name].of):
        return True
    own, values = (columns[n][np.isfinite(columns[n])] for n in (name, of))
    own = own[own > -99] * (_unit_ratio(name, of) or 1)  # below that are codes for "missing"
    if not len(own) or not len(values) or own.min() < 0:
        return False
    return bool(0 < np.median(own) < limit * max(values.std(), abs(values.mean()) / 20))


def _by_name(name: str, others: list[str], before: list[str]) -> Bars | None:
    stems = dict.fromkeys([name[:_LONGEST_NAME], _parts(name)[0][:_LONGEST_NAME]])
    is_alone = any(map(_ALONE.fullmatch, stems))
    for pattern in () if is_alone else (_PLAIN, _NO_DEVIATION, _DOUBTFUL):
        for other in others:
            own = _parts(other)[0]
            places = (at for of in (other, own) for stem in stems for at in _cut_out(of, stem))
            if any(map(pattern.fullmatch, places)):
                return Bars(other, pattern is _DOUBTFUL)
    if before and (is_alone or any(map(_ORPHAN.fullmatch, stems))):
        return Bars(before[0], not _SURE.search(_parts(name)[0]))
    return Bars("", False) if before and _OF_OTHERS.fullmatch(name) else None


def _cut_out(part: str, name: str) -> list[str]:
    """The name with @ for the part, wherever that occurs. Capitals matter in a single letter."""
    text, part = (name, part) if len(part) == 1 else (name.lower(), part.lower())
    places = range(len(name)) if part in text else ()
    return [f"{name[:at]}@{name[at + len(part) :]}" for at in places if text.startswith(part, at)]


@lru_cache(maxsize=1000)
def _parts(name: str) -> tuple[str, str]:
    """A name without its unit, and that unit."""
    found = _UNIT.search(name) if len(name) < _LONGEST_NAME else None
    return (
        (_UNIT.sub("", name, 1).strip(), "".join(found.groups("")).strip()) if found else (name, "")
    )


def _share(name: str, of: str) -> float:
    """The share of the value that 1 stands for in a column of relative bars; otherwise 0."""
    if _parts(name)[1] == "%" != _parts(of)[1]:
        return 0.01
    return float(bool(re.search(r"(?i)(?<![a-z])rel[._ ]*(?:err|unc)", name)))


def _unit_ratio(name: str, of: str) -> float:
    """The size of the bars' unit in that of their column; 0 if more than a prefix differs."""
    own = _parts(name)[1]
    other = _parts(of)[1]
    if own in ("", of, other) or not other:
        return 1.0
    pairs = product(filter(own.startswith, _PREFIXES), filter(other.startswith, _PREFIXES))
    alike = (
        (a, b) for a, b in pairs if own[len(a) :] == other[len(b) :] and own[len(a) :].isalpha()
    )
    return next((_PREFIXES[a] / _PREFIXES[b] for a, b in alike), 0.0)


def inferred_bars(table: Table, name: str, target: str, rows: np.ndarray) -> tuple[Any, str]:
    """The bars of these rows in a column that nobody named, or None, and a note on which."""
    ratio = _unit_ratio(name, target)
    bars = table.columns[name] * ratio
    how = f", in {_parts(name)[1]}" * (ratio != 1)
    if share := _share(name, target):
        bars = table.columns[name] * share * np.abs(table.columns[target])
        how = ", as a share"
    elif not ratio:
        return None, f"“{name}” is not used as error bars: its unit is not that of “{target}”."
    if any(map(_NO_DEVIATION.fullmatch, _cut_out(_parts(target)[0], _parts(name)[0]))):
        return None, f"“{name}” is not used as error bars: it is no standard deviation."
    try:
        return checked_bars(
            bars, table, rows
        ), f"“{name}” is read as the error bars of “{target}”{how}."
    except InputError as refusal:
        return None, f"“{name}” is not used as error bars. {refusal}"


def given_bars(sigma: Any, rows: int) -> np.ndarray:
    """The bars that one number or a list gives."""
    if sigma is True:
        raise InputError("sigma is True. Give a column's name, a number, or one for each row.")
    if isinstance(sigma, Real):
        if sigma <= 0 or not math.log10(sigma) < 308:
            raise InputError(f"sigma is {sigma!r:.30}, for every row. Give an error bar above 0.")
        return np.full(rows, float(sigma))
    check_numeric(given := as_table({"sigma": sigma}), "sigma")
    if len(bars := given.columns["sigma"]) != rows:
        raise InputError(f"sigma has {len(bars):,} values for {rows:,} rows. Give one for each.")
    return bars


def checked_bars(bars: np.ndarray, table: Table, rows: np.ndarray) -> np.ndarray:
    """The bars of these rows, provided that each is a number above 0."""
    used = bars[rows]
    if len(bad := rows[~((used > 0) & (used < np.inf))]):
        values = ["missing" if np.isnan(bars[row]) else f"{bars[row]:g}" for row in bad[:8]]
        places = [f"{table.labels[row]} ({value})" for row, value in zip(bad, values, strict=False)]
        raise InputError(
            f"An error bar is not a number above 0 in {table.row_word} {listing(places, len(bad))}."
            " Give each its bar, or leave it out."
        )
    if used.max() / WIDEST_RANGE > used.min():
        place = f"{table.row_word} {table.labels[rows[np.argmin(used)]]}"
        raise InputError(f"The error bar in {place} is next to nothing beside others. Mend it.")
    return used
