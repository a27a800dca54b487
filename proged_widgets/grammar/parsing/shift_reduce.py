"""SLR parsing: the fast way through a sentence in which the next token settles every choice.

That holds for every sentence of the built-in arithmetic grammars. States are made on first use.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import Enum
from functools import lru_cache

from proged_widgets.grammar.parsing.earley import Parser
from proged_widgets.grammar.rules import Symbol
from proged_widgets.grammar.vocabulary import END

_MOST_STATES = 2_000
_MOST_REDUCTIONS = 50  # for each token: more may be a cycle of unit or empty rules


class Stuck(Enum):
    """Why there is no next step."""

    NO_TREE = "nothing fits the next token"
    UNDECIDED = "several steps fit it, so the sentence needs the chart"


class _State:
    """The dotted rules that can be under way, and the steps that have been worked out."""

    __slots__ = ("after", "dots", "steps")

    def __init__(self, dots: Iterable[int]) -> None:
        self.dots = tuple(dots)
        self.steps: dict[str, _State | tuple[int, str, int] | Stuck] = {}  # by next token
        self.after: dict[str, _State] = {}  # by finished nonterminal


class Automaton:
    """The LR(0) states of a parser's rules."""

    def __init__(self, parser: Parser) -> None:
        self.parser = parser
        self.states = dict[frozenset[int], _State]()
        self.openings: dict[str, list[int]] = {}
        self.lengths: dict[int, int] = {}
        for index, dot in enumerate(parser.dots):
            if dot.rule not in self.lengths:
                self.openings.setdefault(dot.lhs, []).append(index)
            self.lengths[dot.rule] = self.lengths.get(dot.rule, -1) + 1
        self.first = self._state(self.openings.get(parser.start, ()))

    def rules_used(self, tokens: Sequence[str]) -> tuple[int, ...] | Stuck:
        """The rules of the sentence's only tree, children first."""
        stack = [self.first]
        used = list[int]()
        most = _MOST_REDUCTIONS * (len(tokens) + 1)
        for token in (*tokens, END):
            while type(step := stack[-1].steps.get(token) or self._step(stack[-1], token)) is tuple:
                rule, lhs, length = step
                used.append(rule)
                if length:
                    del stack[-length:]
                stack.append(stack[-1].after.get(lhs) or self._after(stack[-1], lhs))
                if token == END and len(stack) == 2 and lhs == self.parser.start:
                    is_final = self._step(stack[-1], END) is Stuck.NO_TREE
                    return tuple(used) if is_final else Stuck.UNDECIDED
                if len(used) > most:
                    return Stuck.UNDECIDED
            if not isinstance(step, _State):
                return step  # type: ignore[return-value]
            stack.append(step)
        return Stuck.NO_TREE

    def _step(self, state: _State, token: str) -> _State | tuple[int, str, int] | Stuck:
        """The state to shift to, or the rule to finish, with its nonterminal and its length."""
        if len(self.states) > _MOST_STATES:
            return Stuck.UNDECIDED
        dots = (self.parser.dots[index] for index in state.dots)
        ending = (dot for dot in dots if dot.symbol is None and token in dot.allowed)
        steps: list[_State | tuple[int, str, int] | Stuck]
        steps = [(dot.rule, dot.lhs, self.lengths[dot.rule]) for dot in ending]
        if (shifted := self._moved(state, Symbol(token, True))).dots:
            steps.append(shifted)
        state.steps[token] = Stuck.UNDECIDED if steps[1:] else (*steps, Stuck.NO_TREE)[0]
        return state.steps[token]

    def _after(self, state: _State, name: str) -> _State:
        return state.after.setdefault(name, self._moved(state, Symbol(name, False)))

    def _moved(self, state: _State, symbol: Symbol) -> _State:
        return self._state(i + 1 for i in state.dots if self.parser.dots[i].symbol == symbol)

    def _state(self, dots: Iterable[int]) -> _State:
        """The state of these dots, with the rules of every nonterminal that can come next."""
        if (kernel := frozenset(dots)) not in self.states:
            closure = list(kernel)
            opened = set()
            for index in closure:
                symbol = self.parser.dots[index].symbol
                if symbol and not symbol.terminal and symbol not in opened:
                    opened.add(symbol)
                    closure += self.openings[symbol.name]
            self.states[kernel] = _State(set(closure))
        return self.states[kernel]


automaton_for = lru_cache(maxsize=32)(Automaton)
