"""A derivation: the rules that build one parse tree, in leftmost order."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import TYPE_CHECKING

from proged_widgets.errors import InputError
from proged_widgets.grammar.display.notebook import Position, Tree, code_html, tree_svg
from proged_widgets.grammar.rules import RuleSet, Steps, Symbol, nonterminals_of
from proged_widgets.loading import library

if TYPE_CHECKING:
    import nltk

_MOST_DRAWN = 100  # rules of a tree that a notebook draws. A choice, not tuned


@dataclass(frozen=True, repr=False)
class Derivation:
    """A finished parse tree. `steps` are indices into `grammar.rules`.

    `words` is the sentence that was parsed, if the rules write '<unk>' for some of its words.
    """

    grammar: RuleSet
    steps: Steps
    words: tuple[str, ...] = ()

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
        return self.subtrees((), library("nltk").Tree)[0]

    @property
    def plain_tree(self) -> Tree:
        """The parse tree, as the package's own type, which needs no NLTK."""
        return self.subtrees(())[0]

    def subtrees(self, roots: Sequence[Symbol], kind: type[Tree] = Tree) -> Tree:
        """The trees that the steps grow from these symbols, as the children of a nameless tree.

        Without any symbols, the steps begin at the start symbol. `kind` is the class of the nodes.
        """
        path: list = [kind("", [])]
        for symbol, depth in self._nodes(roots):
            node = symbol.name if symbol.terminal else kind(symbol.name, [])
            path[depth].append(node)
            path[depth + 1 :] = [node]
        return path[0]

    def _nodes(self, roots: Sequence[Symbol] = ()) -> Iterator[tuple[Symbol, int]]:
        """Each node's symbol and depth, parents first and left to right."""
        roots = roots or [Symbol(self.grammar.start, False)]
        steps = iter(self.steps)
        words = iter(self.words)
        stack = [(root, 0) for root in reversed(roots)]
        while stack:
            symbol, depth = stack.pop()
            if self.words and symbol.terminal:
                symbol = Symbol(next(words), True)
            yield symbol, depth
            if not symbol.terminal and (step := next(steps, None)) is not None:
                rhs = self.grammar.rules[step].rhs
                stack.extend((child, depth + 1) for child in reversed(rhs))

    def _repr_html_(self) -> str:
        """The sentence, its probability and its tree, as a notebook shows them."""
        caption = "<p>{} &nbsp; probability {}, height {}</p>".format(*cells_html(self))
        return caption + tree_svg(self.plain_tree) if len(self.steps) <= _MOST_DRAWN else caption

    def __str__(self) -> str:
        return " ".join(self.tokens)

    def __repr__(self) -> str:
        return f"<Derivation {self}: probability {self.probability:.3g}, height {self.height}>"


def cells_html(derivation: Derivation) -> tuple[str, str, str]:
    """A derivation's sentence, probability and height, each as HTML."""
    log = derivation.log_probability
    is_tiny = -math.inf < log < math.log(1e-300)
    probability = f"10<sup>{log / math.log(10):.0f}</sup>" if is_tiny else f"{math.exp(log):.3g}"
    return code_html(str(derivation)), probability, str(derivation.height)


class Unfinished(Derivation):
    """A leftmost derivation that may not have ended yet, to be taken one rule at a time.

    A nonterminal is waiting if no rule has expanded it yet. In the `tree` it has no children.
    """

    def __init__(self, grammar: RuleSet, steps: Iterable[int] = ()) -> None:
        super().__init__(grammar, tuple(steps))
        self.string = [Symbol(grammar.start, False)]  # the leaves, from left to right
        self.waiting: list[Position] = [()]  # the nonterminals left to expand, leftmost first
        self._names = [grammar.start]  # of the waiting nonterminals
        rules = grammar.rules
        for step in self.steps:
            known = isinstance(step, int) and 0 <= step < len(rules)
            if not known or (rule := rules[step]).lhs != self.next_symbol:
                raise InputError(
                    f"Step {step!r} is not a rule for the leftmost nonterminal. "
                    "Give the numbers of the rules, from 0, in the order of a leftmost derivation."
                )
            at = self.string.index(Symbol(rule.lhs, False))
            self.string[at : at + 1] = rule.rhs
            self._names[:1] = nonterminals_of(rule)
            self.waiting[:1] = [
                (*self.waiting[0], i) for i, symbol in enumerate(rule.rhs) if not symbol.terminal
            ]

    @property
    def next_symbol(self) -> str | None:
        """The leftmost waiting nonterminal, or None when the derivation has ended."""
        return self._names[0] if self._names else None

    @cached_property
    def choices(self) -> list[int]:
        """The indices of the rules that can be the next step."""
        rules = enumerate(self.grammar.rules)
        symbol = self.next_symbol
        return [i for i, rule in rules if rule.lhs == symbol and rule.probability > 0]

    def rule_at(self, roll: float) -> int:
        """The next rule that a random number from 0 to 1 picks, by the rules' probabilities."""
        edges = list(accumulate(self.grammar.rules[i].probability for i in self.choices))
        return self.choices[bisect_right(edges[:-1], roll)]
