"""The ways to write a function as one operation on others: c*x is c * x, and also x + c*x.

No tree may be counted twice, so the *splits* of one function under one operation never overlap.
A function has endlessly many, and only those that matter are listed. docs/grammars.md says what
that leaves out.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from proged_widgets.algebra.functions import EXTREMA, OPERATIONS
from proged_widgets.grammar.functions.terms import (
    CONSTANT,
    FIXED,
    FREE,
    REMEMBERED,
    Factor,
    Powers,
    Term,
    alone,
    expanded,
    factor_of,
    is_all_free,
    is_monomial,
    product,
    raised,
    scaled,
    summed,
)

# These limits trade time against accuracy. They were set by comparing with counted draws.
MOST_ABSORBING = 3  # terms, up to which a free coefficient may absorb a term without one
MOST_DIVISIONS = 16  # ways to divide a sum or a product, up to which a list takes them all
MOST_HALVINGS = 64  # ways to divide a sum, up to which a rule that makes no list takes them all
MOST_WRITTEN_OUT = 3  # A higher power of a variable is more probably written with an exponent.
MOST_LENGTHENING = 1  # variables that a spelling may gain when a factor leaves a bracket
MOST_REPEATS = 100  # the largest n for which n*x may be x + x + ...

Operands = tuple[Term, ...]
Split = tuple[float, Operands]  # the operands, after the number of splits for which they stand
NUMBER = Term(FIXED)


class Strays(NamedTuple):
    """The variables that may cancel, as in x/x, and how long the products and sums may be in which
    they do.
    """

    variables: tuple[Factor, ...] = ()
    longest_product: int = 0
    longest_sum: int = 0


class Item(NamedTuple):
    """A term of a sum or a factor of a product, and the ways to share it between two operands.

    `shares` has pairs of what goes left and what goes right, from all right to all left. In each of
    the rarer pairs, the `extras`, something cancels or is absorbed.
    """

    shares: list[tuple[tuple, tuple]]
    extras: list[tuple[tuple, tuple]]
    size: int  # how many items of a list it usually takes
    is_negative: bool  # it is subtracted, or it divides
    is_tied: bool = False  # it may belong in one bracket with another item


@lru_cache(REMEMBERED)
def splits(op: str, term: Term, strays: Strays, list_side: int | None) -> list[Split]:
    """The operands on which an operation gives this term.

    If a rule makes a list, as E -> E + F does, `list_side` is the position of the operand that
    holds the rest of the list.
    """
    if op == "+":
        return [*_sum_splits(term, strays, list_side)]
    if op == "*":
        return [*_product_splits(term, strays, list_side)]
    return [(1.0, operands) for operands in dict.fromkeys(_operands(op, term))]


def _divisions(items: list[Item], list_side: int | None) -> Iterator[tuple[float, tuple, tuple]]:
    """The ways to share some items between two operands: a weight, the left parts and the right.

    A long list has too many. Its items are equally probable in any order, so one of them is taken
    as the last, with a weight for all that could have been.
    """
    loose = [item for item in items if not item.is_tied]
    count = math.prod(len(item.shares) for item in items)
    is_long = list_side is not None and loose and count > MOST_DIVISIONS
    options = [item.shares for item in items]
    choices: list[tuple[float, Sequence]] = []
    if is_long:
        last = max(loose, key=lambda item: item.is_negative)
        copies = len(last.shares) - 1
        others = sum(item.size for item in items if item is not last)
        weights = {copies: 1 + others, 1: 1 + others / copies}  # by the copies that are taken
        for taken, weight in weights.items():
            if others or taken < copies:
                pairs = [item.shares[-1 - taken if item is last else -1] for item in items]
                choices.append((weight, [pair[::-1] for pair in pairs] if list_side else pairs))
        choices += [(1, [shares[end] for shares in options]) for end in (0, -1)]
    else:
        choices += [(1, pairs) for pairs in itertools.product(*options)]
        for at, item in enumerate(items):
            rarer = itertools.product(*options[:at], item.extras, *options[at + 1 :])
            choices += [(1, pairs) for pairs in rarer]
    for weight, chosen in choices:
        yield weight, sum((pair[0] for pair in chosen), ()), sum((pair[1] for pair in chosen), ())


def _single_items(items: list[Item]) -> Iterator[tuple[float, tuple, tuple]]:
    """Those ways to share some items in which one of the operands gets only one of them."""
    for alone_at in range(len(items)):
        pairs = [item.shares[1 if at == alone_at else 0] for at, item in enumerate(items)]
        one, rest = (sum(side, ()) for side in zip(*pairs, strict=True))
        yield 1, one, rest
        yield 1, rest, one


def _sum_splits(term: Term, strays: Strays, list_side: int | None) -> Iterator[Split]:
    """The pairs of terms that add up to this one."""
    versions = [expanded(term)]
    if term.coefficient == FIXED and len(numbers := _numbered(term)) > 1 and len(versions[0]) > 1:
        versions = [expanded(Term(sign / numbers[0], term.powers)) for sign in (1, -1)]
    for parts in versions:
        copies = Counter(parts)
        size = sum(abs(n) if isinstance(n, float) else 1 for n, _ in parts)
        can_cancel = size <= strays.longest_sum
        variables = [alone(one).powers for one in strays.variables]
        if can_cancel and all(isinstance(n, float) and powers in variables for n, powers in parts):
            present = {one.powers for one in parts}
            copies.update(Term(0.0, powers) for powers in variables if powers not in present)
        items = [_summand(one, n, len(parts), can_cancel) for one, n in copies.items()]
        is_thinned = size > strays.longest_sum + 1  # Its weights allow for no cancelling.
        divisions = _divisions(items, list_side if is_thinned else None)
        if list_side is None and math.prod(len(item.shares) for item in items) > MOST_HALVINGS:
            divisions = _single_items(items)
        for weight, left, right in divisions:
            if strays.variables or (left and right):  # An empty side is 0, which takes cancelling.
                yield weight, (summed(left), summed(right))


def _numbered(term: Term) -> list[float]:
    """The coefficients that are numbers, in the sums among a term's factors."""
    sums = (factor for factor, _ in term.powers if factor.op == "+")
    coefficients = (one.coefficient for factor in sums for one in factor.args)
    return [one for one in coefficients if isinstance(one, float)]


