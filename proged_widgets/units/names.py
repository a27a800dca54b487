"""What the name of a column says: where its unit stands, and what kind of quantity it holds."""

from __future__ import annotations

import re
from collections.abc import Collection

from proged_widgets.algebra.functions import RESERVED_NAMES
from proged_widgets.units.reading import is_unit, unit_of
from proged_widgets.units.unit import Unit
from proged_widgets.units.words import vocabulary

_LONGEST_NAME = 200  # characters. A choice, not tuned
_LONGEST_SYMBOL = 2  # letters, as in "Bz". A longer name is a word
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_BRACKETED = re.compile(r"(.*?\S)(\s*)(?:\((.+)\)|\[(.+)\])\s*")
_TWO_BRACKETS = re.compile(r"(.*[)\]][^()\[\]]*?)(\s*)(?:\(([^()]+)\)|\[([^\[\]]+)\])\s*")
_IN_THE_MIDDLE = re.compile(r"([^(\[]+?) [(\[]([^()\[\]]+)[)\]]([^(\[]+)")  # Time (s) Run #1
# A name in which a calculation follows the unit, as in "d (m) / t (s)" and "Mass (kg) per plot".
_ARITHMETIC = re.compile(r"\s[(\[][^()\[\]]+[)\]]\s*(?:[/*^×·²³]|per\b|squared)")
# What may stand before an argument in brackets: a function of formulas under any of its names,
# an inverse hyperbolic function, or one letter.
_FUNCTION = re.compile(
    rf"(?:{'|'.join(RESERVED_NAMES)}|a(?:rc?)?(?:sin|cos|tan)h|[a-z])\d*", re.IGNORECASE
)
_BARS_OF = re.compile(r"(?:[uσ]\(|(?i:.*(?:err|unc|dev)\w*) in )(\w+)\)?")  # u(s), or Error in s
_LOGARITHM = re.compile(r"(?:ln|lg|log\d*)(?![a-z])", re.IGNORECASE)
_REMARK = re.compile(
    r"\d{2,}|[02-9]|mean|avg|average|max|total|raw|calc\w*|obs\w*|meas\w*|pred\w*|fit\w*"
    r"|model|theor\w*",
    re.IGNORECASE,
)
# What may stand between a name and a unit without brackets, as patterns. The clearest come first.
_CLEAR_SEPARATORS = (" in ", " en ", ", ", ",")
_SEPARATORS = (*_CLEAR_SEPARATORS, " / ", "/", " ", "_", r"\.", "(?=°|%$)")
_UNMISTAKABLE = re.compile(r"[°%‰℃℉Ω]|µ\w|\w\w/|/c?m[23²³]|pp[mb]")  # Only a unit has these.
_COUNTED_PER = ("s", "kg", "m", "m^2", "m^3")  # as in "Price/kg", where the slash means "per"
_DIFFERENCE = re.compile(
    r"\b(?:[δ∆]|d t\b|dt\b|delta|t?diff(?:erences?)?\b|anomal|(?:rise|drop|change|increase)s?\b"
    r"|excess\b|warming\b)|differenz|änderung"
)


def stem_and_unit(name: str, columns: Collection[str] = ()) -> tuple[str, str]:
    """A column's name in two parts: "speed" and "m/s" for "speed (m/s)", "speed / m/s" or
    "speed in m/s". The second is "" if the name states no unit.

    The names of the other `columns` help to tell a unit from an argument or a remark, as in V(t).
    """
    if len(name) > _LONGEST_NAME or _LOGARITHM.match(name):
        return name, ""
    others = (re.split(r"\s*[(\[/]", one)[0] for one in columns if one != name)
    if (bars := _BARS_OF.fullmatch(name)) and bars[1] in others:
        return name, ""
    if _ARITHMETIC.search(name):
        return name, ""
    found = _bracketed(name)
    if found and not _is_divided_unit(found[1]):
        return _with_brackets(found, columns) or (name, "")
    if (inside := _IN_THE_MIDDLE.fullmatch(name)) and is_unit(inside[2]):
        return inside[1] + inside[3], inside[2]
    for separator in _SEPARATORS:
        for gap in re.finditer(separator, name):
            stem = name[: gap.start()]
            text = name[gap.end() :]
            if text not in columns and is_unit(text) and _is_its_unit(stem, gap[0], text, columns):
                return stem, text
    return name, ""


def _bracketed(name: str) -> re.Match[str] | None:
    """A name that ends in brackets: its head, the gap, and the text in round or square ones."""
    name = name.translate(_WIDE_BRACKETS)
    found = _TWO_BRACKETS.fullmatch(name)
    is_balanced = found and found[1].count("(") == found[1].count(")")
    return found if is_balanced else _BRACKETED.fullmatch(name)


def _is_divided_unit(head: str) -> bool:
    """Whether the text before a bracket ends in the start of a unit, as in "flux_mmol/(m²·s)"."""
    *start, last = re.split(r"[ _,]", head.removesuffix("/"))
    return head.endswith("/") and (is_unit(last) if start else is_unambiguous(last))


