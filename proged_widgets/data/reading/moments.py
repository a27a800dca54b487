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
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "est": -5, "edt": -4}
_ZONES |= {"cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_TIME = re.compile(
    r"(?:^|[ t_])(?P<first>\d{1,4}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d|60))?"
    r"(?:[.,](?P<part>\d+))?(?: ?(?P<half>[ap])\.?m\.?)?"
    rf"(?: ?(?P<zone>{'|'.join(_ZONES)}))?"
    r"(?: ?(?P<hours>[+-][01]\d):?(?P<minutes>[0-5]\d)?)?(?= |$)"
)
_FILLERS = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th)\b| de | at$"
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.年])(\d\d?)(?:\2|月)(\d\d?)日?|(\d{4})-(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAYS = re.compile(r"(-?\d{1,6}) days?,?(?: \+?(\d\d?):(\d\d):(\d\d(?:\.\d+)?))")
_PARTS = re.compile(
    "p?"
    + "".join(
        rf"(?:t?(\d{{1,9}}(?:\.\d+)?) ?(?:{unit}) ?)?"
        for unit in ("d|days?", "h|hrs?|hours?", "m|mins?|minutes?", "s|secs?|seconds?")
    )
)
_EPOCH = date(1970, 1, 1).toordinal()


class Moment(NamedTuple):
    """Seconds since 1970, midnight or the start, in each of the ORDERS: NaN where it is no date.

    `hint` is "short" for 12:30, which may be hours and minutes, as it is read here, or minutes and
    seconds.
    """

    kind: str
    seconds: tuple[float, ...]
    zone: float | None = None  # seconds east of Greenwich
    hint: str = ""


@lru_cache(maxsize=4096)
def read_moment(cell: str) -> Moment | None:
    """The date, time or duration in a cell, or None."""
    if len(cell) > 60 or not re.search("[0-9]", cell):
        return None
    text = " ".join(cell.lower().split()).strip("[]")
    if (length := _duration(text)) is not None:
        return Moment(DURATION, (length,) * 3)
    if not (time := _TIME.search(text)):
        return _date(text)
    if not (rest := f"{text[: time.start()]} {text[time.end() :]}".strip(" ,")):
        return _time_alone(time)
    if not (day := _date(rest)) or int(time["first"]) > 24:
        return None
    zone = _zone(time)
    seconds = _seconds(time) - (zone or 0)
    return day._replace(seconds=tuple(start + seconds for start in day.seconds), zone=zone)


def _duration(text: str) -> float | None:
    """The seconds in "2 days 01:30:00", "1h 30m" or "PT90M". "90 min" is a number with a unit."""
    found = _DAYS.fullmatch(text) or _PARTS.fullmatch(text)
    if not found or sum(map(bool, found.groups())) < 2 - text.startswith("pt"):
        return None
    parts = zip(found.groups("0"), (DAY, HOUR, MINUTE, 1), strict=True)
    return sum(float(count) * seconds for count, seconds in parts)


def _time_alone(time: re.Match[str]) -> Moment | None:
    """A time without a date. 1:23.4 is a stopwatch's, and 12:30-13:30 a range."""
    is_short = not time["third"] and not time["half"]
    if time["hours"] and is_short:
        return None
    if is_short and time["part"]:
        seconds = int(time["first"]) * MINUTE + float(f"{time['second']}.{time['part']}")
        return Moment(DURATION, (seconds,) * 3)
    return Moment(CLOCK, (_seconds(time),) * 3, hint="short" * is_short)


def _seconds(time: re.Match[str]) -> float:
    """The seconds since midnight."""
    hours = int(time["first"])
    minutes = int(time["second"])
    hours = hours % 12 + 12 * (time["half"] == "p") if time["half"] and hours <= 12 else hours
    part = float(f"0.{time['part'] or 0}") * (1 if time["third"] else MINUTE)
    return hours * HOUR + minutes * MINUTE + int(time["third"] or 0) + part


def _zone(time: re.Match[str]) -> float | None:
    if not time["hours"]:
        return _ZONES[time["zone"]] * HOUR if time["zone"] else None
    size = int(time["hours"][1:]) * HOUR + int(time["minutes"] or 0) * MINUTE
    return -size if time["hours"][0] == "-" else size


@lru_cache(maxsize=4096)
def _date(text: str) -> Moment | None:
    """A date without a time."""
    text = _FILLERS.sub(" ", text).strip(" ,")
    if found := _YEAR_FIRST.fullmatch(text):
        readings = [_midnight(found[1] or found[5], found[3] or found[6], found[4] or 1)] * 3
    elif found := re.fullmatch(r"(\d{4})[- ]?q([1-4])", text):
        readings = [_midnight(found[1], 3 * int(found[2]) - 2, 1)] * 3
    elif found := _YEAR_LAST.fullmatch(text):
        a, _, b, c = found.groups()
        readings = [_midnight(c, b, a), _midnight(c, a, b), _midnight(a, b, c)]
    else:
        readings = _with_month_name(text)
    return None if all(map(math.isnan, readings)) else Moment(DATE, tuple(readings))


def _with_month_name(text: str) -> list[float]:
    """The readings of "5 May 2024", "May 5, 2024", "05-May-24", "May 2024", "May-24"."""
    words = re.split(r"[-/., ]+", text)
    months = [_MONTH_OF[word] for word in words if word in _MONTH_OF]
    numbers = [word for word in words if re.fullmatch(r"\d\d?|\d{4}", word)]
    if len(months) != 1 or len(numbers) != len(words) - 1 or not 0 < len(numbers) <= 2:
        return []
    day, year = sorted(["1", *numbers][-2:], key=lambda number: len(number) == 4)
    has_year = len(numbers) == 2 or len(year) == 4 or text.endswith(f"-{year}")
    return [_midnight(year, months[0], day)] * 3 if has_year else []


def _midnight(year: str, month: str | int, day: str | int) -> float:
    """The seconds from 1970 to a date, NaN if there is none. Short years run from 1941 to 2040."""
    century = 0 if len(year) == 4 else 1900 if int(year) > 40 else 2000
    try:
        days = date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return math.nan
    return days * DAY if len(year) in (2, 4) else math.nan
