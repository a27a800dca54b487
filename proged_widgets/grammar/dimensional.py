"""The universal grammar, given that what it derives has the target's units.

Each nonterminal is copied for each unit: E<m/s> derives speeds. A copy's rule has the universal
rule's probability, times the chance that its children come out right, over the chance that the copy
does. So every tree's probability grows by the same factor. (Brence, Džeroski and Todorovski,
"Dimensionally-consistent equation discovery through probabilistic attribute grammars", 2023, also
copy nonterminals by unit.)

Two changes keep pure numbers from being idle. Parts made of constants alone, such as sin(const),
are left out, and the plainest dimensionless groups count as variables. There are endlessly many
units, so only the rules of the likeliest trees are kept.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.errors import InputError
from proged_widgets.grammar import presets
from proged_widgets.grammar.dimensions import Columns, Copy, Lattice
from proged_widgets.grammar.rules import Rule, Symbol
from proged_widgets.units.reading import as_text, unit_of

KEPT = 1200  # rules, besides those that make them whole
_BROAD = {"p": 0.55, "r_sum": 1.0, "r_mul": 1.0, "r_const": 0.5, "r_funct": 1.0}  # to judge by


class Conditioning(NamedTuple):
    """How a dimensional grammar was made. It keeps `share` of the universal one's probability, and
    makes each of those trees likelier by `gain` nats."""

    columns: Columns
    functions: tuple[str, ...]
    sliders: dict[str, float]
    share: float
    gain: float

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of `Grammar.dimensional`."""
        return {"units": dict(self.columns), **self.sliders, "functions": self.functions}


class _Rules(NamedTuple):
    """Copies of rules. Copy 0 is the start, and -1 stands for no child."""

    copies: list[Copy]
    lhs: np.ndarray
    first: np.ndarray
    second: np.ndarray
    origin: np.ndarray  # the universal rule; beyond those, the lattice's `extras`


def columns_given(units: Any) -> dict[str, Any]:
    """Each column with its unit. A Dataset's units also name the columns that have none."""
    if not isinstance(units, Mapping) or not all(isinstance(name, str) for name in units):
        raise InputError('units maps each column to its unit, as in {"v": "m/s", "t": "s"}.')
    return {name: units.get(name) for name in getattr(units, "columns", units)}


def columns_of(units: Any, target: str | None) -> Columns:
    """The columns in a fixed form, provided that the target has a unit."""
    given = columns_given(units)
    target = next(reversed(given), None) if target is None else target
    if not isinstance(target, str) or unit_of(given.get(target)) is None:
        raise InputError(f"The unit of the target, “{target}”, is not known. Give it one.")
    given[target] = given.pop(target)
    return tuple((name, None if one is None else as_text(one)) for name, one in given.items())


def dimensional_rules(
    columns: Columns, functions: Iterable[str], sliders: Mapping[str, float]
) -> tuple[list[Rule], Conditioning]:
    """The grammar's rules under these sliders."""
    functions = presets.names_of("functions", functions)
    plain = presets.universal_rules([name for name, _ in columns[:-1]], functions, **sliders)
    lattice, rules, shapes = _skeleton(columns, functions)
    probabilities, total = _conditioned(rules, weights := lattice.weights(plain))
    if not total:
        raise InputError(
            f"With these sliders no formula has the units of “{columns[-1][0]}”. Move p and the "
            "ratios away from their ends."
        )
    weighted = zip(shapes, probabilities.tolist(), strict=True)
    made = [Rule(lhs, rhs, probability) for (lhs, rhs), probability in weighted]
    share = _conditioned(rules, weights * (np.arange(len(weights)) <= len(plain)))[1]
    return made, Conditioning(
        columns, functions, {n: float(v) for n, v in sliders.items()}, share, -math.log(total)
    )


