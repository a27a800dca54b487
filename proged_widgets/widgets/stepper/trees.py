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

_MOST_FACTORS, _MOST_CARDS = 8, 6


class GrowingTree(w.HTML):
    """The drawing, under the current string, the running product and the height."""

    def __init__(self) -> None:
        super().__init__()
        styled(self, "pw-growing")

    def show(self, state: Unfinished) -> None:
        """Draw the derivation as far as it has got."""
        facts = {"String": _string(state), "Probability": _product(state), "Height": state.height}
        waiting = {at: at == state.waiting[0] for at in state.waiting}
        self.value = (
            '<div class="pw-facts">'
            + "".join(f"<span>{name}</span><div>{html}</div>" for name, html in facts.items())
            + f"</div>{tree_svg(state.tree, 370, waiting)}"
        )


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
        self._formula, self.sentence, self._cards = w.HTMLMath(), note(), w.HTML()
        self.trees: list[Derivation] = []
        super().__init__([w.HBox([heading(title), self._formula]), self.sentence, self._cards])

    def _fill(self, trees: list[Derivation], sentence: str = "", formula: str = "") -> None:
        self.trees, self.sentence.value = trees, sentence
        self._formula.value = formula
        cards = "".join(map(_card, trees[:_MOST_CARDS]))
        self._cards.value = f'<div class="pw-cards">{cards}</div>'
        show(self, bool(sentence))


def _card(tree: Derivation) -> str:
    return (
        f'<div><div class="pw-word">{escape(str(tree))}</div>'
        f"probability {probability(tree.log_probability)}{tree_svg(tree.tree, 260)}</div>"
    )


class SameSentence(_Gallery):
    """The trees of a finished sentence, where the grammar gives it more than one."""

    def __init__(self) -> None:
        super().__init__("One sentence, several trees")

    def show(self, finished: Derivation | None) -> None:
        """Show the rivals of a finished tree."""
        trees = parses(finished.grammar, finished.tokens, _MOST_CARDS + 1) if finished else []
        if len(trees) < 2:
            self._fill([])
            return
        count = len(trees) if len(trees) <= _MOST_CARDS else f"more than {_MOST_CARDS}"
        total = probability(log_sentence_probability(trees[0].grammar, trees[0].tokens))
        self._fill(
            trees,
            f"The grammar is ambiguous: this sentence has <b>{count} trees</b>. "
            f"Its probability is the sum over all of them, <b>{total}</b>.",
        )


class SameExpression(_Gallery):
    """The trees that collapse to the canonical expression of a finished arithmetic sentence."""

    def __init__(self) -> None:
        super().__init__("Different trees, one expression:")

    def show(self, finished: Derivation | None) -> None:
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
        self._fill(trees, _summary(finished, trees), formula)


def _summary(finished: Derivation, trees: list[Derivation]) -> str:
    """A sentence on the summed probability of the trees."""
    if len(trees) == 1:
        return "No other tree was found that simplifies to this expression."
    total = magnitude(math.log10(s) if (s := sum(t.probability for t in trees)) else -math.inf)
    return (
        f"<b>{len(trees)} trees</b> were found that simplify to it. Their probabilities sum to "
        f"<b>{total}</b>, against {probability(finished.log_probability)} for the tree above. "
        "Any that were not found add to the sum."
        + f" These are the {_MOST_CARDS} likeliest."
        * (len(trees) > _MOST_CARDS)
    )
