"""The stepper's views: the growing tree, other trees like it, and the heights of many trees."""

from __future__ import annotations

from html import escape

import ipywidgets as w
import numpy as np

from proged_widgets.errors import InputError
from proged_widgets.grammar.derivation import Derivation, Unfinished
from proged_widgets.grammar.display.formulas import formula_html
from proged_widgets.grammar.display.notebook import tree_svg
from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.formulas.synonyms import canonical_expression, synonyms
from proged_widgets.grammar.generating.sampling import grow
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.measures.counting import height_distribution
from proged_widgets.grammar.naming import formula_of, names_in
from proged_widgets.grammar.parsing.sentences import log_sentence_probability, parses
from proged_widgets.widgets.parts import (
    button,
    hbox,
    heading,
    html_box,
    note,
    probability,
    rounded,
    row,
    show,
)
from proged_widgets.widgets.plots import Plot
from proged_widgets.widgets.style import BLUE, ORANGE
from proged_widgets.widgets.trees import compact

# Choices, not tuned.
_MOST_FACTORS = 8  # of a tree's probability, that are written out
_MOST_CARDS = 6  # trees side by side
_TALLEST = 370  # pixels of the growing tree
_BATCH = 100  # trees sampled at each press
_LEAST_RANGE, _MOST_RANGE = 8, 30  # limits to the greatest height in the histogram
_SHOWN = 0.95  # the share of the trees that the histogram should cover
_KEEPS_ITS_FORM = "A formula with named constants keeps its form. It is not simplified."


class GrowingTree(w.VBox):
    """The drawing of a derivation's tree, under three facts: its string, its probability and its
    height.
    """

    def __init__(self) -> None:
        self.html: dict[str, object] = {}  # of each fact, by name
        self.facts = {name: html_box("pw-fact") for name in ("string", "probability", "height")}
        self.drawing = html_box()
        super().__init__([*self.facts.values(), self.drawing], _dom_classes=["pw-growing"])

    def show(self, state: Unfinished) -> None:
        """Draw the derivation as far as it has got."""
        self.html = {
            "string": _string(state),
            "probability": _product(state),
            "height": state.height,
        }
        for name, html in self.html.items():
            self.facts[name].value = f"<span>{name.capitalize()}</span><div>{html}</div>"
        is_next = {at: at == state.waiting[0] for at in state.waiting}
        self.drawing.value = tree_svg(compact(state.plain_tree), _TALLEST, is_next)


def _string(state: Unfinished) -> str:
    """The HTML of the current string, with the leftmost nonterminal marked."""
    looks = iter(["pw-next"])
    words = [
        f'<span class="{"pw-word" if terminal else next(looks, "pw-open")}">{escape(name)}</span>'
        for name, terminal in state.string
    ]
    return " ".join(words) or "ε (empty)"


def _product(state: Unfinished) -> str:
    """The HTML of a derivation's probability, as the product of its latest rules' probabilities."""
    factors = [rounded(state.grammar.rules[step].probability) for step in state.steps]
    shown = factors if len(factors) <= _MOST_FACTORS else ["…", *factors[-_MOST_FACTORS:]]
    total = f"<b>{probability(state.log_probability)}</b>"
    return f"{' × '.join(shown)} = {total}" if len(shown) > 1 else total


class _Gallery(w.VBox):
    """Trees side by side under a sentence. It takes no room while it has nothing to say."""

    def __init__(self, title: str) -> None:
        self._formula = w.HTMLMath()
        self.sentence = note()
        self._cards = html_box()
        self.trees: list[Derivation] = []
        super().__init__([hbox(heading(title), self._formula), self.sentence, self._cards])

    def _fill(
        self,
        trees: list[Derivation],
        sentence: str = "",
        formula: str = "",
        is_weighted: bool = True,
    ) -> None:
        """Show the first trees under a sentence and a formula, both HTML. With no sentence, hide
        the gallery.
        """
        self.trees = trees
        self.sentence.value = sentence
        self._formula.value = formula
        cards = "".join(_card(tree, is_weighted) for tree in trees[:_MOST_CARDS])
        self._cards.value = f'<div class="pw-cards">{cards}</div>'
        show(self, sentence)


def _card(tree: Derivation, is_weighted: bool) -> str:
    """The HTML of a small drawing of a tree, under its sentence and, if asked, its probability."""
    weight = f"probability {probability(tree.log_probability)}" if is_weighted else ""
    drawing = tree_svg(compact(tree.plain_tree), 200)
    return f'<div><div class="pw-word">{escape(str(tree))}</div>{weight}{drawing}</div>'


