"""What an equation and a system of equations have in common. A *law* is either of the two.

`Law` is the public front. It holds an `internal` object, a `FittedLaw`, which does the work.
"""

from __future__ import annotations

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pandas as pd

from proged_widgets.algebra.display.latex import (
    name_latex,
    number_latex,
    probability_latex,
    to_latex,
    unit_latex,
)
from proged_widgets.algebra.display.text import to_text
from proged_widgets.algebra.families import as_law, without_group
from proged_widgets.algebra.tree import (
    UNBOUNDED,
    Expr,
    Range,
    constant_leaves,
    substitute,
    variable,
    variables,
    with_each_constant,
)
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.reading.times import UNITS
from proged_widgets.data.table import listing, on_one_line
from proged_widgets.data.trajectories import Trajectories
from proged_widgets.fitting.derived import Estimates, Quantity
from proged_widgets.fitting.figure import BAND, Chart, figure_of
from proged_widgets.fitting.noise.words import as_html, bars_sentence
from proged_widgets.grammar.formulas.columns import stem_of
from proged_widgets.units.unit import Unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_IN_FIGURE = 24  # constants that its caption lists. A choice
NAMED_OUTLIERS = 4  # in a sentence. An export names more
NOT_DETERMINED = r"\text{ (not determined)}"


