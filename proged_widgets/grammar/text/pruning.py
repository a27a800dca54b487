"""What a grammar from elsewhere may have that ours may not: repeats, spare rules, a late start."""

from __future__ import annotations

from collections.abc import Sequence

from proged_widgets.grammar.checks import reachable
from proged_widgets.grammar.rules import Rule
from proged_widgets.grammar.text.reader import Entry, listed

_ROOTS = ("ROOT", "TOP", "START")


def likely_start(entries: Sequence[Entry]) -> str:
    """The first left side or a customary start symbol, whichever leads to more nonterminals."""
    heads, rules = list(dict.fromkeys(entry.lhs for entry in entries)), _rules(entries)
    is_sorted = len(heads) > 3 and heads == sorted(heads)
    names = [*_ROOTS, *["S"] * is_sorted, heads[0], "S"]
    return max(filter(heads.__contains__, names), key=lambda name: len(reachable(rules, name)))


def starting_with(start: str, entries: Sequence[Entry]) -> list[Entry]:
    """The entries in their order, but for one of the start symbol's coming first."""
    first = next(place for place, entry in enumerate(entries) if entry.lhs == start)
    return [entries[first], *entries[:first], *entries[first + 1 :]]


def pruned(entries: Sequence[Entry]) -> tuple[list[Entry], list[str]]:
    """Each rule that the first leads to, once, with notes on the others."""
    start, kept, repeated = entries[0].lhs, dict[object, Entry](), []
    reached = reachable(_rules(entries), start)
    for entry in (entry for entry in entries if entry.lhs in reached):
        if (first := kept.setdefault((entry.lhs, entry.rhs), entry)) is not entry:
            repeated.append(entry.lhs)
            weight = entry.weight if first.weight is None else first.weight + (entry.weight or 0)
            kept[entry.lhs, entry.rhs] = first._replace(weight=weight)
    spare = [entry.lhs for entry in entries if entry.lhs not in reached]
    notes = {
        f"Left out, as unreachable from {listed([start])}: the rules of {listed(spare)}.": spare,
        f"Repeated rules of {listed(repeated)} were merged, and their weights added.": repeated,
    }
    return list(kept.values()), [note for note, names in notes.items() if names]


def _rules(entries: Sequence[Entry]) -> list[Rule]:
    return [Rule(entry.lhs, entry.rhs, 1) for entry in entries]
