"""The unit of a column, as its name or a row of units states it.

A table's labels are read with more care than a unit that the user gives. "C" is a degree after
"Temperature" and a coulomb after "Charge", and "mg L" is no product but a missing slash. Where the
writer's meaning is in doubt, the unit is unknown.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from proged_widgets.algebra.functions import RESERVED_NAMES
from proged_widgets.errors import InputError
from proged_widgets.units.reading import ARBITRARY, product_of, respelled, unit_of
from proged_widgets.units.unit import Unit
from proged_widgets.units.words import look_up, meaning, vocabulary

_LONGEST_NAME = 200  # characters. A choice, not tuned
_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_BRACKETED = re.compile(r"(.*?\S)(\s*)(?:\((.+)\)|\[(.+)\])\s*")
_TWO_BRACKETS = re.compile(r"(.*[)\]][^()\[\]]*?)(\s*)(?:\(([^()]+)\)|\[([^\[\]]+)\])\s*")
# What may stand before an argument in brackets: a function of formulas under any of its names,
# an inverse hyperbolic function, or one letter.
_FUNCTION = re.compile(
    rf"(?:{'|'.join(RESERVED_NAMES)}|a(?:rc?)?(?:sin|cos|tan)h|[a-z])\d*", re.IGNORECASE
)
_BARS_OF = re.compile(r"(?:[uσ]\(|\w{5,} in )(\w+)\)?")  # "u(s)" or "Error in s", of a column s
_LOGARITHM = re.compile(r"(?:ln|lg|log\d*)(?![a-z])", re.IGNORECASE)
_REMARK = re.compile(
    r"\d{2,}|[0-9]|mean|avg|average|min|max|total|raw|calc\w*|obs\w*|meas\w*|pred\w*|fit\w*"
    r"|model|theor\w*",
    re.I,
)
# What may stand between a name and a unit without brackets. The clearest comes first.
_CLEAR_SEPARATORS = (" / ", " in ", " en ", ", ")
_SEPARATORS = (*_CLEAR_SEPARATORS, "/", " ", "_", ".", "(?=°|%)")
_UNMISTAKABLE = re.compile(r"[°%‰℃℉Ω]|µ\w|\w\w/|/c?m[23²³]|pp[mb]")  # Only a unit has these.
_COUNTED_PER = ("s", "kg", "m", "m^2", "m^3")  # as in "Price/kg", where the slash means "per"
# The only units that people write as words side by side, with no division and no star.
_PRODUCTS = (
    "N*m", "N*s", "J*s", "Pa*s", "Pa*m^0.5", "kg*m^2", "A*s", "A*m^2", "V*s", "V*A", "C*m",
    "T*m", "ohm*m", "ohm*m^2", "K*s", "K*m",
)  # fmt: skip
# A number before a unit, as in "Wind (10 m)", unless it is written as a power of ten.
_CONDITION = re.compile(r"(?!10\^|1[eE]-?\+?\d|0\.0*1\b|10{3,}\b|1 ?/)\d")
_DIFFERENCE = re.compile(
    r"\b(?:[δ∆]|d t\b|dt\b|delta|t?diff(?:erences?)?\b|anomal|(?:rise|drop|change|increase)s?\b"
    r"|excess\b|warming\b)|differenz|änderung"
)


class Label(NamedTuple):
    """A column's unit as it is `written`, and the `text` that it is read as.

    `text` is None if the unit is unknown, and `doubt` may then say why.
    """

    written: str = ""
    text: str | None = None
    doubt: str = ""

    @property
    def unit(self) -> Unit | None:
        """The unit, or None if it is unknown."""
        return unit_of(self.text)

    @property
    def in_words(self) -> str:
        """How the unit was understood, such as "degree Celsius". It is "" if none is written."""
        if self.unit is None:
            return "unknown unit" if self.written.strip("?") else ""
        return self.unit.in_words


def as_given(text: str) -> Label:
    """The label of a unit that is taken as it stands, whatever its column is called."""
    try:
        return Label(text, None if unit_of(text) is None else text)
    except InputError as refusal:
        return Label(text, None, str(refusal))


def as_meant(text: str, name: str) -> Label:
    """The label of a unit that a table states for the column of this name. The `text` is
    "" if it states none.
    """
    ending = re.split(r"[ _./,]", name)[1:][-1:]
    if not text and ending and _is_symbol(ending[0]):
        return Label(doubt=f"It is not clear whether “{ending[0]}” is its unit.")
    label = as_given(text)
    if not (unit := label.unit):
        return label
    spelled = respelled(text)
    stem = stem_and_unit(name)[0]
    meanings = {}
    for word, n in unit.powers:
        if _is_ambiguous(word, n, spelled) and (meant := _meant(word, stem)) != word:
            meanings[word] = meant
            if not meant:
                return Label(text, None, f"It is not clear what “{word}” means here.")
    if doubt := _doubt(unit, spelled):
        return Label(text, None, doubt)
    if not meanings:
        return label
    return Label(text, re.sub(r"[^\W\d]+", lambda word: meanings.get(word[0], word[0]), spelled))


def _is_ambiguous(word: str, exponent: object, text: str) -> bool:
    """Whether only a column's name can say what this word of a unit's text means."""
    if word == text:
        is_degree = meaning(word).name == "degree"
        is_letter = len(word) == 1 and word.isalpha()
        return is_degree or is_letter or word in vocabulary()["ambiguous"]
    if text == "t-1":  # the value at the time before
        return True
    # In a quotient, C and F are often degrees. In capitals, M/S may be meters per second.
    is_per_capital = word in ("S", "H") and exponent == -1
    return word in ("C", "F") or is_per_capital or (word in ("M", "G", "T") and text.isupper())


def _meant(word: str, stem: str) -> str:
    """What an ambiguous word means in the column with this name, or "" if that is not clear."""
    usual, *others = vocabulary()["ambiguous"].get(word, [word])
    by_words, by_symbol = _quantities(stem)
    for one in filter(None, (usual, *others)):
        if _dimension(one) in by_words | by_symbol:
            return one
    return "" if by_words and meaning(word).name else usual


def _doubt(unit: Unit, text: str) -> str:
    """Why a unit, which was read from this text, is unlikely to be what was meant; or ""."""
    words = [word for word, _ in unit.powers]
    if rare := [word for word in words if meaning(word).name == word and not look_up(word)]:
        return f"“{rare[0]}” is seldom used as a unit."
    if _CONDITION.match(text):
        return f"“{text}” looks like a condition of the measurement."
    side_by_side = re.findall(r"\b([^\W\d]+)[\d^]* +(?=\(?([^\W\d]+))", text)
    is_odd = any(not look_up(word) for pair in side_by_side for word in pair)
    if len(words) > 1 and all(n > 0 for _, n in unit.powers) and not re.search("[*·]", text):
        is_odd = is_odd or unit.dimension not in map(_dimension, _PRODUCTS)
    return f"“{text}” is no usual product of units." if is_odd else ""


def _dimension(text: str) -> Unit:
    """The dimension of a unit. An angle gets a dimension of its own, unlike other pure numbers."""
    unit = unit_of(text) or Unit()
    return Unit.of([("rad", 1)]) if unit.in_words in ("degree", "radian") else unit.dimension


def _quantities(stem: str) -> tuple[set[Unit], set[Unit]]:
    """The dimensions that the words of a name suggest, and those that its symbol suggests."""
    words = _in_words(stem)
    is_symbol = len(re.split(r"[\W_\d]", stem)[0]) < 3
    symbol = stem.lstrip("Δ∆")[:1] if is_symbol else ""
    entries = vocabulary()["quantities"].items()
    return (
        {_dimension(unit) for unit, entry in entries if re.search(entry["words"], words)},
        {_dimension(unit) for unit, entry in entries if symbol and symbol in entry["symbols"]},
    )


def _in_words(name: str) -> str:
    """A name in small letters, with spaces between its words: "air temp" for "AirTemp"."""
    return re.sub(r"[_.]|(?<=[a-z])(?=[A-Z\d])", " ", name).lower()


def is_difference(name: str) -> bool:
    """Whether a name such as "ΔT" or "T_rise" says that its column holds differences.

    A difference of temperatures is converted without adding the zero of its scale.
    """
    return bool(_DIFFERENCE.search(_in_words(name)))


def stem_and_unit(name: str, columns: Collection[str] = ()) -> tuple[str, str]:
    """A column's name in two parts: "speed" and "m/s" for "speed (m/s)", "speed / m/s" or
    "speed in m/s". The second is "" if the name states no unit.

    The names of the other `columns` help to tell a unit from an argument or a remark, as in V(t).
    """
    if len(name) > _LONGEST_NAME:
        return name, ""
    plain = name.translate(_BRACKETS)
    others = {re.split(r"\s*[(\[/]", one)[0] for one in columns if one != name}
    if (bars := _BARS_OF.fullmatch(plain)) and bars[1] in others:
        return name, ""
    if _LOGARITHM.match(plain):
        return name, ""
    if found := _bracketed(plain):
        head, gap, round_text, square_text = found.groups()
        text = (round_text or square_text).strip()
        is_call = not gap and round_text and _FUNCTION.fullmatch(head)
        is_call = is_call and (len(head) > 1 or text in ("t", "x", "n", *columns))
        is_remark = _REMARK.fullmatch(text) and text not in ("1", "min")
        kin = filter(None, map(_bracketed, columns))
        labels = [one[3] or one[4] for one in kin if one[1] == head]  # x (left), x (right)
        if len(labels) > 1 and not all(map(is_unit, labels)):
            is_remark = is_remark or not _is_plain_unit(text)
        if is_call or is_remark:
            return name, ""
        before = stem_and_unit(head)  # A remark may follow the unit, as in "T, °C (probe 2)".
        return before if before[1] and not is_unit(text) else (head, text)
    for separator in _SEPARATORS:
        for gap in re.finditer(separator.replace(".", r"\."), name):
            stem = name[: gap.start()]
            text = name[gap.end() :]
            if text not in columns and is_unit(text) and _is_its_unit(stem, gap[0], text, columns):
                return stem, text
    return name, ""


def _bracketed(name: str) -> re.Match[str] | None:
    """A name that ends in brackets: its head, the gap, and the text in round or square ones."""
    found = _TWO_BRACKETS.fullmatch(name)
    is_balanced = found and found[1].count("(") == found[1].count(")")
    return found if is_balanced else _BRACKETED.fullmatch(name)


def _is_its_unit(stem: str, separator: str, text: str, columns: Collection[str]) -> bool:
    """Whether a unit at the end of a name, without brackets, is the unit of the column.

    That is so in "time_s", "U in V" and "theta/°", and not in "F_N", "Price/kg" or "km/h".
    """
    last_word = re.split(r"[ _.]", stem)[-1]
    is_cut = last_word in ("per", "sq", "1") or (len(last_word) > 1 and is_unit(last_word))
    if not stem or (is_cut and separator in ("/", " ", "_", ".", "")) or stem + text == "ms":
        return False  # The unit begins earlier, as in "speed_km_h".
    by_words, by_symbol = _quantities(stem)
    meanings = filter(None, vocabulary()["ambiguous"].get(text, [text]))
    dimensions = {*map(_dimension, meanings)}
    if dimensions & by_words or (dimensions & by_symbol and _is_plain_unit(text)):
        return True
    if separator in _CLEAR_SEPARATORS:
        return True
    if separator != "/":
        return bool(_UNMISTAKABLE.search(text))
    has_kin = sum(is_unit(one.partition("/")[2]) for one in columns) > 1  # t/s and x/m, but not P/T
    may_mean_per = len(stem) > 2 and dimensions & {*map(_dimension, _COUNTED_PER)}
    is_clear = len(text) > 1 or has_kin or _UNMISTAKABLE.search(text)
    return bool(dimensions & by_symbol or (is_clear and not may_mean_per))


def is_unit(text: str) -> bool:
    """Whether a text is a unit, all of whose words are in the vocabulary. pint is not loaded."""
    with suppress(ValueError, IndexError, ArithmeticError):
        words = [word for word, _ in product_of(respelled(text)).powers if not word[0].isdigit()]
        return bool(words) and all(map(look_up, words))
    return False


def _is_plain_unit(text: str) -> bool:
    """Whether a text is a unit, and is unlikely to be a label as "in" or "A" may be."""
    return len(text) > 1 and is_unit(text) and text not in vocabulary()["ambiguous"]


def _is_symbol(word: str) -> bool:
    """Whether a word is clearly the symbol of a unit, as "kg" is, and "days" and "N" are not."""
    found = look_up(word) if _is_plain_unit(word) else None
    return found is not None and found.name not in word.lower()


def is_cell_of_units(text: str) -> bool:
    """Whether a cell may stand in a row of units, even if we do not know its unit."""
    is_vague = re.fullmatch(r"[(\[].*[)\]]|.*units?|dB|mag|[$€£]|USD|EUR", text)
    return bool(is_vague or ARBITRARY.fullmatch(text)) or (text not in ("t", "y") and is_unit(text))
