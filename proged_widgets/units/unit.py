"""A unit is a product of powers of words, such as cm and s. Its dimension is one of kg, m, s...

pint knows what most words mean, and is loaded only when a table has units.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, lru_cache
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
_DEFINITIONS = (
    "per_minute = 1 / minute",
    "permille = 1e-3",
    "ppb = 1e-9",
    "solar_mass = 1.98841e30 * kg",
)
_PREFIXED = re.compile(
    "meter|gram|second|ampere|kelvin|mole|molar|liter|hertz|newton|pascal|joule|watt|coulomb|volt"
    "|farad|ohm|siemens|weber|tesla|henry|electron_volt|bar|calorie|parsec|year|radian|watt_hour"
    "|ampere_hour|becquerel|gray|sievert|dalton|torr|metric_ton|lux|lumen|candela|byte|bit|curie"
    "|meter_Hg|meter_H2O|poise|stokes|gauss|katal|arcsecond"
)
_RAISED = {"1": "", "2": "²", "3": "³", "4": "⁴", "0.5": "^½", "1.5": "^(3/2)", "2.5": "^(5/2)"}


@dataclass(frozen=True)
class Unit:
    """Words with their exponents, none of which is 0."""

    powers: tuple[tuple[str, Fraction], ...] = ()

    @staticmethod
    def of(powers: Iterable[tuple[str, Fraction | int]]) -> Unit:
        """The product of these powers, in the order in which their words first come."""
        total = defaultdict[str, Fraction](Fraction)
        for word, exponent in powers:
            total[word] += exponent
        return Unit(tuple((word, exponent) for word, exponent in total.items() if exponent))

    def __mul__(self, other: Unit) -> Unit:
        return Unit.of(self.powers + other.powers)

    def __truediv__(self, other: Unit) -> Unit:
        return self * other**-1

    def __pow__(self, exponent: Fraction | int) -> Unit:
        return Unit.of((word, own * exponent) for word, own in self.powers)

    def __bool__(self) -> bool:
        return bool(self.powers)

    @cached_property
    def dimension(self) -> Unit:
        """This unit in base units such as kg, m and s, without any factor.

        They come in a fixed order. An unknown word is a base unit of its own.
        """
        parts = ((base, n * own) for word, own in self.powers for base, n in meaning(word).bases)
        order = {base: at for at, base in enumerate(BASES.values())}
        return Unit.of(sorted(parts, key=lambda part: (order.get(part[0], len(order)), part[0])))

    @cached_property
    def log_scale(self) -> float:
        """The natural logarithm of this unit's size in base units: log(0.01) for cm."""
        return math.fsum(math.log(meaning(word).scale) * float(n) for word, n in self.powers)

    @property
    def zero(self) -> float:
        """Where this unit's scale begins, in base units: 273.15 for °C, but 0 for °C/s."""
        is_lone = len(self.powers) == 1 and self.powers[0][1] == 1
        return meaning(self.powers[0][0]).zero if is_lone else 0.0

    @property
    def is_one(self) -> bool:
        """Whether this unit is just the number 1, as N·s²/(kg·m) is, and cm/m is not."""
        return not self.dimension and abs(self.log_scale) < 1e-12

    def written(self, power: Callable[[str, str], str], times: str) -> str:
        """This unit as a quotient, such as kg·m/s², with `times` between its factors.

        `power` writes one word with its exponent, which is "1" if there is none.
        """
        above, below = (
            [power(word, _decimal(abs(n))) for word, n in self.powers if n * sign > 0]
            for sign in (1, -1)
        )
        text = times.join(above) or "1"
        if len(below) > 1:
            return f"{text}/({times.join(below)})"
        return "/".join([text, *below])

    @property
    def plain(self) -> str:
        """Text for programs, which pint reads too: kg*m/s^2."""
        return self.written(lambda word, n: word if n == "1" else f"{word}^{n}", "*")

    def __str__(self) -> str:
        return self.written(lambda word, n: word + _RAISED.get(n, f"^{n}"), "·")


ColumnUnits = Mapping[str, Unit]  # the unit or the dimension of each column, by its name


def _decimal(exponent: Fraction) -> str:
    """An exponent as text: a decimal, or a fraction in brackets for thirds and sixths."""
    return f"({exponent})" if exponent.denominator in (3, 6) else f"{float(exponent):.4g}"


class Word(NamedTuple):
    """What one word of a unit means: `scale` times a product of powers of `bases`.

    `zero` is where its scale begins, in those base units.
    """

    bases: tuple[tuple[str, Fraction], ...]
    scale: float = 1.0
    zero: float = 0.0
    name: str = ""  # pint's, if it is known


@lru_cache(maxsize=1024)
def meaning(word: str) -> Word:
    """What one word of a unit means. A number, as in "1000 km", is a word too.

    A word that pint does not know, or a logarithmic one, is a base unit of its own.
    """
    if word[0].isdigit():
        return Word((), float(word), name="number")
    itself = Word(((word, Fraction(1)),))
    if word in QUANTITIES:
        return itself._replace(name=word)
    if not (name := _name(_ALIASES.get(word, word))):
        return itself
    quantity = _registry().Quantity
    zero = quantity(0.0, name).to_base_units()
    if zero.magnitude and not zero.check("[temperature]"):  # a logarithmic unit
        return itself
    step = quantity(1.0, f"delta_{name}" if zero.magnitude else name).to_base_units()
    bases = tuple((BASES.get(d, d), Fraction(n)) for d, n in step.dimensionality.items())
    return Word(bases, step.magnitude, zero.magnitude, name)


def _name(word: str) -> str:
    """pint's name for a word, or "" if it has none that people would mean.

    Only common units may have a prefix, since pint reads "cats" as hundredths of an atmosphere.
    """
    if word in _OWN or not re.fullmatch(r"[^\W\d]{1,40}", word):
        return ""
    for spelling in (word, word.lower()) if len(word) > 3 else (word,):
        for prefix, name, _ in _registry().parse_unit_name(spelling):
            is_plural = spelling.endswith("s") and len(spelling) > 2 and "second" not in name
            if is_plural and name[:3] not in spelling and name != "count":
                continue
            if not prefix or _PREFIXED.fullmatch(name):
                return prefix + name
    return ""


@cache
def _registry() -> Any:
    """pint's registry of units, with our further definitions. pint is imported on first use."""
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry
