"""One cell of a table: a number however it is spelled, a time, a blank, or text."""

import math
import re
import unicodedata
from datetime import timedelta
from numbers import Integral, Real
from typing import Any, NamedTuple

from proged_widgets.data.reading.moments import read_moment

UNCALCULATED = "#UNCALCULATED!"  # stands for a workbook's formula that has no stored value
_BLANKS = {"", "na", "n/a", "n.a.", "nan", "null", "none", "nd", "n.d.", "?", ".", "-", "--", "---"}
_BLANKS |= {"nat", "<na>"}
SPREADSHEET_ERROR = r"#(?:N/A|NV|DIV/0!|[A-Z]+[!?])"
_PLAIN = str.maketrans("−–—’", "---'", "\ufeff\u200b\u200e\u200f\x1a\0")
_CURRENCY = "[$€£¥₹]"
_CELL = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<prefix>{_CURRENCY}?) ?(?P<late_sign>-?)"
    r"(?P<digits>[0-9][0-9.,' ]*(?<=[0-9.])|[.,][0-9]+)"
    r"(?:(?:[eEdD]| ?[x×*·] ?10(?:\^|\*\*))(?P<power>[+-]?[0-9]+))?"
    rf" ?(?P<suffix>{_CURRENCY}|[%‰]|°?[^\W\d_]{{1,5}}(?:/[^\W\d_]{{1,4}})?[23]?|°|)"
)
_PLUS_MINUS = re.compile(
    r"(?P<open>\()?(?P<value>[^()±]+?) ?(?:±|\+/?-) ?"
    r"(?P<bar>[0-9.,]+(?:(?<=[1-9])[eE][+-]?[0-9]+|(?<=[1-9]\.[0-9])[0-9]*[eE][+-]?[0-9]+)?)"
    r"(?(open)\)|(?![0-9.,]))(?P<tail>.*)"
)
_CONCISE = re.compile(
    r"(?P<value>[^()]*?(?:(?P<mark>[.,])(?P<part>[0-9]+))?)\((?P<bar>[0-9]{1,3})\)"
)
_POWER = re.compile(r"[eE][+-]?[0-9]| ?[x×*·] ?10")
_DATE_WORDS = re.compile(
    r"(?i:jan|feb|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug|sept?|oct|nov|dec)|st|nd|rd|th|[AP]M|Q[23]"
)
_RAISED = re.compile(r"(?<=\d)(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])")
_SPELLINGS = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<gap>[{other}' ])(?:\d{{2,3}}(?P=gap))*\d{{3}})"
        rf"(?:[{mark}](?P<part>\d*))?"
    )
    for mark, other in (".,", ",.")
}
TWO_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Number(NamedTuple):
    """A cell's value, and what its spelling shows.

    `decimal` is the decimal mark that the spelling proves. "1,234" proves none: its value is
    1.234, and `doubt` holds the mark that may instead separate thousands. `remark` says how a
    spelling with another possible meaning was read.
    """

    value: float
    decimal: str = ""
    doubt: str = ""
    unit: str = ""
    remark: str = ""


def read_number(cell: str) -> Number | None:
    """The number in a cell, or None."""
    text = _plain(split_bar(cell)[0]).removeprefix("'")
    if text.lower().lstrip("+-") in ("inf", "infinity", "∞"):
        return Number(math.inf)
    text, remark = _usual_spelling(text)
    match = _CELL.fullmatch(text) if len(text) < 400 else None
    if not match or (match["sign"] and match["late_sign"]):
        return None
    if _DATE_WORDS.fullmatch(match["suffix"]):
        return None
    number = _number(match)
    return number._replace(remark=remark) if number and remark else number


