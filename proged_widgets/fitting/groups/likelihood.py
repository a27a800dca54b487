"""The likelihood of a table with groups: a program is fitted to each, and then to all."""

from __future__ import annotations

import math
from copy import copy
from functools import partial

import numpy as np

from proged_widgets.algebra.postfix import CONST, Code
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.limits import MIN_ROWS
from proged_widgets.fitting.groups.sharing import IS_OVERDUE, Stage, most_probable_sharing
from proged_widgets.fitting.likelihood import Fit, Likelihood, Program
from proged_widgets.fitting.noise.inference import Trial, likeliest
from proged_widgets.fitting.noise.model import ALL, Noise
from proged_widgets.fitting.programs import THOROUGH, fitted_form, with_constants
from proged_widgets.kernels.least_squares import Effort
from proged_widgets.kernels.workspace import Rows

# These numbers are choices that steer the search for constants. They enter no score.
POOR = 5.0  # times the best group's mean square, at which a group's constants are sought afresh
RESTARTS = 24  # for such a group
SAME_SIZE = 0.05  # in logs: constants of two programs that are this near play the same part
POOLED = 0.2  # the share of proposals that are made for all groups as one curve
ON_LEAD = 0.4  # the share that are made on the lead group. The rest are made on any other


def likelihood_of(data: Dataset, seed: int) -> Likelihood:
    """A GroupLikelihood if the dataset has several groups, and else a plain Likelihood."""
    has_groups = data.internal.groups is not None and len(data.internal.groups.names) > 1
    return GroupLikelihood(data, seed) if has_groups else Likelihood(data, seed)


class GroupLikelihood(Likelihood):
    """A fit's program has the constants of the `lead` group, and its `by_group` those of all."""

    def __init__(self, data: Dataset, seed: int) -> None:
        super().__init__(data, seed)
        self._known: np.ndarray | None = None  # the constants of a similar program
        self._places = self.measurements.rows_of_groups
        self._x_of_groups = [np.ascontiguousarray(self.x[:, places]) for places in self._places]
        sizes = np.array([len(places) for places in self._places])
        spreads = np.array([self.y[places].std() for places in self._places])
        self._telling = np.flatnonzero((sizes >= max(MIN_ROWS, sizes.max() / 4)) & (spreads > 0))
        self.lead = int(max(self._telling, key=lambda g: sizes[g] * spreads[g], default=ALL))

    def one_curve(self, noise: Noise, random: np.random.Generator) -> Noise:
        """The noise, often confined at random to one group: a proposed formula is a single curve,
        which cannot go through all groups.
        """
        if self.lead == ALL or (draw := random.random()) < POOLED:
            return noise
        view = noise._replace(
            group=self.lead if draw < POOLED + ON_LEAD else int(random.choice(self._telling))
        )
        return view if self.measurements.inliers(view).sum() >= MIN_ROWS else noise

    def around(self, by_group: np.ndarray | None) -> Likelihood:
        """A copy of this likelihood, whose fits to each group start from these constants [group,
        constant] of a similar program.
        """
        near = copy(self)
        near._known = by_group
        return near

    def lead_rows(self, noise: Noise) -> Rows:
        """The weighted rows of the lead group, or all rows if there is no lead."""
        return self.rows(noise) if self.lead == ALL else self._of(self.rows(noise), self.lead)

    def measure(self, key: int, code: Code, noise: Noise) -> Fit | None:
        """Fit and score a program. It holds only one group's constants, so it cannot be scored as
        it is. `key` is not needed.
        """
        return self.fit(code, noise)

    def trial(
        self, code: Code, noise: Noise, starts: int = 0, effort: Effort = THOROUGH
    ) -> Trial[Program] | None:
        """A program fitted as one curve for all groups, or with constants that differ between them,
        whichever is likelier. None if the program is undefined, or if the run is overdue.
        """
        if IS_OVERDUE.get()():
            return None
        effort = effort._replace(goal=math.inf)
        pooled = super().trial(code, noise, starts, effort)
        form, key, start = self._apart(code, noise, starts, effort)
        if not start.size or not np.isfinite(start).all():
            return pooled

        def written(stage: Stage) -> Program:
            lead = with_constants(form, stage.constants[self.lead])
            return Program(self, lead, key, stage.constants if stage.extra else None)

        curves = partial(self.curves, form)
        joint = most_probable_sharing(curves, start, self.measurements, noise, written)
        return likeliest([pooled, joint])

    def _apart(
        self, code: Code, noise: Noise, starts: int, effort: Effort
    ) -> tuple[Code, int, np.ndarray]:
        """A program's form, its key, and its constants [group, constant] from separate fits."""
        parts = [self._of(self.rows(noise), g) for g in range(len(self._places))]
        form, key, _ = fitted_form(code, parts[self.lead], starts, effort)
        free = form["op"] == CONST
        if not free.any():
            return form, key, np.empty((len(parts), 0))
        constants = self._like_known(form["value"][free])
        begun = zip(constants, parts, strict=True)
        fits = [fitted_form(with_constants(form, own), rows, 0, effort) for own, rows in begun]
        testable = [g for g, rows in enumerate(parts) if rows.n > free.sum()]
        least = min((fits[g][2] / parts[g].n for g in testable), default=0.0)
        for g in testable:
            own, _, squares = fits[g]
            if squares > max(POOR * least * parts[g].n, 1e-24):
                # A restart that is barely better may be the same curve, with signs exchanged.
                again = fitted_form(form, parts[g], RESTARTS, effort)
                own, _, squares = again if again[2] < squares / 2 else fits[g]
            if squares < math.inf and np.array_equal(own["op"], form["op"]):
                constants[g] = own["value"][free]
        return form, key, constants

    @np.errstate(all="ignore")
    def _like_known(self, lead: np.ndarray) -> np.ndarray:
        """Starting constants [group, constant], from those of the lead group. A constant of about
        the size of one in a similar program differs between the groups as that one does.
        """
        constants = np.tile(lead, (len(self._places), 1))
        if (known := self._known) is not None:
            gaps = np.nan_to_num(np.abs(np.log(np.abs(lead[:, None] / known[self.lead]))), nan=1.0)
            for at in np.flatnonzero(gaps.min(axis=1) < SAME_SIZE):
                alike = known[:, np.argmin(gaps[at])]
                constants[:, at] *= alike / alike[self.lead]
        return constants

    def _of(self, rows: Rows, group: int) -> Rows:
        """The part of the weighted rows that belongs to one group."""
        places = self._places[group]
        return Rows(self._x_of_groups[group], rows.y[places], rows.weight[places], 0, len(places))