def _conditioned(rules: _Rules, weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Each copy's probability given that all goes right, and the chance that it does."""
    size = len(rules.copies)
    own = weights[rules.origin]
    chances = np.append(np.zeros(size), 1)
    for _ in range(1000):
        terms = own * chances[rules.first] * chances[rules.second]
        totals = np.bincount(rules.lhs, terms, size).clip(max=1)
        if (totals <= chances[:-1] * (1 + 1e-11)).all():
            break
        chances[:-1] = totals
    sums = np.bincount(rules.lhs, terms)[rules.lhs]
    rivals = np.bincount(rules.lhs)[rules.lhs]
    return np.divide(terms, sums, 1 / rivals, where=sums > 0), float(totals[0])


@lru_cache(maxsize=128)
def _skeleton(
    columns: Columns, functions: tuple[str, ...]
) -> tuple[Lattice, _Rules, list[tuple[str, tuple[Symbol, ...]]]]:
    """The rules that are kept, and their symbols. No slider changes them."""
    lattice = Lattice(columns)
    plain = presets.universal_rules(list(lattice.inputs), functions, **_BROAD)
    every = _numbered(lattice.rules(plain))
    probabilities, share = _conditioned(every, lattice.weights(plain))
    if not share:
        raise InputError(f"The units of “{columns[-1][0]}” need a root. Add sqrt to the functions.")
    name = [*every.copies, None]
    rows = np.transpose(every[1:])[_likeliest(every, probabilities)]
    kept = [
        (name[lhs], origin, name[first], name[second])
        for lhs, first, second, origin in rows.tolist()
    ]
    rules = _numbered(kept)
    sides = [*(rule.rhs for rule in plain), *lattice.extras]
    names = [Symbol(lattice.name(copy), False) for copy in rules.copies]
    shapes = []
    for lhs, *children, origin in zip(*(array.tolist() for array in rules[1:]), strict=True):
        rhs = tuple(one if one.terminal else names[children.pop(0)] for one in sides[origin])
        shapes.append((names[lhs].name, rhs))
    return lattice, rules, shapes


def _numbered(rows: Iterable[tuple[Any, ...]]) -> _Rules:
    """Rules given as (left side, origin, first child, second child), sorted by their left sides."""
    numbers: dict[Any, int] = {None: -1}

    def number(copy: Copy | None) -> int:
        return numbers.setdefault(copy, len(numbers) - 1)

    table = np.array([(number(lhs), number(a), number(b), origin) for lhs, origin, a, b in rows])
    return _Rules(list(numbers)[1:], *table[np.lexsort([table[:, 3], table[:, 0]])].T)


def _likeliest(rules: _Rules, probabilities: np.ndarray) -> list[int]:
    """The rules of the likeliest trees. Each brings the rest of its own likeliest tree, so that
    all can be reached and can end."""
    size = len(rules.copies) + 1
    lhs = rules.lhs

    def subtrees(below: np.ndarray) -> np.ndarray:
        return probabilities * below[rules.first] * below[rules.second]

    below, best = _viterbi(size, -1, lhs, subtrees)
    ratios = np.divide(subtrees(below), below[lhs], np.zeros(len(lhs)), where=below[lhs] > 0)
    children = np.append(rules.first, rules.second)
    above, leading = _viterbi(size, 0, children, lambda above: np.tile(above[lhs] * ratios, 2))
    trees = above[lhs] * ratios  # each rule's likeliest tree, relative to the likeliest of all
    order = np.argsort(-trees, kind="stable")[: np.count_nonzero(trees)]
    # Each variable and each function keeps its likeliest place, however rare that is.
    firsts = order[np.unique(rules.origin[order], return_index=True)[1]]
    kept = [*dict.fromkeys([*order[:KEPT].tolist(), *firsts.tolist()])]
    known = set(kept)
    for rule in kept:
        needs = [best[child] for child in (rules.first[rule], rules.second[rule]) if child >= 0]
        new = {*needs, leading[lhs[rule]] % len(lhs) if lhs[rule] else rule} - known
        kept += new
        known |= new
    return sorted(kept)


def _viterbi(
    size: int, source: int, takers: np.ndarray, offers: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Each copy's greatest value, starting from 1 at the source, and the offer that gave it. Only
    a better offer replaces another, so the choices never run in a circle."""
    values = np.zeros(size)
    choices = np.zeros(size, int)
    values[source] = 1
    while len(better := np.flatnonzero((offered := offers(values)) > values[takers])):
        np.maximum.at(values, takers[better], offered[better])
        winners = better[offered[better] == values[takers[better]]]
        choices[takers[winners]] = winners
    return values, choices
