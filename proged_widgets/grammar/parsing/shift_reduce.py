"""SLR parsing: the fast way through a sentence in which the next token settles every choice.

That holds for every sentence of the built-in arithmetic grammars. States are made on first use.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import Enum
from functools import cache, lru_cache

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
    """A set of dots (places in rules) that can be under way together.

    `step(token)` and `after(name)` work out each answer once, and then remember it.
    """

    def __init__(self, automaton: Automaton, dots: set[int]) -> None:
        self._automaton = automaton
        self.dots = dots
        self.step = cache(self._step)
        self.after = cache(self._moved)

    def _step(self, token: str) -> _Step:
        """What to do in this state when this token comes next."""
        if len(self._automaton.states) > _MOST_STATES:
            return Stuck.UNDECIDED
        steps: list[_Step] = [
            (dot.rule, dot.lhs, dot.place)
            for dot in map(self._automaton.parser.dots.__getitem__, self.dots)
            if dot.symbol is None and token in dot.allowed
        ]
        if (shifted := self._moved(token, terminal=True)).dots:
            steps.append(shifted)
        if len(steps) > 1:
            return Stuck.UNDECIDED
        return steps[0] if steps else Stuck.NO_TREE

    def _moved(self, name: str, terminal: bool = False) -> _State:
        """The state in which each dot that stood before this symbol has moved past it."""
        dots = self._automaton.parser.dots
        return self._automaton.state(i + 1 for i in self.dots if dots[i].symbol == (name, terminal))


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
        self.first = self.state(openings[Symbol(parser.start, False)])

    def rules_used(self, tokens: Sequence[str]) -> Steps | Stuck:
        """The rules of the sentence's only tree, children first, or why they were not found."""
        stack = [self.first]
        used = list[int]()
        most = _MOST_REDUCTIONS * (len(tokens) + 1)
        for token in (*tokens, END):
            while isinstance(step := stack[-1].step(token), tuple):
                rule, lhs, length = step
                used.append(rule)
                if length:
                    del stack[-length:]
                stack.append(stack[-1].after(lhs))
                if token == END and len(stack) == 2 and lhs == self.parser.start:
                    return tuple(used) if stack[-1].step(END) is Stuck.NO_TREE else Stuck.UNDECIDED
                if len(used) > most:
                    return Stuck.UNDECIDED
            if isinstance(step, Stuck):
                return step
            stack.append(step)
        return Stuck.NO_TREE

    def state(self, dots: Iterable[int]) -> _State:
        """The state of these dots, with the rules of every nonterminal that can come next."""
        if (kernel := frozenset(dots)) not in self.states:
            self.states[kernel] = _State(self, reachable(self.predictions, kernel))
        return self.states[kernel]


automaton_for = lru_cache(maxsize=32)(Automaton)
