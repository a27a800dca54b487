"""A derivation: the rules that build one parse tree, in leftmost order."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from proged_widgets.grammar.display.tables import Caption, derivation_html
from proged_widgets.grammar.rules import RuleSet, Symbol

if TYPE_CHECKING:
    import nltk


@dataclass(frozen=True, repr=False)
class Derivation:
    """A finished parse tree. `steps` are indices into `grammar.rules`."""

    grammar: RuleSet
    steps: tuple[int, ...]

    @cached_property
    def tokens(self) -> list[str]:
        """The sentence: the terminals from left to right."""
        return [symbol.name for symbol, _ in self._nodes() if symbol.terminal]

    @property
    def probability(self) -> float:
        """The product of the probabilities of the rules used."""
        return math.prod(self.grammar.rules[step].probability for step in self.steps)

    @property
    def log_probability(self) -> float:
        """The natural logarithm of the probability, which does not underflow."""
        factors = [self.grammar.rules[step].probability for step in self.steps]
        return math.fsum(map(math.log, factors)) if all(factors) else -math.inf

    @cached_property
    def height(self) -> int:
        """The number of edges on the longest path from the root. An empty rule is one edge."""
        depths = [depth for symbol, depth in self._nodes() if not symbol.terminal]
        return 1 + max(depths[: len(self.steps)], default=-1)

    @property
    def tree(self) -> nltk.Tree:
        """The parse tree, as NLTK's type."""
        return self.subtrees([Symbol(self.grammar.start, False)])[0]

    def subtrees(self, roots: Sequence[Symbol]) -> nltk.Tree:
        """A nameless tree over what the steps grow from these symbols, and not from the start."""
        from nltk import Tree

        path = [Tree("", [])]
        for symbol, depth in self._nodes(roots):
            node = symbol.name if symbol.terminal else Tree(symbol.name, [])
            path[depth].append(node)
            path[depth + 1 :] = [node]
        return path[0]

    def _nodes(self, roots: Sequence[Symbol] = ()) -> Iterator[tuple[Symbol, int]]:
        """Each node's symbol and depth, parents first and left to right."""
        roots = roots or [Symbol(self.grammar.start, False)]
        steps = iter(self.steps)
        stack = [(root, 0) for root in reversed(roots)]
        while stack:
            symbol, depth = stack.pop()
            yield symbol, depth
            if not symbol.terminal and (step := next(steps, None)) is not None:
                rhs = self.grammar.rules[step].rhs
                stack.extend((child, depth + 1) for child in reversed(rhs))

    def _caption(self) -> Caption:
        return Caption(str(self), self.log_probability, self.height)

    def _repr_html_(self) -> str:
        return derivation_html(self._caption(), self.tree if len(self.steps) <= 100 else None)

    def __str__(self) -> str:
        return " ".join(self.tokens)

    def __repr__(self) -> str:
        return f"<Derivation {self}: probability {self.probability:.3g}, height {self.height}>"
