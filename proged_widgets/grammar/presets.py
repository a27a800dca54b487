"""The paper's grammars and their published settings, as lists of rules."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real

from proged_widgets.algebra.formula import CONSTANT, variable_token
from proged_widgets.algebra.functions import EXTREMA, FUNCTIONS
from proged_widgets.errors import InputError
from proged_widgets.grammar.limits import amount
from proged_widgets.grammar.rules import Rule, Symbol

PAPER_FUNCTIONS = ("sin", "cos", "sqrt", "exp")
EXTENDED_FUNCTIONS = (*PAPER_FUNCTIONS, "log", "tanh", "arcsin", "arccos", "arctan", "pow")
THRESHOLD_FUNCTIONS = ("abs", *EXTREMA)
ALL_FUNCTIONS = tuple(dict.fromkeys((*EXTENDED_FUNCTIONS, *FUNCTIONS, *EXTREMA)))
BRACKET_SHARE = 0.2  # P(T -> R), as in the paper. No slider moves it

PRESETS = {
    "default": {"p": 0.4, "r_sum": 1.0, "r_mul": 1.0, "r_const": 1.0, "r_funct": 2 / 3},
    "uniform": {"p": 0.4, "r_sum": 1.0, "r_mul": 1.0, "r_const": 1.0, "r_funct": 1.0},
    "biased": {"p": 0.4, "r_sum": 0.4, "r_mul": 1.5, "r_const": 0.25, "r_funct": 0.67},
    "uniform-appendix": {"p": 0.4, "r_sum": 1.0, "r_mul": 1.0, "r_const": 1.0, "r_funct": 4.0},
    "biased-appendix": {"p": 0.4, "r_sum": 3 / 7, "r_mul": 1.5, "r_const": 0.25, "r_funct": 1.0},
}


def linear_rules(variables: Iterable[str], p: float, q: float | None) -> list[Rule]:
    """The linear grammar's rules: a sum gets one more term with probability p.

    The first variable has probability q, or an equal share if q is None.
    """
    p = _probability("p", p)
    return [_rule("E", "E + V", p), _rule("E", "V", 1 - p), *variable_rules(variables, q)]


def universal_rules(
    variables: Iterable[str],
    functions: Iterable[str],
    p: float,
    r_sum: float,
    r_mul: float,
    r_const: float,
    r_funct: float,
) -> list[Rule]:
    """The universal grammar's rules for p and the four ratios."""
    p = _probability("p", p)
    functions = names_of("functions", functions)
    plus, minus = _split("r_sum", r_sum, p)
    times, over = _split("r_mul", r_mul, p)
    constant, variable = _split("r_const", r_const, 1 - BRACKET_SHARE)
    call, bracket = _split("r_funct", r_funct, 1)
    return [
        _rule("E", "E + F", plus),
        _rule("E", "E - F", minus),
        _rule("E", "F", 1 - p),
        _rule("F", "F * T", times),
        _rule("F", "F / T", over),
        _rule("F", "T", 1 - p),
        _rule("T", "R", BRACKET_SHARE),
        _rule("T", "V", variable),
        _rule("T", CONSTANT, constant),
        _rule("R", "( E )", bracket if functions else 1),
        *(_function_rule(name, call / len(functions)) for name in functions),
        *variable_rules(variables),
    ]


def right_side(words: str) -> tuple[Symbol, ...]:
    """The symbols of a built-in rule's right side. Capitalised words are nonterminals."""
    return tuple(Symbol(word, not word[0].isupper()) for word in words.split())


def _rule(lhs: str, rhs: str, probability: float) -> Rule:
    """A built-in rule. Its probability is rounded, to be 0.6 and not 0.6000000000000001."""
    return Rule(lhs, right_side(rhs), float(f"{probability:.15g}"))


def variable_rules(variables: Iterable[str], q: float | None = None) -> list[Rule]:
    """V -> each variable, in equal shares unless the first has the share q."""
    names = names_of("variables", variables)
    if not names:
        raise InputError("A grammar needs a variable. Give at least one, as in ('x',).")
    shares = [1 / len(names)] * len(names)
    if q is not None:
        q = _probability("q", q)
        if others := len(names) - 1:
            shares = [q] + [float(f"{(1 - q) / others:.15g}")] * others
    pairs = zip(names, shares, strict=True)
    return [Rule("V", (Symbol(variable_token(name), True),), share) for name, share in pairs]


def _function_rule(name: str, probability: float) -> Rule:
    """The rule R -> name ( E ) for a function, or R -> ( E ) ** const for "pow"."""
    if name not in ALL_FUNCTIONS:
        raise InputError(f"There is no function {name!r}. Choose from {', '.join(ALL_FUNCTIONS)}.")
    call = f"{name} ( E , E )" if name in EXTREMA else f"{name} ( E )"
    return _rule("R", f"( E ) ** {CONSTANT}" if name == "pow" else call, probability)


def names_of(kind: str, given: Iterable[str]) -> tuple[str, ...]:
    """The names as a tuple, provided that they are distinct, non-empty strings."""
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    if not all(isinstance(name, str) and name for name in names):
        raise InputError(f"The {kind} are {given!r}. Give their names as a list of strings.")
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{twice!r} is among the {kind} twice. Give each name once.")
    return tuple(map(str, names))


def _probability(name: str, value: float) -> float:
    """`value` as a float, provided that it is from 0 to 1. `name` is for the message."""
    if not (isinstance(value, Real) and 0 <= value <= 1):
        raise InputError(
            f"{name} is {value!r}, but it is a probability. Give a number from 0 to 1."
        )
    return float(value)


def _split(name: str, ratio: float, total: float) -> tuple[float, float]:
    """Two shares of `total`, the first `ratio` times the second. `name` names the ratio."""
    ratio = amount(f"The ratio {name}", ratio)
    return total * (ratio / (1 + ratio)), total / (1 + ratio)
