"""One formula under a prior: its probability, and the samples that it takes to draw it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from html import escape
from typing import Any, NamedTuple

import ipywidgets as w

from proged_widgets.algebra.tree import Expr, variables
from proged_widgets.data.collections.problems import FEYNMAN, Problem
from proged_widgets.errors import InputError
from proged_widgets.grammar.display.formulas import formula_html, words_html
from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.formulas.spelling import read_formula, spell, why_underivable
from proged_widgets.grammar.formulas.variables import with_variables
from proged_widgets.grammar.generating.sampling import draw
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.parsing.sentences import log_sentence_probability
from proged_widgets.units.analysis import analyse
from proged_widgets.units.reading import dimensions_of
from proged_widgets.widgets.parts import (
    CHOOSE,
    Message,
    button,
    dropdown,
    heading,
    magnitude,
    note,
    row,
    show,
    styled,
    text_box,
)

_SHORT = 16  # rules in a sentence that is offered as an example


class Odds(NamedTuple):
    """A text as a grammar reads it. Without a spelling, `log10` is -inf and `remark` says why."""

    example: Expr | str  # a formula, or a sentence that is none
    log10: float
    remark: str
    without_units: float | None = None


def odds(grammar: Grammar, text: str) -> Odds:
    """The probability of a formula, a Feynman id, or a sentence if the grammar is no arithmetic."""
    if why_not_arithmetic(grammar):
        log10 = log_sentence_probability(grammar, text) / math.log(10)
        return Odds(text, log10, "" if log10 > -math.inf else _underivable_sentence(grammar))
    problem = FEYNMAN.get(text.strip())
    expr = problem.expr if problem else read_formula(grammar, text)
    if made := grammar.internal.conditioning:
        settings: dict[str, Any] = made.settings | ({"units": problem.units} if problem else {})
        grammar = Grammar.dimensional(**settings) if problem else grammar
        return _with_units(grammar, settings["units"], expr)
    return _spelled(grammar, expr, problem)


def _with_units(grammar: Grammar, written: Mapping[str, Any], expr: Expr) -> Odds:
    """The odds under a dimensional grammar, beside those under the universal one."""
    *names, target = written
    if not set(variables(expr)) <= set(names):
        return Odds(expr, -math.inf, f"Write a formula for {target} in {', '.join(names)}.")
    known = dimensions_of(written)
    plain = _spelled(grammar.internal.unconditioned[0], expr, None).log10
    if analyse(expr, known, known[target], is_pure=True).conflicts:
        return Odds(
            expr, -math.inf, f"It is never drawn: it cannot have the units of {target}.", plain
        )
    found = _spelled(grammar, expr, None)._replace(without_units=plain)
    if found.log10 == -math.inf < plain:
        lacks = "Its units are right, but it is never drawn: it needs a rule too rare to be kept."
        return found._replace(remark=lacks)
    return found


def _spelled(grammar: Grammar, expr: Expr, problem: Problem | None) -> Odds:
    names = tuple(problem.ranges if problem else variables(expr))
    remark = ""
    if problem or not set(names) <= set(grammar.variables):
        grammar = with_variables(grammar, names)
        remark = f" The variables are taken to be its own: {', '.join(names)}."
    if (tokens := spell(grammar, expr)) is None:
        return Odds(expr, -math.inf, f"It is never drawn: {why_underivable(grammar, expr)}.")
    log10 = log_sentence_probability(grammar, tokens) / math.log(10)
    return Odds(expr, log10, f"The grammar spells it “{' '.join(tokens)}”.{remark}")


def _underivable_sentence(grammar: Grammar) -> str:
    tree = next(filter(None, draw(grammar, range(50), max_size=_SHORT)), None)
    return "The grammar cannot derive these words." + (f" Try “{tree}”." if tree else "")


class FormulaOdds(w.VBox):
    """A box for a formula, above its odds. The button calls `favour(formula)`."""

    def __init__(self, favour: Callable[[Expr | str], object]) -> None:
        self.text = styled(text_box("Formula", placeholder="type one, press Enter"), "pw-wide")
        labels = {f"{id}:  {problem.formula:.32}": id for id, problem in FEYNMAN.items()}
        self.feynman = dropdown("or Feynman's", {CHOOSE: CHOOSE} | labels, "230px")
        self.favour = button(
            "Favour this formula",
            lambda: self.odds and favour(self.odds.example),
            "Move the sliders so that it is drawn sooner",
        )
        self.formula = styled(w.HTMLMath(), "pw-formula")
        self.figures = w.HTML()
        self.sentence = note()
        self.message = Message()
        self.odds: Odds | None = None
        super().__init__(
            [
                heading("How many samples until it is drawn?"),
                row(self.text, self.feynman, self.favour),
                styled(row(self.formula, self.figures), "pw-odds"),
                self.sentence,
                self.message,
            ]
        )
        self.feynman.observe(self._pick, "value")

    def update(self, grammar: Grammar, pinned: Grammar | None, text: str) -> None:
        """Show the text's odds under this grammar, and under the pinned one."""
        self.odds = None
        with self.message.catching():
            self.odds = odds(grammar, text) if text.strip() else None
        is_words = bool(why_not_arithmetic(grammar))
        self.text.description = "Sentence" if is_words else "Formula"
        self.feynman.value = text.strip() if text.strip() in FEYNMAN else CHOOSE
        show(self.feynman, not is_words)
        self.favour.disabled = self.odds is None or self.odds.log10 == -math.inf
        self.formula.value = _typeset(self.odds.example) if self.odds else ""
        self.figures.value = _figures(self.odds, _log10(pinned, text)) if self.odds else ""
        self.sentence.value = escape(self.odds.remark) if self.odds else ""

    def _pick(self, change: Any) -> None:
        if change.new != CHOOSE:
            self.text.value = change.new


def _typeset(example: Expr | str) -> str:
    return words_html(example) if isinstance(example, str) else formula_html(example)


def _log10(grammar: Grammar | None, text: str) -> float | None:
    try:
        return odds(grammar, text).log10 if grammar else None
    except InputError:
        return -math.inf


def _figures(found: Odds, pinned: float | None) -> str:
    figures = {"probability": found.log10, "samples expected": -found.log10}
    figures |= {} if found.without_units is None else {"without units": -found.without_units}
    figures |= {} if pinned is None else {"samples when pinned": -pinned}
    cells = (f"<span><b>{magnitude(value)}</b>{name}</span>" for name, value in figures.items())
    return f'<div class="pw-figures">{"".join(cells)}</div>'
