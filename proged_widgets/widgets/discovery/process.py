"""An equation as people write it: its name, its named constants, and its tree as an outline."""

from __future__ import annotations

import math
import re
from collections.abc import Generator
from html import escape
from typing import TYPE_CHECKING

import ipywidgets as w

from proged_widgets.algebra.formula import named_constant
from proged_widgets.algebra.tree import constant
from proged_widgets.grammar.display.formulas import plain_html, words_html
from proged_widgets.widgets.discovery.state import DiscoveryState
from proged_widgets.widgets.parts import html_box, note, show, styled, tags
from proged_widgets.widgets.searching.board import equation_box, equation_html, number

if TYPE_CHECKING:
    from nltk import Tree

    from proged_widgets.fitting.equation import Equation

_NUMBERED = re.compile(r"c\d+\b")  # the name of a constant that nobody has named


def _describe(equation: Equation) -> Generator[tuple[str, Equation]]:
    """Yield a title in HTML and the equation in named constants, as a job for an Errand.

    Constants that a grammar or a guess has named keep their names. An equation that has no such
    names, and is close to no process of the textbook, yields nothing.
    """
    has_names = not all(map(_NUMBERED.match, equation.constants))
    written = equation if has_names else equation.as_process()
    if equation.name:
        yield f"<b>{escape(equation.name)}</b>", written or equation
    elif has_names:
        yield "With the names of its constants", equation
    elif written and written.name:
        yield f"Close to <b>{escape(written.name)}</b> (error {number(written.error)})", written


def _values(equation: Equation) -> str:
    """The HTML of each constant with its value, its standard error and its unit."""
    parts = []
    for name, value in equation.constants.items():
        error = equation.standard_errors[name]
        stated = plain_html(constant(value), [equation.internal.digits_by_name[name] + 1], name)
        doubt = f"± {plain_html(constant(error), [2])}" if error < math.inf else "(not determined)"
        parts.append(f"{stated} {doubt} {words_html(str(equation.internal.unit_of(name) or ''))}")
    return tags("span", parts)


class ProcessView(w.HBox):
    """The name of the chosen equation, and its formula and constants as people write them."""

    def __init__(self, state: DiscoveryState) -> None:
        self._state = state
        self._errand = state.errand(self._show, state.message)
        self.title = note()
        self.formula = equation_box()
        self.constants = html_box("pw-values")
        super().__init__([self.title, self.formula, self.constants])
        styled(self, "pw-process")

    def update(self) -> None:
        """Describe the chosen equation, but not during a search, which that would slow down."""
        state = self._state
        if not state.chosen or state.status == "running":
            self._errand.drop()
        elif self._errand.do(_describe, state.chosen):
            self._show(None)

    def _show(self, described: tuple[str, Equation] | None) -> None:
        show(self, described)
        if described:
            self.title.value, equation = described
            self.formula.value = equation_html(equation, is_named=True)
            self.constants.value = _values(equation)


def outline(tree: Tree) -> str:
    """A parse tree as an HTML list item. Named rules are too long to be drawn as boxes.

    Nonterminals that each give just the next one share a line. A subtree without named constants
    is given by its words alone.
    """
    labels = [tree.label()]
    while len(tree) == 1 and not isinstance(tree[0], str):
        tree = tree[0]
        labels.append(tree.label())
    branches = [one for one in tree if not isinstance(one, str)] if has_named_leaf(tree) else []
    symbols = tree if branches else tree.leaves()
    words = " ".join(map(_word, symbols))
    *path, last = (escape(label.replace("_", " ")) for label in labels)
    line = " → ".join([*path, f"<b>{last}</b>", words_html(words)])
    return f"<li>{line}<ul>{''.join(map(outline, branches))}</ul></li>"


def has_named_leaf(tree: Tree) -> bool:
    """Whether a parse tree has a named constant."""
    return any(map(named_constant, tree.leaves()))


def _word(symbol: Tree | str) -> str:
    """A nonterminal's label, a named constant's name, or any other token as it is."""
    if not isinstance(symbol, str):
        return symbol.label()
    return named.name if (named := named_constant(symbol)) else symbol
