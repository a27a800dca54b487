"""A corpus: examples as people give them, parsed once so that their rules can be counted."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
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
from proged_widgets.grammar.limits import MAX_CHART_TOKENS, MAX_CORPUS, MAX_TOKENS
from proged_widgets.grammar.parsing import forest
from proged_widgets.grammar.parsing.binary import Weights, binary_form
from proged_widgets.grammar.parsing.cky import Charts
from proged_widgets.grammar.parsing.earley import Forest, parser_for
from proged_widgets.grammar.parsing.sentences import (
    Steps,
    all_trees,
    log_sentence_probability,
    only_tree,
    sentence,
)
from proged_widgets.grammar.parsing.shift_reduce import Stuck
from proged_widgets.grammar.rules import RuleSet
from proged_widgets.grammar.table import rule_table
from proged_widgets.grammar.vocabulary import vocabulary

_BATCH = 2_000_000  # numbers in the charts that are filled together
_WRONG_ORDER = "the grammar cannot put these tokens in this order"
Example = str | Expr | Derivation | Iterable[str]
"""A formula as text or as a tree, or a sentence as text, as a derivation or as tokens."""


class Skipped(NamedTuple):
    """An example that teaches nothing, and why."""

    formula: str
    reason: str

    def __str__(self) -> str:
        return f"{self.formula} ({self.reason})"


class Expectation(NamedTuple):
    """What some rule probabilities make of a corpus."""

    counts: np.ndarray  # how often the examples use each rule, on average over their trees
    log_likelihood: float
    impossible: int  # the examples that have probability 0


class _Parsed(NamedTuple):
    tokens: tuple[str, ...]
    trees: Forest | Steps | None  # None if a chart is to sum over them
    renamed: bool = False  # its variables are not the grammar's, so it favours none of them
    times: int = 1


class Corpus:
    """The examples that a grammar can derive, and those `skipped`.

    With `any_names`, a variable that the grammar lacks stands for any of the grammar's own.
    """

    def __init__(
        self, grammar: RuleSet, examples: Iterable[Example] = (), any_names: bool = False
    ) -> None:
        self.grammar = grammar
        self.any_names = any_names and bool(vocabulary(grammar).variables)
        self.skipped = list[Skipped]()
        self._parsed = list[_Parsed]()
        for example, times in Counter(map(_hashable, listed(examples))).items():
            try:
                self._parsed.append(self._parse(example)._replace(times=times))
            except InputError as refusal:
                self.skipped.append(Skipped(_label(example), str(refusal)))
        self._drop_underivable()

    @property
    def used(self) -> int:
        """The number of examples that were not skipped."""
        return sum(one.times for one in self._parsed)

    @property
    def tokens(self) -> int:
        """The number of their tokens."""
        return sum(one.times * len(one.tokens) for one in self._parsed)

    @property
    def ambiguous_size(self) -> int:
        """The work of an expectation, in edges of a forest: 0 if every example has one tree."""
        forests = (one.trees for one in self._parsed if isinstance(one.trees, Forest))
        pairs = len(binary_form(self.grammar).pairs)
        charts = ((len(batch), len(batch[0].tokens) + 1) for batch in self._batches())
        size = sum(300 * n + sentences * pairs * n**3 // 500 for sentences, n in charts)
        return size + sum(len(edges) for trees in forests for edges in trees.edges)

    @np.errstate(divide="ignore")
    def expect(self, probabilities: np.ndarray, counting: bool = True) -> Expectation:
        """The E step of expectation-maximisation. Unless `counting`, only the likelihood."""
        counts = np.zeros((2, len(probabilities)))
        logs = list[tuple[float, int]]()
        others = _for_any_variable(self.grammar, probabilities) if self.any_names else probabilities
        exact = np.log([probabilities, others])
        listed = cache(lambda renamed: [*np.maximum(exact[int(renamed)], -700).tolist(), 0.0])
        for _, trees, renamed, times in self._parsed:
            if isinstance(trees, Forest):
                weights = listed(renamed)
                counts[int(renamed)] += times * forest.rule_counts(trees, weights)
                logs.append((forest.inside(trees, weights)[-1], times))
            elif trees is not None:
                np.add.at(counts[int(renamed)], steps := np.array(trees, int), times)
                logs.append((exact[int(renamed), steps].sum(), times))
        for batch, charts in self._charts(probabilities, others):
            repeats = [one.times for one in batch]
            if counting:
                counts[int(batch[0].renamed)] += charts.rule_counts(np.array(repeats))
            logs += zip(charts.log_probability.tolist(), repeats, strict=True)
        if counts[1].any():
            counts[0] += _shared_among_variables(self.grammar, counts[1])
        impossible = sum(times for log, times in logs if log == -math.inf)
        return Expectation(counts[0], sum(log * times for log, times in logs), impossible)

    def _batches(self) -> Iterator[list[_Parsed]]:
        """The examples that need charts, in groups that can share one."""
        groups = defaultdict(list)
        symbols = len(binary_form(self.grammar).symbols)
        for one in self._parsed:
            if one.trees is None:
                groups[len(one.tokens), one.renamed].append(one)
        for (length, _), group in groups.items():
            size = max(_BATCH // (symbols * (length + 1) ** 2), 1)
            yield from (group[at : at + size] for at in range(0, len(group), size))

    def _charts(self, *probabilities: np.ndarray) -> Iterator[tuple[list[_Parsed], Charts]]:
        """Charts under the first probabilities, or for renamed examples under the last."""
        weights = cache(lambda last: Weights(binary_form(self.grammar), probabilities[-last]))
        for batch in self._batches():
            yield batch, Charts(weights(batch[0].renamed), [one.tokens for one in batch])

    def _drop_underivable(self) -> None:
        """Skip the sentences whose charts turn out to have no tree."""
        lost = {
            one.tokens
            for batch, charts in self._charts(rule_table(self.grammar).probability)
            for one, log in zip(batch, charts.log_probability, strict=True)
            if log == -math.inf
        }
        self.skipped += [Skipped(_label(one), _WRONG_ORDER) for one in sorted(lost)]
        self._parsed = [one for one in self._parsed if one.tokens not in lost]

    def _parse(self, example: str | Expr | tuple[str, ...]) -> _Parsed:
        """Text is a sentence if the grammar derives its words, and a formula otherwise."""
        grammar = self.grammar
        if isinstance(example, Expr):
            return self._parse_formula(example)
        parsed = self._parse_sentence(tokens := sentence(example))
        may_be_formula = isinstance(example, str) and not why_not_arithmetic(grammar)
        if may_be_formula and parsed and parsed.trees is None:
            parsed = parsed if log_sentence_probability(grammar, tokens) > -math.inf else None
        if parsed:
            return parsed
        if may_be_formula:
            return self._parse_formula(read_formula(grammar, str(example)))
        known = binary_form(grammar).lexicon
        live = np.append(rule_table(grammar).probability, 1)
        unknown = dict.fromkeys(
            t for t in tokens if t not in known or not live[known[t][:, 1]].any()
        )
        raise InputError(
            f"the grammar has no {', '.join(unknown):.80}" if unknown else _WRONG_ORDER
        )

    def _parse_sentence(self, tokens: tuple[str, ...]) -> _Parsed | None:
        if not isinstance(found := only_tree(self.grammar, tokens), Stuck):
            return _Parsed(tokens, found)
        if found is Stuck.UNDECIDED and len(tokens) <= MAX_CHART_TOKENS:
            return _Parsed(tokens, None)
        trees = all_trees(self.grammar, tokens) if found is Stuck.UNDECIDED else None
        return None if trees is None else _Parsed(tokens, trees)

    def _parse_formula(self, expr: Expr) -> _Parsed:
        renamed = self.any_names and not {*variables(expr)} <= {*vocabulary(self.grammar).variables}
        expr = _with_one_variable(self.grammar, expr) if renamed else expr
        tokens = spell(self.grammar, expr)
        if tokens is None or not (parsed := self._parse_sentence(tuple(tokens))):
            raise InputError(why_underivable(self.grammar, expr))
        return parsed._replace(renamed=renamed)


def shares(grammar: RuleSet, counts: np.ndarray, unused: np.ndarray) -> np.ndarray:
    """The M step: each rule's share of its nonterminal's counts; if there are none, as `unused`."""
    lhs = rule_table(grammar).lhs
    uses = np.bincount(lhs, counts)[lhs]
    return np.divide(counts, uses, unused.copy(), where=uses > 0)


def listed(examples: Iterable[Example]) -> list[Example]:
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
    live = map(token_variable, parser_for(grammar).terminals)
    names = vocabulary(grammar).variables
    stand_in = variable(min(set(live) & set(names), default=names[0]))

    def rename(node: Expr, args: list[Expr]) -> Expr:
        return stand_in if node.op == "var" else node._replace(args=tuple(args))

    return fold(expr, rename)


def _shared_among_variables(grammar: RuleSet, counts: np.ndarray) -> np.ndarray:
    """The counts, with those of the rules V -> 'x' | 'y' shared out as the grammar has them."""
    lhs = rule_table(grammar).lhs
    share = _variable_shares(grammar)
    return np.where(share > 0, np.bincount(lhs, (share > 0) * counts)[lhs] * share, counts)


@np.errstate(divide="ignore")
def _for_any_variable(grammar: RuleSet, probabilities: np.ndarray) -> np.ndarray:
    """The probabilities that go with such counts: those rules have their geometric mean."""
    lhs = rule_table(grammar).lhs
    share = _variable_shares(grammar)
    logs = share * np.log(np.where(share > 0, probabilities, 1))
    return np.where(share > 0, np.exp(np.bincount(lhs, logs))[lhs], probabilities)


def _variable_shares(grammar: RuleSet) -> np.ndarray:
    """For a rule that writes one variable, its share among its nonterminal's such rules."""
    table = rule_table(grammar)
    lone = np.array([len(rule.rhs) == 1 for rule in grammar.rules])
    mass = table.probability * (lone & np.array(vocabulary(grammar).has_variable))
    return shares(grammar, mass, np.zeros(len(mass)))
