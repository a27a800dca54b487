"""Constants of nature that a fitted constant resembles, in value and in units."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cache

from proged_widgets.units.reading import unit_of
from proged_widgets.units.unit import Unit

_NAMES = {  # as scipy.constants has them
    "g": "standard acceleration of gravity",
    "c": "speed of light in vacuum",
    "G": "Newtonian constant of gravitation",
    "h": "Planck constant",
    "e": "elementary charge",
    "k": "Boltzmann constant",
    "R": "molar gas constant",
    "N_A": "Avogadro constant",
    "F": "Faraday constant",
    "σ": "Stefan-Boltzmann constant",
    "ε₀": "vacuum electric permittivity",
    "μ₀": "vacuum mag. permeability",
    "mₑ": "electron mass",
    "mₚ": "proton mass",
    "R∞": "Rydberg constant",
    "b": "Wien wavelength displacement law constant",
    "atm": "standard atmosphere",
}
_FORMS = [  # how a textbook combines one with pure numbers: its power, the factor, and the text
    (1, 1, "{}"),
    (-1, 1, "1/{}"),
    (1, 1 / 2, "{}/2"),
    (1, 2, "2{}"),
    (-1, 2, "2/{}"),
    (-1, 1 / 2, "1/(2{})"),
    (2, 1, "{}²"),
    (-2, 1, "1/{}²"),
    (1, 1 / (2 * math.pi), "{}/(2π)"),
    (1, 1 / (4 * math.pi), "{}/(4π)"),
    (-1, 1 / (4 * math.pi), "1/(4π{})"),
    (-1, 4 * math.pi**2, "4π²/{}"),
    (1, 1 / (4 * math.pi**2), "{}/(4π²)"),
    (0.5, 1, "√{}"),
    (0.5, math.sqrt(2), "√(2{})"),
    (-0.5, math.sqrt(2), "√(2/{})"),
    (-0.5, 2 * math.pi, "2π/√{}"),
    (0.5, 1 / (2 * math.pi), "√{}/(2π)"),
]
_NEAR, _FARTHEST = 0.005, 0.05  # relative gaps: one that g itself varies by, and the most allowed


def resemblance(value: float, error: float, unit: Unit) -> str:
    """Such as "2π/√g, where g is the standard acceleration of gravity", or "" if there is none."""
    if not (unit.dimension and value and error < _FARTHEST * abs(value)):
        return ""
    size = math.log(abs(value)) + unit.log_scale
    reach = max(3 * error / abs(value), _NEAR)
    for power, factor, text in _FORMS:
        for symbol, (own, dimension) in _known().items():
            is_near = abs(math.log(factor) + power * own - size) < min(reach, _FARTHEST)
            if is_near and dimension ** Fraction(power) == unit.dimension:
                name = _NAMES[symbol].replace("mag.", "magnetic")
                return f"{'−' * (value < 0)}{text.format(symbol)}, where {symbol} is the {name}"
    return ""


@cache
def _known() -> dict[str, tuple[float, Unit]]:
    from scipy.constants import physical_constants

    found = {symbol: physical_constants[name] for symbol, name in _NAMES.items()}
    return {
        s: (math.log(v), (unit_of(text) or Unit()).dimension) for s, (v, text, _) in found.items()
    }
