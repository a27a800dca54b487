"""Other rules to learn than a grammar's own: all that there can be, or a copy for each parent."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product

from proged_widgets.errors import InputError
from proged_widgets.grammar.limits import MAX_RULES
from proged_widgets.grammar.rules import Rule, RuleSet, Symbol, nonterminals_of

NAMES = "SABCDEFG"


def all_rules(symbols: int, words: Iterable[str]) -> RuleSet:
    """Every rule in Chomsky normal form on so many nonterminals, with equal shares."""
    names = NAMES[:symbols]
    words = sorted(set(words))
    _check_size(symbols * (symbols**2 + len(words)), "Take fewer symbols or fewer words.")
    pairs = product([Symbol(name, False) for name in names], repeat=2)
    sides = [*pairs, *((Symbol(word, True),) for word in words)]
    return RuleSet(tuple(Rule(name, rhs, 1 / len(sides)) for name in names for rhs in sides))


class Annotated:
    """A `grammar` with a copy of each nonterminal for each parent: NP^S. `origin` has each rule's
    index in the plain grammar, whose probabilities it keeps."""

    def __init__(self, plain: RuleSet) -> None:
        self._plain = plain
        own = defaultdict(list)
        for index, rule in enumerate(plain.rules):
            own[rule.lhs].append(index)
        pairs = ((name, rule.lhs) for rule in plain.rules for name in nonterminals_of(rule))
        places = dict.fromkeys([(plain.start, ""), *pairs])
        size = sum(len(own[name]) for name, _ in places)
        _check_size(size, "Grammar.from_trees(trees, parents=True) keeps only those that are used.")
        copies = [(index, parent) for name, parent in places for index in own[name]]
        self.origin = [index for index, _ in copies]
        self.grammar = RuleSet(tuple(_marked(plain.rules[at], parent) for at, parent in copies))
        self._copy = {copy: at for at, copy in enumerate(copies)}

    def steps(self, plain_steps: Iterable[int]) -> Iterator[int]:
        """The copies that a leftmost derivation uses."""
        parents = [""]
        for index in plain_steps:
            yield self._copy[index, parents.pop()]
            rule = self._plain.rules[index]
            parents += [rule.lhs] * len(nonterminals_of(rule))


def _marked(rule: Rule, parent: str) -> Rule:
    rhs = (one if one.terminal else Symbol(f"{one.name}^{rule.lhs}", False) for one in rule.rhs)
    return Rule(f"{rule.lhs}^{parent}" if parent else rule.lhs, tuple(rhs), rule.probability)


def _check_size(rules: int, remedy: str) -> None:
    if rules > MAX_RULES:
        raise InputError(f"That makes {rules:,} rules, and the limit is {MAX_RULES:,}. {remedy}")
