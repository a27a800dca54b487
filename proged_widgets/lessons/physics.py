"""The table and the answers of the lessons on units and on change."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from proged_widgets.units.groups import Frame, frames
from proged_widgets.units.reading import dimensions_of

DRAG = {"rho": "kg/m^3", "v": "m/s", "d": "m", "eta": "Pa*s", "F": "N"}
BENCH = {"L (cm)": [20, 35, 50, 80, 110, 150], "T (s)": [0.9, 1.19, 1.42, 1.79, 2.1, 2.46]}
_GRAVITIES = 1.62, 3.71, 8.87, 9.81, 24.79  # m/s², on the Moon, Mars, Venus, Earth and Jupiter


def pendulums(rows: int = 60) -> dict[str, np.ndarray]:
    """Simulated pendulums on five worlds, released from up to 90 degrees, timed to 0.3%."""
    from scipy.special import ellipk

    random = np.random.default_rng(0)
    length = random.uniform(0.2, 2, rows).round(2)
    mass = random.uniform(0.1, 2, rows).round(2)
    g = random.choice(_GRAVITIES, rows)
    angle = random.uniform(5, 90, rows).round()
    period = 4 * np.sqrt(length / g) * ellipk(np.sin(np.radians(angle) / 2) ** 2)
    period = (period * random.normal(1, 0.003, rows)).round(3)
    return {"L": length, "m": mass, "g": g, "theta": angle, "T": period}


def exponent(units: Mapping[str, str], name: str) -> float:
    """The power of an input in the product that has the target's units."""
    return float(_plainest_frame(units).scale[name])


def group_count(units: Mapping[str, str]) -> int:
    """The number of independent dimensionless groups among the inputs."""
    return len(_plainest_frame(units).groups)


def gravity() -> float:
    """What the bench's pendulums give for g, in m/s²."""
    from proged_widgets.data.dataset import Dataset
    from proged_widgets.results.typed import fit

    table = Dataset({"L": BENCH["L (cm)"], "T": BENCH["T (s)"]})
    return fit("2*pi*sqrt(L/100/g)", table).constants["g"]


def swinging() -> Any:
    """The pendulum's law, fitted to the tracked one."""
    from proged_widgets.data.series.trajectories import Trajectories
    from proged_widgets.results.typed import fit

    return fit("theta'' = -9.81/L*sin(theta) - b*theta'", Trajectories.example("swing"))


def top_speed() -> float:
    """The greatest angular speed of that pendulum, let go at 3 radians."""
    path = swinging().simulate([3, 0], np.linspace(0, 3, 600), velocities=True)
    return float(path["theta'"].abs().max())


def _plainest_frame(units: Mapping[str, str]) -> Frame:
    *inputs, (_, target) = dimensions_of(units).items()
    return frames(dict(inputs), target)[0]