def _with_brackets(found: re.Match[str], columns: Collection[str]) -> tuple[str, str] | None:
    """The stem and the unit of a name that ends in brackets, or None if these hold no unit."""
    head, gap, round_text, square_text = found.groups()
    text = (round_text or square_text).strip()
    is_call = not gap and round_text and _FUNCTION.fullmatch(head)
    if is_call and (len(head) > 1 or head == "O" or text in ("t", "x", "n", *columns)):
        return None
    # Columns with the same head may differ by a label, as "T (in)" and "T (out)" do.
    kin = [one[3] or one[4] for one in map(_bracketed, columns) if one and one[1] == head]
    is_label = len(kin) > 1 and not all(map(is_unit, kin)) and not is_unambiguous(text)
    if is_label or _REMARK.fullmatch(text) or head.isdigit():  # "470 [nm]" is a condition
        return None
    before = stem_and_unit(head)  # A remark may follow the unit, as in "T, °C (probe 2)".
    return before if is_unit(before[1]) and not is_unit(text) else (head, text)


def _is_its_unit(stem: str, separator: str, text: str, columns: Collection[str]) -> bool:
    """Whether a unit at the end of a name, without brackets, is the unit of the column.

    That is so in "time_s", "U in V" and "theta/°", and not in "F_N", "Price/kg" or "km/h".
    """
    if not stem or _UNMISTAKABLE.search(stem):  # With two units, it is not clear which holds.
        return False
    if separator in _CLEAR_SEPARATORS:
        return True
    *start, last_word = re.split(r"[ _.]", stem)
    if last_word in ("per", "sq") or is_unambiguous(last_word) or text.startswith("per "):
        return False  # The unit begins earlier, as in "speed_km_h".
    if separator == " " and re.search(r"[ =][\d.,]+$", stem):
        return False  # It is the unit of a condition, as in "U at 20 mA".
    if stem == "1" or stem + text == "ms":
        return False  # The whole name is a unit, or a reciprocal such as 1/T.
    by_words, by_symbol = suggested_kinds(stem)
    kinds = {kind_of(one) for one in meanings_of(text) if one}
    if kinds & by_words or (kinds & by_symbol and is_unambiguous(text)):
        return True
    if "/" not in separator:
        return bool(_UNMISTAKABLE.search(text)) and (separator == " " or "/" not in text)
    if start and is_unit(last_word) and not kinds & suggested_kinds(last_word)[1]:
        return False  # In "Mean W/m2" the W is a unit, and in "Coil U/V" the U is a symbol.
    has_kin = sum(is_unit(one.partition("/")[2]) for one in columns) > 1  # t/s and x/m, but not P/T
    is_clear = len(separator + text) > 2 or has_kin or _UNMISTAKABLE.search(text)
    may_mean_per = len(stem) > _LONGEST_SYMBOL and kinds & {*map(kind_of, _COUNTED_PER)}
    return bool(kinds & by_symbol or (is_clear and not may_mean_per))


def meanings_of(word: str) -> list[str]:
    """The units that a word may mean in a table. The first is the usual one, or "" if none is."""
    return vocabulary()["ambiguous"].get(word, [word])


def is_unambiguous(text: str) -> bool:
    """Whether a text is a unit that can hardly be anything else, as "kg" is and "in" is not."""
    return len(text) > 1 and is_unit(text) and text not in vocabulary()["ambiguous"]


def kind_of(text: str) -> Unit:
    """What a unit measures. That is its dimension, but an angle differs from other pure numbers."""
    unit = unit_of(text) or Unit()
    return Unit.of([("rad", 1)]) if unit.in_words in ("degree", "radian") else unit.dimension


def suggested_kinds(stem: str) -> tuple[set[Unit], set[Unit]]:
    """The kinds of quantity that a name suggests by its words, and those by its symbol.

    "Air temperature" suggests a temperature by its words. "T_1" suggests a temperature or a time
    by its symbol.
    """
    words = _as_words(stem)
    is_symbol = len(re.split(r"[\W_\d]", stem)[0]) <= _LONGEST_SYMBOL
    symbol = stem.lstrip("Δ∆")[:1] if is_symbol else ""
    entries = vocabulary()["quantities"].items()
    return (
        {kind_of(unit) for unit, entry in entries if re.search(entry["words"], words)},
        {kind_of(unit) for unit, entry in entries if symbol and symbol in entry["symbols"]},
    )


def is_difference(name: str) -> bool:
    """Whether a name such as "ΔT" or "T_rise" says that its column holds differences.

    A difference of temperatures is converted without adding the zero of its scale.
    """
    return bool(_DIFFERENCE.search(_as_words(name)))


def _as_words(name: str) -> str:
    """A name in small letters, with spaces between its words: "air temp" for "AirTemp"."""
    return re.sub(r"[_.]|(?<=[a-z])(?=[A-Z\d])", " ", name).lower()
