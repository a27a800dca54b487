"""A grammar as the flat arrays that the kernels read."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from proged_widgets.algebra.formula import BRACKETS, parse_sentence
from proged_widgets.algebra.functions import FUNCTION_NAMES, OPERATORS
from proged_widgets.algebra.postfix import CONST, INSTRUCTION, NUM, OPCODES, VAR
from proged_widgets.grammar.rules import RuleSet, rule_table
from proged_widgets.grammar.vocabulary import vocabulary
from proged_widgets.kernels.derive import (
    CELLS,
    CLOSE,
    COMMA,
    FOREIGN,
    OPEN,
    RUN,
    Children,
    Derivations,
    Tables,
)

_SIGNS = {",": COMMA, "^": OPCODES["**"]} | {sign: OPCODES[sign] for sign in OPERATORS}
_SIGNS |= dict.fromkeys(BRACKETS, OPEN) | dict.fromkeys(BRACKETS.values(), CLOSE)


def rule_tables(grammar: RuleSet, columns: Sequence[str]) -> Tables:
    """A grammar as flat arrays for the kernels. Rules keep their numbers, and a variable becomes
    its position in `columns`.
    """
    rules = grammar.rules
    table = rule_table(grammar)
    heads = _numbered(grammar.nonterminals)
    symbols = [symbol for rule in rules for symbol in rule.rhs]
    tokens = _numbered([symbol.name for symbol in symbols if symbol.terminal])
    choices = [np.flatnonzero((table.lhs == h) & (table.probability > 0)) for h in heads.values()]
    first_choice = np.cumsum([0, *map(len, choices)])
    chosen = np.concatenate(choices)
    cumulative = np.concatenate([np.cumsum(table.probability[group]) for group in choices])
    return Tables(
        first_choice=first_choice,
        choices=chosen,
        cumulative=cumulative,
        guide=guide(first_choice, chosen, cumulative),
        children=children([[heads[s.name] for s in r.rhs if not s.terminal] for r in rules]),
        lhs=table.lhs,
        first_symbol=np.cumsum([0, *(len(rule.rhs) for rule in rules)]),
        symbols=np.array([-1 - tokens[s.name] if s.terminal else heads[s.name] for s in symbols]),
        tokens=np.array(
            [(op, 0, 0, v) for op, v in (_read(t, grammar, columns) for t in tokens)], INSTRUCTION
        ),
    )


def guide(first_choice: np.ndarray, choices: np.ndarray, cumulative: np.ndarray) -> np.ndarray:
    """The table `Tables.guide`: for each nonterminal and each of CELLS equal parts of [0, 1), the
    rule that every random number in that part chooses, or -1 if they choose different rules.
    """
    owner = np.repeat(np.arange(len(first_choice) - 1), np.diff(first_choice))
    ends = owner + cumulative / cumulative[first_choice[owner + 1] - 1]
    lows = np.arange((len(first_choice) - 1) * CELLS) / CELLS
    first, last = (np.searchsorted(ends, edge) for edge in (lows - 1e-9, lows + 1 / CELLS + 1e-9))
    return (
        np.where(first == last, choices.take(first, mode="clip"), -1)
        .astype("i4")
        .reshape(-1, CELLS)
    )


def children(lists: Sequence[Sequence[int]]) -> Children:
    """The `Children` arrays for these lists of nonterminals, one list for each rule."""
    counts = np.array([*map(len, lists)], np.int64)
    items = [item for own in lists for item in reversed(own)]
    return Children(np.cumsum(counts) - counts, counts, np.array([*items, *[0] * RUN], np.int64))


def _numbered(names: Sequence[str]) -> dict[str, int]:
    """The distinct names, numbered in order."""
    return {name: index for index, name in enumerate(dict.fromkeys(names))}


def _read(token: str, grammar: RuleSet, columns: Sequence[str]) -> tuple[int, float]:
    """The opcode (or kind of token) and the value of a grammar's terminal. A function's name is
    a plain variable in a grammar that never puts a bracket after it."""
    if token in _SIGNS:
        return _SIGNS[token], 0
    if FUNCTION_NAMES.get(token) in vocabulary(grammar).functions:
        return OPCODES[FUNCTION_NAMES[token]], columns.index(token) if token in columns else -1
    leaf = parse_sentence([token])
    if leaf.op == "var":
        return (VAR, columns.index(leaf.name)) if leaf.name in columns else (FOREIGN, 0)
    return CONST if leaf.op == "const" else NUM, float(leaf.value)


def pack(derivations: Sequence[Sequence[int]]) -> Derivations:
    """Several lists of rule numbers as one `Derivations`."""
    rules = np.array([rule for derivation in derivations for rule in derivation], "i4")
    return Derivations(rules, np.cumsum([0, *map(len, derivations)]))


def part(samples: Derivations, low: int, high: int) -> Derivations:
    """The derivations numbered low..high-1, without a copy."""
    return Derivations(samples.rules, samples.bounds[low : high + 1])
