"""The noise under which a formula is most probable: fit, set outliers aside, and fit again."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from proged_widgets.algebra.postfix import Code
from proged_widgets.fitting.noise.model import Marginal, Measurements, Noise

# A fit leans toward the rows that it has seen, so at first each outlier is let off some nats.
# The numbers below are choices that save fits. They do not enter any score.
SLACK, SLACK_ROWS = 3.0, 50  # the nats, and the rows beyond which the lean fades
HOPELESS = 20.0  # nats behind the best, with twice what its outliers promise
ROUNDS = 4  # of revising the outliers
SETTLED = 0.2  # the share of the outliers that may still change in the last round


class Curve(Protocol):
    """A formula with values for its constants: a search's Program, or a Family of named ones."""

    @property
    def code(self) -> Code:
        """The formula as a program, from which the score reads its numbers and units."""

    def fitted(self, noise: Noise, starts: int = 0, goal: float = math.inf) -> Trial[Self] | None:
        """The curve fitted under some noise, or None if it is undefined on some row.

        The fit may try so many further `starts`, and may give up if it cannot bring its mean square
        down to the `goal`.
        """

    def constants_and_slopes(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """The size of each constant, and the derivatives [constant, row] on the first n rows."""


C = TypeVar("C", bound=Curve)


class Trial(NamedTuple, Generic[C]):
    """A curve with k constants that was fitted under some noise, and its values on the rows."""

    curve: C
    noise: Noise
    values: np.ndarray
    k: int
    marginal: Marginal

    @property
    def log_likelihood(self) -> float:
        """The log marginal likelihood."""
        return self.marginal.log_likelihood


def tried(
    rows: Measurements, curve: C, noise: Noise, values: np.ndarray, k: int
) -> Trial[C] | None:
    """The trial of a fitted curve with these values; None unless all of them are numbers."""
    if not np.isfinite(values).all():
        return None
    marginal = rows.marginal(noise, values, k)
    return Trial(curve, noise, values, k, marginal) if marginal.misfit < math.inf else None


def likeliest(trials: Iterable[Trial[C] | None]) -> Trial[C] | None:
    """The trial with the highest marginal likelihood, or None if all have failed."""
    return max(filter(None, trials), key=attrgetter("log_likelihood"), default=None)


def with_best_outliers(rows: Measurements, trials: Iterable[Trial[C] | None]) -> Trial[C] | None:
    """The likeliest of these trials, and of their refits with other rows set aside as outliers.

    Outliers that show under one kind of noise are tried under the others too.
    """
    ranked = sorted(filter(None, trials), key=attrgetter("log_likelihood"), reverse=True)
    found = list(_revised(rows, ranked))
    if (best := likeliest(found)) is None or not best.noise.outliers:
        return best
    others = [best.noise._replace(kind=kind) for kind in rows.kinds]
    seen = {one.noise for one in found}
    return likeliest([best, *(best.curve.fitted(noise) for noise in others if noise not in seen)])


def _revised(rows: Measurements, trials: list[Trial[C]]) -> Iterator[Trial[C]]:
    """Yield these trials, each followed by its refits as the rows that are set aside as outliers
    are revised.
    """
    seen = {trial.noise for trial in trials}
    best = -math.inf
    for old in trials:
        yield old
        for turn in range(ROUNDS):
            best = max(best, old.log_likelihood)
            is_first = turn == 0 and not old.noise.outliers
            slack = SLACK * min(1, SLACK_ROWS / rows.n) if is_first else 0
            noise, gain = rows.likeliest_outliers(old.noise.kind, old.values, old.k, slack)
            if noise in seen or (is_first and old.log_likelihood + 2 * gain < best - HOPELESS):
                break
            seen.add(noise)
            if (new := old.curve.fitted(noise)) is None:
                break
            yield new
            changed = set(noise.outliers) ^ set(old.noise.outliers)
            is_settled = len(changed) < SETTLED * len(noise.outliers)
            if is_settled or new.log_likelihood < old.log_likelihood - HOPELESS:
                break
            old = new
