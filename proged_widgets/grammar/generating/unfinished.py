"""A leftmost derivation under way, to be taken one rule at a time."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property
from itertools import accumulate

from proged_widgets.errors import InputError
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.display.trees import Position
from proged_widgets.grammar.rules import RuleSet, Symbol


class Unfinished(Derivation):
    """What the `steps` have made so far. In its `tree`, a waiting nonterminal has no children."""

    def __init__(self, grammar: RuleSet, steps: Iterable[int] = ()) -> None:
        super().__init__(grammar, tuple(steps))
        self._leaves: dict[Position, Symbol] = {(): Symbol(grammar.start, False)}
        self.waiting: list[Position] = [()]  # the nonterminals left to expand, leftmost first
        for step in self.steps:
            self._apply(step)

    @property
    def next_symbol(self) -> str | None:
        """The leftmost nonterminal, or None when the derivation has ended."""
        return self._leaves[self.waiting[0]].name if self.waiting else None

    @cached_property
    def choices(self) -> list[int]:
        """The rules that can come next."""
        rules = enumerate(self.grammar.rules)
        symbol = self.next_symbol
        return [i for i, rule in rules if rule.lhs == symbol and rule.probability > 0]

    @property
    def string(self) -> list[Symbol]:
        """The leaves from left to right, waiting nonterminals included."""
        return [symbol for _, symbol in sorted(self._leaves.items())]

    def rule_at(self, roll: float) -> int:
        """The choice on which a number from 0 to 1 falls, with the choices laid end to end."""
        choices = self.choices
        edges = list(accumulate(self.grammar.rules[i].probability for i in choices))
        return choices[bisect_right(edges[:-1], roll)]

    def _apply(self, step: int) -> None:
        rules = self.grammar.rules
        known = isinstance(step, int) and 0 <= step < len(rules)
        if not known or rules[step].lhs != self.next_symbol:
            raise InputError(
                f"Step {step!r} is no rule for the leftmost nonterminal. "
                "Give the numbers of the rules, from 0, in the order of a leftmost derivation."
            )
        del self._leaves[at := self.waiting[0]]
        children = {(*at, i): symbol for i, symbol in enumerate(rules[step].rhs)}
        self._leaves |= children
        self.waiting[:1] = [child for child, symbol in children.items() if not symbol.terminal]
