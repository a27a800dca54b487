"""How far the most probable system can be trusted, and in what words."""

from __future__ import annotations

import math
from itertools import combinations_with_replacement

import numpy as np

from proged_widgets.dynamics.fitting.scatter import COUNTS, EVEN
from proged_widgets.dynamics.fitting.score import STRAYING
from proged_widgets.dynamics.systems.system import System
from proged_widgets.fitting.noise.patterns import SURE, TESTABLE
from proged_widgets.results.verdict import (
    APPROXIMATION,
    CONFIDENT,
    FEW_ROWS,
    NATS_PER_RIVAL,
    two_digits,
)

ONE_PATH = 1.0  # nats for laws that differ only off a single run, set by simulation
CONFINED = 5.0  # nats that a rival pays at most, if some quantity stays fixed
SOLVERS, FOLLOWING = 2e-5, 1e-3  # misfits that a solver may leave: row by row, and in all
EARLY = 3000  # samples
_CONFINED = (
    "Some combination of the variables stays fixed in these data, so other systems follow them "
    "too. This is the simplest found, and a run from another start may tell them apart."
)


def is_exact(system: System) -> bool:
    """Whether a system leaves nothing to explain."""
    is_close = (system.internal.shot.scatter.levels < SOLVERS).all()
    return bool(is_close and (system.error < FOLLOWING or system.internal.is_chaotic))


def is_approximation(system: System) -> bool:
    """Whether the residuals run on from row to row, even where the simulation is drawn along."""
    shot = system.internal.shot
    is_testable = shot.scatter.used.sum() >= TESTABLE and not is_exact(system)
    lag = shot.persistence
    return bool(is_testable and lag > 0.3 and lag * math.sqrt(shot.scatter.used.sum()) > SURE)


def _is_confined(system: System) -> bool:
    """Whether some quadratic in the variables stays fixed along the simulation, as a total or an
    energy may. Any multiple of it could then be added to a rate."""
    x = system.internal.record.columns_along(system.internal.shot.path)[
        : len(system.internal.record.names)
    ]
    x = x[np.ptp(x, axis=1) > 0]
    x = np.vstack([np.ones(x.shape[1]), (x.T - x.mean(axis=1)).T / np.ptp(x, axis=1)[:, None]])
    products = np.array([a * b for a, b in combinations_with_replacement(x, 2)])
    strengths = np.linalg.svd(products, compute_uv=False)
    return 1.5 * len(products) < x.shape[1] and bool(strengths[-1] < 1e-6 * strengths[0])


def log_odds_of_not_found(best: System) -> float:
    """The log odds of all the systems that were not found, against the best. They are reckoned as
    for a formula, with a constant priced no higher than the best's own least certain one, since
    terms that nearly cancel mark an imitation."""
    shot = best.internal.shot
    count = len(best.states)
    spare = max(shot.scatter.used.sum() - shot.slopes.shape[2], 1) / count
    with np.errstate(all="ignore"):
        digits = np.log(np.abs(shot.guess.constants) / [*best.standard_errors.values()])
    price = np.nanmin(
        [
            best.internal.shooter.noise.signals(shot.scatter).min(),
            *(digits + 2).clip(0),
            *[CONFINED] * _is_confined(best),
        ]
    )
    odds = -best.log_prior / count / NATS_PER_RIVAL - price + math.log1p(FEW_ROWS / spare)
    odds += ONE_PATH / len(shot.guess.starts)
    if is_approximation(best):
        return max(odds, APPROXIMATION)
    return (
        max(odds, 0.0) if shot.gain and not (is_exact(best) or best.internal.is_chaotic) else odds
    )


def noise_in_words(system: System) -> str:
    """The kind and the size of each state's noise."""
    scatter = system.internal.shot.scatter
    record = system.internal.record
    said = []
    if is_exact(system):
        return "none"
    for at, state in enumerate(record.data.states):
        used = scatter.used[:, at]
        sigma = scatter.sigma[used, at]
        size = np.abs(record.y[used, at])
        if np.isfinite(record.bars[:, at]).any():
            words = "given by the error bars"
        elif scatter.shapes[at] == COUNTS:
            words = "that of counts"
        elif scatter.shapes[at] == EVEN:
            words = f"about ±{two_digits(sigma[0])}"
        else:
            large = size >= np.median(size[size > 0])
            words = (
                f"about {two_digits(100 * np.median(sigma[large] / size[large]))}% of each value"
            )
        said.append(words + f" in {state}" * (len(record.spread) > 1))
    return ", ".join(said)


def verdict(best: System | None, share: float, order: int, samples: int, tried: int) -> str:
    """A few sentences on what a run has found, after so many samples and systems."""
    if best is None:
        why = f"{_missing(order)} There may also be too few rows."
        why = (
            "The grammar offers few systems that can be simulated: widen it." if tried < 3 else why
        )
        why = "It is too early to tell: search for longer." if samples < EARLY else why
        return (
            "No system found so far does clearly better than states that keep "
            f"{'their values' if order == 1 else 'their velocities'}, so there is no winner. {why}"
        )
    if is_exact(best):
        doubt = " It is long or the path is short, so it may only imitate the law." * (
            share < CONFIDENT
        )
        chaos = " It is chaotic, so its simulation parts from them in time." * (
            best.error >= FOLLOWING
        )
        said = [f"The best system fits the data exactly.{chaos}{doubt}"]
    else:
        said = [_fit_in_words(best, share, order)]
        said += [f"The noise is {noise_in_words(best)}."] * (not is_approximation(best))
    said += [_CONFINED] * _is_confined(best)
    return " ".join([*said, *best.internal.remarks])


def _missing(order: int) -> str:
    return (
        "A state or an input may be missing"
        + ", or the law may be of the second order" * (order == 1)
        + "."
    )


def _fit_in_words(best: System, share: float, order: int) -> str:
    miss = f"The best system misses by {two_digits(100 * best.error)}% of the states' spread"
    miss += ", outliers aside" * bool(best.outliers)
    if is_approximation(best):
        pattern = "and its residuals follow a pattern: it is an approximation, not the law"
        return f"{miss}, {pattern}. {_missing(order)}"
    doubt = "Other laws may fit as well: a run from another start would test it."
    if best.internal.shot.gain and best.internal.is_chaotic:
        chaos = "It predicts each row from those before as well as the noise allows"
        return f"{miss}, because it is chaotic. {chaos}." + f" {doubt}" * (share < CONFIDENT)
    if best.internal.shot.gain:
        drift = "loses" if best.error > STRAYING else "drifts from"
        return (
            f"{miss}. It predicts each row from those before, but left to itself it {drift} the "
            "data: something disturbs the states, or it is only an approximation."
        )
    if share < CONFIDENT:
        return f"{miss}. {doubt}"
    if (rows := len(best.internal.record.t)) < TESTABLE:
        return f"{miss}. With only {rows} rows, other laws may fit as well."
    alone = " One run tests it only along its own path." * (
        len(best.internal.shot.guess.starts) == 1
    )
    return f"{miss}, and leaves no pattern: it fits as well as the noise allows.{alone}"
