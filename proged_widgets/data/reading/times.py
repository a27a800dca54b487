"""Columns of dates and times, as time elapsed in a unit that suits them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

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
    Moment,
)
from proged_widgets.errors import InputError

UNITS = {"years": 365.25 * DAY, "days": DAY, "hours": HOUR, "minutes": MINUTE, "seconds": 1}
FEWEST_UNITS = 4  # that a column must span

_PLAIN_ISO = re.compile(r"(?:\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?\n)++")
_LENGTH_NAME = re.compile(r"duration|elapsed|\blap|split|period|pace|dauer|durée|duraci", re.I)
_MINUTES_NAME = re.compile(r"\b(?:mm?|min):s|\bmin|\blap|split|pace|[(\[]s[)\]]|\bsec", re.I)
_DATE_NAME = re.compile(r"(?<![a-z])(?:date|datum|fecha)(?![a-z])", re.I)
_SERIAL_1970, _SERIALS = 25569, (20000, 70000)  # a spreadsheet's days; those from 1954 to 2091
_ORDER_WORDS = {"dmy": "the day first", "mdy": "the month first", "ymd": "the year first"}


class Times(NamedTuple):
    """A column's seconds, with a row for each cell and a column for each of the ORDERS."""

    kind: str
    seconds: np.ndarray
    example: str = ""
    zone: float | None = None
    hint: str = ""  # as a Moment's, or "numbers" for dates that were written as numbers


class Clock(NamedTuple):
    """How a column's numbers stand for times: as so many of `unit` after `origin`, in seconds."""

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

    @property
    def start(self) -> str:
        """The origin as an ISO date and time, in UTC if it has a zone; "" for a duration."""
        whole = str(np.datetime64(round(self.origin * 1e6), "us"))
        return {DATE: whole, CLOCK: whole[whole.index("T") :], DURATION: ""}[self.kind]

    def label(self, value: float) -> str:
        """The date or time that a number stands for."""
        seconds = self.origin + (self.zone or 0) + value * UNITS[self.unit]
        if self.kind == DURATION:
            return f"{seconds:.15g} s"
        day, time = (
            str(np.datetime64(round(seconds * 1e6), "us")).rstrip("0").rstrip(".").split("T")
        )
        return time if self.kind == CLOCK else day if time == "00:00:00" else f"{day} {time}"


class TimeCells:
    """Collects the times among a column's cells."""

    def __init__(self) -> None:
        self.kinds: Counter[str] = Counter()
        self._first: dict[str, tuple[Moment, str]] = {}
        self._batches: list[tuple[int, np.ndarray, np.ndarray]] = []

    def take_iso(self, cells: Sequence[str], start: int) -> bool:
        """The fast path: take the cells from row `start` on, if each is a plain ISO date."""
        if _PLAIN_ISO.fullmatch("\n".join(cells) + "\n"):
            with suppress(ValueError):
                seconds = np.array(cells, "datetime64[us]").astype("i8") / 1e6
                self._first.setdefault(DATE, (Moment(DATE, ()), cells[0]))
                self._batches.append((start, np.ones(len(cells), bool), seconds[:, None]))
                self.kinds[DATE] += len(cells)
                return True
        return False

    def take(self, cells: Sequence[str], moments: list[Moment | None], start: int) -> None:
        """Take the cells from row `start` on, with what each was read as."""
        seconds = np.full((len(cells), 3), np.nan)
        is_date = np.zeros(len(cells), bool)
        for row, moment in enumerate(moments):
            if moment:
                self.kinds[moment.kind] += 1
                first = self._first.get(moment.kind)
                if not first or (len(set(first[0].seconds)) < 2 <= len(set(moment.seconds))):
                    self._first[moment.kind] = (
                        moment,
                        cells[row].strip(),
                    )  # one that shows the order
                seconds[row] = moment.seconds
                is_date[row] = moment.kind == DATE
                if moment.hint == "short":  # beside 1:02:03 or 12:03.4, 59:58 has no hours
                    seconds[row, 1] /= MINUTE
        self._batches.append((start, is_date, seconds))

    def times(self, rows: int) -> Times:
        """The dates or the times, whichever are more."""
        are_dates = 2 * self.kinds[DATE] >= self.kinds.total()
        seconds = np.full((rows, max(batch.shape[1] for *_, batch in self._batches)), np.nan)
        for start, is_date, batch in self._batches:
            seconds[start : start + len(batch)][is_date == are_dates] = batch[is_date == are_dates]
        kind = DATE if are_dates else DURATION if self.kinds[DURATION] else CLOCK
        moment, example = self._first[kind]
        return Times(kind, seconds, example, moment.zone, moment.hint)


