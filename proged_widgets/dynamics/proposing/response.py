"""How a simulation would answer a change of one rate, to first order.

Along a path that is near the truth, each term of a rate adds its own integral to the residuals. So
a rate is found by linear regression on the measurements themselves, whose noise is plain, and not
on their slopes. This is the weak form, with the test functions that the system itself supplies.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from proged_widgets.algebra.postfix import Code
from proged_widgets.dynamics.fitting.record import Record
from proged_widgets.dynamics.fitting.shooting import Shooter, Shot
from proged_widgets.fitting.programs import constants_in, values_of

NODES = np.array([0.25, 0.75])  # between two rows, where rates are taken
COUPLED = 0.2  # the gain below which the other states' residuals tell of a rate too


class Response(ABC):
    """The linear system along a path. `x` has a row for each column, and its values at the nodes;
    `rates` has the path's own there."""

    x: np.ndarray
    rates: np.ndarray
    residuals: np.ndarray
    weights: np.ndarray
    prices: np.ndarray  # of a constant in each state's rate

    def __init__(self, record: Record, gain: float) -> None:
        self.record = record
        self.gain = gain
        self.count = len(record.spread)
        self._since = record.steps[:, None] * NODES
        cubics = np.roll(record.inputs, 1, axis=0).transpose(2, 1, 0)[..., None]
        cubics[:, :, record.firsts, 0] = record.inputs[record.firsts].transpose(2, 1, 0)
        self._inputs = np.polyval(cubics, self._since).reshape(-1, self._since.size)

    def regression(self, state: int, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weighted column of each term, given by its values at the nodes, and the target that
        they are to add up to. The starts and the other rates' constants are free, and taken out."""
        at = self.record.given + state
        n = len(self.record.t)
        forces = np.vstack([self.rates[at], terms]).T.reshape(n, len(NODES), -1)
        answers = self._propagated(self._carry[..., at] @ forces)
        answers[:, :, 0] += self.residuals
        used = self.weights > 0
        used &= np.arange(self.count) == state if self.gain > COUPLED else True
        weights = self.weights[used][:, None]
        free = self._free(state)[used] * weights
        sizes = np.linalg.norm(free, axis=0)
        basis = np.linalg.qr(free[:, sizes > 0] / sizes[sizes > 0])[0]
        answers = answers[used] * weights
        answers -= basis @ (basis.T @ answers)
        return answers[:, 1:], answers[:, 0]

    def level(self, state: int) -> float:
        """A state's typical noise, as a share of its spread."""
        weights = self.weights[:, state]
        return float(np.exp(-np.log(weights[weights > 0]).mean()) / self.record.spread[state])

    @abstractmethod
    def _free(self, state: int) -> np.ndarray:
        """The slopes of the residuals by all else that is fitted."""

    def _linearise(self, jacobians: np.ndarray) -> None:
        """Work out how a deviation, and a force at each node, carry over to the next row."""
        record = self.record
        size = len(self.record.names)
        a = jacobians.reshape(-1, 2, size, size) * record.steps[:, None, None, None] / 4
        a = a.clip(-1e6, 1e6)
        even = np.eye(size) + a @ a / 12
        first, second = np.linalg.solve(even - a / 2, even + a / 2).swapaxes(0, 1)
        onward = second @ second @ first
        self._flow = onward @ first
        lengths = record.steps[:, None, None, None] / 2
        self._flow[record.firsts] = 0
        self._carry = np.stack([onward, second], axis=2) * lengths
        follows = np.eye(size)[np.arange(size) % self.count]
        self._drawn = np.roll(record.gains(self.gain), 1, axis=0)[:, :, None] * follows

    def _propagated(self, kicks: np.ndarray) -> np.ndarray:
        """The deviations of the measured states, if these arrive at each row."""
        moves = self._flow - self._flow @ self._drawn
        for row in range(1, len(kicks)):
            kicks[row] += moves[row] @ kicks[row - 1]
        return kicks[:, : self.count]


class SmoothResponse(Response):
    """Along the smoothed measurements, with no system to say how the states act on each other."""

    def __init__(self, record: Record, gain: float) -> None:
        super().__init__(record, gain)
        t = (record.t[:, None] - self._since[:, ::-1]).ravel()
        runs = np.repeat(record.runs, len(NODES))
        size = len(record.names)
        self.x = np.ascontiguousarray(np.vstack([record.path(t, runs).T, self._inputs]))
        self.rates = record.path(t, runs, 1).T
        self._linearise(np.tile(np.eye(size, k=self.count), (len(t), 1, 1)))
        gaps = np.where(record.known, record.y - record.smooth[:, : self.count], 0)
        kicks = self._flow @ self._drawn[:, :, : self.count] @ np.roll(gaps, 1, axis=0)[..., None]
        self.residuals = gaps - self._propagated(kicks)[:, :, 0]
        drift = record.slope_errors * record.steps[:, None] ** record.order
        self.weights = record.sound / np.hypot(record.scatter, drift)
        levels = np.minimum([*map(self.level, range(self.count))], 1)
        self.prices = np.log(np.sqrt(len(record.t)) / levels)
        starts = np.zeros((len(record.t), size, len(record.firsts), size))
        starts[record.firsts, :, np.arange(len(record.firsts))] = np.eye(size)
        self._starts = self._propagated(starts.reshape(len(record.t), size, -1))

    def _free(self, state: int) -> np.ndarray:
        return self._starts


class SimulatedResponse(Response):
    """Along a fitted system's own simulation."""

    def __init__(self, shooter: Shooter, shot: Shot) -> None:
        super().__init__(record := shooter.record, shot.gain)
        self._shot = shot
        codes = shooter.given + shot.guess.codes
        self.residuals = shot.residuals
        self.weights = shot.scatter.used / shot.scatter.sigma
        self.x = self._between_rows(codes)
        self.prices = shooter.noise.signals(shot.scatter)
        self.rates = _rates(codes, self.x)
        nudges = 1e-6 * np.where(record.sizes > 0, record.sizes, 1)
        changes = [
            (_rates(codes, self.x + nudge * np.eye(len(self.x))[at][:, None]) - self.rates) / nudge
            for at, nudge in enumerate(nudges)
        ]
        self._linearise(np.nan_to_num(np.transpose(changes), posinf=0, neginf=0))

    def _between_rows(self, codes: Sequence[Code]) -> np.ndarray:
        """The path at the nodes, by Hermite's cubic through the rows."""
        record = self.record
        shot = self._shot
        pulls = shot.residuals[:, np.arange(len(codes)) % self.count] * record.gains(shot.gain)
        ends = shot.path
        begins = np.roll(shot.path + pulls, 1, axis=0)
        begins[record.firsts] = ends[record.firsts]
        inputs = self._inputs.reshape(-1, len(ends), len(NODES))
        s = NODES
        leaving, arriving = (
            (_rates(codes, np.vstack([x.T, inputs[:, :, node]])) * record.steps)[..., None]
            for node, x in enumerate((begins, ends))
        )
        path = begins.T[..., None] + (ends - begins).T[..., None] * s * s * (3 - 2 * s)
        path += s * (1 - s) * ((1 - s) * leaving - s * arriving)
        return np.ascontiguousarray(np.vstack([path.reshape(len(codes), -1), self._inputs]))

    def _free(self, state: int) -> np.ndarray:
        counts = [0, *map(constants_in, self._shot.guess.codes)]
        own = np.arange(counts[state + 1]) + sum(counts[: state + 1])
        if self.gain > COUPLED:
            own = np.arange(sum(counts))
        return np.delete(self._shot.slopes, own, axis=2)


def _rates(codes: Sequence[Code], x: np.ndarray) -> np.ndarray:
    return np.array([values_of(code, np.ascontiguousarray(x))[0] for code in codes])
