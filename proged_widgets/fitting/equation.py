"""An equation as people get it back.

`Equation` is the public front, and its `internal` object is a `FittedFormula`. `law.py` has what
they share with a system of equations.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import starmap
from operator import itemgetter
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from proged_widgets.algebra.display.latex import name_latex, number_latex, to_latex
from proged_widgets.algebra.display.text import to_python, to_text
from proged_widgets.algebra.families import as_law, mean_curve, own_constants, without_group
from proged_widgets.algebra.tree import Expr, constant, evaluate, size, variables
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.limits import MAX_GROUPS
from proged_widgets.data.new_rows import leaves_of
from proged_widgets.data.reading.times import UNITS
from proged_widgets.data.table import listing
from proged_widgets.fitting.charts import chart_of
from proged_widgets.fitting.derived import Estimates
from proged_widgets.fitting.figure import Chart
from proged_widgets.fitting.formula.model import fixed_constants
from proged_widgets.fitting.groups.formula import Family, with_uncertainty
from proged_widgets.fitting.law import FittedLaw, Law
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.noise.input_errors import at_nearest_points
from proged_widgets.fitting.noise.model import Measurements
from proged_widgets.fitting.noise.words import row_in_words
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
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.formulas.spelling import spell
from proged_widgets.grammar.grammar import DEFAULT, Grammar
from proged_widgets.grammar.parsing.sentences import parses
from proged_widgets.grammar.textbook import name_of_sentence
from proged_widgets.units.known import resemblance
from proged_widgets.units.unit import Unit

if TYPE_CHECKING:
    import nltk
    import sympy

NAMED_GROUPS = 6  # With more groups, only a constant's extremes are shown. A choice, not tuned.
NEAR = 0.5  # of an equation's misfit: a process that comes so near is offered for it. A choice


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
        self.doubts = []
        self.group_labels = data.internal.groups.names if data.internal.groups else ()
        self.size = size(as_law(formula))
        self.constants = _ByName(values_of_constants(formula))
        self.standard_errors = _ByName(
            zip(self.constants, known.standard_errors.tolist(), strict=True)
        )
        self.outliers = list(known.noise.outliers)
        self.outlier_count = len(self.outliers)
        self.fixed = fixed_constants(formula)
        fitted = len(self.constants) - len(self.fixed)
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
        stems = {name: without_group(name) for name in self.constants}
        units = {
            name: self.all_units[stem] for name, stem in stems.items() if stem in self.all_units
        }
        known = self.uncertainty
        return Estimates(dict(self.constants), known.standard_errors, known.root, units)

    @cached_property
    def derivation(self) -> Derivation | None:
        """The most probable derivation of the formula, if the grammar has one."""
        if self.sentence:
            return parses(self.grammar, self.sentence, 1)[0]
        return likeliest_derivation(self.formula, self.grammar)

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
            if name not in self.constants or name in self.fixed:
                continue
            value = self.constants[name]
            digits = [self.digits_by_name[name]]
            stated = to_text(constant(value, name), digits, self.known_units)
            if known := resemblance(value, self.standard_errors[name], unit):
                yield f"{stated} is close to {known}. This may be a coincidence."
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
        from proged_widgets.algebra.display.symbolic import to_sympy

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
        derivation = self.internal.derivation
        return derivation.tree if derivation else None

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
    formula, known = with_uncertainty(formula, data, ranked, noise, like.uncertainty.as_stated)
    log_prior, log_posterior = posterior_of(formula, like.grammar, ranked)
    return Equation(FittedFormula(formula, data, like.grammar, known, log_prior), log_posterior)


def likeliest_derivation(formula: Expr, grammar: Grammar) -> Derivation | None:
    """The most probable derivation of a formula, or None if the grammar has none.

    Under the default prior it is the one in the extended grammar, as the formula has no names.
    """
    rules = grammar.internal.parts[-1].grammar if grammar.start == DEFAULT else grammar
    tokens = spell(rules, mean_curve(formula))
    return parses(rules, tokens, 1)[0] if tokens else None