def typed_times(cells: pd.Series) -> Times | None:
    """The times in a Series of pandas' dates, periods or durations."""
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.to_timestamp()
    if cells.dtype.kind not in "mM":
        return None
    kind = DATE if cells.dtype.kind == "M" else DURATION
    zone = None
    if kind == DATE and cells.dt.tz is not None and cells.notna().any():
        zone = cells.dropna().iloc[0].utcoffset().total_seconds()
        cells = cells.dt.tz_convert(None)
    ticks = cells.to_numpy(f"{cells.dtype.kind}8[us]")
    seconds = np.where(np.isnat(ticks), np.nan, ticks.astype("i8") / 1e6)
    return Times(kind, seconds[:, None], zone=zone)


def numbered_dates(name: str, values: np.ndarray) -> Times | None:
    """The dates that numbers stand for: 20240501, and as a "date" 202405 or a spreadsheet's day."""
    if not len(known := values[np.isfinite(values)]):
        return None
    if _DATE_NAME.search(name) and _SERIALS[0] < known.min() and known.max() < _SERIALS[1]:
        return Times(DATE, np.round((values[:, None] - _SERIAL_1970) * DAY, 3), hint="numbers")
    known = known * 100 + 1 if _DATE_NAME.search(name) and known.max() < 10**6 else known
    if known.min() < 1700_01_01 or known.max() > 2100_12_31 or (known % 1).any():
        return None
    days = pd.to_datetime(known.astype(int).astype(str), format="%Y%m%d", errors="coerce")
    if days.isna().any():
        return None
    seconds = np.full((len(values), 1), np.nan)
    seconds[np.isfinite(values), 0] = days.to_numpy("M8[s]").astype("i8")
    return Times(DATE, seconds, hint="numbers")


def with_time_of_day(dates: Times, clock: Times) -> Times | None:
    """The dates at these times of day, if that is what the two columns are."""
    if (dates.kind, clock.kind) != (DATE, CLOCK) or np.nanmax(clock.seconds) > DAY:
        return None
    if np.nan_to_num(dates.seconds % DAY).any():
        return None
    return dates._replace(seconds=dates.seconds + clock.seconds[:, :1])


def checked_order(order: Any) -> str | None:
    """The order of day, month and year, if it is one or None."""
    if order is not None and not (isinstance(order, str) and order in ORDERS):
        raise InputError(f'dates is {order!r:.40}. Give "dmy", "mdy" or "ymd".')
    return order


class Unreadable(Exception):
    """Why a column's times cannot be used."""


def elapsed(
    name: str, times: Times, order: str | None = None, like: Clock | None = None
) -> tuple[np.ndarray, Clock]:
    """The times as numbers, on a clock of their own or `like` one that is known."""
    if np.isnan(times.seconds).all():
        raise Unreadable("it is empty")
    if like and (like.kind == DATE) != (times.kind == DATE):
        raise Unreadable(f"it holds {times.kind}s, where the data had {like.kind}s")
    if times.kind == DATE:
        order = like.spelling if like and like.spelling in ORDERS else order
        kind = DATE
        (seconds, spelling) = _in_order(times, order)
    else:
        kind, seconds, spelling = _clock_or_duration(name, times, like)
    if like:
        seconds = _beside(like, seconds, times.zone)
    else:
        origin = 0.0 if kind == DURATION else float(np.nanmin(seconds))
        span = float(np.nanmax(np.abs(seconds - origin)))
        like = Clock(kind, origin, _unit(seconds - origin, span), span, times.zone, spelling)
    return np.round(seconds - like.origin, 6) / UNITS[like.unit], like


def _unit(seconds: np.ndarray, span: float) -> str:
    """The largest unit of which there are a few. Whole days are never counted in hours."""
    if span < FEWEST_UNITS * UNITS["years"] and not np.nan_to_num(seconds % DAY).any():
        return "days"
    return next((unit for unit in UNITS if span >= FEWEST_UNITS * UNITS[unit]), "seconds")


