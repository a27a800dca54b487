"""A sentence's trees side by side, each with its share of the sentence's probability."""

from __future__ import annotations

import math
from collections import Counter
from typing import TYPE_CHECKING

from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.display.formulas import name_html
from proged_widgets.grammar.display.trees import Position, tree_svg
from proged_widgets.grammar.parsing.chart import Item
from proged_widgets.widgets.chart.analysis import MOST_TREES, Analysis
from proged_widgets.widgets.explorer.lists import rule_html
from proged_widgets.widgets.parts import percent, probability

if TYPE_CHECKING:
    from nltk import Tree


def verdict_html(analysis: Analysis) -> str:
    """How many trees there are, and whether one of them wins; or why there is none."""
    trees, total = analysis.trees, probability(analysis.sums.log_probability)
    if not trees:
        unknown = dict.fromkeys(t for t in analysis.tokens if t not in analysis.form.lexicon)
        start = name_html(analysis.grammar.start)
        why = f"the grammar has no {name_html(', '.join(unknown))}" if unknown else ""
        return f"<b>No tree</b>: {why or f'the top cell has no <i>{start}</i>'}."
    if len(trees) == 1:
        return f"<b>One tree</b>, of probability {total}."
    count = f"More than {MOST_TREES}" if len(trees) > MOST_TREES else len(trees)
    verdict = f"<b>{count} trees</b> share the sentence's probability, {total}."
    if Counter(trees[0].steps) == Counter(trees[1].steps):
        return f"{verdict} The best two use the same rules, so no slider can part them."
    return verdict + " The best two tie." * _wins(analysis, trees[1])


def cards_html(analysis: Analysis, chosen: Item | None) -> str:
    """The trees, with the chosen item lit. While all are shown, each keeps its place."""
    trees = analysis.trees[:MOST_TREES]
    trees = trees if trees != analysis.trees else sorted(trees, key=lambda tree: tree.steps)
    common = Counter(trees[0].steps if trees else ())
    for tree in trees:
        common &= Counter(tree.steps)
    cards = "".join(_card(analysis, tree, common, chosen) for tree in trees)
    return f'<div class="pw-cards">{cards}</div>'


def _wins(analysis: Analysis, tree: Derivation) -> bool:
    return tree.log_probability > analysis.best.log_probability - 1e-9


def _card(analysis: Analysis, found: Derivation, common: Counter[int], chosen: Item | None) -> str:
    share, tree = math.exp(found.log_probability - analysis.sums.log_probability), found.tree
    own = [rule_html(analysis.grammar.rules[rule]) for rule in Counter(found.steps) - common]
    lit = _place(tree, analysis.form.name(chosen.symbol), chosen) if chosen else None
    wins = _wins(analysis, found)
    return (
        f'<div class="{"pw-winner" * wins}">{"★ " * wins}<b>{percent(share)}</b>&ensp;'
        f"{probability(found.log_probability)}&ensp;{own[0] if len(own) == 1 else ''}"
        f'<div class="pw-share"><b style="width:{share:.1%}"></b></div>'
        f"{tree_svg(tree, 200, lit=lit)}</div>"
    )


def _place(tree: Tree, name: str, item: Item) -> Position | None:
    """Where a tree has this symbol on the item's span."""
    stack: list[tuple[Tree, Position, int]] = [(tree, (), 0)]
    while stack:
        node, at, start = stack.pop()
        begin = start
        for index, child in enumerate(node):
            stack += [] if isinstance(child, str) else [(child, (*at, index), start)]
            start += 1 if isinstance(child, str) else len(child.leaves())
        if (node.label(), begin, start) == (name, item.start, item.end):
            return at
    return None
