"""Symbols and rules: the immutable parts from which a grammar is built."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

from proged_widgets.errors import InputError


class Symbol(NamedTuple):
    """A terminal, which is a token of the sentence, or a nonterminal, which rules expand."""

    name: str
    terminal: bool

    def __str__(self) -> str:
        if not self.terminal:
            return self.name
        escaped = self.name.replace("\\", "\\\\").replace("\n", "\\n").replace("\r", "\\r")
        if "'" in escaped and '"' not in escaped:
            return f'"{escaped}"'
        return "'" + escaped.replace("'", "\\'") + "'"


@dataclass(frozen=True)
class Rule:
    """One way to expand the nonterminal `lhs`, with the probability of choosing it."""

    lhs: str
    rhs: tuple[Symbol, ...]
    probability: float

    def __post_init__(self) -> None:
        if not (isinstance(self.probability, Real) and 0 <= self.probability <= 1):
            raise InputError(
                f"The rule {self} has probability {self.probability!r}. Give a number from 0 to 1."
            )
        object.__setattr__(self, "rhs", tuple(self.rhs))
        object.__setattr__(self, "probability", float(self.probability))

    def __str__(self) -> str:
        return f"{self.lhs} -> {' '.join(map(str, self.rhs)) or 'ε'}"


def nonterminals_of(rule: Rule) -> list[str]:
    """The names of the nonterminals on the right of a rule, in order."""
    return [symbol.name for symbol in rule.rhs if not symbol.terminal]
