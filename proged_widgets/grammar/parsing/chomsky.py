"""Chomsky's normal form: every rule is A -> B C or A -> 'token', and no probability changes.

From the binary form, each symbol is conditioned on not being empty, and takes over the rules of
those that it reaches by steps on the same span.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import chain

import numpy as np

from proged_widgets.errors import InputError
from proged_widgets.grammar.checks import SUM_TOLERANCE
from proged_widgets.grammar.limits import MAX_NONTERMINALS, MAX_RULES
from proged_widgets.grammar.parsing.binary import BinaryForm, Weights, binary_form
from proged_widgets.grammar.parsing.cky import START
from proged_widgets.grammar.rules import Rule, RuleSet, Symbol
from proged_widgets.grammar.table import rule_table

Side = tuple[int, int] | str  # two symbols, or a token
Options = dict[Side, float]


def chomsky_rules(grammar: RuleSet) -> list[Rule]:
    """The rules of the normal form. Only a new start symbol can be empty.

    What the grammar loses to rules that can never finish goes to a symbol that never does.
    """
    weights = Weights(form := binary_form(grammar), rule_table(grammar).probability)
    *names, start, endless = _names(form, [f"{grammar.start}0", "Endless"])
    solid = np.maximum(1 - weights.empty, 1e-300)
    own = _own_options(weights)
    rules = list[Rule]()
    waiting = [START]

    def written(name: str, found: Options, share: float) -> list[Rule]:
        sides = {_symbols(side, names): p * share for side, p in found.items()}
        total = sum(sides.values()) + (1 - share)
        sides |= {(): 1 - share} if share < 1 else {}
        sides |= {(Symbol(endless, False),) * 2: 1 - total} if total < 1 - SUM_TOLERANCE else {}
        total = sum(sides.values())
        return [Rule(name, side, p / total) for side, p in sides.items()]

    if weights.empty[START]:
        found = _options(START, weights, own, solid)
        rules = written(start, found, solid[START])
        waiting = [*dict.fromkeys(_children(found))]
    met = set(waiting)
    for symbol in waiting:
        rules += written(names[symbol], found := _options(symbol, weights, own, solid), 1.0)
        waiting += [child for child in dict.fromkeys(_children(found)) if child not in met]
        met.update(waiting[len(met) :])
        _check_size(len(rules), len(met))
    if any(Symbol(endless, False) in rule.rhs for rule in rules):
        token = Symbol(next(iter(form.lexicon), "never"), True)
        rules += [Rule(endless, (Symbol(endless, False),) * 2, 1), Rule(endless, (token,), 0)]
    return rules


def _own_options(weights: Weights) -> dict[int, Options]:
    """Each symbol's tokens, and its pairs of symbols that can both derive tokens."""
    form = weights.form
    own = defaultdict[int, Options](dict)
    for token, entries in form.lexicon.items():
        for symbol, rule in entries[weights.of_rule[entries[:, 1]] > 0].tolist():
            own[symbol][token] = weights.of_rule[rule]
    pairs = form.pairs[weights.of_pair > 0]
    has_tokens = np.zeros(len(form.symbols), bool)
    has_tokens[list(own)] = True
    known = -1
    while known < (known := int(has_tokens.sum())):
        if len(weights.chained):
            has_tokens[weights.chained] = weights.close(has_tokens[weights.chained] * 1.0) > 0
        has_tokens[pairs[has_tokens[pairs[:, 1:3]].all(axis=1), 0]] = True
    for lhs, left, right, rule in pairs[has_tokens[pairs[:, 1:3]].all(axis=1)].tolist():
        own[lhs][left, right] = weights.of_rule[rule]
    return own


def _options(symbol: int, weights: Weights, own: dict[int, Options], solid: np.ndarray) -> Options:
    """A symbol's right sides, with their probabilities given that it is not empty."""
    reached = {symbol: 1.0}
    found = defaultdict[Side, float](float)
    if (is_it := weights.chained == symbol).any():
        visits = weights.close(is_it * 1.0, downward=True)
        reached = dict(zip(weights.chained[visits > 0].tolist(), visits[visits > 0], strict=True))
    for other, times in reached.items():
        for side, p in own[other].items():
            kept = 1 if isinstance(side, str) else solid[side[0]] * solid[side[1]]
            found[side] += times * p * kept / solid[symbol]
    return found


def _children(options: Options) -> chain[int]:
    return chain.from_iterable(side for side in options if not isinstance(side, str))


def _symbols(side: Side, names: list[str]) -> tuple[Symbol, ...]:
    if isinstance(side, str):
        return (Symbol(side, True),)
    return tuple(Symbol(names[symbol], False) for symbol in side)


def _names(form: BinaryForm, more: list[str]) -> list[str]:
    """Distinct names: a nonterminal's own, T_the for a token, and NP_PP for a tail."""
    names: dict[str, None] = {}
    parts = (
        ("T",) * (len(p) == 1 and p[0].terminal) + tuple(s.name for s in p) for p in form.symbols
    )
    for name in [*map("_".join, parts), *more]:
        while name in names:
            name += "′"
        names[name] = None
    return list(names)


def _check_size(rules: int, symbols: int) -> None:
    if rules > MAX_RULES or symbols > MAX_NONTERMINALS:
        raise InputError(
            f"The normal form would have over {MAX_RULES:,} rules or {MAX_NONTERMINALS:,} "
            "nonterminals. Parsing, charts and learning do not need it."
        )
