"""How a simulation would answer a change of one rate, to first order.

Along a path that is near the truth, each term of a rate adds its own integral to the residuals. So
a rate is found by linear regression on the measurements themselves, whose noise is plain, and not
on their slopes. This is the weak form, with the test functions that the system itself supplies.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from proged_widgets.algebra.postfix import Code
from proged_widgets.dynamics.fitting.record import Record
from proged_widgets.dynamics.fitting.shooting import Shooter, Shot
from proged_widgets.fitting.programs import constants_in, values_of

NODES = np.array([0.25, 0.75])  # rates are evaluated at these shares of the way between two rows
# The weights of the values and the slopes at two rows, in the cubic through them at each node.
HERMITE = np.array([[54, 10], [10, 54], [9, 3], [-3, -9]]) / 64
# Below this gain, the residuals of the other states also tell of a rate. It lies between two GAINS.
COUPLED = 0.2
NUDGE = 1e-6  # the share of its size by which a variable is changed to take a derivative


class Response:
    """A system made linear along a path. A subclass chooses the path, and sets these arrays."""

    x: np.ndarray  # the columns along the path, by column and node
    rates: np.ndarray  # the rates along the path, by variable and node
    residuals: np.ndarray  # by row and state
    weights: np.ndarray  # 1 over the noise of each residual, or 0 for one that is not used
    prices: np.ndarray  # in nats, of a constant in each state's rate
    slopes: np.ndarray  # of the path, by row, state, and constant or start
    owners: np.ndarray  # for each of those, the state whose rate has it, or -1 for a start

    def __init__(self, record: Record, gain: float) -> None:
        self.record = record
        self.gain = gain
        self._since = record.steps[:, None] * NODES  # the time from the row before to each node
        cubics = np.roll(record.inputs, 1, axis=0)
        cubics[record.firsts] = record.inputs[record.firsts]
        self._inputs = np.polyval(cubics.T[..., None], self._since).reshape(-1, self._since.size)

    def regression(self, state: int, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Set up the linear regression for one state's rate. `terms` has the values of each
        candidate term at the nodes. Return a column for each term, and the target that they should
        add up to. What the starts and the other rates' constants could explain is taken out."""
        record = self.record
        at = record.given + state
        forces = np.vstack([self.rates[at], terms]).T.reshape(len(record.t), len(NODES), -1)
        answers = self._propagated(self._carry[..., at] @ forces)
        answers[:, :, 0] += self.residuals
        used = self.weights > 0
        is_free = self.owners != state
        if self.gain > COUPLED:
            used &= np.arange(record.measured) == state
            is_free = self.owners < 0
        weights = self.weights[used, None]
        free = self.slopes[used][:, is_free] * weights
        sizes = np.linalg.norm(free, axis=0)
        basis = np.linalg.qr(free[:, sizes > 0] / sizes[sizes > 0])[0]
        answers = answers[used] * weights
        answers -= basis @ (basis.T @ answers)
        return answers[:, 1:], answers[:, 0]

    @property
    def levels(self) -> np.ndarray:
        """Each state's typical noise, as a share of its spread."""
        return 1 / np.exp(np.ma.log(self.weights).mean(axis=0).data) / self.record.spread

    def _linearise(self, jacobians: np.ndarray) -> None:
        """Work out how a small deviation at one row, and a small force at a node, carry over to the
        next row. `jacobians` has the derivatives of the rates by the variables, at each node."""
        record = self.record
        size = len(record.names)
        steps = record.steps[:, None, None, None]
        a = (jacobians.reshape(-1, 2, size, size) * steps / 4).clip(-1e6, 1e6)
        # Padé's approximation of exp(a): the flow over a quarter of a step, about each node.
        even = np.eye(size) + a @ a / 12
        first, second = np.linalg.solve(even - a / 2, even + a / 2).swapaxes(0, 1)
        onward = second @ second @ first
        self._carry = np.stack([onward, second], axis=2) * steps / 2
        flow = onward @ first
        flow[record.firsts] = 0
        follows = np.eye(size)[np.arange(size) % record.measured]
        # The gain takes away a part of each deviation, before it flows on.
        self._pulled = flow @ (np.roll(record.gains(self.gain), 1, axis=0)[:, :, None] * follows)
        self._moves = flow - self._pulled

    def _propagated(self, kicks: np.ndarray) -> np.ndarray:
        """How far the states deviate from the path at each row, if the variables get these small
        kicks, which are by row, variable and case. The kicks are overwritten."""
        for row in range(1, len(kicks)):
            kicks[row] += self._moves[row] @ kicks[row - 1]
        return kicks[:, : self.record.measured]


