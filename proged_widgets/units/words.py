"""What one word of a unit means. pint knows most, and is asked only when a table has units."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple

BASES = {
    "[mass]": "kg", "[length]": "m", "[time]": "s", "[current]": "A", "[temperature]": "K",
    "[substance]": "mol", "[luminosity]": "cd",
}  # fmt: skip
QUANTITIES = {base: name.strip("[]") for name, base in BASES.items()}

# What tables mean by words that pint reads otherwise, or not at all.
_ALIASES = {
    "AU": "au", "°": "degree", "%": "percent", "‰": "permille", "°C": "degC", "°F": "degF",
    "°K": "K", "°R": "degR", "Ω": "ohm", "Ohm": "ohm", "hrs": "hour", "secs": "s", "mins": "minute",
    "yrs": "year", "y": "year", "lbs": "lb", "Msun": "solar_mass", "Torr": "torr", "cps": "Hz",
    "Å": "angstrom", "amps": "A", "Kg": "kg", "Km": "km", "hz": "Hz", "Kpa": "kPa", "KPa": "kPa",
    "rpm": "per_minute", "RPM": "per_minute", "rev": "count", "cycles": "count",  # no hidden 2π
    "Δ°C": "K", "Δ°F": "degR",
}  # fmt: skip
_OWN = {"pH", "mag", "dB", "dBm", "pa", "unit", "units", "U", "c", "e", "k", "R", "a", "b", "pi"}
_EXTRA = {
    "per_minute": "1 / minute",
    "permille": "1e-3",
    "ppb": "1e-9",
    "solar_mass": "1.98841e30 * kg",
}
_PREFIXED = re.compile(
    "meter|gram|second|ampere|kelvin|mole|molar|liter|hertz|newton|pascal|joule|watt|coulomb|volt"
    "|farad|ohm|siemens|weber|tesla|henry|electron_volt|bar|calorie|parsec|year|radian|watt_hour"
    "|ampere_hour|becquerel|gray|sievert|dalton|torr|metric_ton|lux|lumen|candela|byte|bit|curie"
    "|meter_Hg|meter_H2O|poise|stokes|gauss|katal|arcsecond"
)


class Word(NamedTuple):
    """A word's `scale` and `zero` in the base units of which it is a product."""

    bases: tuple[tuple[str, Fraction], ...]
    scale: float = 1.0
    zero: float = 0.0
    name: str = ""  # pint's, if it is known


@lru_cache(maxsize=1024)
def meaning(word: str) -> Word:
    """The meaning of a word, or of a number as in "1000 km"."""
    if word[0].isdigit():
        return Word((), float(word), name="number")
    if word in QUANTITIES:
        return Word(((word, Fraction(1)),), name=word)
    if not (name := _name(_ALIASES.get(word, word))):
        return Word(((word, Fraction(1)),))
    registry = _registry()
    zero, one = (registry.Quantity(float(value), name).to_base_units() for value in (0, 1))
    if zero.magnitude and not one.check("[temperature]"):  # a logarithmic unit
        return Word(((word, Fraction(1)),))
    bases = tuple((BASES.get(d, d), Fraction(n)) for d, n in one.dimensionality.items())
    step = registry.Quantity(1.0, f"delta_{name}").to_base_units() if zero.magnitude else one
    return Word(bases, step.magnitude, zero.magnitude, name)


def _name(word: str) -> str:
    """pint's name for a word. Alone, it would read "cats" as hundredths of an atmosphere."""
    if word in _OWN or not re.fullmatch(r"[^\W\d]{1,40}", word):
        return ""
    for spelling in (word, *[word.lower()] * (len(word) > 3)):
        for prefix, name, _ in _registry().parse_unit_name(spelling):
            is_plural = spelling.endswith("s") and len(spelling) > 2 and "second" not in name
            if is_plural and name[:3] not in spelling and name != "count":
                continue
            if not prefix or _PREFIXED.fullmatch(name):
                return prefix + name
    return ""


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    for name, size in _EXTRA.items():
        registry.define(f"{name} = {size}")
    return registry
