"""An equation as people get it back."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.latex import name_latex, number_latex, probability_latex, to_latex
from proged_widgets.algebra.symbolic import to_sympy
from proged_widgets.algebra.text import to_python, to_text
from proged_widgets.algebra.tree import Expr, size, variables, walk
from proged_widgets.data.dataset import Dataset
from proged_widgets.data.table import as_table, check_numeric
from proged_widgets.errors import InputError
from proged_widgets.fitting.noise.words import as_html, bars_sentence, outlier_sentence
from proged_widgets.fitting.rermse import rermse
from proged_widgets.fitting.uncertainty import Uncertainty, printed_digits, values_of_constants
from proged_widgets.grammar.formulas.spelling import spell
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.parsing.sentences import parses

if TYPE_CHECKING:
    import nltk
    import sympy


def columns_of(table: Any, needed: Sequence[str]) -> dict[str, np.ndarray]:
    """The columns of a Dataset, a DataFrame or a mapping. Those `needed` must be numbers."""
    if isinstance(table, Dataset) and set(needed) <= set(table.inputs):
        return table._columns
    table = as_table(table._columns if isinstance(table, Dataset) else table)
    for name in needed:
        check_numeric(table, name)
        if name not in table.columns:
            raise InputError(f"The table has no column “{name}”. Add it, or rename one.")
    return table.columns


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
        self._formula, self._data, self._grammar, self._known = formula, data, grammar, known
        self.target, self.size = data.target, size(formula)
        self.log_prior, self.log_posterior = float(log_prior), float(log_posterior)
        self.constants = values_of_constants(formula)
        self.standard_errors = dict(
            zip(self.constants, known.standard_errors.tolist(), strict=True)
        )
        self.held_out_error, self.outliers = held_out_error, list(known.noise.outliers)
        model, kept = self.predict(data), np.delete(np.arange(len(data)), self.outliers)
        self.error = rermse(model, data.y)
        # The error on the rows that are no outliers, relative to their own spread.
        self._kept_error = rermse(model[kept], data.y[kept]) if self.outliers else self.error
        self.chi_squared: float | None = None
        if data.sigma is not None:
            with np.errstate(all="ignore"):
                self.chi_squared = float(np.sum(((model - data.y) / data.sigma)[kept] ** 2))

    @cached_property
    def expr(self) -> sympy.Expr:
        """The right-hand side in SymPy, with every digit of its constants."""
        return to_sympy(self._formula)

    @cached_property
    def latex(self) -> str:
        """The right-hand side in LaTeX, rounded as far as its fit allows."""
        return to_latex(self._formula, self._digits)

    @cached_property
    def tree(self) -> nltk.Tree | None:
        """The most probable parse tree of the right-hand side, if the grammar derives it."""
        tokens = spell(self._grammar, self._formula)
        return None if tokens is None else parses(self._grammar, tokens, 1)[0].tree

    def predict(self, table: Any) -> np.ndarray:
        """The right-hand side on each row of a Dataset, a DataFrame or a mapping of columns."""
        return evaluate(self._formula, columns_of(table, variables(self._formula)))

    def to_python(self) -> str:
        """The source of a NumPy function that computes what `predict` does."""
        return to_python(self._formula)

    @cached_property
    def _digits_by_name(self) -> dict[str, int]:
        return printed_digits(self._formula, self._data, self._known)

    @property
    def _digits(self) -> list[int]:
        """The significant digits to print of each constant, from left to right."""
        return [self._digits_by_name[n.name] for n in walk(self._formula) if n.op == "const"]

    @property
    def _remarks(self) -> list[str]:
        """What a reader must know beside the error: the rows set aside, and χ²."""
        freedom = len(self._data) - len(self.outliers) - len(self.constants)
        said = [outlier_sentence(self._data, self.outliers)] if self.outliers else []
        return said + (
            [] if self.chi_squared is None else [bars_sentence(self.chi_squared, freedom)]
        )

    @property
    def _whole_latex(self) -> str:
        return f"{name_latex(self.target)} = {self.latex}"

    def __str__(self) -> str:
        return f"{self.target} = {to_text(self._formula, self._digits)}"

    def __repr__(self) -> str:
        return f"<Equation {self}, error {self.error:.3g}>"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self._whole_latex}$"

    def _repr_html_(self) -> str:
        errors, digits = self.standard_errors, self._digits_by_name
        constants = [_measured(n, c, errors[n], digits[n] + 1) for n, c in self.constants.items()]
        figures = [
            rf"\text{{error }} {number_latex(self.error, 3)}",
            rf"\text{{prior }} {probability_latex(self.log_prior)}",
        ]
        small = ", ".join(rf"\({html.escape(latex)}\)" for latex in constants + figures)
        equation = html.escape(self._whole_latex)
        remarks = as_html(" ".join(self._remarks))
        return rf"<p>\(\displaystyle {equation}\)</p><p><small>{small}</small></p>{remarks}"


def _measured(name: str, value: float, error: float, digits: int) -> str:
    """A constant and its standard error in LaTeX."""
    stated = f"{name_latex(name)} = {number_latex(value, digits)}"
    if not error < math.inf:
        return stated + r"\text{ (not determined)}"
    return rf"{stated} \pm {number_latex(error, 2)}"
