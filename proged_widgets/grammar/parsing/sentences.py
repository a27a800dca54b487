"""What a grammar says about one sentence: its probability and its trees.

Shift-reduce is tried first, then Earley. The chart takes large grammars, and what is too ambiguous.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import islice
from typing import Any

from proged_widgets.errors import InputError
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.limits import MAX_CHART_TOKENS, MAX_PARSES, MAX_TOKENS, whole_number
from proged_widgets.grammar.parsing import forest
from proged_widgets.grammar.parsing.binary import binary_form
from proged_widgets.grammar.parsing.chart import Chart
from proged_widgets.grammar.parsing.earley import (
    Forest,
    Parser,
    TooAmbiguous,
    parse_forest,
    parser_for,
)
from proged_widgets.grammar.parsing.shift_reduce import Stuck, automaton_for
from proged_widgets.grammar.rules import RuleSet

Steps = tuple[int, ...]
_LARGE, _HUGE = 500, 2000  # rules, beyond which the chart is preferred, and is the only parser


def log_sentence_probability(grammar: RuleSet, tokens: Iterable[str]) -> float:
    """The natural log of the summed probability of a sentence's trees, -inf if it has none."""
    tokens = sentence(tokens)
    found = _unless_charted(grammar, tokens, _parse)
    if found is Stuck.UNDECIDED:
        return Chart(grammar, tokens).log_probability
    if isinstance(found, Forest):
        return forest.inside(found, _weights(grammar))[-1]
    return -math.inf if found is None else sum(map(_weights(grammar).__getitem__, found))


def parses(grammar: RuleSet, tokens: Iterable[str], limit: int = 10) -> list[Derivation]:
    """Up to `limit` of a sentence's trees, the most probable first."""
    limit = whole_number("The number of trees", limit, 1, MAX_PARSES)
    tokens = sentence(tokens)
    found = _unless_charted(grammar, tokens, _forest)
    if found is Stuck.UNDECIDED:
        chart = Chart(grammar, tokens, best=True)
        return [Derivation(grammar, steps) for steps in chart.derivations(chart.whole, limit)]
    ranked = islice(forest.best_first(found, _weights(grammar)), limit) if found else ()
    return [Derivation(grammar, steps) for steps in ranked]


def lowest_height(grammar: RuleSet, tokens: Iterable[str]) -> int:
    """The height of the lowest tree of a sentence, or 0 if it has none."""
    return _lowest_height(parser_for(grammar), sentence(tokens))


def all_trees(grammar: RuleSet, tokens: Iterable[str]) -> Forest | Steps | None:
    """The sentence's forest, or just the rules of its only tree, or None if it has no tree."""
    return _parse(parser_for(grammar), sentence(tokens))


def only_tree(grammar: RuleSet, tokens: tuple[str, ...]) -> Steps | Stuck:
    """The rules of a sentence's only tree, if it is quickly seen to have one, or to have none."""
    if not all(token in binary_form(grammar).lexicon for token in tokens):
        return Stuck.NO_TREE
    if len(grammar.rules) > _LARGE:
        return Stuck.UNDECIDED
    return automaton_for(parser_for(grammar)).rules_used(tokens)


def _unless_charted(grammar: RuleSet, tokens: tuple[str, ...], parse: Callable[..., Any]) -> Any:
    """What `parse` makes of a sentence, or UNDECIDED if a chart is to do the work."""
    if len(grammar.rules) > _LARGE and (
        len(tokens) <= MAX_CHART_TOKENS or len(grammar.rules) > _HUGE
    ):
        return Stuck.UNDECIDED
    try:
        return parse(parser_for(grammar), tokens)
    except TooAmbiguous:
        if len(tokens) > MAX_CHART_TOKENS:
            raise
        return Stuck.UNDECIDED


def sentence(tokens: Iterable[str]) -> tuple[str, ...]:
    """The tokens of a list, or of a string with spaces between them."""
    words = tokens.split() if isinstance(tokens, str) else tokens
    taken = tuple(islice(words, MAX_TOKENS + 1)) if isinstance(words, Iterable) else (words,)
    if len(taken) > MAX_TOKENS:
        raise InputError(f"The sentence has more than {MAX_TOKENS:,} tokens. Shorten it.")
    if not all(issubclass(kind, str) for kind in set(map(type, taken))):
        raise InputError("A sentence is a list of strings. Give one such as ['x', '+', 'const'].")
    return taken


_forest = lru_cache(maxsize=256)(parse_forest)  # a forest can take a megabyte


@lru_cache(maxsize=8)
def _parse(parser: Parser, tokens: tuple[str, ...]) -> Forest | Steps | None:
    used = automaton_for(parser).rules_used(tokens) if parser.has(tokens) else Stuck.NO_TREE
    if used is Stuck.UNDECIDED:
        return _forest(parser, tokens)
    return None if isinstance(used, Stuck) else used


@lru_cache(maxsize=1_024)
def _lowest_height(parser: Parser, tokens: tuple[str, ...]) -> int:
    found = _forest(parser, tokens)
    return forest.lowest_height(found) if found else 0


@lru_cache(maxsize=32)
def _weights(grammar: RuleSet) -> list[float]:
    """The log probability of each rule, and then that of NO_RULE."""
    return [math.log(r.probability) if r.probability else -math.inf for r in grammar.rules] + [0.0]
