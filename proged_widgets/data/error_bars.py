"""Error bars: which columns hold them, and the standard deviation that they give to each row."""

import math
import re
from functools import lru_cache
from itertools import product, takewhile
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.data.frames import as_table
from proged_widgets.data.labelling import UnitTexts
from proged_widgets.data.table import MOST_LISTED, Notes, Table, check_numeric, listing
from proged_widgets.errors import InputError
from proged_widgets.units.reading import as_text, in_name, is_quantity, unit_of
from proged_widgets.units.unit import meaning

WIDEST_RANGE = 1e100  # between bars, beyond which their squares overflow

# How many times their column's spread doubtful bars may be: of the likely target, and of another.
# Both are choices, not tuned.
OF_THE_LAST, OF_AN_INPUT = 4.0, 0.2
_STEADIEST = 20  # A spread counts as at least the mean over this, which is a choice too.
_MISSING_CODE = -99  # This and any lower number stands for a missing error bar.
_LONGEST_NAME = 120  # characters of a name that are looked at
_SAME_BUT_FOR_PREFIXES = re.compile(r"([kcmµμun]?)(\w+) ([kcmµμun]?)\2")  # as in "mV kV"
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
_ORPHAN = re.compile(r"(?i:.+[._](?:err|unc))|σ_.+|u\(.+\)|(?:±|\+/?-).*")
_UNIT = re.compile(
    r"(?<=.)(?<!^[uU])(?<!σ)\s*[(\[]([^()\[\]]*)[)\]](?= ±$|$)"
    r"|\s+/\s*(\S+)$|\s*(%)$"
)


class Bars(NamedTuple):
    """What a column's name says about the error bars in it.

    `of` names the column that they belong to, or is "" if that is not known. `is_doubtful` says
    that the name has other uses too, as "dx" has.
    """

    of: str
    is_doubtful: bool


def bar_columns(table: Table) -> dict[str, Bars]:
    """The columns that are named as another's error bars, unless their values speak against it."""
    named: dict[str, Bars] = {}

    @np.errstate(all="ignore")
    def are_bars(name: str, limit: float = OF_THE_LAST) -> bool:
        """Whether the name leaves no doubt, or the values are positive and small.

        Small means below `limit` times the spread of the column that they belong to.
        """
        of, is_doubtful = named[name]
        if not is_doubtful or _share(name, of):
            return True
        own, values = (x[np.isfinite(x)] for x in (table.columns[name], table.columns[of]))
        ratio = _unit_ratio(name, of) or 1
        own = own[own > _MISSING_CODE] * ratio
        if not len(own) or not len(values) or own.min() < 0:
            return False
        spread = max(values.std(), abs(values.mean()) / _STEADIEST)
        return bool(0 < np.median(own) < limit * spread)

    measured = [name for name in table.columns if name not in table.clocks]
    last = None
    for name in measured.copy():
        at = measured.index(name)
        if bars := _by_name(name, measured[:at], measured[at + 1 :]):
            named[name] = bars
            if are_bars(name):
                measured.remove(name)
        else:
            last = name
    last_has_bars = any(bars.of == last and name not in measured for name, bars in named.items())
    limit = OF_THE_LAST if last_has_bars else OF_AN_INPUT
    return {name: bars for name, bars in named.items() if are_bars(name, limit)}


def could_be_bars(name: str, table: Table) -> bool:
    """Whether a column's name, whatever its values, suggests the error bars of an earlier one."""
    before = list(takewhile(name.__ne__, table.columns))
    return bool(_by_name(name, before, []))


def _by_name(name: str, before: list[str], after: list[str]) -> Bars | None:
    """Whose error bars a column holds, to judge by its name alone; None if it holds none.

    `before` and `after` are the measured columns on either side of it.
    """
    stem = _parts(name)[0]
    spellings = {name[:_LONGEST_NAME], stem[:_LONGEST_NAME]}
    is_alone = any(map(_ALONE.fullmatch, spellings))
    for pattern, other in (
        () if is_alone else product((_PLAIN, _NO_DEVIATION, _DOUBTFUL), before + after)
    ):
        for part, whole in product({other, _parts(other)[0]}, spellings):
            if _fits(pattern, part, whole):
                return Bars(other, pattern is _DOUBTFUL)
    # In a name such as "xerr", x stands for the horizontal axis of a plot, and y for the vertical.
    for axis, other in (("x", before[0]), ("y", before[-1])) if before else ():
        if any(_fits(_PLAIN, axis, whole.lower()) for whole in spellings if not is_alone):
            return Bars(other, not _SURE.search(stem))
    if before and (is_alone or any(map(_ORPHAN.fullmatch, spellings))):
        return Bars(before[-1], not _SURE.search(stem))
    return Bars("", False) if before and _OF_OTHERS.fullmatch(name) else None


def _fits(pattern: re.Pattern, part: str, name: str) -> bool:
    """Whether a name matches a pattern in which @ stands for the text `part`.

    The capitals in the part matter only if it is a single letter.
    """
    text, part = (name, part) if len(part) == 1 else (name.lower(), part.lower())
    return part in text and any(
        pattern.fullmatch(f"{name[:at]}@{name[at + len(part) :]}")
        for at in range(len(name))
        if text.startswith(part, at)
    )


@lru_cache(maxsize=1000)
def _parts(name: str) -> tuple[str, str]:
    """A column's name without its unit, and that unit or "": "y (m)" gives "y" and "m"."""
    found = _UNIT.search(name) if len(name) < _LONGEST_NAME else None
    return (
        (_UNIT.sub("", name, 1).strip(), "".join(found.groups("")).strip()) if found else (name, "")
    )


