"""Symbols and rules: the immutable parts from which a grammar is built."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import NamedTuple, Self

from proged_widgets.errors import InputError

EMPTY = "ε"
NONTERMINAL = r"[\w/](?:[\w/^<>′]|-(?!-?>))*(?:'+(?!\S))?"  # NLTK's names, and E' as well
_NONTERMINAL = re.compile(NONTERMINAL)


class Symbol(NamedTuple):
    """A terminal, which is a token of the sentence, or a nonterminal, which rules expand."""

    name: str
    terminal: bool

    def __str__(self) -> str:
        if not self.terminal:
            is_plain = self.name != EMPTY and _NONTERMINAL.fullmatch(self.name)
            is_ascii = not self.name.isprintable()
            return self.name if is_plain else "@" + json.dumps(self.name, ensure_ascii=is_ascii)
        if not self.name.isprintable() or ("'" in self.name and '"' in self.name):
            return "$" + json.dumps(self.name)
        return f'"{self.name}"' if "'" in self.name else f"'{self.name}'"


@dataclass(frozen=True)
class Rule:
    """One way to expand the nonterminal `lhs`, with the probability of choosing it."""

    lhs: str
    rhs: tuple[Symbol, ...]
    probability: float

    def __post_init__(self) -> None:
        is_number = isinstance(self.probability, (float, Real))  # Real alone is slow to ask
        if not (is_number and 0 <= self.probability <= 1):
            raise InputError(
                f"The rule {self} has probability {self.probability!r}. Give a number from 0 to 1."
            )
        for name, terminal in (Symbol(self.lhs, False), *self.rhs):
            if terminal and not name:
                raise InputError(f"The rule {self} has an empty token. Leave it out.")
            if not (name and isinstance(name, str)):
                raise InputError(f"{name!r} cannot name a symbol. Use letters and digits.")
        object.__setattr__(self, "rhs", tuple(self.rhs))
        object.__setattr__(self, "probability", float(self.probability))

    def __str__(self) -> str:
        return f"{Symbol(str(self.lhs), False)} -> {' '.join(map(str, self.rhs)) or EMPTY}"


def nonterminals_of(rule: Rule) -> list[str]:
    """The names of the nonterminals on the right of a rule, in order."""
    return [symbol.name for symbol in rule.rhs if not symbol.terminal]


@dataclass(frozen=True)
class RuleSet:
    """A grammar as the algorithms take it: just its rules. The first expands the start symbol."""

    rules: tuple[Rule, ...]

    @property
    def start(self) -> str:
        """The start symbol."""
        return self.rules[0].lhs

    @cached_property
    def nonterminals(self) -> tuple[str, ...]:
        """The nonterminals, in the order in which they are defined."""
        return tuple(dict.fromkeys(rule.lhs for rule in self.rules))

    @cached_property
    def _hash(self) -> int:
        return hash(self.rules)

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[type[Self], tuple[tuple[Rule, ...]]]:
        return type(self), (self.rules,)  # without the cached hash, which differs between processes


def reweighted(grammar: RuleSet, probabilities: Iterable[float]) -> list[Rule]:
    """The rules with these probabilities in place of their own."""
    pairs = zip(grammar.rules, probabilities, strict=True)
    return [Rule(rule.lhs, rule.rhs, probability) for rule, probability in pairs]
