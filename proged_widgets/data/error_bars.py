"""Error bars: which columns hold them, and the target's standard deviation in each row."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.data.frames import as_table
from proged_widgets.data.table import Table, check_numeric, listing
from proged_widgets.errors import InputError

WIDEST_RANGE = 1e100  # between bars, beyond which their squares overflow

_LONGEST_NAME = 120
_WORD = (
    r"(?i:(?:abs|rel|st(?:an)?d(?:ard)?)?[._ ]*(?:err(?:ors?)?|unc(?:ert|ertainty)?)"
    r"|st(?:an)?d?(?:ard)?[._ ]*dev(?:iation)?|sigma|sdev|std?|sd|se|sem|fehler)\.?|σ|±|\+/?-"
)
_SIDE = r"(?i:[._ ]?(?:lo|low|lower|hi|high|up|upper|minus|plus|min|max|neg|pos|[12+-]))?"
# In these, @ stands for the name of the column that the bars belong to.
_PLAIN = re.compile(
    rf"(?:@[._ -]*\(?(?:{_WORD})\)?|(?:{_WORD})(?: (?:of|in|on) |[._ ]*)\(?@\)?|[uU]\(@\)){_SIDE}"
)
_DOUBTFUL = re.compile(r"(?:[dΔδ∆]|(?i:delta)[_ ]?|[dues]_|u)@")  # also a change in it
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
    """The columns that are named as another's error bars. A doubtful one must look like them."""
    found: dict[str, Bars] = {}
    for at, name in enumerate(names := list(columns)):
        others = [other for other in names if other != name and other not in found]
        before = [other for other in names[:at] if other not in found][-1:]
        if (bars := _by_name(name, others, before)) is None:
            continue
        own, of = (columns[n][np.isfinite(columns[n])] for n in (name, bars.of or name))
        with np.errstate(all="ignore"):
            is_small = len(own) and len(of) and own.min() >= 0 < np.median(own) < of.std()
        if is_small or not bars.is_doubtful or _share(name, bars.of):
            found[name] = bars
    return found


def _by_name(name: str, others: list[str], before: list[str]) -> Bars | None:
    stems = dict.fromkeys([name[:_LONGEST_NAME], _parts(name)[0][:_LONGEST_NAME]])
    is_alone = any(map(_ALONE.fullmatch, stems))
    for pattern in () if is_alone else (_PLAIN, _DOUBTFUL):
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
    return (_UNIT.sub("", name, 1), "".join(found.groups("")).strip()) if found else (name, "")


def _share(name: str, of: str) -> float:
    """The share of the value that 1 stands for in a column of relative bars; otherwise 0."""
    if _parts(name)[1] == "%" != _parts(of)[1]:
        return 0.01
    return float(bool(re.search(r"(?i)(?<![a-z])rel[._ ]*(?:err|unc)", name)))


def inferred_bars(table: Table, name: str, target: str, rows: np.ndarray) -> tuple[Any, str]:
    """The bars of these rows in a column that nobody named, or None, and a note on which."""
    units = {_parts(one)[1] for one in (name, target)} - {"", target}
    bars, how = table.columns[name], ""
    if share := _share(name, target):
        bars, how = bars * share * np.abs(table.columns[target]), ", relative to its values"
    elif len(units) > 1:
        return None, f"“{name}” is not used as error bars: its unit is not that of “{target}”."
    try:
        return checked_bars(
            bars, table, rows
        ), f"“{name}” is read as the error bars of “{target}”{how}."
    except InputError as refusal:
        return None, f"“{name}” is not used as error bars. {refusal}"


def given_bars(sigma: Any, rows: int) -> np.ndarray:
    """The bars that one number or a list gives."""
    if isinstance(sigma, Real) and not isinstance(sigma, bool):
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
