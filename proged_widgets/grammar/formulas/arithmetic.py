"""Whether every sentence of a grammar is a formula, and if not, why."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain

from proged_widgets.algebra.sentence import BRACKETS, FUNCTION_NAMES
from proged_widgets.algebra.tree import FUNCTIONS, OPERATORS
from proged_widgets.grammar.rules import Rule, RuleSet
from proged_widgets.grammar.text.reader import TYPESET_SIGNS
from proged_widgets.grammar.vocabulary import END, is_name, next_tokens, vocabulary

_OPERATORS = {*OPERATORS, "^"}
_NEEDS_VALUE_BEFORE = _OPERATORS | {*BRACKETS.values(), END}
_SIGNS_AND_CALLS = {*_OPERATORS, *BRACKETS, *BRACKETS.values(), *FUNCTION_NAMES}
_REMEDY = (
    "To discover equations, use a grammar whose sentences are formulas: column names, 'const' and "
    "numbers, joined by + - * / ^, with brackets and functions such as 'sin' '(' E ')'."
)


def why_not_arithmetic(grammar: RuleSet) -> str | None:
    """The cause and the remedy if the grammar can derive something that is not a formula."""
    cause = next(chain(_bad_neighbours(grammar), _bad_brackets(grammar)), None)
    if cause is None:
        return None
    return f"This grammar is not arithmetic: {cause}. {next(_respellings(grammar), _REMEDY)}"


def _respellings(grammar: RuleSet) -> Iterator[str]:
    """Remedies for tokens that were meant as signs or calls, such as '×', ' + ' and 'sin('."""
    for token in (name for rule in grammar.rules for name, terminal in rule.rhs if terminal):
        parts = re.findall(r"\w+|\*\*|\S", token.translate(TYPESET_SIGNS))
        if parts and parts != [token] and _SIGNS_AND_CALLS.issuperset(parts):
            yield f"Write '{token}' as {' '.join(map(repr, parts))}."


def _bad_neighbours(grammar: RuleSet) -> Iterator[str]:
    """Pairs of tokens that can stand side by side in a sentence but not in a formula."""
    words = vocabulary(grammar)
    for token in sorted(words.first[grammar.start] & _NEEDS_VALUE_BEFORE - {"+", "-"}):
        yield f"a sentence can begin with '{token}'" if token else "a sentence can be empty"
    for rule in grammar.rules:
        for place, (token, terminal) in enumerate(rule.rhs):
            after = next_tokens(rule.rhs[place + 1 :], words.first, words.follow[rule.lhs])
            for following in sorted(after) if terminal else ():
                if clash := _clash(token, following):
                    yield f"{clash} (see the rule {rule})"


def _clash(token: str, following: str) -> str | None:
    if token in _OPERATORS or token in BRACKETS:
        if following in _NEEDS_VALUE_BEFORE - {"+", "-"}:
            after = f"'{following}'" if following else "the end of the sentence"
            return f"'{token}' can be followed by {after}, with no value between them"
    elif following in BRACKETS and is_name(token):
        if token not in FUNCTION_NAMES:
            return f"'{token}' can stand before a bracket, but is none of {', '.join(FUNCTIONS)}"
    elif following not in _NEEDS_VALUE_BEFORE:
        return f"'{token}' can be followed by '{following}', with no operator between them"
    return None


def _bad_brackets(grammar: RuleSet) -> Iterator[str]:
    """Brackets that may not pair up. A pair may open in one rule and close in another."""
    for opening, closing in BRACKETS.items():
        steps = {opening: 1, closing: -1}
        effects: dict[str, tuple[int, int]] = {}
        for _ in range(2 * len(grammar.nonterminals) + 2):
            before = dict(effects)
            for rule in grammar.rules:
                if effect := _effect(rule, steps, effects):
                    net, lowest = effects.setdefault(rule.lhs, effect)
                    if net != effect[0]:
                        yield f"'{opening}' and '{closing}' may not pair up (see the rule {rule})"
                    effects[rule.lhs] = net, min(lowest, effect[1])
            if effects == before:
                break
        if effects[grammar.start] != (0, 0):
            yield f"'{opening}' and '{closing}' may not pair up"


def _effect(
    rule: Rule, steps: dict[str, int], effects: dict[str, tuple[int, int]]
) -> tuple[int, int] | None:
    """The brackets that a rule leaves open, and the least open on the way, once both are known."""
    depth = lowest = 0
    for name, terminal in rule.rhs:
        if not terminal and name not in effects:
            return None
        net, dip = (steps.get(name, 0),) * 2 if terminal else effects[name]
        depth, lowest = depth + net, min(lowest, depth + dip)
    return depth, lowest
