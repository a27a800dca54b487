"""The controls that fit a prior to example formulas."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets as w

from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.decoding import decode
from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.learning.corpus import Example, Skipped
from proged_widgets.grammar.learning.estimation import learn_rules, learn_sliders
from proged_widgets.widgets.files import Upload
from proged_widgets.widgets.parts import (
    CHOOSE,
    Message,
    button,
    dropdown,
    field,
    heading,
    note,
    row,
    show,
    styled,
)
from proged_widgets.widgets.sliders import slider
from proged_widgets.widgets.state import Prior

_PARTS = {"volume I": "I.", "volume II": "II.", "volume III": "III.", "all 100": ""}
_MOST_BYTES = 1_000_000


class Learner(w.VBox):
    """A box of examples to learn from. The button calls `learn(examples, message)`."""

    def __init__(self, prior: Prior, learn: Callable[[str, Message], object]) -> None:
        self._prior = prior
        self._earlier = prior.settings()
        self.message = Message()
        self.skipped = styled(Message(), "pw-skipped")
        self.text = field(w.Textarea, "Examples", rows=5)
        self.text.placeholder = "One formula a line, such as\nm*v^2/2\nq1*q2/r^2"
        self.feynman = dropdown("Add Feynman's", {CHOOSE: CHOOSE} | _PARTS)
        self.upload = Upload("Add a text file", ".txt,.csv", self._add_file, self.message, "1 MB")
        label = "<b>strength</b>&ensp;of the present prior"
        self.strength = slider(label, log=True, min=-2, max=3, step=0.1, readout_format=".2r")
        self.go = button("Learn from examples", lambda: learn(self.text.value, self.message))
        self.go.button_style = "primary"
        self.undo = button("Undo", self._undo, "Go back to the prior before learning")
        controls = w.VBox([row(self.feynman, self.upload), self.strength, row(self.go, self.undo)])
        sentence = note(
            "The sliders move to where these examples are likeliest. The present prior holds them "
            "back as if each symbol had been seen <b>strength</b> times already."
        )
        both = styled(w.HBox([styled(self.text, "pw-code"), controls]), "pw-learning")
        super().__init__([heading("Learn a prior"), both, sentence, self.message, self.skipped])
        show(self.undo, False)
        self.feynman.observe(self._add_feynman, "value")

    def learn(self, examples: Iterable[Example], strength: float) -> str:
        """Move the sliders, or the rules of a grammar without any, and say what has moved."""
        prior = self._prior
        earlier = self._prior.settings()
        self.skipped.clear()
        changes: dict[str, Any]
        if prior.kind == "custom":
            rules, skipped, used = learn_rules(prior.grammar, examples, strength, any_names=True)
            changes = {"custom": Grammar(rules)}
            moved = "The rules have new probabilities"
        else:
            plain = earlier | {"kind": prior.kind.replace("dimensional", "universal")}
            changes, skipped, used = learn_sliders(plain, examples, strength)
            moved = ", ".join(_move(name, earlier[name], new) for name, new in changes.items())
        self._list(skipped)
        if not used:
            raise InputError(
                "There is no example that this grammar can derive. "
                "Type some, one a line, or add a part of Feynman or a file."
            )
        prior.update(**changes)
        self._earlier = earlier
        show(self.undo, True)
        return f"Learned from {used:,} example{'s' * (used > 1)}. {moved}."

    def _list(self, skipped: list[Skipped]) -> None:
        if skipped:
            lines = (f"{example.formula}: {example.reason}" for example in skipped)
            self.skipped.say("\n".join([f"Left out ({len(skipped):,}):", *lines]), error=True)

    def _undo(self) -> None:
        self._prior.update(**self._earlier)
        self.message.clear()
        show(self.undo, False)

    def _add(self, text: str) -> None:
        self.text.value = "\n".join(filter(None, [self.text.value.rstrip(), text.strip()]))

    def _add_feynman(self, change: Any) -> None:
        if change.new != CHOOSE:
            self._add(
                "\n".join(p.formula for id, p in FEYNMAN.items() if id.startswith(change.new))
            )
            self.feynman.value = CHOOSE

    def _add_file(self, name: str, content: bytes) -> None:
        if len(content) > _MOST_BYTES:
            raise InputError(f"{name} is larger than {_MOST_BYTES:,} bytes. Choose a smaller file.")
        try:
            lines = decode(content)[0].splitlines()
        except InputError:
            raise InputError(f"{name} is not text. Save it as text, one formula a line.") from None
        self._add("\n".join(lines))


def _move(name: str, old: float | None, new: float) -> str:
    return f"{name} → {new:.3g}" if old is None else f"{name} {old:.3g} → {new:.3g}"
