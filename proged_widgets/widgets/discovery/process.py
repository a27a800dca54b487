"""An equation as people write it: its name, and its constants by their names."""

from __future__ import annotations

import math
import re
from collections.abc import Generator
from html import escape
from typing import TYPE_CHECKING

from proged_widgets.algebra.tree import constant
from proged_widgets.fitting.formula.model import filled
from proged_widgets.fitting.uncertainty import justified_digits
from proged_widgets.grammar.display.formulas import plain_html, words_html
from proged_widgets.widgets.parts import tags
from proged_widgets.widgets.searching.board import number

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation

_NUMBERED = re.compile(r"c\d+\b")  # the name of a constant that nobody has named


def description(equation: Equation) -> Generator[str]:
    """Yield the HTML of an equation's name, formula and constants, as a job for an Errand.

    If a grammar or a guess has named all the constants, they keep their names. An equation that
    has no such name, and is close to no process of the textbook, yields nothing.
    """
    is_named = [not _NUMBERED.match(name) for name in equation.constants]
    written = equation if is_named and all(is_named) else equation.as_process()
    if equation.name:
        yield _as_html(f"<b>{escape(equation.name)}</b>", written or equation)
    elif any(is_named):
        yield _as_html("With named constants", equation)
    elif written and written.name:
        title = f"Close to <b>{escape(written.name)}</b> (error {number(written.kept_error)})"
        yield _as_html(title, written)


def _as_html(title: str, equation: Equation) -> str:
    """A title, the formula in its constants' names, and their values, errors and units."""
    unvalued = filled(equation.internal.formula, dict.fromkeys(equation.constants, math.nan))
    values = []
    for name, value in equation.constants.items():
        error = equation.standard_errors[name]
        stated = plain_html(constant(value), [justified_digits(value, error) + 1], name)
        doubt = f"± {plain_html(constant(error), [2])}" if error < math.inf else "(not determined)"
        values.append(f"{stated} {doubt} {words_html(str(equation.internal.unit_of(name) or ''))}")
    return f"<p>{title}: {plain_html(unvalued, None, equation.target)}</p>{tags('span', values)}"
