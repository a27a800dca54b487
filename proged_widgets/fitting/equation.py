"""An equation as people get it back, and what it has in common with a system of equations.

A *law* is either of the two. `Law` and `Equation` are the public fronts. Each holds an `internal`
object, a `FittedLaw` such as a `FittedFormula`, which does the work.
"""

from __future__ import annotations

import html
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice, starmap
from operator import itemgetter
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
from proged_widgets.algebra.display.symbolic import to_sympy
from proged_widgets.algebra.display.text import to_python, to_text
from proged_widgets.algebra.families import as_law, mean_curve, own_constants
from proged_widgets.algebra.tree import (
    UNBOUNDED,
    Expr,
    Range,
    constant,
    evaluate,
    size,
    substitute,
    variable,
    variables,
    walk,
)
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.limits import MAX_GROUPS
from proged_widgets.data.new_rows import leaves_of
from proged_widgets.data.reading.times import UNITS
from proged_widgets.data.table import listing, on_one_line
from proged_widgets.data.trajectories import Trajectories
from proged_widgets.fitting.charts import chart_of
from proged_widgets.fitting.derived import Estimates, Quantity
from proged_widgets.fitting.figure import BAND, Chart, figure_of
from proged_widgets.fitting.formula.columns import stem_of
from proged_widgets.fitting.formula.model import fixed_constants, with_each_constant
from proged_widgets.fitting.groups.formula import Family, orthogonal_fit, uncertainty_from_sample
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.noise.input_errors import at_nearest_points
from proged_widgets.fitting.noise.model import Measurements
from proged_widgets.fitting.noise.words import as_html, bars_sentence, row_in_words
from proged_widgets.fitting.processes import process_of
from proged_widgets.fitting.rermse import rermse
from proged_widgets.fitting.uncertainty import (
    ALL_DIGITS,
    Uncertainty,
    printed_digits,
    undetermined,
    values_of_constants,
)
from proged_widgets.fitting.units import constant_units, objections
from proged_widgets.fitting.written import posterior_of
from proged_widgets.grammar.formulas.spelling import spell
from proged_widgets.grammar.grammar import DEFAULT, Grammar
from proged_widgets.grammar.parsing.sentences import parses
from proged_widgets.grammar.textbook import name_of_sentence
from proged_widgets.units.known import resemblance
from proged_widgets.units.unit import Unit

if TYPE_CHECKING:
    import nltk
    import sympy
    from matplotlib.figure import Figure

NAMED_GROUPS = 6  # With more groups, only a constant's extremes are shown. A choice, not tuned.
MOST_IN_FIGURE = 24  # constants that its caption lists. A choice
NEAR = 0.5  # of an equation's misfit: a process that comes so near is offered for it. A choice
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
    error: float
    kept_error: float  # the error on the rows that are not outliers
    outliers: list[int]
    outlier_count: int  # A row of a system may have several.
    chi_squared: float | None = None
    freedom: int  # the degrees of freedom of χ²
    doubts: Sequence[str] = ()  # sentences on what may be wrong with a typed law's fit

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
        """A list in words of up to so many outliers. It is empty if there are none."""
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

    def with_footnotes(self, source: str) -> str:
        """Python source with the footnotes as comments. In the first two lines of a file, a comment
        could change its encoding, so they go last.
        """
        comments = "".join(f"# {on_one_line(sentence)}\n" for sentence in self.footnotes)
        return f"{source}\n\n{comments}" if comments else source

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
        values, errors, _, units = self.estimates
        numbers = [
            f"{name if name in self.constants else f'{name} at first'} = "
            f"{Quantity(value, error, str(units.get(name) or ''))}".replace(" ", "\xa0")
            for (name, value), error in zip(values.items(), errors, strict=True)
        ]
        notes = [
            heading,
            listing(numbers, most=MOST_IN_FIGURE),
            f"Error {self.kept_error:.3g}. The band is ±{BAND} standard errors of the curve.",
            *self.doubts,
            *self.footnotes,
        ]
        return figure_of(self.charts(), latex, plain, notes)

    def doubts_on_constants(self, ranges: Mapping[str, Range]) -> Iterator[str]:
        """Sentences on the constants that end on one of these bounds, or are not determined."""
        on_bounds = []
        for name, value in self.estimates.values.items():
            low, high = ranges.get(name) or ranges.get(name.partition("[")[0], UNBOUNDED)
            if low < high and value in (low, high):
                on_bounds.append(name)
                yield (
                    f"{name} ends on its {'lower' if value == low else 'upper'} bound of "
                    f"{value:g}. The data would take it further, so its error is no true interval."
                )
        if names := [name for name in self.undetermined if name not in on_bounds]:
            yield (
                f"The data do not determine {listing(names)}: very different values fit as well. "
                "Fix a value that you know, or use fewer constants."
            )

    def digits_in(self, formula: Expr) -> list[int]:
        """The significant digits to print of each constant in a formula, from left to right."""
        names = (node.name for node in walk(formula) if node.op == "const")
        return [self.digits_by_name.get(name, 0) for name in names]

    def unit_of(self, name: str) -> Unit | None:
        """The unit of a constant, if it is known. The name may have a group, as in k[soft]."""
        return self.known_units.get(name.partition("[")[0])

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
        doubt = doubt if error else ""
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


