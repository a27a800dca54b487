"""Guided search among trees with named constants: each is tried in turn, the likeliest first.

Every third step instead *extends* a leader. It tries a tree that has all the leader's constants
and a few more, starting from the leader's values. That finds one peak or one decay at a time.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from proged_widgets.algebra.families import mean_curve
from proged_widgets.fitting.formula.model import values_of_constants
from proged_widgets.fitting.likelihood import Fit
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.generating.likeliest import likeliest_trees
from proged_widgets.grammar.naming import names_in, written_form
from proged_widgets.grammar.parts import Part
from proged_widgets.grammar.rules import RuleSet, cached
from proged_widgets.search.named import fit_tree
from proged_widgets.search.parallel import Workers
from proged_widgets.search.state import Memory, RunState
from proged_widgets.search.strategies.base import Check, Strategy, is_whole

# These numbers are choices.
LISTED = 1500  # trees of each part. That takes in four peaks on a slope, in the whole textbook
EXTENDED = 3  # leaders
MOST_ADDED = 4  # constants that an extension may add
EVERY = 3  # steps, one of which extends a leader
EXTENSIONS = 6  # of one leader, at most
RETRIES = 2  # of a leader's own tree, from other random starts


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
        self._best: dict[int, Fit] = {}  # by the tree's place in the list
        self._extensions: dict[int, Iterator[int]] = {}  # what is left to try, by a leader's place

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
            is_time_to_extend = self._steps % EVERY == 0 or not has_more
            if not (is_time_to_extend and self._extend()):
                if not has_more:
                    return
                self._try(self._swept, {}, 0)
                self._swept += 1
            yield

    def _extend(self) -> bool:
        """Try the next extension of the best leader that has one left. Returns whether it did."""
        by_posterior = sorted(
            self._best, key=lambda at: -self._trees[at].log_prior - self._best[at].score
        )
        for leader in by_posterior[:EXTENDED]:
            if (place := next(self._extensions[leader], None)) is not None:
                written = self._best[leader].written
                assert written
                self._try(
                    place, values_of_constants(mean_curve(written.formula)), self._steps // EVERY
                )
                return True
        return False

    def _extensions_of(self, leader: int) -> Iterator[int]:
        """The places of the likeliest trees that extend a leader, and then its own place again."""
        names = self._trees[leader].names
        larger = (
            place
            for place, other in enumerate(self._trees)
            if names < other.names and other.names.total() <= names.total() + MOST_ADDED
        )
        yield from islice(larger, EXTENSIONS)
        yield from [leader] * RETRIES

    def _try(self, place: int, start: dict[str, float], attempt: int) -> None:
        """Fit the tree at this place in the list, and enter it in the run if it does well."""
        state = self.state
        tree, log_prior, _ = self._trees[place]
        state.samples += 1
        written = written_form(tree, state.likelihood.probes.taken)
        if not (fit := fit_tree(state, written, log_prior, start, attempt)):
            return
        state.seen.note(fit.key, log_prior, fit.error)
        state.admit(fit, log_prior, state.samples, distinct=True)
        if place not in self._best or fit.score > self._best[place].score + 1:
            self._best[place] = fit
            self._extensions[place] = self._extensions_of(place)
