"""Constants of nature that a fitted constant resembles, in value and in units."""

from __future__ import annotations

import math
from fractions import Fraction
from math import tau

from proged_widgets.loading import library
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
# How a textbook combines one with pure numbers: its power, the factor, and the text. tau is 2π.
_FORMS = [
    (1, 1, "{}"),
    (-1, 1, "1/{}"),
    (1, 1 / 2, "{}/2"),
    (1, 2, "2{}"),
    (-1, 2, "2/{}"),
    (-1, 1 / 2, "1/(2{})"),
    (2, 1, "{}²"),
    (-2, 1, "1/{}²"),
    (1, 1 / tau, "{}/(2π)"),
    (1, 1 / (2 * tau), "{}/(4π)"),
    (-1, 1 / (2 * tau), "1/(4π{})"),
    (-1, tau**2, "4π²/{}"),
    (1, 1 / tau**2, "{}/(4π²)"),
    (0.5, 1, "√{}"),
    (0.5, math.sqrt(2), "√(2{})"),
    (-0.5, math.sqrt(2), "√(2/{})"),
    (-0.5, tau, "2π/√{}"),
    (0.5, 1 / tau, "√{}/(2π)"),
]
# A match is within so many standard errors. As a share of the value, it may always be as far as
# g itself varies, and never beyond the farthest. These are choices, not tuned.
_ERRORS, _NEAR, _FARTHEST = 3, 0.005, 0.05


def resemblance(value: float, error: float, unit: Unit) -> str:
    """Words for the constant of nature that a fitted constant resembles, or "" if there is none.

    An example is "2π/√g, where g is the standard acceleration of gravity". `error` is the standard
    error of the fitted value.
    """
    if not (unit.dimension and value and error < _FARTHEST * abs(value)):
        return ""
    size = math.log(abs(value)) + unit.log_scale
    reach = min(max(_ERRORS * error / abs(value), _NEAR), _FARTHEST)
    for power, factor, text in _FORMS:
        for symbol, name in _NAMES.items():
            known, its_unit, _ = library("scipy.constants").physical_constants[name]
            if abs(math.log(factor * known**power) - size) >= reach:
                continue
            if (unit_of(its_unit) or Unit()).dimension ** Fraction(power) == unit.dimension:
                name = name.replace("mag.", "magnetic")
                sign = "−" if value < 0 else ""
                return f"{sign}{text.format(symbol)}, where {symbol} is the {name}"
    return ""
