"""An equation as people get it back."""

from __future__ import annotations

import html
import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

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
from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.families import as_law, mean_curve, own_constants
from proged_widgets.algebra.tree import Expr, constant, size, variables, walk
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.limits import MAX_GROUPS
from proged_widgets.data.new_rows import leaves_of
from proged_widgets.data.reading.times import UNITS
from proged_widgets.data.table import listing
from proged_widgets.fitting.noise.words import as_html, bars_sentence, outlier_sentence
from proged_widgets.fitting.rermse import rermse
from proged_widgets.fitting.uncertainty import (
    ALL_DIGITS,
    Uncertainty,
    printed_digits,
    values_of_constants,
)
from proged_widgets.fitting.units import constant_units, objections
from proged_widgets.grammar.formulas.spelling import spell
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.parsing.sentences import parses
from proged_widgets.units.known import resemblance
from proged_widgets.units.unit import Unit

if TYPE_CHECKING:
    import nltk
    import sympy

NAMED_GROUPS = 6


class _ByName(dict[str, float]):
    """Values by constant. The bare name of one that differs between groups gives their mean."""

    def __missing__(self, name: str) -> float:
        if not (own := [key for key in self if key.startswith(f"{name}[")]):
            raise KeyError(name)
        warnings.warn(
            f"{name} differs between groups, and this is the mean of {listing(own)}.", stacklevel=2
        )
        return float(np.mean([self[key] for key in own]))


