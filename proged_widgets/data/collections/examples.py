"""Small built-in tables to try discovery on. Real figures come first; the rest are simulated."""

from typing import NamedTuple

from proged_widgets.data.collections.problems import LAWS, Problem
from proged_widgets.data.frames import as_table
from proged_widgets.data.table import Table
from proged_widgets.errors import InputError


class Example(NamedTuple):
    """Measured columns with the target last, or a problem to simulate with some noise."""

    title: str
    about: str
    source: dict[str, list[float]] | Problem
    noise: float = 0.0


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
    ),
    "moons": Example(
        "Jupiter's moons",
        "Real figures from NASA's Jovian Satellite Fact Sheet, Metis to Callisto: "
        "the period P (days) against the orbit's radius a (1,000 km).",
        {
            "a": [128.0, 129.0, 181.4, 221.9, 421.8, 671.1, 1070.4, 1882.7],
            "P": [0.294779, 0.29826, 0.498179, 0.6745, 1.769138, 3.551181, 7.154553, 16.689017],
        },
    ),
    "pendulum": Example(
        "Pendulum (simulated)",
        "The period T (s) against the length L (m) and the bob's mass m (kg).",
        Problem("pendulum", "T", "2*pi*sqrt(L/9.81)", {"L": (0.1, 2), "m": (0.05, 1)}),
        0.005,
    ),
    "falling-ball": Example(
        "Thrown ball (simulated)",
        "The height h (m) against the time t (s) and the upward launch speed v (m/s).",
        Problem("falling-ball", "h", "v*t-4.905*t**2", {"t": (0, 3), "v": (5, 25)}),
    ),
    "ideal-gas": Example(
        "Ideal gas (simulated)",
        "The pressure p (Pa) against the amount n (mol), temperature T (K) and volume V (m³).",
        Problem(
            "ideal-gas", "p", "8.314*n*T/V", {"n": (0.5, 3), "T": (250, 450), "V": (0.01, 0.05)}
        ),
    ),
    "enzyme": Example(
        "Enzyme kinetics (simulated)",
        "The reaction rate v (mol/L/s) against the substrate's concentration S (mol/L).",
        LAWS["michaelis-menten"],
        0.02,
    ),
    "cooling": Example(
        "Cooling coffee (simulated)",
        "The temperature T (°C) against the time t (minutes).",
        Problem("cooling", "T", "21+64*exp(-t/18)", {"t": (0, 60)}),
        0.005,
    ),
    "spring": Example(
        "Damped spring (simulated)",
        "The displacement x (m) against the time t (s).",
        LAWS["damped-oscillator"],
        0.01,
    ),
}


UNITS = {  # of each example's columns, in their order
    "planets": "AU day",
    "moons": "Mm day",
    "pendulum": "m kg s",
    "falling-ball": "s m/s m",
    "ideal-gas": "mol K m^3 Pa",
    "enzyme": "mol/L mol/L/s",
    "cooling": "min °C",
    "spring": "s m",
}


def example_units(name: str) -> dict[str, str]:
    """The units of an example's columns."""
    return dict(zip(example_table(name).columns, UNITS[name].split(), strict=True))


def example_table(name: str) -> Table:
    """The example's table, with a note on where it comes from."""
    if not isinstance(name, str) or name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}. The examples are: {', '.join(EXAMPLES)}.")
    _, about, source, noise = EXAMPLES[name]
    if not isinstance(source, Problem):
        return as_table(source)._replace(notes=(about,))
    origin = f"Simulated, with {100 * noise:g}% noise." if noise else "Simulated, without noise."
    return as_table(source.table(_SIMULATED_ROWS, noise))._replace(notes=(f"{origin} {about}",))
