"""What the chains and the proposers of one search share: its drafts, and its views of the table.

A proposer may also start an `Inner` search, of a smaller table that it has made.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Collection, Generator, Iterable, Mapping
from functools import lru_cache
from typing import TypeVar

import numpy as np

from proged_widgets.algebra.functions import FUNCTIONS, WAVES
from proged_widgets.algebra.postfix import OPCODES, decode
from proged_widgets.algebra.tree import Expr, constant, evaluate, size
from proged_widgets.data.dataset import Dataset
from proged_widgets.errors import InputError
from proged_widgets.fitting.likelihood import Fit
from proged_widgets.fitting.noise.model import Noise
from proged_widgets.fitting.programs import constants_in
from proged_widgets.fitting.rermse import EXACT, rms
from proged_widgets.kernels.guided.prior import Primitives
from proged_widgets.search.archive import Archive, Candidate, front
from proged_widgets.search.state import RunState
from proged_widgets.search.strategies.base import Strategy
from proged_widgets.search.strategies.guided.clues import Wave, motifs_of, wave_in
from proged_widgets.search.strategies.guided.views import (
    PRODUCT,
    SUM,
    Link,
    View,
    dimensionless_views,
    usable_links,
)

# Drafts
CONSTANT_CHARGE = 3.0  # nats that a fitted constant adds to the cost of a draft
LEADERS = 8  # the most probable drafts, which are all tidied
LEADING_PARENTS = 3  # so many of the leaders are built on, whatever they cost
PARENT_TEMPERATURE = 3.0  # nats of chance in the choice of a draft to build on
# The shares of the work that are done in some way
BEST_NOISE_SHARE = 0.7  # under the noise of the best draft
NO_OUTLIERS_SHARE = 0.15  # on all rows, outliers included
DIMENSIONLESS_SHARE = 0.5  # in a dimensionless view, if there is one
ORIGINS_SHARE = 0.7  # of the rest: with inputs counted from their origins
# Detours
FEWEST_ROWS = 150  # of a table that is smooth enough to interpolate
MANY_OUTLIERS = 0.03  # of the rows
REST = 20_000  # proposals for which a detour with nothing to do waits, at first
INNER_ROWS = 14.0  # an inner search weighs misfit against cost as if it had so many rows
INNER_TOLERANCE = 4  # times the stated errors: an inner search is satisfied within this

T = TypeVar("T")
Columns = Mapping[str, np.ndarray]
Steps = Generator[Iterable[Expr] | int, None, T]
"""The work of a proposer, in short steps. A step yields equations for the search to fit, or a
number of proposals for which the proposer wants to rest."""


def cost(draft: Candidate) -> float:
    """The nats that it takes to state a draft: minus its log prior, and more for each constant."""
    return CONSTANT_CHARGE * constants_in(draft.fit.code) - draft.log_prior


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    """A number between two positive ones, uniform in its logarithm."""
    return math.exp(random.uniform(math.log(low), math.log(high)))


def grace(length: int) -> int:
    """How many proposals to spend on finding something shorter than a program of this length."""
    return int(min(4 * length**2.8, 100_000))


class Context:
    """The part of a guided search that its planner and its proposers can use.

    `begin(data, detours)` starts the search of another table, which takes the named detours.
    """

    def __init__(
        self,
        state: RunState,
        primitives: Primitives,
        begin: Callable[[Dataset, Collection[str]], Strategy],
    ) -> None:
        self.state = state
        self.likelihood = likelihood = state.likelihood
        self.primitives = primitives
        self.begin = begin
        self.began = state.samples
        self.random = np.random.default_rng([state.settings.seed, state.samples])
        self.drafts = Archive(state.archive.members.values())
        self.review()
        self.as_given = View(likelihood)
        self._from_origins = View(likelihood, origins=likelihood.scorer.origins)
        views = dimensionless_views(likelihood)
        self.dimensionless = views if views and self.uses("dimensionless") else []
        self.wave_in = lru_cache(50)(self._wave_in)

    def uses(self, device: str) -> bool:
        """Whether a device is switched on. Ask only when it is about to be used: the ablation
        benchmark repeats only the searches that have asked."""
        return device not in self.state.settings.without

    def functions(self, names: Iterable[str]) -> list[str]:
        """Those of the named functions that the grammar has."""
        return [name for name in names if self.primitives.cost[OPCODES[name]] < math.inf]

    @property
    def proposals(self) -> int:
        """The number of proposals since this search began or was resumed."""
        return self.state.samples - self.began

    @property
    def long_rest(self) -> int:
        """The proposals for which a detour with nothing to do rests. It grows with the search."""
        return REST + self.proposals // 4

    def review(self) -> None:
        """Choose anew the `leaders` among the drafts, and the `parents` that are built on.

        The parents are the drafts that fit best for their cost, and the first few leaders.
        """
        log_noise = self.likelihood.log_noise
        self.leaders = self.drafts.ranked()[:LEADERS]
        members = self.drafts.members.values()
        self.parents = front(members, cost, lambda one: math.exp(log_noise(one.fit)))
        self.parents += self.leaders[:LEADING_PARENTS]
        self._merits = np.array([(log_noise(one.fit), cost(one)) for one in self.parents])

    @property
    def best(self) -> Fit:
        """The fit of the most probable draft."""
        return self.leaders[0].fit

    def _draw_parent(self) -> Fit:
        """A draft that would be about the best if the table had only some of its rows.

        On clean data, all the rows would favour long imitations of the law, which lead nowhere.
        """
        rows = log_uniform(self.random, 3, max(self.likelihood.n, 30))
        chance = self.random.gumbel(scale=PARENT_TEMPERATURE, size=len(self.parents))
        return self.parents[np.argmin(self._merits @ (rows, 1) - chance)].fit

    def formula(self, best: bool = True) -> Expr:
        """The formula of the best draft, or else of a parent drawn at random."""
        return decode((self.best if best else self._draw_parent()).code, self.likelihood.columns)

    def draw_noise(self) -> Noise:
        """A noise to work under, mostly that of the best draft. It may keep one group's rows."""
        noise = self.likelihood.first_guess
        if self.leaders:
            is_best = self.random.random() < BEST_NOISE_SHARE
            noise = (self.best if is_best else self._draw_parent()).noise
            if self.random.random() < NO_OUTLIERS_SHARE:
                noise = noise._replace(outliers=())
        return self.likelihood.one_curve(noise, self.random)

    def draw_view(self, origins_share: float = ORIGINS_SHARE) -> View:
        """A view to work in. Among the dimensionless ones, the plainer are the likelier."""
        usable = [one for one in self.dimensionless if one.variables]
        if usable and self.random.random() < DIMENSIONLESS_SHARE:
            return usable[int(len(usable) * self.random.random() ** 2)]
        return self._from_origins if self.random.random() < origins_share else self.as_given

    def links(self, view: View, noise: Noise) -> list[Link]:
        """The links that suit the target of a view, apart from the outliers of this noise."""
        links = usable_links(view.target(noise), self.primitives)
        return links if self.uses("links") else [PRODUCT, SUM]

    def draw_link(self, links: list[Link]) -> Link:
        """One of these links, drawn by its share and by how much the prior favours its function."""
        favours = self.primitives.favour
        shares = np.array(
            [
                link.share * favours[OPCODES[link.undo]] if link.undo in FUNCTIONS else link.share
                for link in links
            ]
        )
        return links[self.random.choice(len(links), p=shares / shares.sum())]

    def motifs(self, *formulas: Expr) -> list[Expr]:
        """The motifs in these formulas, each as often as it occurs. See `motifs_of`.

        Only the dimensional grammar needs them. Under others, the symmetries find such laws.
        """
        if not self.likelihood.scorer.is_pure:
            return []
        found = [motif for formula in formulas for motif in motifs_of(formula)]
        return found if found and self.uses("motifs") else []

    def _wave_in(self, formula: Expr) -> Wave | None:
        """The oscillation in a formula's residuals, if it has one that the grammar can write."""
        if not (names := self.functions(WAVES)):
            return None
        wave = wave_in(formula, self.likelihood, names[0], self.draw_noise(), self.random)
        return wave if wave and self.uses("periodogram") else None

    def table(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The grammar's variables by name, and the target, on the rows that are no outliers.

        Many outliers are kept, since they are likely to be a part of the law that was missed.
        """
        rows = self.likelihood
        noise = self.best.noise
        if rows.n >= FEWEST_ROWS and len(noise.outliers) > MANY_OUTLIERS * rows.n:
            noise = noise._replace(outliers=())
        kept = rows.measurements.inliers(noise)
        columns = zip(rows.columns, rows.x[:, kept], self.primitives.variable_cost, strict=True)
        return {name: x for name, x, cost in columns if cost < np.inf and np.ptp(x)}, rows.y[kept]


class Inner:
    """The guided search of a smaller table. Its proposals count as those of the outer search.

    `best` is its best formula for its length, and `idle` the number of proposals since that took
    the lead. If y has `errors`, noise of their size is added, or their wiggles would be fitted.
    """

    def __init__(
        self,
        outer: Context,
        columns: Columns,
        y: np.ndarray,
        detours: Collection[str],
        errors: np.ndarray | None = None,
    ) -> None:
        self._outer = outer.state
        self._met = set[int]()
        self.idle = 0
        self._energy = math.inf
        self._y = y
        self._tolerance = EXACT * (rms(y) or 1) if errors is None else INNER_TOLERANCE * errors
        self.best = constant(float(np.median(y)))
        self.has_ended = self.is_satisfied = self._misfit(np.median(y)) < 1
        target = outer.likelihood.data.target
        table = {**columns, target: y if errors is None else outer.random.normal(y, errors)}
        sigma = False if errors is None else errors
        trusted = () if errors is None else range(len(y))
        try:
            data = Dataset(
                table,
                target,
                [*columns],
                sigma=sigma,
                keep=trusted,
                group=False,
                units=False,
                keep_copies=True,
            )
        except InputError:  # too few rows, say
            self.has_ended = True
        if not self.has_ended:
            search = outer.begin(data, detours)
            self._state = search.state
            self._rounds = search.rounds(sys.maxsize)

    def _misfit(self, values: np.ndarray) -> float:
        """By how many times the tolerance these values miss y, apart from the worst fifth."""
        return np.quantile(abs(values - self._y) / self._tolerance, 0.8)

    def is_done(self, patience: int) -> bool:
        """Whether the search has ended, or has had no new leader for `patience` proposals.

        Fewer proposals are enough once a short formula is within the tolerance.
        """
        enough = min(grace(size(self.best)), patience) if self.is_satisfied else patience
        return self.has_ended or self.idle > enough

    def step(self) -> list[Expr]:
        """Search for one round, and return the formulas that are new among the candidates."""
        if self.has_ended:
            return []
        state = self._state
        before = state.samples
        self.has_ended = next(self._rounds, True) is True
        self._outer.samples += state.samples - before
        self.idle += state.samples - before
        found = []
        for key, one in state.archive.members.items():
            if key not in self._met:
                self._met.add(key)
                found.append(expr := decode(one.fit.code, state.likelihood.columns))
                misfit = self._misfit(evaluate(expr, state.likelihood.data.internal.columns))
                if (energy := cost(one) + INNER_ROWS * math.log(max(misfit, 0.5))) < self._energy:
                    self.best = expr
                    self.idle = 0
                    self._energy = energy
                    self.is_satisfied = misfit < 1
        return found
