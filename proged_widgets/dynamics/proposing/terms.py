"""The terms that rates are made of: simple ones that the grammar allows, and any that are found."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import combinations, combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.arrange import ONE, add, factors, multiply, terms
from proged_widgets.algebra.postfix import Code, decode, encode
from proged_widgets.algebra.tree import Expr, apply, constant, variable
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.programs import constants_in, form_of, has_pole, values_of
from proged_widgets.fitting.scales import shifted
from proged_widgets.tidying.rewrites.parts import split

MOST_FOUND = 60  # terms that are kept from the rates found
MOST_SIMPLE = 400


class Term(NamedTuple):
    """A term without its coefficient. `nats` is what it adds to minus a sum's log prior."""

    expr: Expr
    code: Code
    nats: float
    constants: int  # with its coefficient, and those that other units would need
    degree: float = math.inf  # if it is a product of variables


def _monomials(leaves: list[Expr], most: int) -> Iterator[tuple[int, Expr]]:
    for degree in range(most + 1):
        for chosen in combinations_with_replacement(leaves, degree):
            yield degree, multiply([(leaf, 1) for leaf in chosen])


def _bends(x: Expr, values: np.ndarray, angle: float) -> Iterator[Expr]:
    """Functions of one variable, with constants at the scale of its values."""
    size = float(np.abs(values).max())
    radians = apply("*", constant(angle), x) if angle != 1 else x
    yield from (apply(name, radians) for name in ("sin", "cos"))
    yield from (apply("exp", apply("*", constant(rate / size), x)) for rate in (-6, -2, 2))
    yield from (apply("/", ONE, x), apply("sqrt", x), apply("log", x))
    for half in (0.05 * size, 0.4 * size):
        yield apply("/", x, apply("+", x, constant(half)))
    square = apply("*", x, x)
    yield apply("/", square, apply("+", square, constant(0.1 * size**2)))
    yield apply("/", ONE, apply("+", square, constant(0.1 * size**2)))
    middle = (values.max() + values.min()) / 2
    width = np.ptp(values)
    yield apply(
        "tanh", apply("+", apply("*", constant(3 / width), x), constant(-3 * middle / width))
    )
    yield apply("abs", x)


def _simple_terms(slopes: Likelihood) -> Iterator[Expr]:
    """Functions of a variable or of a difference, alone and with a variable or a wave."""
    leaves = [*map(variable, slopes.columns)]
    units = slopes.data.internal.known_units
    bends: list[Expr] = []
    for x, values in zip(leaves, slopes.x, strict=True):
        unit = units.get(x.name)
        angle = math.exp(unit.log_scale) if unit is not None and not unit.dimension else 1.0
        bends += _bends(x, values, angle) if np.ptp(values) else []
    gaps = [apply("-", a, b) for a, b in combinations(leaves, 2)]
    waves = [bend for bend in bends if bend.op in ("sin", "cos")]
    yield from (*bends, *gaps, *(apply("sin", gap) for gap in gaps))
    for pair in combinations(leaves, 2):  # a drag, and a pull toward a centre
        radius = apply("sqrt", add(apply("*", x, x) for x in pair))
        yield from (multiply([(x, 1), (radius, n)]) for x in pair for n in (1, -3))
    yield from (apply("*", a, b) for a, b in product(leaves, bends + gaps))
    yield from (apply("/", a, b) for a, b in product(waves, leaves))
    yield from (apply("*", a, b) for a, b in combinations_with_replacement(waves, 2))


class Dictionary:
    """The terms on offer for one state's rate. `log_prior` is that of a program."""

    def __init__(self, slopes: Likelihood, log_prior: Callable[[Code], float]) -> None:
        self._slopes = slopes
        self._log_prior = log_prior
        self.columns = slopes.columns
        leaves = [shifted(variable(name), slopes.scorer.origins) for name in self.columns]
        highest = 4 if len(leaves) == 1 else 3 if len(leaves) <= 5 else 2
        self._simple: dict[int, Term] = {}
        self._found: dict[int, Term] = {}
        offered = [*_monomials(leaves, highest), *product([math.inf], _simple_terms(slopes))]
        for degree, expr in offered:
            if len(self._simple) < MOST_SIMPLE and (term := self._term(expr)):
                self._simple.setdefault(self._key(term.code), term._replace(degree=degree))

    @property
    def terms(self) -> list[Term]:
        """All of them, the simple ones first."""
        return [*self._simple.values(), *self._found.values()]

    def learn(self, rate: Code) -> list[int]:
        """Take in the terms of a rate; their keys."""
        keys = []
        for part in terms(decode(rate, self.columns)):
            if term := self._term(multiply(split(factors(part))[1])):
                keys.append(key := self._key(term.code))
                if key not in self._simple:
                    self._found[key] = self._found.pop(key, term)
        self._found = dict(list(self._found.items())[-MOST_FOUND:])
        return keys

    def places(self, keys: list[int]) -> tuple[int, ...]:
        """Where those of these terms that are still on offer stand."""
        return tuple(at for at, key in enumerate([*self._simple, *self._found]) if key in keys)

    def rate(self, chosen: list[Term], coefficients: np.ndarray) -> Code:
        """The program of a sum."""
        parts = zip(coefficients.tolist(), chosen, strict=True)
        return encode(add(apply("*", constant(c), term.expr) for c, term in parts), self.columns)

    def _key(self, code: Code) -> int:
        form, key = form_of(code)
        return hash((key, *(float(f"{value:.4g}") for value in form["value"].tolist())))

    def _term(self, expr: Expr) -> Term | None:
        """The term, if the grammar has it, it keeps to the units, and the slopes' rows allow it."""
        code = encode(expr, self.columns)
        scorer = self._slopes.scorer
        scaled = form_of(encode(apply("*", constant(1.0), expr), self.columns))[0]
        if not len(scaled) or not np.isfinite(values_of(code, self._slopes.x)).all():
            return None
        added = apply("+", constant(), decode(scaled, self.columns))
        nats = self._log_prior(encode(constant(), ())) - self._log_prior(
            encode(added, self.columns)
        )
        if not nats < math.inf or scorer.conflicts(scaled) or has_pole(scaled, self._slopes.x):
            return None
        return Term(expr, code, nats, constants_in(scaled) + scorer.granted(scaled))
