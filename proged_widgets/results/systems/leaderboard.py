"""A snapshot's systems as a leaderboard: each once, however it is spelled, with its share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property
from itertools import islice

import numpy as np

from proged_widgets.algebra.postfix import Code, encode
from proged_widgets.algebra.tree import number
from proged_widgets.dynamics.archive import key_of
from proged_widgets.dynamics.fitting.record import record_of
from proged_widgets.dynamics.fitting.score import SystemFit, log_evidence
from proged_widgets.dynamics.fitting.shooting import GAINS, Guess, Shooter
from proged_widgets.dynamics.settings import SystemSettings
from proged_widgets.dynamics.systems.polishing import polished
from proged_widgets.dynamics.systems.system import System
from proged_widgets.dynamics.systems.typed import PATIENCE, posterior_of
from proged_widgets.fitting.programs import values_of
from proged_widgets.results.equations import REMEMBERED
from proged_widgets.results.systems.verdict import log_odds_of_not_found
from proged_widgets.results.verdict import LEAD

ALIKE = (1e-4, 0.02)  # the least and the most by which two spellings of a rate may differ


class SystemCache:
    """Turns one run's fits into systems, each once."""

    def __init__(self, settings: SystemSettings) -> None:
        self.grammar = settings.grammar
        self.record = record_of(settings.data, settings.order)
        self._shooter = Shooter(self.record, PATIENCE)
        self._done = dict[tuple, System | None]()
        # Points near the data but off their path, along which different rates can agree.
        x = self.record.columns_along(self.record.smooth)
        random = np.random.default_rng(0)
        self._points = np.ascontiguousarray(random.permuted(x, axis=1))

    def __call__(self, fit: SystemFit) -> System | None:
        """The system of a fit."""
        if (key := (fit.score, fit.log_prior, fit.error)) not in self._done:
            self._done = {} if len(self._done) > REMEMBERED else self._done
            self._done[key] = polished(fit, self._shooter)
        return self._done[key]

    def field(self, rates: Sequence[Code]) -> np.ndarray:
        """Some rates' values, by which to tell them from others."""
        values = np.array([values_of(code, self._points)[0] for code in rates])
        return np.nan_to_num(values).clip(-1e150, 1e150)

    @cached_property
    def null_score(self) -> float:
        """The score of rates that are all zero, under any gain."""
        record = self.record
        shooter = self._shooter
        guess = Guess((encode(number(0), ()),) * len(record.spread), record.smooth[record.firsts])
        shots = (shooter.fit(guess, gain, record.scatter) for gain in GAINS)
        return max((log_evidence(shot, shooter) for shot in shots if shot), default=-math.inf)


class SystemBoard:
    """Of the fits that are one system, the most probable is shown, with the posterior of all."""

    def __init__(self, fits: Iterable[SystemFit], systems: SystemCache) -> None:
        self._systems = systems
        self._shown = dict[int, System | None]()
        self._fields: list[np.ndarray] = []
        merged: list[SystemFit] = []
        self._masses: list[float] = []
        self._places: dict[tuple[int, ...], int] = {}
        for fit in sorted(fits, key=lambda one: -one.log_posterior):
            if fit.error == math.inf:
                continue
            field = systems.field(fit.guess.codes)
            if (at := self._place_of(field, fit.levels)) is None:
                merged.append(fit)
                self._fields.append(field)
                self._masses.append(fit.log_posterior)
            else:
                self._masses[at] = float(np.logaddexp(self._masses[at], fit.log_posterior))
            self._places[key_of(fit.guess.codes)] = len(merged) - 1 if at is None else at
        self._fits = merged

    def top(self, n: int, by: str) -> list[System]:
        """Up to n systems, best first."""
        found = list(islice(self._made(self._ranked(by)), n))
        return sorted(found, key=lambda one: one.error) if by == "error" else found

    def pareto(self) -> list[System]:
        """From small to large, the systems that no smaller one matches in error."""
        front: list[int] = []
        sizes = [sum(map(len, fit.guess.codes)) for fit in self._fits]
        for at in sorted(self._ranked("error"), key=sizes.__getitem__):
            front += [at] * (
                not front or self._fits[at].error < 0.999 * self._fits[front[-1]].error
            )
        return sorted(self._made(front), key=lambda one: one.size)

    def wins(self, system: System) -> bool:
        """Whether a system explains more than chance would."""
        return system.log_posterior > self._systems.null_score - LEAD

    def share(self, system: System) -> float:
        """A system's share of the posterior, which laws not found and no law at all share."""
        if twin := self.twin(system):
            return math.exp(min(twin.log_posterior - self._total, 0.0))
        own = self._posterior_of(system)
        return math.exp(
            own - np.logaddexp.reduce([self._total, own, own + log_odds_of_not_found(system)])
        )

    def rank(self, system: System, by: str) -> int:
        """The place, from 1, that a system would take, or has, under the run's grammar."""
        if twin := self.twin(system):
            return 1 + self.top(len(self._fits), by).index(twin)
        if by == "error":
            return 1 + sum(bool(fit.error <= system.error) for fit in self._fits)
        mark = self._posterior_of(system)
        return 1 + sum(bool(mass >= mark) for mass in self._masses)

    def twin(self, system: System) -> System | None:
        """The system on the leaderboard that is this one."""
        if system in self._shown.values():
            return system
        if system.internal.record.columns != self._systems.record.columns:
            return None
        shot = system.internal.ranked_as
        at = self._place_of(self._systems.field(shot.guess.codes), shot.scatter.levels)
        if at is None and len(set(shot.guess.ties)) == len(shot.guess.ties):
            at = self._places.get(key_of(shot.guess.codes))  # its form, with other constants
        return None if at is None else next(self._made([at]), None)

    def scatter(self, limit: int) -> tuple[np.ndarray, np.ndarray]:
        """log10 of the probability, and the error, of the systems that are kept."""
        log_p = np.array([fit.log_prior / math.log(10) for fit in self._fits[:limit]])
        return log_p, np.array([fit.error for fit in self._fits[:limit]])

    @cached_property
    def _total(self) -> float:
        parts = [self._systems.null_score - LEAD, *self._masses]
        for at, best in zip(self._ranked("posterior"), self.top(1, "posterior"), strict=False):
            parts.append(self._masses[at] + log_odds_of_not_found(best))
        return float(np.logaddexp.reduce(parts))

    def _posterior_of(self, typed: System) -> float:
        return posterior_of(typed.internal.ranked_as, typed.internal.record, self._systems.grammar)[
            1
        ]

    def _place_of(self, field: np.ndarray, levels: np.ndarray) -> int | None:
        """Which of the systems has these rates, to within the noise."""
        allowed = levels.clip(*ALIKE) * np.linalg.norm(field, axis=1)
        gaps = (np.linalg.norm(field - other, axis=1) for other in self._fields)
        return next((at for at, gap in enumerate(gaps) if (gap <= allowed).all()), None)

    def _ranked(self, by: str) -> list[int]:
        marks = [fit.error for fit in self._fits] if by == "error" else [-m for m in self._masses]
        return sorted(range(len(marks)), key=marks.__getitem__)

    def _made(self, places: Iterable[int]) -> Iterator[System]:
        for at in places:
            if at not in self._shown:
                system = self._systems(self._fits[at])
                if system and system.log_posterior != self._masses[at]:
                    system = copy(system)
                    system.log_posterior = self._masses[at]
                self._shown[at] = system
            if system := self._shown[at]:
                yield system
