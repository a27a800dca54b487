"""Local least squares for a user's formula: many rough descents at once, or one exact one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from proged_widgets.fitting.formula.model import Model
from proged_widgets.fitting.polish import optimum

RIDGE = 1e-14  # keeps the normal equations solvable where constants repeat each other
PERFECT = 1e-26  # weights are scaled so that a useless model has a mean square near 1
TIE = 1e-8  # sums of squares that differ by less than this share are equal


class Population(NamedTuple):
    """Sets of constants, with each one's sum of squares and Levenberg-Marquardt damping."""

    sets: np.ndarray
    squares: np.ndarray
    damping: np.ndarray

    def best(self, n: int) -> Population:
        """The n sets with the least squares, in order."""
        order = np.argsort(self.squares, kind="stable")[:n]
        return Population(*(values[order] for values in self))


def project(model: Model, sets: np.ndarray, linear: list[int]) -> Population:
    """The sets with their linear constants solved for."""
    sets = sets.copy()
    sets[:, linear] = 0.0  # from zero, so that a start of 1 cannot drown a target of 1e-34
    residuals, basis = model.linearise(sets, linear)
    if linear:
        sets[:, linear] = _steps(residuals, basis, np.zeros((len(sets), len(linear))))
        residuals = residuals + (sets[:, None, linear] @ basis)[:, 0]
    return Population(sets, _squares(residuals), np.full(len(sets), 1e-2))


def descend(model: Model, population: Population, linear: list[int], steps: int) -> Population:
    """The population after some steps of variable projection, in which only the other constants are
    damped and the linear ones are solved afresh."""
    sets, squares, damping = (values.copy() for values in population)
    everything = range(len(model.names))
    is_damped = np.isin(everything, linear, invert=True)
    moving = np.flatnonzero(squares < np.inf)
    for _ in range(steps):
        if not len(moving):
            break
        residuals, jacobian = model.linearise(sets[moving], everything)
        step = _steps(residuals, jacobian, damping[moving, None] * is_damped)
        trial = project(model, sets[moving] + step, linear)
        gain = 1 - trial.squares / squares[moving]
        better = gain > 0
        sets[moving[better]] = trial.sets[better]
        squares[moving[better]] = trial.squares[better]
        damping[moving] *= np.where(better, 0.15, 10.0)
        moving = moving[~(np.abs(gain) < 1e-10) & (damping[moving] < 1e8)]
    return Population(sets, squares, damping)


def _steps(residuals: np.ndarray, jacobian: np.ndarray, damping: np.ndarray) -> np.ndarray:
    """Each set's damped Gauss-Newton step."""
    scale = np.abs(jacobian).max(axis=2, initial=1e-300)
    scaled = jacobian / scale[:, :, None]
    gram = scaled @ scaled.transpose(0, 2, 1)
    pull = scaled @ residuals[:, :, None]
    diagonal = np.einsum("sii->si", gram)
    diagonal += (damping + RIDGE) * np.maximum(diagonal, 1.0)
    return -np.linalg.solve(gram, np.nan_to_num(pull))[:, :, 0] / scale


def _squares(residuals: np.ndarray) -> np.ndarray:
    """Each set's sum of squares, infinite where the formula is undefined."""
    return np.nan_to_num(np.einsum("sr,sr->s", residuals, residuals), nan=np.inf, posinf=np.inf)


def squares_at(model: Model, constants: np.ndarray) -> float:
    """One set's sum of squares."""
    return float(_squares(model.linearise(constants[None])[0])[0])


def polish(model: Model, constants: np.ndarray, evaluations: int = 400) -> np.ndarray:
    """The least-squares optimum next to these constants."""
    return optimum(
        lambda at: model.linearise(at[None])[0][0],
        lambda at: model.linearise(at[None], range(len(at)))[1][0].T,
        constants,
        evaluations,
    )
