"""The stepper's two ways to pick a rule: a button for each, and the dice."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from html import escape
from itertools import groupby

import ipywidgets as w

from proged_widgets.grammar.generating.unfinished import Unfinished
from proged_widgets.grammar.rules import Rule
from proged_widgets.widgets.editor.rules import matching, search_box
from proged_widgets.widgets.parts import CHOOSE, button, heading, note, row, show, styled

_MOST_BUTTONS = 12
_MOST_LISTED = 100  # rules to choose from, beyond which they are searched for
_MOST_OFFERED = 8  # buttons beside the search
_THINNEST = 0.005  # of the line: among many rules, thinner neighbours are drawn as one


def rule_label(rule: Rule) -> str:
    """A rule as a textbook writes it, in plain text."""
    return f"{rule.lhs} → {' '.join(symbol.name for symbol in rule.rhs) or 'ε'}"


class RuleButtons(w.VBox):
    """The rules for the leftmost nonterminal. Picking one calls `choose` with its index.

    A button that vanishes when pressed hands the keyboard on: to the last rule left, or else to
    `afterwards`.
    """

    def __init__(self, choose: Callable[[int], object], afterwards: w.Button) -> None:
        self._choose = choose
        self._afterwards = afterwards
        self._title = heading("")
        self._choices: list[int] = []
        self._buttons = [self._make_button(slot) for slot in range(_MOST_BUTTONS)]
        self._others = w.Dropdown(description="More rules", layout={"width": "auto"})
        self._others.observe(self._choose_other, "value")
        self._again = note("Undo to choose differently, or start again.")
        self.search = search_box(self._offer)
        self._count = note()
        self.search.placeholder = "symbols or a word"
        choices = styled(row(*self._buttons, self._others, self._again), "pw-choices")
        super().__init__([self._title, self.search, choices, self._count])

    def show(self, state: Unfinished, is_weighted: bool) -> None:
        """Offer the rules that can come next, with their probabilities if asked."""
        self._state = state
        self._is_weighted = is_weighted
        self._title.value = (
            f'Choose a rule for <span class="pw-next">{escape(state.next_symbol)}</span>'
            if state.next_symbol
            else "Finished: only terminals are left"
        )
        if self.search.value:
            self.search.value = ""
        else:
            self._offer()

    def _offer(self) -> None:
        """Label the buttons. Of very many rules, offer the likeliest that the search finds."""
        rules = self._state.grammar.rules
        self._choices = self._state.choices
        if are_many := len(self._choices) > _MOST_LISTED:
            found = self._found()
            self._choices = found[:_MOST_OFFERED]
            some = f"The likeliest {len(self._choices)} of " * (len(found) > _MOST_OFFERED)
            self._count.value = f"{some}{len(found):,} rule{'s' * (len(found) != 1)}."
        show(self.search, are_many)
        show(self._count, are_many)
        labels = [self._label(rules[choice]) for choice in self._choices]
        for slot, widget in enumerate(self._buttons):
            show(widget, slot < len(labels))
            widget.description = widget.tooltip = labels[slot] if slot < len(labels) else ""
        others = list(zip(labels, self._choices, strict=True))[_MOST_BUTTONS:]
        self._others.options = [(CHOOSE, None), *others]
        self._others.index = 0
        show(self._others, bool(others))
        show(self._again, not self._state.choices)

    def _found(self) -> list[int]:
        """The choices that match the search, the likeliest first."""
        rules = self._state.grammar.rules
        choices = self._state.choices
        places = matching([rules[choice] for choice in choices], self.search.value)
        return sorted((choices[at] for at in places), key=lambda one: -rules[one].probability)

    def _label(self, rule: Rule) -> str:
        return rule_label(rule) + f"\u2002[{rule.probability:.3g}]" * self._is_weighted

    def _make_button(self, slot: int) -> w.Button:
        def press() -> None:
            if slot < len(self._choices):  # a quick second click can outrun the redrawing
                self._choose(self._choices[slot])
            if slot >= len(self._choices) and hasattr(w.Button, "focus"):  # not in ipywidgets 7
                [self._afterwards, *self._buttons][len(self._choices)].focus()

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
        rules = state.grammar.rules
        chosen = state.rule_at(number)
        shown = math.floor(number * 1000) / 1000
        segments = "".join(_segments([rules[i] for i in state.choices], rules[chosen]))
        self.value = (
            f'<div role="status">Rolled <b>{shown:.3f}</b>, which falls on '
            f"<b>{escape(rule_label(rules[chosen]))}</b>.</div>"
            f'<div class="pw-strip">{segments}<i style="left:{number:.2%}"></i></div>'
            '<div class="pw-ends"><span>0</span><span>0.5</span><span>1</span></div>'
        )


def _segments(rules: Sequence[Rule], chosen: Rule) -> Iterator[str]:
    """The stretches of the line, from left to right."""
    thinnest = _THINNEST * (len(rules) > _MOST_LISTED)
    for is_thin, run in groupby(rules, lambda r: r.probability < thinnest and r is not chosen):
        if is_thin:
            shares = [rule.probability for rule in run]
            label = f"{len(shares):,} rare rule{'s' * (len(shares) > 1)}"
            yield _stretch(sum(shares), label, label, False)
        else:
            yield from (_segment(rule, rule is chosen) for rule in run)


def _segment(rule: Rule, chosen: bool) -> str:
    label = rule_label(rule)
    return _stretch(rule.probability, label, label.removeprefix(f"{rule.lhs} → "), chosen)


def _stretch(share: float, title: str, words: str, chosen: bool) -> str:
    """A share of the line, labelled where there is room."""
    fits = len(words) <= 40 * share
    return (
        f'<span class="{"pw-chosen" * chosen}" style="width:{share:.3%}" '
        f'title="{escape(title)}">{escape(words) * fits}</span>'
    )
