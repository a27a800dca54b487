"""Benchmark problems: a known formula, and the ranges from which to simulate its data."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from importlib.resources import files
from numbers import Integral, Real

import numpy as np

from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.tree import Expr, evaluate
from proged_widgets.data.limits import MAX_ROWS, MIN_ROWS
from proged_widgets.errors import InputError


@dataclass(frozen=True, eq=False)
class Problem:
    """`target = formula`, each input uniform over its (low, high) in `ranges`."""

    id: str
    target: str
    formula: str
    ranges: Mapping[str, tuple[float, float]]
    units: Mapping[str, str] = field(default_factory=dict)  # the target's too, if they are known

    @cached_property
    def expr(self) -> Expr:
        """The formula's tree."""
        return parse_formula(self.formula, self.ranges)

    def table(self, rows: int = 1000, noise: float = 0.0, seed: int = 0) -> dict[str, np.ndarray]:
        """Simulated rows, with Gaussian noise of σ = noise × RMS of y. Noise moves no input."""
        if not (isinstance(rows, Integral) and MIN_ROWS <= rows <= MAX_ROWS):
            raise InputError(
                f"rows is {rows!r}. Give a whole number from {MIN_ROWS} to {MAX_ROWS:,}."
            )
        if not (isinstance(noise, Real) and 0 <= noise < 1e100):
            raise InputError(
                f"noise is {noise!r}. Give 0 or more: 0.01 means 1% of the target's RMS."
            )
        if not (isinstance(seed, Integral) and seed >= 0):
            raise InputError(f"seed is {seed!r}. Give a whole number, 0 or more.")
        random = np.random.default_rng(seed)
        columns = {name: random.uniform(*span, rows) for name, span in self.ranges.items()}
        y = evaluate(self.expr, columns)
        y = y + noise * np.sqrt(np.mean(y**2)) * random.standard_normal(rows)
        return {**columns, self.target: y}


def find_problem(suite: Mapping[str, Problem], id: str) -> Problem:
    """The problem with this id in a suite. The refusal of an unknown id names the nearest."""
    if not isinstance(id, str) or id not in suite:
        nearest = get_close_matches(str(id), list(suite), cutoff=0)
        raise InputError(f"There is no problem {id!r}. The nearest are: {', '.join(nearest)}.")
    return suite[id]


def read_suite(filename: str) -> dict[str, Problem]:
    """The problems of a packaged file of lines "id | target | formula | x=low..high ...", by id.

    A fifth field has the units.
    """
    suite = {}
    for line in files(__package__).joinpath(filename).read_text("utf-8").splitlines():
        if line and not line.startswith("#"):
            id, target, formula, spans, *units = line.split(" | ")
            fields = re.findall(r"(\S+)=(\S+)\.\.(\S+)", spans)
            ranges = {name: (float(low), float(high)) for name, low, high in fields}
            named = zip([*ranges, target], units[0].split(), strict=True) if units else ()
            suite[id] = Problem(id, target, formula, ranges, dict(named))
    return suite


FEYNMAN = read_suite("feynman.txt")
LAWS = read_suite("laws.txt")
LABORATORY = read_suite("laboratory.txt")
HELD_OUT = read_suite("held_out.txt")
HARDER = read_suite("harder.txt")
HARDER_HELD_OUT = read_suite("harder_held_out.txt")
