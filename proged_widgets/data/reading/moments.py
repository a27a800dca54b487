"""One cell that holds a date, a time of day or a duration."""

import math
import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

DATE, CLOCK, DURATION = "date", "clock", "duration"
ORDERS = ("dmy", "mdy", "ymd")
MINUTE, HOUR, DAY = 60, 3600, 86400

_MONTHS = (
    "january januar janvier enero", "february februar février febrero", "march märz mrz mars marzo",
    "april avril abril", "may mai mayo", "june juni juin junio", "july juli juillet julio",
    "august août agosto", "september septembre septiembre", "october oktober octobre octubre",
    "november novembre noviembre", "december dezember décembre diciembre",
)  # fmt: skip
_MONTH_OF = {
    name[:n]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for n in (3, 4, None)
    if name[:n] != "jui"
}
_ZONES = {
    "z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "est": -5, "edt": -4,
    "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip
_TIME = re.compile(
    r"(?:^|[ t_])(?P<first>\d{1,4}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d|60))?"
    r"(?:[.,](?P<part>\d+))?(?: ?(?P<half>[ap])\.?m\.?)?"
    rf"(?: ?(?P<zone>{'|'.join(_ZONES)}))?"
    r"(?: ?(?P<hours>[+-][01]\d):?(?P<minutes>[0-5]\d)?)?(?= |$)"
)
_FILLERS = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th)\b| de | at$"
)
_YEAR_FIRST = re.compile(r"\d{4}([-/.年])\d\d?(?:\1|月)\d\d?日?|\d{4}-\d\d")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAYS = re.compile(r"(-?\d{1,6}) days?,?(?: \+?(\d\d?):(\d\d):(\d\d(?:\.\d+)?))")
_PARTS = re.compile(
    "p?"
    + "".join(
        rf"(?:t?(\d{{1,9}}(?:\.\d+)?) ?(?:{unit}) ?)?"
        for unit in ("d|days?", "h|hrs?|hours?", "m|mins?|minutes?", "s|secs?|seconds?")
    )
)
_LAST_SHORT_YEAR = 40  # It stands for 2040, and the next for 1941. A choice, not tuned
_LONGEST = 60  # characters in a date or a time. A choice, not tuned
_EPOCH = date(1970, 1, 1).toordinal()


class Moment(NamedTuple):
    """The time in one cell, in `seconds` since 1970, since midnight or since the start.

    A date has a reading for each of the ORDERS, which is NaN where that gives no date. The time
    12:30 is hours and minutes in its first reading, and minutes and seconds in its last.
    """

    kind: str
    seconds: tuple[float, ...]
    zone: float | None = None  # seconds east of Greenwich


@lru_cache(maxsize=4096)
def read_moment(cell: str) -> Moment | None:
    """The date, time of day or duration in a cell, or None. "90 min" is a number with a unit."""
    if len(cell) > _LONGEST or not re.search("[0-9]", cell):
        return None
    text = " ".join(cell.lower().split()).strip("[]")
    length = _DAYS.fullmatch(text) or _PARTS.fullmatch(text)  # "2 days 01:30:00", "1h 30m", "PT90M"
    if length and sum(map(bool, length.groups())) >= (1 if text.startswith("pt") else 2):
        parts = zip(length.groups("0"), (DAY, HOUR, MINUTE, 1), strict=True)
        return Moment(DURATION, (sum(float(count) * size for count, size in parts),) * 3)
    time = _TIME.search(text)
    return _with_time(time, _TIME.sub(" ", text, 1).strip(" ,")) if time else _date(text)


def _with_time(time: re.Match[str], rest: str) -> Moment | None:
    """The moment in a cell in which _TIME found a time. `rest` is its other text, if any."""
    first, second, third, part, half, zone_name, zone_hours, zone_minutes = time.groups("")
    hours = int(first)
    if half and hours <= 12:
        hours = hours % 12 + (12 if half == "p" else 0)
    fraction = float(f"0.{part}") * (1 if third else MINUTE)
    seconds = hours * HOUR + int(second) * MINUTE + int(third or 0) + fraction
    if not rest:
        if third or half:
            return Moment(CLOCK, (seconds,) * 3)
        if zone_hours:  # 12:30-13:30 is a range.
            return None
        if part:  # 1:23.4 is a stopwatch's.
            return Moment(DURATION, (hours * MINUTE + float(f"{second}.{part}"),) * 3)
        return Moment(CLOCK, (seconds, seconds, seconds / MINUTE))
    if not (day := _date(rest)) or int(first) > 24:
        return None
    zone = _ZONES[zone_name] * HOUR if zone_name else None
    if zone_hours:
        zone = int(zone_hours) * HOUR + int(f"{zone_hours[0]}0{zone_minutes}") * MINUTE
    seconds -= zone or 0
    return Moment(DATE, tuple(midnight + seconds for midnight in day.seconds), zone)


@lru_cache(maxsize=4096)
def _date(text: str) -> Moment | None:
    """The date in a lowercase text that has no time of day, or None."""
    text = _FILLERS.sub(" ", text).strip(" ,")
    if _YEAR_FIRST.fullmatch(text):
        readings = [_midnight(*re.findall(r"\d+", text))] * 3
    elif found := re.fullmatch(r"(\d{4})[- ]?q([1-4])", text):
        readings = [_midnight(found[1], 3 * int(found[2]) - 2)] * 3
    elif found := _YEAR_LAST.fullmatch(text):
        a, _, b, c = found.groups()
        readings = [_midnight(c, b, a), _midnight(c, a, b), _midnight(a, b, c)]
    else:
        readings = _with_month_name(text)
    return None if all(map(math.isnan, readings)) else Moment(DATE, tuple(readings))


def _with_month_name(text: str) -> list[float]:
    """The seconds since 1970 of a date such as "5 may 2024", "may 5, 2024" or "may-24".

    The list has them once for each of the ORDERS, and is empty if the text is no such date.
    """
    words = re.split(r"[-/., ]+", text)
    months = [_MONTH_OF[word] for word in words if word in _MONTH_OF]
    numbers = [word for word in words if re.fullmatch(r"\d\d?|\d{4}", word)]
    if len(months) != 1 or len(numbers) != len(words) - 1 or not 0 < len(numbers) <= 2:
        return []
    day, year = sorted(["1", *numbers][-2:], key=lambda number: len(number) == 4)
    has_year = len(numbers) == 2 or len(year) == 4 or text.endswith(f"-{year}")
    return [_midnight(year, months[0], day)] * 3 if has_year else []


def _midnight(year: str, month: str | int, day: str = "1") -> float:
    """The seconds from 1970 to a date, NaN if there is none. Short years run from 1941 to 2040."""
    century = 0 if len(year) == 4 else 1900 if int(year) > _LAST_SHORT_YEAR else 2000
    try:
        days = date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return math.nan
    return days * DAY if len(year) in (2, 4) else math.nan
