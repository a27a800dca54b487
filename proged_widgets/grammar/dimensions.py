"""The dimensions for which a dimensional grammar copies the universal one's rules."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import chain, islice
from typing import Any

import numpy as np

from proged_widgets.algebra.sentence import variable_token
from proged_widgets.grammar.limits import MAX_RULE_LENGTH
from proged_widgets.grammar.rules import Rule, Symbol
from proged_widgets.units.groups import Powers, check_reachable, frames, plainest_groups
from proged_widgets.units.reading import dimensions_of, unit_of
from proged_widgets.units.unit import Unit

Columns = tuple[tuple[str, str | None], ...]  # each with the text of its unit, the target last
Copy = tuple[str, int | None]  # a nonterminal of the universal grammar, and a dimension
LONE = None  # in the place of a dimension: just one constant. All other copies hold a variable.
_UNITS, _BRACKETS, _CORNERS = 400, 50, 150  # considered for products, for brackets, and of one box
_GROUPS = 6
_RADIX = 1 << 20  # a dimension is one number, with a digit for each base


class Lattice:
    """The dimensions of the columns as numbers, which add where the columns multiply."""

    def __init__(self, columns: Columns) -> None:
        units = dict(columns)
        unit = unit_of(units.pop(target := columns[-1][0])) or Unit()
        known = dimensions_of(units)
        if len(known) == len(units):
            check_reachable(known, target, unit)
        powers = [power for one in (*known.values(), unit.dimension) for power in one.powers]
        self._bases = [base for base, _ in Unit.of((b, 1) for b, _ in powers).dimension.powers]
        self._fineness = math.lcm(*(n.denominator for _, n in powers))
        self.inputs = {name: self._number(known[name]) if name in known else None for name in units}
        self.target = self._number(unit.dimension)
        self._frames = frames(known, unit.dimension)[:6]
        self._frames = self._frames or frames(known, Unit())[:6]
        roots = (math.lcm(*(n.denominator for n in f.scale.values())) for f in self._frames)
        self._root = min(roots)
        self._odd = self._root // (self._root & -self._root)
        root = tuple(Symbol(word, word != "E") for word in f"( E ) ** ( 1 / {self._odd} )".split())
        groups = (one for group in plainest_groups(known)[:_GROUPS] for one in _spellings(group))
        self.extras = [root, *groups]  # right sides that the universal grammar lacks

    def weights(self, plain: list[Rule]) -> np.ndarray:
        """Those of the universal rules and the extras. An odd root is as likely as a square root,
        and the groups together are as likely as the variables that have units."""
        roots = (rule.probability for rule in plain if rule.rhs[0] == Symbol("sqrt", True))
        groups = len(self.extras) - 1
        share = sum(map(bool, self.inputs.values())) / len(self.inputs)
        own = [next(roots, 0), *[share / max(groups, 1)] * groups]
        return np.array([*(rule.probability for rule in plain), *own])

    def name(self, copy: Copy) -> str:
        """Such as E<kg_m/s^2>."""
        (kind, number) = copy
        powers = []
        if number is LONE:
            return f"{kind}<const>"
        for base in self._bases:
            number, digit = divmod(number + _RADIX // 2, _RADIX)
            powers.append((base, Fraction(digit - _RADIX // 2, self._fineness)))
        above, below = (
            "_".join(b + f"^{abs(n)}" * (abs(n) != 1) for b, n in powers if n * sign > 0)
            for sign in (1, -1)
        )
        return f"{kind}<{above or 1}{f'/{below}' * bool(below)}>"

    def rules(self, plain: list[Rule]) -> Iterator[tuple[Any, ...]]:
        """Every copy of the universal rules, as (left side, origin, first child, second child)."""
        units = self._neighbourhood()
        roots = [self.target * n for n in range(1, self._root + 1) if not self._root % n]
        own = {variable_token(name): unit for name, unit in self.inputs.items()}
        known = [unit for unit in own.values() if unit is not None]
        brackets = dict.fromkeys([0, *roots, *known, *islice(units, _BRACKETS)])
        for at, rule in enumerate(plain):
            kinds = [rule.lhs, *(symbol.name for symbol in rule.rhs if not symbol.terminal)]
            for dimensions in _dimensions(rule, units, brackets, own):
                lhs, *children = zip(kinds, dimensions, strict=True)
                yield lhs, at, *children, *[None] * (2 - len(children))
        for root in roots if self._odd > 1 else ():
            yield ("R", root), len(plain), ("E", self._odd * root), None
        for at in range(1, len(self.extras)):
            yield ("V", 0), len(plain) + at, None, None

    def _neighbourhood(self) -> dict[int, None]:
        """The target first, then the parts of the products that make it or a pure number, then
        whatever is a few variables away from those."""
        steps = [sign * u for u in dict.fromkeys(self.inputs.values()) if u for sign in (1, -1)]
        scales = [
            {name: n * self._root for name, n in frame.scale.items()} for frame in self._frames
        ]
        groups = [{name: Fraction(1)} | one for f in self._frames for name, one in f.groups.items()]
        goals = [self.target * n for n in (1, 2, *range(3, self._root + 1))]
        near = [0, *steps, *(2 * step for step in steps), *(self.target - step for step in steps)]
        parts = chain.from_iterable(map(self._parts, [*scales, *groups]))
        found = dict.fromkeys([*goals, *near, *parts])
        queue = list(found)
        for unit in queue:
            if len(found) >= _UNITS:
                break
            queue += (new := [unit + step for step in steps if unit + step not in found])
            found |= dict.fromkeys(new)
        return found

    def _parts(self, powers: Mapping[str, Fraction]) -> list[int]:
        """The dimensions of a product's parts, the short ones first; of a long one, some."""
        whole = math.lcm(*(n.denominator for n in powers.values()))
        sign = {name: 1 if n > 0 else -1 for name, n in powers.items()}
        steps = [
            sign[name] * (self.inputs[name] or 0)
            for name, n in powers.items()
            for _ in range(int(abs(n) * whole))
        ]
        parts = {0: 0}
        total = 0
        for length, step in enumerate(steps, 1):
            total += step
            parts = {part + step: n + 1 for part, n in islice(parts.items(), _CORNERS)} | parts
            parts.setdefault(total, length)
        return sorted(parts, key=parts.__getitem__)

    def _number(self, dimension: Unit) -> int:
        places = {base: _RADIX**at for at, base in enumerate(self._bases)}
        return sum(int(n * self._fineness) * places[base] for base, n in dimension.powers)


