"""The ranking that a discovery panel shows: a search's finds, under the prior of the sliders."""

from __future__ import annotations

from typing import TYPE_CHECKING

from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar, is_far
from proged_widgets.widgets.searching.engine import Summary

if TYPE_CHECKING:
    from proged_widgets.results.result import Result


class Ranking:
    """One search's latest finds, and the prior that ranks them.

    `found` is the search's own summary, and `summary` is the one to show. `prior` is None until the
    sliders have moved, so a run that was loaded keeps its own prior until then.
    """

    def __init__(self, found: Summary) -> None:
        self.found = self.summary = found
        self.prior: Grammar | None = None
        self.searched = found.result.grammar  # the last prior on which a whole budget was spent
        self._pinned: tuple[Grammar, Result | None] | None = None

    def take(self, found: Summary) -> None:
        """Rank the finds of a later snapshot."""
        self.found = found
        self._pinned = None
        self._rank()

    def follow(self, grammar: Grammar | None) -> None:
        """Rank the finds under this prior from now on, or with None under the search's own."""
        self.prior = grammar
        self._rank()

    def _rank(self) -> None:
        """Bring `summary` up to date. Its rows are worked out when a view asks for them."""
        self.summary = self.found
        if self.prior and self.prior != self.found.result.grammar:
            self.summary = Summary(self.found.result.under(self.prior))

    def under_pinned(self, pinned: Grammar) -> Result | None:
        """The finds under a pinned prior, or None if that was made for other data."""
        if not self._pinned or self._pinned[0] is not pinned:
            try:
                self._pinned = pinned, self.found.result.under(pinned)
            except InputError:
                self._pinned = pinned, None
        return self._pinned[1]

    @property
    def may_miss_equations(self) -> bool:
        """Whether the prior on show is far from the one that was searched."""
        return is_far(self.searched, self.summary.result.grammar)
