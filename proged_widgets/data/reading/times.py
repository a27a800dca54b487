"""Columns of dates and times, as time elapsed in a unit that suits them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from proged_widgets.data.reading.moments import (
    CLOCK,
    DATE,
    DAY,
    DURATION,
    HOUR,
    MINUTE,
    ORDERS,
    YEAR,
    read_moment,
)
from proged_widgets.errors import InputError

UNITS = {"years": YEAR, "days": DAY, "hours": HOUR, "minutes": MINUTE, "seconds": 1}
# These are choices, not tuned.
FEWEST_UNITS = 4  # A column of times is counted in the largest unit of which it spans this many.
# A time that falls back by this share of a period has gone on into the next period.
_PAST_MIDNIGHT, _PAST_NOON, _PAST_THE_HOUR = 0.5, 0.75, 0.9

_PLAIN_ISO = re.compile(r"(?>\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?\n)++")
_LENGTH_NAME = re.compile(r"duration|elapsed|\blap|split|period|pace|dauer|durée|duraci", re.I)
_MINUTES_NAME = re.compile(r"\b(?:mm?|min):s|\bmin|\blap|split|pace|[(\[]s[)\]]|\bsec", re.I)
_DATE_NAME = re.compile(r"(?<![a-z])(?:date|datum|fecha)(?![a-z])", re.I)
_SERIAL_1954, _SERIAL_1970, _SERIAL_2091 = 20000, 25569, 70000  # as spreadsheets number days
_FIRST_YEAR, _LAST_YEAR = 1700, 2100  # of a date that a number may stand for. Both are choices
_DIGITS = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}  # such dates, by their length
# A spreadsheet's time that has passed midnight is a date just after its day zero. That is
# 1899-12-31, or 1904-01-01 on old Macs. From day 60 on, Excel's calendar is a day off.
_DAYS_ZERO, _MOST_DAYS = (-25568 * DAY, -24107 * DAY), 60
_SECOND = np.timedelta64(1, "s")
_NO_DATE = (np.nan,) * len(ORDERS)
_ORDER_WORDS = {"dmy": "the day first", "mdy": "the month first", "ymd": "the year first"}


class Times(NamedTuple):
    """A column of dates or times, before it is known how to count them.

    `seconds` has a row for each cell. It has a column for each way to read the cell, as a `Moment`
    has, or only one column if there is one way. `added` has further seconds for each row: the time
    of day of a date, or the whole days of a time that has passed midnight. All are local times in
    the `zone`.
    """

    kind: str
    seconds: np.ndarray
    added: np.ndarray
    zone: float | None = None
    example: str = ""  # a cell, for messages
    spelling: str = ""  # "numbers" for dates that were written as numbers


class Clock(NamedTuple):
    """How a column's numbers stand for times: as so many of `unit` after `origin`.

    `origin`, the `span` of the data and the `zone` east of Greenwich are in seconds.
    """

    kind: str
    origin: float
    unit: str
    span: float
    zone: float | None = None
    spelling: str = ""  # one of the ORDERS, "h:mm", "m:ss" or "numbers", if that was in question

    def __str__(self) -> str:
        how = f", with {_ORDER_WORDS[self.spelling]}" if self.spelling in ORDERS else ""
        how = f", written {self.spelling}" if ":" in self.spelling else how
        zone = "" if self.zone is None else f" UTC{self.zone / HOUR:+g}" if self.zone else " UTC"
        origin = "from zero" if self.kind == DURATION else f"since {self.label(0)}{zone}"
        return f"{self.unit} {origin}{how}"

    def label(self, value: float) -> str:
        """The date or time that a number stands for."""
        seconds = self.origin + (self.zone or 0) + value * UNITS[self.unit]
        if self.kind == DURATION:
            return f"{seconds:.15g} s"
        day, time = _iso(seconds).rstrip("0").rstrip(".").split("T")
        return time if self.kind == CLOCK else day if time == "00:00:00" else f"{day} {time}"


# By column, the clock that its times must be counted on. None says that it holds plain numbers.
Clocks = Mapping[str, Clock | None]


def _iso(seconds: float) -> str:
    """The ISO date and time of so many seconds since 1970."""
    return str(np.datetime64(round(seconds * 1e6), "us"))


def _split(stamps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """NumPy's dates as the seconds to their midnights, in one column, and their times of day."""
    days = stamps.astype("M8[D]")
    return (days - np.datetime64(0, "D"))[:, None] / _SECOND, (stamps - days) / _SECOND


