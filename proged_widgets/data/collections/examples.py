"""Small built-in tables to try discovery on: EXAMPLES for formulas, and SERIES for systems.

In each, real figures come first, and the rest are simulated. A simulation may take a student's
name, which then chooses its constants and its noise.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.formula import NUMBER
from proged_widgets.data.collections.problems import LAWS, Problem
from proged_widgets.data.collections.students import seed_of, varied
from proged_widgets.data.frames import as_table
from proged_widgets.data.table import Table, assembled
from proged_widgets.errors import InputError
from proged_widgets.loading import library


class Example(NamedTuple):
    """A built-in table. Its target is its last column, or its time is its first."""

    title: str
    about: str
    source: dict | Problem | Callable[[str | None], dict]  # the columns, or what simulates them
    units: dict[str, str]
    noise: float = 0.0  # that is added to a Problem's target, as a share of its RMS
    order: int = 1  # of the differential equations behind a series
    inputs: tuple[str, ...] = ()  # the columns that drive a series
    constants: tuple[str, ...] = ()  # the numbers in a Problem's formula that differ by student


_SIMULATED_ROWS = 60

EXAMPLES = {
    "planets": Example(
        "Planets",
        "Real figures from NASA's Planetary Fact Sheets, Mercury to Neptune: "
        "the year P (days) against the distance a from the Sun (astronomical units).",
        {
            "a": [0.3871, 0.7233, 1.0, 1.5237, 5.2034, 9.5371, 19.1913, 30.069],
            "P": [87.969, 224.701, 365.256, 686.98, 4332.589, 10759.22, 30685.4, 60189.0],
        },
        {"a": "AU", "P": "day"},
    ),
    "moons": Example(
        "Jupiter's moons",
        "Real figures from NASA's Jovian Satellite Fact Sheet, Metis to Callisto: "
        "the period P (days) against the orbit's radius a (1,000 km).",
        {
            "a": [128.0, 129.0, 181.4, 221.9, 421.8, 671.1, 1070.4, 1882.7],
            "P": [0.294779, 0.29826, 0.498179, 0.6745, 1.769138, 3.551181, 7.154553, 16.689017],
        },
        {"a": "Mm", "P": "day"},
    ),
    "pendulum": Example(
        "Pendulum (simulated)",
        "The period T (s) against the length L (m) and the bob's mass m (kg).",
        Problem("pendulum", "T", "2*pi*sqrt(L/9.81)", {"L": (0.1, 2), "m": (0.05, 1)}),
        {"L": "m", "m": "kg", "T": "s"},
        0.005,
        constants=("9.81",),
    ),
    "falling-ball": Example(
        "Thrown ball (simulated)",
        "The height h (m) against the time t (s) and the upward launch speed v (m/s).",
        Problem("falling-ball", "h", "v*t-4.905*t**2", {"t": (0, 3), "v": (5, 25)}),
        {"t": "s", "v": "m/s", "h": "m"},
        constants=("4.905",),
    ),
    "ideal-gas": Example(
        "Ideal gas (simulated)",
        "The pressure p (Pa) against the amount n (mol), temperature T (K) and volume V (m³).",
        Problem(
            "ideal-gas", "p", "8.314*n*T/V", {"n": (0.5, 3), "T": (250, 450), "V": (0.01, 0.05)}
        ),
        {"n": "mol", "T": "K", "V": "m^3", "p": "Pa"},
    ),
    "enzyme": Example(
        "Enzyme kinetics (simulated)",
        "The reaction rate v (mol/L/s) against the substrate's concentration S (mol/L).",
        LAWS["michaelis-menten"],
        {"S": "mol/L", "v": "mol/L/s"},
        0.02,
        constants=("2.4e-6", "3.5e-4"),
    ),
    "cooling": Example(
        "Cooling coffee (simulated)",
        "The temperature T (°C) against the time t (minutes).",
        Problem("cooling", "T", "21+64*exp(-t/18)", {"t": (0, 60)}),
        {"t": "min", "T": "°C"},
        0.005,
        constants=("21", "64", "18"),
    ),
    "spring": Example(
        "Damped spring (simulated)",
        "The displacement x (m) against the time t (s).",
        LAWS["damped-oscillator"],
        {"t": "s", "x": "m"},
        0.01,
        constants=("0.05", "1.8", "25"),
    ),
}


def _solved(rates: Callable, start: list[float], t: np.ndarray) -> np.ndarray:
    """The states at the times `t` of the system with these `rates`, with a row for each state."""
    solve_ivp = library("scipy.integrate").solve_ivp
    return solve_ivp(rates, (t[0], t[-1]), start, t_eval=t, rtol=1e-9, atol=1e-9, max_step=0.5).y


def _measured(
    values: np.ndarray, noise: float | np.ndarray, decimals: int, student: str | None
) -> np.ndarray:
    """The values with Gaussian noise of this size, rounded as an instrument would show them."""
    random = np.random.default_rng(seed_of(student))
    return (values + noise * random.normal(size=values.shape)).round(decimals)


def _two_cups(student: str | None) -> dict:
    """A hot and a cold drink that approach the temperature of one room."""
    t = np.arange(0.0, 61, 2)
    room, tau = varied(student, 21, 18)
    cups = room + np.array([[85 - room], [4 - room]]) * np.exp(-t / tau)
    drinks = ["coffee"] * len(t) + ["juice"] * len(t)
    return {"t": np.tile(t, 2), "T": _measured(cups.ravel(), 0.2, 1, student), "cup": drinks}


def _predators(student: str | None) -> dict:
    """Two populations that follow the Lotka-Volterra equations."""
    t = np.linspace(0, 20, 81)
    births, deaths = varied(student, 1.1, 0.7)
    both = _solved(lambda _, s: s * [births - 0.09 * s[1], 0.025 * s[0] - deaths], [50, 6], t)
    prey, predators = _measured(both, 0.03 * both, 1, student)
    return {"t": t, "prey": prey, "predators": predators}


def _swing(student: str | None) -> dict:
    """The angle of a damped pendulum that swings wide."""
    t = np.arange(200) / 25
    length, drag = varied(student, 0.8, 0.25)
    states = _solved(lambda _, s: [s[1], -9.81 / length * np.sin(s[0]) - drag * s[1]], [2.4, 0], t)
    return {"t": t, "theta": _measured(states[0], 0.01, 3, student)}


def _heater(student: str | None) -> dict:
    """The temperature of a block that is heated with a power that changes in steps."""
    t = np.arange(120.0)
    power = np.repeat([0.0, 60, 60, 20, 0, 100, 40, 0], 15)
    gain, tau = varied(student, 0.4, 12)
    warmth = [19.0]
    for watts in power[:-1]:  # each minute brings it nearer to the level that this power holds
        warmth.append(19 + gain * watts + (warmth[-1] - 19 - gain * watts) * np.exp(-1 / tau))
    return {"t": t, "T": _measured(np.array(warmth), 0.15, 1, student), "P": power}


def _lorenz(student: str | None) -> dict:
    """The three states of Lorenz's equations, with his chaotic parameters. Only the start
    differs by student.
    """

    def rates(_: float, state: np.ndarray) -> list[float]:
        x, y, z = state
        return [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z]

    t = np.arange(400) / 25
    x, y, z = _measured(_solved(rates, varied(student, -8, 7, 27), t), 0.2, 2, student)
    return {"t": t, "x": x, "y": y, "z": z}


SERIES = {
    "lynx-hare": Example(
        "Lynx and hares",
        "Real figures: the pelts, in thousands, that the Hudson's Bay Company collected from 1900 "
        "to 1920. From P. Howard, Modeling Basics (Texas A&M, 2009), as given in PINTS.",
        {
            "year": range(1900, 1921),
            "hare": [30.0, 47.2, 70.2, 77.4, 36.3, 20.6, 18.1, 21.4, 22.0, 25.4, 27.1, 40.3, 57.0,
                     76.6, 52.3, 19.5, 11.2, 7.6, 14.6, 16.2, 24.7],
            "lynx": [4.0, 6.1, 9.8, 35.2, 59.4, 41.7, 19.0, 13.0, 8.3, 9.1, 7.4, 8.0, 12.3, 19.5,
                     45.7, 51.1, 29.7, 15.8, 9.7, 10.1, 8.1],
        },
        {"year": "yr"},
    ),
    "two-cups": Example(
        "Two cups (simulated)",
        "Simulated, with noise of ±0.2 °C. The temperature T (°C) of a hot and of a cold drink in "
        "one room, against the time t (minutes).",
        _two_cups,
        {"t": "min", "T": "°C"},
    ),
    "predator-prey": Example(
        "Predators and prey (simulated)",
        "Simulated, with 3% noise. Two populations against the time t (years).",
        _predators,
        {"t": "yr"},
    ),
    "swing": Example(
        "Tracked pendulum (simulated)",
        "Simulated, with noise of ±0.01 rad. The angle theta (radians) of a pendulum that swings "
        "wide, in each frame of a video, against the time t (s).",
        _swing,
        {"t": "s", "theta": "rad"},
        order=2,
    ),
    "heater": Example(
        "Heated block (simulated)",
        "Simulated, with noise of ±0.15 °C. The temperature T (°C) of a block against the time t "
        "(minutes), and the power P (W) that heats it.",
        _heater,
        {"t": "min", "T": "°C", "P": "W"},
        inputs=("P",),
    ),
    "lorenz": Example(
        "Lorenz's chaos (simulated)",
        "Simulated, with noise of ±0.2. The three states of Lorenz's model of convection (1963).",
        _lorenz,
        {},
    ),
}  # fmt: skip


def example_table(
    name: str, among: dict[str, Example] = EXAMPLES | SERIES, student: str | None = None
) -> Table:
    """The table of a built-in example, with a note on where it comes from. With a student's name,
    it is that student's own version of a simulated example.
    """
    if not isinstance(name, str) or name not in among:
        raise InputError(f"There is no example {name!r}. The examples are: {', '.join(among)}.")
    _, about, source, _, noise, *_ = among[name]
    if isinstance(source, Problem):
        how = f"with {100 * noise:g}%" if noise else "without"
        about = f"Simulated, {how} noise. {about}"
        formula = _own_formula(source.formula, among[name].constants, student)
        source = replace(source, formula=formula).table(_SIMULATED_ROWS, noise, seed_of(student))
    elif callable(source):
        source = source(student)
    elif student is not None:
        raise InputError(
            f"The example {name!r} has real figures, which are the same for every student. "
            "Leave out the student's name, or choose a simulated example."
        )
    if name in SERIES:  # which may have a column of text
        return as_table(source)._replace(notes=[about])
    # Plain numbers are not read through pandas, so that the first screen can do without it.
    columns = {column: np.array(values, float) for column, values in source.items()}
    return assembled(columns, np.arange(max(map(len, columns.values()))), [about], None, {})


def _own_formula(formula: str, constants: tuple[str, ...], student: str | None) -> str:
    """The formula with a student's own values in place of these numbers."""
    values = dict(zip(constants, varied(student, *map(float, constants)), strict=True))
    return re.sub(NUMBER, lambda number: str(values.get(number[0], number[0])), formula)