class _ByName(dict[str, float]):
    """Values by constant. For one that differs between groups, its bare name gives their mean."""

    def __missing__(self, name: str) -> float:
        if not (own := [key for key in self if key.startswith(f"{name}[")]):
            raise KeyError(name)
        warnings.warn(
            f"{name} differs between groups, and this is the mean of {listing(own)}.", stacklevel=2
        )
        return float(np.mean([self[key] for key in own]))


class FittedFormula(FittedLaw):
    """A formula whose constants are fitted to a dataset: the inside of an Equation."""

    data: Dataset
    formula: Expr
    sentence: tuple[str, ...] = ()  # as which a search drew it, if that has named constants

    def __init__(
        self, formula: Expr, data: Dataset, grammar: Grammar, known: Uncertainty, log_prior: float
    ) -> None:
        self.formula = formula
        self.data = self.given_data = data
        self.grammar = grammar
        self.uncertainty = known
        self.log_prior = log_prior
        self.group_labels = data.internal.groups.names if data.internal.groups else ()
        self.size = size(as_law(formula))
        self.constants = _ByName(values_of_constants(formula))
        self.standard_errors = _ByName(
            zip(self.constants, known.standard_errors.tolist(), strict=True)
        )
        self.outliers = list(known.noise.outliers)
        self.outlier_count = len(self.outliers)
        fitted = len(self.constants) - len(fixed_constants(formula))
        self.freedom = len(data) - self.outlier_count - fitted
        values = evaluate(formula, data.internal.leaves)
        kept = np.delete(np.arange(len(data)), self.outliers)
        self.error = rermse(values, data.y)
        self.kept_error = rermse(values[kept], data.y[kept]) if self.outliers else self.error
        # The data with exact inputs, and with combined error bars on the target
        self.weighted = weighted = at_nearest_points(data, formula, self.outliers)
        if data.sigma is not None:
            with np.errstate(all="ignore"):
                gaps = (evaluate(formula, weighted.internal.leaves) - weighted.y) / weighted.sigma
                self.chi_squared = float(np.sum(gaps[kept] ** 2))

    @property
    def residuals(self) -> np.ndarray:
        return self.data.y - evaluate(self.formula, self.data.internal.leaves)

    @cached_property
    def estimates(self) -> Estimates:
        stems = {name: name.partition("[")[0] for name in self.constants}
        units = {
            name: self.all_units[stem] for name, stem in stems.items() if stem in self.all_units
        }
        known = self.uncertainty
        return Estimates(dict(self.constants), known.standard_errors, known.root, units)

    @cached_property
    def all_units(self) -> dict[str, Unit]:
        """The units of the constants. Those that a dimensional grammar derives have none."""
        is_pure = self.grammar.internal.conditioning and self.log_prior > -math.inf
        return {} if is_pure else constant_units(self.formula, self.data)

    @cached_property
    def undetermined(self) -> list[str]:
        return undetermined(self.formula, self.data, self.standard_errors)

    @cached_property
    def objections(self) -> list[str]:
        return objections(self.formula, self.data)

    @cached_property
    def digits_by_name(self) -> dict[str, int]:
        """How many significant digits of each constant to print, so that the text still fits."""
        return printed_digits(self.formula, self.weighted, self.uncertainty)

    @property
    def digits(self) -> list[int]:
        """The significant digits to print of each constant, from left to right."""
        return self.digits_in(as_law(self.formula))

    @property
    def sides(self) -> list[tuple[str, Expr, list[int]]]:
        return [(self.data.target, self.formula, self.digits)]

    @property
    def remarks(self) -> list[str]:
        said = [*self.objections, *self.doubts, *self._resemblances()]
        if values := self._group_text():
            said.append(f"By group, {values}.")
        return said + self.footnotes

    def outliers_in_words(self) -> Iterator[str]:
        return (row_in_words(self.data, row) for row in self.outliers)

    def charts(self) -> list[Chart]:
        return [chart_of(self.formula, self.data, self.weighted.sigma, self.uncertainty)]

    def text(self, with_units: bool) -> str:
        units = self.known_units if with_units else {}
        text = f"{self.data.target} = {to_text(self.formula, self.digits, units)}"
        if values := self._group_text():
            text += f", with {values}"
        for name in own_constants(self.formula):
            if name in units:
                text += f"; {name} in {units[name]}"
        return text

    @property
    def unrounded(self) -> dict[str, str]:
        columns = {"formula": to_text(self.formula, [ALL_DIGITS] * self.size)}
        if self.data.group:
            columns["by_group"] = self._group_text(MAX_GROUPS, ALL_DIGITS)
        return columns

    def latex_parts(self, units: dict[str, Unit]) -> list[str]:
        """The equation in LaTeX, and then the values of each constant that differs by group."""
        values = self._group_values(
            lambda value, digits, label: rf"{number_latex(value, digits)}\ ({name_latex(label)})",
            r",\ ",
            r" \ldots ",
        )
        return super().latex_parts(units) + [
            f"{name_latex(name)} = {listed}{self.unit_latex(name)}" for name, listed in values
        ]

    def _group_text(self, most: int = NAMED_GROUPS, fixed_digits: int = 0) -> str:
        """The values of the constants that differ between groups, as "k = 2 (soft), 5 (stiff)"."""

        def write(value: float, digits: int, label: str) -> str:
            return f"{to_text(constant(value), [fixed_digits or digits])} ({label})"

        values = self._group_values(write, ", ", " to ", most)
        return "; ".join(f"{name} = {listed}" for name, listed in values)

    def _group_values(
        self, write: Callable[[float, int, str], str], comma: str, to: str, most: int = NAMED_GROUPS
    ) -> Iterator[tuple[str, str]]:
        """The name of each constant that differs between groups, and a list of its values.

        `write` makes text of a value, its digits and its group's label, and `comma` joins these.
        With more than `most` groups, only the lowest and the highest are listed, joined by `to`.
        """
        for name, leaves in own_constants(self.formula).items():
            entries = [
                (float(leaf.value), self.digits_by_name[leaf.name], label)
                for leaf, label in zip(leaves, self.group_labels, strict=True)
            ]
            separator = comma
            if len(entries) > most:
                entries = [end(entries, key=itemgetter(0)) for end in (min, max)]
                separator = to
            yield name, separator.join(starmap(write, entries))

    def _resemblances(self) -> Iterator[str]:
        """A sentence on each constant that is close to one of nature's, or whose units cancel."""
        for name, unit in self.known_units.items():
            if not self.standard_errors.get(name):  # It differs between groups, or is fixed.
                continue
            value = self.constants[name]
            digits = [self.digits_by_name[name]]
            stated = to_text(constant(value, name), digits, self.known_units)
            if known := resemblance(value, self.standard_errors[name], unit):
                yield f"{stated} is close to {known}. That may be chance."
            elif not unit.dimension and len(unit.powers) > 1:
                pure = to_text(constant(value * math.exp(unit.log_scale)), digits)
                yield f"{stated} is the pure number {pure}."