def split_bar(cell: str) -> tuple[str, str]:
    """The value and the error bar of "1.23 ± 0.04" or "1.23(4)"; otherwise the cell and ""."""
    if len(cell) > 100 or not ("±" in cell or "(" in cell or "+/-" in cell or "+-" in cell):
        return cell, ""
    text = _plain(cell)
    if (found := _CONCISE.match(text)) and found["value"][-1:].isdigit():
        places = len(found["part"] or "")
        tail = text[found.end() :]
        digits = found["bar"].zfill(places + 1)
        bar = f"{digits[:-places]}{found['mark']}{digits[-places:]}0" if places else digits
        return found["value"] + tail, bar + tail
    if not (found := _PLUS_MINUS.fullmatch(text)):
        return cell, ""
    value, bar, tail = found.group("value", "bar", "tail")
    if not found["open"] and _POWER.match(tail):  # It may scale both numbers, or the bar alone.
        return cell, ""
    if tail.strip() == "%" and (number := read_number(value)) and (share := read_number(bar)):
        return (value, bar) if number.unit == "%" else (value, _share(number, share))
    return value + tail * (value[-1].isdigit() or value[-1] == "."), bar + tail


def _share(number: Number, percent: Number) -> str:
    """A bar that is given as a percentage, unless the number is in doubt."""
    return "" if number.doubt == "," else f"{abs(number.value) * percent.value / 100:.6e}"


def _usual_spelling(text: str) -> tuple[str, str]:
    """A number's text in the spelling that _CELL reads, and a remark if that is an assumption."""
    if text.startswith("(") and text.endswith(")"):  # An accountant's negative.
        return "-" + text[1:-1], "as a negative number"
    if text.endswith("-"):  # And a bookkeeping program's.
        return "-" + text[:-1], "as a negative number"
    if text.endswith(("*", "#")):  # Weather services mark estimates so.
        return text[:-1], "without its flag"
    if text.startswith('="') and text.endswith('"'):  # How programs keep Excel from reformatting.
        return text[2:-1], ""
    return "1×" + text if text.startswith("10^") else text, ""


def _number(match: re.Match[str]) -> Number | None:
    """The number in a cell that _CELL matches, if its digits are grouped in some known way."""
    sign = match["sign"] + match["late_sign"]
    unit = match["prefix"] + match["suffix"]
    readings = {
        mark: float(f"{sign}{re.sub('[^0-9]', '', found['whole'])}.{found['part'] or 0}e{power}")
        for power in [match["power"] or 0]
        for mark, spelling in _SPELLINGS.items()
        if (found := spelling.fullmatch(match["digits"]))
    }
    if len(set(readings.values())) == 2:
        mark = "," if "," in match["digits"] else "."
        proven, doubt = (mark, "") if match["power"] else ("", mark)
        return Number(readings[mark], proven, doubt, unit)
    for mark, value in readings.items():
        return Number(value, mark if len(readings) == 1 else "", "", unit)
    return None


def _plain(cell: str) -> str:
    """The cell with ordinary digits, spaces and signs in place of typographic ones."""
    if not cell.isascii():  # The caret keeps 10³ from becoming 103.
        cell = unicodedata.normalize("NFKC", _RAISED.sub("^", cell))
    return cell.translate(_PLAIN).strip()


def is_blank(cell: str) -> bool:
    """Whether the cell is empty, or one of the usual ways to say that a value is missing."""
    text = _plain(cell)
    return text.lower() in _BLANKS or bool(re.fullmatch(SPREADSHEET_ERROR, text))


def is_value(cell: str) -> bool:
    """Whether the cell holds a number or a time, or would once its formula is calculated."""
    return cell == UNCALCULATED or bool(read_number(cell) or read_moment(cell))


def is_text(cell: str) -> bool:
    """Whether the cell holds something other than a value or a blank."""
    return not is_blank(cell) and not is_value(cell)


def count_values(cells: list[str]) -> int:
    """How many of the cells are numbers or times."""
    return sum(map(is_value, cells))


def cell_text(value: Any) -> str:
    """A Python value as a cell. A number is spelled so that it can be read in only one way."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, timedelta):  # With its days, it cannot be taken for a time of day.
        return f"{value.days} days {timedelta(0, value.seconds, value.microseconds)}"
    if isinstance(value, Integral):
        return str(int(value)) if abs(int(value)) < 10**309 else "inf"
    text = repr(float(value)) if isinstance(value, Real) else str(value)
    return text + "0" if TWO_WAY.fullmatch(text) else text
