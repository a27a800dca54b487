"""A unit is a product of powers of words, such as cm and s. Its dimension is one of kg, m, s..."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from proged_widgets.units.words import BASES, MULTIPLE, for_pint, meaning

_SPOKEN = {"1": "", "2": " squared", "3": " cubed"}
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
        return self.written(lambda word, n: for_pint(word) + ("" if n == "1" else f"^{n}"), "*")

    @property
    def in_words(self) -> str:
        """This unit as it is spoken, such as "meter per second squared"."""
        spoken = []
        for word, n in sorted(self.powers, key=lambda power: power[1] < 0):
            power = _SPOKEN.get(str(abs(n)), f" to the power {abs(n)}")
            spoken.append(("per " if n < 0 else "") + _spoken(word) + power)
        return " ".join(spoken) or "pure number"

    def __str__(self) -> str:
        return self.written(lambda word, n: word + _RAISED.get(n, f"^{n}"), "·")


ColumnUnits = Mapping[str, Unit]  # the unit or the dimension of each column, by its name


def _decimal(exponent: Fraction) -> str:
    """An exponent as text: a decimal, or a fraction in brackets for thirds and sixths."""
    return f"({exponent})" if exponent.denominator in (3, 6) else f"{float(exponent):.4g}"


def _spoken(word: str) -> str:
    """The name of one word of a unit. An unknown word stays as it is, and is called unknown."""
    if multiple := MULTIPLE.fullmatch(word):
        size, inner, raised = multiple.groups()
        return f"{size} {_spoken(inner)}{raised}"
    return meaning(word).name.replace("_", " ") or f"“{word}” (unknown)"
