"""Which kinds of guided search serve a grammar, and how several of them share one run.

Each part of a mixture gets its own search, so that no part hides another:

- `Guided` serves a part that nests sums, products and functions freely. A `Scout` serves a form
  with holes: it looks among all formulas, and only those of the form enter the run.
- `Sweep` serves parts with named constants, if a list of their likeliest trees covers most draws.
- `Tempering` serves whatever those two leave out.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from proged_widgets.grammar.combining import rules_from
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.naming import has_names, nameless
from proged_widgets.grammar.parts import Part, basic_parts, confined_to
from proged_widgets.grammar.rules import RuleSet, nonterminals_of
from proged_widgets.kernels.guided.prior import Primitives
from proged_widgets.search.parallel import Workers
from proged_widgets.search.state import Memory, RunState
from proged_widgets.search.strategies.base import Check, Strategy
from proged_widgets.search.strategies.guided.primitives import primitives_of
from proged_widgets.search.strategies.guided.strategy import Guided, Scout
from proged_widgets.search.strategies.guided.sweep import Sweep, listed_trees
from proged_widgets.search.strategies.guided.tempering import Tempering

# These numbers are choices. Work is counted in proposals of a chain, so no clock affects a result.
COVERED_TO_SWEEP = 0.8  # the share of a part's draws that its list must cover, to be swept
COVERED_ENOUGH = 0.95  # the share from which the part needs no other search
LEAST_WORK = 2000  # of a round. It is about the work of one fit of the sweep
HEAVY = 0.5  # a weight at which the swept parts go first, and have the whole head start
HEAD_START = 40  # fits that the sweep makes while the others wait
FITS_TO_HALF_TURNS = 100  # The sweep gets fewer and fewer turns, as its trees grow less likely.


def guided(state: RunState, workers: Workers, memory: Memory) -> Strategy:
    """Start the guided search that suits the grammar."""
    grammar = state.settings.grammar.internal.unconditioned[0]
    columns = state.likelihood.columns
    parts = basic_parts(grammar)
    free = [
        None if has_names(one.grammar) else primitives_of(one.grammar, columns) for one in parts
    ]
    may_be_free_together = len(parts) > 1 and not any(free) and not has_names(grammar)
    if may_be_free_together and (together := primitives_of(grammar, columns)):
        return Guided(state, workers, memory, together)
    members: list[Strategy] = [Guided(state, workers, memory, one) for one in free if one]
    others = [part for part, primitives in zip(parts, free, strict=True) if not primitives]
    if swept := [part for part in others if _listed_share(part) >= COVERED_TO_SWEEP]:
        sweep = Sweep(state, workers, memory, swept)
        members = [sweep, *members] if sweep.weight >= HEAVY else [*members, sweep]
    for part in (part for part in others if _listed_share(part) < COVERED_ENOUGH):
        members.append(Tempering(state, workers, memory, confined_to(grammar, part)))
        if scout := _scout(part.grammar, columns):
            members.append(Scout(state, workers, memory, scout))
    return members[0] if len(members) == 1 else Team(state, workers, members)


def _listed_share(part: Part) -> float:
    """The share of a part's draws that a sweep would cover. It is 0 without named constants."""
    if not has_names(part.grammar):
        return 0.0
    return sum(math.exp(one.log_prior) for one in listed_trees(part.grammar))


def _scout(grammar: RuleSet, columns: Sequence[str]) -> Primitives | None:
    """The primitives of a search among all formulas, if the grammar is a form with a free hole."""
    holes = {name for rule in grammar.rules[:1] for name in nonterminals_of(rule)}
    plain = nameless(grammar)
    fillings = (Grammar(rules_from(plain, name)) for name in holes - {grammar.start})
    if not any(one.variables and primitives_of(one, columns) for one in fillings):
        return None
    whole = Grammar(plain.rules)
    return primitives_of(Grammar.extended(whole.variables, functions=whole.functions), columns)


class Team(Strategy):
    """Several searches that take turns, so that each does about the same amount of work."""

    def __init__(self, state: RunState, workers: Workers, members: list[Strategy]) -> None:
        super().__init__(state, workers, {})
        self.members = members
        self._work = dict.fromkeys(members, 0.0)
        self._sweeps = 0

    def memory(self) -> Memory:
        return {name: value for one in self.members for name, value in one.memory().items()}

    def memory_checks(self) -> dict[str, Check]:
        """The members' checks. An older run may also hold the entries of a lone Tempering."""
        checks: dict[str, Check] = dict.fromkeys(("shortlists", "least", "tidied"), lambda _: True)
        for member in self.members:
            checks |= member.memory_checks()
        return checks

    def rounds(self, until: int) -> Iterator[None]:
        """Give the next round to the member that has done least, until all of them have ended."""
        state = self.state
        going = {member: member.rounds(until) for member in self.members}
        while going:
            member = min(going, key=self._work.__getitem__)
            before = state.samples
            has_ended = next(going[member], True)  # A round yields None.
            if has_ended:
                del going[member]
                continue
            work = float(max(state.samples - before, LEAST_WORK))
            if isinstance(member, Sweep):
                self._sweeps += 1
                head_start = HEAD_START * min(member.weight / HEAVY, 1)
                work *= 1 + self._sweeps / FITS_TO_HALF_TURNS if self._sweeps > head_start else 0
            self._work[member] += work
            yield
