"""The normal form that CKY needs: no rule has more than two symbols on its right.

A longer rule keeps its first symbol and its probability, and its tail becomes a symbol of its own.
Unit and empty rules stay, so trees correspond one to one, and so do their probabilities.
"""

from __future__ import annotations

from collections import defaultdict
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from proged_widgets.grammar.measures.fixed_point import Term, least_fixed_point
from proged_widgets.grammar.parsing.earley import NO_RULE
from proged_widgets.grammar.rules import Rule, RuleSet, Symbol
from proged_widgets.grammar.vocabulary import Shapes, shapes_of

_LEAK = 1e-14  # keeps a cycle of unit rules solvable even if it is certain


class BinaryForm(NamedTuple):
    """Rules as rows of numbers, sorted by their left side. The last column is the original rule."""

    symbols: tuple[tuple[Symbol, ...], ...]  # the nonterminals first, then tails and tokens
    pairs: np.ndarray  # left side, first child, second child
    units: np.ndarray  # left side, child
    empties: np.ndarray  # left side
    lexicon: dict[str, np.ndarray]  # for each token, the symbols that can be just that

    def name(self, symbol: int) -> str:
        """A nonterminal's own name, or in angle brackets what a new symbol stands for."""
        first, *rest = part = self.symbols[symbol]
        return f"⟨{' '.join(one.name for one in part)}⟩" if rest or first.terminal else first.name


@lru_cache(maxsize=8)
def binary_form(grammar: RuleSet) -> BinaryForm:
    """The form of a grammar, which its probabilities do not change."""
    return _binary_form(shapes_of(grammar))


@lru_cache(maxsize=8)
def _binary_form(shapes: Shapes) -> BinaryForm:
    names = dict.fromkeys(lhs for lhs, _ in shapes)
    numbers: dict[tuple[Symbol, ...], int] = {(Symbol(n, False),): at for at, n in enumerate(names)}
    rows: dict[int, list[tuple[int, ...]]] = {0: [], 1: [], 2: []}
    lexicon = defaultdict(list)

    def number(part: tuple[Symbol, ...]) -> int:
        if part not in numbers:
            numbers[part] = len(numbers)
            add(numbers[part], part, NO_RULE)
        return numbers[part]

    def add(lhs: int, rhs: tuple[Symbol, ...], rule: int) -> None:
        if len(rhs) == 1 and rhs[0].terminal:
            lexicon[rhs[0].name].append((lhs, rule))
        else:
            children = [number(part) for part in (rhs[:1], rhs[1:]) if part]
            rows[len(children)].append((lhs, *children, rule))

    for rule, (lhs, rhs) in enumerate(shapes):
        add(numbers[Symbol(lhs, False),], rhs, rule)
    tables = (np.array(sorted(rows[n]), int).reshape(-1, n + 2) for n in (2, 1, 0))
    words = {token: np.array(entries) for token, entries in lexicon.items()}
    return BinaryForm(tuple(numbers), next(tables), next(tables), next(tables), words)


def binary_rules(grammar: RuleSet) -> RuleSet:
    """The form as rules to read: the grammar's own in their order, then the new symbols'."""
    form = binary_form(grammar)
    shares = [*(rule.probability for rule in grammar.rules), 1.0]
    named = [Symbol(form.name(symbol), False) for symbol in range(len(form.symbols))]
    rows = [
        (rule, lhs, tuple(named[child] for child in children))
        for table in (form.pairs, form.units, form.empties)
        for lhs, *children, rule in table.tolist()
    ]
    for token, entries in form.lexicon.items():
        rows += [(rule, lhs, (Symbol(token, True),)) for lhs, rule in entries.tolist()]
    rows.sort(key=lambda row: (row[0] == NO_RULE, row[:2]))
    return RuleSet(tuple(Rule(named[lhs].name, rhs, shares[rule]) for rule, lhs, rhs in rows))


def combined(keys: np.ndarray, values: np.ndarray, add: np.ufunc) -> tuple[np.ndarray, np.ndarray]:
    """The place of each distinct one among sorted keys, and the sum or maximum of its values."""
    firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1])) if len(keys) else keys
    return firsts, add.reduceat(values, firsts) if len(keys) else values


class Weights:
    """A form with probabilities, which `add` combines: their sum, or for Viterbi their maximum.

    `empty` has the probability that each symbol derives nothing. A step from a symbol to a child
    on the same span is a unit rule, or a pair whose other child is empty. `close` follows them all.
    """

    def __init__(self, form: BinaryForm, probabilities: np.ndarray, add: np.ufunc = np.add) -> None:
        self.form = form
        self.add = add
        self.of_rule = np.append(probabilities, 1.0)
        self.of_pair = self.of_rule[form.pairs[:, -1]]
        self.empty = self._empty()
        lhs, left, right, _ = form.pairs.T
        steps = [
            (form.units[:, 0], form.units[:, 1], self.of_rule[form.units[:, -1]]),
            (lhs, left, self.of_pair * self.empty[right]),
            (lhs, right, self.of_pair * self.empty[left]),
        ]
        parent, child, weight = map(np.concatenate, zip(*steps, strict=True))
        kept = np.flatnonzero(weight)[np.argsort(parent[weight > 0], kind="stable")]
        self.chained, places = np.unique([parent[kept], child[kept]], return_inverse=True)
        (self._parent, self._child) = places.reshape(2, -1)
        self._weight = weight[kept]
        self._solver: Any = None

    def close(self, values: np.ndarray, downward: bool = False) -> np.ndarray:
        """The values of the `chained` symbols (rows) after any number of steps up, or down."""
        flat = values.reshape(len(values), -1)
        if self.add is np.add:
            self._solver = self._solver or self._factorised()
            return self._solver.solve(flat, "T" if downward else "N").reshape(values.shape)
        while True:
            firsts, best = combined(
                self._parent, self._weight[:, None] * flat[self._child], self.add
            )
            if not (best > flat[parents := self._parent[firsts]]).any():
                return flat.reshape(values.shape)
            flat[parents] = np.maximum(flat[parents], best)

    def _factorised(self) -> Any:
        """1 - steps, factorised without pivoting: then nothing cancels, and a zero stays zero."""
        from scipy.sparse import csc_matrix, identity
        from scipy.sparse.linalg import splu

        size = len(self.chained)
        steps = csc_matrix((self._weight, (self._parent, self._child)), (size, size))
        matrix = identity(size, format="csc") * (1 + _LEAK) - steps
        return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def _empty(self) -> np.ndarray:
        form = self.form
        best = np.zeros(len(self.form.symbols))
        tables = (form.empties, form.units, form.pairs) if len(form.empties) else ()
        while True:
            before = best.copy()
            for rows in tables:
                values = self.of_rule[rows[:, -1]] * best[rows[:, 1:-1]].prod(axis=1)
                np.maximum.at(best, rows[:, 0], values)
            if np.array_equal(best, before):
                break
        if self.add is np.add and len(nullable := np.flatnonzero(best)):
            place = np.cumsum(best > 0) - 1
            used = (row for rows in tables for row in rows[best[rows[:, :-1]].all(axis=1)])
            terms = [Term(place[r[0]], self.of_rule[r[-1]], place[r[1:-1]].tolist()) for r in used]
            best[nullable] = least_fixed_point(terms, len(nullable)).clip(best[nullable], 1)
        return best