class SameSentence(_Gallery):
    """The trees of a finished sentence, where the grammar gives it more than one."""

    def show(self, finished: Derivation | None, is_weighted: bool) -> None:
        """Show all the trees of a finished derivation's sentence, if it has more than one."""
        trees = parses(finished.grammar, finished.tokens, _MOST_CARDS + 1) if finished else []
        if len(trees) < 2:
            self._fill([])
            return
        count = len(trees) if len(trees) <= _MOST_CARDS else f"more than {_MOST_CARDS}"
        sentence = f"The grammar is ambiguous: this sentence has <b>{count} trees</b>."
        if is_weighted:
            total = probability(log_sentence_probability(trees[0].grammar, trees[0].tokens))
            sentence += f" Its probability is the sum over all of them, <b>{total}</b>."
        self._fill(trees, sentence, is_weighted=is_weighted)


class SameExpression(_Gallery):
    """The trees whose formulas simplify to the same expression as that of a finished derivation."""

    def show(self, finished: Derivation | None, is_weighted: bool) -> None:
        """Show the trees that mean the same as a finished one. If it is among those shown, they are
        only given new probabilities.
        """
        if finished is None or why_not_arithmetic(finished.grammar):
            self._fill([])
            return
        try:
            if names_in(finished):
                self._fill([], _KEEPS_ITS_FORM, formula_html(formula_of(finished)))
                return
            formula = formula_html(canonical_expression(finished)[1])
        except InputError as refusal:
            self._fill([], escape(str(refusal)))
            return
        known = [Derivation(finished.grammar, tree.steps) for tree in self.trees]
        trees = known if finished in known else synonyms(finished)
        trees.sort(key=lambda tree: -tree.log_probability)
        self._fill(trees, _summary(finished, trees, is_weighted), formula, is_weighted)


def _summary(finished: Derivation, trees: list[Derivation], is_weighted: bool) -> str:
    """The HTML of a sentence on how many trees mean the same as the finished one, and on their
    summed probability.
    """
    if len(trees) == 1:
        return "No other tree was found that simplifies to this expression."
    summary = f"<b>{len(trees)} trees</b> were found that simplify to it."
    if is_weighted:
        total = probability(np.logaddexp.reduce([tree.log_probability for tree in trees]))
        summary += (
            f" Their probabilities sum to <b>{total}</b>. The tree above has "
            f"{probability(finished.log_probability)}. Trees that were not found would add to the "
            "sum."
        )
        if len(trees) > _MOST_CARDS:
            summary += f" These are the {_MOST_CARDS} most probable."
    return summary


class HeightHistogram(w.VBox):
    """The heights of sampled trees, over the exact distribution. Each press of its button samples
    another batch.
    """

    def __init__(self) -> None:
        self.plot = Plot(
            "Heights of many trees", "Tree height", "Share of trees", shares=True, height=150
        )
        self.bars = self.plot.bars("sampled", ORANGE)
        self.curve = self.plot.line("exact", BLUE, marker="circle", marker_size=16)
        sample = button(f"Sample {_BATCH}", self._sample, f"Draw {_BATCH} more trees")
        clear = button("Clear", self._clear, "Remove the sampled trees")
        super().__init__([row(sample, clear), self.plot])

    def reset(self, grammar: Grammar, seed: int) -> None:
        """Show a grammar's exact distribution, and no sample yet."""
        exact = height_distribution(grammar, _MOST_RANGE)
        enough = exact.cumsum().searchsorted(_SHOWN * exact.sum())
        self._grammar = grammar
        self._seed = seed
        self._top = max(int(enough), _LEAST_RANGE)  # the greatest height shown
        self._exact = exact[: self._top + 1]
        self._clear()

    def _clear(self) -> None:
        """Forget the sampled trees."""
        self._counts = np.zeros_like(self._exact, int)
        self.drawn = 0
        self._draw()

    def _sample(self) -> None:
        """Sample another batch of trees, and add their heights to the counts."""
        numbers = range(self.drawn, self.drawn + _BATCH)
        draws = grow(self._grammar, numbers, self._seed, max_height=self._top)
        self._counts += np.bincount(draws.height[draws.finished], minlength=self._top + 1)
        self.drawn += _BATCH
        self._draw()

    def _draw(self) -> None:
        plot = self.plot
        heights = range(1, self._top + 1)
        shares = self._counts[1:] / max(self.drawn, 1)
        plot.x.span(0.4, self._top + 0.6, whole=True)
        plot.y.span(0, 1.15 * max(shares.max(), self._exact.max(), 0.01))
        plot.draw(self.curve, heights, self._exact[1:])
        plot.draw(self.bars, heights, shares if self.drawn else ())
        plot.say(self._sentence())

    def _sentence(self) -> str:
        """The HTML of a sentence on the likeliest height, which compares its count with the
        expected one.
        """
        mode = self._exact.argmax()
        if not self._exact.any():
            return f"Every tree of this grammar is higher than {self._top}."
        if not self.drawn:
            return (
                f"The most probable height is <b>{mode}</b>, with {self._exact[mode]:.0%} of trees."
            )
        beyond = self.drawn - self._counts.sum()
        return (
            f"<b>{self._counts[mode]:,}</b> of {self.drawn:,} trees had height {mode} "
            f"({self.drawn * self._exact[mode]:,.0f} were expected), and {beyond:,} were higher "
            f"than {self._top}."
        )
