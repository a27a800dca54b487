"""What a grammar from elsewhere may have that ours may not: repeats, spare rules, a late start."""

from __future__ import annotations

from collections.abc import Sequence

from proged_widgets.grammar.checks import reachable
from proged_widgets.grammar.text.reader import Entry, listed

_ROOTS = ("ROOT", "TOP", "START")


def likely_start(entries: Sequence[Entry]) -> str:
    """The first left side or a customary start symbol, whichever leads to more nonterminals."""
    heads = list(dict.fromkeys(entry.lhs for entry in entries))
    is_sorted = len(heads) > 3 and heads == sorted(heads)
    names = [name for name in (*_ROOTS, *["S"] * is_sorted, heads[0], "S") if name in heads]
    if len(set(names)) == 1:
        return names[0]
    return max(dict.fromkeys(names), key=lambda name: len(reachable(entries, name)))


def starting_with(start: str, entries: Sequence[Entry]) -> list[Entry]:
    """The entries in their order, but for one of the start symbol's coming first."""
    first = next(place for place, entry in enumerate(entries) if entry.lhs == start)
    return [entries[first], *entries[:first], *entries[first + 1 :]]


def pruned(entries: Sequence[Entry]) -> tuple[list[Entry], list[str]]:
    """Each rule that the first leads to, once, with notes on the others."""
    start = entries[0].lhs
    kept = dict[object, Entry]()
    repeated = []
    reached = reachable(entries, start)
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
