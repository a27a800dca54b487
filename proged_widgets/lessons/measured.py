"""Answers that are fitted to data. They import the search late, which lessons 1 to 3 never need."""

from __future__ import annotations

from typing import TYPE_CHECKING

from proged_widgets.data.dataset import Dataset
from proged_widgets.lessons.experiment import NOISE, measure

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation

_EARTH_TO_SUN = 149_598  # in 1,000 km
_CARS = {
    "speed": [20, 30, 40, 50, 60, 80, 90, 100, 110, 120, 130],
    "distance": [8.1, 12.9, 20.3, 27.8, 36.7, 56.5, 70.3, 82.9, 103.5, 114.6, 130.3],
}


def fitted(formula: str, data: Dataset | str) -> Equation:
    """The formula fitted to a dataset, or to the example of that name."""
    from proged_widgets.results.typed import fit

    return fit(formula, Dataset.example(data) if isinstance(data, str) else data)


def sun_to_jupiter() -> float:
    """The ratio of the two masses, from Kepler's constants for the planets and the moons."""
    sun, jupiter = (fitted("c*a**(3/2)", name).constants["c"] for name in ("planets", "moons"))
    return (jupiter * _EARTH_TO_SUN**1.5 / sun) ** 2


def gain_from_more_rows() -> float:
    """How many times smaller the spring's standard error is on 4,000 rows than on 40."""
    tables = (Dataset.feynman("I.14.4", rows, noise=0.1) for rows in (40, 4_000))
    few, many = (fitted("c*k_spring*x**2", table).standard_errors["c"] for table in tables)
    return few / many


def reaction_time() -> float:
    """The seconds for which the car of lesson 7 rolls on unbraked."""
    return 3.6 * fitted("a*speed + b*speed**2", Dataset(_CARS)).constants["a"]


def chi_squared_of_a_line() -> float:
    """That of the enzyme's first eight readings, with the error bars that the bench has."""
    readings = measure([half / 2 for half in range(4, 12)])
    return fitted("a*S + b", Dataset(readings, sigma=NOISE)).chi_squared or 0.0