class TimeCells:
    """Collects the dates and times among a column's cells, a batch at a time.

    They are converted to the first zone that a cell names. A cell that names none is in that zone.
    """

    def __init__(self) -> None:
        self.kinds: Counter[str] = Counter()
        self._zone: float | None = None
        # The text of the first date, by whether the order of day and month matters.
        self._examples: dict[bool, str] = {}
        # Each batch has its rows, their midnights (NaN without a date) and their other seconds.
        self._batches: list[tuple] = []

    def take_iso(self, cells: Sequence[str], start: int) -> bool:
        """Take the cells from row `start` on at once, if each is a plain ISO date. Say if so."""
        if _PLAIN_ISO.fullmatch("\n".join(cells) + "\n"):
            with suppress(ValueError):
                midnights, seconds = _split(np.array(cells, "M8[us]"))
                self._batches.append((start + np.arange(len(cells)), midnights, seconds[:, None]))
                self.kinds[DATE] += len(cells)
                return True
        return False

    def take(self, cells: Mapping[int, str]) -> None:
        """Take those of the cells that hold a date or a time. Each is given by its row."""
        found = []
        for row, cell in cells.items():
            if not (moment := read_moment(cell)):
                continue
            kind, seconds, zone, time_of_day = moment
            self.kinds[kind] += 1
            if self._zone is None:
                self._zone = zone
            shift = 0 if zone is None or self._zone is None else self._zone - zone
            if kind == DATE:
                self._examples.setdefault(len(set(seconds)) > 1, cell.strip())
                found.append((row, seconds, [time_of_day + shift] * len(ORDERS)))
            else:
                found.append((row, _NO_DATE, [reading + shift for reading in seconds]))
        if found:
            self._batches.append(tuple(map(np.array, zip(*found, strict=True))))

    def times(self, length: int) -> Times:
        """The collected cells as a column of this length.

        A time of day among dates is on the day of the date above it, or on the next day if it has
        passed midnight. If there are both dates and durations, the rarer kind is dropped.
        """
        midnights, seconds = np.full((2, length, len(ORDERS)), np.nan)
        for rows, own_midnights, own_seconds in self._batches:
            midnights[rows] = own_midnights
            seconds[rows] = own_seconds
        is_date = ~np.isnan(midnights).all(axis=1)
        kind = DURATION if self.kinds[DURATION] else CLOCK
        if self.kinds[kind]:
            for zero in _DAYS_ZERO:
                days = np.nan_to_num(np.fmin.reduce(midnights, axis=1) - zero)
                if days.min() >= 0 and days.max() < _MOST_DAYS * DAY:
                    return Times(kind, seconds, days, self._zone)
            if kind == CLOCK:
                _give_dates(midnights, seconds[:, 0], is_date)
            elif 2 * self.kinds[DATE] < self.kinds.total():
                seconds[is_date] = np.nan
                return Times(kind, seconds, np.zeros(length))
        example = self._examples.get(True) or self._examples.get(False, "")
        return Times(DATE, midnights, seconds[:, 0], self._zone, example)


def _give_dates(midnights: np.ndarray, times: np.ndarray, is_date: np.ndarray) -> None:
    """Fill in the `midnights` of the rows that have a time of day in `times`, but no date.

    Each counts its day on from the date above it. Rows above the first date count back from that.
    """
    rows = np.flatnonzero(~np.isnan(times))
    steps = np.diff(times[rows], prepend=times[rows[0]])
    passed = DAY * np.cumsum(steps <= -_PAST_MIDNIGHT * DAY)[:, None]
    dated = np.flatnonzero(is_date[rows])
    above = dated[np.maximum(is_date[rows].cumsum() - 1, 0)]
    midnights[rows] = midnights[rows[above]] + passed - passed[above]


def typed_times(cells: pd.Series) -> Times | None:
    """The times in a Series of pandas' dates, periods or durations; None for other types."""
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.to_timestamp()
    if cells.dtype.kind not in "mM":
        return None
    stamps = cells.to_numpy(f"{cells.dtype.kind}8[{cells.dt.unit}]")  # in UTC if they have a zone
    if cells.dtype.kind == "m":
        return Times(DURATION, stamps[:, None] / _SECOND, np.zeros(len(cells)))
    midnights, times_of_day = _split(stamps)
    zone = None
    if cells.dt.tz is not None and cells.notna().any():
        zone = cells.dropna().iloc[0].utcoffset().total_seconds()
    return Times(DATE, midnights, times_of_day + (zone or 0), zone)