def _summand(term: Term, copies: int, parts: int, can_cancel: bool) -> Item:
    """The item for a term of which a sum of so many parts has so many copies."""
    coefficient, powers = term
    is_simple = not powers or (len(powers) == 1 and powers[0][0].op == "var" and powers[0][1] == 1)
    extras: list[tuple[tuple, tuple]] = []
    is_negative = isinstance(coefficient, float) and coefficient < 0
    if isinstance(coefficient, str):
        if not term.is_open:
            extras.append(((term,), (term,)))
        if coefficient == FREE and is_simple and parts <= MOST_ABSORBING:
            fixed = Term(FIXED, powers)
            extras += [((term,), (fixed,)), ((fixed,), (term,))]
    elif not term.is_open and coefficient % 1 == 0 and abs(coefficient) <= MOST_REPEATS:
        copies = int(abs(coefficient))
        term = Term(math.copysign(1, coefficient), powers)
        if can_cancel and is_simple and powers:
            pair = (term,) * (copies + 1), (scaled(term, -1.0),)
            extras += [pair, pair[::-1]]
    shares = [((term,) * n, (term,) * (copies - n)) for n in range(copies + 1)]
    return Item(shares, extras, copies, is_negative)


def _product_splits(term: Term, strays: Strays, list_side: int | None) -> Iterator[Split]:
    """The pairs of terms whose product is this one."""
    coefficient, powers = term
    if not coefficient:
        return
    has_sum = any(factor.op == "+" for factor, _ in powers)
    tied = _tied(powers)
    # With several variables, as many cancellations would take far more goals.
    size = sum(abs(n) for _, n in powers) * len(powers)
    can_cancel = size <= strays.longest_product and not has_sum and coefficient in (1, FREE, FIXED)
    exponents = [*powers]
    if can_cancel and (not powers or (coefficient == 1 and all(n < 0 for _, n in powers))):
        exponents += [(one, 0.0) for one in strays.variables if one not in dict(powers)]
    items = []
    for factor, n in exponents:
        step = math.copysign(n % 1 or 1, n)
        steps = int(n / step)
        shares = [(((factor, k * step),), ((factor, n - k * step),)) for k in range(steps + 1)]
        pair = ((factor, n + step),), ((factor, -step),)
        extras = [pair, pair[::-1]] if can_cancel and factor in strays.variables else []
        items.append(
            Item(shares, extras, steps if steps <= MOST_WRITTEN_OUT else 1, n < 0, factor in tied)
        )
    for weight, *sides in _divisions(items, list_side):
        left, right = (tuple(sorted(power for power in side if power[1])) for side in sides)
        if not tied or length(left) + length(right) <= length(powers) + MOST_LENGTHENING:
            for operands in _with_coefficient(term, left, right, has_sum):
                yield weight, operands


