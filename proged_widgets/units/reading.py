"""The unit that a text stands for, as papers and instruments write it.

Every unit's text is read here. `names.py` finds that text in a column's name, and `labels.py` uses
the name to decide what an ambiguous text means.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from unicodedata import normalize

from proged_widgets.errors import InputError
from proged_widgets.units.unit import Unit
from proged_widgets.units.words import look_up, meaning

# A unit has at most so many characters, and no larger exponent. Both are choices, not tuned.
_LONGEST, _LARGEST = 100, 12
_LARGEST_LOG_SCALE = 300  # so that the ratio of two units is still a float
_PURE = re.compile(r"[-–—1]|dimensionless|unitless|none|ratio|fraction", re.IGNORECASE)
ARBITRARY = re.compile(r"|\?|a\. ?u\.?|arb\b.*|arbitrary.*|n/a|(?-i:NA|na)|unknown", re.IGNORECASE)
# Unicode has two characters for each of micro, omega and Å. One of each is replaced by the other.
SIGNS = str.maketrans("−–⋅·∙×\u03bc\u2126\u212bº˚∆", "--····\u00b5\u03a9\u00c5°°Δ")
_LOWERED = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_DEGREE = r"(?:°|(?i:\b(?:deg(?:r[eé]e?s?)?|gra[du](?:os?|i|en|er|s)?|град))\.?|\bo(?=[CF]))[ _]?"
_FORMULA = r"(?:[A-Z][A-Za-z]*\d[A-Za-z\d]*|[NSP])"  # of a substance, such as CO2 or N


def with_plain_exponent(raised: re.Match[str]) -> str:
    """The text "^-2" for the raised digits "⁻²"."""
    return "^" + raised[0].translate(_LOWERED)


def _taken_apart(found: re.Match[str]) -> str:
    """Split an unknown word into two known ones if possible: "kgm" becomes "kg m"."""
    word = found[0]
    halves = ((word[:at].rstrip("_"), word[at:]) for at in range(len(word) - 1, 0, -1))
    known = (" ".join(pair) for pair in halves if all(map(look_up, pair)))
    return word if look_up(word) else next(known, word)


# These are applied in their order. Together they give the notation that `product_of` reads.
_RESPELLINGS = [
    (r"Â(?=[°µ²³])", ""),  # left by a program that took UTF-8 for another encoding
    ("[\u3300-\u33ff\uff00-\uffef]", lambda wide: normalize("NFKC", wide[0])),  # such as ㎡
    (r"^(?:in (?!Hg|H2O|lb|oz)|decimal )(?=[^\W\d]|[°%])(?!.*-\d)", ""),
    # Temperatures and angles
    (
        rf"℃|{_DEGREE}(?:[CcС]\b|(?i:cel[sc]ius|cent[ií]grad\w*))|(?i:\bcel[sc]ius|\bcentigrade)",
        "°C",
    ),
    (rf"℉|{_DEGREE}(?:[Ff]\b|(?i:fahrenheit))|(?i:\bfahrenheit)", "°F"),
    (r"\bdeg ?R\b", "°R"),
    (rf"{_DEGREE}(?:K\b|(?i:kelvin))", "K"),
    (rf"^{_DEGREE}(?:[NSEWT]|(?i:north|east|true))$|°(?![^\W\d])", "deg"),
    # Powers and quotients
    (r"[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", with_plain_exponent),
    (r"\^?½", "^0.5"),
    (r"\*\*", "^"),
    (r"(?i)\b(?:per|pro|par|por)\b", "/"),
    (r"(?i)\bsquared\b", "^2"),
    (r"(?i)\bcubed\b", "^3"),
    (r"(?i)\b(?:square |sq\.? ?)(\w+)", r"\1^2"),
    (r"(?i)\b(?:cubic|cu\.?) (\w+)", r"\1^3"),
    (r"^(?:[Uur]|tr|obr|ot|giri|об)\.?/(?:min|мин)\.?$", "rpm"),
    (r"\b(mm|cm|m|in)\.? (Hg|H2O)\b", r"\1\2"),
    (r"US\$", "USD"),
    # The name of the measured substance is dropped: %RH, mol%, mg N/L, mg/L O2.
    (r"^(?:[^\W\d][\w.]+[ -]?)?%(?: ?[^\W\d][\w. ]+| ?([mvw])/\1)?$", "%"),
    (rf"^(\w*(?:g|mol|ppm|ppb|%)|t)[ -]?(?:{_FORMULA}|[CFK])(?=$|[ /])", r"\1"),
    (rf"(?<=/[Llg])(?: as)? {_FORMULA}$", ""),
    # Two words are written as one only in a few products, or before a negative exponent.
    (r"\b([kMmµ]?(?:N|Ω|[Oo]hm))([cm]?m)\b(?!\^?3)", r"\1 \2"),
    (r"\b([kmµ]?(?:N|Pa|J|V))(s)\b", r"\1 \2"),
    (r"\b(kg|g)(c?m)(?=\^?2)", r"\1 \2"),
    (r"(?<=[/(])(k?g|k?mol|Pa)([Ksh])\b", r"\1 \2"),
    (r"(?:(?<=W/)|(?<=W/\())mK\b", "m K"),
    (r"(?<=kg/)ms\b|\bms(?=\^?-[12]\b)", "m s"),  # far more often than a rate per millisecond
    (r"\bgm(?=\^?-[23])", "g m"),
    (r"[^\W\d_][^\W\d]+(?=\^?-\d)", _taken_apart),
    # Numbers, and the dots and hyphens between words
    (r"^[x·*] ?(?=10)", ""),
    (r"(?<=\d),(?=\d{3}\b)", ""),
    (r"(?<=[^\W\d])\.(?!\d)|(?<=\d)\.(?=[^\W\d])|(?<=[^\W\d])-(?=[^\W\d])", " "),
]
_WORD = r"[^\W\d]+H2O|Δ?°?[^\W\d]+|[%‰$€£¥]"
_EXPONENT = (
    r"\s*\^\s*(?:[({]\s*([-+]?[\d.]+(?:\s*/\s*\d+)?)\s*[)}]|([-+]?\d*\.?\d+))|([-+]?\d)(?![\d.])"
)
_PIECE = re.compile(rf"\s*(?:([*/·(])|(\)|{_WORD}|\d+\.?\d*(?:[eE][-+]?\d+)?)(?:{_EXPONENT})?)")
_PREFIXES = {"1e-12": "p", "1e-09": "n", "1e-06": "µ", "0.001": "m", "0.01": "c", "1000": "k"}


class FromPint(str):
    """The text of a unit that pint gave. No column's name changes what it means."""