def numbered_dates(name: str, values: np.ndarray) -> Times | None:
    """The dates that a column's numbers stand for, or None if they are plain numbers.

    20240501 and 202405011030 are dates. In a column with a name such as "date", so are 202405 and a
    spreadsheet's number of a day.
    """
    is_known = np.isfinite(values)
    if not len(known := values[is_known]):
        return None
    if _DATE_NAME.search(name):
        if known.min() > _SERIAL_1954 and known.max() < _SERIAL_2091:
            days, part = np.divmod(values - _SERIAL_1970, 1)
            return Times(DATE, days[:, None] * DAY, np.round(part * DAY, 3), spelling="numbers")
        if known.max() < 1e6:  # a year and a month
            known = known * 100 + 1
    digits = len(f"{known.max():.0f}")
    if digits not in _DIGITS or (known % 1).any():
        return None
    years = known // 10 ** (digits - 4)
    if years.min() < _FIRST_YEAR or years.max() > _LAST_YEAR:
        return None
    stamps = np.full(len(values), "NaT", "M8[s]")
    texts = known.astype(np.int64).astype(str)
    stamps[is_known] = pd.to_datetime(texts, format=_DIGITS[digits], errors="coerce")
    if np.isnat(stamps[is_known]).any():
        return None
    return Times(DATE, *_split(stamps), spelling="numbers")


def check_date_order(order: object) -> None:
    """Refuse a value of the option `dates` that is neither None nor one of the ORDERS."""
    if order is not None and not (isinstance(order, str) and order in ORDERS):
        raise InputError(f'dates is {order!r:.40}. Give "dmy", "mdy" or "ymd".')


class Unreadable(Exception):
    """Why a column's times cannot be used."""


def elapsed(
    name: str, times: Times, order: str | None, clock: Clock | None
) -> tuple[np.ndarray, Clock]:
    """A column's times as numbers, and the clock that counts them.

    That is the given `clock`, or else a new one that suits the times. `order` is the option
    `dates`. Times that cannot be used raise Unreadable.
    """
    kind = times.kind
    if np.isnan(times.seconds).all():
        raise Unreadable("it is empty")
    if clock and (clock.kind == DATE) != (kind == DATE):
        raise Unreadable(f"it holds {kind}s, where the data had {clock.kind}s")
    if kind == DATE:
        if clock and clock.spelling in ORDERS:
            order = clock.spelling
        midnights, spelling = _in_order(times, order)
        seconds = times.added
    else:
        midnights = np.zeros(1)
        kind, seconds, spelling = _clock_or_duration(name, times, clock)
    if not clock or clock.zone is not None:  # If only one has a zone, both are taken to be in it.
        seconds = seconds - ((clock.zone if clock and times.zone is None else times.zone) or 0)
    if not clock:
        origin = 0.0 if kind == DURATION else _earliest(midnights, seconds)
        lengths = _since(origin, midnights, seconds)
        span = float(np.nanmax(abs(lengths)))
        unit = next((unit for unit in UNITS if span >= FEWEST_UNITS * UNITS[unit]), "seconds")
        if unit != "years" and not np.nan_to_num(lengths % DAY).any():
            unit = "days"  # Whole days are never counted in hours.
        clock = Clock(kind, origin, unit, span, times.zone, spelling)
    elif clock.kind == CLOCK:
        if clock.span < DAY:  # A time of day is on the day that is nearest to the clock's data.
            seconds += DAY * np.rint((clock.origin + clock.span / 2 - seconds) / DAY)
        elif np.nanmin(seconds) < clock.origin:  # Only their order tells the days apart.
            seconds += DAY
    return _since(clock.origin, midnights, seconds) / UNITS[clock.unit], clock