class Equation(Law[FittedFormula]):
    """`target = expr`, with its constants fitted to a dataset."""

    @property
    def target(self) -> str:
        """The name of the column that the equation predicts."""
        return self.internal.data.target

    @cached_property
    def expr(self) -> sympy.Expr:
        """The right-hand side in SymPy, with every digit of its constants.

        A constant that differs between groups is a Symbol.
        """
        return to_sympy(as_law(self.internal.formula))

    @property
    def group_constants(self) -> pd.DataFrame:
        """The constants that differ between groups, with a row for each group."""
        fitted = self.internal
        own = own_constants(fitted.formula)
        values = {name: [leaf.value for leaf in leaves] for name, leaves in own.items()}
        return pd.DataFrame(values, pd.Index(fitted.group_labels, name=fitted.data.group))

    @cached_property
    def latex(self) -> str:
        """The right-hand side in LaTeX, rounded as far as its fit allows."""
        return to_latex(self.internal.formula, self.internal.digits)

    @cached_property
    def tree(self) -> nltk.Tree | None:
        """The most probable parse tree of the right-hand side, if the grammar derives it."""
        fitted = self.internal
        if fitted.sentence:
            return parses(fitted.grammar, fitted.sentence, 1)[0].tree
        return likeliest_tree(fitted.formula, fitted.grammar)

    @cached_property
    def name(self) -> str | None:
        """The process of the textbook that this equation is, such as "exponential decay to a
        level". None if it is none of them.
        """
        fitted = self.internal
        if name := name_of_sentence(fitted.sentence, fitted.data.inputs):
            return name
        process = process_of(fitted.formula, fitted.data)
        return process.name if process else None

    def as_process(self) -> Equation | None:
        """This equation as people write its process, fitted again: with τ for a decay, say.

        If it has no `name`, this is a process that the data can hardly tell from it, or None.
        """
        fitted = self.internal
        if name_of_sentence(fitted.sentence, fitted.data.inputs):
            return self
        if process := process_of(fitted.formula, fitted.data):
            return _refitted(process.formula, fitted)
        if own_constants(fitted.formula):  # Curves that only come near may differ in each group.
            return None
        process = process_of(fitted.formula, fitted.data, NEAR * fitted.kept_error)
        near = _refitted(process.formula, fitted) if process else None
        return near if near and not near.internal.undetermined else None

    def predict(self, table: object) -> np.ndarray:
        """The right-hand side on each row of a Dataset, a DataFrame or a mapping of columns."""
        formula = self.internal.formula
        return evaluate(formula, leaves_of(table, self.internal.data, variables(formula)))

    def to_python(self) -> str:
        """The source of a NumPy function that computes what `predict` does."""
        clocks = self.internal.data.internal.clocks
        times = {name: (clock.start, UNITS[clock.unit]) for name, clock in clocks.items()}
        return self.internal.with_footnotes(to_python(self.internal.formula, times))


