"""How far the fitted constants and starts of a system can be trusted.

Residuals that are correlated from row to row count as fewer independent ones. They may even add up,
as in random decay. Then only the steps between rows tell the constants.
"""

from __future__ import annotations

import math

import numpy as np

from proged_widgets.dynamics.fitting.scatter import FLOOR, NoiseModel
from proged_widgets.dynamics.fitting.score import sensitivities, standard_errors
from proged_widgets.dynamics.fitting.shooting import Shooter, Shot
from proged_widgets.fitting.rermse import rms
from proged_widgets.fitting.solver import lengths
from proged_widgets.fitting.uncertainty import is_only_near_zero

# These numbers are choices, with no measurement on record.
LASTING = 0.2  # the correlation of neighbouring residuals above which misfits may add up
BEYOND_CHANCE = 2  # standard deviations by which that correlation must also exceed 0


@np.errstate(all="ignore")
def errors_and_root(shot: Shot, linear: Shot, shooter: Shooter) -> tuple[np.ndarray, np.ndarray]:
    """The standard errors of a shot's constants and starts, and a root of their covariance.

    The slopes are those of the `linear` shot, which is the same one except in chaos. The error of
    a number that the data do not determine is infinite.
    """
    is_fixed = shooter.is_fixed(shot.guess)
    follows, is_determined = sensitivities(linear, is_fixed)
    root = follows * np.ravel(_with_true_noise(linear, shooter).sigma / linear.sigma)
    errors = if_independent = lengths(root)
    trusts_bars = shooter.is_plain and shooter.noise.has_bars.all()
    count = shooter.record.known.sum()
    if not (shot.scatter.is_exact or trusts_bars):
        lag = np.clip(_with_true_noise(shot, shooter).persistence, 0, 0.99)
        errors = errors * math.sqrt((1 + lag) / (1 - lag))
        may_add_up = lag > max(LASTING, BEYOND_CHANCE / math.sqrt(count))
        if may_add_up and (row_by_row := shooter.simulate(shot.guess, 1.0, shot.sigma)):
            of_steps = standard_errors(_with_true_noise(row_by_row, shooter), is_fixed)
            errors = np.maximum(errors, np.where(of_steps < math.inf, of_steps, 0))
    if shooter.is_plain and not trusts_bars:  # never less than those of ordinary least squares
        freedom = max(count - (~is_fixed).sum(), 1)
        errors = np.maximum(errors, math.sqrt(count / freedom) * lengths(follows))
    root *= np.nan_to_num(errors / if_independent)[:, None]
    return np.where(is_determined, errors, math.inf), root


def _with_true_noise(shot: Shot, shooter: Shooter) -> Shot:
    """A simulation with the noise that its residuals show, or that error bars state.

    Least squares assumes an even noise. Its errors would be too small for counts, say.
    """
    if not shooter.is_plain:
        return shot
    record = shooter.record
    fixed = shooter.is_fixed(shot.guess).sum() / record.measured
    fitted = shooter.fitted_to_each(shot.guess) - fixed
    scatter = NoiseModel(record)(shot.path, shot.residuals, fitted, FLOOR)
    sigma = np.where(scatter.used, scatter.sigma, np.hypot(scatter.sigma, shot.residuals))
    sigma = np.where(np.isfinite(record.bars), record.bars, sigma)
    return shot._replace(scatter=scatter._replace(sigma=sigma, used=record.known))


@np.errstate(all="ignore")
def is_undetermined(shot: Shot, shooter: Shooter, at: int, error: float) -> bool:
    """Whether the data leave open the size of one of a shot's numbers, given its position among
    them and its standard error. A start that is uncertain, but not without limit, does not count.
    """
    numbers = shot.guess.numbers
    if error == math.inf:
        return True
    if error <= abs(numbers[at]) or at >= len(shot.guess.constants):
        return False
    numbers[at] += math.copysign(error, numbers[at])
    if (other := shooter.simulate(shot.guess.at(numbers), shot.gain, shot.sigma)) is None:
        return True
    record = shooter.record
    changes = error * shot.slopes[:, :, at] * record.known, other.residuals - shot.residuals
    promised, real = (rms(np.ravel(one / record.sizes[: record.measured])) for one in changes)
    return not is_only_near_zero(promised, real)
