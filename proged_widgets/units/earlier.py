"""Units as the first two releases read them, for the runs that those releases saved.

The constants of a saved run hold for its converted columns, and such a file does not say how they
were converted. So its units must be read in the old way once more. Do not improve this file.
"""

import re
from contextlib import suppress

from proged_widgets.units.reading import SIGNS, product_of, with_plain_exponent
from proged_widgets.units.unit import Unit
from proged_widgets.units.words import registry

DIFFERENCE = re.compile(
    r"^[Δ∆]|^d_?T|delta|diff|rise|drop|change|excess|anomaly|increase|warming", re.I
)
_PURE = {"1", "-", "–", "dimensionless", "unitless", "none", "ratio", "fraction"}
_RESPELLINGS = [
    (r"℃|(?:°|\bdeg(?:rees?)?\.?|\bo(?=C))[ _]?(?:C\b|[Cc]elsius)|\b[Cc]elsius", "°C"),
    (r"℉|(?:°|\bdeg(?:rees?)?\.?)[ _]?(?:F\b|[Ff]ahrenheit)|\b[Ff]ahrenheit", "°F"),
    (r"°(?![CFKR])|\b[Dd]eg(?:rees?)?\b", "deg"),
    (r"[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", with_plain_exponent),
    (r"\^?½", "^0.5"),
    (r"\*\*", "^"),
    (r"\bper\b", "/"),
    (r"\bsquared\b", "^2"),
    (r"\bcubed\b", "^3"),
    (r"\b(?:square|sq\.?) (\w+)", r"\1^2"),
    (r"\bcubic (\w+)", r"\1^3"),
    (r"\bms(?=\^?-[12]\b)", "m s"),  # a speed, far more often than a rate per millisecond
    (r"(?:(?<=W/)|(?<=W/\())mK\b", "m K"),
    (
        r"\b(kg|mol|Pa|km|N|J|V)(m|s|K|h)(?![^\W\d])|\b(g)(cm)",
        r"\1\3 \2\4",
    ),
    (r"US\$", "USD"),
    (r"\bmm Hg\b", "mmHg"),
    (r"^[x·] ?(?=10)", ""),
    (r"(?<=\d),(?=\d{3}\b)", ""),
    (r"(?<=[^\W\d])\.(?!\d)|(?<=\d)\.(?=[^\W\d])|(?<=[^\W\d])-(?=[^\W\d])", " "),
    (r"\b(?:rpm|RPM)\b", "(1/min)"),
    (r"\b(?:rev|cycles)\b", "count"),
]
# The words that had the meaning which they have today, whatever pint made of them.
_UNCHANGED = re.compile(
    "AU|%|‰|Δ?°[CFKR]|Ω|Ohm|hrs|secs|mins|yrs|y|lbs|Msun|Torr|cps|Å|amps|Kg|Km|hz|K[Pp]a|ppb"
)
_UNKNOWN = re.compile("pH|mag|dBm?|pa|units?|[UcekRab]|pi")
_PREFIXED = re.compile(
    "meter|gram|second|ampere|kelvin|mole|molar|liter|hertz|newton|pascal|joule|watt|coulomb|volt"
    "|farad|ohm|siemens|weber|tesla|henry|electron_volt|bar|calorie|parsec|year|radian|watt_hour"
    "|ampere_hour|becquerel|gray|sievert|dalton|torr|metric_ton|lux|lumen|candela|byte|bit|curie"
    "|meter_Hg|meter_H2O|poise|stokes|gauss|katal|arcsecond"
)


def earlier_unit(text: str) -> Unit:
    """The unit that a text stood for. A text that is no unit gives the number 1."""
    text = re.sub(r"^\[(.*)\]$", r"\1", text).translate(SIGNS)
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    if text.lower().strip("()") not in _PURE:
        with suppress(ValueError, IndexError, ArithmeticError):
            written = product_of(text.strip()).powers
            return Unit.of((_name(word), n) for word, n in written)
    return Unit()


def _name(word: str) -> str:
    """pint's full name for what a word meant. A word that was unknown gets a question mark."""
    if word[0].isdigit():
        return f"({word} counts)"
    if _UNCHANGED.fullmatch(word):
        return word
    spellings = (word, word.lower()) if len(word) > 3 else (word,)
    for spelling in () if _UNKNOWN.fullmatch(word) else spellings:
        for prefix, name, _ in registry().parse_unit_name(spelling):
            is_plural = spelling.endswith("s") and len(spelling) > 2 and "second" not in name
            if is_plural and name[:3] not in spelling and name != "count":
                continue
            if not prefix or _PREFIXED.fullmatch(name):
                # Gauss and oersted were Gaussian units, as maxwell still is, and not SI units.
                return prefix + re.sub("gauss|oersted", "maxwell", name)
    return f"{word}?"