def unit_of(given: object) -> Unit | None:
    """The Unit of a text or of a pint unit. None, "?" and "a.u." give None, for unknown.

    Text that is no unit is refused.
    """
    return None if given is None else _read(as_text(given))


def dimensions_of(units: Mapping[str, object]) -> dict[str, Unit]:
    """The dimension of each column whose unit is known."""
    return {n: unit.dimension for n in units if (unit := unit_of(units[n])) is not None}


def is_quantity(given: object) -> bool:
    """Whether something is a quantity or a unit of pint's. This does not load pint."""
    return hasattr(given, "dimensionality")


def is_unit(text: str) -> bool:
    """Whether a text is a unit, all of whose words are in the vocabulary. pint is not loaded."""
    with suppress(ValueError, IndexError, ArithmeticError):
        words = [word for word, _ in product_of(respelled(text)).powers if not word[0].isdigit()]
        return bool(words) and all(map(look_up, words))
    return False


def as_text(given: object) -> str:
    """The text of a unit, which is given as text or as a unit or quantity of pint's.

    pint's units get their symbols if we read those as pint does, and else their full names.
    """
    if not is_quantity(given):
        return str(given).strip()
    size = getattr(given, "magnitude", 1)
    units = getattr(given, "units", given)
    text = f"{units:C}"
    with suppress(InputError):
        symbols = f"{units:~C}" or "1"
        if len({(one or Unit()).in_words for one in map(_read, (symbols, text))}) == 1:
            text = symbols
    return FromPint(text if size == 1 else f"{size:g} {text}")


