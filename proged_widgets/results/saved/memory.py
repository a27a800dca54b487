"""The checks on a saved strategy's memory: a strategy trusts what it is handed."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from proged_widgets.grammar.grammar import Grammar
from proged_widgets.results.saved.fields import is_real, require

_is_probability = partial(is_real, low=0, high=1 + 1e-9)


def checked_memory(
    memory: dict[str, Any], fresh: dict[str, Any], grammar: Grammar
) -> dict[str, Any]:
    """The memory, if it has the shape of the `fresh` one that its strategy starts with."""
    checks: dict[str, Callable[[Any], bool]] = {
        "shortlists": lambda lists: _is_list(lists, _is_shortlist, 2),
        "least": lambda errors: _is_list(errors, is_real, len(fresh["least"])),
        "tidied": lambda key: key is None or _is_whole(key, -(2**63)),
        "stop_at": lambda sample: sample is None or _is_whole(sample),
        "probabilities": lambda values: _are_shares(values, fresh["probabilities"]),
        "elite": lambda elite: _is_list(elite, partial(_is_member, len(fresh["probabilities"]))),
        "bar": is_real,
        "least_loss": is_real,
        "stale": _is_whole,
        "drift": lambda rows: bool(rows) and _is_list(rows, partial(_is_drift, grammar)),
    }
    for name, value in memory.items():
        require(name in fresh and checks[name](value), f"strategy's memory (“{name[:30]}”)")
    return fresh | memory


def _is_list(values: Any, check: Callable[[Any], bool], length: int | None = None) -> bool:
    """Whether this is a list, of this length if one is given, of values that pass a check."""
    return isinstance(values, list) and length in (None, len(values)) and all(map(check, values))


def _is_whole(value: Any, low: int = 0, high: int = 2**63) -> bool:
    """Whether this is an integer from `low` up to, and without, `high`."""
    return type(value) is int and low <= value < high


def _is_shortlist(marks: Any) -> bool:
    """Whether these are some marks in order."""
    return _is_list(marks, is_real) and bool(marks) and marks == sorted(marks)


def _are_shares(values: Any, like: list[float]) -> bool:
    """Whether these are as many probabilities as the others, with the same total."""
    return _is_list(values, _is_probability, len(like)) and math.isclose(sum(values), sum(like))


def _is_member(rules: int, member: Any) -> bool:
    """Whether this is a loss, a key and a derivation from so many rules."""
    match member:
        case [loss, key, [_, *_] as derivation]:
            in_range = _is_list(derivation, partial(_is_whole, high=rules))
            return is_real(loss) and _is_whole(key, -(2**63)) and in_range
    return False


def _is_drift(grammar: Grammar, row: Any) -> bool:
    """Whether this is a count of samples, then probabilities that the grammar's rules can have."""
    match row:
        case [samples, *shares] if _is_list(shares, _is_probability, len(grammar.rules)):
            heads = [grammar.nonterminals.index(rule.lhs) for rule in grammar.rules]
            return _is_whole(samples) and np.allclose(np.bincount(heads, shares), 1, atol=1e-6)
    return False