def _earliest(midnights: np.ndarray, seconds: np.ndarray) -> float:
    """The earliest of the times, rounded down to a microsecond. A float holds no finer date."""
    first = np.nanmin(midnights)
    nanoseconds = round(np.nanmin(midnights - first + seconds) * 1e9)
    return float(first + nanoseconds // 1000 / 1e6)


def _since(origin: float, midnights: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """The time from an origin to so many seconds after each midnight, right to the nanosecond."""
    day, time = divmod(origin, DAY)
    return np.round(midnights - day * DAY + (seconds - round(time, 6)), 9)


def _in_order(times: Times, order: str | None) -> tuple[np.ndarray, str]:
    """The midnights of a column of dates, and the order of day and month in which they were read.

    `order` is the user's choice, if any. Without it, dates that have two sensible readings are
    Unreadable. The order is not named if every order gives the same dates.
    """
    readings = dict(zip(ORDERS, times.seconds.T, strict=False))
    if all(np.array_equal(one, readings["dmy"], equal_nan=True) for one in readings.values()):
        return readings["dmy"], times.spelling
    is_date = ~np.isnan(times.seconds).all(axis=1)
    valid = {name: one for name, one in readings.items() if not np.isnan(one[is_date]).any()}
    if order and order not in valid:
        raise Unreadable(f"not all of its dates can have {_ORDER_WORDS[order]}")
    if not valid:
        raise Unreadable("some of its dates have the day first, and others the month")
    lengths = {name: one - np.nanmin(one) for name, one in valid.items()}
    usual = next(iter(valid))
    rivals = [
        name
        for name, one in lengths.items()
        if not np.array_equal(one, lengths[usual], equal_nan=True)
        and (name != "ymd" or np.nanmax(one) < np.nanmax(lengths[usual]))
    ]
    if order or not rivals and (len(valid) == 1 or is_date.sum() > 1):
        return valid[order or usual], order or usual
    other = (rivals or [name for name in valid if name != usual])[0]
    raise Unreadable(
        f"“{times.example}” is ambiguous: does it have {_ORDER_WORDS[usual]}, or "
        f'{_ORDER_WORDS[other]}? To use it, set the option dates to "{usual}" or "{other}"'
    )


def _clock_or_duration(name: str, times: Times, like: Clock | None) -> tuple[str, np.ndarray, str]:
    """The kind, the seconds and the spelling of a column of times that are no dates.

    Times of day run one way, and go on past midnight. Others are durations. The spelling says if
    12:30 was read as "h:mm" or "m:ss". A known clock, `like`, settles both questions.
    """
    hours, minutes = times.seconds.T[[0, -1]] + times.added
    is_short = hours > minutes  # as 12:30 is, and 12:30:00 is not
    if like:
        has_no_hours = like.spelling == "m:ss"
    else:
        # Beside 1:02:03, 59:58 has no hours.
        has_long = (hours[~is_short] > 0).any() and not times.added.any()
        is_stated = times.kind == DURATION or _MINUTES_NAME.search(name)
        has_no_hours = bool(is_stated or has_long)
    seconds = minutes if has_no_hours else hours
    spelling = ("m:ss" if has_no_hours else "h:mm") if is_short.any() else ""
    is_known = ~np.isnan(seconds)
    known = seconds[is_known]
    is_length = times.kind == DURATION or spelling == "m:ss" or _LENGTH_NAME.search(name)
    if like.kind == DURATION if like else is_length:
        if not like and known.max() < HOUR:
            seconds[is_known] = next(_carried(known, HOUR, _PAST_THE_HOUR), known)
        return DURATION, seconds, spelling
    ways = [known] if times.added.any() else _as_times_of_day(known)
    running = min(ways, key=np.ptp, default=None)
    starts_at_zero = running is not None and np.array_equal(running, known) and known.min() < HOUR
    if not like and times.zone is None and (running is None or starts_at_zero):
        return DURATION, seconds, spelling
    running = known if running is None else running
    seconds[is_known] = running - DAY * (running.min() // DAY)
    return CLOCK, seconds, spelling


def _as_times_of_day(times: np.ndarray) -> Iterator[np.ndarray]:
    """Yield each way to make times of day, in seconds, run one way. Each adds a day where the times
    pass midnight, or half a day where a 12-hour clock passes noon.
    """
    periods = {DAY: _PAST_MIDNIGHT}
    if times.min() >= HOUR and times.max() < 13 * HOUR:
        periods[12 * HOUR] = _PAST_NOON
    for period, share in periods.items():
        yield from _carried(times, period, share)
        yield from map(np.flip, _carried(times[::-1], period, share))
    nearest = np.unwrap(times, period=DAY)  # for runs that overlap, or a row out of order
    if np.ptp(nearest) < np.ptp(times) / 2:
        yield nearest


def _carried(times: np.ndarray, period: float, share: float) -> Iterator[np.ndarray]:
    """Yield the times with a period added wherever they fall back, so that they only rise.

    Nothing is yielded if they ever fall by less than this share of a period.
    """
    steps = np.diff(times, prepend=times[0])
    if (steps[steps < 0] <= -share * period).all():
        yield times + period * np.cumsum(steps < 0)


def join_dates_and_times(found: dict[str, Times]) -> dict[str, str]:
    """Add each column of times of day to a column of whole dates beside it, and take it out.

    `found` is changed in place. The result says, for each column that was taken out, where it went.
    """
    joined: dict[str, str] = {}
    for pair in pairwise(dict(found).items()):
        for (day, dates), (time, hours) in permutations(pair):
            if (
                (dates.kind, hours.kind) == (DATE, CLOCK)
                and time not in joined
                and not _LENGTH_NAME.search(time)
                and not np.nan_to_num(found[day].added).any()
            ):
                found[day] = dates._replace(added=hours.seconds[:, 0], zone=hours.zone)
                joined[time] = f"its times of day were added to “{day}”"
                del found[time]
    return joined