def respelled(written: str) -> str:
    """The text of a unit in the notation that `product_of` reads: "°C" for "[Deg C]"."""
    text = written[1:-1].strip() if re.fullmatch(r"\([^()]*\)|\[.*\]", written) else written
    if ARBITRARY.fullmatch(text):
        return ""
    text = "1" if _PURE.fullmatch(text) else text[: _LONGEST + 1].translate(SIGNS)
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    return text.strip()


@lru_cache(maxsize=1024)
def _read(written: str) -> Unit | None:
    """The Unit that a text stands for, or None if it says that the unit is unknown."""
    if not (text := respelled(written)):
        return None
    with suppress(ValueError, IndexError, ArithmeticError):
        unit = with_multiples(product_of(text))
        is_modest = (
            all(abs(n) <= _LARGEST for _, n in unit.powers)
            and abs(unit.log_scale) < _LARGEST_LOG_SCALE
        )
        if is_modest and len(written) <= _LONGEST:
            return unit
    raise InputError(f"“{written:.40}” cannot be read as a unit. Write one like kg*m/s^2.")


def product_of(text: str) -> Unit:
    """The words and numbers of a product, with their exponents. Other text raises a ValueError.

    After a slash, a word that follows a space or a raised dot is in the denominator too, as K is
    in J/kg K. A word that follows a star is not.
    """
    unit = Unit()
    direction = 1  # or -1, while words divide
    outside = []  # the unit and the direction before each bracket that is open
    at = 0
    needs_word = False
    while at < len(text):
        if not (piece := _PIECE.match(text, at)):
            raise ValueError(text)
        at = piece.end()
        sign, word, *exponents = piece.groups("")
        if sign == "(":
            outside.append((unit, direction))
            unit = Unit()
            direction = 1
        elif needs_word and (sign or word == ")"):
            raise ValueError(text)
        elif sign:
            direction = {"*": 1, "/": -1}.get(sign, direction)
        else:
            exponent = Fraction("".join("".join(exponents).split()) or 1)
            factor = Unit.of([(word, exponent)])
            if word == ")":
                factor = unit**exponent
                unit, direction = outside.pop()
            unit *= factor**direction
        needs_word = sign in ("*", "/", "·")
    if needs_word or outside:
        raise ValueError(text)
    return unit


def with_multiples(product: Unit) -> Unit:
    """A product with each number joined to the word after it, so that it is shown as a unit and not
    as arithmetic: 10^-2 m becomes cm, and 1000 km becomes the one word "(1000 km)".
    """
    powers = []
    size = 1.0
    for word, n in product.powers:
        if word[0].isdigit():
            size *= float(word) ** float(n)
        elif size != 1 and abs(n) in (1, 2, 3):
            sign = 1 if n > 0 else -1
            powers.append((_multiple(size**sign, word, int(abs(n))), Fraction(sign)))
            size = 1.0
        else:
            powers.append((word, n))
    rest = [] if math.isclose(size, 1) else [(_multiple(size, "counts", 1), 1)]
    return Unit.of([*powers, *rest])


def _multiple(size: float, word: str, power: int) -> str:
    """One word for `size` times a power of a word. It has a prefix if people would use one."""
    number = f"{size:.12g}" if 1e-3 <= size < 1e4 else f"{size:.12e}".replace(".000000000000", "")
    prefixed = _PREFIXES.get(number, "?") + word
    is_usual = look_up(prefixed) and meaning(prefixed).bases == meaning(word).bases
    if power == 1 and is_usual:
        return prefixed
    return f"({number} {word}{' ²³'[power - 1].strip()})"


def unit_pairs(texts: Iterable[str]) -> dict[str, str | None]:
    """Units by column, from texts such as "v = m/s" or "v: m/s"."""
    pairs = {}
    for text in filter(str.strip, texts):
        if not (found := re.fullmatch(r"\s*(.*\S)\s*[=:]\s*(.*?)\s*", text)):
            raise InputError(f"“{text.strip():.40}” gives no unit. Write it as in v = m/s.")
        pairs[found[1]] = None if found[2] in ("", "?") else found[2]
    return pairs
