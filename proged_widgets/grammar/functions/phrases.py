"""What each rule of an arithmetic grammar computes from the values of its nonterminals.

Usually a nonterminal has one value, and E -> E '+' F adds two. But a sentence is read by the
precedence of its operators, and not by its parse tree. Under E -> E '*' V | E '+' V | V, an E
may be `x + y`, and the next rule then multiplies the y alone. So a *phrase* is a nonterminal with
the signs that must wait for its neighbours, and a hole for each value between them: here `□ + □`.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from proged_widgets.algebra.formula import BRACKETS, COMMA, Item, token_item
from proged_widgets.algebra.functions import FUNCTION_NAMES
from proged_widgets.algebra.tree import Expr, apply
from proged_widgets.grammar.functions.untangling import Weighted, untangled
from proged_widgets.grammar.rules import Shapes, Symbol
from proged_widgets.grammar.vocabulary import END, Lookahead, vocabulary_of

# Phrases and productions beyond these limits are left out. Both are choices.
MOST_ITEMS = 9  # holes and signs in a phrase
MOST_CHILDREN = 64  # combinations of phrases that are tried in one rule

HOLE = Expr("hole")
_VALUE, _CALL = "value", "call"  # what can stand before a phrase, besides a sign
_SAME_SIGN = {"^": "**"} | dict.fromkeys(BRACKETS, "(") | dict.fromkeys(BRACKETS.values(), ")")
_INVERSES = {"-": ("+", "neg"), "/": ("*", "reciprocal")}
# For each operator, the signs before its left operand and after its right one that bind first.
_STRONGER = {
    "+": ({"-", "*", "/", "**"}, {"*", "/", "**"}),
    "*": ({"/", "**"}, {"**"}),
    "**": (set(), {"**"}),
}


class Phrase(NamedTuple):
    """A nonterminal, and the signs and holes that are left of some of its strings."""

    nonterminal: str
    items: tuple[Item, ...]


WHOLE = Phrase("", (HOLE,))  # a whole sentence


class Production(NamedTuple):
    """One way to make a phrase: by a rule, with these phrases for the nonterminals on its right.

    `templates` has a formula for each hole of the result. Their own holes are those of the
    `children`, from left to right.
    """

    rule: Weighted
    children: tuple[Phrase, ...]
    templates: tuple[Expr, ...]


def productions_of(shapes: Shapes) -> dict[Phrase, list[Production]]:
    """Every phrase that a grammar derives, with the ways to make it."""
    sentence = Weighted(WHOLE.nonterminal, (Symbol(shapes[0][0], False),))
    rules = [sentence, *untangled(shapes)]
    ahead = Lookahead(tuple((rule.lhs, rule.rhs) for rule in rules))
    behind = Lookahead(tuple((rule.lhs, rule.rhs[::-1]) for rule in rules))
    phrases = defaultdict[str, list[Phrase]](list)
    productions = defaultdict[Phrase, list[Production]](list)
    tried = set[tuple[Weighted, tuple[Phrase, ...]]]()
    known = -1
    while known < len(productions):
        known = len(productions)
        for rule in rules:
            lhs = rule.lhs
            before = _neighbours([*behind.tokens(behind.next(lhs, ()))], shapes)
            after = _neighbours([*ahead.tokens(ahead.next(lhs, ()))], shapes)
            options = [phrases[name] for name, terminal in rule.rhs if not terminal]
            for children in itertools.islice(itertools.product(*options), MOST_CHILDREN):
                if (rule, children) in tried:
                    continue
                tried.add((rule, children))
                items = [*_items(lhs, rule.rhs, children, ahead)]
                while _reduce(items, before, after):
                    pass
                phrase = Phrase(lhs, tuple(HOLE if isinstance(i, Expr) else i for i in items))
                if len(items) <= MOST_ITEMS:
                    if phrase not in productions:
                        phrases[lhs].append(phrase)
                    templates = tuple(item for item in items if isinstance(item, Expr))
                    productions[phrase].append(Production(rule, children, templates))
    return productions


def _neighbours(tokens: list[str], shapes: Shapes) -> set[str]:
    """What these tokens are to a phrase beside them: each is a sign, a value or a call. The end of
    the sentence acts as a bracket.
    """
    names = vocabulary_of(shapes).variables
    items = (token_item(token, "" if token in names else "(") for token in tokens if token != END)
    return {*map(_kind, items)} | ({"("} if END in tokens else set())


def _kind(item: Item) -> str:
    """What an item is to the one after it: its sign, a value, or the name of a function."""
    if isinstance(item, Expr) or _SAME_SIGN.get(item) == ")":
        return _VALUE
    return _CALL if item in FUNCTION_NAMES else _SAME_SIGN.get(item, item)


def _items(
    lhs: str, rhs: tuple[Symbol, ...], children: Iterable[Phrase], ahead: Lookahead
) -> Iterator[Item]:
    """The values and signs of a rule's right side, with a child phrase for each nonterminal."""
    phrases = iter(children)
    for place, (name, terminal) in enumerate(rhs):
        if terminal:
            is_called = ahead.next(lhs, rhs[place + 1 :]) & ahead.bits(BRACKETS)
            item = token_item(name, "(" if is_called else "")
            yield item if isinstance(item, Expr) else _SAME_SIGN.get(item, item)
        else:
            yield from next(phrases).items


def _reduce(items: list[Item], before: set[str], after: set[str]) -> bool:
    """Carry out one operation among the items, if no neighbour could change its operands.

    `before` and `after` have the kinds of token that can stand beside the items. Returns whether
    anything was done.
    """
    kinds = [before, *({_kind(item)} for item in items), after]
    for at in range(len(items)):
        left = kinds[at]
        match items[at:]:
            case [str(name), "(", Expr() as a, ")", *_] if name in FUNCTION_NAMES:
                items[at : at + 4] = [apply(FUNCTION_NAMES[name], a)]
            case [str(name), "(", Expr() as a, comma, Expr() as b, ")", *_] if comma == COMMA:
                items[at : at + 6] = [apply(name, a, b)]
            case ["(", Expr() as a, ")", *_] if _CALL not in left:
                items[at : at + 3] = [a]
            case ["+" | "-" as sign, Expr() as a, *_] if (
                _VALUE not in left and "**" not in kinds[at + 3]
            ):
                items[at : at + 2] = [apply("neg", a) if sign == "-" else a]
            case ["-" | "/" as sign, Expr() as a, *_] if (
                left == {_VALUE} and "**" not in kinds[at + 3]
            ):
                operator, inverse = _INVERSES[sign]
                items[at : at + 2] = [operator, apply(inverse, a)]
            case [Expr() as a, "+" | "*" | "**" as operator, Expr() as b, *_] if not (
                left & _STRONGER[operator][0] or kinds[at + 4] & _STRONGER[operator][1]
            ):
                items[at : at + 3] = [apply(operator, a, b)]
            case _:
                continue
        return True
    return False
