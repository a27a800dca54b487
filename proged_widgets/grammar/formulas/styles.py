"""One expression written out as tokens, in one style."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import chain, groupby
from typing import Literal, NamedTuple, TypeVar

from proged_widgets.algebra.sentence import COMMA, CONSTANT, variable_token
from proged_widgets.algebra.tree import Expr, apply, number
from proged_widgets.errors import InputError
from proged_widgets.grammar.formulas.terminals import Terminals, exact_value, is_fixed
from proged_widgets.grammar.limits import MAX_TOKENS

Tokens = tuple[str, ...]
T = TypeVar("T")
_RIVAL_LENGTH = 32  # tokens up to which a power written as a product competes with a power sign

Brackets = Literal["written", "fewest", "quotients", "all"]
Powers = Literal["likeliest", "product", "bare", "bracketed"]


class Style(NamedTuple):
    """The choices that grammars make differently. The defaults suit the universal grammar."""

    brackets: Brackets = "written"
    powers: Powers = "likeliest"
    numbers: Literal["folded", "literal", "coefficients"] = "folded"


class _Factor(NamedTuple):
    """One factor of a product that has been flattened."""

    tokens: Tokens
    divides: bool = False
    value: Fraction | float | None = None  # of a factor with no variable; NaN unless exact
    divisor: object = None  # shared by the factors of one bracketed divisor


_SIGN = _Factor((), value=Fraction(-1))
_FREE = _Factor((CONSTANT,), value=math.nan)


class Speller:
    """Writes expressions in a style. `score` is the log probability of a whole sentence."""

    def __init__(
        self, terminals: Terminals, style: Style, score: Callable[[Tokens], float]
    ) -> None:
        self.terminals = terminals
        self.style = style
        self.score = score
        self.folds = style.numbers != "literal"
        self.sum = _once(self._sum)
        self._power = _once(self._spell_power)

    def _sum(self, expr: Expr) -> Tokens:
        """The tokens of a whole expression, as a sum of one or more products."""
        terms = list(self._terms(expr, False))
        fixed = [place for place, (_, term) in enumerate(terms) if self.folds and is_fixed(term)]
        tokens: Tokens = ()
        for place, (negative, term) in enumerate(terms):
            if place not in fixed[1:]:
                factors = self._factors(term, False)
                negative ^= factors.count(_SIGN) % 2 == 1
                tokens = self._add(tokens, negative, _unsigned(factors))
        return tokens

    def _terms(self, expr: Expr, negative: bool) -> Iterator[tuple[bool, Expr]]:
        """The terms of a sum with their signs. A subtracted sum stays in its brackets."""
        if expr.op not in ("+", "-") or (self.folds and is_fixed(expr)):
            yield negative, expr
            return
        yield from self._terms(expr.args[0], negative)
        if expr.op == "+" or self.style.brackets == "fewest":
            yield from self._terms(expr.args[1], negative ^ (expr.op == "-"))
        else:
            yield not negative, expr.args[1]

    def _add(self, tokens: Tokens, negative: bool, factors: list[_Factor]) -> Tokens:
        """The sum so far with one more term. A sign that has no operator goes into a constant."""
        if self.style.numbers == "coefficients":
            factors = [_FREE, *factors]
            negative = False
        if tokens:
            return self._join(tokens, "-" if negative else "+", self._product(factors))
        if negative and not self.folds:
            return ("-", *self._product(factors))
        if negative:
            has_number = any(factor.value is not None for factor in factors)
            factors = [*factors, _FREE] if has_number else [_FREE, *factors]
        return self._product(factors)

    def _factors(self, expr: Expr, divides: bool) -> list[_Factor]:
        """The factors of a product, in the order written."""
        if self.folds and is_fixed(expr):
            return [_Factor((CONSTANT,), divides, exact_value(expr))]
        match expr.op:
            case "neg":
                return [_SIGN, *self._factors(expr.args[0], divides)]
            case "*":
                return self._factors(expr.args[0], divides) + self._factors(expr.args[1], divides)
            case "/":
                return self._factors(expr.args[0], divides) + self._divisor(expr.args[1], divides)
            case "**":
                return self._power(expr, divides)
        return [_Factor(self._atom(expr), divides)]

    def _divisor(self, expr: Expr, divides: bool) -> list[_Factor]:
        """A divisor's factors. It keeps its brackets if it multiplies two or more non-numbers."""
        factors = self._factors(expr, not divides)
        if divides or self.style.brackets == "fewest" or self._width(expr) < 2:
            return factors
        label = object()
        return [factor if factor == _SIGN else factor._replace(divisor=label) for factor in factors]

    def _width(self, expr: Expr) -> int:
        if self.folds and is_fixed(expr):
            return 0
        return sum(map(self._width, expr.args)) if expr.op == "*" else 1

    def _product(self, factors: list[_Factor]) -> Tokens:
        """The tokens of a product, with all its numbers in the place of the first."""
        factors = _with_one_number(factors) if self.folds else factors
        if self.style.brackets == "quotients" and any(f.divides for f in factors):
            return self._quotient(factors)
        parts: list[_Factor] = []
        for divisor, group in groupby(factors, lambda factor: factor.divisor):
            if divisor is None:
                parts += group
            else:
                within = [_Factor(factor.tokens, not factor.divides) for factor in group]
                parts.append(_Factor(self._bracket(self._chain(within)), True))
        return self._chain(parts)

    def _chain(self, factors: list[_Factor]) -> Tokens:
        """The factors joined by * and /, led by the first that does not divide."""
        lead = next((place for place, factor in enumerate(factors) if not factor.divides), None)
        tokens = self._number(Fraction(1)) if lead is None else factors[lead].tokens
        rest = [("/" if f.divides else "*", *f.tokens) for i, f in enumerate(factors) if i != lead]
        if self.style.brackets == "all":
            opening, closing = self.terminals.brackets
            tokens = (opening,) * len(rest) + tokens
            rest = [(*part, closing) for part in rest]
        return (*tokens, *chain.from_iterable(rest))

    def _quotient(self, factors: list[_Factor]) -> Tokens:
        """( numerator ) / ( denominator ), each side a sum in its own right."""
        sides = []
        for divides in (False, True):
            side = [_Factor(f.tokens, False, f.value) for f in factors if f.divides == divides]
            rest = [factor.tokens for factor in side if factor.value is None]
            absorbs = self.style.numbers == "coefficients" or len(side) == 1
            if len(rest) == 1 and self.terminals.is_bracketed(rest[0]) and absorbs:
                sides.append(rest[0])
            else:
                sides.append(self._bracket(self._add((), False, side)))
        return (*sides[0], "/", *sides[1])

    def _spell_power(self, expr: Expr, divides: bool) -> list[_Factor]:
        """A power in the way that the style asks for, or that the grammar finds likeliest."""
        ways = list(self._ways(expr, divides))
        if len(ways) == 1:
            return ways[0][1]
        known = [way for way in ways if all(self.terminals.has(f.tokens) for f in way[1])] or ways[
            :1
        ]
        fitting = [f for kind, f in known if kind == self.style.powers] or [f for _, f in known]
        options = [option for i, option in enumerate(fitting) if option not in fitting[:i]]
        if len(options) > 1 and self.style.powers == "likeliest":
            return max(options, key=lambda factors: self.score(self._product(_unsigned(factors))))
        return options[0]

    def _ways(self, expr: Expr, divides: bool) -> Iterator[tuple[str, list[_Factor]]]:
        base, exponent = expr.args
        if product := self._multiplied_out(base, exponent, divides):
            yield "product", product
            if not self.terminals.has([self.terminals.power]):
                return
        for raised in self._exponents(exponent):
            for kind, lowered in (("bare", self._atom(base)), ("bracketed", self._enclosed(base))):
                yield kind, [_Factor(self._join(lowered, self.terminals.power, raised), divides)]

    def _multiplied_out(self, base: Expr, exponent: Expr, divides: bool) -> list[_Factor] | None:
        """A power with no power sign: repeated factors and a square root, or else exp and log."""
        if not is_fixed(exponent):
            call = apply("exp", apply("*", exponent, apply("log", base)))
            return [_Factor(self._atom(call), divides)]
        value = exact_value(exponent)
        if not isinstance(value, Fraction) or value.denominator > 2:
            return None
        divides ^= value < 0
        factors = self._factors(base, divides)
        times = int(abs(value))
        length = times * sum(len(factor.tokens) + 1 for factor in factors)
        has_sign = self.terminals.has([self.terminals.power])
        if has_sign and times > 1 and length > _RIVAL_LENGTH and self.style.powers == "likeliest":
            return None
        if length > MAX_TOKENS:
            if has_sign:
                return None
            raise InputError(f"Written out, the formula passes {MAX_TOKENS:,} tokens. Shorten it.")
        if value.denominator == 2:
            return [*factors * times, _Factor(self._atom(apply("sqrt", base)), divides)]
        return factors * times or self._factors(number(1), False)

    def _exponents(self, exponent: Expr) -> list[Tokens]:
        if not is_fixed(exponent):
            return [self._atom(exponent), self._enclosed(exponent)]
        if exponent.op == "const" or (exponent.op == "number" and not self.terminals.numbers):
            return [(CONSTANT,)]
        written = Speller(self.terminals, Style(numbers="literal"), self.score)._atom(exponent)
        token = self.terminals.numbers.get(exact_value(exponent), CONSTANT)
        return list(dict.fromkeys([(token,), (CONSTANT,), written]))

    def _atom(self, expr: Expr) -> Tokens:
        """Tokens that hold together as one operand."""
        if expr.op == "const" or (self.folds and is_fixed(expr)):
            return (CONSTANT,)
        if expr.op == "var":
            return (variable_token(expr.name),)
        if expr.op in ("number", "pi"):
            return self._number(expr.value)
        if expr.op not in ("+", "-", "*", "/", "**", "neg"):
            inside = tuple(token for arg in expr.args for token in (COMMA, *self.sum(arg)))[1:]
            return (self.terminals.function(expr.op), *self._bracket(inside))
        return self._enclosed(expr)

    def _enclosed(self, expr: Expr) -> Tokens:
        tokens = self.sum(expr)
        is_done = self.style.brackets == "all" and self.terminals.is_bracketed(tokens)
        return tokens if is_done else self._bracket(tokens)

    def _number(self, value: Fraction | float) -> Tokens:
        return (CONSTANT if self.folds else self.terminals.numbers.get(value, CONSTANT),)

    def _join(self, left: Tokens, operator: str, right: Tokens) -> Tokens:
        tokens = (*left, operator, *right)
        return self._bracket(tokens) if self.style.brackets == "all" else tokens

    def _bracket(self, tokens: Tokens) -> Tokens:
        return (self.terminals.brackets[0], *tokens, self.terminals.brackets[1])


def _once(function: Callable[..., T]) -> Callable[..., T]:
    """The function, remembered by its expression's identity: hashing a tree costs too much."""
    known: dict[tuple[object, ...], tuple[T, Expr]] = {}

    def remembered(expr: Expr, *rest: object) -> T:
        if (key := (id(expr), *rest)) not in known:
            known[key] = function(expr, *rest), expr  # kept, so that its id is not used again
        return known[key][0]

    return remembered


def _unsigned(factors: list[_Factor]) -> list[_Factor]:
    return [factor for factor in factors if factor != _SIGN]


def _with_one_number(factors: list[_Factor]) -> list[_Factor]:
    """The factors with their numbers merged into the first, which goes too if they make 1."""
    numbers = [(f.value, f.divides) for f in factors if f.value is not None]
    if not numbers:
        return factors
    exact = all(isinstance(value, Fraction) and value for value, _ in numbers)
    if exact and math.prod(1 / value if divides else value for value, divides in numbers) == 1:
        return [factor for factor in factors if factor.value is None]
    first = next(place for place, factor in enumerate(factors) if factor.value is not None)
    return [f for place, f in enumerate(factors) if f.value is None or place == first]
