"""One cell that holds a date, a time of day or a duration.

The parsers of pandas and dateutil are not used, because they guess without a warning. They read
"P1M" as a minute, "P0.5D" as five days, "UTC+2" as two hours west, and "3 4 5" as a date.
"""

import math
import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

DATE, CLOCK, DURATION = "date", "clock", "duration"
ORDERS = ("dmy", "mdy", "ymd")
MINUTE, HOUR, DAY = 60, 3600, 86400
YEAR = 365.25 * DAY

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
    r"(?:^|[ t_])(?P<first>\d{1,4}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d|60)?)?"
    r"(?:[.,](?P<part>\d+))?(?: ?(?P<half>[ap])\.?m\.?)?"
    rf"(?: ?(?P<zone>{'|'.join(_ZONES)}))?"
    r"(?: ?(?P<hours>[+-](?:[01]\d|(?<=(?:utc|gmt).)\d)):?(?P<minutes>[0-5]\d)?)?(?= |$)"
)
_BASIC_TIME = re.compile(r"(?<=\d{8})[t_](\d\d)(\d\d)(\d\d)?(?!\d)")  # as in 20240501T1000
_HOUR_ALONE = re.compile(r"(?<=\dt\d\d)(?=[z+-]|$)")  # where 2024-05-01T10 lacks its minutes
_RANGE = re.compile(r"\d+:\d\d ?-\d\d(?::\d\d)?")
_FILLERS = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th)\b| de | at$"
)
_YEAR_FIRST = re.compile(
    r"(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?|(\d{4})-(\d\d)|(\d{4})(\d\d)(\d\d)"
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
# Spellings of a duration. Each group is named after the unit that it counts.
_SECONDS_IN = {"y": YEAR, "mo": YEAR / 12, "w": 7 * DAY, "d": DAY, "h": HOUR, "m": MINUTE, "s": 1}
_COUNT = r"\d{1,9}(?:[.,]\d+)?"
_DURATIONS = [
    re.compile(pattern.replace("#", _COUNT))
    for pattern in (
        # "2 days 01:30:00", as Python and pandas write it
        r"(?P<d>-?\d{1,6}) days?,? \+?(?P<h>\d\d?):(?P<m>\d\d):(?P<s>\d\d(?:\.\d+)?)",
        # "P1DT12H", from ISO 8601
        r"-?p(?:(?P<y>#)y)?(?:(?P<mo>#)m)?(?:(?P<w>#)w)?(?:(?P<d>#)d)?"
        r"(?:t(?:(?P<h>#)h)?(?:(?P<m>#)m)?(?:(?P<s>#)s)?)?",
        # "1h 30m", with two parts or more
        r"(?=.*[a-z] ?\d)(?:(?P<d>#) ?d(?:ays?)? ?)?(?:(?P<h>#) ?h(?:rs?|ours?)? ?)?"
        r"(?:(?P<m>#) ?m(?:ins?|inutes?)? ?)?(?:(?P<s>#) ?s(?:ecs?|econds?)?)?",
    )
]
_LAST_SHORT_YEAR = 40  # It stands for 2040, and the next for 1941. A choice, not tuned
_LONGEST = 60  # characters in a date or a time. A choice, not tuned
_EPOCH = date(1970, 1, 1).toordinal()


class Moment(NamedTuple):
    """The time in one cell, in `seconds` since 1970, since midnight or since the start.

    A date has a reading for each of the ORDERS: the midnight that begins that day, or NaN where
    the order gives no date. Its `time_of_day` is kept apart, since one float cannot hold both to
    the nanosecond. The time 12:30 is hours and minutes in its first reading, and minutes and
    seconds in its last. All values are local times, which are not converted from their `zone`.
    """

    kind: str
    seconds: tuple[float, ...]
    zone: float | None = None  # seconds east of Greenwich
    time_of_day: float = 0.0


@lru_cache(maxsize=4096)
def read_moment(cell: str) -> Moment | None:
    """The date, time of day or duration in a cell, or None. "90 min" is a number with a unit."""
    if len(cell) > _LONGEST or not re.search("[0-9]", cell):
        return None
    text = " ".join(cell.lower().split()).strip("[]")
    for pattern in _DURATIONS:
        if found := pattern.fullmatch(text):
            counts = found.groupdict("0").items()
            length = sum(float(n.replace(",", ".")) * _SECONDS_IN[unit] for unit, n in counts)
            return Moment(DURATION, (-length if text.startswith("-p") else length,) * 3)
    text = _BASIC_TIME.sub(r" \1:\2:\3", _HOUR_ALONE.sub(":00", text))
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
    zone: float | None = _ZONES.get(zone_name)
    if zone_hours:
        zone = int(zone_hours) + int(f"{zone_hours[0]}0{zone_minutes}") / MINUTE
    if zone is not None:
        zone *= HOUR
    if rest:
        day = _date(rest)
        return day._replace(zone=zone, time_of_day=seconds) if day and hours <= 24 else None
    if _RANGE.fullmatch(time[0]) and seconds < -(zone or 0):
        return None  # 12:30-13:30 is a range, since it ends after it begins.
    kind = DURATION if seconds > DAY else CLOCK
    if third or half or zone is not None:
        return Moment(kind, (seconds,) * 3, zone)
    if part:  # 1:23.4 is a stopwatch's.
        return Moment(DURATION, (hours * MINUTE + float(f"{second}.{part}"),) * 3)
    return Moment(kind, (seconds, seconds, seconds / MINUTE))


@lru_cache(maxsize=4096)
def _date(text: str) -> Moment | None:
    """The date in a lowercase text that has no time of day, or None."""
    text = _FILLERS.sub(" ", text).strip(" ,")
    if found := _YEAR_FIRST.fullmatch(text):
        readings = [_midnight(*filter(None, found.groups()))] * 3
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