class FittedLaw(ABC):
    """The figures and the texts of a fitted formula or system."""

    data: Dataset | Trajectories
    given_data: Dataset | Trajectories  # `data`, as the user gave them
    log_prior: float  # under the grammar of the fit; from a search, it is only an estimate
    formula: Expr | tuple[Expr, ...]  # the right side, or each of them
    size: int
    constants: dict[str, float]
    standard_errors: dict[str, float]
    fixed: list[str]  # the constants and starts that the user has fixed
    error: float
    kept_error: float  # the error on the rows that are not outliers
    outliers: list[int]
    outlier_count: int  # A row of a system may have several.
    chi_squared: float | None = None
    freedom: int  # the degrees of freedom of χ²
    doubts: list[str]  # sentences on what may be wrong with a typed law's fit

    @property
    @abstractmethod
    def estimates(self) -> Estimates:
        """The fitted numbers, with their covariance."""

    @property
    @abstractmethod
    def all_units(self) -> dict[str, Unit]:
        """The unit of each constant for which it is known, even if it is a pure number."""

    @property
    @abstractmethod
    def undetermined(self) -> list[str]:
        """The constants whose size the data leave open."""

    @property
    @abstractmethod
    def objections(self) -> list[str]:
        """A sentence for each way in which the law breaks the units of the data."""

    @property
    @abstractmethod
    def residuals(self) -> np.ndarray | pd.DataFrame:
        """The measurements minus the law's values, for each row of the data."""

    @abstractmethod
    def outliers_in_words(self) -> Iterator[str]:
        """Each measurement that was set aside, named by its values."""

    @abstractmethod
    def charts(self) -> list[Chart]:
        """What the law's figure shows."""

    @property
    @abstractmethod
    def digits_by_name(self) -> dict[str, int]:
        """How many significant digits of each constant are printed."""

    @property
    @abstractmethod
    def sides(self) -> list[tuple[str, Expr, list[int]]]:
        """For each equation: its left side, its right side, and `digits_in` that right side."""

    @property
    @abstractmethod
    def remarks(self) -> list[str]:
        """Sentences that a reader needs beside the error: on units, outliers, χ² and so on."""

    @abstractmethod
    def text(self, with_units: bool) -> str:
        """The whole law as plain text, with its constants rounded."""

    @property
    @abstractmethod
    def unrounded(self) -> dict[str, str]:
        """The columns of an export that have every digit: "formula", and perhaps "by_group"."""

    @cached_property
    def known_units(self) -> dict[str, Unit]:
        """The unit of each constant that carries one, by the constant's name."""
        return {name: unit for name, unit in self.all_units.items() if not unit.is_one}

    def set_aside(self, most: int = NAMED_OUTLIERS) -> str:
        """A list in words of the first `most` outliers. It is empty if there are none."""
        return listing([*islice(self.outliers_in_words(), most)], self.outlier_count, most)

    @property
    def footnotes(self) -> list[str]:
        """The sentences on outliers and χ², which go wherever the law does."""
        said = []
        if count := self.outlier_count:
            what = "an outlier" if count == 1 else f"{count:,} outliers"
            said.append(f"Set aside as {what}: {self.set_aside()}.")
        if self.chi_squared is not None:
            said.append(bars_sentence(self.chi_squared, self.freedom))
        return said

    @property
    def units_in_words(self) -> dict[str, str]:
        """For each column whose unit is known, words that give it, with the origin of a time."""
        inside = self.data.internal
        units = {name: unit for name, unit in inside.known_units.items() if unit} | inside.clocks
        return {name: on_one_line(f"{name} is in {unit}") for name, unit in units.items()}

    @property
    def column_units(self) -> str:
        """All the `units_in_words` as one text, which is empty if no unit is known."""
        return "; ".join(self.units_in_words.values())

    @property
    def clock_arguments(self) -> dict[str, dict[str, object]]:
        """For each column of times, the fields of its clock, with the unit in seconds."""
        clocks = self.data.internal.clocks
        return {name: one._asdict() | {"unit": UNITS[one.unit]} for name, one in clocks.items()}

    def with_footnotes(self, source: str) -> str:
        """Python source with the units and the footnotes as comments. In the first two lines of a
        file, a comment could change its encoding, so they go after the imports.
        """
        sentences = filter(None, [self.column_units, *self.footnotes])
        comments = "".join(f"\n# {on_one_line(sentence)}" for sentence in sentences)
        return source.replace("\n\n\n", f"\n{comments}\n\n\n", 1) if comments else source

    def figure(self, heading: str = "") -> Figure:
        """The figure for a report. The `heading` begins its caption."""
        columns = [name for left, right, _ in self.sides for name in (left, *variables(right))]
        short = {name: _without_unit(name, columns) for name in columns}
        if len({*short.values(), *self.constants}) < len(short) + len(self.constants):
            short = {name: name for name in columns}
        latex = []
        plain = []
        for left, right, _ in self.sides:
            law = substitute(as_law(right), {name: variable(one) for name, one in short.items()})
            law = with_each_constant(law, lambda node: node._replace(value=math.nan))
            latex.append(f"{name_latex(short[left])} = {to_latex(law)}")
            plain.append(f"{short[left]} = {to_text(law)}")
        notes = [
            heading,
            listing(self._numbers_in_words(), most=MOST_IN_FIGURE),
            f"Error {self.kept_error:.3g}. The band is ±{BAND} standard errors of the curve.",
            self.column_units if self.data.internal.clocks else "",  # Axes do not name origins.
            *self.doubts,
            *self.footnotes,
        ]
        return figure_of(self.charts(), latex, plain, notes)

    def _numbers_in_words(self) -> Iterator[str]:
        """Each fitted number with its error and unit, as text that no line break can split."""
        values, errors, _, units = self.estimates
        for (name, value), error in zip(values.items(), errors, strict=True):
            label = name if name in self.constants else f"first {name}"
            quantity = Quantity(value, error, str(units.get(name) or ""))
            remark = " (fixed)" if name in self.fixed else ""
            yield f"{label} = {quantity}{remark}".replace(" ", "\xa0")

    def doubts_on_constants(self, ranges: Mapping[str, Range]) -> Iterator[str]:
        """Sentences on the constants that end on one of these bounds, or are not determined."""
        on_bounds = []
        for name, value in self.estimates.values.items():
            low, high = ranges.get(name) or ranges.get(without_group(name), UNBOUNDED)
            if low < high and value in (low, high):
                on_bounds.append(name)
                yield (
                    f"{name} ends on its {'lower' if value == low else 'upper'} bound of "
                    f"{value:g}. The best fit lies beyond that bound, so its standard error is not "
                    "reliable."
                )
        if names := [name for name in self.undetermined if name not in on_bounds]:
            yield (
                f"The data do not determine {listing(names)}: very different values fit as well. "
                "Fix a value that you know, or use fewer constants."
            )

    def digits_in(self, formula: Expr) -> list[int]:
        """The significant digits to print of each constant in a formula, from left to right."""
        return [self.digits_by_name.get(node.name, 0) for node in constant_leaves(formula)]

    def unit_of(self, name: str) -> Unit | None:
        """The unit of a constant, if it is known. The name may have a group, as in k[soft]."""
        return self.known_units.get(without_group(name))

    def unit_latex(self, name: str) -> str:
        """The LaTeX to put after a constant's value: its unit, or nothing if it has none."""
        return unit_latex(unit) if (unit := self.unit_of(name)) else ""

    def latex_parts(self, units: dict[str, Unit]) -> list[str]:
        """Each equation in LaTeX, with these units on its constants."""
        return [
            f"{name_latex(left)} = {to_latex(right, digits, units)}"
            for left, right, digits in self.sides
        ]

    @property
    def whole_latex(self) -> str:
        """The whole law in LaTeX, with left sides and units."""
        return r",\quad ".join(self.latex_parts(self.known_units))

    def constant_latex(self, name: str) -> str:
        """One constant in LaTeX: its name, value, standard error and unit."""
        value = number_latex(self.constants[name], self.digits_by_name[name] + 1)
        error = self.standard_errors[name]
        doubt = rf" \pm {number_latex(error, 2)}" if error < math.inf else NOT_DETERMINED
        doubt = r"\text{ (fixed)}" if name in self.fixed else doubt
        return f"{name_latex(name)} = {value}{doubt}{self.unit_latex(name)}"


