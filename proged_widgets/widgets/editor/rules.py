"""Sliders for a grammar's rules: a page of them at a time, and a search for the others."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import ipywidgets as w

from proged_widgets.grammar.rules import Rule
from proged_widgets.widgets.explorer.lists import rule_html
from proged_widgets.widgets.parts import heading, note, row, show, styled, text_box
from proged_widgets.widgets.sliders import slider

_PAGE = 40  # sliders shown at once


def matching(rules: Sequence[Rule], query: str) -> list[int]:
    """The rules that have every symbol of the query; before an arrow, as their left side."""
    words = query.replace("->", " -> ").replace("→", " -> ").split()
    lhs = words[0] if words[1:2] == ["->"] else None
    wanted = {word.strip("'\"") or word for word in words[2 if lhs else 0 :] if word != "->"}
    return [
        index
        for index, rule in enumerate(rules)
        if lhs in (None, rule.lhs)
        and wanted <= {*(symbol.name for symbol in rule.rhs), *([] if lhs else [rule.lhs])}
    ]


def search_box(action: Callable[[], object]) -> w.Text:
    """A box for a query of `matching`, which calls `action()` when it changes."""
    box = text_box("Find", placeholder="NP, or NP -> PP", continuous_update=True)
    box.observe(lambda _: action(), "value")
    return styled(box, "pw-find")


class RuleSliders(w.VBox):
    """A drag calls `set_rule(index, value)`. `shown` has the index of each slider's rule."""

    def __init__(self, set_rule: Callable[[int, float], object], most: int = _PAGE) -> None:
        self._set_rule = set_rule
        self._most = most
        self._showing = False
        self._frozen = False
        self._rules: Sequence[Rule] = ()
        self._first: Sequence[int] | None = None
        self._rivals: Counter[str] = Counter()
        self.sliders: list[w.FloatSlider] = []
        self.shown: Sequence[int] = ()
        self.search = search_box(self._show_page)
        self._list = styled(w.VBox(), "pw-rule-sliders")
        top = styled(row(heading("The probability of each rule")), "pw-top")
        self._sentence = note()
        super().__init__([top, self.search, self._list, self._sentence])

    def show(self, rules: Sequence[Rule], first: Sequence[int] | None = None) -> None:
        """Stand at these rules' probabilities. Until there is a query, offer the `first` alone."""
        self._rules = rules
        self._first = first
        self._frozen = False
        self._rivals = Counter(rule.lhs for rule in rules)
        self._show_page()

    def freeze(self) -> None:
        """Take no drags until the text is a grammar again."""
        self._frozen = True
        self._show_page()

    def _show_page(self) -> None:
        rules = self._rules
        query = self.search.value.strip()
        found = matching(rules, query) if query else self._first
        found = range(len(rules)) if found is None else found
        self.shown = found[: self._most]
        self._showing = True
        try:
            self._provide(len(self.shown))
            for place, control in enumerate(self.sliders):
                show(control, place < len(self.shown))
            for place in range(len(self.shown)):
                self._show_rule(place)
        finally:
            self._showing = False
        show(self.search, bool(query) or len(self.shown) < len(rules))
        some = f"{len(self.shown)} of {len(found) if query else len(rules):,} rules. "
        advice = "Drag one: the other rules of its symbol share the rest."
        advice = advice if self.shown or not query else "None has all of these symbols."
        self._sentence.value = (
            some * (0 < len(self.shown) < len(found if query else rules)) + advice
        )

    def _provide(self, count: int) -> None:
        """Make more sliders if there are too few."""
        for place in range(len(self.sliders), count):
            self.sliders.append(slider("", min=0, max=1, step=0.01, readout_format=".3f"))
            self.sliders[-1].observe(partial(self._drag, place), "value")
        self._list.children = self.sliders

    def _show_rule(self, place: int) -> None:
        control = self.sliders[place]
        rule = self._rules[self.shown[place]]
        is_first = not place or self._rules[self.shown[place - 1]].lhs != rule.lhs
        with control.hold_sync():
            control.description = rule_html(rule)
            control.value = rule.probability
            control.tooltip = str(rule)
            control.readout_format = ".0e" if 0 < rule.probability < 0.0005 else ".3f"
            control.disabled = self._frozen or self._rivals[rule.lhs] == 1
            (control.add_class if is_first else control.remove_class)("pw-first")

    def _drag(self, place: int, change: Any) -> None:
        if not self._showing:
            self._set_rule(self.shown[place], change.new)
