"""The unit of a column, as its name or a row of units states it.

A table's labels are checked more strictly than a unit that the user gives. "C" is a degree after
"Temperature" and a coulomb after "Charge". "mg L" probably lacks a slash, so it is not read as a
product. Where the writer's meaning is in doubt, the unit is unknown.
"""

from __future__ import annotations

import re
from fractions import Fraction
from typing import NamedTuple

from proged_widgets.errors import InputError
from proged_widgets.units.names import (
    is_unambiguous,
    kind_of,
    meanings_of,
    stem_and_unit,
    suggested_kinds,
)
from proged_widgets.units.reading import ARBITRARY, is_unit, respelled, unit_of
from proged_widgets.units.unit import Unit
from proged_widgets.units.words import look_up, meaning

# The only units that people write as words side by side, with no division and no star.
_PRODUCTS = (
    "N*m", "N*s", "J*s", "Pa*s", "Pa*m^0.5", "kg*m^2", "A*s", "A*m^2", "V*s", "V*A", "C*m",
    "T*m", "ohm*m", "ohm*m^2", "K*s", "K*m",
)  # fmt: skip
# Texts that can be read as a unit, but mostly mean something else.
_MISLEADING = re.compile(
    r"""
      ^(?!10\^|1[eE][-+]?\d|0\.0*1\b|10{3,}\b|1\ ?/\ ?\D|1$)\d  # a condition, as in Wind (10 m)
    | [^\W\d][01]$ | [^\W\d][5-9]\b   # a numbered symbol, such as I0 or V1
    | (?<![\d^.eE({/-])(?<!/\ )(?!10*\b|0\.0*1)(?:\d\d|(?<=\ )\d)  # a year, or another number
    | (?:lbs?/(?:in|ft)|kg/[cm]m(?=.))\^?2?$  # a mass that stands for its weight
    | \bA\^?[23]$                     # A for Å
    | ^t-\d$                          # an earlier time
    | (?:[lL]|gal|ft\^?3|rev)/m$      # m for minute
    """,
    re.VERBOSE,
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
    """The label of a unit that is read as it is written, whatever its column is called."""
    try:
        return Label(text, None if unit_of(text) is None else text)
    except InputError as refusal:
        return Label(text, None, str(refusal))


def as_meant(text: str, name: str) -> Label:
    """The label of a unit that a table states for the column of this name.

    `text` is "" if the table states none.
    """
    if not text:
        return Label(doubt=_doubt_about_ending(name))
    label = as_given(text)
    if (unit := label.unit) is None:
        return label
    spelled = respelled(text)
    meant = {word: _meant(word, name) for word, n in unit.powers if _needs_name(word, n, spelled)}
    if unclear := [word for word in meant if not meant[word]]:
        return Label(text, None, f"It is not clear what “{unclear[0]}” means here.")
    if _is_unlikely(unit, spelled) or text.strip("()[]").lower() == "none":
        return Label(text, None, f"It is not clear what “{text}” means here.")
    resolved = re.sub(r"[^\W\d]+", lambda word: meant.get(word[0], word[0]), spelled)
    return label if resolved == spelled else Label(text, resolved)


def _needs_name(word: str, exponent: Fraction, text: str) -> bool:
    """Whether only a column's name can say what this word of a unit's text means."""
    if word == text:
        is_short = word.isalpha() and (word.isupper() or not is_unambiguous(word))
        return is_short or meaning(word).name == "degree"
    # In a quotient, C and F are often degrees. In capitals, M/S may be meters per second.
    is_per_capital = word in ("S", "H") and exponent == -1
    is_in_capitals = word in ("M", "G", "T") and text.isupper()
    return word in ("C", "F") or is_per_capital or is_in_capitals


def _meant(word: str, name: str) -> str:
    """What an ambiguous word means in the column with this name, or "" if that is not clear."""
    usual, *others = meanings_of(word)
    stem = stem_and_unit(name)[0]
    by_words, by_symbol = suggested_kinds(stem)
    for one in filter(None, (usual, *others)):
        if kind_of(one) in by_words or (kind_of(one) in by_symbol and usual in ("", one)):
            return one
        if kind_of(one) in by_symbol and stem not in ("x", "y"):
            return ""  # A symbol alone does not overrule the usual meaning, as in "d (A)".
    is_contradicted = by_words and meaning(word).name
    is_temperature = meaning(word).name == "degree" and stem[:1] in ("t", "T") and by_symbol
    # A lone letter may be no unit at all, as in "Day(s)", "Pr(l)" and "Change in h".
    is_attached = len(word) == 1 and name.endswith((f"{stem}({word})", f" in {word}"))
    return "" if is_contradicted or is_temperature or is_attached else usual


def _is_unlikely(unit: Unit, text: str) -> bool:
    """Whether a unit, which was read from this text, is unlikely to be what was meant."""
    words = [word for word, _ in unit.powers]
    is_rare = any(meaning(word).name == word and not look_up(word) for word in words)
    if is_rare or _MISLEADING.search(text):
        return True
    side_by_side = re.findall(r"\b([^\W\d]+)[\d^]* +(?=\(?([^\W\d]+))", text)
    if any(not look_up(word) for pair in side_by_side for word in pair):
        return True
    is_product = len(words) > 1 and all(n > 0 for _, n in unit.powers)
    has_sign = "*" in text or "·" in text
    return is_product and not has_sign and unit.dimension not in map(kind_of, _PRODUCTS)


def _doubt_about_ending(name: str) -> str:
    """A sentence that warns if a name ends in a unit's symbol that was not read, as in "Price/kg".

    It is "" for any other ending, and for a whole word, as in "n_days".
    """
    *start, last = re.split(r"[ _./,]", name)
    found = look_up(last) if start and is_unambiguous(last) else None
    if found is None or found.name in last.lower():
        return ""
    return f"It is not clear whether “{last}” is its unit."


def is_cell_of_units(text: str) -> bool:
    """Whether a cell may stand in a row of units, even if we do not know its unit."""
    is_vague = re.fullmatch(r"[(\[].*[)\]]|.*units?|dB|mag|[$€£]|USD|EUR", text)
    return bool(is_vague or ARBITRARY.fullmatch(text)) or (text not in ("t", "y") and is_unit(text))
