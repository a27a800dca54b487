"""Buckingham's theorem: a law whose constants are pure numbers is a scale for the target, times a
function of dimensionless products of the inputs.

Textbooks and the panels call these products "dimensionless groups". In the code, a group is always
a set of rows.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, islice
from typing import NamedTuple

from proged_widgets.errors import InputError
from proged_widgets.units.unit import ColumnUnits, Unit
from proged_widgets.units.words import QUANTITIES

Powers = dict[str, Fraction]  # of columns
# These are choices, not tuned.
_MOST_TRIED, _MOST_FRAMES = 300, 40  # bases that are looked at, and frames that are kept
_COST_OF_A_ROOT = 3  # A square root makes a frame as awkward as this many more factors do.


class Frame(NamedTuple):
    """One way to make a table dimensionless, by using some of its inputs, the `basis`, as units.

    `scale` is the product of these that has the target's units. For each other input, `multipliers`
    has the product that makes it dimensionless.
    """

    basis: tuple[str, ...]
    scale: Powers
    multipliers: dict[str, Powers]

    @property
    def products(self) -> list[Powers]:
        """The dimensionless products: each input outside the basis, times its multiplier."""
        return [{name: Fraction(1)} | rest for name, rest in self.multipliers.items()]

    @property
    def awkwardness(self) -> Fraction | int:
        """The sum of the sizes of the frame's exponents, in which a fraction counts extra."""
        exponents = [n for one in (self.scale, *self.multipliers.values()) for n in one.values()]
        return sum(abs(n) + _COST_OF_A_ROOT * (n.denominator - 1) for n in exponents)


def product(a: Powers, b: Powers, exponent: Fraction | int) -> Powers:
    """The powers of the columns in a × b^exponent. Those that cancel stay, with the power 0."""
    return {name: a.get(name, 0) + exponent * b.get(name, Fraction()) for name in a | b}


def in_terms_of(dimension: Unit, others: ColumnUnits) -> tuple[Powers, Unit]:
    """Express a dimension as a product of powers of the `others`, preferring the earliest.

    The result has those powers, and the part of the dimension that the others cannot make.
    """
    pivots: list[tuple[Unit, Unit]] = []  # a dimension, and the product of columns that has it

    def reduced(rest: Unit, made: Unit) -> tuple[Unit, Unit]:
        """One step of Gaussian elimination for each pivot, on a dimension and on its columns."""
        for pivot, its_own in pivots:
            base, exponent = pivot.powers[0]
            if times := dict(rest.powers).get(base, 0) / exponent:
                rest = rest / pivot**times
                made = made / its_own**times
        return rest, made

    for name, own in others.items():
        if (pivot := reduced(own, Unit.of([(name, 1)])))[0]:
            pivots.append(pivot)
    rest, made = reduced(dimension, Unit())
    return dict((made**-1).powers), rest


def independent(dimensions: ColumnUnits) -> dict[str, Unit]:
    """The earliest columns whose dimensions can make those of all the other columns."""
    basis: dict[str, Unit] = {}
    for name, own in dimensions.items():
        if in_terms_of(own, basis)[1]:
            basis[name] = own
    return basis


def frames(inputs: ColumnUnits, target: Unit) -> list[Frame]:
    """The ways to make the inputs and the target dimensionless, the least awkward first.

    The list is empty if no product of the inputs has the target's dimension.
    """
    return _frames(tuple(inputs.items()), target)


@lru_cache(maxsize=32)
def _frames(pairs: tuple[tuple[str, Unit], ...], target: Unit) -> list[Frame]:
    """`frames`, with arguments that can be cached."""
    inputs = dict(pairs)
    found = []
    if in_terms_of(target, inputs)[1]:
        return []
    first = tuple(independent(inputs))
    bases = combinations([name for name in inputs if inputs[name]], len(first))
    for names in dict.fromkeys([first, *islice(bases, _MOST_TRIED)]):
        if len(basis := independent({name: inputs[name] for name in names})) == len(first):
            others = {n: in_terms_of(own**-1, basis)[0] for n, own in pairs if n not in basis}
            found.append(Frame(names, in_terms_of(target, basis)[0], others))
    return sorted(found, key=lambda frame: frame.awkwardness)[:_MOST_FRAMES]


def plainest_products(inputs: ColumnUnits) -> list[Powers]:
    """Products of whole powers of several inputs that are dimensionless, the shortest first."""
    found: dict[frozenset, Powers] = {}
    for frame in frames(inputs, Unit()):
        for powers in frame.products:
            if len(powers) > 1:
                whole = math.lcm(*(n.denominator for n in powers.values()))
                found.setdefault(frozenset(powers), product({}, powers, whole))
    return sorted(found.values(), key=lambda powers: sum(map(abs, powers.values())))


def simple_products(inputs: ColumnUnits, most: int = 6) -> list[Powers]:
    """The `most` plainest dimensionless products, and then the products and quotients of pairs.

    An input that is dimensionless by itself counts as one. Of two reciprocals, one is kept.
    """
    pure = ({name: Fraction(1)} for name, one in inputs.items() if not one)
    plain = [*pure, *plainest_products(inputs)][:most]
    found = []
    for powers in plain + [product(a, b, n) for a, b in combinations(plain, 2) for n in (1, -1)]:
        own = {name: n for name, n in powers.items() if n}
        if own not in found and product({}, own, -1) not in found:
            found.append(own)
    return found


def check_reachable(inputs: ColumnUnits, target: str, unit: Unit) -> None:
    """Refuse a target whose dimension no product of the inputs has, and name what is missing."""
    if not (rest := in_terms_of(unit.dimension, inputs)[1]):
        return
    present = {base for one in inputs.values() for base, _ in one.powers}
    lacking = [base for base, _ in unit.dimension.powers if base not in present]
    cause = (
        f"no input has the dimension of {_named(lacking)}"
        if lacking
        else f"every product of inputs has the wrong power of {_named([*dict(rest.powers)])}"
    )
    raise InputError(
        f"No formula with pure numbers has the units of “{target}” ({unit}): {cause}. Add a column "
        "for a constant with the missing units, or use a grammar whose constants may carry units."
    )


def _named(bases: Sequence[str]) -> str:
    """Base units in words, such as "length (m) and time (s)"."""
    return " and ".join(f"{QUANTITIES[b]} ({b})" if b in QUANTITIES else b for b in bases)
