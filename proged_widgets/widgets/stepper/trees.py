"""The stepper's trees: the one that is growing, and the others that mean the same."""

from __future__ import annotations

import math
from html import escape

import ipywidgets as w

from proged_widgets.errors import InputError
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.display.formulas import formula_html
from proged_widgets.grammar.display.trees import tree_svg
from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.formulas.synonyms import canonical_expression, synonyms
from proged_widgets.grammar.generating.unfinished import Unfinished
from proged_widgets.grammar.parsing.sentences import log_sentence_probability, parses
from proged_widgets.widgets.parts import heading, magnitude, note, probability, show, styled
from proged_widgets.widgets.record.picture import image

_MOST_FACTORS, _MOST_CARDS = 8, 6
_TALLEST = 370  # pixels
_FACTS = ("string", "probability", "height")


class GrowingTree(w.VBox):
    """The drawing, under the current string, the running product and the height."""

    def __init__(self) -> None:
        self.facts = {name: styled(w.HTML(), "pw-fact") for name in _FACTS}
        self.parts: dict[str, w.DOMWidget] = {name: self.facts[name] for name in _FACTS[1:]}
        self.drawing = w.HTML()
        super().__init__([*self.facts.values(), self.drawing])
        styled(self, "pw-growing")

    def show(self, state: Unfinished) -> None:
        """Draw the derivation as far as it has got."""
        for name, html in facts_of(state).items():
            self.facts[name].value = f"<span>{name.capitalize()}</span><div>{html}</div>"
        self.drawing.value = _drawing(state)


def facts_of(state: Unfinished) -> dict[str, object]:
    """The HTML of each fact about a derivation."""
    return dict(zip(_FACTS, (_string(state), _product(state), state.height), strict=True))


def tree_image(svg: str) -> str:
    """A tree's drawing on white paper, for a record."""
    paper = '<rect width="100%" height="100%" fill="#fff"/><path'
    return image(svg.replace("<path", paper, 1), "The parse tree")


def _drawing(state: Unfinished) -> str:
    return tree_svg(state.tree, _TALLEST, {at: at == state.waiting[0] for at in state.waiting})


def _string(state: Unfinished) -> str:
    """The HTML of the current string, with the leftmost nonterminal marked."""
    looks = iter(["pw-next"])
    words = [
        f'<span class="{"pw-word" if terminal else next(looks, "pw-open")}">{escape(name)}</span>'
        for name, terminal in state.string
    ]
    return " ".join(words) or "ε (empty)"


def _product(state: Unfinished) -> str:
    """The probabilities of the latest rules, and the product of them all."""
    factors = [f"{state.grammar.rules[step].probability:.3g}" for step in state.steps]
    shown = factors if len(factors) <= _MOST_FACTORS else ["…", *factors[-_MOST_FACTORS:]]
    total = probability(state.log_probability)
    return f"{' × '.join(shown)} = " * (len(shown) > 1) + f"<b>{total}</b>"


class _Gallery(w.VBox):
    """Trees side by side under a sentence. It takes no room while it has nothing to say."""

    def __init__(self, title: str) -> None:
        self._formula = w.HTMLMath()
        self.sentence = note()
        self._cards = w.HTML()
        self.trees: list[Derivation] = []
        super().__init__([w.HBox([heading(title), self._formula]), self.sentence, self._cards])

    def _fill(
        self,
        trees: list[Derivation],
        sentence: str = "",
        formula: str = "",
        is_weighted: bool = True,
    ) -> None:
        self.trees = trees
        self.sentence.value = sentence
        self._formula.value = formula
        cards = "".join(_card(tree, is_weighted) for tree in trees[:_MOST_CARDS])
        self._cards.value = f'<div class="pw-cards">{cards}</div>'
        show(self, bool(sentence))


def _card(tree: Derivation, is_weighted: bool) -> str:
    words = escape(str(tree))
    weight = f"probability {probability(tree.log_probability)}"
    drawing = tree_svg(tree.tree, 200)
    return f'<div><div class="pw-word">{words}</div>{weight * is_weighted}{drawing}</div>'


class SameSentence(_Gallery):
    """The trees of a finished sentence, where the grammar gives it more than one."""

    def __init__(self) -> None:
        super().__init__("One sentence, several trees")

    def show(self, finished: Derivation | None, is_weighted: bool) -> None:
        """Show the rivals of a finished tree."""
        trees = parses(finished.grammar, finished.tokens, _MOST_CARDS + 1) if finished else []
        if len(trees) < 2:
            self._fill([])
            return
        count = len(trees) if len(trees) <= _MOST_CARDS else f"more than {_MOST_CARDS}"
        total = probability(log_sentence_probability(trees[0].grammar, trees[0].tokens))
        summed = f" Its probability is the sum over all of them, <b>{total}</b>." * is_weighted
        sentence = f"The grammar is ambiguous: this sentence has <b>{count} trees</b>.{summed}"
        self._fill(trees, sentence, is_weighted=is_weighted)


class SameExpression(_Gallery):
    """The trees that collapse to the canonical expression of a finished arithmetic sentence."""

    def __init__(self) -> None:
        super().__init__("Different trees, one expression:")

    def show(self, finished: Derivation | None, is_weighted: bool) -> None:
        """Show the synonyms of a finished tree. A slider only reweighs those already found."""
        if finished is None or why_not_arithmetic(finished.grammar):
            self._fill([])
            return
        try:
            formula = formula_html(canonical_expression(finished)[1])
        except InputError as refusal:
            self._fill([], escape(str(refusal)))
            return
        known = [Derivation(finished.grammar, tree.steps) for tree in self.trees]
        trees = known if finished in known else synonyms(finished)
        trees.sort(key=lambda tree: -tree.log_probability)
        self._fill(trees, _summary(finished, trees, is_weighted), formula, is_weighted)


def _summary(finished: Derivation, trees: list[Derivation], is_weighted: bool) -> str:
    """A sentence on the summed probability of the trees."""
    if len(trees) == 1:
        return "No other tree was found that simplifies to this expression."
    if not is_weighted:
        return f"<b>{len(trees)} trees</b> were found that simplify to it."
    total = magnitude(math.log10(s) if (s := sum(t.probability for t in trees)) else -math.inf)
    return (
        f"<b>{len(trees)} trees</b> were found that simplify to it. Their probabilities sum to "
        f"<b>{total}</b>, against {probability(finished.log_probability)} for the tree above. "
        "Any that were not found add to the sum."
        + f" These are the {_MOST_CARDS} likeliest."
        * (len(trees) > _MOST_CARDS)
    )