class Equation:
    """`target = expr`, with its constants fitted to a dataset."""

    def __init__(
        self,
        formula: Expr,
        data: Dataset,
        grammar: Grammar,
        known: Uncertainty,
        *,
        log_prior: float,
        log_posterior: float,
        held_out_error: float | None = None,
    ) -> None:
        self.formula = formula
        self.data = data
        self._grammar = grammar
        self.uncertainty = known
        self.target = data.target
        self.size = size(as_law(formula))
        self.log_prior = float(log_prior)
        self.log_posterior = float(log_posterior)
        self.constants: dict[str, float] = _ByName(values_of_constants(formula))
        self.standard_errors: dict[str, float] = _ByName(
            zip(self.constants, known.standard_errors.tolist(), strict=True)
        )
        self.held_out_error = held_out_error
        self.outliers = list(known.noise.outliers)
        model = self.predict(data)
        kept = np.delete(np.arange(len(data)), self.outliers)
        self.error = rermse(model, data.y)
        # The error on the rows that are no outliers, relative to their own spread.
        self.kept_error = rermse(model[kept], data.y[kept]) if self.outliers else self.error
        self.chi_squared: float | None = None
        if data.sigma is not None:
            with np.errstate(all="ignore"):
                self.chi_squared = float(np.sum(((model - data.y) / data.sigma)[kept] ** 2))

    @cached_property
    def expr(self) -> sympy.Expr:
        """The right-hand side in SymPy, with every digit of its constants.

        One that differs between groups is a Symbol.
        """
        return to_sympy(as_law(self.formula))

    @property
    def group_constants(self) -> pd.DataFrame:
        """The constants that differ between groups, with a row for each group."""
        groups = self.data.internal.groups
        own = own_constants(self.formula)
        values = {name: [leaf.value for leaf in leaves] for name, leaves in own.items()}
        return pd.DataFrame(values, pd.Index(groups.names if groups else (), name=self.data.group))

    @property
    def constant_units(self) -> dict[str, str]:
        """The unit of each constant that carries one, if the columns' units settle it."""
        return {name: unit.plain for name, unit in self.known_units.items()}

    @cached_property
    def known_units(self) -> dict[str, Unit]:
        is_pure = self._grammar.internal.conditioning and self.log_prior > -math.inf
        return {} if is_pure else constant_units(self.formula, self.data)

    @cached_property
    def objections(self) -> list[str]:
        return objections(self.formula, self.data)

    def _resemblances(self) -> list[str]:
        """A sentence on each constant that is close to one of nature's, or whose units cancel."""
        said = []
        for name in (name for name in self.known_units if name in self.constants):
            value = self.constants[name]
            unit = self.known_units[name]
            digits = [self.digits_by_name[name]]
            stated = to_text(constant(value, name), digits, self.known_units)
            if known := resemblance(value, self.standard_errors[name], unit):
                said.append(f"{stated} is close to {known}. That may be chance.")
            elif not unit.dimension and len(unit.powers) > 1:
                pure = to_text(constant(value * math.exp(unit.log_scale)), digits)
                said.append(f"{stated} is the pure number {pure}.")
        return said

    @cached_property
    def latex(self) -> str:
        """The right-hand side in LaTeX, rounded as far as its fit allows."""
        return to_latex(self.formula, self.digits)

    @cached_property
    def tree(self) -> nltk.Tree | None:
        """The most probable parse tree of the right-hand side, if the grammar derives it."""
        tokens = spell(self._grammar, mean_curve(self.formula))
        return None if tokens is None else parses(self._grammar, tokens, 1)[0].tree

    def predict(self, table: Any) -> np.ndarray:
        """The right-hand side on each row of a Dataset, a DataFrame or a mapping of columns."""
        return evaluate(self.formula, leaves_of(table, self.data, variables(self.formula)))

    def to_python(self) -> str:
        """The source of a NumPy function that computes what `predict` does."""
        clocks = self.data.internal.clocks.items()
        times = {n: (c.start, UNITS[c.unit]) for n, c in clocks}
        return to_python(self.formula, times)

    @cached_property
    def digits_by_name(self) -> dict[str, int]:
        return printed_digits(self.formula, self.data, self.uncertainty)

    @property
    def digits(self) -> list[int]:
        """The significant digits to print of each constant, from left to right."""
        names = (node.name for node in walk(as_law(self.formula)) if node.op == "const")
        return [self.digits_by_name.get(name, 0) for name in names]

    def _group_values(
        self, most: int, write: Callable[[float, int, str], str]
    ) -> dict[str, list[str]]:
        """The values of each constant that differs between groups: all, or just its extremes."""
        written = {}
        labels = self.group_constants.index
        for name, leaves in own_constants(self.formula).items():
            pairs = list(zip(leaves, labels, strict=True))
            if len(pairs) > most:
                pairs = [end(pairs, key=lambda pair: float(pair[0].value)) for end in (min, max)]
            digits = self.digits_by_name
            written[name] = [
                write(float(one.value), digits[one.name], label) for one, label in pairs
            ]
        return written

    def _by_group(self, most: int = NAMED_GROUPS, digits: int = 0) -> str:
        """The values of the constants that differ between groups, as text."""
        found = self._group_values(
            most, lambda v, n, label: f"{to_text(constant(v), [digits or n])} ({label})"
        )
        between = ", " if len(self.group_constants) <= most else " to "
        return "; ".join(f"{name} = {between.join(values)}" for name, values in found.items())

    @property
    def remarks(self) -> list[str]:
        """What a reader must know beside the error: units, groups' constants, outliers and χ²."""
        freedom = len(self.data) - len(self.outliers) - len(self.constants)
        said = [*self.objections, *self._resemblances()]
        said += [f"By group, {values}."] if (values := self._by_group()) else []
        said += [outlier_sentence(self.data, self.outliers)] if self.outliers else []
        return said + (
            [] if self.chi_squared is None else [bars_sentence(self.chi_squared, freedom)]
        )

    @property
    def whole_latex(self) -> str:
        said = [
            f"{name_latex(self.target)} = {to_latex(self.formula, self.digits, self.known_units)}"
        ]
        found = self._group_values(
            NAMED_GROUPS, lambda v, n, label: rf"{number_latex(v, n)}\ ({name_latex(label)})"
        )
        between = r",\ " if len(self.group_constants) <= NAMED_GROUPS else r" \ldots "
        said += [
            f"{name_latex(n)} = {between.join(v)}{self._unit_latex(n)}" for n, v in found.items()
        ]
        return r",\quad ".join(said)

    def unit_of(self, name: str) -> Unit | None:
        """That of a constant, or of one group's such as k[soft]."""
        return self.known_units.get(name.partition("[")[0])

    def _unit_latex(self, name: str) -> str:
        return unit_latex(unit) if (unit := self.unit_of(name)) else ""

    def text(self, with_units: bool) -> str:
        units = self.known_units if with_units else {}
        law = f"{self.target} = {to_text(self.formula, self.digits, units)}"
        own = (
            f"; {name} in {units[name]}" for name in own_constants(self.formula) if name in units
        )
        return f"{law}, with {values}{''.join(own)}" if (values := self._by_group()) else law

    @property
    def unrounded(self) -> dict[str, str]:
        """The `formula` with every digit, and with groups the constants `by_group`."""
        formula = {"formula": to_text(self.formula, [ALL_DIGITS] * self.size)}
        return formula | (
            {"by_group": self._by_group(MAX_GROUPS, ALL_DIGITS)} if self.data.group else {}
        )

    @property
    def sides(self) -> list[tuple[str, Expr, list[int]]]:
        """As a system has them: the left side, the right side, and that one's digits."""
        return [(self.target, self.formula, self.digits)]

    def __str__(self) -> str:
        return self.text(with_units=False)

    @property
    def internal(self) -> Self:  # SHIM
        return self

    def __repr__(self) -> str:
        return f"<Equation {self.text(with_units=True)}, error {self.error:.3g}>"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.whole_latex}$"

    def _repr_html_(self) -> str:
        return fitted_html(self)


def fitted_html(law: Any) -> str:
    """An equation or a system as a notebook shows it: with its constants, figures and remarks."""
    errors = law.standard_errors
    digits = law.internal.digits_by_name
    constants = [
        _measured(n, c, errors[n], digits[n] + 1)
        + (unit_latex(u) if (u := law.internal.unit_of(n)) else "")
        for n, c in law.constants.items()
    ]
    figures = [
        rf"\text{{error }} {number_latex(law.error, 3)}",
        rf"\text{{prior }} {probability_latex(law.log_prior)}",
    ]
    small = ", ".join(rf"\({html.escape(latex)}\)" for latex in constants + figures)
    equation = html.escape(law.internal.whole_latex)
    remarks = as_html(" ".join(law.internal.remarks))
    return rf"<p>\(\displaystyle {equation}\)</p><p><small>{small}</small></p>{remarks}"


def _measured(name: str, value: float, error: float, digits: int) -> str:
    """A constant and its standard error in LaTeX."""
    stated = f"{name_latex(name)} = {number_latex(value, digits)}"
    if not error < math.inf:
        return stated + r"\text{ (not determined)}"
    return rf"{stated} \pm {number_latex(error, 2)}"