def _in_order(times: Times, order: str | None) -> tuple[np.ndarray, str]:
    """The dates in the one order of day and month that suits them, and that order if it matters."""
    readings = dict(zip(ORDERS, times.seconds.T, strict=False))
    if all(np.array_equal(one, readings["dmy"], equal_nan=True) for one in readings.values()):
        return readings["dmy"], times.hint * (times.hint == "numbers")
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
    """Times of day run one way, and go on past midnight. Others are lengths of time."""
    hours = times.seconds[:, 0]
    minutes = times.seconds[:, min(1, times.seconds.shape[1] - 1)]
    is_short = hours > minutes
    only_short = not (hours[~is_short] > 0).any()
    has_no_hours = times.kind == DURATION or _MINUTES_NAME.search(name) or not only_short
    has_no_hours = like.spelling == "m:ss" if like else has_no_hours or np.nanmax(hours) > DAY
    seconds = (minutes if has_no_hours else hours).copy()
    spelling = ("m:ss" if has_no_hours else "h:mm") * bool(is_short.any())
    known = seconds[~np.isnan(seconds)]
    is_length = times.kind == DURATION or spelling == "m:ss" or _LENGTH_NAME.search(name)
    if like.kind == DURATION if like else is_length or known.max() > DAY:
        running = _carried(known, HOUR, 0.9) if known.max() < HOUR and not like else None
        seconds[~np.isnan(seconds)] = known if running is None else running
        return DURATION, seconds, spelling
    running = _running(known)
    if not like and (running is None or np.array_equal(running, known) and known.min() < HOUR):
        return DURATION, seconds, spelling
    running = known if running is None else running
    seconds[~np.isnan(seconds)] = running - DAY * (running.min() // DAY)
    return CLOCK, seconds, spelling


def _running(times: np.ndarray) -> np.ndarray | None:
    """Times of day carried past midnight, or noon on a 12-hour clock; None if in no order."""
    has_12_hours = times.min() >= HOUR and times.max() < 13 * HOUR
    periods = [(DAY, 0.5), *[(DAY // 2, 0.75)] * bool(has_12_hours)]
    ways = [(_carried(times[::way], *period), way) for period in periods for way in (1, -1)]
    found = [carried[::way] for carried, way in ways if carried is not None]
    nearest = np.unwrap(times, period=DAY)  # for runs that overlap, or a row out of order
    found += [nearest] if np.ptp(nearest) < np.ptp(times) / 2 else []
    return min(found, key=np.ptp, default=None)


def _carried(times: np.ndarray, period: float, share: float) -> np.ndarray | None:
    """Times that go on where they fell back by this share of a period; None if one fell by less."""
    steps = np.diff(times, prepend=times[0])
    if ((steps < 0) & (steps > -share * period)).any():
        return None
    return times + period * np.cumsum(steps < 0)


def _beside(clock: Clock, seconds: np.ndarray, zone: float | None) -> np.ndarray:
    """Times without a zone in the clock's zone, and times of day on the day nearest its data."""
    if clock.kind == CLOCK:
        if clock.span >= DAY:  # Only their order tells the days apart.
            return seconds + DAY * (np.nanmin(seconds) < clock.origin)
        return seconds + DAY * np.rint((clock.origin + clock.span / 2 - seconds) / DAY)
    if (zone is None) == (clock.zone is None):
        return seconds
    return seconds + (zone or 0) - (clock.zone or 0)


def settle_times(
    found: dict[str, Times], order: str | None, like: Mapping[str, Clock]
) -> tuple[dict[str, np.ndarray], dict[str, Clock], dict[str, str]]:
    """Each column's numbers and its clock, and why the others cannot be used."""
    values = {}
    clocks = {}
    rejected = {}
    found = dict(found)
    for a, b in zip(names := list(found), names[1:], strict=False):
        for day, time in ((a, b), (b, a)):
            is_open = day in found and time in found and not _LENGTH_NAME.search(time)
            if is_open and (joined := with_time_of_day(found[day], found[time])):
                found[day] = joined
                rejected[time] = f"its times of day were added to “{day}”"
                del found[time]
    for name, times in found.items():
        try:
            values[name], clocks[name] = elapsed(name, times, order, like.get(name))
        except Unreadable as reason:
            rejected[name] = str(reason)
    return values, clocks, rejected
