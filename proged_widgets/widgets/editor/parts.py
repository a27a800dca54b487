"""The grammar editor's views: numbered text, the verdict on it, and a slider for each rule."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import ipywidgets as w

from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.rules import Rule
from proged_widgets.grammar.text.notation import reworded
from proged_widgets.grammar.text.reader import Problem
from proged_widgets.widgets.explorer.lists import rule_html
from proged_widgets.widgets.parts import Message, dropdown, heading, note, row, show, styled
from proged_widgets.widgets.sliders import slider

_LEAST_LINES = 10
_MOST_PROBLEMS = 5
_PAGE = 40  # sliders shown at once


class NumberedText(w.HBox):
    """A text box as tall as its text, so that the line numbers beside it scroll with it."""

    def __init__(self) -> None:
        self.gutter = styled(w.HTML(), "pw-gutter")
        self.area = styled(w.Textarea(description="Grammar text"), "pw-code")
        super().__init__([self.gutter, self.area])
        styled(self, "pw-numbered")

    def number(self, text: str, faulty: set[int]) -> None:
        """Number the lines of this text, marking the faulty ones."""
        lines = range(1, len(f"{text}.".splitlines()) + 1)
        self.gutter.value = "\n".join(f"<mark>{n}</mark>" if n in faulty else str(n) for n in lines)
        self.area.rows = max(len(lines) + 1, _LEAST_LINES)


class Verdict(Message):
    """What is wrong with a text, line by line, or what kind of grammar it is."""

    def refuse(self, problems: Sequence[Problem]) -> None:
        """List the first problems."""
        lines = [reworded(str(problem)) for problem in problems[:_MOST_PROBLEMS]]
        more = len(problems) - len(lines)
        lines += [f"… and {more} more."] * (more > 0)
        self.say("\n".join([*lines, "The last correct grammar stays in use."]), error=True)

    def accept(self, grammar: Grammar) -> None:
        """Say whether the grammar's derivations end, and whether discovery can use it."""
        rules, ends = len(grammar.rules), grammar.termination_probability()
        ending = "Every derivation ends." if ends == 1 else _about_ending(ends)
        use = why_not_arithmetic(grammar) or "Its sentences are formulas, so discovery can use it."
        self.say(f"This grammar of {rules:,} rule{'s' * (rules > 1)} is the prior. {ending} {use}")


def _about_ending(probability: float) -> str:
    fraction, written = Fraction(probability).limit_denominator(100), f"{probability:.6g}"
    if 0 < fraction < 1 and abs(fraction - probability) < 1e-10:
        written = f"{fraction} ({probability:.3g})"
    return (
        f"A derivation ends with probability {written}; "
        "lower the recursive rules to make them all end."
    )


class RuleSliders(w.VBox):
    """A slider for each rule, a page of them at a time. A drag calls `set_rule(index, value)`."""

    def __init__(self, set_rule: Callable[[int, float], object]) -> None:
        self._set_rule, self._showing, self._frozen = set_rule, False, False
        self._rules: Sequence[Rule] = ()
        self.sliders: list[w.FloatSlider] = []
        self.page, self._list = dropdown("Rules", {"": 0}), styled(w.VBox(), "pw-rule-sliders")
        self.page.observe(self._turn_page, "value")
        top = styled(row(heading("The probability of each rule"), self.page), "pw-top")
        sentence = note("Drag one: the other rules of its symbol share the rest.")
        super().__init__([top, self._list, sentence])
        show(self.page, False)

    def show(self, rules: Sequence[Rule]) -> None:
        """Stand at these rules' probabilities."""
        self._rules, self._frozen = rules, False
        self._show_page()

    def freeze(self) -> None:
        """Take no drags until the text is a grammar again."""
        self._frozen = True
        self._show_page()

    def _turn_page(self, _: object) -> None:
        if not self._showing:
            self._show_page()

    def _show_page(self) -> None:
        self._showing = True
        try:
            self._offer_pages()
            shown = self._rules[self.page.value :][:_PAGE]
            self._provide(len(shown))
            for place, control in enumerate(self.sliders):
                show(control, place < len(shown))
            for control, rule in zip(self.sliders, shown, strict=False):
                self._show_rule(control, rule)
        finally:
            self._showing = False

    def _offer_pages(self) -> None:
        count = max(len(self._rules), 1)
        pages = tuple((f"{n + 1}–{min(n + _PAGE, count)}", n) for n in range(0, count, _PAGE))
        if tuple(self.page.options) != pages:
            self.page.options = pages
            self.page.index = 0
        show(self.page, len(pages) > 1)

    def _provide(self, count: int) -> None:
        """Make more sliders if there are too few."""
        for place in range(len(self.sliders), count):
            self.sliders.append(slider("", min=0, max=1, step=0.01, readout_format=".3f"))
            self.sliders[-1].observe(partial(self._drag, place), "value")
        self._list.children = self.sliders

    def _show_rule(self, control: w.FloatSlider, rule: Rule) -> None:
        rivals = [other for other in self._rules if other.lhs == rule.lhs]
        with control.hold_sync():
            control.description, control.value = rule_html(rule), rule.probability
            control.tooltip = str(rule)
            control.disabled = self._frozen or len(rivals) == 1
            (control.add_class if rule is rivals[0] else control.remove_class)("pw-first")

    def _drag(self, place: int, change: Any) -> None:
        if not self._showing:
            self._set_rule(self.page.value + place, change.new)
