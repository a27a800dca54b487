"""The noise under which a formula is most probable: fit, set outliers aside, and fit again."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.fitting.noise.model import Marginal, Measurements, Noise

# A fit leans toward the rows that it has seen, so at first each outlier is let off some nats.
SLACK, SLACK_ROWS = 3.0, 50  # the nats, and the rows beyond which the lean fades
HOPELESS = 20.0  # nats behind the best, with twice what its outliers promise
ROUNDS = 4


class Trial(NamedTuple):
    """A formula with k constants fitted under some noise, and its values on the rows."""

    formula: Any  # in whichever form its fitter keeps it
    noise: Noise
    values: np.ndarray
    k: int
    marginal: Marginal

    @property
    def log_likelihood(self) -> float:
        """The log marginal likelihood."""
        return self.marginal.log_likelihood


Refit = Callable[[Trial, Noise], Trial | None]


def tried(
    rows: Measurements, formula: Any, noise: Noise, values: np.ndarray, k: int
) -> Trial | None:
    """The trial of a formula with these values; None unless all of them are numbers."""
    if not np.isfinite(values).all():
        return None
    marginal = rows.marginal(noise, values, k)
    return Trial(formula, noise, values, k, marginal) if marginal.misfit < math.inf else None


def most_probable(rows: Measurements, trials: Iterable[Trial | None], refit: Refit) -> Trial | None:
    """The best of these first trials and of those that they lead to. Outliers that show under one
    kind of noise are tried under the other."""
    key = attrgetter("log_likelihood")
    found = list(_revised(rows, sorted(filter(None, trials), key=key, reverse=True), refit))
    if (best := max(found, key=key, default=None)) is None or not best.noise.outliers:
        return best
    others = {best.noise._replace(kind=kind) for kind in rows.kinds} - {one.noise for one in found}
    return max([best, *filter(None, (refit(best, noise) for noise in others))], key=key)


def _revised(rows: Measurements, trials: list[Trial], refit: Refit) -> Iterator[Trial]:
    """These trials, and those that each leads to as its outliers are revised."""
    seen = {trial.noise for trial in trials}
    best = -math.inf
    for old in trials:
        yield old
        for turn in range(ROUNDS):
            best = max(best, old.log_likelihood)
            is_first = turn == 0 and not old.noise.outliers
            slack = SLACK * min(1, SLACK_ROWS / rows.n) * is_first
            noise, gain = rows.likeliest_outliers(old.noise.kind, old.values, old.k, slack)
            if noise in seen or (is_first and old.log_likelihood + 2 * gain < best - HOPELESS):
                break
            seen.add(noise)
            if (new := refit(old, noise)) is None:
                break
            yield new
            is_settled = (
                len(set(noise.outliers) ^ set(old.noise.outliers)) < len(noise.outliers) / 5
            )
            if is_settled or new.log_likelihood < old.log_likelihood - HOPELESS:
                break
            old = new
