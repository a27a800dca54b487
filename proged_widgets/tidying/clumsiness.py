"""How hard a formula is to read, so that the easiest of its spellings can be chosen."""

from __future__ import annotations

import math

from proged_widgets.algebra.arrange import Factors, arrange, factors, terms
from proged_widgets.algebra.functions import EXTREMA, WAVES
from proged_widgets.algebra.tree import Expr, variables, walk
from proged_widgets.fitting.likelihood import Likelihood


def clumsiness(expr: Expr, likelihood: Likelihood) -> float:
    """What a reader has to take in: symbols, digits, minus signs and fractions within fractions."""
    return _weigh(arrange(expr, likelihood.columns), below=False)


def _weigh(expr: Expr, below: bool) -> float:
    """The clumsiness of a sum, which may stand `below` a fraction bar."""
    if expr.op == "neg":
        return 0.5 + _weigh(expr.args[0], below)
    total = 0.0
    for term in terms(expr):
        powers = [
            (base, n) for base, n in factors(term) if base.op != "number" or abs(base.value) != 1
        ]
        total += 0.5 + 2.0 * (below and any(n < 0 and variables(base) for base, n in powers))
        total += 0.7 * all(n < 0 for _, n in powers) + 4.0 * _splits_an_exponential(powers)
        total += 1.0 * _splits_a_power(powers)
        total += sum(_weigh_factor(base, n, below) for base, n in powers)
    return total - 0.5


def _splits_a_power(powers: Factors) -> bool:
    """Whether a variable is a factor both outside a root and, with others, under it."""
    outside = {base for base, _ in powers if base.op == "var"}
    roots = (factors(base.args[0]) for base, _ in powers if base.op == "sqrt")
    return any(len(under) > 1 and outside & {base for base, _ in under} for under in roots)


def _splits_an_exponential(powers: Factors) -> bool:
    """Whether an exponential stands beside a bracket that holds another of the same variables."""
    outside = [variables(base) for base, _ in powers if base.op == "exp"]
    brackets = (base for base, n in powers if base.op in ("+", "-") and abs(n) == 1)
    inside = (node for bracket in brackets for node in walk(bracket) if node.op == "exp")
    return bool(outside) and any(variables(node) in outside for node in inside)


def _weigh_factor(base: Expr, n: int, below: bool) -> float:
    """The clumsiness of base^n."""
    power = 0.5 * (abs(n) > 1)
    if base.op == "const":
        return 1.6 + 0.35 * _digits(float(base.value))
    if base.op == "number" and abs(value := float(base.value)) > 4:
        return power + 1.2 + 0.4 * _digits(value)
    if base.op == "number" and base.value % 1:
        return power + 1.7
    if not base.args:
        return power + (1.0 if base.op == "var" else 0.7)
    if base.op in ("+", "-", "neg"):
        return power + 0.5 + _weigh(base, below or n < 0) + 1.2 * all(map(_is_scaled, terms(base)))
    inside = _weigh(base.args[0], base.op == "sqrt" and (below or n < 0))
    if base.op == "**":
        sign = (1 + 2 * below) * (base.args[1].op == "neg")
        inside += 0.6 * _is_scaled(base.args[0])
        return 2 * power + 1.0 + inside + _weigh(base.args[1], False) + sign
    if base.op in EXTREMA:  # as a divisor, it swaps the sense of its limit
        inside += _weigh(base.args[1], False) + 3.0 * (n < 0)
    if base.op in WAVES:
        phases = (term for term in terms(base.args[0]) if not variables(term))
        inside += sum(
            0.1 * abs(float(b.value)) for t in phases for b, _ in factors(t) if not b.args
        )
    return power + 1.5 + inside + 0.7 * (n < 0 and base.op == "exp")


def _is_scaled(term: Expr) -> bool:
    """Whether a term has a coefficient other than ±1."""
    return any(
        base.op in ("const", "number") and abs(float(base.value)) != 1 for base, _ in factors(term)
    )


def _digits(value: float) -> float:
    """The significant digits of a number, 6 at most, and more for an extreme magnitude."""
    exact = (n for n in range(1, 6) if abs(float(f"{value:.{n - 1}e}") - value) < 1e-9 * abs(value))
    return next(exact, 6) + (0.05 * abs(math.log10(abs(value))) if 0 < abs(value) < math.inf else 0)