def _share(name: str, of: str) -> float:
    """What relative error bars in the column `name` are multiplied by, to become a share of the
    value in the column `of`.

    It is 0.01 for percent, 1 for a name such as "rel err", and 0 if the bars are not relative.
    """
    if _parts(name)[1] == "%" != _parts(of)[1]:
        return 0.01
    return float(bool(re.search(r"(?i)(?<![a-z])rel[._ ]*(?:err|unc)", name)))


def _unit_ratio(name: str, of: str) -> float:
    """The size of the unit in a column's name, in the unit of the column `of`.

    It is 1 if either name has no unit, and 0 if the units differ in more than a prefix.
    """
    own = _parts(name)[1]
    other = _parts(of)[1]
    if own in ("", of, other) or not other:
        return 1.0
    found = _SAME_BUT_FOR_PREFIXES.fullmatch(f"{own} {other}")
    if not found or not own.isalpha():
        return 0.0
    return meaning(f"{found[1]}m").scale / meaning(f"{found[3]}m").scale  # as of metres


def error_bars(
    table: Table,
    of: str,
    rows: np.ndarray,
    column: str | None,
    given: Any,
    units: UnitTexts,
    notes: Notes,
    may_be_zero: bool = False,
) -> np.ndarray | None:
    """The error bars of the column `of` in these rows, in the unit of that column.

    They come from `column` if there is one, and else from `given`, which is the user's `sigma`.
    `units` has the text of each column's unit. A column that the user has not given was inferred.
    It gets a note, and if it cannot be used the result is None. Given bars are refused instead.
    An input's bars `may_be_zero`, in rows where it is exact.
    """
    argument = f"input_sigma for “{of}”" if may_be_zero else "sigma"
    unit = units.get(column or "")
    if is_quantity(given):
        unit = as_text(given.units)
        given = given.magnitude
    if column and given is None:
        bars = _inferred(table, column, of, rows, notes, may_be_zero)
        if bars is None or in_name(column, ()):  # A unit in the name has been allowed for.
            return bars
    else:
        whole = table.columns[column] if column else _as_column(given, len(table.labels), argument)
        bars = _checked(whole, table, rows, may_be_zero)
    try:
        own = unit_of(unit)
        wanted = unit_of(units[of])
    except InputError:
        return bars
    if str(own) == "%" and own != wanted:
        return bars * (abs(table.columns[of][rows]) / 100)
    if own is None or wanted is None or own.dimension != wanted.dimension:
        return bars
    return bars * np.exp(own.log_scale - wanted.log_scale)


def _inferred(
    table: Table, name: str, of: str, rows: np.ndarray, notes: Notes, may_be_zero: bool
) -> np.ndarray | None:
    """The error bars in a column that the user has not named, or None if they cannot be used.

    They are those of the column `of` in these rows. A note says how they were read, or why not.
    """
    ratio = _unit_ratio(name, of)
    bars = table.columns[name] * ratio
    how = "" if ratio == 1 else f", in {_parts(name)[1]}"
    if share := _share(name, of):
        bars = table.columns[name] * share * abs(table.columns[of])
        how = ", as a share"
    unused = f"“{name}” is not used as error bars"
    if not share and not ratio:
        notes.append(f"{unused}: its unit is not that of “{of}”.")
    elif _fits(_NO_DEVIATION, _parts(of)[0], _parts(name)[0]):
        notes.append(f"{unused}: it is no standard deviation.")
    else:
        try:
            bars = _checked(bars, table, rows, may_be_zero)
            notes.append(f"“{name}” is read as the error bars of “{of}”{how}.")
            return bars
        except InputError as refusal:
            notes.append(f"{unused}. {refusal}")
    return None


def _as_column(sigma: object, rows: int, argument: str) -> np.ndarray:
    """An error bar for each of a table's rows, from the number or the list in an `argument`."""
    if sigma is True:
        raise InputError(
            f"{argument} is True. Give a column's name, a number, or one for each row."
        )
    if isinstance(sigma, Real):
        if sigma <= 0 or not math.log10(sigma) < 308:
            raise InputError(
                f"{argument} is {sigma!r:.30}, for every row. Give an error bar above 0."
            )
        return np.full(rows, float(sigma))
    check_numeric(given := as_table({"sigma": sigma}), "sigma")
    if len(bars := given.columns["sigma"]) != rows:
        raise InputError(
            f"{argument} has {len(bars):,} values for {rows:,} rows. Give one for each."
        )
    return bars


def _checked(bars: np.ndarray, table: Table, rows: np.ndarray, may_be_zero: bool) -> np.ndarray:
    """The error bars of these rows. They are refused unless each is a number above 0."""
    used = bars[rows]
    is_positive = used >= 0 if may_be_zero and used.any() else used > 0
    if len(bad := rows[~(is_positive & (used < np.inf))]):
        places = (
            f"{table.labels[row]} ({'missing' if np.isnan(bars[row]) else f'{bars[row]:g}'})"
            for row in bad[:MOST_LISTED]
        )
        raise InputError(
            f"An error bar is not a number above 0 in {table.row_word} {listing(places, len(bad))}."
            " Give each its bar, or leave it out."
        )
    if used.max() / WIDEST_RANGE > used.min() and not may_be_zero:
        place = f"{table.row_word} {table.labels[rows[used.argmin()]]}"
        raise InputError(f"The error bar in {place} is next to nothing beside others. Mend it.")
    return used