class SmoothResponse(Response):
    """The response along the smoothed measurements. No system is known yet, so the states are taken
    not to act on each other."""

    def __init__(self, record: Record, gain: float) -> None:
        super().__init__(record, gain)
        t = (record.t[:, None] - self._since[:, ::-1]).ravel()
        runs = np.repeat(record.runs, len(NODES))
        self.starts = record.smooth[record.firsts]
        self.sigma = record.scatter
        rows, size = record.smooth.shape
        measured = record.measured
        self.x = np.vstack([record.smooth_path(t, runs).T, self._inputs])
        self.rates = record.smooth_path(t, runs, 1).T
        self._linearise(np.tile(np.eye(size, k=measured), (len(t), 1, 1)))
        gaps = np.where(record.known, record.y - record.smooth[:, :measured], 0)
        kicks = self._pulled[:, :, :measured] @ np.roll(gaps, 1, axis=0)[..., None]
        self.residuals = gaps - self._propagated(kicks)[:, :, 0]
        drift = record.slope_errors * record.steps[:, None] ** record.order
        self.weights = record.sound / np.hypot(record.scatter, drift)
        self.prices = np.log(np.sqrt(rows) / np.minimum(self.levels, 1))
        starts = np.zeros((rows, size, len(record.firsts), size))
        starts[record.firsts, :, np.arange(len(record.firsts))] = np.eye(size)
        self.slopes = self._propagated(starts.reshape(rows, size, -1))
        self.owners = np.full(self.slopes.shape[2], -1)


class SimulatedResponse(Response):
    """The response along the simulation of a fitted system."""

    def __init__(self, shooter: Shooter, shot: Shot) -> None:
        record = shooter.record
        super().__init__(record, shot.gain)
        self._codes = shooter.given + shot.guess.codes
        self.x = self._columns_at_nodes(shot)
        self.rates = values_of_each(self._codes, self.x)
        self.residuals = shot.residuals
        self.weights = shot.scatter.weights
        self.prices = shooter.noise.signals(shot.scatter)
        self.slopes = shot.slopes
        counts = [*map(constants_in, shot.guess.codes), shot.guess.starts.size]
        self.owners = np.repeat([*range(record.measured), -1], counts)
        changes = [
            (
                values_of_each(self._codes, self.x + nudge * np.eye(len(self.x))[at, :, None])
                - self.rates
            )
            / nudge
            for at, nudge in enumerate(NUDGE * np.where(record.sizes, record.sizes, 1))
        ]
        self._linearise(np.nan_to_num(np.transpose(changes), posinf=0, neginf=0))

    def _columns_at_nodes(self, shot: Shot) -> np.ndarray:
        """The variables and the inputs at the nodes, by column and node. Between two rows, the
        variables follow the cubic that has the simulation's values and rates at both."""
        record = self.record
        pulls = np.tile(shot.residuals, record.order) * record.gains(shot.gain)
        begins = np.roll(shot.path + pulls, 1, axis=0)
        begins[record.firsts] = shot.path[record.firsts]
        ends = [begins.T, shot.path.T]
        slopes = [
            values_of_each(self._codes, np.vstack([x, self._inputs[:, node :: len(NODES)]]))
            * record.steps
            for node, x in enumerate(ends)
        ]
        path = np.stack(ends + slopes, axis=-1) @ HERMITE
        return np.vstack([path.reshape(len(path), -1), self._inputs])


def values_of_each(codes: Sequence[Code], x: np.ndarray) -> np.ndarray:
    """The values of several programs, by program and point. x is by column and point."""
    x = np.ascontiguousarray(x)
    return np.array([values_of(code, x)[0] for code in codes]).reshape(-1, x.shape[1])
