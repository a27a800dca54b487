"""Buckingham's theorem: a law of pure numbers is a scale for the target, times a function of
dimensionless groups."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, islice
from typing import NamedTuple

from proged_widgets.errors import InputError
from proged_widgets.units.unit import Unit
from proged_widgets.units.words import QUANTITIES

Powers = dict[str, Fraction]  # of columns
_MOST_TRIED, _MOST_FRAMES = 300, 40


class Frame(NamedTuple):
    """The table as measured in some of its own inputs, the `basis`.

    `scale` is the product of these that has the target's units. For each other input, `groups` has
    the product that makes it dimensionless.
    """

    basis: tuple[str, ...]
    scale: Powers
    groups: dict[str, Powers]

    @property
    def awkwardness(self) -> Fraction:
        """The sum of its exponents, with fractions counted dearly."""
        exponents = [n for one in (self.scale, *self.groups.values()) for n in one.values()]
        return sum((abs(n) + 3 * (n.denominator - 1) for n in exponents), Fraction())


def product(a: Powers, b: Powers, exponent: Fraction | int) -> Powers:
    """a × b^exponent."""
    return {name: a.get(name, 0) + exponent * b.get(name, Fraction()) for name in a | b}


def in_terms_of(dimension: Unit, others: Mapping[str, Unit]) -> tuple[Powers, Unit]:
    """Powers of the others, the earliest preferred, and the part that they cannot make."""
    pivots: list[tuple[Unit, Unit]] = []  # a dimension, and the product of columns that has it

    def reduced(rest: Unit, made: Unit) -> tuple[Unit, Unit]:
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


def independent(dimensions: Mapping[str, Unit]) -> dict[str, Unit]:
    """The first columns that can make all the others."""
    basis: dict[str, Unit] = {}
    for name, own in dimensions.items():
        basis |= {name: own} if in_terms_of(own, basis)[1] else {}
    return basis


def frames(inputs: Mapping[str, Unit], target: Unit) -> list[Frame]:
    """Ways to make these dimensions pure, the plainest first; none if the target has no scale."""
    return _frames(tuple(inputs.items()), target)


@lru_cache(maxsize=32)
def _frames(pairs: tuple[tuple[str, Unit], ...], target: Unit) -> list[Frame]:
    inputs = dict(pairs)
    found = []
    if in_terms_of(target, inputs)[1]:
        return []
    first = tuple(independent(inputs))
    bases = combinations([name for name in inputs if inputs[name]], len(first))
    for names in dict.fromkeys([first, *islice(bases, _MOST_TRIED)]):
        if len(basis := independent({name: inputs[name] for name in names})) == len(first):
            groups = {n: in_terms_of(own**-1, basis)[0] for n, own in pairs if n not in basis}
            found.append(Frame(names, in_terms_of(target, basis)[0], groups))
    return sorted(found, key=lambda frame: frame.awkwardness)[:_MOST_FRAMES]


def plainest_groups(inputs: Mapping[str, Unit]) -> list[Powers]:
    """Products of several inputs that are pure numbers, in whole powers, the shortest first."""
    found: dict[frozenset[str], Powers] = {}
    for frame in frames(inputs, Unit()):
        for name, rest in frame.groups.items():
            whole = math.lcm(*(n.denominator for n in rest.values()))
            group = {other: n * whole for other, n in ({name: Fraction(1)} | rest).items()}
            found.setdefault(frozenset(group), group)
    groups = (group for group in found.values() if len(group) > 1)
    return sorted(groups, key=lambda group: sum(map(abs, group.values())))


def simple_groups(inputs: Mapping[str, Unit], most: int = 6) -> list[Powers]:
    """The plainest few groups, lone pure inputs included, and then their products and quotients."""
    pure = ({name: Fraction(1)} for name, one in inputs.items() if not one)
    groups = [*pure, *plainest_groups(inputs)][:most]
    found = dict[frozenset, Powers]()
    for group in (
        *groups,
        *(product(a, b, n) for a, b in combinations(groups, 2) for n in (1, -1)),
    ):
        own = {name: n for name, n in group.items() if n}
        if frozenset(product({}, own, -1).items()) not in found:
            found.setdefault(frozenset(own.items()), own)
    return list(found.values())


def check_reachable(inputs: Mapping[str, Unit], target: str, unit: Unit) -> None:
    """Refuse a target whose dimension no product of the inputs has, and name what is missing."""
    if not (rest := in_terms_of(unit.dimension, inputs)[1]):
        return
    present = {base for one in inputs.values() for base, _ in one.powers}
    lacking = [base for base, _ in unit.dimension.powers if base not in present]
    cause = (
        f"no input has the dimension of {_named(lacking)}"
        if lacking
        else f"every product of inputs is off in the dimension of {_named([*dict(rest.powers)])}"
    )
    raise InputError(
        f"No formula with pure numbers has the units of “{target}” ({unit}): {cause}. Add a column "
        "for the constant that brings it, or use a grammar whose constants may carry units."
    )


def _named(bases: Sequence[str]) -> str:
    return " and ".join(f"{QUANTITIES[b]} ({b})" if b in QUANTITIES else b for b in bases)
