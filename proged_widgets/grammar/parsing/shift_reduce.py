"""SLR parsing: the fast way through a sentence in which the next token settles every choice.

That holds for every sentence of the built-in arithmetic grammars. States are made on first use.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import Enum
from functools import lru_cache

from proged_widgets.grammar.graphs import grouped, reachable
from proged_widgets.grammar.parsing.earley import Parser
from proged_widgets.grammar.rules import Steps, Symbol
from proged_widgets.grammar.vocabulary import END

# Beyond these limits another parser takes over. They are choices, not tuned.
_MOST_STATES = 2_000
_MOST_REDUCTIONS = 50  # for each token: more may be a cycle of unit or empty rules


class Stuck(Enum):
    """Why shift-reduce parsing has no next step."""

    NO_TREE = "nothing fits the next token"
    UNDECIDED = "several steps fit it, so the sentence needs another parser"


class _State:
    """A set of dots (places in rules) that can be under way together, and what follows from it."""

    def __init__(self, dots: list[int]) -> None:
        self.dots = dots
        self.steps: dict[str, _Step] = {}  # by next token
        self.after: dict[str, _State] = {}  # by finished nonterminal


# A state to shift to; or a rule to finish, with its left side and its length; or neither.
_Step = _State | tuple[int, str, int] | Stuck


class Automaton:
    """The LR(0) states of a parser's rules."""

    def __init__(self, parser: Parser) -> None:
        self.parser = parser
        self.states = dict[frozenset[int], _State]()
        dots = list(enumerate(parser.dots))
        openings = grouped((Symbol(dot.lhs, False), at) for at, dot in dots if not dot.place)
        # For each dot, the first dots of the rules of the nonterminal after it.
        self.predictions = {at: openings[dot.symbol] if dot.symbol else [] for at, dot in dots}
        self.first = self._state(openings[Symbol(parser.start, False)])

    def rules_used(self, tokens: Sequence[str]) -> Steps | Stuck:
        """The rules of the sentence's only tree, children first, or why they were not found."""
        stack = [self.first]
        used = list[int]()
        most = _MOST_REDUCTIONS * (len(tokens) + 1)
        for token in (*tokens, END):
            while isinstance(
                step := stack[-1].steps.get(token) or self._step(stack[-1], token), tuple
            ):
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
                return step
            stack.append(step)
        return Stuck.NO_TREE

    def _step(self, state: _State, token: str) -> _Step:
        """Work out and remember what to do in this state when this token comes next."""
        if len(self.states) > _MOST_STATES:
            return Stuck.UNDECIDED
        steps: list[_Step] = [
            (dot.rule, dot.lhs, dot.place)
            for dot in map(self.parser.dots.__getitem__, state.dots)
            if dot.symbol is None and token in dot.allowed
        ]
        if (shifted := self._moved(state, Symbol(token, True))).dots:
            steps.append(shifted)
        if len(steps) != 1:
            steps = [Stuck.UNDECIDED if steps else Stuck.NO_TREE]
        return state.steps.setdefault(token, steps[0])

    def _after(self, state: _State, name: str) -> _State:
        """Work out and remember the state that follows when this nonterminal has been found."""
        return state.after.setdefault(name, self._moved(state, Symbol(name, False)))

    def _moved(self, state: _State, symbol: Symbol) -> _State:
        """The state in which each dot that stood before this symbol has moved past it."""
        return self._state(i + 1 for i in state.dots if self.parser.dots[i].symbol == symbol)

    def _state(self, dots: Iterable[int]) -> _State:
        """The state of these dots, with the rules of every nonterminal that can come next."""
        if (kernel := frozenset(dots)) not in self.states:
            self.states[kernel] = _State(reachable(self.predictions, kernel))
        return self.states[kernel]


automaton_for = lru_cache(maxsize=32)(Automaton)
