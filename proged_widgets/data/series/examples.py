"""Built-in trajectories. The first is a real record, and the rest are simulated."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.data.frames import as_table
from proged_widgets.data.table import Table
from proged_widgets.errors import InputError


class Series(NamedTuple):
    """An example. `columns()` has the time first, and `order` is that of its law."""

    title: str
    about: str
    columns: Callable[[], dict[str, Any]]
    units: dict[str, str]
    order: int = 1
    inputs: tuple[str, ...] = ()


def _solved(rates: Callable, start: list[float], t: np.ndarray) -> np.ndarray:
    from scipy.integrate import solve_ivp

    return solve_ivp(rates, (t[0], t[-1]), start, t_eval=t, rtol=1e-9, atol=1e-9, max_step=0.5).y


def _measured(values: np.ndarray, noise: Any, decimals: int, seed: int = 0) -> np.ndarray:
    return (values + noise * np.random.default_rng(seed).normal(size=values.shape)).round(decimals)


def _lynx_and_hare() -> dict[str, Any]:
    hare = [30.0, 47.2, 70.2, 77.4, 36.3, 20.6, 18.1, 21.4, 22.0, 25.4, 27.1, 40.3, 57.0, 76.6]
    lynx = [4.0, 6.1, 9.8, 35.2, 59.4, 41.7, 19.0, 13.0, 8.3, 9.1, 7.4, 8.0, 12.3, 19.5]
    hare += [52.3, 19.5, 11.2, 7.6, 14.6, 16.2, 24.7]
    lynx += [45.7, 51.1, 29.7, 15.8, 9.7, 10.1, 8.1]
    return {"year": range(1900, 1921), "hare": hare, "lynx": lynx}


def _two_cups() -> dict[str, Any]:
    t = np.arange(0.0, 61, 2)
    cups = 21 + np.array([[64], [-17]]) * np.exp(-t / 18)
    drinks = ["coffee"] * len(t) + ["juice"] * len(t)
    return {"t": np.tile(t, 2), "T": _measured(cups.ravel(), 0.2, 1), "cup": drinks}


def _predators() -> dict[str, Any]:
    t = np.linspace(0, 20, 81)
    both = _solved(lambda _, s: s * [1.1 - 0.09 * s[1], 0.025 * s[0] - 0.7], [50, 6], t)
    prey, predators = _measured(both, 0.03 * both, 1)
    return {"t": t, "prey": prey, "predators": predators}


def _swing() -> dict[str, Any]:
    t = np.arange(200) / 25
    angle = _solved(lambda _, s: [s[1], -9.81 / 0.8 * np.sin(s[0]) - 0.25 * s[1]], [2.4, 0], t)[0]
    return {"t": t, "theta": _measured(angle, 0.01, 3)}


def _heater() -> dict[str, Any]:
    t = np.arange(120.0)
    power = np.repeat([0.0, 60, 60, 20, 0, 100, 40, 0], 15)
    warmth = [19.0]
    for watts in power[:-1]:  # each minute brings it nearer to the level that this power holds
        warmth.append(19 + 0.4 * watts + (warmth[-1] - 19 - 0.4 * watts) * np.exp(-1 / 12))
    return {"t": t, "T": _measured(np.array(warmth), 0.15, 1), "P": power}


def _lorenz() -> dict[str, Any]:
    def rates(_: float, state: np.ndarray) -> list[float]:
        x, y, z = state
        return [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z]

    t = np.arange(400) / 25
    x, y, z = _measured(_solved(rates, [-8, 7, 27], t), 0.2, 2)
    return {"t": t, "x": x, "y": y, "z": z}


SERIES = {
    "lynx-hare": Series(
        "Lynx and hares",
        "Real figures: the pelts, in thousands, that the Hudson's Bay Company collected from 1900 "
        "to 1920. From P. Howard, Modeling Basics (Texas A&M, 2009), as given in PINTS.",
        _lynx_and_hare,
        {"year": "yr"},
    ),
    "two-cups": Series(
        "Two cups (simulated)",
        "Simulated, with noise of ±0.2 °C. The temperature T (°C) of a hot and of a cold drink in "
        "one room, against the time t (minutes).",
        _two_cups,
        {"t": "min", "T": "°C"},
    ),
    "predator-prey": Series(
        "Predators and prey (simulated)",
        "Simulated, with 3% noise. Two populations against the time t (years).",
        _predators,
        {"t": "yr"},
    ),
    "swing": Series(
        "Tracked pendulum (simulated)",
        "Simulated, with noise of ±0.01 rad. The angle theta (radians) of a pendulum that swings "
        "wide, in each frame of a video, against the time t (s).",
        _swing,
        {"t": "s", "theta": "rad"},
        order=2,
    ),
    "heater": Series(
        "Heated block (simulated)",
        "Simulated, with noise of ±0.15 °C. The temperature T (°C) of a block against the time t "
        "(minutes), and the power P (W) that heats it.",
        _heater,
        {"t": "min", "T": "°C", "P": "W"},
        inputs=("P",),
    ),
    "lorenz": Series(
        "Lorenz's chaos (simulated)",
        "Simulated, with noise of ±0.2. The three states of Lorenz's model of convection (1963).",
        _lorenz,
        {},
    ),
}


def series_table(name: str) -> Table:
    """The example's table, with a note on where it comes from."""
    if not isinstance(name, str) or name not in SERIES:
        raise InputError(f"There is no example {name!r}. The examples are: {', '.join(SERIES)}.")
    return as_table(SERIES[name].columns())._replace(notes=(SERIES[name].about,))
