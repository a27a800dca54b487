"""A grammar as the flat arrays that the kernels read."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from proged_widgets.algebra.postfix import CONST, INSTRUCTION, NUM, OPCODES, VAR
from proged_widgets.algebra.sentence import BRACKETS, FUNCTION_NAMES, parse_sentence
from proged_widgets.grammar.rules import Rule
from proged_widgets.kernels.derive import CLOSE, FOREIGN, OPEN, Derivations, Tables


def rule_tables(rules: Sequence[Rule], start: str, columns: Sequence[str]) -> Tables:
    """The tables of these rules, which keep their numbers."""
    symbols = [symbol for rule in rules for symbol in rule.rhs]
    heads = _numbered([start, *(rule.lhs for rule in rules)])
    tokens = _numbered([symbol.name for symbol in symbols if symbol.terminal])
    choices: list[list[int]] = [[] for _ in heads]
    for index, rule in enumerate(rules):
        if rule.probability > 0:
            choices[heads[rule.lhs]].append(index)
    return Tables(
        first_choice=np.cumsum([0, *map(len, choices)]),
        choices=np.array([index for group in choices for index in group], "i8"),
        cumulative=np.concatenate([np.cumsum([rules[i].probability for i in g]) for g in choices]),
        lhs=np.array([heads[rule.lhs] for rule in rules], "i8"),
        first_symbol=np.cumsum([0, *(len(rule.rhs) for rule in rules)]),
        symbols=np.array([-1 - tokens[s.name] if s.terminal else heads[s.name] for s in symbols]),
        tokens=np.array(
            [(op, 0, 0, v) for op, v in (_read(t, columns) for t in tokens)], INSTRUCTION
        ),
    )


def _numbered(names: list[str]) -> dict[str, int]:
    """The distinct names, numbered in order."""
    return {name: index for index, name in enumerate(dict.fromkeys(names))}


def _read(token: str, columns: Sequence[str]) -> tuple[int, float]:
    """The opcode and value of a terminal."""
    if token in BRACKETS or token in BRACKETS.values():
        return OPEN if token in BRACKETS else CLOSE, 0
    if token in FUNCTION_NAMES:
        return OPCODES[FUNCTION_NAMES[token]], columns.index(token) if token in columns else -1
    if token in ("+", "-", "*", "/", "**", "^"):
        return OPCODES[token.replace("^", "**")], 0
    leaf = parse_sentence([token])
    if leaf.op == "var":
        return (VAR, columns.index(leaf.name)) if leaf.name in columns else (FOREIGN, 0)
    return CONST if leaf.op == "const" else NUM, float(leaf.value)


def pack(derivations: Sequence[Sequence[int]]) -> Derivations:
    """Derivations laid end to end."""
    rules = np.array([rule for derivation in derivations for rule in derivation], "i4")
    return Derivations(rules, np.cumsum([0, *map(len, derivations)]))


def part(samples: Derivations, low: int, high: int) -> Derivations:
    """The derivations numbered low..high-1, without a copy."""
    return Derivations(samples.rules, samples.bounds[low : high + 1])
