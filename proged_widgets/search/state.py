"""What a run has found so far: as it changes, and as a snapshot."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from operator import attrgetter
from typing import Any, NamedTuple

from proged_widgets.algebra.postfix import Code
from proged_widgets.fitting.groups.likelihood import likelihood_of
from proged_widgets.fitting.likelihood import Fit, Likelihood
from proged_widgets.fitting.noise.model import Noise
from proged_widgets.search.archive import Archive, Candidate
from proged_widgets.search.seen_forms import EMPTY, SeenCounts, SeenForms
from proged_widgets.search.settings import Settings, follows_units

Memory = dict[str, Any]
"""What a strategy needs to go on from a snapshot, as JSON values by name."""


class Draw(NamedTuple):
    """One sample, or one draft of guided search, noted for someone who watches the run. `code` is
    its canonical form, and is empty if it has none.
    """

    sample: int  # 0 for a draft
    key: int
    code: Code
    is_repeat: bool
    steps: tuple[int, ...] = ()  # its derivation, if it was drawn and is not too large
    is_cut_off: bool = False


class Progress(NamedTuple):
    """A snapshot of all that a run has learned. `memory` is its strategy's own, as JSON values."""

    samples: int = 0
    seconds: float = 0.0
    seen: SeenCounts = EMPTY
    candidates: tuple[Candidate, ...] = ()
    history: tuple[tuple[int, float], ...] = ()
    memory: Memory | None = None
    draws: tuple[Draw, ...] = ()  # since the last snapshot, if the run is watched


UNSTARTED = Progress()


def searched_likelihood(settings: Settings) -> Likelihood:
    """The likelihood of a run's data, in the units in which the run searches them."""
    data = settings.data.internal.for_search(follows_units(settings))
    return likelihood_of(data, settings.seed).under(settings.grammar)


class RunState:
    """A run in progress, which its strategy adds to.

    A search for a system uses the counts, the history and the archive. The rest is for formulas.
    """

    def __init__(self, settings: Settings, progress: Progress) -> None:
        self.settings = settings
        self.samples = progress.samples
        self.history = list(progress.history)  # the sample and the error of each improvement
        self.seen = SeenForms(progress.seen)
        self.archive = Archive(progress.candidates)
        self.stride = 0  # while someone watches, one draw in so many is noted in `draws`
        self.draws: list[Draw] = []

    def snapshot(self, seconds: float, memory: Memory) -> Progress:
        """The progress so far. It takes the noted draws with it, so each is seen once."""
        draws = tuple(self.draws)
        self.draws = []
        candidates = tuple(self.archive.members.values())
        history = tuple(self.history)
        return Progress(
            self.samples, seconds, self.seen.counts(), candidates, history, memory, draws
        )

    def note_error(self, error: float, sample: int) -> None:
        """Add an error to the history, if it is the least so far."""
        if error < (self.history[-1][1] if self.history else math.inf):
            self.history.append((sample, error))

    @cached_property
    def likelihood(self) -> Likelihood:
        """What fits and scores formulas on the run's data."""
        return searched_likelihood(self.settings)

    @cached_property
    def exact(self) -> bool:
        """Whether a formula has been found that leaves nothing to explain."""
        return any(self.likelihood.is_exact(one.fit) for one in self.archive.members.values())

    @cached_property
    def log_prior(self) -> Callable[[Code], float]:
        """The function that gives a program's log probability under the run's grammar."""
        return partial(self.likelihood.log_prior, self.settings.grammar)

    def is_consistent(self, code: Code) -> bool:
        """Whether a program keeps to the units that are known."""
        return not self.likelihood.scorer.conflicts(code)

    def noted(self, n: int) -> range:
        """The positions, among the next n draws, of those to note for someone who watches: one in
        `stride`, ending with the last.
        """
        return range((n - 1) % self.stride, n, self.stride) if self.stride and n else range(0)

    def to_beat(self) -> tuple[Noise, float]:
        """The noise and the score of the best-scoring candidate so far. New fits take them as a
        hint and as the score to reach.
        """
        fits = [one.fit for one in self.archive.members.values()]
        best = max(fits, key=attrgetter("score", "key"), default=None)
        return (best.noise, best.score) if best else (Noise(), -math.inf)

    def admit(
        self, fit: Fit, log_prior: float, sample: int, number: int = -1, distinct: bool = False
    ) -> None:
        """Enter a formula that was met at this sample in the archive and the history.

        `number` is its place among the forms seen. If it is `distinct`, only the most probable
        spelling of its function is kept.
        """
        candidate = Candidate(fit, log_prior, number, sample=sample)
        if distinct:
            self.archive.offer_distinct(candidate, self.likelihood)
        else:
            self.archive.offer(candidate)
        self.exact |= self.likelihood.is_exact(fit)
        self.note_error(fit.shown_error, sample)
