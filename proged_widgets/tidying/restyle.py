"""The way that a textbook would write a function: c·x/(K + x) rather than 1/(a/x + b)."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from itertools import chain, count, islice

import numpy as np

from proged_widgets.algebra.postfix import MAX_NODES, Code, decode, encode
from proged_widgets.fitting.likelihood import PLAIN, Fit, Likelihood
from proged_widgets.fitting.programs import THOROUGH, constants_in, has_variable, values_of
from proged_widgets.fitting.rermse import EXACT
from proged_widgets.kernels.workspace import Rows
from proged_widgets.tidying.clumsiness import clumsiness
from proged_widgets.tidying.rewrites.parts import everywhere
from proged_widgets.tidying.rewrites.prune import prunings
from proged_widgets.tidying.rewrites.reshape import reshapings
from proged_widgets.tidying.rewrites.units import from_origins
from proged_widgets.tidying.snap import loosened, snap

ROWS = 48
SAME = 1e-22  # a sum of squares between two ways to write one function
DETOUR = 4.0  # how much clumsier than the best a form may be on the way to a better one
TRIALS = 160
USUAL_LENGTH = 14  # instructions


def restyle(
    fit: Fit, likelihood: Likelihood, allowed: Callable[[Fit], bool], brief: bool = False
) -> Fit:
    """The least clumsy of the allowed ways found to write the same function.

    Unless the fit is exact, a long one gets fewer trials, and so does a `brief` look.
    """
    effort = min(1, (USUAL_LENGTH / len(fit.code)) ** 2) * (0.2 if brief else 1)
    trials = TRIALS if likelihood.is_exact(fit) else int(TRIALS * effort)
    granted = likelihood.scorer.granted
    likelihood = likelihood.around(fit.by_group)
    before = clumsiness(decode(fit.code, likelihood.columns), likelihood)
    for _, _, code in sorted(_equivalents(fit, likelihood, trials))[:4]:
        new = likelihood.fit(code, fit.noise)
        if new is None or new.key == fit.key and _is_close(new.code, fit.code):
            return fit
        new = snap(new, likelihood, lambda one: one.score) if likelihood.is_exact(new) else new
        after = clumsiness(decode(new.code, likelihood.columns), likelihood)
        no_luckier = fit.error < EXACT or granted(new.code) <= granted(fit.code)
        no_luckier &= likelihood.scorer.conflicts(new.code) <= likelihood.scorer.conflicts(fit.code)
        if (
            after < before
            and new.misfit < max(1.001 * fit.misfit, 1e-11)
            and no_luckier
            and new.own <= fit.own
            and allowed(new)
        ):
            return new._replace(
                error=new.error if new.noise == PLAIN else min(new.error, fit.error)
            )
    return fit


def _is_close(a: Code, b: Code) -> bool:
    """Whether two programs of one form have the same constants."""
    return np.allclose(a["value"], b["value"], rtol=1e-3, atol=0)


def _equivalents(
    fit: Fit, likelihood: Likelihood, trials: int
) -> Iterator[tuple[float, int, Code]]:
    """Programs with the fit's values, best first from one rewrite to the next, with clumsiness."""
    rows = _own_rows(fit, likelihood)
    columns = likelihood.columns
    order = count()
    effort = THOROUGH._replace(steps=3, goal=SAME)
    constants = constants_in(fit.code)
    least = clumsiness(decode(fit.code, columns), likelihood)
    spare = likelihood.is_exact(fit)
    queue = [(least, next(order), fit.code)]
    seen = {(fit.key, round(least, 2))}
    yield queue[0]
    while queue and trials > 0 and queue[0][0] < least + DETOUR:
        expr = decode(heapq.heappop(queue)[2], columns)
        for variant in islice(
            chain(*(everywhere(r, expr) for r in (prunings, reshapings))), trials
        ):
            trials -= 1
            code = encode(variant, columns)
            if len(code) >= MAX_NODES:
                continue
            code, key, squares = loosened(code, rows, likelihood, effort)
            if not squares < SAME or constants_in(code) > constants + 1:
                continue
            cost = clumsiness(decode(code, columns), likelihood)
            if (key, round(cost, 2)) not in seen:
                seen.add((key, round(cost, 2)))
                least = min(least, cost)
                entry = (cost, next(order), code)
                heapq.heappush(queue, entry)
                if constants_in(code) <= constants + spare and has_variable(code):
                    yield entry


def _own_rows(fit: Fit, likelihood: Likelihood) -> Rows:
    """The fit's own values at some rows and, in a small table, between them too."""
    x = likelihood.x[:, :ROWS]
    if x.shape[1] < ROWS:
        x = np.hstack([x, *(x + share * (np.roll(x, 1, 1) - x) for share in (0.23, 0.5, 0.81))])
    y = values_of(fit.code, np.ascontiguousarray(x))[0]
    x = x[:, np.isfinite(y)][:, :ROWS]
    y = y[np.isfinite(y)][:ROWS]
    weight = 1 / (np.abs(y) + np.median(np.abs(y)) + 1e-300) / math.sqrt(len(y))
    return Rows(np.ascontiguousarray(x), y, weight, 0, len(y))


def near_the_data(fit: Fit, likelihood: Likelihood, allowed: Callable[[Fit], bool]) -> Fit:
    """The same function written from an origin near the data, if that takes no more constants."""
    expr = decode(fit.code, likelihood.columns)
    for variant in from_origins(expr, likelihood.scorer.origins):
        code = encode(variant, likelihood.columns)
        new = likelihood.fit(code, fit.noise) if len(code) < MAX_NODES else None
        if (
            new
            and constants_in(new.code) <= constants_in(fit.code)
            and new.own <= fit.own
            and likelihood.same_function(fit, new)
            and allowed(new)
        ):
            return new
    return fit