def _tied(powers: Powers) -> set[Factor]:
    """The sums and the plain factors that may be multiplied out together: (x + y)/y is x/y + 1."""
    tied = set()
    for (bracket, times), (factor, n) in itertools.permutations(powers, 2):
        if bracket.op == "+" and factor.is_plain and n * times < 0:
            inside = max(dict(term.powers).get(factor, 0) for term in bracket.args)
            if abs(n) <= inside * abs(times):
                tied |= {bracket, factor}
    return tied


@lru_cache(REMEMBERED)
def length(powers: Powers) -> float:
    """How many times a product names a variable: as it is, or multiplied out if that is shorter."""
    total = 0.0
    for factor, n in powers:
        inside = sum(length(term.powers) for term in factor.args) if factor.args else 1
        total += abs(n) * inside
    for sign in (1, -1):
        if len(parts := expanded(raised(Term(FIXED, powers), sign))) > 1:
            total = min(total, sum(length(term.powers) for term in parts))
    return total


def _with_coefficient(term: Term, left: Powers, right: Powers, has_sum: bool) -> list[Operands]:
    """The ways to share a term's coefficient between two parts of its factors."""
    coefficient = term.coefficient
    if coefficient == FREE:
        free = Term(FREE, left), Term(FREE, right)
        fixed_left = [(one, free[1]) for one in _without_scale(left)]
        return [free, *fixed_left, *((free[0], one) for one in _without_scale(right))]
    if isinstance(coefficient, str):
        return [(Term(FIXED, left), Term(FIXED, right))]
    signs = (1.0, -1.0) if has_sum else (1.0,)  # a bracket can take a minus sign in
    firsts = dict.fromkeys(sign * first for sign in signs for first in (1.0, coefficient))
    return [(Term(first, left), Term(coefficient / first, right)) for first in firsts]


@lru_cache(REMEMBERED)
def _without_scale(powers: Powers) -> list[Term]:
    """The terms that a free coefficient turns into a free multiple of these factors.

    A sum in which all coefficients are free then has one that is not: c*(x + c) is c*x + c.
    """
    options = []
    for factor, n in powers:
        versions = [factor]
        if is_all_free(factor):
            parts = factor.args
            pinned = (
                (*parts[:at], Term(1.0, one.powers), *parts[at + 1 :])
                for at, one in enumerate(parts)
                if one not in parts[:at]
            )
            versions = [factor_of("+", one) for one in pinned]
        options.append([(version, n) for version in versions])
    return [product(FIXED, chosen) for chosen in itertools.product(*options)]


def _operands(op: str, term: Term) -> Iterator[Operands]:
    """The arguments at which a function, or a power, gives this term. Some may come twice."""
    coefficient, powers = term
    if not powers:  # any function of constants is a constant
        for operands in itertools.product((CONSTANT, NUMBER), repeat=OPERATIONS[op].arity):
            if coefficient == (FREE if CONSTANT in operands else FIXED):
                yield operands
        return
    factor, n = powers[0]
    if len(powers) == 1 and n == 1 and factor.op == op:
        parity = OPERATIONS[op].parity
        if coefficient in (1, FIXED):
            yield factor.args
            if op in EXTREMA:
                yield factor.args[::-1]
        if parity and coefficient in (parity, FIXED):
            yield (scaled(factor.args[0], -1.0),)
    elif op == "sqrt" and coefficient in (1, FIXED) and is_monomial(term, remainder=0.5):
        yield (raised(term, 2),)
    elif op == "**":
        yield from _powers(term)


def _powers(term: Term) -> Iterator[Operands]:
    """A base and a number as its exponent that give this term: (x*y)**2 for x*x*y*y.

    A constant may stand for the number, except where that is easy to write out: x*x*x, sqrt(x).
    """
    coefficient, powers = term
    has_own_scale = any(is_all_free(factor) for factor, _ in powers)
    if coefficient not in (1, FIXED) and not has_own_scale:
        return
    first = powers[0][0]
    n = math.gcd(*(int(2 * m) for _, m in powers)) / 2
    if all(m < 0 for _, m in powers):
        n = -n
    base = product(coefficient, ((factor, m / n) for factor, m in powers))
    if len(powers) == 1 and first.op == "sqrt":
        base = first.args[0]
        n /= 2
    yield base, Term(n)
    is_small = len(powers) == 1 and first.op == "var" and n % 1 == 0 and abs(n) <= MOST_WRITTEN_OUT
    if abs(n) > 1 and not is_small:
        yield base, CONSTANT
