"""The stepper's two ways to pick a rule: a button for each, and the dice."""

from __future__ import annotations

import math
from collections.abc import Callable
from html import escape

import ipywidgets as w

from proged_widgets.grammar.generating.unfinished import Unfinished
from proged_widgets.grammar.rules import Rule
from proged_widgets.widgets.parts import CHOOSE, button, heading, note, row, show, styled
from proged_widgets.widgets.versions import focus

_MOST_BUTTONS = 12


def rule_label(rule: Rule) -> str:
    """A rule as a textbook writes it, in plain text."""
    return f"{rule.lhs} → {' '.join(symbol.name for symbol in rule.rhs) or 'ε'}"


class RuleButtons(w.VBox):
    """The rules for the leftmost nonterminal. Picking one calls `choose` with its index.

    A button that vanishes when pressed hands the keyboard on: to the last rule left, or else to
    `afterwards`.
    """

    def __init__(self, choose: Callable[[int], object], afterwards: w.Button) -> None:
        self._choose, self._afterwards, self._title = choose, afterwards, heading("")
        self._choices: list[int] = []
        self._buttons = [self._make_button(slot) for slot in range(_MOST_BUTTONS)]
        self._others = w.Dropdown(description="More rules", layout={"width": "auto"})
        self._others.observe(self._choose_other, "value")
        self._again = note("Undo to choose differently, or start again.")
        choices = row(*self._buttons, self._others, self._again)
        super().__init__([self._title, styled(choices, "pw-choices")])

    def show(self, state: Unfinished, is_weighted: bool) -> None:
        """Offer the rules that can come next, with their probabilities if asked."""
        self._choices = state.choices
        rules = [state.grammar.rules[choice] for choice in self._choices]
        labels = [rule_label(r) + f"\u2002[{r.probability:.3g}]" * is_weighted for r in rules]
        self._title.value = (
            f'Choose a rule for <span class="pw-next">{escape(state.next_symbol)}</span>'
            if state.next_symbol
            else "Finished: only terminals are left"
        )
        for slot, widget in enumerate(self._buttons):
            show(widget, slot < len(labels))
            widget.description = widget.tooltip = labels[slot] if slot < len(labels) else ""
        others = list(zip(labels, self._choices, strict=True))[_MOST_BUTTONS:]
        self._others.options = [(CHOOSE, None), *others]
        self._others.index = 0
        show(self._others, bool(others))
        show(self._again, not labels)

    def _make_button(self, slot: int) -> w.Button:
        def press() -> None:
            if slot < len(self._choices):  # a quick second click can outrun the redrawing
                self._choose(self._choices[slot])
            if slot >= len(self._choices):
                focus([self._afterwards, *self._buttons][len(self._choices)])

        return button("", press)

    def _choose_other(self, change: dict) -> None:
        if change["new"] is not None:
            self._choose(change["new"])


class Dice(w.HTML):
    """The line from 0 to 1, shared among a nonterminal's rules, and where the last roll fell."""

    def __init__(self) -> None:
        super().__init__()
        styled(self, "pw-note", "pw-dice")
        self.clear()

    def clear(self) -> None:
        """Forget the last roll."""
        self.value = (
            "The dice draw a number from 0 to 1, and each rule owns a stretch of "
            "that line as long as its probability, the number in square brackets."
        )

    def show(self, state: Unfinished, number: float) -> None:
        """Show the roll that chose the next rule, rounded down so as to stay in its stretch."""
        rules, chosen = state.grammar.rules, state.rule_at(number)
        shown = math.floor(number * 1000) / 1000
        segments = "".join(_segment(rules[i], i == chosen) for i in state.choices)
        self.value = (
            f'<div role="status">Rolled <b>{shown:.3f}</b>, which falls on '
            f"<b>{escape(rule_label(rules[chosen]))}</b>.</div>"
            f'<div class="pw-strip">{segments}<i style="left:{number:.2%}"></i></div>'
            '<div class="pw-ends"><span>0</span><span>0.5</span><span>1</span></div>'
        )


def _segment(rule: Rule, chosen: bool) -> str:
    """A rule's share of the line, labelled where there is room."""
    label = rule_label(rule)
    words = label.removeprefix(f"{rule.lhs} → ")
    fits = len(words) <= 40 * rule.probability
    return (
        f'<span class="{"pw-chosen" * chosen}" style="width:{rule.probability:.3%}" '
        f'title="{escape(label)}">{escape(words) * fits}</span>'
    )
