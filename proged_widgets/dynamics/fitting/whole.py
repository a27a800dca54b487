"""A search fits a system to only part of a long record. This fits it again to all the rows.

A slightly wrong frequency hardly shows in a few periods, but ruins a simulation of many. So the
record grows in stages, and each fit starts from the one before. `shooting.py` says what a shot, a
shooter and a gain are.
"""

from __future__ import annotations

import numpy as np

from proged_widgets.dynamics.fitting.record import (
    MOST_ROWS,
    RANKED_ROWS,
    RANKED_RUNS,
    Record,
    record_of,
)
from proged_widgets.dynamics.fitting.score import log_evidence
from proged_widgets.dynamics.fitting.shooting import GAINS, LAGGING, Guess, Shooter, Shot
from proged_widgets.fitting.solver import Effort

# These numbers are choices.
GROWTH = 4  # the factor by which each stage has more rows and runs than the one before
MOST_SLOPES = 4_000_000  # measurements × fitted numbers, which bounds the memory of a simulation


def on_all_rows(shot: Shot, shooter: Shooter, effort: Effort) -> tuple[Shot, Shooter]:
    """A fit to all rows of the data, and the shooter that made it.

    The fit uses fewer rows if there are too many, or if the simulation fails on all of them.
    """
    data = shooter.record.data
    scale = GROWTH
    while len((record := shooter.record).rows) < len(data):
        rows = min(scale * RANKED_ROWS, len(data))
        runs = min(scale * RANKED_RUNS, len(data.internal.spans))
        fitted = len(shot.guess.constants) + runs * len(record.names)
        is_too_long = rows > MOST_ROWS and not shooter.is_plain
        if is_too_long or rows * record.measured * fitted > MOST_SLOPES:
            break
        longer = shooter.on(record_of(data, record.order, scale).with_hidden(record.hidden))
        guess = carried_over(shot.guess, record, longer.record)
        sigma = np.broadcast_to(shot.scatter.levels * record.spread, longer.record.y.shape)
        found = [longer.fit(guess, shot.gain, sigma, effort)]
        has_strayed = found[0] is None or found[0].persistence > LAGGING
        if has_strayed and not (shot.gain or shooter.is_plain):  # as chaos does, in the end
            found.append(longer.fit(guess, GAINS[2], sigma, effort))
        if not any(found):
            break
        shot = max(filter(None, found), key=lambda one: log_evidence(one, longer))
        shooter = longer
        scale *= GROWTH
    return shot, shooter


def carried_over(guess: Guess, old: Record, new: Record) -> Guess:
    """A guess for an old record, with a start for each run of a new one.

    A run that the old record lacks starts on its smoothed curve, with the mean hidden states.
    """
    starts = np.tile(guess.starts.mean(axis=0), (len(new.firsts), 1))
    starts[:, : new.smooth.shape[1]] = new.smooth[new.firsts]
    _, in_old, in_new = np.intersect1d(old.run_codes, new.run_codes, return_indices=True)
    starts[in_new] = guess.starts[in_old]
    return guess._replace(starts=starts)
