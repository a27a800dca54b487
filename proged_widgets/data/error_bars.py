"""Error bars: which columns hold them, and the standard deviation that they give to each row."""

import math
import re
from functools import lru_cache
from itertools import product, takewhile
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.data.frames import as_table
from proged_widgets.data.labelling import UnitLabels, stated_unit, written_units
from proged_widgets.data.table import MOST_LISTED, Notes, Table, check_numeric, listing
from proged_widgets.errors import InputError
from proged_widgets.units.labels import Label, as_given
from proged_widgets.units.names import stem_and_unit
from proged_widgets.units.reading import as_text, is_quantity

WIDEST_RANGE = 1e100  # between bars, beyond which their squares overflow

# How many times their column's spread doubtful bars may be: of the likely target, and of another.
# Both are choices, not tuned.
OF_THE_LAST, OF_AN_INPUT = 4.0, 0.2
_STEADIEST = 20  # A spread counts as at least the mean over this, which is a choice too.
_MISSING_CODE = -99  # This and any lower number stands for a missing error bar.
_LONGEST_NAME = 120  # characters of a name that are looked at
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
        if not is_doubtful:
            return True
        units = stated_unit(table, name), stated_unit(table, of)
        if _share(name, *units):
            return True
        own, values = (x[np.isfinite(x)] for x in (table.columns[name], table.columns[of]))
        ratio = _unit_ratio(*units) or 1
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
    stem = _stem(name, (*before, *after))
    spellings = {name[:_LONGEST_NAME], stem[:_LONGEST_NAME]}
    is_alone = any(map(_ALONE.fullmatch, spellings))
    for pattern, other in (
        () if is_alone else product((_PLAIN, _NO_DEVIATION, _DOUBTFUL), before + after)
    ):
        for part, whole in product({other, _stem(other)}, spellings):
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
def _stem(name: str, columns: tuple[str, ...] = ()) -> str:
    """A column's name without its unit: "y" for "y (m)", and "y ±" for "y (m) ±"."""
    measured = name.removesuffix(" ±")
    return stem_and_unit(measured, columns)[0] + name[len(measured) :]


def _share(name: str, own: Label, wanted: Label) -> float:
    """What relative error bars are multiplied by, to become a share of the measured value.

    `name` is the column of the bars, `own` is their unit, and `wanted` is that of the values. The
    result is 0.01 for percent, 1 for a name such as "rel err", and 0 if the bars are not relative.
    """
    if _is_percent(own) and not _is_percent(wanted):
        return 0.01
    return float(bool(re.search(r"(?i)(?<![a-z])rel[._ ]*(?:err|unc)", name)))


def _is_percent(label: Label) -> bool:
    """Whether a unit is percent, in any of its spellings."""
    return label.unit is not None and label.unit.in_words == "percent"


def _unit_ratio(own: Label, wanted: Label) -> float:
    """The size of the error bars' `own` unit, in the `wanted` unit of the measured values.

    It is 1 if either states no unit, and 0 if one cannot be converted to the other.
    """
    if own.written in ("", wanted.written) or not wanted.written:
        return 1.0
    if own.unit is None or wanted.unit is None or own.unit.dimension != wanted.unit.dimension:
        return 0.0
    return float(f"{math.exp(own.unit.log_scale - wanted.unit.log_scale):.14g}")


def error_bars(
    table: Table,
    of: str,
    rows: np.ndarray,
    column: str | None,
    given: Any,
    units: UnitLabels,
    notes: Notes,
    may_be_zero: bool = False,
) -> np.ndarray | None:
    """The error bars of the column `of` in these rows, in the unit of that column.

    They come from `column` if there is one, and else from `given`, which is the user's `sigma`.
    `units` has each column's unit. A column that the user has not given was inferred.
    It gets a note, and if it cannot be used the result is None. Given bars are refused instead.
    An input's bars `may_be_zero`, in rows where it is exact.
    """
    argument = f"input_sigma for “{of}”" if may_be_zero else "sigma"
    own = units.get(column or "", Label())
    wanted = units[of]
    if column and not (own.written and wanted.written):
        # Even if the user has dropped the units, those in the table still relate its columns.
        stated = written_units(table, None)
        own = own if own.written else stated[column]
        wanted = wanted if wanted.written else stated[of]
    is_inferred = bool(column) and given is None
    if is_quantity(given):
        own = as_given(as_text(given.units))
        given = given.magnitude
    name = column or argument
    whole = table.columns[column] if column else _as_column(given, len(table.labels), argument)
    ratio = _unit_ratio(own, wanted)
    how = "" if ratio == 1 else f", in {own.written}"
    factor: float | np.ndarray = ratio or 1
    if share := _share(name if is_inferred else "", own, wanted):
        factor = share * abs(table.columns[of])
        how = ", as a share"
    if not is_inferred:
        if not share and not ratio:
            notes.append(
                f"The unit of “{name}” cannot be converted to that of “{of}”, so the error bars "
                "are used as they are."
            )
        return _checked(whole * factor, table, rows, may_be_zero)
    unused = f"“{name}” is not used as error bars"
    if not share and not ratio:
        notes.append(f"{unused}: its unit is not that of “{of}”.")
    elif _fits(_NO_DEVIATION, _stem(of), _stem(name)):
        notes.append(f"{unused}: it is no standard deviation.")
    else:
        try:
            bars = _checked(whole * factor, table, rows, may_be_zero)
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