@np.errstate(all="ignore")
def _refitted(formula: Expr, like: FittedFormula) -> Equation | None:
    """The Equation of another formula for the same data, fitted under the same noise."""
    data = like.data
    rows = Measurements(like.weighted, np.arange(len(data)))
    noise = like.uncertainty.noise
    if not (trial := Family(formula, data, rows).fitted(noise)):
        return None
    formula = trial.curve.polished(noise)
    ranked = Likelihood(data, 0).under(like.grammar)
    as_stated = like.uncertainty.as_stated
    if data.input_sigma:
        formula, known = orthogonal_fit(formula, data, noise, as_stated)
    else:
        known = uncertainty_from_sample(formula, ranked, ranked.noise_of(noise), as_stated)
        known = known._replace(noise=noise)
    log_prior, log_posterior = posterior_of(formula, like.grammar, ranked)
    return Equation(FittedFormula(formula, data, like.grammar, known, log_prior), log_posterior)


def likeliest_tree(formula: Expr, grammar: Grammar) -> nltk.Tree | None:
    """The most probable parse tree of a formula, or None if the grammar does not derive it.

    Under the default prior it is the tree in the extended grammar, as the formula has no names.
    """
    rules = grammar.internal.parts[-1].grammar if grammar.start == DEFAULT else grammar
    tokens = spell(rules, mean_curve(formula))
    return parses(rules, tokens, 1)[0].tree if tokens else None
