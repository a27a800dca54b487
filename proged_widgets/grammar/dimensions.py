"""The dimensions for which a dimensional grammar copies the universal one's rules."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import chain, islice

import numpy as np

from proged_widgets.algebra.formula import variable_token
from proged_widgets.algebra.functions import EXTREMA
from proged_widgets.grammar.limits import MAX_RULE_LENGTH
from proged_widgets.grammar.presets import right_side
from proged_widgets.grammar.rules import Rule, Symbol, nonterminals_of
from proged_widgets.units.buckingham import Powers, check_reachable, frames, plainest_products
from proged_widgets.units.reading import dimensions_of, unit_of
from proged_widgets.units.unit import Unit

Columns = tuple[tuple[str, str | None], ...]  # each with the text of its unit, the target last
Copy = tuple[str, int | None]  # a nonterminal of the universal grammar, and a dimension
LONE = None  # the dimension of a copy that derives just one constant. Others hold a variable.
Row = tuple[Copy, int, Copy | None, Copy | None]  # left side, original rule, and two children
_RADIX = 1 << 20  # a dimension is one integer, with a digit in this base for each base dimension

# How many of each are considered. These numbers are choices, not tuned.
_UNITS = 400  # dimensions of products
_BRACKETS = 50  # dimensions of what stands in brackets
_CORNERS = 150  # parts of one product
_PRODUCTS = 6  # dimensionless products that count as variables
_FRAMES = 6  # ways to make the target's unit from the inputs


class Lattice:
    """The dimensions of a table's columns, each coded as an integer.

    Where columns are multiplied, their integers are added. So 0 stands for a pure number.
    """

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
        self._frames = (frames(known, unit.dimension) or frames(known, Unit()))[:_FRAMES]
        roots = (math.lcm(*(n.denominator for n in f.scale.values())) for f in self._frames)
        self._root = min(roots)
        self.odd_root = self._root // (self._root & -self._root)  # what square roots leave of it
        root = right_side(f"( E ) ** ( 1 / {self.odd_root} )")
        products = (
            one for product in plainest_products(known)[:_PRODUCTS] for one in _spellings(product)
        )
        self.extras = [root, *products]  # right sides that the universal grammar lacks

    def weights(self, plain: list[Rule]) -> np.ndarray:
        """The probabilities of the universal rules `plain`, followed by weights for the `extras`.

        An odd root is as likely as a square root. The dimensionless products together are as likely
        as the variables that have units.
        """
        roots = (rule.probability for rule in plain if rule.rhs[0] == Symbol("sqrt", True))
        products = len(self.extras) - 1
        share = sum(map(bool, self.inputs.values())) / len(self.inputs)
        own = [next(roots, 0), *[share / max(products, 1)] * products]
        return np.array([*(rule.probability for rule in plain), *own])

    def name(self, copy: Copy) -> str:
        """The name of a nonterminal's copy, such as E<kg_m/s^2>."""
        kind, number = copy
        if number is LONE:
            return f"{kind}<const>"
        above: list[str] = []
        below: list[str] = []
        for base in self._bases:
            number, digit = divmod(number + _RADIX // 2, _RADIX)
            if power := Fraction(digit - _RADIX // 2, self._fineness):
                side = above if power > 0 else below
                side.append(base if abs(power) == 1 else f"{base}^{abs(power)}")
        unit = f"{'_'.join(above) or 1}/{'_'.join(below)}"
        return f"{kind}<{unit.removesuffix('/')}>"

    def rules(self, plain: list[Rule]) -> Iterator[Row]:
        """A copy of each rule, for each choice of dimensions that its nonterminals can have.

        The rules are those of the universal grammar, `plain`, and the lattice's `extras`.
        """
        units = self._neighbourhood()
        roots = [self.target * n for n in range(1, self._root + 1) if not self._root % n]
        own = {variable_token(name): unit for name, unit in self.inputs.items()}
        known = [unit for unit in own.values() if unit is not None]
        brackets = dict.fromkeys([0, *roots, *known, *islice(units, _BRACKETS)])
        for at, rule in enumerate(plain):
            kinds = [rule.lhs, *nonterminals_of(rule)]
            for dimensions in _dimensions(rule, units, brackets, own):
                copies = zip(kinds, dimensions, strict=True)
                yield next(copies), at, next(copies, None), next(copies, None)
        if self.odd_root > 1:
            for root in roots:
                yield ("R", root), len(plain), ("E", self.odd_root * root), None
        for at in range(1, len(self.extras)):
            yield ("V", 0), len(plain) + at, None, None

    def _neighbourhood(self) -> dict[int, None]:
        """The dimensions that get copies of the rules, as a dict's keys, the most useful first.

        The target comes first. Then come the parts of the products that give the target or a pure
        number, and then the dimensions that a few more factors make from those.
        """
        steps = [sign * u for u in dict.fromkeys(self.inputs.values()) if u for sign in (1, -1)]
        scales = [
            {name: n * self._root for name, n in frame.scale.items()} for frame in self._frames
        ]
        pure = [product for frame in self._frames for product in frame.products]
        goals = [self.target * n for n in range(1, max(2, self._root) + 1)]
        near = [0, *steps, *(2 * step for step in steps), *(self.target - step for step in steps)]
        parts = chain.from_iterable(map(self._parts, [*scales, *pure]))
        found = dict.fromkeys([*goals, *near, *parts])
        queue = list(found)
        for unit in queue:
            if len(found) >= _UNITS:
                break
            queue += (new := [unit + step for step in steps if unit + step not in found])
            found |= dict.fromkeys(new)
        return found

    def _parts(self, powers: Mapping[str, Fraction]) -> list[int]:
        """The dimensions that some of the factors of a product have together, fewest factors first.

        `powers` has each input's exponent in the product. For a long product, only some are given.
        """
        whole = math.lcm(*(n.denominator for n in powers.values()))
        steps = []
        for name, n in powers.items():
            step = self.inputs[name] or 0
            steps += [step if n > 0 else -step] * int(abs(n) * whole)
        parts = {0: 0}
        total = 0
        for length, step in enumerate(steps, 1):
            total += step
            parts = {part + step: n + 1 for part, n in islice(parts.items(), _CORNERS)} | parts
            parts.setdefault(total, length)
        return sorted(parts, key=parts.__getitem__)

    def _number(self, dimension: Unit) -> int:
        """The integer that stands for a dimension."""
        places = {base: _RADIX**at for at, base in enumerate(self._bases)}
        return sum(int(n * self._fineness) * places[base] for base, n in dimension.powers)


def _spellings(product: Powers) -> Iterator[tuple[Symbol, ...]]:
    """The tokens of a dimensionless product and of its reciprocal, each in brackets.

    One that has nothing above the fraction bar, or that is too long for a rule, is left out.
    """
    powers = Counter({variable_token(name): int(n) for name, n in product.items()})
    for above, below in ((+powers, -powers), (-powers, +powers)):
        tokens = [token for name in above.elements() for token in ("*", name)]
        tokens += [token for name in below.elements() for token in ("/", name)]
        if above and len(tokens) < MAX_RULE_LENGTH:
            yield tuple(Symbol(token, True) for token in ("(", *tokens[1:], ")"))


def _dimensions(
    rule: Rule, units: Collection[int], brackets: Collection[int], own: Mapping[str, int | None]
) -> Iterable[tuple[int | None, ...]]:
    """The dimensions that a universal rule's nonterminals can have together, its left side first.

    `units` are the dimensions allowed for products, and `brackets` those allowed for single
    factors. `own` has each variable's dimension, or None if that is unknown.
    """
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
        case "R", function, *_ if function in EXTREMA:
            return [*((t, t, t) for t in brackets), (0, LONE, 0), (0, 0, LONE)]
    return [(0, 0)]  # a function, or a power with any exponent
