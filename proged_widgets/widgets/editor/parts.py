"""The grammar editor's views: numbered text, and the verdict on it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import ipywidgets as w

from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.text.notation import reworded
from proged_widgets.grammar.text.reader import LINE, Problem
from proged_widgets.widgets.parts import Message, button, field, note, row, show, styled, text_box

_LEAST_LINES = 10
_PAGE = 200  # lines of a long text that are in the box at once
_LONG_LINES, _LONG_TEXT = 2_000, 200_000  # the lines or characters beyond which a text is long
_MOST_PROBLEMS = 5


def is_long(text: str) -> bool:
    """Whether a text is too long to be sent and read on each keystroke or drag."""
    return len(text) > _LONG_TEXT or text.count("\n") > _LONG_LINES


class NumberedText(w.VBox):
    """A text box as tall as its text, so that the line numbers beside it scroll with it.

    An edit calls `take(text)`. Of a long text the box holds a page, and reports when it is left.
    """

    def __init__(self, take: Callable[[str], object]) -> None:
        self._take = take
        self._showing = False
        self._first = 1
        self._text = ""
        self._faulty = set[int]()
        self._span = (0, 0)
        self.gutter = styled(w.HTML(), "pw-gutter")
        self.area = styled(w.Textarea(description="Grammar text"), "pw-code")
        self.line = field(w.BoundedIntText, "From line", "160px", min=1)
        self._about = note()
        self.search = text_box("Go to", placeholder="any text", continuous_update=True)
        self.next = button("Next", lambda: self._find(self.line.value), "The next line with it")
        self._paging = row(self.line, self.search, self.next, self._about)
        self._window = w.VBox([styled(w.HBox([self.gutter, self.area]), "pw-numbered")])
        super().__init__([self._window, self._paging])
        self.search.observe(lambda change: self._find(0) if change.new else None, "value")
        self.area.observe(self._edit, "value")
        self.line.observe(self._go_to, "value")

    def show(self, text: str, faulty: set[int]) -> None:
        """Show the text with its faulty lines marked, turning to the first if none is in sight."""
        self._text, self._faulty, first = text, faulty, self.line.value
        is_seen = not faulty or any(first <= line < first + _PAGE for line in faulty)
        self._turn_to(first if is_seen else min(faulty))

    def _turn_to(self, first: int) -> None:
        text = self._text
        is_paged = is_long(self._text)
        lines = [(line.start(), line.end(1)) for line in LINE.finditer(f"{text}.")][:-1]
        first = min(first, len(lines)) if is_paged else 1
        page = lines[first - 1 : first - 1 + _PAGE] if is_paged else lines
        numbers = range(first, first + len(page))
        self._span = (page[0][0], page[-1][1])
        self._showing = True
        try:
            self.line.max = len(lines)
            self.line.value = first
            self.area.continuous_update = not is_paged
            self.area.value = text[slice(*self._span)]
        finally:
            self._showing = False
        self.area.rows = max(len(page) + 1, _LEAST_LINES)
        marked = (f"<mark>{n}</mark>" if n in self._faulty else str(n) for n in numbers)
        self.gutter.value = "\n".join(marked)
        self._about.value = (
            f"Lines {first:,} to {numbers[-1]:,} of {len(lines):,}. "
            "Edits are read when you leave the box."
        )
        show(self._paging, is_paged)
        if first != self._first:  # a box that is drawn anew is scrolled to its top
            self._first, box = first, self._window.children
            self._window.children = ()
            self._window.children = box

    def _find(self, after: int) -> None:
        """Turn to the next line that has the text searched for, going round at the end."""
        lines = enumerate(LINE.finditer(self._text), 1)
        found = [number for number, line in lines if self.search.value in line[1]]
        if found:
            self._turn_to(next((number for number in found if number > after), found[0]))
        else:
            self._about.value = "No line has this text."

    def _go_to(self, change: Any) -> None:
        if not self._showing:
            self._turn_to(change.new)

    def _edit(self, change: Any) -> None:
        if not self._showing:
            begin, end = self._span
            self._take(self._text[:begin] + change.new + self._text[end:])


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
        rules = len(grammar.rules)
        ends = grammar.termination_probability()
        ending = "Every derivation ends." if ends == 1 else _about_ending(ends)
        use = why_not_arithmetic(grammar) or "Its sentences are formulas, so discovery can use it."
        self.say(f"This grammar of {rules:,} rule{'s' * (rules > 1)} is the prior. {ending} {use}")


def _about_ending(probability: float) -> str:
    fraction = Fraction(probability).limit_denominator(100)
    written = f"{probability:.6g}"
    if 0 < fraction < 1 and abs(fraction - probability) < 1e-10:
        written = f"{fraction} ({probability:.3g})"
    return (
        f"A derivation ends with probability {written}; "
        "lower the recursive rules to make them all end."
    )
