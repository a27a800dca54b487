"""A prior as text: a rule, and a gallery of what it samples."""

from __future__ import annotations

import math
from collections.abc import Callable

import ipywidgets as w

from proged_widgets.algebra.sentence import parse_sentence
from proged_widgets.errors import InputError
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.display.formulas import name_html, stacked_html, words_html
from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.generating.sampling import draw
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.rules import Rule
from proged_widgets.widgets.parts import button, heading, magnitude, note, percent, styled

_DRAWS_A_ROW = 8
_GALLERY_SIZE = 40  # rules in the largest tree that fits a row


def rule_html(rule: Rule) -> str:
    """A rule with its terminals set apart from its nonterminals."""
    symbols = (
        f"<code>{name_html(name)}</code>" if terminal else f"<i>{name_html(name)}</i>"
        for name, terminal in rule.rhs
    )
    return f"<i>{name_html(rule.lhs)}</i> → {' '.join(symbols) or 'ε'}"


class Gallery(w.VBox):
    """Sampled equations. Each row keeps its random numbers, so a small drag changes few."""

    def __init__(self, reseed: Callable[[], object], rows: int = 8) -> None:
        self.title = heading("")
        self.sentence = note()
        self.samples = w.HTML()
        self._rows = rows
        self.again = styled(button("Draw again", reseed, "Use other random numbers"), "pw-quiet")
        top = styled(w.HBox([self.title, self.again]), "pw-top")
        super().__init__([top, self.samples, self.sentence])
        styled(self, "pw-gallery")

    def update(self, grammar: Grammar, seed: int) -> None:
        """Fill each row with the first of its own draws that is short enough, and new."""
        rows = self._rows
        shown = list[Derivation | None]()
        draws = draw(grammar, range(rows * _DRAWS_A_ROW), seed, _GALLERY_SIZE)
        arithmetic = not why_not_arithmetic(grammar)
        kind = "equations" if arithmetic else "sentences"
        self.title.value = f"Sampled {kind}"
        for place in range(rows):
            own = filter(None, draws[place::rows])
            shown.append(min(own, key=shown.__contains__, default=None))
        self.samples.value = "".join(_row(tree, arithmetic) for tree in shown)
        long = draws.count(None) / len(draws)
        self.sentence.value = "Each with the probability of its tree." + (
            f" Most repeats are passed over, and so are draws of over {_GALLERY_SIZE} rules "
            f"(<b>{percent(long)}</b>)."
            if long
            else " Most repeats are passed over."
        )


def _row(tree: Derivation | None, arithmetic: bool) -> str:
    sample = _typeset(tree, arithmetic) if tree else "<em>too long to show</em>"
    chance = magnitude(tree.log_probability / math.log(10)) if tree else ""
    return f'<div class="pw-sample"><div>{sample}</div><small>{chance}</small></div>'


def _typeset(tree: Derivation, arithmetic: bool) -> str:
    """A sentence as mathematics where it is that, and otherwise as words."""
    if arithmetic:
        try:
            return stacked_html(parse_sentence(tree.tokens))
        except InputError:
            pass
    return words_html(" ".join(tree.tokens) or "ε")
