"""Whether every sentence of a grammar is a formula, and if not, why."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

from proged_widgets.algebra.sentence import BRACKETS, COMMA, FUNCTION_NAMES
from proged_widgets.algebra.tree import EXTREMA, FUNCTIONS, OPERATORS
from proged_widgets.grammar.caching import cached
from proged_widgets.grammar.checks import Shapes
from proged_widgets.grammar.rules import Rule, RuleSet, Symbol, nonterminals_of
from proged_widgets.grammar.text.reader import TYPESET_SIGNS
from proged_widgets.grammar.vocabulary import END, is_name, shapes_of, vocabulary

_OPERATORS = {*OPERATORS, "^", COMMA}
_NEEDS_VALUE_BEFORE = _OPERATORS | {*BRACKETS.values(), END}
_SIGNS_AND_CALLS = {*_OPERATORS, *BRACKETS, *BRACKETS.values(), *FUNCTION_NAMES}
_LOWEST = -50  # open brackets, below which a recursive rule may go on for ever
_REMEDY = (
    "To discover equations, use a grammar whose sentences are formulas: column names, 'const' and "
    "numbers, joined by + - * / ^, with brackets and functions such as 'sin' '(' E ')'."
)


@cached
def why_not_arithmetic(grammar: RuleSet) -> str | None:
    """The cause and the remedy if the grammar can derive something that is not a formula."""
    return _why_not(shapes_of(grammar))


@cached
def _why_not(shapes: Shapes) -> str | None:
    """The probabilities play no part, so a slider costs nothing here."""
    grammar = RuleSet(tuple(Rule(lhs, rhs, 1) for lhs, rhs in shapes))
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
    *_, first, follow = vocabulary(grammar)
    signs = first.bits([*_NEEDS_VALUE_BEFORE, *BRACKETS])
    opening = [Symbol(grammar.start, False)]
    for token in first.tokens(first.of(opening) & first.bits(_NEEDS_VALUE_BEFORE - {"+", "-"})):
        yield f"a sentence can begin with '{token}'" if token else "a sentence can be empty"
    for rule in grammar.rules:
        for place, (token, terminal) in enumerate(rule.rhs):
            if terminal:
                after = first.of(rule.rhs[place + 1 :], follow[rule.lhs])
                values = after & ~signs  # all alike, so that the first stands for them
                for following in first.tokens(after & signs | values & -values):
                    if clash := _clash(token, following):
                        yield f"{clash} (see the rule {rule})"


def _clash(token: str, following: str) -> str | None:
    if token in _OPERATORS or token in BRACKETS:
        if following in _NEEDS_VALUE_BEFORE - {"+", "-"}:
            after = f"'{following}'" if following else "the end of the sentence"
            return f"'{token}' can be followed by {after}, with no value between them"
    elif following in BRACKETS and is_name(token):
        if token not in FUNCTION_NAMES:
            known = ", ".join(FUNCTIONS + EXTREMA)
            return f"'{token}' can stand before a bracket, but is none of {known}"
    elif following not in _NEEDS_VALUE_BEFORE:
        return f"'{token}' can be followed by '{following}', with no operator between them"
    return None


def _bad_brackets(grammar: RuleSet) -> Iterator[str]:
    """Brackets that may not pair up, as must each min or max and a comma. A pair may open in one
    rule and close in another."""
    rules = grammar.rules
    users = defaultdict(list)
    for index, rule in enumerate(rules):
        for name in nonterminals_of(rule):
            users[name].append(index)
    pairs = {f"'{a}' and '{b}' may not pair up": {a: 1, b: -1} for a, b in BRACKETS.items()}
    columns, functions, *_ = vocabulary(grammar)
    if not (called := {*EXTREMA} & {*functions}) & {*columns}:
        pairs["min and max need one ',' each, and nothing else takes one"] = {
            COMMA: -1
        } | dict.fromkeys(called, 1)
    for cause, steps in pairs.items():
        effects: dict[str, tuple[int, int]] = {}
        pending = set(range(len(rules)))
        while pending and effects.get(grammar.start, (0, 0))[1] > _LOWEST:
            changed = set()
            for rule in (rules[index] for index in sorted(pending)):
                if effect := _effect(rule, steps, effects):
                    net, lowest = effects.get(rule.lhs, (effect[0], math.inf))
                    if net != effect[0]:
                        yield f"{cause} (see the rule {rule})"
                    elif effect[1] < lowest:
                        effects[rule.lhs] = effect
                        changed.add(rule.lhs)
            pending = {index for name in changed for index in users[name]}
        if effects[grammar.start] != (0, 0):
            yield cause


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
