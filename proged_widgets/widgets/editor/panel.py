"""GrammarEditor: write a grammar, have it checked as you type, and drag its rules."""

from __future__ import annotations

from typing import Any

import ipywidgets as w
import traitlets as t

from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.templates import TEMPLATES, template
from proged_widgets.grammar.text.notation import (
    COMMENTS_IGNORED,
    Reading,
    normalize_text,
    read,
    reworded,
    with_comment_weights,
    with_probability,
    with_share,
)
from proged_widgets.widgets.editor.parts import NumberedText, Verdict, is_long
from proged_widgets.widgets.editor.rules import RuleSliders
from proged_widgets.widgets.explorer.file import PriorFile
from proged_widgets.widgets.explorer.lists import Gallery
from proged_widgets.widgets.explorer.plots import HeightDistribution
from proged_widgets.widgets.panel import Panel
from proged_widgets.widgets.parts import (
    CHOOSE,
    Message,
    button,
    dropdown,
    grid,
    heading,
    note,
    row,
    show,
    styled,
)
from proged_widgets.widgets.style import read_css

_HEIGHT = 20
_SYNTAX = (
    "Write rules like <code>E -> E '+' V [0.4] | V [0.6]</code>: tokens in quotes, "
    "<code>'const'</code> for a constant to fit, <code>#</code> before a comment. "
    "Weights left out share what remains."
)


class GrammarEditor(Panel):
    """A grammar as text and as sliders. Whenever the text is a grammar, it becomes the prior."""

    text = t.Unicode(help="The grammar as it is written, right or wrong.").tag(setting=True)
    seed = t.Int(0, min=0, max=2**63, help="Fixes the random numbers.").tag(setting=True)
    _css = read_css("explorer/style.css") + read_css("editor/style.css")

    def __init__(self, text: str | Grammar = "", **settings: Any) -> None:
        super().__init__(text=text.to_text() if isinstance(text, Grammar) else text, **settings)
        self._own = self.text  # the user's last text, which a template or a slider may replace
        self._own_grammar: Grammar | None = None  # what that text spells
        self._spelt: Grammar | None = None  # and what the present one does
        self._written = (self.text, text) if isinstance(text, Grammar) else None
        self._replacing = False
        self._accounted = self.prior.grammar  # the last prior that the text has taken in
        self._lay_out()
        self.text = self.text or self._write(self.prior.grammar)
        self._read()
        self.observe(self._take_text, "text")
        self._follow_prior(self._redraw, "seed")

    def _lay_out(self) -> None:
        self._box = NumberedText(lambda text: setattr(self, "text", text))
        self._verdict, self._sliders = Verdict(), RuleSliders(self._drag)
        self._templates = dropdown("Template", [CHOOSE, *TEMPLATES])
        self._templates.observe(self._take_template, "value")
        self._normalise = button("Normalise", self._scale, "Scale the weights to sum to 1")
        self._normalise.button_style = "primary"
        self._uncomment = button("Read the comments as weights", self._take_comments)
        self._uncomment.button_style = "primary"
        self._notes = styled(Message(), "pw-assumed")
        self._restore = button("Bring back my text", lambda: self._replace(self._own))
        self._heights = HeightDistribution()
        self._file = PriorFile(self.prior, lambda text: setattr(self, "text", text))
        self._gallery = Gallery(lambda: setattr(self, "seed", self.seed + 1), rows=4)
        top = styled(row(heading("Your grammar"), self._restore, self._templates), "pw-top")
        remedies = row(self._normalise, self._uncomment)
        text = w.VBox([top, self._box, self._verdict, self._notes, remedies, note(_SYNTAX)])
        left = w.VBox([text, self._message, grid(self._heights, self._gallery)])
        writing = styled(w.HBox([left, self._sliders]), "pw-writing")
        parts = {"templates": self._templates, "text": text, "sliders": self._sliders}
        parts |= {"heights": self._heights, "gallery": self._gallery, "file": self._file}
        self._compose([writing, styled(self._file, "pw-card")], parts)

    def _take_text(self, _: object) -> None:
        if not self._replacing:
            self._own = self.text
        with self._message.catching():
            self._read()

    def _read(self) -> None:
        """Check the text, and make it the prior unless the prior is that already."""
        reading, grammar = self._reading()
        self._annotate(reading)
        self._spelt = grammar
        if self.text == self._own:
            self._own_grammar = grammar
        if grammar is None:
            self._verdict.refuse(reading.problems)
            self._sliders.freeze()
            return
        self._accounted = grammar
        self._verdict.accept(grammar)
        self._sliders.show(grammar.rules)
        if grammar != self.prior.grammar:
            self.prior.custom = grammar

    def _reading(self) -> tuple[Reading, Grammar | None]:
        """What the text says. One that was written from a grammar need not be read."""
        if self._written and self._written[0] == self.text:
            return Reading(self.text, [], [], []), self._written[1]
        reading = read(self.text)
        return reading, None if reading.problems else Grammar(reading.rules())

    def _write(self, grammar: Grammar) -> str:
        """The grammar's text, which will be recognised in the box."""
        self._written = grammar.to_text(), grammar
        return self._written[0]

    def _annotate(self, reading: Reading) -> None:
        """Mark the faulty lines, say what was assumed, and offer the remedies that apply."""
        self._box.show(self.text, {problem.line for problem in reading.problems})
        self._notes.say(reworded("\n".join(reading.notes)))
        show(self._normalise, reading.is_scalable())
        show(self._uncomment, COMMENTS_IGNORED in reading.notes)
        show(self._restore, self._own.strip() != "" and self._own != self.text)

    def _replace(self, text: str) -> None:
        """Put other text in the box, keeping the user's own to bring back."""
        self._replacing = True
        try:
            self.text = text
        finally:
            self._replacing = False

    def _rewrite(self, text: str) -> None:
        """Change the weights of the text in the box. The user's own stays so, if in our syntax."""
        if self._own == self.text == read(self.text).text:
            self._own = text
        self._replace(text)

    def _drag(self, index: int, probability: float) -> None:
        with self._message.catching():
            if is_long(self.text):  # reading it takes seconds, so it is written anew
                rules = with_share(self._accounted.rules, index, round(probability, 6))
                self._replace(self._write(Grammar(rules)))
            else:
                self._rewrite(with_probability(self.text, index, round(probability, 6)))

    def _scale(self) -> None:
        with self._message.catching():
            self._rewrite(normalize_text(self.text))

    def _take_comments(self) -> None:
        with self._message.catching():
            self._rewrite(with_comment_weights(self.text))

    def _take_template(self, change: Any) -> None:
        if change.new != CHOOSE:
            grammar = self.prior.grammar
            names = () if why_not_arithmetic(grammar) else grammar.variables
            self._replace(template(change.new, names or self.prior.variables))
            self._templates.value = CHOOSE

    def _redraw(self) -> None:
        """Show the prior, whose text replaces the box's if another panel has changed it."""
        grammar = self.prior.grammar
        if grammar != self._accounted:
            self._replace(self._own if self._own_grammar == grammar else self._write(grammar))
        self._heights.update(grammar, None, _HEIGHT, self.seed)
        self._gallery.update(grammar, self.seed)
        self._file.update()

    def _arguments(self) -> dict[str, str]:
        """The text says all that a grammar of one's own would, and a built-in one needs none."""
        arguments = super()._arguments()
        if self._spelt == self.prior.grammar:
            arguments.pop("custom" if self.prior.kind == "custom" else "text", None)
        return arguments