def _spellings(group: Powers) -> Iterator[tuple[Symbol, ...]]:
    """A group and its reciprocal, in brackets, unless there is nothing above the bar."""
    for sign in (1, -1):
        ordered = sorted(group.items(), key=lambda power: power[1] * sign < 0)
        factors = [
            ("/*"[n * sign > 0], variable_token(name))
            for name, n in ordered
            for _ in range(abs(int(n)))
        ]
        if factors[0][0] == "*" and 2 * len(factors) < MAX_RULE_LENGTH:
            yield tuple(Symbol(token, True) for token in ("(", *[*chain(*factors)][1:], ")"))


def _dimensions(
    rule: Rule, units: Collection[int], brackets: Collection[int], own: Mapping[str, int | None]
) -> Iterable[tuple[int | None, ...]]:
    """The dimensions that a rule's nonterminals can have together, its left side first."""
    match rule.lhs, *(symbol.name for symbol in rule.rhs):
        case "V", token:
            return [(own[token],)] if own[token] is not None else [(t,) for t in brackets]
        case "E", _, _, _:
            return [*((u, u, u) for u in units), (0, LONE, 0), (0, 0, LONE)]
        case "F", _, operator, _:
            sign = 1 if operator == "*" else -1
            pairs = ((u, u - sign * t, t) for u in units for t in brackets if u - sign * t in units)
            return chain(
                pairs, ((u, u, LONE) for u in units), ((sign * t, LONE, t) for t in brackets)
            )
        case "E" | "F", _:
            return [(u, u) for u in (*units, LONE)]
        case "T", "const":
            return [(LONE,)]
        case ("T", _) | ("R", "(", _, ")"):
            return [(t, t) for t in brackets]
        case "R", "sqrt", *_:
            return [(t, 2 * t) for t in brackets]
        case "R", "min" | "max", *_:
            return [*((t, t, t) for t in brackets), (0, LONE, 0), (0, 0, LONE)]
    return [(0, 0)]  # a function, or a power with any exponent
