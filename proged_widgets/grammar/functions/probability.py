"""The prior of a function: the probability that a draw from a grammar is any of its spellings."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from proged_widgets.algebra.arrange import factors, terms
from proged_widgets.algebra.formula import parse_sentence
from proged_widgets.algebra.tree import Expr, variables
from proged_widgets.errors import InputError
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.formulas.spelling import spell
from proged_widgets.grammar.formulas.styles import Tokens
from proged_widgets.grammar.functions.inside import System, systems_of
from proged_widgets.grammar.naming import has_names, named_rules, nameless
from proged_widgets.grammar.parsing.earley import Parser, parser_for
from proged_widgets.grammar.parsing.sentences import log_sentence_probability
from proged_widgets.grammar.rules import RuleSet, rule_table
from proged_widgets.grammar.vocabulary import vocabulary

# What a constant adds to the log of the number of spellings, since it can multiply or divide and
# can be any subtree of constants; and what the sign before its term adds. Both were read off the
# exact sums for a dozen formulas under the extended grammar.
NATS_PER_CONSTANT, NATS_PER_SIGN = 1.25, 0.7
MOST_TRIES = 8  # at finding a tree with other named rules. A choice


class Function:
    """A function, which remembers what is needed to price it again after a slider has moved.

    If several formulas may stand for it, the most probable counts. With none, it is never drawn.
    `sentence` is its own, if it was drawn with named constants.
    """

    def __init__(self, *formulas: Expr, sentence: Tokens = ()) -> None:
        self.formulas = formulas
        self.sentence = sentence
        self._sentences: dict[Parser, list[Tokens]] = {}

    def log_probability(self, grammar: RuleSet) -> float:
        """The log probability that a draw is this function, in any spelling.

        Where no spelling has the function's own shape, the sentence that `spell` finds stands for
        it: `const * x` for x, say. For a very long function, that one sentence is all that counts.
        """
        # In a grammar of named processes alone, no variable is free to cancel another.
        may_cancel = not has_names(grammar) or any(vocabulary(grammar).is_lone_variable)
        grammar = nameless(grammar)
        if probability := _summed(grammar, self.formulas, may_cancel):
            return math.log(probability)
        spelled = [*map(parse_sentence, self._spelled(grammar))]
        if probability := _summed(grammar, spelled, may_cancel):
            return math.log(probability)
        return self.log_one_spelling(grammar)

    def log_one_spelling(self, grammar: RuleSet) -> float:
        """The log probability of one spelling, which is far quicker to find."""
        grammar = nameless(grammar)
        logs = (log_sentence_probability(grammar, tokens) for tokens in self._spelled(grammar))
        return max(logs, default=-math.inf)

    def log_estimate(self, grammar: RuleSet) -> float:
        """An estimate of `log_probability` from one spelling."""
        return self.log_one_spelling(grammar) + self.log_spellings

    def log_own_sentence(self, grammar: RuleSet) -> float:
        """The log probability of the sentence with named constants as which it was drawn."""
        return log_sentence_probability(grammar, self.sentence) if self.sentence else -math.inf

    def keeps_to(self, grammar: RuleSet) -> bool:
        """Whether its constants are positive and shared where the grammar's named ones are.

        They can be, as long as they have no values. A fitted function has to check.
        """
        return True

    def named_trees(self, grammar: RuleSet) -> Iterator[Derivation]:
        """Yield some probable trees of this function that differ in their named rules.

        After each tree, it looks for one that does without one of that tree's named rules.
        """
        is_named = named_rules(grammar)
        plain = nameless(grammar)
        systems = _with_trees(plain, self.formulas)
        for system in systems or _with_trees(plain, map(parse_sentence, self._spelled(plain))):
            choices = [rule_table(grammar).probability]
            met = set()
            for of_rules in islice(choices, MOST_TRIES):  # the list grows as the loop goes on
                steps = system.likeliest_tree(of_rules)
                named = frozenset(step for step in steps if is_named[step])
                if named and named not in met:
                    met.add(named)
                    yield Derivation(grammar, steps)
                    places = np.arange(len(of_rules))
                    choices += [np.where(places == step, 0, of_rules) for step in sorted(named)]

    @cached_property
    def log_spellings(self) -> float:
        """About how much `log_probability` exceeds `log_one_spelling` in the universal grammar."""
        return max(map(log_spellings, self.formulas), default=0.0)

    def _spelled(self, grammar: RuleSet) -> list[Tokens]:
        """A sentence for each formula that has one. It is kept while the rules stay the same."""
        if (parser := parser_for(grammar)) not in self._sentences:
            try:
                sentences = [spell(grammar, formula) for formula in self.formulas]
            except InputError:  # written out, it is too long
                sentences = []
            self._sentences[parser] = [*filter(None, sentences)]
        return self._sentences[parser]


def _summed(grammar: RuleSet, formulas: Iterable[Expr], may_cancel: bool) -> float:
    """The highest probability among the functions of some formulas."""
    of_rules = rule_table(grammar).probability
    each = (
        sum(system.probability(of_rules) for system in systems_of(grammar, formula, may_cancel))
        for formula in formulas
    )
    return max(each, default=0.0)


def _with_trees(grammar: RuleSet, formulas: Iterable[Expr]) -> list[System]:
    """Those systems of some formulas that have a tree in which no variable cancels."""
    of_rules = rule_table(grammar).probability
    systems = (one for formula in formulas for one in systems_of(grammar, formula, False))
    return [system for system in systems if system.probability(of_rules)]


def log_spellings(formula: Expr) -> float:
    """An estimate of the log of the number of a formula's spellings, from the orders of its terms
    and factors, and from its constants.
    """
    parts = terms(formula)
    nats = math.lgamma(len(parts) + 1)
    for place, term in enumerate(parts):
        powers = Counter[Expr]()
        has_constant = False
        for base, n in factors(term):
            if variables(base):
                powers[base] += min(abs(n), 2)
                nats += sum(map(log_spellings, [base] if base.op in ("+", "-") else base.args))
            elif base.op != "number" or abs(base.value) != 1:
                has_constant = True
        nats += math.lgamma(powers.total() + (2 if has_constant else 1))
        nats -= sum(math.lgamma(n + 1) for n in powers.values())
        if has_constant:
            nats += NATS_PER_CONSTANT + (NATS_PER_SIGN if place else 0)
    return nats
