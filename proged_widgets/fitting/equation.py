"""An equation as people get it back."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping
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
from proged_widgets.fitting.rermse import rermse
from proged_widgets.grammar.formulas.spelling import spell
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.parsing.sentences import parses

if TYPE_CHECKING:
    import nltk
    import sympy

MOST_DIGITS = 6


class Equation:
    """`target = expr`, with its constants fitted to a dataset by least squares."""

    def __init__(
        self,
        formula: Expr,
        data: Dataset,
        grammar: Grammar,
        *,
        log_prior: float,
        log_posterior: float,
        standard_errors: Mapping[str, float],
        held_out_error: float | None = None,
    ) -> None:
        self._formula, self._data, self._grammar = formula, data, grammar
        self.target = data.target
        self.log_prior, self.log_posterior = float(log_prior), float(log_posterior)
        self.constants = {n.name: float(n.value) for n in walk(formula) if n.op == "const"}
        self.standard_errors = dict(standard_errors)
        self.held_out_error = held_out_error
        self.size = size(formula)
        self.error = rermse(self.predict(data), data.y)

    @cached_property
    def expr(self) -> sympy.Expr:
        """The right-hand side in SymPy, with every digit of its constants."""
        return to_sympy(self._formula)

    @cached_property
    def latex(self) -> str:
        """The right-hand side in LaTeX, with the digits that the standard errors justify."""
        return to_latex(self._formula, self._digits)

    @cached_property
    def tree(self) -> nltk.Tree | None:
        """The most probable parse tree of the right-hand side, if the grammar derives it."""
        tokens = spell(self._grammar, self._formula)
        return None if tokens is None else parses(self._grammar, tokens, 1)[0].tree

    def predict(self, table: Any) -> np.ndarray:
        """The right-hand side on each row of a Dataset, a DataFrame or a mapping of columns."""
        if isinstance(table, Dataset):
            return evaluate(self._formula, table._columns)
        table = as_table(table)
        for name in variables(self._formula):
            check_numeric(table, name)
        return evaluate(self._formula, table.columns)

    def to_python(self) -> str:
        """The source of a NumPy function that computes what `predict` does."""
        return to_python(self._formula)

    @property
    def _digits(self) -> list[int]:
        """For each constant, the significant digits down to the first uncertain one."""
        constants = (node for node in walk(self._formula) if node.op == "const")
        return [_justified(float(n.value), self.standard_errors[n.name]) for n in constants]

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
        errors = self.standard_errors
        constants = [_measured(name, value, errors[name]) for name, value in self.constants.items()]
        figures = [
            rf"\text{{error }} {number_latex(self.error, 3)}",
            rf"\text{{prior }} {probability_latex(self.log_prior)}",
        ]
        small = ", ".join(rf"\({html.escape(latex)}\)" for latex in constants + figures)
        equation = html.escape(self._whole_latex)
        return rf"<p>\(\displaystyle {equation}\)</p><p><small>{small}</small></p>"


def _measured(name: str, value: float, error: float) -> str:
    """A constant and its standard error in LaTeX."""
    digits = min(_justified(value, error) + 1, MOST_DIGITS)
    stated = f"{name_latex(name)} = {number_latex(value, digits)}"
    if not error < math.inf:
        return stated + r"\text{ (not determined)}"
    return rf"{stated} \pm {number_latex(error, 2)}"


def _justified(value: float, error: float) -> int:
    """How many digits of a value its standard error justifies."""
    if not value or not error < math.inf:
        return 3
    if not error:
        return MOST_DIGITS
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1
    return min(max(digits, 2), MOST_DIGITS)
