"""The noise under which a formula is most probable: fit, set outliers aside, and fit again."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeVar

import numpy as np

from proged_widgets.fitting.noise.model import Measurements, Noise

# A fit leans toward the rows that it has seen, so at first each outlier is let off some nats.
SLACK, SLACK_ROWS = 3.0, 50  # the nats, and the rows beyond which the lean fades
HOPELESS = 20.0  # nats behind the best, with twice what its outliers promise
ROUNDS = 4


class Fitted(Protocol):
    """A formula fitted under some noise."""

    @property
    def noise(self) -> Noise: ...
    @property
    def score(self) -> float: ...


F = TypeVar("F", bound=Fitted)


def refits(
    rows: Measurements,
    fits: Iterable[F],
    refit: Callable[[F, Noise], F | None],
    curve: Callable[[F], tuple[np.ndarray, int]],
) -> Iterator[F]:
    """These fits, and those that each leads to as its outliers are revised.

    `curve` gives a fit's values on the rows, and the number of its constants.
    """
    fits = sorted(fits, key=lambda fit: -fit.score)
    tried, best = {fit.noise for fit in fits}, -math.inf
    for fit in fits:
        yield fit
        for round in range(ROUNDS):
            best, is_first = max(best, fit.score), round == 0 and not fit.noise.outliers
            slack = SLACK * min(1, SLACK_ROWS / rows.n) * is_first
            noise, gain = rows.likeliest_outliers(fit.noise.kind, *curve(fit), slack)
            if noise in tried or (is_first and fit.score + 2 * gain < best - HOPELESS):
                break
            tried.add(noise)
            if (new := refit(fit, noise)) is None:
                break
            yield new
            changed = len(set(noise.outliers) ^ set(fit.noise.outliers))
            if changed < len(noise.outliers) / 5 or new.score < fit.score - HOPELESS:
                break
            fit = new
