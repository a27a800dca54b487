"""Guided search among trees with named constants: each is tried in turn, the likeliest first.

Every third step instead tries a *neighbour* of a leader, starting from the leader's values. That is
a tree with a few more constants, or with one of its repeated terms left out. So peaks and decays
are found one at a time, and a broad peak that only imitated the baseline is dropped again.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import islice, takewhile
from typing import NamedTuple

from proged_widgets.algebra.families import mean_curve
from proged_widgets.fitting.formula.model import values_of_constants
from proged_widgets.grammar.combining import numbered_names
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.generating.likeliest import likeliest_trees
from proged_widgets.grammar.naming import names_in, written_form
from proged_widgets.grammar.parts import Part
from proged_widgets.grammar.rules import RuleSet, cached
from proged_widgets.search.named import fit_tree, is_imitation
from proged_widgets.search.parallel import Workers
from proged_widgets.search.state import Memory, RunState
from proged_widgets.search.strategies.base import Check, Strategy, is_whole

# These numbers are choices.
LISTED = 1500  # trees of each part. That takes in four peaks on a slope, in the whole textbook
NEIGHBOUR_INTERVAL = 3  # steps, one of which tries a neighbour
LEADERS = 3  # whose neighbours are tried
MOST_ADDED = 4  # constants that a neighbour may add
MOST_LARGER, MOST_SMALLER = 6, 2  # neighbours of one leader, at most
RETRIES = 2  # of a leader's own tree, from other random starts

Start = dict[str, float]  # values for some constants


class Listed(NamedTuple):
    """A tree, its log probability, and how many constants of each name it has."""

    tree: Derivation
    log_prior: float
    names: Counter[str]


@cached
def listed_trees(grammar: RuleSet) -> list[Listed]:
    """The likeliest trees of a grammar, in order."""
    trees = islice(likeliest_trees(grammar), LISTED)
    return [Listed(tree, tree.log_probability, names_in(tree)) for tree in trees]


class Sweep(Strategy):
    """Fits the likeliest trees of some parts of the grammar. Each fit counts as one sample."""

    def __init__(
        self, state: RunState, workers: Workers, memory: Memory, parts: Sequence[Part]
    ) -> None:
        super().__init__(state, workers, memory)
        trees = (
            one._replace(log_prior=one.log_prior + math.log(part.weight))
            for part in parts
            for one in listed_trees(part.grammar)
        )
        self._trees = sorted(trees, key=lambda one: -one.log_prior)
        self._swept: int = memory.get("swept", 0)
        self._steps = 0
        self.weight = sum(part.weight for part in parts)
        self._scores: dict[int, float] = {}  # the best so far, by a tree's place in the list
        self._neighbours: dict[int, Iterator[tuple[int, Start]]] = {}  # those left to try

    def memory(self) -> Memory:
        """How many trees of the list have been tried."""
        return {"swept": self._swept}

    def memory_checks(self) -> dict[str, Check]:
        return {"swept": is_whole}

    def rounds(self, until: int) -> Iterator[None]:
        """Fit one tree in each round, until the list ends or a fit is exact."""
        state = self.state
        while state.samples < until and not state.exact:
            self._steps += 1
            has_more = self._swept < len(self._trees)
            is_neighbours_turn = self._steps % NEIGHBOUR_INTERVAL == 0 or not has_more
            if not (is_neighbours_turn and self._try_neighbour()):
                if not has_more:
                    return
                self._try(self._swept, {}, 0)
                self._swept += 1
            yield

    def _try_neighbour(self) -> bool:
        """Try the next neighbour of the best leader that has one left. Returns whether it did."""
        by_posterior = sorted(
            self._scores, key=lambda at: -self._trees[at].log_prior - self._scores[at]
        )
        for leader in by_posterior[:LEADERS]:
            if neighbour := next(self._neighbours[leader], None):
                self._try(*neighbour, self._steps // NEIGHBOUR_INTERVAL)
                return True
        return False

    def _neighbours_of(self, leader: int, values: Start) -> Iterator[tuple[int, Start]]:
        """The place and the start of each neighbour of a leader, and then of the leader again."""
        names = self._trees[leader].names
        larger = [(place, values) for place in self._with_names(names, 1, MOST_ADDED)[:MOST_LARGER]]
        yield from larger[:MOST_SMALLER]
        if repeated := Counter(name for name, count in names.items() if count > 1):
            for place in self._with_names(names - repeated, 0, 1)[:MOST_SMALLER]:
                for use in range(max(names.values())):
                    yield place, _without_use(values, repeated, use)
        yield from larger[MOST_SMALLER:]
        yield from [(leader, values)] * RETRIES

    def _with_names(self, names: Counter[str], fewest: int, most: int) -> list[int]:
        """The places of the trees that have these constants, and from `fewest` to `most` more."""
        return [
            place
            for place, tree in enumerate(self._trees)
            if fewest <= tree.names.total() - names.total() <= most and names <= tree.names
        ]

    def _try(self, place: int, start: Start, attempt: int) -> None:
        """Fit the tree at this place in the list, and enter it in the run if it does well."""
        state = self.state
        tree, log_prior, _ = self._trees[place]
        state.samples += 1
        written = written_form(tree, state.likelihood.probes.taken)
        if not (fit := fit_tree(state, written, log_prior, start, attempt)):
            return
        state.seen.note(fit.key, log_prior, fit.error)
        if not is_imitation(state, fit):  # An imitation may still have a good neighbour.
            state.admit(fit, log_prior, state.samples, distinct=True)
        if fit.written and fit.score > self._scores.get(place, -math.inf) + 1:
            self._scores[place] = fit.score
            values = values_of_constants(mean_curve(fit.written.formula))
            self._neighbours[place] = self._neighbours_of(place, values)


def _without_use(values: Start, repeated: Collection[str], use: int) -> Start:
    """The values without those of one use of a rule, counted from 0. The later uses move up, so
    tau_3 becomes tau_2. `repeated` has the names of the rule's constants.
    """
    kept = dict(values)
    for name in repeated:
        uses = [*takewhile(values.__contains__, numbered_names(name))]
        later = uses[use + 1 :]
        kept |= {new: values[old] for new, old in zip(uses[use:], later, strict=False)}
        kept.pop(uses[-1] if uses else name, None)
    return kept
