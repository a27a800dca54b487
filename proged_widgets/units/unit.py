"""A unit is a product of powers of words, such as cm and s. Its dimension is one of kg, m, s..."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from proged_widgets.units.words import BASES, meaning

_RAISED = {"2": "²", "3": "³", "4": "⁴", "0.5": "^½", "1.5": "^(3/2)", "2.5": "^(5/2)"}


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
        """The same in base units, in a fixed order. An unknown word is a base of its own."""
        parts = ((base, n * own) for word, own in self.powers for base, n in meaning(word).bases)
        order = {base: at for at, base in enumerate(BASES.values())}
        return Unit.of(sorted(parts, key=lambda part: (order.get(part[0], len(order)), part[0])))

    @cached_property
    def log_scale(self) -> float:
        """The log of its size in base units."""
        return math.fsum(math.log(meaning(word).scale) * float(n) for word, n in self.powers)

    @property
    def zero(self) -> float:
        """Where its scale begins, in base units: 273.15 for °C, but 0 for °C/s."""
        is_lone = len(self.powers) == 1 and self.powers[0][1] == 1
        return meaning(self.powers[0][0]).zero if is_lone else 0.0

    @property
    def is_one(self) -> bool:
        """Whether it is just the number 1, as N·s²/(kg·m) is, and cm/m is not."""
        return not self.dimension and abs(self.log_scale) < 1e-12

    def written(self, power: Callable[[str, str], str], times: str) -> str:
        """As a quotient. `power` writes a word with its exponent, which is "1" if there is none."""
        above, below = (
            [power(word, _decimal(abs(n))) for word, n in self.powers if n * sign > 0]
            for sign in (1, -1)
        )
        divisor = f"({times.join(below)})" if len(below) > 1 else "".join(below)
        return (times.join(above) or "1") + f"/{divisor}" * bool(below)

    @property
    def plain(self) -> str:
        """Text for programs, which pint reads too: kg*m/s^2."""
        return self.written(lambda word, n: word if n == "1" else f"{word}^{n}", "*")

    def __str__(self) -> str:
        return self.written(lambda word, n: word + _RAISED.get(n, f"^{n}") * (n != "1"), "·")


def _decimal(exponent: Fraction) -> str:
    return f"({exponent})" if exponent.denominator in (3, 6) else f"{float(exponent):.4g}"
