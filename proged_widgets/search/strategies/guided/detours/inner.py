"""A detour makes smaller tables of a search's own, and has a guided search of each."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Collection, Generator, Iterable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.postfix import decode
from proged_widgets.algebra.tree import Expr, constant, size
from proged_widgets.data.dataset import Dataset
from proged_widgets.errors import InputError
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.rermse import EXACT, rms
from proged_widgets.kernels.guided.prior import Primitives
from proged_widgets.search.state import RunState
from proged_widgets.search.strategies.base import Strategy
from proged_widgets.search.strategies.guided.drafts import Drafts, cost, grace

FEWEST_ROWS, MOST_INPUTS = 150, 14  # of a table for which a surrogate is of use

MANY = 0.03  # of the rows
WEIGHT = 14.0  # rows that a smaller table counts as, against the length of an equation

T = TypeVar("T")
Columns = Mapping[str, np.ndarray]
Steps = Generator[Iterable[Expr] | None, None, T]
"""Work in pieces no longer than a round. Each yields equations for the outer search to fit, or None
to rest for a while."""


class Outer(NamedTuple):
    """The search that takes a detour. `begin` starts another, which may take the named detours."""

    state: RunState
    drafts: Drafts
    primitives: Primitives
    random: np.random.Generator
    begin: Callable[[Dataset, Collection[str]], Strategy]

    @property
    def likelihood(self) -> Likelihood:
        """That of its table."""
        return self.state.likelihood

    def table(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The grammar's variables and the target, on the ranked rows that are no outliers. If
        those are many, they are more likely to be a part of the law that the draft has missed."""
        rows = self.likelihood
        noise = self.drafts.top[0].fit.noise
        if rows.n >= FEWEST_ROWS and len(noise.outliers) > MANY * rows.n:
            noise = noise._replace(outliers=())
        kept = rows.measurements.inliers(noise)
        costs = self.primitives.variable_cost
        columns = zip(rows.columns, rows.x[:, kept], costs, strict=True)
        return {name: x for name, x, cost in columns if cost < np.inf and np.ptp(x)}, rows.y[kept]


class Inner:
    """The search of a smaller table. Its proposals count as the outer search's.

    `best` is its best equation for its length, and `idle` the number of proposals since that took
    the lead. If y has `errors`, noise of their size is added, or their wiggles would be fitted.
    """

    def __init__(
        self,
        outer: Outer,
        columns: Columns,
        y: np.ndarray,
        detours: Collection[str] = (),
        errors: np.ndarray | None = None,
    ) -> None:
        self._outer = outer.state
        self._met = set[int]()
        self.idle = 0
        self._energy = math.inf
        self._y = y
        self._errors = EXACT * (rms(y) or 1) if errors is None else 4 * errors
        self.best = constant(float(np.median(y)))
        noise = outer.random.standard_normal(len(y))
        self.has_ended = self.is_satisfied = self._misfit(np.median(y)) < 1
        target = outer.likelihood.data.target
        table = {**columns, target: y if errors is None else y + errors * noise}
        sigma = False if errors is None else errors
        trusted = () if errors is None else range(len(y))
        try:
            data = Dataset(
                table, target, [*columns], sigma=sigma, keep=trusted, group=False, units=False
            )
        except InputError:  # too few rows, say
            self.has_ended = True
        if not self.has_ended:
            search = outer.begin(data, detours)
            self._state = search.state
            self._rounds = search.rounds(sys.maxsize)

    def _misfit(self, values: np.ndarray) -> float:
        """How many times its errors these values miss y by, on all but the worst rows."""
        return float(np.quantile(np.abs(values - self._y) / self._errors, 0.8))

    def is_done(self, patience: int) -> bool:
        """Whether it has ended, or has had no new leader for so many proposals. Fewer will do
        once a short equation is within the errors."""
        enough = min(grace(size(self.best)), patience) if self.is_satisfied else patience
        return self.has_ended or self.idle > enough

    def step(self) -> list[Expr]:
        """Work for one round; the equations that are new among its candidates."""
        if self.has_ended:
            return []
        state = self._state
        before = self._state.samples
        self.has_ended = next(self._rounds, True) is True
        self._outer.samples += state.samples - before
        self.idle += state.samples - before
        found = []
        for one in state.archive.members.values():
            if one.fit.key not in self._met:
                self._met.add(one.fit.key)
                found.append(expr := decode(one.fit.code, state.likelihood.columns))
                misfit = self._misfit(evaluate(expr, state.likelihood.data.internal.columns))
                if (energy := cost(one) + WEIGHT * math.log(max(misfit, 0.5))) < self._energy:
                    self.best = expr
                    self.idle = 0
                    self._energy = energy
                    self.is_satisfied = misfit < 1
        return found