def _without_unit(name: str, columns: list[str]) -> str:
    """A variable's name without its unit, and with any primes."""
    plain = name.rstrip("'")
    return stem_of(plain, columns) + name[len(plain) :]


Internal = TypeVar("Internal", bound=FittedLaw, covariant=True)


class Law(Generic[Internal]):
    """The public members that an Equation and a System share."""

    held_out_error: float | None = None

    def __init__(self, internal: Internal, log_posterior: float) -> None:
        self.internal = internal
        self.log_prior = float(internal.log_prior)
        self.log_posterior = float(log_posterior)
        self.size = internal.size
        self.constants = internal.constants
        self.standard_errors = internal.standard_errors
        self.error = internal.error
        self.kept_error = internal.kept_error
        self.outliers = internal.outliers
        self.chi_squared = internal.chi_squared

    @property
    def constant_units(self) -> dict[str, str]:
        """The unit of each constant that carries one, if the columns' units settle it."""
        return {name: unit.plain for name, unit in self.internal.known_units.items()}

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the constants, with a row and a column for each."""
        k = len(names := [*self.constants])
        return pd.DataFrame(self.internal.estimates.covariance[:k, :k], names, names)

    def derive(self, formula: str) -> Quantity:
        """A quantity that follows from the constants, such as "4*pi^2/k^2", with its `value`,
        `standard_error` and `unit`. In a system, a state's name means its start.
        """
        return self.internal.estimates.derive(formula)

    @property
    def residuals(self) -> Any:
        """The measurements minus the law's values, on every row. An equation gives an array, and a
        system a DataFrame with a column for each measured state.
        """
        return self.internal.residuals

    def plot(self) -> Figure:
        """A Matplotlib figure for a report: the data, the curve with its band, the residuals, and
        the equation with its constants. Write it to a file with its `savefig`.
        """
        return self.internal.figure()

    def __str__(self) -> str:
        return self.internal.text(with_units=False)

    def __repr__(self) -> str:
        text = self.internal.text(with_units=True)
        text += f", error {self.kept_error:.3g}"
        if self.outliers:
            text += f" without {self.internal.set_aside()}"
        if self.chi_squared is not None:
            text += f", χ² {self.chi_squared:.3g}"
        return f"<{type(self).__name__} {text}>"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.internal.whole_latex}$"

    def _repr_html_(self) -> str:
        figures = [
            *map(self.internal.constant_latex, self.constants),
            rf"\text{{error }} {number_latex(self.kept_error, 3)}",
            rf"\text{{prior }} {probability_latex(self.log_prior)}",
        ]
        small = ", ".join(rf"\({html.escape(latex)}\)" for latex in figures)
        law = html.escape(self.internal.whole_latex)
        remarks = as_html(" ".join(self.internal.remarks))
        return rf"<p>\(\displaystyle {law}\)</p><p><small>{small}</small></p>{remarks}"
