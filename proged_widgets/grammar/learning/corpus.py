"""A corpus: examples as people give them, parsed once so that their rules can be counted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.display.text import to_text
from proged_widgets.algebra.sentence import token_variable
from proged_widgets.algebra.tree import Expr, fold, variable, variables
from proged_widgets.errors import InputError
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.formulas.spelling import read_formula, spell, why_underivable
from proged_widgets.grammar.limits import MAX_CORPUS, MAX_TOKENS
from proged_widgets.grammar.parsing import forest
from proged_widgets.grammar.parsing.earley import Forest, parser_for
from proged_widgets.grammar.parsing.sentences import Steps, all_trees, sentence
from proged_widgets.grammar.rules import RuleSet
from proged_widgets.grammar.table import rule_table
from proged_widgets.grammar.vocabulary import vocabulary

Example = str | Expr | Derivation | Iterable[str]
"""A formula as text or as a tree, or a sentence as text, as a derivation or as tokens."""


class Skipped(NamedTuple):
    """An example that teaches nothing, and why."""

    formula: str
    reason: str

    def __str__(self) -> str:
        return f"{self.formula} ({self.reason})"


class _Parsed(NamedTuple):
    trees: Forest | Steps
    renamed: bool  # its variables are not the grammar's, so it says nothing of which is likelier


class Corpus:
    """The examples that a grammar can derive, and those `skipped`.

    With `any_names`, a variable that the grammar lacks stands for any of the grammar's own.
    """

    def __init__(
        self, grammar: RuleSet, examples: Iterable[Example], any_names: bool = False
    ) -> None:
        self.grammar, self._variables = grammar, vocabulary(grammar).variables
        self.any_names = any_names and bool(self._variables)
        self.used, self.skipped = 0, list[Skipped]()
        self._certain = np.zeros((2, len(grammar.rules)))  # by whether they were renamed
        self._ambiguous: list[tuple[Forest, bool, int]] = []
        for example, times in Counter(map(_hashable, _listed(examples))).items():
            try:
                self._add(self._parsed(example), times)
            except InputError as refusal:
                self.skipped.append(Skipped(_label(example), str(refusal)))

    @property
    def ambiguous_size(self) -> int:
        """The number of edges that `rule_counts` visits: 0 if every example has one tree."""
        return sum(len(edges) for trees, *_ in self._ambiguous for edges in trees.edges)

    def rule_counts(self, probabilities: np.ndarray) -> np.ndarray:
        """How often the examples use each rule, on average over their trees."""
        weights = [*np.log(np.maximum(probabilities, 1e-300)).tolist(), 0.0]
        counts = self._certain.copy()
        for trees, renamed, times in self._ambiguous:
            counts[int(renamed)] += times * forest.rule_counts(trees, weights)
        return counts[0] + _shared_among_variables(self.grammar, counts[1])

    def _add(self, parsed: _Parsed, times: int) -> None:
        self.used += times
        if isinstance(parsed.trees, Forest):
            self._ambiguous.append((parsed.trees, parsed.renamed, times))
        else:
            np.add.at(self._certain[int(parsed.renamed)], list(parsed.trees), times)

    def _parsed(self, example: str | Expr | tuple[str, ...]) -> _Parsed:
        """Text is a sentence if the grammar derives its words, and a formula otherwise."""
        grammar = self.grammar
        if isinstance(example, Expr):
            return self._parsed_formula(example)
        if (trees := all_trees(grammar, example)) is not None:
            return _Parsed(trees, False)
        if isinstance(example, str) and not why_not_arithmetic(grammar):
            return self._parsed_formula(read_formula(grammar, example))
        known = parser_for(grammar).terminals
        unknown = ", ".join(dict.fromkeys(t for t in sentence(example) if t not in known))
        cause = f"has no {unknown:.80}" if unknown else "cannot put these tokens in this order"
        raise InputError(f"the grammar {cause}")

    def _parsed_formula(self, expr: Expr) -> _Parsed:
        renamed = self.any_names and not set(variables(expr)) <= set(self._variables)
        expr = _with_one_variable(self.grammar, expr) if renamed else expr
        tokens = spell(self.grammar, expr)
        if tokens is None or (trees := all_trees(self.grammar, tokens)) is None:
            raise InputError(why_underivable(self.grammar, expr))
        return _Parsed(trees, renamed)


def _listed(examples: Iterable[Example]) -> list[Example]:
    """The examples of a list, or the lines of a text, without blank lines and # comments."""
    if isinstance(examples, str):
        examples = examples.lstrip("\ufeff").splitlines()
    if not isinstance(examples, Iterable):
        raise InputError("The examples are no list. Give formulas such as ['x*y', 'x/2'].")
    taken = list(islice(examples, MAX_CORPUS + 1))
    if len(taken) > MAX_CORPUS:
        raise InputError(f"There are more than {MAX_CORPUS:,} examples. Give fewer.")
    return [e for e in taken if not isinstance(e, str) or e.strip()[:1] not in ("", "#")]


def _hashable(example: Example) -> str | Expr | tuple[str, ...]:
    if isinstance(example, str | Expr):
        return example
    tokens = example.tokens if isinstance(example, Derivation) else example
    taken = tuple(islice(tokens, MAX_TOKENS + 1)) if isinstance(tokens, Iterable) else (tokens,)
    if not all(isinstance(token, str) for token in taken):
        raise InputError(f"{example!r:.60} is no example. Give a formula as text, or its tokens.")
    return taken


def _label(example: str | Expr | tuple[str, ...]) -> str:
    if isinstance(example, Expr):
        example = to_text(example)
    text = example.strip() if isinstance(example, str) else " ".join(example)
    return text if len(text) <= 200 else f"{text[:200]}…"


def _with_one_variable(grammar: RuleSet, expr: Expr) -> Expr:
    """The formula with one of the grammar's variables in the place of all its own."""
    live, names = map(token_variable, parser_for(grammar).terminals), vocabulary(grammar).variables
    stand_in = variable(min(set(live) & set(names), default=names[0]))

    def rename(node: Expr, args: list[Expr]) -> Expr:
        return stand_in if node.op == "var" else node._replace(args=tuple(args))

    return fold(expr, rename)


def _shared_among_variables(grammar: RuleSet, counts: np.ndarray) -> np.ndarray:
    """The counts, with those of the rules V -> 'x' | 'y' shared out as the grammar has them."""
    table = rule_table(grammar)
    lone = np.array([len(rule.rhs) == 1 for rule in grammar.rules])
    lone &= np.array(vocabulary(grammar).has_variable) & (table.probability > 0)
    uses, mass = (np.bincount(table.lhs, lone * x)[table.lhs] for x in (counts, table.probability))
    return np.where(lone, uses * table.probability / np.where(lone, mass, 1), counts)
