"""One cell of a table: a number however it is spelled, a time, a blank, or text."""

import math
import re
import unicodedata
from datetime import timedelta
from numbers import Integral, Real
from typing import NamedTuple

from proged_widgets.data.reading.moments import read_moment

UNCALCULATED = "#UNCALCULATED!"  # stands for a workbook's formula that has no stored value
_BLANKS = {
    "", "na", "n/a", "n.a.", "nan", "null", "none", "nd", "n.d.", "?", ".", "-", "--", "---",
    "nat", "<na>",
}  # fmt: skip
SPREADSHEET_ERROR = r"#(?:N/A|NV|DIV/0!|[A-Z]+[!?])"
_LONGEST_NUMBER = 400  # characters, which is enough to write out any float
_LONGEST_WITH_BAR = 100  # characters in a number with its error bar. A choice, not tuned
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
    """The number in a cell, or None if it has none, or its digits are grouped in no known way."""
    text = _plain(split_bar(cell)[0]).removeprefix("'")
    if text.lower().lstrip("+-") in ("inf", "infinity", "∞"):
        return Number(math.inf)
    text, remark = _usual_spelling(text)
    if len(text) >= _LONGEST_NUMBER or not (match := _CELL.fullmatch(text)):
        return None
    sign, prefix, late_sign, digits, power, suffix = match.groups("")
    if (sign and late_sign) or _DATE_WORDS.fullmatch(suffix):
        return None
    readings = {}  # by the sign that is taken as the decimal mark
    for mark, spelling in _SPELLINGS.items():
        if found := spelling.fullmatch(digits):
            whole = re.sub("[^0-9]", "", found["whole"])
            readings[mark] = float(f"{sign}{late_sign}{whole}.{found['part'] or 0}e{power or 0}")
    if not readings:
        return None
    mark = next(iter(readings))
    proven = mark if len(readings) == 1 else ""
    doubt = ""
    if len(set(readings.values())) == 2:
        mark = "," if "," in digits else "."
        proven, doubt = (mark, "") if power else ("", mark)
    return Number(readings[mark], proven, doubt, prefix + suffix, remark)


def split_bar(cell: str) -> tuple[str, str]:
    """The value and the error bar of "1.23 ± 0.04" or "1.23(4)"; otherwise the cell and ""."""
    if len(cell) > _LONGEST_WITH_BAR or not (
        "±" in cell or "(" in cell or "+/-" in cell or "+-" in cell
    ):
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
        if number.unit != "%":  # The bar is a share of the number, unless that is in doubt.
            bar = "" if number.doubt == "," else f"{abs(number.value) * share.value / 100:.6e}"
        return value, bar
    if value[-1].isdigit() or value[-1] == ".":
        value += tail
    return value, bar + tail


def _usual_spelling(text: str) -> tuple[str, str]:
    """Respell a number such as "(2.5)" or "4.2*" in the usual way.

    The second text says how it was read, if that is an assumption, and is otherwise "".
    """
    if text.startswith("(") and text.endswith(")"):  # An accountant's negative.
        return "-" + text[1:-1], "as a negative number"
    if text.endswith("-"):  # And a bookkeeping program's.
        return "-" + text[:-1], "as a negative number"
    if text.endswith(("*", "#")):  # Weather services mark estimates so.
        return text[:-1], "without its flag"
    if text.startswith('="') and text.endswith('"'):  # How programs keep Excel from reformatting.
        return text[2:-1], ""
    return "1×" + text if text.startswith("10^") else text, ""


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


def cell_text(value: object) -> str:
    """A Python value as the text of a cell. A number is spelled so that it has only one reading."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, timedelta):  # With its days, it cannot be taken for a time of day.
        return f"{value.days} days {timedelta(0, value.seconds, value.microseconds)}"
    if isinstance(value, Integral):
        return str(int(value)) if abs(int(value)) < 10**309 else "inf"
    text = repr(float(value)) if isinstance(value, Real) else str(value)
    return text + "0" if TWO_WAY.fullmatch(text) else text
